"""How often the finding changes for a hull that stays near a threshold: by each day alone, and as it is shown."""

from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import polars as pl

from benchmarks.hull.cases import DAYS, POWER_PER_RPM_EXPONENT, REPORTS, START, simulated_case
from fairhull.verdict import Finding, steady_finding
from fairhull_sim import Voyage

SEEDS = (11, 12, 13, 14)  # the margins were chosen on 1 to 4
HULLS = ((0.03, 3600), (0.05, 3600), (0.015, 3600), (0.03, REPORTS), (0.05, REPORTS), (0.0, REPORTS))
LIMIT_PCT, GROWTH_DAYS, SOON_DAYS = 5, 120, 14


def daily_figures(seed: int, number: int, excess: float, interval_s: int) -> list[tuple[float, ...]]:
    """Of a clean ship whose power is raised to this excess, and then stays there."""
    case = simulated_case(Voyage("clean", number=number, seed=seed, start=START, days=DAYS), interval_s)
    power = 1 + excess * ((pl.col("time") - START) / timedelta(days=GROWTH_DAYS)).clip(0, 1)
    rpm = power ** (1 / POWER_PER_RPM_EXPONENT)
    readings = case.readings.with_columns(
        pl.col("shaft_power_kw", "fuel_t_per_day") * power,
        pl.col("shaft_rpm") * rpm,
        pl.col("shaft_torque_knm") * power / rpm,
    )
    daily = replace(case, readings=readings).assess().daily
    return daily.select(f"excess_power{end}_pct" for end in ("", "_low", "_high")).drop_nulls().rows()


def changes(findings: list[Finding]) -> tuple[int, int]:
    """All of them, and those that are soon undone."""
    days = [day for day in range(1, len(findings)) if findings[day] != findings[day - 1]]
    undone = sum(back - day < SOON_DAYS and findings[back] == findings[day - 1] for day, back in pairwise(days))
    return len(days), undone


def main() -> None:
    hulls = [daily_figures(seed, number, *hull) for seed in SEEDS for number, hull in enumerate(HULLS)]
    for name, memory_days in (("Each day alone", 1), ("As shown", 365)):
        counts = [
            changes([steady_finding(days[: day + 1][-memory_days:], LIMIT_PCT) for day in range(len(days))])
            for days in hulls
        ]
        total, undone = map(sum, zip(*counts, strict=True))
        print(f"{name}: {total} changes on {len(hulls)} hulls, {undone} undone within {SOON_DAYS} days")


if __name__ == "__main__":
    main()
