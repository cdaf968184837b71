"""Who changed what: the history of store/changes.py, in words."""

import json
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import Any, NamedTuple

from aiohttp import web

from fairhull import words
from fairhull.event_kinds import SENSORS, ZONES, event_title, last_day_of
from fairhull.fleet import Ship
from fairhull.fleet.charters import Charter
from fairhull.fleet.entered import TABLES
from fairhull.fleet.fields import fields_of, in_plain_words
from fairhull.fleet.policy import Price
from fairhull.store.accounts import Role
from fairhull.web.queries import Row
from fairhull.web.routes import Visit, address, get

_ROWS = 200
_MODELS = TABLES | {"prices": Price, "charters": Charter}
_HEADINGS = {
    ("ship", "changed"): "Changed the ship",
    ("defaults", "changed"): "Changed the fleet’s settings",
    ("load", "loaded"): "Loaded a file",
    ("load", "undone"): "Undid a load",
    ("readings", "forgotten"): "Removed readings",
    ("report", "issued"): "Issued a monthly report",
    ("attachment", "added"): "Attached {item}",
    ("attachment", "removed"): "Removed the attachment {item}",
    ("question", "changed"): "{item}",
    ("account", "added"): "Added the account {item}",
    ("account", "changed"): "Changed the role of {item}",
    ("account", "removed"): "Removed the account {item}",
    ("password", "changed"): "Set a new password for {item}",
    ("token", "added"): "Made a token for {item}",
    ("token", "removed"): "Revoked a token of {item}",
}
_EVENT_VERBS = {"added": "Recorded", "changed": "Corrected", "withdrawn": "Withdrew"}
_VALUE_LABELS = {"account": "Role", "token": "For", "question": "Question"}
_DETAIL_LABELS = {
    "until": "Last day", "coating": "Paint", "port": "Port", "cargo": "Cargo work", "imo_rating": "IMO rating",
    "fouling_rating": "Navy rating", "cover_pct": "Area covered, %", "cost": "Cost", "note": "Note",
}  # fmt: skip


class Line(NamedTuple):
    label: str
    before: str
    after: str


@dataclass(frozen=True)
class Entry:
    """What one person did at once, to one thing."""

    row: Row
    heading: str
    lines: list[Line]


def show(visit: Visit) -> web.Response:
    chosen = {"author": visit.query("author"), "ship": visit.query("ship")}
    start = visit.query("before")
    # Only the table has the accounts. The view is all that a database role which only reads may see.
    log = "changes" if visit.visitor.role == Role.ADMIN else "change_log"
    value = "{0} #>> '{{}}' AS {0}" if log == "changes" else "{0}"
    with visit.database.snapshot() as snapshot:
        rows = snapshot.query(
            f"""SELECT id, changed_at, author, action, what, ship, coalesce(item, '') AS item, file,
                    {value.format("before")}, {value.format("after")}
                FROM {log} WHERE id < %(start)s AND %(author)s IN ('', author) AND %(ship)s IN ('', ship)
                ORDER BY id DESC LIMIT {_ROWS + 1}""",
            chosen | {"start": int(start) if start.isdecimal() and len(start) < 18 else 2**62},
        )
        authors = snapshot.query(f"SELECT DISTINCT author FROM {log} WHERE author IS NOT NULL ORDER BY author")
        names = {row["ship"]: row["name"] or row["ship"] for row in snapshot.query("SELECT ship, name FROM fleet")}
    return visit.render(
        "office/changes.html",
        entries=[_entry(list(group)) for _, group in groupby(rows[:_ROWS], _act)],
        older=address("changes", **chosen, before=rows[_ROWS - 1]["id"]) if len(rows) > _ROWS else None,
        authors=[row["author"] for row in authors],
        names=names,
        chosen=chosen,
    )


def _act(row: Row) -> object:
    """The keys of one save have a row each."""
    is_key = row["what"] in ("ship", "defaults") and row["item"]
    return (row["what"], row["ship"], row["author"], row["changed_at"].replace(microsecond=0)) if is_key else row["id"]


def _entry(rows: list[Row]) -> Entry:
    row = rows[0]
    what, action = row["what"], row["action"]
    if what in ("ship", "defaults") and row["item"]:
        lines = [line for each in reversed(rows) for line in _lines(each["item"], each["before"], each["after"])]
        return Entry(row, _HEADINGS[what, "changed"], lines)
    if what == "event":
        before, after = (_parsed(row[side]) or {} for side in ("before", "after"))
        event = after or before
        part = ZONES[event["zone"]] if "zone" in event else SENSORS.get(event.get("sensor", ""))
        told = filter(None, [event_title(event["kind"]), part and part.lower(), _shown(event["time"])])
        lines = [
            Line(label, _detail(key, before.get(key)), _detail(key, after.get(key)))
            for key, label in _DETAIL_LABELS.items()
            if before.get(key) != after.get(key)
        ]
        return Entry(row, f"{_EVENT_VERBS[action]}: {', '.join(told)}", lines)
    heading = _HEADINGS.get((what, action), f"{action.capitalize()} the {what}").format(item=row["item"])
    if what in _VALUE_LABELS:
        line = Line(_VALUE_LABELS[what], row["before"] or "", row["after"] or "")
        return Entry(row, heading, [line] if line.before or line.after else [])
    sides = (None, row["before"]) if what == "readings" else (row["before"], row["after"])
    return Entry(row, heading, _lines("", *sides))


def _detail(key: str, value: Any) -> str:
    if key == "until" and value:
        return words.day(last_day_of(datetime.fromisoformat(value)))
    return value if isinstance(value, str) else _shown(value)


def _lines(key: str, before: str | None, after: str | None) -> list[Line]:
    old, new = _parsed(before), _parsed(after)
    if isinstance(old or new, dict) and isinstance(new or old, dict):
        return _differences(f"{key}." if key else "", old or {}, new or {})
    return [_line(key, old, new)] if old != new else []


def _differences(prefix: str, before: dict[str, Any], after: dict[str, Any]) -> list[Line]:
    keys = [key for key in before | after if before.get(key) != after.get(key)]
    return [_line(prefix + key, before.get(key), after.get(key)) for key in keys]


def _line(key: str, before: Any, after: Any) -> Line:
    """With the label and the unit that the key has in its form. Prices and charters have a date in their keys."""
    *places, name = key.split(".")
    field = fields_of(_MODELS.get(places[0], Ship) if places else Ship).get(name)
    label = field.label if field else in_plain_words(name).replace("_", " ")
    if len(places) > 1:
        label = f"{'Charter from' if places[0] == 'charters' else 'From'} {_shown(places[1])}: {label}"
    elif places:
        label = f"{words.label(places[0])}: {label}"

    def shown(value: Any) -> str:
        return field.shown(value).replace("¤", "").strip() if field and field.kind != "rows" else _shown(value)

    return Line(label, shown(before), shown(after))


def _parsed(text: str | None) -> Any:
    """The view gives each value as text. Only a list or a table needs its parts back."""
    with suppress(ValueError):
        if text and text[0] in "[{":
            return json.loads(text)
    return text


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(" ".join(filter(None, _line(key, None, each))) for key, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_shown, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.12g}"
    with suppress(ValueError):
        if isinstance(value, str) and value[4:5] == "-":
            time = datetime.fromisoformat(value)
            return words.moment(time) if time.hour or time.minute else words.day(date.fromisoformat(value[:10]))
    return "" if value is None else str(value)


ROUTES = [get("changes", show, Role.VIEWER)]
