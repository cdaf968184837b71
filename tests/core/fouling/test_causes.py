"""The hull is blamed only for what fouling can do, and the operator's answers are taken."""

import json
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.hull.cases import as_events
from fairhull_core import KNOT_M_S, Conditions
from tests.core.fouling.tanker import DAY, alerts, at, changed, during, model, nothing, on, only, ramp, sail, step

FUEL = pl.col("shaft_torque_knm") * pl.col("shaft_rpm") * np.pi / 30 * 24 * 180e-6
DOCKED = (-3, "dry_dock")


def holds(row, truth_pct):
    return row["excess_power_low_pct"] <= truth_pct <= row["excess_power_high_pct"]


def kinds(result):
    return [alert[:2] for alert in alerts(result)]


def told(case, *events):
    """With events (day, kind), each perhaps with a dictionary of details."""
    rows = [{"ship": "tanker", "time": at(day), "kind": kind, **dict(*details)} for day, kind, *details in events]
    return replace(case, events=as_events(pl.DataFrame(rows))).assess()


def between(first_day, last_day, size):
    return lambda day: size * ((first_day <= day) & (day < last_day))


def both(*parts):
    return lambda day: sum(part(day) for part in parts)


# Sequences of docks, idling and gaps


def test_a_hull_that_fouls_at_anchor_after_its_dock_is_not_taken_for_clean():
    case = sail(300, lambda day: ramp(20, 120, 0.1)(day) * (day < 130) + ramp(140, 216, 0.2)(day), idle=(130, 216))
    result = told(case, DOCKED, (130, "dry_dock"))
    assert on(result, 297)["excess_power_pct"] == pytest.approx(20, abs=4)
    assert alerts(result)[-1][::3] == ("hull_degraded", None)


@pytest.mark.parametrize("growth_pct", [20, 0])
def test_a_dock_happens_on_its_own_day_even_in_a_gap(growth_pct):
    result = told(only(sail(520, ramp(140, 430, growth_pct / 100)), ~during(130, 430)), DOCKED, (130, "dry_dock"))
    assert holds(on(result, 519), growth_pct)
    assert on(result, 519)["excess_power_pct"] == pytest.approx(growth_pct, abs=5)
    assert (("hull_degraded", "hull") in kinds(result)) == bool(growth_pct)


def test_a_hull_is_never_cleaner_than_it_left_the_dock_so_later_growth_counts_in_full():
    refitted_in_dock = both(step(131, -0.12), ramp(260, 420, 0.15))
    result = told(only(sail(430, refitted_in_dock), ~during(130, 240)), DOCKED, (131, "dry_dock"))
    assert holds(on(result, 429), 15)


def test_a_restart_after_a_gap_is_no_cleaning():
    result = only(sail(120, step(0, 0.25)), ~during(3, 48)).assess()
    assert (on(result, 117)["change_since"], on(result, 117)["change_since_reason"]) == (
        at(48).date(),
        "restart after a gap",
    )
    assert result.event_effects.is_empty()


def test_a_calibration_is_still_tested_after_a_cleaning_in_the_same_stay():
    case = sail(170, log_error=lambda day: ramp(40, 120, -0.05)(day) * (day < 154.5))
    alone, cleaned = (told(case, (154.5, "sensor_calibration"), *more) for more in ([], [(155, "hull_cleaning")]))
    assert alerts(cleaned) == alerts(alone)


# Steps that fouling cannot explain


@pytest.mark.parametrize(("day", "latest_day"), [(100, 106), (107, 120)], ids=["at sea", "in port"])
def test_a_sudden_rise_is_a_question_and_no_hull_alert(day, latest_day):
    result = told(sail(200, step(day, 0.15)), DOCKED)
    ((kind, subject, raised, cleared),) = alerts(result)
    assert (kind, subject, cleared) == ("unexplained_change", "rise", None)
    assert day < raised <= latest_day
    evidence, last = json.loads(result.alerts.filter(kind=kind)["evidence"].item()), on(result, 199)
    assert evidence["since_s"] == pytest.approx(at(day).timestamp(), abs=1.5 * 86_400)
    assert evidence["estimate_pct"] == pytest.approx(15, abs=3)
    assert last["excess_power_pct"] < 3
    assert last["excess_power_high_pct"] > 15  # it may yet be damage to the hull
    assert last["other_change_pct"] == pytest.approx(15, abs=3)


def test_a_change_that_passes_closes_its_own_question_and_is_no_cleaning():
    result = told(sail(260, both(ramp(30, 260, 0.15), between(100, 155, 0.2))), DOCKED)
    (question,) = (alert for alert in alerts(result) if alert[0] == "unexplained_change")
    assert 155 < question[3] < 175
    assert result.event_effects.filter(source="detected").is_empty()
    assert on(result, 259)["excess_power_pct"] == pytest.approx(15, abs=2.5)


def test_one_question_is_open_at_a_time_and_an_older_one_returns_when_that_is_answered():
    result = told(sail(220, both(step(100, 0.15), step(160, 0.2))), DOCKED, (180, "retrofit"))
    (_, _, _, first_cleared), (_, _, raised, cleared), (_, _, again, still_open) = alerts(result)
    assert (first_cleared, cleared, again, still_open) == (raised, 180, 180, None)
    first, _, third = result.alerts.filter(kind="unexplained_change")["message"]
    assert first == third


def test_a_large_rise_that_noisy_data_cannot_prove_is_asked_about_until_divers_have_looked():
    noisy = sail(380, ramp(20, 420, 0.24), noise=9, interval_s=10_800)
    case = by_fuel(noisy, 0.0, "shaft_rpm", "stw_kn", "current_speed_kn", "wind_speed_ms")
    (_, subject, raised, cleared), (kind, _, proven, _) = alerts(told(case, DOCKED))
    assert (subject, kind, cleared) == ("doubt", "hull_degraded", proven)
    inspected = told(case, DOCKED, (raised + 2, "hull_inspection", {"imo_rating": 1}))
    assert alerts(inspected)[0][2:] == (raised, raised + 2)


def test_a_clean_hull_cannot_be_cleaned():
    result = told(sail(200, step(107, -0.1)), DOCKED)
    assert kinds(result) == [("unexplained_change", "fall")]
    assert result.event_effects.filter(source="detected").is_empty()


def test_a_fall_at_sea_is_no_cleaning_and_clears_no_alert():
    result = told(sail(260, both(ramp(20, 120, 0.18), step(160, -0.15))), DOCKED)
    assert [(kind, cleared) for kind, _, _, cleared in alerts(result)] == [
        ("hull_degraded", None),
        ("unexplained_change", None),
    ]
    assert result.event_effects.filter(source="detected").is_empty()


def test_a_season_in_ice_is_left_out_and_asked_about():
    case = changed(sail(260), shaft_power_kw=FUEL / (24 * 180e-6)).without(["shaft_rpm", "shaft_torque_knm"])
    days = case.readings.select(DAY.cast(int)).to_series().to_numpy()
    more = np.random.default_rng(1).choice([0, 0.2, 0.4, 0.7], 1000)[days] * ((days >= 100) & (days < 170))
    case = changed(case, shaft_power_kw=pl.col("shaft_power_kw") * pl.Series(1 + more))
    result = told(case, DOCKED)
    assert {(kind, bool(cleared)) for kind, _, _, cleared in alerts(result)} == {("unexplained_change", True)}
    assert result.daily["excess_power_pct"].max() < 5

    excluded = told(case, DOCKED, (100, "excluded_period", {"until": at(170)}))
    assert alerts(excluded) == []
    assert set(excluded.verdicts.filter(during(100, 170))["verdict"]) == {"excluded", "not_under_way"}
    assert "excluded" not in excluded.verdicts.filter(~during(100, 170))["verdict"]


# The operator's answers


@pytest.mark.parametrize("day", [95, 107, 114, 128], ids=["early", "right", "late", "after the question"])
def test_a_retrofit_is_measured_and_leaves_the_fouling_alone(day):
    result = told(sail(240, both(ramp(20, 240, 0.1), step(107, -0.12))), DOCKED, (day, "retrofit"))
    assert [alert for alert in alerts(result) if alert[0] == "unexplained_change" and alert[3] is None] == []
    assert on(result, 237)["excess_power_pct"] == pytest.approx(10, abs=3)
    (effect,) = result.event_effects.filter(pl.col("time") > at(0)).rows(named=True)
    assert effect["kind"] == "retrofit"
    assert effect["effect_low_pct"] < -11.5 < effect["effect_high_pct"] < -5


@pytest.mark.parametrize("day", [103, 107, 118], ids=["early", "on its day", "after it was found"])
def test_a_detected_cleaning_can_be_denied(day):
    case = sail(150, both(ramp(10, 90, 0.2), step(107, -0.15)))
    assert told(case, DOCKED).event_effects.filter(source="detected")["kind"].to_list() == ["hull_cleaning"]
    denied = told(case, DOCKED, (day, "other_change"))
    assert denied.event_effects.filter(source="detected").is_empty()
    assert set(kinds(denied)) == {("hull_degraded", "hull")}
    assert alerts(denied)[-1][3] is None
    assert holds(on(denied, 149), 20)


def by_fuel(case, more_fuel=0.0, *missing):
    return changed(case, fuel_t_per_day=FUEL * (1 + more_fuel)).without(["shaft_torque_knm", *missing])


@pytest.mark.parametrize("missing", [[], ["shaft_rpm"]], ids=str)
@pytest.mark.parametrize("kind", ["fuel_change", "engine_overhaul"])
def test_a_date_alone_explains_a_step_in_fuel(kind, missing):
    size = 0.1 if kind == "fuel_change" else -0.03
    result = told(by_fuel(sail(240, ramp(20, 240, 0.12)), size * (DAY > 107), *missing), DOCKED, (107, kind))
    assert set(kinds(result)) <= {("hull_degraded", "hull")}
    assert holds(on(result, 237), 12)
    assert on(result, 237)["excess_power_pct"] == pytest.approx(12, abs=3)


@pytest.mark.parametrize("day", [97, 100], ids=["early", "on its day"])
def test_a_calibration_explains_a_step_that_is_found_later(day):
    case = by_fuel(sail(140), 0.15 * (DAY > 100))
    assert kinds(told(case, DOCKED, (day, "sensor_calibration", {"sensor": "fuel_meter"}))) == []


def test_another_fuel_is_no_fault_of_the_fuel_meter():
    case = changed(sail(200), fuel_t_per_day=FUEL * (1 + 0.1 * (DAY > 107)))
    assert kinds(told(case, DOCKED)) == [("fuel_meter", "fuel")]
    assert kinds(told(case, DOCKED, (107, "fuel_change"))) == []


def test_a_new_trade_explains_a_step_in_ground_speed():
    case = changed(sail(300), sog_kn=pl.col("sog_kn") * (1 + 0.05 * (DAY < 155)))
    result = told(case.without(["stw_kn", "current_speed_kn"]), DOCKED, (155, "trade_change"))
    assert alerts(result) == []
    assert on(result, 297)["excess_power_pct"] < 4.5


# What the data already holds


def test_rpm_tells_another_fuel_from_the_hull():
    result = told(by_fuel(sail(240), 0.1 * (DAY > 107)), DOCKED)
    assert kinds(result) == [("unexplained_change", "fuel")]
    assert on(result, 237)["excess_power_high_pct"] < 6


def test_rpm_tells_a_wearing_engine_from_the_hull():
    result = told(by_fuel(sail(500), 0.12 * DAY / 500), DOCKED)
    assert kinds(result) == [("fuel_meter", "fuel")]
    assert on(result, 499)["excess_power_pct"] < 3
    assert on(result, 499)["other_change_pct"] == pytest.approx(12, abs=2)


def test_a_draught_that_did_not_change_in_port_is_doubted():
    stale = {(120, 132): 8.0, (180, 192): 11.0, (240, 252): 8.0}
    case = sail(300, ramp(20, 300, 0.15))
    for days, draught_m in stale.items():
        case = changed(case, where=during(*days), draught_m=draught_m)
    result = told(case, DOCKED)
    assert kinds(result) == [("hull_degraded", "hull")]
    assert result.event_effects.filter(source="detected").is_empty()
    for day in (129, 189, 249):
        assert on(result, day)["excess_power_pct"] == pytest.approx(100 * ramp(20, 300, 0.15)(day), abs=3)


def test_an_anemometer_is_checked_against_the_weather_data_which_then_stands_in():
    case = sail(200)  # in still air, so the anemometer should read her speed
    worn = pl.col("sog_kn") * KNOT_M_S * (1 + 0.8 * (DAY > 100))
    result = told(changed(case, wind_rel_speed_ms=worn, wind_rel_dir_deg=0.0), DOCKED)
    assert kinds(result) == [("anemometer", "anemometer")]
    assert on(result, 95 - 2)["anemometer_error_pct"] == pytest.approx(0, abs=1)
    assert on(result, 199)["anemometer_error_pct"] == pytest.approx(80, abs=3)
    assert on(result, 199)["change_pct"] == pytest.approx(on(told(case, DOCKED), 199)["change_pct"], abs=1)


def test_a_ship_that_never_has_deep_water_is_judged_where_she_sails():
    case, depth_m = sail(200, ramp(20, 200, 0.15)), 26.0  # under three draughts when laden
    log = case.readings
    sailing = {"stw_m_s": log["stw_kn"].to_numpy() * KNOT_M_S, "draught_fore_m": log["draught_m"].to_numpy()}
    shallow, deep = (model().predict(Conditions(**sailing, water_depth_m=d)).shaft_power_w for d in (depth_m, np.nan))
    more = pl.Series(1 + 1.5 * (shallow / np.maximum(deep, 1) - 1)).clip(1)  # half as much again as the model says
    case = changed(case, water_depth_m=depth_m, shaft_power_kw=FUEL / (24 * 180e-6) * more)
    result = told(case.without(["shaft_rpm", "shaft_torque_knm"]), DOCKED)
    assert "shallow_water" not in result.verdicts.filter(during(1, 9))["verdict"]
    assert on(result, 199)["excess_power_pct"] == pytest.approx(15, abs=2.5)

    in_an_approach = changed(sail(20), where=pl.col("time").dt.hour() < 4, water_depth_m=depth_m).assess()
    assert (in_an_approach.verdicts.filter(during(1, 2))["verdict"] == "shallow_water").sum() == 4


# Inspections

HEAVY, CLEAN = {"fouling_rating": 70, "cover_pct": 60}, {"fouling_rating": 0}


@pytest.mark.parametrize("day", [-20, 58.5, 75], ids=["before the data", "in port", "after the data"])
@pytest.mark.parametrize("seen", [HEAVY, {"imo_rating": 4}], ids=str)
def test_heavy_growth_settles_a_ship_that_has_only_a_docking_date(seen, day):
    result = told(sail(70, step(0, 0.35)), (-900, "dry_dock"), (day, "hull_inspection", seen))
    last = result.daily.row(-1, named=True)
    assert (last["reference"], last["reference_day"]) == ("inspection", at(day).date())
    assert holds(last, 35)
    assert kinds(result) == [("hull_degraded", "hull")]


@pytest.mark.parametrize("seen", [CLEAN, {"imo_rating": 0}], ids=str)
@pytest.mark.parametrize("docked", [[(-900, "dry_dock")], []], ids=str)
def test_so_does_a_clean_report(seen, docked):
    last = on(told(sail(70), *docked, (58.5, "hull_inspection", seen)), 69)
    assert (last["reference"], last["inspection"]) == ("inspection", "agrees")
    assert last["excess_power_high_pct"] < 10


def test_slime_on_an_old_coating_raises_no_alert():
    assert alerts(told(sail(70), (-1500, "dry_dock"), (58.5, "hull_inspection", {"imo_rating": 1}))) == []


@pytest.mark.parametrize(("excess", "seen"), [(nothing, HEAVY), (ramp(20, 200, 0.25), CLEAN)], ids=["heavy", "clean"])
def test_a_wrong_report_does_not_overrule_months_of_measurements(excess, seen):
    case = sail(220, excess)
    plain, inspected = told(case, DOCKED), told(case, DOCKED, (202.5, "hull_inspection", seen))
    assert alerts(inspected) == alerts(plain)
    assert on(inspected, 219)["excess_power_pct"] == pytest.approx(on(plain, 219)["excess_power_pct"], abs=0.5)
    assert (on(inspected, 219)["inspection"], on(inspected, 219)["inspected_on"]) == ("disagrees", at(202).date())


def test_divers_can_show_that_an_unexplained_rise_was_the_hull():
    result = told(sail(200, step(100, 0.3)), DOCKED, (142.5, "hull_inspection", HEAVY))
    assert [(kind, bool(cleared)) for kind, _, _, cleared in alerts(result)] == [
        ("unexplained_change", True),
        ("hull_degraded", False),
    ]
    assert on(result, 199)["excess_power_pct"] == pytest.approx(30, abs=5)


def test_zones_count_by_their_area_and_the_propeller_not_at_all():
    def suggested(*zones):
        events = ((58.5, "hull_inspection", {"zone": zone, **seen}) for zone, seen in zones)
        return on(told(sail(60), (-900, "dry_dock"), *events), 59)["inspection_high_pct"]

    shells = {"fouling_rating": 50, "cover_pct": 100}
    whole = suggested((None, shells))
    assert whole == pytest.approx(52, abs=9)  # Schultz's 1,000 µm add 45 % to such a hull's resistance
    others = [("bow", CLEAN), ("flat_bottom", CLEAN), ("stern", CLEAN), ("propeller", shells)]
    assert suggested(("sides", shells), *others) == pytest.approx(0.4 * whole, rel=0.01)
    assert suggested(("propeller", shells)) is None


def test_residuals_show_a_step_on_its_day_and_are_small_otherwise():
    result = sail(110, step(100, 0.15)).assess()
    assert on(result, 100)["residual_pct"] == pytest.approx(15, abs=3)
    assert result.daily.filter(pl.col("day") < at(100).date())["residual_pct"].abs().median() < 1
    assert on(result, 107)["residual_pct"] is None  # in port
