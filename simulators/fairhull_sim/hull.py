"""The power that a simulated ship really needs, and the speed that it makes as its crew drives it.

On purpose this shares no formula with the monitor's model. It starts from older and simpler methods, and bends each
curve at random, so that the monitor is wrong about every ship in its own way, as it is about real ones.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from fairhull_sim.designs import Design
from fairhull_sim.story import Story
from fairhull_sim.units import GRAVITY_M_S2, KNOT_M_S, Floats

_AIR_KG_M3 = 1.22
_WAVE_ANGLES_RAD = np.radians([0, 45, 90, 135, 180])
_FRICTION_STEPS = np.linspace(0, 4, 801)
_RESISTANCE_STEPS = np.linspace(-0.5, 3, 351)
_ENGINE_MARGIN = 1.35  # the engine's rating over the clean ship's power at service speed

Drive = Literal["speed", "rpm", "power"]
DRIVES: tuple[Drive, ...] = get_args(Drive)

_HEAVY_SEA_M, _EASED_PER_M = 4.0, 0.05  # above this height a master eases the speed, to spare the ship


@dataclass(frozen=True)
class Encounter:
    """What the ship meets. Angles are off the bow; the wind is the apparent one at 10 m."""

    stw_m_s: Floats
    draught_m: Floats
    wind_m_s: Floats
    wind_angle_rad: Floats | float = 0.0
    wave_height_m: Floats | float = 0.0
    wave_period_s: Floats | float = 7.0
    wave_angle_rad: Floats | float = 0.0
    water_temp_c: Floats | float = 15.0
    depth_m: Floats | float = 4000.0
    trim_m: Floats | float | None = None  # by the stern; None is the usual trim at that draught
    extra_friction: Floats | float = 0.0  # from fouling, as a share of the clean hull's
    extra_torque: Floats | float = 0.0  # from rough blades
    extra_resistance: Floats | float = 0.0  # from all that no sensor shows: steering, a crossing swell, ice
    extra_pitch: Floats | float = 0.0
    extra_windage: Floats | float = 0.0


class TrueHull:
    """One ship's resistance and propeller."""

    def __init__(self, design: Design, story: Story, rng: np.random.Generator) -> None:
        self.design = design
        self._service_m_s = design.service_speed_kn * KNOT_M_S
        self._level = np.exp(rng.normal(0, 0.07))
        self._speed_bend, self._draught_bend = rng.normal(0, [0.10, 0.08])
        self._ballast_speed_bend = rng.normal(0, 0.2)
        self._hump_size, self._hump_phase = rng.uniform([0.005, 0], [0.02, 2 * np.pi])
        self._wave_making_exponent = rng.uniform(3.5, 5.5)
        self._wind_drag, self._wind_shoulder = rng.uniform([0.55, 0], [1.0, 0.5])
        self._wave_level = np.exp(rng.normal(-0.1, 0.22))
        self._wave_shares = np.array([1, 0.92, 0.6, 0.3, 0.12]) * np.exp(rng.normal(0, [0, 0.08, 0.2, 0.25, 0.3]))
        self._wave_exponent = rng.uniform(1.85, 2.1)
        self._pitch_ratio = (1.75 - 1.25 * design.block_coefficient) * rng.uniform(0.95, 1.05)
        self._wake_from_fouling = rng.uniform(0.02, 0.08)
        self._trim_slope, self._trim_curve = rng.normal(0, 0.012), rng.uniform(0.002, 0.01)
        # The bulb's top lies near the lightest draught forward, which a ship that is never in ballast has deeper.
        self._bulb_height = rng.uniform(0.52, 0.68) if design.returns_in_ballast else rng.uniform(0.72, 0.85)
        self._bulb_cost = rng.uniform(0.02, 0.08)
        self._wind_drag *= story.wind_factor
        self._wave_level *= story.wave_factor
        self._off_pitch_loss = rng.uniform(0.5, 1.2)  # so that zero pitch takes 15 to 25 % of the engine's rating
        self.constant_hz: float | None = None
        if story.constant_rpm:
            self.constant_hz = float(self.in_service()[1][0])
        power_w, _ = self.in_service(extra_friction=_FRICTION_STEPS)
        self._excess_steps = power_w / power_w[0] - 1
        self.service_power_w = float(power_w[0])
        self._drag_steps = self.in_service(extra_resistance=_RESISTANCE_STEPS)[0] / power_w[0] - 1
        self.engine_rating_w = _ENGINE_MARGIN * self.service_power_w

    def friction_for(self, excess: Floats | float) -> Floats:
        """The extra friction that costs this share of extra power at service speed and design draught."""
        return np.asarray(np.interp(excess, self._excess_steps, _FRICTION_STEPS))

    def resistance_for(self, excess: Floats) -> Floats:
        """The same for extra resistance of every kind."""
        return np.where(excess == 0, 0, np.interp(excess, self._drag_steps, _RESISTANCE_STEPS))

    def friction_coefficient(self, stw_m_s: Floats | float, water_temp_c: Floats | float = 15.0) -> Floats:
        """Hughes's 1954 line."""
        viscosity_m2_s = 1.83e-6 / (1 + 0.033 * water_temp_c + 0.0002 * water_temp_c**2)
        return np.asarray(0.066 / (np.log10(stw_m_s * self.design.lpp_m / viscosity_m2_s) - 2.03) ** 2)

    def fuel_t_per_day(self, engine_w: Floats) -> Floats:
        """A two-stroke engine, at its best near three quarters of its rating."""
        return engine_w * 24e-9 * 172 * (1 + 0.25 * (engine_w / self.engine_rating_w - 0.72) ** 2)

    def usual_trim_m(self, draught_m: Floats | float) -> Floats:
        return np.asarray(self.design.lpp_m * np.interp(draught_m / self.design.draught_m, [0.7, 0.82], [0.011, 0.001]))

    def shaft(self, met: Encounter) -> tuple[Floats, Floats]:
        """Shaft power [W] and revolutions [1/s], for speeds above zero.

        The wake is Taylor's: 0.5 C_B − 0.05, or 0.55 C_B − 0.2 with two screws. The open-water curves are straight
        lines, so thrust is a quadratic in the revolutions, and linear in a controllable pitch.
        """
        diameter_m, screws = self.design.propeller_diameter_m, self.design.propellers
        block, pitch = self.design.block_coefficient, self._pitch_ratio * (1 + met.extra_pitch)
        density_kg_m3 = 1028.6 - 0.2 * met.water_temp_c
        resistance_n = self._calm_n(met, density_kg_m3) + self._wind_n(met) + self._waves_n(met, density_kg_m3)
        resistance_n = np.maximum(resistance_n * (1 + met.extra_resistance), 0)
        design_wake = 0.5 * block - 0.05 if screws == 1 else 0.55 * block - 0.2
        lightness = 1 - met.draught_m / self.design.draught_m
        wake = design_wake * (1 + 0.3 * lightness) + self._wake_from_fouling * np.tanh(met.extra_friction)
        inflow = met.stw_m_s * (1 - wake) / diameter_m
        thrust = resistance_n / screws / (1 - 0.6 * design_wake) / (density_kg_m3 * diameter_m**4)
        slope, zero_thrust_advance = 0.42, 1.1 * pitch
        if self.constant_hz is None:
            root = np.sqrt(inflow**2 + 4 * zero_thrust_advance * thrust / slope)
            revolutions = (inflow + root) / zero_thrust_advance / 2
            torque = pitch * (0.0045 * revolutions**2 + 0.155 * thrust)
        else:
            revolutions = np.full_like(thrust, self.constant_hz)
            setting = (thrust / (slope * revolutions) + inflow) / (zero_thrust_advance * revolutions)
            blade_drag = 0.0045 * revolutions**2 * (1 + self._off_pitch_loss * (1 - setting) ** 2)
            torque = pitch * (blade_drag + 0.155 * thrust * setting)
        torque = screws * torque * (1 + met.extra_torque)
        return 2 * np.pi * revolutions * torque * density_kg_m3 * diameter_m**5, revolutions

    def in_service(self, **extras: Floats) -> tuple[Floats, Floats]:
        """Power and revolutions at service speed and design draught, in calm water of 15 °C."""
        speed, draught = np.array([self._service_m_s]), np.array([self.design.draught_m])
        return self.shaft(Encounter(speed, draught, speed, **extras))

    def _calm_n(self, met: Encounter, density_kg_m3: Floats | float) -> Floats:
        """Hughes's friction line with Watanabe's form factor, on the Denny–Mumford wetted surface.

        Wave making grows as a power of speed over Alexander's economical speed, Fn = (1.08 − C_B) / 1.68.
        """
        design = self.design
        length_m, block = design.lpp_m, design.block_coefficient
        loading, pace = met.draught_m / design.draught_m, met.stw_m_s / self._service_m_s
        surface_m2 = 1.7 * length_m * met.draught_m + design.volume_m3 * loading**1.1 / met.draught_m
        friction = self.friction_coefficient(met.stw_m_s, met.water_temp_c)
        form = 1.025 + 25.6 * block / ((length_m / design.beam_m) ** 2 * (design.beam_m / design.draught_m) ** 0.5)
        froude = met.stw_m_s / (GRAVITY_M_S2 * length_m) ** 0.5
        if design.crossings_per_day:  # Schlichting: in shoal water, a ferry makes the waves of a faster ship
            froude = froude / np.sqrt(np.tanh(GRAVITY_M_S2 * met.depth_m / met.stw_m_s**2))
        wave_making = 0.55e-3 * (froude * 1.68 / (1.08 - block)) ** self._wave_making_exponent / np.sqrt(loading)
        shallows = 1 + 0.9 * (met.draught_m / met.depth_m) ** 1.7
        coefficient = (friction * (form + met.extra_friction) + 0.35e-3 + wave_making) * shallows
        bend = pace ** (self._speed_bend + self._ballast_speed_bend * (1 - loading)) * loading**self._draught_bend
        hump = 1 + self._hump_size * np.sin(12 * pace + self._hump_phase)
        shape = bend * hump * self._attitude(met)
        return np.asarray(0.5 * density_kg_m3 * surface_m2 * met.stw_m_s**2 * coefficient * self._level * shape)

    def _attitude(self, met: Encounter) -> Floats:
        """A factor for trim, and for a bulb that is half out of the water, which costs most when the ship is slow."""
        usual_m = self.usual_trim_m(met.draught_m)
        trim_m = usual_m if met.trim_m is None else met.trim_m
        off = (trim_m - usual_m) / (0.003 * self.design.lpp_m)
        fore = (met.draught_m - trim_m / 2) / self.design.draught_m
        emerged = np.exp(-(((fore - self._bulb_height) / 0.08) ** 2))
        bulb = self._bulb_cost * emerged * (1.8 - met.stw_m_s / self._service_m_s)
        return np.asarray(1 + self._trim_slope * off + self._trim_curve * off**2 + bulb)

    def _wind_n(self, met: Encounter) -> Floats:
        area_m2 = self.design.beam_m * (self.design.windage_height_m + self.design.draught_m - met.draught_m)
        shape = np.cos(met.wind_angle_rad) * (1 + self._wind_shoulder * np.sin(2 * met.wind_angle_rad) ** 2)
        return np.asarray(
            0.5 * _AIR_KG_M3 * area_m2 * self._wind_drag * shape * met.wind_m_s**2 * (1 + met.extra_windage)
        )

    def _waves_n(self, met: Encounter, density_kg_m3: Floats | float) -> Floats:
        """Kreitner's head-sea formula, shaped by heading, speed and wave length."""
        design = self.design
        per_m2 = 0.64 * density_kg_m3 * GRAVITY_M_S2 * design.beam_m**2 * design.block_coefficient / design.lpp_m
        height_m2 = 4 * (met.wave_height_m / 2) ** self._wave_exponent
        wavelength_m = GRAVITY_M_S2 * met.wave_period_s**2 / (2 * np.pi)
        tuning = 0.75 + 0.45 * np.exp(-(np.log(wavelength_m / (0.7 * design.lpp_m)) ** 2) / 0.8)
        heading = np.interp(np.arccos(np.cos(met.wave_angle_rad)), _WAVE_ANGLES_RAD, self._wave_shares)
        pace = 0.55 + 0.45 * met.stw_m_s / self._service_m_s
        return np.asarray(self._wave_level * per_m2 * height_m2 * tuning * heading * pace)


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
