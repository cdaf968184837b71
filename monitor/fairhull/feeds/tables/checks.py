"""Warnings for a mapping that reads without error, but cannot be what the user means."""

import math
from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from fairhull.errors import FileWarning, Place, Problem
from fairhull.feeds.fields import FUEL, PERIOD, POSITIONS, SUMMED_OVER_SHAFTS
from fairhull.feeds.tables.layout import Layout
from fairhull.feeds.tables.titles import other_side, parts_of_position
from fairhull.tabular.table import Table

_SHORTEST_REPORT_H = 3  # more frequent readings come from a logger
_MUCH_SHORTER, _AN_HOUR_A_DAY = 0.25, 0.03  # as logarithms of a report's length over the usual one
_STRAY = timedelta(days=20)  # a wrong month or year
_MOST_STRAYS = 0.02  # of the rows; with more, the file is just not in order of time


def half_read(table: Table, layout: Layout) -> Iterator[FileWarning]:
    """One shaft of two, or the degrees of a position without its minutes."""
    for _, field, rule, *_ in layout.quantities:
        if not rule.column or rule.scale != 1:
            continue
        reads = f"{field} is read from {table.full_title(rule.column)!r}"
        if field in SUMMED_OVER_SHAFTS and (twin := other_side(table, rule.column, layout.unused)):
            yield FileWarning(
                table.place(twin),
                Problem.UNREAD_COLUMN,
                f"{reads} without {table.full_title(twin)!r}",
                "To read both shafts, write sum = [...] in the columns file",
            )
        if field in POSITIONS:
            parts = parts_of_position(table, field, layout.unused).items()
            if lacking := [f'{part} = "{table.titles[column]}"' for part, column in parts if not getattr(rule, part)]:
                advice = f"Add {', '.join(lacking)} in the columns file"
                yield FileWarning(table.place(rule.column), Problem.UNREAD_COLUMN, f"{reads} alone", advice)


def no_values(table: Table, layout: Layout, field: str) -> FileWarning:
    origins = layout.fields[field]
    titles = [repr(table.full_title(column)) for each in origins for column in each.rule.operands]
    why = (
        "A sum or mean is missing if any part is missing"
        if len(origins[0].rule.operands) > 1
        else "Check the column and its unit"
    )
    why += ". List the fuel grades under [fuel.main]" * (field == FUEL and bool(origins[0].rule.sum))
    reason = f"{field} got no value from {', '.join(titles) or 'the times'} in any row"
    return FileWarning(table.place(layout.column_of(field)), Problem.NO_VALUES, reason, why)


def stray_dates(place: Place, rows: pl.DataFrame) -> Iterator[FileWarning]:
    """A date far from both of its neighbours. It may also be a report that was entered late, so it is used."""
    if not (rows["time"].diff().abs() > _STRAY).any():
        return
    time, before, after = pl.col("time"), pl.col("before"), pl.col("after")
    is_stray = (pl.min_horizontal(before, after) - time > _STRAY) | (time - pl.max_horizontal(before, after) > _STRAY)
    dated = rows.select("ship", "time", "line").drop_nulls()
    dated = dated.with_columns(before=time.shift(1).over("ship"), after=time.shift(-1).over("ship"))
    strays = dated.drop_nulls().filter(is_stray, (after - before).abs() < _STRAY)
    if len(strays) <= max(2, _MOST_STRAYS * len(dated)):
        for ship, at, line, near in strays.select("ship", "time", "line", "before").iter_rows():
            yield FileWarning(
                place._replace(line=line),
                Problem.STRAY_DATE,
                f"the date {at:%Y-%m-%d} does not fit the row before it ({near:%Y-%m-%d}) or the row after it",
                "If it is a typing error, correct it. If the row is already loaded, run `fairhull forget --ship "
                f"{ship} --since {at:%Y-%m-%d} --before {at + timedelta(days=1):%Y-%m-%d}` before you load the file "
                "again",
            )


def fuel_per_report(place: Place, readings: pl.DataFrame) -> Iterator[FileWarning]:
    """At one speed, a rate is the same in a short report as in a long one, but an amount goes with its hours."""
    pace = pl.coalesce("shaft_rpm", "stw_kn", "sog_kn")
    rows = (
        readings.sort("ship", "time")
        .with_columns(hours=pl.col("time").diff().over("ship").dt.total_seconds() / 3600, pace=pace)
        .filter(pl.col(PERIOD).is_null(), pl.col(FUEL) > 0, pl.col("pace") > 0)
        .with_columns(usual=pl.col("hours").median().over("ship"))
        .with_columns(usual=pl.when(pl.len().over("ship") < 10).then(24.0).otherwise("usual"))
        .with_columns(length=(pl.col("hours") / pl.col("usual")).log().fill_null(0))
        .filter(
            pl.col("hours").median().over("ship") >= _SHORTEST_REPORT_H,
            pl.col("length") < 0.1,
            pl.col("hours").ne_missing(0),
        )
    )
    burn = (pl.col(FUEL) / pl.col("pace") ** 3).log()
    usual_burn = burn.filter(pl.col("length").abs() < _MUCH_SHORTER).median().over("ship")
    rows = rows.with_columns(burn=burn - usual_burn).drop_nulls("burn")
    rows = rows.with_columns(follows=pl.col("burn") / pl.col("length") > 0.5)
    short = rows.filter(pl.col("length") < -_MUCH_SHORTER)
    odd = rows.filter(pl.col("length").abs() > _AN_HOUR_A_DAY)
    # By chance at most half would follow; three standard deviations more is no chance.
    if short["follows"].sum() > len(short) * 2 / 3 or odd["follows"].sum() > len(odd) / 2 + 1.5 * math.sqrt(len(odd)):
        example = odd.filter("follows").sort("hours").row(0, named=True)
        yield FileWarning(
            place,
            Problem.NO_HOURS,
            f"{FUEL} changes with the hours between reports, so it looks like tonnes per report and not a daily rate. "
            f"For example, it is {example[FUEL]:g} after {example['hours']:.3g} h on {example['time']:%Y-%m-%d}. This "
            "can raise a false alert",
            f'In a --columns file, give it unit = "t", and give {PERIOD}',
        )
