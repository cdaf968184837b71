"""The time of each row of a table."""

from collections.abc import Iterator

import polars as pl

from fairhull.errors import FairhullError
from fairhull.feeds.columns import TimeRule
from fairhull.tabular import times
from fairhull.tabular.numbers import tidy
from fairhull.tabular.table import LINE, Table

_ASK_ZONE = (
    'name their zone with --time-zone (UTC, +08:00, Europe/Oslo), or with zone = "..." under [time] in a --columns file'
)
_ASK_ORDER = 'put date_order = "dmy", "mdy" or "ymd" under [time] in a --columns file'


class TimeReader:
    """Settles the spelling of a table's times on its first rows, or refuses the table."""

    def __init__(
        self, table: Table, columns: list[str], rule: TimeRule, zone: str | None, *, days_suffice: bool = False
    ) -> None:
        self._table = table
        self._columns = columns
        self._pattern = rule.format
        self._order = rule.date_order
        self._days_suffice = days_suffice
        stated = stated_zone(table, columns)
        # A columns file that names no time column is meant for any file, so a header knows better.
        self._zone = (rule.zone if rule.columns else None) or stated or rule.zone or zone
        self._counts: bool | None = None
        self.warnings: list[str] = []

    def read(self, cells: pl.DataFrame) -> tuple[pl.Series, dict[int, str]]:
        """Each row's time, and by line why a row has none."""
        texts = time_texts(cells, self._columns)
        settling = self._counts is None and texts.count() > 0
        if settling:
            self._choose_spelling(texts)
        clocks = times.read_counts(texts) if self._counts else times.read_clocks(texts, self._order, self._pattern)
        if settling:
            self._choose_zone(clocks.with_columns(line=cells[LINE], text=texts))
        time = times.to_utc(clocks, self._zone)
        failed = pl.DataFrame([cells[LINE], texts, clocks["clock"].is_not_null()]).filter(time.is_null())
        return time, {line: self._why(text, has_clock) for line, text, has_clock in failed.iter_rows()}

    def _choose_spelling(self, texts: pl.Series) -> None:
        sample = texts.drop_nulls().head(1000)
        self._counts = not self._pattern and times.counts_time(sample)
        if not (self._counts or self._pattern or self._order):
            try:
                self._order = times.find_date_order(self._all_texts(texts))
            except ValueError as error:
                raise FairhullError(f"{self._table.name}, {error}; {_ASK_ORDER}") from None

    def _all_texts(self, first: pl.Series) -> Iterator[tuple[pl.Series, pl.Series]]:
        if not first.str.contains(r"^\s*\d{4}").all():  # spares most files a second pass
            yield from ((rows.cells[LINE], time_texts(rows.cells, self._columns)) for rows in self._table.chunks())

    def _choose_zone(self, clocks: pl.DataFrame) -> None:
        read = clocks.drop_nulls("clock")
        if read.is_empty():
            line, text = clocks.drop_nulls("text").select("line", "text").row(0)
            raise FairhullError(
                f"{self._table.name}, line {line}: {text!r:.60} is not a date and time that Fairhull knows, nor are "
                'those after it; write ISO 8601, or put format = "%d%m%Y %H%M" or the like under [time] in a '
                "--columns file"
            )
        only_days = (read["clock"].dt.truncate("1d") == read["clock"]).all()
        if only_days and not self._days_suffice and not read["text"].str.contains(r":|\d{9}").any():
            self.warnings.append(
                f"{self._table.name}: dates such as {read['text'][0]!r:.60} have no time of day and are read as 00:00; "
                'if another column has it, name both in a --columns file: [time] columns = ["Date", "Hour"]'
            )
        if self._zone or read["offset_s"].count() > len(read) / 2:
            return
        naive = read.filter(pl.col("offset_s").is_null())
        if self._days_suffice and (naive["clock"].dt.truncate("1d") == naive["clock"]).all():
            self._zone = "UTC"
            return
        line, text = naive.select("line", "text").row(0)
        raise FairhullError(
            f"{self._table.name}, line {line}: times such as {text!r:.60} do not state their time zone; {_ASK_ZONE}"
        )

    def _why(self, text: str | None, has_clock: bool) -> str:
        if text is None:
            return "its time is missing"
        if not has_clock:
            order = f" in the file's order ({self._order})" if self._order else ""
            return f"{text!r:.60} is not a date and time{order}"
        if self._zone:
            return f"{text!r:.60} occurs twice or never in {self._zone}, as the clocks changed; give it an offset"
        return f"{text!r:.60} does not state its time zone, as the other rows do"


def stated_zone(table: Table, columns: list[str]) -> str | None:
    return next(filter(None, (times.zone_in_title(table.titles[column]) for column in columns[:2])), None)


def time_texts(cells: pl.DataFrame, columns: list[str]) -> pl.Series:
    """Date, time and offset joined, where they have a column each."""
    texts = cells[columns[0]]
    for column in columns[1:]:
        date = tidy(texts).str.replace(r"[T ]0?0:00(:00)?$", "") if column == columns[1] else texts
        time = tidy(cells[column]).replace("", None)
        is_whole = time.str.contains(r"\d[-/.]\w+[-/.]\d+[T ]|^\d{9}")  # beside a date that repeats it
        texts = time.zip_with(is_whole.fill_null(False), date + " " + time)
    return texts.alias("text")
