"""The daily figures, events and alerts, against what was planted."""

import json

import numpy as np
import polars as pl
import pytest

from fairhull_core import KNOT_M_S, Conditions
from tests.core.fouling.tanker import LEVEL, alerts, at, changed, during, model, on, only, ramp, sail, step


def covers(row, name, unit, truth):
    return row[f"{name}_low{unit}"] <= truth <= row[f"{name}_high{unit}"]


def cleaned_on(day, left):
    """Fouls to 20 % by day 120, and keeps `left` of it from `day` on."""
    return lambda days: np.where(days < day, ramp(30, 120, 0.2)(days), left)


@pytest.fixture(scope="module")
def fouling():
    return sail(240, ramp(40, 240, 0.2)).assess()


def test_there_is_no_figure_until_there_is_enough_data(fouling):
    assert on(fouling, 0)["calibration_level"] is None
    assert (on(fouling, 9)["status"], on(fouling, 9)["excess_power_pct"]) == ("not enough data yet", None)
    assert (on(fouling, 30)["status"], on(fouling, 35)["status"]) == ("measured", "carried forward")


def test_a_planted_rate_is_recovered(fouling):
    last = on(fouling, 237)
    assert last["excess_power_pct"] == pytest.approx(19.75, abs=1.5)
    assert covers(last, "excess_power", "_pct", 19.75)
    assert last["trend_pct_per_month"] == pytest.approx(3, abs=1)
    assert (last["reference_day"], last["power_source"]) == (at(0).date(), "shaft")


def test_fouling_does_not_leak_into_the_calibration(fouling):
    assert np.exp(on(fouling, 237)["calibration_level"]) == pytest.approx(LEVEL, rel=0.015)


def test_friction_and_speed_loss_give_the_excess_power_back(fouling):
    last = on(fouling, 237)
    speeds_m_s = 13.5 * KNOT_M_S * np.array([1, 1, 1 - last["speed_loss_pct"] / 100])
    friction = last["friction_increment"] * np.array([0, 1, 1])
    clean, fouled, slowed = (
        model().predict(Conditions(stw_m_s=speeds_m_s, added_friction_coefficient=friction)).shaft_power_w
    )
    assert 100 * (fouled / clean - 1) == pytest.approx(last["excess_power_pct"], abs=0.2)
    assert slowed == pytest.approx(clean, rel=0.015)


def test_roughness_agrees_with_the_published_classes(fouling):
    # By Granville's method such a tanker pays 15 % for light slime (100 µm) and 33 % for heavy slime (300 µm).
    assert 100 < on(fouling, 237)["roughness_um"] < 200
    assert [on(fouling, day)["fouling_class"] for day in (5, 30, 190)] == [None, "clean", "light slime"]


def test_fuel_and_co2_follow_from_her_sailing():
    clean, fouled = sail(240), sail(240, ramp(30, 120, 0.2))
    power_kw = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30
    clean_kw, fouled_kw = (
        case.readings.filter(during(132, 240)).select(power_kw.mean()).item() for case in (clean, fouled)
    )
    last = on(fouled.assess(), 237)
    assert last["extra_fuel_t_per_day"] == pytest.approx((fouled_kw - clean_kw) * 24 * 185e-6, rel=0.15)  # at 185 g/kWh
    assert last["extra_co2_t_per_day"] == pytest.approx(3.114 * last["extra_fuel_t_per_day"], rel=1e-3)


def test_the_extra_fuel_is_that_of_her_own_engine():
    power_kw = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30
    fouled = sail(90, ramp(20, 60, 0.2))
    frugal, thirsty = (
        on(changed(fouled, fuel_t_per_day=power_kw * 24e-6 * g_per_kwh).assess(), 89)["extra_fuel_t_per_day"]
        for g_per_kwh in (165, 215)
    )
    assert thirsty / frugal == pytest.approx(215 / 165, rel=0.03)


def test_a_clean_hull_has_no_alert_and_may_burn_nothing_extra():
    result = sail(200).assess()
    assert alerts(result) == []
    assert result.event_effects.is_empty()
    assert on(result, 199)["extra_fuel_low_t_per_day"] <= 0


def test_the_hull_alert_comes_once_when_the_lower_end_passes_the_limit(fouling):
    alert = fouling.alerts.row(by_predicate=pl.col("kind") == "hull_degraded", named=True)
    first = fouling.daily.filter(pl.col("excess_power_low_pct") > 5, status="measured").row(0, named=True)
    assert (alert["raised_at"].date(), alert["cleared_at"]) == (first["day"], None)
    assert json.loads(alert["evidence"])["low_pct"] == pytest.approx(first["excess_power_low_pct"], abs=0.01)
    assert f"{first['excess_power_pct']:.1f} % more power" in alert["message"]


def test_a_ship_can_have_her_own_limit(fouling):
    lenient = changed(sail(240, ramp(40, 240, 0.2)), ship={"alerts": {"hull_degraded_pct": 12}}).assess()
    assert alerts(lenient)[0][2] > alerts(fouling)[0][2] + 50


@pytest.mark.parametrize(("events", "source"), [([(155, "hull_cleaning")], "logged"), ([], "detected")])
def test_a_cleaning_is_measured_whether_logged_or_not(events, source):
    result = changed(sail(220, cleaned_on(155, 0.02)), events=events).assess()
    (effect,) = result.event_effects.rows(named=True)
    assert (effect["kind"], effect["source"]) == ("hull_cleaning", source)
    assert abs(effect["time"] - at(155)).total_seconds() < 86_400
    assert covers(effect, "effect", "_pct", -18)
    assert effect["effect_high_pct"] - effect["effect_low_pct"] < 12
    assert effect["final_on"] is not None
    assert 156 <= alerts(result)[0][3] <= 160


@pytest.mark.parametrize("logged_day", [149, 163])
def test_a_cleaning_logged_with_a_slightly_wrong_date_is_still_one_cleaning(logged_day):
    result = changed(sail(220, cleaned_on(155, 0.02)), events=[(logged_day, "hull_cleaning")]).assess()
    assert result.event_effects["source"].to_list() == ["logged"]
    assert result.event_effects["effect_pct"].item() == pytest.approx(-18, abs=3)


def test_a_cleaning_that_did_nothing_is_shown_as_such():
    result = changed(sail(220, cleaned_on(155, 0.2)), events=[(155, "hull_cleaning")]).assess()
    assert covers(result.event_effects.row(0, named=True), "effect", "_pct", 0)
    assert [alert[3] for alert in alerts(result)] == [None]


def test_work_in_one_stay_has_one_step_which_is_counted_once():
    events = [(154.5, "propeller_polish"), (155, "hull_cleaning")]
    effects = changed(sail(200, cleaned_on(155, 0.02)), events=events).assess().event_effects
    assert effects.select("kind", "effect_pct", "together_with").rows() == [
        ("propeller_polish", None, "hull_cleaning"),
        ("hull_cleaning", pytest.approx(-18, abs=3), "propeller_polish"),
    ]


def test_a_dry_dock_is_the_new_reference_and_is_measured_against_the_first():
    case = changed(sail(260, cleaned_on(155, 0.06)), events=[(-3, "dry_dock"), (155, "dry_dock")])
    result = case.assess()
    last = on(result, 259)
    assert (last["reference"], last["reference_day"]) == ("dry dock", at(155).date())
    assert last["excess_power_pct"] == pytest.approx(0, abs=1.5)
    assert last["excess_over_first_pct"] == pytest.approx(6, abs=2)
    assert np.exp(last["calibration_level"]) == pytest.approx(1.06 * LEVEL, rel=0.02)
    assert last["iso_dry_docking_pct"] > 0
    assert alerts(result)[0][3] == 155


def test_a_dry_dock_shows_that_the_data_began_with_a_fouled_hull():
    result = changed(sail(200, lambda day: 0.25 * (day < 95)), events=[(95, "dry_dock")]).assess()
    assert on(result, 199)["excess_power_pct"] == pytest.approx(0, abs=1.5)
    assert result.event_effects["effect_pct"].to_list() == [pytest.approx(-25, abs=2.5)]


def test_growth_at_anchor_is_told_soon_after_sailing_and_never_on_a_guess():
    fouled = sail(170, ramp(110, 144, 0.18), idle=(106, 144)).assess()
    assert 144 <= alerts(fouled)[0][2] <= 147
    assert alerts(sail(170, idle=(82, 144)).assess()) == []


@pytest.mark.parametrize("from_day", [0, 100])
@pytest.mark.parametrize("per_month", [0.03, 0.06])
def test_fast_fouling_is_not_taken_for_noise(per_month, from_day):
    result = sail(from_day + 200, ramp(from_day, from_day + 120, 4 * per_month)).assess()
    # In her first three months the estimate lags, and its interval can miss: see docs/methods/validation.md.
    assert on(result, from_day + 90)["excess_power_pct"] > 0.5 * 300 * per_month
    for months in (4, 6.5):
        assert covers(on(result, from_day + 30 * months), "excess_power", "_pct", 100 * min(months, 4) * per_month)
    assert result.event_effects.is_empty()  # its end is no cleaning


def test_a_figure_that_is_carried_forward_is_no_forecast():
    result = changed(sail(425), where=during(60, 425), shaft_torque_knm=None).assess()
    measured, carried = on(result, 57), on(result, 424)
    assert (carried["status"], carried["measured_on"]) == ("carried forward", at(57).date())
    assert carried["excess_power_pct"] == measured["excess_power_pct"] < 2
    assert carried["excess_power_low_pct"] <= measured["excess_power_low_pct"]
    assert carried["excess_power_high_pct"] > 15


def test_an_alert_stays_open_while_the_interval_widens():
    result = only(sail(400, ramp(20, 120, 0.12)), ~during(160, 358)).assess()
    assert on(result, 359)["excess_power_low_pct"] < 0
    assert [cleared for kind, _, _, cleared in alerts(result) if kind == "hull_degraded"] == [None]


def test_an_alert_clears_on_a_hull_that_slowly_recovers_by_herself():
    result = sail(560, lambda day: np.interp(day, [20, 120, 160, 420], [0, 0.12, 0.12, 0])).assess()
    ((_, _, _, cleared),) = alerts(result)
    assert 310 < cleared < 480  # the truth is below the limit from day 312


def test_a_stray_reading_years_before_does_not_spoil_the_reference():
    case = sail(60)
    stray = case.readings[:1].with_columns(pl.col("time").dt.offset_by("-3y"), pl.col("shaft_torque_knm") * 0.7)
    result = type(case)(case.ship, pl.concat([stray, case.readings])).assess()
    columns = ["reference_day", "excess_power_pct", "excess_power_low_pct", "calibration_level"]
    assert result.daily[1:].select(columns).equals(case.assess().daily.select(columns))
    assert alerts(result) == []


def test_years_without_data_widen_the_interval_and_keep_the_reference():
    case = sail(120, step(60, 0.2))
    later = case.readings.with_columns(
        pl.when(during(60, 120)).then(pl.col("time").dt.offset_by("3650d")).otherwise("time")
    )
    last = type(case)(case.ship, later).assess().daily.row(-1, named=True)
    assert last["excess_power_pct"] == pytest.approx(20, abs=4)
    assert covers(last, "excess_power", "_pct", 20)


def half_width(result, day):
    return (on(result, day)["excess_power_high_pct"] - on(result, day)["excess_power_low_pct"]) / 2


def test_a_noisy_ship_learns_a_wider_interval():
    quiet, noisy = sail(200).assess(), sail(200, noise=6).assess()
    assert on(noisy, 199)["noise_pct"] > 3 * on(quiet, 199)["noise_pct"]
    assert half_width(noisy, 199) > 1.5 * half_width(quiet, 199)
    assert alerts(noisy) == []


@pytest.mark.parametrize("missing", ["wave_height_m", "wind_speed_ms", "water_temp_c", "current_speed_kn", "sog_kn"])
def test_a_missing_reading_widens_the_interval(missing):
    assert half_width(sail(120).without([missing]).assess(), 115) > half_width(sail(120).assess(), 115)


def test_noon_reports_are_enough():
    result = only(sail(300, ramp(40, 300, 0.2)), pl.col("time").dt.hour() == 12).assess()
    assert covers(on(result, 297), "excess_power", "_pct", 19.8)
    assert [alert[0] for alert in alerts(result)] == ["hull_degraded"]


def test_power_from_fuel_says_so_and_a_change_of_source_is_no_fouling():
    fuel = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30 * 24 * 210e-6  # a thirsty engine
    result = changed(sail(200), where=during(96, 200), fuel_t_per_day=fuel, shaft_torque_knm=None).assess()
    assert [on(result, day)["power_source"] for day in (90, 199)] == ["shaft", "fuel"]
    assert covers(on(result, 199), "excess_power", "_pct", 0)
    assert alerts(result) == []


def test_the_iso_indicators_compare_their_periods():
    result = changed(
        sail(500, lambda day: 0.15 * ((day > 107) & (day < 395))), events=[(395, "hull_cleaning")]
    ).assess()
    values = result.daily.select("day", "iso_performance_value_pct").drop_nulls()

    def mean(first_day, last_day):
        return values.filter(pl.col("day").is_between(at(first_day).date(), at(last_day).date())).to_series(1).mean()

    # By the cube law 12 % in power is 3.7 % in speed; her curve is a little steeper.
    assert mean(0, 89) == pytest.approx(-3.5, abs=0.4)
    assert on(result, 150)["iso_maintenance_trigger_pct"] is None
    assert on(result, 300)["iso_maintenance_trigger_pct"] == pytest.approx(mean(211, 300) - mean(0, 89), abs=0.02)
    assert on(result, 499)["iso_in_service_pct"] == pytest.approx(mean(365, 499) - mean(0, 364), abs=0.02)
    assert on(result, 499)["iso_maintenance_effect_pct"] == pytest.approx(mean(395, 484) - mean(306, 394), abs=0.02)
    assert on(result, 499)["iso_dry_docking_pct"] is None
