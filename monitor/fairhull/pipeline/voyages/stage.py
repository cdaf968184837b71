"""Replaces each ship's legs from the first day that her changed blocks can touch, and then all that rests on them."""

import math
from datetime import UTC, datetime, timedelta
from typing import Any

import polars as pl

from fairhull.alert_kinds import alert_sentence
from fairhull.batch import TIME
from fairhull.pipeline.channels import LONGEST_PERIOD
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.span_math import TICK
from fairhull.pipeline.voyages import inputs
from fairhull.pipeline.voyages.years import redo_years
from fairhull.store import legs, spans, upkeep
from fairhull_core.decisions.burn import burn
from fairhull_core.decisions.coverage import EARLIER_BLOCKS, LONGEST_ROW_S
from fairhull_core.decisions.legs import make_legs
from fairhull_core.decisions.passages import IdleChange, Leg, Link, StopLimits, link
from fairhull_core.fouling.effects import Maintenance

# The core's seconds, and the columns that store them as times.
_TIMES = {
    "since_s": "since", "until_s": "until", "told_s": "told_at", "to_s": "to_at", "departed_s": "departed_at",
    "sailed_until_s": "sailed_until",
}  # fmt: skip
_CARRIED = [name for name in (*Leg._fields, *Link._fields) if name != "from_s"]
_CARRIED_SCHEMA: dict[str, pl.DataType] = {
    _TIMES.get(name, name): TIME if name in _TIMES else pl.Boolean() if name in ("sailing", "is_turn") else pl.Float64()
    for name in _CARRIED
}
_CLEANINGS = [Maintenance.DRY_DOCK.value, Maintenance.HULL_CLEANING.value]


def redo_voyages(locked: LockedShips, periods: pl.DataFrame, blocks: pl.DataFrame, events: pl.DataFrame) -> None:
    """`blocks` are as stored, and are all of each ship's from the midnight at which her span in `periods` starts."""
    connection = locked.connection
    cuts = _first_days(locked, periods, blocks)
    earlier = cuts.select("ship", since=pl.col("day").cast(TIME), until=pl.col("since") - TICK)
    before = [
        legs.blocks_before(connection, cuts, blocks.schema, EARLIER_BLOCKS),
        spans.select(connection, "blocks", blocks.schema, earlier.filter(pl.col("since") <= pl.col("until"))),
    ]
    hull_days = legs.hull_days(connection, cuts, inputs.DAILY_NUMBERS)
    blocks = pl.concat([*before, blocks]).with_columns(day=pl.col("time").dt.date())
    made = _make(locked, blocks.join(hull_days, on=["ship", "day"], how="left").sort("ship", "time"), cuts)
    linked, changes = _link(locked, made, cuts, events) if len(made) else (made, [])

    legs.replace_from(connection, cuts, linked)
    for ship, change in changes:
        _tell(locked, ship, change)
    redo_years(locked, cuts, hull_days)
    upkeep.replace_upkeep(connection, cuts["ship"].to_list())


def _first_days(locked: LockedShips, periods: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """Each ship's `since`, and the first `day` of which a block from then on tells, or told before it changed."""
    resumed = periods.select("ship", "since", day=pl.col("since").dt.date())
    start = pl.col("time") - pl.duration(seconds=inputs.PERIOD_S.ceil().cast(pl.Int64))
    bridged = pl.max_horizontal("told_until", pl.col("since") - timedelta(seconds=LONGEST_ROW_S))
    return (
        resumed.join(legs.reach(locked.connection, resumed, LONGEST_PERIOD.days + 1), on="ship")
        .join(blocks.group_by("ship").agg(start=start.min()), on="ship", how="left")
        .select(
            "ship", "since", day=pl.min_horizontal("day", "resting_day", pl.col("start").dt.date(), bridged.dt.date())
        )
    )


def _make(locked: LockedShips, blocks: pl.DataFrame, cuts: pl.DataFrame) -> pl.DataFrame:
    if blocks.is_empty():
        return pl.DataFrame()
    models, sailed = locked.models, inputs.sailed(blocks, locked.models)
    time_s = blocks["time"].dt.epoch("s").cast(pl.Float64).to_numpy()
    rates = burn(sailed, inputs.rules(blocks, models), models.fleet)
    if not (columns := make_legs(time_s, inputs.spans(blocks, models), sailed, rates)):
        return pl.DataFrame()
    made = pl.DataFrame(columns | {"ship": pl.Series(list(models.ships)).gather(columns["ship"])})
    return (
        made.with_columns(day=_as_time("since_s").dt.date())
        .join(cuts.select("ship", first="day"), on="ship", maintain_order="left")
        .filter(pl.col("day") >= pl.col("first"))
        .drop("first")
    )


def _link(
    locked: LockedShips, made: pl.DataFrame, cuts: pl.DataFrame, events: pl.DataFrame
) -> tuple[pl.DataFrame, list[tuple[str, IdleChange]]]:
    """The legs as they are stored, and each idle spell's passing of its limit, and its end."""
    stored = legs.last_before(locked.connection, cuts, _CARRIED_SCHEMA)
    stored = stored.with_columns(pl.col(TIME).dt.epoch("s").cast(pl.Float64)).fill_null(math.nan)
    befores = {ship: _resumed(values) for ship, *values in stored.iter_rows()}
    cleanings = events.filter(pl.col("kind").is_in(_CLEANINGS)).select("ship", pl.col("time").dt.epoch("s"))
    cleanings_s = cleanings.sort("time").rows_by_key("ship")
    rows, changes = [], []
    for key, values in made.select("ship", *Leg._fields).rows_by_key("ship").items():
        ship, own = locked.models.ships[key], list(map(Leg._make, values))
        fuel, before = inputs.fuel_of(ship, locked.models), befores.get(key)
        limits = StopLimits(ship.voyages.shortest_stop_hours, 24 * ship.alerts.idle_days)
        links = link(own, before, [time_s for (time_s,) in cleanings_s.get(key, [])], limits)
        for last, leg, (state, found) in zip([before and before[0], *own], own, links, strict=False):
            # A report's position is that of its end, so a passage starts from where the ship was last seen to lie.
            start = (last.to_lat, last.to_lon) if last and state.is_turn else (leg.from_lat, leg.from_lon)
            rows.append((*state, *start, fuel.co2_per_fuel, fuel.price_per_t))
            changes += [(key, change) for change in found]
    added = pl.DataFrame(rows, [*Link._fields, "from_lat", "from_lon", "co2_per_fuel", "price_per_t"], orient="row")
    linked = made.with_columns(added).drop("from_s").fill_nan(None)
    return linked.with_columns(map(_as_time, _TIMES)).rename(_TIMES), changes


def _resumed(values: list[Any]) -> tuple[Leg, Link]:
    known = dict(zip(_CARRIED, values, strict=True)) | {"from_s": math.nan}
    return Leg._make(known[name] for name in Leg._fields), Link._make(known[name] for name in Link._fields)


def _as_time(seconds: str) -> pl.Expr:
    return (pl.col(seconds).cast(pl.Int64) * 10**6).cast(TIME)


def _tell(locked: LockedShips, key: str, change: IdleChange) -> None:
    ship = locked.models.ships[key]
    time = datetime.fromtimestamp(0, UTC) + timedelta(seconds=change.time_s)
    if not change.begins:
        legs.clear_idle(locked.connection, key, time)
        return
    evidence = {
        "idle_days": ship.alerts.idle_days,
        "warm_days": round(change.warm_hours / 24, 1),
        "warm_water_c": ship.voyages.warm_water_c,
    }
    wording = "warm_water" if evidence["warm_days"] >= 1 else "hull"
    legs.raise_idle(locked.connection, key, time, alert_sentence(legs.LONG_IDLE, wording, evidence), evidence)
