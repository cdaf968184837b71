"""One sheet of an xlsx workbook as a table."""

import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import datetime, time, timedelta
from functools import lru_cache
from itertools import islice
from typing import IO, Any

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.tabular.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from fairhull.tabular.numbers import exact_text
from fairhull.tabular.source import LINES_PER_CHUNK, Source
from fairhull.tabular.table import LINE, RAW, ROWS_ABOVE_HEADER, Rows, Table, header_score

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")


class WorkbookTable(Table):
    def __init__(self, source: Source, known: Collection[str], sheet_name: str | None) -> None:
        super().__init__(source.name)
        self._source = source
        sheets = _sheets(source)
        if sheet_name is not None and sheet_name not in sheets:
            raise FairhullError(f"{source.name} has no sheet {sheet_name!r} with data; it has {', '.join(sheets)}")
        headers = {name: _best_header(sheet, known) for name, sheet in sheets.items() if sheet_name in (None, name)}
        if not headers:
            raise FairhullError(f"{source.name} is an empty workbook")
        self._sheet = sheets[max(headers, key=lambda name: headers[name][0])]
        score, line, titles = headers[self._sheet.name]
        self._set_header(line, titles if any(score) else [])
        self._others = [name for name in headers if name != self._sheet.name and headers[name][0][0] > 1]

    @property
    def description(self) -> str:
        return f"workbook, sheet {self._sheet.name!r}, header in row {self.header_line}"

    def chunks(self) -> Iterator[Rows]:
        batch = Batch()
        if self._others:
            batch.warnings.append(
                f"{self.name}: only sheet {self._sheet.name!r} was read. To read {', '.join(map(repr, self._others))}, "
                'name it in a columns file: sheet = "..."'
            )
        schema = dict.fromkeys(self.keys, pl.String()) | {LINE: pl.Int64(), RAW: pl.String()}
        header = list(self.titles.values())
        rows = islice(enumerate(self._sheet.iter_rows(), 1), self.header_line, None)
        while chunk := list(islice(rows, LINES_PER_CHUNK)):
            records = []
            for line, values in chunk:
                cells = [_text(value) for value in values]
                if cells == header:
                    batch.skipped["comment or repeated header"] += 1
                elif any(cells):
                    records.append([*(cell or None for cell in cells), line, ",".join(map(str, values))])
            self._source.fraction_read = min(chunk[-1][0] / (self._sheet.total_height + 1), 1)
            yield Rows(pl.DataFrame(records, schema, orient="row"), batch)
            batch = Batch()


@lru_cache(maxsize=1)  # recognising and reading a workbook would each parse it anew
def _sheets(source: Source) -> dict[str, CalamineSheet]:
    with source.open() as stream:
        _check_size(source.name, stream)
        stream.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(stream)
            names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
            return {name: sheet for name in names if (sheet := book.get_sheet_by_name(name)).height}
        except CalamineError as error:
            raise FairhullError(f"{source.name} is a damaged workbook ({error})") from None


def _check_size(name: str, stream: IO[bytes]) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out would exhaust the memory."""
    archive = zipfile.ZipFile(stream)
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise FairhullError(f"{name} unpacks to more than {MAX_WORKBOOK_BYTES:,} bytes; save it as CSV")
    cells = 0
    for member in (member for member in archive.namelist() if member.startswith("xl/worksheets/")):
        rows = columns = 0
        with archive.open(member) as sheet:
            tail = b""
            while block := sheet.read(1_000_000):
                places = _FILLED_CELL.findall(tail + block)
                rows = max([rows, *map(int, {row for _, row in places})])
                columns = max([columns, *map(_column_number, {column for column, _ in places})])
                tail = block[-200:]
        cells += rows * columns
    if cells > MAX_SHEET_CELLS:
        raise FairhullError(f"{name} spans {cells:,} cells; the limit is {MAX_SHEET_CELLS:,}. Save it as CSV")


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _best_header(sheet: CalamineSheet, known: Collection[str]) -> tuple[tuple[int, int], int, list[str]]:
    rows = [[_text(value) for value in row] for row in islice(sheet.iter_rows(), ROWS_ABOVE_HEADER)]
    candidates = ((header_score(row, known), line, row) for line, row in enumerate(rows, 1))
    return max(candidates, key=lambda candidate: candidate[0], default=((0, 0), 0, []))


def _text(value: Any) -> str:
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # a time of day in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value).strip()
