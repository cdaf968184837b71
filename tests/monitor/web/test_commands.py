"""`fairhull serve`, `report` and `demo`, as a user runs them."""

import os
import signal
import socket
import subprocess
from base64 import b64encode
from contextlib import closing, contextmanager
from datetime import timedelta
from pathlib import Path
from threading import Event

import pytest
from prometheus_client.parser import text_string_to_metric_families

from fairhull.cli.simulated_feed import history, start_of_history
from fairhull.fleet import Fleet, Ship
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import Database, open_database
from fairhull.web.server import Server
from fairhull_sim import simulate_fleet
from tests.support.page import QUOTE, get
from tests.support.product import FAIRHULL, fairhull
from tests.support.services import wait_until


def run(*arguments):
    return fairhull(*arguments, check=False)


@contextmanager
def running(*arguments, **variables):
    command = [*FAIRHULL, *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | variables, **pipes) as process:
        try:
            assert "The page is at http://127.0.0.1:" in process.stderr.readline()
            yield process
        finally:
            process.terminate()


def basic(password):
    return {"Authorization": "Basic " + b64encode(f"anyone:{password}".encode()).decode()}


def test_serve_needs_no_fleet_file_and_asks_for_its_password(store, data, free_port):
    url = f"http://127.0.0.1:{free_port}/"
    with running("serve", "--data", data, "--port", free_port, FAIRHULL_PAGE_PASSWORD="sjø:hest") as process:
        for path in ("", "ship?id=steady-1", "report?id=steady-1", "metrics", "static/page.js"):
            tries = [{}, basic("wrong"), {"Authorization": "Basic !"}, basic("sjø:hest")]
            assert [get(url + path, **headers)[0] for headers in tries] == [401, 401, 401, 200]
        assert get(url + "healthz") == (200, "ok\n")
        process.terminate()
        assert (process.wait(), process.stderr.read()) == (0, "")


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_refusal_is_one_line_and_comes_before_any_database_is_made(command, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        in_use = run(command, "--port", port, "--data", tmp_path)
        exposed = run(command, "--port", port, "--data", tmp_path, "--host", "0.0.0.0")
    assert (in_use.returncode, in_use.stderr) == (1, f"fairhull: port {port} is in use; choose another with --port\n")
    assert exposed.returncode == 1
    assert exposed.stderr.startswith("fairhull: to serve on 0.0.0.0, set FAIRHULL_PAGE_PASSWORD")
    assert list(tmp_path.iterdir()) == []


def test_with_no_account_the_page_only_reads_and_answers_only_as_localhost(site):
    assert get(site, "POST")[0] == 405
    assert [get(site, Host=host)[0] for host in ("localhost:1", "[::1]:1", "elsewhere.example")] == [200, 200, 403]
    assert [get(site + path)[0] for path in ("ship", "ship?id=%00", "report?id=x", "static/server.py")] == [404] * 4


def test_metrics_keep_a_ships_id_as_text(site):
    families = {family.name: family for family in text_string_to_metric_families(get(site + "metrics")[1])}
    assert {sample.labels["ship"] for sample in families["fairhull_ship_excess_power_ratio"].samples} == {
        "steady-1",
        QUOTE,
    }


def test_a_lost_database_is_said_plainly(free_port, tmp_path):
    with closing(Server("127.0.0.1", free_port, Settings())) as server, server.showing(Database(f"host={tmp_path}")):
        status, text = get(server.url)
        assert (status, get(server.url + "healthz")[0]) == (503, 503)
        assert "The database does not answer" in text


def test_report_writes_a_file_or_a_pipe_and_names_mistakes(store, data, tmp_path):
    assert run("report", "--data", data, "--ship", QUOTE, "--output", tmp_path / "a.html").returncode == 0
    assert "Hull cleaning" in (tmp_path / "a.html").read_text()
    assert run("report", "--data", data, "--ship", "steady-1").stdout.startswith("<!doctype html>")
    for arguments, message in [
        ([], "there are 3 ships; name one with --ship"),
        (["--ship", "stedy-1"], "no ship 'stedy-1'"),
        (["--ship", "steady-1", "--output", tmp_path], "cannot write"),
    ]:
        result = run("report", "--data", data, *arguments)
        assert (result.returncode, result.stderr.count("\n")) == (1, 1)
        assert message in result.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_demo_leaves_nothing_behind_and_ignores_the_real_database(number, free_port, tmp_path):
    real = f"host={tmp_path}/none"
    with running("demo", "--port", free_port, TMPDIR=str(tmp_path), FAIRHULL_DATABASE=real) as process:
        assert "the ships are simulated" in get(f"http://127.0.0.1:{free_port}/")[1]
        (pid_file,) = tmp_path.rglob("postmaster.pid")
        postgres = Path("/proc", pid_file.read_text().split()[0], "cmdline")
        process.send_signal(number)
        assert process.wait() == 0
    assert list(tmp_path.iterdir()) == []
    wait_until(lambda: not postgres.exists() or not postgres.read_bytes(), what="PostgreSQL to end")


def test_the_demo_refuses_a_database_with_other_ships(store, data, free_port):
    result = run("demo", "--data", data, "--port", free_port)
    assert result.returncode == 1
    assert "holds other ships" in result.stderr


def test_the_demo_carries_on_a_database_with_the_six_ships_of_the_first_release(timescale, free_port):
    released = ["steady-1", "cleaned-2", "idle-3", "log-drift-4", "clean-5", "unlogged-6"]
    start = start_of_history(1)
    voyages = simulate_fleet(6, seed=1, start=start, days=440, scenarios=[ship[:-2] for ship in released])
    with open_database(Settings(database=timescale)) as database:
        sink = DirectSink(database, Fleet.of(Ship(**voyage.fleet_entry()) for voyage in voyages))
        sink.send(next(history(voyages, (start, start + timedelta(hours=6)), 900, Event())))
        sink.idle()
        fairhull("demo", "--database", timescale, "--port", free_port, "--history-only")
        kept = database.query("SELECT ship FROM fleet WHERE last_seen_at > %s", [start + timedelta(hours=20)])
    assert {row["ship"] for row in kept} == set(released)


def test_the_demo_tells_its_story_and_sails_on(free_port):
    def gauges(name):
        families = text_string_to_metric_families(get(f"http://127.0.0.1:{free_port}/metrics")[1])
        return next(family.samples for family in families if family.name == f"fairhull_ship_{name}")

    def last_seen_s():
        return max(sample.value for sample in gauges("last_seen_timestamp_seconds"))

    with running("demo", "--port", free_port) as process:
        assert any("Sailing live" in line for line in process.stderr)
        alerts = {(sample.labels["ship"], sample.labels["kind"]) for sample in gauges("alert_open")}
        first_s = last_seen_s()
        wait_until(lambda: last_seen_s() > first_s, what="a live reading")
        process.terminate()
        assert "steady-1" in process.stdout.read()
    # The demo ends today, so its weather changes daily: only the strong signals are certain.
    assert {("steady-1", "hull_degraded"), ("idle-3", "hull_degraded")} <= alerts
    assert not {("log-drift-4", "hull_degraded"), ("clean-5", "hull_degraded")} & alerts
