"""The lines along which planes cut a hull."""

from collections.abc import Iterator

import numpy as np
from contourpy import contour_generator
from scipy.ndimage import gaussian_filter1d, map_coordinates

from fairhull_core.arrays import Bools, Floats
from fairhull_core.hydrostatics.surface import HullSurface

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
