"""Recorded AIS and instrument data: how each format is known, and how a file of it is read."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.marine import ais_tables, nmea2000
from fairhull.feeds.marine.ais import DIGITRAFFIC_TOPIC, OTHER_SHIPS
from fairhull.feeds.marine.iso19848 import OTHER_PACKAGES
from fairhull.feeds.marine.reader import LOGGED, START, MarineReader
from fairhull.feeds.marine.signalk import OTHER_VESSELS
from fairhull.feeds.options import Format, ReadOptions, no_ship_named
from fairhull.intake.ais import without_free_text
from fairhull.intake.spelling import Item, field_named, open_envelopes
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.source import LINES_PER_CHUNK, Source
from fairhull.tabular.tag_lists import SPARKPLUG_TOPIC, TagLists

_SENTENCE_LINE = re.compile(r'"?[^{]{0,200}?(?:[$!][A-Z-]{2}[A-Z0-9]{3}|\$P[A-Z0-9]{3,8}),')
_JSON_FORMATS = {
    "ISO 19848": re.compile(r'\A\s*\[?\s*\{.{0,500}?"Package"\s*:\s*\{', re.DOTALL),
    "Signal K": re.compile(r'"updates"\s*:\s*\['),
    "NMEA 2000 from canboat": re.compile(r'\A(?=.*"pgn"\s*:)(?=.*"src"\s*:).*"fields"\s*:\s*\{', re.DOTALL),
    "Sparkplug with its topics": SPARKPLUG_TOPIC,
    "AIS from aisstream": re.compile(r'"MetaData"\s*:\s*\{[^}]*"MMSI"'),
    "AIS from BarentsWatch": re.compile(r'"msgtime"\s*:'),
    "AIS from AIS-catcher or gpsd": re.compile(r'"class"\s*:\s*"AIS"'),
    "AIS from Digitraffic": re.compile(rf'"(?:timestampExternal|referencePointA)"\s*:|{DIGITRAFFIC_TOPIC.pattern}'),
}


def read_lines(lines: Iterable[tuple[int, str]], name: str, options: ReadOptions) -> Iterator[Batch]:
    reader = MarineReader(name, options)
    for count, (number, text) in enumerate(lines, 1):
        reader.take(number, text)
        if count % LINES_PER_CHUNK == 0:
            yield reader.flush()
            _check_ship(reader, name)
    yield reader.finish()
    _check_ship(reader, name)


def _check_ship(reader: MarineReader, name: str) -> None:
    if reader.lacks_ship:
        raise no_ship_named(name)


def _read_text(source: Source, options: ReadOptions) -> Iterator[Batch]:
    is_one_line = len(source.head_lines) == 1  # a whole document may be longer than a line is allowed to be
    lines = enumerate(source.text().split("\n"), 1) if is_one_line else source.lines()
    return _report(source, read_lines(lines, source.name, options))


def _read_export(source: Source, options: ReadOptions) -> Iterator[Batch]:
    return _report(source, ais_tables.read_export(source, options))


def _report(source: Source, batches: Iterable[Batch]) -> Iterator[Batch]:
    used = of_others = 0
    for batch in batches:
        batch.rejects += without_free_text(source.take_rejects())
        used += batch.used
        of_others += batch.skipped[OTHER_SHIPS] + batch.skipped[OTHER_VESSELS] + batch.skipped[OTHER_PACKAGES]
        yield batch
    if of_others and not used:
        yield Batch(
            warnings=[f"{source.name}: nothing in it was used. Ships are matched by mmsi or imo in the fleet file"]
        )


def _is_json_with(pattern: re.Pattern[str], source: Source) -> bool:
    has_json = any(START.match(line.strip()) for line in source.head_lines[:20])
    return (has_json or any(map(LOGGED.match, source.head_lines))) and bool(pattern.search(source.head))


def _is_in_envelopes(source: Source) -> bool:
    """As a table, they would need a columns file that says only what their names say; or could not be read at all."""
    try:
        items = open_envelopes(parse_json(source.head_lines[0])) if source.head_lines else []
    except ValueError:
        return False
    if not items or not items[0].envelopes or _has_tags(items):
        return False
    return "metrics" in items[0].envelopes[0] or all(map(field_named, items[0].fields))


def _has_tags(items: list[Item]) -> bool:
    try:
        return any(TagLists().rows(item.fields, item.envelopes) for item in items[:20] if isinstance(item.fields, dict))
    except ValueError:
        return True


def _lines_with_data(source: Source) -> list[str]:
    return [line for line in source.head_lines if not line.startswith("#")]


def _is_nmea(source: Source) -> bool:
    lines = [line for line in _lines_with_data(source) if not nmea2000.is_frame(line)]
    return sum(bool(_SENTENCE_LINE.match(line)) for line in lines) >= max(len(lines) / 4, 1)


def _is_raw_nmea_2000(source: Source) -> bool:
    lines = _lines_with_data(source)
    return sum(map(nmea2000.is_frame, lines)) >= max(len(lines) / 2, 1)


def _refuse_nmea_2000(source: Source, _: ReadOptions) -> Iterator[Batch]:
    raise FairhullError(f"{source.name} is {nmea2000.ADVICE}")


FORMATS = (
    *(Format(name, partial(_is_json_with, pattern), _read_text) for name, pattern in _JSON_FORMATS.items()),
    Format("NMEA 0183 (AIS or instruments)", _is_nmea, _read_text),
    Format("raw NMEA 2000", _is_raw_nmea_2000, _refuse_nmea_2000),
    Format("messages in envelopes", _is_in_envelopes, _read_text),
    Format("AIS export", ais_tables.is_export, _read_export),
)
