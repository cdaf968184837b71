"""The stage `legs`: what each ship sailed and burned, in tonnes and miles, its idle spells, and its CII."""

import math
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fairhull.alert_kinds import alert_sentence
from fairhull.batch import TIME
from fairhull.fleet import Ship
from fairhull.intake.rows import IS_PARTLY_AT_SEA
from fairhull.messages import LATEST_TIME
from fairhull.pipeline import sources
from fairhull.pipeline.channels import LONGEST_PERIOD
from fairhull.pipeline.estimate_stage import STORED_BLOCK_SCHEMA
from fairhull.pipeline.expected import Models
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.span_math import TICK
from fairhull.pipeline.step import Step
from fairhull.store import legs, spans
from fairhull.store.database import Connection
from fairhull_core.arrays import Floats
from fairhull_core.constants import HOUR_S
from fairhull_core.decisions import cii
from fairhull_core.decisions.burn import Rules, Sailed, burn
from fairhull_core.decisions.cii import RECENT_MONTHS, CiiShip, HullNow, Month, cii_type_of, years
from fairhull_core.decisions.legs import (
    EARLIER_BLOCKS,
    LONGEST_ROW_S,
    IdleChange,
    Leg,
    Link,
    Spans,
    StopLimits,
    link,
    make_legs,
    spans_of,
)
from fairhull_core.fouling.calibration import Calibration, gap_at
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.figures import MONTH_DAYS
from fairhull_core.fouling.screening import Verdict
from fairhull_core.fuel import FUELS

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


def redo(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    """Replaces each ship's legs from the first day that its changed blocks can touch."""
    locked, connection = step.locked, step.locked.connection
    periods = outdated.group_by("ship").agg(pl.col("since").min().dt.truncate("1d"))
    blocks, events = _blocks_from(step, periods), step.events(periods["ship"].to_list())
    cuts = _first_days(locked, periods, blocks)
    earlier = cuts.select("ship", since=pl.col("day").cast(TIME), until=pl.col("since") - TICK)
    before = [
        legs.blocks_before(connection, cuts, blocks.schema, EARLIER_BLOCKS),
        spans.select(connection, "blocks", blocks.schema, earlier.filter(pl.col("since") <= pl.col("until"))),
    ]
    hull_days = legs.hull_days(connection, cuts, DAILY_NUMBERS)
    blocks = pl.concat([*before, blocks]).with_columns(day=pl.col("time").dt.date())
    made = _make(locked, blocks.join(hull_days, on=["ship", "day"], how="left").sort("ship", "time"), cuts)
    linked, changes = _link(locked, made, cuts, events) if len(made) else (made, [])

    legs.replace_from(connection, cuts, linked)
    for ship, change in changes:
        _tell(locked, ship, change)
    redo_years(locked, cuts, hull_days)
    return cuts.select("ship", since=pl.col("day").cast(TIME), until=pl.lit(LATEST_TIME, TIME))


def _blocks_from(step: Step, periods: pl.DataFrame) -> pl.DataFrame:
    """All of each ship's from its `since` on. Only those that the estimate has not just been through are read."""
    unread = (
        periods.join(step.judged_spans.select("ship", judged_since="since"), on="ship", how="left")
        .select("ship", "since", until=(pl.col("judged_since") - TICK).fill_null(LATEST_TIME))
        .filter(pl.col("since") <= pl.col("until"))
    )
    read = spans.select(step.locked.connection, "blocks", STORED_BLOCK_SCHEMA, unread)
    return read if step.judged_blocks is None else pl.concat([read, step.judged_blocks])


def _first_days(locked: LockedShips, periods: pl.DataFrame, blocks: pl.DataFrame) -> pl.DataFrame:
    """Each ship's `since`, and the first `day` of which a block from then on tells, or told before it changed."""
    resumed = periods.select("ship", "since", day=pl.col("since").dt.date())
    start = pl.col("time") - pl.duration(seconds=PERIOD_S.ceil().cast(pl.Int64))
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
    models, sailed = locked.models, as_sailed(blocks, locked.models)
    time_s = blocks["time"].dt.epoch("s").cast(pl.Float64).to_numpy()
    rates = burn(sailed, block_rules(blocks, models), models.fleet)
    if not (columns := make_legs(time_s, block_spans(blocks, models), sailed, rates, sources.graded(blocks, models))):
        return pl.DataFrame()
    by_grade = sources.of_legs(blocks["fuels"], columns.pop("graded_hours").tolist())
    made = pl.DataFrame(columns | {"ship": pl.Series(list(models.ships)).gather(columns["ship"])})
    return (
        made.with_columns(by_grade, day=_as_time("since_s").dt.date())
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
        fuel, before = fuel_of(ship, locked.models), befores.get(key)
        limits = StopLimits(ship.shortest_stop_hours, 24 * ship.alerts.idle_days)
        links = link(own, before, [time_s for (time_s,) in cleanings_s.get(key, [])], limits)
        for last, leg, (state, found) in zip([before and before[0], *own], own, links, strict=False):
            # A report's position is that of its end, so a passage starts from where the ship was last seen to lie.
            start = (last.to_lat, last.to_lon) if last and state.is_turn else (leg.from_lat, leg.from_lon)
            rows.append((*state, *start, fuel.co2_per_fuel))
            changes += [(key, change) for change in found]
    added = pl.DataFrame(rows, [*Link._fields, "from_lat", "from_lon", "co2_per_fuel"], orient="row")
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


# Stored blocks, daily figures and the ship's settings, in the terms of the core's decisions

_EXCESS = ["excess_power_pct", "excess_power_low_pct", "excess_power_high_pct"]
DAILY_NUMBERS = [
    *_EXCESS,
    "trend_pct_per_month",
    *(f"calibration_{name}" for name in (*Calibration._fields, "speed_kn", "draught_m")),
]
_UNSTEADY = [
    *(Verdict.IMPLAUSIBLE, Verdict.MANOEUVRING, Verdict.UNSTEADY),
    *(Verdict.SHALLOW_WATER, Verdict.FROZEN_SENSOR, Verdict.EXCLUDED),
]
_SAME_SPEED = 0.05
PERIOD_S = pl.coalesce("report_hours", "period_h").cast(pl.Float64) * HOUR_S


class ShipFuel(NamedTuple):
    co2_per_fuel: float
    auxiliary_co2_at_sea_t_per_day: float
    auxiliary_co2_in_port_t_per_day: float
    deductible_co2_t_per_day: float
    auxiliary_is_stated: bool


def fuel_of(ship: Ship, models: Models) -> ShipFuel:
    engine, given = models.ship_models[ship.id].engine, ship.auxiliaries
    at_sea = given.at_sea_t_per_day
    if at_sea is None:
        at_sea = cii.usual_auxiliary_fuel_t_per_day(float(engine.rated_shaft_power_w) / 1000)
    in_port = at_sea if given.in_port_t_per_day is None else given.in_port_t_per_day
    co2_per_fuel = float(engine.co2_per_fuel)
    return ShipFuel(
        co2_per_fuel,
        auxiliary_co2_at_sea_t_per_day=FUELS[given.fuel][0] * at_sea,
        auxiliary_co2_in_port_t_per_day=FUELS[given.fuel][0] * in_port,
        deductible_co2_t_per_day=FUELS[given.fuel][0] * given.cargo_t_per_day,
        auxiliary_is_stated=given.at_sea_t_per_day is not None,
    )


def block_rules(blocks: pl.DataFrame, models: Models) -> Rules:
    runs = blocks["ship"].rle().struct.unnest()
    given = (
        {"service_speed_kn": ship.service_speed_kn, **vars(ship.voyages), **fuel_of(ship, models)._asdict()}
        for ship in map(models.ships.__getitem__, runs["value"])
    )
    by_ship = np.array([[one[name] for name in Rules._fields] for one in given], dtype=float)
    return Rules._make(np.repeat(by_ship.T, runs["len"].to_numpy(), axis=1))


def block_spans(blocks: pl.DataFrame, models: Models) -> Spans:
    columns = blocks.select(pl.col("time").dt.epoch("s"), "samples", PERIOD_S, pl.col("report_end_s").fill_null(0))
    return spans_of(models.index(blocks["ship"]), *columns.cast(pl.Float64).to_numpy().T)


def as_sailed(blocks: pl.DataFrame, models: Models) -> Sailed:
    """The blocks have their day's DAILY_NUMBERS."""

    def of(name: str) -> Floats:
        return blocks[name].cast(pl.Float64).to_numpy()

    # A block that mixes a report with other rows has the report's own values beside its means.
    is_mixed = ~np.isnan(of("report_hours"))
    sog_kn, fuel, co2 = (
        np.where(is_mixed, of(f"report_{name}"), of(name)) for name in ("sog_kn", "fuel_t_per_day", "co2_t_per_day")
    )
    own = np.where(is_mixed & ~(np.abs(sog_kn - of("sog_kn")) <= _SAME_SPEED * sog_kn), np.nan, 1.0)
    with np.errstate(invalid="ignore", divide="ignore"):
        wind, wave = (
            np.nan_to_num(of(f"{part}_power_kw") / of("model_power_kw"), posinf=0, neginf=0)
            for part in ("wind", "wave")
        )
    shares = of("stw_kn") / of("calibration_speed_kn"), of("draught_m") / of("calibration_draught_m")
    gap = gap_at(Calibration._make(of(f"calibration_{name}") for name in Calibration._fields), *shares, wind, wave)
    course_deg = np.where(np.isnan(of("cog_deg")), of("heading_deg"), of("cog_deg"))
    is_unsteady = pl.col("verdict").is_in([verdict.value for verdict in _UNSTEADY]).fill_null(False)
    return Sailed(
        ship=models.index(blocks["ship"]),
        is_mean=~np.isnan(of("period_h")),
        is_frozen=blocks["verdict"].eq_missing(Verdict.FROZEN_SENSOR.value).to_numpy(),
        is_unsteady=blocks.select(is_unsteady | IS_PARTLY_AT_SEA).to_series().to_numpy(),
        sog_kn=sog_kn,
        stw_kn=own * of("stw_kn"),
        shaft_power_kw=own * of("shaft_power_kw"),
        shaft_generator_kw=of("shaft_generator_kw"),
        fuel_t_per_day=fuel,
        co2_t_per_day=co2,
        cargo_co2_t_per_day=of("cargo_co2_t_per_day"),
        clean_power_kw=own * of("model_power_kw") * np.exp(np.nan_to_num(gap)),
        wind_share=wind,
        wave_share=wave,
        fouling_share=of("fouling_share"),
        excess=np.array([of(name) for name in _EXCESS]) / 100,
        wind_speed_m_s=of("true_wind_speed_ms"),
        wave_height_m=of("wave_height_m"),
        following_current_kn=of("current_speed_kn") * np.cos(np.radians(of("current_to_deg") - course_deg)),
        water_temp_c=of("water_temp_c"),
        draught_m=np.where(np.isnan(np.fmin(of("draught_fore_m"), of("draught_aft_m"))), np.nan, of("draught_m")),
        lat=of("lat"),
        lon=of("lon"),
    )


# Each year's CII, from the stored legs

_FUEL_SUMS = 5  # the last of a month's sums are in tonnes of fuel


def redo_years(locked: LockedShips, cuts: pl.DataFrame, hull_days: pl.DataFrame) -> None:
    """`hull_days` has at least each ship's last day."""
    months = legs.months(locked.connection, cuts, RECENT_MONTHS)
    latest = hull_days.sort("day").select(
        "ship", pl.col("excess_power_pct") / 100, pl.col("trend_pct_per_month") / (100 * MONTH_DAYS)
    )
    hulls = {ship: HullNow(*hull) for ship, *hull in latest.fill_null(math.nan).iter_rows()}
    rows = list(_year_rows(locked.connection, locked.models, months, hulls))
    since_years = cuts.select("ship").join(months.select("ship", "since_year").unique(), on="ship", how="left")
    legs.replace_years(locked.connection, since_years, pl.DataFrame(rows, infer_schema_length=None))


def year_so_far(connection: Connection, models: Models, last: date) -> dict[str, dict[str, Any]]:
    """Each ship's row of `cii_years` from the data up to a day. Its outlook assumes no further fouling."""
    cuts = pl.DataFrame({"ship": list(models.ships)}).with_columns(day=last + timedelta(days=1))
    rows = _year_rows(connection, models, legs.months(connection, cuts, RECENT_MONTHS, last), {})
    return {row["ship"]: row for row in rows if row["year"] == last.year}


def _year_rows(
    connection: Connection, models: Models, months: pl.DataFrame, hulls: Mapping[str, HullNow]
) -> Iterator[dict[str, Any]]:
    ratings = legs.ratings(connection, months["ship"].unique().to_list())
    by_ship = months.with_columns(pl.col("last_at").dt.epoch("s")).rows_by_key(["ship", "since_year"])
    for (key, since_year), sums in by_ship.items():
        ship = models.ships[key]
        fuel = fuel_of(ship, models)
        in_co2 = [Month(*m[:-_FUEL_SUMS], *(fuel.co2_per_fuel * t for t in m[-_FUEL_SUMS:])) for m in sums]
        rated = CiiShip(ship.cii_type or cii_type_of(ship.type), ship.deadweight_t, ship.gross_tonnage)
        hull = hulls.get(key, HullNow(math.nan, math.nan))
        for row in years(rated, in_co2, hull, fuel.deductible_co2_t_per_day, since_year, ratings[key]):
            yield {"ship": key} | {name: _stored(value) for name, value in row.items()}


def _stored(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else round(value, 4)
