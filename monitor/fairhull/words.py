"""Numbers, times and codes as people read them. A missing value is a dash, never zero."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from math import ceil
from typing import Any

from fairhull.alert_kinds import ALERT_KINDS

MISSING = "–"

_LABELS = {
    "container": "Container ship",
    "general_cargo": "General cargo ship",
    "passenger": "Passenger ship",
    "offshore": "Offshore vessel",
    "research": "Research vessel",
    "other": "Ship",
    "ro_ro": "Ro-ro",
    "not_under_way": "In port or at anchor",
    "no_speed": "No speed reading",
    "no_power": "No power reading",
    "implausible": "Implausible readings",
    "unsteady": "Unsteady running",
    "too_short": "Too few hours",
    "outlier": "Outliers",
}


def label(code: str) -> str:
    if code in ALERT_KINDS:
        return ALERT_KINDS[code].title
    return _LABELS.get(code) or code.replace("_", " ").capitalize()


def number(value: float | None, decimals: int = 0) -> str:
    return MISSING if value is None else f"{value:z,.{decimals}f}".replace("-", "−")


def count(value: float | None, unit: str, decimals: int = 0) -> str:
    """With its unit in the singular or the plural.

    >>> count(1.2, "hour"), count(1200, "hour")
    ('1 hour', '1,200 hours')
    """
    text = number(value, decimals)
    return text if value is None else f"{text} {unit}{'s' * (text != '1')}"


def listed(items: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def signed(value: float | None, decimals: int = 1) -> str:
    return ("+" if value is not None and round(value, decimals) > 0 else "") + number(value, decimals)


def rough(value: float | None) -> str:
    """Two significant figures, for estimates that deserve no more."""
    if not value:
        return number(value)
    value = float(f"{value:.2g}")
    if abs(value) >= 1e6:
        return f"{rough(value / 1e6)}\N{NO-BREAK SPACE}M"
    return number(value, 0 if abs(value) >= 10 else 1 if abs(value) >= 1 else 2)


def total(rows: Iterable[Mapping[str, Any]], column: str) -> float | None:
    """Of the values that are known; unknown if none is."""
    known = [row[column] for row in rows if row[column] is not None]
    return sum(known) if known else None


def days(value: float | None) -> str:
    """A wait, rounded up to a whole day."""
    return MISSING if value is None else number(float(f"{ceil(value):.2g}"))


def day(time: date | None) -> str:
    return MISSING if time is None else f"{time.day} {time:%b %Y}"


def period(first: date, last: date) -> str:
    if (first.year, first.month) == (last.year, last.month):
        return day(last) if first.day == last.day else f"{first.day} to {day(last)}"
    return f"{first.day} {first:%b} to {day(last)}" if first.year == last.year else f"{day(first)} to {day(last)}"


def moment(time: datetime | None) -> str:
    return MISSING if time is None else f"{day(time)}, {time:%H:%M} UTC"


def age(time: datetime | None, now: datetime) -> str:
    """How long ago for live data, and the date for history."""
    if time is None:
        return "never"
    elapsed = now - time
    if elapsed >= timedelta(days=7) or elapsed < -timedelta(minutes=5):
        return day(time)
    for unit, name, least in ((timedelta(days=1), "days", 2), (timedelta(hours=1), "h", 1)):
        if elapsed >= least * unit:
            return f"{elapsed // unit} {name} ago"
    return f"{elapsed // timedelta(minutes=1)} min ago" if elapsed >= timedelta(minutes=1) else "just now"
