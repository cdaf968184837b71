"""A ship's table of offsets, and what it tells the power model."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from pydantic import BaseModel, Field, ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet.mistakes import first_mistake
from fairhull.fleet.side_tables import read_table
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import open_sources
from fairhull_core.design.hydrostatics import HullSurface, Hydrostatics, hydrostatics
from fairhull_core.design.offsets import Offsets
from fairhull_core.hull import DRAUGHT_LIMITS

_POINT = ("x_m", "z_m", "half_breadth_m")
_WATERLINE = re.compile(r"z\s*=\s*(-?\d+(?:[.,]\d+)?)\s*m?", re.IGNORECASE)
_LABEL = re.compile(r"station|frame|(remark|note|comment)s?", re.IGNORECASE)
_MOST_POINTS, _MOST_STATIONS = 100_000, 1000


class OffsetsFile(NamedTuple):
    offsets: Offsets
    hull: HullSurface
    line_numbers: list[int]  # of each point


def read_offsets(path: Path, lpp_m: float | None = None) -> OffsetsFile:
    """Without `lpp_m` the foremost station is taken as the forward perpendicular."""
    points = _points(path)
    for name in _POINT:
        for line in points.filter(pl.col(name).is_null())["line"]:
            raise FairhullError(f"{path}, line {line}: {name} is empty")
    unlikely = (pl.col("half_breadth_m") < 0) | (pl.max_horizontal(pl.col(_POINT).abs()) > 600)
    for line in points.filter(unlikely)["line"]:
        raise FairhullError(f"{path}, line {line}: offsets must be in metres, and a half-breadth is never negative")
    if len(points) > _MOST_POINTS or points["x_m"].n_unique() > _MOST_STATIONS:
        raise FairhullError(f"{path} has more than {_MOST_POINTS:,} points or {_MOST_STATIONS:,} stations")

    x_m, z_m, half_breadth_m = (points[name].to_numpy() for name in _POINT)
    lpp_m = lpp_m or float(x_m.max(initial=0))
    offsets = Offsets(lpp_m, x_m, z_m, half_breadth_m)
    try:
        hull = offsets.surface()
    except ValueError as error:
        raise FairhullError(f"{path}: {error}") from None
    if not (abs(hull.x_m[0]) <= 0.2 * lpp_m and abs(hull.x_m[-1] - lpp_m) <= 0.2 * lpp_m):
        raise FairhullError(
            f"{path}: x_m runs from {hull.x_m[0]:g} to {hull.x_m[-1]:g}, but must be metres forward of the aft "
            f"perpendicular, from about 0 to {lpp_m:g}"
        )
    return OffsetsFile(offsets, hull, points["line"].to_list())


def offsets_csv(offsets: Offsets) -> str:
    """A point on each row, each station from the keel up. Five decimals hold the mark of an estimate."""
    order = np.lexsort((offsets.half_breadth_m, offsets.z_m, offsets.x_m))
    points = np.column_stack([offsets.x_m, offsets.z_m, offsets.half_breadth_m])[order].round(5) + 0.0
    rows = (",".join(np.format_float_positional(value, trim="-") for value in point) for point in points)
    return "\n".join([",".join(_POINT), *rows])


def _points(path: Path) -> pl.DataFrame:
    with open_sources(path) as sources:
        table = open_table(sources[0], _POINT)
        titles = [title for name, title in table.titles.items() if name != "x_m" and not name.startswith("#")]
    heights = {title: float(found[1].replace(",", ".")) for title in titles if (found := _WATERLINE.fullmatch(title))}
    if not heights:
        return read_table(path, _POINT)
    for title in titles:
        if title not in heights and not _LABEL.fullmatch(title):
            raise FairhullError(
                f"{path}: the title of the column {title!r} must be its height in metres, such as z=1.5"
            )
    return (
        read_table(path, ["x_m", *heights])
        .unpivot(index=["x_m", "line"], variable_name="z_m", value_name="half_breadth_m")
        .drop_nulls("half_breadth_m")
        .with_columns(pl.col("z_m").replace_strict(heights, return_dtype=pl.Float64))
    )


_TRIMS = (-0.005, 0.0, 0.005, 0.01, 0.02)  # by the stern, as shares of the length


class _Dimensions(BaseModel):
    lpp_m: float = Field(gt=0, le=1000)
    beam_m: float = Field(gt=0, le=1000)
    design_draught_m: float = Field(gt=0, le=1000)
    lwl_m: float | None = Field(None, gt=0, le=1000)


def keys_from_offsets(path: Path, entry: dict[str, Any]) -> dict[str, Any]:
    """Fleet-file keys: the hydrostatic table over draught and trim, waterline length, transom and any mark."""
    try:
        ship = _Dimensions.model_validate(entry)
    except ValidationError as error:
        raise FairhullError(first_mistake(error)) from None
    offsets, hull, _ = read_offsets(path, ship.lpp_m)
    if not 0.95 <= 2 * hull.y_m.max() / ship.beam_m <= 1.05:
        raise FairhullError(f"{path} is {2 * hull.y_m.max():.4g} m wide, but beam_m is {ship.beam_m:g}")
    try:
        design = hydrostatics(hull, ship.design_draught_m)
        rows = _loadings(hull, ship.design_draught_m)
    except ValueError as error:
        raise FairhullError(f"{path}: {error}") from None

    lwl_m = ship.lwl_m or design.lwl_m
    middle_m = design.lcb_m - design.lcb_percent_lwl / 100 * design.lwl_m
    columns: dict[str, Any] = {
        "draught_m": [row.draught_m for row in rows],
        "trim_m": [row.trim_m for row in rows],
        "volume_m3": [row.volume_m3 for row in rows],
        # The methods count the transom apart from friction.
        "wetted_surface_m2": [row.wetted_surface_m2 - row.transom_area_m2 for row in rows],
        "cwp": [min(row.waterplane_area_m2 / (lwl_m * ship.beam_m), 1) for row in rows],
        "cm": [min(row.cm, 1) for row in rows],
        "lcb_percent_lwl": np.clip([100 * (row.lcb_m - middle_m) / lwl_m for row in rows], -15, 15),
        "km_m": [row.km_m for row in rows],
    }
    # Rounded, so that another machine's last digit does not count as a change of the ship.
    return {
        "hydrostatics": {name: np.round(values, 4).tolist() for name, values in columns.items()},
        "lwl_m": round(lwl_m, 3),
        "transom_area_m2": round(design.transom_area_m2, 3),
    } | ({"offsets_estimated": True} if offsets.is_estimate else {})


def _loadings(hull: HullSurface, design_draught_m: float) -> list[Hydrostatics]:
    draughts = np.linspace(*DRAUGHT_LIMITS, 21).round(2) * design_draught_m
    return [
        hydrostatics(hull, float(draught), trim * hull.lpp_m)
        for draught in draughts[draughts <= hull.depth_m]
        for trim in _TRIMS
    ]
