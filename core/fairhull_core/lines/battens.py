"""The lines through a table of offsets, as linear operators on its half-breadths."""

from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import norm

from fairhull_core.arrays import Floats, Indices
from fairhull_core.lines.offsets import Offsets

_SPAN = 5  # points of a batten's piece: one, and the four through which a cubic passes


class Battens:
    """For each point, how far it lies off a cubic through its neighbours, on its station and on its waterline.

    Points are counted in `order`: station by station from the keel up. A batten ends at a knuckle, which is a height
    given twice. A point with too few neighbours has an empty row.
    """

    def __init__(self, offsets: Offsets) -> None:
        self.order = np.lexsort((offsets.half_breadth_m, offsets.z_m, offsets.x_m))
        x, self._z = offsets.x_m[self.order], offsets.z_m[self.order]
        self._stations, starts = np.unique(x, return_index=True)
        self._points = [np.arange(*ends) for ends in pairwise([*starts, len(x)])]
        twice = (np.diff(x) == 0) & (np.diff(self._z) == 0)
        self.is_knuckle = np.append(twice, False) | np.append(False, twice)
        pieces = np.split(np.arange(len(x)), np.flatnonzero((np.diff(x) != 0) | twice) + 1)
        self.off_station = sparse.block_diag([sparse.csr_array(_off_curve(self._z[run])) for run in pieces], "csr")

        rows, along = [], _off_curve(self._stations)
        for here, weights in enumerate(along):
            used = np.flatnonzero(weights).tolist()
            heights = self._z[self._points[here]]
            parts = [weights[other] * self._at(other, heights) for other in used if other != here]
            row = sparse.csr_array((len(heights), len(x)))
            if parts:
                reached = np.all([abs(part).sum(axis=1) > 0 for part in parts], axis=0)
                reached &= ~self.is_knuckle[self._points[here]]
                own = sparse.eye_array(len(heights), len(x), k=self._points[here][0])
                row = sparse.diags_array(reached.astype(float)) @ sum(parts, own)
            rows.append(row)
        self.off_waterline = sparse.vstack(rows, format="csr")

        # The same, scaled so that noise bends every batten alike, at its ends too.
        self.bends = [
            sparse.diags_array(1 / np.maximum(norm(off, axis=1), 1)) @ off
            for off in (self.off_waterline, self.off_station)
        ]
        self.on_end_station = (x == x[0]) | (x == x[-1])

        # The points beside each, as two columns. At an edge the one neighbour counts twice.
        self.below_and_above = np.vstack([points[_beside(len(points))] for points in self._points])
        self.aft_and_ahead = np.vstack(
            [
                np.column_stack([self._nearest(other, self._z[points]) for other in others])
                for points, others in zip(self._points, _beside(len(self._points)), strict=True)
            ]
        )

    def _nearest(self, station: int, heights: Floats) -> Indices:
        points = self._points[station]
        return np.asarray(points[np.abs(self._z[points] - heights[:, None]).argmin(axis=1)])

    def _at(self, station: int, heights: Floats) -> sparse.csr_array:
        """Gives the station's half-breadths at these heights, and has empty rows for those that it does not reach."""
        points = self._points[station][::-1]  # so that a flat bottom counts by its outer edge
        z, first = np.unique(self._z[points], return_index=True)
        result = sparse.csr_array((len(heights), len(self._z)))
        if len(z) < 2:
            return result
        inside = np.flatnonzero((heights >= z[0]) & (heights <= z[-1]))
        if not len(inside):
            return result
        linear = BSpline.design_matrix(heights[inside], np.pad(z, 1, "edge"), 1).tocoo()
        return sparse.csr_array((linear.data, (inside[linear.row], points[first][linear.col])), shape=result.shape)


def _beside(count: int) -> Indices:
    padded = np.pad(np.arange(count), 1, "reflect")
    return np.column_stack([padded[:-2], padded[2:]])


def _off_curve(places: Floats) -> Floats:
    """A row for each place: its value less Lagrange's polynomial through the nearest others."""
    count = len(places)
    rows = np.zeros((count, count))
    if count < 4:
        return rows
    span, own = min(_SPAN, count), np.arange(count)
    window = np.clip(own - span // 2, 0, count - span)[:, None] + np.arange(span)
    gaps = places[window][:, :, None] - places[window][:, None, :] + np.eye(span)
    weights = 1 / gaps.prod(axis=2)
    rows[own[:, None], window] = weights / weights[window == own[:, None]][:, None]
    return rows
