"""What the page reads of stops, carbon and charter parties."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from fairhull.store.database import Snapshot

Row = dict[str, Any]
_LATEST = 8


@dataclass(frozen=True)
class TradeRows:
    """Each list has the newest first."""

    years: list[Row]
    voyages: list[Row]
    questions: list[Row]
    """Stops at which a port call may change the figures. Each has their whole number, as `stops`."""
    passages: list[Row]
    claims: list[Row]
    """The passages of the last charter, counted and summed by `result`."""


@dataclass(frozen=True)
class ClaimRows:
    ship: Row
    passage: Row
    periods: list[Row]


def read_trade(snapshot: Snapshot, ship: str) -> TradeRows:
    def rows(view: str, rest: str, columns: str = "*") -> list[Row]:
        return snapshot.query(f"SELECT {columns} FROM {view} v WHERE ship = %(ship)s {rest}", {"ship": ship})

    last_charter = "charter_from = (SELECT max(charter_from) FROM ship_charter WHERE ship = %(ship)s)"
    return TradeRows(
        years=rows("ship_carbon", "ORDER BY year DESC"),
        voyages=rows("ship_carbon_voyages", f"AND eu_share_high_pct IS NOT NULL ORDER BY since DESC LIMIT {_LATEST}"),
        questions=rows(
            "ship_stops",
            f"AND needs_answer ORDER BY arrived_at DESC LIMIT {_LATEST // 2}",
            "*, count(*) OVER () AS stops",
        ),
        passages=rows("ship_charter", f"ORDER BY departed_at DESC, charter_from DESC LIMIT {_LATEST}"),
        claims=rows(
            "ship_charter",
            f"AND {last_charter} GROUP BY result",
            "result, count(*) AS passages, sum(claim) AS claim, sum(claim_from_fouling) AS claim_from_fouling",
        ),
    )


def read_claim(snapshot: Snapshot, ship: str, departed_at: datetime, charter_from: str | None) -> ClaimRows | None:
    """None if there is no such passage. One that two charters share is the later's, unless `charter_from` says."""
    if not ship.isprintable():  # no id is, and the database refuses some such text
        return None
    key = {"ship": ship, "departed_at": departed_at}
    own = "ship = %(ship)s AND departed_at = %(departed_at)s"
    passages = snapshot.query(f"SELECT * FROM ship_charter WHERE {own} ORDER BY charter_from DESC", key)
    if not (passage := next((row for row in passages if charter_from in (None, str(row["charter_from"]))), None)):
        return None
    periods = f"SELECT * FROM ship_charter_periods WHERE {own} AND charter_from = %(charter_from)s ORDER BY since"
    labels = ", ".join(f"description ->> '{label}' AS {label}" for label in ("name", "imo", "owner"))
    named = f"SELECT ship, {labels} FROM ships WHERE ship = %(ship)s"
    return ClaimRows(
        snapshot.query(named, key)[0], passage, snapshot.query(periods, key | {"charter_from": passage["charter_from"]})
    )
