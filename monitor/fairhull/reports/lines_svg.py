"""The lines plan as an SVG drawing on an A3 sheet, at a round scale."""

import math
from xml.sax.saxutils import escape

import numpy as np

from fairhull.reports.lines_plan import Layer, LinesPlan, View
from fairhull_core.arrays import Floats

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
