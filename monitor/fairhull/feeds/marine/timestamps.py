"""The time stamps of machines, as seconds since 1970, and what a logger writes before a sentence or a message.

They come one at a time. `tabular/times.py` reads whole columns, and is too slow for one value.
"""

import re
from calendar import isleap
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import polars as pl

from fairhull.feeds.errors import UnreadableError
from fairhull.intake.spelling import unix_s
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, Cause
from fairhull.tabular.times import to_utc

_ISO_TIME = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?) ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?", re.ASCII)
# After an offset, Go and Java add the zone's name. Any other ending, such as CEST or PM, would change the time.
_ZONE_NAME = re.compile(r"(?: [A-Z]{3,5}|\[[\w/+-]+\])?")
_MEANS_UTC = re.compile("(?:z|GMT)?")
DAY_S = 86_400
_QUARTER_S = 900  # clocks change on the quarter hour

_FLAGS = re.ASCII | re.IGNORECASE
EPOCH = re.compile(r"(?<![\w.])\d{9,19}(?:\.\d+)?(?![\w.])", _FLAGS)
_ISO_IN_UTC = re.compile(r"T([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)Z", re.ASCII)
_COMPACT = re.compile(
    r"(?<![\w.])((?:19|20)\d\d)([01]\d)([0-3]\d)[T_ ,-]?([0-2]\d):?([0-5]\d):?([0-6]\d)(?:\.?(\d{3})|(?!\d))", _FLAGS
)
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d|60)(?:(?:[.,]|:\.?)(?P<fraction>\d+))?(?!\d)"
    r"(?: *(?P<half>[ap])\.?m\b\.?)?"
    r"(?: ?(?:UTC|GMT)?(?P<sign>[-+])(?P<offset_h>[01]?\d)(?::?(?P<offset_min>[0-5]\d))?(?![\d.-])"
    r"| ?(?P<utc>Z|UTC|GMT)(?![a-z]))?",
    _FLAGS,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?"
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?\b", _FLAGS)
_NUMBERED_DATE = re.compile(r"(?<![\d.])(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)(?!\.?\d)[T_-]?", _FLAGS)
_NAMED_DATES = [
    re.compile(rf"(?<!\d)(?P<year>\d{{4}})[-/ ]{_MONTH}[-/ ](?P<day>\d\d?)(?!\d)", _FLAGS),
    re.compile(rf"(?<!\d)(?P<day>\d\d?)[-/ ]?{_MONTH}[-/ ]?(?P<year>(?:19|20)?\d\d)(?![\d ]\d)", _FLAGS),
    re.compile(rf"\b{_MONTH} +(?P<day>\d\d?)(?!\d)(?:,? +(?P<year>(?:19|20)\d\d)\b)?", _FLAGS),  # syslog has no year
]
_DAY_OF_YEAR = re.compile(r"(?<![\d.])(?:((?:19|20)\d\d)[-:,+ ]|(\d\d)\+)([0-3]\d\d)(?![\d.])", _FLAGS)
_LABEL = re.compile(r"[a-z][\w.-]{0,63}|\d{1,3}(?:\.\d{1,3}){3}", _FLAGS)
_SEPARATORS = re.compile("[ \t,;:|\\[\\]()<>\"'\x00\ufffd]+")


def from_epoch(value: object) -> float:
    if (time_s := unix_s(value)) is not None:
        return time_s
    raise UnreadableError(
        "its time is missing, or is not a number of seconds or milliseconds since 1970", Cause.BAD_TIME
    )


def from_iso(value: object) -> float:
    """ISO 8601 from a source whose times are UTC unless they carry an offset."""
    text = value.rstrip().replace(",", ".") if isinstance(value, str) else ""  # ISO 8601 allows a decimal comma
    found = _ISO_TIME.match(text)
    try:
        if found and (_ZONE_NAME if found[2] else _MEANS_UTC).fullmatch(text, found.end()):
            time = datetime.fromisoformat(found[1] + (found[2] or "Z").replace("UTC", "Z"))
            if EARLIEST_TIME <= time <= LATEST_TIME:
                return time.timestamp()
    except ValueError:
        pass
    raise UnreadableError("its time is missing, or is not an ISO 8601 time from 1980 or later", Cause.BAD_TIME)


def from_calendar(year: int, month: int, day: int, hour: int, minute: int, second: float) -> float:
    """Raises ValueError for a date that does not exist. A leap second runs into the next minute."""
    if not (0 <= second < 61 and EARLIEST_TIME.year <= year < LATEST_TIME.year):
        raise ValueError("no such time")
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + second


def from_zone(clock_s: float, zone: str) -> float:
    """A time that was read as UTC, but is on the clocks of a zone."""
    offset_s = _zone_offset_s(clock_s // _QUARTER_S * _QUARTER_S, zone)
    if offset_s is None:
        raise UnreadableError(f"its time occurs twice or never in {zone}, because the clocks changed", Cause.BAD_TIME)
    return clock_s - offset_s


@lru_cache(maxsize=64)
def _zone_offset_s(clock_s: float, zone: str) -> float | None:
    clock = datetime.fromtimestamp(clock_s, UTC).replace(tzinfo=None)
    time = to_utc(pl.DataFrame({"clock": [clock]}).with_columns(offset_s=pl.lit(None, pl.Int64)), zone).item()
    return None if time is None else clock_s - float(time.timestamp())


def as_time(seconds: pl.Expr) -> pl.Expr:
    return (seconds * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us", "UTC"))


class Stamp(NamedTuple):
    """A time as it was written, which may lack its zone, its date, or the order of its day and month."""

    of_day_s: float
    offset_s: int | None
    days_s: dict[str, float]
    """The start of its day, by each order such as "dmy" in which its date exists; by "" if that is beyond doubt."""
    date: str = ""


def read_lead(lead: str) -> tuple[Stamp | None, str]:
    """The time and the label. Counters, and all else that may differ from line to line, are ignored."""
    if usual := _ISO_IN_UTC.search(lead):  # most loggers' form, which is quicker to read apart
        day, days_s, label = _read_date(f"{lead[: usual.start()]} {lead[usual.end() :]}")
        of_day_s = int(usual[1]) * 3600 + int(usual[2]) * 60 + float(usual[3])
        return None if days_s is None else Stamp(of_day_s, 0, days_s, day), label
    lead = _COMPACT.sub(lambda found: "{}-{}-{} {}:{}:{}.{}".format(*found.groups("0")), lead, count=1)
    if clock := _CLOCK.search(lead):
        date, days_s, label = _read_date(f"{lead[: clock.start()]} {lead[clock.end() :]}")
        if days_s is None:  # the logger's clock was never set
            return None, label
        return Stamp(_of_day_s(clock), _offset_s(clock), days_s, date), label
    for count in EPOCH.finditer(lead):
        if time_s := unix_s(count[0]):
            day_s, of_day_s = divmod(time_s, DAY_S)
            return Stamp(of_day_s, 0, {"": day_s * DAY_S}), _label(lead.replace(count[0], " "))
    # With no time, several words are more likely the rest of a damaged line than a label.
    return None, label if " " not in (label := _label(lead)) and "*" not in lead else ""


def _of_day_s(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"] and hour <= 12:
        hour = hour % 12 + 12 * (clock["half"] in "pP")
    return hour * 3600 + int(clock["minute"]) * 60 + float(f"{clock['second']}.{clock['fraction'] or 0}")


def _offset_s(clock: re.Match[str]) -> int | None:
    if not clock["sign"]:
        return 0 if clock["utc"] else None
    return int(clock["sign"] + "60") * (int(clock["offset_h"]) * 60 + int(clock["offset_min"] or 0))


@lru_cache(maxsize=256)
def _read_date(text: str) -> tuple[str, dict[str, float] | None, str]:
    """The date as written, the days that it may mean, and the label beside it."""
    found, readings = _find_date(text)
    if not found:
        return "", {}, _label(text)
    label = _label(_WEEKDAY.sub(" ", text.replace(found[0], " ")))
    days_s = {}
    for order, (year, month, day, days_on) in readings.items():
        with suppress(ValueError):
            year += 0 if year > 99 else 1900 if year >= 70 else 2000
            if 0 <= days_on < 365 + isleap(year):
                days_s[order] = datetime(year, month, day, tzinfo=UTC).timestamp() + days_on * DAY_S
    date = found[0].rstrip("Tt_-")
    usable = {order: s for order, s in days_s.items() if EARLIEST_TIME.timestamp() <= s < LATEST_TIME.timestamp()}
    if readings and not days_s:
        raise UnreadableError(f"the date before it, {date}, does not exist", Cause.BAD_TIME)
    return date, None if days_s and not usable else usable, label


def _find_date(text: str) -> tuple[re.Match[str] | None, dict[str, tuple[int, int, int, int]]]:
    """By order: the year, month and day, and the days to count on from there."""
    if found := _NUMBERED_DATE.search(text):
        first, second, third = int(found[1]), int(found[3]), int(found[4])
        if len(found[1]) == 4:
            return found, {"": (first, second, third, 0)}
        readings = {"dmy": (third, second, first, 0), "mdy": (third, first, second, 0)}
        return found, readings | ({"ymd": (first, second, third, 0)} if len(found[4]) < 4 else {})
    if found := next(filter(None, (pattern.search(text) for pattern in _NAMED_DATES)), None):
        month = _MONTHS.index(found["month"].lower()) + 1
        return found, {"": (int(found["year"]), month, int(found["day"]), 0)} if found["year"] else {}
    if found := _DAY_OF_YEAR.search(text):
        return found, {"": (int(found[1] or found[2]), 1, 1, int(found[3]) - 1)}
    return None, {}


def _label(text: str) -> str:
    return " ".join(word for word in _SEPARATORS.split(text) if _LABEL.fullmatch(word))[:64]
