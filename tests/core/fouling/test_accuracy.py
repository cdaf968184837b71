"""The targets for accuracy, on ships that do not obey the monitor's model."""

from datetime import UTC, datetime
from operator import itemgetter

import numpy as np
import polars as pl
import pytest

from benchmarks.hull import cases
from benchmarks.hull.cases import KINDS
from benchmarks.hull.scores import accuracy, alerts, known
from benchmarks.validate_condition import clean_scores, practice_scores, scored, scores_of_kind

# The largest mean error, and mean half width of the interval, in points.
TARGETS = dict(zip(KINDS, [(1.5, 4.5), (4, 10), (12, 25), (4.5, 11), (3.5, 8.5)], strict=True))


def assert_targets(kind, scores, slack=1.0):
    figures, told = accuracy(scores), alerts(scores)
    assert figures["error"] <= slack * TARGETS[kind][0], figures
    assert figures["half width"] <= slack * TARGETS[kind][1], figures
    assert figures["covered %"] >= 100 - slack * 10, figures
    assert told["false alerts"] == told["false clearings"] == 0, told
    if kind == "joins with trial curves":
        assert (told["latest at joining"] or 0) <= 30


SMALL_FLEET = {
    "full instruments, clean at the start": ("steady", "clean", "cleaned"),
    "joins with trial curves": ("joins-fouled",),
    "noon reports": ("steady", "clean"),
}


def small_fleet(seed):
    """A year of six ships, each with its kind's targets."""
    for place, (kind, stories) in enumerate(SMALL_FLEET.items()):
        ships = cases.simulated(KINDS[kind]._replace(stories=stories), len(stories), 10 * seed + place, days=365)
        yield from ((one, TARGETS[kind]) for one in scored(ships))


def test_a_small_fleet_on_three_seeds():
    """The limits leave room for chance: 99 % of all sets of three from the seeds 1 to 24 keep within each of them."""
    fleet = [ship for seed in (1, 2, 3) for ship in small_fleet(seed)]
    scores = [one for one, _ in fleet]
    error, half_width = np.mean(
        [np.divide(itemgetter("error", "half width")(accuracy([one])), targets) for one, targets in fleet], axis=0
    )
    assert error <= 1.8
    assert half_width <= 1.1
    assert accuracy(scores)["covered %"] >= 80
    told = alerts(scores)
    assert told["false alerts"] + told["false clearings"] + told["false cleanings"] <= 1, told
    delays = known(scores, "alert_delay") + known(scores, "joining_delay")
    assert len(delays) >= 6
    assert np.isfinite(delays).mean() >= 0.8


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_a_few_simulated_ships(kind):
    """So few ships scatter by about a third around the mean of many, which the next test holds to the targets."""
    assert_targets(kind, scored(cases.simulated(KINDS[kind], 5, seed=3, days=450)), slack=1.5)


@pytest.mark.long
@pytest.mark.timeout(1800)
@pytest.mark.parametrize("kind", KINDS)
def test_simulated_ships_that_were_not_tuned_on(kind, request):
    scores = scores_of_kind(kind)
    if kind == "joins with trial curves":
        assert_targets(kind, scores, slack=1.01)
        reason = "it misses its targets, with an error of 4.02 points and a half width of 10.02"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert_targets(kind, scores)


@pytest.mark.long
@pytest.mark.timeout(1800)
def test_no_hull_alert_in_300_clean_ship_years():
    scores = clean_scores()
    assert sum(known(scores, "clean_years")) >= 300
    assert [one.ship for one in scores if one.false_alert] == []


def test_practice_lives(shared):
    for kind, scores in practice_scores(shared).items():
        assert_targets(kind, scores)


def test_practice_fleet(shared):
    scores = scored(cases.practice(shared / "data/practice-fleet"))
    assert_targets("full instruments, clean at the start", scores)
    told = alerts(scores)
    assert told["false cleanings"] == told["missed cleanings"] == 0
    assert told["latest alert"] <= 10
    delays = {one.ship: one.clearing_delay for one in scores}
    assert delays["cleaned"] <= 10
    assert delays["unlogged"] <= 15  # it must first be told from an odd passage
    assert {one.ship: one.alert_kinds for one in scores} == {
        "clean": set(),
        "steady": {"hull_degraded"},
        "idle": {"hull_degraded"},
        "cleaned": {"hull_degraded"},
        "unlogged": {"hull_degraded"},
        "log-drift": {"speed_log_drift"},
        "log-frozen": {"sensor_frozen"},
        "fouled-drift": {"hull_degraded", "speed_log_drift"},
    }


def test_the_real_gas_carrier_raises_no_hull_alert_until_a_ramp_is_planted(shared):
    real = cases.gas_carrier(shared)
    result = real.assess()
    assert "hull_degraded" not in result.alerts["kind"]
    assert result.event_effects.is_empty()
    assert result.daily["excess_power_pct"].count() > 400
    assert set(result.daily["power_source"].drop_nulls()) == {"fuel"}

    fouled, ramp_pct = cases.with_fuel_ramp(real, as_fouling=True)
    thirsty, _ = cases.with_fuel_ramp(real, as_fouling=False)
    unramped_pct = result.daily["excess_power_pct"][-1]
    for ramped in (fouled, thirsty.without(["shaft_rpm"])):
        result = ramped.assess()
        assert "hull_degraded" in result.alerts["kind"]
        assert result.daily["excess_power_pct"][-1] - unramped_pct == pytest.approx(ramp_pct, abs=5)

    # More fuel at the same rpm and speed is found too, but it is not the hull.
    found = thirsty.assess().alerts.filter(pl.col("kind").is_in(["hull_degraded", "unexplained_change", "fuel_meter"]))
    assert set(found["subject"]) == {"fuel"}


def test_the_real_ship_without_weather_is_not_priced_and_her_frozen_days_are_left_out(shared):
    result = cases.ship_without_weather(shared).assess()
    frozen = pl.col("time").is_between(datetime(2018, 12, 26, 11, tzinfo=UTC), datetime(2018, 12, 28, 20, tzinfo=UTC))
    assert set(result.verdicts.filter(frozen)["verdict"]) == {"frozen_sensor"}
    assert ("sensor_frozen", "all_sensors") in result.alerts.select("kind", "subject").rows()
    stale = pl.col("time").is_between(datetime(2018, 12, 8, 13, tzinfo=UTC), datetime(2018, 12, 9, 12, tzinfo=UTC))
    assert (result.verdicts.filter(stale)["verdict"] == "used").mean() < 0.1  # live and frozen rows in turn
    assert result.daily["excess_power_low_pct"].max() < 0
    assert "hull_degraded" not in result.alerts["kind"]
