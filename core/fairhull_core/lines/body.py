"""The hull as a formula: a parallel middle body between an entrance and a run.

Each waterline is the midship section's breadth times a curve that narrows towards the ends, so no two sections can
cross. The proportions below were chosen by eye, to look like modern merchant ships; they are no published series.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import beta

from fairhull_core.arrays import Floats, smoothstep
from fairhull_core.lines.curves import merged, midship_section, quarter_ellipse, waterline
from fairhull_core.lines.targets import Bulb, NoFairHullError, Targets

_BULB_TOP = 0.96  # of the draught, at most
_WIDEST_BULB = 0.6
_BULB_EGG = 0.8  # the section is hᵃ √(1 − h) over its height h, so widest above the middle


class Shape(NamedTuple):
    """What is free to meet the targets."""

    run_fullness: float  # of the design waterline, as in `curves.waterline`
    entrance_fullness: float
    v_share: float  # 0 for U sections and 1 for V sections
    transom_immersion: float = 0.0  # over the draught


def middle_body_m(ship: Targets) -> tuple[float, float]:
    """Where the area curve is level. It grows with the prismatic coefficient and moves with the centre of buoyancy."""
    parallel = max(1.9 * (ship.prismatic - 0.63), 0.03)
    # Moving the middle body by a share s of the length moves the centre by about s (1 − C_P) / (C_P (1 − parallel)).
    lever = 1.15 * (1 - ship.prismatic) / (1 - parallel) / ship.prismatic**0.5
    shift = (ship.lcb_m / ship.lpp_m - 0.5) / lever + 0.03 * parallel
    entrance = (1 - parallel) * np.clip(0.5 - shift / (1 - parallel), 0.24, 0.6)
    entrance = float(np.clip(entrance, 0.48 - parallel, 0.52))  # the largest section stays amidships
    return (1 - parallel - entrance) * ship.lpp_m, (1 - entrance) * ship.lpp_m


def sternpost_m(ship: Targets) -> float:
    """Where the skeg ends, which leaves room for rudder and propeller."""
    return max(ship.waterline_aft_m, 0) + min(0.035 * ship.lpp_m, 0.12 * middle_body_m(ship)[0]) * (1 + ship.open_stern)


def half_breadths_m(ship: Targets, shape: Shape, x_m: Floats, z_m: Floats) -> Floats:
    """A row for each station and a column for each height."""
    x = x_m[:, None]
    midship = ship.beam_m / 2 * midship_section(z_m, ship.beam_m, ship.draught_m, ship.cm)
    aft, fore = _run(ship, shape, x, z_m), _entrance(ship, shape, x, z_m)
    return np.asarray(midship * np.where(x < middle_body_m(ship)[0], aft, fore))


def _from_keel(height: Floats, v_share: float) -> Floats:
    """How the fullness grows, from 0 at the keel to 1 at the waterline: early in a U, evenly in a V."""
    straight = 0.15 + 0.45 * min(v_share, 1)
    return (1 - straight) * quarter_ellipse(height) + straight * np.minimum(height, 2 - 1 / np.maximum(height, 1))


def _entrance(ship: Targets, shape: Shape, x: Floats, z: Floats) -> Floats:
    length, draught, shoulder = ship.lpp_m, ship.draught_m, middle_body_m(ship)[1]
    freeboard = ship.depth_m - draught
    above = np.maximum(z - draught, 0) / freeboard

    rake = 0 if ship.bulb else min(0.6 * ship.bow_overhang_m / freeboard, 0.3)
    cut_up = 0.08 if ship.bulb else 0.08 + 0.06 * shape.v_share
    forefoot = cut_up * (length - shoulder) * (1 - quarter_ellipse(z / (0.7 * draught)))
    stem = length + rake * (z - draught) + (ship.bow_overhang_m - rake * freeboard) * above**1.7 - forefoot

    flare = np.interp(ship.prismatic, (0.6, 0.85), (0.75, 0.3)) * min(freeboard / draught, 1) * above**2
    narrowing = (0.25 + np.interp(ship.prismatic, (0.65, 0.8), (1.3, 0.9)) * shape.v_share) * (
        1 - _from_keel(z / draught, shape.v_share)
    )
    roundness = float(np.interp(ship.prismatic, (0.56, 0.66, 0.82), (0.6, 0.15, 1.0)))
    fullness = shape.entrance_fullness - narrowing + flare
    hull = waterline((x - shoulder) / (stem - shoulder), fullness, roundness=roundness)
    return merged(hull, _bulb(ship, ship.bulb, x, z)) if ship.bulb else hull


def _bulb(ship: Targets, bulb: Bulb, x: Floats, z: Floats) -> Floats:
    """An egg-shaped section that runs aft into the hull, with an elliptic nose ahead of the perpendicular."""
    centre = (_BULB_EGG + 1) / (_BULB_EGG + 2.5)
    height = min(bulb.height_m / centre, (_BULB_TOP * ship.draught_m - bulb.height_m) / (1 - centre))
    widest = _BULB_EGG / (_BULB_EGG + 0.5)
    nose = np.maximum(quarter_ellipse(1 - np.maximum(x - ship.lpp_m, 0) / bulb.length_m), 1e-9)
    above_widest = (z - bulb.height_m) / height + centre - widest
    # The underside is a longer ellipse, which sweeps down into the keel.
    underside = quarter_ellipse((ship.lpp_m + bulb.length_m - x) / (4 * bulb.length_m)) / quarter_ellipse(1 / 4)
    up = np.clip(widest + above_widest / np.where(above_widest < 0, np.maximum(underside, 1e-9), nose), 0, 1)
    breadth_m = bulb.area_m2 / (height * beta(_BULB_EGG + 1, 1.5)) * nose * up**_BULB_EGG * np.sqrt(1 - up)
    midship = midship_section(np.array(bulb.height_m), ship.beam_m, ship.draught_m, ship.cm)
    share = np.asarray(breadth_m / (ship.beam_m * midship))
    if share.max() > _WIDEST_BULB:
        raise NoFairHullError(
            f"a bulb of {bulb.area_m2:.3g} m² with its centre {bulb.height_m:.3g} m above the keel would be wider "
            f"than {_WIDEST_BULB:.0%} of the hull: check bulb_area_m2 and bulb_height_m"
        )
    return share


def _run(ship: Targets, shape: Shape, x: Floats, z: Floats) -> Floats:
    """A body whose bottom rises to the transom, on a skeg that carries the shaft."""
    shoulder, end, post = middle_body_m(ship)[0], ship.waterline_aft_m, sternpost_m(ship)
    height = z / (ship.draught_m * (1 - shape.transom_immersion))

    # The centreline buttock, over the root of the height so that it leaves the baseline at a tangent.
    rise = CubicHermiteSpline([0, 1], [0, 1], [0.7, 2.0])
    risen = rise(np.sqrt(np.minimum(height, 1))) + np.maximum(height - 1, 0)
    counter = end + (shoulder - end) * (0.18 + 0.42 * shape.v_share) * (1 - risen)
    narrowing = (0.3 + 1.9 * shape.v_share) * (1 - _from_keel(z / ship.draught_m, 1))

    round_heel = quarter_ellipse(z / (0.4 * ship.draught_m))
    heel = post + 0.06 * shoulder * (1 - round_heel) - 0.45 * (post - end) * smoothstep(height, 0.45, 1.05)
    # A skeg with no shaft in it ends as a wedge. A round end would put a kink into a fine ship's area curve.
    width, fullness = (0.04, 0.0) if ship.open_stern else (np.interp(ship.prismatic, (0.55, 0.85), (0.1, 0.36)), 0.5)
    skeg = width * (0.4 + 0.6 * round_heel) * waterline((shoulder - x) / (shoulder - heel), fullness)
    roundness = 1.8 * np.tanh(4 * shape.transom_immersion)  # an immersed transom is wide and flat
    towards_end = (shoulder - x) / (shoulder - counter)
    return waterline(towards_end, shape.run_fullness - narrowing, roundness=roundness, skeg=skeg)
