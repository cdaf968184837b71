"""Each ship's upkeep, summed from her legs and events. It is stored so that a large fleet is quick to read."""

from fairhull.store.database import Connection


def _sums_since(start: str) -> str:
    """A period's idle days, what fouling cost in it, and for how much of it that is known."""

    def total(of: str) -> str:
        return f"thousandths(sum({of}) FILTER (WHERE day >= {start}))"

    def at_least_nothing(of: str) -> str:
        return f"({total(of)} + abs({total(of)})) / 2"  # greatest() would turn unknown into 0

    fuel_t, low_t, high_t = (at_least_nothing(f"fouling_fuel{end}_t") for end in ("", "_low", "_high"))
    warm_idle_hours = total("warm_hours * (NOT sailing)::int")
    period_hours = f"extract(epoch FROM last.until - {start}::timestamptz)::float / 3600"
    return f"""thousandths({total("hours * (NOT sailing)::int")} / 24),
        CASE WHEN {total("temperature_hours")} > 0 THEN thousandths(coalesce({warm_idle_hours}, 0) / 24) END,
        {fuel_t}, thousandths({fuel_t} * max(co2_per_fuel)),
        round({fuel_t} * max(price_per_t)), round({low_t} * max(price_per_t)), round({high_t} * max(price_per_t)),
        least(percent_of({total("fouling_hours")}, {period_hours}), 100)"""


_UPKEEP = f"""INSERT INTO upkeep
    SELECT id, last.last_day, cleaned_on, docked_on, counted_since, thousandths(last.spell_hours / 24),
        CASE WHEN last.warm_spell_hours > 0 OR last.spell_hours = 0 OR last.temperature_hours > 0
            THEN thousandths(last.warm_spell_hours / 24) END,
        sums.*
    FROM unnest(%(ships)s::text[]) AS s(id),
    LATERAL (SELECT day AS last_day, * FROM legs WHERE ship = id ORDER BY day DESC, since DESC LIMIT 1) last,
    LATERAL (
        SELECT max(time)::date AS cleaned_on, (max(time) FILTER (WHERE kind = 'dry_dock'))::date AS docked_on
        FROM (
            SELECT time, kind FROM logged_events WHERE ship = id
            UNION ALL SELECT time, kind FROM event_effects WHERE ship = id AND source = 'detected'
        ) e WHERE kind IN ('dry_dock', 'hull_cleaning') AND time < last_day + 1
    ) work,
    LATERAL (
        SELECT greatest(cleaned_on, min(day)) AS counted_since,
            date_trunc('year', last_day::timestamp)::date AS new_year
        FROM legs WHERE ship = id OFFSET 0
    ) starts,
    LATERAL (
        SELECT {_sums_since("new_year")}, {_sums_since("counted_since")}
        FROM legs WHERE ship = id AND day >= least(new_year, counted_since)
    ) sums"""


def replace_upkeep(connection: Connection, ships: list[str]) -> None:
    connection.execute("DELETE FROM upkeep WHERE ship = ANY(%b)", [ships])
    connection.execute(_UPKEEP, {"ships": ships})
