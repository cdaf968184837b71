"""A form for some keys of a ship or of the fleet. Its fields come from the models, by way of fleet/fields.py.

Only what the visitor changed is sent on, so a form cannot lose or round a key, whether it shows it or not.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

from aiohttp import web

from fairhull.errors import EntryError
from fairhull.fleet import Ship
from fairhull.fleet.doubts import Doubts
from fairhull.fleet.entered import Keys, digest
from fairhull.fleet.fields import NEEDED, KeyField, in_plain_words
from fairhull.fleet.policy import Costs
from fairhull.operations.fleet import Draft, change_defaults, change_ship, last_change, read_draft
from fairhull.store.accounts import Role
from fairhull.store.changes import EditConflictError, What
from fairhull.web.forms import Form, sentence
from fairhull.web.routes import Route, Visit, address, get, not_found, post


class Section(NamedTuple):
    title: str
    fields: Sequence[KeyField]
    is_folded: bool = False
    note: str = ""


def chosen_ship(visit: Visit, draft: Draft) -> Ship:
    if (ship := visit.query("id")) not in draft.fleet.ships:
        not_found("No such ship", f"No ship has the id “{ship}”.")
    return draft.fleet.ships[ship]


def name_of(ship: Ship) -> str:
    return ship.name or ship.id


def plain_reason(error: EntryError, fields: Mapping[str, KeyField] | None = None) -> str:
    """A refusal of the models, for someone who has never seen a key."""
    return sentence(in_plain_words(re.sub(r"^[a-z_.]+: ", "", error.reason), fields))


class Editor(ABC):
    """Made anew for each request. Without `?id=` it edits the fleet's defaults."""

    template: ClassVar = "office/keys.html"
    needs_ship: ClassVar = True
    fewest_rows: ClassVar = 2
    place: str = ""
    """A pattern for what stands before a field's key in the key of an error or a doubt."""
    heading: str
    lead = ""
    removal = ""
    """The label of a button that removes the thing."""
    is_gone = False
    """The address names a thing that is not stored."""

    def __init__(self, visit: Visit) -> None:
        self.visit, self.id = visit, visit.query("id") or None
        self._what: What = "ship" if self.id else "defaults"
        self.draft = read_draft(visit.database, self._what, self.id)
        self.ship = chosen_ship(visit, self.draft) if self.id or self.needs_ship else None
        self.new_doubts: Doubts = {}
        self.to_confirm = ""
        self._form_rows: dict[str, list[int]] = {}

    # What each kind of form says of itself

    @property
    @abstractmethod
    def sections(self) -> list[Section]: ...

    @property
    @abstractmethod
    def entry(self) -> Mapping[str, Any]:
        """What is entered now, by the keys of the fields."""

    def otherwise(self, field: KeyField) -> str:
        """What holds if the field is left empty."""
        return field.shown(field.default, with_unit=False)

    def edits(self, changed: Keys) -> Keys:
        """For the operation. `changed` has the value of each field that was changed, or None if it was emptied."""
        return changed

    def edits_to_remove(self) -> Keys:
        """For a form with a `removal` button."""
        return {}

    def doubts(self, ship: Ship) -> Doubts:
        return {}

    @property
    def back(self) -> str:
        return address("particulars", id=self.id) if self.id else "ships"

    # Showing

    @classmethod
    def routes(cls, page: str) -> list[Route]:
        return [
            get(page, lambda visit: cls(visit).show(), Role.EDITOR),
            post(page, lambda visit: cls(visit).save(), Role.EDITOR),
        ]

    @cached_property
    def fields(self) -> dict[str, KeyField]:
        return {field.key: field for section in self.sections for field in section.fields}

    @cached_property
    def currency(self) -> str:
        usual = self.draft.defaults(None).get("costs.currency", Costs().currency)
        return self.ship.costs.currency if self.ship else str(usual)

    def stored_form(self) -> Form:
        values: dict[str, Any] = {}
        for key, field in self.fields.items():
            value = self.entry.get(key)
            if field.kind == "rows":
                for row, cells in enumerate(value or ()):
                    values |= {f"{key}.{row}.{part.key}": part.text(cells.get(part.key)) for part in field.parts}
            elif field.kind == "choices":
                values |= {f"{key}.{option}": True for option in value or ()}
            else:
                values[key] = field.text(value)
        return Form({name: value for name, value in values.items() if value}, self.draft.revision)

    def show(self) -> web.Response:
        if self.is_gone:
            not_found("Not found", "Someone has changed or removed this. Go back, and load the list again.")
        return self.render(self.stored_form())

    def render(self, form: Form) -> web.Response:
        return self.visit.render(self.template, editor=self, form=form, cancel=self.visit.back(self.back))

    def rows(self, form: Form, field: KeyField) -> list[int]:
        """The numbers of the rows to show, with empty ones at the end."""
        last = max(_rows_in([*(name for name in form if form[name]), *form.theirs], field), default=-1)
        return list(range(max(last + 2, self.fewest_rows)))

    def count_given(self, form: Form, section: Section) -> int:
        return len({name.partition(".")[0] for name in form if form[name]} & {each.key for each in section.fields})

    def needs_a_look(self, form: Form, section: Section) -> bool:
        names = [*form.errors, *form.theirs, *self.new_doubts, *filter(form.is_changed, form)]
        return not {name.partition(".")[0] for name in names}.isdisjoint(each.key for each in section.fields)

    # Saving

    def save(self) -> web.Response:
        form = self.visit.form
        with form.refusing(None if self.is_gone else lambda: type(self)(self.visit).stored_form()):
            self._expect_unchanged(form)
            is_removal = bool(self.removal) and form["_do"] == "remove"
            changed = {} if is_removal else self.read(form)
            try:
                if not form.errors:
                    edits = self.edits_to_remove() if is_removal else self.edits(changed)
                    if is_removal or self.is_confirmed(form, edits):
                        return self.store(edits, "Removed" if is_removal else "Saved")
            except EntryError as error:
                whose = f"For {error.where}: " if error.where and not self.needs_ship and not self.id else ""
                raise EntryError(self.field_name(error.key), whose + plain_reason(error, self.fields)) from None
        return self.render(form)

    def _expect_unchanged(self, form: Form) -> None:
        """Work on another part of the same ship is no conflict."""
        opened = {name: text for name, text in form.opened.items() if text}
        if opened != self.stored_form().opened:
            if self.is_gone:
                form.opened = {}
                form.refuse("", "they removed it, or changed its date or draught. Saving adds it again", 409)
            raise EditConflictError(self.heading, last_change(self.visit.database, self._what, self.id))

    def read(self, form: Form) -> Keys:
        """The changed fields. Each that is wrong is refused on the form."""
        changed = {}
        names = {*form, *form.opened}
        for key, field in self.fields.items():
            if field.kind == "rows":
                self._form_rows[key] = _rows_in((name for name in form if form[name]), field)
            if not any(form.is_changed(name) for name in names if name.partition(".")[0] == key):
                if field.is_required and not form[key]:
                    form.refuse(key, NEEDED)
            elif field.kind == "rows":
                changed[key] = [_row(form, field, row) for row in self._form_rows[key]] or None
            elif field.kind == "choices":
                changed[key] = [value for text, value in field.options.items() if form[f"{key}.{text}"]] or None
            else:
                changed[key] = _value(form, field, key)
        return changed

    def is_confirmed(self, form: Form, edits: Keys) -> bool:
        """Tries the edits. What they make doubtful is saved only when it has been shown."""
        for before, after in self.tried(edits):
            if after != before:
                known = self.doubts(before) if before else {}
                new = {key: text for key, text in self.doubts(after).items() if known.get(key) != text}
                self.new_doubts |= {self.field_name(key): text for key, text in new.items()}
        if self.new_doubts:
            self.to_confirm += str(digest(self.new_doubts))
        if self.to_confirm not in ("", form["_confirmed"]):
            form.status = 422 if self.new_doubts else 200
            return False
        return True

    def tried(self, edits: Keys) -> list[tuple[Ship | None, Ship]]:
        """Each ship that is edited, before and after."""
        if not self.id:
            return [(self.draft.fleet.ships[id_], ship) for id_, ship in self.draft.with_defaults(edits).ships.items()]
        if isinstance(ship := self.draft.with_ships({self.id: edits})[self.id], EntryError):
            raise ship
        return [(self.ship, ship)]

    def store(self, edits: Keys, done: str) -> web.Response:
        database, author, revision = self.visit.database, self.visit.author, self.draft.revision
        if self.id:
            account = change_ship(database, author, self.id, edits, revision)
        else:
            account = change_defaults(database, author, edits, revision)
        told = f"{done}." + " The results are being calculated again." * bool(account.outdated)
        return self.visit.done(self.visit.back(self.back), told if account.changes else "Nothing was changed.")

    def field_name(self, key: str) -> str:
        """Empty rows are not stored, so a stored row's number is not that on the form."""
        name, *inner = re.sub(f"^{self.place}", "", key).split(".")
        if name in self._form_rows and len(inner) == 2 and int(inner[0]) < len(self._form_rows[name]):
            return f"{name}.{self._form_rows[name][int(inner[0])]}.{inner[1]}"
        return name if name in self.fields else key


def _rows_in(names: Iterable[str], field: KeyField) -> list[int]:
    return sorted({int(row[1]) for name in names if (row := re.fullmatch(rf"{field.key}\.([0-9]{{1,3}})\.\w+", name))})


def _row(form: Form, field: KeyField, row: int) -> Keys:
    cells = {part.key: _value(form, part, f"{field.key}.{row}.{part.key}") for part in field.parts}
    return {key: value for key, value in cells.items() if value is not None}


def _value(form: Form, field: KeyField, name: str) -> Any:
    try:
        if (value := field.value(form[name])) is not None or not field.is_required:
            return value
        form.refuse(name, NEEDED)
    except EntryError as error:
        form.refuse(name, error.reason)
    return None
