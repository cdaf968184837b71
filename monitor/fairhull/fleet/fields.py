"""The keys of a ship as people see them in a form or a table: each with its label, unit and range, and read from text.

All of it comes from the models, so a new key needs only a title and a description.
"""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cache
from math import inf, isfinite
from typing import Any, Literal

from pydantic import BaseModel

from fairhull import words
from fairhull.alert_kinds import ALERT_KINDS
from fairhull.errors import EntryError
from fairhull.fleet.ship import Ship
from fairhull.fleet.side_files import READERS
from fairhull.tabular.table import key as plain_key

Kind = Literal["text", "number", "whole", "date", "time", "choice", "choices", "list", "rows"]

FILE_KEYS = (*READERS, "offsets_estimated")
"""They name files, so they have no field."""
NEEDED = "This is needed."

# By the end of a key; the first that fits counts. ¤ stands for the currency.
_UNITS = {
    "t_per_day": "t/day", "_per_t": "¤/t", "_per_day": "¤/day", "_cost": "¤", "_t_m3": "t/m³", "_m3": "m³",
    "_m2": "m²", "_um": "µm", "_nm": "nm", "_m": "m", "_kn": "kn", "_kw": "kW", "_g_kwh": "g/kWh", "_t": "t",
    "_pct": "%", "_percent_lwl": "%", "_deg": "°", "_hours": "hours", "_days": "days", "_c": "°C", "teu": "TEU",
    "lat": "°", "lon": "°",
}  # fmt: skip
_CHOICE_LABELS = {
    "true": "Yes", "false": "No", "other": "Other", "none": "Not covered", "lng": "LNG", "lng_carrier": "LNG carrier",
    "ro_ro_cargo": "Ro-ro cargo", "ro_ro_passenger": "Ro-ro passenger",
    "ro_ro_passenger_high_speed": "Ro-ro passenger, high speed", "sta_jip": "STA-JIP", "snnm": "SNNM",
    "stawave_1": "STAwave-1", "stawave_2": "STAwave-2", "jonswap": "JONSWAP", "b_series": "B-series",
    "pierson_moskowitz": "Pierson-Moskowitz", "bowden_davison": "Bowden-Davison", "lap_keller": "Lap-Keller",
    "guldhammer_harvald": "Guldhammer-Harvald", "otto_medium": "Otto, medium speed", "otto_slow": "Otto, slow speed",
    "diesel_slow": "Diesel, slow speed", "exclude_adverse": "Leave out adverse currents",
    "correct_speed": "Correct the speed",
}  # fmt: skip
# What fleet lists call the choices.
_OTHER_WORDS = {
    "true": "y x 1 1_0",
    "false": "n 0 0_0",
    "tanker": "oil_tanker crude_tanker crude_oil_tanker product_tanker products_tanker oil_products_tanker "
    "chemical_tanker oil_chemical_tanker chemical_oil_products_tanker vlcc suezmax aframax",
    "bulk_carrier": "bulk bulker bulkcarrier dry_bulk ore_carrier",
    "container": "containership container_vessel container_carrier",
    "general_cargo": "multipurpose multi_purpose mpp",
    "gas_carrier": "lng_carrier lpg_carrier lng_tanker lpg_tanker",
    "ro_ro": "roro ro_ro_cargo",
    "car_carrier": "pcc pctc vehicle_carrier vehicles_carrier",
    "passenger": "cruise cruise_ship",
    "ferry": "ropax ro_pax",
    "heavy_fuel_oil": "hfo hsfo",
    "light_fuel_oil": "lfo",
    "diesel": "mgo mdo lsmgo gas_oil",
    "slow_speed": "two_stroke 2_stroke",
}
_NO_LIMIT = 1e12  # the models' limit for money, which is not worth showing
_GROUPS = r"[1-9]\d{{0,2}}(?:[{0}]\d{{3}})+"
_KEY_IN_TEXT = re.compile(r"'[^']*'|\"[^\"]*\"|(?<![\w-])[a-z]\w*(?:\.\w+)*")


@dataclass(frozen=True, kw_only=True)
class KeyField:
    key: str
    label: str
    kind: Kind
    description: str = ""
    unit: str = ""
    is_required: bool = False
    default: Any = None
    options: dict[str, Any] = field(default_factory=dict)
    """The values of a choice, by their text."""
    labels: Mapping[str, str] = field(default_factory=dict)
    """Of options that are no codes."""
    limits: Mapping[str, Any] = field(default_factory=dict)
    """As in JSON Schema."""
    parts: tuple["KeyField", ...] = ()
    """The columns of rows, or the one item of a list."""

    @property
    def help(self) -> str:
        told = [in_plain_words(self.description)] * (plain_key(self.description) != plain_key(self.label))
        return " ".join(f"{part}." for part in (*told, f"Range: {self.range}" * self._has_upper_limit) if part)

    @property
    def _has_upper_limit(self) -> bool:
        return bool(self.limits.get("maximum", inf) < _NO_LIMIT and self.key not in ("imo", "mmsi"))

    @property
    def range(self) -> str:
        low, high = self.limits.get("minimum"), self.limits.get("maximum", inf)
        if self.kind not in ("number", "whole"):
            return ""
        if low is None:
            above = f"above {self._shown(self.limits.get('exclusiveMinimum', 0))}"
            return above if high >= _NO_LIMIT else f"{above}, up to {self._shown(high)}"
        return f"{self._shown(low)} or more" if high >= _NO_LIMIT else f"{self._shown(low)} to {self._shown(high)}"

    @property
    def option_labels(self) -> dict[str, str]:
        return {text: self.labels.get(text) or _CHOICE_LABELS.get(text) or words.label(text) for text in self.options}

    def among(self, labels: Mapping[str, str]) -> "KeyField":
        """As a choice of these texts."""
        return replace(self, kind="choice", options={text: text for text in labels}, labels=labels)

    def unit_in(self, currency: str) -> str:
        return self.unit.replace("¤", currency)

    def text(self, value: Any) -> str:
        """As it stands in an input. The items of a list are on lines of their own."""
        if isinstance(value, list | tuple):
            return "\n".join(map(self.text, value))
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            return f"{value:.12g}"
        if self.kind == "time" and value:
            with suppress(ValueError):
                time = datetime.fromisoformat(str(value)).astimezone(UTC)
                return f"{time:%Y-%m-%dT%H:%M:%S}".removesuffix(":00")
        return "" if value is None else str(value)

    def shown(self, value: Any, *, with_unit: bool = True) -> str:
        """As it stands in a sentence."""
        text = self.text(value)
        if not text:
            return ""
        if self.kind in ("choice", "choices", "list"):
            return ", ".join(self.option_labels.get(each, each) for each in text.split("\n"))
        with suppress(ValueError):
            if self.kind == "date":
                return words.day(date.fromisoformat(text))
            if self.kind in ("number", "whole"):
                return f"{self._shown(float(text))} {self.unit * with_unit}".strip()
        return text

    def value(self, typed: str) -> Any:
        """None for a blank. Raises EntryError, with a reason that can stand beside the field."""
        if not (text := typed.strip()):
            return None
        try:
            return getattr(self, f"_read_{self.kind}")(text)
        except ValueError as error:
            raise EntryError(self.key, str(error)) from None

    def _shown(self, number: float) -> str:
        is_count = self.kind == "whole"  # such as a year or an IMO number
        return (f"{number:.0f}" if is_count else f"{number:,.12g}").replace("-", "−")

    def _allows(self, number: float) -> bool:
        low, high = self.limits.get("minimum", -inf), self.limits.get("maximum", inf)
        return bool(low <= number <= high and number > self.limits.get("exclusiveMinimum", -inf))

    def _read_text(self, text: str) -> str:
        if len(text) > (most := self.limits.get("maxLength", 200)):
            raise ValueError(f"This has {len(text):,} characters. The most is {most}.")
        if any(unicodedata.category(each) in ("Cc", "Cs") and not each.isspace() for each in text):
            raise ValueError("This contains a control character. Type it again.")
        return " ".join(text.split())

    def _read_number(self, text: str) -> float:
        bare = re.sub(rf"(?i)\s*{re.escape(self.unit)}$|^imo\W*", "", text)
        if not (readings := number_readings(bare)):
            raise ValueError(f"“{text[:40]}” is not a number.")
        if not (allowed := [number for number in readings if self._allows(number)]):
            digits = {"imo": "An IMO number has 7 digits.", "mmsi": "An MMSI has 9 digits."}
            raise ValueError(digits.get(self.key) or f"This must be {self.range}, not {max(readings):,.10g}.")
        # Only a price per tonne is ever given to three decimals where it could also be in the thousands.
        if len(allowed) > 1 and self.key.endswith("_per_t"):
            raise ValueError(f"“{bare}” may mean {max(allowed):g} or {min(allowed):.4f}. Write one of these.")
        return max(allowed)

    def _read_whole(self, text: str) -> int:
        if not (number := self._read_number(text)).is_integer():
            raise ValueError("This must be a whole number.")
        return int(number)

    def _read_date(self, text: str) -> str:
        day = _day(text)
        if not 1980 <= day.year < 2200:
            raise ValueError(f"Check the year, which is {day.year}.")
        return day.isoformat()

    def _read_time(self, text: str) -> str:
        try:
            time = datetime.fromisoformat(text)
            return f"{time.replace(tzinfo=time.tzinfo or UTC).astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
        except (ValueError, OverflowError):
            raise ValueError(f"“{text[:40]}” is not a time. Write it as 2026-03-01 06:00.") from None

    def _read_choice(self, text: str) -> Any:
        if text in self.options:
            return self.options[text]
        for option, label in self.option_labels.items():
            if plain_key(text) in (option, plain_key(label), *_OTHER_WORDS.get(option, "").split()):
                return self.options[option]
        raise ValueError(f"“{text[:40]}” is none of these: {', '.join(self.option_labels.values())}.")

    def _read_choices(self, text: str) -> list[Any]:
        return [self._read_choice(each) for each in re.split(r"[\n,;]", text) if each.strip()]

    def _read_list(self, text: str) -> list[Any]:
        (item,) = self.parts
        items = re.split(r"[\n;]" if item.kind == "text" else r"[\s,;]", text)
        if len(values := [item.value(each) for each in items if each.strip()]) > self.limits.get("maxItems", inf):
            raise ValueError(f"The most is {self.limits['maxItems']}.")
        return values


def number_readings(text: str) -> list[float]:
    """What a typed number may mean: nothing, one value, or two as for "1,250"."""
    return sorted({number for mark in ".," if (number := number_with_mark(text, mark)) is not None})


def number_with_mark(text: str, decimal_mark: str) -> float | None:
    """Thousands may be set apart by the other mark, a space or an apostrophe."""
    text = unicodedata.normalize("NFKC", text[:60]).strip().removeprefix("'").replace("−", "-")
    group = ",. '’".replace(decimal_mark, "")
    whole = rf"(?:\d*|{_GROUPS.format(group)})"
    if not re.fullmatch(rf"[-+]?(?:{whole}(?:[{decimal_mark}]\d*)?|\d+(?:[{decimal_mark}]\d+)?[eE][-+]?\d+)", text):
        return None
    try:
        number = float(re.sub(f"[{group}]", "", text).replace(",", "."))
    except ValueError:
        return None
    return number if isfinite(number) else None


def _day(text: str) -> date:
    with suppress(ValueError):
        return datetime.fromisoformat(text).date()
    import polars as pl  # a browser's own date field never comes this far

    from fairhull.tabular.times import DateOrder, read_clocks

    orders: list[DateOrder] = ["dmy"] if "." in text else ["dmy", "mdy"]
    days = sorted({time.date() for order in orders if (time := read_clocks(pl.Series([text]), order)["clock"][0])})
    if len(days) == 1:
        return days.pop()  # type: ignore[no-any-return]
    problem = f"may mean {' or '.join(map(words.day, days))}" if days else "is not a date"
    raise ValueError(f"“{text[:40]}” {problem}. Write year, month and day, as in 2027-05-31.")


@cache
def fields_of(model: type[BaseModel]) -> dict[str, KeyField]:
    """Of all keys that hold a value or rows of values, in the model's order."""
    schema = model.model_json_schema()
    return {each.key: each for each in _fields(schema, schema.get("$defs", {})) if each.key not in FILE_KEYS}


def _fields(table: dict[str, Any], tables: dict[str, Any]) -> tuple[KeyField, ...]:
    required = table.get("required", ())
    made = (_field(key, schema, tables) for key, schema in table["properties"].items())
    return tuple(replace(each, is_required=each.key in required) for each in made if each)


def _field(key: str, schema: dict[str, Any], tables: dict[str, Any]) -> KeyField | None:
    choices = [each for each in schema.get("anyOf", ()) if each.get("type") != "null"]
    schema = schema | (choices[0] if choices else {})
    if "type" not in schema:
        return None
    item = schema.get("items", {})
    values = schema.get("enum") or item.get("enum") or [True, False] * (schema["type"] == "boolean")
    parts: tuple[KeyField, ...] = ()
    kinds: dict[str, Kind] = {"date": "date", "date-time": "time", "number": "number", "integer": "whole"}
    kind = kinds.get(schema.get("format", schema["type"]), "text")
    if values:
        kind = "choices" if item else "choice"
    elif "$ref" in item:
        kind, parts = "rows", _fields(tables[item["$ref"].rpartition("/")[2]], tables)
    elif item:
        kind, parts = "list", tuple(filter(None, [_field(key, item, tables)]))
    return KeyField(
        key=key,
        label=schema.get("title", ""),
        kind=kind,
        description=schema.get("description", ""),
        unit=next((unit for end, unit in _UNITS.items() if key.endswith(end)), ""),
        default=schema.get("default"),
        options={str(value).lower(): value for value in values},
        limits=schema,
        parts=parts,
    )


def in_plain_words(text: str, nearest: Mapping[str, KeyField] | None = None) -> str:
    """A description or a refusal, with labels in place of keys. What is in quotes is a user's, and stays."""
    labels = _labels() | {key: _in_a_sentence(each.label) for key, each in (nearest or {}).items() if "_" in key}
    plain = _KEY_IN_TEXT.sub(lambda found: labels.get(found[0].rpartition(".")[2], found[0]), text)
    plain = re.sub(r"Default: (true|false)", lambda found: f"Default: {_CHOICE_LABELS[found[1]].lower()}", plain)
    return plain[:1].upper() + plain[1:]


@cache
def _labels() -> dict[str, str]:
    """Only of keys and choices that are no ordinary words."""
    schema = Ship.model_json_schema()
    labels = {kind: f"the alert “{wording.title}”" for kind, wording in ALERT_KINDS.items()}
    for table in (*schema["$defs"].values(), schema):
        for each in _fields(table, schema["$defs"]):
            labels |= {text: _in_a_sentence(label) for text, label in each.option_labels.items()}
        labels |= {key: _in_a_sentence(each.get("title", key)) for key, each in table["properties"].items()}
    return {key: label for key, label in labels.items() if "_" in key or key in ("cm", "cwp", "mmsi", "imo", "snnm")}


def _in_a_sentence(label: str) -> str:
    is_name = not re.fullmatch(r"[A-Z][a-z]+(-[a-z]+)?,?", label.partition(" ")[0])
    return label if is_name else label[0].lower() + label[1:]
