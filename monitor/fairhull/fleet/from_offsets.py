"""What a table of offsets tells the power model."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from fairhull.errors import FairhullError
from fairhull.fleet.side_tables.mistakes import first_mistake
from fairhull.fleet.side_tables.offsets import read_offsets
from fairhull_core.design.hydrostatics import HullSurface, Hydrostatics, hydrostatics
from fairhull_core.hull import DRAUGHT_LIMITS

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
