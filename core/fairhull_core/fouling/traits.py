"""What the estimator needs to know of each ship, and how the model's power answers to speed and to friction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.added_resistance.wind import PROFILE_EXPONENT, REFERENCE_HEIGHT_M
from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling import priors
from fairhull_core.fouling.advice import ROUGHNESS_GRID_M
from fairhull_core.fouling.groups import ln_ratio, ratio
from fairhull_core.particulars import Particulars
from fairhull_core.prediction import Conditions, Power
from fairhull_core.resistance.friction import granville
from fairhull_core.ship_model import ShipModel
from fairhull_core.water import sea_water

SPEED_STEP = 0.98
FRICTION_STEP = 3e-4  # some 15 % in power: the middle of the range that matters


class Sensitivity(NamedTuple):
    power: Power
    speed_exponent: Floats  # d ln(power) / d ln(speed through water)
    excess_per_friction: Floats  # relative rise in power per unit of added friction coefficient


def sensitivity(fleet: FleetModel, conditions: Conditions, ship_index: Indices) -> Sensitivity:
    """Of the clean hull, by finite differences. NaN for a ship at rest."""
    # One call for the three cases, since a live ship has few rows and a call has a fixed cost.
    speed_share, friction = np.array([[1.0, SPEED_STEP, 1.0], [0.0, 0.0, FRICTION_STEP]])[:, :, None]
    cases = replace(conditions, stw_m_s=speed_share * conditions.stw_m_s, added_friction_coefficient=friction)
    powers = fleet.predict(cases, ship_index)
    power_w, slower_w, rougher_w = powers.shaft_power_w
    exponent = np.clip(ln_ratio(slower_w, power_w) / np.log(SPEED_STEP), 1.0, 8.0)
    power = Power(**{name: values[0] for name, values in vars(powers).items()})
    return Sensitivity(power, exponent, (ratio(rougher_w, power_w) - 1) / FRICTION_STEP)


@dataclass(frozen=True)
class ShipTraits:
    """By ship, at service speed and design draught in calm water."""

    fleet: FleetModel
    fleet_index: Indices
    particulars: list[Particulars]
    service_speed_m_s: Floats
    design_draught_m: Floats
    beam_m: Floats
    fixed_pitch: Bools
    wind_aloft: Floats  # at the anemometer, over that at 10 m
    speed_exponent: Floats
    excess_per_friction: Floats
    grid_friction: Floats  # over a new coating, at ROUGHNESS_GRID_M
    co2_per_fuel: Floats

    @classmethod
    def of(cls, models: Sequence[ShipModel], fleet: FleetModel, fleet_index: Indices) -> Self:
        """`fleet_index` is the place of each of the `models` in `fleet`."""
        speed_m_s, draught_m, beam_m, length_m = (
            np.array([getattr(model.particulars, name) for model in models], dtype=float)
            for name in ("service_speed_m_s", "design_draught_m", "beam_m", "lwl_m")
        )
        mast_m = [model.particulars.anemometer_height_m or REFERENCE_HEIGHT_M for model in models]
        reynolds = speed_m_s * length_m / sea_water().viscosity_m2_s
        friction = granville(ROUGHNESS_GRID_M, length_m[:, None], reynolds[:, None])
        response = sensitivity(fleet, Conditions(stw_m_s=speed_m_s), fleet_index)
        return cls(
            fleet=fleet,
            fleet_index=fleet_index,
            particulars=[model.particulars for model in models],
            service_speed_m_s=speed_m_s,
            design_draught_m=draught_m,
            beam_m=beam_m,
            fixed_pitch=np.array([not model.particulars.controllable_pitch for model in models], dtype=bool),
            wind_aloft=(np.array(mast_m, dtype=float) / REFERENCE_HEIGHT_M) ** PROFILE_EXPONENT,
            speed_exponent=response.speed_exponent,
            excess_per_friction=response.excess_per_friction,
            grid_friction=friction - friction[:, :1],
            co2_per_fuel=np.array([model.engine.co2_per_fuel for model in models], dtype=float),
        )

    def trial_sd(self, ship: Indices, speed_m_s: Floats, draught_m: Floats) -> Floats:
        """How much less sure the trial curves are here than where they were measured; NaN without curves.

        `ship` is sorted. A yard tries a ship at one draught, most often in ballast, and computes the other curves.
        """
        sd = np.full(len(ship), np.nan)
        for number, particulars in enumerate(self.particulars):
            if curves := particulars.trial_curves:
                rows = slice(*np.searchsorted(ship, [number, number + 1]))
                draughts_m = np.array([curve.draught_m for curve in curves])
                away = np.abs(draught_m[rows, None] - draughts_m) / particulars.design_draught_m
                slowest, fastest = np.array([(c.speed_m_s[0], c.speed_m_s[-1]) for c in curves])[away.argmin(axis=1)].T
                beyond = ln_ratio(speed_m_s[rows], np.clip(speed_m_s[rows], slowest, fastest))
                sd[rows] = np.sqrt(
                    (priors.TRIAL_SD_FROM_TRIED * away[:, draughts_m.argmin()]) ** 2
                    + (priors.TRIAL_SD_FROM_NEAREST * away.min(axis=1)) ** 2
                    + (priors.TRIAL_SD_BEYOND_SPEEDS * beyond) ** 2
                )
        return sd
