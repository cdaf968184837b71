"""The wind at a ship, its drag coefficients, and the resistance that it adds."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, Indices, Numbers, clamp
from fairhull_core.constants import AIR_DENSITY_KG_M3
from fairhull_core.particulars import Particulars, WindMethod, known
from fairhull_core.prediction import Conditions

# True and relative wind, and the resistance that wind adds.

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


# Wind drag coefficients on the frontal area by relative wind angle: STA-JIP, Blendermann and Fujiwara.
#
# Positive is drag. Tables run from 0° (ahead) to 180° in steps of 10°.

# In hundredths. MARIN's STA-JIP (2006), as in ISO 15016:2015; all but the first three as read off by Dale (2020).
STA_JIP = {
    "tanker": (96, 93, 85, 73, 62, 47, 34, 17, 6, -5, -14, -22, -29, -40, -53, -66, -75, -79, -77),
    "tanker_ballast": (86, 76, 62, 45, 32, 21, 13, 6, 4, -2, -8, -19, -29, -38, -47, -56, -61, -66, -63),
    "bulk_carrier": (75, 91, 94, 87, 80, 59, 34, 18, -2, -11, -10, -22, -44, -65, -78, -81, -85, -82, -70),
    "container": (68, 73, 74, 68, 49, 32, 26, 21, 22, 27, 14, -10, -36, -60, -77, -89, -89, -80, -66),
    "passenger": (70, 72, 73, 70, 48, 24, 26, 10, -9, -5, 5, -9, -22, -38, -57, -72, -80, -71, -66),
    "general_cargo": (60, 89, 100, 100, 89, 84, 65, 43, 28, 10, -9, -49, -83, -111, -139, -149, -133, -91, -81),
    "gas_carrier": (101, 99, 92, 81, 67, 49, 30, 15, 4, -3, -10, -22, -42, -65, -78, -88, -95, -96, -94),
}

# In hundredths. Blendermann's wind-tunnel diagrams (in Brix 1993), as read off by Dale (2020), appendix E.
BLENDERMANN_TABLES = {
    "car_carrier": (55, 65, 65, 60, 40, 10, -18, -15, 0, 20, 30, 25, 12, -20, -50, -70, -80, -74, -60),
    "container": (55, 47, 46, 52, 52, 44, 34, 26, 11, 3, -8, -22, -44, -58, -60, -63, -58, -54, -40),
    "tanker": (90, 87, 95, 95, 85, 72, 51, 29, 3, -10, -26, -32, -42, -51, -57, -62, -61, -60, -55),
    "general_cargo": (65, 67, 77, 77, 70, 52, 37, 21, 5, -15, -22, -29, -29, -37, -47, -57, -65, -59, -60),
    "passenger": (40, 37, 35, 27, 8, -9, -4, 0, 1, 3, 8, 8, 16, 18, 6, -21, -33, -38, -37),
    "offshore": (55, 55, 51, 50, 43, 33, 25, 17, 12, 10, 7, -7, -37, -59, -71, -79, -75, -81, -81),
    "ro_ro": (66, 66, 74, 71, 67, 55, 40, 25, 14, 9, 15, 5, 0, -26, -52, -81, -88, -79, -70),
    "drilling": (105, 122, 139, 138, 127, 108, 78, 56, 34, 15, 4, -23, -67, -101, -123, -137, -134, -125, -125),
    "research": (55, 59, 64, 59, 54, 47, 40, 29, 21, 18, 15, 6, -10, -39, -62, -82, -83, -71, -60),
}

# Blendermann (1994): drag abeam, from ahead and from astern, and the cross-force parameter δ.
BLENDERMANN_PARAMETERS = {
    "tanker": (0.70, 0.90, 0.55, 0.40),
    "tanker_ballast": (0.70, 0.75, 0.55, 0.40),
    "container": (0.90, 0.55, 0.55, 0.40),
    "general_cargo": (0.85, 0.65, 0.55, 0.40),
    "car_carrier": (0.95, 0.55, 0.60, 0.80),
    "gas_carrier": (0.70, 0.60, 0.65, 0.50),
    "ferry": (0.90, 0.45, 0.50, 0.80),
    "passenger": (0.90, 0.40, 0.40, 0.80),
    "fishing": (0.95, 0.70, 0.70, 0.40),
    "speed_boat": (0.90, 0.55, 0.60, 0.60),
    "tender": (0.85, 0.55, 0.55, 0.65),
}

_STA_JIP_LIKE = {"ferry": "passenger"}
_BLENDERMANN_LIKE = {"bulk_carrier": "tanker", "other": "general_cargo"}
_BALLAST_DRAUGHT = 0.6  # of the design draught, for coefficients that depend on the areas above water


@dataclass(frozen=True, kw_only=True)
class Windage:
    """A ship above water, in Fujiwara's terms."""

    loa_m: float
    beam_m: float
    frontal_area_m2: float
    lateral_area_m2: float
    deck_lateral_area_m2: float  # of everything on deck
    centre_forward_m: float  # of the lateral area, from midships
    centre_height_m: float
    bridge_height_m: float


def windage(ship: Particulars, draught_m: float) -> Windage:
    """Completed particulars as two boxes: the hull, and a house or stow that begins at the stern."""
    rise = ship.design_draught_m - draught_m
    loa, height, length = known(ship.loa_m), known(ship.superstructure_height_m), known(ship.superstructure_length_m)
    freeboard = known(ship.depth_m) - draught_m
    on_deck, side = length * height, loa * freeboard
    return Windage(
        loa_m=loa,
        beam_m=ship.beam_m,
        frontal_area_m2=known(ship.frontal_area_m2) + ship.beam_m * rise,
        lateral_area_m2=known(ship.lateral_area_m2) + loa * rise,
        deck_lateral_area_m2=on_deck,
        centre_forward_m=-0.5 * max(0.9 * loa - length, 0.0) * on_deck / (side + on_deck),
        centre_height_m=(side * freeboard / 2 + on_deck * (freeboard + height / 2)) / (side + on_deck),
        bridge_height_m=freeboard + height,
    )


def blendermann(parameters: tuple[float, float, float, float], frontal_over_lateral: float, angle: Numbers) -> Numbers:
    """Blendermann's (1994) closed form."""
    abeam, ahead, astern, cross_force = parameters
    along = np.where(angle <= np.pi / 2, ahead, astern)
    lift = 0.5 * cross_force * (1 - along * frontal_over_lateral / abeam) * np.sin(2 * angle) ** 2
    return along * np.cos(angle) / (1 - lift)


def fujiwara(ship: Windage, angle_rad: Numbers) -> Numbers:
    """Fujiwara, Ueno and Ikeda (2005), with a straight line from 80° to 100° where its two halves do not meet."""
    length, beam, front, side = ship.loa_m, ship.beam_m, ship.frontal_area_m2, ship.lateral_area_m2
    side_fill, front_fill = side / (length * ship.bridge_height_m), front / (beam * ship.bridge_height_m)
    deck = ship.deck_lateral_area_m2
    from_ahead = (
        0.922 - 0.507 * side / (length * beam) - 1.162 * ship.centre_forward_m / length,
        -0.458 - 3.245 * side_fill + 2.313 * front_fill,
        0.585 + 0.906 * deck / side - 3.239 * beam / length,
    )
    from_astern = (
        -0.018
        + (5.091 * beam - 10.367 * ship.centre_height_m) / length
        + 3.011 * deck / length**2
        + 0.341 * front / beam**2,
        1.901 - 12.727 * side_fill - 24.407 * front / side + 40.310 * beam / length + 5.481 * front_fill,
        0.314 + 1.117 * deck / side,
    )

    def half(terms: tuple[float, float, float], angle: Numbers) -> Numbers:
        sine, cosine = np.sin(angle), np.cos(angle)
        return cosine * (terms[0] + terms[1] * sine**2 * (1 - 0.5 * cosine**2) + terms[2] * sine * cosine**2)

    start, end = np.radians([80, 100])
    ahead, astern = half(from_ahead, np.minimum(angle_rad, start)), half(from_astern, np.maximum(angle_rad, end))
    return ahead + clamp((angle_rad - start) / (end - start), 0.0, 1.0) * (astern - ahead)


def drag_methods(ship: Particulars) -> tuple[WindMethod, ...]:
    """The methods asked for; else STA-JIP and Blendermann, as far as they know the type (Dale 2020)."""
    has_sta_jip = _STA_JIP_LIKE.get(ship.type, ship.type) in STA_JIP
    for method in ship.wind_methods:
        if method not in ("sta_jip", "blendermann", "fujiwara"):
            raise ValueError(f"unknown wind method {method!r}: choose from sta_jip, blendermann, fujiwara")
    if "sta_jip" in ship.wind_methods and not has_sta_jip:
        raise ValueError(f"sta_jip has no wind coefficients for type {ship.type}: use blendermann or fujiwara")
    return ship.wind_methods or (("sta_jip", "blendermann") if has_sta_jip else ("blendermann",))


def _from_table(hundredths: tuple[int, ...]) -> Numbers:
    return np.interp(DRAG_ANGLES_RAD, np.linspace(0, np.pi, len(hundredths)), hundredths) / 100


def _coefficients(ship: Particulars, method: WindMethod, in_ballast: bool) -> Numbers:
    above_water = windage(ship, ship.design_draught_m * (_BALLAST_DRAUGHT if in_ballast else 1.0))
    if method == "fujiwara":
        return fujiwara(above_water, DRAG_ANGLES_RAD)
    kind = (_STA_JIP_LIKE if method == "sta_jip" else _BLENDERMANN_LIKE).get(ship.type, ship.type)
    if in_ballast and kind == "tanker":
        kind = "tanker_ballast"
    if method == "sta_jip":
        return _from_table(STA_JIP[kind])
    if kind in BLENDERMANN_TABLES:
        return _from_table(BLENDERMANN_TABLES[kind])
    area_ratio = above_water.frontal_area_m2 / above_water.lateral_area_m2
    return blendermann(BLENDERMANN_PARAMETERS[kind], area_ratio, DRAG_ANGLES_RAD)


def drag_table(ship: Particulars, methods: tuple[WindMethod, ...]) -> Floats:
    """The mean of the methods at `DRAG_ANGLES_RAD`, laden and in ballast."""
    return np.array(
        [np.mean([_coefficients(ship, method, ballast) for method in methods], axis=0) for ballast in (False, True)]
    )
