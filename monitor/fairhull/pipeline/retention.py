"""Removing data on purpose: old raw samples to save space, or a period that was loaded wrongly."""

from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

import polars as pl

from fairhull.batch import TIME, Batch
from fairhull.errors import FairhullError
from fairhull.intake.encode import as_rejects
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, Cause
from fairhull.pipeline import join_window, span_math
from fairhull.pipeline.blocks import BLOCK
from fairhull.pipeline.channels import CHANNELS, MEAN_REACH
from fairhull.pipeline.stability import mark_stability
from fairhull.store import attachments, claims, daily, forgotten, pending, readings, ships, spans
from fairhull.store.database import Connection
from fairhull.store.pending import Stage
from fairhull.store.ships import ShipVersion

_OLDEST_SUPPLIER = max(channel.max_age for channel in CHANNELS)


def prune(connection: Connection, ship: str, keep_days: int) -> datetime | None:
    """Drops raw data from before the ship's last `keep_days` days with data; blocks and daily figures stay.

    Counting its own days, not the calendar's, spares replayed history and ignores a stray date. Returns the time from
    which samples are kept, if it moved.
    """
    version = ships.lock(connection, [ship]).get(ship)
    first_kept = daily.nth_last_day(connection, ship, keep_days)
    if version is None or first_kept is None:
        return None
    cutoff = datetime.combine(first_kept, time(), UTC)
    still_needed = (pending.marks(connection, [ship], Stage.SAMPLES, Stage.BLOCKS)["since"] < cutoff).any()
    if still_needed or (version.kept_since and version.kept_since >= cutoff):
        return None
    connection.execute("DELETE FROM samples WHERE ship = %s AND time < %s", [ship, cutoff])
    # The kept samples can still be recalculated: whatever may fill their gaps stays too.
    reach = _reach(join_window.longest_period(readings.stream_coverage(connection, [ship])))
    readings.delete(connection, span_math.one(ship, EARLIEST_TIME, cutoff - reach - span_math.TICK))
    claims.note_pruned(connection, ship, cutoff)
    claims.delete(connection, ship, EARLIEST_TIME, cutoff - reach - span_math.TICK)
    connection.execute("UPDATE ships SET kept_since = %s WHERE ship = %s", [cutoff, ship])
    return cutoff


def without_expired(batch: Batch, versions: dict[str, ShipVersion]) -> Batch:
    """A reading from a pruned period would make blocks of its own that replace the whole ones, so it is refused."""
    cutoffs = {ship: version.kept_since for ship, version in versions.items() if version.kept_since}
    if not cutoffs:
        return batch
    is_expired = (pl.col("time") < pl.col("ship").replace_strict(cutoffs, default=None, return_dtype=TIME)).fill_null(
        False
    )
    rejects = as_rejects(
        Batch(batch.readings.filter(is_expired), load=batch.load),
        Cause.EXPIRED,
        lambda ship: f"raw data from before {cutoffs[ship]:%Y-%m-%d} has been pruned, and is no longer taken",
    )
    return replace(batch, readings=batch.readings.filter(~is_expired), rejects=batch.rejects + rejects)


def without_forgotten(batch: Batch, periods: pl.DataFrame) -> Batch:
    """Leaves out the readings and roll records of these spans. They do not become rejects, which would keep them."""
    for ship, since, until, forgotten_at in periods.iter_rows():
        kept = replace(
            batch,
            readings=batch.readings.remove(pl.col("time").is_between(since, until), ship=ship),
            rolls=[roll for roll in batch.rolls if not (roll.ship == ship and since <= roll.time <= until)],
        )
        if kept.used < batch.used:
            warning = (
                f"data of {ship} from {since:%Y-%m-%d} to {until:%Y-%m-%d} is left out, because it was sent to Kafka "
                f"before `fairhull forget` removed that period at {forgotten_at:%Y-%m-%dT%H:%M:%SZ}"
            )
            batch = replace(kept, warnings=[*batch.warnings, warning])
    return batch


def forget(connection: Connection, ship: str, since: datetime, before: datetime) -> int:
    """Removes the ship's readings, roll records and attachments of a period, and marks what rested on them.

    Returns the number of readings and records.
    """
    kept_since = ships.lock(connection, [ship])[ship].kept_since
    if kept_since and since < kept_since:
        raise FairhullError(
            f"{ship}'s data from before {kept_since:%Y-%m-%d} has been pruned, and you could not load it again; "
            "give a later --since"
        )
    since, before = (min(max(moment, EARLIEST_TIME), LATEST_TIME) for moment in (since, before))
    period = span_math.one(ship, since, before - span_math.TICK)
    longest_period = join_window.longest_period(readings.stream_coverage(connection, [ship]))
    removed = readings.delete(connection, period) + spans.delete(connection, "roll_records", period)
    spans.delete(connection, "stability", period)
    spans.delete(connection, "replaced_rolls", period)
    claims.delete(connection, *period.row(0))
    attachments.forget(connection, ship, since, before)
    # This machine's clock, not the server's: the replay that follows most likely gets its timestamps here too.
    forgotten.add(connection, period, datetime.now(UTC))
    mark_stability(connection, ship)
    mark_removed(connection, period, longest_period, kept_since)
    return removed


def mark_removed(
    connection: Connection, period: pl.DataFrame, longest_period: timedelta, kept_since: datetime | None
) -> None:
    """Marks all that rested on the readings of one span, which have gone or been exchanged."""
    ship, since, until = period.row(0)
    spans.delete(connection, "blocks", span_math.widen(period, BLOCK))
    # A reading after the last is taken in at once, and must find no sample in its way.
    last = readings.stream_coverage(connection, [ship])["last_at"].sort().tail(1)
    spans.delete(
        connection, "samples", span_math.one(ship, max([EARLIEST_TIME, *(last + span_math.TICK)]), LATEST_TIME)
    )
    # AIS makes samples again in the periods of the reports that go.
    since = max(since - longest_period, kept_since or EARLIEST_TIME)
    pending.mark(connection, Stage.SAMPLES, span_math.one(ship, since, until + span_math.TICK + _reach(longest_period)))


def _reach(longest_period: timedelta) -> timedelta:
    """How long after a reading a sample can still rest on it."""
    return max(_OLDEST_SUPPLIER, longest_period + MEAN_REACH)
