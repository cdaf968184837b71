import numpy as np
import polars as pl
import pytest

from fairhull_core.stability.roll_period import CannotTellError, natural_period
from tests.support.rolling import at_sea, decay


def answers(records, interval_s):
    found = []
    for record in records:
        try:
            found.append(natural_period(record, interval_s))
        except CannotTellError:
            continue
    return found


def gunnerus(shared, record):
    path = shared / f"data/roll/gunnerus-at-sea/time_series_motion_prediction_data{record}.csv.gz"
    return pl.read_csv(path, columns=["roll"])["roll"].to_numpy()


@pytest.mark.parametrize(("record", "least_answers"), [(1, 6), (2, 1)])
def test_gunnerus_quarter_hours_give_her_period_or_no_answer(shared, record, least_answers):
    roll_deg = gunnerus(shared, record)
    found = answers(roll_deg[:7200].reshape(8, 900), 1.0)
    assert len(found) >= least_answers
    found += answers([roll_deg[start : start + 900] for start in range(30, len(roll_deg) - 900, 60)], 1.0)
    assert all(5.8 <= period.period_s <= 6.6 and period.method == "spectrum" for period in found)


@pytest.mark.parametrize("seconds", [45, 90])
def test_a_real_wave_group_passes_for_a_decay_only_if_she_swings_freely(shared, seconds):
    roll_deg = gunnerus(shared, 1)
    found = answers([roll_deg[start : start + seconds] for start in range(0, 7000, 30)], 1.0)
    assert len(found) <= 2
    assert all(5.8 <= period.period_s <= 6.6 for period in found)


@pytest.mark.parametrize(("period_s", "interval_s"), [(1.3, 0.01), (6.0, 1.0), (14.0, 0.1), (30.0, 2.0)])
@pytest.mark.parametrize("damping", [0.005, 0.03, 0.07])
def test_a_planted_decay_is_recovered(period_s, interval_s, damping):
    found = natural_period(decay(period_s, interval_s, damping=damping), interval_s)
    assert found.method == "decay"
    assert found.period_s == pytest.approx(period_s, rel=0.003)


@pytest.mark.parametrize("record", [decay(10, 0.5), at_sea(10, 13)], ids=["decay", "at sea"])
def test_gaps_and_a_glitch_do_not_move_the_period(record):
    damaged = record.copy()
    damaged[::37], damaged[150:158], damaged[200] = np.nan, np.nan, 89
    assert natural_period(damaged, 0.5).period_s == pytest.approx(natural_period(record, 0.5).period_s, rel=0.01)


def test_the_interval_holds_the_truth_in_seas_that_reach_her_period():
    errors = [
        np.log(found.period_s / period_s) / found.relative_error
        for period_s, wave_period_s in [(6, 8), (6, 13), (10, 10), (10, 16), (14, 16)]
        for found in answers([at_sea(period_s, wave_period_s, seed=seed) for seed in range(20)], 0.5)
    ]
    assert len(errors) > 80
    assert np.mean(np.abs(errors) < 1.96) >= 0.95


def test_a_long_swell_never_makes_a_stiff_ship_look_tender():
    records = [at_sea(7, swell_s, 0.08, peakedness=10, seed=swell_s) for swell_s in range(9, 22)]
    assert max(found.period_s for found in answers(records, 0.5)) < 7.5


def test_a_short_wind_sea_is_not_taken_for_her_period():
    assert answers([at_sea(22, 7, peakedness=1, seed=seed) for seed in range(20)], 0.5) == []


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (np.full(900, 1.5), "frozen"),
        (np.arange(10.0), "too short"),
        (np.full(900, np.nan), "too short"),
        (at_sea(10, 13)[:300], "too short"),
        (at_sea(10, 13) / 200, "too little"),
        (np.where(np.arange(1800) < 900, at_sea(10, 13), np.nan), "missing"),
        (np.random.default_rng(0).normal(0, 1, 1800), "noise|more than one period"),
        (np.sin(np.arange(1800) / 2) + 1.4 * np.sin(np.arange(1800) / 3), "more than one period"),
        (np.where(np.arange(900) == 5, 3.0, 0.0), "frozen|noise"),
        (decay(0.9, 0.5, cycles=60), "too far apart|noise"),
        (np.linspace(0, 5, 900), "noise|too little|too short|more than one"),
    ],
)
def test_a_record_that_cannot_tell_says_why(record, reason):
    with pytest.raises(CannotTellError, match=reason):
        natural_period(record, 0.5)
