"""The lines plan: its views, and how they are written as SVG and DXF."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from xml.sax.saxutils import escape

import numpy as np
from contourpy import contour_generator
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d, map_coordinates

from fairhull_core.arrays import Bools, Floats
from fairhull_core.design.hydrostatics import HeeledSections, HullSurface

# The lines along which planes cut a hull.

_PROFILE_BREADTH = 0.001  # of the half-beam: the profile is the buttock this near the centreplane
_PROFILE_STEP, _PROFILE_SMOOTHING = 1 / 2000, 1 / 330  # of the length


class Shell:
    """The surface, closed on the centreplane at the ends and the deck so that every cut is a whole line."""

    def __init__(self, hull: HullSurface) -> None:
        self._lpp_m, border = hull.lpp_m, ((1, 1), (0, 1))
        self.x = np.pad(np.broadcast_to(hull.x_m[:, None], hull.y_m.shape), border, "edge")
        self.y, self.z = np.pad(hull.y_m, border), np.pad(hull.z_m, border, "edge")

    def cut(self, distance: Floats) -> Iterator[Floats]:
        """The x, y and z of each line along which `distance` is zero."""
        for places in _zero_lines(distance):
            yield from on_shell(self._at(places))

    def profile(self) -> Iterator[Floats]:
        """The x and z of the outline. Offsets tell only between which points stem and stern lie, so steps are eased."""
        for places in _zero_lines(self.y - _PROFILE_BREADTH * self.y.max()):
            points = self._at(places)[::2]
            inner = ((places > 1) & (places < np.array(self.y.shape)[:, None] - 2)).all(axis=0)
            curved = inner[1:] | inner[:-1]  # all but keel, deck and flat ends
            yield from _runs(points, ~curved)
            yield from map(self._eased, _runs(points, curved))

    def _at(self, places: Floats) -> Floats:
        return np.array([map_coordinates(axis, places, order=1) for axis in (self.x, self.y, self.z)])

    def _eased(self, points: Floats) -> Floats:
        along = np.append(0, np.hypot(*np.diff(points)).cumsum())
        steps = np.linspace(0, along[-1], int(along[-1] / (_PROFILE_STEP * self._lpp_m)) + 2)
        sigma = _PROFILE_SMOOTHING / _PROFILE_STEP
        reach = int(4 * sigma) + 1
        even = np.array([np.interp(steps, along, axis) for axis in points])
        mirrored = np.pad(even, ((0, 0), (reach, reach)), "reflect", reflect_type="odd")  # keeps the ends in place
        return np.asarray(gaussian_filter1d(mirrored, sigma)[:, reach:-reach])


def on_shell(points: Floats) -> Iterator[Floats]:
    """The pieces of a line that have breadth. The rest is ahead of the stem or abaft the stern."""
    return _runs(points, points[1, 1:] + points[1, :-1] > 1e-5)


def _runs(points: Floats, chosen_segments: Bools) -> Iterator[Floats]:
    for start, end in np.flatnonzero(np.diff(chosen_segments.astype(int), prepend=0, append=0)).reshape(-1, 2):
        yield points[:, start : end + 1]


def _zero_lines(values: Floats) -> Iterator[Floats]:
    """Each as the rows and columns, with fractions, through which it passes."""
    return (np.asarray(line).T[::-1] for line in contour_generator(z=values).lines(0))


# The views of a lines plan, laid out in metres for a drawing or a DXF file.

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


# The lines plan as an SVG drawing on an A3 sheet, at a round scale.

_SHEET_MM, _MARGIN_MM = np.array([420, 297]), 14
_INK = "#1f2d3d"
# Colour and width in mm, in the order of drawing. The widths alone tell them apart in black and white.
_PENS: dict[Layer, tuple[str, float]] = {
    "grid": ("#b4bcc6", 0.13),
    "sections": (_INK, 0.25),
    "waterlines": (_INK, 0.2),
    "buttocks": (_INK, 0.22),
    "diagonal": ("#a8552a", 0.25),
    "area_curve": (_INK, 0.4),
    "design_waterline": ("#1f77b4", 0.4),
    "outline": (_INK, 0.45),
}


def lines_svg(plan: LinesPlan) -> str:
    drawn = np.vstack([_placed(view, points) for view in plan.views for points in _extent(view)])
    low, high = drawn.min(axis=0), drawn.max(axis=0) + np.array([3, 1]) * plan.text_height_m
    scale = _round_up(float(np.max(1000 * (high - low) / (_SHEET_MM - 2 * _MARGIN_MM))))
    text_mm = 1000 * plan.text_height_m / scale

    def on_paper(view: View, points: Floats) -> Floats:
        return np.asarray(_SHEET_MM / 2 + (_placed(view, points) - (low + high) / 2) * [1000, -1000] / scale)

    parts = []
    for layer, (colour, width_mm) in _PENS.items():
        parts.append(f'<g id="{layer}" fill="none" stroke="{colour}" stroke-width="{width_mm}">')
        for view in plan.views:
            for curve in (curve for curve in view.curves if curve.layer == layer):
                points = " ".join(f"{x:.2f},{y:.2f}" for x, y in on_paper(view, curve.points))
                parts.append(f'<polyline points="{points}"/>')
        parts.append("</g>")

    parts.append(f'<g fill="{_INK}" stroke="white" stroke-width="0.7" paint-order="stroke">')
    for view in plan.views:
        for label in view.labels:
            x, y = on_paper(view, np.array([label.x, label.y]))
            size = label.size * text_mm
            place = f'x="{x:.2f}" y="{y + 0.35 * size:.2f}" font-size="{size:.2f}" text-anchor="{label.align}"'
            parts.append(f"<text {place}>{escape(label.text)}</text>")
    enlargement = max(view.enlargement for view in plan.views)
    scales = f"Scale on A3 1:{scale:g}, body plan {enlargement:g} times as large. Heights in metres. Drawn by Fairhull."
    parts.append(f'<text x="409" y="286" font-size="2.6" text-anchor="end">{scales}</text></g>')
    return "\n".join(
        [
            '<svg xmlns="http://www.w3.org/2000/svg" width="420mm" height="297mm" viewBox="0 0 420 297" '
            'font-family="Helvetica, Arial, sans-serif" stroke-linejoin="round" stroke-linecap="round">',
            f"<title>{escape(plan.caption.title)}</title><desc>{escape(plan.caption.warning)}</desc>",
            "<style>@page { size: 420mm 297mm; margin: 0 }</style>",
            '<rect width="420" height="297" fill="white"/>',
            f'<rect x="8" y="8" width="404" height="281" fill="none" stroke="{_INK}" stroke-width="0.35"/>',
            *parts,
            "</svg>\n",
        ]
    )


def _extent(view: View) -> list[Floats]:
    return [curve.points for curve in view.curves] + [np.array([[label.x, label.y]]) for label in view.labels]


def _placed(view: View, points: Floats) -> Floats:
    return np.asarray(np.array(view.origin) + view.enlargement * points)


def _round_up(scale: float) -> float:
    decade = 10.0 ** math.floor(math.log10(scale))
    step = decade / (4 if scale < 3 * decade else 2)
    return math.ceil(scale / step) * step


# The lines plan as DXF (release 12, which every CAD program reads), at full size in metres.

Tag = tuple[int, str | int | float]

# AutoCAD's colour numbers.
_COLOURS: dict[Layer | str, int] = {
    "grid": 8, "sections": 7, "waterlines": 4, "buttocks": 3, "diagonal": 30, "area_curve": 6, "design_waterline": 5,
    "outline": 7, "text": 7,
}  # fmt: skip
_ALIGNMENTS = {"start": 0, "middle": 1, "end": 2}
_CAPITAL_HEIGHT = 0.7  # DXF sizes a text by its capitals


def lines_dxf(plan: LinesPlan) -> str:
    """The profile lies on the ship's own x and z, and each kind of line has its layer."""
    tags: list[Tag] = [(999, _ascii(plan.caption.warning or plan.caption.title))]
    tags += [(0, "SECTION"), (2, "HEADER"), (9, "$ACADVER"), (1, "AC1009"), (0, "ENDSEC")]
    tags += [(0, "SECTION"), (2, "TABLES"), (0, "TABLE"), (2, "LTYPE"), (70, 1)]
    tags += [(0, "LTYPE"), (2, "CONTINUOUS"), (70, 0), (3, "Solid"), (72, 65), (73, 0), (40, 0.0), (0, "ENDTAB")]
    tags += [(0, "TABLE"), (2, "LAYER"), (70, len(_COLOURS))]
    for layer, colour in _COLOURS.items():
        tags += [(0, "LAYER"), (2, layer.upper()), (70, 0), (62, colour), (6, "CONTINUOUS")]
    tags += [(0, "ENDTAB"), (0, "ENDSEC"), (0, "SECTION"), (2, "ENTITIES")]
    for view in plan.views:
        tags += _entities(view, plan.text_height_m)
    tags += [(0, "ENDSEC"), (0, "EOF")]
    return "".join(f"{code:3d}\n{f'{value:.4f}' if isinstance(value, float) else value}\n" for code, value in tags)


def _entities(view: View, text_height_m: float) -> Iterator[Tag]:
    def point(code: int, x: float, y: float) -> list[Tag]:
        return [(code, float(view.origin[0] + x)), (code + 10, float(view.origin[1] + y)), (code + 20, 0.0)]

    for curve in view.curves:
        layer: Tag = (8, curve.layer.upper())
        yield from [(0, "POLYLINE"), layer, (66, 1), (10, 0.0), (20, 0.0), (30, 0.0), (70, 0)]
        for x, y in curve.points:
            yield from [(0, "VERTEX"), layer, *point(10, x, y)]
        yield from [(0, "SEQEND"), layer]
    for label in (label for label in view.labels if label.text):
        height = _CAPITAL_HEIGHT * label.size * text_height_m / view.enlargement
        yield from [
            (0, "TEXT"),
            (8, "TEXT"),
            *point(10, label.x, label.y),
            (40, float(height)),
            (1, _ascii(label.text)),
        ]
        yield from [(72, _ALIGNMENTS[label.align]), *point(11, label.x, label.y), (73, 2)]


def _ascii(text: str) -> str:
    """Other letters go by their number. So do those that start one of DXF's own codes, to keep a name plain text."""
    return "".join(
        letter
        if " " <= letter <= "~" and letter not in "\\^"
        else f"\\U+{ord(letter):04X}"
        if letter < "\uffff"
        else "?"
        for letter in text
    ).replace("%%", "%%%%%%")
