"""Turns what the database holds into HTML: the fleet, one ship, and its report."""

from datetime import UTC, date, datetime, timedelta
from importlib.metadata import distribution
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from fairhull import words
from fairhull.alert_kinds import wording_of
from fairhull.store.database import Database
from fairhull.store.export import EXPORTS
from fairhull.verdict import fleet_headline
from fairhull.web import charts, queries, trade
from fairhull.web.charts import sparkline
from fairhull.web.choices import DAILY_PERIODS, GROUPS, ORDERS, POWER_PERIODS, FleetChoices, ShipChoices, fleet_table
from fairhull.web.queries import Row
from fairhull.web.visitor import FRAME, Frame
from fairhull_core.decisions.proof import DAYS_TO_KNOW_DRIFT
from fairhull_core.fouling.priors import DAYS_TO_TELL

ASSETS = {path.name: path for path in (Path(__file__).parent / "static").iterdir()} | {
    "plotly.js": Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
}
_LIVE_WITHIN = timedelta(hours=1)

_TEMPLATES = Environment(
    loader=PackageLoader("fairhull.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {
    name: getattr(words, name)
    for name in ("age", "count", "day", "days", "label", "moment", "number", "period", "rough", "signed", "total")
}
_TEMPLATES.globals |= {
    "alert_wording": wording_of,
    "days_to_tell": DAYS_TO_TELL,
    "days_to_know_drift": DAYS_TO_KNOW_DRIFT,
    "asset": lambda name: Markup(ASSETS[name].read_text(encoding="utf-8")),
    "daily_periods": DAILY_PERIODS,
    "exports": EXPORTS,
    "groups": GROUPS,
    "may": lambda role: FRAME.get().visitor.may(role),
    "orders": ORDERS,
    "power_periods": POWER_PERIODS,
    "recent_days": queries.RECENT_DAYS,
}


def fleet_page(database: Database, choices: FleetChoices, notice: str | None = None) -> str:
    with database.snapshot() as snapshot:
        fleet = queries.read_fleet(snapshot)
        table = fleet_table(fleet.ships, choices)
        trends = queries.read_trends(snapshot, table.ships)
    limits_pct = {ship["ship"]: ship["hull_degraded_pct"] for ship in table.ships}
    return _render(
        "fleet.html",
        max(filter(None, (ship["last_seen_at"] for ship in fleet.ships)), default=None),
        notice=notice,
        choices=choices,
        fleet=fleet,
        headline=fleet_headline([ship for ship in fleet.ships if not ship["has_left"]]),
        table=table,
        sparklines={ship: sparkline(trend, limits_pct[ship]) for ship, trend in trends.items()},
    )


def ship_page(
    database: Database, choices: ShipChoices, notice: str | None = None, *, report: bool = False
) -> str | None:
    """None if there is no such ship. A report holds its own scripts and styles, and does not update."""
    with database.snapshot() as snapshot:
        record = queries.read_ship(snapshot, choices)
        traded = record and trade.read_trade(snapshot, choices.id)
    if record is None:
        return None
    verdict = record.verdict
    from_fuel = verdict["power_source"] == "fuel"
    calibrated = bool(record.latest and record.latest["calibration_level"] is not None)
    baseline = "As at the start of data" if verdict["reference"] == "start of data" else "Clean hull"
    since = _start(verdict["day"], choices.daily_period.days)
    days = _from(since, record.days)
    figures = {
        "forecast": record.plan and charts.forecast(record.days, record.forecast, record.plan),
        "fuel": charts.daily_fuel(_from(since, record.day_totals)),
        "hull": charts.hull_trend(days, record.events, record.alerts, verdict["hull_degraded_pct"]),
        "power": charts.power(
            record.power,
            "Derived from fuel" if from_fuel else "Measured",
            f"Expected, {baseline.lower()}" if calibrated else "Model, not calibrated",
        ),
        "speed_power": charts.speed_power(record.speed_power, record.clean_curve, baseline),
        "log": charts.drift(days, "speed_log_error", "Speed log"),
        "torque": charts.drift(days, "torque_excess", "Torque"),
        "iso": charts.iso_performance(days),
    }
    return _render(
        "ship.html",
        verdict["last_seen_at"],
        notice=notice,
        report=report,
        choices=choices,
        record=record,
        trade=traded,
        since=since,
        recent_totals=_from(_start(verdict["day"], queries.RECENT_DAYS), record.day_totals),
        figures=figures,
        from_fuel=from_fuel,
        calibrated=calibrated,
    )


def claim_page(database: Database, ship: str, departed_at: datetime, charter_from: str | None = None) -> str | None:
    """None if there is no such passage under a charter."""
    with database.snapshot() as snapshot:
        claim = trade.read_claim(snapshot, ship, departed_at, charter_from)
    return _render("claim.html", None, claim=claim) if claim else None


def render(template: str, **values: Any) -> str:
    return _render(template, None, **values)


def message_page(heading: str, text: str, is_still: bool = False) -> str:
    """Unless it is still, it becomes the page that was asked for as soon as that exists."""
    return _render("message.html", None, heading=heading, text=text, is_still=is_still)


def _start(last_day: date | None, days: int | None) -> date | None:
    return last_day - timedelta(days=days - 1) if last_day and days else None


def _from(since: date | None, days: list[Row]) -> list[Row]:
    return [row for row in days if not since or row["day"] >= since]


def _render(template: str, seen_at: datetime | None, **values: Any) -> str:
    now = datetime.now(UTC)
    live = seen_at is not None and now - seen_at < _LIVE_WITHIN
    frame = {"now": now, "seen_at": seen_at, "live": live, "report": False, "is_still": False}
    token = FRAME.set(Frame() if values.get("report") else FRAME.get())
    try:
        return _TEMPLATES.get_template(template).render(frame | vars(FRAME.get()) | values)
    finally:
        FRAME.reset(token)
