"""Main-engine fuel and CO₂ from shaft power, and back."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fairhull_core.arrays import Numbers, clamp

FuelType = Literal[
    "heavy_fuel_oil", "light_fuel_oil", "diesel", "lng", "propane", "butane", "ethane", "methanol", "ethanol"
]
EngineType = Literal["slow_speed", "medium_speed", "high_speed"]

# Tonnes of CO₂ per tonne burnt, and lower heating value in MJ/kg (IMO resolution MEPC.364(79)).
FUELS: dict[FuelType, tuple[float, float]] = {
    "heavy_fuel_oil": (3.114, 40.2), "light_fuel_oil": (3.151, 41.2), "diesel": (3.206, 42.7),
    "lng": (2.750, 48.0), "propane": (3.000, 46.3), "butane": (3.030, 45.7), "ethane": (2.927, 46.4),
    "methanol": (1.375, 19.9), "ethanol": (1.913, 26.8),
}  # fmt: skip
_HEAVY_FUEL_G_KWH = {"slow_speed": 175.0, "medium_speed": 185.0, "high_speed": 195.0}
_HIGHEST_LOAD = 1.1  # specific consumption is held beyond it
G_KWH_IN_KG_J = 1e-3 / 3.6e6


def best_sfoc_g_kwh(engine: EngineType, fuel: FuelType) -> float:
    """Consumption at the best load of an engine built after 2000 (Fourth IMO GHG Study 2020).

    The study gives heavy fuel and diesel. Other fuels are scaled by heating value.
    """
    if fuel == "diesel":
        return _HEAVY_FUEL_G_KWH[engine] - 10
    return _HEAVY_FUEL_G_KWH[engine] * FUELS["heavy_fuel_oil"][1] / FUELS[fuel][1]


def load_factor(load: Numbers) -> Numbers:
    """Specific consumption over its best, at a share of rated power (Fourth IMO GHG Study 2020)."""
    load = clamp(load, 0.0, _HIGHEST_LOAD)
    return 1.28 + load * (0.455 * load - 0.71)


@dataclass(frozen=True, kw_only=True)
class Engine:
    """A ship's main engines taken together, or one ship's per reading."""

    rated_shaft_power_w: Numbers
    best_fuel_kg_j: Numbers  # per joule at the shaft
    co2_per_fuel: Numbers

    def fuel_kg_s(self, power_w: Numbers) -> Numbers:
        return np.maximum(power_w, 0.0) * self.best_fuel_kg_j * load_factor(power_w / self.rated_shaft_power_w)

    def co2_kg_s(self, power_w: Numbers) -> Numbers:
        return self.co2_per_fuel * self.fuel_kg_s(power_w)

    def power_from_fuel_w(self, fuel_kg_s: Numbers) -> Numbers:
        """The inverse of `fuel_kg_s`. It is based on a generic engine curve, so it is no measurement of power."""
        load = burn = np.maximum(fuel_kg_s, 0.0) / (self.best_fuel_kg_j * self.rated_shaft_power_w)
        for _ in range(14):  # each round cuts the error at least threefold
            load = burn / load_factor(load)
        return load * self.rated_shaft_power_w
