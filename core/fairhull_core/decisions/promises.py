"""The speeds, draughts and weather for which a ship's power is stated."""

import math

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.constants import KNOT_M_S
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.prediction import Conditions

# The middle of Beaufort 4, and its probable waves in the open sea (WMO code table 1100). Both come from ahead.
BEAUFORT_4_WIND_M_S, BEAUFORT_4_WAVES_M = 6.7, 1.0
_BALLAST_BELOW, _USUAL_BALLAST = 0.8, 0.65  # of the design draught [judged]
_SLOWEST, _FASTEST = 0.6, 1.05  # of the service speed


def usual_draughts_m(record: ShipRecord) -> tuple[float, float]:
    """Laden and in ballast: the middle of those at which the ship has sailed, or else a usual one."""
    design_m, sailed_m = record.last["calibration_draught_m"], record.history["used_draught_m"]
    laden, ballast = sailed_m[sailed_m >= _BALLAST_BELOW * design_m], sailed_m[sailed_m < _BALLAST_BELOW * design_m]
    return _middle(laden, design_m), _middle(ballast, _USUAL_BALLAST * design_m)


def promise_points(record: ShipRecord) -> Floats:
    """Rows of: in ballast (0 or 1), in Beaufort 4 (0 or 1), draught in metres, and speed in whole knots."""
    service_kn = record.last["calibration_speed_kn"]
    speeds_kn = range(math.floor(_SLOWEST * service_kn), math.ceil(_FASTEST * service_kn) + 1)
    draughts_m = enumerate(usual_draughts_m(record))
    return np.array([(ballast, windy, m, kn) for ballast, m in draughts_m for windy in (0, 1) for kn in speeds_kn])


def sister_points(record: ShipRecord) -> Floats:
    """The same rows, in calm water, at whole knots and half metres, so that sisters have some in common.

    They are the ship's design point and those nearest to her days at sea.
    """
    knots = np.r_[record.history["used_speed_kn"], record.last["calibration_speed_kn"]]
    metres = np.r_[record.history["used_draught_m"], record.last["calibration_draught_m"]]
    cells = np.unique((np.round(2 * metres) / 2 + 1j * np.round(knots))[np.isfinite(metres + knots)])
    return np.column_stack([np.zeros((len(cells), 2)), cells.real, cells.imag])


def conditions_at(points: Floats) -> Conditions:
    """On an even keel, in deep water of 15 °C."""
    _, windy, draught_m, speed_kn = points.T
    return Conditions(
        stw_m_s=speed_kn * KNOT_M_S,
        draught_fore_m=draught_m,
        draught_aft_m=draught_m,
        true_wind_speed_m_s=windy * BEAUFORT_4_WIND_M_S,
        true_wind_angle_rad=0.0,
        wave_height_m=windy * BEAUFORT_4_WAVES_M,
        wave_angle_rad=0.0,
    )


def _middle(draughts_m: Floats, default_m: float) -> float:
    """A draught that the ship really had, which the mean of two loadings may not be."""
    return round(float(np.sort(draughts_m)[len(draughts_m) // 2]) if len(draughts_m) else default_m, 1)
