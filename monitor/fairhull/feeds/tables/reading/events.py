"""Events from tables: the rows of an events file or an office's list, and the cleanings and port calls in reports."""

import re
from collections.abc import Collection, Iterator
from typing import Any, get_args

import polars as pl
from pydantic import ValidationError

from fairhull.batch import Batch
from fairhull.errors import FileWarning, Problem, hint
from fairhull.feeds.columns import Columns
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.tables.layout import Layout
from fairhull.feeds.tables.reading.times import TimeReader
from fairhull.feeds.tables.reading.values import Faults, add_fault
from fairhull.feeds.tables.titles import matching
from fairhull.intake import rules
from fairhull.messages import (
    EARLIEST_TIME,
    KIND_OF_DETAIL,
    LATEST_TIME,
    CalibratedSensor,
    Cause,
    Event,
    EventKind,
    Reject,
    Stream,
    Zone,
)
from fairhull.tabular.numbers import NumberReader, is_blank, tidy
from fairhull.tabular.table import LINE, Table, key
from fairhull.tabular.times import parse_times

_KINDS, _SENSORS, _ZONES = (
    {word.replace("_", ""): word for word in get_args(words)} for words in (EventKind, CalibratedSensor, Zone)
)
_WHOLE_HULL = ("all", "hull", "whole", "wholehull")
_NUMBERS = ("cost", "fouling_rating", "cover_pct", "imo_rating")
_FORMULA_GUARD = re.compile(r"^'(?=[-=+@\t\r])")  # as `export` writes it
_TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1"), True) | dict.fromkeys(("false", "f", "no", "n", "0"), False)
_NOTHING_DONE = ("no", "n", "nil", "false", "0")

_NO_PORT = r"(?i)^(\P{L}*|(at |high |open )?seas?|en ?route|under ?way|tb[acdn]|unknown|nil|(for )?orders?|yes|no?|y)$"
_CODE_BESIDE_NAME = r"\p{Ll}.*[-(,/] *([A-Z]{2}[A-Z2-9]{3})\)?$"  # "Hamburg - DEHAM"
_ARRIVAL, _DEPARTURE = r"(?i)^\W*(arr|all fast|berthed)", r"(?i)^\W*(dep|unberthed)"
_CARGO_WORK = "cargo|load|disch|passenger|cruise"
_SHIPS_OWN = "sludge|slop|waste|garbage|stores|provision"
_OTHER_PURPOSE = re.compile(
    rf"\b(no|non|not|without)[\W_]*({_CARGO_WORK})[\w /]*"
    rf"|(load|disch)\w* ?(of )?({_SHIPS_OWN})|({_SHIPS_OWN})(s? ?(load|disch))?"
    r"|(cargo.?)?tank.?clean|bunker|fuel|crew|suppl|repair|maint|dock|la(id|y).?up|order|wait|refuge|shelter|distress"
    r"|medic|quarantine|inspect|survey|customs|de.?gas|goodwill|transit|\bsts|ship.to.ship|misc"
)
_STILL_KN = 1


class EventReader:
    def __init__(self, table: Table, columns: Columns, times: TimeReader, ships: Collection[str]) -> None:
        self._table, self._rule, self._times, self._ships = table, columns.events, times, ships
        self._numbers = NumberReader(table, columns.decimal)
        self._misplaced: dict[str, str] = {}

    def details(self, cells: pl.DataFrame, layout: Layout) -> list[pl.Series]:
        """Each column of events as text, under its name in an events file, and as a value if it is no text."""
        texts = cells.select(LINE, **layout.events)
        for name in texts.columns[1:]:
            if name not in ("note", "withdrawn"):
                texts = texts.with_columns(texts[name].set(is_blank(texts[name]), None))
        values = {"entered_at": parse_times(texts["entered_at"])} if "entered_at" in layout.events else {}
        values |= {"until": self._times.read_alike(texts["until"])} if "until" in layout.events else {}
        for name in (name for name in _NUMBERS if name in layout.events):
            plain = texts[name].str.replace(r"(?i)^\s*fr[ -]*|\s*%\s*$", "") if name != "cost" else texts[name]
            column = layout.events[name]
            values[name] = self._numbers.read(cells.select(LINE, plain.alias(column)), [column]).to_series()
        return [*texts.get_columns()[1:], *(column.alias(f"{name} value") for name, column in values.items())]

    def admit(self, rows: pl.DataFrame, layout: Layout) -> Batch:
        """Of rows that are events and nothing else. They have `time`, `ship`, `line`, `raw` and `details`."""
        batch = Batch()
        for row in rows.iter_rows(named=True):
            if key(row.get("source") or "") == "detected":  # from `export events`; it will be detected again
                batch.skipped["detected event"] += 1
                continue
            try:
                events = self._events(row, layout)
            except UnreadableError as fault:
                source, line, reason = self._table.name, row["line"], str(fault)
                ship = row["ship"] if fault.cause is Cause.UNKNOWN_SHIP else None
                batch.rejects.append(
                    Reject(source=source, position=line, cause=fault.cause, reason=reason, raw=row["raw"], ship=ship)
                )
                continue
            batch.events += events
            batch.derived.update(event.kind for event in events[1:])
            batch.skipped.update(() if events else ["no event"])
        return batch

    def beside_readings(self, rows: pl.DataFrame, layout: Layout, faults: Faults) -> list[Event]:
        """Work that is reported on several rows in turn, as for each day of a stay, is one event."""
        rows = self._of_known_moments(rows)
        is_new = pl.col("kind").ne_missing(pl.col("kind").shift().over("ship"))
        events = []
        for row in rows.filter(pl.col("kind").is_not_null() & is_new).iter_rows(named=True):
            try:
                events += [] if key(row["kind"]) in _NOTHING_DONE else self._events(row, layout)
            except UnreadableError as fault:
                add_fault(faults, row["line"], f"{self._table.full_title(layout.events['kind'])}: {fault}")
        return events

    def port_calls(self, rows: pl.DataFrame) -> Iterator[Event]:
        """One for each stay, at its first report. `rows` has the fields, and the columns of `report_words`."""
        rows = self._of_known_moments(rows)
        speeds = [pl.col(name) for name in ("sog_kn", "stw_kn") if name in rows.columns]
        is_still = (pl.coalesce(pl.lit(None, pl.Float64), *speeds) <= _STILL_KN).fill_null(False)
        arrives, departs, port = pl.col("#arrives"), pl.col("#departs"), pl.col("#port")
        is_there = arrives | departs | pl.col("#in harbour") | is_still
        # A column that is filled at sea too has the next port. One that is not shows a call by itself.
        only_at_calls = (port.is_not_null().filter(~is_there).mean() < 0.5).over("ship").fill_null(False)
        is_there |= only_at_calls & (speeds != [])
        rows = rows.with_columns(
            pl.coalesce(
                pl.when(arrives).then("#to_port").when(departs).then("#from_port"), pl.when(is_there).then(port)
            ).alias("#port"),
            has_sailed=(~is_there.fill_null(False) | (port.is_null() & ~is_still & ~departs & ~pl.col("#in harbour")))
            .cum_sum()
            .over("ship"),
        ).drop_nulls("#port")
        is_new = arrives | departs.shift() | port.ne_missing(port.shift()) | (pl.col("has_sailed").diff() > 0)
        stays = (
            rows.with_columns(stay=is_new.fill_null(True).cum_sum().over("ship"))
            .group_by("ship", "stay", maintain_order=True)
            .agg(pl.col("time").first(), port.first(), pl.col("#cargo").max())
        )
        for ship, _, time, name, cargo in stays.iter_rows():
            yield Event(time=time, ship=ship, kind="port_call", port=name, cargo=cargo)

    def warnings(self) -> Iterator[FileWarning]:
        for name, column in self._misplaced.items():
            reason = (
                f"{self._table.full_title(column)!r} is read only for a {KIND_OF_DETAIL[name]}, not for other events"
            )
            yield FileWarning(self._table.place(column), Problem.UNREAD_COLUMN, reason)

    def _of_known_moments(self, rows: pl.DataFrame) -> pl.DataFrame:
        """The other rows are rejected as readings."""
        is_timed = pl.col("time").is_between(EARLIEST_TIME, rules.latest_allowed(Stream.EVENTS))
        return rows.filter(is_timed, pl.col("ship").is_in(list(self._ships))).sort("ship", "time", maintain_order=True)

    def _events(self, row: dict[str, Any], layout: Layout) -> list[Event]:
        if row["time"] is None or row["time"] < EARLIEST_TIME:
            raise UnreadableError(f"its time is missing or before {EARLIEST_TIME.year}", Cause.BAD_TIME)
        if row["time"] > rules.latest_allowed(Stream.EVENTS):
            raise UnreadableError(rules.in_future(row["time"]), Cause.FUTURE_TIME)
        if row["ship"] not in self._ships:
            raise UnreadableError(rules.unknown_ship(row["ship"]), Cause.UNKNOWN_SHIP)
        kinds: list[str] = self._kinds(row["kind"] or "") if "kind" in row else [self._rule.kind or ""]
        for name, kind in KIND_OF_DETAIL.items():
            if row.get(name) and kinds and kind not in kinds and name != "sensor":
                self._misplaced[name] = layout.events[name]
        # One bill for several kinds of work is counted once.
        return [_event(row | {"cost": None} if place else row, kind, kinds) for place, kind in enumerate(kinds)]

    def _kinds(self, text: str) -> list[str]:
        words = matching(text, self._rule.kinds) if text else []
        if words := [word for word in words if "*" not in word] or words:
            return list(dict.fromkeys(kind for word in words for kind in self._rule.kinds[word]))
        if kind := _KINDS.get(key(text).replace("_", "")):
            return [kind]
        advice = ". Give its meaning under [events.kinds]" if self._rule.kind_column and text else ""
        raise _bad(f"{text!r:.40} is not a kind of event{hint(key(text), _KINDS.values())}{advice}")


def report_words(cells: pl.DataFrame, layout: Layout) -> list[pl.Series]:
    """What the columns of [reports] say of each row's port. A transfer between ships is no call."""
    none = pl.Series(dtype=pl.String).extend_constant(None, len(cells))
    names = ("type_column", "purpose", "port", "from_port", "to_port")
    kind, purpose, *ports = (tidy(cells[layout.reports[name]]) if name in layout.reports else none for name in names)
    kind = kind.set(kind.str.contains("(?i)sts").fill_null(False), None)
    signs = {"#arrives": _ARRIVAL, "#departs": _DEPARTURE, "#in harbour": r"(?i)\b(port|berth|harbou?r|shifting)\b"}
    words = [kind.str.contains(pattern).fill_null(False).alias(name) for name, pattern in signs.items()]
    for name, texts in zip(names[2:], ports, strict=True):
        texts = texts.set((is_blank(texts) | texts.str.contains(_NO_PORT)).fill_null(True), None)
        words.append(
            texts.str.extract(_CODE_BESIDE_NAME)
            .fill_null(texts)
            .str.replace_all("\0", "")
            .str.head(100)
            .alias(f"#{name}")
        )
    purposes = purpose.filter(~is_blank(purpose)).unique()
    for_cargo = {text: _is_for_cargo(text) for text in purposes}
    return [*words, purpose.replace_strict(for_cargo, default=None, return_dtype=pl.Boolean).alias("#cargo")]


def _is_for_cargo(purpose: str) -> bool | None:
    """None for words that tell neither. A stop without cargo work is no port of call for the EU."""
    rest, others = _OTHER_PURPOSE.subn(" ", purpose[:300].lower())
    return _TRUTH.get(key(purpose), True if re.search(_CARGO_WORK, rest) else False if others else None)


def _event(row: dict[str, Any], kind: str, kinds: list[str]) -> Event:
    withdrawn = _truth(row, "withdrawn") or False
    entered_at = row.get("entered_at value")
    if row.get("entered_at") and not (entered_at and EARLIEST_TIME <= entered_at <= LATEST_TIME):
        raise _bad(f"entered_at is {row['entered_at']!r:.40}, not a time with its offset")
    # A sensor is part of an event's identity, so one beside another kind of event is refused and not passed over.
    names = [name for name, of in KIND_OF_DETAIL.items() if of == kind or (name == "sensor" and of not in kinds)]
    details = {name: _detail(row, name) for name in ("cost", "note", *names) if row.get(name)}
    try:
        return Event.model_validate(
            {"time": row["time"], "ship": row["ship"], "kind": kind, "withdrawn": withdrawn, "entered_at": entered_at}
            | details
        )
    except ValidationError as error:
        detail = error.errors()[0]
        name, reason = detail["loc"][0], detail["msg"].removeprefix("Value error, ").lower()
        given = row[str(name)] if name == "until" and "until" in details else detail["input"]
        raise _bad(reason if given is None else f"{name} is {given!r:.40}: {reason}") from None


def _detail(row: dict[str, Any], name: str) -> Any:
    text, word = row[name], key(row[name]).replace("_", "")
    if name in (*_NUMBERS, "until"):
        if row[f"{name} value"] is None:
            wanted = {"cost": "a number without a currency", "until": "a date or a time with its zone"}
            raise _bad(f"{name} is {text!r:.40}, but must be {wanted.get(name, 'a number')}")
        return row[f"{name} value"]
    if name == "cargo":
        return _truth(row, name)
    if name in ("sensor", "zone"):
        words = _SENSORS if name == "sensor" else _ZONES
        if word not in words and word and not (name == "zone" and word in _WHOLE_HULL):
            raise _bad(f"{key(text)!r:.40} is not a {name}{hint(key(text), words.values())}")
        return words.get(word)
    return _FORMULA_GUARD.sub("", text).strip() or None


def _truth(row: dict[str, Any], name: str) -> bool | None:
    text = (row.get(name) or "").strip().lower()
    if text and text not in _TRUTH:
        raise _bad(f"{name} is {row[name]!r:.40}, but must be true or false")
    return _TRUTH.get(text)


def _bad(reason: str) -> UnreadableError:
    return UnreadableError(reason, Cause.BAD_VALUE)
