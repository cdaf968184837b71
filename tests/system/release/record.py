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
from importlib.metadata import version
from pathlib import Path

from fairhull.settings import load_settings
from fairhull.store import schema
from fairhull.store.backup import write_backup
from fairhull.store.database import open_database
from fairhull.store.embedded import PROGRAMS
from fairhull.store.schema import METHODS_VERSION
from tests.support.paths import ROOT
from tests.system.release.files import record_model, record_spool
from tests.system.release.filling import fill, write_files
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
        lines = sorted(surface(database))
        if not backup.exists():
            text = _filled_dump(database)
            write_backup(database, backup)
            dump.write_bytes(gzip.compress(text, mtime=0))
    _write_new(RELEASED / f"{version('fairhull')}.surface", "\n".join(lines))
    files = RELEASED / version("fairhull")
    files.mkdir()
    write_files(files)
    record_model(files)
    record_spool(files)
    frozen = [*sorted(MIGRATIONS.glob("*.sql")), backup, dump, RESULTS, *sorted(files.iterdir())]
    lines = (f"{checksum(path)}  {path.relative_to(ROOT)}" for path in frozen)
    _write_new(RELEASED / f"{version('fairhull')}.sha256", "\n".join(lines))


def _filled_dump(database):
    with tempfile.TemporaryDirectory() as folder:
        write_files(Path(folder))
        fill(database, Path(folder))
    tables = [row["tablename"] for row in database.query("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")]
    if empty := [table for table in tables if not database.query(f"SELECT 1 FROM {table} LIMIT 1")]:
        sys.exit(f"Nothing was recorded. filling.py must put something into: {', '.join(sorted(empty))}")
    text = subprocess.check_output([PROGRAMS / "pg_dump", "--no-owner", "--no-privileges", database.conninfo])
    if found := [str(path) for path in (ROOT, Path.home(), tempfile.gettempdir()) if f"{path}/".encode() in text]:
        sys.exit(f"Nothing was recorded. The database holds a path of this machine: {', '.join(found)}")
    return text


def _write_new(path, text):
    with path.open("x") as file:
        print(text, file=file)


@contextmanager
def _new_database():
    with tempfile.TemporaryDirectory() as folder, open_database(load_settings(data=Path(folder))) as database:
        yield database


if __name__ == "__main__":
    {"results": record_results, "release": record_release}[sys.argv[1]]()
