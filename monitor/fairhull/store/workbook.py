"""An export as an Excel workbook. It is built in temporary files, so its size does not affect memory."""

import math
from collections.abc import Generator
from contextlib import closing
from datetime import date, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from xlsxwriter import Workbook

from fairhull.store.database import Database
from fairhull.store.export import Timespan, export_rows

SHEET_ROWS = 1_048_576  # Excel's limit, with the header
_ROWS_PER_STEP = 1000
_CHUNK_BYTES = 2**18


def export_xlsx(database: Database, name: str, ships: list[str] | None, period: Timespan) -> Generator[bytes]:
    """The file's bytes. While it is being built, empty chunks give the caller a chance to stop."""
    with TemporaryDirectory(prefix="fairhull-", ignore_cleanup_errors=True) as folder:
        path = Path(folder) / "export.xlsx"
        with closing(export_rows(database, name, ships, period)) as rows:
            sheets = _Sheets(path, name, next(rows))
            for number, row in enumerate(rows, 1):
                sheets.add(row)
                if number % _ROWS_PER_STEP == 0:
                    yield b""
        sheets.save()
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK_BYTES):
                yield chunk


class _Sheets:
    """Rows that do not fit on a sheet go on to the next, under the same header."""

    def __init__(self, path: Path, name: str, header: tuple[str, ...]) -> None:
        options = {"constant_memory": True, "tmpdir": path.parent, "remove_timezone": True, "use_zip64": True}
        self._book, self._name, self._header = Workbook(path, options), name, header
        self._bold = self._book.add_format({"bold": True})
        self._time = self._book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})
        self._day = self._book.add_format({"num_format": "yyyy-mm-dd"})
        self._start_sheet()

    def add(self, row: tuple[Any, ...]) -> None:
        if self._row == SHEET_ROWS:
            self._start_sheet()
        for column, value in enumerate(row):
            if value is not None:
                self._write(column, value)
        self._row += 1

    def save(self) -> None:
        self._book.close()

    def _start_sheet(self) -> None:
        number = len(self._book.worksheets()) + 1
        self._sheet = self._book.add_worksheet(self._name if number == 1 else f"{self._name} {number}")
        self._sheet.freeze_panes(1, 0)
        for column, title in enumerate(self._header):
            self._sheet.set_column(column, column, max(len(title) + 2, 19))  # or a time shows as ####
            self._sheet.write_string(0, column, title, self._bold)
        self._row = 1

    def _write(self, column: int, value: Any) -> None:
        """Never by `write`, which would take text for a formula or a link."""
        if isinstance(value, bool):
            self._sheet.write_boolean(self._row, column, value)
        elif isinstance(value, float | int) and math.isfinite(value):
            self._sheet.write_number(self._row, column, value)
        elif isinstance(value, date):
            self._sheet.write_datetime(self._row, column, value, self._time if type(value) is datetime else self._day)
        elif (text := str(value)).startswith("<r>"):
            # XlsxWriter would take it for its own markup of rich text, and leave it unescaped.
            self._sheet.write_rich_string(self._row, column, text[0], text[1], text[2:32_767])
        else:
            self._sheet.write_string(self._row, column, text)
