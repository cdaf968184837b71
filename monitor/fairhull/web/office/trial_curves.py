"""Pasting a sea trial curve. It is saved only when it has been seen beside what the particulars give."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from pydantic import ValidationError

from fairhull.errors import EntryError
from fairhull.fleet import Ship, pasted_curve
from fairhull.fleet.entered import Keys, digest
from fairhull.fleet.fields import KeyField, fields_of
from fairhull.fleet.mistakes import first_mistake
from fairhull.fleet.sections import Trial
from fairhull.web import charts
from fairhull.web.forms import Form
from fairhull.web.office.editor import Editor, Section, chosen_ship
from fairhull.web.routes import Visit

_FIELDS = fields_of(Trial)
_CHOICES = ("speed_column", "power_column", "unit")
_COLOURS = (charts.BLUE, charts.ORANGE, "var(--purple)", charts.MUTED)


class Point(NamedTuple):
    speed_kn: float
    measured: float
    estimated: float


class EditCurve(Editor):
    """A new one, or with `?draught=` a stored one."""

    template: ClassVar = "office/trial_curve.html"
    lead = (
        "From the sea trial or the model test, for a clean hull in calm, deep water. Give one curve for each draught."
    )
    units = pasted_curve.UNITS

    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self._ship = chosen_ship(visit, self.draft)
        self._curves = list(self._ship.trial_curves)
        draught = visit.query("draught")
        self._old = next((each for each in self._curves if f"{each.draught_m:g}" == draught), None)
        self.is_gone = bool(draught) and not self._old
        self.heading = "Edit a sea trial curve" if draught else "Add a sea trial curve"
        self.removal = "Remove this curve" * bool(self._old)
        self.has_her_sisters = bool(self._curves) and "trial_curves" not in self.draft.keys(self.id)
        self.columns: dict[str, str] = {}
        self.notes: list[str] = []
        self.points: list[Point] = []
        self.trial: Trial | None = None
        self.figure: charts.Figure | None = None

    @cached_property
    def sections(self) -> list[Section]:
        return [Section("", [_FIELDS["draught_m"], _FIELDS["trim_m"]])]

    @property
    def entry(self) -> Mapping[str, Any]:
        return self._old.model_dump(exclude_defaults=True) if self._old else {}

    def otherwise(self, field: KeyField) -> str:
        return "Default: 0" if field.key == "trim_m" else ""

    def stored_form(self) -> Form:
        form = super().stored_form()
        if old := self._old:
            rows = zip(old.speed_kn, _measured(old), strict=True)
            heading = f"Speed (kn)\t{'Resistance (kN)' if old.resistance_kn else 'Shaft power (kW)'}"
            points = "\n".join([heading, *(f"{speed:.12g}\t{value:.12g}" for speed, value in rows)])
            return Form(form.opened | {"points": points}, form.revision)
        return form

    def read(self, form: Form) -> Keys:
        changed = super().read(form)
        if self._old and not any(map(form.is_changed, ("points", *_CHOICES))):
            return changed
        with form.refusing():
            pasted = pasted_curve.split(form.as_typed("points"))
            self.columns = pasted.names
            chosen = {name: form[name] for name in _CHOICES if name == "unit" or len(self.columns) > 2}
            keys, self.notes = pasted_curve.read_curve(pasted, self._ship, chosen)
            changed |= {"shaft_power_kw": None, "resistance_kn": None} | keys
        return changed

    def edits(self, changed: Keys) -> Keys:
        try:
            self.trial = Trial(
                **{key: value for key, value in (dict(self.entry) | changed).items() if value is not None}
            )
        except ValidationError as error:
            raise EntryError("points", first_mistake(error)) from None
        curves = sorted([*self._others, self.trial], key=lambda each: each.draught_m)
        return {"trial_curves": [each.model_dump(mode="json", exclude_defaults=True) for each in curves]}

    def edits_to_remove(self) -> Keys:
        curves = [each.model_dump(mode="json", exclude_defaults=True) for each in self._others]
        # With no curve of her own she would go back to her sister's, and those are what is being removed.
        return {"trial_curves": curves if curves or self.has_her_sisters else None}

    @property
    def _others(self) -> list[Trial]:
        return [each for each in self._curves if each is not self._old]

    def tried(self, edits: Keys) -> list[tuple[Ship | None, Ship]]:
        try:
            ships = super().tried(edits)
        except EntryError as error:
            raise EntryError("draught_m" if "draught" in error.reason else "points", error.reason) from None
        if trial := self.trial:
            estimated = pasted_curve.by_methods(self._ship, np.array(trial.speed_kn), trial)
            self.points = list(map(Point, trial.speed_kn, _measured(trial), estimated.tolist()))
            self.figure = curves_figure(self._ship, [trial])
            if found := pasted_curve.doubts_of_curve(trial, estimated):
                self.new_doubts["points"] = " ".join(found)
            self.to_confirm = str(digest(trial.model_dump()))
        return ships

    @property
    def back(self) -> str:
        return f"{super().back}#trial-curves"


def _measured(trial: Trial) -> Sequence[float]:
    return trial.shaft_power_kw or trial.resistance_kn or ()


def curves_figure(ship: Ship, trials: Sequence[Trial]) -> charts.Figure | None:
    """Curves of power and of resistance have no common scale, so those unlike the first are left out."""
    if not trials:
        return None
    is_resistance = bool(trials[0].resistance_kn)
    traces: list[charts.Trace] = []
    for place, trial in enumerate(each for each in trials if bool(each.resistance_kn) == is_resistance):
        colour = _COLOURS[place % len(_COLOURS)]
        speeds_kn = np.linspace(0.95 * trial.speed_kn[0], 1.03 * trial.speed_kn[-1], 25)
        at = f" at {trial.draught_m:g} m"
        measured = {"name": f"Trial{at}", "x": trial.speed_kn, "y": _measured(trial), "mode": "lines+markers"}
        estimated = {"name": f"Estimate{at}", "x": charts.rounded(speeds_kn), "mode": "lines"}
        estimated["y"] = charts.rounded(pasted_curve.by_methods(ship, speeds_kn, trial), 1)
        traces += [
            measured | {"line": {"color": colour, "width": 2}, "marker": {"size": 8}},
            estimated | {"line": {"color": colour, "width": 1.5, "dash": "dash"}},
        ]
    y_axis = charts.POWER_AXIS | {"rangemode": "tozero"} | ({"ticksuffix": " kN"} if is_resistance else {})
    return charts.figure(traces, y_axis, {"ticksuffix": " kn", "hoverformat": ".1f"}, hovermode="closest")


ROUTES = EditCurve.routes("trial-curve")
