"""Hydrostatics of the upright hull at a draught and trim. All are moulded: no shell plating, no appendages."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.hydrostatics.immersion import HeeledSections
from fairhull_core.hydrostatics.surface import HullSurface


@dataclass(frozen=True)
class Hydrostatics:
    """Form coefficients are on the waterline's length and breadth and the draught amidships."""

    draught_m: float
    trim_m: float  # positive by the stern
    volume_m3: float
    wetted_surface_m2: float  # with any immersed flat end
    waterplane_area_m2: float
    lwl_m: float
    bwl_m: float
    cb: float
    cp: float
    cm: float  # of the largest section
    cwp: float
    lcb_m: float  # forward of the aft perpendicular
    lcb_percent_lwl: float  # forward of the middle of the waterline
    lcf_m: float
    kb_m: float
    km_m: float
    kml_m: float  # the longitudinal metacentre
    transom_area_m2: float


def hydrostatics(hull: HullSurface, draught_m: float, trim_m: float = 0.0) -> Hydrostatics:
    level_m = hull.waterline_m(draught_m, trim_m)
    area, _, moment_up, breadth = HeeledSections(hull, 0).under(level_m)
    if not (draught_m > 0 and breadth.max() > 1e-6 and draught_m <= hull.depth_m):
        raise ValueError(f"a draught of {draught_m:g} m is outside the offsets, which reach {hull.depth_m:g} m")

    volume, waterplane = hull.along(area), hull.along(breadth)
    lcb, lcf = hull.along(area * hull.x_m) / volume, hull.along(breadth * hull.x_m) / waterplane
    kb = hull.along(moment_up) / volume
    aft, fore = _ends(hull.x_m, breadth)
    lwl, bwl, largest_section = fore - aft, float(breadth.max()), float(area.max())
    return Hydrostatics(
        draught_m=draught_m,
        trim_m=trim_m,
        volume_m3=volume,
        wetted_surface_m2=_shell_area_m2(hull, level_m) + float(area[0] + area[-1]),
        waterplane_area_m2=waterplane,
        lwl_m=lwl,
        bwl_m=bwl,
        cb=volume / (lwl * bwl * draught_m),
        cp=volume / (lwl * largest_section),
        cm=largest_section / (bwl * float(level_m[np.argmax(area)])),
        cwp=waterplane / (lwl * bwl),
        lcb_m=lcb,
        lcb_percent_lwl=100 * (lcb - (aft + fore) / 2) / lwl,
        lcf_m=lcf,
        kb_m=kb,
        km_m=kb + hull.along(breadth**3 / 12) / volume,
        kml_m=kb + hull.along(breadth * (hull.x_m - lcf) ** 2) / volume,
        transom_area_m2=float(area[0]),
    )


def _ends(x_m: Floats, breadth_m: Floats) -> tuple[float, float]:
    """Where the waterline closes: at the first dry section beyond each end."""
    wet = np.flatnonzero(breadth_m > 1e-5 * breadth_m.max())  # not rounding noise under a flat counter
    return float(x_m[max(wet[0] - 1, 0)]), float(x_m[min(wet[-1] + 1, len(x_m) - 1)])


def _shell_area_m2(hull: HullSurface, level_m: Floats) -> float:
    """Both sides, panel by panel. A panel with no breadth is outside the stem or stern, and is not shell."""
    points = np.stack(np.broadcast_arrays(hull.x_m[:, None], hull.y_m, hull.z_m), axis=-1)
    normal = np.cross(points[1:, 1:] - points[:-1, :-1], points[1:, :-1] - points[:-1, 1:])
    area = np.linalg.norm(normal, axis=-1) / 2

    depth = level_m[:, None] - hull.z_m
    depth = (depth[1:] + depth[:-1]) / 2
    lower, upper = depth[:, :-1], depth[:, 1:]
    wet_share = np.clip(lower / np.maximum(lower - upper, 1e-12), 0, 1)
    y = hull.y_m
    is_shell = y[1:, 1:] + y[1:, :-1] + y[:-1, 1:] + y[:-1, :-1] > 0
    return 2 * float(np.sum(area * wet_share * is_shell))
