"""A sensor's fault is named as such, and is never taken for fouling."""

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from fairhull.fleet.policy import AlertLimits
from tests.core.fouling.tanker import DAY, alerts, changed, during, on, only, ramp, sail, step


def kinds(result):
    return [alert[:2] for alert in alerts(result)]


@pytest.mark.parametrize("error", [ramp(60, 200, -0.05), step(100, -0.05)], ids=["drift", "step"])
def test_a_log_that_reads_low_is_corrected_for(error):
    result = sail(240, log_error=error).assess()
    assert kinds(result) == [("speed_log_drift", "speed_log")]
    assert on(result, 237)["speed_log_error_pct"] == pytest.approx(-5, abs=0.5)
    assert result.daily["excess_power_pct"].abs().max() < 3.5


def test_a_log_that_reads_high_does_not_hide_fouling():
    result = sail(240, ramp(60, 200, 0.15), log_error=ramp(60, 200, 0.04)).assess()
    assert on(result, 199)["excess_power_pct"] == pytest.approx(15, abs=2.5)
    # Both ramps then stop at once, and the estimate overshoots by about 3 points.
    assert 15 < on(result, 237)["excess_power_pct"] < 19
    assert result.event_effects.is_empty()


def test_a_log_that_was_always_wrong_has_a_bias_and_no_drift():
    result = sail(60, log_error=step(0, 0.03)).assess()
    assert on(result, 57)["speed_log_bias_pct"] == pytest.approx(3, abs=0.3)
    assert alerts(result) == []


def test_calibrating_the_log_clears_its_alert():
    case = sail(200, log_error=lambda day: ramp(40, 120, -0.05)(day) * (day < 155))
    result = changed(case, events=[(155, "sensor_calibration")]).assess()
    ((kind, _, _, cleared),) = alerts(result)
    assert (kind, cleared) == ("speed_log_drift", 156)
    assert on(result, 199)["excess_power_pct"] == pytest.approx(0, abs=2.5)


def test_without_ground_speed_nothing_is_said_of_the_log():
    assert sail(40).without(["sog_kn"]).assess().daily["speed_log_error_pct"].is_null().all()


@pytest.mark.parametrize("error", [ramp(60, 200, 0.15), step(100, 0.15)], ids=["drift", "step"])
def test_a_torque_meter_that_reads_high_is_not_the_hull(error):
    result = sail(240, meter_error=error).assess()
    assert kinds(result) == [("propeller_or_torque_meter", "torque")]
    last = on(result, 237)
    assert last["torque_excess_pct"] == pytest.approx(15, abs=1.5)
    assert last["excess_power_pct"] == pytest.approx(0, abs=2.5)
    # Had it been the propeller, the power would be real; but blades do not roughen overnight.
    assert (last["excess_power_high_pct"] > 15) == (error(101) < 0.1)


def test_a_polish_is_credited_with_the_fall_in_torque():
    case = sail(220, meter_error=lambda day: ramp(30, 120, 0.08)(day) * (day < 155))
    result = changed(case, events=[(155, "propeller_polish")]).assess()
    assert result.event_effects["effect_pct"].item() == pytest.approx(-8, abs=2)
    assert 156 <= alerts(result)[0][3] <= 160


@pytest.mark.parametrize("since_day", [94.5, 100], ids=["in port", "at sea"])
def test_a_zero_offset_is_measured_at_rest_and_taken_off(since_day):
    result = changed(sail(200), where=during(since_day, 155), shaft_torque_knm=pl.col("shaft_torque_knm") + 40).assess()
    assert on(result, 130)["torque_offset_knm"] == pytest.approx(40)
    assert ("torque_offset", "torque") in kinds(result)
    assert all(cleared and kind != "hull_degraded" for kind, _, _, cleared in alerts(result))
    assert result.daily["excess_power_pct"].abs().max() < 3
    assert result.event_effects.is_empty()  # setting the zero right is no cleaning


@pytest.mark.parametrize(
    ("sensor", "columns"),
    [
        ("speed_log", {"stw_kn": 11.0}),
        ("speed_log", {"stw_kn": 0.0}),
        ("ground_speed", {"sog_kn": 11.0}),
        ("ground_speed", {"sog_kn": 0.0}),
        ("power", {"shaft_power_kw": 6000.0}),
        ("anemometer", {"wind_rel_speed_ms": 12.0, "wind_rel_dir_deg": 180.0}),
    ],
)
def test_a_frozen_sensor_is_named_and_its_readings_left_out(sensor, columns):
    result = changed(sail(110), where=during(50, 90), **columns).assess()
    assert alerts(result)[0] == ("sensor_frozen", sensor, 50, None if sensor == "anemometer" else 90)
    assert {kind for kind, _ in kinds(result)} <= {"sensor_frozen", "sensor_silent"}
    assert result.daily["excess_power_pct"].abs().max() < 2.5


def test_a_shaft_held_at_constant_rpm_is_no_fault():
    result = changed(
        sail(120, ramp(30, 120, 0.2)),
        shaft_rpm=120.0,
        shaft_power_kw=pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * 0.1047,
    )
    assert kinds(result.without(["shaft_torque_knm"]).assess()) == [("hull_degraded", "hull")]


def test_a_sensor_that_falls_silent_at_sea_is_named():
    result = changed(sail(60), where=during(25.5, 40), stw_kn=None).assess()
    assert alerts(result) == [("sensor_silent", "speed_log", 28, 40)]


def test_a_ship_that_falls_silent_is_on_record():
    assert alerts(only(sail(60), ~during(25, 40)).assess()) == [("sensor_silent", "all_sensors", 27, 40)]
    assert alerts(only(sail(60), ~during(25, 27)).assess()) == []


def test_the_hull_alert_must_clear_below_its_limit():
    with pytest.raises(ValidationError, match="must be below"):
        AlertLimits(hull_degraded_pct=4, hull_recovered_pct=4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(4))
def test_instruments_gone_mad_break_nothing(seed):
    rng, case = np.random.default_rng(seed), sail(120, interval_s=10_800)
    days = case.readings.select(DAY.cast(int)).to_series().to_numpy()
    names = ["stw_kn", "sog_kn", "shaft_rpm", "shaft_torque_knm", "draught_m", "water_temp_c"]
    factors = rng.choice([1, 0, -1, 1e-3, 0.5, 2, 20, np.nan], (len(names), 40), p=[0.72] + [0.04] * 7)[:, days // 3]
    kinds = ["dry_dock", "hull_cleaning", "propeller_polish", "sensor_calibration"]
    events = [(float(day), str(rng.choice(kinds))) for day in rng.uniform(-5, 125, 12)]
    mad = {name: (pl.col(name) * pl.Series(factor)).fill_nan(None) for name, factor in zip(names, factors, strict=True)}
    mad["draught_m"] = mad["draught_m"].clip(0.1, 35)  # all that the gate lets through
    daily = changed(case, events=events, **mad).assess().daily
    assert daily.select(pl.all_horizontal(pl.col(pl.Float64).is_finite().fill_null(True)).all()).item()
    assert (daily["excess_power_low_pct"] <= daily["excess_power_pct"]).all()
    assert (daily["excess_power_pct"] <= daily["excess_power_high_pct"]).all()
    assert not daily["state"].str.contains(r"[:,\[](NaN|-?Infinity)").any()


@pytest.mark.parametrize("events", [[], [("sensor_calibration",)], [("sensor_calibration", "torque_meter")]])
@pytest.mark.parametrize("hour", [6, 18, 21])
def test_a_meter_that_is_zeroed_at_any_hour_of_her_last_day_in_port_raises_nothing(hour, events):
    zeroed, offset = 155 + hour / 24, pl.col("shaft_torque_knm") + 40
    case = changed(
        sail(200), where=during(94.5, zeroed), shaft_torque_knm=offset, events=[(zeroed, *e) for e in events]
    )
    result = case.assess()
    assert alerts(result) == [("torque_offset", "torque", 94, 155)]
    assert result.daily["excess_power_pct"].max() < 2.5
    assert result.event_effects.is_empty()


@pytest.mark.parametrize("sensor", [(), ("speed_log",), ("torque_meter",), ("fuel_meter",)], ids=str)
def test_calibrations_that_change_nothing_hide_no_fouling(sensor):
    case = sail(240, ramp(30, 240, 0.13))
    plain = case.assess()
    result = changed(case, events=[(day, "sensor_calibration", *sensor) for day in (59, 119)]).assess()
    assert alerts(result)[0][2] <= alerts(plain)[0][2] + 7
    assert on(result, 237)["excess_power_low_pct"] == pytest.approx(on(plain, 237)["excess_power_low_pct"], abs=0.5)


FUEL = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30 * 24 * 180e-6


def metered_twice(case, torque_error=0.0, fuel_error=0.0):
    """With power and fuel, each of which drifts by so much from day 60 to day 160."""
    drift = ((DAY - 60) / 100).clip(0, 1)
    power_kw = FUEL / (24 * 180e-6) * (1 + torque_error * drift)
    return changed(case, shaft_power_kw=power_kw, fuel_t_per_day=FUEL * (1 + fuel_error * drift))


def test_fuel_shows_a_drifting_torque_meter_where_there_is_no_rpm():
    result = metered_twice(sail(240), torque_error=0.14).without(["shaft_rpm", "shaft_torque_knm"]).assess()
    assert kinds(result) == [("propeller_or_torque_meter", "torque_against_fuel")]
    assert on(result, 237)["excess_power_pct"] < 3
    assert on(result, 237)["excess_power_high_pct"] > 14  # had it been the fuel meter, the power would be real


@pytest.mark.parametrize("missing", [[], ["shaft_rpm"]])
def test_torque_shows_a_drifting_fuel_meter(missing):
    result = metered_twice(sail(240), fuel_error=0.12).without(missing).assess()
    assert kinds(result) == [("fuel_meter", "fuel")]
    assert on(result, 237)["fuel_meter_error_pct"] == pytest.approx(12, abs=2)
    assert on(result, 237)["excess_power_pct"] < 3


def test_fouling_that_both_meters_show_is_the_hulls():
    result = metered_twice(sail(240, ramp(60, 200, 0.15))).without(["shaft_rpm"]).assess()
    assert kinds(result) == [("hull_degraded", "hull")]


def test_a_shaft_generator_is_no_fouling():
    generator_kw = pl.when(DAY > 96).then(700.0).otherwise(0.0)
    case = changed(sail(200), fuel_t_per_day=FUEL + generator_kw * 24 * 180e-6, shaft_generator_kw=generator_kw)
    by_fuel = case.without(["shaft_torque_knm"])
    assert alerts(by_fuel.assess()) == []
    assert set(kinds(by_fuel.without(["shaft_generator_kw"]).assess())) == {("unexplained_change", "fuel")}


@pytest.mark.parametrize("interval_s", [600, 3600, 86_400])
def test_a_logger_that_is_frozen_in_all_its_values_is_named_once_and_not_used(interval_s):
    stuck = {"stw_kn": 11.9, "sog_kn": 12.0, "shaft_rpm": 95.0, "shaft_torque_knm": 560.0}
    result = changed(sail(36, interval_s=interval_s), where=during(25, 31), **stuck).assess()
    assert [(kind, subject, cleared) for kind, subject, _, cleared in alerts(result)] == [
        ("sensor_frozen", "all_sensors", 31)
    ]
    assert set(result.verdicts.filter(during(26, 31))["verdict"]) == {"frozen_sensor"}
