"""Each ship's docking cycles, and the fleet's coatings compared. It is a part of the stage `plans`."""

import math
from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from typing import Any

from fairhull.store import paints
from fairhull.store.database import Connection
from fairhull.words import number
from fairhull_core.decisions.paints import LEAST_SHIPS, Comparison, Cycle, Outcome, by_coating, compare, curve, cycles
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.fouling.normal import Interval, Normal

Row = dict[str, Any]
_EPOCH = date(1970, 1, 1).toordinal()


def redo(connection: Connection, ships: list[str], records: Mapping[str, ShipRecord]) -> None:
    """A cycle gains a figure once a month, so live data seldom gets past the first comparison."""
    rows = [_cycle_row(ship, cycle) for ship in sorted(records) for cycle in cycles(records[ship])]
    if rows == paints.cycles(connection, ships):
        return
    paints.replace_cycles(connection, ships, rows)
    coatings = by_coating(as_cycles(paints.cycles(connection)))
    months = [
        {"coating": name, "month": point.month, "ships": point.ships, "cycles": point.cycles}
        | in_pct("excess_power{}_pct", point.excess)
        for name, own in coatings.items()
        for point in curve(own)
    ]
    paints.replace_comparison(connection, months, list(map(_pair_row, compare(coatings))))


def as_cycles(rows: list[Row]) -> dict[str, list[Cycle]]:
    fleet = defaultdict(list)
    for row in rows:
        months = tuple(Normal(*(figure or (math.nan, math.nan))) for figure in row["months"])
        fleet[row["ship"]].append(
            Cycle(row["docked_on"].toordinal() - _EPOCH, row["coating"], row["cleanings"], months)
        )
    return fleet


def in_pct(column: str, ratio: Interval) -> Row:
    ends = zip(("", "_low", "_high"), ratio, strict=True)
    return {column.format(end): None if math.isnan(value) else round(100 * value, 2) + 0.0 for end, value in ends}


def _cycle_row(ship: str, cycle: Cycle) -> Row:
    return {
        "ship": ship,
        "docked_on": date.fromordinal(_EPOCH + cycle.docked_day),
        "coating": cycle.coating,
        "cleanings": cycle.cleanings,
        "months": [None if math.isnan(mean + sd) else [round(mean, 4), round(sd, 4)] for mean, sd in cycle.months],
    }


def _pair_row(pair: Comparison) -> Row:
    return in_pct("advantage{}_pct", pair.advantage) | {
        "coating": pair.coating,
        "other_coating": pair.other,
        "result": pair.outcome.value,
        "months": pair.months,
        "ships": pair.ships,
        "other_ships": pair.other_ships,
        "same_ships": pair.is_paired,
        "sentence": _sentence(pair),
    }


def _sentence(pair: Comparison) -> str:
    if pair.outcome is Outcome.TOO_FEW:
        return (
            f"Too few ships to tell. Each coating needs {LEAST_SHIPS} that were measured for {pair.months} months"
            f" out of dock. {pair.coating} has {pair.ships}, and {pair.other} has {pair.other_ships}."
        )
    value, low, high = (number(abs(100 * end), 1) for end in pair.advantage)
    ships = f"{pair.ships} ships that had both" if pair.is_paired else f"{pair.ships} and {pair.other_ships} ships"
    rest = f"with {pair.other}. That is the mean of the first {pair.months} months out of dock, on {ships}."
    if pair.outcome is Outcome.BETTER:
        return f"Excess power was {value} points ({low} to {high}) lower with {pair.coating} than {rest}"
    return (
        f"No difference is proven. Excess power with {pair.coating} may be from {high} points lower to {low} points"
        f" higher than {rest}"
    )
