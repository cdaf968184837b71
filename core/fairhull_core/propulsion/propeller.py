"""The propeller: the power that it needs, and how one is chosen."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, Numbers, clamp
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.particulars import Particulars, known
from fairhull_core.propulsion import b_series
from fairhull_core.resistance.holtrop import rotative_efficiency
from fairhull_core.resistance.method import CalmWater
from fairhull_core.water import Water

# Shaft power, revolutions and torque for a resistance.


def simple_efficiency(thrust_loading: Numbers) -> Numbers:
    """Open-water efficiency from the thrust loading C_Th alone (Kristensen and others 2017)."""
    return 2 / (1 + np.sqrt(1 + thrust_loading)) * np.maximum(0.81 - 0.014 * thrust_loading, 0.69)


@dataclass(frozen=True, kw_only=True)
class Propeller:
    """A ship's propeller, or one per reading. Its diameter and number are the hull's."""

    pitch_ratio: Numbers
    area_ratio: Numbers
    thrust_curve: Floats
    torque_curve: Floats
    shaft_efficiency: Numbers
    simple: Numbers = False  # take the power from `simple_efficiency`

    def drive(
        self, hull: Hull, speed_m_s: Numbers, water: Water, calm: CalmWater, resistance_n: Numbers
    ) -> tuple[Numbers, Numbers]:
        """Shaft power of all shafts and revolutions per second that overcome a total resistance.

        Where wind alone would drive the ship, the propeller turns at zero thrust.
        """
        diameter, density = hull.propeller_diameter_m, water.density_kg_m3
        inflow = speed_m_s * (1 - calm.wake_fraction)
        reference_n = hull.propellers * density * (inflow * diameter) ** 2
        load = np.maximum(resistance_n, 0.0) / ((1 - calm.thrust_deduction) * reference_n)
        advance = b_series.advance_ratio(self.thrust_curve, load)
        behind_hull = rotative_efficiency(hull, self.area_ratio, self.pitch_ratio)
        torque = b_series.cubic(self.torque_curve, advance)
        power = 2 * np.pi / behind_hull * torque / (advance * advance * advance)  # over reference_n × inflow
        if np.any(self.simple):
            power = np.where(self.simple, load / simple_efficiency(8 / np.pi * load), power)
        return power * (reference_n * inflow / self.shaft_efficiency), inflow / diameter / advance


# Choosing a propeller and an engine for the service speed, as in Visch (2008), section 6.4.

WEATHER_MARGIN = 0.20
_ATMOSPHERE_OVER_VAPOUR_PA = 99047.0  # sea water at 15 °C
_PITCH_CANDIDATES = np.linspace(*b_series.PITCH_RATIOS, 91)


@dataclass(frozen=True, kw_only=True)
class PropellerDesign:
    """A propeller and its working point at service speed and design draught in calm water."""

    propeller: Propeller
    thrust_n: float  # of each propeller
    shaft_rpm: float
    open_water_efficiency: float
    shaft_power_w: float
    engine_power_w: float  # with transmission losses and the weather margin


def keller_area_ratio(
    thrust_n: float, diameter_m: float, blades: int, shaft_depth_m: float, density_kg_m3: float, propellers: int = 1
) -> float:
    """The least blade area ratio that avoids cavitation (Auf'm Keller 1966)."""
    pressure_pa = _ATMOSPHERE_OVER_VAPOUR_PA + density_kg_m3 * GRAVITY_M_S2 * shaft_depth_m
    return (0.2 if propellers == 1 else 0.1) + (1.3 + 0.3 * blades) * thrust_n / (pressure_pa * diameter_m**2)


def design_propeller(ship: Particulars, hull: Hull, water: Water, calm: CalmWater) -> PropellerDesign:
    """Keller's blade area and the most efficient pitch, for whichever of the two is not given."""
    diameter, blades, speed = known(ship.propeller_diameter_m), known(ship.blades), ship.service_speed_m_s
    thrust = float(calm.resistance_n / (1 - calm.thrust_deduction)) / ship.propellers
    shaft_depth = max(known(ship.draught_aft_m) - 0.55 * diameter, 0.0)  # the tips just clear the baseline
    keller = keller_area_ratio(thrust, diameter, blades, shaft_depth, water.density_kg_m3, ship.propellers)
    area_ratio = ship.area_ratio or float(clamp(keller, 0.4, b_series.AREA_RATIOS[1]))

    pitches = np.array([ship.pitch_ratio]) if ship.pitch_ratio else _PITCH_CANDIDATES
    thrust_curves, torque_curves = b_series.ship_curves(pitches, area_ratio, blades, diameter, ship.blade_roughness_m)
    load = thrust / (water.density_kg_m3 * (speed * (1 - calm.wake_fraction) * diameter) ** 2)
    advance = b_series.advance_ratio(thrust_curves, load)
    efficiency = load * advance**3 / (2 * np.pi * b_series.cubic(torque_curves, advance))
    best = int(np.argmax(efficiency))

    propeller = Propeller(
        pitch_ratio=float(pitches[best]),
        area_ratio=area_ratio,
        thrust_curve=thrust_curves[best].copy(),
        torque_curve=torque_curves[best].copy(),
        shaft_efficiency=ship.shaft_efficiency,
        simple=ship.propeller_method == "simple",
    )
    power, revolutions = propeller.drive(hull, speed, water, calm, calm.resistance_n)
    return PropellerDesign(
        propeller=propeller,
        thrust_n=thrust,
        shaft_rpm=60 * float(revolutions),
        open_water_efficiency=float(efficiency[best]),
        shaft_power_w=float(power),
        engine_power_w=float(power) * (1 + WEATHER_MARGIN) / ship.transmission_efficiency,
    )
