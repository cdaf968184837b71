"""How the columns of a query are shown: units, colours, thresholds and links."""

from collections.abc import Mapping
from typing import Any

Style = dict[str, Any]
Styles = Mapping[str, Style]

PLAIN: Styles = {}

# After Okabe and Ito's colours, which colour-blind eyes can tell apart. Their blue is too dark for the dark theme.
BLUE, SKY, GREEN, ORANGE, RED, PURPLE = "#3A96DD", "#8CCBF0", "#009E73", "#E69F00", "#E2650B", "#CC79A7"
YELLOW, GREY = "#BFB32A", "#999999"
TONES = {"urgent": RED, "check": ORANGE, "watch": YELLOW, "good": GREEN, "unknown": GREY}

PERCENT = "suffix:%"
KILOWATT = "suffix:kW"
KNOT = "velocityknot"
METRE = "suffix:m"
TONNE = "suffix:t"
TONNES_A_DAY = "suffix:t/day"
DAYS = "suffix:days"

HIDDEN: Style = {"custom.hidden": True, "custom.hideFrom.viz": True}  # before and since Grafana 12.2
DASHED: Style = {"custom.lineStyle": {"fill": "dash", "dash": [8, 6]}}
AGE: Style = {"unit": "dateTimeFromNow", "noValue": "never"}
DATE: Style = {"unit": "time:D MMM YYYY", "custom.width": 110}
MOMENT: Style = {"unit": "time:D MMM YYYY, HH:mm", "custom.width": 155}
WRAPPED: Style = {"custom.wrapText": True}
RIGHT: Style = {"custom.align": "right"}


def number(unit: str, decimals: int = 1) -> Style:
    return {"unit": unit, "decimals": decimals}


def width(pixels: int) -> Style:
    """Columns without a width share what is left, equally."""
    return {"custom.width": pixels}


def colour(name: str) -> Style:
    return {"color": {"mode": "fixed", "fixedColor": name}}


def steps(base: str, above: Mapping[float, str]) -> Style:
    """Colour by value: `base`, and from each key of `above` upwards its colour."""
    levels = [{"value": value, "color": name} for value, name in [(None, base), *above.items()]]
    return {"color": {"mode": "thresholds"}, "thresholds": {"mode": "absolute", "steps": levels}}


def _mapped(rules: Mapping[str, Style]) -> Style:
    mappings = [
        {"type": "regex", "options": {"pattern": pattern, "result": result | {"index": index}}}
        for index, (pattern, result) in enumerate(rules.items())
    ]
    return {"mappings": mappings} | colour("text")


def coloured_words(colours: Mapping[str, str]) -> Style:
    """Colour a table's cell by the words that it starts with."""
    return _mapped({f"^{words}.*": {"color": name} for words, name in colours.items()}) | COLOURED_TEXT


COLOURED_TEXT: Style = {"custom.cellOptions": {"type": "color-text"}}
# For a value "TONE:WORDS". The same words can have different tones, so the words alone cannot choose the colour.
TONED = _mapped({f"^{tone}:(.*)$": {"text": "$1", "color": name} for tone, name in TONES.items()})
ADVICE = coloured_words({"clean now": RED, "clean ": YELLOW, "inspect": YELLOW, "cannot tell": GREY})
RATING = coloured_words({"[AB]": GREEN, "D": ORANGE, "E": RED})


def right_axis(unit: str) -> Style:
    return {"unit": unit, "custom.axisPlacement": "right"}


def band(name: str, shade: str, opacity: int = 30) -> Styles:
    """A line, and the area between the columns "NAME, low" and "NAME, high"."""
    edge = colour(shade) | {"custom.lineWidth": 0, "custom.hideFrom": {"legend": True, "tooltip": False, "viz": False}}
    return {
        name: colour(shade),
        f"{name}, low": edge,
        f"{name}, high": edge | {"custom.fillBelowTo": f"{name}, low", "custom.fillOpacity": opacity},
    }


def links(*targets: tuple[str, str]) -> Style:
    """Make a cell lead somewhere; each target is a title and a URL."""
    return {"links": [{"title": title, "url": url} for title, url in targets]}
