"""How the model's power answers to speed and to added friction, by finite differences."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats, Indices
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling.groups import log_ratio, ratio
from fairhull_core.prediction import Conditions

SPEED_STEP = 0.98
FRICTION_STEP = 3e-4  # some 15 % in power: the middle of the range that matters


class Sensitivity(NamedTuple):
    speed_exponent: Floats  # d ln(power) / d ln(speed through water)
    excess_per_friction: Floats  # relative rise in power per unit of added friction coefficient


def sensitivity(fleet: FleetModel, conditions: Conditions, ship_index: Indices) -> Sensitivity:
    """NaN for a ship at rest."""
    slower = replace(conditions, stw_m_s=SPEED_STEP * np.asarray(conditions.stw_m_s))
    rougher = replace(conditions, added_friction_coefficient=FRICTION_STEP)
    power_w, slower_w, rougher_w = (
        fleet.predict(case, ship_index).shaft_power_w for case in (conditions, slower, rougher)
    )
    exponent = np.clip(log_ratio(slower_w, power_w) / np.log(SPEED_STEP), 1.0, 8.0)
    return Sensitivity(exponent, (ratio(rougher_w, power_w) - 1) / FRICTION_STEP)
