"""Writes what the guards compare with. See "Releasing" in CONTRIBUTING.md.

python -m tests.system.release.record results    after METHODS_VERSION was raised
python -m tests.system.release.record release    once, for each release
"""

import gzip
import hashlib
import json
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from datetime import timedelta
from importlib.metadata import version
from pathlib import Path

import numpy as np
import polars as pl

from fairhull.batch import NO_READINGS, STREAM, Batch
from fairhull.fleet import Fleet, Ship
from fairhull.intake.decode import decode
from fairhull.messages import Event, RollRecord
from fairhull.pipeline import retention
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store import schema
from fairhull.store.backup import write_backup
from fairhull.store.database import open_database
from fairhull.store.embedded import PROGRAMS
from fairhull.store.schema import METHODS_VERSION
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support.inbox import Mailbox, listening
from tests.support.notices import deliver, mail_url
from tests.support.paths import ROOT
from tests.support.voyages import START, batch_of, message
from tests.system.release.files import record_model, record_spool
from tests.system.release.results import fingerprint
from tests.system.release.surface import surface

RELEASED = Path(__file__).parent / "released"
RESULTS = Path(__file__).parent / "results" / f"{METHODS_VERSION}.json"
MIGRATIONS = ROOT / "monitor/fairhull/store/migrations"


def checksum(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


def record_results():
    if any(f"results/{RESULTS.name}" in path.read_text() for path in RELEASED.glob("*.sha256")):
        sys.exit(f"Methods version {METHODS_VERSION} is released. Raise METHODS_VERSION first.")
    with _new_database() as database:
        lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in fingerprint(database).items()]
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_release():
    newest = max(schema.migrations())
    backup, dump = RELEASED / f"{newest}.zip", RELEASED / f"{newest}.sql.gz"
    with _new_database() as database:
        _write_new(RELEASED / f"{version('fairhull')}.surface", "\n".join(sorted(surface(database))))
        if not backup.exists():
            _fill(database)
            write_backup(database, backup)
            command = [PROGRAMS / "pg_dump", "--no-owner", "--no-privileges", database.conninfo]
            dump.write_bytes(gzip.compress(subprocess.check_output(command), mtime=0))
    files = RELEASED / version("fairhull")
    files.mkdir()
    record_model(files)
    record_spool(files)
    frozen = [*sorted(MIGRATIONS.glob("*.sql")), backup, dump, RESULTS, *sorted(files.iterdir())]
    lines = (f"{checksum(path)}  {path.relative_to(ROOT)}" for path in frozen)
    _write_new(RELEASED / f"{version('fairhull')}.sha256", "\n".join(lines))


def _write_new(path, text):
    with path.open("x") as file:
        print(text, file=file)


@contextmanager
def _new_database():
    with tempfile.TemporaryDirectory() as folder, open_database(load_settings(data=Path(folder))) as database:
        yield database


def _fill(database):
    """Something in every table."""
    voyage = Voyage("clean", seed=1, start=START, days=28)
    ship = voyage.fleet_entry() | {"alerts": {"silence_hours": 2}}
    sink = DirectSink(database, Fleet.of([Ship.model_validate(ship)]))
    rows = pl.concat(map(frame, voyage.log(3 * 3600))).with_columns(stream=pl.lit("onboard", STREAM))
    rows = rows.with_columns(pl.when(pl.col("time") < START + timedelta(days=23)).then("shaft_rpm"))  # an open alert
    angles = 5 * np.cos(np.arange(1200) * 0.5 * 2 * np.pi / 18) * np.exp(-np.arange(1200) / 400)
    sink.send(
        Batch(
            pl.concat([NO_READINGS, rows], how="diagonal"),
            events=[Event(time=START + timedelta(days=20), ship=voyage.id, kind="propeller_polish", cost=5000)],
            rolls=[RollRecord(time=START, ship=voyage.id, interval_s=0.5, roll_deg=angles.round(2).tolist())],
            rejects=decode([message("onboard", 0, "stranger", stw_kn=12)], []).rejects,
        )
    )
    with database.transaction() as connection:
        retention.forget(connection, voyage.id, START + timedelta(hours=1), START + timedelta(hours=2))
    sink.idle()
    with listening(Mailbox) as mailbox:
        deliver(database, mail_url(mailbox))
    sink.send(batch_of([message("onboard", 27 * 86_400 + 1, voyage.id, stw_kn=12)], [voyage.id]))  # left pending


if __name__ == "__main__":
    {"results": record_results, "release": record_release}[sys.argv[1]]()
