"""Real instruments against the answers in the validation data's README, and against pynmea2."""

import json

import polars as pl
import pynmea2
import pytest

from fairhull.feeds.marine.ais import OTHER_SHIPS
from fairhull.feeds.marine.iso19848 import parse_package, points
from tests.support.marine import AURORA, KNOT_MS, fleet_of_mmsis, read, read_paths, utc, values

TEN_MINUTES = "[instruments]\ninterval_s = 600\n"
EVERY_SECOND = "[instruments]\ninterval_s = 1\n"


@pytest.fixture(scope="module")
def onboard(shared):
    return shared / "data" / "onboard"


@pytest.mark.parametrize(
    ("instrument", "means"),
    [
        ("speedlog", {"stw_kn": pytest.approx(9.06, abs=0.005)}),
        ("adcp_speedlog", {"stw_kn": pytest.approx(9.53, abs=0.005)}),
        ("gnss_cnav", {"sog_kn": pytest.approx(8.55, abs=0.005), "cog_deg": pytest.approx(90.4, abs=0.05)}),
        ("gyro_1", {"heading_deg": pytest.approx(93.3, abs=0.05)}),
        (
            "wind_mast_port",
            {
                "wind_rel_speed_ms": pytest.approx(12.89 * KNOT_MS, abs=0.003),
                "wind_rel_dir_deg": pytest.approx(344.9, abs=0.05),
            },
        ),
        (
            "wind_mast_port_true",
            {"wind_speed_ms": pytest.approx(4.97 * KNOT_MS, abs=0.003), "wind_from_deg": pytest.approx(55.8, abs=0.05)},
        ),
    ],
)
def test_the_research_ships_ten_minute_means(onboard, instrument, means):
    batch = read_paths(onboard / f"sikuliaq_{instrument}.nmea", toml=TEN_MINUTES)
    assert batch.readings["time"][0] == utc(2018, 12, 6, 0, 10)
    assert {name: values(batch)[0][name] for name in means} == means
    assert (batch.rejects, batch.warnings) == ([], [])


def test_her_echo_sounder(onboard):
    lines = (onboard / "sikuliaq_sb_echosounder_1.nmea").read_text().splitlines()
    batch = read((line for line in lines if "DPT" in line), toml=EVERY_SECOND)
    under_keel_m = batch.readings.filter(pl.col("time") <= utc(2018, 12, 6, 0, 10))["water_depth_m"]
    under_keel_m -= AURORA.design_draught_m
    assert (len(under_keel_m), under_keel_m.min(), under_keel_m.max()) == (
        246,
        pytest.approx(64.7),
        pytest.approx(115.2),
    )
    assert batch.skipped["sentences that are empty or marked invalid"] == 499


@pytest.mark.parametrize(("use", "stw_kn"), [("", 9.06), ('use.stw_kn = "*adcp*"', 9.53)])
def test_her_two_speed_logs_are_never_mixed(onboard, use, stw_kn):
    logs = onboard / "sikuliaq_speedlog.nmea", onboard / "sikuliaq_adcp_speedlog.nmea"
    batch = read_paths(*logs, toml=TEN_MINUTES + use)
    assert batch.readings["time"].is_unique().all()
    assert batch.readings["stw_kn"][0] == pytest.approx(stw_kn, abs=0.005)
    assert len(batch.warnings) == (0 if use else 1)


def test_the_icebreakers_sentences_without_checksums(onboard):
    batch = read_paths(onboard / "palmer_gps_no_checksum.nmea", toml=EVERY_SECOND)
    assert values(batch)[0] == pytest.approx(
        {"lat": -22.00162, "lon": -17.93910, "sog_kn": 9.7, "cog_deg": 220.6}, abs=1e-5
    )
    assert (batch.readings["lat"].count(), batch.readings["sog_kn"].count(), batch.rejects) == (1667, 1666, [])


def test_the_yachts_mixed_stream(onboard):
    path = onboard / "yacht_multiplexed.nmea"
    batch = read_paths(path, ship="aurora", toml=EVERY_SECOND)
    assert batch.skipped[OTHER_SHIPS] == 1507 - 96 / 2  # 96 of the sentences are halves
    assert batch.readings.select("time", "water_temp_c").row(0) == (utc(2014, 4, 16, 19, 57, 20), 12.6)
    assert values(batch)[0]["water_depth_m"] == 1.0
    fixes = [pynmea2.parse(line) for line in path.read_text().splitlines() if line.startswith("$GPRMC")]
    assert len(fixes) == 142
    assert batch.readings.select("lat", "lon", "sog_kn").rows() == [
        pytest.approx((fix.latitude, fix.longitude, fix.spd_over_grnd)) for fix in fixes
    ]
    assert (batch.rejects, batch.warnings) == ([], [])


def test_the_yachts_transducers(onboard):
    mapping = """[instruments.channels]
    water_temp_c = { from = "XDR:AIRTEMP", unit = "C" }
    rudder_deg = { from = "XDR:RUDDER", unit = "deg" }"""
    batch = read_paths(onboard / "yacht_multiplexed.nmea", ship="aurora", toml=EVERY_SECOND + mapping)
    assert (values(batch)[0]["water_temp_c"], batch.readings["rudder_deg"][0]) == (10.7, None)
    assert "'-4.-3', which is not a number" in batch.rejects[0].reason


def test_iso_19848_example(onboard):
    series, channels = onboard / "iso19848_TimeSeriesData.json", onboard / "iso19848_DataChannelList.json"
    found = list(points(parse_package(json.loads(series.read_text("utf-8-sig")))))
    assert len([point for point in found if point.channel in ("0010", "0020", "0110")]) == 11
    assert len(found) == 11 + 3
    # The example has only cooling water, which is scaled here to pass for sea water.
    mapping = '[instruments.channels]\nwater_temp_c = { from = "0010", scale = 0.1 }'
    readings = read_paths(channels, series, toml=mapping).readings
    assert readings.select("ship", "time", "water_temp_c").row(1) == (
        "aurora",
        utc(2016, 1, 2, 12),
        pytest.approx(10.05),
    )
    assert len(readings) == 3


def test_signal_k_example(onboard):
    batch = read_paths(onboard / "signalk_delta_example.json", fleet=fleet_of_mmsis(234567890))
    assert values(batch) == [
        {"shaft_rpm": pytest.approx(980.5, abs=0.001)},
        {"sog_kn": pytest.approx(7.48, abs=0.005), "cog_deg": pytest.approx(170.2, abs=0.05)},
    ]
    assert batch.readings["time"].dt.year().to_list() == [2010, 2014]
    assert batch.skipped == {"Signal K updates of other paths": 1}
