"""Columns that are separated by spaces. Their lines are rewritten with tabs, and then read as any other text table.

Where the columns are lined up, a value belongs to the title that it stands under, so a cell may be empty or hold
several words. Otherwise each row must have a word for each title.
"""

import re
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import NamedTuple

from fairhull.tabular.table import ROWS_ABOVE_HEADER, header_score, is_number_or_date
from fairhull.tabular.units import is_unit

_WORD = re.compile(r'"[^"]*"|\S+')
_DATE = r"\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4}"
_CLOCK = r"\d\d?:\d\d\S*(?: [AP]M)?(?: (?:UTC|GMT|Z|[-+]\d\d:?\d\d)(?!\S))?"
# A date with its time of day, and a title with its unit in brackets, are one word.
_LONG_WORD = re.compile(rf'"[^"]*"|{_DATE} {_CLOCK}|\S+(?: [(\[][^\s)\]]+[)\]](?!\S))?')
_RULE = re.compile(r"[-=_+*\s]*[-=_]{3}[-=_+*\s]*")
_SPACED_NUMBER = re.compile(r"[-+]?\d{1,3}(?:°.*|(?: \d{3})+(?:[.,]\d+)?)")
_SAMPLE_ROWS = 200
_WIDEST_LINE = 20_000

_Split = Callable[[str], list[str] | None]


class Spacing(NamedTuple):
    header_index: int
    split: _Split
    score: tuple[int, int]

    def with_tabs(self, lines: list[str], first_index: int = 0) -> list[str]:
        """A line that does not fit the columns stays one cell, and so is rejected."""
        return [self._with_tabs(line.expandtabs(), index) for index, line in enumerate(lines, first_index)]

    def _with_tabs(self, line: str, index: int) -> str:
        if index == self.header_index:
            line = _uncommented(line)
        elif index < self.header_index or line.startswith("#"):
            return line
        return "" if _RULE.fullmatch(line) else "\t".join(self.split(line) or [line.strip()])


def find_spacing(lines: list[str], known: Collection[str]) -> Spacing | None:
    """The header is the line above some rows of numbers, or above their units."""
    filled = [
        (index, line.expandtabs())
        for index, line in enumerate(lines[: ROWS_ABOVE_HEADER + _SAMPLE_ROWS])
        if line.strip() and len(line) < _WIDEST_LINE and not _RULE.fullmatch(line)
    ]
    is_data, found = [_is_data(line) for _, line in filled], []
    for first in range(1, len(filled)):
        if is_data[first] and not is_data[first - 1]:
            top = first - 1 - (first > 1 and _are_units(filled[first - 1][1]))
            index, header = filled[top][0], _uncommented(filled[top][1])
            rows = [line for (_, line), is_row in zip(filled[first:], is_data[first:], strict=True) if is_row]
            units = [line for _, line in filled[top + 1 : first]]
            if index < ROWS_ABOVE_HEADER and 2 * len(rows) >= len(filled) - first:
                split = _by_position(header, units, rows) or _by_count(header, rows)
                found += [Spacing(index, split, header_score(split(header) or [], known))] if split else []
    return max((each for each in found if any(each.score)), key=lambda each: each.score, default=None)


def _uncommented(header: str) -> str:
    return re.sub("^#+", lambda marks: " " * len(marks[0]), header)


def _is_data(line: str) -> bool:
    words = line.split()
    return not line.startswith("#") and sum(map(is_number_or_date, words)) >= max(len(words) / 3, 2)


def _are_units(line: str) -> bool:
    words = line.split()
    return 2 * sum(map(is_unit, words)) >= len(words)


def _by_count(header: str, rows: list[str]) -> _Split | None:
    def split(word: re.Pattern[str], count: int, line: str) -> list[str] | None:
        words = word.findall(line)
        return words if len(words) == count else None

    for word in (_LONG_WORD, _WORD):
        count = len(word.findall(header))
        if 2 * sum(bool(split(word, count, row)) for row in rows) > len(rows):
            return partial(split, word, count)
    return None


def _by_position(header: str, units: list[str], rows: list[str]) -> _Split | None:
    if not any("  " in line for line in (header, *rows)):
        return None
    # A few rows may be out of line, as when a number was too wide. They must not join two columns for all.
    for strays in (0, len(rows) // 10):
        spans = list(_columns(header, units, rows, strays))
        columns: list[int | None] = [None] * spans[-1][1]
        for column, (start, end) in enumerate(spans):
            columns[start:end] = [column] * (end - start)
        split = partial(_cells, columns)
        titles, cells = split(header), [found for row in rows if (found := split(row))]
        # The first column may be a row's number, without a title.
        fits = titles and len(titles) > 1 and all(titles[1:]) and 2 * len(cells) > len(rows)
        if fits and not any(_has_two_values(cell) for row in cells for cell in row):
            return split
    return None


def _columns(header: str, units: list[str], rows: list[str], strays: int) -> Iterator[tuple[int, int]]:
    """The stretches between the places that are blank in every line."""
    counts = [0] * max(map(len, (header, *units, *rows)))
    for line, weight in ((header, len(rows)), *((line, len(rows)) for line in units), *((row, 1) for row in rows)):
        for word in _WORD.finditer(line):
            for place in range(*word.span()):
                counts[place] += weight
    spans = [found.span() for found in re.finditer("x+", "".join("x" if count > strays else " " for count in counts))]

    def is_one_column(start: int, gap: int, end: int) -> bool:
        """One space parts the words of a title, or a date and its time. One of the pieces lacks values or a title."""
        pairs = [(row[start:gap].strip(), row[gap:end].strip()) for row in rows]
        if all(header[a:b].strip() and any(row[a:b].strip() for row in rows) for a, b in ((start, gap), (gap, end))):
            return False
        is_remark = not header[gap:].strip()
        return is_remark or all(_is_one_value(left, right) for left, right in pairs if left and right)

    start, end = spans[0]
    for next_start, next_end in spans[1:]:
        if next_start - end > 1 or not is_one_column(start, end, next_end):
            yield start, end
            start = next_start
        end = next_end
    yield start, end


def _is_one_value(left: str, right: str) -> bool:
    """Words, a date with its time, a number with its unit, degrees with their minutes, or thousands after a space."""
    if not (is_number_or_date(left.split()[-1]) or is_number_or_date(right.split()[0])):
        return True
    both = f"{left} {right}"
    return bool(_LONG_WORD.fullmatch(both) or _SPACED_NUMBER.fullmatch(both)) or right in "NSEW" or is_unit(right)


def _cells(columns: list[int | None], line: str) -> list[str] | None:
    """None if a word stands under two titles, or between them."""
    cells, column, last_end = [""] * ((columns[-1] or 0) + 1), None, -2
    for word in _WORD.finditer(line):
        under = set(columns[word.start() : word.end()]) - {None}
        column = next(iter(under), column if word.start() == last_end + 1 else None)
        if column is None or len(under) > 1:
            return None
        cells[column], last_end = f"{cells[column]} {word[0]}".lstrip(), word.end()
    return cells


def _has_two_values(cell: str) -> bool:
    words = _LONG_WORD.findall(cell)
    return len(words) > 1 and all(map(is_number_or_date, words)) and not _SPACED_NUMBER.fullmatch(cell)
