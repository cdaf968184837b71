"""Against the worked examples of Visch (2008), 6.2, and Auf'm Keller (1973), 4."""

import json

import numpy as np
import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import Ship, load_fleet
from fairhull_core import KNOT_M_S, ShipModel, Water
from fairhull_core.resistance.lap_keller import LapKeller
from tests.support.product import fairhull
from tests.support.side_files import copy_example, edited, stored_samples

FANCY = """
[[ship]]
id = "fancy"
type = "general_cargo"
lpp_m = 161.5
lwl_m = 166.0
beam_m = 28.4
design_draught_m = 11.2
service_speed_kn = 17.2
volume_m3 = 35188
cm = 0.958
wetted_surface_m2 = 6370
bulb = false
lap_keller_table = "fancy.csv"
"""
KELLER = Ship(
    id="tanker",
    type="tanker",
    lpp_m=350,
    beam_m=60,
    design_draught_m=21.5,
    service_speed_kn=16,
    volume_m3=377_000,
    cm=0.995,
    bulb=False,
    lap_keller_table={
        "prismatic": [0.831] * 4,
        "speed_ratio": [0.42, 0.45, 0.48, 0.51],
        "zeta_r_x1000": [23.24, 23.35, 23.79, 25.00],
        "length_beam_correction_pct": [12] * 4,
    },
)
KELLER_WATER = Water(104.5 * 9.80665, 1.1883e-6)


def test_fancy_through_the_command(tmp_path):
    (tmp_path / "fleet.toml").write_text(FANCY)
    (tmp_path / "fancy.csv").write_text("prismatic,speed_ratio,zeta_r_x1000\n0.708,0.824,24\n")
    arguments = ["--fleet", tmp_path / "fleet.toml", "--ship", "fancy", "--method", "lap_keller", "--speed-kn", 17.2]
    [row] = json.loads(fairhull("power", *arguments, "--json").stdout)
    assert row["calm_resistance_n"] == pytest.approx(733e3, rel=0.002)


def test_kellers_tanker_table():
    model, speed_m_s = ShipModel(KELLER.particulars()), np.array([14, 15, 16, 17]) * KNOT_M_S
    [method] = model.calm_water_methods
    found = method.calm_water(model.hull, speed_m_s, KELLER_WATER)
    kgf = found.resistance_n / 9.80665
    assert kgf == pytest.approx([189_025, 216_320, 247_223, 285_059], rel=0.002)
    assert kgf * speed_m_s / 75 == pytest.approx([18_152, 22_257, 27_133, 33_241], rel=0.002)
    assert not found.speed_out_of_range.any()
    assert method.objections(model.hull) == []


def test_between_two_curves_and_beyond_them():
    hull, speed_m_s = ShipModel(KELLER.particulars()).hull, np.array([2.0, 7.2023, 12.0])
    between = LapKeller.from_points([0.851, 0.811, 0.811, 0.851], [0.5, 0.32, 0.52, 0.34], [0.04, 0.02, 0.02, 0.02])
    found = between.calm_water(hull, speed_m_s, KELLER_WATER)
    flat = LapKeller.from_points([0.831], [0.42], [0.025]).calm_water(hull, speed_m_s, KELLER_WATER)
    assert found.resistance_n[1] == pytest.approx(flat.resistance_n[1], rel=0.001)
    assert found.speed_out_of_range.tolist() == [True, False, True]
    assert LapKeller.from_points([0.7], [0.5], [0.02]).objections(hull) == ["C_PD is 0.831, outside 0.69 to 0.71"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.7,0.5,14\n0.7,0.6,0.015\n", r"line 11, ship 'freighter': .*curves.csv, line 3: zeta_r_x1000 is 0.015"),
        ("0.7,0.5,14\n0.7,,15\n", "curves.csv, line 3: speed_ratio is empty"),
        ("0.7,0.5,14\n0.7,0.5,15\n", "one speed twice"),
    ],
)
def test_a_bad_table_is_named_with_its_line(tmp_path, rows, message):
    fleet = copy_example("lap-keller", tmp_path)
    (tmp_path / "curves.csv").write_text("prismatic,speed_ratio,zeta_r_x1000\n" + rows)
    with pytest.raises(FairhullError, match=message):
        load_fleet(fleet)


def test_the_method_needs_its_table(tmp_path):
    with pytest.raises(FairhullError, match="lap_keller needs the key lap_keller_table"):
        edited(
            copy_example("lap-keller", tmp_path), 'lap_keller_table = "curves.csv"', 'calm_water_methods = "lap_keller"'
        )


def test_the_table_changes_stored_power(tmp_path, database):
    fleet = copy_example("lap-keller", tmp_path)
    before = stored_samples(database, load_fleet(fleet), tmp_path, 15, [10])["model_power_kw"][0]
    (tmp_path / "curves.csv").write_text("prismatic,speed_ratio,zeta_r_x1000\n0.7,0.4,30\n0.7,0.9,30\n")
    after = stored_samples(database, load_fleet(fleet), tmp_path, 15, [10])["model_power_kw"][0]
    # By hand, ζr from 19.5 to 30 on 256 m² of midship section adds 18 % to the resistance; power rises a little more.
    assert 1.18 < after / before < 1.27
