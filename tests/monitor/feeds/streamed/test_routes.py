"""The same messages give the same readings from a file, on a live source and from Kafka."""

import json

import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.files import read_file
from fairhull.feeds.marine.reader import MarineReader
from fairhull.feeds.streamed import MessageReader, check_for_kafka
from fairhull.fleet import Fleet
from fairhull.intake.decode import RawMessage
from fairhull.messages import Stream
from tests.support.marine import AURORA, CASES, MMSI, NOON, case_options, options, utc, values

TIME = "2024-04-03T12:00:00Z"
OWN = {"time": TIME, "ship": "aurora", "stw_kn": 13.1}
TELEGRAF = {"fields": {"stw_kn": 13.1}, "name": "bridge", "tags": {"host": "pc", "ship": "aurora"}, "timestamp": NOON}
SCHEMA = {"type": "struct", "fields": [{"type": "double", "field": "stw_kn"}], "name": "reading"}
FLEET = Fleet.of([AURORA.model_copy(update={"name": "Aurora Bay", "former_names": ("Dawn",)})])
LOGGER = """ship_column = "vessel"
time = { columns = "at", zone = "+02:00" }
fields.stw_kn = { column = "log.speed", unit = "km/h" }
fields.shaft_power_kw = { sum = ["port", "starboard"], unit = "MW" }
"""
LOGGED = {"vessel": "Aurora Bay", "at": "2024-04-03 14:00:00", "log": {"speed": "18.52"}, "port": 2, "starboard": 3.5}


def from_kafka(lines, settings, stream="onboard"):
    raw = [line if isinstance(line, bytes) else line.encode() for line in lines]
    return MessageReader(settings).read(RawMessage(Stream(stream), "topic/0", *each) for each in enumerate(raw, 1))


def from_live(lines, settings, stream="onboard"):
    reader = MarineReader("topic/0", settings, live=True)
    for number, line in enumerate(lines, 1):
        reader.take_message(number, line, f"ships/{stream}", NOON)
    return reader.finish()


@pytest.fixture(params=[from_kafka, from_live])
def streamed(request):
    return lambda *messages, toml="", **more: request.param(
        map(json.dumps, messages), options(FLEET, toml=toml), **more
    )


@pytest.mark.parametrize("route", [from_kafka, from_live])
@pytest.mark.parametrize(
    ("case", "file", "expected"),
    [("live-json-envelope", "telegraf.jsonl", (13, 5500)), ("live-json-stricter", "flow.jsonl", (13.1, 5600))],
)
def test_messages_read_as_their_file_does(route, case, file, expected):
    path, settings = CASES / case / file, case_options(case)
    batch = route(path.read_text().splitlines(), settings)
    assert (batch.readings.select("stw_kn", "shaft_power_kw").rows(), batch.rejects) == ([expected] * 2, [])
    assert batch.readings.equals(Batch.merge(read_file(path, settings)).readings)


ENVELOPES = [
    TELEGRAF,
    {"metrics": [TELEGRAF]},
    {"schema": SCHEMA, "payload": OWN},
    {"schema": {"type": "string"}, "payload": json.dumps(OWN)},
    {"schema": SCHEMA, "payload": {"before": None, "after": OWN, "op": "c", "ts_ms": 1000 * NOON + 9000}},
    {"specversion": "1.0", "time": "2024-04-04T00:00:00Z", "data": OWN},
    {"ship": "aurora", "data": [{"ts": 1000 * NOON, "values": {"stw_kn": 13.1}}]},
]
COUNTS = [NOON, float(NOON), NOON * 10**3, NOON * 10**6, NOON * 10**9, 638477424000000000, 133566192000000000]


@pytest.mark.parametrize(
    "message",
    [
        *ENVELOPES,
        *(OWN | {"time": time} for count in COUNTS for time in (count, str(count))),
        OWN | {"time": f"/Date({NOON}000+0200)/"},
        *(OWN | {"stw_kn": text, "sog_kn": "N/A", "lat": ""} for text in ("13.1", " 13,1", "1.31E1")),
        *(OWN | {"ship": name} for name in ("MT Aurora\xa0Bay", "dawn", "IMO 1234567", MMSI)),
        {"Timestamp": TIME, "Ship": "aurora", "STW (kn)": 13.1},
    ],
    ids=json.dumps,
)
def test_forms_that_need_no_columns_file(streamed, message):
    batch = streamed(message)
    assert batch.readings.select("ship", "time").rows() == [("aurora", utc(2024, 4, 3, 12))]
    assert (values(batch), batch.rejects) == ([{"stw_kn": 13.1}], [])


@pytest.mark.parametrize("message", ENVELOPES, ids=json.dumps)
def test_envelopes_in_a_file(tmp_path, message):
    (tmp_path / "saved").write_text(json.dumps(message) + "\n")
    assert values(Batch.merge(read_file(tmp_path / "saved", options()))) == [{"stw_kn": 13.1}]


@pytest.mark.parametrize("text", ["5,600", "5600 W", "1_000", "inf", "٥٦"])
def test_a_quoted_number_is_never_guessed(streamed, text):
    batch = streamed(OWN | {"shaft_power_kw": text})
    assert (values(batch), [(reject.cause, reject.partial) for reject in batch.rejects]) == (
        [{"stw_kn": 13.1}],
        [("bad_value", True)],
    )


def test_an_updated_row_is_a_revision(streamed):
    batch = streamed({"before": OWN, "after": OWN | {"stw_kn": 12}, "op": "u", "ts_ms": 1000 * (NOON + 3600)})
    assert batch.readings.select("stw_kn", "revised_at").rows() == [(12, utc(2024, 4, 3, 13))]


def test_a_schema_registrys_framing():
    batch = from_kafka([b"\0\0\0\0\7" + json.dumps(OWN).encode(), b"\0\0\0\0\7\x0caurora"], options())
    assert (batch.used, "Avro" in batch.rejects[0].reason) == (1, True)


@pytest.mark.parametrize("message", [LOGGED, [LOGGED], {"schema": SCHEMA, "payload": LOGGED}], ids=range(3))
def test_a_columns_file_applies_to_the_messages_that_it_describes(streamed, message):
    batch = streamed(message, OWN, TELEGRAF, toml=LOGGER)
    assert sorted(batch.readings.select("ship", "time", "stw_kn", "shaft_power_kw").rows()) == [
        ("aurora", utc(2024, 4, 3, 12), pytest.approx(speed), power)
        for speed, power in ((10, 5500), (13.1, None), (13.1, None))
    ]
    assert (batch.rejects, batch.warnings) == ([], [])


def test_a_faulty_message_spoils_no_other_that_the_columns_file_describes(streamed):
    faulty = [{"at": "03/04/2024 14:00"}, {"at": "soon"}, {"vessel": "Stranger"}, {"port": "fault"}]
    sparse = {name: LOGGED[name] for name in ("vessel", "log")} | {"at": NOON}
    batch = streamed(*(LOGGED | fault for fault in faulty), LOGGED | {"log": {"speed": 37}}, sparse, toml=LOGGER)
    rejects = sorted((reject.position, reject.source, reject.partial) for reject in batch.rejects)
    assert rejects == [(1, "topic/0", False), (2, "topic/0", False), (3, "topic/0", False), (4, "topic/0", True)]
    assert batch.readings["time"].to_list() == [utc(2024, 4, 3, 12)] * 3
    assert json.loads(next(reject.raw for reject in batch.rejects if reject.position == 1)) == LOGGED | faulty[0]


def test_messages_with_one_tag_each(streamed):
    toml = (
        'tags = { tag = "id", value = "v" }\nfields.stw_kn = { column = "Log.Speed", unit = "km/h" }\nfields.lat = "y"'
    )
    speed = {"timestamp": NOON * 1000, "id": "Log.Speed", "v": 18.52, "quality": "Good"}
    batch = streamed({"values": [speed, speed | {"id": "Boiler"}, speed | {"v": 0, "quality": "Bad"}]}, toml=toml)
    assert (values(batch), batch.rejects) == ([{"stw_kn": pytest.approx(10)}], [])
    only_others = streamed(speed | {"id": "Boiler"}, toml=toml)
    assert (only_others.used, only_others.rejects, only_others.skipped.total()) == (0, [], 1)


def test_messages_may_mix_a_column_and_its_alias(streamed):
    head = {"time": TIME, "ship": "aurora"}
    batch = streamed(head | {"log": 11}, head | {"speed": 12}, toml='fields.stw_kn = "log"\naliases.log = "speed"')
    assert sorted(batch.readings["stw_kn"]) == [11, 12]


def test_a_report_with_totals_and_its_hours(streamed):
    toml = 'fields = { period_h = "hours", sog_kn = { column = "run", unit = "nm" } }'
    batch = streamed({"time": TIME, "ship": "aurora", "hours": 25, "run": 300}, toml=toml)
    assert values(batch) == [{"sog_kn": 12, "period_h": 25}]


def test_what_needs_the_previous_row_stops_only_the_messages_that_it_describes(streamed):
    toml = 'fields = { period_h = { since_previous = true }, sog_kn = { column = "run", unit = "nm" } }'
    batch = streamed(OWN, {"time": TIME, "ship": "aurora", "run": 300}, toml=toml)
    assert (batch.used, ["files only" in reject.reason for reject in batch.rejects]) == (1, [True])
    with pytest.raises(FairhullError, match="files only"):
        check_for_kafka(options(toml=toml).columns)


def test_a_columns_file_may_give_only_the_zone(streamed):
    batch = streamed(OWN | {"time": "03.04.2024 14:00"}, toml='time.zone = "Europe/Oslo"')
    assert batch.readings["time"].to_list() == [utc(2024, 4, 3, 12)]


def test_only_a_feed_converts_a_field_that_has_fairhulls_name():
    settings = options(toml='fields.stw_kn = { column = "stw_kn", scale = 2 }')
    assert values(from_live([json.dumps(OWN)], settings)) == [{"stw_kn": 26.2}]
    with pytest.raises(FairhullError, match="changes stw_kn"):
        check_for_kafka(settings.columns)
    check_for_kafka(options(toml=LOGGER).columns)


@pytest.mark.parametrize("toml", ["", 'stream = "ais"\nfields.sog_kn = "speed"'])
def test_ais_is_screened_by_every_route(streamed, toml):
    odd = {3: {"cog_deg": 360, "heading_deg": 511}, 4: {"lat": 0, "lon": 0}, 5: {"lat": 10}, 6: {"draught_m": 1.1}}
    sound = {"lat": 54, "lon": 4, "cog_deg": 90, "speed" if toml else "sog_kn": 12}
    reports = [{"time": NOON + 60 * n, "ship": "aurora"} | sound | odd.get(n, {}) for n in range(1, 9)]
    batch = streamed(*reports, toml=toml, stream="ais")
    assert batch.readings.select("lat", "cog_deg", "draught_m").rows() == [
        *[(54, 90, None)] * 2,
        (54, None, None),
        (None, 90, None),
        *[(54, 90, None)] * 3,
    ]
    assert sorted((reject.source, reject.position, reject.partial) for reject in batch.rejects) == [
        ("topic/0", 5, False),
        ("topic/0", 6, True),
    ]


def test_a_worker_remembers_the_track_between_batches():
    reader, used = MessageReader(options()), []
    for minute, lat in enumerate([54, 54, 54, 10, 54]):
        report = json.dumps({"time": NOON + 60 * minute, "ship": "aurora", "lat": lat, "lon": 4}).encode()
        used.append(reader.read([RawMessage(Stream.AIS, "ais/0", minute, report)]).used)
    assert used == [1, 1, 1, 0, 1]


def test_a_mapped_message_keeps_its_fuels_and_is_held_to_its_mmsi(streamed):
    fuels = [{"consumer": "main", "grade": "lng", "t_per_day": 9.0}]
    batch = streamed(LOGGED | {"fuels": fuels, "mmsi": MMSI}, LOGGED | {"mmsi": MMSI + 1}, toml=LOGGER)
    assert [json.loads(text) for text in batch.readings["fuels"]] == [fuels]
    assert [reject.cause for reject in batch.rejects] == ["unknown_ship"]
