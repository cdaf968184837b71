"""What an owner has on paper: particulars, the yard's trial curves and the price of a cleaning."""

from typing import Any

import numpy as np

from fairhull_sim.designs import Design
from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.units import KNOT_M_S

# Round figures for each type: deadweight over displacement, and gross tonnage over deadweight.
_TONNAGE_RATIOS = {
    "tanker": (0.84, 0.56),
    "bulk_carrier": (0.86, 0.55),
    "container": (0.74, 0.92),
    "gas_carrier": (0.72, 0.88),
    "car_carrier": (0.52, 3.0),
    "general_cargo": (0.73, 0.7),
    "ro_ro": (0.5, 2.1),
    "ferry": (0.33, 5.5),
}
_BALLAST_LOADING = 0.65
_BALLAST_ONLY_CHANCE = 0.25


def particulars(design: Design) -> dict[str, Any]:
    displacement_t = 1.025 * design.volume_m3
    deadweight_share, tonnage_per_t = _TONNAGE_RATIOS[design.type]
    return {
        "type": design.type,
        "lpp_m": design.lpp_m,
        "beam_m": design.beam_m,
        "design_draught_m": design.draught_m,
        "displacement_t": round(displacement_t),
        "deadweight_t": round(displacement_t * deadweight_share),
        "gross_tonnage": round(displacement_t * deadweight_share * tonnage_per_t),
        "service_speed_kn": design.service_speed_kn,
        "propeller_diameter_m": design.propeller_diameter_m,
    } | ({"propellers": design.propellers, "cii_type": "ro_ro_passenger"} if design.type == "ferry" else {})


def trial_curves(hull: TrueHull, rng: np.random.Generator) -> list[dict[str, Any]]:
    """The sea trial is run in ballast. The curve at design draught is only converted from it, and so is further off."""
    design = hull.design
    level, slope = rng.normal([-0.015, 0], [0.028, 0.12])  # yards are more often optimistic
    pace = np.linspace(rng.uniform(0.7, 0.8), rng.uniform(1.03, 1.1), rng.integers(4, 6))
    speed_kn = (pace * design.service_speed_kn).round(1)
    errors = {round(_BALLAST_LOADING * design.draught_m, 1): level}
    if rng.random() >= _BALLAST_ONLY_CHANCE:
        errors[design.draught_m] = float(np.clip(level + rng.normal(0, 0.035), -0.1, 0.1))

    def curve(draught_m: float, error: float) -> dict[str, Any]:
        power_w, _ = hull.shaft(Encounter(speed_kn * KNOT_M_S, np.array([draught_m]), speed_kn * KNOT_M_S))
        return {
            "draught_m": draught_m,
            "trim_m": round(float(hull.usual_trim_m(draught_m)), 1),
            "speed_kn": speed_kn.tolist(),
            "shaft_power_kw": (power_w / 1e3 * (1 + error) * (pace / pace.mean()) ** slope).round().tolist(),
        }

    return [curve(draught_m, error) for draught_m, error in errors.items()]


def cleaning_cost(design: Design, rng: np.random.Generator) -> float:
    """In US dollars: a call-out and a price for each square metre, both round guesses."""
    area_m2 = design.lpp_m * (design.beam_m + 2 * design.draught_m)
    return round((10_000 + 1.5 * area_m2) * rng.uniform(0.8, 1.2), -2)
