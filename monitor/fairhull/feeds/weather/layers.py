"""Finds the weather in NetCDF and GRIB files, and brings their layouts to one form: time, latitude, longitude."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fairhull import system
from fairhull.errors import FairhullError
from fairhull.feeds.weather.products import VARIABLES, Variable, holds
from fairhull.tabular import limits
from fairhull.tabular.table import key
from fairhull.tabular.units import conversion

_FILL = 9999  # GRIB's missing value, which converted files often keep without declaring it
_WIND_HEIGHT_M = 10
_DEEPEST_SURFACE_M = 15
_FREQUENCY_UNITS = dict.fromkeys(("s_1", "1_s", "hz"), (1, 0))
_UPPER_AIR = {"isobaricInhPa", "isobaricInPa", "isobaric", "pressure_level", "level", "plev", "hybrid", "sigma"}
_GRIB_SURFACES = ("surface", "meanSea", "oceanSurface", "heightAboveGround", "depthBelowSea")


@dataclass(frozen=True, eq=False)
class Layer:
    """One variable of one file, read only where and when it is asked for."""

    file: str
    variable: Variable
    times_s: NDArray[np.int64]
    run_s: int
    """When the forecast was made; 0 for an analysis."""
    lats: NDArray[np.float64]
    lons: NDArray[np.float64]
    values: xr.Variable
    dimensions: tuple[str | None, str, str]
    factor: float
    offset: float

    def read(self, times: slice, lats: slice, lons: slice) -> NDArray[np.float64]:
        """A box of values in the quantity's unit; NaN where there is land, ice or no data."""
        box = {name: part for name, part in zip(self.dimensions, (times, lats, lons), strict=True) if name}
        try:
            part = self.values.isel(box).load()
        except Exception as error:  # the C libraries report damage in many ways
            raise FairhullError(f"{self.file} is damaged: {error}") from None
        if "expver" in part.dims:  # ERA5's final and preliminary data: each is NaN where the other is not
            values = np.fmax.reduce(part.transpose("expver", *box).to_numpy())
        else:
            values = part.transpose(*box).to_numpy()
        values = values.astype(np.float64).reshape(-1, *values.shape[-2:])
        values = np.where(np.abs(values) < _FILL, values, np.nan)
        if self.variable.is_frequency:
            values = 1 / np.where(values > 0, values, np.nan)
        return np.asarray(values * self.factor + self.offset)


def find_layers(path: Path, name: str, *, is_grib: bool) -> list[Layer]:
    """The file's layers, the better variable for a quantity first. Of each quantity only one is kept."""
    arrays = [array for dataset in _open(path, name, is_grib) for array in dataset.data_vars.values()]
    layers: list[Layer] = []
    for variable in VARIABLES:
        if any(layer.variable.quantity == variable.quantity for layer in layers):
            continue
        named = [array for array in arrays if holds(variable, str(array.name), *_descriptions(array))]
        named.sort(key=lambda array: array.name not in variable.short_names)  # `u10` before `u100`
        surfaces = [surface for array in named if (surface := _at_surface(array, variable)) is not None]
        layers += [
            layer
            for surface in surfaces
            if surface.name == surfaces[0].name
            for layer in _layers(surface, variable, name)
        ]
    return layers


def _descriptions(array: xr.DataArray) -> tuple[str, str]:
    return str(array.attrs.get("standard_name", "")), str(array.attrs.get("long_name", ""))


def _open(path: Path, name: str, is_grib: bool) -> list[xr.Dataset]:
    path = system.plain_name(path.absolute())
    try:
        with warnings.catch_warnings(action="ignore"):  # about variables that we do not read
            _check_pieces(path, name, is_grib)
            if not is_grib:
                return [_open_netcdf(path)]
            import cfgrib

            # Without an empty index path it writes index files beside the data.
            return list(
                cfgrib.open_datasets(str(path), cache=False, backend_kwargs={"indexpath": "", "errors": "raise"})
            )
    except (ImportError, FairhullError):
        raise
    except Exception as error:  # the C libraries report damage in many ways
        raise FairhullError(f"{name} is damaged or cut short: {error}") from None


def _check_pieces(path: Path, name: str, is_grib: bool) -> None:
    """A grid is read in small boxes, but the libraries unpack a whole axis, field or chunk to give one."""
    for piece_bytes in _grib_pieces(path) if is_grib else _netcdf_pieces(path):
        if piece_bytes > limits.MAX_GRID_PIECE_BYTES:
            raise FairhullError(f"{name} has an axis, field or chunk of over {limits.MAX_GRID_PIECE_BYTES:,} bytes")
        if excess := limits.excess(piece_bytes, 0, path.stat().st_size):
            raise FairhullError(f"{name} has an axis, field or chunk that {excess}")


def _grib_pieces(path: Path) -> Iterator[int]:
    import eccodes

    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file, headers_only=True)) is not None:
            try:
                points = eccodes.codes_get(message, "numberOfDataPoints")
            finally:
                eccodes.codes_release(message)
            yield 8 * points


def _netcdf_pieces(path: Path) -> Iterator[int]:
    import netCDF4

    with netCDF4.Dataset(path) as dataset:
        for name, variable in dataset.variables.items():
            is_axis = (
                variable.ndim < 2 or " since " in str(getattr(variable, "units", "")) or name in dataset.dimensions
            )
            chunk = variable.chunking()
            yield 8 * math.prod(variable.shape) if is_axis else 0
            yield getattr(variable.dtype, "itemsize", 16) * math.prod(chunk) if isinstance(chunk, list) else 0


def _open_netcdf(path: Path) -> xr.Dataset:
    """Without variables whose times are no dates, such as HYCOM's `tau` in "hours since analysis"."""
    with path.open("rb") as file:  # the C library reads the lost end of a classic file as zeros
        engine = "scipy" if file.read(4) in (b"CDF\x01", b"CDF\x02") else "netcdf4"
    with xr.open_dataset(path, engine=engine, decode_times=False, decode_timedelta=False) as raw:
        undated = [str(name) for name, variable in raw.variables.items() if not _can_be_decoded(variable)]
    return xr.open_dataset(path, engine=engine, cache=False, decode_timedelta=False, drop_variables=undated)


def _can_be_decoded(variable: xr.Variable) -> bool:
    try:
        xr.coders.CFDatetimeCoder().decode(variable)
    except (ValueError, OverflowError):
        return False
    return True


def _at_surface(array: xr.DataArray, variable: Variable) -> xr.DataArray | None:
    """The wind at 10 m, or the water nearest the surface; None if the array has no such level."""
    if _UPPER_AIR.intersection(array.dims) or array.attrs.get("GRIB_typeOfLevel", "surface") not in _GRIB_SURFACES:
        return None
    heights = [str(name) for name in array.coords if str(name).startswith("height")]
    heights = [name for name in heights if name in array.dims] or heights[:1] * (len(heights) == 1)
    for name in heights if variable.quantity.startswith("wind") else ():
        (levels,) = np.nonzero(np.isclose(np.atleast_1d(array[name]), _WIND_HEIGHT_M))
        if not len(levels):
            return None
        array = array.isel({name: levels[0]}, missing_dims="ignore")
    for name in [str(name) for name in array.coords if str(name).lower().startswith("depth")]:
        depths = np.abs(np.atleast_1d(array[name]))
        if depths.min() > _DEEPEST_SURFACE_M or (variable.subject == "wind" and array.name in ("u", "v")):
            return None
        array = array.isel({name: depths.argmin()}, missing_dims="ignore")
    return array


def _layers(array: xr.DataArray, variable: Variable, file: str) -> Iterator[Layer]:
    lat, lon = _axis(array, file, "latitude", "lat"), _axis(array, file, "longitude", "lon")
    valid = _valid_time(array, file)
    if valid.ndim == 2:  # several runs of a forecast, each with its steps
        for run in range(valid.shape[0]):
            yield from _layers(array.isel({valid.dims[0]: run}), variable, file)
        return
    dimensions = (str(valid.dims[0]) if valid.ndim else None, str(lat.dims[0]), str(lon.dims[0]))
    for name in set(array.dims).difference(dimensions, ["expver"]):
        if array.sizes[name] > 1:
            raise FairhullError(
                f"{file}: {array.name} has {array.sizes[name]} values along {name!r}. Select one of them"
            )
        array = array.isel({name: 0})
    is_forecast = valid.name == "valid_time" and "time" in array.coords and array["time"].ndim == 0
    factor, offset = _unit(array, variable, file)
    yield Layer(
        file=file,
        variable=variable,
        times_s=_seconds(valid),
        run_s=int(_seconds(array["time"])[0]) if is_forecast else 0,
        lats=lat.to_numpy().astype(np.float64),
        lons=lon.to_numpy().astype(np.float64),
        values=array.variable,
        dimensions=dimensions,
        factor=factor * variable.factor,
        offset=offset + variable.offset,
    )


def _axis(array: xr.DataArray, file: str, *names: str) -> xr.DataArray:
    for name, axis in array.coords.items():
        is_it = str(name).lower() in names or axis.attrs.get("standard_name") in names
        if is_it and axis.dims == (name,) and len(np.unique(axis)) > 1 and np.isfinite(axis).all():
            return array[str(name)]
    raise FairhullError(f"{file}: {array.name} has no {names[0]} axis. Only regular grids of 2 x 2 or more are read")


def _valid_time(array: xr.DataArray, file: str) -> xr.DataArray:
    """In a forecast, `time` is when the model was run."""
    dated = [name for name, axis in array.coords.items() if axis.dtype.kind == "M" and not np.isnat(axis).any()]
    for name in ("valid_time", *(name for name in dated if name in array.dims), "time"):
        if name in dated and array[name].size:
            return array[name]
    raise FairhullError(f"{file}: {array.name} has no dates in the standard calendar")


def _seconds(times: xr.DataArray) -> NDArray[np.int64]:
    half = np.timedelta64(500, "ms")  # times stored as fractions of a day are a little off
    return np.atleast_1d((times.to_numpy() + half).astype("datetime64[s]").astype(np.int64))


def _unit(array: xr.DataArray, variable: Variable, file: str) -> tuple[float, float]:
    unit: Any = array.attrs.get("units")
    if not unit and variable.quantity != "water_temp_c":
        return 1, 0
    try:
        if variable.is_frequency:
            return _FREQUENCY_UNITS[key(str(unit))]
        return conversion(variable.quantity, str(unit))
    except (KeyError, ValueError):
        raise FairhullError(
            f"{file}: {array.name} has the unit {unit!r}, which Fairhull does not know for it"
        ) from None
