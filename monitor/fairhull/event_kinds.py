"""What each kind of event is called and means, the scales of an inspection, and an event's details in words."""

from collections.abc import Iterable, Mapping
from datetime import datetime, time, timedelta
from typing import Any, NamedTuple

from fairhull import words


class EventWording(NamedTuple):
    title: str
    meaning: str
    has_cost: bool = False


EVENT_KINDS = {
    "hull_cleaning": EventWording("Hull cleaning", "Divers or a robot cleaned the hull in the water.", has_cost=True),
    "hull_inspection": EventWording("Hull inspection", "Divers or a robot rated the growth.", has_cost=True),
    "propeller_polish": EventWording("Propeller polish", "The blades were cleaned or polished.", has_cost=True),
    "dry_dock": EventWording("Dry dock", "The hull was cleaned and painted in a dock.", has_cost=True),
    "retrofit": EventWording("Retrofit", "A new propeller, duct or bulb, or another change of shape.", has_cost=True),
    "engine_overhaul": EventWording("Engine overhaul", "The main engine was overhauled.", has_cost=True),
    "sensor_calibration": EventWording("Sensor calibration", "A sensor was calibrated or replaced.", has_cost=True),
    "fuel_change": EventWording("Fuel change", "The ship began to burn another fuel, such as biofuel."),
    "trade_change": EventWording("New route", "The ship began to sail in other waters, with other currents."),
    "excluded_period": EventWording("Days to leave out", "Ice, towing, deck cargo, or a fault that has passed."),
    "other_change": EventWording("Other lasting change", "Damage, or anything else that is not growth or a cleaning."),
    "port_call": EventWording("Port call", "Where the ship stopped, and whether cargo was worked."),
}
SENSORS = {"speed_log": "Speed log", "torque_meter": "Torque meter", "fuel_meter": "Fuel meter"}
ZONES = {
    None: "Whole hull",
    "bow": "Bow",
    "sides": "Sides",
    "flat_bottom": "Flat bottom",
    "stern": "Stern",
    "propeller": "Propeller",
}
# The kind of growth, by the US Navy's Naval Ships' Technical Manual, chapter 081.
NAVY_RATINGS: dict[float, str] = {
    0: "clean paint",
    10: "light slime",
    20: "thick slime",
    30: "grass or other soft growth",
    40: "small tubeworms, under 6 mm",
    50: "small barnacles, under 6 mm",
    60: "small tubeworms and barnacles",
    70: "tubeworms and barnacles over 6 mm",
    80: "the same, closely packed",
    90: "dense shells, with mussels or oysters",
    100: "all kinds of growth together",
}
# The cover of shells and weed, by the IMO's biofouling guidelines, MEPC.378(80).
IMO_RATINGS = {
    0: "clean",
    1: "slime only",
    2: "shells or weed on 1 to 15 %",
    3: "shells or weed on 16 to 40 %",
    4: "shells or weed on over 40 %",
}

Row = dict[str, Any]


def event_title(kind: str) -> str:
    return EVENT_KINDS[kind].title if kind in EVENT_KINDS else words.label(kind)


def last_day_of(until: datetime) -> datetime:
    """A period that ends at midnight does not include that day."""
    return until - timedelta(days=1) if until.time() == time() else until


def as_told(events: Iterable[Mapping[str, Any]]) -> list[Row]:
    """Rows of `ship_events`, each with a `title` and its `details`. The zones of an inspection become one row."""
    together: dict[tuple[Any, ...], list[Mapping[str, Any]]] = {}
    for event in events:
        together.setdefault((event["time"], event["kind"], event["source"], event["sensor"]), []).append(event)
    told = []
    for parts in together.values():
        parts.sort(key=lambda part: list(ZONES).index(part["zone"]))
        first = parts[0]
        row = {
            "title": "Possible cleaning" if first["source"] == "detected" else event_title(first["kind"]),
            "details": "; ".join(filter(None, map(_details, parts))),
            "cost": words.total(parts, "cost"),
            "note": " ".join(dict.fromkeys(part["note"] for part in parts if part["note"])) or None,
        }
        told.append({**first, **row})
    return told


def rating_words(fouling_rating: float | None, imo_rating: int | None) -> str:
    if fouling_rating is None:
        return f"IMO {imo_rating}, {IMO_RATINGS[imo_rating or 0]}"
    return ", ".join(filter(None, [f"Navy {fouling_rating:g}", NAVY_RATINGS.get(fouling_rating)]))


def _details(event: Mapping[str, Any]) -> str | None:
    match event["kind"]:
        case "hull_inspection":
            cover = "" if event["cover_pct"] is None else f", on {event['cover_pct']:g} %"
            return f"{ZONES[event['zone']]}: {rating_words(event['fouling_rating'], event['imo_rating'])}{cover}"
        case "excluded_period":
            return f"Up to {words.day(last_day_of(event['until']))}"
        case "port_call":
            return ", ".join(filter(None, [event["port"], "cargo work" if event["cargo"] else "no cargo work"]))
    return SENSORS.get(event["sensor"]) or event["coating"]
