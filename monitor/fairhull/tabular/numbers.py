"""Numbers as people write them: decimal points or commas, grouped thousands, words for "not available"."""

from collections.abc import Collection, Iterable

import polars as pl

from fairhull.errors import FileError, Problem
from fairhull.tabular.table import LINE, Table

NOT_AVAILABLE = ("", "-", "--", "---", "–", "—", "?", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "\\n")
_EITHER = r"^\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*$"  # 1,234: a little over one, or a little over a thousand
_HAS_MARK = r"\d[.,]\d+\s*$"
_SHORT = 2000
_FULL_WIDTH = "０１２３４５６７８９．－"  # from a Chinese or Japanese keyboard
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}(?:{group}\d{{3}})+(?:{decimal}\d*)?$"


def exact_text(number: float) -> str:
    """A number that a workbook or JSON holds as one, in a form that says nothing about the decimal mark of texts."""
    if number.is_integer() and abs(number) < 1e19:
        return str(int(number))
    text = repr(number)
    return text if "e" in text or "n" in text else f"{text}e0"


def tidied(cells: pl.Expr) -> pl.Expr:
    """Without padding, and without the apostrophe that keeps a spreadsheet from taking text for a formula."""
    return cells.str.strip_chars().str.strip_prefix("'")


def tidy(cells: pl.Series) -> pl.Series:
    return cells.to_frame().select(tidied(pl.first())).to_series()


def is_blank(cells: pl.Series, codes: Collection[str] = ()) -> pl.Series:
    """Whether each cell is empty or says "not available"."""
    words = [*NOT_AVAILABLE, *(code.strip().lower() for code in codes)]
    return cells.to_frame().select(tidied(pl.first()).str.to_lowercase().is_in(words).fill_null(True)).to_series()


class NumberReader:
    """Learns a table's decimal mark from the numbers that can be read in one way only."""

    def __init__(self, table: Table, decimal_mark: str | None = None) -> None:
        self._table = table
        self._given = decimal_mark
        self._marks: dict[str, str] = {}

    def read(self, cells: pl.DataFrame, keys: Iterable[str]) -> pl.DataFrame:
        """The columns as floats; null where a cell is blank or no number."""
        columns = [cells[name] for name in keys]
        if not self._given and columns and _may_have_marks(columns):
            self._marks |= {
                column.name: mark for column in columns if column.name not in self._marks and (mark := _mark(column))
            }
        elif not (self._given or self._marks):
            return pl.DataFrame([_parse(column, ".") for column in columns]).fill_nan(None)
        return pl.DataFrame([_parse(column, self._mark_of(column, cells[LINE])) for column in columns]).fill_nan(None)

    def _mark_of(self, column: pl.Series, lines: pl.Series) -> str:
        if mark := self._given or self._marks.get(column.name):
            return mark
        marks = set(self._marks.values())
        if len(marks) == 1:
            return marks.pop()
        doubtful = column.str.contains(_EITHER)
        if self._table.decimal_mark == "." and not marks:
            doubtful &= column.str.contains(",", literal=True)
        if not doubtful.any():
            return "."
        row = doubtful.arg_true()[0]
        raise FileError(
            self._table.place(column.name, lines[row]),
            Problem.DECIMAL_MARK,
            f"{column[row]!r} under {self._table.titles[column.name]!r} may have decimals or thousands, and the other "
            "numbers do not show which",
            'Put decimal = "." or decimal = "," in a --columns file',
        )


def _may_have_marks(columns: list[pl.Series]) -> bool:
    """A workbook's own numbers have none. One look at all cells spares a short sheet most of its time."""
    return len(columns[0]) > _SHORT or pl.concat(columns).str.contains(_HAS_MARK).any()


def _mark(column: pl.Series) -> str | None:
    """The decimal mark of most cells that leave no doubt."""
    for sample in (column.head(200), column):
        telling = sample.filter(sample.str.contains(_HAS_MARK))
        telling = telling.filter(~telling.str.contains(_EITHER) & ~telling.str.contains(r"\..*\.\d+\s*$|,.*,\d+\s*$"))
        if len(telling) > 2 or (len(telling) and len(sample) == len(column)):
            return "," if telling.str.contains(r",\d+\s*$").sum() > len(telling) / 2 else "."
    return None


def _parse(column: pl.Series, mark: str) -> pl.Series:
    plain = column if mark == "." else column.str.replace(".", "?", literal=True).str.replace(",", ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False)
    if numbers.null_count() > column.null_count():
        rest = (numbers.is_null() & column.is_not_null()).arg_true()
        numbers = numbers.scatter(rest, _parse_dressed(column.gather(rest), mark))
    return numbers


def _parse_dressed(cells: pl.Series, mark: str) -> pl.Series:
    text = pl.first().str.replace("^[−–]", "-")
    other = "," if mark == "." else "."

    def ungrouped(group: str, decimal: str) -> pl.Expr:
        fits = text.str.contains(_GROUPED.format(group=group, decimal=f"[{decimal}]"))
        return pl.when(fits).then(text.str.replace_all(group, ""))

    plain = pl.coalesce(ungrouped(f"[{other}]", mark), ungrouped(r"[\s'’]", ".,"), text)
    typed = tidy(cells).str.replace_many(list(_FULL_WIDTH), list("0123456789.-"))
    return typed.to_frame().select(plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))[:, 0]
