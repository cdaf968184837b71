"""canboat's JSON and raw NMEA 2000, on made-up messages in the forms of canboat's own samples."""

import json
import math

import pytest

from fairhull.errors import FairhullError
from tests.support.marine import MMSI, NOON, at, read, read_paths, utc, values

TIME = "2024-04-03T12:00:00.000Z"
FIRST_LINE = {"version": "6.1.0", "units": "std", "showLookupValues": False}
MEANINGS = [
    (128259, {"Speed Water Referenced": 6.0, "Speed Water Referenced Type": "Doppler"}, {"stw_kn": 11.663}),
    (130578, {"Longitudinal Speed, Water-referenced": 6.0}, {"stw_kn": 11.663}),
    (129025, {"Latitude": 54.1, "Longitude": -4.2}, {"lat": 54.1, "lon": -4.2}),
    (129029, {"Latitude": 54.1, "Longitude": -4.2, "Method": "DGNSS fix"}, {"lat": 54.1, "lon": -4.2}),
    (129029, {"Latitude": 54.1, "Longitude": -4.2, "Method": "Estimated (DR) mode"}, None),
    (129026, {"COG Reference": "True", "COG": 90.0, "SOG": 6.2}, {"cog_deg": 90, "sog_kn": 12.052}),
    (129026, {"COG Reference": "Magnetic", "COG": 90.0, "SOG": 6.2}, {"sog_kn": 12.052}),
    (127250, {"Heading": 3.0, "Reference": {"value": 0, "name": "True"}}, {"heading_deg": 3}),
    (127250, {"Heading": 359.0, "Variation": 2.5, "Reference": "Magnetic"}, {"heading_deg": 1.5}),
    (127250, {"Heading": 359.0, "Reference": "Magnetic"}, None),
    (127245, {"Instance": 0, "Angle Order": 10.0, "Position": -2.5}, {"rudder_deg": -2.5}),
    (128267, {"Depth": 20.0, "Offset": 9.5}, {"water_depth_m": 29.5}),
    (128267, {"Depth": 20.0, "Offset": -0.5}, {"water_depth_m": 30.5}),
    (
        130306,
        {"Wind Speed": 8.0, "Wind Angle": 341.4, "Reference": "Apparent"},
        {"wind_rel_speed_ms": 8, "wind_rel_dir_deg": 341.4},
    ),
    (130306, {"Wind Speed": 8.0, "Wind Angle": 20.0, "Reference": 0}, {"wind_speed_ms": 8, "wind_from_deg": 20}),
    (129291, {"Set Reference": "True", "Set": 45.0, "Drift": 0.5}, {"current_to_deg": 45, "current_speed_kn": 0.972}),
    (130312, {"Source": "Sea Temperature", "Actual Temperature": 288.15}, {"water_temp_c": 15}),
    (130312, {"Source": "Engine Room Temperature", "Actual Temperature": 38.0}, None),
    (130310, {"Water Temperature": {"value": 20.8, "bytes": "D3 72"}}, {"water_temp_c": 20.8}),
]


def pgn(number, fields, src=35, time=TIME):
    return {"timestamp": time, "prio": 2, "src": src, "dst": 255, "pgn": number, "description": "", "fields": fields}


def read_json(*messages, **settings):
    return read(map(json.dumps, messages), **settings)


@pytest.mark.parametrize(("number", "fields", "expected"), MEANINGS)
def test_what_each_message_means(number, fields, expected):
    batch = read_json(FIRST_LINE, pgn(number, fields))
    assert (values(batch), batch.rejects) == ([pytest.approx(expected, abs=1e-3)] if expected else [], [])


def test_a_file_is_known_with_or_without_its_first_line(tmp_path):
    message = pgn(128259, {"speedWaterReferenced": 6.0}, time="2024-04-03-12:00:00.042")
    rewritten = dict(sorted(message.items())) | {"pgn": "128259", "fields": {"speedWaterReferenced": "6.0"}}
    for lines in ([message], [rewritten], [FIRST_LINE, {"speed": message}]):
        (tmp_path / "bus.json").write_text("\n".join(map(json.dumps, lines)))
        readings = read_paths(tmp_path / "bus.json").readings
        assert readings.select("time", "stw_kn").rows() == [
            (utc(2024, 4, 3, 12, 0, 15), pytest.approx(11.66, abs=0.01))
        ]


def test_radians_and_degrees_are_told_apart_or_left_out():
    def heading(angle, *before):
        return read_json(*before, pgn(127250, {"heading": angle, "reference": "True"}))

    assert values(heading(1.5708)) == [{"heading_deg": pytest.approx(90, abs=0.01)}]
    assert values(heading(90.0)) == [{"heading_deg": 90}]
    assert values(heading(1.5, FIRST_LINE | {"units": "si"})) == [{"heading_deg": pytest.approx(math.degrees(1.5))}]
    assert (heading(1.5).used, "degrees or radians" in heading(1.5).warnings[0]) == (0, True)


def test_two_speed_logs_are_kept_apart():
    logs = [pgn(128259, {"Speed Water Referenced": speed}, src) for src, speed in ((35, 5.0), (36, 6.0))]
    assert "both 35 and 36" in read_json(*logs).warnings[0]
    assert values(read_json(*logs, toml='instruments.use.stw_kn = "36"')) == [
        {"stw_kn": pytest.approx(11.663, abs=1e-3)}
    ]


def test_an_engine_is_read_only_if_mapped():
    engines = [
        pgn(127488, {"Instance": name, "Speed": rpm}) for name, rpm in ((0, 900), ("Dual Engine Starboard", 500))
    ]
    assert not read_json(*engines).used
    toml = 'instruments.channels.shaft_rpm = { from = "127488,1:Speed", unit = "rpm", scale = 0.2 }'
    assert values(read_json(*engines, toml=toml)) == [{"shaft_rpm": 100}]


def test_the_time_comes_from_the_bus_if_the_timestamps_have_no_date():
    clock = {"Date": {"value": 19816, "name": "2024.04.03"}, "Time": "12:00:00.0000"}
    speed = pgn(128259, {"Speed Water Referenced": 6.0}, time="00:00:57.067")
    assert read_json(pgn(126992, clock, time="-"), speed).readings["time"].to_list() == [utc(2024, 4, 3, 12, 0, 15)]
    assert "no date" in read_json(speed).warnings[0]
    assert "when the recording was converted" in read_json(pgn(126992, clock, time="2025-01-01T12:00:00Z")).warnings[0]


def test_ais_on_the_bus_is_matched_and_screened():
    report = {"Longitude": 4.0, "Latitude": 54.0, "COG": 360.0, "SOG": 6.0}
    voyage = pgn(129794, {"User ID": MMSI, "Draft": 1.1, "Destination": "CALL 555 0100"})
    batch = read_json(pgn(129038, report | {"User ID": str(MMSI)}), pgn(129039, report | {"User ID": 1}), voyage)
    assert values(batch) == [pytest.approx({"lat": 54, "lon": 4, "sog_kn": 11.663}, abs=1e-3)]
    assert (batch.skipped["AIS of other ships"], "555" in str(batch.rejects), len(batch.rejects)) == (1, False, 1)


@pytest.mark.parametrize(
    "frame",
    [
        "2024-04-03-12:00:00.169,2,128259,35,255,8,00,58,02,ff,ff,00,ff,ff",
        "1712145600000;A;2024-04-03T12:00:00.000Z,2,128259,35,255,8,00,58,02,ff,ff,00,ff,ff",
        "(1712145600.421986) can0 09F50323#005802FFFF00FFFF",
        "  can0  09F50323   [8]  00 58 02 FF FF 00 FF FF",
        "<0x09f50323> [8] 00 58 02 ff ff 00 ff ff",
        "12:00:00.626 R 09F50323 00 58 02 FF FF 00 FF FF",
        "A120000.062 23FF2 1F503 005802FFFF00FFFF",
        "!PDGY,128259,2,35,255,481.735,AFgC//8A//8=",
        "$PCDIN,01F503,00000000,23,005802FFFF00FFFF*5A",
        "2024-04-03T12:00:00.618 2  35 255 128259 Speed:  SID = 0; Speed Water Referenced = 6.00 m/s",
    ],
)
def test_raw_frames_are_named_alone_and_among_sentences(tmp_path, frame):
    path = tmp_path / "bus.log"
    path.write_text(f"{frame}\n" * 9)
    with pytest.raises(FairhullError, match="is NMEA 2000 that has not been decoded"):
        read_paths(path)
    path.write_text(f"{frame}\n" * 9 + at(NOON, "$HEHDT,90,T"))
    batch = read_paths(path)
    assert (batch.used, batch.skipped, batch.rejects) == (1, {"raw NMEA 2000": 9}, [])
    assert "analyzer -json" in batch.warnings[0]
