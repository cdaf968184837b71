"""From a table's cells to numbers in Fairhull's units. Null is a blank cell, and NaN one that cannot be known.

The crew also writes words in place of numbers ("NE 4", "moderate", "23:30", "nil", "laden"), and positions in many ways
(28.67 N, S 33°54.1', 123-07-24W, 4812.030).
"""

import math
import re
from collections.abc import Collection, Iterator

import numpy as np
import polars as pl

from fairhull.errors import FileError, FileWarning, Place, Problem
from fairhull.feeds.columns import Columns, kg_per_litre
from fairhull.feeds.fields import DRAUGHTS, OFF_PASSAGE, PERIOD, POSITIONS
from fairhull.feeds.quality import good_qualities
from fairhull.feeds.tables.layout import Quantity
from fairhull.fleet import Fleet
from fairhull.messages import is_direction
from fairhull.tabular import units
from fairhull.tabular.numbers import NumberReader, is_blank, tidied, tidy
from fairhull.tabular.table import LINE, Table, key

SHIP = "#ship"
Faults = dict[int, list[str]]
"""By line, what was wrong with the cells that had to be left out."""

_LOGGER_CODES = [-999.0, -999.9, -999.25, -9999.0, -99999.0]
# The "not available" values of AIS (ITU-R M.1371), which many loggers pass on; and a dead gauge's zero.
_FIELD_CODES = {"lat": 91.0, "lon": 181.0, "sog_kn": 102.3, "heading_deg": 511.0}
_FIELD_CODES |= dict.fromkeys(("water_depth_m", *DRAUGHTS), 0.0)
_SCALES = {units.BEAUFORT: (0, 12), units.DOUGLAS: (0, 9), units.SECTOR: (1, 8)}
# The middle of each sea state's range of heights in WMO code table 3700. State 9 is open above 14 m.
_DOUGLAS_M = (0, 0.05, 0.3, 0.875, 1.875, 3.25, 5, 7.5, 11.5, 14)

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_BY_POINTS = "nbe nebn nebe ebn ebs sebe sebs sbe sbw swbs swbw wbs wbn nwbw nwbn nbw"
_COMPASS_DEG = {name: 22.5 * number for number, name in enumerate(_POINTS.split())}
_COMPASS_DEG |= {name: 22.5 * number + 11.25 for number, name in enumerate(_BY_POINTS.split())}
_NO_DIRECTION = ("var", "vrb", "vbl", "variable", "various", "calm", "confused", "conf", "nil")
# The terms of the Beaufort scale, and of the Douglas scale (WMO code table 3700), from 0 up.
_TERMS = {
    units.BEAUFORT: "calm light_air light_breeze gentle_breeze moderate_breeze fresh_breeze strong_breeze near_gale "
    "gale strong_gale storm violent_storm hurricane",
    units.DOUGLAS: "glassy rippled smooth slight moderate rough very_rough high very_high phenomenal",
}
_FORCE = re.compile(r"(?P<before>[^\d-]*?)[\s/-]*(?P<low>\d\d?)(?:\s*(?:[-–/~]|to)\s*(?P<high>\d\d?))?(?P<after>\D*)")
_SCALE = re.compile(r"(?<![a-z])(bft?|f|force|ss|dss)(?![a-z])")
_HOURS = re.compile(r"(\d{1,3}) ?[:h] ?([0-5]\d)(?::([0-5]\d)(?:\.\d+)?| ?m(?:in)?)?")

_CONDITIONS = dict.fromkeys(("laden", "loaded", "l", "full", "full_load", "fully_laden", "fully_loaded"), "laden")
_CONDITIONS |= dict.fromkeys(("ballast", "b", "in_ballast", "ballasted"), "ballast")
_DEEPEST_BALLAST = 0.8  # of the design draught; ballast draughts lie between 0.45 and 0.75 of it

_NUMBER = r"[0-9]+(?:\.[0-9]+)?"
_POSITION = (
    rf"^(?P<before>[NSEW])?\s*(?P<sign>[-+−])?(?P<degrees>{_NUMBER})(?:E0)?"
    rf"(?:[°º˚:\s-]+(?P<minutes>{_NUMBER})(?:['′’:\s-]+(?P<seconds>{_NUMBER}))?)?"
    r"""[°º˚'′’"″”\s]*(?P<after>[NSEW])?$"""
)
_PAIRS = (
    r"^(?P<lat>[^NSEW]+[NS])[\s,;/-]*(?P<lon>[^NSEW]+[EW])$",
    r"^(?P<lat>[NS][^NSEW]+?)[\s,;/]*(?P<lon>[EW][^NSEW]+)$",
    r"^(?P<lat>[-+]?\d+\.\d+)[\s,;/]+(?P<lon>[-+]?\d+\.\d+)$",
)


def add_fault(faults: Faults, line: int, fault: str) -> None:
    if fault not in faults.setdefault(line, []):
        faults[line].append(fault)


def usable_qualities(table: Table, column: str, qualities: Collection[str], columns: Columns) -> set[str]:
    if (good := good_qualities(qualities, column, columns.tags.good)) is None:
        raise FileError(
            table.header_place(column),
            Problem.QUALITY,
            f"{table.titles[column]!r} contains {', '.join(sorted(qualities)[:8]):.200}",
            "List the usable qualities in a --columns file, as [tags] good = [0]",
        )
    return good


class ValueReader:
    def __init__(self, table: Table, columns: Columns, fleet: Fleet) -> None:
        self._table, self._columns, self._fleet = table, columns, fleet
        self._good: dict[str, set[str]] = {}
        self._unrated: dict[str, str] = {}
        self._codes = columns.missing
        self._numbers = NumberReader(table, columns.decimal)
        self._loading = LoadingWords(table.name, fleet)

    def read(self, cells: pl.DataFrame, quantities: list[Quantity], faults: Faults) -> pl.DataFrame:
        """A column for each quantity. A total is still to be divided by its hours. `cells` has SHIP."""
        quantities = [each for each in quantities if each.rule.operands]
        plain = {column: None for each in quantities if each.field not in POSITIONS for column in each.rule.names()}
        numbers = self._numbers.read(cells, plain)
        if suffixed := list(_without_units(cells, numbers, quantities)):
            cells = cells.with_columns(suffixed)
            numbers = self._numbers.read(cells, plain)
        parts = {
            f"{each.name} {column}": self._read_column(cells, numbers, column, each, faults)
            for each in quantities
            for column in (each.rule.operands if each.field in POSITIONS else each.rule.names())
        }
        values = pl.DataFrame(parts).lazy().select(_value(each).alias(each.name) for each in quantities).collect()
        for each in quantities:
            if each.rule.unit == units.PERCENT:
                values = values.with_columns(self._power_kw(values[each.name], cells[SHIP], each))
            if each.rule.quality:
                values = values.with_columns(self._if_good(values[each.name], cells, each.rule.quality, faults))
        return values

    def warnings(self) -> Iterator[FileWarning]:
        yield from self._loading.warnings()
        for ship, column in self._unrated.items():
            reason = f"{self._table.full_title(column)!r} is in per cent, and the rated power of {ship} is not known"
            yield FileWarning(self._table.place(column), Problem.UNIT, reason, "Give its mcr_kw in the fleet file")

    def _power_kw(self, percent: pl.Series, ships: pl.Series, quantity: Quantity) -> pl.Series:
        rated_kw = {ship.id: ship.mcr_kw for ship in self._fleet.ships.values()}
        for ship in ships.filter(percent.is_not_null()).unique():
            if ship in rated_kw and not rated_kw[ship]:
                self._unrated[ship] = quantity.rule.operands[0]
        offset_kw = quantity.rule.offset
        return (percent - offset_kw) / 100 * ships.replace_strict(
            rated_kw, default=None, return_dtype=pl.Float64
        ) + offset_kw

    def _if_good(self, values: pl.Series, cells: pl.DataFrame, column: str, faults: Faults) -> pl.Series:
        if column not in self._good:  # what a code means may show only in a later row
            found = {text for rows in self._table.chunks() for text in _given(rows.cells[column]).unique().head(1000)}
            self._good[column] = usable_qualities(self._table, column, found, self._columns)
        is_bad = ~is_blank(cells[column]) & ~cells[column].is_in(list(self._good[column])) & values.is_not_null()
        for line, text in cells.select(LINE, column).filter(is_bad).iter_rows():
            self._blame(faults, line, column, text, "a good quality")
        return values.set(is_bad.fill_null(False), math.nan)

    def _read_column(
        self, cells: pl.DataFrame, numbers: pl.DataFrame, column: str, quantity: Quantity, faults: Faults
    ) -> pl.Series:
        field, rule, texts = quantity.field, quantity.rule, cells[column]
        codes = [*self._codes, *rule.missing]
        parsed = _position(cells, column, quantity, codes) if field in POSITIONS else numbers[column]
        if words := [code for code in codes if isinstance(code, str)]:
            is_code = is_blank(texts, words) & (~is_blank(texts) | tidy(texts).is_in(words))
            parsed = parsed.set(is_code.fill_null(False), math.nan)
        if rule.words or parsed.null_count() > texts.null_count():
            parsed = self._with_words(cells, column, quantity, parsed, faults)
        numeric = _numeric(codes)
        if field in _FIELD_CODES and column != rule.swell:
            numeric += [_FIELD_CODES[field]] * (not _FIELD_CODES[field] or rule.unit in (None, "kn", "deg"))
        if np.isin(parsed.to_numpy(), numeric).any():  # numpy answers far sooner for a short sheet
            parsed = parsed.set(parsed.is_in(numeric).fill_null(False), math.nan)
        if column == rule.density:
            parsed = pl.Series([value and (kg_per_litre(value) or -1.0) for value in parsed], dtype=pl.Float64)
            low, high, kind = 0.1, math.inf, "a fuel density"
        elif rule.unit in _SCALES and column != rule.swell:
            (low, high), kind = _SCALES[rule.unit], f"a number on the {rule.unit} scale"
        elif quantity.section == "bunkered":  # fuel may be taken off, too
            return parsed
        elif quantity.fuel or (quantity.unit.is_total and field != "shaft_generator_kw"):
            low, high, kind = 0, math.inf, "an amount of zero or more"
        else:
            return parsed
        if not (is_outside := (parsed.to_numpy() < low) | (parsed.to_numpy() > high)).any():
            return parsed
        is_bad = pl.Series(is_outside)
        for line, text in cells.select(LINE, column).filter(is_bad).iter_rows():
            self._blame(faults, line, column, text, kind)
        return parsed.set(is_bad, math.nan)

    def _with_words(
        self, cells: pl.DataFrame, column: str, quantity: Quantity, parsed: pl.Series, faults: Faults
    ) -> pl.Series:
        field, rule, texts = quantity.field, quantity.rule, cells[column]
        own = {key(word): value for word, value in rule.words.items()} if column in rule.operands else {}
        is_word = parsed.is_null() & ~is_blank(texts)
        if own:
            is_word |= texts.is_in([text for text in texts.drop_nulls().unique() if key(text) in own]).fill_null(False)
        meanings: dict[tuple[str, str], float | None] = {}
        values = []
        for line, text, ship in cells.select(LINE, column, SHIP).filter(is_word).iter_rows():
            try:
                if (text, ship) not in meanings:
                    meanings[text, ship] = self._meaning(text, ship, own, column, quantity)
                values.append(meanings[text, ship])
            except LookupError:
                kind = {"lat": "a latitude", "lon": "a longitude"}.get(field, "a number")
                self._blame(faults, line, column, text, kind + self._loading.advice(text, field))
                values.append(math.nan)
        return parsed.clone().scatter(is_word.arg_true(), pl.Series(values, dtype=pl.Float64)) if values else parsed

    def _meaning(
        self, text: str, ship: str, own: dict[str, float | dict[str, float]], column: str, quantity: Quantity
    ) -> float | None:
        field, rule = quantity.field, quantity.rule
        if (value := own.get(key(text))) is not None:
            return value[ship] if isinstance(value, dict) else value
        if field in DRAUGHTS:
            return self._loading.draught_m(text, ship) / quantity.unit.factor
        if field in POSITIONS or column == rule.density:
            raise LookupError(text)
        return read_word(text, field, None if column == rule.swell else rule.unit)

    def _blame(self, faults: Faults, line: int, column: str, text: str, kind: str) -> None:
        fault = f"{self._table.full_title(column)} is {text.removesuffix('e0')!r:.40}, which is not {kind}"
        add_fault(faults, line, fault)


def _given(cells: pl.Series) -> pl.Series:
    return cells.filter(~is_blank(cells))


def _without_units(cells: pl.DataFrame, numbers: pl.DataFrame, quantities: list[Quantity]) -> Iterator[pl.Series]:
    """The columns with cells such as "10.6 m", less that unit. A cell in any other unit stays unreadable."""
    units_by_column = {
        column: (field, "m" if column == rule.swell else rule.unit or units.own_unit(field))
        for _, field, rule, *_ in quantities
        for column in rule.names()
    }
    for column in numbers.columns:
        if numbers[column].null_count() > cells[column].null_count():
            field, unit = units_by_column[column]
            number, suffix = cells[column].str.extract_groups(r"^(.*[0-9])\s*([^0-9]+)$").struct.unnest()
            if right := [text for text in suffix.drop_nulls().unique() if units.find_unit(field, text) == unit]:
                yield number.zip_with(suffix.is_in(right).fill_null(False), cells[column]).alias(column)


def _position(cells: pl.DataFrame, column: str, quantity: Quantity, codes: list[float | str]) -> pl.Series:
    rule, texts = quantity.rule, cells[column]
    if parts := [name for name in (rule.minutes, rule.seconds, rule.hemisphere) if name]:
        whole, *others = (tidied(pl.col(name)).str.strip_suffix("e0").replace("", None) for name in (column, *parts))
        others = [other.str.replace(r"(?i)^([nsew])(?:orth|outh|ast|est)$", "${1}") for other in others]
        texts = cells.select(pl.concat_str(whole, *others, separator=" ")).to_series()
    degrees = read_positions(texts, quantity.field, rule.unit)
    # A code is written as a plain number, which the position's own format would change or refuse.
    number = cells[column].cast(pl.Float64, strict=False)
    return number.zip_with(number.is_in(_numeric(codes)).fill_null(False), degrees)


def _numeric(codes: list[float | str]) -> list[float]:
    return [*_LOGGER_CODES, *(float(code) for code in codes if not isinstance(code, str))]


def _value(quantity: Quantity) -> pl.Expr:
    name, field, rule, *_ = quantity
    operands = [_convert(pl.col(f"{name} {column}"), quantity) for column in rule.operands]
    value = sum(operands[1:], operands[0])
    if rule.east:
        value = _of_components(field, operands[0], operands[1])
    elif rule.sum and (quantity.unit.is_total or field == OFF_PASSAGE) and not rule.counter:
        value = sum_of_given(operands)  # an engine or a grade that was not used is left blank
    elif rule.mean:
        value /= len(operands)
    for column in rule.minus:
        value -= _convert(pl.col(f"{name} {column}"), quantity).fill_null(0)
    if quantity.unit.is_volume:
        density = pl.col(f"{name} {rule.density}") if isinstance(rule.density, str) else None
        density = pl.lit(kg_per_litre(float(rule.density or 0))) if density is None else density.fill_null(math.nan)
        value = pl.when(value == 0).then(value).otherwise(value * density)
    if rule.sfoc:
        value = (
            pl.when(value == 0).then(value).otherwise(value * pl.col(f"{name} {rule.sfoc}").fill_null(math.nan) / 1e6)
        )
    if rule.swell:  # the energies of two wave systems add, and energy goes with the square of height
        value = (value**2 + pl.col(f"{name} {rule.swell}").fill_null(0) ** 2).sqrt()
    if (rule.scale, rule.offset) == (1, 0):
        return value
    if quantity.unit.is_total:  # its offset is added once it is a rate
        return value * rule.scale
    adjusted = value * rule.scale + rule.offset
    if is_direction(field):  # an impossible angle must stay impossible
        return pl.when((value * rule.scale).abs() <= 360).then(adjusted % 360).otherwise(value * rule.scale)
    return adjusted


def _of_components(field: str, east: pl.Expr, north: pl.Expr) -> pl.Expr:
    """Components say where air or water goes, but wind is named by where it comes from."""
    if not is_direction(field):
        return (east**2 + north**2).sqrt()
    return (pl.arctan2(east, north).degrees() + (180 if field == "wind_from_deg" else 360)) % 360


def sum_of_given(amounts: list[pl.Expr]) -> pl.Expr:
    """A blank amount is nothing, unless all are blank."""
    if not amounts:
        return pl.lit(None, pl.Float64)
    return pl.when(pl.any_horizontal(amount.is_not_null() for amount in amounts)).then(pl.sum_horizontal(amounts))


def _convert(value: pl.Expr, quantity: Quantity) -> pl.Expr:
    unit = quantity.rule.unit
    if unit == units.FULL_CIRCLE:
        return pl.when(value.is_between(180, 360, closed="right")).then(value - 360).otherwise(value)
    if unit == units.BEAUFORT:  # v = 0.836 B^1.5 m/s at 10 m, the WMO's equivalent for forces 0 to 12
        return 0.836 * value * value.sqrt()
    if unit == units.DOUGLAS:
        state, heights = value.fill_nan(None), dict(enumerate(map(float, _DOUGLAS_M)))
        below, above = (whole.cast(pl.Int64).replace_strict(heights) for whole in (state.floor(), state.ceil()))
        return below + (above - below) * (state % 1)
    if unit == units.HOURS_MINUTES:
        minutes = (value % 1 * 100).round(6)
        return pl.when(minutes < 60).then(value.floor() + minutes / 60).otherwise(value * math.nan)
    return value * quantity.unit.factor + quantity.unit.offset if unit else value


def read_word(text: str, field: str, unit: str | None) -> float | None:
    """The number in the column's unit, or None for a word that says there is none. LookupError for any other."""
    text = text.strip().lower().removeprefix("'")
    if is_direction(field):
        return _direction(text, field, unit)
    if unit in _TERMS:
        return _force(text, unit)
    if (
        field in (PERIOD, OFF_PASSAGE)
        and unit in (None, "h", units.HOURS_MINUTES)
        and (clock := _HOURS.fullmatch(text))
    ):
        hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return hours + (minutes / 100 if unit == units.HOURS_MINUTES else minutes / 60 + seconds / 3600)
    if text in ("nil", "nill") or (text == "calm" and field in ("wind_speed_ms", "wave_height_m")):
        return None if field.endswith("_m") and field != "wave_height_m" else 0.0
    raise LookupError(text)


def compass_deg(text: str) -> float | None:
    """From "SSW", "S.S.W.", "NE by N", "north-east" and "NE'ly"."""
    letters = re.sub(r"(er)?ly$", "", key(text).replace("_", ""))
    return _COMPASS_DEG.get(re.sub("(?<=n)orth|(?<=s)outh|(?<=e)ast|(?<=w)est|(?<=b)y", "", letters).replace("x", "b"))


def _direction(text: str, field: str, unit: str | None) -> float | None:
    """One cell may hold both direction and force, as "NE 4"."""
    if (both := _FORCE.fullmatch(text)) and not key(_SCALE.sub("", both["after"])):
        text = _SCALE.sub("", both["before"])
    if key(text) in _NO_DIRECTION:
        return None
    degrees = compass_deg(text)
    if degrees is None or unit not in (None, "deg") or field == "wind_rel_dir_deg":
        raise LookupError(text)
    return degrees


def _force(text: str, unit: str) -> float:
    terms = _TERMS[unit].split()
    if (word := key(text).removeprefix("calm_").replace("airs", "air")) in (*terms, "calm"):
        return terms.index(word) if word in terms else 0
    if force := _FORCE.fullmatch(text):
        rest = key(_SCALE.sub("", force["before"] + " " + force["after"]))
        low, high = int(force["low"]), int(force["high"] or force["low"])
        is_known = not rest or rest in (*terms, *_NO_DIRECTION) or compass_deg(rest) is not None
        if is_known and abs(high - low) <= 2 and not text.startswith("-"):
            return (low + high) / 2
    raise LookupError(text)


def loading_condition(text: str) -> str | None:
    return _CONDITIONS.get(key(text))


class LoadingWords:
    """Laden is the design draught, and ballast that of the ship's lightest trial curve."""

    def __init__(self, source: str, fleet: Fleet) -> None:
        self._source, self._fleet = source, fleet
        self._assumed: dict[tuple[str, str], float] = {}

    def draught_m(self, text: str, ship_id: str) -> float:
        """LookupError if the text is no such word, or the fleet file has no draught for it."""
        ship, condition = self._fleet.ships[ship_id], _CONDITIONS[key(text)]
        draught_m = ship.design_draught_m
        if condition == "ballast":
            draught_m = min((trial.draught_m for trial in ship.trial_curves), default=draught_m)
        if not draught_m <= ship.design_draught_m * (_DEEPEST_BALLAST if condition == "ballast" else 1):
            raise LookupError(text)
        self._assumed[ship_id, condition] = draught_m
        return draught_m

    def advice(self, text: str, field: str) -> str:
        is_word = field in DRAUGHTS and not any(map(str.isdigit, text))
        return f". Give its draught in the columns file, as words = {{ {key(text)[:40]} = 7.2 }}" if is_word else ""

    def warnings(self) -> list[FileWarning]:
        if not self._assumed:
            return []
        draughts = ", ".join(
            f"{ship} {word} {metres:g} m" for (ship, word), metres in sorted(self._assumed.items())[:8]
        )
        return [
            FileWarning(
                Place(self._source),
                Problem.ASSUMED_VALUE,
                f"the draughts for these words were taken from the fleet file ({draughts})",
                "If the usual draughts are different, give them in the columns file, as "
                "words = { laden = 11.0, ballast = 7.2 }",
            )
        ]


def part_of_pair(texts: pl.Series, field: str) -> pl.Series:
    """The `lat` or `lon` of cells that hold both, as "12 30N 045 10E" does; null for other cells."""
    return texts.to_frame().select(_part_of_pair(field)).to_series()


def _part_of_pair(field: str) -> pl.Expr:
    text = pl.first().str.strip_chars().str.to_uppercase()
    return pl.coalesce(text.str.extract_groups(pair).struct[field] for pair in _PAIRS)


def read_positions(texts: pl.Series, field: str, unit: str | None) -> pl.Series:
    """Signed degrees for `lat` or `lon`; null for what is no position, or lies in the other's hemispheres."""
    packed = unit in (units.DEGREES_MINUTES, units.NMEA_MINUTES)
    plain = texts.cast(pl.Float64, strict=False).fill_nan(None)
    if not packed and plain.null_count() == texts.null_count():
        return plain
    text = (
        tidied(_part_of_pair(field).fill_null(pl.first()))
        .str.to_uppercase()
        .str.replace(r"(\d),(\d)", "${1}.${2}")
        .str.replace(",", " ", literal=True)
    )
    parts = texts.to_frame().select(text.str.extract_groups(_POSITION)).to_series().struct.unnest()
    parts = parts.cast({"degrees": pl.Float64, "minutes": pl.Float64, "seconds": pl.Float64})
    degrees, minutes, seconds = pl.col("degrees"), pl.col("minutes"), pl.col("seconds")
    if packed:
        number = degrees / 100 if unit == units.NMEA_MINUTES else degrees
        parts = parts.with_columns(
            degrees=pl.when(minutes.is_null()).then(number.floor()).otherwise(degrees),
            minutes=minutes.fill_null((number % 1 * 100).round(8)),
        )
    north_or_east, south_or_west = "NS" if field == "lat" else "EW"
    side = pl.coalesce("before", "after")
    sound = pl.all_horizontal(
        minutes.is_null() | ((minutes <= 60) & (degrees % 1 == 0)),  # loggers round 59.7' up to 60'
        seconds.is_null() | ((seconds <= 60) & (minutes % 1 == 0)),
        side.is_null() | side.is_in([north_or_east, south_or_west]),
        pl.col("before").is_null() | pl.col("after").is_null(),
        side.is_null() | pl.col("sign").is_null(),
    )
    size = degrees + minutes.fill_null(0) / 60 + seconds.fill_null(0) / 3600
    negative = side.eq_missing(south_or_west) | pl.col("sign").is_in(["-", "−"]).fill_null(False)
    spelled = parts.select(pl.when(sound).then(pl.when(negative).then(-size).otherwise(size))).to_series()
    return (spelled if packed else spelled.fill_null(plain)).alias(texts.name)
