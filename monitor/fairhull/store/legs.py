"""The legs of each ship's days, and what is summed from them. `cuts` are frames of (ship, day)."""

import json
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames
from fairhull.store.database import Connection

LONG_IDLE = "long_idle"
_CUTS = "json_to_recordset(%(cuts)s) AS c(id text, first date)"
_SHIP, _NUMBER = {"ship": pl.String()}, pl.Float64()
_MONTH_SUMS = {
    "hours": "rated_hours",
    "distance_nm": "rated_nm",
    "co2_t": "rated_co2_t",
    "reported_hours": "rated_reported_hours",
    "estimated_co2_t": "rated_estimated_co2_t",
    "cargo_co2_t": "rated_cargo_co2_t",
    "co2_less_t": "co2_less_t * least(rated_hours / nullif(co2_hours, 0), 1)",
    "co2_more_t": "co2_more_t * least(rated_hours / nullif(co2_hours, 0), 1)",
    "fouling_t": "fouling_fuel_t * coalesce(fuel_co2_ratio, 1)",
    "fouling_low_t": "fouling_fuel_low_t * coalesce(fuel_co2_ratio, 1)",
    "fouling_high_t": "fouling_fuel_high_t * coalesce(fuel_co2_ratio, 1)",
    "per_excess_t": "fuel_per_excess_t * coalesce(fuel_co2_ratio, 1)",
    "known_per_excess_t": "fuel_per_excess_t * (fouling_fuel_t IS NOT NULL)::int * coalesce(fuel_co2_ratio, 1)",
}


def _of(cuts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {"cuts": cuts.select(id="ship", first="day")}


def reach(connection: Connection, cuts: pl.DataFrame, longest_days: int) -> pl.DataFrame:
    """For each ship, a time up to which her blocks before the day tell, and the first day that rests on later ones."""
    rest = f"""FROM {_CUTS}, LATERAL (
        SELECT id AS ship,
            (SELECT time + CASE WHEN coalesce(report_hours, period_h) > 0.16 THEN interval '0' ELSE '10 minutes' END
                FROM blocks WHERE ship = id AND time < first ORDER BY time DESC LIMIT 1) AS told_until,
            (SELECT min(day) FROM legs WHERE ship = id AND day BETWEEN first - {longest_days:d} AND first - 1
                AND told_at >= first) AS resting_day
    ) found"""
    return frames.select(connection, _SHIP | {"told_until": TIME, "resting_day": pl.Date()}, rest, _of(cuts))


def blocks_before(connection: Connection, cuts: pl.DataFrame, schema: pl.Schema, count: int) -> pl.DataFrame:
    rest = f"""FROM {_CUTS}, LATERAL (
        SELECT * FROM blocks WHERE ship = id AND time < first ORDER BY time DESC LIMIT {count:d}
    ) found"""
    return frames.select(connection, schema, rest, _of(cuts))


def hull_days(connection: Connection, cuts: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """These numbers of `daily`, from each cut on."""
    rest = f"FROM {_CUTS}, LATERAL (SELECT * FROM daily WHERE ship = id AND day >= first OFFSET 0) found"
    return frames.select(connection, _SHIP | {"day": pl.Date()} | dict.fromkeys(names, _NUMBER), rest, _of(cuts))


def last_before(connection: Connection, cuts: pl.DataFrame, schema: dict[str, pl.DataType]) -> pl.DataFrame:
    rest = f"""FROM {_CUTS}, LATERAL (
        SELECT * FROM legs WHERE ship = id AND day < first ORDER BY day DESC, since DESC LIMIT 1
    ) found"""
    return frames.select(connection, _SHIP | schema, rest, _of(cuts))


def replace_from(connection: Connection, cuts: pl.DataFrame, legs: pl.DataFrame) -> None:
    """Also takes back what the old legs said of idle spells."""
    connection.execute(
        f"""WITH raised AS (DELETE FROM alerts USING {_CUTS} WHERE ship = id AND kind = %(kind)s AND raised_at > first),
            cleared AS (
                UPDATE alerts SET cleared_at = NULL FROM {_CUTS}
                WHERE ship = id AND kind = %(kind)s AND raised_at <= first AND cleared_at > first
            )
            DELETE FROM legs USING {_CUTS} WHERE ship = id AND day >= first""",
        frames.bind(_of(cuts) | {"kind": LONG_IDLE}),
    )
    frames.insert(connection, "legs", legs)


def raise_idle(connection: Connection, ship: str, time: datetime, message: str, evidence: dict[str, float]) -> None:
    connection.execute(
        "INSERT INTO alerts VALUES (%s, %s, 'hull', %s, NULL, %s, %s)",
        [ship, LONG_IDLE, time, message, json.dumps(evidence)],
    )


def clear_idle(connection: Connection, ship: str, time: datetime) -> None:
    connection.execute(
        "UPDATE alerts SET cleared_at = %s WHERE ship = %s AND kind = %s AND cleared_at IS NULL",
        [time, ship, LONG_IDLE],
    )


def months(connection: Connection, cuts: pl.DataFrame, recent_months: int, until: date = date.max) -> pl.DataFrame:
    """Each month's sums from `since_year`, and for at least the ship's last few months.

    That year is the last that has a leg before the cut: it may have become the ship's last year, or ceased to be.
    """
    sums = ", ".join(f"coalesce(thousandths(sum({of})), 0) AS {name}" for name, of in _MONTH_SUMS.items())
    rest = f"""FROM {_CUTS},
        LATERAL (
            SELECT date_trunc('year', coalesce(max(day), first)::timestamp) AS start
            FROM legs WHERE ship = id AND day < first
        ) changed,
        LATERAL (
            SELECT date_trunc('month', max(day)::timestamp) AS latest FROM legs WHERE ship = id AND day <= %(until)s
        ) last,
        LATERAL (
            SELECT id AS ship, extract(year FROM start)::int AS since_year, max(until) AS last_at, {sums} FROM legs
            WHERE ship = id AND day >= least(start, latest - interval '{recent_months - 1:d} months')::date
                AND day <= %(until)s
            GROUP BY date_trunc('month', day::timestamp)
        ) found"""
    schema = _SHIP | {"since_year": pl.Int32(), "last_at": TIME} | dict.fromkeys(_MONTH_SUMS, _NUMBER)
    return frames.select(connection, schema, rest, {"until": until, **_of(cuts)}).sort("ship", "last_at")


def ratings(connection: Connection, ships: list[str]) -> dict[str, dict[int, str | None]]:
    """Those of the years that are over and well covered."""
    found: dict[str, dict[int, str | None]] = {ship: {} for ship in ships}
    for ship, year, rating in connection.execute(
        "SELECT ship, year, rating FROM cii_years WHERE ship = ANY(%b) AND corrective_plan IS NOT NULL", [ships]
    ):
        found[ship][year] = rating
    return found


def replace_years(connection: Connection, since_years: pl.DataFrame, years: pl.DataFrame) -> None:
    """`since_years` has each `ship`, and her `since_year`, which is null for all years."""
    connection.execute(
        """DELETE FROM cii_years t USING json_to_recordset(%(since)s) AS c(ship text, since_year int)
           WHERE t.ship = c.ship AND year >= coalesce(since_year, 0)""",
        frames.bind({"since": since_years}),
    )
    frames.insert(connection, "cii_years", years)
