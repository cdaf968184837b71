"""CSV and its kin. Rows are found line by line, so that one stray quote cannot swallow the rest of a file."""

import csv
from collections.abc import Collection, Iterator

import polars as pl

from fairhull.batch import Batch
from fairhull.tabular.header import NOTES_UNDER_HEADER, Row, read_header
from fairhull.tabular.source import Chunk, Source, rows_per_chunk
from fairhull.tabular.spaced import Spacing, find_spacing
from fairhull.tabular.table import LINE, RAW, ROWS_ABOVE_HEADER, Rows, Table, header_score, is_number_or_date

_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}
_BOUNDARY = "\x1f"  # stands between cells once their quotes are gone
_MAX_LINES_PER_ROW = 50
_SPREADSHEET_ERROR = r"^#(###|N/A|[A-Z/0]+[!?]|\d+[,;|\t])"  # or a row's number: neither starts a comment


class DelimitedTable(Table):
    def __init__(self, source: Source, known: Collection[str]) -> None:
        super().__init__(source.name)
        self._source = source
        self._delimiter = ","
        self._spacing: Spacing | None = None
        self._header: list[str] = []
        self._header_rows: list[list[str]] = []
        self._header_end = 0
        self._find_header(known)
        self.decimal_mark = "." if self._delimiter == "," else None

    @property
    def description(self) -> str:
        separator = "spaces" if self._spacing else _DELIMITERS[self._delimiter]
        return f"text separated by {separator}, header on line {self.header_line}"

    def chunks(self) -> Iterator[Rows]:
        waiting: list[str] = []
        number = 1
        for first, lines in self._source.chunks(max(rows_per_chunk(len(self._header)), 2 * _MAX_LINES_PER_ROW)):
            lines = self._spacing.with_tabs(lines, first - 1) if self._spacing else lines
            skip = max(self._header_end + 1 - first, 0)
            number, lines = first + skip - len(waiting), waiting + lines[skip:]
            rows, waiting = self._rows(Chunk(number, lines), may_wait=True)
            number += len(lines) - len(waiting)
            yield rows
        if waiting:
            yield self._rows(Chunk(number, waiting), may_wait=False)[0]

    def raw_rows(self, *, only_top: bool) -> Iterator[tuple[int, list[str]]]:
        top = self._source.head.split("\n", ROWS_ABOVE_HEADER)[:ROWS_ABOVE_HEADER]
        delimiter = max(_DELIMITERS, key=lambda delimiter: sum(delimiter in line for line in top))
        for number, line in enumerate(top, 1) if only_top else self._source.lines():
            if any(cells := [cell.strip() for cell in _split([line], delimiter)[0] or line.split(delimiter)]):
                yield number, cells

    def _find_header(self, known: Collection[str]) -> None:
        lines = self._source.head.split("\n", ROWS_ABOVE_HEADER)[:ROWS_ABOVE_HEADER]
        best, line = (0, 0), 0
        for delimiter in (delimiter for delimiter in _DELIMITERS if delimiter in self._source.head):
            for index in range(len(lines)):
                cells, length = _split(lines[index : index + _MAX_LINES_PER_ROW], delimiter)
                score = header_score(cells, known) if cells else (0, 0)
                if cells and score > best and (score[0] > 1 or _heads_rows(cells, lines[index + length :], delimiter)):
                    best, line, self._delimiter = score, index + 1, delimiter
        if best[0] < 2 and (spacing := find_spacing(self._source.head.split("\n"), known)):
            has_delimiters = line and line - 1 <= spacing.header_index and spacing.score[0] <= best[0]
            if not has_delimiters:
                self._spacing, self._delimiter = spacing, "\t"
                lines, line = spacing.with_tabs(lines), spacing.header_index + 1
        if not line:
            return
        above = _rows_between(lines, 0, line - 1, self._delimiter)
        rest = _rows_between(lines, line - 1, len(lines), self._delimiter)[: NOTES_UNDER_HEADER + 2]
        header = read_header(above + rest, len(above))
        while header.titles and not header.titles[-1]:
            header.titles.pop()
        del header.groups[len(header.titles) :]
        self._header, self._header_rows, self._header_end = header.titles, header.rows, header.last_line
        self._set_header(header)

    def _rows(self, chunk: Chunk, *, may_wait: bool) -> tuple[Rows, list[str]]:
        """The rows of a chunk, and the lines at its end whose quote may close in the next."""
        raw = pl.Series(RAW, chunk.lines, pl.String)
        delimiter, waiting = self._delimiter, list[str]()
        if raw.str.contains('"', literal=True).any():
            texts, unquoted, waiting = self._unquote(chunk.lines, may_wait)
            raw, delimiter = pl.Series(RAW, texts, pl.String), _BOUNDARY
            plain = pl.Series("plain", unquoted, pl.String)
        else:
            plain = raw.alias("plain")
        frame = pl.DataFrame([raw, plain]).with_row_index(LINE, chunk.first_number).cast({LINE: pl.Int64})
        frame, batch = self._sift(frame, delimiter)
        cells = pl.read_csv(
            b"-\n" + frame["plain"].str.join("\n").item().encode(),  # polars would take a leading "x^" for zlib
            skip_lines=1,
            has_header=False,
            separator=delimiter,
            quote_char=None,
            schema=dict.fromkeys(self.keys, pl.String),
            raise_if_empty=False,
        )
        return Rows(cells.with_columns(frame[LINE], frame[RAW]), batch), waiting

    def _sift(self, frame: pl.DataFrame, delimiter: str) -> tuple[pl.DataFrame, Batch]:
        """Keeps the rows with as many cells as the header. In any other, values may have moved or been cut."""
        plain, width, batch = pl.col("plain"), len(self._header), Batch()
        headers = [delimiter.join(row).rstrip(delimiter).replace("\n", " ") for row in self._header_rows]
        frame = frame.with_columns(count=plain.str.count_matches(delimiter, literal=True) + 1)
        ordinary = (pl.col("count") == width) & plain.str.contains("[0-9]")
        ordinary &= ~pl.any_horizontal(plain.str.starts_with(start) for start in ("#", *headers))
        if frame.select(ordinary.all(ignore_nulls=False)).item():
            return frame, batch
        frame = frame.with_columns(content=plain.str.strip_chars_end(f"{delimiter} \t\xa0"))
        frame = frame.filter(pl.col("content").ne_missing(""))
        if (frame["count"] > width).any():  # empty cells beyond the last column do no harm
            filled = pl.col("content").str.count_matches(delimiter, literal=True) + 1
            surplus = (pl.col("count") > width) & (filled <= width)
            padded = pl.col("content") + pl.lit(delimiter * width).str.head(width - filled.cast(pl.Int64))
            frame = frame.with_columns(
                plain=pl.when(surplus).then(padded).otherwise(plain),
                count=pl.when(surplus).then(width).otherwise("count"),
            )
        is_comment = pl.col(RAW).str.starts_with("#") & ~pl.col(RAW).str.contains(_SPREADSHEET_ERROR)
        is_note = pl.col("content").str.replace_all(f" *([{delimiter}]) *", "${1}").is_in(headers) | is_comment
        sound = (pl.col("count") == width).fill_null(False) & ~is_note.fill_null(False)
        frame = frame.with_columns(sound=sound, is_note=is_note)
        for line, raw, count, note in frame.filter(~pl.col("sound"))[LINE, RAW, "count", "is_note"].iter_rows():
            if note:
                batch.skipped["comment or repeated header"] += 1
            else:
                reason = f"it has {count} cells, but the header has {width}" if count else "a quote is not closed"
                reason = "its values do not fit the columns of the header" if self._spacing else reason
                batch.rejects.append(self._malformed(line, reason, raw))
        return frame.filter("sound"), batch

    def _unquote(self, lines: list[str], may_wait: bool) -> tuple[list[str], list[str | None], list[str]]:
        """Each line's raw text and its cells between boundaries. The further lines of a row come back blank."""
        texts: list[str] = []
        unquoted: list[str | None] = []
        while (index := len(texts)) < len(lines):
            cells, length = _split(lines[index : index + 1], self._delimiter)
            if cells is None:
                if may_wait and index + _MAX_LINES_PER_ROW > len(lines):
                    break
                cells, length = self._split_across_lines(lines[index : index + _MAX_LINES_PER_ROW])
            texts += ["\n".join(lines[index : index + length])] + [""] * (length - 1)
            unquoted += [_BOUNDARY.join(cells).replace("\n", " ") if cells is not None else None] + [""] * (length - 1)
        return texts, unquoted, lines[len(texts) :]

    def _split_across_lines(self, lines: list[str]) -> tuple[list[str] | None, int]:
        """A remark may hold line breaks, but not what looks like whole rows."""
        cells, length = _split(lines, self._delimiter)
        width = len(self._header)
        if cells is None or len(cells) < width or any(cells[width:]):
            return None, 1
        swallows_rows = any(len(_split([line], self._delimiter)[0] or []) >= width for line in lines[1:length])
        return (None, 1) if swallows_rows else (cells, length)


def _rows_between(lines: list[str], start: int, end: int, delimiter: str) -> list[Row]:
    rows = []
    while start < end:
        cells, length = _split(lines[start : min(start + _MAX_LINES_PER_ROW, end)], delimiter)
        rows.append(Row(start + 1, start + length, cells or []))
        start += length
    return rows


def _heads_rows(cells: list[str], lines: list[str], delimiter: str) -> bool:
    """Whether lines of about as many cells, and with numbers in them, follow. It tells a header from prose."""
    rows = [_split([line], delimiter)[0] or [] for line in lines[:20] if line.replace(delimiter, "").strip()]
    filled = sum(map(bool, cells))
    fitting = [row for row in rows if filled <= len(row) <= len(cells) + 1 and any(map(is_number_or_date, row))]
    return len(fitting) > len(rows) / 2


def _split(lines: list[str], delimiter: str) -> tuple[list[str] | None, int]:
    """The cells of the first row and the number of lines that it takes; None if a quote stays open."""
    if '"' not in lines[0]:
        return lines[0].split(delimiter), 1
    reader = csv.reader([*(line + "\n" for line in lines), ""], delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None, 1
    return (cells, reader.line_num) if reader.line_num <= len(lines) else (None, 1)
