"""How a crew drives a ship, and the speed that it then makes."""

from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from fairhull_sim.hull import Encounter, TrueHull
from fairhull_sim.units import Floats

Drive = Literal["speed", "rpm", "power"]
DRIVES: tuple[Drive, ...] = get_args(Drive)

_HEAVY_SEA_M, _EASED_PER_M = 4.0, 0.05  # above this height a master eases the speed, to spare the ship


def speed_made_m_s(hull: TrueHull, drive: Drive, ordered_m_s: Floats, met: Encounter) -> Floats:
    """A better guess than `met.stw_m_s` at the speed in open water.

    The ship holds the ordered speed, or the rpm or power that gives it to its clean hull in a calm, within its engine's
    rating. Power goes about as the cube of speed and rpm about as speed, so each step removes most of the error.
    """
    ordered_m_s = ordered_m_s * (1 - _EASED_PER_M * np.clip(met.wave_height_m - _HEAVY_SEA_M, 0, 4))
    calm_w, calm_hz = hull.shaft(Encounter(ordered_m_s, met.draught_m, ordered_m_s))
    speed_m_s = met.stw_m_s
    for _ in range(2):
        power_w, revolutions_hz = hull.shaft(replace(met, stw_m_s=speed_m_s))
        match drive:
            case "speed":
                held_m_s = ordered_m_s
            case "rpm":
                held_m_s = speed_m_s * (calm_hz / revolutions_hz) ** 1.1
            case "power":
                held_m_s = speed_m_s * np.cbrt(calm_w / power_w)
        fastest_m_s = speed_m_s * np.cbrt(hull.engine_rating_w / power_w)
        speed_m_s = np.clip(np.minimum(held_m_s, fastest_m_s), 0.6 * ordered_m_s, 1.05 * ordered_m_s)
    return speed_m_s
