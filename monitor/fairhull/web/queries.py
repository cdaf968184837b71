"""What the page reads: the views that Grafana reads too. Periods end at a ship's newest data, not at the clock."""

from dataclasses import dataclass
from datetime import timedelta
from statistics import median
from typing import Any

from fairhull.event_kinds import as_told
from fairhull.fleet.policy import Costs
from fairhull.store import weather_check
from fairhull.store.database import Snapshot
from fairhull.web import speed_power
from fairhull.web.choices import ShipChoices

Row = dict[str, Any]

RECENT_DAYS = 30
LIVE_DAYS = 3
YEAR_DAYS = 365
LATEST_VOYAGES = 8

_FLEET = """
SELECT v.*, p.next_saving, p.next_saving_low, p.next_saving_high, u.year, w.work, w.worked_on, f.owner,
    CASE WHEN fuel_priced_from <= v.first_seen_at THEN NULL ELSE f.costs -> 'fuel_price_per_t' END AS undated_price
FROM fleet_verdicts v JOIN fleet f USING (ship) LEFT JOIN ship_plans p USING (ship) LEFT JOIN ship_upkeep u USING (ship)
LEFT JOIN (
    SELECT DISTINCT ON (ship) ship, kind AS work, time::date AS worked_on FROM ship_events
    WHERE source = 'logged' AND kind IN ('dry_dock', 'hull_cleaning') ORDER BY ship, time DESC, kind
) w USING (ship)
ORDER BY rank
"""

_TRENDS = """
SELECT newest.ship, five_days.*
FROM unnest(%(ships)s::text[], %(days)s::date[]) newest (ship, day), LATERAL (
    SELECT avg(d.day - newest.day)::float AS day, avg(excess_power_pct) AS pct,
           avg(excess_power_low_pct) AS low_pct, avg(excess_power_high_pct) AS high_pct
    FROM ship_days d WHERE d.ship = newest.ship AND d.day > newest.day - %(year)s AND d.day <= newest.day
        AND excess_power_pct IS NOT NULL
    GROUP BY (newest.day - d.day + 4) / 5
) five_days
ORDER BY 1, 2
"""

_DAYS = """
SELECT day, block_hours, excess_power_pct, excess_power_low_pct, excess_power_high_pct,
       drift.speed_log_error_pct, drift.speed_log_error_low_pct, drift.speed_log_error_high_pct,
       torque_excess_pct, torque_excess_low_pct, torque_excess_high_pct, iso_performance_value_pct
FROM ship_days LEFT JOIN ship_speed_log_drift drift USING (ship, day) WHERE ship = %(ship)s ORDER BY day
"""

_DAY_TOTALS = """
SELECT day, hours, distance_nm, fuel_t, co2_t, proven_fouling_fuel_t
FROM ship_day_totals WHERE ship = %(ship)s ORDER BY day
"""

# Where a ship sends reports and AIS too, its many AIS positions would drown the reports.
_WANTED = "(NOT %(reports)s OR period_h IS NOT NULL OR coalesce(measured_power_kw, fuel_power_kw) IS NOT NULL)"

_LONG_POWER = f"""
SELECT min(time) AS time, avg(coalesce(measured_power_kw, fuel_power_kw)) AS measured_kw,
       avg(expected_power_kw) AS expected_kw
FROM ship_blocks WHERE ship = %(ship)s AND time > %(until)s - %(period)s AND {_WANTED}
GROUP BY date_bin(%(period)s / 360, time, '2000-01-01Z') ORDER BY 1
"""

# The rollup as far as it goes, then samples: a logger may send one every second.
_POWER = """
WITH rollup AS (
    SELECT time, coalesce(measured_power_kw, fuel_power_kw) AS measured_kw, expected_power_kw AS expected_kw
    FROM ship_blocks WHERE ship = %(ship)s AND time >= %(since)s AND time < %(until)s - interval '20 minutes'
)
SELECT * FROM rollup
UNION ALL
SELECT max(time), avg(coalesce(measured_power_kw, fuel_power_kw)), avg(expected_power_kw)
FROM ship_samples
WHERE ship = %(ship)s AND time >= %(since)s
  AND time >= (SELECT coalesce(max(time) + interval '10 minutes', '-infinity') FROM rollup)
GROUP BY date_bin('1 minute', time, %(since)s)
ORDER BY time
"""

# Sparse readings need a longer window.
_POWER_SINCE = """
SELECT least(min(time), %(until)s - make_interval(days => %(days)s)) AS since
FROM (SELECT time FROM ship_samples WHERE ship = %(ship)s ORDER BY time DESC LIMIT 30) newest
"""

_CURVE = speed_power.curve("ship = %(ship)s", "%(loading)s")
_SPEED_POWER = speed_power.points(
    "ship = %(ship)s",
    "%(loading)s",
    blocks="time > %(until)s - make_interval(days => %(days)s)",
    groups="date_bin(%(step)s, time, '2000-01-01Z')",
)

_SISTERS = """
SELECT * FROM fleet_sisters WHERE family = (SELECT family FROM fleet_sisters WHERE ship = %(ship)s)
ORDER BY power_kw, ship
"""

_EVENTS = (
    "SELECT * FROM ship_events WHERE ship = %(ship)s AND kind <> 'port_call' ORDER BY time DESC, kind, sensor, zone"
)

_SCREENING = f"""
SELECT verdict, count(*) AS blocks FROM ship_blocks
WHERE ship = %(ship)s AND time > %(until)s - make_interval(days => %(days)s) AND verdict IS NOT NULL
  AND {_WANTED}
GROUP BY verdict ORDER BY verdict <> 'used', blocks DESC, verdict
"""


@dataclass(frozen=True)
class FleetRows:
    ships: list[Row]
    """By rank, with those that have left the fleet last."""
    totals: list[Row]
    upkeep: list[Row]
    """Of the newest year, for each currency."""
    default_fuel_price: float | None
    """Unless all money that is shown rests on the office's own prices."""
    rejects: int
    questions: list[Row]


@dataclass(frozen=True)
class ShipRows:
    verdict: Row
    status: Row
    latest: Row | None
    """Its newest daily row."""
    sample: Row | None
    plan: Row | None
    forecast: list[Row]
    cost_to_date: Row | None
    speed_fuel_table: list[Row]
    sisters: list[Row]
    voyages: list[Row]
    """Its latest, newest first."""
    cii: list[Row]
    days: list[Row]
    day_totals: list[Row]
    block_name: str
    """What its data comes in, in the plural."""
    power: list[Row]
    clean_curve: list[Row]
    speed_power: list[Row]
    """Half-days, or reports, of its last year."""
    screening: list[Row]
    crew_weather: list[str]
    """How the weather of its reports compares with the archive's."""
    alerts: list[Row]
    events: list[Row]
    questions: list[Row]


def read_fleet(snapshot: Snapshot) -> FleetRows:
    upkeep = snapshot.query("SELECT * FROM fleet_upkeep ORDER BY year DESC, currency")
    ships, price = snapshot.query(_FLEET), Costs().fuel_price_per_t
    prices = {ship["undated_price"] for ship in ships if ship["is_fouled"] and ship["in_totals"]}
    return FleetRows(
        # One that left without ever sending data was added by mistake, and is listed only under Ships.
        ships=[ship for ship in ships if ship["last_seen_at"] or not ship["has_left"]],
        totals=snapshot.query("SELECT * FROM fleet_totals ORDER BY currency"),
        upkeep=[row for row in upkeep if row["year"] == upkeep[0]["year"]],
        default_fuel_price=price if price in prices else None,
        rejects=snapshot.query("SELECT count(*) FROM reject_log")[0]["count"],
        questions=snapshot.query("SELECT * FROM fleet_questions WHERE NOT is_set_aside ORDER BY rank"),
    )


def read_trends(snapshot: Snapshot, ships: list[Row]) -> dict[str, list[Row]]:
    """Each ship's last year of excess power in five-day means; `day` counts back from its newest."""
    newest = {"ships": [ship["ship"] for ship in ships], "days": [ship["day"] for ship in ships], "year": YEAR_DAYS}
    trends: dict[str, list[Row]] = {}
    for row in snapshot.query(_TRENDS, newest):
        trends.setdefault(row["ship"], []).append(row)
    return trends


def read_ship(snapshot: Snapshot, choices: ShipChoices) -> ShipRows | None:
    """None if there is no such ship."""
    ship = choices.id
    if ship not in {row["ship"] for row in snapshot.query("SELECT ship FROM fleet")}:
        return None
    (status,) = snapshot.query("SELECT * FROM fleet_status WHERE ship = %s", [ship])
    until = status["sample_at"] or status["last_seen_at"]

    def rows(sql: str, **parameters: Any) -> list[Row]:
        return snapshot.query(sql, {"ship": ship, "until": until} | parameters) if until or "until" not in sql else []

    def own(view: str, order: str = "ship") -> list[Row]:
        return rows(f"SELECT * FROM {view} WHERE ship = %(ship)s ORDER BY {order}")

    def first(view: str, order: str = "ship") -> Row | None:
        return next(iter(own(view, f"{order} LIMIT 1")), None)

    def power() -> list[Row]:
        if period_days := choices.power_period.days or (reports and RECENT_DAYS):
            return rows(_LONG_POWER, period=timedelta(days=period_days), reports=reports)
        return rows(_POWER, **rows(_POWER_SINCE, days=LIVE_DAYS)[0]) if until else []

    days, (verdict,) = rows(_DAYS), own("fleet_verdicts")
    block_name = "AIS positions" if verdict["finding"] == "AIS only" else _block_name(days)
    reports = block_name == "reports" and verdict["finding"] != "no power data"
    table = own("ship_promises", "loading DESC, speed_kn")
    loading = next((row["loading"] for row in table if row["sailed"]), "laden")
    return ShipRows(
        verdict=verdict,
        status=status,
        latest=first("ship_days", "day DESC"),
        sample=first("ship_samples", "time DESC"),
        plan=first("ship_plans"),
        forecast=own("ship_forecasts", "day"),
        cost_to_date=first("ship_upkeep"),
        speed_fuel_table=table,
        sisters=rows(_SISTERS),
        voyages=own("ship_voyages", f"departed_at DESC LIMIT {LATEST_VOYAGES}"),
        cii=own("ship_cii", "year DESC"),
        days=days,
        day_totals=rows(_DAY_TOTALS),
        block_name=block_name,
        power=power(),
        clean_curve=rows(_CURVE, loading=loading),
        speed_power=rows(_SPEED_POWER, loading=loading, days=YEAR_DAYS, step=timedelta(minutes=10 if reports else 720)),
        screening=rows(_SCREENING, days=RECENT_DAYS, reports=reports),
        crew_weather=weather_check.sentences(snapshot, ship),
        alerts=own("ship_alerts", "raised_at DESC, kind, subject"),
        events=as_told(rows(_EVENTS)),
        questions=[question for question in own("fleet_questions", "rank") if not question["is_set_aside"]],
    )


def _block_name(days: list[Row]) -> str:
    """By its usual day, since a report of an arrival can be as short as a data logger's row."""
    hours = median([row["block_hours"] for row in days if row["block_hours"]][-RECENT_DAYS:] or [0])
    return "reports" if hours > 2 else "readings" if hours > 0.2 else "ten-minute blocks"
