"""The daily figures, and the alerts and event effects that come with them."""

from datetime import date

import polars as pl

from fairhull.batch import TIME
from fairhull.store import frames, spans
from fairhull.store.database import Connection
from fairhull_core.fouling.alerts import AlertKind

CHECKPOINT_EVERY_DAYS = 32  # late data costs at most so many more days of work
_ESTIMATED_KINDS = [kind.value for kind in AlertKind]  # alerts of other kinds have other makers
_AFTER_CHECKPOINT = "json_to_recordset(%(checkpoints)s) AS c(ship text, day date)"
_LAST_KEPT_DAY = "coalesce(c.day, '-infinity')"


def last_blocks(connection: Connection, ships: list[str]) -> pl.DataFrame:
    rest = """FROM unnest(%(ships)s::text[]) AS s(ship),
              LATERAL (SELECT max(time) AS last_block_at FROM blocks WHERE blocks.ship = s.ship) last"""
    return frames.select(connection, {"ship": pl.String(), "last_block_at": TIME}, rest, {"ships": ships})


def checkpoints(connection: Connection, periods: pl.DataFrame) -> pl.DataFrame:
    """For each span, the last `day` before it that has a checkpoint, and that `state`; null if none."""
    rest = f"""FROM {spans.SPANS} LEFT JOIN LATERAL (
                   SELECT day, state FROM daily WHERE ship = span.id AND day < span.since::date AND state <> ''
                   ORDER BY day DESC LIMIT 1
               ) found ON true"""
    schema = {"id": pl.String(), "day": pl.Date(), "state": pl.String()}
    return frames.select(connection, schema, rest, spans.parameters(periods)).rename({"id": "ship"})


def replace_after(
    connection: Connection, checkpoints: pl.DataFrame, daily: pl.DataFrame, alerts: pl.DataFrame, effects: pl.DataFrame
) -> None:
    """Replaces all that the estimator had not closed by each ship's checkpoint."""
    still_open = {
        "daily": f"t.day > {_LAST_KEPT_DAY}",
        "alerts": f"kind = ANY(%(kinds)s) AND (cleared_at IS NULL OR cleared_at::date > {_LAST_KEPT_DAY})",
        "event_effects": f"(final_on IS NULL OR final_on > {_LAST_KEPT_DAY})",
    }
    parameters = frames.bind({"checkpoints": checkpoints.select("ship", "day"), "kinds": _ESTIMATED_KINDS})
    for (table, condition), rows in zip(still_open.items(), (daily, alerts, effects), strict=True):
        connection.execute(
            f"DELETE FROM {table} t USING {_AFTER_CHECKPOINT} WHERE t.ship = c.ship AND {condition}", parameters
        )
        frames.insert(connection, table, rows)
    if len(daily) > len(checkpoints):
        _drop_needless_checkpoints(connection, checkpoints, daily)


def _drop_needless_checkpoints(connection: Connection, checkpoints: pl.DataFrame, daily: pl.DataFrame) -> None:
    """A checkpoint is large, and a later one of the same few days takes its place."""
    key = [pl.col("ship"), pl.col("day").to_physical() // CHECKPOINT_EVERY_DAYS]
    needless = checkpoints.select("ship", "day").join(daily.filter(pl.col("state") != ""), on=key, how="semi")
    connection.execute(
        f"UPDATE daily t SET state = '' FROM {_AFTER_CHECKPOINT} WHERE t.ship = c.ship AND t.day = c.day",
        frames.bind({"checkpoints": needless}),
    )


def delete_days(connection: Connection, ship: str) -> None:
    connection.execute("DELETE FROM daily WHERE ship = %s", [ship])


def nth_last_day(connection: Connection, ship: str, n: int) -> date | None:
    rows = connection.execute(
        "SELECT day FROM daily WHERE ship = %s ORDER BY day DESC OFFSET %s LIMIT 1", [ship, n - 1]
    )
    return next((day for (day,) in rows), None)
