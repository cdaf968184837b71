"""Where money is stored: each leg's price, each day's cost of fouling, and each ship's cost to date."""

import polars as pl

from fairhull.store import frames
from fairhull.store.database import Connection
from fairhull_core.fouling.priors import IDLE_SHARE

ENDS = ("", "_low", "_high")
DAILY_FUEL = [f"extra_fuel{end}_t_per_day" for end in ENDS]
DAILY_MONEY = [name.format(end) for name in ("extra_cost{}_per_day", "payback{}_days") for end in ENDS]


def price_legs(connection: Connection, prices: pl.DataFrame) -> None:
    """`prices` has a `ship`, the `first` and `last` day of a period, and the `price` of a tonne burnt in it.

    With a `fuel_price` and a `carbon_price` for that tonne, a leg between known ports pays on its voyage's share.
    """
    price = """coalesce(CASE WHEN carbon_price > 0 THEN fuel_price + carbon_price * (
        SELECT allowances_per_co2 FROM carbon_voyages v WHERE v.ship = legs.ship AND v.since <= legs.since
        ORDER BY v.since DESC LIMIT 1
    ) END, price)"""
    connection.execute(
        f"""UPDATE legs SET price_per_t = {price}
            FROM json_to_recordset(%(prices)s)
                AS p(ship text, first date, last date, price float, fuel_price float, carbon_price float)
            WHERE legs.ship = p.ship AND day BETWEEN first AND last AND price_per_t IS DISTINCT FROM {price}""",
        frames.bind({"prices": prices}),
    )


def priced_days(connection: Connection, prices: pl.DataFrame) -> pl.DataFrame:
    """The days of these periods, with their fuel, the money stored for them, and their period's place in `prices`."""
    rest = """FROM json_to_recordset(%(prices)s) AS p(period int, ship text, first date, last date), LATERAL (
                  SELECT * FROM daily WHERE ship = p.ship AND day BETWEEN first AND last OFFSET 0
              ) found"""
    schema = {"period": pl.Int32(), "day": pl.Date()} | dict.fromkeys([*DAILY_FUEL, *DAILY_MONEY], pl.Float64())
    return frames.select(connection, schema, rest, {"prices": prices.with_row_index("period")})


def price_days(connection: Connection, days: pl.DataFrame) -> None:
    """`days` has a `ship`, a `day` and DAILY_MONEY."""
    if not days.is_empty():
        connection.execute(
            f"""UPDATE daily SET ({", ".join(DAILY_MONEY)}) = ({", ".join(f"p.{name}" for name in DAILY_MONEY)})
                FROM json_to_recordset(%(days)s) AS p(ship text, day date, {" float, ".join(DAILY_MONEY)} float)
                WHERE (daily.ship, daily.day) = (p.ship, p.day)""",
            frames.bind({"days": days}),
        )


def _sums_since(start: str) -> str:
    """A period's idle days, what fouling cost in it, and for how much of it that is known."""

    def total(of: str) -> str:
        return f"thousandths(sum({of}) FILTER (WHERE day >= {start}))"

    def at_least_nothing(of: str) -> str:
        return f"({total(of)} + abs({total(of)})) / 2"  # greatest() would turn unknown into 0

    fuel_t, by_grade_t = map(at_least_nothing, ("fouling_fuel_t", "fouling_fuel_t * coalesce(fuel_co2_ratio, 1)"))
    costs = ", ".join(f"round({at_least_nothing(f'fouling_fuel{end}_t * price_per_t')})" for end in ENDS)
    warm_idle_hours = total("warm_hours * is_idle::int")
    period_hours = f"extract(epoch FROM last.until - {start}::timestamptz)::float / 3600"
    return f"""thousandths({total("hours * is_idle::int")} / 24),
        CASE WHEN {total("temperature_hours")} > 0 THEN thousandths(coalesce({warm_idle_hours}, 0) / 24) END,
        {fuel_t}, thousandths({by_grade_t} * max(co2_per_fuel)),
        {costs},
        least(percent_of({total("fouling_hours")}, {period_hours}), 100)"""


_COST_TO_DATE = f"""INSERT INTO upkeep
    SELECT id, last.last_day, cleaned_on, docked_on, counted_since, thousandths(last.spell_hours / 24),
        CASE WHEN last.warm_spell_hours > 0 OR last.spell_hours = 0 OR last.temperature_hours > 0
            THEN thousandths(last.warm_spell_hours / 24) END,
        sums.*
    FROM unnest(%(ships)s::text[]) AS s(id),
    LATERAL (SELECT day AS last_day, * FROM legs WHERE ship = id ORDER BY day DESC, since DESC LIMIT 1) last,
    LATERAL (
        SELECT max(time)::date AS cleaned_on, (max(time) FILTER (WHERE kind = 'dry_dock'))::date AS docked_on
        FROM logged_events  -- a detected cleaning is only a guess
        WHERE ship = id AND kind IN ('dry_dock', 'hull_cleaning') AND time < last_day + 1
    ) work,
    LATERAL (
        SELECT greatest(cleaned_on, min(day)) AS counted_since,
            date_trunc('year', last_day::timestamp)::date AS new_year
        FROM legs WHERE ship = id OFFSET 0
    ) starts,
    LATERAL (
        SELECT {_sums_since("new_year")}, {_sums_since("counted_since")}
        FROM (
            -- A night at the berth between two days of sailing is no idle time.
            SELECT *, NOT sailing AND thousandths(sum(hours * sailing::int) OVER its_day)
                < {IDLE_SHARE} * thousandths(sum(hours) OVER its_day) AS is_idle
            FROM legs WHERE ship = id AND day >= least(new_year, counted_since) WINDOW its_day AS (PARTITION BY day)
        ) legs
    ) sums"""


def replace_cost_to_date(connection: Connection, ships: list[str]) -> None:
    """Summed from the legs and the events. It is stored, in `upkeep`, so that a large fleet is quick to read."""
    connection.execute("DELETE FROM upkeep WHERE ship = ANY(%b)", [ships])
    connection.execute(_COST_TO_DATE, {"ships": ships})
