"""Brings messages into the strict form of the models: out of the envelopes in which gateways and connectors send
them, and from the spellings of names, numbers and times that files may have.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic_core import from_json

from fairhull.messages import EARLIEST_TIME, LATEST_TIME, MODELS, READING_FIELDS
from fairhull.tabular.numbers import NOT_AVAILABLE
from fairhull.tabular.table import key

_TIME_NAMES = ("timestamp", "datetime", "ts", "timeutc", "timestamputc", "datetimeutc", "utctime", "utc")
_BY_LETTERS = {name.replace("_", ""): name for model in MODELS.values() for name in model.model_fields}
_BY_LETTERS |= dict.fromkeys(_TIME_NAMES, "time")
_NUMBERS = frozenset((*READING_FIELDS, "cost", "fouling_rating", "cover_pct"))
# In "5,600" the comma may mark decimals or thousands, and one message cannot tell.
_NUMBER = re.compile(r"[-+]?(?![1-9]\d{0,2},\d{3}$)(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?", re.ASCII)
_DOTNET_DATE = re.compile(r"/Date\((\d+)(?:[-+]\d{4})?\)/")
_EARLIEST_S, _LATEST_S = EARLIEST_TIME.timestamp(), LATEST_TIME.timestamp()
# Counts in a second, and seconds from their start to 1970. The first that gives a time from 1980 on is taken, so
# .NET's ticks come before Unix nanoseconds, in which they would mean 1989 to 1991. The last is Windows' FILETIME.
_COUNTS = ((1, 0), (1e3, 0), (1e6, 0), (1e7, 62_135_596_800), (1e9, 0), (1e7, 11_644_473_600))


def field_named(name: str) -> str | None:
    """The field of a message that this name means, in any case and punctuation."""
    return _field_named(name) if len(name) <= 64 else None


@lru_cache(maxsize=4096)
def _field_named(name: str) -> str | None:
    return _BY_LETTERS.get(key(name).replace("_", ""))


def unix_s(count: object) -> float | None:
    """Seconds since 1970, from a count whose size tells its unit; None if it is no time from 1980 to 2200."""
    if not isinstance(count, str | int | float):
        return None
    try:
        number = float(count)
    except (ValueError, OverflowError):
        return None
    for per_second, start_s in _COUNTS:
        if _EARLIEST_S <= number / per_second - start_s <= _LATEST_S:
            # A float cannot hold ticks to the microsecond.
            whole = (
                int(count) if isinstance(count, int) or (str(count).isdecimal() and len(str(count)) < 30) else number
            )
            return (whole - start_s * int(per_second)) / int(per_second)
    return None


def respelled(fields: dict[str, Any]) -> dict[str, Any]:
    """What cannot be understood stays as it is, for the model to refuse."""
    strict: dict[str, Any] = {}
    for given, value in fields.items():
        name = field_named(given) or given
        if name != given and (name in fields or name in strict):
            name = given
        if name in _NUMBERS and isinstance(value, str):
            value = unquoted(value)
        elif name in ("time", "until") or name.endswith("_at"):
            value = _time(value)
        elif name == "ship" and type(value) is int:  # an MMSI or an IMO number
            value = str(value)
        strict[name] = value
    return strict


def unquoted(text: str) -> float | str | None:
    """The number; None if the text says "not available"; or else the text."""
    bare = text.strip().lower()
    if _NUMBER.fullmatch(bare):
        return float(bare.replace(",", "."))
    return None if bare in NOT_AVAILABLE else text


def _time(value: Any) -> Any:
    dotnet = _DOTNET_DATE.fullmatch(value) if isinstance(value, str) else None
    time_s = unix_s(dotnet[1] if dotnet else value)
    return value if time_s is None else datetime.fromtimestamp(time_s, UTC)


# Kafka Connect and Node-RED; Debezium; Telegraf's batch; Telegraf and InfluxDB; CloudEvents; ThingsBoard.
_CONTENTS = ("payload", "after", "metrics", "fields", "data", "values")
_ADDRESS = ("time", "ship")
_MAX_DEPTH = 4


class Item(NamedTuple):
    fields: Any
    """A message; a dict, if it is sound."""
    envelopes: tuple[dict[str, Any], ...] = ()
    """What it came in, from the outermost inwards."""


def open_envelopes(content: Any) -> list[Item]:
    """The messages in a JSON value. One that lacks a time or a ship gets that of its nearest envelope."""
    return [item for member in (content if isinstance(content, list) else [content]) for item in _open(member, ())]


def _open(fields: Any, envelopes: tuple[dict[str, Any], ...]) -> Iterator[Item]:
    if not isinstance(fields, dict):
        yield Item(fields)
    elif len(envelopes) < _MAX_DEPTH and (members := _contents(fields)):
        for member in members:
            yield from _open(member, (*envelopes, fields))
    else:
        yield Item(_addressed(fields, envelopes) if envelopes else fields, envelopes)


def _contents(fields: dict[str, Any]) -> list[dict[str, Any]]:
    """Nothing if it is no envelope, as one that has values of its own is not."""
    for name in _CONTENTS:
        inner = fields.get(name)
        if isinstance(inner, str) and inner.startswith(("{", "[")):
            with suppress(ValueError):
                inner = from_json(inner.encode(errors="replace"))
        members: list[Any] = inner if isinstance(inner, list) else [inner]
        if inner and all(isinstance(member, dict) for member in members):
            return members if all(field_named(other) in (None, *_ADDRESS) for other in fields) else []
    return []


def _addressed(fields: dict[str, Any], envelopes: tuple[dict[str, Any], ...]) -> dict[str, Any]:
    lacking = set(_ADDRESS).difference(map(field_named, fields))
    inherited = {}
    for envelope in envelopes:
        tags = envelope.get("tags")
        for name, value in (*envelope.items(), *(tags.items() if isinstance(tags, dict) else ())):
            if field_named(name) in lacking:
                inherited[field_named(name) or name] = value
    if envelopes[-1].get("op") == "u" and "ts_ms" in envelopes[-1]:  # Debezium: a row was updated at that time
        inherited["revised_at"] = envelopes[-1]["ts_ms"]
    return inherited | fields
