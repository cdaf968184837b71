"""Speed loss in wind and waves together (Townsin and Kwon 1983; Kwon 2008), for comparison only.

Its classes make steps and its polynomials turn negative for full ships at speed, so no prediction uses it.
"""

import numpy as np

from fairhull_core.arrays import Numbers, fold_angle_rad
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull

# C_U as a quadratic in Fn, by block coefficient, for laden ships.
_SPEED_TERMS = {
    0.55: (1.7, -1.4, -7.4), 0.60: (2.2, -2.5, -9.7), 0.65: (2.6, -3.7, -11.6), 0.70: (3.1, -5.3, -12.4),
    0.75: (2.4, -10.6, -9.5), 0.80: (2.6, -13.1, -15.1), 0.85: (3.1, -18.7, 28.0),
}  # fmt: skip
_BEAUFORT_FROM_M_S = (0.3, 1.6, 3.4, 5.5, 8.0, 10.8, 13.9, 17.2, 20.8, 24.5, 28.5, 32.7)


def speed_loss(hull: Hull, speed_m_s: Numbers, wind_speed_m_s: Numbers, wind_angle_rad: Numbers) -> Numbers:
    """The share of speed that one laden hull loses at equal power; NaN where a factor is negative or Fn over 0.3.

    At equal speed, power rises by about three times this share.
    """
    force = np.searchsorted(_BEAUFORT_FROM_M_S, wind_speed_m_s, side="right")
    froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * hull.lwl_m)
    constant, linear, square = _SPEED_TERMS[min(_SPEED_TERMS, key=lambda block: abs(block - hull.block_coefficient))]
    speed = constant + froude * (linear + froude * square)
    angle = np.degrees(fold_angle_rad(wind_angle_rad))
    direction = 0.5 * np.select(
        [angle < 30, angle < 60, angle < 150],
        [2.0, 1.7 - 0.03 * (force - 4) ** 2, 0.9 - 0.06 * (force - 6) ** 2],
        0.4 - 0.03 * (force - 8) ** 2,
    )
    slope, divisor = (0.7, 22.0) if hull.is_container_ship else (0.5, 2.7)
    form = slope * force + force**6.5 / (divisor * hull.volume_m3 ** (2 / 3))
    return np.where((speed >= 0) & (direction >= 0) & (froude <= 0.3), speed * direction * form / 100, np.nan)
