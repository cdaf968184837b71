"""The page on coatings and retrofits."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from aiohttp import web

from fairhull.pipeline.paints import as_cycles
from fairhull.store import paints
from fairhull.store.accounts import Role
from fairhull.web.routes import Visit, get
from fairhull_core.decisions.paints import COMPARED_MONTHS, LEAST_SHIPS, ByShip, by_coating

Row = dict[str, Any]
_WIDTH, _HEIGHT = 300, 170


class Scale(NamedTuple):
    """One for all coatings, so that they can be compared."""

    months: int
    top_pct: int

    def x(self, month: float) -> float:
        return round(_WIDTH * month / self.months, 1)

    def y(self, pct: float) -> float:
        """A wide interval is cut at the frame, and does not flatten the lines."""
        return round(_HEIGHT * (1 - min(max(pct / self.top_pct, 0), 1)), 1)

    def line(self, points: Iterable[tuple[float, float]]) -> str:
        return " ".join(f"{self.x(month)},{self.y(pct)}" for month, pct in points if not math.isnan(pct))


class Panel(NamedTuple):
    coating: str
    ships: int
    cycles: list[str]
    means: list[str]
    bands: list[str]
    last: Row | None  # the latest month with an interval


def show(visit: Visit) -> web.Response:
    with visit.database.snapshot() as snapshot:
        cycles = paints.cycles(snapshot.connection)
        months = snapshot.query("SELECT * FROM fleet_coating_months ORDER BY coating, month")
        pairs = snapshot.query("SELECT * FROM fleet_coatings ORDER BY advantage_low_pct DESC NULLS LAST, 1, 2")
        retrofits = snapshot.query("SELECT * FROM ship_retrofits ORDER BY time DESC, ship")
        names = {row["ship"]: row for row in snapshot.query("SELECT ship, name FROM fleet")}
    coatings = by_coating(as_cycles(cycles))
    drawn = [cycle.months for ships in coatings.values() for own in ships.values() for cycle in own]
    highest_pct = max((100 * month.mean for each in drawn for month in each if month.mean > 0), default=0)
    scale = Scale(12 * math.ceil(max(map(len, drawn), default=1) / 12), 10 * math.ceil(max(highest_pct, 1) / 10))
    return visit.render(
        "paints.html",
        scale=scale,
        panels=[_panel(name, ships, months, scale) for name, ships in coatings.items()],
        pairs=pairs,
        cycles=sorted(cycles, key=lambda row: (names[row["ship"]]["name"].casefold(), row["docked_on"])),
        retrofits=retrofits,
        names=names,
        least_ships=LEAST_SHIPS,
        least_months=COMPARED_MONTHS[0],
    )


def _panel(coating: str, ships: ByShip, months: Sequence[Row], scale: Scale) -> Panel:
    """The mean is drawn anew wherever its ships change, since a step there says nothing of the paint."""
    known = [row for row in months if row["coating"] == coating and row["excess_power_low_pct"] is not None]
    runs = [list(run) for _, run in groupby(known, lambda row: (row["ships"], row["cycles"]))]

    def points(run: list[Row], end: str) -> list[tuple[float, float]]:
        found = [(row["month"], row[f"excess_power{end}_pct"]) for row in run]
        return found if len(found) > 1 else [(found[0][0] + side, found[0][1]) for side in (-0.4, 0.4)]

    return Panel(
        coating,
        len(ships),
        [
            scale.line([(0, 0), *((n, 100 * month.mean) for n, month in enumerate(cycle.months, 1))])
            for own in ships.values()
            for cycle in own
        ],
        [scale.line(points(run, "")) for run in runs],
        [scale.line(points(run, "_high") + points(run, "_low")[::-1]) for run in runs],
        known[-1] if known else None,
    )


ROUTES = [get("paints", show, Role.VIEWER)]
