"""The stages that turn stored readings into results, in their order.

A stage is given spans of (ship, since, until) that are out of date: its own marks in `pending`, and all that the stage
before it has just changed. It returns what it has changed itself. So work can start at any stage, and always runs on to
the last in the same transaction. GM from roll records rests on none of them, and is made beside them.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import timedelta
from typing import NamedTuple

import polars as pl

from fairhull.pipeline import estimate_stage, leg_stage, money_stage, plan_stage, sample_stage, span_math, trade
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.stability import redo_stability
from fairhull.pipeline.step import Step
from fairhull.store import daily, pending, verdicts
from fairhull.store.pending import Stage


class Work(NamedTuple):
    stage: Stage
    redo: Callable[[Step, pl.DataFrame], pl.DataFrame]
    reads: str
    writes: str
    settings: Collection[str] = ()
    """The keys of a ship that no earlier stage reads. A key that no stage lists is a particular, or only a label."""


def _redo_samples(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    sample_stage.redo(step.locked, outdated, step.max_rows)
    return span_math.NO_SPANS  # it marks the blocks, as it does for new readings, since those may wait


def _redo_verdicts(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    verdicts.redo(step.locked.connection, outdated["ship"].unique().to_list())
    return outdated


STAGES = (
    Work(
        Stage.SAMPLES,
        _redo_samples,
        reads="readings, and the ship's particulars",
        writes="samples: the joined readings, with model power",
    ),
    Work(
        Stage.BLOCKS,
        estimate_stage.redo_blocks,
        reads="samples",
        writes="blocks: means of ten minutes",
    ),
    Work(
        Stage.ESTIMATE,
        estimate_stage.redo_estimate,
        reads="blocks, events, and its own checkpoint in daily",
        writes="daily, alerts, event_effects, and which blocks it used",
        settings=["alerts"],
    ),
    Work(
        Stage.LEGS,
        leg_stage.redo,
        reads="blocks, daily, events",
        writes="legs in tonnes and miles, cii_years, and the alert long_idle",
        settings=["voyages", "auxiliaries", "gross_tonnage", "cii_type"],
    ),
    Work(
        Stage.TRADE,
        trade.redo,
        reads="legs, port calls and other events, prices, and for a charter the blocks of its passages",
        writes="stops, carbon by voyage and year, and each chartered passage with its periods",
        settings=["carbon", "charters", "costs", "prices"],
    ),
    Work(
        Stage.MONEY,
        money_stage.redo,
        reads="the tonnes in legs and daily, and the price of each day",
        writes="the money in legs and daily, and the cost to date in upkeep",
    ),
    Work(
        Stage.PLANS,
        plan_stage.redo,
        reads="daily, legs, events and their effects, alerts, and the price of the last day",
        writes="plans, with the forecast and the speed and fuel table; event_savings; docking cycles and coatings",
        settings=["next_dry_dock", "left_fleet"],
    ),
    Work(
        Stage.VERDICT,
        _redo_verdicts,
        reads="the last day, the plan, the cost to date, and the open alerts",
        writes="verdicts: each finding and sentence, as verdict.py decides them; questions, from questions.py",
    ),
)
SETTINGS = {key for work in STAGES for key in work.settings}

_DAYS_PER_STEP = timedelta(days=600)  # summed over ships; bounds a step's time and memory


def first_outdated(changed_keys: Collection[str]) -> Stage | None:
    """Where work must start after these settings of a ship have changed."""
    return next((work.stage for work in STAGES if any(key in changed_keys for key in work.settings)), None)


def settle(locked: LockedShips, ships: list[str], max_rows: int, older_than_s: float) -> None:
    """One bounded step towards complete results. The blocks of new samples may wait `older_than_s`."""
    connection, step = locked.connection, Step(locked, max_rows)
    if len(marks := pending.marks(connection, ships, Stage.ROLLS, Stage.SAMPLES)):
        if len(rolls := marks.filter(stage=Stage.ROLLS.value)):
            redo_stability(connection, [locked.models.ships[ship] for ship in rolls["ship"].unique()])
        _run(step, STAGES[:1], marks)
        unfinished = set(pending.marks(connection, ships, Stage.SAMPLES)["ship"])
        ships = [ship for ship in ships if ship not in unfinished]
    ready = pending.due(connection, ships, older_than_s) if older_than_s else ships
    if len(marks := pending.marks(connection, ready, *(work.stage for work in STAGES[1:]))):
        step.last_blocks = daily.last_blocks(connection, ready)
        _run(step, STAGES[1:], marks.filter(pl.col("ship").is_in(_within_budget(marks, step.last_blocks))))


def _run(step: Step, stages: Sequence[Work], marks: pl.DataFrame) -> None:
    pending.clear(step.locked.connection, marks["ship"].unique().to_list(), *(work.stage for work in stages))
    changed = span_math.NO_SPANS
    for work in stages:
        outdated = pl.concat([changed, marks.filter(stage=work.stage.value).drop("stage")])
        changed = outdated if outdated.is_empty() else work.redo(step, outdated)


def _within_budget(marks: pl.DataFrame, last_blocks: pl.DataFrame) -> list[str]:
    """The ships with the fewest days of blocks to go through, and always at least one."""
    reads_blocks, last = ~pl.col("stage").is_in(pending.QUICK_STAGES), "last_block_at"
    days = pl.max_horizontal("until", last) - pl.min_horizontal("since", last).dt.truncate("1d")
    chosen = (
        marks.group_by("ship")
        .agg(pl.col("since").filter(reads_blocks).min(), pl.col("until").filter(reads_blocks).max())
        .join(last_blocks, on="ship")
        .select("ship", length=days.fill_null(timedelta(0)))
        .sort("length", "ship")
        .filter(pl.col("length").cum_sum() <= pl.max_horizontal(pl.col("length").first(), _DAYS_PER_STEP))
    )
    return chosen["ship"].to_list()
