"""`fairhull simulate`, to files and to Kafka."""

import asyncio
import json
import os
import subprocess
from datetime import UTC, datetime
from itertools import pairwise
from threading import Event

import polars as pl
import pytest
from aiokafka import AIOKafkaConsumer

from fairhull.cli.simulate import simulate
from fairhull.cli.simulated_feed import history, paced
from fairhull.fleet import load_fleet
from fairhull_sim import SCENARIOS, simulate_fleet
from tests.support.product import FAIRHULL, fairhull


def run(*arguments):
    return fairhull(*arguments, check=False)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_files_replay_without_a_reject(tmp_path):
    folder, data = tmp_path / "sim", ["--data", tmp_path / "data"]
    simulate(folder, ships=2, days=180, scenario=["cleaned", "unlogged"], interval_s=6 * 3600)
    replay = run("replay", *folder.glob("*.csv*"), "--fleet", folder / "fleet.toml", *data)
    assert replay.returncode == 0, replay.stderr
    assert len(run("export", "rejects", *data).stdout.splitlines()) == 1
    assert pl.read_csv(folder / "events.csv")["ship"].to_list() == ["cleaned-1"]
    assert pl.read_csv(folder / "truth/events.csv").sort("ship")["logged"].to_list() == [True, False]
    assert len(pl.read_csv(folder / "truth/unlogged-2.csv")) == 180


def test_reports_of_ships_that_join_late_replay_without_a_reject(tmp_path):
    folder, data = tmp_path / "sim", ["--data", tmp_path / "data"]
    simulate(folder, ships=2, days=180, scenario=["joins-fouled", "calibrated"], reports=True)
    ship = load_fleet(folder / "fleet.toml").ships["joins-fouled-1"]
    assert ship.trial_curves
    assert ship.next_dry_dock.year >= 2024
    assert {path.name for path in folder.glob("*.gz")} == {"joins-fouled-1.csv.gz", "calibrated-2.csv.gz"}
    replay = run("replay", *folder.glob("*.csv*"), "--fleet", folder / "fleet.toml", *data)
    assert replay.returncode == 0, replay.stderr
    assert len(run("export", "rejects", *data).stdout.splitlines()) == 1


def test_lives_replay_with_their_inspections_grades_and_port_calls(tmp_path):
    folder, data = tmp_path / "sim", ["--data", tmp_path / "data"]
    lives = ["inspected-vaguely", "noon-shaded", "towing", "inspected"]
    simulate(folder, ships=4, days=130, seed=1, scenario=lives, reports=True, by_grade=True)
    told, calls = (folder / "truth" / name for name in ("told.csv", "port_calls.csv"))
    replay = run("replay", *folder.glob("*.csv*"), told, calls, "--fleet", folder / "fleet.toml", *data)
    assert replay.returncode == 0, replay.stderr
    assert len(run("export", "rejects", *data).stdout.splitlines()) == 1
    events = pl.read_csv(run("export", "events", *data).stdout.encode()).filter(pl.col("source") == "logged")
    assert len(events) == len(pl.read_csv(told)) + len(pl.read_csv(calls))
    assert set(events["kind"]) == {"dry_dock", "hull_inspection", "excluded_period", "port_call"}
    assert "heavy_fuel_oil" in pl.read_csv(folder / "noon-shaded-2.csv.gz")["fuels"][0]


def test_a_second_run_replaces_the_first_exactly(tmp_path):
    simulate(tmp_path / "reused", ships=3, days=4, seed=8)
    for name in ("reused", "fresh"):
        simulate(tmp_path / name, ships=2, days=3)
    assert contents(tmp_path / "reused") == contents(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "were not simulated"),
        (["--scenario", "rusty"], "unknown scenario"),
        (["--start", "2999-01-01"], "to today"),
        (["--start", "1980-06-01", "--scenario", "joins-blind"], "a later --start"),
    ],
)
def test_mistakes_get_one_line_and_a_real_fleet_file_is_kept(tmp_path, arguments, message):
    (tmp_path / "fleet.toml").write_text("mine")
    result = run("simulate", tmp_path, *arguments)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert message in result.stderr
    assert contents(tmp_path) == {"fleet.toml": b"mine"}


def test_the_help_lists_every_scenario():
    assert ", ".join(SCENARIOS) in " ".join(simulate.__doc__.split())


async def times_until(kafka, topic, moment):
    """The times of the readings on a topic, until one is later than `moment`."""
    times = []
    async with AIOKafkaConsumer(topic, bootstrap_servers=kafka, auto_offset_reset="earliest") as consumer:
        async for message in consumer:
            value = json.loads(message.value)
            times += [datetime.fromisoformat(row["time"]) for row in (value if isinstance(value, list) else [value])]
            assert max(times) <= datetime.now(UTC)
            if max(times) > moment and len(times) > 100:
                break
    return times


def test_kafka_gets_the_history_and_then_live_readings(tmp_path, kafka, topic_prefix):
    command = [*FAIRHULL, "simulate", tmp_path, "--ships", "3", "--days", "2", "--kafka", kafka]
    variables = os.environ | {"FAIRHULL_TOPIC_PREFIX": topic_prefix}
    with subprocess.Popen(command, env=variables, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert any("Sailing live" in line for line in process.stderr)
            times = asyncio.run(times_until(kafka, f"{topic_prefix}.onboard", datetime.now(UTC)))
        finally:
            process.terminate()
    assert process.returncode == 0
    assert (max(times) - min(times)).days >= 1
    assert list(load_fleet(tmp_path / "fleet.toml").ships) == ["clean-1", "steady-2", "idle-3"]

    first = (tmp_path / "fleet.toml").read_text()
    subprocess.run([*command, "--days", "30", "--history-only"], env=variables, check=True)
    assert (tmp_path / "fleet.toml").read_text() == first, "a restart must take up the same voyages"


def test_a_rate_needs_kafka(tmp_path, monkeypatch):
    monkeypatch.delenv("FAIRHULL_KAFKA", raising=False)
    assert "play them with `replay --rate`" in fairhull("simulate", tmp_path, "--rate", 600, check=False).stderr


def test_a_paced_history_is_whole_and_in_order_and_can_be_stopped():
    fleet = simulate_fleet(2, start=datetime(2024, 1, 1, tzinfo=UTC), days=1, scenarios=["clean"])
    batches, stop = list(history(fleet, (fleet[0].start, fleet[0].end), 3600, Event())), Event()
    times = [batch.readings["time"] for batch in paced(batches, 86_400, stop) if len(batch.readings)]
    assert sum(map(len, times)) == sum(len(batch.readings) for batch in batches)
    assert len(times) > 1
    assert all(one.max() < other.min() for one, other in pairwise(times))
    slow = paced(batches, 0.001, stop)
    next(slow)
    stop.set()
    assert list(slow) == []
