"""JSON objects as the rows of a table: one value a line, or one array for the whole file."""

import json
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import polars as pl

from fairhull.batch import Batch
from fairhull.errors import FileError, Place, Problem
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.limits import MAX_COLUMNS
from fairhull.tabular.numbers import exact_text
from fairhull.tabular.source import LINES_PER_CHUNK, Source
from fairhull.tabular.table import LINE, RAW, Rows, Table, key
from fairhull.tabular.tag_lists import TagLists

_ONE_DOCUMENT = re.compile(r"\s*(\{\s*\n|\[\s*\n|\[\s*\{[^\n]*([^\]\s]\s*\n|$))")
_BETWEEN_ITEMS = re.compile(r"[\s,]*")
_CELLS_PER_CHUNK = 2_000_000
_key = lru_cache(maxsize=MAX_COLUMNS)(key)


def looks_like_json(source: Source) -> bool:
    """A file cut out of a longer one may start in mid-line, so the second line counts too."""
    return any(re.match(r'\s*(\[\s*)?(\{\s*("|$)|(?<=\[)$)', line) for line in source.head_lines[:2])


class JsonTable(Table):
    """Its header grows as new fields appear."""

    decimal_mark = "."

    def __init__(self, source: Source) -> None:
        super().__init__(source.name)
        self._source = source
        self._is_document = bool(_ONE_DOCUMENT.match(source.head))
        next(self.chunks())

    @property
    def description(self) -> str:
        return "JSON" if self._is_document else "JSON Lines"

    def chunks(self) -> Iterator[Rows]:
        records: list[dict[str, Any]] = []
        batch, characters, tag_lists = Batch(), 0, TagLists()
        for line, text in self._items() if self._is_document else self._source.lines():
            self._take(line, text, records, batch, tag_lists)
            characters += len(text)
            rows = len(records) + len(batch.rejects)
            if rows >= LINES_PER_CHUNK or max(rows * len(self.titles), characters / 8) > _CELLS_PER_CHUNK:
                yield Rows(self._frame(records), batch)
                records, batch, characters = [], Batch(), 0
        yield Rows(self._frame(records), batch)

    def _take(self, line: int, text: str, records: list[dict[str, Any]], batch: Batch, tag_lists: TagLists) -> None:
        try:
            value = parse_json(text.strip().removesuffix(","))
        except ValueError as error:
            batch.rejects.append(self._malformed(line, str(error), text))
            return
        for item in value if isinstance(value, list) and value else [value]:
            raw = text if item is value else json.dumps(item)
            try:
                if not isinstance(item, dict):
                    raise ValueError("it is not a JSON object")
                tags = tag_lists.rows(item) if "[" in raw or "v" in item else None
                for fields in [item] if tags is None else tags:
                    record: dict[str, Any] = {LINE: line, RAW: raw if tags is None else json.dumps(fields)}
                    self._flatten(fields, "", record)
                    records.append(record)
            except ValueError as error:
                batch.rejects.append(self._malformed(line, str(error), raw))

    def _flatten(self, fields: dict[str, Any], prefix: str, record: dict[str, Any]) -> None:
        for name, value in fields.items():
            if isinstance(value, dict) and value:
                self._flatten(value, f"{prefix}{name}.", record)
                continue
            column = _key(prefix + name)
            if column in record:
                raise ValueError(f"it gives {name!r:.64} twice")
            if column not in self.titles:
                if len(self.titles) == MAX_COLUMNS:
                    raise ValueError(f"this line would give the file more than {MAX_COLUMNS:,} different fields")
                self.titles[column] = _encodable(prefix + name)
            record[column] = cell_text(value)

    def _frame(self, records: list[dict[str, Any]]) -> pl.DataFrame:
        return pl.DataFrame(records, dict.fromkeys(self.keys, pl.String()) | {LINE: pl.Int64(), RAW: pl.String()})

    def _items(self) -> Iterator[tuple[int, str]]:
        """The text of each item of the document, with the line on which it starts."""
        text, decoder = self._source.text().rstrip(), json.JSONDecoder()
        line, counted = 1, 0
        in_array = text.lstrip().startswith("[")
        end = text.index("[") + 1 if in_array else 0
        while (start := _BETWEEN_ITEMS.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            if text[start] in "[]" and in_array:
                end = start + 1
                continue
            line, counted = line + text.count("\n", counted, start), start
            try:
                end = decoder.raw_decode(text, start)[1]
            except (ValueError, RecursionError):
                reason = "the text that starts there is not valid JSON"
                raise FileError(Place(self.name, line), Problem.UNREADABLE, reason) from None
            yield line, text[start:end]


def cell_text(value: Any) -> str | None:
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, str):
        return _encodable(value) or None
    return None if value is None else json.dumps(value)


def _encodable(text: str) -> str:
    """JSON can spell half a surrogate pair, or a NUL, which neither polars nor PostgreSQL can hold."""
    return text if text.isprintable() else text.encode(errors="replace").decode().replace("\0", "\ufffd")
