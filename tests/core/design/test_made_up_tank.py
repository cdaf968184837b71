"""Against a made-up tank database, whose law (tests/support/tank.py) is known."""

import json
import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from fairhull.design.tank_tests import read_tank_tests
from fairhull.errors import FairhullError
from fairhull.fleet import load_fleet
from fairhull_core import KNOT_M_S, Conditions, ShipModel, Water
from fairhull_core.design.training import alaez_form_factor, folds_by_hull
from tests.support import tank
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull
from tests.support.side_files import copy_example, edited, stored_samples

TESTS_CSV = EXAMPLES / "learned/tank-tests.csv"
SEA = Water(1025.0, 1.1e-6)


@pytest.fixture(scope="module")
def tank_tests():
    return read_tank_tests(TESTS_CSV)["tanker"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    fleet = copy_example("learned", tmp_path_factory.mktemp("learned"))
    [report] = json.loads(fairhull("train", "tank-tests.csv", "--json", cwd=fleet.parent).stdout)
    return fleet, report


def true_form_factor(hull):
    return tank.form_factor(hull.lwl_m, hull.beam_m, hull.draught_m, hull.block_coefficient * hull.lpp_m / hull.lwl_m)


def true_coefficient(hull, speed_m_s):
    friction = 0.075 / (np.log10(speed_m_s * hull.lwl_m / SEA.viscosity_m2_s) - 2) ** 2
    cb, froude = hull.block_coefficient * hull.lpp_m / hull.lwl_m, speed_m_s / np.sqrt(9.81 * hull.lwl_m)
    return true_form_factor(hull) * friction + tank.wave_coefficient(hull.lwl_m, hull.beam_m, cb, froude)


def test_prohaska_and_the_extrapolation_recover_the_law(tank_tests):
    assert len(tank_tests) == 32
    for test in tank_tests:
        assert test.form_factor == pytest.approx(true_form_factor(test.hull), abs=0.01)
        assert test.ship_coefficient(SEA) == pytest.approx(true_coefficient(test.hull, test.ship_speed_m_s), rel=0.025)


def test_the_wave_curve_gains_points_and_runs_down_to_rest(tank_tests):
    froude, wave = tank_tests[0].wave_curve()
    assert (froude[0], wave[0], len(froude)) == (0, 0, 22)
    assert wave[3::3] == pytest.approx(tank_tests[0].wave_coefficient)


def test_alaez_answers_only_in_his_range(tank_tests):
    fine = replace(tank_tests[0].hull, lwl_m=100, draught_fore_m=5, draught_aft_m=5, volume_m3=5000)
    assert alaez_form_factor(fine) == pytest.approx(1.187)
    assert math.isnan(alaez_form_factor(replace(fine, volume_m3=6000)))


def test_a_test_that_cannot_be_right_is_left_out(tank_tests):
    test = tank_tests[0]
    assert test.why_unusable() is None
    assert "check scale and units" in replace(test, model_resistance_n=test.model_resistance_n / 9.81).why_unusable()
    assert "no form factor" in replace(test, model_speed_m_s=test.model_speed_m_s * 2).why_unusable()
    assert "below the viscous part" in replace(test, given_form_factor=1.79).why_unusable()


def test_all_loadings_of_a_hull_are_left_out_together():
    assert [mask.tolist() for mask in folds_by_hull(["b", "a", "b"], 5)] == [[False, True, False], [True, False, True]]


def test_training_reports_its_error_beside_holtrops(trained):
    errors = trained[1]["errors"]
    assert errors["resistance_pct"] < 2 < errors["holtrop_resistance_pct"]
    assert errors["form_factor"] < 0.015 < errors["holtrop_form_factor"]


@pytest.mark.parametrize("draught_m", [11.5, 9.5, 8.0])
def test_a_new_ship_gets_the_known_answer(trained, draught_m):
    model = ShipModel(load_fleet(trained[0]).ship("tanker").particulars())
    hull, speed_m_s = replace(model.hull_at(draught_m, draught_m), frontal_area_m2=0), np.array([3, 5, 7, 8.5])
    found = model.calm_water_methods[0].calm_water(hull, speed_m_s, SEA)
    coefficient = true_coefficient(hull, speed_m_s) + (105 * (150e-6 / 194) ** (1 / 3) - 0.64) / 1000
    assert found.resistance_n == pytest.approx(512.5 * speed_m_s**2 * hull.wetted_surface_m2 * coefficient, rel=0.015)
    assert not found.speed_out_of_range.any()


def test_appendages_and_tunnels_are_marons(trained):
    """His table 6.5 at 10 m/s has 13.2 kN, of which the tunnel alone is 10.06 by his formula 15."""
    extras = (
        "appendage_area_m2 = 80\nappendage_factor = 1.4\nthruster_diameter_m = 2.5\nthruster_drag_coefficient = 0.005"
    )
    fitted, bare = (
        ShipModel(edited(trained[0], "cm =", f"{keys}\ncm =").ship("tanker").particulars()) for keys in (extras, "")
    )
    [method] = bare.calm_water_methods
    added_n = (
        method.calm_water(fitted.hull, 10.0, SEA).resistance_n - method.calm_water(bare.hull, 10.0, SEA).resistance_n
    )
    friction = 0.075 / (math.log10(10 * 194 / 1.1e-6) - 2) ** 2
    assert added_n == pytest.approx(51_250 * 80 * 1.4 * friction + 1025 * math.pi * 2.5**2 * 0.005 * 100)


def test_hulls_and_speeds_outside_the_training_are_flagged(trained):
    inside = ShipModel(load_fleet(trained[0]).ship("tanker").particulars())
    slender = ShipModel(edited(trained[0], "beam_m = 32", "beam_m = 24").ship("tanker").particulars())
    assert (inside.hull_out_of_range, slender.hull_out_of_range) == (False, True)
    assert slender.methods[0].objections[0].startswith("L/B is 8.08, outside")
    power = inside.predict(Conditions(stw_m_s=np.array([14, 22]) * KNOT_M_S))
    assert power.flags[0] != power.flags[1]


def test_the_model_changes_stored_power(trained, tmp_path, database):
    fleet = trained[0]
    usual = edited(fleet, 'resistance_model = "resistance.json"', "")
    before, after = (stored_samples(database, ships, tmp_path, 14, [11.5]) for ships in (usual, load_fleet(fleet)))
    expected = ShipModel(load_fleet(fleet).ship("tanker").particulars()).predict(Conditions(stw_m_s=14 * KNOT_M_S))
    assert after["model_power_kw"][0] == pytest.approx(expected.shaft_power_w[0] / 1000, rel=0.001)
    assert abs(after["model_power_kw"][0] / before["model_power_kw"][0] - 1) > 0.02


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('type = "tanker"', 'type = "container"', "no networks for type 'container', only for tanker"),
        ('"resistance.json"', '"tank-tests.csv"', "is not a model from `fairhull train`"),
        ('"resistance.json"', '"absent.json"', "cannot read .*absent.json"),
    ],
)
def test_a_model_that_does_not_fit_is_refused(trained, old, new, message):
    with pytest.raises(FairhullError, match=message):
        edited(trained[0], old, new)


@pytest.mark.parametrize(
    ("column", "text", "message"),
    [
        (0, "", "hull is empty"),
        (0, "\x1b[32mA", "hull: .* cannot be printed"),
        (1, "yacht", "type: should be 'tanker'"),
        (7, "81", "cb is 81"),
        (11, "", "model_speed_ms is empty"),
    ],
)
def test_a_bad_run_is_named_with_its_line(tmp_path, column, text, message):
    rows = [line.split(",") for line in TESTS_CSV.read_text().splitlines()]
    rows[4][column] = text
    (tmp_path / "runs.csv").write_text("\n".join(map(",".join, rows)))
    with pytest.raises(FairhullError, match=f"line 5: {message}"):
        read_tank_tests(tmp_path / "runs.csv")


def test_using_a_model_loads_no_optimiser_and_no_table_reader(trained):
    script = (
        "import sys; from fairhull.fleet import load_fleet; from fairhull_core import Conditions, ShipModel;"
        "ShipModel(load_fleet(sys.argv[1]).ship('tanker').particulars()).predict(Conditions(stw_m_s=7));"
        "print({'scipy.optimize', 'polars'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script, trained[0]], text=True) == "set()\n"
