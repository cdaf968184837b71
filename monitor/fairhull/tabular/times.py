"""Times as people and loggers write them. What a file leaves unclear is refused, never guessed row by row."""

import re
import zoneinfo
from collections.abc import Iterable
from datetime import timedelta
from functools import cache
from typing import Literal

import polars as pl

from fairhull.batch import TIME
from fairhull.tabular.numbers import tidied, tidy

DateOrder = Literal["dmy", "mdy", "ymd"]

_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[-+])(?P<offset_h>\d\d?)(?::?(?P<offset_min>[0-5]\d))?"
_SPELLED = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+)?"
    r"(?P<first>\d{4}|\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?(?P<separator>[-/. ]) ?"
    r"(?P<second>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]{1,2}(?P<third>\d{4}|\d\d?)\.?"
    r"(?:(?:t|_|,? )(?P<hour>\d\d?)[:.h]?(?P<minute>[0-5]\d)(?:[:.]?(?P<seconds>[0-5]\d(?:[.,]\d+)?|60))?"
    r" ?(?P<half>[ap])?(?:\.?m\.?|h|hrs)?)?"
    rf" ?(?:(?P<utc>z|\(?utc\)?|gmt)|{_OFFSET}|\(?lt\)?)?$"
).replace(r"\d", "[0-9]")
_MONTH_NAMES = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTHS = {name[:length]: str(number) for number, name in enumerate(_MONTH_NAMES, 1) for length in (3, 4, 9)}
_COUNT = tidied(pl.first()).str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
_NAIVE = pl.Datetime("us")
_EXCEL_DAYS = (29_221, 109_575)  # 1980 to 2200, counted from 1899-12-30
_EXCEL_DAYS_AT_1970 = 25_569
_UNIX_SECONDS = (3e8, 7.3e9)  # the same years
# .NET counts 100 ns from the year 1. As Unix nanoseconds these would be 1989 to 1992, when no logger wrote those.
_DOTNET_TICKS = (6.245e17, 6.94e17)
_DOTNET_MS_AT_1970 = 62_135_596_800_000

ORDER_NOT_SHOWN = "the file does not show the order of day and month"


class DateOrderError(ValueError):
    """The dates of a file do not tell the order of day and month, or contradict each other."""

    def __init__(self, line: int, reason: str) -> None:
        super().__init__(f"line {line}: {reason}")
        self.line, self.reason = line, reason


def check_zone(zone: str) -> str:
    """The zone in its proper spelling; ValueError if there is none of that name."""
    if zone.lower() in ("utc", "gmt", "z"):
        return "UTC"
    if _fixed_offset(zone) is not None:
        return zone
    if proper := _zones().get(zone.lower()):
        return proper
    raise ValueError(f"{zone!r} is not a time zone. Write UTC, an offset such as +08:00, or a name such as Europe/Oslo")


def zone_in_title(title: str) -> str | None:
    """The zone that a column's name states, as in "time_utc" or "Time (UTC+8)"."""
    found = re.search(r"(?<![a-z])(?:utc|gmt)(?: ?([-+][0-9:]+)|(?![a-z]))", title.lower())
    if found and found[1]:
        return found[1] if _fixed_offset(found[1]) is not None else None
    return "UTC" if found else None


def check_format(pattern: str) -> str:
    try:
        _read_pattern(pl.Series(["?"]), pattern)
    except pl.exceptions.PolarsError as error:
        raise ValueError(f"{pattern!r} is not a usable pattern: {str(error).splitlines()[0]}") from None
    if not re.search("%[YyFsDx+c]", pattern):
        raise ValueError(f"{pattern!r} has no year. Write a strftime pattern such as %d%m%Y %H%M")
    return pattern


def parse_times(texts: pl.Series, zone: str | None = None, date_order: DateOrder | None = None) -> pl.Series:
    """UTC times; null where a text is no time, or needs a zone or an order that is not given."""
    return to_utc(read_clocks(texts, date_order), zone)


def read_clocks(texts: pl.Series, date_order: DateOrder | None = None, pattern: str | None = None) -> pl.DataFrame:
    """`clock`, the time as written, and `offset_s`, its offset from UTC if it states one."""
    clocks = _read_pattern(tidy(texts), pattern) if pattern else _read_spelled(texts, date_order)
    return clocks.with_columns(pl.when(pl.col("clock").dt.year().is_between(1800, 9998)).then("clock"))


def counts_time(texts: pl.Series) -> bool:
    """Whether the column holds Unix times or a spreadsheet's day numbers rather than spelled dates."""
    least = texts.count() * 0.8
    numbers = texts.to_frame().select(_COUNT).to_series()
    return numbers.count() > least and read_counts(texts)["clock"].count() > least


def read_counts(texts: pl.Series) -> pl.DataFrame:
    """Like `read_clocks`, for day numbers, .NET ticks and Unix times. Their size tells them apart."""
    count = pl.first()
    is_ticks = count.is_between(*_DOTNET_TICKS)
    ticks_us = pl.when(is_ticks).then(((count / 1e4).round() - _DOTNET_MS_AT_1970) * 1e3)
    unix_us = pl.coalesce(
        pl.when((count / per_second).is_between(*_UNIX_SECONDS) & ~is_ticks).then(count * (1e6 / per_second))
        for per_second in (1, 1e3, 1e6, 1e9)
    )
    excel_us = pl.when(count.is_between(*_EXCEL_DAYS)).then(((count - _EXCEL_DAYS_AT_1970) * 86_400).round() * 1e6)
    return (
        texts.to_frame()
        .select(_COUNT)
        .select(
            clock=pl.coalesce(unix_us, ticks_us, excel_us).round().cast(pl.Int64, strict=False).cast(_NAIVE),
            offset_s=pl.when(unix_us.is_not_null()).then(pl.lit(0, pl.Int64)),
        )
    )


def to_utc(clocks: pl.DataFrame, zone: str | None) -> pl.Series:
    """Null for a time without offset if there is no zone, or if a change of clocks made it occur twice or never."""
    clock = pl.col("clock")
    time = (clock - pl.duration(seconds="offset_s")).dt.replace_time_zone("UTC")
    if zone and (offset := _fixed_offset(zone)) is not None:
        time = time.fill_null((clock - offset).dt.replace_time_zone("UTC"))
    elif zone:
        local = clock.dt.replace_time_zone(zone, ambiguous="null", non_existent="null")
        time = time.fill_null(local.dt.convert_time_zone("UTC"))
    return clocks.select(time=time.cast(TIME)).to_series()


def find_date_order(chunks: Iterable[tuple[pl.Series, pl.Series]]) -> DateOrder | None:
    """The order of dates such as 03/04/2024, from chunks of line numbers and texts; None if none is of that form."""
    example, days, years = None, set[int](), set[int]()
    for lines, texts in chunks:
        dates = _parts(texts).with_columns(line=lines, text=texts).filter(_needs_order())
        if len(dates) < texts.count() / 2:  # among other dates, "4-03-14" is one that has lost its start
            dates = dates.filter(pl.col("third").str.len_bytes() == 4)
        if dates.is_empty():
            if example is None and texts.count():
                return None
            continue
        dates = dates.cast({"first": pl.Int32, "second": pl.Int32, "third": pl.Int32})
        example = example or dates.row(0, named=True)
        day_first = dates.filter(pl.col("first").is_between(13, 31), pl.col("second") <= 12)
        month_first = dates.filter(pl.col("second").is_between(13, 31), pl.col("first") <= 12)
        if len(day_first) and len(month_first):
            raise DateOrderError(
                day_first["line"][0],
                f"{day_first['text'][0]!r} has the day first, "
                f"but {month_first['text'][0]!r} on line {month_first['line'][0]} has the month first",
            )
        if len(month_first):
            return "mdy"
        days, years = days | set(dates["first"]), years | set(dates["third"])
        # 24/03/15 may as well start with its year, unless that part is the one that changes most.
        if len(day_first) and (max(years) > 31 or len(days) > len(years)):
            return "dmy"
    if example is None:
        return None
    if example["separator"] == ".":
        return "dmy"  # as in every country that writes dates with dots
    raise DateOrderError(example["line"], f"{ORDER_NOT_SHOWN} in {example['text']!r}")


def _read_spelled(texts: pl.Series, date_order: DateOrder | None) -> pl.DataFrame:
    # Most files are in ISO 8601 throughout, which is ten times quicker to read. The length keeps short years out.
    for iso, length, offset_s in (("%Y-%m-%dT%H:%M:%SZ", 20, 0), ("%Y-%m-%d %H:%M:%S", 19, None)):
        if (texts.str.len_bytes() == length).all():
            clock = texts.str.to_datetime(iso, time_unit="us", strict=False, cache=False)
            if clock.null_count() == texts.null_count():
                return pl.DataFrame({"clock": clock}).with_columns(offset_s=pl.lit(offset_s, pl.Int64))
    return _assemble(_parts(texts), date_order)


def _parts(texts: pl.Series) -> pl.DataFrame:
    text = (
        tidied(pl.first())
        .str.to_lowercase()
        .str.replace_all(r"\s\s+|[^\S ]", " ")
        .str.replace(r"^((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[t _]?(\d)|$)", "${1}-${2}-${3} ${4}")
    )
    return texts.to_frame().select(text.str.extract_groups(_SPELLED)).to_series().struct.unnest()


def _has_month_name(part: str) -> pl.Expr:
    return pl.col(part).is_in(list(_MONTHS))


def _needs_order() -> pl.Expr:
    return pl.all_horizontal(pl.col("first", "second").str.contains("^[0-9]{1,2}$"))


def _assemble(parts: pl.DataFrame, date_order: DateOrder | None) -> pl.DataFrame:
    order = (
        pl.when(_has_month_name("first"))
        .then(pl.lit("mdy"))
        .when(pl.col("first").str.len_bytes() == 4)
        .then(pl.lit("ymd"))
        .when(_has_month_name("second"))
        .then(pl.lit("ymd" if date_order == "ymd" else "dmy"))
        .otherwise(pl.lit(date_order, pl.String))
    )

    def part(**places: str) -> pl.Expr:
        return pl.coalesce(pl.when(pl.col("order") == order).then(place) for order, place in places.items())

    def number(name: str) -> pl.Expr:
        return pl.col(name).cast(pl.Int64, strict=False)

    year = part(dmy="third", mdy="third", ymd="first").cast(pl.Int64, strict=False)
    date = pl.concat_str(
        pl.when(year < 80).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year),
        part(dmy="second", mdy="first", ymd="second").replace(_MONTHS),
        part(dmy="first", mdy="second", ymd="third"),
        separator="-",
    ).str.to_date("%Y-%m-%d", strict=False)
    hour, half = number("hour").fill_null(0), pl.col("half")
    hour = pl.when(half.is_null()).then(hour).when(hour <= 12).then(hour % 12 + 12 * (half == "p"))
    seconds = pl.col("seconds").str.replace(",", ".", literal=True).cast(pl.Float64).fill_null(0)
    of_day_us = (((hour * 60 + number("minute").fill_null(0)) * 60 + seconds) * 1e6).round().cast(pl.Int64)
    offset_s = (number("offset_h") * 60 + number("offset_min").fill_null(0)) * (60 - 120 * (pl.col("sign") == "-"))
    # Without a time of day, "-05" is more likely the rest of a damaged date than an offset.
    sound = (of_day_us <= 86_400e6) & (
        offset_s.is_null() | ((offset_s.abs() <= 14 * 3600) & number("hour").is_not_null())
    )
    return (
        parts.lazy()
        .with_columns(order=order)
        .select(
            clock=pl.when(sound).then(date.cast(_NAIVE) + pl.duration(microseconds=of_day_us)),
            offset_s=pl.when(pl.col("utc").is_not_null()).then(0).otherwise(offset_s).cast(pl.Int64),
        )
        .collect()
    )


def _read_pattern(texts: pl.Series, pattern: str) -> pl.DataFrame:
    clock = texts.str.to_datetime(pattern, time_unit="us", strict=False)
    is_utc = re.search(r"%[:#]*z|%[s+]|(?<!%)Z$", pattern)
    return pl.DataFrame({"clock": clock.dt.replace_time_zone(None)}).with_columns(
        offset_s=pl.lit(0 if is_utc else None, pl.Int64)
    )


def _fixed_offset(zone: str) -> timedelta | None:
    found = re.fullmatch(_OFFSET, zone.lower())
    if not found or int(found["offset_h"]) > 14:
        return None
    offset = timedelta(hours=int(found["offset_h"]), minutes=int(found["offset_min"] or 0))
    return -offset if found["sign"] == "-" else offset


@cache
def _zones() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones() if "/" in name}
