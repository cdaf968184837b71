"""The first stage: stores readings, and makes or corrects the samples that they bear on."""

from datetime import timedelta

import polars as pl

from fairhull.intake import fuels
from fairhull.intake.rows import without_mixed_means
from fairhull.pipeline import join_window, revisions, span_math, undoing
from fairhull.pipeline.blocks import BLOCK
from fairhull.pipeline.expected import MODEL_FIELDS, evaluate
from fairhull.pipeline.flags import FEED_BIT, flag_names
from fairhull.pipeline.join import JOINED_FIELDS, field_mask, join
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.store import deliveries, frames, pending, readings, spans
from fairhull.store.loads import Outcomes
from fairhull.store.pending import Stage

_CORRECTED_AT_ONCE = timedelta(minutes=2)  # a longer correction waits its turn, so that live data is not held up
# The model's thousandths are stored as the nearest binary fraction, which compresses to half the size. That is less
# than 0.0005 off, so the view rounded_samples gets the same thousandths back.
_STEPS_PER_UNIT = 1024


def take_in(locked: LockedShips, batch: pl.DataFrame) -> tuple[Outcomes, list[str]]:
    """Of readings with a column `load`. Returns what they did, and warnings of contradictions and future times."""
    coverage = readings.stream_coverage(locked.connection, locked.ships)
    stored = readings.at(locked.connection, batch.filter(_not_after_last(batch, coverage, ["ship", "stream"])))
    outcomes = undoing.track(locked.connection, batch, stored)
    return outcomes, _store(locked, revisions.compare(batch.drop("load"), stored), coverage)


def _store(locked: LockedShips, changes: revisions.Changes, coverage: pl.DataFrame) -> list[str]:
    connection = locked.connection
    if changes.new.is_empty():
        return changes.warnings
    if not changes.replaced.is_empty():
        readings.delete_at(connection, changes.replaced)
    new = changes.new.with_columns(fields=field_mask())
    readings.add(connection, new)
    warnings = changes.warnings + deliveries.note(connection, new, coverage)

    # Readings later than all that is stored, the usual case, need nothing read back and nothing replaced.
    is_late = _not_after_last(new, coverage, ["ship"])
    late, fresh = new.filter(is_late), new.filter(~is_late)
    periods, inside = span_math.around(fresh), fresh
    outdated = join_window.ais_samples(connection, new, coverage)
    if not late.is_empty():
        coverage = pl.concat([coverage, readings.coverage_of(late)])
        rivals = pl.concat([changes.companions, changes.replaced]).with_columns(fields=field_mask())
        kept_since = {ship: version.kept_since for ship, version in locked.versions.items()}
        outdated = pl.concat(
            [
                outdated,
                join_window.affected(connection, pl.concat([late, rivals]), coverage),
                join_window.means_over(connection, late, coverage),
                span_math.not_before(join_window.left_to_ais(changes.replaced, coverage), kept_since),
            ]
        )
    if not outdated.is_empty():
        affected = span_math.merge(outdated)
        is_short = pl.col("until") - pl.col("since") <= _CORRECTED_AT_ONCE
        pending.mark(connection, Stage.SAMPLES, affected.filter(~is_short))
        periods = pl.concat([periods, affected.filter(is_short)])
        inside = pl.concat([inside, _reopen(locked, affected.filter(is_short))])
    if not changes.replaced.is_empty():
        coverage = readings.stream_coverage(connection, locked.ships)
    _write_samples(locked, periods, inside, coverage)
    return warnings


def redo(locked: LockedShips, marks: pl.DataFrame, max_rows: int) -> None:
    """Recalculates the marked samples from the stored readings, about `max_rows` of them. Leaves the rest marked."""
    periods = span_math.merge(marks)
    now, later = span_math.cut(periods, _ends(locked, periods, max_rows))
    ships = periods["ship"].unique().to_list()
    _write_samples(locked, now, _reopen(locked, now), readings.stream_coverage(locked.connection, ships))
    pending.replace(locked.connection, ships, Stage.SAMPLES, later)


def _ends(locked: LockedShips, periods: pl.DataFrame, max_rows: int) -> pl.Series:
    return readings.reading_after(locked.connection, periods, max(max_rows // len(periods), 100)) + span_math.TICK


def _not_after_last(batch: pl.DataFrame, coverage: pl.DataFrame, key: list[str]) -> pl.Series:
    if batch.is_empty() or not (coverage["last_at"] >= batch["time"].min()).any():  # as in a file that is in order
        return pl.repeat(False, len(batch), eager=True)
    last = coverage.group_by(key).agg(pl.col("last_at").max())
    compared = batch.select(*key, "time").join(last, on=key, how="left", maintain_order="left")
    return (compared["time"] <= compared["last_at"]).fill_null(False)


def _reopen(locked: LockedShips, periods: pl.DataFrame) -> pl.DataFrame:
    """Removes the spans' samples and returns their readings."""
    spans.delete(locked.connection, "samples", periods)
    return readings.within(locked.connection, periods).with_columns(fields=field_mask())


def _write_samples(locked: LockedShips, periods: pl.DataFrame, inside: pl.DataFrame, coverage: pl.DataFrame) -> None:
    if periods.is_empty():
        return
    periods = periods.sort("ship", "since")
    earlier = join_window.context(locked.connection, periods, inside, coverage)
    around = pl.concat([earlier, join_window.period_context(locked.connection, periods, inside, coverage)])
    main_fuels = {ship: locked.models.ships[ship].fuel for ship in locked.ships}
    with_fuel = fuels.with_merged_fuel(pl.concat([around, inside.drop("fields")]), main_fuels)
    joined = join(without_mixed_means(with_fuel))
    if not around.is_empty():
        joined = span_math.label(joined, periods)
    if by_grade := ["fuels"] if inside["fuels"].count() else []:
        joined = joined.join(fuels.of_moments(inside), on=["ship", "time"], how="left", maintain_order="left")
    given = frames.filled(joined.select(*JOINED_FIELDS, *by_grade))
    parts = (_as_samples(locked, part, given) for part in joined.iter_slices(frames.ROWS_PER_PART))
    frames.insert_parts(locked.connection, "samples", parts)
    pending.mark(locked.connection, Stage.BLOCKS, span_math.widen(periods, BLOCK))


def _as_samples(locked: LockedShips, joined: pl.DataFrame, given: list[str]) -> pl.DataFrame:
    samples = evaluate(joined, locked.models)
    model_revisions = {ship: version.model_revision for ship, version in locked.versions.items()}
    from_feed = (samples["flags"] // (1 << FEED_BIT)).cast(pl.Float64).alias("weather_from_feed")
    return samples.select(
        "ship",
        "time",
        *given,
        from_feed.set(from_feed == 0, None),
        (pl.col(MODEL_FIELDS) * _STEPS_PER_UNIT).round() / _STEPS_PER_UNIT,
        flags=flag_names(samples["flags"]),
        model_revision=pl.col("ship").replace_strict(model_revisions, return_dtype=pl.Int32),
    )
