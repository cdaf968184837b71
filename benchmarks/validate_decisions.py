"""How good the advice, the forecast, the savings and today's table are: the figures of docs/methods/validation.md.

    python -m benchmarks.validate_decisions [--only advice clean foresight stored] [--seed N]

All use the pipeline's own functions and default settings. Only `stored` needs a database, and makes its own.
"""

import argparse
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl
from joblib import Parallel, delayed, parallel_config

from benchmarks.hull import cases
from benchmarks.hull.advised import LOOK_EVERY_DAYS, Accounts, Trial, follow_advice, records, with_open_alerts
from benchmarks.hull.cases import REPORTS, START, Case
from benchmarks.hull.stored_plans import report_stored
from benchmarks.printing import print_figures
from fairhull.fleet.policy import Costs
from fairhull.pipeline.expected import Models
from fairhull.pipeline.plan_stage import terms_of
from fairhull_core.decisions import speed_fuel_table
from fairhull_core.decisions.cleaning_plan import CLEANINGS_PER_YEAR, forecast_of, plan_cleaning
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.decisions.speed_fuel_table import is_calibrated, power_today
from fairhull_sim import Voyage

REPORT_SEED = 27_001  # the rules were tuned on seeds below 10,000
ADVISED_SHIPS, CLEAN_SHIPS, FORESEEN_SHIPS = 42, 48, 40
ADVISED_STORIES = ("steady", "joins-fouled", "steady", "joins-blind", "idle", "fouled-drift", "joins-unknown")
FORESEEN_STORIES = (
    *("steady", "cleaned", "joins-fouled", "dry-dock", "five-years"),
    *("joins-blind", "clean", "idle", "fouled-drift", "joins-clean"),
)
SENSOR_FAULTS = ("log-drift", "torque-drift", "torque-offset", "new-meter", "fuel-drift", "propeller")
HORIZONS_DAYS = (90, 180)


class Outcome(NamedTuple):
    """True costs of fuel and cleanings."""

    story: str
    advised: float
    best: float  # within what the paint allows
    best_unlimited: float
    never: float
    yearly: float
    clean_hull: float
    cleanings: int
    best_cleanings: int
    inspections: int
    next_savings: list[list[float]]  # for each cleaning: the value and the two ends stated, the truth, and its cost


def outcomes(ships: int, seed: int, *, inspects: bool = True) -> list[Outcome]:
    """Two or three years up to a dry dock, on paint that wears. Every fourth ship sends noon reports."""

    def of_ship(number: int) -> Outcome:
        story = ADVISED_STORIES[number % len(ADVISED_STORIES)]
        docked = not story.startswith("joins") and number % 3 > 0
        interval_s = REPORTS if number % 4 == 3 else 3600
        trial = Trial(story, number, seed, 730 + 365 * (number % 2), interval_s, docked, worn_paint=True)
        advised, inspections, plans = follow_advice(trial, inspects=inspects)
        accounts = Accounts(trial, Costs().fuel_price_per_t)
        best = min(accounts.best(math.ceil(365 / CLEANINGS_PER_YEAR)), advised, key=accounts.cost)
        unlimited = min(accounts.best(), best, key=accounts.cost)
        costs = [accounts.cost(advised) + inspections * Costs().inspection_cost]
        costs += map(accounts.cost, (best, unlimited, [], accounts.yearly()))
        saved = [
            [*plan.next_saving, accounts.saved_by(advised[:n], day, plan.next_saving_until), plan.outlook.cleaning_cost]
            for n, (day, plan) in enumerate(zip(advised, plans, strict=True))
        ]
        return Outcome(story, *costs, accounts.clean_hull_cost, len(advised), len(best), inspections, saved)

    return Parallel()(map(delayed(of_ship), range(ships)))


def over_best(ships: Iterable[Outcome]) -> dict[str, float]:
    """In per cent of the best choice's cost: in all, and without the fuel that a clean hull burns."""
    table = pl.DataFrame([ship[:-1] for ship in ships], Outcome._fields[:-1], orient="row")
    total, figures = table.drop("story").sum().row(0, named=True), {"ships": len(table)}
    for name in ("advised", "yearly", "never"):
        figures[name] = 100 * (total[name] / total["best"] - 1)
        figures[f"{name}, strict"] = 100 * (total[name] - total["best"]) / (total["best"] - total["clean_hull"])
    unlimited = total["best_unlimited"]
    return figures | {
        "strict, no limit": 100 * (total["advised"] - unlimited) / (unlimited - total["clean_hull"]),
        "worst ship": 100 * ((table["advised"] / table["best"]).max() - 1),
        "ships over 5 %": (table["advised"] > 1.05 * table["best"]).sum(),
        "dearer than never": (table["advised"] > table["never"]).sum(),
        "dearer than yearly": (table["advised"] > table["yearly"]).sum(),
        "cleanings": total["cleanings"],
        "best cleanings": total["best_cleanings"],
        "inspections": total["inspections"],
    }


def next_savings(ships: Iterable[Outcome]) -> dict[str, float]:
    """Bias, error and width are in per cent of the saving before the cleaning's cost."""
    value, low, high, true, cost = np.array([saved for ship in ships for saved in ship.next_savings]).T
    return {
        "cleanings": len(true),
        "covered %": 100 * np.mean((low <= true) & (true <= high)),
        "below %": 100 * np.mean(true < low),
        "low end negative %": 100 * np.mean(low < 0),
        "true loss %": 100 * np.mean(true < 0),
        "bias of the sum": 100 * (value - true).sum() / (true + cost).sum(),
        "median error": 100 * np.median(np.abs(value - true) / (value + cost)),
        "median width": 100 * np.median((high - low) / (value + cost)),
    }


def assessed(case: Case, every_days: int) -> Iterator[tuple[date, ShipRecord]]:
    result = case.assess()
    return records(with_open_alerts(result), result.event_effects, every_days)


def advice_to_clean_hulls(ships: int, seed: int) -> Counter[str]:
    """Weekly advice over two years. A quarter of the ships have a faulty sensor or a rough propeller."""
    faulty = cases.simulated(cases.Kind(SENSOR_FAULTS), ships // 4, seed + 1)
    given: Counter[str] = Counter()
    for case in (*cases.clean_ships(ships - ships // 4, seed), *faulty):
        terms = terms_of(case.ship, Models([case.ship]).ship_models[case.ship.id], START.date())
        given.update(plan_cleaning(record, terms).reason.advice.value for _, record in assessed(case, LOOK_EVERY_DAYS))
    return given


def foresight(ships: int, seed: int) -> dict[str, list[float]]:
    """Tries of the forecast and of today's table, every 60 days. Every fourth ship sends noon reports."""
    tries = defaultdict(list)
    for number in range(ships):
        story, interval_s = FORESEEN_STORIES[number % len(FORESEEN_STORIES)], REPORTS if number % 4 == 3 else 3600
        voyage = Voyage(story, number=number, seed=seed, start=START, days=cases.DAYS)
        case = cases.simulated_case(voyage, interval_s)
        case = replace(case, ship=case.ship.model_copy(update={"next_dry_dock": None}))
        models = Models([case.ship])
        for day, record in assessed(case, 60):
            for name, value in (*_forecasts(voyage, case, models, day, record), *_table(voyage, models, day, record)):
                tries[name].append(value)
                tries[f"{name}, {'data log' if interval_s else 'noon reports'}"].append(value)
    return dict(sorted(tries.items()))


def _forecasts(
    voyage: Voyage, case: Case, models: Models, day: date, record: ShipRecord
) -> Iterator[tuple[str, float]]:
    """The forecast is for a hull that is left alone, so a try that spans work on it does not count."""
    ahead = forecast_of(
        record, plan_cleaning(record, terms_of(case.ship, models.ship_models[case.ship.id], START.date()))
    )
    work = voyage.events()
    worked = work["time"][work["kind"] != "sensor_calibration"].astype("datetime64[D]").tolist()
    for days in HORIZONS_DAYS:
        then = day + timedelta(days=days)
        truth = case.truth.filter(pl.col("day") == then)["excess_power_pct"]
        if len(truth) and ahead.days.max(initial=0) >= days and not any(day <= when <= then for when in worked):
            value, low, high = (100 * np.interp(days, ahead.days, excess) for excess in ahead.excess)
            yield f"forecast at {days} days: covered %", 100.0 * (low <= truth[0] <= high)
            yield f"forecast at {days} days: error, points", abs(value - truth[0])
            yield f"forecast at {days} days: width, points", high - low


def _table(voyage: Voyage, models: Models, day: date, record: ShipRecord) -> Iterator[tuple[str, float]]:
    if not is_calibrated(record):
        return
    points = speed_fuel_table.table_points(record, next(iter(models.ships.values())).type)
    ship, (_, windy, draught_m, speed_kn) = np.zeros(len(points.speed_kn), np.intp), points
    today = power_today([record], models.fleet, ship[:1], ship, points.conditions(), [np.nan])
    breeze = {
        "head_wind_ms": speed_fuel_table.BEAUFORT_4_WIND_M_S,
        "wave_height_m": speed_fuel_table.BEAUFORT_4_WAVES_M,
    }
    calm, rough = (voyage.true_power(day, speed_kn, draught_m, **sea) for sea in ({}, breeze | {"wave_period_s": 4.0}))
    stated = {"shaft_power_kw": today.power_w / 1000, "fuel_t_per_day": today.fuel_kg_s * 86.4}
    for name, (value, low, high) in stated.items():
        truth = np.where(windy, rough[name], calm[name])
        for place in range(len(ship)):
            where = ("Beaufort 4" if windy[place] else "calm") if today.sailed[place] else "not sailed"
            yield f"{name}, {where}: error %", 100 * abs(value[place] / truth[place] - 1)
            yield f"{name}, {where}: covered %", 100.0 * (low[place] <= truth[place] <= high[place])


def report_advice(seed: int) -> None:
    """The width of the saving's range is tuned on the first fleet, so only the second tests it."""
    for one_seed in (seed, seed + 100):
        ships = outcomes(ADVISED_SHIPS, one_seed)
        groups = {"all": ships} | {story: [one for one in ships if one.story == story] for story in ADVISED_STORIES}
        print_figures(
            f"Seed {one_seed}: cost over the best, %", {name: over_best(some) for name, some in groups.items()}
        )
        print_figures("The next cleaning's saving", {"all": next_savings(ships)})


def report_clean(seed: int) -> None:
    print(f"\nWeekly advice to {CLEAN_SHIPS} clean hulls:", dict(advice_to_clean_hulls(CLEAN_SHIPS, seed + 1)))


def report_foresight(seed: int) -> None:
    tries = foresight(FORESEEN_SHIPS, seed + 3)
    print_figures("Foresight", {name: {"mean": np.mean(some), "tries": len(some)} for name, some in tries.items()})


def main() -> None:
    reports = {"advice": report_advice, "clean": report_clean, "foresight": report_foresight, "stored": report_stored}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=list(reports), default=list(reports))
    parser.add_argument("--seed", type=int, default=REPORT_SEED, help="seed of the simulated ships")
    options = parser.parse_args()
    for name in options.only:
        reports[name](options.seed)


if __name__ == "__main__":
    with parallel_config(n_jobs=-1):
        main()
