"""How well the hull's condition is estimated: the figures of docs/validation-condition.md.

    python benchmarks/validate_condition.py [../shared] [--only simulated practice gas sensors fast speed]

Everything runs in memory through the pipeline's own functions, with default settings.
"""

import argparse
import time
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from fairhull.batch import READING_SCHEMA, TIME, Batch
from fairhull.feeds.columns import load_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Ship, load_fleet
from fairhull.pipeline.blocks import evaluate_blocks, make_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import Assessment, assess
from fairhull.pipeline.join import join
from fairhull_sim import Voyage, simulate_fleet

REPORT_SEED = 2027  # the priors were settled on seeds 1, 2 and 2026
START = datetime(2024, 1, 1, tzinfo=UTC)
DAYS, FIRST_SCORED_DAY = 540, 120
PLAINLY_FOULED_PCT = 12
GAS_CARRIER = Path(__file__).parent.parent / "examples" / "gas-carrier"
RAMP_START, RAMP_PER_YEAR = datetime(2017, 11, 1, tzinfo=UTC), 0.2
NO_EVENTS = pl.DataFrame(schema={"ship": pl.String, "time": TIME, "kind": pl.String})

WAVES = ("wave_height_m", "wave_period_s", "wave_from_deg")
WIND = ("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_speed_ms", "wind_from_deg")
CURRENT = ("current_speed_kn", "current_to_deg")
SHAFT = ("shaft_power_kw", "shaft_torque_knm")
# Name: the interval between rows in seconds, and the readings that are missing.
INSTRUMENTS: dict[str, tuple[int, tuple[str, ...]]] = {
    "everything": (900, ()),
    "hourly rows": (3600, ()),
    "noon reports": (86_400, ()),
    "no waves": (900, WAVES),
    "no wind": (900, WIND),
    "no wind or waves": (900, WIND + WAVES),
    "no current": (900, CURRENT),
    "no depth": (900, ("water_depth_m",)),
    "no water temperature": (900, ("water_temp_c",)),
    "no rpm": (900, ("shaft_rpm",)),
    "no position": (900, ("lat", "lon")),
    "no ground speed": (900, ("lat", "lon", "sog_kn", "cog_deg")),
    "no log": (900, ("stw_kn",)),
    "no log or current": (900, ("stw_kn", *CURRENT)),
    "fuel only": (900, SHAFT),
}


@dataclass(frozen=True)
class Case:
    """One ship's readings, and what really happened to her."""

    ship: Ship
    readings: pl.DataFrame
    events: pl.DataFrame = field(default_factory=NO_EVENTS.clone)
    truth: pl.DataFrame = field(default_factory=pl.DataFrame)

    def blocks(self, models: Models) -> pl.DataFrame:
        return evaluate_blocks(make_blocks(join(self.readings)), models)

    def assess(self) -> Assessment:
        models = Models([self.ship])
        return assess(self.blocks(models), self.events, {}, models)

    def without(self, names: Iterable[str]) -> "Case":
        return replace(
            self, readings=self.readings.with_columns(pl.lit(None, pl.Float64).alias(name) for name in names)
        )


def as_readings(log: pl.DataFrame, ship: str) -> pl.DataFrame:
    absent = [pl.lit(None).alias(name) for name in READING_SCHEMA if name not in log.columns]
    log = log.with_columns(absent).with_columns(ship=pl.lit(ship), stream=pl.lit("onboard"))
    return log.select(READING_SCHEMA.names()).cast(READING_SCHEMA)


def simulated_case(voyage: Voyage, interval_s: int = 900) -> Case:
    log = pl.concat(pl.DataFrame(part, nan_to_null=True) for part in voyage.log(interval_s))
    events = NO_EVENTS
    if len((planted := voyage.events())["time"]):
        events = pl.DataFrame(planted).filter("logged").select(NO_EVENTS.columns).cast(NO_EVENTS.schema)
    return Case(Ship(**voyage.fleet_entry()), as_readings(log, voyage.id), events, pl.DataFrame(voyage.truth()))


def simulated_fleet(ships: int, seed: int = REPORT_SEED, interval_s: int = 900) -> Iterator[Case]:
    return (simulated_case(voyage, interval_s) for voyage in simulate_fleet(ships, seed=seed, start=START, days=DAYS))


def practice_fleet(shared: Path) -> Iterator[Case]:
    folder = shared / "data" / "practice-fleet"
    events = pl.read_csv(folder / "events.csv", try_parse_dates=True)
    for entry in tomllib.loads((folder / "fleet.toml").read_text())["ship"]:
        log, truth = (
            pl.read_csv(folder / f"{entry['id']}{suffix}", try_parse_dates=True) for suffix in (".csv.gz", ".truth.csv")
        )
        yield Case(Ship(**entry), as_readings(log, entry["id"]), events.filter(ship=entry["id"]), truth)


def gas_carrier(shared: Path) -> Case:
    fleet = load_fleet(GAS_CARRIER / "fleet.toml")
    options = ReadOptions(fleet, columns=load_columns(GAS_CARRIER / "columns.toml"))
    batch = Batch.merge(read_file(shared / "data/power/lpg-carrier-fuel-only/final_features.csv.gz", options))
    return Case(fleet.ship("gas-carrier"), batch.readings)


def with_fuel_ramp(case: Case) -> tuple[Case, float]:
    """The case with her fuel raised, and the ramp's last value in per cent."""
    ramp = RAMP_PER_YEAR * ((pl.col("time") - RAMP_START) / timedelta(days=365.25)).clip(0)
    readings = case.readings.with_columns(pl.col("fuel_t_per_day") * (1 + ramp))
    return replace(case, readings=readings), 100 * readings.select(ramp.max()).item()


@dataclass(frozen=True)
class Score:
    """One ship against her truth. Delays are in days at sea; infinite if the thing never happened."""

    ship: str
    days: pl.DataFrame
    alert_kinds: set[str]
    false_alert: bool
    alert_delay: float | None
    clearing_delay: float | None
    dating_error_days: float | None
    false_cleanings: int
    effect_covered: bool | None


def score(case: Case, result: Assessment) -> Score:
    truth, excess = case.truth, pl.col("excess_power_pct")
    hull = result.alerts.filter(kind="hull_degraded")
    detected = [moment.date() for moment in result.event_effects.filter(source="detected")["time"]]
    fouled_on = truth.filter(excess > PLAINLY_FOULED_PCT)["day"].min()
    cleaning = truth.with_columns(step=excess.diff()).filter(pl.col("step") < -2)
    cleaned_on = cleaning["day"].min()
    unlogged = cleaned_on is not None and case.events.is_empty()
    dating_errors = [abs((day - cleaned_on).days) for day in detected] if unlogged else []

    def days_at_sea(since: date, until: datetime | None) -> float:
        if until is None:
            return np.inf
        return truth.filter(pl.col("day").is_between(since, until.date(), closed="right"))["at_sea"].sum()

    clearing_delay = effect_covered = None
    if cleaned_on and len(before := hull.filter(pl.col("raised_at").dt.date() < cleaned_on)):
        clearing_delay = days_at_sea(cleaned_on, before["cleared_at"][-1])
    if cleaned_on and len(effects := result.event_effects.drop_nulls("effect_pct")):
        effect_covered = effects["effect_low_pct"][-1] <= cleaning["step"][0] <= effects["effect_high_pct"][-1]
    hull_truth = truth["hull_excess_pct" if "hull_excess_pct" in truth.columns else "excess_power_pct"]
    return Score(
        ship=case.ship.id,
        days=_scored_days(case, result.daily),
        alert_kinds=set(result.alerts["kind"]),
        false_alert=len(hull) > 0 and hull_truth.max() == 0,
        alert_delay=days_at_sea(fouled_on, hull["raised_at"].min()) if fouled_on else None,
        clearing_delay=clearing_delay,
        dating_error_days=min(dating_errors, default=np.inf) if unlogged else None,
        false_cleanings=len(detected) - bool(dating_errors),
        effect_covered=effect_covered,
    )


def _scored_days(case: Case, daily: pl.DataFrame) -> pl.DataFrame:
    """Every day from day 120 that has a row, in port too. A day without a figure counts as not covered."""
    truth = case.truth.select("day", truth="excess_power_pct", log_truth="log_error_pct")
    first_day = truth["day"][0] + timedelta(days=FIRST_SCORED_DAY)
    # The ISO trigger is a speed. It becomes a power by the same exponent that turns our power into a speed.
    exponent = -(pl.col("excess_power_high_pct") / 100).log1p() / (-pl.col("speed_loss_high_pct") / 100).log1p()
    iso_excess_pct = 100 * ((1 + pl.col("iso_maintenance_trigger_pct") / 100) ** -exponent.fill_nan(None).median() - 1)
    return (
        daily.join(truth, on="day")
        .filter(pl.col("day") >= first_day)
        .select(
            error=(pl.col("excess_power_pct") - pl.col("truth")).abs(),
            covered=pl.col("truth").is_between("excess_power_low_pct", "excess_power_high_pct").fill_null(False),
            half_width=(pl.col("excess_power_high_pct") - pl.col("excess_power_low_pct")) / 2,
            iso_error=(iso_excess_pct - pl.col("truth")).abs(),
            log_error=(pl.col("speed_log_error_pct") - pl.col("log_truth")).abs(),
        )
    )


def summary(scores: list[Score]) -> dict[str, float | None]:
    days = pl.concat(one.days for one in scores)
    both = days.drop_nulls(["error", "iso_error"])

    def known(name: str) -> list[float]:
        return [value for one in scores if (value := getattr(one, name)) is not None]

    return {
        "ships": len(scores),
        "error": days["error"].mean(),
        "covered %": 100 * days["covered"].mean(),
        "half width": days["half_width"].mean(),
        "ISO error": both["iso_error"].mean(),
        "error / ISO": both["error"].mean() / both["iso_error"].mean() if len(both) else None,
        "log error": days["log_error"].mean(),
        "false alerts": sum(known("false_alert")),
        "latest alert": max(known("alert_delay"), default=None),
        "late alerts": sum(delay > 10 for delay in known("alert_delay")),
        "latest clearing": max(known("clearing_delay"), default=None),
        "worst dating": max(known("dating_error_days"), default=None),
        "false cleanings": sum(known("false_cleanings")),
        "effects missed": sum(not covered for covered in known("effect_covered")),
    }


def print_table(title: str, rows: dict[str, dict[str, float | None]]) -> None:
    columns = list(next(iter(rows.values())))
    print(f"\n| {title} | {' | '.join(columns)} |\n|{'---|' * (len(columns) + 1)}")
    for name, row in rows.items():
        cells = ("-" if value is None else f"{value:.2f}".rstrip("0").rstrip(".") for value in row.values())
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def report_fleet(title: str, cases: Iterable[Case]) -> None:
    by_story: dict[str, list[Score]] = {}
    for case in cases:
        by_story.setdefault(case.ship.id.rstrip("-0123456789"), []).append(score(case, case.assess()))
    everyone = [one for scores in by_story.values() for one in scores]
    print_table(title, {story: summary(scores) for story, scores in by_story.items()} | {"all": summary(everyone)})
    for story, scores in by_story.items():
        kinds = [kind for one in scores for kind in one.alert_kinds]
        print(f"{story}:", ", ".join(f"{kind} on {kinds.count(kind)}" for kind in sorted(set(kinds))) or "no alert")


def report_sensors(ships: int) -> None:
    rows = {}
    for name, (interval_s, missing) in INSTRUMENTS.items():
        cases = (case.without(missing) for case in simulated_fleet(ships, interval_s=interval_s))
        rows[name] = summary([score(case, case.assess()) for case in cases])
    print_table("Instruments", rows)


def report_fast_fouling(ships: int) -> None:
    """Clean ships whose power is raised from the first day, when nothing is yet known of their curves."""
    voyages = simulate_fleet(ships, seed=REPORT_SEED, start=START, days=181, scenarios=["clean"])
    cases, rows = [simulated_case(voyage).without(["shaft_rpm", "shaft_torque_knm"]) for voyage in voyages], {}
    for pct_per_month in (3, 6):
        rise = 1 + pct_per_month / 100 * ((pl.col("time") - START) / timedelta(days=30))
        fouled = [replace(case, readings=case.readings.with_columns(pl.col("shaft_power_kw") * rise)) for case in cases]
        daily = pl.concat(case.assess().daily for case in fouled)
        for months in (1, 2, 3, 6):
            day, truth = daily.filter(day=START.date() + timedelta(days=30 * months)), months * pct_per_month
            covered = (day["excess_power_low_pct"] <= truth) & (truth <= day["excess_power_high_pct"])
            rows[f"{pct_per_month} % a month, day {30 * months}"] = {
                "truth": truth,
                "mean estimate": day["excess_power_pct"].mean(),
                "covered %": 100 * covered.mean(),
            }
    print_table("Fast fouling", rows)


def report_gas_carrier(shared: Path) -> None:
    real = gas_carrier(shared)
    ramped, ramp_pct = with_fuel_ramp(real)
    print()
    for name, case in {"as logged": real, f"with a ramp to {ramp_pct:.1f} %": ramped}.items():
        result = case.assess()
        last, raised = result.daily.row(-1, named=True), result.alerts.filter(kind="hull_degraded")["raised_at"]
        print(
            f"Gas carrier {name}: last estimate {last['excess_power_pct']:.1f} %"
            f" ({last['excess_power_low_pct']:.1f} to {last['excess_power_high_pct']:.1f}),"
            f" noise {last['noise_pct']:.1f} %, highest lower end {result.daily['excess_power_low_pct'].max():.1f} %,"
            f" hull alerts {[str(moment.date()) for moment in raised]},"
            f" detected cleanings {len(result.event_effects)}"
        )


def report_speed() -> None:
    voyage = simulate_fleet(1, seed=REPORT_SEED, start=START, days=DAYS, scenarios=["cleaned"])[0]
    case = simulated_case(voyage)
    models = Models([case.ship])
    print()
    dense = pl.concat(pl.DataFrame(part, nan_to_null=True) for part in voyage.log(10, until=START + timedelta(days=20)))
    for name, readings in {"10 s": as_readings(dense, voyage.id), "15 min": case.readings}.items():
        samples, began = join(readings), time.process_time()
        make_blocks(samples)
        print(f"make_blocks, rows {name} apart: {1e6 * (time.process_time() - began) / len(samples):.2f} µs a sample")
    blocks, began = case.blocks(models), time.process_time()
    daily = assess(blocks, case.events, {}, models).daily
    print(f"assess: {1e3 * (time.process_time() - began) / len(daily):.2f} ms a ship-day")
    print(f"largest checkpoint: {daily['state'].str.len_bytes().max() / 1000:.1f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    reports = {
        "simulated": lambda: report_fleet("Simulated", simulated_fleet(options.ships, options.seed)),
        "practice": lambda: report_fleet("Practice fleet", practice_fleet(options.shared)),
        "gas": lambda: report_gas_carrier(options.shared),
        "sensors": lambda: report_sensors(13),
        "fast": lambda: report_fast_fouling(12),
        "speed": report_speed,
    }
    parser.add_argument("shared", nargs="?", type=Path, default=Path("../shared"), help="the validation data")
    parser.add_argument("--only", nargs="+", choices=list(reports), default=list(reports))
    parser.add_argument("--ships", type=int, default=52, help="size of the simulated fleet")
    parser.add_argument("--seed", type=int, default=REPORT_SEED, help="seed of the simulated fleet")
    options = parser.parse_args()
    for name in options.only:
        if name in ("practice", "gas") and not options.shared.is_dir():
            print(f"\n{name}: skipped, since the validation data is not at {options.shared}")
        else:
            reports[name]()


if __name__ == "__main__":
    main()
