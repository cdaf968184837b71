"""Signal K and ISO 19848, on made-up messages."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairhull.errors import FairhullError
from fairhull.feeds.columns import load_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet
from tests.support.marine import AURORA, MMSI, damaged, misshapen, read, read_paths, utc, values

TIME = "2024-04-03T12:00:00Z"
MAPPING = """[instruments.channels]
shaft_power_kw = { from = ["/shaft/1/power", "0002"] }
shaft_rpm = { from = "0003" }
"""


def delta(paths, context="vessels.self", source="n2k.1", time=TIME):
    entries = [{"path": path, "value": value} for path, value in paths.items()]
    return {"context": context, "updates": [{"$source": source, "timestamp": time, "values": entries}]}


def channel(short, local, unit):
    return {"DataChannelID": {"ShortID": short, "LocalID": local}, "Property": {"Unit": {"UnitSymbol": unit}}}


def series(*rows, ship="IMO1234567"):
    sets = [
        {"TimeStamp": f"2024-04-03T12:0{n}:00Z", "Value": cells, "Quality": list(qualities)}
        for n, (cells, qualities) in enumerate(rows)
    ]
    table = {"DataChannelID": ["0001", "0002", "0003"], "DataSet": sets}
    return {"Package": {"Header": {"ShipID": ship}, "TimeSeriesData": [{"TabularData": [table]}]}}


def read_json(*messages, **more):
    return read(map(json.dumps, messages), **more)


LISTED = [channel("0001", "/shaft/1/power", "MW"), channel("0002", "/shaft/2", "kW"), channel("0003", "/n", "r/min")]
CHANNEL_LIST = {"Package": {"Header": {"ShipID": "IMO1234567"}, "DataChannelList": {"DataChannel": LISTED}}}
SERIES = series((["3.5", "3400", "81.0"], "000"))
DELTA = delta(
    {
        "propulsion.main.revolutions": 1.5,
        "navigation.speedThroughWater": 7.2,
        "navigation.headingTrue": 1.571,
        "navigation.position": {"longitude": 4, "latitude": 54},
        "environment.wind.angleApparent": -1.571,
        "environment.water.temperature": 284.5,
        "environment.depth.belowKeel": 20,
        "navigation.speedOverGround": None,
    }
)


def test_signal_k_is_si():
    expected = {"shaft_rpm": 90, "stw_kn": 14, "heading_deg": 90, "lat": 54, "lon": 4, "wind_rel_dir_deg": 270}
    assert values(read_json(DELTA)) == [
        pytest.approx(expected | {"water_temp_c": 11.35, "water_depth_m": 31}, abs=0.02)
    ]


def test_signal_k_gearbox_and_mapped_power():
    paths = {"propulsion.a.transmission.gearRatio": 5, "propulsion.a.revolutions": 10, "propulsion.a.power": 7e6}
    toml = 'instruments.channels.shaft_power_kw = { from = "propulsion.a.power", unit = "W" }'
    assert values(read_json(delta(paths), toml=toml)) == [{"shaft_rpm": 120, "shaft_power_kw": 7000}]


@pytest.mark.parametrize(
    ("greeting", "context", "used"),
    [
        (None, f"vessels.urn:mrn:imo:mmsi:{MMSI}", 1),
        (None, "vessels.urn:mrn:signalk:uuid:c0d7", 1),
        (None, "vessels.urn:mrn:imo:mmsi:219000001", 0),
        (None, "atons.urn:mrn:imo:mmsi:992190001", 0),
        ("vessels.urn:mrn:imo:mmsi:219000001", "vessels.urn:mrn:imo:mmsi:219000001", 0),
        ("vessels.urn:mrn:signalk:uuid:c0d7", "vessels.urn:mrn:signalk:uuid:c0d7", 1),
        ("vessels.urn:mrn:signalk:uuid:c0d7", "vessels.urn:mrn:signalk:uuid:ffff", 0),
    ],
)
def test_signal_k_targets_are_not_the_ship(greeting, context, used):
    hello = [{"version": "2.0.0", "roles": ["master"], "self": greeting}] if greeting else []
    assert read_json(*hello, delta({"navigation.speedOverGround": 5}, context), ship="aurora").used == used


def test_signal_k_sources_are_kept_apart():
    logs = [delta({"navigation.speedThroughWater": ms}, source=name) for name, ms in (("n2k.1", 1), ("n2k.2", 7.2))]
    batch = read_json(*logs, toml='instruments.use.stw_kn = "n2k.2"')
    assert values(batch) == [{"stw_kn": pytest.approx(14, abs=0.01)}]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("sources", ["aa", "ab"])
def test_signal_k_s_better_path_wins(order, sources):
    worse = delta({"environment.wind.speedTrue": 10, "environment.depth.belowTransducer": 7}, source=sources[0])
    better = delta({"environment.wind.speedOverGround": 12, "environment.depth.belowKeel": 5}, source=sources[1])
    assert values(read_json(*[worse, better][::order])) == [{"wind_speed_ms": 12, "water_depth_m": 5 + 11}]
    assert values(read_json(worse)) == [{"wind_speed_ms": 10, "water_depth_m": 7 + 11}]


@pytest.mark.parametrize("prefix", ["1712145600000;I;", "2024-04-03T12:00:00Z ", "sk 2024/04/03 14:00:00+02:00\t"])
def test_a_delta_behind_a_loggers_prefix_may_take_its_time(prefix):
    batch = read([prefix + json.dumps(delta({"navigation.headingTrue": 0}, time=None))])
    assert batch.readings.select("time", "heading_deg").rows() == [(utc(2024, 4, 3, 12, 0, 15), 0)]


def test_quality_0_is_bad_from_a_source_whose_good_is_192():
    rows = [(["3.5", "3400", "0"], ["192", "192", "0"])]
    assert values(read_json(CHANNEL_LIST, series(*rows), toml=MAPPING)) == [{"shaft_power_kw": 6900}]


def test_an_iso_channel_that_is_no_measurement_draws_a_warning():
    command = channel("0003", "/shaft/rpm", "rpm")
    command["Property"]["DataChannelType"] = {"Type": "SetPoint"}
    listing = {"Package": {"Header": {"ShipID": "IMO1234567"}, "DataChannelList": {"DataChannel": [command]}}}
    batch = read_json(listing, SERIES, toml='instruments.channels.shaft_rpm = { from = "0003" }')
    assert batch.warnings == ["test: channel 0003 is used as shaft_rpm, but its type is SetPoint, not a measured value"]


def test_iso_values_are_text_in_the_lists_units_and_of_stated_quality():
    rows = [(["3.5", "3400", "81.0"], "0AA"), (["3.5", "0", "82"], "0V0"), (["3.5", "3400", "fault"], "000")]
    batch = read_json(CHANNEL_LIST, series(*rows), toml=MAPPING)
    assert values(batch) == [{"shaft_power_kw": 6900, "shaft_rpm": 81}, {"shaft_rpm": 82}, {"shaft_power_kw": 6900}]
    assert batch.readings["time"][1] == utc(2024, 4, 3, 12, 1)
    assert (batch.skipped["ISO 19848 values of poor quality"], len(batch.rejects)) == (1, 1)


def test_iso_channel_list_beside_the_columns_file(tmp_path):
    (tmp_path / "list.json").write_text(json.dumps(CHANNEL_LIST))
    (tmp_path / "series.json").write_text(json.dumps(SERIES))
    (tmp_path / "columns.toml").write_text(f'[instruments]\nchannel_list = "list.json"\n{MAPPING}')
    options = ReadOptions(Fleet.of([AURORA]), columns=load_columns(tmp_path / "columns.toml"))
    assert values(next(read_file(tmp_path / "series.json", options))) == [{"shaft_power_kw": 6900, "shaft_rpm": 81}]


def test_iso_units_are_never_assumed():
    batch = read_json(SERIES, toml=MAPPING)
    assert not batch.used
    assert "unit of channel 0003 is unknown" in batch.warnings[-1]


def test_iso_without_a_mapping_says_what_to_do():
    assert "[instruments.channels]" in read_json(SERIES).warnings[0]


def test_iso_of_another_ship_and_a_short_row():
    other, short = series((["1", "1", "1"], "000"), ship="IMO7654321"), series((["3.5", "81"], "00"))
    batch = read_json(CHANNEL_LIST, other, short, toml='instruments.channels.shaft_rpm = {from="0003", unit="rpm"}')
    assert not batch.used
    assert sorted(reject.cause for reject in batch.rejects) == ["malformed", "unknown_ship"]


def test_a_package_on_one_long_line(tmp_path):
    package = json.loads(json.dumps(SERIES))
    package["Package"]["Header"]["Author"] = "x" * 1_500_000
    (tmp_path / "series.json").write_text(json.dumps(package))
    toml = 'instruments.channels.shaft_rpm = { from = "0003", unit = "rpm" }'
    assert values(read_paths(tmp_path / "series.json", toml=toml)) == [{"shaft_rpm": 81}]


def test_a_missing_channel_list_is_named():
    with pytest.raises(FairhullError, match=r"nowhere\.json"):
        read_json(SERIES, toml='instruments.channel_list = "nowhere.json"')


LATER = json.dumps(delta({"navigation.headingTrue": 0}, time="2024-05-01T00:00:00Z"))
MESSAGES = [DELTA, SERIES, CHANNEL_LIST]


@settings(max_examples=150)
@given(st.sampled_from(MESSAGES).flatmap(misshapen).map(json.dumps) | damaged([*map(json.dumps, MESSAGES)]))
def test_damaged_messages_spoil_no_other(text):
    batch = read([json.dumps(CHANNEL_LIST), text, json.dumps(SERIES), LATER], ship="aurora", toml=MAPPING)
    assert batch.readings.filter(time=utc(2024, 5, 1, 0, 0, 15))["heading_deg"].to_list() == [0]
