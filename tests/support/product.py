"""Runs Fairhull as a user does, and reads what it stored."""

import io
import json
import os
import signal
import subprocess
import sys
import urllib.error
import urllib.request

import polars as pl
from polars.testing import assert_frame_equal
from prometheus_client.parser import text_string_to_metric_families

from fairhull.store.export import export_csv
from tests.support.services import free_port, wait_until

FAIRHULL = [sys.executable, "-m", "fairhull"]
RESULTS = ("samples", "blocks", "daily", "alerts", "events", "plan", "voyages", "cii")
RESULTS += ("stops", "carbon", "carbon_voyages", "carbon_fuels", "charter", "charter_periods")


def fairhull(*arguments, env=None, check=True, cwd=None, stdin=None):
    command = [*FAIRHULL, *map(str, arguments)]
    env = os.environ | (env or {})
    result = subprocess.run(command, input=stdin, capture_output=True, text=True, env=env, cwd=cwd, check=False)
    assert not check or result.returncode == 0, result.stderr
    assert "Traceback" not in result.stderr, result.stderr
    return result


def read_csv(text):
    return pl.read_csv(io.StringIO(text), infer_schema_length=None)


def exported(database, table):
    return read_csv(b"".join(export_csv(database, table, None)).decode())


def results(database):
    tables = {table: exported(database, table) for table in RESULTS}
    return tables | {"plan": tables["plan"].drop_nulls("day")}  # a ship has a row even before her first data


def assert_same_results(actual, expected):
    for table in RESULTS:
        assert_frame_equal(actual[table], expected[table], rel_tol=1e-7, abs_tol=1e-7)


class Worker:
    """A real `fairhull worker` process. Leaving the block kills it."""

    def __init__(self, fleet, kafka, database_url, topic_prefix, log, *flags, **settings):
        self.port, self.log = free_port(), log
        self._command = [*FAIRHULL, "worker", "--kafka", kafka, "--port", str(self.port)]
        self._command += map(str, [*(["--fleet", fleet] if fleet else []), *flags])
        settings = {"database": database_url, "topic_prefix": topic_prefix, "session_timeout_s": 6} | settings
        self._env = os.environ | {f"FAIRHULL_{name.upper()}": str(value) for name, value in settings.items()}

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
        print(self.log.read_text()[-5000:])  # pytest shows it if the test fails

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, env=self._env, stdout=log, stderr=log)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def wake(self):
        self.process.send_signal(signal.SIGCONT)

    def entries(self):
        """Its log so far. Every line must be JSON."""
        return [json.loads(line) for line in self.log.read_text().split("\n")[:-1]]

    def logged(self, text):
        return [entry for entry in self.entries() if text in entry["message"]]

    def metric(self, name):
        """The labels and value of each of the metric's series."""
        assert self.process.poll() is None, "the worker ended"
        families = text_string_to_metric_families(self.get("/metrics")[1])
        return [
            (sample.labels, sample.value) for family in families for sample in family.samples if sample.name == name
        ]

    def get(self, path):
        """The status and body of one of its endpoints."""
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:{self.port}{path}", timeout=10) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()

    def wait_until_healthy(self):
        def is_healthy():
            assert self.process.poll() is None, "the worker ended"
            return json.loads(self.get("/healthz")[1])["healthy"]

        wait_until(is_healthy, what="a healthy worker")
        return self
