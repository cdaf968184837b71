"""What the fields of each NMEA 0183 / IEC 61162-1 sentence mean."""

import re
from collections.abc import Callable, Iterator

from fairhull.feeds.instruments import Instruments, MappedChannel
from fairhull.feeds.marine.gather import TRUE_WIND_OFF_BOW_DEG, UNDER_KEEL_M, Value, from_channel
from fairhull.feeds.marine.nmea import Sentence
from fairhull.tabular.units import FOOT_M, SPEEDS_MS

_NUMBER = re.compile(r"[+-]?(?:\d{1,15}\.?\d*|\.\d+)", re.ASCII)
_DEGREES_MINUTES = re.compile(r"(\d{1,3})([0-5]\d(?:\.\d*)?)", re.ASCII)
_MS_PER_UNIT = {"N": SPEEDS_MS["kn"], "M": 1.0, "K": SPEEDS_MS["km/h"], "S": SPEEDS_MS["mph"]}
_NOT_A_FIX = ("N", "E", "M", "S", "V")  # mode: none, dead reckoning, typed in, simulated, void
_MEASURED_FIXES = ("1", "2", "3", "4", "5", "9")  # GGA's quality

Found = Iterator[tuple[str, float | None] | tuple[str, float | None, str]]


class _Fields:
    """A sentence's fields, counted from 1 as in the standard. A bad number is missing, and noted."""

    def __init__(self, sentence: Sentence) -> None:
        self._sentence = sentence
        self.faults: list[str] = []

    def __getitem__(self, index: int) -> str:
        fields = self._sentence.fields
        return fields[index - 1].strip() if index <= len(fields) else ""

    def number(self, index: int, then: str = "") -> float | None:
        """`then` is the letter that must follow it: its unit, or a status."""
        text = self[index]
        if not text or (then and self[index + 1] != then):
            return None
        if _NUMBER.fullmatch(text):
            return float(text)
        self.faults.append(f"field {index} is {text!r:.20}, which is not a number")
        return None

    def is_complete_to(self, index: int) -> bool:
        """With no checksum, only a later comma shows that a field was not cut short."""
        return self._sentence.checked or len(self._sentence.fields) > index

    def signed(self, index: int) -> float | None:
        number = self.number(index)
        return None if number is None or self[index + 1] not in ("E", "W") else number * _sign(self[index + 1])

    def wind_speed_ms(self, index: int) -> float | None:
        number, unit = self.number(index), self[index + 1]
        if number is not None and unit not in _MS_PER_UNIT:
            self.faults.append(f"the wind speed's unit is {unit!r:.20}, not N, M, K or S")
            return None
        return number and number * _MS_PER_UNIT[unit]

    def position(self, index: int) -> Found:
        if not any(self[index + step] for step in (0, 2)):
            return
        lat, lon = self._degrees(index, ("N", "S"), 90), self._degrees(index + 2, ("E", "W"), 180)
        if lat is None or lon is None:
            self.faults.append("its position is not in degrees and minutes with N or S and E or W")
        elif lat or lon:  # receivers with no fix send zeros
            yield from (("lat", lat), ("lon", lon))

    def _degrees(self, index: int, sides: tuple[str, str], limit: int) -> float | None:
        found = _DEGREES_MINUTES.fullmatch(self[index])
        if not found or self[index + 1] not in sides:
            return None
        degrees = int(found[1]) + float(found[2]) / 60
        return degrees * _sign(self[index + 1]) if degrees <= limit else None


def _sign(side: str) -> int:
    return -1 if side in ("S", "W", "L") else 1


def _rmc(fields: _Fields) -> Found:
    if fields[2] == "A" and fields[12] not in _NOT_A_FIX and fields.is_complete_to(8):
        yield from fields.position(3)
        yield from (("sog_kn", fields.number(7)), ("cog_deg", fields.number(8)))


def _gga(fields: _Fields) -> Found:
    if fields[6] in _MEASURED_FIXES:
        yield from fields.position(2)


def _gns(fields: _Fields) -> Found:
    if set(fields[6]) - set(_NOT_A_FIX):  # one mode for each constellation
        yield from fields.position(2)


def _gll(fields: _Fields) -> Found:
    if fields[6] != "V" and fields[7] not in _NOT_A_FIX:  # the old form has no status
        yield from fields.position(1)


def _vtg(fields: _Fields) -> Found:
    if fields[9] not in _NOT_A_FIX:
        yield from (("cog_deg", fields.number(1, "T")), ("sog_kn", _knots(fields, 5)))


def _vbw(fields: _Fields) -> Found:
    """Its ground speed is along the keel, not along the track, so it is left out."""
    if fields[3] == "A":
        yield "stw_kn", fields.number(1)


def _vhw(fields: _Fields) -> Found:
    yield from (("heading_deg", fields.number(1, "T")), ("stw_kn", _knots(fields, 5)))


def _knots(fields: _Fields, index: int) -> float | None:
    """Knots, or else the km/h that follow them."""
    if fields[index]:
        return fields.number(index, "N")
    speed_kmh = fields.number(index + 2, "K")
    return speed_kmh and speed_kmh / 1.852


def _hdt(fields: _Fields) -> Found:
    yield "heading_deg", fields.number(1, "T")


def _ths(fields: _Fields) -> Found:
    yield "heading_deg", fields.number(1, "A")


def _hdg(fields: _Fields) -> Found:
    """A magnetic heading is of use only with its variation."""
    compass, variation = fields.number(1), fields.signed(4)
    if compass is not None and variation is not None and 0 <= compass <= 360:
        yield "heading_deg", (compass + (fields.signed(2) or 0) + variation) % 360


def _mwv(fields: _Fields) -> Found:
    """With T the ship's speed has been taken off, but the angle is still from the bow."""
    names = {"R": ("wind_rel_dir_deg", "wind_rel_speed_ms"), "T": (TRUE_WIND_OFF_BOW_DEG, "wind_speed_ms")}
    if fields[5] == "A" and fields[2] in names:
        yield from zip(names[fields[2]], (fields.number(1), fields.wind_speed_ms(3)), strict=True)


def _vwr(fields: _Fields) -> Found:
    if fields[2] in ("L", "R") and (angle := fields.number(1)) is not None:
        yield "wind_rel_dir_deg", angle * _sign(fields[2])
        yield "wind_rel_speed_ms", fields.wind_speed_ms(3 if fields[3] else 5 if fields[5] else 7)


def _mwd(fields: _Fields) -> Found:
    yield "wind_from_deg", fields.number(1, "T")
    yield "wind_speed_ms", fields.wind_speed_ms(5 if fields[5] else 7)


def _dpt(fields: _Fields) -> Found:
    """A positive offset reaches up to the waterline, a negative one down to the keel. Zero depth is no echo."""
    if (fields[2] or fields.is_complete_to(2)) and (depth := fields.number(1)):
        offset = fields.number(2) or 0
        yield "water_depth_m" if offset > 0 else UNDER_KEEL_M, depth + offset


def _depth(field: str) -> Callable[[_Fields], Found]:
    def read(fields: _Fields) -> Found:
        yield field, fields.number(3, "M") or FOOT_M * (fields.number(1, "f") or 0) or None

    return read


def _mtw(fields: _Fields) -> Found:
    yield "water_temp_c", fields.number(1, "C")


def _rsa(fields: _Fields) -> Found:
    yield from (("rudder_deg", fields.number(1, "A"), "starboard"), ("rudder_deg", fields.number(3, "A"), "port"))


def _rpm(fields: _Fields) -> Found:
    """Shafts only: an engine's speed is the shaft's only with no gearbox, which takes a mapping to say."""
    if fields[1] == "S" and fields[5] == "A":
        yield "shaft_rpm", fields.number(3), fields[2][:2]


# Where one interval has a field from several kinds of sentence, the first kind here counts.
READERS: dict[str, Callable[[_Fields], Found]] = {
    "RMC": _rmc,
    "GGA": _gga,
    "GNS": _gns,
    "GLL": _gll,
    "VTG": _vtg,
    "HDT": _hdt,
    "THS": _ths,
    "VBW": _vbw,
    "VHW": _vhw,
    "HDG": _hdg,
    "MWD": _mwd,
    "MWV": _mwv,
    "VWR": _vwr,
    "DBS": _depth("water_depth_m"),
    "DPT": _dpt,
    "DBK": _depth(UNDER_KEEL_M),
    "DBT": _depth(UNDER_KEEL_M),
    "MTW": _mtw,
    "RSA": _rsa,
    "RPM": _rpm,
}
RANKS = {kind: rank for rank, kind in enumerate(READERS)}


class SentenceReader:
    def __init__(self, instruments: Instruments) -> None:
        self._mapped = instruments.channels
        self._channels = [
            (field, channel, name) for field, channel in self._mapped.items() for name in channel.names if channel.unit
        ]

    def read(self, sentence: Sentence) -> tuple[list[Value] | None, list[str]]:
        """The sentence's values, or None if it is of a kind that has none for us, and its faults."""
        fields = _Fields(sentence)
        reader = None if sentence.address.startswith("P") else READERS.get(sentence.address[2:])
        values = [
            Value(field, number, "".join(part))
            for field, number, *part in (reader(fields) if reader else ())
            if number is not None and field not in self._mapped
        ]
        is_ours = reader is not None
        for field, channel, name in self._channels:
            if index := _locate(name, sentence):
                is_ours = True
                values += _read_channel(fields, index, field, channel, name)
        return (values if is_ours else None), fields.faults


def _read_channel(fields: _Fields, index: int, field: str, channel: MappedChannel, name: str) -> list[Value]:
    number = fields.number(index)
    return [] if number is None else [from_channel(field, channel, name, number)]


def _locate(name: str, sentence: Sentence) -> int | None:
    """The number of the field that `XDR:NAME` or `SENTENCE[,FIELD...]:NUMBER` means, if it is in this sentence."""
    start, _, place = name.rpartition(":")
    address, *leading = start.lstrip("$").split(",")
    if address not in (sentence.address, sentence.address[2:]):
        return None
    if address.endswith("XDR"):
        # Type, value, unit, name. Counting back from the name survives the surplus fields that some senders add.
        return sentence.fields.index(place, 2) - 1 if place in sentence.fields[2:] else None
    if len(sentence.fields) >= len(leading) and all(
        wanted in ("*", given) for wanted, given in zip(leading, sentence.fields, strict=False)
    ):
        return int(place) if place.isdecimal() else None
    return None
