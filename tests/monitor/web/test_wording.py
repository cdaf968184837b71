"""How the page writes numbers and scales its charts."""

import re
from datetime import UTC, date, datetime, timedelta

import pytest

from fairhull import words
from fairhull.pipeline import plan_stage
from fairhull.web import charts
from fairhull.web.charts import sparkline
from fairhull_core.decisions.cleaning_plan import Plan, Reason
from fairhull_core.fouling.normal import Interval
from tests.support.paths import ROOT

NOW = datetime(2025, 3, 10, 12, tzinfo=UTC)


def test_numbers_claim_no_more_than_is_known():
    assert [words.rough(value) for value in (None, 0, 0.0004, 0.456, 9.96, 12_345, -1234)] == [
        *("–", "0", "0.00", "0.46", "10", "12,000", "−1,200")
    ]
    assert [words.rough(value).split() for value in (999_000, -23_400_000)] == [["1.0", "M"], ["−23", "M"]]
    assert [words.signed(value) for value in (None, 0.04, -0.04, 1.26, -3)] == ["–", "0.0", "0.0", "+1.3", "−3.0"]


def test_one_of_a_thing_is_not_plural_and_no_template_writes_its_own_unit():
    assert [words.count(hours, "hour") for hours in (None, 0, 1.4, 1.6)] == ["–", "0 hours", "1 hour", "2 hours"]
    templates = (ROOT / "monitor/fairhull/web/templates").glob("*.html")
    assert [path.name for path in templates if re.search(r"number }} hours", path.read_text("utf-8"))] == []


def test_at_least_and_up_to_are_rounded_so_that_they_stay_true():
    def said(reason):
        return plan_stage.reason(Plan(reason, None, None, 2, excess=Interval(0.14, 0.098, 0.182)))

    assert "at least 9 %" in said(Reason.PAYS_NOW)
    assert "up to 19 %" in said(Reason.TOO_UNCERTAIN)


def test_ages_suit_live_data_and_history():
    ages = [words.age(NOW - timedelta(hours=hours), NOW) for hours in (0, 0.5, 30, 72, 24 * 40)]
    assert ages == ["just now", "30 min ago", "30 h ago", "3 days ago", "29 Jan 2025"]


def test_a_period_repeats_no_month_or_year():
    ends = [date(2025, 3, 3), date(2025, 3, 9), date(2025, 4, 3), date(2026, 3, 3)]
    assert [words.period(ends[0], end) for end in ends] == [
        *("3 Mar 2025", "3 to 9 Mar 2025", "3 Mar to 3 Apr 2025", "3 Mar 2025 to 3 Mar 2026")
    ]


def power_chart(values_kw):
    times = (NOW + timedelta(hours=hour) for hour in range(len(values_kw)))
    rows = [{"time": time, "measured_kw": kw, "expected_kw": None} for time, kw in zip(times, values_kw, strict=True)]
    return charts.power(rows, "Measured", "Expected")


@pytest.mark.parametrize(("length", "spikes"), [(12, 1), (30, 2), (432, 6)])
def test_a_spike_runs_off_the_scale_and_is_marked(length, spikes):
    values_kw = [5000 + 100 * (place % 5) for place in range(length)]
    values_kw[-spikes:] = [99_000] * spikes
    figure = power_chart(values_kw)
    assert 5400 <= figure["layout"]["yaxis"]["range"][1] < 6500
    assert figure["data"][-1]["customdata"] == [99_000] * spikes


@pytest.mark.parametrize("values_kw", [[0] * 430 + [4000, 8000], [2000] * 400 + [8000] * 30, [8000]])
def test_a_departure_or_a_change_of_speed_is_no_spike(values_kw):
    assert power_chart(values_kw)["layout"]["yaxis"]["range"][1] >= 8000


def test_one_wild_day_flattens_no_daily_chart():
    days = []
    for number in range(40):
        pct, reach = (300, 400) if number == 7 else (number / 4, 2)
        row = {"excess_power_pct": pct, "excess_power_low_pct": pct - reach, "excess_power_high_pct": pct + reach}
        row |= {"iso_performance_value_pct": -pct, "fuel_t": pct + 1, "proven_fouling_fuel_t": None}
        days.append(row | {"day": NOW.date() + timedelta(days=number)})
    for figure in (charts.hull_trend(days, [], [], 5), charts.iso_performance(days), charts.daily_fuel(days)):
        low, high = figure["layout"]["yaxis"]["range"]
        assert 9.75 < high - low < 20
        assert figure["data"][-1]["x"] == ["2025-03-17"]


def test_a_very_fouled_ship_stays_inside_her_sparkline():
    trend = [{"day": -5, "pct": 90, "low_pct": 80, "high_pct": 100}]
    assert 0 < float(sparkline(trend, 5).line.split(",")[1]) < 5


def test_a_gap_in_the_data_is_a_gap_in_the_line():
    minutes = (0, 10, 20, 30, 600, 610)
    rows = [{"time": NOW + timedelta(minutes=minute), "measured_kw": 5, "expected_kw": None} for minute in minutes]
    (measured,) = charts.power(rows, "Measured", "Expected")["data"]
    assert measured["y"] == [5, 5, 5, 5, None, 5, 5]
