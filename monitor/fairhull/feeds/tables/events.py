"""Rows of `time,ship,kind` as events."""

from collections.abc import Collection
from typing import Any, get_args

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import hint
from fairhull.feeds.errors import UnreadableError
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, Cause, Event, EventKind, Reject, Stream
from fairhull.tabular.table import key
from fairhull.tabular.times import parse_times

_KINDS = {kind.replace("_", ""): kind for kind in get_args(EventKind)}
_TRUTH = dict.fromkeys(("true", "t", "yes", "1"), True) | dict.fromkeys(("false", "f", "no", "0", ""), False)


def admit_events(rows: pl.DataFrame, source: str, ships: Collection[str]) -> Batch:
    """`rows` has `time`, `ship`, `line`, `raw`, and as text `kind` and any other column of an events file."""
    if "entered_at" in rows.columns:
        rows = rows.with_columns(entry_time=parse_times(rows["entered_at"]))
    batch = Batch()
    for row in rows.iter_rows(named=True):
        if key(row.get("source") or "") == "detected":  # from `export events`; it will be detected again
            batch.skipped["detected event"] += 1
            continue
        try:
            batch.events.append(_event(row, ships))
        except UnreadableError as fault:
            batch.rejects.append(
                Reject(source=source, position=row["line"], cause=fault.cause, reason=str(fault), raw=row["raw"])
            )
    return batch


def _event(row: dict[str, Any], ships: Collection[str]) -> Event:
    if row["time"] is None or row["time"] < EARLIEST_TIME:
        raise UnreadableError(f"its time is missing or before {EARLIEST_TIME.year}", Cause.BAD_TIME)
    if row["time"] > rules.latest_allowed(Stream.EVENTS):
        raise UnreadableError(rules.in_future(row["time"]), Cause.FUTURE_TIME)
    if row["ship"] not in ships:
        raise UnreadableError(rules.unknown_ship(row["ship"]), Cause.UNKNOWN_SHIP)
    text = row["kind"] or ""
    kind = _KINDS.get(key(text).replace("_", ""))
    if not kind:
        raise UnreadableError(f"{text!r:.40} is not a kind of event{hint(key(text), _KINDS.values())}", Cause.BAD_VALUE)
    withdrawn = _TRUTH.get((row.get("withdrawn") or "").strip().lower())
    if withdrawn is None:
        raise UnreadableError(f"withdrawn is {row['withdrawn']!r:.40}, but must be true or false", Cause.BAD_VALUE)
    entered_at = row.get("entry_time")
    if row.get("entered_at") and not (entered_at and EARLIEST_TIME <= entered_at <= LATEST_TIME):
        raise UnreadableError(f"entered_at is {row['entered_at']!r:.40}, not a time with its offset", Cause.BAD_VALUE)
    return Event(time=row["time"], ship=row["ship"], kind=kind, withdrawn=withdrawn, entered_at=entered_at)
