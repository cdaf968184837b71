"""Weather readings along the ships' tracks, from gridded files."""

import tempfile
from collections import defaultdict
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from fairhull.apart import RaisedError, StoppedError
from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.weather.interpolation import TIME_REACH_S, Series
from fairhull.feeds.weather.tracks import SLOT, Passages
from fairhull.intake.rows import admit
from fairhull.messages import Stream
from fairhull.tabular.isolated import hdf5_names_other_files
from fairhull.tabular.source import Source, open_sources
from fairhull_core import KNOT_M_S
from fairhull_core.arrays import Floats

if TYPE_CHECKING:
    from fairhull.feeds.weather.layers import Layer

_SUBJECTS = {"wind": "wind", "wave": "waves", "current": "current", "water": "sea temperature"}
# By subject: the quantities that a position should then get, and the fields of each.
_QUANTITIES: dict[str, dict[str, tuple[str, ...]]] = {
    "wind": {"wind": ("wind_speed_ms", "wind_from_deg")},
    "wave": {
        "wave height": ("wave_height_m",),
        "wave period": ("wave_period_s",),
        "wave direction": ("wave_from_deg",),
    },
    "current": {"current": ("current_speed_kn", "current_to_deg")},
    "water": {"sea temperature": ("water_temp_c",)},
}
_NEEDS_EXTRA = "weather files need {}. Install the extra: pip install 'fairhull[weather]'"
_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n")


def is_grid(path: Path, name: str | None = None) -> bool:
    """Whether the file is NetCDF or GRIB, or an archive with such a file, whatever its name."""
    if not path.is_file():  # looking into a pipe would use it up
        return False
    with open_sources(path, name=name) as sources:
        return any(map(holds_grid, sources))


def holds_grid(source: Source) -> bool:
    return source.start.startswith(_NETCDF) or _is_grib(source)


def check_is_whole(grid: Source) -> None:
    """NetCDF-4 is HDF5, whose values may lie in any other file of the machine. An upload must not lead there."""
    if grid.start.startswith(_NETCDF[-1]):
        try:
            with grid.on_disk() as path:
                if hdf5_names_other_files(path, grid.file_bytes):
                    raise grid.unreadable("takes its values from other files", "Save it as one whole file")
        except StoppedError as error:
            raise grid.too_large(str(error)) from None
        except RaisedError as error:
            if not find_spec("h5py"):
                raise FairhullError(_NEEDS_EXTRA.format("h5py")) from None
            raise grid.unreadable(f"is damaged or cut short ({error})") from None


def open_grids(paths: Iterable[Path], names: Mapping[Path, str] = {}) -> "Grids":
    """Where files overlap, the one named first counts; of two runs of one forecast, the newer."""
    # Windows cannot delete a file that a library still has open.
    scratch = tempfile.TemporaryDirectory(prefix="fairhull-weather-", ignore_cleanup_errors=True)
    try:
        layers = [layer for path in paths for layer in _layers_in(path, names.get(path, str(path)), Path(scratch.name))]
    except ImportError as error:
        raise FairhullError(_NEEDS_EXTRA.format(error.name or "more packages")) from None
    return Grids(layers, scratch)


class Grids:
    def __init__(self, layers: list["Layer"], scratch: "tempfile.TemporaryDirectory[str]") -> None:
        alike = defaultdict(list)
        for layer in layers:
            alike[layer.variable, layer.lats.tobytes(), layer.lons.tobytes()].append(layer)
        self._series = [Series(group) for group in alike.values()]
        self._scratch = scratch  # the unpacked files last as long as this object
        self._passages = Passages()
        self._last_served: dict[str, datetime] = {}
        self._unwarned = {name: fields for one in self._series for name, fields in _QUANTITIES[one.subject].items()}
        self.files = list(dict.fromkeys(layer.file for layer in layers))

    @property
    def reach(self) -> tuple[datetime, datetime]:
        """The times between which a position may get weather."""
        times_s = np.concatenate([series.times_s for series in self._series])
        return _time(times_s.min() - TIME_REACH_S), _time(times_s.max() + TIME_REACH_S)

    @property
    def description(self) -> str:
        subjects: dict[str, list[str]] = defaultdict(list)
        for series in self._series:
            first, last = (f"{_time(time_s):%Y-%m-%d %H:%M}" for time_s in series.times_s[[0, -1]])
            subjects[f"from {first} to {last} UTC, {series.area}"].append(_SUBJECTS[series.subject])
        return "; ".join(f"{', '.join(dict.fromkeys(names))} {extent}" for extent, names in subjects.items())

    def along(self, readings: pl.DataFrame) -> Batch:
        """A weather reading at each ship's first position in every ten minutes of the clock, and along its passages."""
        fixes = self._first_fixes(readings)
        places = pl.concat([fixes, self._passages.between_reports(readings).cast(fixes.schema)])
        weather = self.at(places)
        covered = weather.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        rows = places.hstack(weather).filter(covered).with_columns(line=0)
        batch = admit(rows, stream=Stream.WEATHER, source=self.files[0], ships=set(rows["ship"]))
        batch.warnings += self._gaps(fixes, weather.head(len(fixes)))
        return batch

    def _gaps(self, fixes: pl.DataFrame, weather: pl.DataFrame) -> list[str]:
        """Says once for each quantity where it is first missing, even if another quantity is there."""
        by_row = defaultdict(list)
        for name, fields in list(self._unwarned.items()):
            lacking = weather.select(pl.any_horizontal(pl.col(fields).is_null())).to_series().arg_true()
            if len(lacking):
                by_row[lacking[0]].append(name)
                del self._unwarned[name]
        return [
            f"the weather files give no {' or '.join(names)} for some positions. The first is for ship {ship} at "
            f"{lat:.2f}, {lon:.2f} on {time:%Y-%m-%d %H:%M}. The files contain {self.description}"
            for row, names in sorted(by_row.items())
            for ship, time, lat, lon in [fixes.row(row)]
        ]

    def at(self, points: pl.DataFrame) -> pl.DataFrame:
        """The weather fields for each row's `time`, `lat` and `lon`; null where the files do not tell."""
        place = (points["time"].dt.epoch("us").to_numpy() / 1e6, points["lat"].to_numpy(), points["lon"].to_numpy())
        found: dict[str, Floats] = defaultdict(lambda: np.full(len(points), np.nan))
        for series in self._series:
            values = found[series.quantity]
            wanted = np.isnan(values)
            values[wanted] = series.at(*(coordinate[wanted] for coordinate in place))
        wind_ms, wind_from_deg = _polar(-found["wind_east_ms"], -found["wind_north_ms"])
        current_ms, current_to_deg = _polar(found["current_east_ms"], found["current_north_ms"])
        fields = {
            "wind_speed_ms": np.where(np.isnan(wind_ms), found["wind_speed_ms"], wind_ms),
            "wind_from_deg": np.where(np.isnan(wind_ms), found["wind_from_deg"], wind_from_deg),
            "current_speed_kn": np.where(np.isnan(current_ms), found["current_speed_ms"], current_ms) / KNOT_M_S,
            "current_to_deg": np.where(np.isnan(current_ms), found["current_to_deg"], current_to_deg),
        } | {name: found[name] for name in ("wave_height_m", "wave_period_s", "wave_from_deg", "water_temp_c")}
        # Rounded, so that a repeat is an exact repeat whichever way the sums were vectorised.
        return pl.DataFrame({name: values.round(4) for name, values in fields.items()}, nan_to_null=True)

    def _first_fixes(self, readings: pl.DataFrame) -> pl.DataFrame:
        """A slot that the last batch began is not served again, so the size of batches makes no difference."""
        time, slot = pl.col("time"), pl.col("time").dt.truncate(SLOT)
        if "stream" in readings.columns:
            readings = readings.filter(pl.col("stream") != Stream.WEATHER.value)
        fixes = readings.select("ship", "time", "lat", "lon").drop_nulls().sort("ship", "time", "lat", "lon")
        served = pl.col("ship").replace_strict(self._last_served, default=None, return_dtype=fixes.schema["time"])
        fixes = fixes.filter(slot.is_first_distinct().over("ship"))
        if self._last_served:
            fixes = fixes.filter(~((slot == served.dt.truncate(SLOT)) & (time > served)).fill_null(False))
        self._last_served |= dict(fixes.group_by("ship").agg(time.max()).iter_rows())
        return fixes


def _time(unix_s: float) -> datetime:
    return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=float(unix_s))  # on Windows too before 1970


def _polar(east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """A vector's length, and the compass direction in which it points."""
    return np.hypot(east, north), np.degrees(np.arctan2(east, north)) % 360


def _is_grib(source: Source) -> bool:
    """A bulletin's heading may stand before the mark. The edition follows it, which tells it from the mere word."""
    mark = source.start.find(b"GRIB", 0, 100)
    return mark >= 0 and source.start[mark + 7 : mark + 8] in (b"\x01", b"\x02")


def _layers_in(path: Path, name: str, scratch: Path) -> list["Layer"]:
    from fairhull.feeds.weather.layers import find_layers  # needs the extra

    with open_sources(path, name=name) as sources:
        grids = [source for source in sources if holds_grid(source)]
        if not grids:
            raise FairhullError(f"{name} is neither NetCDF nor GRIB. To read a table of weather, use `fairhull replay`")
        layers = []
        for source in grids:
            on_disk = _copy(source, scratch) if source.is_packed or source.path != path else path
            layers += find_layers(on_disk, source.name, is_grib=_is_grib(source))
    if not layers:
        raise FairhullError(f"{name} has no known variable for wind at 10 m, waves, surface current or sea temperature")
    return layers


def _copy(source: Source, folder: Path) -> Path:
    """The libraries read from a path only."""
    with tempfile.NamedTemporaryFile(dir=folder, delete=False) as copy:
        copy.writelines(source.blocks())
    return Path(copy.name)
