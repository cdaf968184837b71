"""Rows of `time,ship,kind` as events."""

import re
from collections.abc import Collection
from typing import Any, get_args

import polars as pl
from pydantic import ValidationError

from fairhull.batch import Batch
from fairhull.errors import hint
from fairhull.feeds.columns import Columns
from fairhull.feeds.errors import UnreadableError
from fairhull.intake import rules
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, CalibratedSensor, Cause, Event, EventKind, Reject, Stream
from fairhull.tabular.numbers import NumberReader, is_blank
from fairhull.tabular.table import LINE, Table, key
from fairhull.tabular.times import parse_times

_KINDS = {kind.replace("_", ""): kind for kind in get_args(EventKind)}
_SENSORS = {sensor.replace("_", ""): sensor for sensor in get_args(CalibratedSensor)}
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")  # as `export` writes it
_TRUTH = dict.fromkeys(("true", "t", "yes", "1"), True) | dict.fromkeys(("false", "f", "no", "0", ""), False)


def admit_events(rows: pl.DataFrame, table: Table, columns: Columns, ships: Collection[str]) -> Batch:
    """`rows` has `time`, `ship`, `line`, `raw`, and as text `kind` and any other column of an events file."""
    if "entered_at" in rows.columns:
        rows = rows.with_columns(entry_time=parse_times(rows["entered_at"]))
    if "cost" in rows.columns:
        amount = NumberReader(table, columns.decimal).read(rows.rename({"line": LINE}), ["cost"]).to_series()
        rows = rows.with_columns(amount=amount, cost=rows["cost"].set(is_blank(rows["cost"]), None))
    batch = Batch()
    for row in rows.iter_rows(named=True):
        if key(row.get("source") or "") == "detected":  # from `export events`; it will be detected again
            batch.skipped["detected event"] += 1
            continue
        try:
            batch.events.append(_event(row, ships))
        except UnreadableError as fault:
            batch.rejects.append(
                Reject(source=table.name, position=row["line"], cause=fault.cause, reason=str(fault), raw=row["raw"])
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
    details = _details(row)
    try:
        return Event(
            time=row["time"], ship=row["ship"], kind=kind, withdrawn=withdrawn, entered_at=entered_at, **details
        )
    except ValidationError as error:
        detail = error.errors()[0]
        reason = detail["msg"].removeprefix("Value error, ").lower()
        raise UnreadableError(f"{detail['loc'][0]} is {detail['input']!r:.40}: {reason}", Cause.BAD_VALUE) from None


def _details(row: dict[str, Any]) -> dict[str, Any]:
    sensor = key(row.get("sensor") or "")
    if sensor and sensor.replace("_", "") not in _SENSORS:
        raise UnreadableError(f"{sensor!r:.40} is not a sensor{hint(sensor, _SENSORS.values())}", Cause.BAD_VALUE)
    if row.get("cost") and row["amount"] is None:
        raise UnreadableError(f"cost is {row['cost']!r:.40}, but must be a number without a currency", Cause.BAD_VALUE)
    note = _FORMULA_GUARD.sub("", row.get("note") or "").strip() or None
    return {"sensor": _SENSORS.get(sensor.replace("_", "")), "cost": row.get("amount"), "note": note}
