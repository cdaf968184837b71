"""An office's list with a column of dates for each kind of work, turned to a row for each event."""

from collections.abc import Iterator

import polars as pl

from fairhull.feeds.columns import Columns, EventRule
from fairhull.feeds.tables.layout import fits
from fairhull.feeds.tables.titles import find_columns, not_a_column
from fairhull.tabular.numbers import is_blank
from fairhull.tabular.table import LINE, HeaderOnly, Rows, Table

_DATE, _KIND = "date_of_event", "kind_of_event"


def as_events(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """The table and its description as they are, unless that has [events.dates]."""
    if not (columns.events.dates and fits(table, columns)):
        return table, columns
    kinds = {}
    for title, kind in columns.events.dates.items():
        if not (found := find_columns(table, title, columns)):
            raise not_a_column(table, title)
        kinds[found[0]] = str(kind)
    events = EventRule(kind_column=_KIND, details=columns.events.details)
    time = columns.time.model_copy(update={"columns": [_DATE]})
    return _EventRows(table, kinds), columns.model_copy(update={"events": events, "time": time})


class _EventRows(HeaderOnly):
    def __init__(self, table: Table, kinds: dict[str, str]) -> None:
        super().__init__(table)
        self._table, self._kinds = table, kinds
        self.description, self.labels, self.decimal_mark = table.description, table.labels, table.decimal_mark
        others = {column: title for column, title in table.titles.items() if column not in kinds}
        self.titles = {_DATE: " or ".join(table.titles[column] for column in kinds), _KIND: "kind"} | others

    def chunks(self) -> Iterator[Rows]:
        for cells, batch in self._table.chunks():
            cells = cells.filter(~pl.col(LINE).is_in(self._table.note_lines))
            events = pl.concat(
                cells.filter(~is_blank(cells[column])).with_columns(
                    pl.col(column).alias(_DATE), pl.lit(kind).alias(_KIND)
                )
                for column, kind in self._kinds.items()
            )
            batch.skipped.update(["no event"] * (len(cells) - events[LINE].n_unique()))
            yield Rows(events.drop(self._kinds).sort(LINE, maintain_order=True), batch)
