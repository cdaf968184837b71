"""Warnings for a mapping that reads without error, but cannot be what the user means."""

import math
from collections.abc import Iterator
from datetime import timedelta

import polars as pl

from fairhull.errors import FileWarning, Place, Problem
from fairhull.feeds.columns import Columns
from fairhull.feeds.fields import FUEL, PERIOD, POSITIONS, SUMMED_OVER_SHAFTS
from fairhull.feeds.tables import titles
from fairhull.feeds.tables.layout import FALL_OF, Layout, bunkers_of
from fairhull.feeds.tables.titles import listing, other_side, parts_of_position
from fairhull.fleet import Fleet
from fairhull.intake.fuels import USUAL_FUEL
from fairhull.intake.rules import limits
from fairhull.tabular.numbers import is_blank
from fairhull.tabular.table import Table
from fairhull_core.fuel import GRADES, find_grade

_SHORTEST_REPORT_H = 3  # more frequent readings come from a logger
_MUCH_SHORTER, _AN_HOUR_A_DAY = 0.25, 0.03  # as logarithms of a report's length over the usual one
_STRAY = timedelta(days=20)  # a wrong month or year
_MOST_STRAYS = 0.02  # of the rows; with more, the file is just not in order of time
_STRAY_FUEL, _AT_SEA_KN = 4, 5  # a slipped decimal mark makes 10, and no storm or loading makes 4 (judged)
_IF_MISTYPED = "If it is a typing error, load the corrected file, and undo any earlier load of it"
_NAMES_SHOWN = 12
_HOW_TO_READ = {
    "fuel": "it under [fuel]",
    "power": "it under [fields]",
    "hours": "it as period_h or off_passage_h under [fields], or as [reports] steaming_hours",
    "quality": "it as a field's quality, or as [tags] quality",
    "an event": "it as [events] kind_column or [reports] type_column",
    titles.IDENTITY: "it as ship_column",
}
# Soundings are good to about a tonne, and flow meters and densities to a few per cent (judged).
_SOUNDING_T, _IN_ONE_PERIOD, _IN_ALL = 1.0, 0.10, 0.03
_SAME_ENERGY = 0.03  # heavy and light fuel oil differ by less


class UnreadColumns:
    """Nothing of value is dropped in silence: a filled column that would change a result is read, or is named."""

    def __init__(self, table: Table, columns: Columns, fleet: Fleet) -> None:
        self._table, self._fleet = table, fleet
        self._is_mapped = columns.maps_values or columns.maps_events
        self._seen: set[str] = set()
        self._named: set[str] = set()
        self._worth: dict[str, str | None] = {}
        self._filled: set[str] = set()
        self._torques = self._rpms = self._pairs = 0

    def unknown_names(self, layout: Layout) -> Iterator[FileWarning]:
        """Whoever maps fields in a columns file has chosen to leave out the columns of no value."""
        new = [column for column in layout.unused if column not in self._seen]
        self._seen.update(new)
        if new and not self._is_mapped:
            self._named.update(new[:_NAMES_SHOWN])
            names = listing(self._table, new, hints=True, most=_NAMES_SHOWN)
            reason = f"these columns have unknown names and were not read: {names}"
            yield FileWarning(self._table.place(new[0]), Problem.UNREAD_COLUMN, reason)

    def look_at(self, cells: pl.DataFrame, ships: pl.Series, layout: Layout) -> None:
        for column in layout.unused:
            if column not in self._worth:
                self._worth[column] = titles.worth_of(self._table, column)
            if self._worth[column] and column not in self._filled and self._has_news(column, cells[column], ships):
                self._filled.add(column)

    def count_pairs(self, readings: pl.DataFrame) -> None:
        torque, rpm = readings["shaft_torque_knm"], readings["shaft_rpm"]
        if not readings["shaft_power_kw"].count():
            self._torques, self._rpms = self._torques + torque.count(), self._rpms + rpm.count()
            self._pairs += (torque * rpm).count()

    def warnings(self) -> Iterator[FileWarning]:
        unread = [column for column in self._worth if column in self._filled - self._named]
        for worth in dict.fromkeys(self._worth[column] for column in unread):
            columns = [column for column in unread if self._worth[column] == worth]
            names = ", ".join(f"{self._table.full_title(column)!r:.80}" for column in columns)
            verbs = ("look", "are") if columns[1:] else ("looks", "is")
            yield FileWarning(
                self._table.place(columns[0]),
                Problem.UNREAD_COLUMN,
                f"{names} {verbs[0]} like {worth}, but {verbs[1]} not read",
                f"In a columns file, give {_HOW_TO_READ[worth or '']}, or list what is not needed under ignore",
            )
        if self._pairs < min(self._torques, self._rpms) / 2:
            yield FileWarning(
                self._table.place(),
                Problem.NO_VALUES,
                "torque and rpm seldom or never have the same time, so they give no power",
                "Put them in one row. For a table of tags, give the seconds between them as [tags] within_s",
            )

    def _has_news(self, column: str, texts: pl.Series, ships: pl.Series) -> bool:
        """Zeros are no loss, and neither is a name that is the ship's own."""
        if column in self._table.withheld:
            return True
        is_given = ~is_blank(texts)
        if self._worth[column] == titles.IDENTITY:
            pairs = pl.DataFrame({"text": texts, "ship": ships}).filter(is_given).unique()
            return any(self._fleet.names.find(text) != ship for text, ship in pairs.iter_rows())
        is_nothing = texts.str.contains(r"(?i)^\s*(0+([.,:]0*)*|nil|no|false)\s*$")
        return (is_given if self._worth[column] == "quality" else is_given & ~is_nothing).any()


class FuelBalance:
    """Holds the reported consumption against the fall of the fuel that remains on board."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._parts: list[pl.DataFrame] = []
        self._layout = Layout()

    def add(self, rows: pl.DataFrame, layout: Layout) -> None:
        """`rows` has a column for each quantity, in which tonnes are 24 times their number, ready to be a rate."""
        reported = [each for each in layout.burnt if not each.name.startswith(FALL_OF)]
        if not (layout.stocks and reported and all(each.unit.is_total and not each.rule.counter for each in reported)):
            return
        self._layout = layout
        sections = {each.section for each in reported}
        burnt = (each.counted(reported) for each in reported if each.section == "total" or "total" not in sections)
        names = [name for each in layout.stocks for name in (each.name, bunkers_of(each.name)) if name in rows.columns]
        self._parts.append(rows.select("ship", "time", "line", pl.col(names) / 24, burnt=pl.sum_horizontal(burnt) / 24))

    def warnings(self) -> Iterator[FileWarning]:
        if not self._parts:
            return
        # With only the main engines' fuel reported, the stocks may fall by more, but not by less.
        is_whole = self._layout.gives_co2 and not any(each.name.startswith(FALL_OF) for each in self._layout.burnt)
        gap_t = pl.col("fall") - pl.col("burnt")
        gap_t = gap_t.abs() if is_whole else -gap_t
        for (ship,), periods in self._periods().partition_by("ship", as_dict=True).items():
            odd = periods.filter(gap_t > pl.max_horizontal(_SOUNDING_T, _IN_ONE_PERIOD * pl.col("burnt")))
            sums = periods.select(pl.col("fall", "burnt").sum())
            if len(odd):
                line, fall_t, burnt_t = odd.sort(gap_t).select("line", "fall", "burnt").row(-1)
                when = "since the last row that has it" + (f" (and {len(odd) - 1} more rows disagree)" * (len(odd) > 1))
            elif sums.select(gap_t > pl.max_horizontal(_SOUNDING_T, _IN_ALL * pl.col("burnt"))).item():
                line, (fall_t, burnt_t), when = None, sums.row(0), "over the whole file"
            else:
                continue
            yield FileWarning(
                self._table.place(self._layout.stocks[0].rule.column, line),
                Problem.FUEL_BALANCE,
                f"the fuel remaining on {ship} fell by {fall_t:.1f} t {when}, but {burnt_t:.1f} t is reported as burnt",
                "Check both, and look for a missing report, consumer or bunkering",
            )

    def _periods(self) -> pl.DataFrame:
        """From each row with all the ship's stocks to the next. If one rose with no bunkers given, nothing is known."""
        rows = pl.concat(self._parts).drop_nulls(["ship", "time"]).unique(["ship", "time"], keep="last")
        stocks = {each.name: bunkers_of(each.name) for each in self._layout.stocks}
        is_sounded = pl.all_horizontal(
            pl.col(name).is_not_null() | pl.col(name).is_null().all().over("ship") for name in stocks
        )
        is_sounded &= pl.any_horizontal(pl.col(list(stocks)).is_not_null())
        taken_on = {name: pl.col(of).sum() if of in rows.columns else pl.lit(0.0) for name, of in stocks.items()}
        periods = (
            rows.sort("ship", "time")
            .with_columns(is_sounded=is_sounded)
            .with_columns(period=pl.col("is_sounded").shift().fill_null(False).cum_sum().over("ship"))
            .group_by("ship", "period", maintain_order=True)
            .agg(
                pl.col("line", "is_sounded", *stocks).last(),
                pl.col("burnt").sum(),
                **{stocks[n]: t for n, t in taken_on.items()},
            )
            .filter("is_sounded")
        )
        falls = {name: (pl.col(of) - pl.col(name).diff()).over("ship") for name, of in stocks.items()}
        has_risen = pl.any_horizontal(
            False, *(falls[name] < -_SOUNDING_T for name, of in stocks.items() if of not in rows.columns)
        )
        periods = periods.with_columns(fall=pl.sum_horizontal(*falls.values()), has_risen=has_risen.fill_null(False))
        return periods.filter(
            pl.col("period") > 0, ~pl.col("has_risen"), (pl.col("fall") + pl.col("burnt")).is_finite()
        )


def other_grade(table: Table, layout: Layout, fleet: Fleet, readings: pl.DataFrame) -> Iterator[FileWarning]:
    """Under [fields], fuel is taken to be the ship's own, whatever its column is called."""
    columns = [column for each in layout.fields.get(FUEL, ()) if not each.fuel for column in each.rule.operands]
    grades = {column: find_grade(titles.grade_in(titles.words_of(table, column)) or "") for column in columns}
    for ship in readings["ship"].unique(maintain_order=True) if any(grades.values()) else ():
        own = fleet.ships[ship].fuel or USUAL_FUEL
        for column, grade in grades.items():
            if grade and abs(GRADES[grade].lcv_mj_kg / GRADES[own].lcv_mj_kg - 1) > _SAME_ENERGY:
                reason = f"{table.full_title(column)!r} is read as {own}, the fuel of {ship}, which has another energy"
                advice = "List it with its grade under [fuel.main] in the columns file"
                yield FileWarning(table.place(column), Problem.GRADE, reason, advice)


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


def long_periods(place: Place) -> FileWarning:
    reason = f"some rows cover more than {limits(PERIOD)[1]:g} hours, so each is divided into equal parts"
    return FileWarning(
        place, Problem.NO_HOURS, reason, "They give distance and CO₂, but a hull is judged by noon reports"
    )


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
        for at, line, near in strays.select("time", "line", "before").iter_rows():
            yield FileWarning(
                place._replace(line=line),
                Problem.STRAY_DATE,
                f"the date {at:%Y-%m-%d} does not fit the row before it ({near:%Y-%m-%d}) or the row after it",
                _IF_MISTYPED,
            )


def stray_fuel(place: Place, rows: pl.DataFrame) -> Iterator[FileWarning]:
    """A report with far more fuel than is usual, even for its speed. The carbon figures would take it as it is."""
    if PERIOD not in rows.columns or not (speeds := {"stw_kn", "sog_kn"} & set(rows.columns)):
        return
    fuel, speed = pl.col(FUEL).fill_nan(None), pl.max_horizontal(pl.col(speeds).fill_nan(None))
    reports = rows.filter(pl.col(PERIOD) >= _SHORTEST_REPORT_H, fuel > 0, speed > _AT_SEA_KN)
    is_stray = (each > _STRAY_FUEL * each.median().over("ship") for each in (fuel, fuel / speed**3))
    strays = reports.with_columns(usual=fuel.median().over("ship")).filter(*is_stray)
    for line, t_per_day, usual in strays.select("line", FUEL, "usual").head(_NAMES_SHOWN).iter_rows():
        reason = f"the main engines' fuel is {t_per_day:.1f} t a day, but {usual:.1f} t is usual at sea"
        yield FileWarning(place._replace(line=line), Problem.STRAY_FUEL, reason, _IF_MISTYPED)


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
