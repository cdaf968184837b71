"""Random plausible ships and voyages, and the slow, direct form of a prediction, for tests and benchmarks."""

from dataclasses import asdict, replace

import numpy as np

from fairhull_core import Conditions, Particulars, sea_water
from fairhull_core.added_resistance import snnm
from fairhull_core.arrays import fold_angle_rad
from fairhull_core.resistance.holtrop import rotative_efficiency

# Type, then the ranges of length, L/B, B/T, C_B and service Froude number.
CLASSES = (
    ("other", (70, 90), (4.3, 5.2), (2.3, 2.9), (0.68, 0.77), (0.20, 0.26)),  # wellboats
    ("offshore", (70, 110), (4.0, 5.0), (2.6, 3.4), (0.62, 0.76), (0.20, 0.26)),
    ("research", (70, 130), (4.6, 5.8), (2.6, 3.2), (0.52, 0.67), (0.19, 0.26)),
    ("general_cargo", (80, 200), (5.5, 7.0), (2.2, 3.0), (0.68, 0.82), (0.16, 0.21)),
    ("tanker", (90, 330), (5.2, 6.6), (2.4, 3.3), (0.75, 0.85), (0.13, 0.18)),
    ("bulk_carrier", (120, 350), (5.4, 7.1), (2.3, 3.2), (0.78, 0.87), (0.13, 0.17)),
    ("gas_carrier", (100, 300), (5.6, 6.6), (2.8, 4.0), (0.70, 0.79), (0.17, 0.21)),
    ("container", (110, 400), (5.7, 8.5), (2.6, 4.0), (0.57, 0.72), (0.18, 0.26)),
    ("ro_ro", (120, 230), (5.6, 7.4), (3.2, 4.2), (0.56, 0.68), (0.20, 0.28)),
    ("car_carrier", (130, 220), (5.0, 6.5), (3.2, 4.0), (0.54, 0.64), (0.20, 0.25)),
    ("passenger", (100, 330), (6.0, 8.4), (3.8, 5.0), (0.58, 0.72), (0.19, 0.27)),
)
BALLAST_TO_LADEN = (0.45, 1.15)


def random_ship(random, kind=None):
    name, *ranges = CLASSES[random.integers(len(CLASSES)) if kind is None else kind % len(CLASSES)]
    length, l_over_b, b_over_t, block, froude = (random.uniform(*limits) for limits in ranges)
    return Particulars(
        type=name,
        lpp_m=length,
        beam_m=length / l_over_b,
        design_draught_m=length / l_over_b / b_over_t,
        block_coefficient=block,
        service_speed_m_s=froude * np.sqrt(9.81 * length),
        propellers=2 if name in ("offshore", "passenger") or (name == "ro_ro" and random.random() < 0.5) else 1,
    )


def random_conditions(random, ships, ship_index):
    """Every input given: a third to 1.2 times service speed, ballast to laden, wind and waves from all round."""
    length, design, service = (
        np.array([getattr(ship, key) for ship in ships])[ship_index]
        for key in ("lpp_m", "design_draught_m", "service_speed_m_s")
    )

    def uniform(low, high):
        return random.uniform(low, high, len(ship_index))

    draught, speed, period = design * uniform(*BALLAST_TO_LADEN), service * uniform(0.33, 1.2), uniform(3, 16)
    trim = np.minimum(length * uniform(-0.005, 0.022), 0.8 * draught)
    return Conditions(
        stw_m_s=speed,
        sog_m_s=speed + uniform(-0.5, 0.5),
        draught_fore_m=draught - trim / 2,
        draught_aft_m=draught + trim / 2,
        true_wind_speed_m_s=uniform(0, 22),
        true_wind_angle_rad=uniform(0, 2 * np.pi),
        wave_height_m=uniform(0, 1) * np.minimum(8, 0.1 * period**2),  # up to the steepest seas
        wave_period_s=period,
        wave_angle_rad=uniform(0, 2 * np.pi),
        water_temp_c=uniform(0, 30),
        water_depth_m=draught * uniform(2.5, 40),
    )


def direct_power_w(model, conditions):
    """Shaft power with the wave table replaced by plain quadrature, and the propeller solved by bisection."""
    fast = model.predict(conditions)
    hulls = model.hull_at(conditions.draught_fore_m, conditions.draught_aft_m)
    water, speed = sea_water(conditions.water_temp_c), conditions.stw_m_s
    columns = asdict(hulls)
    waves = [
        short_crested(
            replace(hulls, **{name: column[row] for name, column in columns.items()}),
            model.waves.ends,
            speed[row],
            conditions.wave_period_s[row],
            conditions.wave_angle_rad[row],
            model.waves.spectrum,
        )
        for row in range(len(speed))
    ]
    wave_n = water.density_kg_m3 * conditions.wave_height_m**2 * np.array(waves)
    total_n = fast.calm_resistance_n + fast.shallow_resistance_n + fast.wind_resistance_n + wave_n

    answers = [method.calm_water(hulls, speed, water) for method in model.calm_water_methods]
    wake = np.mean([answer.wake_fraction for answer in answers], axis=0)
    deduction = np.mean([np.broadcast_to(answer.thrust_deduction, speed.shape) for answer in answers], axis=0)
    propeller, diameter, inflow = model.propeller, hulls.propeller_diameter_m, speed * (1 - wake)
    load = np.maximum(total_n, 0) / (
        (1 - deduction) * hulls.propellers * water.density_kg_m3 * (inflow * diameter) ** 2
    )
    low, high = np.zeros(len(speed)), np.full(len(speed), propeller.pitch_ratio + 0.25)
    for _ in range(50):
        advance = (low + high) / 2
        too_much = np.polyval(propeller.thrust_curve[::-1], advance) > load * advance**2
        low, high = np.where(too_much, advance, low), np.where(too_much, high, advance)
    torque = np.polyval(propeller.torque_curve[::-1], advance) * water.density_kg_m3 * diameter**5
    efficiency = rotative_efficiency(hulls, propeller.area_ratio, propeller.pitch_ratio) * propeller.shaft_efficiency
    return hulls.propellers * 2 * np.pi * torque * (inflow / (advance * diameter)) ** 3 / efficiency


def short_crested(hull, ends, speed_m_s, period_s, angle_rad, spectrum):
    """R/(ρ Hs²) with cos² spreading, by plain quadrature for one reading. The wave tables must agree with it."""
    angle, bow = float(fold_angle_rad(angle_rad)), snnm.waterline_angle_rad(hull.beam_m, ends.entrance_m)
    steps = np.array([-bow, bow, 2 * np.pi - bow]) - angle
    edges = np.union1d(np.linspace(-np.pi / 2, np.pi / 2, 181), steps[np.abs(steps) < np.pi / 2])
    offset = (edges[1:] + edges[:-1]) / 2
    by_heading = snnm.long_crested(hull, ends, speed_m_s, period_s, angle + offset, spectrum)
    return float(np.sum(2 / np.pi * np.cos(offset) ** 2 * np.diff(edges) * by_heading))
