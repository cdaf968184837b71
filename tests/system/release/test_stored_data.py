"""What users stored with a release opens, whole, in this one.

`released/` has two files for each released schema: a pg_dump of a small simulated database, and its `fairhull backup`.
Each release has a folder there too, with a trained model, a spool and an office's files. Never make them again.
"""

import gzip
import io
import subprocess
import zipfile
from pathlib import Path

import polars as pl
import pytest

from fairhull.feeds.columns import load_columns
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Ship, load_fleet
from fairhull.fleet.file import fleet_text
from fairhull.operations.fleet import import_fleet, stored_fleet
from fairhull.operations.loads import load_files, undo_loads
from fairhull.operations.people import sign_in
from fairhull.operations.uploads import read_upload
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store import accounts, attachments, reports
from fairhull.store.accounts import Role
from fairhull.store.backup import restore_backup, write_backup
from fairhull.store.database import open_database, reach_database
from fairhull.store.loads import Outcome
from fairhull.web.monthly.document import preview
from fairhull.web.monthly.ships import Month
from tests.support.product import exported, fairhull
from tests.support.services import program
from tests.support.voyages import batch_of, message
from tests.system.release.files import assert_model_gives_its_power
from tests.system.release.filling import (
    ATTACHMENT,
    AUTHOR,
    LOGGED,
    MONTH,
    PASSWORD,
    REPORTING,
    TOKEN,
    fleet_file,
    store_upload,
    upload,
)
from tests.system.release.results import LOGS

RELEASED = Path(__file__).parent / "released"
VERSIONS = sorted(int(path.stem) for path in RELEASED.glob("*.zip"))
OFFICES = [version for version in VERSIONS if version > 12]  # filling.py made these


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

        ships = {row["ship"]: Ship.model_validate(row["description"]) for row in database.query("SELECT * FROM ships")}
        ship, days = min(ships), exported(database, "daily")
        (printed := tmp_path / "fleet.toml").write_text(fleet_text(stored_fleet(database)))
        assert load_fleet(printed).ships == ships
        account = import_fleet(database, "test", load_fleet(printed))
        assert account.changes == []
        sink = DirectSink(database, account.fleet, is_stored=True)
        sink.send(batch_of([message("onboard", 40 * 86_400, ship, stw_kn=12)], [ship]))
        sink.idle()
        carried_on = exported(database, "daily")
        assert len(carried_on) == len(days) + 1
        assert carried_on.filter(ship=ship)["excess_power_pct"][-1] is not None


@pytest.mark.parametrize("version", OFFICES)
def test_its_people_sign_in_and_find_their_documents(timescale, version):
    load_dump(version, timescale)
    with open_database(load_settings(database=timescale)) as database:
        assert sign_in(database, AUTHOR, PASSWORD, "A test")
        with database.transaction() as connection:
            assert accounts.use(connection, "tokens", TOKEN).role == Role.VIEWER
            (file,) = attachments.listed(connection, LOGGED)
            assert attachments.read(connection, LOGGED, file.sha256) == ("divers.pdf", "application/pdf", ATTACHMENT)
            assert "For the board" in reports.document(connection, MONTH, "", 1)
        assert preview(database, Month(MONTH)).draft.replaces.version == 1


@pytest.mark.parametrize("version", OFFICES)
def test_its_files_mean_the_same_and_its_loads_carry_on(timescale, version):
    def reported_fuel():
        return exported(database, "samples").filter(ship=REPORTING)["fuel_t_per_day"]

    (folder, *_) = (
        path.with_suffix("") for path in sorted(RELEASED.glob("*.sha256")) if f"/{version}.zip" in path.read_text()
    )
    load_backup(version, timescale)
    with open_database(load_settings(database=timescale)) as database:
        account = import_fleet(database, "test", fleet_file(folder))
        assert (account.changes, account.fleet.ships[LOGGED].costs.cleaning_cost) == ([], 41_000)
        sink = DirectSink(database, account.fleet, is_stored=True)
        sink.idle()

        before = reported_fuel()
        (correction,) = database.query("SELECT id FROM loads WHERE file = 'corrected.csv'")
        undo_loads(database, "test", [correction["id"]])
        sink.idle()
        assert (before - reported_fuel()).sum() == pytest.approx(1, abs=0.05)  # a tonne of the blend

        options = ReadOptions(account.fleet, columns=load_columns(folder / "columns.toml"))
        (loaded,) = load_files(sink, "test", [folder / "reports.csv"], options).files
        assert set(+loaded.counts) == {Outcome.REPEATED}

        (waiting,) = database.query("SELECT id FROM uploads WHERE state = 'waiting'")
        by_its_layout = read_upload(database, upload(database, folder / "reports.csv")).findings
        assert by_its_layout.count(*Outcome) == by_its_layout.count(Outcome.REPEATED) > 0

        store_upload(database, waiting["id"])  # last, since it renews the layout
        assert len(reported_fuel()) == len(before) + 1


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
