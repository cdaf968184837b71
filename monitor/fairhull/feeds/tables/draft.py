"""Drafts a columns file from the names and first rows of a table. What would be a toss-up is left as "?"."""

import json
import re
from collections.abc import Iterator

import polars as pl

from fairhull.feeds.columns import Columns
from fairhull.feeds.fields import SUMMED_OVER_SHAFTS
from fairhull.feeds.tables.layout import find_layout
from fairhull.feeds.tables.time_column import stated_zone, time_texts
from fairhull.messages import READING_FIELDS
from fairhull.tabular import times
from fairhull.tabular.numbers import NumberReader
from fairhull.tabular.table import LINE, Table, key
from fairhull.tabular.units import (
    BEAUFORT,
    DEGREES_MINUTES,
    FULL_CIRCLE,
    NMEA_MINUTES,
    own_unit,
    unit_in_title,
    units_of,
)

_DRAUGHT = "(?=.*(draught|draft))"
_WIND = "(?=.*wind)"
_SPEED = "(?=.*(speed|spd|vel|force))"
_DIRECTION = "(?=.*(dir|angle))"
_TRUE = "(?=.*(true|abs))"
_NOT_PROPULSION = r"(?!.*\b(dg|aux|gen|ae|boiler|blr|thruster|tc|turbo|sfoc|acc|total|counter))"
# Searched in a name's words. Each column goes to the first field that it fits.
_GUESSES = {
    "lat": r"\blat",
    "lon": r"\b(lon|lng)",
    "wind_speed_ms": rf"^{_WIND}{_TRUE}{_SPEED}|\btws\b|beaufort",
    "wind_from_deg": rf"^{_WIND}{_TRUE}{_DIRECTION}|\btwd\b",
    "wind_rel_dir_deg": rf"^{_WIND}{_DIRECTION}|\b(awa|rwd)\b",
    "wind_rel_speed_ms": rf"^{_WIND}{_SPEED}|\b(aws|rws)\b",
    "current_speed_kn": rf"^(?=.*current){_SPEED}",
    "current_to_deg": rf"^(?=.*current){_DIRECTION}",
    "wave_height_m": r"wave.*height|\b(hs|swh)\b",
    "wave_period_s": "wave.*period",
    "wave_from_deg": "wave.*dir",
    "water_temp_c": r"\b(sea|water|sw).*temp|\bsst\b",
    "stw_kn": rf"\bstw\b|^(?=.*(water|\blog)){_SPEED}",
    "shaft_rpm": rf"^{_NOT_PROPULSION}(.*(rpm|revol)|.*shaft.*speed)",
    "sog_kn": rf"\bsog\b|^(?=.*(ground|gps|ship|vessel)){_SPEED}|^speed\b",
    "cog_deg": r"\bcog\b|course",
    "heading_deg": r"heading|\b(hdg|hdt|gyro)\b",
    "rudder_deg": "^(?!.*order).*rudder",
    "water_depth_m": "depth",
    "shaft_torque_knm": "torque",
    "shaft_power_kw": rf"^{_NOT_PROPULSION}.*\b(pow|pwr|shp)",
    "fuel_t_per_day": rf"^{_NOT_PROPULSION}.*(\bfoc\b|(fuel|fo) (cons|flow|rate))",
    "draught_fore_m": rf"^{_DRAUGHT}.*(fore|fwd|forward|bow)",
    "draught_aft_m": rf"^{_DRAUGHT}.*(\baft|stern)",
    "draught_m": rf"^{_DRAUGHT}(?!.*mid)",
}
_NO_USUAL_UNIT = ("wind_speed_ms", "wind_rel_speed_ms", "current_speed_kn", "fuel_t_per_day")
_CHECKS = {
    "wind_rel_dir_deg": "relative to the bow?",
    "wind_rel_speed_ms": "relative wind?",
    "current_to_deg": "where it sets to?",
    "wave_from_deg": "from, by the compass?",
    "water_depth_m": "from the surface?",
}


def draft_columns(table: Table) -> str:
    cells = next((rows.cells for rows in table.chunks() if len(rows.cells)), None)
    if cells is None:
        return ""
    layout = find_layout(table, Columns())
    has_clock = layout.time and time_texts(cells, layout.time).str.contains(r":|\d{9}").any()
    time = layout.time if has_clock else _guess_time(table, cells) or layout.time
    free = [column for column in layout.unused if column not in time]
    lines = ['# A draft. Check each line, and replace every "?".', ""]
    if ship := not layout.ship and next(
        filter(re.compile(r"(vessel|ship)(_?(id|name))?|imo|mmsi").fullmatch, free), None
    ):
        lines += [f"ship_column = {_quoted(table.titles[ship])}", ""]
        free.remove(ship)
    lines += ["[time]", *_time_lines(table, cells, time), "", "[fields]"]
    for field, columns in _guess_fields(table, free).items():
        if field not in layout.fields:
            line, used = _field_line(table, cells, field, columns)
            lines.append(line)
            free = [column for column in free if column not in used]
    if free:
        lines += [
            "",
            "# Not used:",
            *(f"#   {_quoted(table.titles[column])}: {_range(table, cells, column)}" for column in free),
        ]
    return "\n".join(lines)


def _guess_time(table: Table, cells: pl.DataFrame) -> list[str]:
    """A column of Unix times needs neither zone nor order, so it is the first choice."""
    sample = {column: cells[column].drop_nulls().head(50) for column in table.keys if cells[column].count()}
    named = [column for column in sample if re.search("time|date|epoch|utc", column)]
    unix = [column for column in named if times.read_counts(sample[column])["offset_s"].count()]
    clocks = [column for column in sample if sample[column].str.contains(r"^\s*\d\d?:\d\d(:\d\d)?\s*\w*$").all()]
    dates = [
        column
        for column in sample
        if any(times.read_clocks(sample[column], order)["clock"].is_not_null().all() for order in ("dmy", "mdy"))
    ]
    whole = [column for column in dates if sample[column].str.contains(":").any()]
    return unix[:1] or whole[:1] or (dates[:1] + clocks[:1] if dates else named[:1])


def _time_lines(table: Table, cells: pl.DataFrame, columns: list[str]) -> Iterator[str]:
    if not columns:
        yield 'columns = "?"'
        return
    texts = time_texts(cells, columns)
    example = _quoted(next(iter(texts.drop_nulls()), ""))
    yield f"columns = [{', '.join(_quoted(table.titles[column]) for column in columns)}] # such as {example}"
    if times.counts_time(texts):
        clocks = times.read_counts(texts)
    else:
        try:
            order = times.find_date_order(
                (rows.cells[LINE], time_texts(rows.cells, columns)) for rows in table.chunks()
            )
        except ValueError:
            order = "dmy"
            yield 'date_order = "?" # dmy, mdy or ymd'
        clocks = times.read_clocks(texts, order)
    if not clocks["clock"].count():
        yield 'format = "?" # a strftime pattern, such as %d%m%Y %H%M'
    if not clocks["offset_s"].count() and not stated_zone(table, columns):
        yield 'zone = "?" # UTC, +08:00, Europe/Oslo'


def _guess_fields(table: Table, columns: list[str]) -> dict[str, list[str]]:
    guesses: dict[str, list[str]] = {field: [] for field in _GUESSES}
    for column in columns:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z0-9])|(?<=[A-Z])(?=[A-Z][a-z])", " ", table.titles[column])
        spellings = (key(spaced).replace("_", " "), column.replace("_", " "))
        fitting = (
            field for field, pattern in _GUESSES.items() if any(re.search(pattern, words) for words in spellings)
        )
        if field := next(fitting, None):
            guesses[field].append(column)
    if guesses["draught_fore_m"] and guesses["draught_aft_m"]:
        guesses["draught_m"] = []
    return {field: guesses[field] for field in READING_FIELDS if guesses.get(field)}


def _field_line(table: Table, cells: pl.DataFrame, field: str, columns: list[str]) -> tuple[str, list[str]]:
    """The entry, and the columns that it uses: the first candidate, or a port and a starboard one."""
    sides = [next((column for column in columns if re.search(side, column)), None) for side in ("port", "stbd|starb")]
    pair = [column for column in sides if column] if field.startswith(("shaft", "rudder", "fuel", "draught")) else []
    used = pair if len(set(pair)) == 2 else columns[:1]
    titles = [_quoted(table.titles[column]) for column in used]
    unit = _unit(table, cells, field, used[0])
    if len(used) == 2:
        origin = f"{'sum' if field in SUMMED_OVER_SHAFTS else 'mean'} = [{', '.join(titles)}]"
    else:
        origin = f"column = {titles[0]}"
    notes = [_range(table, cells, used[0]), *([", ".join(units_of(field))] if unit == "?" else [])]
    notes += [_CHECKS[field]] if field in _CHECKS else []
    return f'{field} = {{ {origin}, unit = "{unit}" }} # {"; ".join(notes)}', used


def _unit(table: Table, cells: pl.DataFrame, field: str, column: str) -> str:
    if stated := unit_in_title(field, table.titles[column]):
        return stated
    if field == "wind_speed_ms" and BEAUFORT in column:
        return BEAUFORT
    if field in _NO_USUAL_UNIT or (field.endswith("_kw") and column.endswith("hp")):
        return "?"
    if field in ("lat", "lon", "rudder_deg"):
        sizes = cells[column].str.extract(r"^[^\d]*([\d.]+)[^\d]*$").cast(pl.Float64, strict=False).drop_nulls()
        if field != "rudder_deg" and (sizes > 360).any():
            return NMEA_MINUTES
        if field != "lat" and (sizes > 181).any():
            return FULL_CIRCLE
        if (
            field != "rudder_deg"
            and sizes.floor().n_unique() > 1
            and (sizes % 1 <= 0.6001).all()
            and sizes.n_unique() > 20
        ):
            return DEGREES_MINUTES
    return own_unit(field)


def _range(table: Table, cells: pl.DataFrame, column: str) -> str:
    texts = cells[column].drop_nulls()
    if texts.is_empty():
        return "empty"
    has_commas = texts.str.contains(",", literal=True).any()
    numbers = NumberReader(table, "," if has_commas else ".").read(cells, [column]).to_series().drop_nulls()
    if len(numbers) < len(texts) / 2:
        return f"such as {_quoted(texts[0][:40])}"
    low, high = numbers.sort()[[0, -1]]
    return f"{low:.6g} to {high:.6g}"


def _quoted(text: str) -> str:
    """JSON's strings are TOML's too, but for the delete character."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
