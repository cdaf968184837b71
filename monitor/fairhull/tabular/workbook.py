"""One sheet of a workbook as a table: xlsx, xlsb, xls or ods."""

import re
import zipfile
from collections.abc import Collection, Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import dropwhile, islice
from typing import IO, Any

import polars as pl

from fairhull.apart import RaisedError, StoppedError
from fairhull.batch import Batch
from fairhull.errors import FileError, Place, Problem
from fairhull.tabular.header import NOTES_UNDER_HEADER, Row, read_header
from fairhull.tabular.isolated import Sheet, Size, read_sheets
from fairhull.tabular.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES
from fairhull.tabular.numbers import exact_text
from fairhull.tabular.source import Source, rows_per_chunk
from fairhull.tabular.table import LINE, RAW, ROWS_ABOVE_HEADER, Rows, Table, header_score

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS_HOURS = re.compile(r"PT(\d+)H(\d\d)M(\d\d)(?:\.\d+)?S")
_DAY_ZERO = datetime(1899, 12, 31)  # noqa: DTZ001
_last_read: tuple[tuple[bytes, int], tuple[Size, list[Sheet]]] | None = None


class WorkbookTable(Table):
    sheet_name: str

    def __init__(self, source: Source, sheet: Sheet, known: Collection[str], *, is_hidden: bool) -> None:
        super().__init__(source.name)
        self._source, self._sheet = source, sheet
        self.sheet_name, self.is_hidden = sheet.name, is_hidden
        self.labels = [sheet.name]
        self.warnings: list[str] = []
        left = sheet.left
        self._merged = [
            (top + 1, first - left, bottom + 1, last - left)
            for (top, first), (bottom, last) in sheet.merged
            if 0 <= first - left < sheet.width
        ]
        top_lines = range(1, min(ROWS_ABOVE_HEADER + NOTES_UNDER_HEADER, sheet.last_line) + 1)
        filled = dict(islice(sheet.rows(), len(top_lines)))
        rows = [Row(line, line, [_text(value) for value in filled.get(line, [""] * sheet.width)]) for line in top_lines]
        best = max(range(min(len(rows), ROWS_ABOVE_HEADER)), key=lambda place: header_score(rows[place].cells, known))
        self.score = header_score(rows[best].cells, known)
        self._header = read_header(rows, best, {(top, first): last for top, first, _, last in self._merged})
        if any(self.score):
            self._set_header(self._header)

    @property
    def description(self) -> str:
        return f"workbook, sheet {self.sheet_name!r}, header in row {self.header_line}"

    def chunks(self) -> Iterator[Rows]:
        schema = dict.fromkeys(self.keys, pl.String()) | {LINE: pl.Int64(), RAW: pl.String()}
        rows = self._data_rows()
        while self.keys and (chunk := list(islice(rows, rows_per_chunk(len(self.keys))))):
            records, batch = [], Batch(warnings=list(self.warnings))
            for line, values in chunk:
                cells = list(map(_text, values))
                if cells in self._header.rows:
                    batch.skipped["comment or repeated header"] += 1
                elif any(cells):
                    records.append(
                        [*[cell or None for cell in cells], line, ",".join(map(str, values)).replace("\0", "\ufffd")]
                    )
            self._source.fraction_read = min(chunk[-1][0] / self._sheet.last_line, 1)
            yield Rows(pl.DataFrame(records, schema, orient="row"), batch)

    def raw_rows(self, *, only_top: bool) -> Iterator[tuple[int, list[str]]]:
        rows = islice(self._sheet.rows(), ROWS_ABOVE_HEADER if only_top else None)
        return ((line, [_text(value) for value in values]) for line, values in rows)

    def _data_rows(self) -> Iterator[tuple[int, list[Any]]]:
        """A name or date that is merged down several rows holds for each. A number does not: it may be their total."""
        starts: dict[int, list[tuple[int, int]]] = {}
        for top, first, bottom, _ in self._merged:
            starts.setdefault(top, []).append((first, bottom))
        held: dict[int, tuple[Any, int]] = {}
        for line, values in dropwhile(lambda row: row[0] <= self._header.last_line, self._sheet.rows()):
            if line in starts and [_text(value) for value in values] not in self._header.rows:
                held |= {first: (values[first], bottom) for first, bottom in starts[line]}
            for column, (value, bottom) in held.items():
                if line <= bottom and isinstance(value, str | date):
                    values[column] = value
            yield line, values


def open_sheets(source: Source, known: Collection[str], wanted: Collection[str] = ()) -> list[WorkbookTable]:
    """The wanted sheets, in which "*" stands for any text, or else all with data. They come in the workbook's order."""
    sheets = _sheets(source)
    names = set() if wanted else set(sheets)
    for name in wanted:
        pattern = ".*".join(map(re.escape, name.split("*")))
        if not (found := [sheet for sheet in sheets if re.fullmatch(pattern, sheet)]):
            reason = f"it has no sheet {name!r} with data"
            raise FileError(Place(source.name), Problem.COLUMNS_FILE, reason, f"It has {', '.join(sheets)}")
        names.update(found)
    if not names:
        raise source.unreadable("is an empty workbook")
    return [
        WorkbookTable(source, sheet, known, is_hidden=sheet.is_hidden and name not in wanted)
        for name, sheet in sheets.items()
        if name in names
    ]


def _sheets(source: Source) -> dict[str, Sheet]:
    """The sheets with data. Recognising, surveying and reading a workbook would each parse it again."""
    global _last_read
    content, last = (source.digest, source.file_bytes), _last_read
    if last is None or last[0] != content:
        last = _last_read = content, _read(source)
    size, sheets = last[1]
    source.check_unpacked(*size)
    return {sheet.name: sheet for sheet in sheets}


def _read(source: Source) -> tuple[Size, list[Sheet]]:
    with source.on_disk(source.workbook_suffix or "") as path:
        with Source(path, source.name).open() as stream:
            cells = 0 if source.workbook_suffix == ".xls" else _count_cells(source, stream)
        try:
            return read_sheets(path, source.file_bytes, cells)
        except StoppedError as error:
            raise source.too_large(str(error), "If you trust the file, save it as CSV") from None
        except RaisedError as error:
            raise _refusal(source, str(error)) from None


def _refusal(source: Source, complaint: str) -> FileError:
    is_old = source.workbook_suffix == ".xls"
    if "password" in complaint or (is_old and "EncryptedPackage".encode("utf-16-le") in source.start):
        return source.unreadable("has a password", "Save it without one")
    if "limit exceeded" in complaint:
        return source.too_large(f"spans more than {MAX_SHEET_CELLS:,} cells", "Save it as CSV")
    kind = "old .xls workbook, or another kind of Office file" if is_old else "workbook"
    return source.unreadable(f"is a damaged {kind} ({complaint})")


def _count_cells(source: Source, stream: IO[bytes]) -> int:
    """Of an xlsx workbook. A sheet is held as a full rectangle, so one stray cell far out takes much memory."""
    archive = zipfile.ZipFile(stream)
    if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise source.too_large(f"unpacks to more than {MAX_WORKBOOK_BYTES:,} bytes", "Save it as CSV")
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
        raise source.too_large(f"spans {cells:,} cells; the limit is {MAX_SHEET_CELLS:,}", "Save it as CSV")
    return cells


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


@lru_cache(maxsize=8192, typed=True)  # most cells of a log repeat another
def _text(value: Any) -> str:
    if isinstance(value, str):
        if value.startswith("PT") and (hours := _ODS_HOURS.fullmatch(value)):  # 24:00 or more
            return ":".join(hours.groups())
        return value.strip().replace("\0", "\ufffd")
    if isinstance(value, float):
        return exact_text(value)
    if isinstance(value, date) and value.year <= 1900:  # 24:00 or more, in a format that has no days
        value = (value if isinstance(value, datetime) else datetime.combine(value, time())) - _DAY_ZERO
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):  # a time of day in the format [h]:mm
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(value)
