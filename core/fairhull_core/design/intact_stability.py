"""The GZ curve of a loading, the IMO general criteria (resolution A.749(18), 3.1.2) and the highest KG they allow."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from fairhull_core.arrays import Floats


@dataclass(frozen=True)
class Criterion:
    name: str
    unit: str
    value: float
    required: float

    @property
    def passed(self) -> bool:
        return self.value >= self.required


@dataclass(frozen=True)
class RightingLevers:
    """What the hull alone decides at one displacement: KM, and KN at heels from 0° to at least 40°."""

    km_m: float
    heel_deg: Floats
    kn_m: Floats

    def gz_m(self, kg_m: float, free_surface_m: float = 0.0) -> Floats:
        """GZ at each heel. Free surface counts as a rise of G."""
        return self.kn_m - (kg_m + free_surface_m) * np.sin(np.radians(self.heel_deg))


def general_criteria(
    levers: RightingLevers, *, kg_m: float, free_surface_m: float = 0.0, flooding_angle_deg: float = 90.0
) -> list[Criterion]:
    """The six criteria. The curve counts only up to the angle at which water would flood in."""
    curve = CubicSpline(levers.heel_deg, levers.gz_m(kg_m, free_surface_m))
    last_deg = min(flooding_angle_deg, levers.heel_deg[-1])
    heel_deg = np.append(np.arange(0, 10 * last_deg) / 10, last_deg)
    gz_m = curve(heel_deg)
    beyond_30 = gz_m[heel_deg >= 30]

    def area(start_deg: float, end_deg: float) -> float:
        return math.radians(float(curve.integrate(min(start_deg, last_deg), min(end_deg, last_deg))))

    return [
        Criterion("area to 30°", "m rad", area(0, 30), 0.055),
        Criterion("area to 40°", "m rad", area(0, 40), 0.09),
        Criterion("area from 30° to 40°", "m rad", area(30, 40), 0.03),
        Criterion("largest GZ at 30° or more", "m", float(beyond_30.max()) if len(beyond_30) else 0.0, 0.2),
        Criterion("heel of the largest GZ", "°", float(heel_deg[np.argmax(gz_m)]), 25.0),
        Criterion("GM", "m", levers.km_m - kg_m - free_surface_m, 0.15),
    ]


def highest_kg_m(levers: RightingLevers, *, free_surface_m: float = 0.0, flooding_angle_deg: float = 90.0) -> float:
    """The highest solid KG that meets every criterion, rounded down to a millimetre; NaN if none does."""

    def passes(kg_mm: int) -> bool:
        criteria = general_criteria(
            levers, kg_m=kg_mm / 1000, free_surface_m=free_surface_m, flooding_angle_deg=flooding_angle_deg
        )
        return all(criterion.passed for criterion in criteria)

    if not passes(0):
        return math.nan
    allowed, refused = 0, math.ceil(1000 * levers.km_m)
    while refused - allowed > 1:  # raising G improves no criterion
        middle = (allowed + refused) // 2
        allowed, refused = (middle, refused) if passes(middle) else (allowed, middle)
    return allowed / 1000
