"""The model against measurements, as docs/methods/validation.md states it."""

import numpy as np
import pytest

from benchmarks import validate_powering
from fairhull.fleet import load_fleet
from fairhull_core import ShipModel


def test_each_method_is_within_its_usual_scatter_of_the_towing_tank(shared):
    points = [
        point for point in validate_powering.tank_errors(shared / "data/tank/benchmark-hulls") if point[0] != "DTMB5415"
    ]
    assert len(points) == 14
    for method in (*validate_powering.COMPARED, "default"):
        assert np.mean([abs(errors[method]) for _, _, _, errors, _ in points]) < 7


@pytest.mark.parametrize(
    ("ship_id", "folder", "ratio"), [("yuming", "yuming-bulk-carrier", 0.86), ("agulhas", "agulhas2-polar-ship", 1.37)]
)
def test_real_ships_sit_where_the_page_says_and_weather_explains_some_scatter(shared, ship_id, folder, ratio):
    conditions, measured = getattr(validate_powering, ship_id)(shared / "data/power" / folder)
    ship = load_fleet(validate_powering.EXAMPLES / ship_id / "fleet.toml").ship(ship_id)
    power = ShipModel(ship.particulars()).predict(conditions)
    assert np.median(measured / (power.calm_power_w + power.wind_power_w)) == pytest.approx(ratio, abs=0.01)
    in_weather, in_calm = (
        float(validate_powering.scores(measured, part)[2]) for part in (power.shaft_power_w, power.calm_power_w)
    )
    assert in_weather < in_calm
