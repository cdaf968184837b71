"""The stability booklet of `fairhull hydrostatics`."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from plotly.graph_objects import Figure
from plotly.subplots import make_subplots

from fairhull.terminal import print_columns
from fairhull_core.constants import SEA_WATER_T_M3
from fairhull_core.design.hydrostatics import HullSurface, Hydrostatics, hydrostatics, kn_m
from fairhull_core.design.intact_stability import RightingLevers, general_criteria, highest_kg_m

# The tables that `fairhull hydrostatics` prints.

Booklet = dict[str, Any]

ESTIMATE_WARNING = "An estimate, not the ship's real lines. Do not use it for loading."

_HEEL_DEG = np.arange(0, 91, 2.5)
_PRINTED_HEELS = (5, 10, 20, 30, 40, 50, 60, 75, 90)
_FORMATS = (
    {"draught_m": ".2f"}
    | dict.fromkeys(("volume_m3", "displacement_t", "wetted_surface_m2"), ".1f")
    | dict.fromkeys(("cb", "cp", "cm", "cwp"), ".3f")
    | dict.fromkeys(("lcb_m", "lcf_m", "kb_m", "km_m"), ".2f")
)


@dataclass(frozen=True)
class Loading:
    draught_m: float | None
    trim_m: float
    kg_m: float | None
    free_surface_m: float
    flooding_angle_deg: float


def make_booklet(hull: HullSurface, loading: Loading, *, estimated: bool = False) -> Booklet:
    """A row for each of some round draughts and the loading's own, and the loading's stability if KG is known."""
    booklet: Booklet = {"heel_deg": _HEEL_DEG.tolist(), "draughts": [], "loading": None, "estimated": estimated}
    for draught_m in _draughts_m(hull, loading):
        upright = hydrostatics(hull, draught_m, loading.trim_m)
        levers = _levers(hull, upright)
        highest = highest_kg_m(
            levers, free_surface_m=loading.free_surface_m, flooding_angle_deg=loading.flooding_angle_deg
        )
        derived = {"displacement_t": upright.volume_m3 * SEA_WATER_T_M3, "highest_kg_m": highest}
        booklet["draughts"].append(asdict(upright) | derived | {"kn_m": levers.kn_m.tolist()})
        if draught_m == loading.draught_m and loading.kg_m is not None:
            booklet["loading"] = asdict(loading) | derived | _stability(levers, loading.kg_m, loading)
    return booklet


def _draughts_m(hull: HullSurface, loading: Loading) -> list[float]:
    deepest = 0.95 * hull.depth_m - abs(loading.trim_m) / 2
    if deepest <= 0:
        raise ValueError(f"a trim of {loading.trim_m:g} m is too much for a hull {hull.depth_m:g} m deep")
    decade = 10.0 ** math.floor(math.log10(deepest / 12))
    step = next(share * decade for share in (1, 2, 5, 10) if 12 * share * decade >= deepest)
    rounds = (step * np.arange(1, deepest / step)).round(6)
    keel_m = np.interp(hull.lpp_m / 2, hull.x_m, hull.z_m[:, 0])
    return sorted({*rounds[rounds > keel_m].tolist(), *([loading.draught_m] if loading.draught_m else [])})


def _levers(hull: HullSurface, upright: Hydrostatics) -> RightingLevers:
    kn = kn_m(hull, _HEEL_DEG, volume_m3=upright.volume_m3, lcb_m=upright.lcb_m)
    return RightingLevers(upright.km_m, _HEEL_DEG, kn)


def _stability(levers: RightingLevers, kg_m: float, loading: Loading) -> dict[str, Any]:
    criteria = general_criteria(
        levers, kg_m=kg_m, free_surface_m=loading.free_surface_m, flooding_angle_deg=loading.flooding_angle_deg
    )
    return {
        "gm_m": levers.km_m - kg_m - loading.free_surface_m,
        "gz_m": levers.gz_m(kg_m, loading.free_surface_m).tolist(),
        "criteria": [asdict(criterion) | {"passed": criterion.passed} for criterion in criteria],
        "passed": all(criterion.passed for criterion in criteria),
    }


def print_booklet(booklet: Booklet) -> None:
    rows, heels = booklet["draughts"], {f"{heel}°": ".3f" for heel in _PRINTED_HEELS}
    mark = " (estimated lines)" * booklet["estimated"]
    if mark:
        print(f"{ESTIMATE_WARNING}\n")
    print(f"Hydrostatics at a trim of {rows[0]['trim_m']:g} m, in sea water{mark}")
    print_columns(rows, _FORMATS)
    print(f"\nCross curves (KN in m), and the highest KG that meets the criteria{mark}")
    print_columns([row | _by_heel(row["kn_m"]) for row in rows], {"draught_m": ".2f", **heels, "highest_kg_m": ".3f"})
    if loading := booklet["loading"]:
        heading = "\nGZ in m at draught {draught_m:g} m, KG {kg_m:g} m, free surface {free_surface_m:g} m"
        print(heading.format(**loading) + mark)
        print_columns([_by_heel(loading["gz_m"])], heels)
        print(f"\nIMO A.749 general criteria: {'all met' if loading['passed'] else 'NOT MET'}{mark}")
        print_columns(
            [row | {"criterion": row["name"], "met": "yes" if row["passed"] else "NO"} for row in loading["criteria"]],
            {"criterion": "s", "value": ".3f", "required": ".3f", "unit": "s", "met": "s"},
        )


def _by_heel(levers_m: list[float]) -> dict[str, float]:
    return {f"{heel:g}°": lever for heel, lever in zip(_HEEL_DEG, levers_m, strict=True)}


# The body plan and the stability curves as one self-contained HTML page.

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
