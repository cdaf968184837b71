"""Wave spectra, and a sea state from the wind."""

import numpy as np

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.particulars import Spectrum

PERIOD_LIMITS_S = (2.0, 20.0)  # a mean period is held within these
MEAN_OVER_PEAK_PERIOD = {"pierson_moskowitz": 0.772, "jonswap": 0.834}

# The middle of each Beaufort force, and its probable wave height in the open sea (WMO code table 1100).
_BEAUFORT_WIND_M_S = (0.0, 0.9, 2.45, 4.4, 6.7, 9.35, 12.3, 15.5, 18.95, 22.6, 26.45, 30.55, 34.8)
_BEAUFORT_HEIGHT_M = (0.0, 0.1, 0.2, 0.6, 1.0, 2.0, 3.0, 4.0, 5.5, 7.0, 9.0, 11.5, 14.0)


def wind_sea_height_m(wind_speed_m_s: Numbers) -> Numbers:
    """Significant height of the sea that a 10 m wind raises in open water. It knows no swell and no shelter."""
    return np.interp(wind_speed_m_s, _BEAUFORT_WIND_M_S, _BEAUFORT_HEIGHT_M)


def wind_sea_period_s(height_m: Numbers) -> Numbers:
    """Mean period T1 of a fully developed sea (ITTC 1969 one-parameter spectrum)."""
    return 3.86 * np.sqrt(height_m)


def spectral_density(spectrum: Spectrum, frequency_rad_s: Numbers, period_s: Numbers) -> Numbers:
    """S(ω) in m²s of a sea of unit significant height and mean period T1. JONSWAP has γ = 3.3."""
    peak = 2 * np.pi * MEAN_OVER_PEAK_PERIOD[spectrum] / period_s
    ratio = (peak / frequency_rad_s) ** 4
    density = 5 / 16 * ratio / frequency_rad_s * np.exp(np.maximum(-1.25 * ratio, -60.0))
    if spectrum == "pierson_moskowitz":
        return density
    width = np.where(frequency_rad_s < peak, 0.07, 0.09)
    nearness = np.exp(np.maximum(-0.5 * ((frequency_rad_s / peak - 1) / width) ** 2, -60.0))
    return density * (1 - 0.287 * np.log(3.3)) * 3.3**nearness


def frequency_grid(count: int) -> tuple[Floats, Floats]:
    """Frequencies from 0.12 to 44 rad/s and their widths: even in the logarithm, then wider in the short-wave tail."""
    place = (np.arange(count) + 0.5) / count
    frequency = 0.12 * np.exp(3.3 * place + 2.6 * place**6)
    return frequency, frequency * (3.3 + 15.6 * place**5) / count


def spectral_weights(spectrum: Spectrum, period_s: Numbers, count: int) -> tuple[Floats, Floats]:
    """Frequencies, and on the last axis the weights that turn R/ζ² into mean resistance per Hs²: 2 S(ω) dω."""
    frequency, width = frequency_grid(count)
    energy = spectral_density(spectrum, frequency, np.asarray(period_s)[..., None]) * width
    return frequency, energy / (8 * energy.sum(axis=-1, keepdims=True))
