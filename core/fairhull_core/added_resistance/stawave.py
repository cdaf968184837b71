"""Added resistance in head seas: STAWAVE-1 and STAWAVE-2 (MARIN 2006; ISO 15016:2015).

Both give R/(ρ Hs²), and hold for waves within 45° of the bow.
"""

import numpy as np

from fairhull_core.added_resistance.spectra import spectral_weights
from fairhull_core.arrays import Numbers
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.particulars import Spectrum
from fairhull_core.resistance.method import outside

WIDEST_ANGLE_RAD = np.pi / 4
STAWAVE_2_FROUDE_RANGE = (0.10, 0.30)
_FREQUENCIES = 160


def stawave_1(beam_m: Numbers, bow_length_m: Numbers) -> Numbers:
    """Reflection at the bow only. `bow_length_m` runs to where the waterline has 95 % of the beam."""
    return GRAVITY_M_S2 / 16 * beam_m * np.sqrt(beam_m / bow_length_m)


def stawave_1_highest_wave_m(lpp_m: Numbers) -> Numbers:
    return 2.25 * np.sqrt(lpp_m / 100)


def stawave_2_objections(hull: Hull) -> list[str]:
    return outside(
        {
            "length": (hull.lpp_m, 75, 500),
            "L/B": (hull.lpp_m / hull.beam_m, 4, 9),
            "B/T": (hull.beam_m / hull.draught_m, 2.2, 5.5),
            "C_B": (hull.block_coefficient, 0.5, 0.9),
        }
    )


def stawave_2(hull: Hull, kyy: float, speed_m_s: Numbers, period_s: Numbers, spectrum: Spectrum) -> Numbers:
    """Motions and reflection. Arguments are numbers or one entry per row."""
    from scipy.special import i1, k1  # slow to import, and few ships need it

    frequencies, weights = spectral_weights(spectrum, period_s, _FREQUENCIES)
    frequency = frequencies[:, None]
    length, beam, draught, block = hull.lpp_m, hull.beam_m, hull.draught_m, hull.block_coefficient
    froude = speed_m_s / np.sqrt(GRAVITY_M_S2 * length)
    x = np.sqrt(length / GRAVITY_M_S2) * np.cbrt(kyy) * froude**0.143 / 1.17 * frequency
    b, d = np.where(x < 1, 11.0, -8.5), np.where(x < 1, 14.0, -566 * (length / beam) ** -2.66)
    resonance = x**b * np.exp(b / d * (1 - x**d))
    motion = 4 * beam**2 / length * 60.3 * block**1.34 * froude**1.5 * np.exp(-3.5 * froude) * resonance
    depth = np.minimum(1.5 * frequency**2 / GRAVITY_M_S2 * draught, 20.0)  # all is reflected long before 20
    reflected = 1 / (1 + (k1(depth) / (np.pi * i1(depth))) ** 2)
    bow = 0.692 * (speed_m_s / np.sqrt(GRAVITY_M_S2 * draught)) ** 0.769 + 1.81 * block**6.95
    return GRAVITY_M_S2 * ((motion + 0.5 * beam * reflected * bow).T * weights).sum(axis=-1)
