"""The fleet as a table in the terminal."""

import sys
from datetime import UTC
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from fairhull.store.database import Database
from fairhull.terminal.messages import warn
from fairhull.terminal.output import UNKNOWN, number, print_json

Row = dict[str, Any]

_STATUS = """SELECT * FROM fleet_status WHERE %(ships)s::text[] IS NULL OR ship = ANY(%(ships)s)
             ORDER BY 'hull_degraded' = ANY(open_alerts) DESC, excess_power_pct DESC NULLS LAST, ship"""


def print_status(database: Database, ships: list[str] | None = None, *, as_json: bool = False) -> None:
    rows = database.query(_STATUS, {"ships": ships})
    if as_json:
        print_json(rows)
        return
    table = Table(
        Column("Ship", overflow="fold"),
        "Excess power\n(95 % interval)",
        "Reference",
        Column("Extra cost\na day", justify="right"),
        Column("Open alerts", overflow="fold"),
        Column("Measured /\nexpected, kW", justify="right"),
        "Last seen,\nUTC",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
    )
    for row in rows:
        last_seen = f"{row['last_seen_at'].astimezone(UTC):%Y-%m-%d %H:%M}" if row["last_seen_at"] else "never"
        power = f"{number(row['measured_power_kw'])} / {number(row['expected_power_kw'])}"
        alerts = "\n".join(row["open_alerts"]) or "none"
        style = "bold yellow" if "hull_degraded" in row["open_alerts"] else None
        ship = row["ship"] if row["name"] == row["ship"] else f"{row['name']}\n{row['ship']}"
        table.add_row(ship, _excess(row), _reference(row), _cost(row), alerts, power, last_seen, style=style)
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 200)
    console.print(table if rows else "No ships yet. Load some data with `fairhull replay`.")
    if behind := [row["ship"] for row in rows if row["behind"]]:
        warn(
            f"the figures of {len(behind)} of these ships, such as {behind[0]}, are not up to date. "
            "Unless a worker or a replay is at work on them, run `fairhull recompute`"
        )


def _excess(row: Row) -> str:
    if row["excess_power_pct"] is None:
        return "recomputing" if row["recomputing"] else str(row["status"])
    figure = "{excess_power_pct:+.1f} % ({excess_power_low_pct:+.1f} to {excess_power_high_pct:+.1f})".format(**row)
    notes = {"from fuel": row["power_source"] == "fuel", "recomputing": row["recomputing"]}
    return ", ".join([figure, *(note for note, applies in notes.items() if applies)])


def _reference(row: Row) -> str:
    if row["reference"] == "start of data":
        change = "no change" if _is_unchanged(row) else "change"
        return f"start of data: {change} since {row['change_since']};\nher state then is unknown"
    dated = row["reference"] in ("dry dock", "docking date")
    return f"{row['reference']} {row['reference_day']}" if dated else row["reference"] or UNKNOWN


def _is_unchanged(row: Row) -> bool:
    return row["excess_power_low_pct"] is not None and row["excess_power_low_pct"] <= 0


def _cost(row: Row) -> str:
    """Only where fouling is certain to cost something."""
    is_certain = (row["extra_cost_low_per_day"] or 0) > 0
    return f"{number(row['extra_cost_per_day'])} {row['currency']}" if is_certain else UNKNOWN
