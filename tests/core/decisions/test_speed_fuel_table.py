"""Power and fuel of a ship as she is today."""

from dataclasses import replace

import numpy as np
import pytest

from fairhull_core import Conditions, FleetModel, Particulars, ShipModel
from fairhull_core.decisions.speed_fuel_table import power_today
from fairhull_core.fouling.normal import Interval
from tests.core.decisions.ships import record

TANKER = Particulars(type="tanker", lpp_m=175, beam_m=32, design_draught_m=11, volume_m3=49_000, service_speed_m_s=7.2)


@pytest.mark.parametrize(("block_hours", "follows_the_fit"), [(1.0, True), (24.0, False)])
def test_weather_terms_that_were_fitted_to_noon_reports_are_not_believed(block_hours, follows_the_fit):
    fleet, first = FleetModel([ShipModel(TANKER)]), np.zeros(1, np.intp)
    breeze = Conditions(stw_m_s=np.array([7.0]), draught_fore_m=11.0, draught_aft_m=11.0, wave_height_m=2.0)
    model = fleet.predict(breeze, first)
    ship = record(block_hours=block_hours)
    ship = replace(ship, calm_calibration=ship.calm_calibration._replace(wave=-0.6), change=Interval(0.0, 0.0, 0.0))
    today = power_today([ship], fleet, first, first, breeze, [np.nan])

    wave_share = model.wave_power_w / model.shaft_power_w
    assert wave_share > 0.05
    assert today.power_w[0] == pytest.approx(model.shaft_power_w * np.exp(-0.6 * wave_share * follows_the_fit))
