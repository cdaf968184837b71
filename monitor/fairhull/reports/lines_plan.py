"""The views of a lines plan, laid out in metres for a drawing or a DXF file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from fairhull.reports.lines_cuts import Shell, on_shell
from fairhull_core.arrays import Floats
from fairhull_core.hydrostatics.immersion import HeeledSections
from fairhull_core.hydrostatics.surface import HullSurface

Layer = Literal["grid", "sections", "waterlines", "buttocks", "diagonal", "area_curve", "design_waterline", "outline"]

# As in Visch (2008): twenty stations, and waterlines a quarter of the draught apart. The ends get half stations.
_STATIONS = (0, 0.5, 1, 1.5, *range(2, 19), 18.5, 19, 19.5, 20)
_WATERLINES = (0, 0.1, *np.arange(0.25, 6, 0.25))  # over the draught
_BUTTOCKS = {"I": 0.25, "II": 0.5, "III": 0.75, "IV": 0.95}  # over the half-beam


class Curve(NamedTuple):
    layer: Layer
    points: Floats  # (point, 2), with y up


class Label(NamedTuple):
    text: str
    x: float
    y: float
    align: Literal["start", "middle", "end"] = "middle"
    size: float = 1.0  # over the plan's text height


@dataclass
class View:
    """One view in the ship's own metres, and where its origin lies on the sheet."""

    name: str
    curves: list[Curve] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    origin: tuple[float, float] = (0, 0)
    enlargement: float = 1.0  # on paper only

    def draw(self, layer: Layer, across: Floats | Sequence[float], up: Floats | Sequence[float]) -> None:
        points = np.column_stack([across, up]).round(3)
        before, after = points[1:-1] - points[:-2], points[2:] - points[1:-1]
        needless = ((before == 0) & (after == 0)).any(axis=1) & ((before * after).sum(axis=1) > 0)
        if len(points) > 1:
            self.curves.append(Curve(layer, np.delete(points, np.flatnonzero(needless) + 1, axis=0)))


class Caption(NamedTuple):
    title: str
    warning: str
    figures: list[tuple[str, str]]


@dataclass(frozen=True)
class LinesPlan:
    views: list[View]
    text_height_m: float
    caption: Caption


def lines_plan(hull: HullSurface, draught_m: float, caption: Caption) -> LinesPlan:
    """From the top: the caption beside the body plan, the profile, the half-breadth plan and the area curve."""
    loft = _Loft(hull, draught_m)
    gap, half_beam, top = 5.2 * loft.text, loft.half_beam, loft.top
    body = loft.body_plan(max(int(2 * min(0.28 * hull.lpp_m / half_beam, 0.26 * hull.lpp_m / top)) / 2, 1))
    profile, plan, areas = loft.profile(), loft.half_breadth_plan(), loft.area_curve()
    plan.origin = (0, -gap - half_beam)
    areas.origin = (0, plan.origin[1] - loft.diagonal_reach - gap - loft.area_height)
    body.origin = (loft.ends[1] - body.enlargement * half_beam, top + 1.2 * gap)

    notes = View("caption", origin=(loft.ends[0], body.origin[1] + max(body.enlargement * top, 0.2 * hull.lpp_m)))
    notes.labels += [Label(caption.title, 0, 0, "start", 2), Label(caption.warning, 0, -2.6 * loft.text, "start", 1.2)]
    for row, (name, value) in enumerate(caption.figures):
        height = -(5.5 + 1.55 * row) * loft.text
        notes.labels += [Label(name, 0, height, "start"), Label(value, 16 * loft.text, height, "start")]
    return LinesPlan([notes, body, profile, plan, areas], loft.text, caption)


class _Loft:
    def __init__(self, hull: HullSurface, draught_m: float) -> None:
        self.hull, self.draught = hull, draught_m
        self.half_beam, self.top = float(hull.y_m.max()), float(hull.z_m.max())
        self.ends = float(hull.x_m[0]), float(hull.x_m[-1])
        self.text, self.area_height = hull.lpp_m / 120, hull.lpp_m / 16
        self.stations = {n: x for n in _STATIONS if self.ends[0] <= (x := n * hull.lpp_m / 20) <= self.ends[1] + 1e-3}
        self.waterlines = [share * draught_m for share in _WATERLINES if share * draught_m < 0.98 * hull.depth_m]
        self.buttocks = {name: share * self.half_beam for name, share in _BUTTOCKS.items()}
        self.diagonal_reach = float(np.hypot(self.half_beam, draught_m))
        self.shell = Shell(hull)

    def body_plan(self, enlargement: float) -> View:
        """The afterbody on the left and the forebody on the right."""
        view, hull, half_beam = View("body_plan", enlargement=enlargement), self.hull, self.half_beam
        text = self.text / enlargement
        self._waterline_grid(view, -half_beam, half_beam, text)
        for name, across in {"CL": 0, "": half_beam, **self.buttocks}.items():
            for place in sorted({-across, across}):
                view.draw("grid", [place, place], [0, self.top])
                view.labels.append(Label(name, place, -1.2 * text, size=0.8))
        view.draw("diagonal", [-half_beam, 0, half_beam], [0, self.draught, 0])

        section_at = make_interp_spline(hull.x_m, np.stack([self.shell.y[1:-1], self.shell.z[1:-1]], axis=1), k=1)
        last_label = -np.inf
        for number, x in {-1: self.ends[0], **self.stations}.items():
            y, z = section_at(x)[:, : None if number == -1 else -1]  # only the transom is closed at the deck
            for _, across, up in on_shell(np.array([np.full(len(y), x), y, z])):
                for side in (-1, 1) if number == 10 else (np.sign(number - 10),):
                    view.draw("outline" if number in (-1, 10) else "sections", side * across, up)
            on_diagonal = np.argmax(self._above_diagonal(y, z) >= 0)
            place = float(np.sign(number - 10) * y[on_diagonal])
            if number >= 0 and number % 1 == 0 and text < abs(place) and abs(place - last_label) > 1.3 * text:
                view.labels.append(Label(f"{number:g}", last_label := place, z[on_diagonal], size=0.7))
        for x, y, z in on_shell(np.array([hull.x_m, hull.y_m[:, -1], hull.z_m[:, -1]])):
            for side in (-1, 1):
                half = side * (x - hull.lpp_m / 2) >= 0
                view.draw("outline", side * y[half], z[half])
        view.labels.append(Label("Body plan", -half_beam, self.top + 1.3 * text, "start", 1.2))
        return view

    def profile(self) -> View:
        view = View("profile")
        self._station_grid(view, 0, self.top)
        self._waterline_grid(view, *self.ends, self.text)
        for name, across in self.buttocks.items():
            for x, _, z in self.shell.cut(self.shell.y - across):
                view.draw("buttocks", x, z)
                aft = np.flatnonzero((x < self.hull.lpp_m / 2) & (z < 0.375 * self.draught))
                if len(aft):
                    at = aft[np.argmax(z[aft])]
                    view.labels.append(Label(name, x[at], z[at], size=0.7))
        for x, z in self.shell.profile():
            view.draw("outline", x, z)
        view.labels.append(Label("Profile and buttocks", self.ends[0], self.top + 1.3 * self.text, "start", 1.2))
        return view

    def half_breadth_plan(self) -> View:
        """The diagonal is laid out on the other side of the centreline."""
        view, hull = View("half_breadth_plan"), self.hull
        self._station_grid(view, -self.diagonal_reach, self.half_beam)
        for name, across in {"CL": 0, **self.buttocks}.items():
            view.draw("grid", self.ends, [across, across])
            view.labels.append(Label(name, self.ends[1] + 0.5 * self.text, across, "start", 0.7))
        for height in self.waterlines:
            for x, y, _ in self.shell.cut(self.shell.z - height - 1e-9):
                view.draw("design_waterline" if height == self.draught else "waterlines", x, y)
        for x, y, _ in on_shell(np.array([self.shell.x[:, -2], self.shell.y[:, -2], self.shell.z[:, -2]])):
            view.draw("outline", x, y)
        for x, y, z in self.shell.cut(self._above_diagonal(self.shell.y, self.shell.z)):
            view.draw("diagonal", x, -np.hypot(y, self.draught - z))
        view.labels += [
            Label("Waterlines and deck", self.ends[0], self.half_beam + 1.3 * self.text, "start", 1.2),
            Label("Diagonal", hull.lpp_m * 0.475, -self.diagonal_reach / 2),
        ]
        return view

    def area_curve(self) -> View:
        view, hull, height = View("area_curve"), self.hull, self.area_height
        area = HeeledSections(hull, 0).under(hull.waterline_m(self.draught, 0)).area_m2
        self._station_grid(view, 0, height)
        for share in (0, 0.5, 1):
            view.draw("grid", self.ends, [share * height] * 2)
            label = f"{share * area.max():,.0f} m²"
            view.labels.append(Label(label, self.ends[1] + 0.5 * self.text, share * height, "start", 0.7))
        view.draw("area_curve", hull.x_m, height * area / area.max())
        view.labels.append(Label("Sectional areas", self.ends[0], height + 1.3 * self.text, "start", 1.2))
        return view

    def _above_diagonal(self, y: Floats, z: Floats) -> Floats:
        """It runs from the design waterline on the centreplane to the corner of the bilge."""
        return z - self.draught * (1 - y / self.half_beam)

    def _station_grid(self, view: View, bottom: float, top: float) -> None:
        for number, x in self.stations.items():
            view.draw("grid", [x, x], [bottom, top])
            if number % 1 == 0:
                name = {0: "AP", 20: "FP"}.get(int(number), f"{number:g}")
                view.labels.append(Label(name, x, bottom - 1.2 * self.text, size=0.8))

    def _waterline_grid(self, view: View, left: float, right: float, text: float) -> None:
        for height in self.waterlines:
            view.draw("design_waterline" if height == self.draught else "grid", [left, right], [height, height])
            if height == self.draught or (0.25 * self.draught > 0.8 * text and height != 0.1 * self.draught):
                name = "DWL" if height == self.draught else f"{height:.2f}"
                view.labels.append(Label(name, right + 0.5 * text, height, "start", 0.7))
