"""What stands round the row of column names: up to two rows of groups above them, and rows of units below."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from fairhull.tabular.table import Header, StatedUnit, is_number_or_date
from fairhull.tabular.units import is_unit

NOTES_UNDER_HEADER = 4
_TIME = re.compile(r"\d[-/. ]\w+[-/. ]\d|\d:\d\d|\d{5}")


class Row(NamedTuple):
    first_line: int
    last_line: int
    cells: list[str]


def read_header(rows: Sequence[Row], best: int, merged_to: Mapping[tuple[int, int], int] | None = None) -> Header:
    """`rows[best]` is most like a header. `merged_to` gives, by line and column, the last column of a merged cell."""
    rows = [row._replace(cells=[cell.strip() for cell in row.cells]) for row in rows]
    top, bottom = _extent(rows, best)
    lower = rows[bottom]
    header = Header(lower.first_line, lower.last_line, [], [], [row.cells for row in rows[top : bottom + 1]])
    header.labels.extend(cell for row in rows[:best] for cell in row.cells if cell)
    if top == bottom:
        header.titles.extend(lower.cells)
    else:
        _join(header, rows[top : bottom + 1], merged_to or {})
    _add_notes(header, rows[bottom + 1 : bottom + 1 + NOTES_UNDER_HEADER])
    return header


def _extent(rows: Sequence[Row], best: int) -> tuple[int, int]:
    for top in range(min(best, len(rows) - 3), max(best - 3, -1), -1):
        if _are_three_levels(*(row.cells for row in rows[top : top + 3])):
            return top, top + 2
    names = rows[best].cells
    under = rows[best + 1].cells if best + 1 < len(rows) else []
    has_names_below = _is_words(under) and _groups(names, under)
    has_groups_above = best > 0 and _groups(rows[best - 1].cells, names)
    if has_names_below and not (has_groups_above and _count_units(under) > sum(map(bool, under)) / 2):
        return best, best + 1
    return best - has_groups_above, best


def _are_three_levels(upper: list[str], middle: list[str], lower: list[str]) -> bool:
    """As "Position" over "Latitude" over "Degrees". Unlike a row of units, the lowest tells columns apart."""
    columns = list(zip_longest(upper, middle, lower, fillvalue=""))
    splits_a_group = any(
        name and _spans(middle, lower, place) and beside in ("", above)
        for place, ((above, name, _), (beside, *_)) in enumerate(pairwise(columns))
    )
    both = [f"{name} {part}".strip() for _, name, part in columns]
    return _is_words([*middle, *lower]) and splits_a_group and _groups(upper, both)


def _groups(upper: list[str], lower: list[str]) -> bool:
    """Whether a cell of the upper row heads several of the lower, and the row is no title, comment or "Ship, X"."""
    filled = [column for column, cell in enumerate(upper) if cell]
    if not filled or upper[0].startswith("#") or any(is_number_or_date(cell) or cell.endswith(":") for cell in upper):
        return False
    first = filled[0]
    if filled[-1] >= len(lower):
        return False
    names = [name for name in lower[first:] if name]
    is_needed = len(set(names)) < len(names) or not all(lower[column] for column in filled)
    is_title = not any(lower[:first]) and len(filled) <= (1 if is_needed else 2)
    is_label = not _spans(upper, lower, first) and lower[first] not in ("", upper[first]) and not is_unit(lower[first])
    return not (is_title or is_label) and any(_spans(upper, lower, column) for column in filled)


def _spans(upper: list[str], lower: list[str], column: int) -> bool:
    names = lower[column : column + 2]
    beside = upper[column + 1] if column + 1 < len(upper) else ""
    return len(set(names) - {""}) == 2 and beside in ("", upper[column])


def _join(header: Header, rows: Sequence[Row], merged_to: Mapping[tuple[int, int], int]) -> None:
    """A group runs to the end of its merged cell. Where that is not known, as in CSV, it runs to the next group."""
    *uppers, lower = rows
    groups, ends = [""] * len(uppers), dict[int, int | None]()
    for column, cells in enumerate(zip_longest(*(row.cells for row in rows), fillvalue="")):
        *above, name = cells
        is_alone = False
        for level, (row, cell) in enumerate(zip(uppers, above, strict=True)):
            end = ends.get(level)
            if cell and cell != groups[level]:
                groups[level:] = [cell] + [""] * (len(uppers) - level - 1)
                ends[level], is_alone = (
                    merged_to.get((row.first_line, column)),
                    not _spans(row.cells, lower.cells, column),
                )
            elif not cell and (not any(cells[level:]) or (end is not None and column > end)):
                groups[level] = ""
        if name and is_alone and is_unit(name):
            header.units.setdefault(column, []).append(StatedUnit(lower.first_line, name))
            name = ""
        title = next(filter(None, (name, *reversed(above))), "")
        if title in groups:  # a name that has nothing under it is no group
            groups[groups.index(title) :] = [""] * (len(uppers) - groups.index(title))
        header.titles.append(title)
        header.groups.append(" ".join(dict.fromkeys(filter(None, groups))))


def _add_notes(header: Header, rows: Sequence[Row]) -> None:
    """Loggers may put a row of sampling methods or channel names beside that of the units."""
    notes = []
    for row in rows:
        if not _is_words(row.cells):
            break
        notes.append(row)
    units = max(notes, key=lambda row: _count_units(row.cells), default=None)
    if units and _count_units(units.cells):
        header.note_lines.extend(row.first_line for row in notes)
        for column, cell in enumerate(units.cells):
            if cell:
                header.units.setdefault(column, []).append(StatedUnit(units.first_line, cell))


def _is_words(cells: list[str]) -> bool:
    """The CF conventions write 1 for a number without a unit."""
    return not any(_TIME.search(cell) or re.fullmatch(r"(?!1$)[-+]?[\d.,]+(e-?\d+)?", cell) for cell in cells)


def _count_units(cells: list[str]) -> int:
    return sum(is_unit(cell) for cell in cells if cell)
