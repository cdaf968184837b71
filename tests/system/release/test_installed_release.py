"""A data folder that a release itself wrote, installed from this repository's history, opens whole."""

import subprocess
import sys

import pytest

from tests.support.paths import ROOT
from tests.support.product import fairhull, read_csv
from tests.system.release.results import LOGS

COMMITS = {"0.1.0": "8dee5a7"}
INPUTS = ["time", "ship", "sog_kn", "log_speed_kn", "measured_power_kw", "shaft_rpm", "fuel_t_per_day", "lat", "lon"]


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("commit", COMMITS.values(), ids=list(COMMITS))
def test_its_embedded_folder_opens_and_carries_on(tmp_path, monkeypatch, commit):
    data, fleet, environment = tmp_path / "data", LOGS / "fleet.toml", tmp_path / "release"
    with monkeypatch.context() as isolated:
        isolated.delenv("PYTHONPATH", raising=False)
        subprocess.run([sys.executable, "-m", "venv", environment], check=True)
        pins = tmp_path / "constraints.txt"
        pins.write_bytes(subprocess.check_output(["git", "show", f"{commit}:constraints.txt"], cwd=ROOT))
        source = f"git+{ROOT.as_uri()}@{commit}"
        subprocess.run([environment / "bin/pip", "install", "--quiet", "--constraint", pins, source], check=True)

        def released(*arguments):
            return subprocess.check_output([environment / "bin/fairhull", *arguments, "--data", data], text=True)

        released("replay", *sorted(LOGS.glob("*.csv*")), "--fleet", fleet)
        then = {table: read_csv(released("export", table)) for table in ("samples", "daily", "events")}

    def exported(table):
        return read_csv(fairhull("export", table, "--data", data).stdout)

    for table, rows in then.items():
        assert len(rows) > 0
        assert exported(table).select(rows.columns).equals(rows), table

    fairhull("recompute", "--fleet", fleet, "--data", data)
    assert exported("samples").select(INPUTS).equals(then["samples"].select(INPUTS))
    assert exported("daily").select("ship", "day").equals(then["daily"].select("ship", "day"))
    logged = [rows.filter(source="logged").select("time", "kind") for rows in (exported("events"), then["events"])]
    assert logged[0].equals(logged[1])
