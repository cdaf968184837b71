"""Values between the nodes of a grid: linear in time, bilinear in space, and wary of coasts and gaps."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats, Indices

if TYPE_CHECKING:
    from fairhull.feeds.weather.layers import Layer

COAST_REACH_KM = 50  # how far off a wet corner may be when others are dry; nearly a cell of ERA5's wave grid
TIME_REACH_S = 600  # how long before and after its own time a field holds where it has no neighbour
_LONGEST_GAP_S = 6 * 3600
_LONGEST_OCEAN_GAP_S = 24 * 3600  # currents and temperatures mostly come as daily means
_KM_PER_DEGREE = 111.2
_CELLS_PER_READ = 2_000_000


class _Bracket(NamedTuple):
    """For each point the two nodes around it; all have the shape (2, points)."""

    nodes: Indices
    weights: Floats
    distances: Floats

    def of(self, points: NDArray[np.bool_]) -> "_Bracket":
        return _Bracket(self.nodes[:, points], self.weights[:, points], self.distances[:, points])


class Series:
    """One variable on one grid through time, from any number of files."""

    def __init__(self, layers: Sequence["Layer"]) -> None:
        self._layers = sorted(layers, key=lambda layer: -layer.run_s)  # of two fields for a time the newer run's counts
        self.quantity = layers[0].variable.quantity
        self.subject = layers[0].variable.subject
        self.times_s, first = np.unique(np.concatenate([layer.times_s for layer in self._layers]), return_index=True)
        counts = [len(layer.times_s) for layer in self._layers]
        self._layer_at = np.repeat(np.arange(len(counts)), counts)[first]
        self._step_at = np.concatenate([np.arange(count) for count in counts])[first]
        self._lats, self._rows = np.unique(layers[0].lats, return_index=True)
        self._lons, self._columns = _eastward(layers[0].lons)

    @property
    def area(self) -> str:
        west, east = (self._lons[[0, -1]] + 180) % 360 - 180
        lons = "all longitudes" if self._lons[-1] - self._lons[0] > 359.99 else f"lon {west:.1f} to {east:.1f}"
        return f"lat {self._lats[0]:.1f} to {self._lats[-1]:.1f}, {lons}"

    def at(self, times_s: Floats, lats: Floats, lons: Floats) -> Floats:
        """NaN outside the grid, in gaps of time, and on land."""
        lons = (lons - self._lons[0] + 1e-4) % 360 + self._lons[0] - 1e-4
        time, lat, lon = self._in_time(times_s), _bracket(self._lats, lats), _bracket(self._lons, lons)
        inside = np.isfinite(time.weights[0] + lat.weights[0] + lon.weights[0])
        result = np.full(len(lats), np.nan)
        if inside.any():
            result[inside] = self._blend(time.of(inside), lat.of(inside), lon.of(inside), lats[inside])
        return result

    def _in_time(self, times_s: Floats) -> _Bracket:
        after = np.searchsorted(self.times_s, times_s)
        nodes = np.clip([after - 1, after], 0, len(self.times_s) - 1)
        distances = np.abs(self.times_s[nodes] - times_s)
        gap_s = self.times_s[nodes[1]] - self.times_s[nodes[0]]
        is_ocean = self.subject in ("current", "water")
        bridged = (gap_s > 0) & (gap_s <= (_LONGEST_OCEAN_GAP_S if is_ocean else _LONGEST_GAP_S)) & (distances[1] > 0)
        nearest = np.where(distances[0] < distances[1], nodes[0], nodes[1])
        held = np.where(distances.min(axis=0) < TIME_REACH_S, 0.5, np.nan)
        weights = np.where(bridged, distances[::-1] / np.maximum(gap_s, 1), held)
        return _Bracket(np.where(bridged, nodes, nearest), weights, distances)

    def _blend(self, time: _Bracket, lat: _Bracket, lon: _Bracket, lats: Floats) -> Floats:
        """The arrays in here have the axes time, latitude, longitude and point."""
        times, rows, columns = np.broadcast_arrays(
            time.nodes[:, None, None], self._rows[lat.nodes][:, None], self._columns[lon.nodes]
        )
        corners: NDArray[Any] = self._gather(times.ravel(), rows.ravel(), columns.ravel()).reshape(times.shape)
        is_direction = self.quantity.endswith("_deg")
        if is_direction:
            corners = np.exp(1j * np.radians(corners))
        wet = np.isfinite(corners)
        distance_km = _KM_PER_DEGREE * np.hypot(lat.distances[:, None], lon.distances * np.cos(np.radians(lats)))
        usable = wet & (wet.all(axis=(1, 2), keepdims=True) | (distance_km <= COAST_REACH_KM))
        # The least weight lets a wet neighbour speak for a point that lies exactly on a dry node.
        weights = np.where(usable, np.maximum(lat.weights[:, None] * lon.weights, 1e-12), 0)
        with np.errstate(invalid="ignore"):
            in_space = (np.where(usable, corners, 0) * weights).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))
        values = (in_space * time.weights).sum(axis=0)
        return np.asarray(np.degrees(np.angle(values)) % 360 if is_direction else values)

    def _gather(self, times: Indices, rows: Indices, columns: Indices) -> Floats:
        values = np.empty(len(times))
        layers, places = self._layer_at[times], np.array([self._step_at[times], rows, columns])
        for layer in np.unique(layers):
            values[layers == layer] = _read(self._layers[layer], places[:, layers == layer])
        return values


def _read(layer: "Layer", places: Indices) -> Floats:
    """Reads the box around the places. A large box is halved, in time first, so memory does not grow with the file."""
    low, high = places.min(axis=1), places.max(axis=1) + 1
    if np.prod(high - low) <= _CELLS_PER_READ:
        box = layer.read(*(slice(start, stop) for start, stop in zip(low, high, strict=True)))
        return np.asarray(box[tuple(places - low[:, None])])
    axis = 0 if high[0] - low[0] > 1 else np.argmax(high - low)
    first = places[axis] < (low[axis] + high[axis]) // 2
    values = np.empty(places.shape[1])
    values[first], values[~first] = _read(layer, places[:, first]), _read(layer, places[:, ~first])
    return values


def _eastward(lons: Floats) -> tuple[Floats, Indices]:
    """The longitudes rising from the grid's western edge, with their columns. A global grid is closed into a ring."""
    east, columns = np.unique(lons % 360, return_index=True)
    gaps = np.diff(east, append=east[0] + 360)
    if len(east) > 2 and gaps.max() < 1.5 * np.median(gaps):
        return np.append(east, east[0] + 360), np.append(columns, columns[0])
    start = (gaps.argmax() + 1) % len(east)
    return np.concatenate([east[start:], east[:start] + 360]), np.roll(columns, -start)


def _bracket(axis: Floats, points: Floats) -> _Bracket:
    upper = np.clip(np.searchsorted(axis, points), 1, len(axis) - 1)
    nodes = np.array([upper - 1, upper])
    distances = np.abs(axis[nodes] - points)
    inside = (points > axis[0] - 1e-4) & (points < axis[-1] + 1e-4)  # axes are often stored in single precision
    return _Bracket(nodes, np.where(inside, distances[::-1] / distances.sum(axis=0), np.nan), distances)
