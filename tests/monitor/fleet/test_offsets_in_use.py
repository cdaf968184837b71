import json

import pytest

from fairhull.errors import FairhullError
from fairhull.fleet import Ship, load_fleet
from fairhull.fleet.offsets import read_offsets
from fairhull_core import ShipModel
from fairhull_core.design.hydrostatics import hydrostatics
from tests.support.paths import EXAMPLES
from tests.support.product import fairhull
from tests.support.side_files import copy_example, edited, stored_samples

BOX = "x_m,z_m,half_breadth_m\n0,0,10\n0,20,10\n100,0,10\n100,20,10\n"


def written(folder, text):
    (folder / "offsets.csv").write_text(text)
    return folder / "offsets.csv"


def test_the_command_checks_a_loading_and_plots_it(tmp_path):
    arguments = ["--draught-m", 10, "--kg-m", 8, "--free-surface-m", 0.25, "--plot", tmp_path / "plot.html", "--json"]
    booklet = json.loads(fairhull("hydrostatics", written(tmp_path, BOX), *arguments).stdout)
    assert all(row["volume_m3"] == pytest.approx(2000 * row["draught_m"]) for row in booklet["draughts"])
    assert booklet["loading"]["gm_m"] == pytest.approx(5 + 10 / 3 - 8.25, abs=1e-5)
    assert [row["name"] for row in booklet["loading"]["criteria"] if not row["passed"]] == ["area to 30°", "GM"]
    assert "criteria NOT MET" in (tmp_path / "plot.html").read_text()


def test_both_layouts_give_the_same_hull(tmp_path):
    by_waterline = read_offsets(written(tmp_path, "x_m;z=0;z = 2,5 m;z=20\n0;10;;10\n100;10;10;10\n")).hull
    assert vars(hydrostatics(by_waterline, 7)) == pytest.approx(
        vars(hydrostatics(read_offsets(written(tmp_path, BOX)).hull, 7))
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BOX.replace("0,20,10\n100,0", "0,20,-10\n100,0"), "line 3: .* never negative"),
        (BOX.replace("100,", "100000,"), "line 4: offsets must be in metres"),
        (BOX.replace("100,0,10", "100,0,"), "line 4: half_breadth_m is empty"),
        ("x_m,z_m,half_breadth_m\n-50,0,5\n-50,9,5\n50,0,5\n50,9,5\n", "forward of the aft perpendicular"),
        ("x_m,z_m,half_breadth_m\n0,0,5\n0,9,5\n", "two stations"),
        ("x_m,z=0,WL 2,z=9\n0,5,5,5\n50,5,5,5\n", "'WL 2' must be its height"),
        ("x_m,z=0,deck,z=9\n0,5,5,5\n50,5,5,5\n", "'deck' must be its height"),
    ],
)
def test_bad_offsets_are_refused(tmp_path, text, message):
    with pytest.raises(FairhullError, match=message):
        read_offsets(written(tmp_path, text))


def test_offsets_of_another_ship_are_refused(tmp_path):
    with pytest.raises(FairhullError, match=r"line 10, ship 'coaster': .* is 16.02 m wide, but beam_m is 19"):
        edited(copy_example("hydrostatics", tmp_path), "beam_m = 16", "beam_m = 19")


@pytest.mark.parametrize(("fore_m", "aft_m"), [(6, 6), (2.9, 4.4), (6.6, 6.3)])
def test_the_power_model_floats_on_her_offsets_even_from_the_database(fore_m, aft_m):
    ship = load_fleet(EXAMPLES / "hydrostatics/fleet.toml").ship("coaster")
    hull = ShipModel(Ship.model_validate_json(ship.model_dump_json()).particulars()).hull_at(fore_m, aft_m)
    exact = hydrostatics(read_offsets(EXAMPLES / "hydrostatics/offsets.csv").hull, (fore_m + aft_m) / 2, aft_m - fore_m)
    assert hull.volume_m3[0] == pytest.approx(exact.volume_m3, rel=0.001)
    assert hull.wetted_surface_m2[0] == pytest.approx(exact.wetted_surface_m2 - exact.transom_area_m2, rel=0.002)
    assert hull.lcb_percent_lwl[0] == pytest.approx(exact.lcb_m - 50, abs=0.05)


def test_offsets_change_stored_power(tmp_path, database):
    fleet = copy_example("hydrostatics", tmp_path)
    estimated = edited(fleet, 'offsets = "offsets.csv"', "volume_m3 = 7294.5")
    before, after = (
        stored_samples(database, ships, tmp_path, 11, [6, 3.5]) for ships in (estimated, load_fleet(fleet))
    )
    change = (after["model_power_kw"] / before["model_power_kw"] - 1).abs()
    assert change.is_between(0.005, 0.2).all()


def test_a_booklet_changes_stored_power_where_it_differs_from_the_estimate(tmp_path, database):
    fleet, power = copy_example("hydrostatics", tmp_path), []
    for ballast_m2 in (1750, 1925):
        table = f"draught_m,displacement_t,wetted_surface_m2\n3.5,4190,{ballast_m2}\n6,7477,2298\n"
        (tmp_path / "booklet.csv").write_text(table)
        ships = edited(fleet, 'offsets = "offsets.csv"', 'hydrostatics = "booklet.csv"')
        power.append(stored_samples(database, ships, tmp_path, 11, [6, 3.5])["model_power_kw"])
    laden, ballast = power[1] / power[0]
    assert laden == pytest.approx(1)
    assert 1.06 < ballast < 1.13  # 10 % more wetted surface
