"""The hull: its form, its hydrostatic table, and how it changes with draught and trim."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan

import numpy as np

from fairhull_core.arrays import Floats, Indices, Numbers, clamp, smoothstep
from fairhull_core.grids import Grid, GridStack

# The hull as the resistance methods see it.


@dataclass(frozen=True, kw_only=True)
class Hull:
    """A hull at one loading, or at many: each field is a number, or an array with one entry per reading."""

    lpp_m: Numbers
    lwl_m: Numbers
    los_m: Numbers  # wetted length, bulb included
    beam_m: Numbers
    design_draught_m: Numbers
    draught_fore_m: Numbers
    draught_aft_m: Numbers
    volume_m3: Numbers
    cm: Numbers
    cwp: Numbers
    lcb_percent_lwl: Numbers
    wetted_surface_m2: Numbers
    wetted_surface_known: Numbers = True  # if not, a method with a formula of its own prefers that
    bulb_area_m2: Numbers = 0.0
    bulb_height_m: Numbers = 0.0
    bulb_height_known: Numbers = True
    transom_area_m2: Numbers = 0.0
    c_stern: Numbers = 0.0
    open_stern: Numbers = False
    entrance_half_angle_deg: Numbers = nan  # NaN: Holtrop's estimate
    appendage_area_m2: Numbers = 0.0
    appendage_factor: Numbers = 1.5
    tunnel_drag_area_m2: Numbers = 0.0  # of thruster openings: their drag over ½ρV²
    frontal_area_m2: Numbers = 0.0
    propeller_diameter_m: Numbers
    propellers: Numbers = 1
    rudders: Numbers = 1
    brackets: Numbers = 0
    bossings: Numbers = 0
    thrusters: Numbers = 0
    is_tanker_or_bulker: Numbers = False
    is_container_ship: Numbers = False
    service_speed_m_s: Numbers = 0.0

    @cached_property
    def draught_m(self) -> Numbers:
        return 0.5 * (self.draught_fore_m + self.draught_aft_m)

    @cached_property
    def trim_m(self) -> Numbers:
        """Positive by the stern."""
        return self.draught_aft_m - self.draught_fore_m

    @cached_property
    def block_coefficient(self) -> Numbers:
        """On the length between perpendiculars."""
        return self.volume_m3 / (self.lpp_m * self.beam_m * self.draught_m)


# A ship's own hydrostatics, from a stability booklet or computed from its lines.


@dataclass(frozen=True, kw_only=True)
class HydrostaticTable:
    """Columns of equal length, one entry per row of the table, in any order.

    With `trim_m` (positive by the stern) every draught must appear with every trim. Draught is the mean of fore
    and aft; `cwp` and `lcb_percent_lwl` refer to the design waterline length, as in `Particulars`.

    >>> table = HydrostaticTable(draught_m=[6, 10], volume_m3=[24000, 44000], km_m=[16, 13])
    >>> table.at("km_m", 8.0)
    array([14.5])
    """

    draught_m: Sequence[float]
    volume_m3: Sequence[float]
    trim_m: Sequence[float] | None = None
    wetted_surface_m2: Sequence[float] | None = None
    cwp: Sequence[float] | None = None
    cm: Sequence[float] | None = None
    lcb_percent_lwl: Sequence[float] | None = None
    km_m: Sequence[float] | None = None  # transverse metacentre above the keel

    def __post_init__(self) -> None:
        for name, column in vars(self).items():
            if column is None:
                continue
            object.__setattr__(self, name, tuple(float(value) for value in column))
            if len(column) != len(self.draught_m):
                raise ValueError(f"{name} has {len(column)} values, but draught_m has {len(self.draught_m)}")
            if not np.isfinite(column).all():
                raise ValueError(f"{name} must hold finite numbers")
            if name not in ("trim_m", "lcb_percent_lwl") and not np.greater(column, 0).all():
                raise ValueError(f"{name} must hold positive numbers")
        if len(set(self.draught_m)) < 2:
            raise ValueError("a hydrostatic table needs at least two draughts")
        if not (np.diff(self.grid("volume_m3").values, axis=0) > 0).all():
            raise ValueError("volume_m3 must rise with draught_m")

    def grid(self, column: str) -> Grid:
        """One column by draught and trim."""
        values = getattr(self, column)
        if values is None:
            raise ValueError(f"the hydrostatic table has no {column}")
        draughts, row = np.unique(self.draught_m, return_inverse=True)
        trims, place = np.unique(np.zeros(len(row)) if self.trim_m is None else self.trim_m, return_inverse=True)
        table = np.full((len(draughts), len(trims), 1), np.nan)
        table[row, place, 0] = values
        if table.size != len(values) or np.isnan(table).any():
            raise ValueError("a hydrostatic table must list each draught exactly once for each trim")
        return Grid(draughts, trims, table)

    def at(self, column: str, draught_m: Numbers, trim_m: Numbers = 0.0) -> Floats:
        """A column interpolated linearly, and held at its last value beyond the table."""
        draught, trim = np.broadcast_arrays(np.atleast_1d(draught_m), trim_m)
        found = GridStack([self.grid(column)]).look_up(np.zeros(len(draught), np.intp), draught, trim, np.nan)
        return np.empty(0) if found is None else found[:, 0]


# Carrying a hull from its design draught to today's draught and trim.

# Shares of the design draught, and of the length for trim. Beyond the limits a loading is held at the limit.
DRAUGHT_LIMITS = (0.3, 1.3)
USUAL_DRAUGHTS = (0.35, 1.25)
TRIM_LIMIT = 0.04
USUAL_TRIM = 0.03

_SCALED_COLUMNS = ("volume_m3", "wetted_surface_m2", "cwp", "cm")


def ballast_share(hull: Hull) -> Numbers:
    """0 for a laden ship and 1 in ballast, for blending coefficients that were published for only those two."""
    return smoothstep(hull.draught_m / hull.design_draught_m, 0.9, 0.65)


def is_unusual(design: Hull, fore_m: Numbers, aft_m: Numbers) -> Numbers:
    """Whether a loading is so far from the design that a gauge is more likely wrong."""
    share = 0.5 * (fore_m + aft_m) / design.design_draught_m
    trimmed = np.abs(aft_m - fore_m - design.trim_m) > USUAL_TRIM * design.lpp_m
    return (share < USUAL_DRAUGHTS[0]) | (share > USUAL_DRAUGHTS[1]) | trimmed


def at_draught(design: Hull, fore_m: Numbers, aft_m: Numbers) -> Hull:
    """The hull at other draughts, estimated from its form at the design draught.

    Volume follows a power of draught whose slope at the design draught is the waterplane area, the bilge keeps its
    shape, and wetted surface scales as in Mumford's formula. Lengths and the centre of buoyancy stay as designed.
    """
    design_m, beam = design.design_draught_m, design.beam_m
    draught = clamp(0.5 * (fore_m + aft_m), DRAUGHT_LIMITS[0] * design_m, DRAUGHT_LIMITS[1] * design_m)
    half_trim_limit = np.minimum(0.5 * TRIM_LIMIT * design.lpp_m, 0.7 * draught)
    half_trim = clamp(0.5 * (aft_m - fore_m), -half_trim_limit, half_trim_limit)
    ratio = draught / design_m
    exponent = design.cwp * design.lwl_m * beam * design_m / design.volume_m3
    fullness = ratio ** (exponent - 1)
    volume = design.volume_m3 * ratio * fullness
    mumford = (volume / draught + 1.9 * design.lwl_m * draught) / (
        design.volume_m3 / design_m + 1.9 * design.lwl_m * design_m
    )
    transom_depth = np.maximum(2 * design.transom_area_m2 / beam, 0.1 * design_m)
    transom_share = np.maximum(1 + (draught + half_trim - design.draught_aft_m) / transom_depth, 0.0)
    return replace(
        design,
        draught_fore_m=draught - half_trim,
        draught_aft_m=draught + half_trim,
        volume_m3=volume,
        cwp=np.minimum(design.cwp * fullness, np.maximum(design.cwp, 0.97)),
        cm=np.maximum(1 - (1 - design.cm) / ratio, 0.75 * design.cm),
        wetted_surface_m2=design.wetted_surface_m2 * mumford,
        transom_area_m2=design.transom_area_m2 * transom_share,
        frontal_area_m2=np.maximum(design.frontal_area_m2 + beam * (design_m - draught), 0.5 * design.frontal_area_m2),
    )


def hydrostatic_corrections(design: Hull, table: HydrostaticTable) -> Grid:
    """How a ship's own table differs from `at_draught`: as logarithms of ratios, and last as a shift of the LCB.

    Interpolating the difference keeps the table's values at its rows and a sound shape between and beyond them.
    """
    volume = table.grid("volume_m3")
    draught, half_trim = volume.first[:, None], 0.5 * volume.second
    estimate = at_draught(design, draught - half_trim, draught + half_trim)
    corrections = np.zeros((*volume.values.shape[:2], len(_SCALED_COLUMNS) + 1))
    for place, column in enumerate(_SCALED_COLUMNS):
        if getattr(table, column) is not None:
            corrections[..., place] = np.log(table.grid(column).values[..., 0] / getattr(estimate, column))
    if table.lcb_percent_lwl is not None:
        corrections[..., -1] = table.grid("lcb_percent_lwl").values[..., 0] - design.lcb_percent_lwl
    # Rows beyond the draught limits were compared with a held estimate: compare the limit itself instead.
    axis = np.unique(clamp(volume.first, *(limit * design.design_draught_m for limit in DRAUGHT_LIMITS)))
    if not np.array_equal(axis, volume.first) and len(axis) > 1:
        return hydrostatic_corrections(design, _resampled(table, axis, volume.second))
    return Grid(volume.first, volume.second, corrections)


def _resampled(table: HydrostaticTable, draughts_m: Numbers, trims_m: Numbers) -> HydrostaticTable:
    draught, trim = (axis.ravel() for axis in np.meshgrid(draughts_m, trims_m))
    columns = [name for name, column in vars(table).items() if column is not None]
    return HydrostaticTable(**{name: table.at(name, draught, trim).tolist() for name in columns} | {
        "draught_m": draught.tolist(), "trim_m": trim.tolist(),
    })  # fmt: skip


def with_own_hydrostatics(hull: Hull, corrections: GridStack, ship_index: Indices) -> Hull:
    """Apply `hydrostatic_corrections` to the rows whose ships have them."""
    found = corrections.look_up(ship_index, hull.draught_m, hull.trim_m, absent=0.0)
    if found is None:
        return hull
    scaled = {name: getattr(hull, name) * np.exp(found[:, place]) for place, name in enumerate(_SCALED_COLUMNS)}
    return replace(hull, **scaled, lcb_percent_lwl=hull.lcb_percent_lwl + found[:, -1])
