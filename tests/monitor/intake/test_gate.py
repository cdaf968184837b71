import json
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from fairhull.batch import Batch
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import encode
from fairhull.intake.rows import admit
from fairhull.messages import READING_FIELDS, Stream
from tests.support.voyages import START, batch_of, message

HEAD = '"time": "2024-03-01T00:00:00Z", "ship": "a"'


def decoded(value, stream="onboard"):
    return decode(
        [RawMessage(Stream(stream), "topic/0", 7, value if isinstance(value, bytes) else value.encode())], {"a"}
    )


@pytest.mark.parametrize(
    ("value", "cause", "words"),
    [
        (b"", "malformed", "not JSON"),
        (b"\xff\x00{", "malformed", "not JSON"),
        ("[" * 5000, "malformed", "not JSON"),
        ("42", "malformed", "not a JSON object"),
        ('{"time": "2024-03-01T00:00:00Z", "stw_kn": 1}', "malformed", "ship is missing"),
        ('{"ship": "a", "stw_kn": 1}', "bad_time", "time is missing"),
        ('{"time": "2024-03-01T00:00:00", "ship": "a", "stw_kn": 1}', "bad_time", "timezone"),
        ('{"time": "1970-01-01T00:00:05Z", "ship": "a", "stw_kn": 1}', "bad_time", "1980"),
        ('{"time": "2150-01-01T00:00:00Z", "ship": "a", "stw_kn": 1}', "future_time", "clock"),
        ('{"time": "2024-03-01T00:00:00Z", "ship": "z", "stw_kn": 1}', "unknown_ship", "'z' is not in the fleet"),
        ("{" + HEAD + "}", "empty", "no usable value"),
        ("{" + HEAD + ', "stw_kn": 1e999}', "empty", "stw_kn is inf"),
        (" " * 1_000_001, "too_large", "1,000,001 bytes"),
    ],
    ids=range(13),
)
def test_an_unusable_message_is_rejected_with_its_reason_and_text(value, cause, words):
    batch = decoded(value)
    (reject,) = batch.rejects
    assert (batch.used, reject.cause, reject.partial, reject.source, reject.position) == (0, cause, False, "topic/0", 7)
    assert words in reject.reason
    assert reject.raw == (value if isinstance(value, str) else value.decode(errors="backslashreplace"))


@pytest.mark.parametrize("bad", ["102.3", "NaN", "true", '"12 or so"', "[1]", "1e400", "9" * 400])
def test_a_bad_value_is_left_out_and_the_rest_is_used(bad):
    batch = decoded("{" + HEAD + f', "sog_kn": {bad}, "shaft_power_kw": 4000' + "}")
    assert batch.readings.select("sog_kn", "shaft_power_kw").rows() == [(None, 4000)]
    (reject,) = batch.rejects
    assert reject.partial
    assert reject.reason.endswith("but must be a number from 0 to 60")


def test_a_mistyped_field_is_reported_with_the_right_name():
    (reject,) = decoded("{" + HEAD + ', "stw_kn": 12, "shaft_power": 4000}').rejects
    assert "did you mean shaft_power_kw?" in reject.reason


def test_one_bad_object_does_not_spoil_an_array():
    batch = decoded("[{" + HEAD + ', "stw_kn": 12}, {"ship": "a"}, {' + HEAD + ', "sog_kn": 0, "lat": null}]')
    assert batch.readings.select("stw_kn", "sog_kn").rows() == [(12, None), (None, 0)]
    assert [reject.raw for reject in batch.rejects] == ['{"ship": "a"}']


@pytest.mark.parametrize("last", ['"stw_kn": 0', '"stw_kn": 3, "revised_at": "2024-03-02T00:00:00Z"', '"lat": null'])
def test_an_array_with_an_unusual_last_object_is_taken_once(last):
    batch = decoded("[{" + HEAD + ', "stw_kn": 1}, {' + HEAD + ', "stw_kn": 2}, {' + HEAD + f", {last}" + "}]")
    assert (batch.readings["stw_kn"][:2].to_list(), batch.used + len(batch.rejects)) == ([1, 2], 3)


@given(st.datetimes(datetime(1980, 1, 2, tzinfo=UTC).replace(tzinfo=None), START.replace(tzinfo=None)))
def test_a_time_keeps_its_microseconds(time):
    batch = decoded(json.dumps({"time": f"{time.isoformat()}Z", "ship": "a", "stw_kn": 1}))
    assert batch.readings["time"].item() == time.replace(tzinfo=UTC)


def test_a_time_with_more_digits_than_python_converts():
    batch = decoded(json.dumps({"time": "0" * 5000 + "1709251200", "ship": "a", "stw_kn": 1}))
    assert batch.readings["time"].item() == START


def test_offsets_become_utc():
    batch = decoded('{"time": "2024-03-01T05:30:00.25+05:30", "ship": "a", "stw_kn": 1}')
    assert batch.readings["time"].item() == START + timedelta(seconds=0.25)


def test_a_forecast_may_lie_ahead_but_a_reading_may_not():
    fields = json.dumps({"time": (datetime.now(UTC) + timedelta(days=5)).isoformat(), "ship": "a", "wave_height_m": 2})
    assert (decoded(fields, "weather").used, decoded(fields, "onboard").used) == (1, 0)


JSON = st.recursive(st.none() | st.booleans() | st.floats() | st.integers() | st.text(), st.lists, max_leaves=3)
TIMES = st.just("2024-03-01T00:00:00Z") | JSON
OBJECTS = st.fixed_dictionaries(
    {}, optional={"time": TIMES, "ship": st.just("a") | JSON} | dict.fromkeys(["stw_kn", "kind", "roll_deg", "x"], JSON)
)


@given(st.binary() | OBJECTS.map(json.dumps), st.sampled_from(Stream))
def test_no_message_raises_or_vanishes(value, stream):
    batch = decoded(value, stream)
    assert batch.used + sum(not reject.partial for reject in batch.rejects) == 1 or value.strip() == b"[]"


def test_a_batch_survives_the_wire():
    ship = 'Ægir "}\\'
    messages = [message("onboard", n / 7, ship, stw_kn=n / 9, shaft_power_kw=1e-7) for n in range(120)]
    messages += [message("ais", 0, ship, sog_kn=0), message("events", 0, ship, kind="dry_dock", withdrawn=True)]
    sent = Batch.merge([batch_of(messages, [ship]), decoded("{")])
    wire = list(encode(sent))
    received = decode([RawMessage(stream, "", 0, value) for stream, _, value in wire], [ship])
    assert_frame_equal(received.readings, sent.readings, check_exact=True)
    assert (received.events, received.rejects) == (sent.events, sent.rejects)
    assert [len(json.loads(value)) for stream, _, value in wire if stream == "onboard"] == [50, 50, 20]


@pytest.mark.parametrize("name", READING_FIELDS)
def test_rows_and_messages_pass_the_same_gate(name):
    values = [-1e9, -180.0, -3.0, -0.1, 0.0, 30.0, 35.0, 60.0, 360.0, 361.0, 11_000.0, 1e9]
    beside = {"stw_kn": 12.0} if name == "period_h" else {}
    rows = pl.DataFrame({"ship": "a", "time": START, "line": 1, **beside, name: values})
    from_rows = admit(rows, stream=Stream.ONBOARD, source="log.csv", ships=["a"])
    from_messages = decode([message("onboard", 0, **beside, **{name: value}) for value in values], ["a"])
    assert_frame_equal(from_rows.readings, from_messages.readings)
    assert [reject.reason for reject in from_rows.rejects] == [reject.reason for reject in from_messages.rejects]
    assert 0 < from_rows.readings[name].count() < len(values)


def test_an_array_of_junk_is_one_reject():
    (reject,) = decoded(json.dumps([0] * 50_000)).rejects
    assert reject.reason == "its 50,000 items are too short to be messages"


def test_a_feeds_reject_of_a_ship_that_we_know_is_taken_in():
    ((stream, _, value),) = encode(decode([message("onboard", 0, stw_kn=12)], ["other"]))
    batch = decoded(value, stream)
    assert (batch.readings["stw_kn"].to_list(), batch.rejects) == ([12], [])


NUMBERS = st.sampled_from(
    ["0", "-0", "-0.0", "12.345678901234567891", "0.1", "60", "60.000001", "-16", "012", "1e1", "1.", "null", '"12"']
)
STAMPS = st.sampled_from(
    [f"2024-03-01T00:00:{end}" for end in ("00Z", "01.25+05:30", "02.123456-00:00", "60Z", "00", "00.1234567Z")]
    + [f"{day}:00:00Z" for day in ("2024-02-30T00", "2024-03-01T24", "1979-12-31T23", "2150-01-01T00", "0000-01-01T00")]
)
PAIRS = st.one_of(
    st.builds('"{}":{}'.format, st.sampled_from(["stw_kn", "sog_kn", "draught_m", "period_h", "other"]), NUMBERS),
    STAMPS.map('"time": "{}"'.format),
    st.sampled_from(["a", "z", "", ":", "æ", r"\u0061"]).map('"ship":"{}"'.format),
)
NEARLY_PLAIN = st.builds(
    lambda head, pairs: "{" + ",".join([*head, *pairs]) + "}",
    st.sampled_from([[HEAD], [HEAD], ['"ship":"a"', '"lat":1'], []]),
    st.lists(PAIRS, max_size=2),
)
ARRAYS = st.lists(NEARLY_PLAIN, max_size=2).map(lambda objects: f"[{', '.join(objects)}]")


@settings(max_examples=25, derandomize=True)
@given(st.lists((NEARLY_PLAIN | ARRAYS).map(str.encode) | st.binary(), min_size=30, max_size=60))
def test_a_large_batch_is_read_just_as_its_messages_alone(values):
    filling = RawMessage(Stream.ONBOARD, "", 0, json.dumps([json.loads("{" + HEAD + ', "lon": 5}')] * 5000).encode())
    messages = [RawMessage(Stream.ONBOARD, "topic/0", number, value) for number, value in enumerate(values)]
    together, alone = decode([*messages, filling], {"a", ":", "æ"}), decode(messages, {"a", ":", "æ"})
    assert together.readings["lon"].count() == 5000
    assert_frame_equal(
        together.readings.filter(pl.col("lon").is_null()), alone.readings, check_row_order=False, check_exact=True
    )
    assert together.rejects == alone.rejects
