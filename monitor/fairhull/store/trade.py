"""Stops, carbon and charter parties. `starts` are frames of (ship, since)."""

from collections.abc import Mapping

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames
from fairhull.store.database import Connection

_STARTS = "json_to_recordset(%(starts)s) AS s(id text, start timestamptz)"
_SHIP, _NUMBER = {"ship": pl.String()}, pl.Float64()
_FROM_DAY = "(start AT TIME ZONE 'UTC')::date"
FUEL_SCHEMA: dict[str, pl.DataType] = {"consumer": pl.String(), "grade": pl.String()}
FUEL_SCHEMA |= dict.fromkeys(("lcv_mj_kg", "co2_t_per_t", "wtt_g_mj"), _NUMBER)
FUEL_SCHEMA |= dict.fromkeys(("stated", "provisional"), pl.Boolean())
FUEL_SCHEMA |= dict.fromkeys(("ets_low", "ets_high", "fueleu_low", "fueleu_high"), _NUMBER)
FUEL_AMOUNTS = ("fuel_t", "less_t", "more_t", "fouling_t", "fouling_low_t", "fouling_high_t")
YEAR_SUMS = ("hours", "distance_nm", "fuel_per_excess_t", "known_fuel_per_excess_t")


def _of(starts: pl.DataFrame) -> dict[str, pl.DataFrame]:
    return {"starts": starts.select(id="ship", start="since")}


def _exact_sum(of: str) -> str:
    """The same in whatever order the rows are read."""
    return f"sum(({of})::numeric)::float8"


def legs_from(connection: Connection, starts: pl.DataFrame, schema: Mapping[str, pl.DataType]) -> pl.DataFrame:
    """From the midnight before each start."""
    rest = f"FROM {_STARTS}, LATERAL (SELECT * FROM legs WHERE ship = id AND day >= {_FROM_DAY} OFFSET 0) found"
    return frames.select(connection, {**_SHIP, **schema}, rest, _of(starts)).sort("ship", "since")


def port_calls(connection: Connection, starts: pl.DataFrame) -> pl.DataFrame:
    rest = f"""FROM {_STARTS}, LATERAL (
        SELECT ship, time, port, entered_at, CASE WHEN is_stated THEN cargo END AS cargo
        FROM logged_events l, LATERAL (
            SELECT entered_at, e.cargo IS NOT NULL AS is_stated FROM event_entries e
            WHERE (e.ship, e.time, e.kind) = (l.ship, l.time, l.kind) ORDER BY 1 DESC, 2 DESC LIMIT 1
        ) entry
        WHERE ship = id AND kind = 'port_call' AND time >= start OFFSET 0
    ) found"""
    schema = _SHIP | {"time": TIME, "port": pl.String(), "cargo": pl.Boolean(), "entered_at": TIME}
    return frames.select(connection, schema, rest, _of(starts)).sort("ship", "time")


def settled_calls(connection: Connection, starts: pl.DataFrame) -> pl.DataFrame:
    """The arrivals at each ship's `last` and `previous` sure ports of call that it had left by its start."""
    rest = f"""FROM {_STARTS}, LATERAL (
        SELECT id AS ship, max(arrived_at) AS last, min(arrived_at) AS previous FROM (
            SELECT arrived_at FROM stops WHERE ship = id AND port_of_call AND cargo_by <> 'same port'
                AND arrived_at < start AND left_at <= (
                    SELECT since FROM legs WHERE ship = id AND sailing AND day < {_FROM_DAY}
                    ORDER BY day DESC, since DESC LIMIT 1
                )
            ORDER BY arrived_at DESC LIMIT 2
        ) calls HAVING count(*) = 2
    ) found"""
    return frames.select(connection, _SHIP | {"last": TIME, "previous": TIME}, rest, _of(starts))


def replace_voyages(
    connection: Connection, starts: pl.DataFrame, stops: pl.DataFrame, voyages: pl.DataFrame, fuels: pl.DataFrame
) -> None:
    connection.execute(
        f"""WITH stopped AS (DELETE FROM stops USING {_STARTS} WHERE ship = id AND arrived_at >= start),
            burnt AS (DELETE FROM carbon_fuels USING {_STARTS} WHERE ship = id AND since >= start),
            summed AS (
                DELETE FROM carbon_years USING {_STARTS} WHERE ship = id AND year >= extract(year FROM {_FROM_DAY})
            )
            DELETE FROM carbon_voyages USING {_STARTS} WHERE ship = id AND since >= start""",
        frames.bind(_of(starts)),
    )
    for table, rows in (("stops", stops), ("carbon_voyages", voyages), ("carbon_fuels", fuels)):
        frames.insert(connection, table, rows)


def _by_year(table: str, sums: str, keys: str = "") -> str:
    return f"""FROM {_STARTS}, LATERAL (
        SELECT id AS ship, year{keys}, {sums} FROM {table}
        WHERE ship = id AND since >= date_trunc('year', start, 'UTC') GROUP BY year{keys}
    ) found"""


def year_sums(connection: Connection, starts: pl.DataFrame) -> pl.DataFrame:
    """Of the voyages of each start's year, and of the later years."""
    sums = ", ".join(f"{_exact_sum(name)} AS {name}" for name in YEAR_SUMS)
    flags = "bool_or(provisional) AS provisional, bool_or(lacks_origin) AS lacks_origin"
    rest = _by_year("carbon_voyages", f"{sums}, max(until) AS until, {flags}")
    schema = _SHIP | {"year": pl.Int32(), "until": TIME, "provisional": pl.Boolean(), "lacks_origin": pl.Boolean()}
    return frames.select(connection, schema | dict.fromkeys(YEAR_SUMS, _NUMBER), rest, _of(starts))


def year_fuels(connection: Connection, starts: pl.DataFrame) -> pl.DataFrame:
    """The same years' fuel, by kind and scope: FUEL_AMOUNTS, and the first three again times the price of carbon.

    `unpriced_t` is the fuel for which carbon has no price.
    """
    sums = {name: name for name in FUEL_AMOUNTS} | {f"priced_{n}": f"{n} * carbon_price" for n in FUEL_AMOUNTS[:3]}
    sums["unpriced_t"] = "fuel_t * (carbon_price = 0)::int"
    listed = ", ".join(f"{_exact_sum(of)} AS {name}" for name, of in sums.items())
    rest = _by_year("carbon_fuels", listed, "".join(f", {name}" for name in FUEL_SCHEMA))
    schema = _SHIP | {"year": pl.Int32()} | FUEL_SCHEMA | dict.fromkeys(sums, _NUMBER)
    return frames.select(connection, schema, rest, _of(starts)).sort(list(schema))


def settled_shares(connection: Connection, ships: list[str]) -> pl.DataFrame:
    """The main fuel whose share in the ETS became certain on each day, and the part of it that is in scope."""
    rest = f"""FROM unnest(%(ships)s::text[]) AS s(id), LATERAL (
        SELECT id AS ship, settled_on, {_exact_sum("main_fuel_t")} AS fuel_t,
            {_exact_sum("main_fuel_t * eu_share_low_pct / 100")} AS in_scope_t
        FROM carbon_voyages WHERE ship = id AND settled_on IS NOT NULL AND allowances_per_co2 IS NOT NULL
        GROUP BY settled_on
    ) found"""
    schema = _SHIP | {"settled_on": pl.Date(), "fuel_t": _NUMBER, "in_scope_t": _NUMBER}
    return frames.select(connection, schema, rest, {"ships": ships}).sort("ship", "settled_on")


def last_departures(connection: Connection, starts: pl.DataFrame) -> pl.DataFrame:
    """Each start, put back to the departure of the last passage before it."""
    rest = f"""FROM {_STARTS}, LATERAL (
        SELECT id AS ship, coalesce((
            SELECT departed_at FROM legs WHERE ship = id AND day < {_FROM_DAY} ORDER BY day DESC, since DESC LIMIT 1
        ), start) AS since
    ) found"""
    return frames.select(connection, _SHIP | {"since": TIME}, rest, _of(starts))


def delete_passages(connection: Connection, starts: pl.DataFrame) -> None:
    connection.execute(
        f"""WITH judged AS (DELETE FROM charter_periods USING {_STARTS} WHERE ship = id AND departed_at >= start)
            DELETE FROM charter_passages USING {_STARTS} WHERE ship = id AND departed_at >= start""",
        frames.bind(_of(starts)),
    )
