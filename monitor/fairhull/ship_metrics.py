"""Prometheus metrics of the ships, read from the database at each scrape.

Nothing is kept between scrapes, so a ship's series cannot go stale, and they move with the ship when workers rebalance.
"""

import logging
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from fairhull.errors import UnavailableError
from fairhull.store.database import Database

_log = logging.getLogger(__name__)


class _Gauge(NamedTuple):
    name: str
    sql: str
    help: str
    after_leaving: bool = False


_GAUGES = [
    _Gauge("measured_power_watts", "measured_power_kw * 1000", "Shaft power in the latest sample"),
    _Gauge("expected_power_watts", "expected_power_kw * 1000", "Power with a clean hull in the latest sample"),
    _Gauge("deviation_ratio", "deviation_pct / 100", "Measured / expected power, minus one, in the latest sample"),
    _Gauge(
        "last_seen_timestamp_seconds", "extract(epoch FROM v.last_seen_at)", "Time of the latest onboard or AIS data"
    ),
    # The rules take a ship without this series for one whose worker is down, and would hold its alerts open.
    _Gauge(
        "silence_limit_seconds",
        "c.limit_h * 3600",
        "How long the ship may be silent before an alert",
        after_leaving=True,
    ),
    _Gauge("clock_ahead_seconds", "c.clock_ahead_h * 3600", "How far in the future the ship's newest data is dated"),
    _Gauge("never_seen", "(c.state = 'never')::int", "1 if the ship has never sent any data"),
    _Gauge("excess_power_ratio", "v.excess_power_pct / 100", "Excess power over the clean hull"),
    _Gauge("excess_power_low_ratio", "v.excess_power_low_pct / 100", "Lower end of the 95 % interval of excess power"),
    _Gauge(
        "excess_power_high_ratio", "v.excess_power_high_pct / 100", "Upper end of the 95 % interval of excess power"
    ),
    _Gauge("speed_log_error_ratio", "drift.speed_log_error_pct / 100", "Drift of the speed log. Positive is too high"),
    _Gauge("gm_meters", "gm_m", "Metacentric height from the latest usable roll record"),
    _Gauge("recomputing", "v.recomputing::int", "1 while results are being recalculated"),
    _Gauge("in_totals", "in_totals::int", "0 if the ship's data is old or it has left the fleet", after_leaving=True),
]
_COST = _Gauge("extra_cost_per_day", "v.extra_cost_per_day", "What fouling costs a day, where it is proven")
_SILENCE_SUBJECTS = {"silent": "ship", "silent with others": "several_ships"}
_VERDICT_LABELS = ["ship", "finding", "tone", "reference", "advice"]
_STATUS = f"""SELECT ship, finding, tone, v.reference, advice, v.currency, has_left, c.state,
                  {", ".join(f"({gauge.sql})::float AS {gauge.name}" for gauge in [*_GAUGES, _COST])}
              FROM fleet_status s JOIN fleet_verdicts v USING (ship) JOIN ship_contact c USING (ship)
              LEFT JOIN LATERAL (
                  SELECT speed_log_error_pct FROM ship_speed_log_drift d WHERE (d.ship, d.day) = (s.ship, s.day) LIMIT 1
              ) drift ON true
              WHERE %(ships)s::text[] IS NULL OR ship = ANY(%(ships)s)"""
_OPEN_ALERTS = """SELECT DISTINCT ship, kind, subject FROM ship_alerts JOIN fleet USING (ship)
                  WHERE cleared_at IS NULL AND left_fleet IS NULL
                      AND (%(ships)s::text[] IS NULL OR ship = ANY(%(ships)s))"""


class ShipCollector(Collector):
    """`ships` names the ships that this process reports on; by default, all in the database."""

    def __init__(self, database: Database, ships: Callable[[], list[str] | None] = lambda: None) -> None:
        self._database = database
        self._ships = ships

    def describe(self) -> list[GaugeMetricFamily]:
        return []  # or registering would run a scrape

    def collect(self) -> Iterator[GaugeMetricFamily]:
        parameters = {"ships": self._ships()}
        try:
            with self._database.snapshot() as snapshot:
                status, alerts = snapshot.query(_STATUS, parameters), snapshot.query(_OPEN_ALERTS, parameters)
            reachable = True
        except UnavailableError as error:
            _log.warning("no ship metrics: %s", error)
            status, alerts, reachable = [], [], False
        yield GaugeMetricFamily("fairhull_database_up", "1 if the database answered this scrape", value=reachable)
        yield from (_family(gauge, status) for gauge in _GAUGES)
        yield _family(_COST, status, "currency")
        yield _verdicts(status)
        family = GaugeMetricFamily(
            "fairhull_ship_alert_open", "1 for each open alert", labels=["ship", "kind", "subject"]
        )
        for alert in alerts:
            family.add_metric(list(alert.values()), 1)
        for row in status:
            if subject := _SILENCE_SUBJECTS.get(row["state"]):
                family.add_metric([row["ship"], "ship_silent", subject], 1)
        yield family


def _family(gauge: _Gauge, status: list[dict[str, Any]], *more_labels: str) -> GaugeMetricFamily:
    labels = ["ship", *more_labels]
    family = GaugeMetricFamily(f"fairhull_ship_{gauge.name}", gauge.help, labels=labels)
    for row in status:
        # What is not known has no series; it is not zero.
        if row[gauge.name] is not None and (gauge.after_leaving or not row["has_left"]):
            family.add_metric([row[label] for label in labels], row[gauge.name])
    return family


def _verdicts(status: list[dict[str, Any]]) -> GaugeMetricFamily:
    family = GaugeMetricFamily("fairhull_ship_verdict", "1, with the ship's verdict in labels", labels=_VERDICT_LABELS)
    for row in status:
        if not row["has_left"]:
            family.add_metric([row[label] or "" for label in _VERDICT_LABELS], 1)
    return family
