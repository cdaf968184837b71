"""What goes into a prediction and what comes out."""

import enum
from dataclasses import dataclass
from math import nan

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats, Numbers


class PowerFlag(enum.IntFlag):
    """What a prediction had to assume, and where it left a method's range. Uses bits 0 to 15 only."""

    DRAUGHT_ASSUMED = 1 << 0  # design draught, or even keel where only one end is known
    WIND_MISSING = 1 << 1  # still air
    WAVES_ESTIMATED = 1 << 2  # height from the wind
    WAVES_MISSING = 1 << 3  # flat sea
    WAVE_PERIOD_ESTIMATED = 1 << 4  # height known, period from the height
    WAVE_DIRECTION_ESTIMATED = 1 << 5  # height known, direction from the wind or else the mean of all directions
    WATER_TEMP_ASSUMED = 1 << 6  # 15 °C
    DEPTH_MISSING = 1 << 7  # deep water
    SHALLOW_WATER = 1 << 8  # shallower than ISO 19030 accepts; the power allows for it
    SPEED_OUT_OF_RANGE = 1 << 9  # outside the speeds of a calm-water method or of the trial curves
    DRAUGHT_OUT_OF_RANGE = 1 << 10  # draught or trim far from any usual loading
    HULL_OUT_OF_RANGE = 1 << 11  # a calm-water method in use was not made for this hull
    WAVES_OUT_OF_RANGE = 1 << 12  # hull, speed or sea outside the wave method's range
    DEPTH_OUT_OF_RANGE = 1 << 13  # too shallow for the shallow-water correction


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """How ships are sailing: numbers or arrays that broadcast together. NaN, or an impossible value, is unknown.

    Angles are where wind or waves come from, measured from the bow (0 is ahead), and may have any value.
    """

    stw_m_s: Numbers = nan
    sog_m_s: Numbers = nan  # for the wind only; speed through water stands in for it
    drift_angle_rad: Numbers = nan  # course over ground less heading; for the wind only
    draught_fore_m: Numbers = nan
    draught_aft_m: Numbers = nan
    anemometer_speed_m_s: Numbers = nan  # relative wind at the anemometer's height; wins over the true wind
    anemometer_angle_rad: Numbers = nan
    true_wind_speed_m_s: Numbers = nan  # at 10 m
    true_wind_angle_rad: Numbers = nan
    wave_height_m: Numbers = nan  # significant
    wave_period_s: Numbers = nan  # mean period T1
    wave_angle_rad: Numbers = nan
    water_temp_c: Numbers = nan
    water_depth_m: Numbers = nan  # from the surface, not from the keel
    added_friction_coefficient: Numbers = 0.0  # ΔC_F on top of the clean hull


# No sea or ship lies beyond these. Such a value is a sensor's code or fault, and counts as unknown.
_ANY_ANGLE = (-1e9, 1e9)
_CREDIBLE = {
    "stw_m_s": (-50, 50), "sog_m_s": (0, 50), "drift_angle_rad": _ANY_ANGLE,
    "draught_fore_m": (0, 50), "draught_aft_m": (0, 50),
    "anemometer_speed_m_s": (0, 100), "anemometer_angle_rad": _ANY_ANGLE,
    "true_wind_speed_m_s": (0, 100), "true_wind_angle_rad": _ANY_ANGLE,
    "wave_height_m": (0, 30), "wave_period_s": (0, 60), "wave_angle_rad": _ANY_ANGLE,
    "water_temp_c": (-3, 40), "water_depth_m": (0, 12_000), "added_friction_coefficient": (-1, 1),
}  # fmt: skip
_LOWEST, _HIGHEST = np.array(list(_CREDIBLE.values())).T[:, :, None]


def credible_columns(conditions: Conditions, least_shape: tuple[int, ...]) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The shape that the conditions broadcast to, and each as a flat array with NaN for what cannot be true."""
    given = [np.asarray(getattr(conditions, name), dtype=np.float64) for name in _CREDIBLE]
    shape = np.broadcast_shapes((1,), least_shape, *(column.shape for column in given))
    columns = np.empty((len(given), *shape))
    for place, column in enumerate(given):
        columns[place] = column
    columns = columns.reshape(len(given), -1)
    columns[(columns < _LOWEST) | (columns > _HIGHEST)] = np.nan
    return shape, dict(zip(_CREDIBLE, columns, strict=True))


@dataclass(frozen=True, kw_only=True)
class Power:
    """A prediction, one entry per reading. The three parts of the power add up to `shaft_power_w`.

    The wind part is the change from adding wind to calm water, and the wave part the change from adding waves to
    both. Total resistance is the sum of its four parts.
    """

    shaft_power_w: Floats  # all shafts
    calm_power_w: Floats  # with shallow water and added friction
    wind_power_w: Floats
    wave_power_w: Floats
    calm_resistance_n: Floats  # deep water and still air, with added friction
    wind_resistance_n: Floats
    wave_resistance_n: Floats
    shallow_resistance_n: Floats
    shaft_rpm: Floats  # NaN for controllable pitch
    shaft_torque_nm: Floats  # all shafts; NaN for controllable pitch
    true_wind_speed_m_s: Floats  # at 10 m; NaN if unknown
    true_wind_angle_rad: Floats  # 0 to 2π; NaN if unknown
    wave_height_m: Floats  # given or estimated; NaN if neither
    flags: NDArray[np.int32]
