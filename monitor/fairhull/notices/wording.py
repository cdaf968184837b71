"""A notice in plain text: which ship, what, how sure, what it costs and what to do."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple
from urllib.parse import urlencode

from fairhull.alert_kinds import AlertWording, wording_of
from fairhull.questions import Topic
from fairhull.store.database import Database
from fairhull.words import day, moment

ShipFigures = Mapping[str, Any]

_FIGURES = "SELECT * FROM fleet_verdicts WHERE ship = ANY(%s)"


class Occasion(NamedTuple):
    """The alert that a notice reports: its raising, or its clearing if it has cleared."""

    kind: str
    sensor: str
    message: str | None
    raised_at: datetime
    cleared_at: datetime | None
    data_until: datetime


class Notice(NamedTuple):
    title: str
    body: str
    tone: Literal["failure", "warning", "success", "info"]  # Apprise's types, which choose the colour


TRIAL = Notice("Fairhull: test notice", "Notices of alerts will arrive here. No action is needed.", "info")


def present_figures(database: Database, ships: list[str]) -> dict[str, ShipFigures]:
    return {row["ship"]: row for row in database.query(_FIGURES, [ships])}


def compose(alert: Occasion, ship: ShipFigures, page_url: str | None = None) -> Notice:
    kind = alert.kind
    wording = wording_of(kind)
    name = one_line(ship["name"])
    what = wording.title + (f" ({alert.sensor.replace('_', ' ')})" if alert.sensor else "")
    lines = [f"Ship: {name}" + (f" ({one_line(ship['ship'])})" if ship["ship"] != ship["name"] else "")]
    lines += _clearing(alert, ship) if alert.cleared_at else _raising(alert, ship, wording)
    if page_url:
        lines.append(_link(alert, ship, page_url))
    lines.append(f"Based on data up to {moment(alert.data_until)}.")
    if alert.cleared_at:
        return Notice(f"{name}: Cleared: {what}", "\n\n".join(lines), "success")
    return Notice(f"{name}: {what}", "\n\n".join(lines), "failure" if wording.urgent else "warning")


def _link(alert: Occasion, ship: ShipFigures, page_url: str) -> str:
    own = urlencode({"id": ship["ship"]})
    line = f"The ship's page: {page_url}ship?{own}"
    if alert.kind == Topic.UNEXPLAINED_CHANGE and not alert.cleared_at:
        line = f"Answer here: {page_url}question?{own}&topic={Topic.UNEXPLAINED_CHANGE}"
    return line.replace("_", "%5F").replace("~", "%7E")  # a chat service would take these for markup


def _raising(alert: Occasion, ship: ShipFigures, wording: AlertWording) -> Iterator[str]:
    if alert.kind == "hull_degraded":
        yield f"What: {ship['sentence']} The alert was raised on {day(alert.raised_at)}."
        yield f"How sure: {_trust(ship)}"
        yield f"Cost: {one_line(ship['cost_sentence'] or 'Not known.')}"
        yield f"Advice: {one_line(ship['advice_sentence'] or ship['advice_title'] or 'None.')}"
    else:
        yield f"What: {alert.message} The alert was raised on {moment(alert.raised_at)}."
        yield from (
            f"{name}: {text}" for name, text in (("How sure", wording.how_sure), ("Cost", wording.cost)) if text
        )
        if alert.kind != "low_gm":
            yield f"The hull now: {ship['sentence']}"
    yield f"What to do: {wording.action}"


def _clearing(alert: Occasion, ship: ShipFigures) -> Iterator[str]:
    yield f"What: The alert of {day(alert.raised_at)} cleared on {moment(alert.cleared_at)}."
    if alert.kind == "hull_degraded":
        yield f"The hull now: {ship['sentence']}"
        yield f"How sure: {_trust(ship)}"
        if ship["extra_cost_per_day"] is not None:
            yield f"Cost: {one_line(ship['cost_sentence'] or 'Not known.')}"
    else:
        yield f"The alert said: {alert.message}"
    yield "What to do: Nothing more for this alert."


def _trust(ship: ShipFigures) -> str:
    if not ship["basis_sentence"]:
        return "There is no figure for the hull at present."
    return str(ship["basis_sentence"]) + (f" Note: {ship['trust']}." if ship["trust"] else "")


def one_line(text: str) -> str:
    """A name must not start a new header, or a line that looks like ours."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
