"""What users stored with a release opens, whole, in this one.

`released/` has two files for each released schema: a pg_dump of a small simulated database, and its `fairhull backup`.
Each release has a folder there too, with a trained model and a spool. Never make them again.
"""

import gzip
import io
import subprocess
import zipfile
from pathlib import Path

import polars as pl
import pytest

from fairhull.fleet import Ship, load_fleet
from fairhull.fleet.file import fleet_text
from fairhull.operations.fleet import import_fleet, stored_fleet
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.backup import restore_backup, write_backup
from fairhull.store.database import open_database, reach_database
from tests.support.product import exported, fairhull
from tests.support.services import program
from tests.support.voyages import batch_of, message
from tests.system.release.files import assert_model_gives_its_power
from tests.system.release.results import LOGS

RELEASED = Path(__file__).parent / "released"
VERSIONS = sorted(int(path.stem) for path in RELEASED.glob("*.zip"))


def load_dump(version, url):
    dump = gzip.decompress((RELEASED / f"{version}.sql.gz").read_bytes())
    subprocess.run([program("psql"), "--quiet", "--set=ON_ERROR_STOP=1", url], input=dump, check=True)


def load_backup(version, url):
    with reach_database(load_settings(database=url)) as database:
        restore_backup(database, RELEASED / f"{version}.zip")


def load_backup_after_a_worker_started(version, url):
    with open_database(load_settings(database=url)) as database:
        restore_backup(database, RELEASED / f"{version}.zip")


def tables_of(backup):
    with zipfile.ZipFile(backup) as archive:
        names = [name for name in archive.namelist() if name.endswith(".csv")]
        return {name: pl.read_csv(io.BytesIO(archive.read(name)), infer_schema=False) for name in names}


@pytest.mark.parametrize("load", [load_dump, load_backup, load_backup_after_a_worker_started])
@pytest.mark.parametrize("version", VERSIONS)
def test_it_opens_whole_and_carries_on(timescale, tmp_path, version, load):
    load(version, timescale)
    with open_database(load_settings(database=timescale)) as database:
        write_backup(database, tmp_path / "now.zip")
        now = tables_of(tmp_path / "now.zip")
        for name, then in tables_of(RELEASED / f"{version}.zip").items():
            assert len(then) > 0, name
            assert now[name].select(then.columns).sort(pl.all()).equals(then.sort(pl.all())), name

        (entry,) = database.query("SELECT description FROM ships")
        ship, days = Ship.model_validate(entry["description"]), exported(database, "daily")
        (printed := tmp_path / "fleet.toml").write_text(fleet_text(stored_fleet(database)))
        assert load_fleet(printed).ships == {ship.id: ship}
        account = import_fleet(database, "test", load_fleet(printed))
        assert account.changes == []
        sink = DirectSink(database, account.fleet, is_stored=True)
        sink.send(batch_of([message("onboard", 30 * 86_400, ship.id, stw_kn=12)], [ship.id]))
        sink.idle()
        carried_on = exported(database, "daily")
        assert len(carried_on) == len(days) + 1
        assert carried_on["excess_power_pct"][-1] is not None


@pytest.mark.parametrize("model", sorted(RELEASED.glob("*/resistance.json")), ids=lambda path: path.parent.name)
def test_its_trained_model_gives_the_same_power(model):
    assert_model_gives_its_power(model.parent)


@pytest.mark.parametrize("spool", sorted(RELEASED.glob("*/inputs.sqlite.gz")), ids=lambda path: path.parent.name)
def test_all_in_its_spool_is_stored(database, timescale, tmp_path, spool):
    (tmp_path / "inputs.sqlite").write_bytes(gzip.decompress(spool.read_bytes()))
    feed = ["feed", "-", "--fleet", LOGS / "fleet.toml", "--ship", "cleaned-2", "--spool", tmp_path]
    fairhull(*feed, "--database", timescale, stdin="")
    from_journal = (9.5, None)
    samples = exported(database, "samples").select("log_speed_kn", "measured_power_kw")
    assert samples.rows() == [(12, 5000), (12, 5001), (12, 5002), from_journal]
    assert exported(database, "events").select("kind", "note").rows() == [("hull_cleaning", "Bjørn's divers")]
    assert len(database.query("SELECT 1 FROM roll_records")) == 1
    assert "stranger" in exported(database, "rejects")["reason"].item()
