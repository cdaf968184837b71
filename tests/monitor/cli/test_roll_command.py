import json

import numpy as np
import polars as pl
import pytest

from fairhull.fleet import Ship, load_fleet
from fairhull.pipeline.metacentre import assess_roll
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull
from tests.support.rolling import decay

FLEET = EXAMPLES / "roll/fleet.toml"
KVLCC2 = {"id": "kvlcc2", "type": "tanker", "lpp_m": 320, "beam_m": 58, "design_draught_m": 20.8}
KVLCC2 |= {"service_speed_kn": 15.5, "volume_m3": 312_653}
RUNS = (21337, 21338, 21340)


def kvlcc2_run(shared, run):
    model = pl.read_csv(shared / f"data/roll/kvlcc2-roll-decay/model_test_{run}.csv.gz")
    return model.select(time_s=pl.col("time") * 68**0.5, roll_deg=pl.col("phi").degrees())


@pytest.mark.parametrize("calibration_run", RUNS)
def test_kvlcc2_calibrated_on_one_run_gives_her_gm_on_the_others(shared, calibration_run):
    angles = {run: kvlcc2_run(shared, run) for run in RUNS}
    angles = {run: np.interp(np.arange(0, rows["time_s"][-1], 0.1), *rows) for run, rows in angles.items()}
    calibration = assess_roll(angles.pop(calibration_run), 0.1, Ship(**KVLCC2), known_gm_m=5.73)
    assert calibration.period_s == pytest.approx(21.0, rel=0.01)
    for roll_deg in angles.values():
        found = assess_roll(roll_deg, 0.1, Ship(**KVLCC2, roll_factor=calibration.roll_factor))
        assert found.gm_m == pytest.approx(5.73, rel=0.03)


def test_the_command_warns_until_it_is_calibrated(shared, tmp_path):
    fleet, record = tmp_path / "fleet.toml", tmp_path / "run.csv"
    fleet.write_text("[[ship]]\n" + "".join(f"{key} = {value!r}\n" for key, value in KVLCC2.items()))
    kvlcc2_run(shared, 21337).write_csv(record)
    assert "IMO estimate" in fairhull("roll", record, "--fleet", fleet).stderr

    advice = fairhull("roll", record, "--fleet", fleet, "--known-gm-m", 5.73).stderr
    fleet.write_text(fleet.read_text() + "\n".join(line for line in advice.splitlines() if " = " in line))
    kvlcc2_run(shared, 21340).write_csv(record)
    result = fairhull("roll", record, "--fleet", fleet, "--ship", "kvlcc2", "--json")
    assert json.loads(result.stdout)["gm_m"] == pytest.approx(5.73, rel=0.03)
    assert result.stderr == "Advisory only: this does not replace the loading computer.\n"


def test_a_record_that_cannot_tell_gives_nulls_and_a_reason(tmp_path):
    (tmp_path / "still.csv").write_text("time_s,roll_deg\n" + "".join(f"{second},0.4\n" for second in range(900)))
    found = json.loads(fairhull("roll", tmp_path / "still.csv", "--fleet", FLEET, "--json").stdout)
    assert (found["period_s"], found["gm_m"]) == (None, None)
    assert "frozen" in found["reason"]


def test_free_surface_is_taken_at_her_draught_and_may_forbid_an_answer():
    ship = load_fleet(FLEET).ship("coaster")
    stiff = assess_roll(decay(11.0), 0.1, ship)
    assert stiff.solid_gm_m - stiff.gm_m == pytest.approx(2 * 0.95 * 10 * 6**3 / 12 / (0.76 * 9600 * 1.025))
    assert assess_roll(decay(11.0), 0.1, ship, draught_m=3).free_surface_m > 2 * stiff.free_surface_m
    tender = assess_roll(decay(40.0), 0.1, ship)
    assert (round(tender.period_s), tender.gm_m) == (40, None)
    assert "large against GM" in tender.reason


def test_a_period_too_short_for_the_hull_gives_no_gm():
    assert "too low to be true" in assess_roll(decay(10.0), 0.1, Ship(**KVLCC2, roll_factor=0.86)).reason
