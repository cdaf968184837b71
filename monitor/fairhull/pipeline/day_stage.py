"""The second stage: recalculates the marked blocks, and each ship's days from the first one that they touch."""

from datetime import timedelta

import polars as pl

from fairhull.batch import TIME
from fairhull.messages import EARLIEST_TIME
from fairhull.pipeline import span_math
from fairhull.pipeline.blocks import BLOCK, BLOCK_SCHEMA, evaluate_blocks, make_blocks
from fairhull.pipeline.fouling.assess import assess
from fairhull.pipeline.join import JOINED_FIELDS
from fairhull.pipeline.leg_stage import redo_voyages
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.plan_stage import redo_plans
from fairhull.store import daily, events, frames, pending, spans
from fairhull.store.pending import Stage

_DAYS_PER_STEP = timedelta(days=600)  # summed over ships; bounds a step's time and memory
_SAMPLE_SCHEMA = pl.Schema({"ship": pl.String(), "time": TIME} | dict.fromkeys(JOINED_FIELDS, pl.Float64()))
_MODELLED = [
    *("stw_kn", "draught_m", "measured_power_kw", "fuel_power_kw"),
    *("model_power_kw", "calm_power_kw", "wind_power_kw", "wave_power_kw", "true_wind_speed_ms", "fouling_share"),
]
_STORED_SCHEMA = pl.Schema({**BLOCK_SCHEMA, **dict.fromkeys(_MODELLED, pl.Float32()), "verdict": pl.String()})


def redo(locked: LockedShips, marks: pl.DataFrame, max_rows: int) -> None:
    """Works off about `max_rows` samples' worth of the marks, and leaves the rest marked."""
    plan = _plan(locked, marks)
    ships = plan["ship"].to_list()
    stale = marks.filter(pl.col("ship").is_in(ships), stage=Stage.BLOCKS.value)
    now, later = _cut(locked, span_math.merge(stale), max_rows)
    spans.delete(locked.connection, "blocks", now)
    fresh = make_blocks(spans.select(locked.connection, "samples", _SAMPLE_SCHEMA, now).sort("ship", "time"))

    # While old blocks further on are still to be replaced, assessing the days beyond would be wasted.
    replaced_later = later.join(plan, on="ship").filter(pl.col("since") <= pl.col("last_block_at"))
    waits = pl.col("ship").is_in(replaced_later["ship"].to_list())
    if not fresh.filter(waits).is_empty():
        frames.insert(locked.connection, "blocks", _as_stored(evaluate_blocks(fresh.filter(waits), locked.models)))
    if not plan.filter(~waits).is_empty():
        _assess(locked, plan.filter(~waits), fresh.filter(~waits))
    redo_plans(locked, sorted(set(ships) - set(later["ship"])))  # the others come back
    pending.replace(locked.connection, ships, Stage.BLOCKS, later)
    pending.replace(locked.connection, ships, Stage.DAYS, plan.filter(waits))


def _plan(locked: LockedShips, marks: pl.DataFrame) -> pl.DataFrame:
    """The ships of this step, each with the span of days to assess. It always takes in her last day with blocks."""
    return (
        marks.group_by("ship")
        .agg(pl.col("since").min(), pl.col("until").max())
        .join(daily.last_blocks(locked.connection, locked.ships), on="ship")
        .with_columns(
            since=pl.min_horizontal("since", "last_block_at").dt.truncate("1d"),
            until=pl.max_horizontal("until", "last_block_at"),
        )
        .with_columns(length=pl.col("until") - pl.col("since"))
        .sort("length", "ship")
        .filter(pl.col("length").cum_sum() <= pl.max_horizontal(pl.col("length").first(), _DAYS_PER_STEP))
    )


def _cut(locked: LockedShips, periods: pl.DataFrame, max_rows: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    if periods.is_empty():
        return periods, periods
    beyond = spans.row_after(locked.connection, "samples", periods, max(max_rows // len(periods), 100))
    return span_math.cut(periods, beyond.dt.truncate(BLOCK) + BLOCK)


def _assess(locked: LockedShips, days: pl.DataFrame, fresh: pl.DataFrame) -> None:
    connection, checkpoints = (
        locked.connection,
        daily.checkpoints(locked.connection, days.select("ship", "since", "until")),
    )
    resume_at = (pl.col("day").cast(TIME) + timedelta(days=1)).fill_null(EARLIEST_TIME)
    periods = checkpoints.join(days, on="ship").select("ship", since=resume_at, until="until")
    kept = spans.select(connection, "blocks", _STORED_SCHEMA, periods)
    blocks = evaluate_blocks(pl.concat([kept.select(BLOCK_SCHEMA.names()), fresh]).sort("ship", "time"), locked.models)
    states = dict(checkpoints.select("ship", "state").drop_nulls().iter_rows())
    logged = events.logged(connection, periods["ship"].to_list())
    result = assess(blocks, logged, states, locked.models)

    judged = _as_stored(blocks.join(result.verdicts, on=["ship", "time"], how="left"))
    changed = judged.join(kept, on=["ship", "time", *_MODELLED, "verdict"], how="anti", nulls_equal=True)
    outdated = kept.join(changed, on=["ship", "time"], how="semi").select("ship", since="time", until="time")
    spans.delete(connection, "blocks", outdated)
    frames.insert(connection, "blocks", changed)
    daily.replace_after(connection, checkpoints, result.daily, result.alerts, result.event_effects)
    redo_voyages(locked, periods, judged, logged)


def _as_stored(blocks: pl.DataFrame) -> pl.DataFrame:
    return blocks.select(pl.col(name).cast(kind) for name, kind in _STORED_SCHEMA.items() if name in blocks.columns)
