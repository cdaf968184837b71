"""A notice in plain text: which ship, what, how sure, what it costs and what to do."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, Literal, NamedTuple

from fairhull.alert_kinds import ALERT_KINDS, AlertWording
from fairhull.store.database import Database
from fairhull.words import day, days, moment, number, rough

ShipFigures = Mapping[str, Any]

_FIGURES = """SELECT v.*, p.reason AS plan_reason, p.saving, p.saving_low, p.saving_high, p.dry_dock_on,
                  p.dry_dock_assumed
              FROM fleet_verdicts v LEFT JOIN ship_plans p USING (ship) WHERE ship = ANY(%s)"""
_BY_INTERVAL = "The whole 95 % interval was beyond the limit for several days."
_HOW_SURE = {
    "speed_log_drift": _BY_INTERVAL,
    "propeller_or_torque_meter": _BY_INTERVAL,
    "fuel_meter": _BY_INTERVAL,
    "low_gm": "In three roll records in a row, the whole interval was below the limit. GM from rolling is a rough"
    " estimate.",
    "long_idle": "The idle days were counted from the ship's speed. Any fouling from them is not measured yet.",
}
_COSTS = {
    "low_gm": "This is a matter of safety, not of fuel.",
    "long_idle": "Not known until the ship has sailed again.",
    "propeller_or_torque_meter": "Not estimated. A rough propeller costs fuel, but a faulty meter does not.",
}
_COST_OF_A_SENSOR = "Not estimated. Until this is fixed, the figures for the hull are less certain."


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


def compose(alert: Occasion, ship: ShipFigures) -> Notice:
    kind = alert.kind
    wording = ALERT_KINDS.get(kind) or AlertWording(kind, "", "See the ship's page.")  # a later release's kind
    name = one_line(ship["name"])
    what = wording.title + (f" ({alert.sensor.replace('_', ' ')})" if alert.sensor else "")
    lines = [f"Ship: {name}" + (f" ({one_line(ship['ship'])})" if ship["ship"] != ship["name"] else "")]
    lines += _clearing(alert, ship) if alert.cleared_at else _raising(alert, ship, wording.action)
    lines.append(f"Based on data up to {moment(alert.data_until)}.")
    if alert.cleared_at:
        return Notice(f"{name}: Cleared: {what}", "\n\n".join(lines), "success")
    return Notice(f"{name}: {what}", "\n\n".join(lines), "failure" if wording.urgent else "warning")


def _raising(alert: Occasion, ship: ShipFigures, action: str) -> Iterator[str]:
    if alert.kind == "hull_degraded":
        yield f"What: {ship['sentence']} The alert was raised on {day(alert.raised_at)}."
        yield f"How sure: {_trust(ship)}"
        yield f"Cost: {_cost(ship)}"
        yield f"Advice: {_advice(ship)}"
    else:
        yield f"What: {alert.message} The alert was raised on {moment(alert.raised_at)}."
        yield f"How sure: {_HOW_SURE.get(alert.kind, 'This was seen directly in the readings.')}"
        yield f"Cost: {_COSTS.get(alert.kind, _COST_OF_A_SENSOR)}"
        if alert.kind != "low_gm":
            yield f"The hull now: {ship['sentence']}"
    yield f"What to do: {action}"


def _clearing(alert: Occasion, ship: ShipFigures) -> Iterator[str]:
    yield f"What: The alert of {day(alert.raised_at)} cleared on {moment(alert.cleared_at)}."
    if alert.kind == "hull_degraded":
        yield f"The hull now: {ship['sentence']}"
        yield f"How sure: {_trust(ship)}"
        if ship["extra_cost_per_day"] is not None:
            yield f"Cost: {_cost(ship)}"
    else:
        yield f"The alert said: {alert.message}"
    yield "What to do: Nothing more for this alert."


def _trust(ship: ShipFigures) -> str:
    if not ship["reference_words"]:
        return "There is no figure for the hull at present."
    basis = f"The figure is based on {number(ship['days_used'])} days of sailing. Reference: {ship['reference_words']}."
    return basis + (f" Note: {ship['trust']}." if ship["trust"] else "")


def _cost(ship: ShipFigures) -> str:
    if ship["extra_cost_per_day"] is None:
        return "No extra cost is proven at present."
    text = (
        f"About {_money(ship, 'extra_cost{}_per_day')} a day, port stays included:"
        f" {rough(ship['extra_fuel_t_per_day'])} t of fuel and {rough(ship['extra_co2_t_per_day'])} t of CO₂."
    )
    if ship["payback_days"] is not None:
        text += f" A cleaning would pay back in about {days(ship['payback_days'])} days."
    return text


def _advice(ship: ShipFigures) -> str:
    words = ship["advice_words"] or "cannot tell"
    text = f"{words[0].upper()}{words[1:]}. {ship['plan_reason'] or ''}".strip()
    if ship["saving"] is not None:
        dock = f"{'an assumed' if ship['dry_dock_assumed'] else 'the'} dry dock on {day(ship['dry_dock_on'])}"
        text += f" Up to {dock}, the advised cleanings save about {_money(ship, 'saving{}')}."
    return text


def _money(ship: ShipFigures, column: str) -> str:
    value, low, high = (rough(ship[column.format(end)]) for end in ("", "_low", "_high"))
    return f"{value} {one_line(ship['currency'])} ({low} to {high})"


def one_line(text: str) -> str:
    """A name must not start a new header, or a line that looks like ours."""
    return " ".join("".join(character if character.isprintable() else " " for character in text).split())
