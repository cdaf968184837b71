"""The time of each row of a table, from one column or from a date, a time of day and an offset that have one each."""

import re
from collections.abc import Iterator
from functools import partial

import polars as pl

from fairhull.errors import FileError, FileWarning, Problem
from fairhull.feeds.columns import TimeRule
from fairhull.tabular import times
from fairhull.tabular.numbers import is_blank, tidy
from fairhull.tabular.table import LINE, Table, key

_ASK_ZONE = (
    'Name their zone with --time-zone (UTC, +08:00, Europe/Oslo), or with zone = "..." under [time] in a --columns file'
)
_ASK_ORDER = 'Put date_order = "dmy", "mdy" or "ymd" under [time] in a --columns file'

OFFSET_TITLE = re.compile(
    r"offset|zone|(?<![a-z])(tz|zd)(?![a-z])|(utc|gmt).*(diff|\+ ?/? ?-|±)|(diff|±|\+/-).*(utc|gmt)"
)
ZONE_DESCRIPTION = re.compile(r"(^|_)(zd|zone_desc[a-z]*)(_|$)")
_WHOLE = r"\d[-/.]\w+[-/.]\d+[T ]|^\d{9}|^\d{4}-\d\d-\d\d$"
_ONLY_A_DATE = r"^\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ]\w+[-/. ]\d{2,4})\s*$"
_OFFSET = re.compile(
    r"(?:utc|gmt|z)?(?P<sign>[-+]?)(?:(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d)(?::00)?|[.,](?P<fraction>\d+)(?:e0)?)?)?"
    r"(?:h|hrs?)?(?P<side>[ew]?)"
)
_MINUTES_OF_FRACTION = {"": 0, "5": 30, "3": 30, "75": 45, "45": 45, "25": 15}  # no zone is 18 or 27 minutes off


class TimeReader:
    """Decides the format of a table's times on its first rows, or refuses the table."""

    def __init__(
        self, table: Table, columns: list[str], rule: TimeRule, zone: str | None, *, days_suffice: bool = False
    ) -> None:
        self._table = table
        self._place = partial(table.place, columns[0])
        self._texts = TimeTexts(table, columns, rule)
        self._pattern = rule.format
        self.date_order = rule.date_order
        self._days_suffice = days_suffice
        stated = stated_zone(table, columns)
        # A columns file that names no time column is meant for any file, so a header knows better.
        self._zone = (rule.zone if rule.columns else None) or stated or rule.zone or zone
        self._counts: bool | None = None
        self.warnings: list[FileWarning] = []

    def read(self, cells: pl.DataFrame) -> tuple[pl.Series, dict[int, str]]:
        """Each row's time, and by line why a row has none."""
        texts = self._texts.read(cells)
        settling = self._counts is None and texts.count() > 0
        if settling:
            self._choose_spelling(texts)
            self._refuse_half_converted(texts, cells[LINE])
        clocks = times.read_counts(texts) if self._counts else times.read_clocks(texts, self.date_order, self._pattern)
        if settling:
            self._choose_zone(clocks.with_columns(line=cells[LINE], text=texts))
        time = times.to_utc(clocks, self._zone)
        failed = pl.DataFrame([cells[LINE], texts, clocks["clock"].is_not_null()]).filter(time.is_null())
        return time, {line: self._why(text, has_clock) for line, text, has_clock in failed.iter_rows()}

    def read_alike(self, texts: pl.Series) -> pl.Series:
        """Another column's times, in the zone and order of the rows' own. Null where a text is no time."""
        is_count = texts.count() > 0 and times.counts_time(texts)
        clocks = times.read_counts(texts) if is_count else times.read_clocks(texts, self.date_order)
        is_date = clocks["clock"].dt.truncate("1d") == clocks["clock"]
        return times.to_utc(clocks, self._zone).fill_null(
            times.to_utc(clocks, "UTC").set(~is_date.fill_null(False), None)
        )

    def _choose_spelling(self, texts: pl.Series) -> None:
        sample = texts.drop_nulls().head(1000)
        self._counts = not self._pattern and times.counts_time(sample)
        if not (self._counts or self._pattern or self.date_order):
            try:
                self.date_order = times.find_date_order(self._all_texts(texts))
            except times.DateOrderError as error:
                raise FileError(self._place(error.line), Problem.DATE_ORDER, error.reason, _ASK_ORDER) from None

    def _refuse_half_converted(self, texts: pl.Series, lines: pl.Series) -> None:
        """A spreadsheet set to the other order swaps day and month where it can, and leaves the other dates as text."""
        converted = texts.str.extract(r"^\d{4}-\d\d-(\d\d)").drop_nulls().cast(pl.Int64, strict=False)
        if self._pattern or len(converted) == texts.count() or converted.is_empty() or (converted > 12).any():
            return
        left = pl.DataFrame([lines, texts]).filter(texts.str.contains(r"^\s*\d\d?[-/.]\d\d?[-/.]\d{2,4}\b"))
        is_unconvertible = left["text"].str.contains(r"^\s*(\d\d?[-/.])?(1[3-9]|[23]\d)[-/.]")
        months = texts.str.extract(r"^\d{4}-(\d\d)").drop_nulls()
        if len(left) > 1 and is_unconvertible.all() and months.n_unique() >= max(converted.n_unique(), 2):
            line, text = left.row(0)
            raise FileError(
                self._place(line),
                Problem.DATE_ORDER,
                f"{text!r:.60} is stored as text, and the cells that are stored as dates have no day above 12. A "
                "spreadsheet has probably swapped their day and month",
                "Import the original file again",
            )

    def _all_texts(self, first: pl.Series) -> Iterator[tuple[pl.Series, pl.Series]]:
        if not first.str.contains(r"^\s*\d{4}").all():  # spares most files a second pass
            yield from ((rows.cells[LINE], self._texts.read(rows.cells)) for rows in self._table.chunks())

    def _choose_zone(self, clocks: pl.DataFrame) -> None:
        read = clocks.drop_nulls("clock")
        if read.is_empty():
            line, text = clocks.drop_nulls("text").select("line", "text").row(0)
            raise FileError(
                self._place(line),
                Problem.TIME_FORMAT,
                f"{text!r:.60} is not a date and time that Fairhull knows, and neither are the following rows",
                'Use ISO 8601, or put a pattern such as format = "%d%m%Y %H%M" under [time] in a --columns file',
            )
        only_days = (read["clock"].dt.truncate("1d") == read["clock"]).all()
        if only_days and not self._days_suffice and not read["text"].str.contains(r":|\d{9}").any():
            self.warnings.append(
                FileWarning(
                    self._place(),
                    Problem.TIME_FORMAT,
                    f"dates such as {read['text'][0]!r:.60} have no time of day and are read as 00:00",
                    "If another column has the time of day, name both in a --columns file: [time] columns = "
                    '["Date", "Hour"]',
                )
            )
        if self._zone or read["offset_s"].count() > len(read) / 2:
            return
        naive = read.filter(pl.col("offset_s").is_null())
        if self._days_suffice and (naive["clock"].dt.truncate("1d") == naive["clock"]).all():
            self._zone = "UTC"
            return
        line, text = naive.select("line", "text").row(0)
        kind = ".NET ticks" if self._counts and float(text.strip("' ").replace(",", ".")) > 1e17 else "times"
        reason = f"{kind} such as {text!r:.60} do not state their time zone"
        raise FileError(self._place(line), Problem.TIME_ZONE, reason, _ASK_ZONE)

    def _why(self, text: str | None, has_clock: bool) -> str:
        if text is None:
            return "its time is missing"
        if not has_clock:
            order = f" in the file's order ({self.date_order})" if self.date_order else ""
            return f"{text!r:.60} is not a date and time{order}"
        if self._zone:
            return f"{text!r:.60} occurs twice or never in {self._zone}, because the clocks changed. Give it an offset"
        return f"{text!r:.60} does not state its time zone, but the other rows do"


def stated_zone(table: Table, columns: list[str]) -> str | None:
    titles = [table.full_title(column) for column in columns[:2]]
    titles += [
        unit.text
        for column in columns[:2]
        for unit in table.units.get(column, ())
        if not OFFSET_TITLE.search(table.full_title(column).lower())
    ]
    zones = (times.zone_in_title(title) for title in titles if not OFFSET_TITLE.search(title.lower()))
    return next(filter(None, zones), None)


class TimeTexts:
    """What the cells must agree on, such as the digits of a time of day, is decided once for the table."""

    def __init__(self, table: Table, columns: list[str], rule: TimeRule) -> None:
        self._table, self._columns, self._rule = table, columns, rule
        self._clock_digits: int | None = None

    def read(self, cells: pl.DataFrame) -> pl.Series:
        texts, others = cells[self._columns[0]], self._columns[1:]
        if len(others) > 1 and not self._rule.format and not _has_whole_dates(texts):  # year, month and day
            texts = tidy(texts) + "-" + tidy(cells[others.pop(0)]) + "-" + tidy(cells[others.pop(0)])
        offset = others.pop() if others and self._ends_with_offset(cells) else None
        if others:
            texts = self._with_clock(texts, cells, others)
        if offset:  # a workbook gives a time of exactly 00:00 as a date alone
            if not others and texts.count() and times.counts_time(texts):
                texts = times.read_counts(texts)["clock"].dt.to_string("%F %T").fill_null(texts)
            texts = texts.str.replace(_ONLY_A_DATE, "${1} 00:00") + " " + self._offsets(cells[offset])
        return texts.alias("text")

    def _ends_with_offset(self, cells: pl.DataFrame) -> bool:
        first, last = cells[self._columns[0]], cells[self._columns[-1]]
        title = self._table.full_title(self._columns[-1])
        if self._rule.format:
            return False
        if len(self._columns) == 3:
            return not re.search(r"(?<![a-z])(min|sec|am)", title.lower())
        has_clock = len(self._columns) > 3 or first.str.contains(r"\d:\d\d|^\d{5}[.,]\d").any()
        is_sure = re.search("(?i)offset|time ?zone", title) or last.str.contains(r"^\s*(?i:utc|gmt)? ?[-+−]\d").any()
        return bool(has_clock or is_sure) and are_offsets(title, last)

    def _with_clock(self, dates: pl.Series, cells: pl.DataFrame, columns: list[str]) -> pl.Series:
        dates = tidy(dates).str.replace(r"[T ]0?0:00(:00)?$", "")
        clock, *rest = (tidy(cells[column]).replace("", None) for column in columns)
        if self._rule.format:
            width = {"%H%M%S": 6, "%H%M": 4}.get(self._rule.format.rpartition(" ")[2], 0)
            clock = clock if rest else clock.zip_with(~_is_digits(clock), clock.str.zfill(width))
        else:
            if (is_day_number := dates.str.contains(r"^\d{5}$").fill_null(False)).any():
                dates = times.read_counts(dates)["clock"].dt.to_string("%F").zip_with(is_day_number, dates)
            while rest and _is_digits(rest[0]).any():  # hour, minute and second
                clock = clock + ":" + rest.pop(0).str.zfill(2)
            clock = self._spelled(clock, columns[0])
        is_whole = clock.str.contains(_WHOLE).fill_null(False)  # beside a date that repeats it
        texts = clock.zip_with(is_whole, dates + " " + clock)
        for part in rest:
            texts = texts + " " + part
        return texts

    def _spelled(self, clock: pl.Series, column: str) -> pl.Series:
        """A spreadsheet drops the zeros of 000500, and shows 12:00 as 0.5 or on its day zero."""
        clock = clock.str.replace(r"^1899-12-3[01][T ]", "").str.replace(r"(?i) ?\(?(lt|smt|hrs?)\)?$", "")
        is_fraction = clock.str.contains(r"^0[.,]\d+(e0)?$").fill_null(False)
        if is_fraction.any() and (is_fraction | clock.is_null() | (clock == "0") | clock.str.contains(":")).all():
            days = clock.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
            of_day = ((days * 86_400).round() * 1e9).cast(pl.Int64).cast(pl.Time, strict=False).cast(pl.String)
            return of_day.fill_null(clock)
        if not (is_digits := _is_digits(clock)).any():
            return clock
        self._clock_digits = self._clock_digits or self._count_digits(column)
        padded = clock.str.zfill(self._clock_digits).str.pad_end(4, "0")
        return padded.zip_with(is_digits, clock)

    def _count_digits(self, column: str) -> int:
        """Hours, hhmm or hhmmss, by the size of the column's largest numbers. One slip among many does not decide."""
        counts = dict.fromkeys((2, 4, 6), 0)
        for rows in self._table.chunks():
            clock = tidy(rows.cells[column])
            clock = clock.filter(_is_digits(clock))
            number, length = clock.cast(pl.Int64), clock.str.len_bytes()
            counts[6] += int(((length > 4) | (number > 2400)).sum())
            counts[4] += int(((length > 2) | (number > 24)).sum())
            counts[2] += int((number > 0).sum())
            if counts[6] > 1000:
                break
        return next((digits for digits in (6, 4) if counts[digits] > counts[2] / 20), 2)

    def _offsets(self, cells: pl.Series) -> pl.Series:
        title = self._table.full_title(str(cells.name))
        if ZONE_DESCRIPTION.search(key(title)) and not self._rule.offset_sign:
            raise FileError(
                self._table.header_place(cells.name),
                Problem.TIME_ZONE,
                f"{title!r} may be a zone description, which is positive west of Greenwich",
                'Under [time], put offset_sign = "west" if it is, or "east" if it is a UTC offset',
            )
        is_west = self._rule.offset_sign == "west"
        offsets = {text: _offset(text, is_west) for text in cells.drop_nulls().unique()}
        return cells.replace_strict(offsets, default=None, return_dtype=pl.String)


def are_offsets(title: str, cells: pl.Series) -> bool:
    """By the name and the cells, since "Zone time" and "UTC" may as well head a time of day."""
    texts = tidy(cells).filter(~is_blank(cells))
    if OFFSET_TITLE.search(title.lower()):
        return bool(re.search("(?i)offset|time ?zone", title)) or not texts.str.contains(r"^(\d\d?:\d\d|\d{4})").all()
    return key(title) in ("utc", "gmt") and texts.str.contains(r"^([-+].*|1?\d([.,]5(e0)?)?)$").all()


def _has_whole_dates(cells: pl.Series) -> bool:
    """Rather than the year or the day of a date in several columns."""
    return not cells.str.contains(r"^\s*\d{1,4}\s*$").all()


def _is_digits(cells: pl.Series) -> pl.Series:
    return cells.str.contains(r"^[0-9]{1,6}$").fill_null(False)


def _offset(text: str, is_west_positive: bool) -> str | None:
    """From 8, -3.5, +5:30, UTC+8 and 5W. What is none of these stays, for the row's reject to quote."""
    plain = re.sub(r"[\s']", "", text.lower()).replace("−", "-").replace("–", "-")
    plain = re.sub(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", r"-\1\2", plain).strip("()")  # as accountants write negatives
    if plain in ("", "-", "+"):
        return None
    found = _OFFSET.fullmatch(plain)
    fraction = found and _MINUTES_OF_FRACTION.get((found["fraction"] or "").rstrip("0"))
    if not found or fraction is None or (found["sign"] and found["side"]):
        return text
    is_behind = found["side"] == "w" if found["side"] else (found["sign"] == "-") != is_west_positive
    return f"{'-' if is_behind else '+'}{int(found['hours'] or 0):02}:{int(found['minutes'] or fraction):02}"
