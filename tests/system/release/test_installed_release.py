"""What a release itself wrote, installed from this repository's history, opens whole."""

import os
import socket
import subprocess
import sys

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.support.feed import reading
from tests.support.paths import ROOT
from tests.support.product import fairhull, read_csv
from tests.support.services import fresh_database
from tests.system.release.files import SHIP, assert_model_gives_its_power, record_model
from tests.system.release.results import LOGS

pytestmark = [pytest.mark.long, pytest.mark.timeout(1200)]

COMMITS = {"0.1.0": "8dee5a7", "0.2.0": "44a561a"}
FLEET = LOGS / "fleet.toml"
INPUTS = ["time", "ship", "sog_kn", "log_speed_kn", "measured_power_kw", "shaft_rpm", "fuel_t_per_day", "lat", "lon"]
# A view calculates it, and the formula of both releases was wrong.
CORRECTED = "fouling_power_kw"


class Release:
    def __init__(self, version, folder):
        self.version, self._program = version, folder / "bin/fairhull"
        self._env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        subprocess.run([sys.executable, "-m", "venv", folder], check=True, env=self._env)
        pins = folder / "constraints.txt"
        pins.write_bytes(subprocess.check_output(["git", "show", f"{COMMITS[version]}:constraints.txt"], cwd=ROOT))
        install = [folder / "bin/pip", "install", "--quiet", "--constraint", pins]
        subprocess.run([*install, f"git+{ROOT.as_uri()}@{COMMITS[version]}"], check=True, env=self._env)
        assert self("--version").split() == ["fairhull", version]

    def __call__(self, *arguments):
        return subprocess.check_output([self._program, *arguments], text=True, env=self._env)

    def start(self, *arguments):
        pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen([self._program, *arguments], env=self._env, **pipes)

    def load(self, *place):
        """Loads the logs into a folder or a server, and gives its own exports of them."""
        self("replay", *sorted(LOGS.glob("*.csv*")), "--fleet", FLEET, *place)
        return {table: read_csv(self("export", table, *place)) for table in ("samples", "daily", "events")}


@pytest.fixture(scope="module", params=COMMITS)
def release(request, tmp_path_factory):
    return Release(request.param, tmp_path_factory.mktemp("release"))


def assert_whole_and_carries_on(then, *place):
    def exported(table):
        return read_csv(fairhull("export", table, *place).stdout)

    for table, rows in then.items():
        assert len(rows) > 0
        now, kept = exported(table).select(rows.columns), pl.exclude(CORRECTED)
        assert_frame_equal(now.select(kept), rows.select(kept), rel_tol=1e-12, abs_tol=1e-12)  # views may round anew

    fairhull("recompute", "--fleet", FLEET, *place)
    samples = exported("samples")
    assert samples.select(INPUTS).equals(then["samples"].select(INPUTS))
    assert samples[CORRECTED].count() > len(samples) / 2
    assert exported("daily").select("ship", "day").equals(then["daily"].select("ship", "day"))
    logged = [rows.filter(source="logged").select("time", "kind") for rows in (exported("events"), then["events"])]
    assert logged[0].equals(logged[1])


def test_its_embedded_folder_and_its_backup_open_and_carry_on(release, tmp_path):
    then = release.load("--data", tmp_path / "data")
    release("backup", tmp_path / "backup.zip", "--data", tmp_path / "data")
    assert_whole_and_carries_on(then, "--data", tmp_path / "data")

    fairhull("restore", tmp_path / "backup.zip", "--data", tmp_path / "restored")
    assert_whole_and_carries_on(then, "--data", tmp_path / "restored")


def test_its_server_database_opens_and_carries_on(release, timescale_server):
    with fresh_database(timescale_server) as url:
        assert_whole_and_carries_on(release.load("--database", url), "--database", url)


def test_its_trained_model_gives_the_same_power(release, tmp_path):
    record_model(tmp_path, release)
    assert_model_gives_its_power(tmp_path)


def test_its_spool_is_sent(release, tmp_path):
    if release.version == "0.1.0":
        pytest.skip("0.1.0 had no spool")
    feed = ["feed", "-", "--fleet", FLEET, "--spool", tmp_path / "spool"]
    with socket.socket() as away:  # bound but not listening, so the database refuses every connection
        away.bind(("127.0.0.1", 0))
        url = f"postgresql://nobody@127.0.0.1:{away.getsockname()[1]}/none"
        process = release.start(*feed, "--database", url, "--drain-timeout-s", "1")
        _, log = process.communicate(b"".join(reading(n).replace(b"aurora", SHIP.encode()) for n in range(50)))
    assert b"50 inputs wait in" in log

    fairhull(*feed, "--data", tmp_path / "data", stdin="")
    samples = read_csv(fairhull("export", "samples", "--data", tmp_path / "data").stdout)
    assert samples["measured_power_kw"].to_list() == list(range(50))
