"""Made-up sentences and fleets for the tests of AIS, instruments and live sources."""

import tomllib
from datetime import UTC, datetime

from hypothesis import strategies as st
from pyais import encode_dict
from pynmea2 import NMEASentence

from fairhull.batch import Batch
from fairhull.feeds.columns import Columns
from fairhull.feeds.files import read_file
from fairhull.feeds.marine.formats import read_lines
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet, Ship, load_fleet
from tests.support.paths import ROOT

CASES = ROOT / "tests/data/cases"
MMSI = 257000001
T0 = 1_700_000_000  # 2023-11-14 22:13:20 UTC
NOON = 1_712_145_600  # 2024-04-03 12:00:00 UTC
KNOT_MS = 1852 / 3600
AURORA = Ship(
    id="aurora",
    type="tanker",
    lpp_m=174,
    beam_m=32,
    design_draught_m=11,
    service_speed_kn=14.5,
    block_coefficient=0.8,
    mmsi=MMSI,
    imo=1234567,
)


def utc(*parts):
    return datetime(*parts, tzinfo=UTC)


def fleet_of_mmsis(*mmsis, draught_m=11.0):
    """Ships whose ids are their MMSIs."""
    return Fleet.of(AURORA.model_copy(update={"id": str(n), "mmsi": n, "design_draught_m": draught_m}) for n in mmsis)


def options(fleet=None, ship=None, toml="", **more):
    return ReadOptions(fleet or Fleet.of([AURORA]), ship, Columns.model_validate(tomllib.loads(toml)), **more)


def read(lines, **settings):
    return Batch.merge(read_lines(enumerate(lines, 1), "test", options(**settings)))


def read_paths(*paths, **settings):
    shared = options(**settings)
    return Batch.merge(batch for path in paths for batch in read_file(path, shared))


def values(batch):
    """Each reading's fields that are not missing."""
    rows = batch.readings.drop("ship", "time", "stream").iter_rows(named=True)
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def checked(text):
    """The sentence with a checksum by pynmea2."""
    return f"{text}*{NMEASentence.checksum(text[1:]):02X}"


def tagged(sentence, **tags):
    return checked("\\" + ",".join(f"{name}:{value}" for name, value in tags.items())) + "\\" + sentence


def at(time_s, text):
    """A logger's line."""
    return f"{datetime.fromtimestamp(time_s, UTC).isoformat()} {text if '*' in text else checked(text)}"


def position(mmsi=MMSI, **fields):
    message = {"type": 1, "mmsi": mmsi, "lat": 54, "lon": 4, "speed": 12, "course": 90, "heading": 91} | fields
    return encode_dict(message, talker_id="AI", sentence_type="VDM")[0]


def voyage(draught, mmsi=MMSI, sequence=3, channel="A"):
    """The two parts of a type 5 message, with free text in them."""
    message = {"type": 5, "mmsi": mmsi, "draught": draught, "shipname": "AURORA", "destination": "CALL 555 0100"}
    parts = [part.partition("*")[0].split(",") for part in encode_dict(message)]
    return [checked(f"!AIVDM,2,{part[2]},{sequence},{channel},{part[5]},{part[6]}") for part in parts]


@st.composite
def damaged(draw, lines):
    """One of the lines, cut, spliced or overwritten; some with a checksum that fits the damage."""
    line = draw(st.sampled_from(lines))
    start = draw(st.integers(0, len(line)))
    end = draw(st.integers(start, start + 3) | st.integers(start, len(line)))
    pieces = [",", "*", "$", "!", "\\", "-", ".", '"', "{", "[", "}", "9" * 400, "1e999", "nan", "\0", "²", "null"]
    line = line[:start] + draw(st.sampled_from(["", *pieces, *lines]) | st.text(max_size=4)) + line[end:]
    begins = max(line.rfind("$"), line.rfind("!"))
    if begins >= 0 and draw(st.booleans()):
        return line[:begins] + checked(line[begins:].partition("*")[0])
    return line


_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.just(10**400) | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)


@st.composite
def misshapen(draw, document):
    """The JSON document with one of its parts gone, or replaced by anything."""
    if not isinstance(document, dict | list) or not document or draw(st.integers(0, 7)) == 7:
        return draw(_JSON)
    copy = document.copy()
    place = draw(st.sampled_from(list(copy) if isinstance(copy, dict) else range(len(copy))))
    if draw(st.integers(0, 7)) == 7:
        del copy[place]
    else:
        copy[place] = draw(misshapen(copy[place]))
    return copy


def case_options(case, toml=None, **more):
    """The fleet file of a folder of tests/data/cases, and its columns file unless one is given."""
    columns = CASES / case / "columns.toml"
    text = columns.read_text() if toml is None and columns.exists() else toml
    mapping = Columns.model_validate(tomllib.loads(text)) if text else None
    return ReadOptions(load_fleet(CASES / case / "fleet.toml"), None, mapping, **more)


def read_case(case, file, toml=None, **more):
    return Batch.merge(read_file(CASES / case / file, case_options(case, toml, **more)))
