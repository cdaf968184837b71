"""One towing-tank test: its form factor, and its resistance at full scale (Marón 2018, 4.1)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import PchipInterpolator

from fairhull_core.arrays import Floats
from fairhull_core.hull.form import Hull
from fairhull_core.learned.model import froude_number
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.water import Water

PROHASKA_FROUDES = (0.1, 0.2)
PLAUSIBLE_FORM_FACTORS = (0.95, 1.8)


def prohaska_form_factor(froude: Floats, total_coefficient: Floats, friction_coefficient: Floats) -> float:
    """1 + k as the intercept of C_T/C_F against Fn⁴/C_F (Prohaska 1966); NaN without three speeds in its range."""
    slow = (froude.round(2) >= PROHASKA_FROUDES[0]) & (froude.round(2) <= PROHASKA_FROUDES[1])
    if len(np.unique(froude[slow].round(3))) < 3:
        return math.nan
    return float(
        np.polyfit((froude**4 / friction_coefficient)[slow], (total_coefficient / friction_coefficient)[slow], 1)[1]
    )


def alaez_form_factor(hull: Hull) -> float:
    """1 + k by Aláez Zazurca (1972); NaN where C_B B/L is above its limit of 0.11."""
    fullness = hull.volume_m3 / (hull.lwl_m**2 * hull.draught_m)
    return float(1 + 18.7 * fullness**2) if fullness < 0.11 else math.nan


@dataclass(frozen=True, kw_only=True)
class TankTest:
    """The runs of one bare model at one loading. `hull` is the ship, at full scale."""

    hull_name: str
    hull: Hull
    scale: float
    model_speed_m_s: Floats
    model_resistance_n: Floats
    water: Water  # of the tank
    given_form_factor: float = math.nan

    @cached_property
    def froude(self) -> Floats:
        return np.asarray(froude_number(self.hull, self.model_speed_m_s * math.sqrt(self.scale)))

    @cached_property
    def total_coefficient(self) -> Floats:
        """C_T of the model."""
        pressure = 0.5 * self.water.density_kg_m3 * self.model_speed_m_s**2
        return np.asarray(self.model_resistance_n / (pressure * self.hull.wetted_surface_m2 / self.scale**2))

    @cached_property
    def friction_coefficient(self) -> Floats:
        """C_F of the model."""
        return np.asarray(ittc_1957(self.model_speed_m_s * self.hull.lwl_m / self.scale / self.water.viscosity_m2_s))

    @cached_property
    def prohaska_form_factor(self) -> float:
        return prohaska_form_factor(self.froude, self.total_coefficient, self.friction_coefficient)

    @property
    def form_factor(self) -> float:
        """The tank's own if it gave one, else Prohaska's."""
        return self.prohaska_form_factor if math.isnan(self.given_form_factor) else self.given_form_factor

    @property
    def wave_coefficient(self) -> Floats:
        """C_W, which ITTC 1978 takes to be the same for model and ship."""
        return self.total_coefficient - self.form_factor * self.friction_coefficient

    @property
    def ship_speed_m_s(self) -> Floats:
        return self.model_speed_m_s * math.sqrt(self.scale)

    def ship_coefficient(self, sea: Water) -> Floats:
        """C_T of the smooth, bare ship by ITTC 1978."""
        friction = ittc_1957(self.ship_speed_m_s * self.hull.lwl_m / sea.viscosity_m2_s)
        return np.asarray(self.form_factor * friction + self.wave_coefficient)

    def why_unusable(self) -> str | None:
        low, high = PLAUSIBLE_FORM_FACTORS
        if math.isnan(self.form_factor):
            return "it has no form factor, and calculating one needs three speeds at Fn 0.1 to 0.2"
        if not low <= self.form_factor <= high:
            return f"its form factor of {self.form_factor:.2f} is outside {low} to {high}: check scale and units"
        if np.median(self.wave_coefficient / self.total_coefficient) < -0.05:
            return "its resistance is below the viscous part alone: check scale, units and form factor"
        return None

    def wave_curve(self) -> tuple[Floats, Floats]:
        """Fn and C_W at three times as many speeds, and on down to rest, where the waves must vanish."""
        froude, run = np.unique(self.froude.round(4), return_inverse=True)
        wave = np.bincount(run, self.wave_coefficient) / np.bincount(run)  # repeated runs are averaged
        froude, wave = np.append(0, froude), np.append(0, wave)
        dense = np.interp(np.arange(3 * len(froude) - 2) / 3, np.arange(len(froude)), froude)
        return dense, PchipInterpolator(froude, wave)(dense)
