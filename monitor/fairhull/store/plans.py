"""What plans are made from, and the tables `plans` and `event_savings`."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames
from fairhull.store.database import Connection
from fairhull.store.verdicts import OPEN_THEN
from fairhull_core.fouling.reference import ReferenceKind

_SHIPS = "unnest(%(ships)s::text[]) WITH ORDINALITY AS asked(id, place)"
# Days and ships come as numbers, which are far quicker to read than dates and text.
_KEYS = "(place - 1)::float AS number, (day - date '1970-01-01')::float AS day"
_WORK = "kind IN ('dry_dock', 'hull_cleaning', 'propeller_polish', 'retrofit')"


def history(connection: Connection, ships: list[str], columns: Sequence[str], until: date) -> pl.DataFrame:
    """These columns of the ships' days, and what their reference is. `number` is a place in `ships`."""
    names = ", ".join(columns)
    rest = f"""FROM (SELECT {_KEYS}, {names}, (reference = %(unknown)s)::int::float AS start_is_unknown,
                         (reference = %(dock)s)::int::float AS counts_from_dock
                     FROM {_SHIPS}, LATERAL (
                         SELECT day, reference, {names} FROM daily WHERE ship = asked.id AND day <= %(until)s OFFSET 0
                     ) d) days"""
    schema = dict.fromkeys(("number", "day", "start_is_unknown", "counts_from_dock", *columns), pl.Float64())
    kinds = {"unknown": ReferenceKind.START_OF_DATA.value, "dock": ReferenceKind.DRY_DOCK.value}
    return frames.select(connection, schema, rest, {"ships": ships, "until": until} | kinds)


def last_days(connection: Connection, ships: list[str], columns: Sequence[str], until: date) -> pl.DataFrame:
    """Each with its `open_alerts` as kind:subject, and its last inspection."""
    schema = {"ship": pl.String(), "reference": pl.String(), "power_source": pl.String(), "change_since": pl.Date()}
    schema |= {"open_alerts": pl.String(), "last_inspection": pl.Date()}
    schema |= dict.fromkeys(columns, pl.Float64())
    rest = f"""FROM {_SHIPS}, LATERAL (
                   SELECT * FROM daily WHERE ship = asked.id AND day <= %(until)s ORDER BY day DESC LIMIT 1
               ) d, LATERAL (
                   SELECT string_agg(kind || ':' || subject, ' ') AS open_alerts
                   FROM alerts WHERE ship = asked.id AND {OPEN_THEN}
               ) a, LATERAL (
                   SELECT max(time)::date AS last_inspection FROM logged_events
                   WHERE ship = asked.id AND kind = 'hull_inspection' AND time < %(until)s + 1
               ) e"""
    return frames.select(connection, schema, rest, {"ships": ships, "until": until})


def works(connection: Connection, ships: list[str]) -> pl.DataFrame:
    texts = dict.fromkeys(("ship", "kind", "source", "together_with", "coating"), pl.String())
    numbers = dict.fromkeys(("effect_pct", "effect_low_pct", "effect_high_pct", "cost"), pl.Float64())
    rest = f"FROM ship_events WHERE ship = ANY(%(ships)s) AND {_WORK}"
    return frames.select(connection, {"time": TIME} | texts | numbers, rest, {"ships": ships})


def sailing(connection: Connection, ships: list[str]) -> pl.DataFrame:
    """The fuel for each unit of excess, and that fuel's price, on each day from a ship's first measured work on."""
    rest = f"""FROM (SELECT {_KEYS}, fuel_per_excess_t, price_per_t FROM {_SHIPS},
                     LATERAL (SELECT min(time)::date AS first FROM event_effects
                              WHERE ship = asked.id AND effect_pct IS NOT NULL) work,
                     LATERAL (SELECT day, thousandths(sum(fuel_per_excess_t)) AS fuel_per_excess_t,
                                  coalesce(
                                      sum(price_per_t::numeric * fuel_per_excess_t::numeric)
                                          / nullif(sum(fuel_per_excess_t::numeric), 0),
                                      avg(price_per_t::numeric)
                                  )::float AS price_per_t
                              FROM legs WHERE ship = asked.id AND day >= first GROUP BY day) d) days"""
    schema = dict.fromkeys(("number", "day", "fuel_per_excess_t", "price_per_t"), pl.Float64())
    return frames.select(connection, schema, rest, {"ships": ships})


def delete(connection: Connection, ships: list[str]) -> None:
    connection.execute(
        """WITH savings AS (DELETE FROM event_savings WHERE ship = ANY(%(ships)s))
           DELETE FROM plans WHERE ship = ANY(%(ships)s)""",
        {"ships": ships},
    )
