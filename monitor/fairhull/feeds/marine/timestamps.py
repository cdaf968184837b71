"""The time stamps of machines, as seconds since 1970.

They come one at a time and in few spellings. `tabular/times.py` reads whole columns, and is too slow for one value.
"""

import re
from datetime import UTC, datetime
from functools import lru_cache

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
    offset_s = _offset_s(clock_s // _QUARTER_S * _QUARTER_S, zone)
    if offset_s is None:
        raise UnreadableError(f"its time occurs twice or never in {zone}, because the clocks changed", Cause.BAD_TIME)
    return clock_s - offset_s


@lru_cache(maxsize=64)
def _offset_s(clock_s: float, zone: str) -> float | None:
    clock = datetime.fromtimestamp(clock_s, UTC).replace(tzinfo=None)
    time = to_utc(pl.DataFrame({"clock": [clock]}).with_columns(offset_s=pl.lit(None, pl.Int64)), zone).item()
    return None if time is None else clock_s - float(time.timestamp())


def as_time(seconds: pl.Expr) -> pl.Expr:
    return (seconds * 1e6).round().cast(pl.Int64).cast(pl.Datetime("us", "UTC"))
