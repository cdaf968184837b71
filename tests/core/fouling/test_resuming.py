"""Results are causal, and do not depend on how the work was cut up."""

import json
from datetime import UTC, datetime, time, timedelta

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.hull.cases import NO_EVENTS, START, simulated_case
from fairhull.errors import FairhullError
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import assess
from fairhull_sim import simulate_fleet

SCENARIOS = ["unlogged", "dry-dock", "log-frozen", "joins-fouled", "silent"]
TABLES = ["daily", "verdicts", "alerts", "event_effects"]


@pytest.fixture(scope="module")
def fleet():
    cases = [
        simulated_case(voyage, 3600) for voyage in simulate_fleet(5, seed=6, start=START, days=220, scenarios=SCENARIOS)
    ]
    models = Models([case.ship for case in cases])
    blocks, events = pl.concat(case.blocks() for case in cases), pl.concat(case.events for case in cases)
    whole = assess(blocks, events, {}, models)
    assert set(whole.event_effects["source"]) == {"logged", "detected"}
    assert whole.alerts["cleared_at"].count() >= 3
    return blocks, events, models, whole


def same(left, right):
    assert_frame_equal(
        left.drop("state", strict=False), right.drop("state", strict=False), check_exact=True, check_row_order=False
    )


def test_resuming_from_any_checkpoint_gives_exactly_one_pass(fleet):
    blocks, events, models, whole = fleet
    kept = whole.daily.filter(pl.col("state") != "")
    assert len(kept) > 30
    for ship, day, state in kept.select("ship", "day", "state").rows()[::3]:
        since = datetime.combine(day + timedelta(days=1), time(), UTC)
        result = assess(blocks.filter(pl.col("time") >= since, ship=ship), events, {ship: state}, models)
        same(result.daily, whole.daily.filter(pl.col("day") > day, ship=ship))
        same(result.alerts, whole.alerts.filter((pl.col("cleared_at") >= since).fill_null(True), ship=ship))
        still_open = (pl.col("final_on") > day).fill_null(True)
        same(result.event_effects, whole.event_effects.filter(still_open, ship=ship))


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
    alone = assess(blocks.filter(ship=ship.id), events, {}, own)
    for table in TABLES:
        same(getattr(alone, table), getattr(whole, table).filter(ship=ship.id))


def test_the_checkpoints_are_few_and_strict_json(fleet):
    states = fleet[3].daily["state"]
    assert states.str.len_bytes().mean() < 5000
    for state in states.filter(states != ""):
        json.loads(state, parse_constant=pytest.fail)


def test_a_checkpoint_of_another_version_is_refused(fleet):
    blocks, events, models, _ = fleet
    with pytest.raises(FairhullError, match="fairhull recompute"):
        assess(blocks[:5], events, {blocks["ship"][0]: '{"version": 0}'}, models)


def test_no_blocks_give_no_rows(fleet):
    blocks, _, models, whole = fleet
    nothing = assess(blocks.clear(), NO_EVENTS, {}, models)
    for table in TABLES:
        same(getattr(nothing, table), getattr(whole, table).clear())
