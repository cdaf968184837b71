"""True and relative wind, and the resistance that wind adds."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, Indices, Numbers
from fairhull_core.constants import AIR_DENSITY_KG_M3
from fairhull_core.prediction import Conditions

PROFILE_EXPONENT = 1 / 9  # ISO 15016:2025; earlier editions and ISO 19030 have 1/7
REFERENCE_HEIGHT_M = 10.0
DRAG_ANGLES_RAD = np.radians(np.linspace(0, 180, 181))


@dataclass(frozen=True)
class Wind:
    """A wind's speed, and the angle off the bow that it comes from."""

    speed_m_s: Numbers
    angle_rad: Numbers


def with_headwind(wind: Wind, headwind_m_s: Numbers, drift_angle_rad: Numbers = 0.0) -> Wind:
    """True to relative wind, given the ship's speed; relative to true, given minus its speed. Angles are ±π.

    The wind of its own motion comes along its course, which lies `drift_angle_rad` off its bow.
    """
    ahead = wind.speed_m_s * np.cos(wind.angle_rad) + headwind_m_s * np.cos(drift_angle_rad)
    abeam = wind.speed_m_s * np.sin(wind.angle_rad) + headwind_m_s * np.sin(drift_angle_rad)
    return Wind(np.sqrt(ahead * ahead + abeam * abeam), np.arctan2(abeam, ahead))


def true_wind_from_anemometer(
    reading: Wind, ground_speed_m_s: Numbers, height_m: Numbers, drift_angle_rad: Numbers = 0.0
) -> Wind:
    """The true wind at 10 m. Only the true wind has a profile, so the ship's motion is removed before scaling."""
    aloft = with_headwind(reading, -ground_speed_m_s, drift_angle_rad)
    return Wind(aloft.speed_m_s * (REFERENCE_HEIGHT_M / height_m) ** PROFILE_EXPONENT, aloft.angle_rad)


def true_wind(conditions: Conditions, ground_speed_m_s: Floats, anemometer_height_m: Floats) -> Wind:
    """From the anemometer where it has a whole reading, else as given. Angles are 0 to 2π."""
    speed, angle = conditions.true_wind_speed_m_s, conditions.true_wind_angle_rad
    measured = ~np.isnan(conditions.anemometer_speed_m_s + conditions.anemometer_angle_rad + ground_speed_m_s)
    if measured.any():
        reading = Wind(conditions.anemometer_speed_m_s, conditions.anemometer_angle_rad)
        from_reading = true_wind_from_anemometer(
            reading, ground_speed_m_s, anemometer_height_m, np.nan_to_num(conditions.drift_angle_rad)
        )
        speed, angle = (
            np.where(measured, from_reading.speed_m_s, speed),
            np.where(measured, from_reading.angle_rad, angle),
        )
    angle = np.where((speed == 0) & np.isnan(angle), 0.0, angle)  # a calm has no direction to give
    return Wind(speed, angle - 2 * np.pi * np.floor(angle / (2 * np.pi)))


def wind_resistance_n(
    wind: Wind,
    ground_speed_m_s: Floats,
    frontal_area_m2: Floats,
    ballast: Floats,
    drag: Floats,
    ship_index: Indices,
    drift_angle_rad: Numbers = 0.0,
) -> Numbers:
    """What a true wind adds to the still-air drag that calm-water resistance already holds (ISO 15016).

    `drag` holds coefficients by ship, then laden and ballast, then `DRAG_ANGLES_RAD`.
    """
    relative = with_headwind(wind, ground_speed_m_s, drift_angle_rad)
    angles = len(DRAG_ANGLES_RAD)
    position = np.abs(relative.angle_rad) * ((angles - 1) / np.pi)
    below = np.minimum(position.astype(np.intp), angles - 2)
    flat, start = drag.reshape(-1), 2 * angles * ship_index

    def at_loading(place: Indices) -> Numbers:
        laden = flat[place]
        return laden + ballast * (flat[place + angles] - laden)

    lower = at_loading(start + below)
    coefficient = lower + (position - below) * (at_loading(start + below + 1) - lower)
    pressure = coefficient * relative.speed_m_s**2 - at_loading(start) * ground_speed_m_s**2
    return 0.5 * AIR_DENSITY_KG_M3 * frontal_area_m2 * pressure
