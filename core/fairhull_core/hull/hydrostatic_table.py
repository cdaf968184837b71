"""A ship's own hydrostatics, from a stability booklet or computed from its lines."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.grids import Grid, GridStack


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
