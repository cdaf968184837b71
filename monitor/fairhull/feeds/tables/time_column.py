"""The time of each row of a table."""

from collections.abc import Iterator

import polars as pl

from fairhull.errors import FairhullError
from fairhull.feeds.columns import TimeRule
from fairhull.feeds.tables.time_texts import OFFSET_TITLE, TimeTexts
from fairhull.tabular import times
from fairhull.tabular.table import LINE, Table

_ASK_ZONE = (
    'Name their zone with --time-zone (UTC, +08:00, Europe/Oslo), or with zone = "..." under [time] in a --columns file'
)
_ASK_ORDER = 'Put date_order = "dmy", "mdy" or "ymd" under [time] in a --columns file'


class TimeReader:
    """Decides the format of a table's times on its first rows, or refuses the table."""

    def __init__(
        self, table: Table, columns: list[str], rule: TimeRule, zone: str | None, *, days_suffice: bool = False
    ) -> None:
        self._table = table
        self._texts = TimeTexts(table, columns, rule)
        self._pattern = rule.format
        self.date_order = rule.date_order
        self._days_suffice = days_suffice
        stated = stated_zone(table, columns)
        # A columns file that names no time column is meant for any file, so a header knows better.
        self._zone = (rule.zone if rule.columns else None) or stated or rule.zone or zone
        self._counts: bool | None = None
        self.warnings: list[str] = []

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

    def _choose_spelling(self, texts: pl.Series) -> None:
        sample = texts.drop_nulls().head(1000)
        self._counts = not self._pattern and times.counts_time(sample)
        if not (self._counts or self._pattern or self.date_order):
            try:
                self.date_order = times.find_date_order(self._all_texts(texts))
            except ValueError as error:
                raise FairhullError(f"{self._table.name}, {error}. {_ASK_ORDER}") from None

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
            raise FairhullError(
                f"{self._table.name}, line {line}: {text!r:.60} is stored as text, and the cells that are stored as "
                "dates have no day above 12. A spreadsheet has probably swapped their day and month. Import the "
                "original file again"
            )

    def _all_texts(self, first: pl.Series) -> Iterator[tuple[pl.Series, pl.Series]]:
        if not first.str.contains(r"^\s*\d{4}").all():  # spares most files a second pass
            yield from ((rows.cells[LINE], self._texts.read(rows.cells)) for rows in self._table.chunks())

    def _choose_zone(self, clocks: pl.DataFrame) -> None:
        read = clocks.drop_nulls("clock")
        if read.is_empty():
            line, text = clocks.drop_nulls("text").select("line", "text").row(0)
            raise FairhullError(
                f"{self._table.name}, line {line}: {text!r:.60} is not a date and time that Fairhull knows, and "
                'neither are the following rows. Use ISO 8601, or put a pattern such as format = "%d%m%Y %H%M" under '
                "[time] in a --columns file"
            )
        only_days = (read["clock"].dt.truncate("1d") == read["clock"]).all()
        if only_days and not self._days_suffice and not read["text"].str.contains(r":|\d{9}").any():
            self.warnings.append(
                f"{self._table.name}: dates such as {read['text'][0]!r:.60} have no time of day and are read as "
                "00:00. If another column has the time of day, name both in a --columns file: [time] columns = "
                '["Date", "Hour"]'
            )
        if self._zone or read["offset_s"].count() > len(read) / 2:
            return
        naive = read.filter(pl.col("offset_s").is_null())
        if self._days_suffice and (naive["clock"].dt.truncate("1d") == naive["clock"]).all():
            self._zone = "UTC"
            return
        line, text = naive.select("line", "text").row(0)
        kind = ".NET ticks" if self._counts and float(text.strip("' ").replace(",", ".")) > 1e17 else "times"
        raise FairhullError(
            f"{self._table.name}, line {line}: {kind} such as {text!r:.60} do not state their time zone. {_ASK_ZONE}"
        )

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
    zones = (times.zone_in_title(title) for title in titles if not OFFSET_TITLE.search(title.lower()))
    return next(filter(None, zones), None)
