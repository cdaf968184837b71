"""Knows the raw frames of NMEA 2000, which Fairhull does not decode, so as to say what to do with them."""

import re

ADVICE = (
    "NMEA 2000 that has not been decoded to JSON. Convert it with canboat's `analyzer -json` (for candump's output, "
    "run `candump2analyzer` first), or with a Signal K server"
)
_BYTE = "[0-9A-Fa-f]{2}"
_FORMS = (
    rf",[0-7],(?:59|6[0-5]|12[6-9]|13[01])\d{{3}},\d{{1,3}},\d{{1,3}},\d{{1,4}}(?:,{_BYTE})+,?\s*$",  # canboat
    rf"can\d+ +(?:{_BYTE}){{4}}(?:#| +\[\d\])",  # candump
    rf"<0x(?:{_BYTE}){{4}}> \[\d\]",  # candump, on small systems
    rf"\d\.\d+ [RT] (?:{_BYTE}){{4}} {_BYTE}",  # Yacht Devices
    r"A\d{6}(?:\.\d+)? [0-9A-F]{5} [0-9A-F]{5} [0-9A-F]{2}",  # Actisense
    r"\d [0-7] +\d{1,3} +\d{1,3} +\d{5,6} [^:]{0,80}: ",  # canboat's analyzer, without -json
)
_IN_A_SENTENCE = re.compile(
    r"[$!](?:(PDGY|PCDIN|MXPGN)|[A-Z]{4,5}),"
)  # Digital Yacht, SeaSmart, ShipModul; or NMEA 0183
_FRAME = re.compile("|".join(_FORMS))


def is_frame(line: str) -> bool:
    if sentence := _IN_A_SENTENCE.search(line):
        return bool(sentence[1])
    return bool(_FRAME.search(line[:2000]))
