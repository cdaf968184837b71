"""What is fuzzed. Each target takes any bytes, and raises only if a reader has broken one of its promises."""

import io
import json
import re
import tempfile
import tomllib
import zipfile
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import polars as pl

from fairhull.batch import READING_SCHEMA, Batch
from fairhull.errors import FairhullError
from fairhull.feeds.columns import load_columns, parse_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.inspection import inspect_file
from fairhull.feeds.marine.reader import MarineReader
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.streamed import MessageReader
from fairhull.fleet import Fleet, load_fleet
from fairhull.fleet.side_files import READERS
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import encode
from fairhull.messages import Stream
from tests.support.marine import AURORA, CASES, NOON, checked, options, position, tagged, utc, voyage
from tests.support.paths import ROOT
from tests.support.tables import saved_ods, saved_workbook

EXAMPLES = ROOT / "examples"
FLEET = Fleet.of([AURORA.model_copy(update={"former_names": ("tern", "alder", "Nord Alder", "219999001")})])
RATED_FLEET = Fleet.of([FLEET.ships["aurora"].model_copy(update={"imo": 9999991, "mcr_kw": 9000})])
_ANSWERS = {"auxiliary_t_per_day": 2, "density": 0.9, "laden": 11, "ballast": 7}
PART = b"\n#####\n"  # between a columns file and its table
_MOST_SEED_BYTES = 1500
_COLUMNS = """ship_column = "tags.ship"
fields.stw_kn = { column = "speed", unit = "m/s" }
[instruments.channels]
shaft_power_kw = { from = ["XDR:SHAFTPWR", "0001"], unit = "kW" }
shaft_rpm = { from = ["127488:Speed", "PTRQ,1:2"], unit = "rpm" }
"""
_METRIC = {"name": "speed", "alias": 1, "datatype": 2, "intValue": 6, "timestamp": 1000 * NOON}
_PROPERTIES = {"keys": ["Quality", "engUnit"], "values": [{"intValue": 192}, {"stringValue": "m/s"}]}
_TAG_LISTS = [
    {"topic": "spBv1.0/fleet/NBIRTH/aurora", "payload": {"metrics": [_METRIC | {"properties": _PROPERTIES}]}},
    {
        "timestamp": NOON,
        "metrics": [_METRIC, {"alias": 1, "value": 7, "isNull": False}, {"name": "IMO", "value": 1234567}],
    },
    {"tags": {"ship": "aurora"}, "values": [{"id": "speed", "v": 6, "q": True, "t": NOON}] * 2},
    {"time": NOON, "items": [{"tag": "stw_kn", "value": "12", "unit": "kn", "statusCode": {"code": 0}}]},
]
_OF_REPORTS = b"""[fields]
period_h = "H"
off_passage_h = { sum = ["A"] }
wind_from_deg = { east = "A", north = "H", quality = "Q" }
[fuel]
unit = "t"
main = { ME = { grade = "own", grade_column = "Type" }, A = { grade = "B30", instead_of = "ME" } }
cargo.H = { grade = "mgo", sfoc = "ROB" }
remaining.ROB = { grade = "hfo", bunkered = "A" }
grades = { X = "lfo", B30 = { blend = { fame = 0.3, lfo = 0.7 } }, fame = { lcv_mj_kg = 37, wtt_g_mj = 15 } }
[reports]
type_column = "Work"
to_port = "Type"
[events]
kind_column = "Work"
kinds = { "Arr*" = [], Dock = ["dry_dock", "retrofit"] }
details.cost = "ROB"
"""
_REPORTS = (
    b"time,H,A,Q,ME,Type,ROB,Work\n2024-03-01T12:00Z,24,0,192,20,X,500,Dock\n2024-03-02T12:00Z,24,5,0,9,B30,470,Arr\n"
)


class Target(NamedTuple):
    run: Callable[[bytes], None]
    seeds: Callable[[], list[bytes]]


def check(batch):
    """What a reader gives must be fit to send, and must pass the gate again unchanged."""
    assert batch.readings.schema == READING_SCHEMA
    if batch.used or batch.rejects:
        again = decode((RawMessage(stream, "", 0, value) for stream, _, value in encode(batch)), FLEET.ships)
        assert (again.used, len(again.rejects)) == (batch.used, len(batch.rejects))


def tables(data):
    """A table, with a columns file before it or not."""
    columns, _, table = data.rpartition(PART)
    with suppress(FairhullError):
        settings = ReadOptions(FLEET, None, _columns(columns) if columns else None, time_zone="UTC")
        path = _saved("table", table)
        if not columns and len(data) % 4 == 0:  # slow
            list(inspect_file(path, settings))  # which drafts a columns file
        check(Batch.merge(read_file(path, settings)))


def forms(data):
    """An office's or a gateway's table, read as it is and by its draft, with each question's first answer."""
    path, settings = _saved("table", data), ReadOptions(RATED_FLEET, None, time_zone="UTC")
    with suppress(FairhullError):
        check(Batch.merge(read_file(path, settings)))
    with suppress(FairhullError):
        for draft in (
            inspection.draft for inspection in inspect_file(path, ReadOptions(Fleet({}))) if inspection.draft
        ):
            tomllib.loads(draft.toml())
            while draft.questions:
                first = draft.questions[0]
                draft = draft.answered(first.key, first.choices[0] if first.choices else _ANSWERS.get(first.key[-1]))
            check(Batch.merge(read_file(path, replace(settings, columns=parse_columns(draft.toml(), "draft")))))


def cells(data):
    """Times, numbers and positions: each line is a row, with | between its cells."""
    rows = [[*line.split("|"), "", "", ""][:4] for line in data.decode(errors="replace").split("\n")]
    table = pl.DataFrame(rows, ["time", "lat", "stw_kn", "shaft_power_kw"], orient="row").write_csv()
    with suppress(FairhullError):
        check(Batch.merge(read_file(_saved("table", table.encode()), _options("", time_zone="Europe/Oslo"))))


def spaced(data):
    """Columns between spaces."""
    with suppress(FairhullError):
        check(Batch.merge(read_file(_saved("table", data), _options("", time_zone="UTC"))))


def containers(data):
    """An xls workbook or Parquet as it is. Anything else is the sheet of an ods or xlsx workbook, or a zip file."""
    if data.startswith((b"<office", b"<?xml")):
        book, sheet = (saved_ods([]), "content.xml") if data[1:2] == b"o" else (_xlsx(), "xl/worksheets/sheet1.xml")
        with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(saved := io.BytesIO(), "w") as new:
            for name in old.namelist():
                new.writestr(name, data if name == sheet else old.read(name))
        data = saved.getvalue()
    spaced(data)


@cache
def _xlsx(rows=1):
    return saved_workbook({"log": [["time", "ship", "stw_kn"], *[[utc(2024, 4, 3), "aurora", 12]] * rows]}, ("B2:B3",))


def settings_files(data):
    """As a columns file and as a fleet file."""
    with suppress(FairhullError):
        _columns(data)
    if not re.search("|".join(READERS).encode(), data):  # these keys name other files, which could be anywhere
        with suppress(FairhullError):
            load_fleet(_saved("fleet.toml", data))


def sentences(data):
    """NMEA and AIS lines. Most get a checksum that fits, or nothing behind that check would be reached."""
    lines = data.decode(errors="replace").split("\n")
    _read_lines([re.sub(r"[$!][^*$!]*\*\?\?", lambda found: checked(found[0][:-3]), line) for line in lines], data)


def messages(data):
    """JSON, as the lines of a file or a live source, and as Kafka's messages."""
    _read_lines(data.decode(errors="replace").split("\n"), data)
    stream = list(Stream)[len(data) % 6 if len(data) % 5 == 0 else len(data) % 2]
    raw = [RawMessage(stream, "topic/0", offset, value) for offset, value in enumerate(data.split(b"\n"))]
    batch = MessageReader(_options(_COLUMNS)).read(raw)
    if stream is not Stream.REJECTS:
        check(batch)


def tag_lists(data):
    """As a table, and as messages."""
    spaced(data)
    messages(data)


def _read_lines(lines, data):
    is_live = len(data) % 3 == 0
    settings = _options(_COLUMNS, **([{}, {"start": utc(2024, 4, 3), "time_zone": "Europe/Oslo"}][len(data) % 2]))
    reader = MarineReader("fuzz", settings, live=is_live)
    for number, line in enumerate(lines, 1):
        reader.take(number, line, NOON if is_live else None)
        check(reader.flush(NOON) if is_live else Batch())
    check(reader.finish())


def _options(toml, **more):
    return options(FLEET, "aurora", toml, **more)


def _columns(data):
    return load_columns(_saved("columns.toml", data.replace(b"channel_list", b"")))  # it names a file too


@cache
def _scratch():
    return tempfile.TemporaryDirectory(prefix="fairhull-fuzz-")


def _saved(name, data):
    path = Path(_scratch().name, name)
    path.write_bytes(data)
    return path


def _start_of(path):
    data = path.read_bytes()
    return data if len(data) <= _MOST_SEED_BYTES else data[:_MOST_SEED_BYTES].rpartition(b"\n")[0]


def _files(*patterns):
    return [path for folder in (EXAMPLES, CASES) for pattern in patterns for path in sorted(folder.rglob(pattern))]


def _table_seeds():
    paths = [*_files("*.csv", "*.dat", "*.jsonl"), ROOT / "tests/data/ovd-sample.csv"]
    described = [
        (columns, path) for path in paths for columns in (path.with_name("columns.toml"), path.with_suffix(".toml"))
    ]
    pairs = [one.read_bytes() + PART + _start_of(path) for one, path in described if one.exists()]
    return [*map(_start_of, paths), *(pair for pair in pairs if b"[[ship]]" not in pair), _OF_REPORTS + PART + _REPORTS]


def _form_seeds():
    names = ("ovd-*", "*-header", "days-*", "fuel-rem*", "east-*", "opc-*", "tags-*", "other-ships-*")
    noon, days = "time,Hours,Distance (nm),{}\n", "2024-03-0{}T12:00Z,24,300,{}\n"
    reports = {
        "ME cons (t),Fuel type,AE MGO (t),ROB (t),Bunkered (t)": (
            "20,B30LFO,2,500,",
            "21,VLSFO,2,777,300",
            "9,X,,768,",
        ),
        "Event,Port,From,To,ME load (%),Anchor hours": (
            "Arrival,Dover,A,B,70,5",
            "Hull cleaning,,B,C,0,",
            "Dep,,B,C,9,1",
        ),
        "Shaft power,Quality,MMSI,fuels": (
            "5600,192,0,[]",
            '1,0x80000000,,"[{""consumer"":""main"",""grade"":""lng"",""t_per_day"":9}]"',
        ),
    }
    seeds = [
        noon.format(head) + "".join(days.format(*row) for row in enumerate(rows, 1)) for head, rows in reports.items()
    ]
    seeds += [
        "Vessel;Done;Work;Cost;Paint\ntern;14.03.2022;Docking;8.000,5;SPC\ntern;20.05.2023;UW clean;;\n",
        "Vessel,Dock in,Dock out,Last hull cleaning\ntern,2022-03-01,2022-03-14,2023-08-02\n",
        "time,kind,until,port,cargo,fouling_rating,cover_pct,zone\n2024-01-01,excluded_period,2024-01-09,,,,,\n"
        "2024-02-01,port_call,,NLRTM,no,,,\n2024-03-01,hull_inspection,,,,FR 30,25 %,bow\n",
        "BDN_Number,Used_By_BDN,Fuel_Type,Mass,Lower_Heating_Value\nN2,,Blend,9,\nN3,N2,FAME,9,37\n",
        "Date_UTC,Time_UTC,Event,Voyage_To,Time_Since_Previous_Report,Distance,AE_Consumption_O,AE_Consumption_O_type,"
        "HFO_ROB\n2024-01-01,12:00,Departure,ZADUR,24,0,2,NH3,900\n2024-02-03,12:00,Arrival,ZADUR,792,9500,700,HFO,200\n",
    ]
    paths = [path for name in names for path in sorted(CASES.glob(f"{name}/*.csv"))]
    return [
        *(seed.encode() for seed in seeds),
        *map(_start_of, paths),
        (ROOT / "tests/data/ovd-sample.csv").read_bytes(),
    ]


def _cell_seeds():
    times = [
        *("2024-03-14T16:30:00Z", "2024-03-14 16:30:00.5+05:30", "14.03.2024 16.30", "3/14/24 4:30 PM"),
        *("Thu, 14-Mar-24 1630 LT", "20240314163000", "45365.6875", "1710433800000", "638505936000000000"),
    ]
    others = ["33°54.0' S|13,5|5.655,5", "S 33 54 00|13.5 kn|5,655.5", "33-54.0S|N/A|5 655", "-33.9|1e1|−999"]
    return [f"{time}|{one}\n{time}|{other}".encode() for time in times for one, other in pairwise(others)]


def _spaced_seeds():
    header, times = ["time", "ship", "stw_kn", "shaft_power_kw"], ["2024-04-03T12:00Z", "3.4.2024 12:00", "1712145600"]
    tables = [
        [header, ["", "", "kn", "kW"], [time, "Nord Alder", "13,1", ""], [time, "", "9", "5 600"]] for time in times
    ]
    forms = ["{:18} {:10} {:6} {}", "{:>18}  {:>10}  {:>6}  {:>14}", "{} {} {} {}", "# {} {} {} {}\n-----"]
    return ["\n".join(form.format(*row) for row in table).encode() for table in tables for form in forms]


def _container_seeds():
    def member(book, name):
        return zipfile.ZipFile(io.BytesIO(book)).read(name)

    def zipped(method):
        with zipfile.ZipFile(saved := io.BytesIO(), "w", method) as archive:
            archive.writestr("log.csv", frame.write_csv())
        return saved.getvalue()

    def parquet(compression):
        frame.with_columns(more=pl.struct(pl.all())).write_parquet(saved := io.BytesIO(), compression=compression)
        return saved.getvalue()

    frame = pl.DataFrame({"time": [utc(2024, 4, 3)] * 3, "ship": "aurora", "stw_kn": [12.0, 13.5, None]})
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'.format
    values = (
        '<table:table-cell office:value-type="date" office:date-value="2024-04-03T12:00:00" '
        'table:number-rows-spanned="2"/><table:table-cell office:value-type="float" office:value="12" '
        'table:number-columns-repeated="2"/>'
    )
    rows = [text("time") + text("stw_kn") + text("sog_kn"), ('table:number-rows-repeated="2"', values)]
    return [
        *(member(saved_ods(rows[:count]), "content.xml") for count in (1, 2)),
        *(member(_xlsx(count), "xl/worksheets/sheet1.xml") for count in (1, 3)),
        *map(zipped, (zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)),
        *map(parquet, ("uncompressed", "snappy", "zstd")),
        *(path.read_bytes() for path in _files("*.xls")),
    ]


def _sentence_seeds():
    prefixes = ["", "04/03/2024,12:00:10.1,", "gps 2024:094:12:00:10 ", "3 Apr 24 2:00:10 PM UTC+2 ", "12:00:10 "]
    lines = [
        *("$GPZDA,120000,,,,00,", "$GPGGA,120001,5400.0,N,00400.0,E,1,08,0.9,10,M,46,M,,", "$PGHP,1,2024,4,3,12,0,0,0"),
        *(position(), *voyage(10.5), "$IIMWV,32,T,3.9,N,A", "$HCHDG,97,1,E,2,W", "$SDDPT,20,-1", "$PTRQ,1,80"),
    ]
    seeds = ["\n".join(prefix + line.partition("*")[0] + "*??" for line in lines) for prefix in prefixes]
    seeds += [re.sub(r"\*\w\w$", "*??", path.read_text(), flags=re.M) for path in _files("*.nmea", "*.raw", "*.log")]
    return [
        seed.encode() for seed in (*seeds, tagged(position(), c=NOON, s="r1", g="1-1-7"), f"{position()},r1,{NOON}")
    ]


def _message_seeds():
    head = {"time": "2024-04-03T12:00:00Z", "ship": "aurora"}
    pgn = {"timestamp": "2024-04-03-12:00:00.1", "src": 35}
    fix = {"Date": "2024.04.03", "Time": "12:00:00", "Latitude": 54.0, "Longitude": 4.0, "Method": "GNSS fix"}
    seeds = [
        [head | {"lat": 54, "lon": 4, "sog_kn": "12", "draught_m": 10, "revised_at": NOON}] * 2,
        head | {"kind": "dry_dock", "cost": "100", "note": "yard", "entered_at": "/Date(1712145600000)/"},
        head | {"interval_s": 0.5, "roll_deg": [1.0, None, -1.0]},
        {
            "source": "a",
            "position": 1,
            "cause": "unknown_ship",
            "reason": "",
            "raw": "{}",
            "stream": "ais",
            "ship": "a",
        },
        {"schema": {}, "payload": {"op": "u", "ts_ms": NOON, "after": head | {"stw_kn": 12}}},
        {"metrics": [{"fields": {"speed": 6.5}, "tags": {"ship": "MV Aurora"}, "timestamp": NOON}]},
        *_TAG_LISTS,
        pgn | {"pgn": 129029, "fields": fix},
        pgn | {"pgn": 130306, "fields": {"Wind Speed": 8, "Wind Angle": 1.5708, "Reference": {"value": 2}}},
        pgn | {"pgn": 129038, "fields": fix | {"User ID": AURORA.mmsi, "SOG": 6, "COG": 90}},
        {"class": "AIS", "type": 1, "mmsi": AURORA.mmsi, "rxtime": "20240403120000", "lat": 54, "lon": 4, "speed": 12},
    ]
    files = [re.sub(rb"\n +", b" ", path.read_bytes()) for path in _files("*.json", "*.jsonl", "server-raw.log")]
    return [*(json.dumps(seed).encode() for seed in seeds), *(data[: 2 * _MOST_SEED_BYTES] for data in files)]


TARGETS = {
    "tables": Target(tables, _table_seeds),
    "forms": Target(forms, _form_seeds),
    "cells": Target(cells, _cell_seeds),
    "spaced": Target(spaced, _spaced_seeds),
    "containers": Target(containers, _container_seeds),
    "settings": Target(
        settings_files, lambda: sorted({_OF_REPORTS, *(path.read_bytes() for path in _files("*.toml"))})
    ),
    "sentences": Target(sentences, _sentence_seeds),
    "tags": Target(
        tag_lists, lambda: [f"{json.dumps(a)}\n{json.dumps(b)}".encode() for a, b in product(_TAG_LISTS, repeat=2)]
    ),
    "messages": Target(messages, _message_seeds),
}
