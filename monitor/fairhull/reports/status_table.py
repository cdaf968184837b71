"""The fleet as a table in the terminal."""

import os
import sys
from datetime import UTC
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table

from fairhull.store.database import Database
from fairhull.terminal import UNKNOWN, number, print_json, warn

Row = dict[str, Any]

_OF_SHIPS = "WHERE %(ships)s::text[] IS NULL OR ship = ANY(%(ships)s)"
_WIDE_FROM, _PIPE_WIDTH = 160, 240  # characters
_STYLES = {"urgent": "bold red", "check": "yellow", "watch": "yellow"}
# What `--json` has beside the columns of fleet_status, which withhold nothing.
_VERDICT_KEYS = (
    *("rank", "tone", "verdict", "sentence", "trust", "is_fouled", "is_stale", "in_totals"),
    *("advice", "clean_from", "clean_until", "heading"),
)


def print_status(database: Database, ships: list[str] | None = None, *, as_json: bool = False) -> None:
    with database.snapshot() as snapshot:
        verdicts = snapshot.query(f"SELECT * FROM fleet_verdicts {_OF_SHIPS} ORDER BY rank", {"ships": ships})
        latest = snapshot.query(f"SELECT * FROM fleet_status {_OF_SHIPS}", {"ships": ships})
    statuses = {row["ship"]: row for row in latest}
    pairs = [(statuses[verdict["ship"]], verdict) for verdict in verdicts]
    if as_json:
        pairs.sort(key=lambda pair: _by_hull(pair[0]))
        print_json([status | {key: verdict[key] for key in _VERDICT_KEYS} for status, verdict in pairs])
        return
    width = None if sys.stdout.isatty() or "COLUMNS" in os.environ else _PIPE_WIDTH
    console = Console(markup=False, highlight=False, emoji=False, width=width)
    table = _wide_table(pairs) if console.width >= _WIDE_FROM else _narrow_table(pairs)
    console.print(table if pairs else "No ships yet. Load some data with `fairhull replay`.")
    if behind := [row["ship"] for row in verdicts if row["behind"]]:
        warn(
            f"the figures of {len(behind)} of these ships, such as {behind[0]}, are not up to date. "
            "Unless a worker or a replay is updating them, run `fairhull recompute`"
        )


def _by_hull(row: Row) -> tuple[bool, bool, float, str]:
    """The order that programs which read the JSON rely on."""
    excess = row["excess_power_pct"]
    return "hull_degraded" not in row["open_alerts"], excess is None, -(excess or 0), row["ship"]


def _wide_table(pairs: list[tuple[Row, Row]]) -> Table:
    table = Table(
        Column("Ship", overflow="fold"),
        "Verdict, and excess power\n(95 % interval)",
        "Reference",
        Column("Extra cost\na day", justify="right"),
        "Advice",
        Column("Open alerts", overflow="fold"),
        Column("Measured /\nexpected, kW", justify="right"),
        "Last data,\nUTC",
        box=box.SIMPLE_HEAD,
        pad_edge=False,
    )
    for status, verdict in pairs:
        table.add_row(*_cells(verdict, status), style=_STYLES.get(verdict["tone"]))
    return table


def _narrow_table(pairs: list[tuple[Row, Row]]) -> Table:
    """The same in three columns, since eight would break each word in an ordinary terminal."""
    shares = {
        "Ship, last data (UTC)": 18,
        "Verdict, and excess power (95 % interval)": 38,
        "Advice, extra cost, open alerts": 22,
    }
    columns = (Column(heading, overflow="fold", ratio=share) for heading, share in shares.items())
    table = Table(*columns, box=box.HORIZONTALS, pad_edge=False, expand=True)
    for status, row in pairs:
        ship, verdict, reference, cost, advice, _, power, last_seen = _cells(row, status)
        groups = (
            [ship, last_seen],
            [
                verdict,
                row["reference"] and f"reference: {reference}",
                status["sample_at"] and f"measured / expected: {power} kW",
            ],
            [advice, "" if cost == UNKNOWN else f"{cost} a day", *row["open_alerts"]],
        )
        cells = ("\n".join(filter(None, lines)) for lines in groups)
        table.add_row(*cells, style=_STYLES.get(row["tone"]), end_section=True)
    return table


def _cells(row: Row, status: Row) -> list[str]:
    return [
        row["ship"] if row["name"] == row["ship"] else f"{row['name']}\n{row['ship']}",
        "\n".join([_verdict(row), *row["cautions"]]),
        _reference(row),
        _cost(row),
        row["advice_words"] or UNKNOWN,
        "\n".join(row["open_alerts"]) or "none",
        f"{number(status['measured_power_kw'])} / {number(status['expected_power_kw'])}",
        f"{row['last_seen_at'].astimezone(UTC):%Y-%m-%d %H:%M}" if row["last_seen_at"] else "never",
    ]


def _verdict(row: Row) -> str:
    if row["excess_power_pct"] is None:
        return str(row["status"] if row["finding"] == "not enough data" else row["finding"])
    figure = "{excess_power_pct:+.1f} % ({excess_power_low_pct:+.1f} to {excess_power_high_pct:+.1f})".format(**row)
    return f"{row['heading']}\n{figure}"


def _cost(row: Row) -> str:
    """To two significant figures, as on the page."""
    cost = row["extra_cost_per_day"]
    return UNKNOWN if cost is None else f"{number(float(f'{cost:.2g}'))} {row['currency']}"


def _reference(row: Row) -> str:
    if row["reference_note"]:
        return f"{row['reference_words'].partition(',')[0]}: {row['reference_note']}"
    return row["reference_words"] or UNKNOWN
