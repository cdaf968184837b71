"""Passages, fuel and the CII's outlook against the simulator's truth: `python -m benchmarks.validate_voyages`."""

import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.printing import print_table
from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.fleet import Fleet, Ship
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings
from fairhull.store.database import open_database
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame

START, DAYS, SHIPS = datetime(2025, 1, 1, tzinfo=UTC), 365, 8
KINDS = ("data log", "noon reports", "AIS alone")
SAME_CALL = timedelta(hours=3)


def _end(voyage):
    return min(voyage.end, voyage.start + timedelta(days=DAYS))


def readings(voyage, kind):
    until = _end(voyage)
    streams = {
        "data log": {"onboard": voyage.log(3600, until=until)},
        "noon reports": {"onboard": voyage.reports(until=until)},
        "AIS alone": {"ais": voyage.ais(until=until), "weather": voyage.weather(until=until)},
    }[kind]
    parts = [
        frame(piece).with_columns(stream=pl.lit(name, STREAM)) for name, pieces in streams.items() for piece in pieces
    ]
    return pl.concat([READING_SCHEMA.to_frame(), *parts], how="diagonal_relaxed").select(READING_SCHEMA.names())


def load(database, voyage, rows):
    pipeline = Pipeline(database)
    pipeline.adopt(Fleet.of([Ship.model_validate(voyage.fleet_entry())]))
    pipeline.take(Batch(rows))
    pipeline.complete([voyage.id])


def view(database, name, voyage):
    return pl.DataFrame(database.query(f"SELECT * FROM {name} WHERE ship = %s", [voyage.id]), infer_schema_length=None)


def compare(database, voyage):
    """Sums over the truth's, on the days that are wholly covered; and how the passages match the port calls."""
    days = [voyage.start.date() + timedelta(days=n) for n in range((_end(voyage) - voyage.start).days)]
    every_5_min_s = voyage.start.timestamp() + np.arange(150, len(days) * 86_400, 300)
    speed_m_s = voyage._ship.state(every_5_min_s).sog_m_s
    fuel_t = voyage.fuel_under([], _end(voyage))
    truth = {
        "distance_nm": speed_m_s.reshape(len(days), -1).sum(axis=1) * 300 / 1852,
        "fuel_t": fuel_t,
        "fouling_fuel_t": fuel_t - voyage.fuel_under(days, _end(voyage)),  # cleaned every day
    }
    both = view(database, "ship_day_totals", voyage).filter(pl.col("hours") > 23.99)
    both = both.join(
        pl.DataFrame(truth | {"day": days, "excess_pct": voyage.truth(_end(voyage))["excess_power_pct"]}),
        on="day",
        suffix="_true",
    )
    found = {}
    for name in truth:
        known = both.drop_nulls(name)
        found[name] = known[name].sum() / known[f"{name}_true"].sum() if len(known) else np.nan
    known = both.drop_nulls("fouling_fuel_t")
    if len(known):
        low, true, high = (known[f"fouling_fuel_{end}"].sum() for end in ("low_t", "t_true", "high_t"))
        found["interval_holds"] = low <= true <= high
        found["with_true_excess"] = (known["fuel_per_excess_t"] * known["excess_pct"]).sum() / 100 / true

    arrivals = view(database, "ship_voyages", voyage)["arrived_at"].drop_nulls().to_list()
    calls = [
        t
        for t in frame(voyage.port_calls(_end(voyage)))["arrived_at"]
        if voyage.start + SAME_CALL < t < _end(voyage) - SAME_CALL
    ]
    timely = sum(any(abs(call - arrival) <= SAME_CALL for arrival in arrivals) for call in calls)
    return found | {"calls": len(calls), "arrivals": len(arrivals), "timely": timely}


def main():
    """A simulated ship slows by 12 % in the middle of its story, which no outlook can know."""
    validate("slowing in mid-year", DAYS)
    validate("keeping their speed", 3 * DAYS)


def validate(title, story_days):
    rows = []
    for kind in KINDS:
        found = []
        with tempfile.TemporaryDirectory() as folder, open_database(load_settings(data=Path(folder))) as database:
            for voyage in simulate_fleet(SHIPS, seed=11, start=START, days=story_days, scenarios=["steady", "idle"]):
                every = readings(voyage, kind)
                is_early = pl.col("time") < START.replace(month=7)
                load(database, voyage, every.filter(is_early))
                july = view(database, "ship_cii", voyage).filter(year=START.year).row(0, named=True)
                load(database, voyage, every.filter(~is_early))
                attained = view(database, "ship_cii", voyage).filter(year=START.year)["attained"].item()
                outlook = july["outlook"] and {
                    "outlook": july["outlook"] / attained,
                    "outlook_holds": july["outlook_low"] <= attained <= july["outlook_high"],
                }
                found.append(compare(database, voyage) | (outlook or {}))
        rows.append([kind, *_cells(pl.DataFrame(found).fill_nan(None))])
    header = ["Data", "Port calls", "Arrivals found", "Within 3 h", "Distance, %", "Fuel, %", "Fouling's fuel, %"]
    header += ["Its interval held", "With the true excess, %", "Outlook on 1 July, %", "Its interval held"]
    print_table(f"{SHIPS} ships for a year, {title}: lowest and highest error", header, rows)


def _cells(found):
    def span(name):
        errors = 100 * (found.get_column(name, default=pl.Series([None], dtype=float)).drop_nulls() - 1)
        return f"{errors.min():+.1f} to {errors.max():+.1f}" if len(errors) else ""

    def held(name):
        return f"{found[name].sum()} of {found[name].count()}" if name in found.columns else ""

    counts = [str(found[name].sum()) for name in ("calls", "arrivals", "timely")]
    sums = map(span, ("distance_nm", "fuel_t", "fouling_fuel_t"))
    return [*counts, *sums, held("interval_holds"), span("with_true_excess"), span("outlook"), held("outlook_holds")]


if __name__ == "__main__":
    main()
