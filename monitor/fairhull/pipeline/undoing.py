"""Keeps what is needed to undo a load, and undoes it.

A moment is tracked from when a load first brings a reading for it. Each version there then has a claim from all who
brought it, NO_LOAD among them, and versions that lose are kept. So what stands at a moment is always a function of the
claims that are left. Other moments cost nothing: a live reading that is new passes through here without a query.
"""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from fairhull.batch import MOMENT, READING_SCHEMA
from fairhull.errors import FairhullError
from fairhull.pipeline import retention, revisions, span_math
from fairhull.pipeline.join import field_mask
from fairhull.pipeline.join_window import longest_period
from fairhull.pipeline.stability import mark_stability
from fairhull.store import changes, claims, events, loads, readings, ships, stability
from fairhull.store.claims import VERSION
from fairhull.store.database import Connection
from fairhull.store.loads import NO_LOAD, Outcome, Outcomes, StoredLoad

_ROWS_AT_ONCE = 100_000


def track(connection: Connection, batch: pl.DataFrame, stored: pl.DataFrame) -> Outcomes:
    """Notes the claims of readings that have a column `load`. `stored` are those that stood at their moments before.

    A reading that its load has claimed already is not counted again, since Kafka may deliver it twice.
    """
    bringers = batch["load"].unique().to_list()
    known = claims.at(connection, stored, bringers)
    if NO_LOAD in bringers:
        tracked = pl.concat([known.select(MOMENT), batch.filter(pl.col("load") != NO_LOAD).select(MOMENT)])
        if tracked.is_empty():
            return Counter()
        batch, stored = (rows.join(tracked, on=MOMENT, how="semi") for rows in (batch, stored))
    batch, stored = claims.with_digest(batch), claims.with_digest(stored)
    unclaimed = batch.join(known, on=claims.CLAIM_SCHEMA.names(), how="anti", nulls_equal=True)
    untracked = stored.join(known, on=MOMENT, how="anti").with_columns(load=pl.lit(NO_LOAD, pl.Int64))
    claims.add(connection, pl.concat([unclaimed, untracked], how="diagonal"))

    rivals = pl.concat([stored, batch.drop("load")])
    if rivals["revised_at"].count():
        winners, was_replaced = revisions.latest(rivals), known.join(stored, on=VERSION, how="anti")
        losers = rivals.join(winners, on=VERSION, how="anti").unique(VERSION)
        claims.delete_replaced(connection, winners.join(was_replaced, on=VERSION, how="semi"))
        claims.add_replaced(connection, losers.join(was_replaced, on=VERSION, how="anti"))
    counts = revisions.outcomes(unclaimed, stored).group_by("load", "outcome").len()
    return Counter({(load, Outcome(outcome)): rows for load, outcome, rows in counts.iter_rows()})


@dataclass
class Undone:
    """What undoing a load did."""

    load: StoredLoad
    was_undone_before: bool = False
    ships: list[str] = field(default_factory=list)
    """Those whose results may have changed."""
    removed: int = 0
    """Readings and roll records that no longer count."""
    restored: int = 0
    """Those that count again."""
    events: list[changes.Change] = field(default_factory=list)


def undo(connection: Connection, load_id: int, author: str) -> list[Undone]:
    """Takes back a load, and before it any earlier attempts at it that were stopped. Their later rows are left out."""
    if not (attempts := loads.lock_to_undo(connection, load_id)):
        raise FairhullError(f"there is no load {load_id}; `fairhull export loads` lists them")
    ships.allow_long_transaction(connection)
    return [Undone(load, True) if load.undone_at else _undo(connection, load, author) for load in attempts]


def _undo(connection: Connection, load: StoredLoad, author: str) -> Undone:
    touched = {ship for _, ship in claims.lists_of(connection, load.id)}
    touched |= set(events.moments_of(connection, load.id)["ship"]) | stability.ships_of_load(connection, load.id)
    versions = ships.lock(connection, list(touched))
    if loads.with_ids(connection, [load.id])[load.id].is_pruned:
        raise FairhullError(
            f"load {load.id} cannot be undone, because its oldest readings have been pruned. "
            "`fairhull forget` can still remove its later ones"
        )
    undone = Undone(load, ships=sorted(touched))
    longest = longest_period(readings.stream_coverage(connection, undone.ships))
    changed = span_math.NO_SPANS
    lists = [id_ for id_, _ in claims.lists_of(connection, load.id)]  # again, now that nobody can forget any
    for moments in claims.drop(connection, load.id, lists, _ROWS_AT_ONCE):
        removed, restored = _reelect(connection, moments)
        undone.removed += len(removed)
        undone.restored += len(restored)
        changed = pl.concat([changed, span_math.around(removed), span_math.around(restored)])
    longest = max(longest, longest_period(readings.stream_coverage(connection, undone.ships)))
    for ship, since, until in changed.group_by("ship").agg(pl.min("since"), pl.max("until")).iter_rows():
        retention.mark_removed(connection, span_math.one(ship, since, until), longest, versions[ship].kept_since)

    for ship, (gone, back) in stability.drop_load(connection, load.id).items():
        undone.removed += gone
        undone.restored += back
        mark_stability(connection, ship)
    moments = events.moments_of(connection, load.id)
    with events.changing(connection, moments) as undone.events:
        loads.drop_from(connection, "event_entries", load.id)
    changes.add(connection, undone.events, author, load.file)
    events.mark(connection, moments)
    loads.drop_from(connection, "rejects", load.id)
    loads.note_undone(connection, load, author)
    return undone


def _reelect(connection: Connection, moments: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Makes the versions stand that the claims call for. Returns those that go, and those that come back."""
    stood, replaced = claims.with_digest(readings.at(connection, moments)), claims.replaced_at(connection, moments)
    revision = claims.at(connection, moments, ()).group_by(VERSION).agg(pl.col("revised_at").max())
    claimed = pl.concat([stood.drop("revised_at"), replaced]).join(revision, on=VERSION)
    winners = revisions.latest(claimed)
    losers = claimed.join(winners, on=VERSION, how="anti")
    claims.delete_replaced(connection, replaced.join(losers, on=VERSION, how="anti"))
    claims.add_replaced(connection, losers.join(replaced, on=VERSION, how="anti"))

    both = pl.concat([rows.select(*VERSION, "revised_at") for rows in (stood, winners)])
    differing = both.filter(both.is_unique()).select(MOMENT).unique()
    if not differing.is_empty():
        readings.delete_at(connection, differing)
        again = winners.join(differing, on=MOMENT, how="semi").select(READING_SCHEMA.names())
        readings.add(connection, again.with_columns(fields=field_mask()))
    return stood.join(winners, on=VERSION, how="anti"), winners.join(stood, on=VERSION, how="anti")
