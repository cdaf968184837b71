"""From quantities to fields: totals and counters become rates over each report's hours, and grades are combined."""

import math
from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np
import polars as pl

from fairhull.feeds.columns import ReportRule
from fairhull.feeds.fields import CARGO_CO2, CO2, DRAUGHTS, FUEL, OFF_PASSAGE, PERIOD
from fairhull.feeds.tables.layout import FALL_OF, FUELS, STEAMING, Layout, Quantity, bunkers_of
from fairhull.feeds.tables.reading.fuel import burnt_by
from fairhull.feeds.tables.reading.values import Faults, add_fault
from fairhull.feeds.tables.titles import matching
from fairhull.intake.rows import IS_PARTLY_AT_SEA, PROPULSION, without_mixed_means
from fairhull.intake.rules import limits
from fairhull.messages import READING_FIELDS

IN_PORT = "#in port"
_HOURS, _GIVEN, _ELAPSED, _MOVED_NM, _PART = "#hours", "#given", "#elapsed", "#moved", "#part"
_LONGEST_DAY_H = 30  # a day of 25 hours and a late report; beyond it, a report may be missing
_ENOUGH_REPORTS = 5  # to show that longer periods are the ship's habit
_STILL_KN = 1  # a ship at anchor swings, and one that drifts makes about this
_LONGEST_PASSAGE_H, _SAILING_KN = 366 * 24, 3
_EARTH_RADIUS_NM = 3440.065
_NONE = pl.lit(None, pl.Float64)


def in_port(kinds: pl.Series, rule: ReportRule) -> pl.Series:
    """Whether each kind of report is one whose period is no sea passage."""
    found = [kind for kind in kinds.drop_nulls().unique() if matching(kind, rule.not_at_sea)]
    return kinds.is_in(found).fill_null(False).alias(IN_PORT)


def history_of(parts: Iterable[tuple[pl.DataFrame, Layout]]) -> pl.DataFrame | None:
    """What a later row needs to know of each moment: the ship's place, and its counters."""
    frames = [
        rows.select(
            "ship",
            "time",
            *(_column(rows, name).fill_nan(None).alias(f"previous {name}") for name in ("lat", "lon")),
            *(pl.col(each.name).alias(f"previous {each.name}") for each in layout.quantities if each.rule.counter),
            has_hours=_column(rows, PERIOD).fill_nan(None) > 0,
        )
        for rows, layout in parts
        if len(rows)
    ]
    if not frames:
        return None
    moments = pl.concat(frames, how="diagonal").drop_nulls(["ship", "time"]).group_by("ship", "time").max()
    return moments.with_columns(previous_time="time").sort("time")


def make_fields(
    parts: list[pl.DataFrame], layout: Layout, history: pl.DataFrame | None, faults: list[Faults]
) -> list[pl.DataFrame]:
    """Each part has `ship`, `time`, `line` and a column for each quantity. Totals become rates, and fields are added.

    The parts do not bear on each other. They go together because a short one takes as long as many.
    """
    sizes = [len(part) for part in parts]
    rows = pl.concat(parts).with_columns(pl.Series(_PART, np.repeat(np.arange(len(parts)), sizes)))
    fields = _with_fields(rows, layout, history, faults)
    return [fields[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def _with_fields(
    rows: pl.DataFrame, layout: Layout, history: pl.DataFrame | None, faults: list[Faults]
) -> pl.DataFrame:
    if PERIOD not in layout.fields:
        return _fields(rows, layout).with_columns(pl.col(list(layout.fields)).fill_nan(None))
    rows = rows if IN_PORT in rows.columns else rows.with_columns(pl.lit(False).alias(IN_PORT))
    rows = _with_previous(rows, layout, history, faults)
    rows = rows.with_columns(_hours(rows, layout, faults).alias(_HOURS))
    fields = _fields(rows, layout)
    fields = fields.with_columns(_at_rest(fields, layout)) if layout.looks_back else fields
    period = pl.coalesce(
        _HOURS, pl.when(~pl.col(_GIVEN).is_between(0, limits(PERIOD)[1])).then(_GIVEN)
    )  # the gate reports impossible hours
    fields = fields.with_columns(period.alias(PERIOD)).with_columns(pl.col(list(layout.fields)).fill_nan(None))
    return without_mixed_means(_with_hours_off_passage(fields))


def split_long(readings: pl.DataFrame) -> pl.DataFrame:
    """A period longer than a reading may have, as a passage without noon reports is, becomes several equal ones."""
    longest_h = limits(PERIOD)[1]
    is_long = pl.col(_HOURS) > longest_h
    if _HOURS not in readings.columns or not readings.select(is_long.any()).item():
        return readings
    count, to_come = pl.col("#count"), pl.col("#to come")
    means = (*PROPULSION, *DRAUGHTS, "sog_kn", "shaft_generator_kw", CO2, CARGO_CO2, PERIOD, OFF_PASSAGE, FUELS)
    of_its_end = [name for name in READING_FIELDS if name in readings.columns and name not in means]
    return (
        readings.with_columns((pl.col(_HOURS) / longest_h).ceil().cast(pl.Int64).fill_null(1).alias("#count"))
        .with_columns(pl.int_ranges(count - 1, -1, -1).alias("#to come"))
        .explode("#to come")
        .with_columns(pl.col(PERIOD, OFF_PASSAGE) / count, *(pl.when(to_come == 0).then(name) for name in of_its_end))
        .with_columns(pl.col("time") - pl.duration(seconds=(to_come * pl.col(PERIOD) * 3600).round().fill_null(0)))
    )


def _with_hours_off_passage(fields: pl.DataFrame) -> pl.DataFrame:
    """The most that the row's own column, its steaming hours or its kind of report shows."""
    given, hours = _column(fields, OFF_PASSAGE), pl.col(_HOURS)
    shown = (given, hours - _column(fields, STEAMING).fill_nan(None), pl.when(IN_PORT).then(hours))
    fields = fields.with_columns(given.alias("#off"), pl.max_horizontal(shown).clip(None, hours).alias(OFF_PASSAGE))
    return fields.with_columns(pl.when(IS_PARTLY_AT_SEA).then(OFF_PASSAGE).otherwise("#off"))


def _column(rows: pl.DataFrame, name: str) -> pl.Expr:
    return pl.col(name) if name in rows.columns else _NONE


def _with_previous(
    rows: pl.DataFrame, layout: Layout, history: pl.DataFrame | None, faults: list[Faults]
) -> pl.DataFrame:
    """Adds the time and distance since the ship's previous row, and turns counters into their rise."""
    if history is None:
        unknown = (_NONE.alias(_ELAPSED), _NONE.alias(_MOVED_NM), pl.lit(False).alias("has_hours"))
        return rows.with_columns(*unknown, _first_of(layout, PERIOD).alias(_GIVEN))
    rows = (
        rows.with_row_index("#order")
        .sort("time")
        .join_asof(history.drop("has_hours"), on="time", by="ship", allow_exact_matches=False, check_sortedness=False)
        .join(history.select("ship", "time", "has_hours"), on=["ship", "time"], how="left")
        .sort("#order")
    )
    for quantity in (each for each in layout.quantities if each.rule.counter):
        now, before = pl.col(quantity.name), pl.col(f"previous {quantity.name}")
        change, fault = now - before, f"the counter of {quantity.field} has decreased since the previous row"
        if quantity.name.startswith(FALL_OF):
            change = (_column(rows, bunkers_of(quantity.name)).fill_null(0) - change).round(6)
            fault = "the fuel that remains has risen by more than was bunkered"
        rise = pl.when(now.is_not_null() | before.is_not_null()).then(change.fill_null(math.nan))
        _blame(faults, rows.filter(rise < 0), fault)
        rows = rows.with_columns(pl.when(rise < 0).then(math.nan).otherwise(rise).alias(quantity.name))
    lat, lon, lat_0, lon_0 = (_column(rows, name).radians() for name in ("lat", "lon", "previous lat", "previous lon"))
    haversine = ((lat - lat_0) / 2).sin() ** 2 + lat.cos() * lat_0.cos() * ((lon - lon_0) / 2).sin() ** 2
    return rows.with_columns(
        ((pl.col("time") - pl.col("previous_time")).dt.total_milliseconds() / 3.6e6).alias(_ELAPSED),
        (2 * _EARTH_RADIUS_NM * haversine.sqrt().arcsin()).fill_nan(None).alias(_MOVED_NM),
        _first_of(layout, PERIOD).alias(_GIVEN),
    )


def _hours(rows: pl.DataFrame, layout: Layout, faults: list[Faults]) -> pl.Series:
    """The hours that a row gives, or else the time since the previous row, as for a day in port with no steaming."""
    given, elapsed = pl.col(_GIVEN), pl.col(_ELAPSED)
    own: pl.Expr = pl.when(given.is_between(*limits(PERIOD))).then(given)
    if not layout.looks_back:
        return rows.select(own).to_series()
    own = pl.when(_is_long_passage(layout)).then(given).otherwise(own)
    is_too_long = (own > pl.max_horizontal(_LONGEST_DAY_H, elapsed + 2)) & elapsed.is_not_null()
    _blame(faults, rows.filter(is_too_long), "it gives more hours than have passed since the previous row")
    own = pl.when(~is_too_long).then(own)
    totals = layout.totals
    has_amounts = pl.any_horizontal(False, *(pl.col(each.name).fill_nan(None) > 0 for each in totals)).fill_null(False)
    has_totals = pl.any_horizontal(False, *(pl.col(each.name).is_not_null() for each in totals))
    always = any(each.rule.since_previous for each in layout.quantities)
    wanted = (given.is_null() | (given == 0)) & (has_totals | always) & ~pl.col("has_hours").fill_null(False)
    counted = pl.when(wanted & (elapsed <= limits(PERIOD)[1])).then(elapsed)
    trial = _fields(rows.with_columns(counted.alias(_HOURS)), layout)
    speed_kn = pl.coalesce(_column(trial, name).fill_nan(None) for name in ("sog_kn", "stw_kn"))
    is_moving = (speed_kn > _STILL_KN).fill_null(_is_driven(trial))
    covers_gap = (speed_kn * elapsed > 0.9 * pl.col(_MOVED_NM)).fill_null(False)  # a distance that fits the positions
    covers_gap &= any(each.field in ("sog_kn", "stw_kn") for each in totals)
    usual_h = pl.when(elapsed.count() >= _ENOUGH_REPORTS).then(elapsed.median()).over(_PART, "ship")
    is_long = elapsed > pl.max_horizontal(_LONGEST_DAY_H, 1.5 * usual_h)
    only_counters = bool(totals) and all(each.rule.counter for each in totals)
    is_doubtful = (wanted & is_long & is_moving & ~covers_gap).fill_null(False) & (not only_counters)
    trial = trial.with_columns(doubtful=is_doubtful, amounts=rows.with_columns(amounts=has_amounts)["amounts"])
    trial = trial.with_columns(pl.coalesce(own, pl.when(~pl.col("doubtful")).then(_HOURS)).alias(_HOURS))
    for part, line, hours in trial.filter("doubtful").select(_PART, "line", _ELAPSED).iter_rows():
        faults[part].setdefault(line, []).append(f"the previous report is {hours:.0f} h earlier, so one may be missing")
    _blame(
        faults,
        trial.filter("amounts", pl.col(_HOURS).is_null()),
        "its totals are left out, because its hours are not known",
    )
    return trial[_HOURS]


def _is_long_passage(layout: Layout) -> pl.Expr:
    """More hours than a reading may have are believed if the previous row or the distance shows that they are hours."""
    given, elapsed = pl.col(_GIVEN), pl.col(_ELAPSED)
    distance_nm = pl.coalesce(_NONE, *(each.name for each in layout.totals if each.field == "sog_kn")).fill_nan(None)
    fits = ((given - elapsed).abs() <= 2).fill_null(distance_nm / given > _SAILING_KN)
    return given.is_between(limits(PERIOD)[1], _LONGEST_PASSAGE_H) & fits


def _fields(rows: pl.DataFrame, layout: Layout) -> pl.DataFrame:
    rows, burnt = rows.with_columns(_rate(each).alias(each.name) for each in layout.totals), layout.burnt
    values = {name: _first_of(layout, name) for name in layout.fields}
    if any(each.section == "main" for each in burnt):
        values[FUEL] = burnt_by("main", burnt, "energy")
    elif layout.gives_co2 and layout.auxiliary_t_per_day is not None:
        main = burnt_by("total", burnt, "energy") - layout.auxiliary_t_per_day
        # Steaming hours may leave out hours in port, whose fuel is in the total. Clocks change by an hour at most.
        has_port_hours = (_column(rows, _ELAPSED) > _column(rows, _HOURS) + 1.5).fill_null(False)
        is_still = pl.coalesce(values.get("sog_kn", _NONE), values.get("stw_kn", _NONE)) <= _STILL_KN
        values[FUEL] = pl.when(is_still & main.is_not_null()).then(0.0).when((main > 0) & ~has_port_hours).then(main)
    if layout.gives_co2:
        main, other, total = (burnt_by(section, burnt, "co2") for section in ("main", "other", "total"))
        has_total = any(each.section == "total" for each in burnt)
        values |= {CO2: total if has_total else main + other.fill_null(0), "#other co2": other}
    values |= {CARGO_CO2: burnt_by("cargo", layout.for_cargo, "co2")} if layout.for_cargo else {}
    return rows.with_columns(**values)


def _rate(quantity: Quantity) -> pl.Expr:
    rate = pl.col(quantity.name) / pl.col(_HOURS) + quantity.rule.offset
    if quantity.rule.counter:  # after a missing report it has counted for longer than these hours
        has_gap = pl.col(_ELAPSED) > pl.max_horizontal(_LONGEST_DAY_H, pl.col(_HOURS) + 2)
        return pl.when(has_gap & (rate > 0)).then(math.nan).otherwise(rate)
    return rate


def _first_of(layout: Layout, field: str) -> pl.Expr:
    choices = []
    for quantity in layout.fields.get(field, ()):
        value = pl.col(quantity.name)
        if quantity.rule.from_bow:
            bow_deg = pl.coalesce(_first_of(layout, name).fill_nan(None) for name in ("heading_deg", "cog_deg"))
            value = pl.when(value.abs() <= 360).then(pl.when(bow_deg.is_between(0, 360)).then((value + bow_deg) % 360))
            value = value.otherwise(pl.col(quantity.name))
        if quantity.rule.operands and not quantity.fuel:
            choices.append(value)
    return pl.coalesce(*(choice.fill_nan(None) for choice in choices[:-1]), *choices[-1:], *choices[:1], _NONE)


def _is_driven(fields: pl.DataFrame) -> pl.Expr:
    """An unreadable cell counts as driven."""
    return pl.any_horizontal((_column(fields, name) > 0).fill_null(False) for name in PROPULSION if name != "stw_kn")


def _at_rest(fields: pl.DataFrame, layout: Layout) -> list[pl.Expr]:
    """In port the crew leaves distance and main engine blank. Where the row shows a ship at rest, blank is zero."""
    speeds = [_column(fields, name) for name in ("sog_kn", "stw_kn")] + [pl.col(_MOVED_NM) / pl.col(_HOURS)]
    is_moving = pl.any_horizontal((speed > _STILL_KN).fill_null(False) for speed in speeds)
    other_co2 = _column(fields, "#other co2")
    signs = [
        pl.col(_GIVEN) == 0,
        pl.col(IN_PORT),
        _column(fields, STEAMING) == 0,
        *(each <= _STILL_KN for each in speeds),
    ]
    signs.append(pl.col(_GIVEN).is_null() & (pl.coalesce(other_co2, _column(fields, CO2)) > 0))
    is_still = pl.any_horizontal(signs).fill_null(False) & ~is_moving & ~_is_driven(fields)
    zero = pl.when(is_still & pl.col(_HOURS).is_not_null()).then(0.0)
    filled = [pl.col(name).fill_null(zero) for name in ("sog_kn", FUEL) if name in layout.fields]
    return filled + ([pl.col(CO2).fill_null(zero + other_co2)] if layout.gives_co2 else [])


def _blame(faults: list[Faults], rows: pl.DataFrame, fault: str) -> None:
    for part, line in zip(rows[_PART], rows["line"], strict=True):
        add_fault(faults[part], line, fault)
