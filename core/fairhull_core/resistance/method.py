"""What a calm-water method must offer, built in or brought from outside."""

from dataclasses import dataclass
from typing import Protocol

from fairhull_core.arrays import Numbers
from fairhull_core.constants import AIR_DENSITY_KG_M3
from fairhull_core.hull import Hull
from fairhull_core.water import Water

STILL_AIR_DRAG_COEFFICIENT = 0.8  # Birk 2019


@dataclass(frozen=True, kw_only=True)
class CalmWater:
    """A method's answer for a clean hull in deep water and still air."""

    resistance_n: Numbers
    wake_fraction: Numbers
    thrust_deduction: Numbers
    speed_out_of_range: Numbers = False


class CalmWaterMethod(Protocol):
    """Pass any hashable object like this in `Particulars.calm_water_methods`.

    Ships that share an object, or equal ones, are evaluated in one call.
    """

    @property
    def name(self) -> str: ...

    def objections(self, hull: Hull) -> list[str]:
        """Why the method does not suit this hull at its design draught; empty if it does."""

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        """A finite answer, without steps, for any positive speed and any loading, in range or not."""


def outside(limits: dict[str, tuple[float, float, float]]) -> list[str]:
    """An objection for each `name: (value, low, high)` that is out of range.

    >>> outside({"L/B": (7.24, 4.71, 7.11), "B/T": (2.9, 1.99, 4.0)})
    ['L/B is 7.24, outside 4.71 to 7.11']
    """
    return [
        f"{name} is {value:.3g}, outside {low:g} to {high:g}"
        for name, (value, low, high) in limits.items()
        if not low <= value <= high
    ]


def still_air_and_appendages_n(hull: Hull, speed_m_s: Numbers, water: Water, friction: Numbers) -> Numbers:
    """What Hollenbach and Guldhammer-Harvald leave out of the bare hull: air (ITTC 1978) and appendages (Holtrop)."""
    under_water_m2 = hull.appendage_area_m2 * hull.appendage_factor * friction + hull.tunnel_drag_area_m2
    in_air_m2 = STILL_AIR_DRAG_COEFFICIENT * hull.frontal_area_m2
    return 0.5 * speed_m_s**2 * (water.density_kg_m3 * under_water_m2 + AIR_DENSITY_KG_M3 * in_air_m2)
