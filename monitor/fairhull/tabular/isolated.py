"""Runs the native readers of workbooks and Parquet in a process of their own, which is held to limits.

A few bytes can make them ask for gigabytes or overflow their stack, and they then abort the whole process. No check of
a header covers every way to do that. This module is also that process's program, so it imports little.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import zipfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple
from xml.parsers import expat

from fairhull.errors import FairhullError
from fairhull.tabular import limits

_WATCH_S = 0.02
_IDLE_BYTES = 200_000_000  # a process that holds more after its job is not kept for the next
_CELLS_PER_PACK = 20_000
_LIBRARIES = {"sheets": "python_calamine", "parquet": "polars"}
_ODS_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "

Range = tuple[tuple[int, int], tuple[int, int]]


class Size(NamedTuple):
    """What a file has unpacked to. It is counted only until it is beyond the limits."""

    bytes: int = 0
    items: int = 0


class Sheet(NamedTuple):
    name: str
    is_hidden: bool
    left: int
    """Rows come without the empty columns before the first cell."""
    width: int
    last_line: int
    merged: list[Range]
    packs: list[bytes]

    def rows(self) -> Iterator[tuple[int, list[Any]]]:
        """Those that are not empty, with their numbers. As Python's objects they would take four times the memory."""
        for pack in self.packs:
            yield from pickle.loads(pack)


class StoppedError(Exception):
    """The reader crashed or was beyond a limit. The text says so of the file, after "it"."""


class DamagedError(Exception):
    """The reader's own complaint."""


def read_sheets(path: Path, packed_bytes: int, cells: int) -> tuple[Size, list[Sheet]]:
    """`cells` is how many its sheets are known to span."""
    size, sheets = _PROCESS.run("sheets", path, packed_bytes, cells)
    return Size(*size), [Sheet(*sheet) for sheet in sheets]


def try_parquet(path: Path, packed_bytes: int) -> tuple[Size, int]:
    """Reads it through, after which it is safe to read. Also returns the bytes of text in its longest row."""
    size, longest = _PROCESS.run("parquet", path, packed_bytes)
    return Size(*size), longest


class _Process:
    """One serves all files in turn, since starting it takes longer than most of them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        atexit.register(self._end)

    def run(self, job: str, path: Path, packed_bytes: int, cells: int = 0) -> Any:
        most_bytes, most_s = limits.reader_memory_bytes(packed_bytes, cells), limits.reader_cpu_s(packed_bytes)
        with self._lock, ThreadPoolExecutor(1) as listener:
            try:
                child = self._started()
                with suppress(OSError, EOFError):  # if it has died, the job fails too and says so
                    _ask(child, ("import", _LIBRARIES[job]))  # it may take seconds, which are not the file's
                began_s = _usage(child.pid)[1]
                reply = listener.submit(_ask, child, (job, str(path.resolve()), packed_bytes))
                while not wait([reply], _WATCH_S).done:
                    used_bytes, used_s = _usage(child.pid)
                    if used_bytes > most_bytes:
                        raise StoppedError(f"needs more than {most_bytes // 10**6:,} MB of memory to read")
                    if used_s - began_s > most_s:
                        raise StoppedError(f"takes more than {most_s:.0f} s of processor time to unpack")
                if reply.exception():
                    nested = f"is nested more than {limits.MAX_JSON_DEPTH} levels deep, " * (job == "parquet")
                    raise StoppedError(f"is damaged, {nested}or needs more than {most_bytes // 10**6:,} MB to read")
            except BaseException:
                self._end()
                raise
            if _usage(child.pid)[0] > _IDLE_BYTES:
                self._end()
        failure, result = reply.result()
        if failure:
            raise (StoppedError if failure == StoppedError.__name__ else DamagedError)(result)
        return result

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._child is None or self._child.poll() is not None:
            self._end()
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"POLARS_MAX_THREADS": "1"},
            )
            if not (self._child.stdout and self._child.stdout.read(1)):
                raise FairhullError(f"cannot start the reader of workbooks and Parquet: {sys.executable} -m {__name__}")
        return self._child

    def _end(self) -> None:
        child, self._child = self._child, None
        if child:
            child.kill()
            with suppress(OSError), child:  # which closes its pipes and waits
                pass


def _ask(child: Any, request: object) -> Any:
    pickle.dump(request, child.stdin)
    child.stdin.flush()
    return pickle.load(child.stdout)


def _usage(pid: int) -> tuple[int, float]:
    """Memory in bytes, and processor time. They are watched from outside, since only Linux would enforce a limit."""
    import psutil

    try:
        process = psutil.Process(pid)
        if sys.platform == "win32":  # a virtual environment's python.exe only starts the real one
            process = next(iter(process.children()), process)
        return process.memory_info().rss, sum(process.cpu_times()[:2])
    except psutil.Error:
        return 0, 0


def _serve() -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    jobs: dict[str, Callable[..., Any]] = {"import": _import, "sheets": _sheets, "parquet": _parquet}
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    replies.write(b".")
    replies.flush()
    while True:
        try:
            job, *arguments = pickle.load(requests)
        except EOFError:  # the command has ended
            return
        try:
            pickle.dump((None, jobs[job](*arguments)), replies)
        except MemoryError:
            return
        except BaseException as error:  # Rust's panics are no Exception
            pickle.dump((type(error).__name__, str(error).partition("\n")[0][:200]), replies)
        replies.flush()


def _import(library: str) -> None:
    import_module(library)


def _sheets(path: str, packed_bytes: int) -> tuple[tuple[int, int], list[tuple[Any, ...]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_path(path)  # by its ending; when it has to guess, it does not say what is wrong
    sheets, merged_in_ods, characters, filled = [], None, 0, 0
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet or not (sheet := book.get_sheet_by_name(about.name)).start:
            continue
        packs, rows, line = [], [], 0
        for line, values in enumerate(sheet.iter_rows(), 1):
            if count := len(values) - values.count(""):
                rows.append((line, values))
                filled += count
                characters += len(values) + sum(len(value) for value in values if isinstance(value, str))
                if limits.excess(characters, filled, packed_bytes):
                    return (characters, filled), []
                if len(rows) * len(values) > _CELLS_PER_PACK:
                    packs.append(pickle.dumps(rows))
                    rows = []
        if (merged := sheet.merged_cell_ranges) is None:
            merged_in_ods = _merged_in_ods(path) if merged_in_ods is None else merged_in_ods
            merged = merged_in_ods.get(about.name, [])
        is_hidden = about.visible != SheetVisibleEnum.Visible
        sheets.append((about.name, is_hidden, sheet.start[1], sheet.width, line, merged, [*packs, pickle.dumps(rows)]))
    return (characters, filled), sheets


def _merged_in_ods(path: str) -> dict[str, list[Range]]:
    """By sheet. Calamine gives them for Excel's formats only."""
    merged: dict[str, list[Range]] = {}
    ranges: list[Range] = []
    row = next_row = column = 0

    def start(element: str, attributes: dict[str, str]) -> None:
        nonlocal ranges, row, next_row, column

        def number(name: str) -> int:
            return int(attributes.get(f"{_ODS_TABLE}number-{name}", 1))

        element = element.removeprefix(_ODS_TABLE)
        if element == "table":
            ranges, next_row = merged.setdefault(attributes.get(f"{_ODS_TABLE}name", ""), []), 0
        elif element == "table-row":
            row, next_row, column = next_row, next_row + number("rows-repeated"), 0
        elif element in ("table-cell", "covered-table-cell"):
            end = (row + number("rows-spanned") - 1, column + number("columns-spanned") - 1)
            if end != (row, column):
                ranges.append(((row, column), end))
            column += number("columns-repeated")

    with suppress(KeyError), zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = start
        parser.ParseFile(content)
    return merged


def _parquet(path: str, packed_bytes: int) -> tuple[tuple[int, int], int]:
    import polars as pl

    def leaves(values: pl.Expr, kind: Any, depth: int) -> Iterator[pl.Expr]:
        """The bytes of text in each."""
        if depth > limits.MAX_JSON_DEPTH:
            raise StoppedError(f"is nested more than {limits.MAX_JSON_DEPTH} levels deep")
        if isinstance(kind, pl.Struct):
            for place, field in enumerate(kind.fields):
                yield from leaves(values.struct[place], field.dtype, depth + 1)
        elif kind in (pl.String, pl.Categorical, pl.Enum):
            yield values.cast(pl.String).str.len_bytes().cast(pl.Int64)
        else:
            yield pl.lit(0, pl.Int64)

    frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    columns = [
        leaf for place, kind in enumerate(frame.collect_schema().dtypes()) for leaf in leaves(pl.nth(place), kind, 1)
    ]
    rows = frame.select(pl.len()).collect().item()
    size, longest = rows * len(columns), 0  # as the commas of a CSV file
    if len(columns) <= limits.MAX_COLUMNS and not limits.excess(size, rows, packed_bytes):
        texts = [column for column in columns if not column.meta.is_literal()]
        for batch in frame.collect_batches(chunk_size=20_000):
            lengths = batch.select(pl.sum_horizontal(0, *texts)).to_series()
            size, longest = size + int(lengths.sum()), max([longest, *lengths.top_k(1)])
            if limits.excess(size, rows, packed_bytes):
                break
    return (size, rows), longest


_PROCESS = _Process()

if __name__ == "__main__":
    _serve()
