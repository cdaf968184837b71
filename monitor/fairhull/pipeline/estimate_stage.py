"""The stages `blocks` and `estimate`: means of ten minutes, and each ship's days from the first that they touch."""

from datetime import timedelta

import polars as pl

from fairhull.batch import TIME
from fairhull.messages import EARLIEST_TIME
from fairhull.pipeline import span_math
from fairhull.pipeline.blocks import BLOCK, BLOCK_SCHEMA, evaluate_blocks, make_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import assess
from fairhull.pipeline.join import JOINED_FIELDS
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.sources import SOURCE_SCHEMA, with_sources
from fairhull.pipeline.step import Step
from fairhull.store import daily, frames, spans
from fairhull.store.pending import Stage

_SAMPLE_SCHEMA = pl.Schema(
    {"ship": pl.String(), "time": TIME} | dict.fromkeys(JOINED_FIELDS, pl.Float64()) | SOURCE_SCHEMA
)
_MODELLED = [
    *("stw_kn", "draught_m", "measured_power_kw", "fuel_power_kw"),
    *("model_power_kw", "calm_power_kw", "wind_power_kw", "wave_power_kw", "true_wind_speed_ms", "fouling_share"),
]
_NEW_BLOCK_SCHEMA = pl.Schema(BLOCK_SCHEMA | SOURCE_SCHEMA)
STORED_BLOCK_SCHEMA = pl.Schema({**_NEW_BLOCK_SCHEMA, **dict.fromkeys(_MODELLED, pl.Float32()), "verdict": pl.String()})


def redo_blocks(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    connection = step.locked.connection
    now, later = _cut(step.locked, span_math.merge(outdated), 4 * step.max_rows)  # far quicker to read than to make
    step.leave(Stage.BLOCKS, later)
    spans.delete(connection, "blocks", now)
    samples = spans.select(connection, "samples", _SAMPLE_SCHEMA, now).sort("ship", "time")
    step.new_blocks = with_sources(make_blocks(samples), samples)
    return now


def redo_estimate(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    """It always takes in each ship's last day with blocks."""
    days = (
        outdated.group_by("ship")
        .agg(pl.col("since").min(), pl.col("until").max())
        .join(step.last_blocks, on="ship")
        .select(
            "ship",
            since=pl.min_horizontal("since", "last_block_at").dt.truncate("1d"),
            until=pl.max_horizontal("until", "last_block_at"),
        )
    )
    fresh = _NEW_BLOCK_SCHEMA.to_frame() if step.new_blocks is None else step.new_blocks
    # While old blocks further on are still to be replaced, assessing the days beyond would be wasted.
    left = step.left(Stage.BLOCKS).join(step.last_blocks, on="ship")
    waits = pl.col("ship").is_in(left.filter(pl.col("since") <= pl.col("last_block_at"))["ship"].to_list())
    step.leave(Stage.ESTIMATE, days.filter(waits))
    if len(unjudged := fresh.filter(waits)):
        frames.insert(step.locked.connection, "blocks", _as_stored(_evaluated(unjudged, step.locked.models)))
    if len(days := days.filter(~waits)):
        step.judged_spans, step.judged_blocks = _assess(step, days, fresh.filter(~waits))
    return step.judged_spans


def _cut(locked: LockedShips, periods: pl.DataFrame, max_rows: int) -> tuple[pl.DataFrame, pl.DataFrame]:
    if periods.is_empty():
        return periods, periods
    beyond = spans.row_after(locked.connection, "samples", periods, max(max_rows // len(periods), 100))
    return span_math.cut(periods, beyond.dt.truncate(BLOCK) + BLOCK)


def _assess(step: Step, days: pl.DataFrame, fresh: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Returns the spans that it went through, each from a checkpoint on, and their blocks."""
    locked, connection = step.locked, step.locked.connection
    checkpoints = daily.checkpoints(connection, days)
    resume_at = (pl.col("day").cast(TIME) + timedelta(days=1)).fill_null(EARLIEST_TIME)
    periods = checkpoints.join(days, on="ship").select("ship", since=resume_at, until="until")
    kept = spans.select(connection, "blocks", STORED_BLOCK_SCHEMA, periods)
    blocks = _evaluated(pl.concat([kept.select(fresh.columns), fresh]).sort("ship", "time"), locked.models)
    states = dict(checkpoints.select("ship", "state").drop_nulls().iter_rows())
    result = assess(blocks, step.events(periods["ship"].to_list()), states, locked.models)

    judged = _as_stored(blocks.join(result.verdicts, on=["ship", "time"], how="left"))
    changed = judged.join(kept, on=["ship", "time", *_MODELLED, "verdict"], how="anti", nulls_equal=True)
    outdated = kept.join(changed, on=["ship", "time"], how="semi").select("ship", since="time", until="time")
    spans.delete(connection, "blocks", outdated)
    frames.insert(connection, "blocks", changed)
    daily.replace_after(connection, checkpoints, result.daily, result.alerts, result.event_effects)
    return periods, judged


def _evaluated(blocks: pl.DataFrame, models: Models) -> pl.DataFrame:
    return evaluate_blocks(blocks, models).hstack(blocks.select(SOURCE_SCHEMA.names()))


def _as_stored(blocks: pl.DataFrame) -> pl.DataFrame:
    return blocks.select(
        pl.col(name).cast(kind) for name, kind in STORED_BLOCK_SCHEMA.items() if name in blocks.columns
    )
