"""What the crew writes in place of a number: compass points, "4-5", "moderate", "23:30", "nil"."""

import re

from fairhull.feeds.fields import PERIOD
from fairhull.messages import is_direction
from fairhull.tabular import units
from fairhull.tabular.table import key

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


def read_word(text: str, field: str, unit: str | None) -> float | None:
    """The number in the column's unit, or None for a word that says there is none. LookupError for any other."""
    text = text.strip().lower().removeprefix("'")
    if is_direction(field):
        return _direction(text, field, unit)
    if unit in _TERMS:
        return _force(text, unit)
    if field == PERIOD and unit in (None, "h", units.HOURS_MINUTES) and (clock := _HOURS.fullmatch(text)):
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
