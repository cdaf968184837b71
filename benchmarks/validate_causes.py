"""Whether Fairhull blames the hull only when it is the hull.

    python -m benchmarks.validate_causes [../shared] [--only practice fresh random real] [--kinds ice] [--seeds 1 2]

Each ship is assessed with the events that were logged, and again with all that the office could state. Everything runs
in memory through the pipeline's own functions, with default settings. The practice trades and the fresh ships are
reported together, by kind of story. `real` predicts a real ship's fuel in later months.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

from joblib import Parallel, delayed, parallel_config

from benchmarks.hull import cases, histories, later_months
from benchmarks.hull.blame import Blame, Target, blame, by_kind, figures, targets
from benchmarks.hull.histories import KINDS, Source
from benchmarks.printing import print_figures, print_table

REPORT_SEEDS = range(30_001, 30_006)  # the estimator is developed on seeds below 10,000
FEATURES = (
    *("with trial curves", "without trial curves", "noon reports", "no power meter", "ground speed only", "no weather"),
    *(
        "AIS draught",
        "controllable pitch",
        "brash ice",
        "nothing grows",
        "old paint",
        "blades roughen",
        "hull cleaning",
    ),
    *("dry dock,", "spot blast", "and gains", "sends nothing", "another fuel", "new trade", "a refit", "inspection"),
    *("speed log", "torque meter", "fuel meter", "(logged for"),
)


def blamed(sources: Iterable[Source], cache: Path | None, *, tells: bool = True) -> tuple[list[Blame], list[Blame]]:
    """With what was logged; and with what could be stated, for the ships on which that is more."""

    def of_ship(source: Source) -> list[Blame]:
        history = source.history(cache)
        more = [history.told] if tells and not history.told.equals(history.logged) else []
        return [blame(source, history, history.assess(events)) for events in (history.logged, *more)]

    ships = Parallel()(map(delayed(of_ship), sources))
    return [ship[0] for ship in ships], [told for ship in ships for told in ship[1:]]


def print_targets(rows: Iterable[Target]) -> None:
    cells = ((words, reached, "met" if is_met else "**missed**") for words, reached, is_met in rows)
    print_table("Targets", ["Target", "Reached", ""], cells)


def print_worst(title: str, ships: Sequence[Blame], count: int) -> None:
    """By the share of days that the interval missed, and then by error."""
    for one in sorted(ships, key=lambda one: (one.covered_pct, -one.error))[:count]:
        print(f"\n{title}, {one.name}: error {one.error:.1f}, covered {one.covered_pct:.0f} %")
        print(*(f"  {line}" for line in one.outline), *(f"  > {line}" for line in one.findings), sep="\n")


def print_failures(ships: Sequence[Blame]) -> None:
    failures = {
        "Clean, with a hull alert": lambda one: one.is_clean and one.has_hull_alert,
        "Clean, and told to clean": lambda one: one.is_told_to_clean,
        "Invented cleanings": lambda one: one.invented_cleanings,
        "Fouled, with nothing open": lambda one: one.ends_fouled and not one.is_open,
    }
    for words, fails in failures.items():
        if names := [one.name for one in ships if fails(one)]:
            print(f"\n{words}: {', '.join(names)}")


def report_kinds(sources: Sequence[Source], cache: Path | None, worst: int) -> None:
    logged, told = blamed(sources, cache)
    for title, ships in (("With what was logged", logged), ("With all that the office could state", told)):
        if ships:
            print_figures(title, by_kind(ships) | {"all": figures(ships)})
            print_failures(ships)
            print_worst(title, ships, worst)
    print_targets(targets(logged, told))


def report_random(sources: Iterable[Source], cache: Path | None, worst: int) -> None:
    ships, _ = blamed(sources, cache, tells=False)
    groups = {words: [one for one in ships if any(words in line for line in one.outline)] for words in FEATURES}
    rows = {words: figures(group) for words, group in groups.items() if group} | {"all": figures(ships)}
    print_figures("Random stories, by what their outline says", rows)
    print_failures(ships)
    print_worst("Random", ships, worst)
    covered_pct = rows["all"]["covered %"] or 0
    print_targets(
        [Target(f"{len(ships)} random stories: at least 90 % covered", f"{covered_pct:.1f}", covered_pct >= 90)]
    )


def report_real(shared: Path) -> None:
    for test, predicted in later_months.predictions(cases.gas_carrier(shared)).items():
        days, months = (later_months.errors_pct(predicted, period) for period in ("day", "month"))
        rows = {
            method: {f"by day, of {len(days)}": days[method].abs().mean(), "by month": months[method].abs().mean()}
            | {f"{month:%Y-%m}": error for month, error in months.select("month", method).rows()}
            for method in later_months.METHODS
        }
        print_figures(f"The gas carrier's fuel, {test}: error in per cent", rows)


def main() -> None:
    parts = ["practice", "fresh", "random", "real"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"), help="the validation data")
    parser.add_argument("--only", nargs="+", choices=parts, help="default: all, but only the first two with --kinds")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--seeds", nargs="+", type=int, default=REPORT_SEEDS, help="of the fresh ships")
    parser.add_argument("--pairs", type=int, default=1, help="fouling ships with a clean twin, for each kind and seed")
    parser.add_argument("--stories", type=int, default=300, help="how many random ones, from the seeds in turn")
    parser.add_argument("--worst", type=int, help="print so many of the worst ships; by default ten random ones")
    parser.add_argument("--cache", type=Path, help="keep each ship's blocks, events and truth in this folder")
    options = parser.parse_args()
    options.only = options.only or (parts[:2] if options.kinds else parts)
    options.kinds = options.kinds or KINDS
    sources: list[Source] = []
    if not options.shared.is_dir() and (skipped := sorted({"practice", "real"} & set(options.only))):
        print(f"{' and '.join(skipped)}: skipped, since the validation data is not at {options.shared}")
        options.only = set(options.only) - set(skipped)
    if "practice" in options.only:
        sources += histories.practice(options.shared / "data/practice-trades", options.kinds)
    if "fresh" in options.only:
        sources += histories.fresh(options.kinds, options.seeds, options.pairs)
    if sources:
        report_kinds(sources, options.cache, options.worst or 0)
    if "random" in options.only:
        worst = 10 if options.worst is None else options.worst
        report_random(histories.random(options.seeds, options.stories), options.cache, worst)
    if "real" in options.only:
        report_real(options.shared)


if __name__ == "__main__":
    with parallel_config(n_jobs=-1):
        main()
