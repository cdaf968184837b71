"""Daily figures and events, put into the terms of the core's decisions."""

from collections import defaultdict
from datetime import date, timedelta
from math import nan
from typing import Any

import numpy as np
import polars as pl

from fairhull.fleet import Ship
from fairhull.store import plans
from fairhull.store.database import Connection
from fairhull_core import ShipModel
from fairhull_core.arrays import Floats
from fairhull_core.decisions.cleaning_plan import Terms
from fairhull_core.decisions.record import HISTORY_COLUMNS, LAST_COLUMNS, ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import Interval
from fairhull_core.fouling.reference import ReferenceKind

_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def as_date(number: int) -> date:
    return _EPOCH + timedelta(days=number)


def terms_of(ship: Ship, model: ShipModel) -> Terms:
    costs = ship.costs
    return Terms(
        costs.price_per_t_burnt(float(model.engine.co2_per_fuel)),
        costs.cleaning_cost,
        costs.cleaning_share_removed,
        costs.cleaning_regrowth,
        None if ship.next_dry_dock is None else day_number(ship.next_dry_dock),
    )


def stored_records(connection: Connection, ships: list[str]) -> dict[str, ShipRecord]:
    """Of those of the ships that have a daily row."""
    histories = by_ship(plans.history(connection, ships, HISTORY_COLUMNS), ships)
    works = works_by_ship(plans.works(connection, ships))
    last_days = plans.last_days(connection, ships, LAST_COLUMNS).iter_rows(named=True)
    return {last["ship"]: record_of(histories[last["ship"]], last, works[last["ship"]]) for last in last_days}


def by_ship(days: pl.DataFrame, ships: list[str]) -> dict[str, dict[str, Floats]]:
    """Each ship's columns in order of `day`, from a frame whose `number` is her place in `ships`."""
    columns = {column.name: column.to_numpy() for column in days.sort("number", "day")}
    bounds = np.searchsorted(columns["number"], np.arange(len(ships) + 1))
    return {
        ship: {name: values[bounds[place] : bounds[place + 1]] for name, values in columns.items()}
        for place, ship in enumerate(ships)
    }


def works_by_ship(events: pl.DataFrame) -> dict[str, list[Work]]:
    works = defaultdict(list)
    for event in events.sort("time", "kind", "source").iter_rows(named=True):
        step = Interval(*(_or_nan(event[f"effect{end}_pct"]) / 100 for end in ("", "_low", "_high")))
        kind, shares_stay = Maintenance(event["kind"]), event["together_with"] is not None
        work = Work(event["time"].timestamp(), kind, step, event["cost"], shares_stay, event["source"] == "detected")
        works[event["ship"]].append(work)
    return works


def record_of(history: dict[str, Floats], last: dict[str, Any], works: list[Work]) -> ShipRecord:
    return ShipRecord(
        days=history["day"],
        history=history,
        last={name: _or_nan(last[name]) for name in LAST_COLUMNS},
        reference=last["reference"] and ReferenceKind(last["reference"]),
        base_day=last["change_since"] and day_number(last["change_since"]),
        by_fuel=last["power_source"] == "fuel",
        works=works,
    )


def _or_nan(value: float | None) -> float:
    return nan if value is None else value
