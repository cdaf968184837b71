"""The public function gives what the monitor gives."""

import numpy as np
import pytest

from fairhull_core import KNOT_M_S, Conditions, hull_condition
from tests.core.fouling.tanker import changed, model, ramp, sail


def test_it_gives_the_monitors_daily_figures():
    case = changed(sail(130, lambda day: ramp(10, 90, 0.16)(day) * (day < 95)), events=[(95, "hull_cleaning")])
    log = {column.name: column.to_numpy() for column in case.readings}
    calm = {"true_wind_speed_m_s": 0, "true_wind_angle_rad": 0, "wave_height_m": 0, "water_temp_c": 15}
    speeds = {"stw_m_s": log["stw_kn"] * KNOT_M_S, "sog_m_s": log["sog_kn"] * KNOT_M_S}
    daily = hull_condition(
        model(),
        log["time"],
        Conditions(draught_fore_m=log["draught_m"], **speeds, **calm),
        shaft_rpm=log["shaft_rpm"],
        shaft_torque_nm=1000 * log["shaft_torque_knm"],
        following_current_m_s=0,
        events=[("2024-04-05", "hull_cleaning")],
    )
    monitor = case.assess().daily
    assert set(monitor.columns) - set(daily) == {"ship", "state"}
    assert daily["status"].tolist() == monitor["status"].to_list()
    for name in ("excess_power_pct", "excess_power_low_pct", "torque_excess_pct", "extra_fuel_t_per_day"):
        assert daily[name] == pytest.approx(monitor[name].to_numpy(), abs=0.01, nan_ok=True)


@pytest.mark.parametrize("time", [[], ["2024-01-02", "2024-01-01"], ["2024-01-01", "NaT"]])
def test_times_must_rise(time):
    with pytest.raises(ValueError, match="each later than"):
        hull_condition(model(), np.array(time, "datetime64[s]"), Conditions(stw_m_s=6.0), shaft_power_w=4e6)


def test_a_misspelt_sensor_is_refused():
    events = [("2024-01-01", "sensor_calibration", "speedlog")]
    with pytest.raises(ValueError, match=r"speed_log, .* not 'speedlog'"):
        hull_condition(model(), ["2024-01-02"], Conditions(stw_m_s=6.0), shaft_power_w=4e6, events=events)
