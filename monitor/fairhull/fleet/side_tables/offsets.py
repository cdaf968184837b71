"""Tables of offsets: a point on each row, or a station on each row with a column for each waterline."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from fairhull.errors import FairhullError
from fairhull.fleet.side_tables.numeric import read_table
from fairhull.tabular.opening import open_table
from fairhull.tabular.source import open_sources
from fairhull_core.design.hydrostatics import HullSurface
from fairhull_core.design.offsets import Offsets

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
