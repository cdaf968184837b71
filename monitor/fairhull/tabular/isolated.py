"""The native readers of workbooks, Parquet and HDF5, which run apart. Their process imports this, and little else."""

import atexit
import pickle
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, TypeVar
from xml.parsers import expat

from fairhull.apart import DiedError, Process, StoppedError
from fairhull.tabular import limits

_CELLS_PER_PACK = 20_000
_ODS_TABLE = "urn:oasis:names:tc:opendocument:xmlns:table:1.0 "
_PROCESS = Process({"POLARS_MAX_THREADS": "1"}, idle_bytes=200_000_000)
atexit.register(_PROCESS.close)

T = TypeVar("T")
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


def read_sheets(path: Path, packed_bytes: int, cells: int) -> tuple[Size, list[Sheet]]:
    """`cells` is how many its sheets are known to span."""
    return _run(_sheets, "python_calamine", path, packed_bytes, cells)


def try_parquet(path: Path, packed_bytes: int) -> tuple[Size, int]:
    """Reads it through, after which it is safe to read. Also returns the bytes of text in its longest row."""
    try:
        return _run(_parquet, "polars", path, packed_bytes)
    except DiedError as error:
        nested = f", is nested more than {limits.MAX_JSON_DEPTH} levels deep, or"
        raise DiedError(str(error).replace(", or", nested)) from None


def hdf5_names_other_files(path: Path, packed_bytes: int) -> bool:
    """By a link, as the store of a dataset's values, or in a virtual dataset. None of them is followed."""
    return _run(_hdf5, "h5py", path, packed_bytes)


def _run(job: Callable[[str, int], T], library: str, path: Path, packed_bytes: int, cells: int = 0) -> T:
    most_bytes, most_s = limits.reader_memory_bytes(packed_bytes, cells), limits.reader_cpu_s(packed_bytes)
    return _PROCESS.run(job, str(path.resolve()), packed_bytes, memory_bytes=most_bytes, cpu_s=most_s, library=library)


def _sheets(path: str, packed_bytes: int) -> tuple[Size, list[Sheet]]:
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
                    return Size(characters, filled), []
                if len(rows) * len(values) > _CELLS_PER_PACK:
                    packs.append(pickle.dumps(rows))
                    rows = []
        if (merged := sheet.merged_cell_ranges) is None:
            merged_in_ods = _merged_in_ods(path) if merged_in_ods is None else merged_in_ods
            merged = merged_in_ods.get(about.name, [])
        is_hidden = about.visible != SheetVisibleEnum.Visible
        packs.append(pickle.dumps(rows))
        sheets.append(Sheet(about.name, is_hidden, sheet.start[1], sheet.width, line, merged, packs))
    return Size(characters, filled), sheets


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


def _hdf5(path: str, _: int) -> bool:
    import h5py

    def leads_out(name: str, link: object) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return not isinstance(link, h5py.SoftLink) or None
        item = file[name]
        return (isinstance(item, h5py.Dataset) and bool(item.is_virtual or item.external)) or None

    with h5py.File(path, "r") as file:
        return bool(file.visititems_links(leads_out))


def _parquet(path: str, packed_bytes: int) -> tuple[Size, int]:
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
    return Size(size, rows), longest
