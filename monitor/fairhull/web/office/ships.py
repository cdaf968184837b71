"""The list of ships, one ship's particulars, and the forms to add her, edit her and take her out of the fleet."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any, NamedTuple

from aiohttp import web

from fairhull.errors import EntryError
from fairhull.fleet import Ship, doubts
from fairhull.fleet.entered import Keys
from fairhull.fleet.fields import FILE_KEYS, KeyField, fields_of
from fairhull.fleet.table import COLUMNS, keeping_old_name, missing_particulars, new_id
from fairhull.operations.fleet import add_ship, read_draft
from fairhull.store.accounts import Role
from fairhull.web.forms import Form
from fairhull.web.office.editor import Editor, Section, chosen_ship, name_of
from fairhull.web.office.terms import PAGES
from fairhull.web.office.trial_curves import curves_figure
from fairhull.web.routes import Visit, address, get
from fairhull_core import ShipModel

_NEEDED = ("type", "service_speed_kn", "lpp_m", "beam_m", "design_draught_m", "deadweight_t", "displacement_t")
_ASSUMED = ("fuel", "engine", "propellers", "controllable_pitch")  # the defaults that are often wrong, and matter
_ON_OTHER_PAGES = ("left_fleet", "trial_curves", "prices", "charters")
# By the first key of each, in the model's order. So a new key has a place at once.
_FOLDS = {
    "id": "IMO number, owner and next dry dock",
    "volume_m3": "Tonnage and CII",
    "draught_fore_m": "Hull under water",
    "loa_m": "Above water",
    "propellers": "Propeller and shaft",
    "mcr_kw": "Engine and fuel",
    "calm_water_methods": "Methods",
    "roll_factor": "Rolling",
}


def _today() -> date:
    return datetime.now(UTC).date()


def _estimates(model: ShipModel) -> dict[str, str]:
    """To three figures."""
    values = {key: getattr(model.particulars, key) for key in model.estimated}
    return {
        key: COLUMNS[key].shown(value if isinstance(value, bool) else float(f"{value:.3g}"), with_unit=False)
        for key, value in values.items()
    }


class EditShip(Editor):
    heading = "Edit the particulars"

    @cached_property
    def sections(self) -> list[Section]:
        # Whether a particular is needed depends on the sister, so `read` sees to that.
        fields = {key: replace(each, is_required=False) for key, each in fields_of(Ship).items()}
        others = sorted((each for each in self.draft.fleet.ships.values() if each.id != self.id), key=name_of)
        names = [fields.pop("name"), fields.pop("sister_of").among({each.id: name_of(each) for each in others})]
        needed = [fields.pop(key) for key in _NEEDED]
        folds: dict[str, list[KeyField]] = {}
        for key, field in fields.items():
            if key in _FOLDS:
                fold = folds[_FOLDS[key]] = []
            if key not in _ON_OTHER_PAGES and not (key == "id" and self.ship):
                fold.append(
                    replace(field, description=f"{field.description}. Default: from the name") if key == "id" else field
                )
        next(iter(folds.values())).sort(key=lambda field: field.key in ("id", "former_names"))
        note = "For the size, give the deadweight or the displacement. Displacement is better, if you have it."
        return [
            Section("", names if others else names[:1]),
            Section("Main particulars", needed, note=note + " Leave empty what is as on her sister." * bool(others)),
            *(Section(title, fold, is_folded=True) for title, fold in folds.items()),
        ]

    @cached_property
    def entry(self) -> Mapping[str, Any]:
        own = self.draft.keys(self.id) if self.ship else {}
        return {key: value for key, value in self.ship.description().items() if key in own} if self.ship else {}

    @cached_property
    def _otherwise(self) -> dict[str, str]:
        sister = self.visit.form["sister_of"] if list(self.visit.form) else self._sister_at_first
        taken = self.draft.from_sisters(dict(self.entry) | {"id": self.id, "sister_of": sister})
        estimated = _estimates(ShipModel(self.ship.particulars())) if self.ship else {}
        return {key: f"Estimated: {text}" for key, text in estimated.items()} | {
            key: f"As her sister: {COLUMNS[key].shown(value, with_unit=False)}"
            for key, value in taken.items()
            if key in COLUMNS
        }

    @property
    def _sister_at_first(self) -> str:
        return str(self.entry.get("sister_of", ""))

    def otherwise(self, field: KeyField) -> str:
        return self._otherwise.get(field.key, "")

    def read(self, form: Form) -> Keys:
        changed = super().read(form)
        own = (self.draft.keys(self.id) if self.ship else {}) | changed
        own = {key: value for key, value in own.items() if value is not None}
        for error in missing_particulars(own | self.draft.from_sisters(own)):
            if error.key not in form.errors and not (error.key == "deadweight_t" and "displacement_t" in form.errors):
                form.refuse(error.key, error.reason)
        return changed

    def edits(self, changed: Keys) -> Keys:
        return keeping_old_name(self.ship, changed) if self.ship else changed

    def doubts(self, ship: Ship) -> doubts.Doubts:
        return doubts.of_particulars(ship, self.draft.fleet.ships.values(), _today())


class AddShip(EditShip):
    needs_ship = False
    heading = "Add a ship"
    lead = "A name and six particulars are enough. Fairhull estimates the rest, and you can add to it later."

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.id = self.ship = None

    @property
    def _sister_at_first(self) -> str:
        return self.visit.query("sister_of")

    def show(self) -> web.Response:
        form = self.stored_form()
        for key in ("name", "imo", "mmsi", "sister_of"):
            form[key] = self.visit.query(key)
        return self.render(form)

    def read(self, form: Form) -> Keys:
        if not (form["name"] or form["id"]):
            form.refuse("name", "give the name that her reports use")
        return super().read(form)

    def edits(self, changed: Keys) -> Keys:
        if changed.get("id") in self.draft.fleet.ships:
            raise EntryError("id", "another ship has this id")
        return {"id": new_id(changed.get("name", ""), self.draft.fleet.ships)} | changed

    def tried(self, edits: Keys) -> list[tuple[Ship | None, Ship]]:
        if isinstance(ship := self.draft.with_ships({edits["id"]: edits})[edits["id"]], EntryError):
            raise EntryError(ship.key, ship.reason)
        return [(None, ship)]

    def store(self, edits: Keys, done: str) -> web.Response:
        ship = add_ship(self.visit.database, self.visit.author, edits).fleet.ships[edits["id"]]
        return self.visit.done(self.visit.back(address("particulars", id=ship.id)), f"Added {name_of(ship)}.")


class LeaveFleet(Editor):
    heading = "Leave the fleet"
    lead = (
        "For a ship that was sold or redelivered. She is then listed apart, and gets no more advice."
        " If she was added by mistake and has no data, she stays only in the list of ships."
    )

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.removal = "Bring her back into the fleet" if self.entry["left_fleet"] else ""

    @property
    def sections(self) -> list[Section]:
        return [Section("", [replace(COLUMNS["left_fleet"], label="Day of leaving", is_required=True)])]

    @property
    def entry(self) -> Mapping[str, Any]:
        return {"left_fleet": self.ship and self.ship.left_fleet}

    def edits_to_remove(self) -> Keys:
        return {"left_fleet": None}

    def store(self, edits: Keys, done: str) -> web.Response:
        return super().store(edits, "Saved")


class Particular(NamedTuple):
    field: KeyField
    value: str
    source: str = ""


def _particulars(visit: Visit) -> web.Response:
    draft = read_draft(visit.database)
    ship = chosen_ship(visit, draft)
    own, described, model = draft.keys(ship.id), ship.description(), ShipModel(ship.particulars())
    taken = draft.from_sisters(own)
    sister = draft.fleet.ships.get(ship.sister_of or "")
    given = [
        Particular(field, field.shown(described[key]), "as her sister" * (key in taken))
        for key, field in COLUMNS.items()
        if (key in own or key in taken) and key not in ("name", "sister_of", "left_fleet") and described[key] != []
    ]
    return visit.render(
        "office/particulars.html",
        ship=ship,
        sister=sister,
        followers=[each for each in draft.fleet.ships.values() if each.sister_of == ship.id],
        given=given,
        files=[Ship.model_fields[key].title for key in FILE_KEYS if described[key] and (key in own or key in taken)],
        assumed=[
            Particular(COLUMNS[key], COLUMNS[key].shown(getattr(model.particulars, key)), "assumed")
            for key in _ASSUMED
            if described[key] is None
        ],
        estimated=[
            Particular(COLUMNS[key], f"{text} {COLUMNS[key].unit}", model.estimated[key])
            for key, text in _estimates(model).items()
        ],
        doubts={
            COLUMNS[key].label: (key, text)
            for key, text in doubts.of_particulars(ship, draft.fleet.ships.values(), _today()).items()
        },
        is_out_of_range=model.hull_out_of_range,
        curves_are_taken="trial_curves" in taken,
        figure=curves_figure(ship, ship.trial_curves),
        settings=[(page, any(key.startswith(f"{page.table}.") for key in own)) for page in PAGES],
    )


def _ships(visit: Visit) -> web.Response:
    fleet = read_draft(visit.database).fleet
    ships = sorted(fleet.ships.values(), key=lambda ship: (bool(ship.left_fleet), name_of(ship).casefold()))
    return visit.render("office/ships.html", ships=ships, by_id=fleet.ships, settings=PAGES)


ROUTES = [
    get("ships", _ships, Role.EDITOR),
    get("particulars", _particulars, Role.EDITOR),
    *AddShip.routes("add-ship"),
    *EditShip.routes("edit-ship"),
    *LeaveFleet.routes("leave-fleet"),
]
