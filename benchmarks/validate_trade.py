"""Ports and the ETS's scope from tracks alone, against the simulator's: `python -m benchmarks.validate_trade`."""

import argparse
import tempfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

from benchmarks.printing import print_table
from benchmarks.validate_voyages import DAYS, KINDS, START, load, readings, view
from fairhull.batch import Batch
from fairhull.messages import Event
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import load_settings
from fairhull.store.database import open_database
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame

FIRST_DAY = START - timedelta(days=45)  # so that the year's first voyage has an origin
SAME_STOP = timedelta(hours=3)


def score(database, voyage):
    """First without any port call, and then with every true one."""
    calls = frame(voyage.port_calls()).to_dicts()
    stops, counts = view(database, "ship_stops", voyage).to_dicts(), Counter(calls=len(calls), years=1)
    for call in calls:
        since, until = call["arrived_at"] - SAME_STOP, call["departed_at"] + SAME_STOP
        own = [stop for stop in stops if stop["arrived_at"] < until and stop["left_at"] > since]
        ports, is_call = {stop["port"] for stop in own} - {None}, {stop["port_of_call"] for stop in own}
        counts["right port"] += call["port"] in ports
        counts["a neighbour"] += call["port"] not in ports and any(port[:2] == call["port"][:2] for port in ports)
        counts["wrong country"] += any(port[:2] != call["port"][:2] for port in ports)
        counts["call found" if True in is_call else "call in doubt" if None in is_call else "call missed"] += 1
    before = view(database, "ship_carbon", voyage).filter(year=START.year).row(0, named=True)
    pipeline = Pipeline(database)
    pipeline.take(
        Batch(events=[Event(ship=voyage.id, time=c["time"], kind="port_call", port=c["port"]) for c in calls])
    )
    pipeline.complete([voyage.id])
    told = view(database, "ship_carbon", voyage).filter(year=START.year).row(0, named=True)
    low, high = "eu_allowances_low_t", "eu_allowances_high_t"
    counts["range holds the told"] += before[low] - 0.01 <= told[low] and told[high] <= before[high] + 0.01
    counts["has a figure"] += before["eu_allowances_t"] is not None
    counts["has one if told"] += told["eu_allowances_t"] is not None
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--ships", type=int, default=8)
    options, totals = parser.parse_args(), {kind: Counter() for kind in KINDS}
    with tempfile.TemporaryDirectory() as folder, open_database(load_settings(data=Path(folder))) as database:
        for kind in KINDS:
            for voyage in simulate_fleet(
                options.ships, seed=options.seed, start=FIRST_DAY, days=DAYS, scenarios=["steady"]
            ):
                voyage.id, voyage.mmsi = f"{voyage.id} {kind}", None
                load(database, voyage, readings(voyage, kind))
                totals[kind].update(score(database, voyage))
    names = dict.fromkeys(name for counts in totals.values() for name in counts)
    print_table("Counts", ["", *KINDS], [[name, *(totals[kind][name] for kind in KINDS)] for name in names])


if __name__ == "__main__":
    main()
