"""Through a real database: how right the savings of cleanings are, and what share of the pipeline's time plans take."""

import tempfile
import time
from datetime import timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.hull.cases import DAYS, REPORTS, START, simulated_case
from fairhull.batch import Batch
from fairhull.fleet import Fleet
from fairhull.fleet.policy import Costs
from fairhull.messages import Event
from fairhull.pipeline import plan_stage, stages
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull_sim import Voyage

SHIPS, LIVE_ROUNDS = 12, 6
_STORIES = ("cleaned", "joins-fouled", "joins-blind")


def report_stored(seed: int) -> None:
    voyages = [Voyage(_STORIES[n % 3], number=n, seed=seed + 4, start=START, days=DAYS) for n in range(SHIPS)]
    ships = [simulated_case(voyage, REPORTS if n % 4 == 3 else 3600) for n, voyage in enumerate(voyages)]
    readings = pl.concat(case.readings for case in ships)
    events = [Event(**row) for case in ships for row in case.events.to_dicts()]
    is_live = pl.col("time") > START + timedelta(days=DAYS, hours=-LIVE_ROUNDS - 1)
    with tempfile.TemporaryDirectory() as folder, open_database(load_settings(data=Path(folder))) as database:
        sink = DirectSink(database, Fleet.of([case.ship for case in ships]))
        _time("Loading two years", sink, [Batch(readings.filter(~is_live), events=events)], SHIPS)
        live = readings.filter(is_live)
        _time("A live reading", sink, [Batch(hour) for hour in live.sort("time").partition_by("time")], len(live))
        saved = {row["ship"]: row for row in database.query("SELECT * FROM ship_events WHERE saved_fuel_t IS NOT NULL")}
    errors_pct, true_tonnes, covered = [], [], 0
    for voyage in (voyage for voyage in voyages if voyage.id in saved):
        event = saved[voyage.id]
        true_t = (voyage.fuel_under([]) - voyage.fuel_under([event["time"]])).sum()
        errors_pct.append(100 * (event["saved_fuel_t"] / true_t - 1))
        true_tonnes.append(true_t)
        covered += event["saved_money_low"] <= Costs().fuel_price_per_t * true_t <= event["saved_money_high"]
    print(
        f"Savings of {len(errors_pct)} cleanings: bias {np.mean(errors_pct):.0f} %,"
        f" bias of their sum {np.average(errors_pct, weights=true_tonnes):.0f} %,"
        f" mean error {np.mean(np.abs(errors_pct)):.0f} %, {covered} within the range"
    )


def _time(name: str, sink: DirectSink, batches: list[Batch], ships: int) -> None:
    spent_s = []

    def timed(*arguments: object) -> pl.DataFrame:
        began = time.perf_counter()
        changed = plan_stage.redo(*arguments)
        spent_s.append(time.perf_counter() - began)
        return changed

    watched = tuple(work._replace(redo=timed) if work.redo is plan_stage.redo else work for work in stages.STAGES)
    began = time.perf_counter()
    with patch.object(stages, "STAGES", watched):
        for batch in batches:
            sink.send(batch)
            sink.idle()
    share = sum(spent_s) / (time.perf_counter() - began)
    print(f"{name}: plans take {100 * share:.0f} % of the time, {1000 * sum(spent_s) / ships:.1f} ms a ship")
