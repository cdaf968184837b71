"""Lists of tags read the same from a file, on a live source and from Kafka."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairhull.batch import Batch
from fairhull.feeds.files import read_file
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.marine.reader import MarineReader
from fairhull.feeds.streamed import MessageReader
from fairhull.fleet import Fleet
from fairhull.intake.decode import RawMessage
from fairhull.intake.spelling import open_envelopes
from fairhull.messages import Stream
from fairhull.tabular.tag_lists import TagLists
from tests.support.marine import AURORA, CASES, NOON, misshapen, options, read_case, utc, values
from tests.support.tables import draft_of

MS = 1000 * NOON
COLUMNS = """[fields]
stw_kn = "Bridge/Log"
shaft_torque_knm = "Shaft/Torque"
shaft_rpm = "Shaft/Speed"
"""
TWO_SHIPS = Fleet.of([AURORA, AURORA.model_copy(update={"id": "tern", "imo": 9999991, "mmsi": None})])


def from_file(messages, settings, folder):
    (folder / "log").write_text("".join(json.dumps(message) + "\n" for message in messages))
    return Batch.merge(read_file(folder / "log", settings))


def from_kafka(messages, settings, _):
    reader = MessageReader(settings)
    raw = (RawMessage(Stream.ONBOARD, "topic/0", n, json.dumps(each).encode()) for n, each in enumerate(messages, 1))
    return Batch.merge(reader.read([each]) for each in raw)


def from_live(messages, settings, _):
    reader, batches = MarineReader("mqtt", settings, live=True), []
    for number, message in enumerate(messages, 1):
        reader.take_message(number, json.dumps(message), "ships", NOON)
        batches.append(reader.flush(NOON))
    return Batch.merge([*batches, reader.finish()])


@pytest.fixture(params=[from_file, from_kafka, from_live])
def read(request, tmp_path):
    def read(*messages, toml=None, **more):
        """A file must have every tag that its columns file names."""
        present = [
            line for line in COLUMNS.splitlines() if '"' not in line or line.split(" = ")[1] in json.dumps(messages)
        ]
        return request.param(messages, options(toml=toml or "\n".join(present), **more), tmp_path)

    return read


def sparkplug(minute, *metrics, **more):
    return {"timestamp": MS + 60_000 * minute, "seq": minute, "metrics": list(metrics)} | more


def log(value, **more):
    return {"name": "Bridge/Log", "dataType": "Float", "value": value} | more


def test_decoded_sparkplug_is_read_and_drafted():
    batch = read_case("json-list-of-tags", "sparkplug.jsonl")
    assert values(batch) == [{"stw_kn": 13.1, "shaft_power_kw": 5600}, {"stw_kn": 13.1, "shaft_power_kw": 5610}]
    assert 'stw_kn = { column = "Bridge/Log speed"' in draft_of(CASES / "json-list-of-tags/sparkplug.jsonl")


def test_kepware_goes_by_each_tags_own_time_and_quality(read):
    tags = [
        ("Shaft/Torque", 600, True, 0),
        ("Shaft/Speed", 90, True, 7),
        ("Bridge/Log", 0, False, 9),
        ("Fan", 1, True, 9),
    ]
    batch = read({"timestamp": MS + 30_000, "values": [{"id": i, "v": v, "q": q, "t": MS + t} for i, v, q, t in tags]})
    assert (values(batch), batch.readings["time"][0]) == (
        [{"shaft_torque_knm": 600, "shaft_rpm": 90}],
        utc(2024, 4, 3, 12),
    )
    assert (batch.skipped, batch.rejects) == ({"value of bad quality": 1, "other tag": 1}, [])


@pytest.mark.parametrize(
    "bad",
    [
        {"properties": {"Quality": {"type": "Int32", "value": 0}}},
        {"properties": {"Quality": {"type": "Int32", "value": 500}}},
        {"properties": {"keys": ["Quality"], "values": [{"type": 3, "intValue": 2147484160}]}},
        {"properties": {"Quality": {"value": -2147483136}}},
        {"isNull": True},
        {"quality": "BAD"},
        {"statusCode": 0x808C0000},
        {"StatusCode": {"Code": 0x40000000}},
    ],
)
def test_a_bad_value_is_left_out_even_if_no_other_has_a_quality(read, bad):
    assert values(read(sparkplug(0, log(3, **bad)), sparkplug(1, log(13)))) == [{"stw_kn": 13}]


def test_0_is_bad_once_192_has_come_and_good_as_a_status_code(read):
    assert values(read(sparkplug(0, log(13, quality=192)), sparkplug(1, log(3, quality=0)))) == [{"stw_kn": 13}]
    good = [{"statusCode": 0}, {"StatusCode": {"Code": 0}}, {"properties": {"Quality": {"value": 192}}}]
    assert read(*(sparkplug(n, log(13, **each)) for n, each in enumerate(good))).used == 3


def test_aliases_and_protobufs_own_json(read):
    birth = sparkplug(0, {"name": "Shaft/Speed", "alias": "7", "datatype": 2, "intValue": 90})
    astern = sparkplug(1, {"alias": "7", "datatype": 2, "intValue": 2**32 - 40, "timestamp": str(MS + 50_000)})
    batch = read(birth, astern, sparkplug(2, {"alias": "8", "floatValue": 1}))
    assert batch.readings.select("time", "shaft_rpm").rows() == [
        (utc(2024, 4, 3, 12), 90),
        (utc(2024, 4, 3, 12, 0, 50), -40),
    ]
    assert [(reject.position, "no birth message" in reject.reason) for reject in batch.rejects] == [(3, True)]


def test_an_alias_that_two_unnamed_nodes_use_is_not_guessed(read):
    births = [sparkplug(0, log(13, alias=1)), sparkplug(1, {"name": "Shaft/Speed", "alias": 1, "value": 90})]
    batch = read(*births, sparkplug(2, {"alias": 1, "value": 12}))
    assert (batch.used, len(batch.rejects)) == (2, 1)


def test_the_unit_of_a_birth_holds_for_later_values(tmp_path):
    birth = sparkplug(0, log(6, properties={"engUnit": {"type": "String", "value": "m/s"}}))
    batch = from_kafka([birth, sparkplug(1, log(6))], options(toml=COLUMNS), tmp_path)
    assert (batch.used, ["is in m/s" in reject.reason for reject in batch.rejects]) == (0, [True, True])


def test_the_topic_names_the_ship_and_a_command_is_no_measurement(read):
    def sent(topic, speed):
        return {"topic": f"spBv1.0/fleet/{topic}", "payload": sparkplug(speed, log(speed))}

    batch = read(sent("NDATA/tern", 11), sent("DDATA/aurora/log", 12), sent("DCMD/aurora/log", 13), fleet=TWO_SHIPS)
    assert batch.readings.select("ship", "stw_kn").sort("stw_kn").rows() == [("tern", 11), ("aurora", 12)]
    assert not read(sent("NDATA/IMO9999991", 11), sent("NDATA/IMO9999991", 12)).used


@pytest.mark.parametrize(
    "other",
    [sparkplug(0, log(3), imo=9999991), sparkplug(0, log(3), {"name": "Vessel/MMSI", "value": "219999001"})],
)
def test_another_ships_tags_are_not_ours(read, other):
    batch = read(other, sparkplug(1, log(13), imo=AURORA.imo))
    assert (values(batch), [reject.cause for reject in batch.rejects]) == ([{"stw_kn": 13}], ["unknown_ship"])


def test_unread_fuel_is_named_once(read):
    flow = {"name": "ME/Fuel flow", "value": 900}
    (warning,) = read(sparkplug(0, log(13), flow), sparkplug(1, log(13), flow)).warnings
    assert "'ME/Fuel flow' looks like fuel" in warning


def test_a_reading_with_a_list_of_alarms_is_a_reading(read):
    message = {"time": NOON, "speed": 13, "alarms": [{"name": "Bridge/Log", "value": 1}]}
    assert values(read(message, toml='fields.stw_kn = "speed"')) == [{"stw_kn": 13}]


def test_tags_in_separate_messages_are_one_reading_wherever_a_flush_falls(tmp_path):
    tags = [("Shaft/Torque", 600, 0), ("Shaft/Speed", 90, 7), ("Shaft/Torque", 610, 5000), ("Shaft/Speed", 91, 5007)]
    messages = [{"values": [{"id": name, "v": value, "q": True, "t": MS + t}]} for name, value, t in tags]
    batch = from_live(messages, options(toml=COLUMNS), tmp_path)
    assert batch.readings.select("shaft_torque_knm", "shaft_rpm").rows() == [(600, 90), (610, 91)]
    reader = MarineReader("mqtt", options(toml=COLUMNS), live=True)
    reader.take(1, json.dumps(messages[0]))
    assert [reader.flush(NOON).used for _ in range(3)] == [0, 1, 0]


def test_a_live_source_says_what_to_do_with_unknown_tags_and_with_protobuf(tmp_path):
    assert "such as 'Bridge/Log'" in from_live([sparkplug(0, log(13))], options(), tmp_path).warnings[0]
    reader = MarineReader("mqtt", options(), live=True)
    reader.take_message(1, "\x08\ufffd\x12\x1a", "spBv1.0/fleet/NDATA/aurora", NOON)
    assert "Sparkplug in Protobuf" in reader.finish().rejects[0].reason


_MESSAGES = [
    {"topic": "spBv1.0/a/NBIRTH/b", "payload": sparkplug(0, log(1, alias=1, properties={"Quality": {"value": 192}}))},
    sparkplug(
        0, {"alias": 1, "datatype": 2, "intValue": 9, "properties": {"keys": ["engUnit"], "values": [{"v": "m"}]}}
    ),
    {"values": [{"id": "Vessel.IMO", "v": 1234567, "statusCode": {"code": 0}, "t": MS}]},
]


@given(st.lists(st.one_of(*map(misshapen, _MESSAGES)), max_size=3))
def test_a_misshapen_message_gives_rows_or_a_reason(messages):
    tag_lists = TagLists()
    for item in open_envelopes(messages):
        try:
            rows = tag_lists.rows(item.fields, item.envelopes) if isinstance(item.fields, dict) else None
        except ValueError as error:
            rows = None
            assert "no birth message" in str(error)  # noqa: PT017
        assert all(row["tag"] for row in rows or ())
    TagLists().load(tag_lists.saved())


def test_a_spool_remembers_the_births(tmp_path):
    for topic, metric in (("NBIRTH", log(12, alias=1)), ("NDATA", {"alias": 1, "value": 13})):
        spool = Spool(tmp_path / "inputs.sqlite", 10**8, 10_000, Counts())
        inlets = Inlets(options(toml=COLUMNS), spool, Counts(), lossless=False)
        with inlets.opened("mqtt") as inlet:
            inlet.take_message(f"spBv1.0/fleet/{topic}/bridge", json.dumps(sparkplug(metric["value"], metric)).encode())
        taken = spool.take(0)
        spool.close("shutdown")
    assert values(taken) == [{"stw_kn": 12}, {"stw_kn": 13}]


def test_a_device_may_be_a_number(read):
    tag = {"name": "Bridge/Log", "timestamp": MS, "value": 12}
    batch = read({"ship": "aurora", "device_id": 7, "metrics": [tag]})
    assert (batch.readings.select("ship", "stw_kn").rows(), batch.rejects) == ([("aurora", 12)], [])
