"""Changes a draft by what its columns mean, as a person does who has never seen a columns file.

A change that leaves something open adds a question, so the draft is always right, or asks.
"""

import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, get_args

from fairhull.errors import FairhullError, FileError, Place, Problem
from fairhull.feeds.columns import OPEN_QUESTION, Columns, parse_columns
from fairhull.feeds.fields import DRAUGHTS, FUEL, PERIOD, POWER, SUMMED_OVER_SHAFTS
from fairhull.feeds.fuel_grades import choice_left_by, listed_blend
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.drafting.draft import Column, Draft, Entry, Key, Question
from fairhull.feeds.tables.drafting.events import kinds_in
from fairhull.feeds.tables.drafting.fields import ONLY_STOCKS, since_previous
from fairhull.feeds.tables.reading.times import OFFSET_TITLE
from fairhull.feeds.tables.units import stated_units
from fairhull.messages import EventKind, is_direction
from fairhull.tabular.table import Rows, StatedUnit, Table, key
from fairhull.tabular.times import ORDER_NOT_SHOWN
from fairhull.tabular.units import find_unit, own_unit, units_of

Meaning = tuple[str, ...]
"""What a column is read as: the key of its entry, ("fields", "lat"), or of a part, ("fields", "lat", "minutes").
A column of fuel has its section, ("fuel", "main"), and one of dates its kind, ("events", "dates", "dry_dock")."""
NOT_USED: Meaning = ()
TIME: Meaning = ("time", "columns")
WORK: Meaning = ("events", "kind_column")

_SECTIONS = ("main", "other", "total", "cargo", "remaining")
_PARTS = ("minutes", "seconds", "hemisphere", "swell", "quality", "density", "bunkered", "grade_column")
_OF_WORDS = (("events", "kinds"), ("fuel", "grades"))
_TABLES: set[Key] = {
    ("time",),
    ("fields",),
    ("fuel",),
    ("reports",),
    ("events",),
    ("tags",),
    ("instruments",),
    ("aliases",),
}
_TABLES |= {*_OF_WORDS, *(("fuel", name) for name in _SECTIONS), ("events", "dates"), ("events", "details")}
_IGNORE = ("ignore",)
_ASKED_AFTER = {
    Problem.TIME_ZONE: Question(("time", "zone"), "which zone are the times in?"),
    Problem.DATE_ORDER: Question(("time", "date_order"), "in which order are the dates?", ("dmy", "mdy", "ymd")),
    Problem.DECIMAL_MARK: Question(("decimal",), "which is the decimal mark?", (".", ",")),
}


class _Header(Table):
    """The table's header again, from what the draft kept of it."""

    description = "header"

    def __init__(self, draft: Draft) -> None:
        super().__init__("")
        self.titles = {column.key: column.heading for column in draft.found}
        self.groups = {column.key: column.group for column in draft.found if column.group}
        self.units = {column.key: [StatedUnit(0, text) for text in column.units] for column in draft.found}
        self._named = {column.title: [column.key] for column in draft.found}

    def chunks(self) -> Iterator[Rows]:
        return iter(())

    def calls(self, column: str, name: Any) -> bool:
        """Whether a columns file means this column by that value."""
        if isinstance(name, str) and name not in self._named:
            self._named[name] = titles.find_columns(self, name, Columns())
        return isinstance(name, str) and column in self._named[name]


def as_columns_file(draft: Draft) -> Columns:
    """Of a draft that has no questions left."""
    return parsed(draft.toml(is_draft=False))


def parsed(text: str, name: str = "the columns file") -> Columns:
    """Of a text that came from a browser, and so may name no file."""
    columns = parse_columns(text, name)
    if columns.instruments.channel_list:
        reason = "it names a file on the server, as channel_list"
        raise FileError(Place(name), Problem.COLUMNS_FILE, reason, "Load the list together with the data")
    return columns


def from_text(draft: Draft, text: str) -> Draft:
    """With the entries of a columns file in place of its own."""
    columns, header = parsed(text), _Header(draft)
    found = {name: titles.find_columns(header, name, columns)[:1] for name in columns.names()}

    def entries(place: Key, value: Any) -> Iterator[Entry]:
        if not place or place in _TABLES:
            yield from (entry for name, part in value.items() for entry in entries((*place, name), part))
            return
        is_named_by_key = _is_fuel(place) or place[:2] == ("events", "dates")
        names = [] if place == _IGNORE else [*place[-1:] * is_named_by_key, *_texts(value)]
        yield Entry(place, value, tuple(column for name in names for column in found.get(name, ())))

    return replace(draft, entries=tuple(entries((), tomllib.loads(text))))


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        yield from (text for part in (value.values() if isinstance(value, dict) else value) for text in _texts(part))


def as_last_time(fresh: Draft, last: Draft) -> tuple[Draft, bool]:
    """The answers for an earlier table of this layout, and the fresh draft only for what that one did not have.

    Also returns whether all columns are then read as before.
    """
    present, header = {column.key for column in fresh.found}, _Header(last)
    kept = {entry.key: entry for entry in last.entries if present.issuperset(entry.columns)}
    used = {column for entry in kept.values() for column in entry.columns}
    filled = {*last.filled_before, *(column.key for column in last.found if column.examples)}
    seen = used | filled | {column.key for column in last.found if column.title in _ignored(last)}
    unseen = [entry for entry in fresh.entries if entry.key not in kept and entry.columns]
    words = [entry for entry in unseen if entry.key[:2] in _OF_WORDS and used.issuperset(entry.columns)]
    news = [entry for entry in unseen if seen.isdisjoint(entry.columns)]
    if fresh.date_order:  # its own dates know better than an answer for another file
        kept |= {place: Entry(place, fresh.date_order) for place in kept if place == ("time", "date_order")}
    burnt = []
    if ("fields", FUEL) in kept or any(map(_is_fuel, kept)):  # the keys that two drafts' fuel shares may differ
        burnt = [entry for entry in news if _is_fuel(entry.key)]
        news = [entry for entry in news if entry.key[0] != "fuel" and entry.key != ("fields", FUEL)]
    # A week's dates often do not show their order.
    if (asking := _entry(fresh, ("time", "date_order"))) and asking.key not in kept:
        words.append(Entry(asking.key, last.date_order) if last.date_order else asking)
    draft = replace(
        fresh,
        entries=(*kept.values(), *words, *news),
        date_order=fresh.date_order or last.date_order,
        filled_before=tuple(sorted(filled)),
    )
    for column in last.columns:  # each was warned of once
        if (
            column.examples
            and not column.guesses
            and titles.worth_of(header, column.key) not in (None, titles.IDENTITY)
        ):
            draft = _ignoring(draft, column, True)
    for entry in burnt:
        draft = _with_fuel(draft, next(each for each in fresh.found if each.key == entry.columns[0]), entry.key[1])
    had = {column.key for column in last.found}
    is_unread = any(
        each.examples and each.key not in seen and (each.key not in had or titles.worth_of(header, each.key))
        for each in draft.found
    )
    return made_whole(draft), len(kept) == len(last.entries) and not (news or burnt or is_unread)


def after_refusal(draft: Draft, error: FileError) -> Draft:
    """With the question that would settle it, if there is one and it has no answer yet."""
    if not (question := _ASKED_AFTER.get(error.cause)) or _entry(draft, question.key):
        return draft
    if draft.date_order and error.reason.startswith(ORDER_NOT_SHOWN):  # a short sheet, beside one that shows it
        return _with(draft, Entry(question.key, draft.date_order))
    return _with(draft, Entry(question.key, OPEN_QUESTION, questions=(question,)))


def value_at(draft: Draft, place: Key) -> Any:
    return entry.value if (entry := _entry(draft, place)) else None


def meanings(draft: Draft) -> dict[str, Meaning]:
    """Of each column. One of several that may serve a field has that meaning until the user has chosen."""
    found, header = dict.fromkeys((column.key for column in draft.found), NOT_USED), _Header(draft)
    taken = {entry.key for entry in draft.entries} - {("ship_column",), *[TIME] * (not _entry(draft, TIME))}
    ignored = {column.key for column in draft.found if column.title in _ignored(draft)}
    by_name = [each for each in draft.read_by_name if each.key not in taken and ignored.isdisjoint(each.columns)]
    for entry in (each for whole in (*by_name, *draft.entries) for each in whole.alternatives or [whole]):
        for column in entry.columns:
            found[column] = _meaning_in(entry, column, header) or found.get(column, NOT_USED)
    return found


def _meaning_in(entry: Entry, column: str, header: _Header) -> Meaning:
    is_it = partial(header.calls, column)
    if entry.key[0] == "fields" or _is_fuel(entry.key):
        keys = entry.value if isinstance(entry.value, dict) else {}
        return (*entry.key[:2], *[part for part in _PARTS if is_it(keys.get(part))][:1])
    if entry.key[:2] == ("events", "dates"):
        return ("events", "dates", entry.value)
    is_named = entry.key[:2] not in _OF_WORDS and any(map(is_it, _texts(entry.value)))
    return entry.key if is_named else NOT_USED


def with_meaning(draft: Draft, column: Column, meaning: Meaning) -> Draft:
    """Call `made_whole` after the last change."""
    draft = _ignoring(_without(draft, column), column, not meaning)
    reads, old = (column.key,), _entry(draft, meaning[:2])
    if not meaning:
        return draft
    if meaning == TIME:
        chosen = [each for each in draft.found if old and not old.alternatives and each.key in old.columns]
        return _with_time(draft, sorted([*chosen, column], key=_place_in_time))
    if meaning[0] == "fuel":
        return _with_fuel(draft, column, meaning[1])
    if meaning[0] == "fields" and meaning[2:]:
        if not old or old.alternatives:
            raise FairhullError("choose the column with the degrees too")
        return _with(draft, replace(old, value=_keys(old) | {meaning[2]: column.title}, columns=old.columns + reads))
    if meaning[0] == "fields":
        return _with_field(draft, column, meaning[1])
    if meaning[:2] == ("events", "dates"):
        return _with(draft, Entry(("events", "dates", column.title), meaning[2], reads))
    if meaning == WORK:
        draft = _dropping(draft, lambda entry: entry.key[:2] in (("events", "kind"), ("events", "kinds")))
        for word in column.words:
            place, kinds = ("events", "kinds", word), kinds_in(key(word).replace("_", " "))
            kinds = [key(word)] if key(word) in get_args(EventKind) else kinds
            asking = Entry.asking(place, "which event is it? [] is none:", [], *get_args(EventKind), columns=reads)
            draft = _with(draft, Entry(place, kinds, reads) if kinds else asking)
    return _with(draft, Entry(meaning, column.title, reads))


def _place_in_time(column: Column) -> int:
    """The date, then the time of day, then the offset."""
    if any(re.search(r"\d[-/. ]\w+[-/. ]\d|\d{8}", text) for text in column.examples):
        return 0
    return 2 if OFFSET_TITLE.search(column.title.lower()) else 1


def _with_time(draft: Draft, columns: list[Column]) -> Draft:
    """What was asked of the earlier columns no longer holds. Reading the new ones asks what it needs."""
    draft = _dropping(draft, lambda entry: entry.key == TIME or (entry.key[0] == "time" and bool(entry.questions)))
    entry = Entry(TIME, [each.title for each in columns], tuple(each.key for each in columns))
    return _with(draft, entry) if columns else draft


def _with_field(draft: Draft, column: Column, field: str) -> Draft:
    """If another column gives the power or a draught already, this may be a second shaft or gauge."""
    place, reads = ("fields", field), (column.key,)
    new, old = _asking_unit(draft, Entry(place, {"column": column.title}, reads), column, field), _entry(draft, place)
    if old and "column" in _keys(old) and field in (*SUMMED_OVER_SHAFTS, "shaft_rpm", *DRAUGHTS):
        both = {"sum" if field in SUMMED_OVER_SHAFTS else "mean": [_keys(old)["column"], column.title]}
        both |= {name: value for name, value in new.value.items() if name != "column"}
        new = Entry.one_of([new, replace(new, value=both, columns=old.columns + reads)])
    return _with(draft, new)


def _with_fuel(draft: Draft, column: Column, section: str) -> Draft:
    if (plain := _entry(draft, ("fields", FUEL))) and "column" in _keys(plain):  # it cannot stand beside [fuel]
        keys = {name: value for name, value in _keys(plain).items() if name in ("unit", "density", "counter")}
        place = ("fuel", "main", _keys(plain)["column"])
        asked = [replace(each, key=(*place, each.key[-1])) for each in plain.questions if each.key[-1] in keys]
        draft = _with(draft, Entry(place, keys | {"grade": "own"}, plain.columns, questions=tuple(asked)))
    draft = _dropping(draft, lambda entry: entry.key in (("fields", FUEL), ("fuel", "confirm")))
    grade = titles.grade_in(titles.words_of(_Header(draft), column.key)) or ""
    entry = Entry(("fuel", section, column.title), {"grade": grade}, (column.key,))
    if listed_blend(grade) is None or choice_left_by(grade):
        entry = _asking(entry, "grade", "its grade")
    return _with(draft, _asking_unit(draft, entry, column, FUEL))


def _asking_unit(draft: Draft, entry: Entry, column: Column, field: str) -> Entry:
    stated = {each.unit for each in stated_units(_Header(draft), column.key, field)}
    is_plain = not stated and (len(units_of(field)) == 1 or is_direction(field) or field in ("lat", "lon"))
    if unit := own_unit(field) if is_plain else stated.pop() if len(stated) == 1 else None:
        return replace(entry, value=entry.value | {"unit": unit})
    return _asking(entry, "unit", "which unit?", *units_of(field))


def _asking(entry: Entry, name: str, text: str, *choices: Any) -> Entry:
    question = Question((*entry.key, name), text, choices)
    return replace(entry, value=_keys(entry) | {name: OPEN_QUESTION}, questions=(*entry.questions, question))


def _without(draft: Draft, column: Column) -> Draft:
    found, is_it = meanings(draft), partial(_Header(draft).calls, column.key)
    meaning = found[column.key]

    def rest_of(entry: Entry) -> Entry | None:
        columns = tuple(each for each in entry.columns if each != column.key)
        if columns == entry.columns or entry.key[0] == "stream" or (entry.key[0] == "time" and entry.key != meaning):
            return entry
        if entry.alternatives:
            others = [each for each in entry.alternatives if column.key not in each.columns]
            return Entry.one_of(others) if others else None
        if entry.key[0] == "fuel" and len(entry.key) == 2:  # it is about all columns of fuel
            return replace(entry, columns=columns) if columns else None
        if entry.key[0] != "fields" and not _is_fuel(entry.key):
            return None
        keys = {name: value for name, value in _keys(entry).items() if not is_it(value)}
        keys |= {name: [each for each in keys[name] if not is_it(each)] for name in ("sum", "mean") if name in keys}
        if not (meaning[2:] or keys.get("sum") or keys.get("mean")):
            return None
        entry = replace(entry, value=keys, columns=columns)
        return _asking(entry, "grade", "its grade") if meaning[2:] == ("grade_column",) else entry

    if meaning == TIME and not ((entry := _entry(draft, TIME)) and entry.alternatives):
        others = [each for each in draft.found if each != column and found[each.key] == TIME]
        draft = _with_time(draft, sorted(others, key=_place_in_time))
    by_name = tuple(entry for entry in draft.read_by_name if column.key not in entry.columns)
    return replace(draft, entries=tuple(filter(None, map(rest_of, draft.entries))), read_by_name=by_name)


def amount_of(draft: Draft, column: Column, meaning: Meaning) -> tuple[str, dict[str, Any]] | None:
    """A column's field, and the keys with its unit and grade. None if it is no amount, or is not yet chosen."""
    if not (entry := _entry_of_amount(draft, column, meaning)) or entry.alternatives:
        return None
    if meaning[0] == "fields":
        keys = _keys(entry)
        is_plain = not (keys.get("words") or keys.get("east"))
        return (meaning[1], {"unit": own_unit(meaning[1])} | keys) if is_plain else None
    shared = {each.key[1]: each.value for each in draft.entries if each.key[0] == "fuel" and len(each.key) == 2}
    stated = next((each.unit for each in stated_units(_Header(draft), column.key, FUEL)), None)
    return FUEL, {"unit": stated} | shared | _keys(entry)


def _entry_of_amount(draft: Draft, column: Column, meaning: Meaning) -> Entry | None:
    if len(meaning) != 2 or meaning[0] not in ("fields", "fuel"):
        return None
    entries = (each for each in (*draft.entries, *draft.read_by_name) if column.key in each.columns)
    return next((entry for entry in entries if entry.key[:2] == meaning), None)


def with_amount(draft: Draft, column: Column, keys: dict[str, Any]) -> Draft:
    """Sets a column's unit, or its grade. The user's unit counts, whatever the header says."""
    meaning = meanings(draft)[column.key]
    if not (entry := _entry_of_amount(draft, column, meaning)) or entry.alternatives:
        return draft
    if "unit" in keys:
        stated = stated_units(_Header(draft), column.key, meaning[1] if meaning[0] == "fields" else FUEL)
        keys = keys | ({"ignore_stated_unit": True} if any(each.unit != keys["unit"] for each in stated) else {})
    return _with(draft, replace(entry, value=_keys(entry) | keys))


def with_answer(draft: Draft, question: Question, answer: Any, denied: tuple[int, ...] = ()) -> Draft:
    """`denied` are those of its doubts that have the other answer. None drops the entry, and leaves its columns."""
    entry = next((each for each in draft.entries if question in each.questions), None)
    if not entry:  # another answer has taken its place
        return draft
    draft = draft.answered(entry.key if answer is None else question.key, answer)
    for doubt in (question.doubts[place] for place in denied):
        if now := _entry(draft, entry.key):
            moved = ("fields", doubt.field) if doubt.field else now.key
            asked = tuple(replace(each, key=(*moved, *each.key[len(moved) :])) for each in now.questions)
            draft = _dropping(draft, lambda each: each.key == entry.key)
            draft = _with(draft, replace(now, key=moved, value=now.value | doubt.keys, questions=asked))
    return draft


def made_whole(draft: Draft) -> Draft:
    """Asks for what the entries now need, and drops what they no longer do."""
    if draft.form or not draft.found:
        return draft
    found = set(meanings(draft).values())
    sections = {meaning[1] for meaning in found if meaning[:1] == ("fuel",)}
    auxiliary = ("fuel", "auxiliary_t_per_day")
    if not sections:
        draft = _dropping(draft, lambda entry: entry.key[0] == "fuel")
    elif "main" in sections:
        draft = _dropping(draft, lambda entry: entry.key == auxiliary)
    elif not (found & {("fields", POWER), ("fields", "shaft_torque_knm")} or _entry(draft, auxiliary)):
        draft = _with(draft, Entry.asking(auxiliary, ONLY_STOCKS))
    has_totals, now = False, meanings(draft)
    for column in draft.found:
        field, keys = amount_of(draft, column, now[column.key]) or (PERIOD, {})
        if name := find_unit(field, keys.get("unit") or ""):
            has_totals |= units_of(field)[name].is_total
            if units_of(field)[name].is_volume and "density" not in keys:
                entry = _entry_of_amount(draft, column, now[column.key])
                assert entry
                draft = _with(draft, _asking(entry, "density", "the fuel's density in kg/l"))
    if has_totals and ("fields", PERIOD) not in found and not _entry(draft, ("fields", PERIOD)):
        draft = _with(draft, since_previous())
    if TIME not in found and not any(meaning[:2] == ("events", "dates") for meaning in found):
        draft = _with(draft, Entry.asking(TIME, "which column has the time?"))
    return draft


def _is_fuel(place: Key) -> bool:
    return len(place) == 3 and place[0] == "fuel" and place[1] in _SECTIONS


def _keys(entry: Entry) -> dict[str, Any]:
    """Its value in the long form."""
    if isinstance(entry.value, dict):
        return entry.value
    return {} if entry.alternatives else {"grade" if _is_fuel(entry.key) else "column": entry.value}


def _entry(draft: Draft, place: Key) -> Entry | None:
    return next((entry for entry in draft.entries if entry.key == place), None)


def _with(draft: Draft, new: Entry) -> Draft:
    return replace(draft, entries=tuple(({entry.key: entry for entry in draft.entries} | {new.key: new}).values()))


def _dropping(draft: Draft, is_dropped: Callable[[Entry], bool]) -> Draft:
    return replace(draft, entries=tuple(entry for entry in draft.entries if not is_dropped(entry)))


def _ignored(draft: Draft) -> list[str]:
    return list(_texts(value_at(draft, _IGNORE)))


def _ignoring(draft: Draft, column: Column, is_ignored: bool) -> Draft:
    names = [name for name in _ignored(draft) if name != column.title] + [column.title] * is_ignored
    return _with(draft, Entry(_IGNORE, names)) if names else _dropping(draft, lambda entry: entry.key == _IGNORE)
