"""The form on which a person answers a draft's questions, and changes what each column is read as."""

import json
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fairhull import words
from fairhull.errors import EntryError, FairhullError, FileError
from fairhull.feeds.columns import OPEN_QUESTION, kg_per_litre
from fairhull.feeds.fields import FUEL, PERIOD
from fairhull.feeds.fuel_grades import listed_blend
from fairhull.feeds.survey import Kind, Survey
from fairhull.feeds.tables.drafting import revising
from fairhull.feeds.tables.drafting.draft import YES, Column, Draft, Entry, Key, Question
from fairhull.feeds.tables.drafting.revising import TIME, Meaning
from fairhull.tabular.times import check_format, check_zone
from fairhull.tabular.units import find_unit, units_of
from fairhull.web.forms import Form, sentence
from fairhull.web.office import upload_words
from fairhull.web.office.upload_words import GRADES, MEANINGS, field_name, meaning_name, plain, unit_name

Options = list[tuple[str, str]]
MOST_COLUMNS = 300  # a logger's table may have thousands. Those that are read come first
_LEAVE_OUT = ("null", "Do not use it")
_ORDERS = {"dmy": "Day first: 31/12/2025", "mdy": "Month first: 12/31/2025", "ymd": "Year first: 25/12/31"}
_MARKS = {".": "A point: 1.500 is one and a half", ",": "A comma: 1,500 is one and a half"}
_ZONE_HELP = "UTC, an offset such as +08:00, or a place such as Europe/Oslo."
# What may be set although the draft did not ask.
_SETTINGS: dict[Key, tuple[str, dict[str, str] | None]] = {
    ("time", "zone"): ("Time zone", None),
    ("time", "date_order"): ("Order of dates", _ORDERS),
    ("decimal",): ("Decimal mark", _MARKS),
}
_ASKED: dict[str, tuple[str, dict[Any, str]]] = {
    "date_order": ("In which order are the dates?", _ORDERS),
    "decimal": ("Which is the decimal mark?", _MARKS),
    "offset_sign": (
        "How is the time zone written?",
        {"west": "New York is +5 (zone description)", "east": "New York is −5"},
    ),
    "stream": ("Are these positions from AIS?", {"ais": "Yes", "onboard": "No, from the ship’s own instruments"}),
    "counter": ("Is it a running total?", {True: "Yes", False: "No, each row has its own amount"}),
}
_TYPED = {
    "zone": ("Which time zone are the times in?", _ZONE_HELP),
    "format": ("How are the times written?", "A pattern, such as %d%m%Y %H%M for 31122025 1200."),
    "density": ("What is the fuel’s density?", "In kg/l, such as 0.98, or the name of the column that has it."),
    "auxiliary_t_per_day": (
        "What do generators and boilers burn at sea, in tonnes a day?",
        "No column has the main engine’s fuel alone, so this is taken off the whole ship’s.",
    ),
}
_MISFITS = {
    "other needs main": "Fuel of generators or boilers needs main engine fuel beside it, and not the whole ship’s",
    "needs type_column": "The last or next port needs a column with the kind of report",
    "give only one of kind": "Choose either a column with what was done, or columns with the dates of each work",
    "are for a list of events": "Dates of work can be read only from a list that has no readings",
}


@dataclass
class Asked:
    """One field for a question."""

    name: str
    label: str
    help: str = ""
    options: Options | None = None
    """Their values are JSON. Without any, the answer is typed."""


@dataclass
class Row:
    column: Column
    name: str
    meaning: Meaning
    is_asked_about: bool
    units: Options = field(default_factory=list)
    grades: Options = field(default_factory=list)

    @property
    def may_leave_gaps(self) -> bool:
        """Steaming hours, taken for all of a row's hours, make the rest of an arrival day a stop at no known place."""
        return self.meaning == ("fields", PERIOD) and bool(re.search("(?i)steam|stmg|sail|sea", self.column.full_title))

    @property
    def groups(self) -> dict[str, Options]:
        groups = {name: [(_code(each), label) for each, label in group.items()] for name, group in MEANINGS.items()}
        if any(self.meaning in group for group in MEANINGS.values()):
            return groups
        return {"As it is": [(_code(self.meaning), meaning_name(self.meaning))], **groups}


class KindForm:
    """The part of the form for one layout."""

    def __init__(self, survey: Survey, number: int) -> None:
        self.kind, self.name = survey.kinds[number], f"t{number}"
        self.tables = [
            (part.name, sheet)
            for part in survey.parts
            for sheet, kind in part.kinds.items()
            if kind == number and part.file not in survey.left_out
        ]
        draft = self.kind.draft
        self._titles = {column.key: column for column in draft.found}
        self._questions = [(entry, question) for entry in draft.entries for question in entry.questions]
        self.asked = [each for entry, question in self._questions for each in self._fields(entry, question)]
        self.settings = [
            Asked(f"{self.name}-{key[-1]}", label, "", [("", "As the file shows"), *choices.items()])
            if choices
            else Asked(f"{self.name}-{key[-1]}", label, _ZONE_HELP)
            for key, (label, choices) in _SETTINGS.items()
            if revising.value_at(draft, key) != OPEN_QUESTION
        ]
        self.values: dict[str, Any] = {f"{self.name}-skip": self.kind.is_left_out}
        self.values[f"{self.name}-text"] = draft.toml(is_draft=False)
        self.values |= {f"{self.name}-{key[-1]}": revising.value_at(draft, key) for key in _SETTINGS}
        self.values = {name: value for name, value in self.values.items() if value != OPEN_QUESTION}
        self.rows = list(self._rows())

    @property
    def hidden_columns(self) -> int:
        return len(self.kind.draft.found) - len(self.rows)

    def _rows(self) -> Iterator[Row]:
        draft, meanings = self.kind.draft, revising.meanings(self.kind.draft)
        asked = {column for entry, _ in self._questions for column in entry.columns}
        shown = set(sorted(meanings, key=lambda column: not meanings[column])[:MOST_COLUMNS])
        for place, column in enumerate(draft.found):
            if column.key not in shown:
                continue
            meaning = ("fuel", "main") if meanings[column.key] == ("fields", FUEL) else meanings[column.key]
            row = Row(column, f"{self.name}-c{place}", meaning, column.key in asked)
            self.values[row.name] = _code(meaning)
            field, keys = (None if draft.form else revising.amount_of(draft, column, meanings[column.key])) or ("", {})
            if field and (unit := find_unit(field, keys.get("unit") or "")) and keys.get("counter") != OPEN_QUESTION:
                row.units = _units(field, is_stock=meaning == ("fuel", "remaining"))
                is_counter = keys.get("counter") and _unit_code(unit, True) in dict(row.units)
                self.values[f"{row.name}-unit"] = _unit_code(unit, bool(is_counter))
            if (grade := keys.get("grade")) and grade != OPEN_QUESTION:
                grade = next((each for each in GRADES if listed_blend(each) == listed_blend(grade)), grade)
                row.grades, self.values[f"{row.name}-grade"] = (
                    list((GRADES | {grade: GRADES.get(grade, grade)}).items()),
                    grade,
                )
            yield row

    def _fields(self, entry: Entry, question: Question) -> Iterator[Asked]:
        name, last = self._name_of(question), question.key[-1]
        columns = [self._titles[column] for column in entry.columns if column in self._titles]
        about = ", ".join(f"“{column.full_title}”" for column in columns[:4]) + " …" * bool(columns[4:])
        examples = (
            f"“{columns[0].full_title}” has {'; '.join(columns[0].examples[:3]) or 'no values'}." if columns else ""
        )
        if entry.alternatives:
            what = field_name(entry.key[1]).lower() if entry.key[0] == "fields" else "the time"
            options = [(json.dumps(place), self._describe(each)) for place, each in enumerate(entry.alternatives)]
            yield Asked(name, f"Which column has {what}?", "", options + [_LEAVE_OUT] * (entry.key != TIME))
        elif question.key == TIME:
            options = [(json.dumps([each.title]), each.full_title) for each in self._titles.values() if each.examples]
            yield Asked(name, "Which column has the date?", "Mark any column with the time of day below.", options)
        elif question.key[:2] == ("events", "kinds") or last == "kind":
            label = "Which kind of work is each row?" if len(question.key) == 2 else f"Which kind of work is “{last}”?"
            options = [(json.dumps(each), words.label(each) if each else "None of these") for each in question.choices]
            yield Asked(name, label, "", options)
        elif question.key[:2] == ("fuel", "grades") or last == "grade" or (question.key == entry.key and entry.key[2:]):
            subject = f"“{last}”" if question.key[1] == "grades" else about
            help = "The bunker delivery note says it."
            yield Asked(name, f"Which fuel is {subject}?", help, [(json.dumps(each), GRADES[each]) for each in GRADES])
        elif last == "confirm":
            for place, doubt in enumerate(question.doubts):
                labels = doubt.answers or ("Yes" if doubt.text.endswith("?") else "Use it all the same",)
                options = [(json.dumps(not other), label) for other, label in enumerate(labels)]
                help = examples or "If not, choose the column with the hours below."
                yield Asked(
                    f"{name}-{place}", sentence(plain(doubt.text)), help, options + [_LEAVE_OUT] * bool(columns)
                )
            if not question.doubts:
                help = f"{examples} If not, change what is read below."
                yield Asked(name, upload_words.said(question.text), help, [(json.dumps(YES), "Yes")])
        elif last == "unit":
            of = entry.key[1] if entry.key[0] == "fields" else FUEL
            offered = _units(of, is_stock=entry.key[:2] == ("fuel", "remaining"))
            options = [(json.dumps(unit), label) for unit, label in offered if unit in question.choices]
            yield Asked(name, f"What is the unit of {about}?", examples, options)
        elif last in _ASKED:
            label, choices = _ASKED[last]
            yield Asked(name, label, examples, [(json.dumps(each), text) for each, text in choices.items()])
        else:
            label, help = _TYPED.get(last) or (f"What is {plain(question.text)}?", "")
            yield Asked(name, label, f"{help} {examples}".strip())

    def _describe(self, entry: Entry) -> str:
        columns = [self._titles[column] for column in entry.columns]
        return " with ".join(f"“{each.full_title}” ({each.range})" for each in columns)

    def _name_of(self, question: Question) -> str:
        """It stays the same when other questions come and go."""
        return f"{self.name}-q{zlib.crc32(json.dumps(question.key).encode()):x}"

    def read(self, form: Form) -> Kind:
        """Notes each mistake at its field."""
        if form[f"{self.name}-skip"]:
            return replace(self.kind, is_left_out=True)
        if self._is_changed(form, name := f"{self.name}-text"):
            try:
                draft = revising.from_text(self.kind.draft, form[name])
            except FileError as error:
                form.refuse(name, f"{error.reason}. {error.advice}".removesuffix(". "))
                return self.kind
        else:
            changed = [row for row in self.rows if self._is_changed(form, row.name) and not self.kind.draft.form]
            draft = self._with_answers(form, {row.column.key for row in changed})
            draft = revising.made_whole(self._with_columns(self._with_settings(draft, form), form, changed))
        if not (draft.questions or form.errors):
            try:
                revising.as_columns_file(draft)
            except FileError as error:
                known = (text for sign, text in _MISFITS.items() if sign in error.reason)
                form.refuse("", next(known, f"These choices do not fit together: {plain(error.reason)}"))
        return replace(self.kind, draft=draft, is_left_out=False, is_confirmed=True)

    def _is_changed(self, form: Form, name: str) -> bool:
        return name in form and form[name] != (self.values.get(name) or "")

    def _with_answers(self, form: Form, changed: set[str]) -> Draft:
        draft = self.kind.draft
        for entry, question in self._questions:
            fields = list(self._fields(entry, question))
            is_replaced = bool(changed & set(entry.columns)) or (bool(changed) and not entry.columns)
            if not all(form[each.name] for each in fields):
                for each in fields if not (is_replaced or self.kind.is_left_out) else ():
                    if not form[each.name]:
                        form.refuse(each.name, "answer this, or change what is read below")
                continue
            with form.refusing():
                answers = [self._answer(form, each, question) for each in fields]
                if None in answers:
                    draft = revising.with_answer(draft, question, None)
                elif question.doubts:
                    denied = tuple(place for place, is_right in enumerate(answers) if not is_right)
                    draft = revising.with_answer(draft, question, YES, denied)
                else:
                    chosen = entry.alternatives[answers[0]].value if entry.alternatives else answers[0]
                    draft = revising.with_answer(draft, question, chosen)
        return draft

    def _answer(self, form: Form, asked: Asked, question: Question) -> Any:
        text, last = form[asked.name], question.key[-1]
        if asked.options:
            return json.loads(_one_of(form, asked.name, asked.options))
        if last in ("zone", "format"):
            return _checked(asked.name, text, last)
        if last == "density" and (
            named := [each for each in self._titles.values() if text in (each.full_title, each.title)]
        ):
            return named[0].title
        number = form.number(asked.name) or 0
        if last == "density" and not kg_per_litre(number):
            raise EntryError(asked.name, "a fuel has from 0.4 to 1.1 kg/l")
        most = {"density": 1100, "auxiliary_t_per_day": 500}.get(last, 35)
        if not 0 <= number <= most:
            raise EntryError(asked.name, f"write a number from 0 to {most}")
        return number

    def _with_settings(self, draft: Draft, form: Form) -> Draft:
        for key, (_, choices) in _SETTINGS.items():
            if self._is_changed(form, name := f"{self.name}-{key[-1]}"):
                with form.refusing():
                    text = form[name] and (
                        _one_of(form, name, list(choices.items())) if choices else _checked(name, form[name], "zone")
                    )
                    draft = draft.answered(key, text or None)
        return draft

    def _with_columns(self, draft: Draft, form: Form, changed: list[Row]) -> Draft:
        for row in (row for row in self.rows if row not in changed):
            with form.refusing():
                if row.units and self._is_changed(form, name := f"{row.name}-unit"):
                    unit, _, counter = _one_of(form, name, row.units).partition(" ")
                    draft = revising.with_amount(draft, row.column, {"unit": unit, "counter": bool(counter)})
                if row.grades and self._is_changed(form, name := f"{row.name}-grade"):
                    draft = revising.with_amount(draft, row.column, {"grade": _one_of(form, name, row.grades)})
        for row in changed:  # first all are taken away, so that two columns can swap
            draft = revising.with_meaning(draft, row.column, revising.NOT_USED)
        for row in sorted(changed, key=lambda row: form[row.name].count(".")):  # degrees before their minutes
            try:
                code = _one_of(form, row.name, [each for group in row.groups.values() for each in group])
                draft = revising.with_meaning(draft, row.column, tuple(filter(None, code.split("."))))
            except FairhullError as error:
                form.refuse(row.name, str(error))
        return draft


class ColumnsForm:
    def __init__(self, survey: Survey) -> None:
        forms = {number: KindForm(survey, number) for number in range(len(survey.kinds))}
        self._forms = {number: form for number, form in forms.items() if form.tables}
        self.kinds = sorted(self._forms.values(), key=lambda form: form.kind.is_left_out)

    def form(self, revision: int) -> Form:
        return Form({name: value for kind in self.kinds for name, value in kind.values.items()}, revision)

    def read(self, form: Form) -> dict[int, Kind]:
        return {number: each.read(form) for number, each in self._forms.items()}


def _code(meaning: Meaning) -> str:
    return ".".join(meaning)


def _unit_code(unit: str, is_counter: bool) -> str:
    return f"{unit} counter" if is_counter else unit


def _units(field: str, *, is_stock: bool) -> Options:
    if is_stock:
        return [
            (name, unit_name(field, name).removesuffix(" since the last row"))
            for name, unit in units_of(field).items()
            if unit.is_total
        ]
    return [
        (_unit_code(name, is_counter), unit_name(field, name, is_counter=is_counter))
        for name, unit in units_of(field).items()
        for is_counter in (False, True)[: 1 + unit.is_total]
    ]


def _one_of(form: Form, name: str, options: Options) -> str:
    if form[name] not in dict(options):
        raise EntryError(name, "choose one from the list")
    return form[name]


def _checked(name: str, text: str, what: str) -> str:
    try:
        return check_zone(text) if what == "zone" else check_format(text)
    except ValueError as error:
        raise EntryError(name, str(error)) from None
