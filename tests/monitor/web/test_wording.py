"""What the page says of a ship, and how it writes numbers."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from fairhull.web import charts, words
from fairhull.web.speed_power import normalise
from fairhull.web.standing import costs_per_day, judge, rank

NOW = datetime(2025, 3, 10, 12, tzinfo=UTC)


def status(ship="a", excess=0.0, alerts=(), seen=NOW, currency="USD", reference="dry dock"):
    figures = dict.fromkeys(["excess_power_pct", "excess_power_low_pct"])
    if excess is not None:
        figures = {"excess_power_pct": excess, "excess_power_low_pct": excess - 3}
        figures |= {"extra_cost_per_day": 100 * excess, "extra_cost_low_per_day": 1, "extra_cost_high_per_day": 5000}
    limits = {"reference": reference, "hull_degraded_pct": 5, "alert_limits": {"silence_hours": 120}}
    return {"ship": ship, "open_alerts": list(alerts), "last_seen_at": seen, "currency": currency} | figures | limits


def test_ships_are_ranked_by_what_needs_doing():
    ships = [
        status("new", None),
        status("fine", 2),
        status("early", 6),
        status("log", 0, ["speed_log_drift"]),
        status("foul", 12, ["hull_degraded"]),
        status("fouler", 20, ["sensor_frozen", "hull_degraded"]),
    ]
    assert [(one.status["ship"], one.badges[0].text, one.needs_attention) for one in rank(ships, NOW, NOW)] == [
        ("fouler", "Hull degraded", True),
        ("foul", "Hull degraded", True),
        ("log", "Speed log drift", True),
        ("early", "Watch the hull", False),
        ("fine", "No alert", False),
        ("new", "Not enough data", False),
    ]


def test_a_hull_whose_state_is_unknown_is_not_shown_as_good():
    unknown = [status(excess=1, reference="start of data"), status(excess=18) | {"excess_power_low_pct": -2}]
    badges = [judge(one, NOW, NOW).badges[0] for one in unknown]
    assert [(badge.tone.name, badge.text) for badge in badges] == [
        ("unknown", "No change"),
        ("unknown", "May be fouled"),
    ]


def test_a_ship_is_silent_only_while_others_report():
    quiet = status(seen=NOW - timedelta(days=400))
    assert judge(quiet, NOW, NOW).badges[0].text == "Silent"
    assert judge(quiet, NOW - timedelta(days=100), NOW).badges[0].text == "No alert"


def test_costs_leave_out_noise_and_keep_currencies_apart():
    ships = [status("a", 10), status("b", 20), status("c", 2), status("d", 8, currency="EUR"), status("e", None)]
    assert costs_per_day(rank(ships, NOW, NOW)) == {"USD": [3000, 2, 10_000], "EUR": [800, 1, 5000]}


def test_numbers_claim_no_more_than_is_known():
    assert [words.rough(value) for value in (None, 0, 0.0004, 0.456, 9.96, 12_345, -1234)] == [
        *("–", "0", "0.00", "0.46", "10", "12,000", "−1,200")
    ]
    assert [words.signed(value) for value in (None, 0.04, -0.04, 1.26, -3)] == ["–", "0.0", "0.0", "+1.3", "−3.0"]


def test_ages_suit_live_data_and_history():
    ages = [words.age(NOW - timedelta(hours=hours), NOW) for hours in (0, 0.5, 30, 72, 24 * 40)]
    assert ages == ["just now", "30 min ago", "30 h ago", "3 days ago", "29 Jan 2025"]


def test_a_gap_in_the_data_is_a_gap_in_the_line():
    minutes = (0, 10, 20, 30, 600, 610)
    rows = [{"time": NOW + timedelta(minutes=minute), "measured_kw": 5, "expected_kw": None} for minute in minutes]
    (measured,) = charts.power(rows, "Measured", "Expected")["data"]
    assert measured["y"] == [5, 5, 5, 5, None, 5, 5]


def test_speed_and_power_are_freed_of_weather_draught_and_log_drift():
    rng = np.random.default_rng(0)
    rows = []
    for true_kn, draught_m, calm_share in zip(
        rng.uniform(9, 15, 80), [7, 11] * 40, rng.uniform(0.6, 1, 80), strict=True
    ):
        per_kn3 = 3 * np.exp((draught_m - 11) / 15) / calm_share
        powers = {"measured_kw": 1.1 * per_kn3 * true_kn**3, "expected_kw": per_kn3 * true_kn**3}
        conditions = {"draught_m": draught_m, "calm_share": calm_share, "wind_share": 0}
        rows.append({"time": NOW, "stw_kn": 0.96 * true_kn, "log_error_pct": -4} | conditions | powers)
    points = normalise(rows)
    assert points.draught_m == 11
    assert points.curve_power_kw == pytest.approx(3 * points.curve_speed_kn**3)
    assert points.power_kw == pytest.approx(3.3 * points.speed_kn**3)
    assert normalise(rows[:5]) is None
