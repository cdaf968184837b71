"""How soon a sudden jump in power is told, and how often one is told that did not happen.

    python -m benchmarks.validate_jumps [../shared] [--only jumps false real] [--seeds 1 2] [--ships 4]

Everything runs in memory through the pipeline's own functions, with default settings.
"""

import argparse
import json
import zlib
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from benchmarks.hull import cases
from benchmarks.hull.cases import EXAMPLES, INSTRUMENTS, NO_WEATHER, REPORTS, START, Case
from benchmarks.printing import print_figures, print_table
from fairhull.fleet import Ship
from fairhull_sim import Jump, Voyage
from fairhull_sim.files import frame

REPORT_SEEDS = range(25_001, 25_005)  # the rule is tuned on seeds below 1,000
STORIES = ("steady", "clean", "cleaned", "idle", "slows-down", "dry-dock")
SIZES = (0.25, 0.15, 0.10)
WITHIN = timedelta(hours=2)
MODERATE_WIND_MS, MODERATE_WAVE_M = 10.7, 2.5  # up to Beaufort 5 and Douglas 4, by the hindcast
QUICK_ROWS_S, QUIET_DAYS = 900, 365
# A ship first sails long enough to be calibrated. Each jump is then forgotten before the next.
_SETTLING_DAYS, _DAYS_APART, _JUMPS_OF_A_SIZE, _JUMP_HOURS = 50, 5, 8, 4


class Trial(NamedTuple):
    size: float
    is_moderate: bool
    delay: timedelta | None


def voyage_of(seed: int, number: int, days: float, jumps: Sequence[Jump] = ()) -> Voyage:
    """Each ship starts on its own day of the year. The jumps' times count from START."""
    shift = timedelta(days=zlib.crc32(f"{seed}/{number}".encode()) % 365)
    jumps = [jump._replace(at=jump.at + shift) for jump in jumps]
    return Voyage(STORIES[number % len(STORIES)], number=number, seed=seed, start=START + shift, days=days, jumps=jumps)


def case_of(voyage: Voyage, interval_s: int) -> Case:
    return Case(
        Ship(**voyage.fleet_entry()), cases.simulated_readings(voyage, interval_s), cases.recorded_events(voyage)
    )


def alarms(case: Case) -> pl.DataFrame:
    return case.assess().alerts.filter(kind="power_jump")


def trials(seed: int, number: int) -> Iterator[Trial]:
    """Nets and drag in turn, at any time of day. A jump that is due in port comes on the open sea after it."""
    planned = [
        Jump(START + timedelta(days=_SETTLING_DAYS + _DAYS_APART * place, hours=7.1 * place % 24), size, cause)
        for place, size in enumerate(SIZES * _JUMPS_OF_A_SIZE)
        for cause in [("net", "drag")[place % 2]]
    ]
    days = _SETTLING_DAYS + _DAYS_APART * len(planned)
    voyage = voyage_of(seed, number, days, [jump._replace(hours=_JUMP_HOURS) for jump in planned])
    case, events = case_of(voyage, QUICK_ROWS_S), frame(voyage.events())
    began: list[datetime] = events.filter(kind="excluded_period")["time"].sort().to_list()
    raised: list[datetime] = alarms(case)["raised_at"].to_list()
    for place, (jump, at) in enumerate(zip(planned, began, strict=False)):
        # After a long stay several are due at once, and they would add up.
        if any(abs(other - at) < timedelta(days=1) for other in began[:place] + began[place + 1 :]):
            continue
        rows = case.readings.filter(pl.col("time").is_between(at, at + WITHIN, closed="right"))
        if len(rows) == WITHIN // timedelta(seconds=QUICK_ROWS_S):  # or its logger was off
            weather = (pl.col("wind_speed_ms") <= MODERATE_WIND_MS) & (pl.col("wave_height_m") <= MODERATE_WAVE_M)
            delays = [moment - at for moment in raised if at <= moment <= at + timedelta(hours=_JUMP_HOURS)]
            yield Trial(jump.size, rows.select(weather.all()).item(), min(delays, default=None))


def report_jumps(ships: Sequence[tuple[int, int]]) -> None:
    tried = [trial for ship in ships for trial in trials(*ship)]

    def figures(group: list[Trial]) -> dict[str, float | None]:
        minutes = pl.Series([one.delay / timedelta(minutes=1) for one in group if one.delay], dtype=pl.Float64)
        timely = (minutes <= WITHIN / timedelta(minutes=1)).sum()
        share = 100 * timely / len(group) if group else None
        return {"jumps": len(group), "raised within 2 h": timely, "%": share, "median minutes": minutes.median()}

    rows = {
        f"{size:.0%}, {words} weather": figures([one for one in tried if one[:2] == (size, is_moderate)])
        for is_moderate, words in ((True, "moderate"), (False, "worse"))
        for size in SIZES
    }
    print_figures(f"Jumps on {len(ships)} ships with rows 15 minutes apart. The target is 90 % in the first row", rows)


def quiet_cases(ships: Sequence[tuple[int, int]]) -> Iterator[tuple[str, Case]]:
    """Each ship with quick rows, and hourly with each set of instruments in turn. Every other one also reports."""
    hourly, reported = ([kind[0] for kind in INSTRUMENTS.values() if kind[1] == s] for s in (3600, REPORTS))
    for place, ship in enumerate(ships):
        voyage, missing = voyage_of(*ship, QUIET_DAYS), hourly[place % len(hourly)]
        yield "rows 15 minutes apart", case_of(voyage, QUICK_ROWS_S)
        words = (
            "hourly rows without any weather" if missing == NO_WEATHER else "hourly rows, most with a sensor missing"
        )
        yield words, case_of(voyage, 3600).without(missing)
        if place % 2:
            yield "noon reports, half without weather", case_of(voyage, REPORTS).without(reported[place // 2 % 2])


def report_false_alarms(ships: Sequence[tuple[int, int]]) -> None:
    counts: dict[str, list[int]] = {}
    for words, case in quiet_cases(ships):
        counts.setdefault(words, []).append(len(alarms(case)))
    rows = {
        words: {"ship-years": len(own), "alarms": sum(own), "a ship-year": sum(own) / len(own)}
        for words, own in counts.items()
    }
    print_figures("Alarms on ships that have no jump. The target is at most 0.5 a ship-year in the first row", rows)


def report_real(shared: Path) -> None:
    rows = []
    logs = {
        "agulhas": "agulhas2-polar-ship/CMU_2019_2020_openWater.xlsx",
        "yuming": "yuming-bulk-carrier/01-YuMing_raw.csv",
    }
    others = (
        cases.from_files(
            EXAMPLES / name / "fleet.toml", (shared / "data/power" / log, EXAMPLES / name / "columns.toml")
        )
        for name, log in logs.items()
    )
    for case in (cases.gas_carrier(shared), cases.ship_without_weather(shared), *others):
        result = case.assess()
        sailed = f"{case.ship.id}, {result.daily['days_used'].max()} days of sailing"
        found = result.alerts.filter(kind="power_jump").select("raised_at", "subject", "evidence").rows()
        rows += [
            (sailed, f"{at:%F %R}", cause, f"{json.loads(why)['estimate_pct']:+.0f} %") for at, cause, why in found
        ]
        rows += [] if found else [(sailed, "none", "", "")]
    print_table("Alarms on real logs", ["Ship", "Raised", "Likeliest cause", "Size"], rows)


def main() -> None:
    parts = ["jumps", "false", "real"]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"), help="the validation data")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--seeds", nargs="+", type=int, default=REPORT_SEEDS)
    parser.add_argument("--ships", type=int, default=10, help="for each seed")
    options = parser.parse_args()
    ships = [(seed, number) for seed in options.seeds for number in range(options.ships)]
    if "jumps" in options.only:
        report_jumps(ships)
    if "false" in options.only:
        report_false_alarms(ships)
    if "real" in options.only and options.shared.is_dir():
        report_real(options.shared)
    elif "real" in options.only:
        print(f"real: skipped, since the validation data is not at {options.shared}")


if __name__ == "__main__":
    main()
