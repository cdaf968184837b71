"""A table with one tag and its value in each row, as historians and InfluxDB export them, turned to a column a tag."""

import re
from collections.abc import Iterator
from functools import cached_property

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.tables.layout import SHIP_TITLE, TIME_KEYS, own_field
from fairhull.feeds.tables.titles import find_columns, not_a_column
from fairhull.tabular.limits import MAX_COLUMNS, MAX_SHEET_CELLS
from fairhull.tabular.numbers import tidy
from fairhull.tabular.source import LINES_PER_CHUNK
from fairhull.tabular.table import LINE, RAW, Header, Rows, StatedUnit, Table, key

_USUAL_NAMES = {
    "tag": "tag tagname tag_name field signal signal_name channel channel_name variable varname parameter metric "
    "tag_id tagid point item path sensor name measurement key",
    "value": "value val tag_value tagvalue varvalue reading",
    "unit": "unit units uom engunits eng_units engineering_units",
    "quality": "quality opcquality opc_quality status validity",
}
TAG_KEYS = frozenset(name for part in ("value", "unit", "quality") for name in _USUAL_NAMES[part].split())
_TIME_TITLE = re.compile("time|date|stamp|epoch|^ts$")
_GOOD = re.compile(r"good.*|ok|valid|true|a|192|216")  # 192 and 216 are OPC's; to OPC UA 0 is good, to OPC DA bad
_BAD = re.compile(r"bad.*|uncertain.*|invalid|false|v")
_TAG, _VALUE = "#tag", "#value"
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
        self._table, self._parts, self._sample_all = table, parts, sample_all
        self.decimal_mark, self.labels = table.decimal_mark, table.labels
        named = {column for title in columns.names() for column in find_columns(table, title, columns)}
        self._index = [
            column
            for column in table.keys
            if not any(column in names for names in parts.values())
            and (
                column in (*named, *TIME_KEYS, "revised_at")
                or SHIP_TITLE.fullmatch(column)
                or _TIME_TITLE.search(column)
            )
        ]
        tags, qualities = self._survey()
        units = {place: stated for place, stated in enumerate(tags.values(), len(self._index)) if stated}
        titles = [*(table.titles[column] for column in self._index), *tags]
        self._set_header(Header(table.header_line, table.header_line, titles, units=units))
        self._key_of = dict(zip(tags, self.keys[len(self._index) :], strict=True))
        named = {column for title in columns.names() for column in find_columns(self, title, columns)}
        self._wanted = [
            tag for tag, column in self._key_of.items() if sample_all or column in named or own_field(column)
        ]
        self._good = self._good_qualities(qualities, columns)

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
                [tidy(cells[column]) for column in self._parts["tag"]], separator=".", ignore_nulls=True
            )
            yield Rows(cells.with_columns(tag.alias(_TAG)), batch)

    def _survey(self) -> tuple[dict[str, list[StatedUnit]], set[str]]:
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
                qualities.update(cells[column].drop_nulls().unique().head(1000))
        return tags, qualities

    def _good_qualities(self, qualities: set[str], columns: Columns) -> list[str]:
        if given := [key(code if isinstance(code, str) else f"{code:g}") for code in columns.tags.good]:
            return [quality for quality in qualities if key(quality) in given]
        good = [quality for quality in qualities if _GOOD.fullmatch(key(quality))]
        others = [quality for quality in qualities if not _BAD.fullmatch(key(quality))]
        if good or len(others) <= 1 or self._sample_all:
            return good or others
        column = self._parts["quality"][0]
        raise FileError(
            self._table.header_place(column),
            Problem.QUALITY,
            f"{self._table.titles[column]!r} contains {', '.join(sorted(qualities)[:8]):.200}",
            "List the usable qualities in a --columns file, as [tags] good = [0]",
        )

    @cached_property
    def _wide(self) -> tuple[pl.DataFrame, Batch]:
        none = dict.fromkeys((*self._index, _TAG), pl.String()) | {LINE: pl.Int64(), _VALUE: pl.String()}
        kept, batches, count = [pl.DataFrame(schema=none)], [], 0
        for cells, batch in self._long_chunks():
            is_good = [pl.col(column).is_in(self._good).fill_null(True) for column in self._parts["quality"]]
            rows = cells.filter(pl.col(_TAG).is_in(self._wanted))
            good = rows.filter(True, *is_good)
            batch.skipped.update({"other tag": len(cells) - len(rows), "value of bad quality": len(rows) - len(good)})
            good = good.group_by(_TAG, maintain_order=True).head(_SAMPLE_ROWS) if self._sample_all else good
            kept.append(good.select(*self._index, _TAG, LINE, pl.col(self._parts["value"][0]).alias(_VALUE)))
            batches.append(batch)
            if (count := count + len(good)) > MAX_SHEET_CELLS:
                reason = f"it has more than {MAX_SHEET_CELLS:,} values in use"
                raise FileError(self.place(), Problem.TOO_LARGE, reason, "Split it into shorter periods")
        # A tag that comes twice for one moment makes a second row, so that the conflict is seen.
        long = pl.concat(kept).with_columns(pl.int_range(pl.len()).over(*self._index, _TAG).alias("#repeat"))
        moment = [*self._index, "#repeat"]
        long = long.with_columns(
            pl.col(_TAG).replace_strict(self._key_of, return_dtype=pl.String), pl.col(LINE).min().over(moment)
        )
        wide = long.pivot(_TAG, index=[*moment, LINE], values=_VALUE).drop("#repeat").sort(LINE)
        raw = pl.concat_str(pl.exclude(LINE).fill_null(""), separator=",")
        return wide.with_columns(raw.alias(RAW)), Batch.merge(batches)
