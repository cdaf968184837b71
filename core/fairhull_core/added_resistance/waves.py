"""The sea that a reading implies, and the resistance it adds by each ship's wave method."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairhull_core.added_resistance import snnm, stawave
from fairhull_core.added_resistance.snnm import WaveTables
from fairhull_core.added_resistance.spectra import PERIOD_LIMITS_S, wind_sea_height_m, wind_sea_period_s
from fairhull_core.added_resistance.wind import Wind
from fairhull_core.arrays import Floats, Indices, Numbers, clamp, fold_angle_rad, smoothstep, take
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.particulars import Spectrum, WaveMethod
from fairhull_core.prediction import Conditions, PowerFlag

_NOTICEABLE_HEIGHT_M = 0.5  # lower waves add too little for a method's range to matter


@dataclass(frozen=True)
class Sea:
    """One entry per reading. NaN height: unknown. NaN angle: from all round."""

    height_m: Floats
    period_s: Floats
    angle_rad: Floats


def sea_state(conditions: Conditions, wind: Wind) -> tuple[Sea, Numbers]:
    """The waves as given, completed from the wind, and the flags that say so."""
    has_height, has_period = conditions.wave_height_m >= 0, conditions.wave_period_s > 0
    has_angle = ~np.isnan(conditions.wave_angle_rad)
    height = conditions.wave_height_m
    if not has_height.all():
        height = np.where(has_height, height, wind_sea_height_m(wind.speed_m_s))
    period: Numbers = np.where(has_period, conditions.wave_period_s, wind_sea_period_s(np.fmax(height, 0.0)))
    angle = fold_angle_rad(np.where(has_angle, conditions.wave_angle_rad, wind.angle_rad))
    missing, given_waves = np.isnan(height), conditions.wave_height_m > 0
    flags = (
        PowerFlag.WAVES_MISSING.value * missing
        | PowerFlag.WAVES_ESTIMATED.value * ~(has_height | missing)
        | PowerFlag.WAVE_PERIOD_ESTIMATED.value * (given_waves & ~has_period)
        | PowerFlag.WAVE_DIRECTION_ESTIMATED.value * (given_waves & ~has_angle)
    )
    return Sea(height, period, angle), flags


@dataclass(frozen=True, kw_only=True)
class WaveResponse:
    """How one ship answers waves."""

    method: WaveMethod
    spectrum: Spectrum
    spreading: bool
    ends: snnm.Seakeeping
    table: NDArray[np.float32]
    objections: tuple[str, ...]

    @property
    def is_tabulated(self) -> bool:
        return self.method == "snnm" and self.spreading

    @property
    def froude_range(self) -> tuple[float, float]:
        return stawave.STAWAVE_2_FROUDE_RANGE if self.method == "stawave_2" else snnm.FROUDE_RANGE

    def direct(self, hull: Hull, speed_m_s: Floats, sea: Sea, tabulated: Floats) -> Numbers:
        """R/(ρ Hs²) by a method other than the table's, which still answers where that method cannot.

        The STAWAVE methods are undefined beyond 45°, not zero, so SNNM takes over between 45° and 60°.
        """
        period = clamp(sea.period_s, *PERIOD_LIMITS_S)
        angle = np.nan_to_num(sea.angle_rad, nan=np.pi)
        if self.method == "snnm":
            own = snnm.long_crested(hull, self.ends, speed_m_s, period, angle, self.spectrum)
            return np.where(np.isnan(sea.angle_rad), tabulated, own)
        if self.method == "stawave_1":
            own = stawave.stawave_1(hull.beam_m, self.ends.entrance_m)
        else:
            own = stawave.stawave_2(hull, self.ends.kyy, speed_m_s, period, self.spectrum)
        return own + smoothstep(angle, stawave.WIDEST_ANGLE_RAD, np.pi / 3) * (tabulated - own)


class FleetWaves:
    """Wave resistance for the readings of many ships."""

    def __init__(self, responses: Sequence[WaveResponse]) -> None:
        self._responses = responses
        self._tables = WaveTables([response.table for response in responses])
        self._direct = np.array([not response.is_tabulated for response in responses])
        self._unsuited = np.array([bool(response.objections) for response in responses])
        self._lowest_froude, self._highest_froude = np.array([response.froude_range for response in responses]).T
        self._stawave_1 = np.array([response.method == "stawave_1" for response in responses])

    def resistance(self, hull: Hull, speed_m_s: Floats, sea: Sea, ship_index: Indices) -> tuple[Floats, Numbers]:
        """Resistance over water density, and whether the reading is outside its method's range."""
        height = np.fmax(sea.height_m, 0.0)
        if not height.any():
            return height, False
        per_height = self._tables.look_up(hull, speed_m_s, sea.period_s, sea.angle_rad, ship_index)
        for ship in np.unique(ship_index[self._direct[ship_index]]):
            rows = np.flatnonzero(ship_index == ship)
            direct = self._responses[ship].direct
            per_height[rows] = direct(take(hull, rows), speed_m_s[rows], take(sea, rows), per_height[rows])
        froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * hull.lpp_m)
        out_of_range = (
            self._unsuited[ship_index]
            | (froude < self._lowest_froude[ship_index])
            | (froude > self._highest_froude[ship_index])
            | (sea.period_s < PERIOD_LIMITS_S[0])
            | (sea.period_s > PERIOD_LIMITS_S[1])
            | (self._stawave_1[ship_index] & (height > stawave.stawave_1_highest_wave_m(hull.lpp_m)))
        )
        return per_height * height**2, out_of_range & (height > _NOTICEABLE_HEIGHT_M)
