"""Wind, waves, current and temperature along one ship's track, and a hindcast that gets them somewhat wrong.

Vectors are complex numbers, north + i·east, so that their angle is a compass bearing.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fairhull_sim.noise import Noise
from fairhull_sim.units import DAY_S, HOUR_S, KNOT_M_S, YEAR_S, Columns, Floats, bearing_deg

Vectors = NDArray[np.complex128]

_TIDE_S = 12.42 * HOUR_S
_WAVES_LAG_WIND_S = 4 * HOUR_S


@dataclass(frozen=True)
class TrueSea:
    wind_from_m_s: Vectors  # at 10 m
    wave_height_m: Floats
    wave_period_s: Floats
    wave_from_rad: Floats
    current_to_m_s: Vectors
    water_temp_c: Floats


def sea_at(noise: Noise, time_s: Floats, lat: Floats) -> TrueSea:
    """Trade winds in the tropics, westerlies beyond, and rougher in each hemisphere's winter."""
    storminess = 0.85 + 0.3 * np.minimum((lat / 45) ** 2, 1.2) + 0.17 * _winter(time_s, lat)
    prevailing_m_s = 3j * np.cos(np.radians(3.6 * lat))

    def wind_m_s(at_s: Floats) -> Vectors:
        systems = 4.2 * _vectors(noise, "weather systems", at_s, 1.7 * DAY_S)
        fronts = 1.5 * _vectors(noise, "fronts", at_s, 7 * HOUR_S)
        return np.asarray(prevailing_m_s + storminess * (systems + fronts))

    earlier_m_s = wind_m_s(time_s - _WAVES_LAG_WIND_S)
    wind_sea_m = 0.06 * np.abs(earlier_m_s) ** 1.45
    swell_m = 0.85 * storminess * np.exp(0.35 * noise.smooth("swell", time_s, 2.5 * DAY_S))
    swell_from = np.exp(1j * (4.3 + 1.3 * noise.smooth("swell direction", time_s, 4 * DAY_S)))
    height_m = np.hypot(wind_sea_m, swell_m)
    swell_share = (swell_m / height_m) ** 2
    return TrueSea(
        wind_from_m_s=wind_m_s(time_s),
        wave_height_m=height_m,
        wave_period_s=3.3 + 2.1 * np.sqrt(height_m) + swell_share * (1.2 + 0.7 * noise.smooth("period", time_s, DAY_S)),
        wave_from_rad=np.angle(swell_share * swell_from + (1 - swell_share) * np.exp(1j * np.angle(earlier_m_s))),
        current_to_m_s=current_m_s(noise, time_s),
        water_temp_c=water_temp_c(noise, time_s, lat),
    )


def water_temp_c(noise: Noise, time_s: Floats, lat: Floats) -> Floats:
    usual_c = 29 - 18 * (lat / 52) ** 2 - 4.5 * _winter(time_s, lat)
    return np.maximum(usual_c + 1.2 * noise.smooth("temperature", time_s, 2 * DAY_S), 1)


def current_m_s(noise: Noise, time_s: Floats) -> Vectors:
    tide = 0.12 * np.exp(2j * np.pi * time_s / _TIDE_S)
    return np.asarray(KNOT_M_S * (0.3 * _vectors(noise, "current", time_s, 2 * DAY_S) + tide))


def hindcast(noise: Noise, time_s: Floats, sea: TrueSea) -> Columns:
    """The sea as a weather provider reports it: biased, and with errors that last for hours or days."""
    wave_bias, wind_bias = noise.generator("hindcast bias").normal(0, [0.06, 0.04])
    wind_m_s = sea.wind_from_m_s * (1 + wind_bias) + 1.1 * _vectors(noise, "wind error", time_s, 9 * HOUR_S)
    current_kn = 0.85 * sea.current_to_m_s / KNOT_M_S + 0.17 * _vectors(noise, "current error", time_s, 1.5 * DAY_S)
    height_error = wave_bias + 0.15 * noise.smooth("height error", time_s, DAY_S)
    no_waves = np.where(noise.spells("wave outage", time_s, 30 * DAY_S, 2.5 * DAY_S), np.nan, 0)
    return {
        "wind_speed_ms": np.abs(wind_m_s).round(1),
        "wind_from_deg": bearing_deg(np.angle(wind_m_s)),
        "wave_height_m": (sea.wave_height_m * np.exp(height_error) + no_waves).round(2),
        "wave_period_s": (sea.wave_period_s + 0.5 * noise.smooth("period error", time_s, DAY_S) + no_waves).round(1),
        "wave_from_deg": bearing_deg(sea.wave_from_rad + 0.3 * noise.smooth("wave error", time_s, DAY_S) + no_waves),
        "current_speed_kn": np.abs(current_kn).round(2),
        "current_to_deg": bearing_deg(np.angle(current_kn)),
        "water_temp_c": (sea.water_temp_c + 0.4 * noise.smooth("temperature error", time_s, DAY_S)).round(1),
    }


def _winter(time_s: Floats, lat: Floats) -> Floats:
    return np.asarray(np.cos(2 * np.pi * (time_s - 30 * DAY_S) / YEAR_S) * np.clip(lat / 45, -1, 1))


def _vectors(noise: Noise, name: str, time_s: Floats, scale_s: float) -> Vectors:
    return noise.smooth(f"{name} north", time_s, scale_s) + 1j * noise.smooth(f"{name} east", time_s, scale_s)
