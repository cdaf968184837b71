"""Small files in the forms that real loggers write, each with its right result."""

import pytest

from fairhull.errors import FairhullError
from tests.support.marine import read_case, utc, values

THREE_INTERVALS = [utc(2024, 5, 16, 10, 0, second) for second in (15, 30, 45)]


def test_nmea_behind_a_date_with_the_month_first():
    batch = read_case("nmea-logger-prefix", "bridge.raw", time_zone="UTC")
    assert batch.readings.select("time", "stw_kn", "sog_kn").rows() == [(time, 11.6, 12) for time in THREE_INTERVALS]
    assert (batch.rejects, batch.warnings) == ([], [])


def test_nmea_with_no_date_asks_for_one_and_takes_it():
    without = read_case("nmea-time-without-date", "bridge.nmea")
    assert not without.used
    assert "no date. Give the first date with --start" in without.warnings[0]
    batch = read_case("nmea-time-without-date", "bridge.nmea", start=utc(2024, 5, 16, 10))
    assert batch.readings.select("time", "stw_kn").rows() == [(time, 11.6) for time in THREE_INTERVALS]


def test_a_signal_k_servers_data_log():
    batch = read_case("signalk-server-log", "server-raw.log")
    assert batch.readings.select("time", "sog_kn").rows() == [(time, 12) for time in THREE_INTERVALS]
    assert batch.readings["stw_kn"].to_list() == pytest.approx([11.66] * 3, abs=0.005)
    assert (batch.rejects, batch.warnings) == ([], [])


def test_raw_nmea_2000_is_named():
    with pytest.raises(FairhullError, match=r"bus\.log is NMEA 2000 .* `analyzer -json`"):
        read_case("nmea2000-taken-for-table", "bus.log")


def test_an_ais_table_with_a_columns_file_is_screened():
    batch = read_case("ais-table-unscreened", "ais.csv")
    assert values(batch) == [
        {"lat": 60, "lon": 4.5, "sog_kn": 12, "cog_deg": 180},
        {"lat": 59.997, "lon": 4.5, "sog_kn": 12},
        {"sog_kn": 12, "cog_deg": 180},
        {"lat": 59.99, "lon": 4.5, "sog_kn": 12, "cog_deg": 180},
    ]


def test_a_table_that_only_resembles_the_danish_export_needs_a_columns_file():
    with pytest.raises(FairhullError, match="--columns"):
        read_case("ais-taken-for-danish", "ais.csv", time_zone="+08:00")
    toml = 'stream = "ais"\nship_column = "mmsi"\nfields = { sog_kn = "speed", cog_deg = "course" }'
    batch = read_case("ais-taken-for-danish", "ais.csv", toml, time_zone="+08:00")
    assert batch.readings.select("time", "sog_kn", "cog_deg").rows() == [
        (utc(2024, 5, 6, 2, n), 12, 90) for n in range(3)
    ]


@pytest.mark.parametrize(
    ("title", "zone", "hour", "warning"),
    [
        ("timestamp", "+08:00", 2, None),
        ("timestamp", None, 10, "taken as UTC"),
        ("# Timestamp", "+08:00", 10, "not applied"),
    ],
)
def test_a_time_zone_is_never_ignored_in_silence(tmp_path, title, zone, hour, warning):
    path = tmp_path / "ais.csv"
    path.write_text(
        f"{title},mmsi,latitude,longitude,sog,navigational_status\n2024-05-06 10:00:00,219999001,20,118,12,0\n"
    )
    batch = read_case("ais-taken-for-danish", path, time_zone=zone)
    assert batch.readings["time"].to_list() == [utc(2024, 5, 6, hour)]
    assert [warning in text for text in batch.warnings] == ([True] if warning else [])
