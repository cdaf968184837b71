"""Results are causal, and do not depend on how the work was cut up."""

import json
from datetime import UTC, datetime, time, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.validate_condition import NO_EVENTS, START, simulated_case
from fairhull.errors import FairhullError
from fairhull.pipeline.blocks import evaluate_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import assess
from fairhull_sim import simulate_fleet

SCENARIOS = ["unlogged", "dry-dock", "log-frozen", "silent"]
TABLES = ["daily", "verdicts", "alerts", "event_effects"]


@pytest.fixture(scope="module")
def fleet():
    cases = [
        simulated_case(voyage, 3600) for voyage in simulate_fleet(4, seed=5, start=START, days=220, scenarios=SCENARIOS)
    ]
    models = Models([case.ship for case in cases])
    blocks, events = pl.concat(case.blocks(models) for case in cases), pl.concat(case.events for case in cases)
    whole = assess(blocks, events, {}, models)
    assert set(whole.event_effects["source"]) == {"logged", "detected"}
    assert whole.alerts["cleared_at"].count() >= 3
    return blocks, events, models, whole


def same(left, right):
    assert_frame_equal(left, right, check_exact=True, check_row_order=False)


def test_resuming_every_few_days_gives_exactly_one_pass(fleet):
    blocks, events, models, whole = fleet
    daily, alerts, effects = whole.daily.clear(), whole.alerts.clear(), whole.event_effects.clear()
    for day in range(0, 220, 3):
        since = START + timedelta(days=day)
        daily = daily.filter(pl.col("day") < since.date())
        states = dict(daily.sort("day").group_by("ship").agg(pl.col("state").last()).iter_rows())
        # Half a day too many, so that each step has a partial day to do again.
        part = blocks.filter(pl.col("time").is_between(since, since + timedelta(days=3.5), closed="left"))
        result, others = assess(part, events, states, models), ~pl.col("ship").is_in(part["ship"].unique().to_list())
        daily = pl.concat([daily, result.daily])
        alerts = pl.concat([alerts.filter(others | (pl.col("cleared_at") < since)), result.alerts])
        effects = pl.concat([effects.filter(others | (pl.col("final_on") < since.date())), result.event_effects])
    same(daily, whole.daily)
    same(alerts, whole.alerts)
    same(effects, whole.event_effects)


@pytest.mark.parametrize("days", [0.3, 47.6, 165.1])
def test_cutting_the_log_short_changes_no_earlier_day(fleet, days):
    blocks, events, models, whole = fleet
    cut = START + timedelta(days=days)
    short = assess(blocks.filter(pl.col("time") < cut), events.filter(pl.col("time") < cut), {}, models)
    midnight = datetime.combine(cut.date(), time(), UTC)
    same(*(result.daily.filter(pl.col("day") < cut.date()) for result in (short, whole)))
    same(*(result.verdicts.filter(pl.col("time") < midnight) for result in (short, whole)))
    assert short.daily["day"].max() == cut.date()


def test_a_ship_alone_gets_what_she_gets_in_company(fleet):
    blocks, events, models, whole = fleet
    ship = list(models.ships.values())[1]
    own = Models([ship])
    alone = assess(evaluate_blocks(blocks.filter(ship=ship.id), own), events, {}, own)
    for table in TABLES:
        same(getattr(alone, table), getattr(whole, table).filter(ship=ship.id))


def test_the_checkpoint_is_small_strict_json(fleet):
    states = fleet[3].daily["state"]
    assert states.str.len_bytes().max() < 14_000
    for state in states:
        json.loads(state, parse_constant=pytest.fail)


def test_a_checkpoint_of_another_version_is_refused(fleet):
    blocks, events, models, _ = fleet
    with pytest.raises(FairhullError, match="fairhull recompute"):
        assess(blocks[:5], events, {blocks["ship"][0]: '{"version": 0}'}, models)


def test_no_blocks_give_no_rows(fleet):
    blocks, _, models, whole = fleet
    nothing = assess(evaluate_blocks(blocks.clear(), models), NO_EVENTS, {}, models)
    for table in TABLES:
        same(getattr(nothing, table), getattr(whole, table).clear())
