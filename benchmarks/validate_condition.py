"""How well the hull's condition is estimated: the figures of docs/methods/validation.md.

    python -m benchmarks.validate_condition [../shared] [--only simulated clean practice real instruments fast]

Everything runs in memory through the pipeline's own functions, with default settings.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import polars as pl
from joblib import Parallel, delayed, parallel_config

from benchmarks.hull import cases
from benchmarks.hull.cases import INSTRUMENTS, KINDS, START, Case, Kind
from benchmarks.hull.scores import Score, accuracy, alerts, known, score
from benchmarks.printing import print_figures

REPORT_SEED, SECOND_SEED = 20_001, 9_001  # only the second was studied while the priors were chosen
SHIPS = dict(zip(KINDS, (40, 30, 12, 24, 24), strict=True))
CLEAN_SHIPS = 150


def scored(ships: Iterable[Case]) -> list[Score]:
    return Parallel()(map(delayed(lambda case: score(case, case.assess())), ships))


def scores_of_kind(kind: str, seed: int = REPORT_SEED) -> list[Score]:
    """Each kind has a seed, and so ships, of its own."""
    return scored(cases.simulated(KINDS[kind], SHIPS[kind], seed + list(KINDS).index(kind)))


def clean_scores(seed: int = REPORT_SEED) -> list[Score]:
    return scored(cases.clean_ships(CLEAN_SHIPS, seed + len(KINDS)))


def practice_scores(shared: Path) -> dict[str, list[Score]]:
    by_kind = defaultdict(list)
    for one in scored(cases.practice(shared / "data/practice-lives")):
        by_kind[cases.practice_kind(one.ship)].append(one)
    return dict(by_kind)


def report(title: str, groups: Mapping[str, list[Score]]) -> None:
    for figures in (accuracy, alerts):
        print_figures(title, {name: figures(scores) for name, scores in groups.items()})


def report_alerts_by_story(scores: list[Score]) -> None:
    stories = defaultdict(list)
    for one in scores:
        stories[one.ship.rstrip("-0123456789")] += sorted(one.alert_kinds) or ["none"]
    for story, kinds in stories.items():
        print(f"{story}:", ", ".join(f"{kind} on {kinds.count(kind)}" for kind in sorted(set(kinds))))


def report_simulated(seed: int) -> None:
    """With a second fleet, since the counts of rare faults depend much on the draw."""
    fleets = {one: {kind: scores_of_kind(kind, one) for kind in KINDS} for one in (seed, SECOND_SEED)}
    for one, fleet in fleets.items():
        report(f"Simulated, seed {one}", fleet)
    groups = {kind: [score for fleet in fleets.values() for score in fleet[kind]] for kind in KINDS}
    report("Simulated, together", groups)
    report_alerts_by_story(next(iter(groups.values())))


def report_clean(seed: int) -> None:
    scores = clean_scores(seed)
    print(f"\n{sum(known(scores, 'clean_years')):.0f} clean ship-years:", alerts(scores))
    report_alerts_by_story(scores)


def report_practice(shared: Path) -> None:
    fleet = scored(cases.practice(shared / "data/practice-fleet"))
    report("Second simulator", practice_scores(shared) | {"practice fleet": fleet})
    report_alerts_by_story(fleet)


def report_instruments(seed: int) -> None:
    rows = {}
    for name, (missing, interval_s) in INSTRUMENTS.items():
        scores = scored(cases.simulated(Kind(cases.HULL_STORIES, missing, interval_s), 8, seed, days=540))
        rows[name] = accuracy(scores) | {key: alerts(scores)[key] for key in ("median alert", "false cleanings")}
    print_figures("Instruments", rows)


def report_fast_fouling(seed: int) -> None:
    """Clean ships whose power is raised from the first day, when nothing is yet known of their curves."""
    ships = list(cases.simulated(Kind(["clean"], ["shaft_rpm", "shaft_torque_knm", "fuel_t_per_day"]), 12, seed, 181))
    rows = {}
    for pct_per_month in (3, 6):
        rise = 1 + pct_per_month / 100 * ((pl.col("time") - START) / timedelta(days=30))
        fouled = [replace(case, readings=case.readings.with_columns(pl.col("shaft_power_kw") * rise)) for case in ships]
        daily = pl.concat(case.assess().daily for case in fouled)
        for months in (1, 3, 6):
            day, truth = daily.filter(day=START.date() + timedelta(days=30 * months)), months * pct_per_month
            covered = (day["excess_power_low_pct"] <= truth) & (truth <= day["excess_power_high_pct"])
            rows[f"{pct_per_month} % a month, day {30 * months}"] = {
                "truth": truth,
                "mean estimate": day["excess_power_pct"].mean(),
                "covered %": 100 * covered.mean(),
            }
    print_figures("Fast fouling", rows)


def report_real(shared: Path) -> None:
    gas_carrier = cases.gas_carrier(shared)
    fouled, ramp_pct = cases.with_fuel_ramp(gas_carrier, as_fouling=True)
    thirsty, _ = cases.with_fuel_ramp(gas_carrier, as_fouling=False)
    ships = {
        "Gas carrier": gas_carrier,
        f"With a ramp to {ramp_pct:.1f} % in fuel, and rpm to match": fouled,
        "With that ramp in fuel, and no rpm": thirsty.without(["shaft_rpm"]),
        "With that ramp in fuel alone": thirsty,
    }
    for name, case in (ships | {"Without weather": cases.ship_without_weather(shared)}).items():
        result = case.assess()
        last, raised = result.daily.row(-1, named=True), result.alerts.filter(~pl.col("kind").str.starts_with("sensor"))
        print(
            f"\n{name}: last estimate {last['excess_power_pct']:.1f} %"
            f" ({last['excess_power_low_pct']:.1f} to {last['excess_power_high_pct']:.1f}),"
            f" noise {last['noise_pct']:.1f} %, highest lower end {result.daily['excess_power_low_pct'].max():.1f} %,"
            f" alerts {[f'{kind} {moment.date()}' for kind, moment in raised.select('kind', 'raised_at').rows()]},"
            f" detected cleanings {len(result.event_effects)},"
            f" frozen blocks {(result.verdicts['verdict'] == 'frozen_sensor').sum()}"
        )


def main() -> None:
    simulated = {
        "simulated": report_simulated,
        "clean": report_clean,
        "instruments": report_instruments,
        "fast": report_fast_fouling,
    }
    recorded = {"practice": report_practice, "real": report_real}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"), help="the validation data")
    parser.add_argument("--only", nargs="+", choices=[*simulated, *recorded], default=[*simulated, *recorded])
    parser.add_argument("--seed", type=int, default=REPORT_SEED, help="seed of the simulated ships")
    options = parser.parse_args()
    for name in options.only:
        if name in simulated:
            simulated[name](options.seed)
        elif options.shared.is_dir():
            recorded[name](options.shared)
        else:
            print(f"\n{name}: skipped, since the validation data is not at {options.shared}")


if __name__ == "__main__":
    with parallel_config(n_jobs=-1):
        main()
