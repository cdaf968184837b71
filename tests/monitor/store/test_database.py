import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import polars as pl
import psutil
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.messages import READING_FIELDS, Cause, Reject
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings, read_secret
from fairhull.store import frames, schema
from fairhull.store.database import open_database
from fairhull.store.embedded import embedded_postgres, temporary_folder
from tests.support.product import exported
from tests.support.voyages import START


def versions(settings):
    with open_database(settings) as database:
        return [row["version"] for row in database.query("SELECT version FROM schema_versions ORDER BY 1")]


def is_running(folder):
    return (folder / "postgres/data/postmaster.pid").exists()


def test_many_starts_at_once_migrate_once(timescale):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(versions, [load_settings(database=timescale)] * 4)) == [list(schema.migrations())] * 4


def test_a_newer_schema_is_refused(timescale, database):
    database.query("INSERT INTO schema_versions (version) VALUES (9999) RETURNING 1")
    with pytest.raises(FairhullError, match=r"schema version 9999.*upgrade Fairhull"):
        versions(load_settings(database=timescale))


def test_the_stored_field_numbers_are_the_programs(database):
    with database.transaction() as connection:
        columns = [column.name for column in connection.execute("TABLE readings").description]
    assert [name for name in columns if name in READING_FIELDS] == READING_FIELDS


def test_any_text_can_be_stored_as_a_reject_and_only_once(database):
    reject = Reject(source="=cmd()", position=3, cause=Cause.MALFORMED, reason="why", raw='a\0"b",\n\\.\n')
    for _ in range(2):
        Pipeline(database).take(Batch(rejects=[reject, reject]))
    assert exported(database, "rejects").select("source", "raw").rows() == [("'=cmd()", 'a\\x00"b",\n\\.\n')]


def test_the_embedded_server_is_shared_stops_with_its_last_user_and_opens_no_folder(tmp_path):
    private = tmp_path / "home"
    private.mkdir(mode=0o700)
    folder = private / ("a long name with 'quotes' and $paces " * 4)
    modes = {path: path.stat().st_mode for path in (private, *private.parents)}
    with open_database(load_settings(data=folder)) as first:
        with ThreadPoolExecutor(3) as pool:
            assert all(pool.map(versions, [load_settings(data=folder)] * 3))
        assert first.query("SHOW listen_addresses") == [{"listen_addresses": ""}]
        socket_folder = first.query("SHOW unix_socket_directories")[0]["unix_socket_directories"]
        assert stat.S_IMODE(os.stat(socket_folder).st_mode) == 0o700  # noqa: PTH116
    assert not is_running(folder)
    assert {path: path.stat().st_mode for path in modes} == modes


def test_a_server_left_by_a_killed_command_is_used_and_then_stopped(tmp_path):
    script = """import os, sys
from fairhull.store.embedded import embedded_postgres, Path
with embedded_postgres(Path(sys.argv[1])): os._exit(9)"""
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 9
    assert is_running(tmp_path)
    assert versions(load_settings(data=tmp_path))
    assert not is_running(tmp_path)


def test_a_temporary_database_of_a_killed_command_goes_with_the_next_and_one_in_use_stays(tmp_path, monkeypatch):
    script = """import os
from fairhull.store.embedded import embedded_postgres, temporary_folder
with temporary_folder() as folder, embedded_postgres(folder): os._exit(9)"""
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"TMPDIR": str(tmp_path)}, check=False)
    (left,) = tmp_path.iterdir()
    server = psutil.Process(int((left / "postgres/data/postmaster.pid").read_text().split()[0]))
    with temporary_folder() as folder, embedded_postgres(folder), temporary_folder():
        assert is_running(folder)
        assert not left.exists()
        assert not server.is_running() or server.status() == psutil.STATUS_ZOMBIE
    assert list(tmp_path.iterdir()) == []


def test_a_users_folder_that_is_only_named_like_a_temporary_one_stays(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with embedded_postgres(tmp_path / "fairhull-demo-mine"):
        pass
    with temporary_folder():
        assert (tmp_path / "fairhull-demo-mine/postgres/data/PG_VERSION").exists()


def test_a_secret_that_notepad_saved_has_no_mark_or_line_end(tmp_path):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbfs\xc3\xb8\r\n")
    assert read_secret(None, tmp_path / "secret") == "sø"


def test_a_flag_beats_a_variable_that_names_another_place(monkeypatch, tmp_path):
    monkeypatch.setenv("FAIRHULL_KAFKA", "broker:9092")
    monkeypatch.setenv("FAIRHULL_DATABASE", "postgresql://server/fairhull")
    assert load_settings(kafka=None, database=None, data=None).sends_to_kafka
    local = load_settings(kafka=None, database=None, data=tmp_path)
    assert (local.sends_to_kafka, local.database) == (False, None)
    assert load_settings(kafka="other:9092", database="postgresql://").sends_to_kafka


def test_a_copy_of_a_running_database_is_a_database_of_its_own(tmp_path):
    with open_database(load_settings(data=tmp_path / "original")) as original:
        with original.transaction() as connection:
            connection.execute("CHECKPOINT")
        subprocess.run(["cp", "-a", tmp_path / "original", tmp_path / "copy"], check=True)
        with open_database(load_settings(data=tmp_path / "copy")) as copy:
            assert copy.query("SHOW data_directory") != original.query("SHOW data_directory")
        assert original.query("SELECT 1 AS alive") == [{"alive": 1}]


def test_a_process_that_has_a_dead_servers_id_is_left_alone(tmp_path):
    versions(load_settings(data=tmp_path))
    data = tmp_path / "postgres/data"
    with subprocess.Popen(["sleep", "60"]) as bystander:
        (data / "postmaster.pid").write_text(f"{bystander.pid}\n{data}\n1\n5432\n/tmp/gone\n\n\nready\n")
        assert versions(load_settings(data=tmp_path))
        assert bystander.poll() is None
        bystander.kill()


def test_frames_come_back_as_they_went_in(database):
    frame = pl.DataFrame(
        {
            "words": ["Ægir", "", None, "a much longer one"],
            "number": [0.1, -1e300, 5e-324, None],
            "whole": pl.Series([None, -1, 2**31 - 1, 0], dtype=pl.Int32),
            "moment": [datetime(1985, 1, 2, 3, 4, 5, 678901, UTC), None, datetime(2000, 1, 1, tzinfo=UTC), START],
        }
    )
    with database.transaction() as connection:
        connection.execute("CREATE TABLE t (words text, number float8, whole integer, moment timestamptz)")
        frames.insert(connection, "t", frame)
        frames.insert_exact(connection, "t", frame)
        assert connection.execute("TABLE t").fetchall() == frame.rows() * 2
        assert frames.select(connection, frame.schema, "FROM t").equals(pl.concat([frame, frame]))
