"""Servers as other people set them up, and what their errors mean."""

import subprocess
from datetime import timedelta

import psycopg
import pytest

from fairhull.errors import FairhullError, UnavailableError
from fairhull.pipeline import retention
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from tests.support.paths import ROOT
from tests.support.product import exported
from tests.support.services import Timescale, program
from tests.support.voyages import START, batch_of, fleet_of, message


def administer(url, statement):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(statement)


def load_correct_and_forget(database):
    sink = DirectSink(database, fleet_of("a"))
    sink.send(batch_of([message("onboard", seconds, stw_kn=12) for seconds in (0, 600)]))
    sink.send(batch_of([message("onboard", 600, stw_kn=0.1 + 0.2, revised_at="2025-01-01T00:00Z")]))
    database.run(lambda connection: retention.forget(connection, "a", START, START + timedelta(minutes=1)))
    sink.idle()
    return exported(database, "samples").select("time", "log_speed_kn").rows()


EXPECTED = [("2024-03-01T00:10:00Z", 0.30000000000000004)]


def test_timescale_need_not_be_on_the_search_path(timescale):
    administer(timescale, "CREATE SCHEMA extensions; CREATE EXTENSION timescaledb SCHEMA extensions")
    with open_database(load_settings(database=timescale)) as database:
        assert load_correct_and_forget(database) == EXPECTED
        assert len(database.query("TABLE timescaledb_information.hypertables")) == 2


def test_a_publication_of_all_tables_stops_no_write(timescale, database):
    administer(timescale, "CREATE PUBLICATION everything FOR ALL TABLES")
    assert load_correct_and_forget(database) == EXPECTED


def test_settings_hold_in_each_transaction_and_none_stays_in_the_session(timescale):
    """A pooler gives each transaction any of its sessions, and gives that session to others afterwards."""
    odd = {"timezone": "Asia/Tokyo", "extra_float_digits": "-3", "default_transaction_isolation": "serializable"}
    odd |= {"datestyle": "German, DMY", "jit": "on"}
    for name, value in odd.items():
        administer(timescale, f"ALTER DATABASE {timescale.rpartition('/')[2]} SET {name} = '{value}'")
    with open_database(load_settings(database=timescale)) as database:
        assert load_correct_and_forget(database) == EXPECTED
        assert database.query("SHOW transaction_isolation") == [{"transaction_isolation": "read committed"}]
        session = database.run(lambda connection: connection)
        assert {name: session.execute(f"SHOW {name}").fetchone()[0] for name in odd} == odd


def test_only_an_error_that_may_pass_is_waited_for(database):
    for condition, waits, words in [
        ("configuration_limit_exceeded", False, r"waiting will not fix: no \(SQLSTATE 53400\). Raise it"),
        ("object_not_in_prerequisite_state", False, "waiting will not fix"),
        ("data_corrupted", False, "waiting will not fix"),
        ("undefined_file", False, "waiting will not fix"),
        ("undefined_table", False, "waiting will not fix"),
        ("insufficient_privilege", True, "does not allow this: no"),
        ("disk_full", True, "not available: no"),
        ("admin_shutdown", True, "not available: no"),
    ]:
        with pytest.raises(FairhullError, match=words) as raised:
            database.query(f"DO $$ BEGIN RAISE {condition} USING MESSAGE = 'no', HINT = 'Raise it'; END $$")
        assert isinstance(raised.value, UnavailableError) == waits, condition


def test_a_lost_deadlock_is_tried_again_but_not_for_ever(database):
    def losing(times):
        statements = iter(["DO $$ BEGIN RAISE deadlock_detected; END $$"] * times + ["SELECT 7"])
        return lambda connection: connection.execute(next(statements)).fetchall()

    assert database.run(losing(4)) == [(7,)]
    with pytest.raises(UnavailableError, match="busy"):
        database.run(losing(5))


@pytest.mark.long
def test_roles_are_made_only_with_passwords_and_can_be_made_again(private, tmp_path):
    server = private(Timescale())

    def make_roles():
        command = [program("psql"), server.url, "--file", ROOT / "dashboards/database/roles.sql"]
        env = {"SECRETS_DIR": tmp_path, "PATH": "/usr/bin:/bin"}
        return subprocess.run(command, env=env, capture_output=True, text=True, check=False)

    (tmp_path / "worker_password").write_text("first")
    refused = make_roles()
    assert refused.returncode != 0
    assert "set SECRETS_DIR" in refused.stderr
    with psycopg.connect(server.url) as connection:
        assert connection.execute("SELECT to_regrole('fairhull')").fetchall() == [(None,)]

    (tmp_path / "reader_password").write_text("it's")
    for password in ("first", "second"):
        (tmp_path / "worker_password").write_text(password)
        assert make_roles().returncode == 0
        url = f"postgresql://fairhull:{password}@{server.address}/fairhull"
        with open_database(load_settings(database=url)) as database:
            assert len(database.query("TABLE timescaledb_information.hypertables")) == 2
