"""The body plan and the stability curves as one self-contained HTML page."""

import math

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from fairhull.reports.booklet import ESTIMATE_WARNING, Booklet
from fairhull_core.hydrostatics.surface import HullSurface

_INK, _WATER, _GUIDE = "#1f2d3d", "#1f77b4", "#8a94a0"


def booklet_page(hull: HullSurface, booklet: Booklet) -> str:
    """Beside the body plan goes the loading's GZ curve, or without one the cross curves."""
    loading = booklet["loading"]
    curves = "Cross curves"
    if loading:
        curves = f"GZ at KG {loading['kg_m']:g} m: A.749 general criteria {'met' if loading['passed'] else 'NOT MET'}"
    figure = make_subplots(cols=2, subplot_titles=["Body plan: aft on the left, forward on the right", curves])
    _body_plan(figure, hull)
    (_gz_curve if loading else _cross_curves)(figure, booklet)
    title = "Intact stability (advisory)" + f". {ESTIMATE_WARNING}" * booklet["estimated"]
    figure.update_layout(template="plotly_white", title=title, height=600)
    return str(figure.to_html(config={"displaylogo": False}, div_id="booklet"))


def _body_plan(figure: Figure, hull: HullSurface) -> None:
    for station in np.linspace(0, len(hull.x_m) - 1, 21).round().astype(int):
        x_m = hull.x_m[station]
        figure.add_scatter(
            x=math.copysign(1, x_m - hull.lpp_m / 2) * hull.y_m[station],
            y=hull.z_m[station],
            name=f"x = {x_m:.1f} m",
            mode="lines",
            line={"color": _INK, "width": 1},
            showlegend=False,
        )
    figure.update_xaxes(title="Half-breadth, m", col=1)
    figure.update_yaxes(title="Height above the baseline, m", scaleanchor="x", col=1)


def _gz_curve(figure: Figure, booklet: Booklet) -> None:
    loading = booklet["loading"]
    figure.add_hline(loading["draught_m"], line={"color": _WATER, "width": 1}, row=1, col=1)
    figure.add_scatter(x=booklet["heel_deg"], y=loading["gz_m"], name="GZ", line={"color": _WATER}, row=1, col=2)
    tangent = {"x": [0, 20], "y": [0, loading["gm_m"] * math.radians(20)], "line": {"color": _GUIDE, "dash": "dash"}}
    figure.add_scatter(**tangent, name=f"GM {loading['gm_m']:.2f} m", mode="lines", row=1, col=2)
    if loading["flooding_angle_deg"] < 90:
        figure.add_vline(
            loading["flooding_angle_deg"], annotation_text="flooding", line={"color": _GUIDE}, row=1, col=2
        )
    figure.update_xaxes(title="Heel, °", col=2)
    figure.update_yaxes(title="GZ, m", zerolinecolor=_INK, col=2)


def _cross_curves(figure: Figure, booklet: Booklet) -> None:
    displacements = [row["displacement_t"] for row in booklet["draughts"]]
    for place, heel_deg in enumerate(booklet["heel_deg"]):
        if heel_deg and heel_deg % 10 == 0:
            levers = [row["kn_m"][place] for row in booklet["draughts"]]
            figure.add_scatter(x=displacements, y=levers, name=f"{heel_deg:g}°", row=1, col=2)
    figure.update_xaxes(title="Displacement, t", col=2)
    figure.update_yaxes(title="KN, m", col=2)
