"""The [events] and [reports] of a draft: an office's list of work, and the work and ports that reports name."""

import re
from collections.abc import Iterator
from typing import get_args

from fairhull.feeds.tables import titles
from fairhull.feeds.tables.drafting.draft import Entry
from fairhull.feeds.tables.drafting.sample import MOST_WORDS, Sample
from fairhull.feeds.tables.layout import own_field
from fairhull.messages import EventKind
from fairhull.tabular.table import key

_KINDS = {
    "dry_dock": r"dry ?dock|\b(un)?dock(ing|ed)?\b|\bdd\b|new coating",
    "hull_cleaning": r"\b(hull|uw|underwater|in ?water|bottom) (and \w+ )?(clean|scrub|groom)|^(last )?cleaning\b",
    "propeller_polish": r"polish|prop\w* clean",
    "hull_inspection": r"\b(hull|uw|underwater|diver?s?) (inspect|survey)",
    "engine_overhaul": r"overhaul",
    "retrofit": r"retrofit",
    "sensor_calibration": r"calibrat",
}
_PLANNED = re.compile(r"\b(next|due|plan\w*|sched\w*|cancel\w*|postponed|no|not)\b")
_DETAILS = {
    "cost": r"cost|price|amount|invoice",
    "coating": r"coating|paint|antifouling",
    "note": r"\b(remarks?|notes?|comments?|(ship)?yard|contractor)\b",
    "fouling_rating": r"fouling rating|^fr$",
    "cover_pct": r"\bcover",
    "imo_rating": r"imo rating",
}


def list_of_events(sample: Sample, time: list[str]) -> Iterator[Entry]:
    """Nothing, unless the table has work and no readings."""
    table = sample.header
    columns = [column for column in table.keys if len(sample.texts(column))]
    dates = [column for column in columns if sample.has_dates(column)]
    numbers = [column for column in columns if column not in dates and not sample.is_text(column)]
    kinds = (own_field(column) or titles.kind_of(table, column) for column in numbers)
    if "kind" in table.keys or any(kind not in (None, titles.CONDITION, "period_h") for kind in kinds):
        return
    by_title = {column: found[0] for column in dates if (found := kinds_in(sample.words(column)))}
    if work := _column_of_work(sample, [column for column in columns if column not in dates]):
        entries = list(_work(sample, work))
    elif by_title:
        # Of the days on which she entered the dock and left it, the second counts.
        last = {
            kind: column
            for column, kind in by_title.items()
            if re.search(r"\b(out|un\w+|end|to)\b", sample.words(column))
        }
        chosen = {column: kind for column, kind in by_title.items() if last.get(kind, column) == column}
        entries = [
            Entry(("events", "dates", sample.name(c)), kind, (c,), (sample.range(c),)) for c, kind in chosen.items()
        ]
    elif time and (
        found := kinds_in(
            key(" ".join([*table.labels, *sample.tables[0].labels, *map(sample.words, columns)])).replace("_", " ")
        )
    ):
        entries = [Entry.asking(("events", "kind"), "which kind of event is each row?", *found, columns=tuple(time))]
    else:
        return
    yield from entries
    has_one_cost = not by_title or bool(work) or len(entries) == 1
    for name, pattern in _DETAILS.items():
        fitting = [
            column for column in columns if column not in (*dates, work) and re.search(pattern, sample.words(column))
        ]
        if fitting and (name != "cost" or has_one_cost):
            yield Entry(
                ("events", "details", name), sample.name(fitting[0]), (fitting[0],), (sample.range(fitting[0]),)
            )


def in_reports(sample: Sample, columns: list[str]) -> Iterator[Entry]:
    """Remarks may speak of work that is only planned, so only a column that is named for events counts."""
    texts = [column for column in columns if sample.is_text(column)]
    if "kind" not in sample.header.keys:
        named = [column for column in texts if titles.EVENT.search(sample.words(column))]
        yield from _work(sample, work, only_known=True) if (work := _column_of_work(sample, named)) else ()
    ports = {"port": next((column for column in texts if titles.is_port(sample.header, column)), "")}
    moves = [
        column
        for column in texts
        if sample.texts(column).str.contains(r"(?i)^(arr(ival|ived)?|dep(arture|arted)?)\b").any()
    ]
    kinds = [column for column in moves if re.search("report|event|type|status", sample.words(column))]
    for name, pattern in (
        (("from_port", "from|last|departure"), ("to_port", "to|next|arrival|destination")) if kinds else ()
    ):
        pattern = rf"(voyage |port )?({pattern})( port)?"
        ports[name] = next((column for column in texts if re.fullmatch(pattern, sample.words(column))), "")
    ports = {name: column for name, column in ports.items() if column}
    for name, column in (({"type_column": kinds[0]} if kinds else {}) | ports).items() if ports else ():
        yield Entry(("reports", name), sample.name(column), (column,), (sample.range(column),))


def kinds_in(words: str) -> list[str]:
    return [] if _PLANNED.search(words) else [kind for kind, pattern in _KINDS.items() if re.search(pattern, words)]


def _words_in(sample: Sample, column: str) -> dict[str, list[str]]:
    return {
        text: kinds_in(key(text).replace("_", " "))
        for text in sample.texts(column).unique(maintain_order=True).head(MOST_WORDS)
    }


def _column_of_work(sample: Sample, columns: list[str]) -> str | None:
    columns = [c for c in columns if not re.search(rf"{_DETAILS['note']}|port|place|location", sample.words(c))]
    counts = {column: sum(map(bool, _words_in(sample, column).values())) for column in columns}
    return max(counts, key=counts.__getitem__) if any(counts.values()) else None


def _work(sample: Sample, column: str, *, only_known: bool = False) -> Iterator[Entry]:
    yield Entry(("events", "kind_column"), sample.name(column), (column,))
    for text, kinds in _words_in(sample, column).items():
        place = ("events", "kinds", text)
        if kinds or only_known:
            yield Entry(place, kinds[0] if len(kinds) == 1 else kinds, (column,))
        else:
            yield Entry.asking(place, "which event is it? [] is none:", [], *get_args(EventKind), columns=(column,))
