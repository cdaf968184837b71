"""Takes messages out of the envelopes in which gateways and connectors send them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic_core import from_json

from fairhull.intake.spelling import field_named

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
