"""Replays without a broker, on the embedded database: killed and run again, and two at once."""

import subprocess
from contextlib import ExitStack

import pytest

from fairhull.settings import load_settings
from fairhull.store.database import open_database
from tests.support.product import FAIRHULL, assert_same_results, results
from tests.support.services import wait_until
from tests.system.faults.plant import PATIENCE_S, count, sessions_waiting


@pytest.fixture
def start_replay(files, tmp_path):
    with ExitStack() as processes:

        def start(names, *options):
            arguments = [*(files[name] for name in names), "--fleet", files["fleet"], "--data", tmp_path, *options]
            process = processes.enter_context(subprocess.Popen([*FAIRHULL, "replay", *map(str, arguments)]))
            processes.callback(process.kill)
            return process

        yield start


def test_a_replay_is_killed_while_storing_then_while_assessing_and_run_again(
    start_replay, inputs, undisturbed, tmp_path
):
    everything, total = ["onboard", "ais", "weather", "events"], len(inputs.batch.readings)
    replay = start_replay(everything, "--rate", 200_000)
    with open_database(load_settings(data=tmp_path)) as database:
        wait_until(lambda: count(database, "readings") > 500, PATIENCE_S, "the first days")
        replay.kill()
        assert replay.wait() < 0
        assert count(database, "readings") < total

        with database.transaction() as connection:
            connection.execute("LOCK TABLE daily")
            replay = start_replay(everything)
            wait_until(lambda: count(database, "readings") == total and sessions_waiting(database), PATIENCE_S)
            replay.kill()
            assert replay.wait() < 0
        assert count(database, "pending") > 0

        assert start_replay(everything).wait() == 0
        assert count(database, "readings") == total
        assert_same_results(results(database), undisturbed)


def test_two_replays_at_once(start_replay, inputs, undisturbed, tmp_path):
    replays = [start_replay(["onboard", "weather"]), start_replay(["onboard", "ais", "events"])]
    with open_database(load_settings(data=tmp_path)) as database:
        with database.transaction() as connection:
            connection.execute("LOCK TABLE readings")
            wait_until(lambda: sessions_waiting(database) == 2, PATIENCE_S, "both replays to be writing")
        assert [replay.wait() for replay in replays] == [0, 0]
        assert count(database, "readings") == len(inputs.batch.readings)
        assert_same_results(results(database), undisturbed)
