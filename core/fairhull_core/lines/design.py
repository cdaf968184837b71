"""Lines from particulars: the shape whose area curve and design waterline meet the targets (after Visch 2008)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import least_squares

from fairhull_core.arrays import Bools, Floats
from fairhull_core.hydrostatics.surface import HullSurface
from fairhull_core.lines.body import Shape, half_breadths_m, sternpost_m
from fairhull_core.lines.offsets import Offsets
from fairhull_core.lines.targets import NoFairHullError, Targets, targets_for
from fairhull_core.particulars import Particulars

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
