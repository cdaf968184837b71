"""A draft of a columns file as data: its entries, the table's columns, and what only the user can answer.

A page shows `Draft.columns` and passes each answer to `Draft.answered`. `Draft.toml` is the same draft as text.
"""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Self

from fairhull.feeds.columns import OPEN_QUESTION

Key = tuple[str, ...]
"""A place in the columns file, such as ("fields", "sog_kn", "unit")."""
YES = "yes"


@dataclass(frozen=True)
class Doubt:
    """One reason to ask whether an entry is right."""

    text: str
    advice: str = ""
    """For someone who edits the text."""
    answers: tuple[str, ...] = ()
    """For a page: the answer with which it is right, and the one after which it has `keys` or is `field` instead."""
    keys: dict[str, Any] = field(default_factory=dict)
    field: str | None = None


@dataclass(frozen=True)
class Question:
    key: Key
    """Where its "?" stands."""
    text: str
    choices: tuple[Any, ...] = ()
    """The likely answers. Without any, the user must write one."""
    doubts: tuple[Doubt, ...] = ()


@dataclass(frozen=True)
class Entry:
    """One line of the columns file."""

    key: Key
    value: Any
    """As TOML would give it, with "?" for each open question."""
    columns: tuple[str, ...] = ()
    """The keys of the table's columns that it reads."""
    notes: tuple[str, ...] = ()
    questions: tuple[Question, ...] = ()
    alternatives: tuple["Entry", ...] = ()
    """If several columns may serve, the entry that each would make."""

    @classmethod
    def asking(cls, key: Key, text: str, *choices: Any, columns: tuple[str, ...] = ()) -> Self:
        return cls(key, OPEN_QUESTION, columns, questions=(Question(key, text, choices),))

    @classmethod
    def one_of(cls, alternatives: list[Self]) -> Self:
        if len(alternatives) == 1:
            return alternatives[0]
        columns = tuple(column for each in alternatives for column in each.columns)
        entry = cls.asking(alternatives[0].key, "choose one:", *(each.value for each in alternatives), columns=columns)
        return replace(entry, alternatives=tuple(alternatives))


@dataclass(frozen=True)
class Column:
    """A column of the table, and what the draft makes of it."""

    key: str
    title: str
    """As a columns file names it."""
    examples: tuple[str, ...]
    range: str
    """Its values in a few words, such as "11.2 to 14.6"."""
    left_out_because: str | None = None
    """Why it is not used, although the draft knows what it holds."""
    guesses: tuple[Key, ...] = ()
    """The entries that read it, or would if it were chosen. None if it is not used."""
    questions: tuple[Question, ...] = ()
    heading: str = ""
    group: str = ""
    units: tuple[str, ...] = ()
    """These three are what the table's header says of it."""
    words: tuple[str, ...] = ()
    """The first different ones, if it holds text."""

    @property
    def full_title(self) -> str:
        is_whole = not self.group or self.heading.startswith(f"{self.group} ")
        return self.heading if is_whole else f"{self.group} {self.heading}"


@dataclass(frozen=True)
class Draft:
    found: tuple[Column, ...] = ()
    entries: tuple[Entry, ...] = ()
    read_by_name: tuple[Entry, ...] = ()
    """What Fairhull reads without being told, so that the text leaves it out."""
    form: str | None = None
    """The standard form that the table is in. It needs no entries."""
    date_order: str | None = None
    """As its dates show it, or those of an earlier table of this layout."""
    filled_before: tuple[str, ...] = ()
    """The columns that had values in earlier tables of this layout."""

    def __post_init__(self) -> None:
        """Two columns may have one title, but a key can stand only once. Reading then asks to rename one of them."""
        firsts: dict[Key, Entry] = {}
        for entry in self.entries:
            firsts.setdefault(entry.key, entry)
        object.__setattr__(self, "entries", tuple(firsts.values()))

    @property
    def questions(self) -> list[Question]:
        """The columns file does not load while there are any."""
        return [question for entry in self.entries for question in entry.questions]

    @property
    def columns(self) -> list[Column]:
        def with_guesses(column: Column) -> Column:
            entries = [entry for entry in (*self.entries, *self.read_by_name) if column.key in entry.columns]
            questions = tuple(question for entry in entries for question in entry.questions)
            return replace(column, guesses=tuple(entry.key for entry in entries), questions=questions)

        return list(map(with_guesses, self.found))

    def answered(self, key: Key, answer: Any) -> Self:
        """The draft with this value at `key`. None deletes the entry, and a key that no entry has adds one."""
        old = next((entry for entry in self.entries if entry.key == key[: len(entry.key)]), None)
        if old is None or key == old.key:
            chosen = (each for each in (old.alternatives if old else ()) if each.value == answer)
            columns = self._named_in([key[-1], answer]) or (old.columns if old and not old.alternatives else ())
            new = next(chosen, Entry(key, answer, columns))
        else:
            questions = tuple(question for question in old.questions if question.key[: len(key)] != key)
            new = replace(old, value=_with(old.value, key[len(old.key) :], answer), questions=questions)
        entries = [new if entry is old else entry for entry in self.entries] + [new] * (old is None)
        return replace(self, entries=tuple(entry for entry in entries if entry is not new or answer is not None))

    def toml(self, *, is_draft: bool = True) -> str:
        """A draft has remarks, for someone who is to check it."""
        if not is_draft:
            bare = tuple(replace(entry, notes=()) for entry in self.entries)
            return Draft(entries=bare).toml().partition("\n")[2].strip()
        if self.form and not self.entries:
            return (
                f"# This is a {self.form}, which needs no columns file. A field that you add here replaces the "
                "standard one."
            )
        lines = ['# This is a draft. Check each line. Answer every "?", or delete its line.']
        sections: dict[Key, list[Entry]] = {(): []}
        for entry in self.entries:
            sections.setdefault(entry.key[:-1], []).append(entry)
        for section, entries in sections.items():
            lines += ["", f"[{'.'.join(section)}]"] if section else [""] * bool(entries)
            lines += (line for entry in entries for line in _lines(entry))
        unused = [column for column in self.columns if not column.guesses]
        for column in (column for column in unused if column.left_out_because):
            lines.append(f"# {spelled(column.title)} ({column.range}) is left out, because {column.left_out_because}")
        if unused := [column for column in unused if not column.left_out_because]:
            lines += ["", "# Not used:", *(f"#   {spelled(column.title)}: {column.range}" for column in unused)]
        return "\n".join(lines)

    def _named_in(self, value: Any) -> tuple[str, ...]:
        if isinstance(value, dict | list):
            parts = value.values() if isinstance(value, dict) else value
            return tuple(column for part in parts for column in self._named_in(part))
        return tuple(column.key for column in self.found if column.title == value)


def spelled(value: Any) -> str:
    """In TOML. JSON's strings are TOML's too, but for the delete character."""
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_spelled_key(name)} = {spelled(part)}' for name, part in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(spelled, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")


def _spelled_key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else spelled(name)


def _lines(entry: Entry) -> Iterator[str]:
    remarks = list(entry.notes)
    for question in entry.questions:
        choices = () if entry.alternatives or question.choices == (YES,) else question.choices
        remarks.append(f"{question.text} {', '.join(map(spelled, choices))}".rstrip())
    yield f"{_spelled_key(entry.key[-1])} = {spelled(entry.value)}" + (f" # {'; '.join(remarks)}" if remarks else "")
    yield from (f"#   {line}" for each in entry.alternatives for line in _lines(each))


def _with(value: Any, key: Key, answer: Any) -> Any:
    if not key:
        return answer
    keys = value if isinstance(value, dict) else {}
    return keys | {key[0]: _with(keys.get(key[0]), key[1:], answer)}
