"""Ship powering on arrays, in SI units, with no I/O.

Describe a ship with `Particulars`, set it up once as a `ShipModel`, and predict `Power` for any `Conditions`.
A `FleetModel` does the same for many ships in one call, and `hull_condition` follows its fouling from day to day.

The names in `__all__`, imported from here, are public and keep working from release to release. Every module and
sub-package is internal, the single formulas included, and may change.

>>> tanker = ShipModel(Particulars(
...     type="tanker", lpp_m=174, beam_m=32.2, design_draught_m=11, volume_m3=49300, service_speed_m_s=14 * KNOT_M_S,
... ))
>>> power = tanker.predict(Conditions(stw_m_s=13 * KNOT_M_S, wave_height_m=[0, 2], wave_period_s=7, wave_angle_rad=0))
>>> (power.shaft_power_w / 1e6).round(1)
array([4.5, 6.1])
"""

from fairhull_core.constants import KNOT_M_S
from fairhull_core.fleet_model import FleetModel
from fairhull_core.fouling.estimate_days import hull_condition
from fairhull_core.hull import Hull, HydrostaticTable
from fairhull_core.particulars import Particulars
from fairhull_core.prediction import Conditions, Power, PowerFlag
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.resistance.holtrop import propulsion_factors
from fairhull_core.resistance.method import CalmWater, CalmWaterMethod
from fairhull_core.resistance.trials import TrialCurve
from fairhull_core.ship_model import MethodChoice, ShipModel
from fairhull_core.water import Water, sea_water

__all__ = [
    "KNOT_M_S",
    "CalmWater",
    "CalmWaterMethod",
    "Conditions",
    "FleetModel",
    "Hull",
    "HydrostaticTable",
    "MethodChoice",
    "Particulars",
    "Power",
    "PowerFlag",
    "ShipModel",
    "TrialCurve",
    "Water",
    "hull_condition",
    "ittc_1957",
    "propulsion_factors",
    "sea_water",
]
