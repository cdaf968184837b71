"""A ship's lines, estimated from its particulars."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq, least_squares
from scipy.special import beta

from fairhull_core.arrays import Bools, Floats, Numbers, smoothstep
from fairhull_core.design.hydrostatics import HullSurface
from fairhull_core.design.offsets import Offsets
from fairhull_core.design.targets import Bulb, NoFairHullError, Targets, targets_for
from fairhull_core.particulars import Particulars

# The curves from which a hull is built. Breadths are shares of the half-beam.


def quarter_ellipse(share: Numbers) -> Floats:
    """Rises from 0 with an upright tangent, and is 1 from 1 on."""
    return np.asarray(np.sqrt(1 - (1 - np.clip(share, 0, 1)) ** 2))


def waterline(towards_end: Numbers, fullness: Numbers, *, roundness: float = 0.0, skeg: Numbers = 0.0) -> Floats:
    """An entrance or run: 1 and level at the shoulder (0), and 0 at the end (1).

    The curve is (1 − xᵖ)^q, which always narrows and has one point of inflection at most. With a fullness of 0 it is
    near a parabola. At −1 it is hollow, and from 1 on its end is round. More fullness makes it wider everywhere,
    and `roundness` moves breadth from the shoulder to the end. With a `skeg` it turns, along a hyperbola, towards
    that breadth instead of closing.
    """
    shoulder, end = 1.6 + 0.6 * np.exp(fullness - roundness), 0.4 + 0.6 * np.exp(-fullness - roundness)
    cut_away = np.clip(towards_end, 0, 3) ** np.minimum(shoulder, 20)
    alone = 1 - cut_away
    return np.asarray(((alone + np.sqrt(alone**2 + 4 * skeg ** (1 / end) * cut_away)) / 2) ** end)


def merged(first: Floats, second: Floats) -> Floats:
    """Two bodies as one, with a fillet between them. It widens wherever either does, and never passes 1."""
    return np.asarray(np.cbrt(1 - (1 - first**3) * (1 - second**3)))


def bilge_radius_m(beam_m: float, draught_m: float, cm: float) -> float:
    """Of the two quarter circles that take the corners off a box with a flat bottom.

    >>> round(bilge_radius_m(20, 10, 1 - 2 * (4 - math.pi) / 200), 6)
    2.0
    """
    return math.sqrt((1 - cm) * beam_m * draught_m / (2 - math.pi / 2))


def midship_section(z_m: Floats, beam_m: float, draught_m: float, cm: float) -> Floats:
    """A flat bottom, a round bilge and an upright side.

    A bilge too large for that becomes an ellipse, and under a cm of π/4 a Lamé curve that tends to a V.
    """
    radius = max(bilge_radius_m(beam_m, draught_m, cm), 1e-6)
    width = min(max(radius, radius**2 / draught_m), beam_m / 2)
    height = min(radius**2 / width, draught_m)
    power = 2.0 if cm >= math.pi / 4 else brentq(lambda n: beta(1 / n, 1 + 1 / n) / n - cm, 1, 2)
    bilge = (1 - (1 - np.minimum(z_m / height, 1)) ** power) ** (1 / power)
    return np.asarray(1 - (1 - bilge) * width / (beam_m / 2))


# The hull as a formula: a parallel middle body between an entrance and a run.
#
# Each waterline is the midship section's breadth times a curve that narrows towards the ends, so no two sections can
# cross. The proportions below were chosen by eye, to look like modern merchant ships; they are no published series.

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


# Lines from particulars: the shape whose area curve and design waterline meet the targets (after Visch 2008).

# Beyond these the ends are as thin as a plate or as square as a box.
_FULLNESS = (-2.0, 3.5)
_POSSIBLE_V_SHARES, _USUAL_V_SHARES = (-0.15, 1.8), (0.1, 1.05)
_DEEPEST_TRANSOM = 0.85
_TOLERANCES = np.array([0.001, 0.0003, 0.002, 0.002])  # of the misfits, in their order


@dataclass(frozen=True)
class EstimatedLines:
    targets: Targets
    shape: Shape

    def offsets(self) -> Offsets:
        x_m, z_m = _stations_m(self.targets), _heights_m(self.targets)
        grid = half_breadths_m(self.targets, self.shape, x_m, z_m)
        return Offsets.of_grid(self.targets.lpp_m, x_m, z_m, grid).marked_as_estimate()

    def fine_surface(self) -> HullSurface:
        """The same hull at many more points, for a drawing."""
        x_m, z_m = _subdivided(_stations_m(self.targets), 12), _subdivided(_heights_m(self.targets), 8)
        y_m = np.pad(half_breadths_m(self.targets, self.shape, x_m, z_m), ((0, 0), (1, 0)))
        return HullSurface(self.targets.lpp_m, x_m, y_m, np.broadcast_to(np.pad(z_m, (1, 0)), y_m.shape))


def estimate_lines(ship: Particulars) -> EstimatedLines:
    """Given particulars are met, or refused. An estimated cwp or centre of buoyancy may be adjusted."""
    targets = targets_for(ship)
    x_m, z_m = _stations_m(targets), _heights_m(targets)
    z_m = z_m[z_m <= targets.draught_m]
    free_cwp, free_lcb = "cwp" in targets.estimated, "lcb_percent_lwl" in targets.estimated
    weights = np.array([1, 0.2 if free_lcb else 1, 0.003 if free_cwp else 0.1, 0.1])
    unknowns = 4 if targets.transom_area_m2 else 3

    for v_shares in (_USUAL_V_SHARES, _POSSIBLE_V_SHARES) if free_cwp else (_POSSIBLE_V_SHARES,):
        fit = least_squares(
            lambda values: weights * _misfits(targets, Shape(*values), x_m, z_m),
            [1.0, 0.3, 0.5, 0.1][:unknowns],
            bounds=np.transpose([_FULLNESS, _FULLNESS, v_shares, (0, _DEEPEST_TRANSOM)][:unknowns]),
            gtol=1e-14,
            max_nfev=80,
        )
        misfits = fit.fun / weights
        missed = (np.abs(misfits) > _TOLERANCES) & [True, not free_lcb, not free_cwp, True]
        if not missed.any():
            return EstimatedLines(targets, Shape(*map(float, fit.x)))
    raise NoFairHullError(_reason(targets, misfits, missed))


def _misfits(ship: Targets, shape: Shape, x_m: Floats, z_m: Floats) -> Floats:
    """Of the volume, centre of buoyancy, waterplane and transom, each as a share."""
    y_m = half_breadths_m(ship, shape, x_m, z_m)
    area_m2 = 2 * np.asarray(np.trapezoid(y_m, z_m))
    volume_m3 = np.trapezoid(area_m2, x_m)
    return np.array(
        [
            volume_m3 / ship.volume_m3 - 1,
            (np.trapezoid(area_m2 * x_m, x_m) / volume_m3 - ship.lcb_m) / ship.lpp_m,
            2 * np.trapezoid(y_m[:, -1], x_m) / (ship.lwl_m * ship.beam_m) - ship.cwp,
            (area_m2[0] - ship.transom_area_m2) / (ship.beam_m * ship.draught_m),
        ]
    )


def _reason(ship: Targets, misfits: Floats, missed: Bools) -> str:
    volume, lcb, cwp, _ = misfits
    _, missed_lcb, missed_cwp, missed_transom = missed
    hull = f"a fair hull with a prismatic coefficient of {ship.prismatic:.3f}"
    if missed_transom:
        area = ship.transom_area_m2
        return f"transom_area_m2 is {area:g}, which is too large for {hull}, at this cwp and centre of buoyancy"
    if missed_cwp:
        return (
            f"cwp is {ship.cwp:.3g}, which is too {'small' if cwp > 0 else 'large'} for {hull} and its centre of "
            f"buoyancy at {ship.lcb_percent_lwl:+.1f} %; the nearest that can be drawn has about {ship.cwp + cwp:.2f}"
        )
    if missed_lcb:
        way = "aft" if lcb > 0 else "forward"
        return f"lcb_percent_lwl is {ship.lcb_percent_lwl:.3g}, which is too far {way} for {hull}"
    return f"the ends cannot be drawn {'fine' if volume > 0 else 'full'} enough for {hull}: check the size and cm"


def _stations_m(ship: Targets) -> Floats:
    """Twenty stations and their halves, and more towards the ends and the corners of the profile."""
    length, aft = ship.lpp_m, ship.waterline_aft_m
    tips = [length + ship.bow_overhang_m, *([length + ship.bulb.length_m] if ship.bulb else [])]
    # Rounded outwards to millimetres, so that a waterline closes on its last station.
    aft_mm = np.floor(np.round(1000 * np.array([aft - ship.stern_overhang_m, aft, sternpost_m(ship)]), 6))
    corners = np.union1d(aft_mm, np.ceil(np.round(1000 * np.array([length, *tips]), 6))) / 1000
    near_ends = np.array([0.001, 0.0025, 0.005, 0.009, 0.0135, 0.019, 0.031, 0.0375, 0.0435, 0.0625, 0.0875, 0.1125])
    others = [length * np.linspace(0, 1, 41), length * (1 - near_ends), aft + length * near_ends]
    others += [np.linspace(start, end, 6) for start, end in pairwise(corners) if end <= aft + 0.001 or start >= length]
    stations = list(corners)
    for station in np.concatenate(others).round(3):
        if corners[0] < station < corners[-1] and np.abs(np.array(stations) - station).min() > 0.0008 * length:
            stations.append(station)
    return np.sort(stations)


def _heights_m(ship: Targets) -> Floats:
    """Close at the bilge, and on both sides of the design waterline, where the counter is flat."""
    below = np.concatenate([[0, 0.002, 0.007, 0.015, 0.03, 0.05, 0.075], np.arange(2, 17) / 20, np.arange(33, 40) / 40])
    above = np.linspace(0, 1, 13)[1:-1] ** 1.4 * (ship.depth_m - ship.draught_m)
    between = np.concatenate([below * ship.draught_m, ship.draught_m + above]).round(3)
    return np.union1d(between, [ship.draught_m, ship.depth_m])


def _subdivided(values: Floats, parts: int) -> Floats:
    return np.interp(np.arange((len(values) - 1) * parts + 1) / parts, np.arange(len(values)), values)
