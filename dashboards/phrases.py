"""SQL expressions that put figures into words. Each is null where a figure is."""

from collections.abc import Mapping

VERDICT = "hull_tone || ':' || heading"  # for fields.TONED


def whole(value: str) -> str:
    return f"to_char({value}, 'FM999,999,999,999,990')"


def rough(value: str) -> str:
    """Two significant figures, as on the page: estimates deserve no more."""
    return f"to_char({value}, '9.9EEEE')::float"


def tenths(value: str) -> str:
    return f"round(({value})::numeric, 1)"


def day(value: str) -> str:
    return f"to_char({value}, 'FMDD Mon YYYY')"


def price(value: str) -> str:
    return f"{whole(value)} || ' ' || currency"


def money(estimate: str) -> str:
    return price(rough(estimate))


def money_range(column: str) -> str:
    """`column` has {} where the ends of its interval have _low and _high."""
    return f"{whole(rough(column.format('_low')))} || ' to ' || {whole(rough(column.format('_high')))}"


def tenths_range(column: str) -> str:
    return f"{tenths(column.format('_low'))} || ' to ' || {tenths(column.format('_high'))}"


def words_for(column: str, words: Mapping[str, str]) -> str:
    """A code that has no words is shown as it is, with spaces."""
    cases = " ".join(f"WHEN '{code}' THEN {_quoted(text)}" for code, text in words.items())
    return f"CASE {column} {cases} ELSE replace({column}, '_', ' ') END"


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
