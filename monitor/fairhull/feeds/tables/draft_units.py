"""A column's unit in a draft: the one that the table states, or the only one that its name and values allow."""

import re

import polars as pl

from fairhull.feeds.fields import PERIOD, POSITIONS
from fairhull.feeds.tables import guesses
from fairhull.feeds.tables.sample import ASK, Sample, quoted
from fairhull.feeds.tables.stated_units import stated_units
from fairhull.messages import is_direction
from fairhull.tabular import units

# Where no unit is stated, the usual one is written if the column's high values lie in this range.
_USUAL_RANGE = {"_kn": (0, 35), "_kw": (100, 100_000), "_knm": (5, 10_000), "_rpm": (20, 1200), "_c": (0, 36)}
_USUAL_RANGE |= {"wave_height_m": (0, 15), "water_depth_m": (0, 11_000), "_m": (1, 24), "_s": (0, 30), "_h": (0, 100)}


def amount_keys(sample: Sample, name: str, columns: list[str], notes: list[str]) -> dict[str, str]:
    """The keys that say how the columns are converted. What the user should know is added to `notes`."""
    found = {_unit(sample, name, column, notes) for column in columns}
    unit = found.pop() if len(found) == 1 else None
    if unit is None:
        notes.append(f"unit: {', '.join(units.units_of(name))}")
        return {"unit": ASK}
    keys = {"unit": quoted(unit)} | ({"density": ASK} if units.units_of(name)[unit].is_volume else {})
    if units.units_of(name)[unit].is_total:
        sample.has_totals = True
        rises = sample.numbers(columns[0]).diff().drop_nulls()
        always_rises = (rises > 0).sum() >= 3 and (rises < 0).sum() <= len(rises) / 50
        if always_rises or re.search(guesses.RUNNING_TOTAL, sample.words(columns[0])):
            keys["counter"] = "true" if always_rises and len(rises) > 10 else ASK
    return keys


def stated_unit(sample: Sample, name: str, column: str) -> str | None:
    """None if the table states no unit; "" if it states one that is unknown, or two."""
    stated = {statement.unit or "" for statement in stated_units(sample.header, column, name)}
    return "" if len(stated) > 1 else next(iter(stated), None)


def _unit(sample: Sample, name: str, column: str, notes: list[str]) -> str | None:
    stated, words, typical = stated_unit(sample, name, column), sample.words(column), sample.typical(column)
    if name in (*POSITIONS, "rudder_deg") and stated in (None, "deg"):
        return _notation(sample, name, column)
    if stated == "":
        notes.append("the file says " + " and ".join(quoted(s.text) for s in stated_units(sample.header, column, name)))
    if stated is not None:
        return stated or None
    if name == "wind_speed_ms" and (re.search(guesses.FORCE, words) or sample.has_compass_points(column)):
        return units.BEAUFORT if (typical or 0) <= 12 else None
    if name == "wave_height_m" and re.search("state|force|scale|douglas|dss", words):
        return units.DOUGLAS if (sample.numbers(column) % 1 == 0).all() and (typical or 0) <= 9 else None
    if is_direction(name):
        return "deg" if typical is None or typical > 8 or sample.numbers(column).n_unique() < 4 else None
    if name in ("sog_kn", "stw_kn") and re.search(r"\b(dist|miles|run)", words) and not re.search("speed|spd", words):
        unit = "nm"
    elif name == "shaft_rpm" and (typical or 0) > 5000 and "rpm" not in words:
        unit = "revolutions"
    else:
        low, high = next((span for ending, span in _USUAL_RANGE.items() if name.endswith(ending)), (1, 0))
        if name == "current_speed_kn" or "work" in words or not low <= (low if typical is None else typical) <= high:
            return None
        unit = units.own_unit(name)
    notes += ["no unit is stated"] * (name not in (PERIOD, "shaft_rpm") and "no unit is stated" not in notes)
    return unit


def _notation(sample: Sample, name: str, column: str) -> str | None:
    texts = sample.texts(column).str.strip_suffix("e0").str.replace(",", ".", literal=True)
    sizes = texts.str.extract(r"^[^\d]*([\d.]+)[^\d]*$").cast(pl.Float64, strict=False).drop_nulls()
    if name != "rudder_deg" and (sizes > 360).any():
        return units.NMEA_MINUTES
    if name != "lat" and (sizes > 181).any():
        return units.FULL_CIRCLE
    crosses_degrees = sizes.floor().n_unique() > 1 and (sizes % 1 > 0).any()
    if name != "rudder_deg" and crosses_degrees and (sizes % 1 <= 0.6001).all() and sizes.n_unique() > 5:
        return units.DEGREES_MINUTES if sizes.n_unique() > 20 else None
    return "deg"
