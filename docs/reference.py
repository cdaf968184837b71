"""Writes the reference tables in docs/ from the models themselves: `make docs`.

A page marks the place for a table with `<!-- table: NAME -->`, followed by the table as it last was.
"""

import re
from pathlib import Path

from fairhull import messages
from fairhull.alert_kinds import ALERT_KINDS
from fairhull.feeds.live.mqtt import MqttSettings
from fairhull.fleet import Ship
from fairhull.fleet.carbon import CarbonRules, OwnPort
from fairhull.fleet.charters import Charter, Exclusion, Warranty
from fairhull.fleet.policy import AlertLimits, Auxiliaries, Costs, Price, VoyageRules
from fairhull.fleet.sections import HydrostaticRows, Tank, Trial
from fairhull.messages import READING_FIELDS, READING_STREAMS, value_fields
from fairhull.settings import Settings
from fairhull_core.fouling.figures import FIGURES

DOCS = Path(__file__).parent
_PLACE = re.compile(r"(<!-- table: (\w+) -->\n)(?:\|.*\n)*")
_KINDS = {"string": "text", "boolean": "true or false", "array": "list", "object": "table"}


def pages():
    """Each page that has such tables, as it should be."""
    texts = {path: path.read_text("utf-8") for path in DOCS.rglob("*.md")}
    return {
        path: _PLACE.sub(lambda place: place[1] + TABLES[place[2]](), text)
        for path, text in texts.items()
        if _PLACE.search(text)
    }


def _keys(model, prefix=""):
    schema = model.model_json_schema()
    rows = []
    for name, field in schema["properties"].items():
        default = field.get("default")
        shown = (
            ""
            if default in (None, []) or isinstance(default, dict)
            else f"`{str(default).lower() if isinstance(default, bool) else default}`"
        )
        key = f"{prefix}{name}".upper() if prefix else name
        given = "required" if name in schema.get("required", ()) else shown
        rows.append((f"`{key}`", _values(field), given, field["description"]))
    return rows


def _readings():
    fields = messages.OnboardReading.model_json_schema()["properties"]
    return [
        (
            f"`{name}`",
            _values(fields[name]),
            ", ".join(stream for stream in READING_STREAMS if name in value_fields(stream)),
            fields[name]["description"],
        )
        for name in READING_FIELDS
    ]


def _values(field):
    field = next((option for option in field.get("anyOf", ()) if option.get("type") != "null"), field)
    if choices := field.get("enum") or field.get("items", {}).get("enum"):
        return "any of " * ("items" in field) + ", ".join(f"`{choice}`" for choice in choices)
    if field.get("type") not in ("number", "integer"):
        return {"date-time": "time", "date": "date"}.get(field.get("format")) or _KINDS[field.get("type", "object")]
    low = f"{field['minimum']:,.10g}" if "minimum" in field else None
    if "exclusiveMinimum" in field:
        low = f"above {field['exclusiveMinimum']:g}"
    if field.get("maximum", 1e12) < 1e12:
        return f"{low} to {field['maximum']:,.10g}"
    return "number" if low is None else low if low.startswith("above") else f"from {low}"


def _table(rows, header=("Key", "Values", "Default", "Meaning")):
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


TABLES = {
    **{
        model.__name__: lambda model=model: _table(_keys(model))
        for model in (
            Ship,
            Trial,
            HydrostaticRows,
            Tank,
            AlertLimits,
            Costs,
            Price,
            Charter,
            Warranty,
            Exclusion,
            CarbonRules,
            OwnPort,
            messages.BurntFuel,
            VoyageRules,
            Auxiliaries,
            messages.Event,
            messages.RollRecord,
        )
    },
    "Readings": lambda: _table(_readings(), ("Field", "Values", "Streams", "Meaning")),
    "Figures": lambda: _table(
        [
            (f"`{figure.name.format('')}`" + " ±" * ("{}" in figure.name), figure.meaning)
            for figure in FIGURES
            if figure.meaning
        ],
        ("Column", "Meaning"),
    ),
    "Actions": lambda: _table([(f"`{kind}`", one.action) for kind, one in ALERT_KINDS.items()], ("Kind", "What to do")),
    "Settings": lambda: _table(
        _keys(Settings, "FAIRHULL_") + _keys(MqttSettings, "FAIRHULL_MQTT_"),
        ("Variable", "Values", "Default", "Meaning"),
    ),
}

if __name__ == "__main__":
    for page, content in pages().items():
        page.write_text(content, "utf-8")
