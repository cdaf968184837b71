"""Speed, size and accuracy of the calculation core, on one core: python -m benchmarks.powering

Times are processor time, the median of several runs. Every reading has its own speed, draught, trim, wind, spread
waves, water temperature and depth.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy starts its threads

import gc
import logging
import platform
import time
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np

from fairhull_core import KNOT_M_S, Conditions, FleetModel, Particulars, ShipModel
from tests.support.powering import direct_power_w, random_conditions, random_ship

BATCH = 10_000
FLEET = 1_000
PEER_ROWS = 30
# All three calm-water methods apply to this ship, so it is the slowest kind.
TANKER = Particulars(
    type="tanker", lpp_m=174, beam_m=32.2, design_draught_m=11, volume_m3=49300, service_speed_m_s=14 * KNOT_M_S
)


def seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return float(np.median(times))


def report(what, figure, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"{what:<58}{figure:>14}   {target:<16}{verdict}".rstrip(), flush=True)


def peer_rate(model, conditions):
    """Readings a second of ship-model-lib for the same ship and weather, at the one draught that it takes."""
    from ship_model_lib import added_resistance, calm_water_resistance, propulsor, ship_dimensions, ship_model, types
    from ship_model_lib.operation_profile_structure import Weather

    ship = model.particulars
    hull = {
        "b_beam_m": ship.beam_m,
        "lpp_length_between_perpendiculars_m": ship.lpp_m,
        "lwl_length_water_line_m": ship.lwl_m,
        "cb_block_coefficient": ship.block_coefficient,
        "ta_draft_aft_m": ship.design_draught_m,
        "tf_draft_forward_m": ship.design_draught_m,
    }
    peer = ship_model.ShipModel(
        calm_water_resistance=calm_water_resistance.CalmWaterResistanceHollenbachSingleScrewDesignDraft(
            ship_dimensions.ShipDimensionsHollenbachSingleScrew(
                **hull, los_length_over_surface_m=ship.los_m, dp_diameter_propeller_m=ship.propeller_diameter_m
            )
        ),
        added_resistance_wave=added_resistance.AddedResistanceBySNNM(
            ship_dimension=ship_dimensions.ShipDimensionsAddedResistance(**hull), ship_type=types.ShipType.tanker
        ),
        added_resistance_wind=added_resistance.AddedResistanceWindITTC(types.ShipType.tanker, ship.frontal_area_m2),
        propulsor=propulsor.PropulsorDataScalar(efficiency=0.7),  # its quickest
    )
    rows = slice(PEER_ROWS)
    weather = Weather(
        significant_wave_height_m=conditions.wave_height_m[rows],
        mean_wave_period_s=conditions.wave_period_s[rows],
        wave_direction_deg=np.degrees(conditions.wave_angle_rad[rows]),
        wind_speed_m_per_s=conditions.true_wind_speed_m_s[rows],
        wind_direction_deg=np.degrees(conditions.true_wind_angle_rad[rows]),
    )
    speed_kn, heading_deg = conditions.stw_m_s[rows] / KNOT_M_S, np.zeros(PEER_ROWS)
    logging.disable(logging.WARNING)  # it logs each reading outside a method's range
    with warnings.catch_warnings(action="ignore"):
        return PEER_ROWS / seconds(lambda: peer.get_ship_performance_data_from_speed(speed_kn, weather, heading_deg), 3)


def measure_rates(random):
    model = ShipModel(TANKER)
    conditions = random_conditions(random, [TANKER], np.zeros(BATCH, dtype=int))
    rate = BATCH / seconds(lambda: model.predict(conditions), 31)
    report(f"One ship, batches of {BATCH:,}", f"{rate:,.0f}/s")
    report("One reading", f"{1e3 * seconds(lambda: model.predict(Conditions(stw_m_s=6.0)), 101):.2f} ms")
    try:
        peer = peer_rate(model, conditions)
    except ImportError as error:
        report("ship-model-lib", "not run", f"({error})")
    else:
        report("ship-model-lib", f"{peer:,.0f}/s")
        report("One ship over ship-model-lib", f"{rate / peer:,.0f} ×", "≥ 5,000 ×", rate >= 5000 * peer)
    return rate


def measure_fleet(random, one_ship_rate):
    ships, models, set_up = [random_ship(random) for _ in range(FLEET)], [], []
    for ship in ships:
        set_up.append(seconds(lambda ship=ship: models.append(ShipModel(ship)), 1))
        set_up[-1] += seconds(lambda: models[-1].waves, 1)  # its table is made when first asked for
    fleet = FleetModel(models)
    ship_index = random.permutation(BATCH) % FLEET
    conditions = random_conditions(random, ships, ship_index)
    rate = BATCH / seconds(lambda: fleet.predict(conditions, ship_index), 31)
    report(f"{FLEET:,} different ships mixed, batches of {BATCH:,}", f"{rate:,.0f}/s")
    report("Mixed over one ship", f"{rate / one_ship_rate:.2f} ×", "≥ 0.5 ×", rate >= 0.5 * one_ship_rate)
    slow = 1e3 * np.percentile(set_up, 99)
    report("Setting up a ship, median", f"{1e3 * np.median(set_up):.0f} ms")
    report("Setting up a ship, 99th percentile", f"{slow:.0f} ms")
    report(f"Stacking {FLEET:,} ships", f"{1e3 * seconds(lambda: FleetModel(models), 3):.0f} ms")


def measure_size():
    tracemalloc.start()
    model = ShipModel(TANKER)
    model.predict(Conditions(stw_m_s=6.0))
    gc.collect()
    kilobytes = tracemalloc.get_traced_memory()[0] / 1e3
    tracemalloc.stop()
    report("Memory held by a ship", f"{kilobytes:.0f} kB", "< 200 kB", kilobytes < 200)


def measure_accuracy(random, ships=66, rows=60):
    """Where following weather all but cancels the resistance, power is a small difference of large terms."""
    errors, driven, of_calm = [], [], []
    for number in range(ships):
        ship = replace(random_ship(random, number), wave_spectrum="jonswap" if number % 3 == 0 else "pierson_moskowitz")
        model, conditions = ShipModel(ship), random_conditions(random, [ship], np.zeros(rows, dtype=int))
        fast, direct = model.predict(conditions), direct_power_w(model, conditions)
        errors.append(100 * np.abs(fast.shaft_power_w / direct - 1))
        of_calm.append(100 * np.abs(fast.shaft_power_w - direct) / fast.calm_power_w)
        driven.append(direct < 0.5 * fast.calm_power_w)
    errors, driven = np.concatenate(errors), np.concatenate(driven)
    worst = errors[~driven].max()
    report(f"Tables against direct formulas, {len(errors):,} readings, median", f"{np.median(errors):.3f} %")
    report("  worst", f"{worst:.2f} %", "≤ 0.5 %", worst <= 0.5)
    worst = errors[driven].max()
    report(
        f"  worst of the {driven.sum()} where weather halves the power or more",
        f"{worst:.2f} %",
        "≤ 0.5 %",
        worst <= 0.5,
    )
    report("  the same, as a share of calm-water power", f"{np.concatenate(of_calm)[driven].max():.2f} %")


def main():
    print(f"Calculation core: Python {platform.python_version()}, numpy {np.__version__}, {platform.machine()}")
    random = np.random.default_rng(2020)
    measure_fleet(random, measure_rates(random))
    measure_size()
    measure_accuracy(random)


if __name__ == "__main__":
    main()
