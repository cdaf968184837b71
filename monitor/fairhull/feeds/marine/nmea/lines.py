"""Takes a line apart: the sentences in it, and the time and sender that loggers and networks write around them.

pynmea2 takes a bare sentence only, and knows neither tag blocks nor what loggers put before and after it.
"""

import re
from functools import reduce
from operator import xor
from typing import NamedTuple

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.nmea.prefix import EPOCH, Stamp, read_lead
from fairhull.messages import Cause

MAX_LINE_CHARACTERS = 4096  # the standard allows a sentence 82

SENTENCE_START = re.compile(r"[$!][A-Z-][A-Z0-9-]{2,9},")
_CHECKSUM = re.compile(r"\*([0-9A-Fa-f]{2})")


class Envelope(NamedTuple):
    time_s: float | None = None
    station: str = ""
    """The receiver, instrument or port that the line names as its sender."""
    group: str = ""
    """Shared by lines that belong together, by a tag block's `g:`."""
    stamp: Stamp | None = None
    """The logger's time, which counts where there is no `time_s`."""


class Sentence(NamedTuple):
    address: str
    """Talker and type, such as GPRMC, or the name of a proprietary sentence."""
    fields: list[str]
    checked: bool
    """False if it came without a checksum."""


def split_line(line: str) -> tuple[Envelope, list[str]]:
    """A line's envelope and its sentences, of which there are several if a line break was lost."""
    if len(line) > MAX_LINE_CHARACTERS:
        raise UnreadableError(f"the line has over {MAX_LINE_CHARACTERS:,} characters", Cause.TOO_LARGE)
    starts = [found.start() for found in SENTENCE_START.finditer(line)]
    if not starts:
        raise UnreadableError("the line contains no NMEA sentence")
    envelope = _read_prefix(line[: starts[0]]) if starts[0] else Envelope()
    texts = [line[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    suffix = texts[-1].partition("*")[2][2:]
    if suffix.startswith(","):
        envelope = _read_suffix(suffix.split(",")[1:], envelope)
    if len(texts) > 1 and _is_whole(line[starts[0] :]):
        return envelope, [line[starts[0] :]]
    return envelope, texts


def parse_sentence(text: str) -> Sentence:
    body, star, _ = text[1:].partition("*")
    if not (body.isascii() and body.isprintable()):
        raise UnreadableError("the sentence contains characters that NMEA does not allow")
    if star and not _is_whole(text):
        raise UnreadableError("its checksum is wrong or cut off")
    address, *fields = body.split(",")
    return Sentence(address, fields, checked=bool(star))


def _is_whole(text: str) -> bool:
    """Whether the checksum after the first `*` fits all between the first character and it."""
    star = text.find("*")
    given = _CHECKSUM.match(text, max(star, 0))
    return bool(given and int(given[1], 16) == reduce(xor, text[1:star].encode(errors="replace"), 0))


def _read_prefix(prefix: str) -> Envelope:
    """A logger's time and label, in either order, then any tag blocks; the tag blocks count for more."""
    lead, *blocks = prefix.split("\\")
    stamp, label = read_lead(lead) if lead else (None, "")
    tags = {name: value for block in blocks if block for name, value in _read_tags(block).items()}
    return Envelope(
        time_s=timestamps.from_epoch(tags["c"]) if "c" in tags else None,
        station=tags.get("s", label)[:64],
        group=tags.get("g", "").rpartition("-")[2],
        stamp=None if "c" in tags else stamp,
    )


def _read_tags(block: str) -> dict[str, str]:
    if not _is_whole("\\" + block):
        raise UnreadableError("the checksum of its tag block is wrong or cut off")
    return {name: value for name, _, value in (tag.partition(":") for tag in block.partition("*")[0].split(","))}


def _read_suffix(fields: list[str], envelope: Envelope) -> Envelope:
    """The US Coast Guard's form: a station that starts with r or b, and last the time."""
    station = next((field[:64] for field in fields if field[:1] in ("r", "b")), envelope.station)
    last = fields[-1].strip()
    is_timed = envelope.time_s or (envelope.stamp and "" in envelope.stamp.days_s)
    if not is_timed and EPOCH.fullmatch(last):
        return envelope._replace(time_s=timestamps.from_epoch(last), station=station, stamp=None)
    return envelope._replace(station=station)
