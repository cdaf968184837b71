"""Which of a gateway's or a historian's qualities mark a usable value."""

import re
from collections.abc import Collection, Iterable

from fairhull.tabular.table import key

_GOOD = re.compile(r"(status_?codes?_)?(good.*|ok|valid|true|a)")
_BAD = re.compile(r"(status_?codes?_)?(bad.*|uncertain.*|questionable|invalid|false|v)")
_CODE = re.compile(r"(?:0x|16#)(?P<hex>[0-9a-f]{1,8})\b.*|(?P<decimal>-?[0-9]{1,10})(?:\.0+)?")
# OPC UA (Part 4, 7.39) has the severity in the top two of 32 bits, where 00 is good. OPC DA has the quality in bits 6
# and 7 of 16, where 11 is good. So 0 is good to the one and bad to the other.
_UA_NOT_GOOD, _DA_GOOD = 0xC000_0000, 0xC0


def good_qualities(qualities: Collection[str], title: str = "", given: Iterable[float | str] = ()) -> set[str] | None:
    """The usable ones among all that a column has. None if neither they nor its title show what they mean."""
    if listed := {key(code if isinstance(code, str) else f"{code:.12g}") for code in given}:
        return {quality for quality in qualities if key(quality) in listed}
    codes = {quality: code for quality in qualities if (code := _code(quality)) is not None}
    good = {quality for quality in qualities if _GOOD.fullmatch(key(quality))}
    if any(
        code & _UA_NOT_GOOD or (code and not code & 0xFFFF) or re.match(r"\s*0x\w{8}", text)
        for text, code in codes.items()
    ):
        is_ua = True
    elif any(192 <= code & 0xFF <= 219 for code in codes.values()):
        return good | {quality for quality, code in codes.items() if code & _DA_GOOD == _DA_GOOD}
    else:
        is_ua = bool(re.search("status_?code", key(title))) and not any(codes.values())
    if is_ua:
        return good | {quality for quality, code in codes.items() if not code & _UA_NOT_GOOD}
    others = {quality for quality in qualities if not _BAD.fullmatch(key(quality))}
    return good or others if good or len(others) <= 1 else None


def _code(quality: str) -> int | None:
    """Some programs print the 32 bits with a sign."""
    found = _CODE.fullmatch(quality.strip().lower())
    return None if not found else int(found["hex"], 16) if found["hex"] else int(found["decimal"]) % 2**32
