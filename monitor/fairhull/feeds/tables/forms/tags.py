"""A table with one tag and its value in each row, as historians and InfluxDB export them, turned to a column a tag."""

import re
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.quality import good_qualities
from fairhull.feeds.tables.layout import TIME_KEYS, own_field, time_columns
from fairhull.feeds.tables.reading.times import TimeReader
from fairhull.feeds.tables.reading.values import usable_qualities
from fairhull.feeds.tables.titles import SHIP_TITLE, find_columns, kind_of_number, not_a_column, worth_of
from fairhull.tabular.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from fairhull.tabular.numbers import is_blank, tidy
from fairhull.tabular.source import LINES_PER_CHUNK
from fairhull.tabular.table import LINE, RAW, Header, Rows, StatedUnit, Table, key

_USUAL_NAMES = {
    "tag": "tag tagname tag_name field signal signal_name channel channel_name variable varname parameter metric "
    "tag_id tagid point item path sensor name measurement key "
    "display_name displayname browse_name browsename node_id nodeid",
    "value": "value val tag_value tagvalue varvalue reading",
    "unit": "unit units uom engunits eng_units engineering_units",
    "quality": "quality opcquality opc_quality statuscode status_code quality_code qualitycode status validity q",
}
TAG_KEYS = frozenset(name for part in ("value", "unit", "quality") for name in _USUAL_NAMES[part].split())
_TIME_TITLE = re.compile("time|date|stamp|epoch|^ts$")
_TAG, _VALUE, _TIME, _MOMENT = "#tag", "#value", "#time", "#moment"
WITHIN_S = 1.0
"""A gateway stamps each tag as it reads it. Tags that follow each other sooner than this are one reading."""
LONGEST_SCAN = 5  # times that. Tags that come without a pause for longer are cut by the clock
_SAMPLE_ROWS = 500


def as_columns(table: Table, columns: Columns, *, sample_all: bool = False) -> Table:
    """The table itself, unless it is one of tags. `sample_all` keeps the first values of every tag, for a draft."""
    parts = {}
    for part, usual in _USUAL_NAMES.items():
        given = getattr(columns.tags, part)
        found = [
            (title, find_columns(table, title, columns))
            for title in ([given] if isinstance(given, str) else given or ())
        ]
        parts[part] = [names[0] for _, names in found if names] or [n for n in usual.split() if n in table.titles][:1]
        if (lacking := [title for title, names in found if not names]) and not any(map(own_field, table.keys)):
            raise not_a_column(table, lacking[0])
    is_wide = any(map(own_field, table.keys)) or not set(parts["value"]).isdisjoint(map(key, columns.names()))
    return table if is_wide or not (parts["tag"] and parts["value"]) else TagTable(table, columns, parts, sample_all)


class TagTable(Table):
    """An export may be in order of tags, so all values of the tags in use are held in memory."""

    def __init__(self, table: Table, columns: Columns, parts: dict[str, list[str]], sample_all: bool) -> None:
        super().__init__(table.name)
        self._table, self._parts, self._sample_all, self._columns = table, parts, sample_all, columns
        self.decimal_mark, self.labels = table.decimal_mark, table.labels
        named = {column for title in columns.names() for column in find_columns(table, title, columns)}
        self._index = [
            column
            for column in table.keys
            if not any(column in names for names in parts.values())
            and (
                column in (*named, *TIME_KEYS, "revised_at")
                or SHIP_TITLE.fullmatch(column)
                or kind_of_number(column)
                or _TIME_TITLE.search(column)
            )
        ]
        used = {*self._index, *(column for names in parts.values() for column in names)}
        self._of_worth = [column for column in table.keys if column not in used and worth_of(table, column)]
        tags, qualities, filled = self._survey()
        units = {place: stated for place, stated in enumerate(tags.values(), len(self._index)) if stated}
        titles = [
            *(table.titles[column] for column in self._index),
            *tags,
            *(table.titles[column] for column in filled),
        ]
        self._set_header(Header(table.header_line, table.header_line, titles, units=units))
        self._key_of = dict(zip(tags, self.keys[len(self._index) :], strict=False))
        named = {column for title in columns.names() for column in find_columns(self, title, columns)}
        self._wanted = [
            tag for tag, column in self._key_of.items() if sample_all or column in named or own_field(column)
        ]
        loaded = {*self._index, *map(self._key_of.get, self._wanted)}
        self.withheld = [column for column in self.keys if column not in loaded]
        self._good = list(self._good_qualities(qualities))

    @property
    def description(self) -> str:
        return f"{self._table.description}; one tag a row, {len(self._key_of):,} tags"

    def chunks(self) -> Iterator[Rows]:
        wide, batch = self._wide
        for start in range(0, max(len(wide), 1), LINES_PER_CHUNK):
            cells = wide.slice(start, LINES_PER_CHUNK)
            absent = (pl.lit(None, pl.String).alias(column) for column in self.keys if column not in cells.columns)
            yield Rows(cells.with_columns(absent), Batch() if start else Batch.merge([batch]))

    def _long_chunks(self) -> Iterator[Rows]:
        for cells, batch in self._table.chunks():
            tag = pl.concat_str(
                [tidy(cells[column]).str.replace_all("\xa0", " ", literal=True) for column in self._parts["tag"]],
                separator=".",
                ignore_nulls=True,
            )
            yield Rows(cells.with_columns(tag.alias(_TAG)), batch)

    def _survey(self) -> tuple[dict[str, list[StatedUnit]], set[str], list[str]]:
        """The tags with their units, the qualities, and which other columns of worth are filled."""
        filled: dict[str, None] = {}
        tags: dict[str, list[StatedUnit]] = {}
        qualities: set[str] = set()
        for cells, _ in self._long_chunks():
            firsts = cells.unique([_TAG, *self._parts["unit"]], keep="first", maintain_order=True)
            for line, tag, *unit in (
                firsts.filter(pl.col(_TAG) != "").select(LINE, _TAG, *self._parts["unit"]).iter_rows()
            ):
                stated = tags.setdefault(tag, [])
                stated += [StatedUnit(line, text) for text in unit if text and all(text != old.text for old in stated)]
            if len(tags) > MAX_COLUMNS:
                reason = f"it has more than {MAX_COLUMNS:,} different tags"
                raise FileError(self.place(), Problem.TOO_LARGE, reason, "Export only the tags that you need")
            for column in self._parts["quality"]:
                qualities.update(cells[column].filter(~is_blank(cells[column])).unique().head(1000))
            filled |= {column: None for column in self._of_worth if not is_blank(cells[column]).all()}
        return tags, qualities, list(filled)

    def _good_qualities(self, qualities: set[str]) -> set[str]:
        column = next(iter(self._parts["quality"]), "")
        if self._sample_all and good_qualities(qualities, column) is None:  # a draft needs no answer yet
            return qualities
        return usable_qualities(self._table, column, qualities, self._columns)

    @cached_property
    def _wide(self) -> tuple[pl.DataFrame, Batch]:
        none = dict.fromkeys((*self._index, _TAG), pl.String()) | {LINE: pl.Int64(), _VALUE: pl.String()}
        kept, batches, count = [pl.DataFrame(schema=none)], [], 0
        for cells, batch in self._long_chunks():
            rows = cells.filter(pl.col(_TAG).is_in(self._wanted))
            is_good = [rows[column].is_in(self._good) | is_blank(rows[column]) for column in self._parts["quality"]]
            good = rows.filter(True, *is_good)
            batch.skipped.update({"other tag": len(cells) - len(rows), "value of bad quality": len(rows) - len(good)})
            good = good.group_by(_TAG, maintain_order=True).head(_SAMPLE_ROWS) if self._sample_all else good
            kept.append(good.select(*self._index, _TAG, LINE, pl.col(self._parts["value"][0]).alias(_VALUE)))
            batches.append(batch)
            if (count := count + len(good)) > MAX_SHEET_CELLS:
                reason = f"it has more than {MAX_SHEET_CELLS:,} values in use"
                raise FileError(self.place(), Problem.TOO_LARGE, reason, "Split it into shorter periods")
        long = pl.concat(kept)
        ships = [column for column in self._index if not (column in TIME_KEYS or _TIME_TITLE.search(column))]
        ships += [
            column
            for column in self._index
            if column == "revised_at" or key(self._columns.time.revised_at or "") == column
        ]
        if (moments := self._moments(long, ships)) is None:
            moment = self._index
        else:
            long, moment = moments, [*ships, _MOMENT]
        # A tag that comes twice for one moment makes a second row, so that the conflict is seen.
        long = long.with_columns(pl.int_range(pl.len()).over(*moment, _TAG).alias("#repeat"))
        moment = [*moment, "#repeat"]
        long = long.with_columns(
            pl.col(_TAG).replace_strict(self._key_of, return_dtype=pl.String),
            pl.col(LINE).min().over(moment),
            *(pl.col(column).first().over(moment) for column in self._index if column not in moment),
        )
        wide = long.pivot(_TAG, index=[*self._index, LINE], values=_VALUE).sort(LINE)
        raw = pl.concat_str(pl.exclude(LINE).fill_null(""), separator=",")
        return wide.with_columns(raw.alias(RAW)), Batch.merge(batches)

    def _moments(self, long: pl.DataFrame, ships: list[str]) -> pl.DataFrame | None:
        """The rows in order of time, each with its moment. None if only equal times belong together."""
        rule, within_s = (
            self._columns.time,
            WITHIN_S if self._columns.tags.within_s is None else self._columns.tags.within_s,
        )
        named = [column for title in rule.columns for column in find_columns(self._table, title, self._columns)[:1]]
        stamps = [column for column in named or time_columns(self._table) if column in self._index]
        if not (stamps and within_s and len(long)):
            return None
        try:  # only differences count here, so any zone will do
            time, _ = TimeReader(self._table, stamps, rule.model_copy(update={"zone": "UTC"}), "UTC").read(long)
        except FileError:  # reading the rows will say why
            return None
        return with_moments(
            long.with_columns(time.alias(_TIME)),
            [*ships, pl.when(time.is_null()).then(pl.concat_str(stamps)).alias("#unread")],
            within_s,
        )


def with_moments(rows: pl.DataFrame, ships: list[str | pl.Expr], within_s: float) -> pl.DataFrame:
    """Sorts the rows by _TIME and adds _MOMENT, which is the same for the tags of one scan of a ship."""
    within_us, time_us = round(within_s * 1e6) or 1, pl.col(_TIME).dt.epoch("us")
    rows = rows.with_columns(pl.struct(ships).rank("dense").alias("#ship")).sort("#ship", _TIME, maintain_order=True)
    starts = (pl.col("#ship").diff() != 0) | (time_us.diff() >= within_us)
    rows = rows.with_columns(starts.fill_null(pl.col("#ship").is_first_distinct()).cum_sum().alias(_MOMENT))
    is_endless = (time_us.max() - time_us.min()).over(_MOMENT) > LONGEST_SCAN * within_us
    return rows.with_columns(pl.struct(_MOMENT, pl.when(is_endless).then(time_us // within_us)).rle_id().alias(_MOMENT))
