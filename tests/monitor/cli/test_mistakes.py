"""The likely mistakes each get one message that says what to do."""

import signal
import subprocess

import pytest

from tests.support.product import FAIRHULL, fairhull
from tests.support.services import wait_until
from tests.support.voyages import write_fleet


@pytest.fixture
def replay(tmp_path):
    def arguments(*rows, header="stw_kn"):
        lines = [f"2024-03-01T{hour:02}:00:00Z,{row}" for hour, row in enumerate(rows)]
        (tmp_path / "log.csv").write_text("\n".join([f"time,{header}", *lines]))
        return ["replay", str(tmp_path / "log.csv"), "--fleet", str(write_fleet(tmp_path / "fleet.toml", "a"))]

    return arguments


def test_a_corrected_file_is_told_that_it_replaces_nothing(replay, timescale):
    assert "warning" not in fairhull(*replay(18.7), "--database", timescale).stderr
    assert "warning" not in fairhull(*replay(18.7, 12), "--database", timescale).stderr
    assert "the correct file with --replace" in fairhull(*replay(9.6, 12), "--database", timescale).stderr


def test_fuel_in_the_wrong_unit_draws_a_warning(replay, timescale):
    arguments = replay("9.6,1361,300", header="stw_kn,shaft_power_kw,fuel_t_per_day")
    assert "for that power. Is it in kg/h?" in fairhull(*arguments, "--database", timescale).stderr


def test_a_stopped_replay_says_so_and_leaves_no_server(replay, tmp_path):
    command = [*FAIRHULL, *replay(12, 12), "--rate", "1", "--data", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: '"ship": "a"' in fairhull("status", "--json", "--data", tmp_path, check=False).stdout)
        finally:
            process.send_signal(signal.SIGTERM)
        assert "Run the same replay again" in process.communicate()[1]
    assert not (tmp_path / "postgres/data/postmaster.pid").exists()


def test_status_says_when_work_has_been_left_undone(replay, timescale, database):
    fairhull(*replay(12), "--database", timescale)
    assert fairhull("status", "--database", timescale).stderr == ""
    database.query("INSERT INTO pending VALUES ('a', 'blocks', now(), now(), now() - interval '1 hour') RETURNING 1")
    assert "run `fairhull recompute`" in fairhull("status", "--database", timescale).stderr


def test_a_dead_or_missing_database(free_port, timescale, tmp_path):
    for place, advice in {
        ("--database", f"postgresql://x@127.0.0.1:{free_port}/x"): "check the address, and that the server is running",
        ("--database", f"{timescale}?dbname=absent"): "check the URL, or create the database",
        ("--data", tmp_path): "run `fairhull replay` first",
    }.items():
        result = fairhull("status", *place, check=False)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert advice in result.stderr
