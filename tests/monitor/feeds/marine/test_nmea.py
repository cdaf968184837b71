"""NMEA 0183 instruments, on made-up sentences."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.marine.reader import MarineReader
from fairhull.fleet import Fleet
from tests.support.marine import (
    AURORA,
    KNOT_MS,
    NOON,
    at,
    checked,
    damaged,
    fleet_of_mmsis,
    options,
    position,
    read,
    read_paths,
    tagged,
    utc,
    values,
)

PLACE = {"lat": 48.2005, "lon": -123.123333}
MEANINGS = {
    "$GPRMC,120000,A,4812.030,N,12307.400,W,9.5,94.4,030424,,,A": PLACE | {"sog_kn": 9.5, "cog_deg": 94.4},
    "$GPGGA,120000,4812.030,N,12307.400,W,1,08,1.1,2,M,,M,,": PLACE,
    "$GNGNS,120000,4812.030,N,12307.400,W,AN,08,1.1,2,,,": PLACE,
    "$GPGLL,0030.000,S,00030.000,E": {"lat": -0.5, "lon": 0.5},
    "$GPVTG,220,T,,M,9.7,N,18.0,K": {"cog_deg": 220, "sog_kn": 9.7},
    "$GPVTG,,T,,M,,N,18.52,K": {"sog_kn": 10},
    "$VDVBW,14.1,0.2,A,,,V,,V,,V": {"stw_kn": 14.1},
    "$VWVHW,10,T,12,M,14.1,N,26.1,K": {"heading_deg": 10, "stw_kn": 14.1},
    "$HEHDT,0.0,T": {"heading_deg": 0},
    "$HETHS,93.5,A": {"heading_deg": 93.5},
    "$HCHDG,1.0,1.0,E,5.0,W": {"heading_deg": 357},
    "$WIMWV,40,R,10,N,A": {"wind_rel_dir_deg": 40, "wind_rel_speed_ms": 5.144444},
    "$WIMWV,40,R,10,M,A": {"wind_rel_dir_deg": 40, "wind_rel_speed_ms": 10},
    "$WIMWV,40,R,10,K,A": {"wind_rel_dir_deg": 40, "wind_rel_speed_ms": 2.777778},
    "$WIVWR,40,L,,N,10,M,,K": {"wind_rel_dir_deg": 320, "wind_rel_speed_ms": 10},
    "$WIMWD,75,T,,M,,N,2.1,M": {"wind_from_deg": 75, "wind_speed_ms": 2.1},
    "$SDDPT,40.0,9.0": {"water_depth_m": 49},
    "$SDDPT,40.0,-0.5": {"water_depth_m": 39.5 + 11},
    "$SDDBT,100,f,,M,,F": {"water_depth_m": 30.48 + 11},
    "$SDDBS,,f,40,M,,F": {"water_depth_m": 40},
    "$YXMTW,-1.5,C": {"water_temp_c": -1.5},
    "$AGRSA,-2.0,A,-4.0,A": {"rudder_deg": -3},
    "$AGRSA,-2.0,A,0,V": {"rudder_deg": -2},
    "$ERRPM,S,1,81.5,100,A": {"shaft_rpm": 81.5},
}
CHANNELS = """[instruments.channels]
shaft_power_kw = { from = ["XDR:PORT", "XDR:STBD"], unit = "MW" }
shaft_torque_knm = { from = "PTRQ,1:2", unit = "Nm" }
shaft_rpm = { from = "RPM,E:3", unit = "rpm", scale = 0.2 }
draught_m = { from = "XDR:MID", unit = "cm" }
"""


def together(*sentences, **more):
    return read([at(NOON + n / 10, sentence) for n, sentence in enumerate(sentences)], **more)


def rmc(time_s, status="A"):
    time = datetime.fromtimestamp(time_s, UTC)
    return checked(f"$GPRMC,{time:%H%M%S},{status},4812.030,N,12307.400,W,9.5,94.4,{time:%d%m%y},,")


@pytest.mark.parametrize(("sentence", "meaning"), MEANINGS.items())
def test_what_each_sentence_means(sentence, meaning):
    assert values(together(sentence)) == [pytest.approx(meaning, abs=1e-6)]


@pytest.mark.parametrize(
    "sentence",
    [
        "$GPRMC,,V,,,,",
        "$GPRMC,120000,V,4812.030,N,12307.400,W,9.5,94.4,030424,,",
        "$GPRMC,120000,A,4812.030,N,12307.400,W,9.5,94.4,030424,,,S",
        "$GPGGA,120000,4812.030,N,12307.400,W,0,00,,,M,,M,,",
        "$GPGGA,120000,0000.000,N,00000.000,E,1,00,,,M,,M,,",
        "$GPGLL,4812.030,N,12307.400,W,120000,V",
        "$GPVTG,0,T,,M,0,N,0,K,N",
        "$WIMWV,040,R,12,N,V",
        "$SDDPT,,0.0",
        "$SDDPT,0.0,9.0",
        "$VDVBW,14.1,0.2,V,13.0,0.1,A",
        "$HCHDG,100,,,,",
        "$ERRPM,E,1,500,,A",
    ],
)
def test_empty_and_void_sentences_give_nothing(sentence):
    batch = together(sentence)
    assert (batch.used, batch.rejects, batch.skipped.total()) == (0, [], 1)


@pytest.mark.parametrize("bad", ["-1.-3", "nan", "1e2", "999.9"])
def test_a_bad_number_is_missing_and_stays_out_of_the_mean(bad):
    batch = together("$VWVHW,10,T,,M,14.0,N,,K", f"$VWVHW,20,T,,M,{bad},N,,K")
    assert values(batch) == [pytest.approx({"heading_deg": 15, "stw_kn": 14})]
    [reject] = batch.rejects
    assert (reject.position, bad in reject.reason, bad in reject.raw, reject.partial) == (2, True, True, True)


@pytest.mark.parametrize(("rule", "used"), [("auto", [1, 2]), ("required", [2]), ("optional", [1, 2, 3])])
def test_missing_and_wrong_checksums(rule, used):
    texts = ["$HEHDT,1,T", checked("$HEHDT,2,T"), "$HEHDT,3,T", "$HEHDT,4,T*00"]
    lines = [f"{NOON + 60 * n} {text}" for n, text in enumerate(texts)]
    batch = read(lines, toml=f'instruments.checksums = "{rule}"')
    assert (batch.readings["heading_deg"].to_list(), len(batch.rejects)) == (used, 4 - len(used))


@pytest.mark.parametrize("sentence", MEANINGS)
def test_a_sentence_cut_anywhere_gives_no_other_value(sentence):
    batch = read(f"{NOON + 60 * end} {sentence[:end]}" for end in range(1, len(sentence) + 1))
    assert batch.used
    for name, value in (item for reading in values(batch) for item in reading.items()):
        # With no checksum, the loss of a second rudder or of the decimals of DPT's offset does not show.
        tolerance = {"RSA": 1, "DPT": 0.5}.get(sentence[3:6], 1e-6)
        assert value == pytest.approx(MEANINGS[sentence][name], abs=tolerance)


def test_joined_lines():
    batch = together("$HEHDT,1,T*" + checked("$YXMTW,12,C") + checked("$VDVBW,14,0,A,,,V"))
    assert (values(batch), len(batch.rejects)) == ([{"water_temp_c": 12, "stw_kn": 14}], 1)


def test_angles_are_averaged_round_the_circle():
    assert values(together("$HEHDT,359,T", "$HEHDT,1,T")) == [{"heading_deg": 0}]
    assert not together("$HEHDT,90,T", "$HEHDT,270,T").used


def test_true_wind_from_the_bow_needs_the_heading():
    wind = {"heading_deg": 90, "wind_from_deg": 70, "wind_speed_ms": 15 * KNOT_MS}
    assert values(together("$HEHDT,90,T", "$WIMWV,340,T,15,N,A")) == [pytest.approx(wind)]
    assert not together("$WIMWV,340,T,15,N,A").used


def test_true_wind_is_brought_down_to_ten_metres():
    fleet = Fleet.of([AURORA.model_copy(update={"anemometer_height_m": 40})])
    assert together("$WIMWD,75,T,,M,,N,10,M", fleet=fleet).readings["wind_speed_ms"][0] == pytest.approx(
        8.572, abs=0.001
    )


def test_a_reading_is_dated_after_all_its_sentences_whatever_their_order():
    lines = [at(NOON + second, f"$VDVBW,{stw},0,A") for second, stw in [(0, 10), (15, 20), (14.9, 12)]]
    assert read(lines).readings.select("time", "stw_kn").rows() == [
        (utc(2024, 4, 3, 12, 0, 15), 11),
        (utc(2024, 4, 3, 12, 0, 30), 20),
    ]


def test_a_long_file_streams_with_no_interval_split():
    batch = read(at(NOON + n / 2, f"$VDVBW,{10 + n % 2},0,A") for n in range(45_000))
    assert (batch.used, set(batch.readings["stw_kn"])) == (1500, {10.5})


@pytest.mark.parametrize(("use", "stw_kn"), [("", 14.0), ('instruments.use.stw_kn = "VD0002"', 14.7)])
def test_two_logs_in_one_stream(use, stw_kn):
    logs = {"VD0001": checked("$VDVBW,14.0,0,A"), "VD0002": checked("$VDVBW,14.7,0,A")}
    lines = [tagged(logs[name], s=name, c=NOON + n) for n in range(30) for name in logs]
    batch = read([*lines, tagged(logs["VD0002"], s="VD0002", c=NOON + 60)], toml=use)
    assert set(batch.readings["stw_kn"]) == {stw_kn}
    assert [("VD0001" in warning and "VD0002" in warning) for warning in batch.warnings] == ([] if use else [True])


def test_the_gyro_counts_before_the_compass_which_stands_in_for_it():
    lines = [at(NOON, "$HCHDG,80,,,0,E"), at(NOON, "$HEHDT,90,T"), at(NOON + 15, "$HCHDG,81,,,0,E")]
    assert read(lines).readings["heading_deg"].to_list() == [90, 81]


def test_files_that_follow_each_other_are_one_sensor(tmp_path):
    for hour in (1, 0, 2):
        lines = (at(NOON + 3600 * hour + 15 * n, "$VDVBW,14,0,A") for n in range(240))
        (tmp_path / f"{hour}.nmea").write_text("\n".join(lines))
    batch = read_paths(*(tmp_path / f"{hour}.nmea" for hour in (1, 0, 2)))
    assert (batch.used, batch.warnings) == (720, [])


def test_mapped_channels():
    batch = together(
        "$YXXDR,G,3.5,,PORT,D,700,M,MID",
        "$YXXDR,G,3.7,,PORT",
        "$YXXDR,G,3.0,,STBD",
        "$PTRQ,1,800000",
        "$PTRQ,2,1",
        "$ERRPM,E,1,500,,A",
        "$ERRPM,S,1,1,,A",
        "$SDDBT,,f,20,M,,F",
        toml=CHANNELS,
    )
    expected = {"shaft_power_kw": 6600, "shaft_torque_knm": 800, "shaft_rpm": 100, "draught_m": 7, "water_depth_m": 27}
    assert values(batch) == [pytest.approx(expected)]


def test_one_shaft_of_two_is_not_the_ships_power():
    assert not together("$YXXDR,G,3.5,,PORT,G,,,STBD", toml=CHANNELS).used


def test_twin_screws_that_turn_opposite_ways():
    assert values(together("$ERRPM,S,1,100,,A", "$ERRPM,S,2,-102,,A")) == [{"shaft_rpm": 101}]


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ('channels.shaft_power_kw = { from = "XDR:P" }', "needs a unit"),
        ('channels.shaft_power_kw = { from = "XDR:P", unit = "hp" }', "metric_hp"),
        ('use.speed = "VD"', "not a field"),
    ],
)
def test_mistakes_in_the_settings(toml, message):
    with pytest.raises(ValidationError, match=message):
        options(toml=f"[instruments]\n{toml}")


def test_instruments_need_a_ship():
    with pytest.raises(FairhullError, match="--ship"):
        together("$HEHDT,90,T", fleet=fleet_of_mmsis(1, 2))
    assert together("$HEHDT,90,T", fleet=fleet_of_mmsis(1, 2), ship="2").readings["ship"].to_list() == ["2"]


def test_a_shore_stations_own_position_is_not_the_ships():
    batch = together(position(2), rmc(NOON))
    assert not batch.used
    assert "--ship" in batch.warnings[0]


def test_the_receivers_date_is_day_first():
    assert read([checked("$GPRMC,120000,A,4812.030,N,12307.400,W,9.5,94.4,030424,,")]).readings["time"][0] == utc(
        2024, 4, 3, 12, 0, 15
    )


NEW_YEAR = utc(2026, 1, 1).timestamp()
ROLLED_OVER = utc(2006, 5, 18).timestamp()


def test_week_rollover_is_flagged_and_does_not_move_the_clock():
    batch = read([rmc(NEW_YEAR), rmc(ROLLED_OVER + 15), rmc(ROLLED_OVER + 30)])
    assert batch.readings["time"].to_list() == [utc(2026, 1, 1, 0, 0, second) for second in (15, 30, 45)]
    assert "7168 days behind" in batch.warnings[0]


def test_week_rollover_on_a_live_source():
    reader = MarineReader("test", options(), live=True)
    reader.take(1, rmc(ROLLED_OVER), NEW_YEAR + 0.2)
    batch = reader.finish()
    assert (batch.readings["time"][0], "7168 days" in batch.warnings[0]) == (utc(2026, 1, 1, 0, 0, 15), True)


@pytest.mark.parametrize("days", [-1, 400, 15_000])
def test_one_bad_date_does_not_move_the_clock(days):
    batch = read([rmc(NOON), rmc(NOON + days * 86_400), checked("$HEHDT,90,T"), rmc(NOON + 2)])
    assert batch.readings["time"].to_list() == [utc(2024, 4, 3, 12, 0, 15)]


def test_the_clock_follows_a_real_gap():
    batch = read([rmc(NOON), rmc(NOON + 86_400), checked("$HEHDT,90,T"), rmc(NOON + 86_401)])
    assert batch.readings.select("time", "heading_deg").rows() == [
        (utc(2024, 4, 3, 12, 0, 15), None),
        (utc(2024, 4, 4, 12, 0, 15), None),
    ]


def test_sentences_long_after_the_receiver_fell_silent_have_no_time():
    batch = read([rmc(NOON), *[checked("$VDVBW,10,0,A")] * 1000, *[checked("$VDVBW,20,0,A")] * 1000])
    assert batch.readings["stw_kn"].to_list() == [10]
    assert "have no time" in batch.warnings[0]


def test_live_readings_come_once_and_soon_after_their_interval():
    reader, batches = MarineReader("test", options(), live=True), {}
    for second in range(60):
        if second < 30:
            reader.take(second, checked("$VDVBW,14,0,A"), NOON + second + 0.5)
        batches[second] = reader.flush(NOON + second + 1)
    assert [second for second, batch in batches.items() if batch.used] == [19, 49]
    assert Batch.merge(batches.values()).readings["time"].dt.second().to_list() == [15, 30]


def test_a_recording_played_into_a_live_source_keeps_its_own_time():
    reader = MarineReader("test", options(), live=True)
    reader.take(1, checked("$HEHDT,90,T"), NEW_YEAR)
    reader.take(2, rmc(NOON), NEW_YEAR + 0.1)
    assert reader.finish().readings.select("time", "heading_deg").rows() == [(utc(2024, 4, 3, 12, 0, 15), 90)]


def test_a_loggers_local_time():
    lines = [f"2024-04-03 14:00:00 {rmc(NOON)}", f"2024-10-27 02:30:00 {checked('$HEHDT,90,T')}"]
    unzoned, zoned = read(lines), read(lines, time_zone="Europe/Oslo")
    assert ("taken as UTC" in unzoned.warnings[0], "+2 h" in unzoned.warnings[1]) == (True, True)
    assert (zoned.readings["time"].to_list(), zoned.warnings) == ([utc(2024, 4, 3, 12, 0, 15)], [])
    assert "twice or never" in zoned.rejects[0].reason


def test_a_zone_may_be_spelled_in_any_case_and_must_exist():
    lines = [f"2024-04-03 14:00:00 {rmc(NOON)}"]
    assert read(lines, time_zone="europe/oslo").readings["time"].to_list() == [utc(2024, 4, 3, 12, 0, 15)]
    with pytest.raises(FairhullError, match=r"--time-zone: 'Oslo' is not a time zone"):
        read(lines, time_zone="Oslo")


LINES = [at(NOON, text) for text in (*MEANINGS, "$YXXDR,G,3.5,,PORT,G,3,,STBD", "$PTRQ,1,8")]
LINES += [rmc(NOON), checked("$GPZDA,120000,03,04,2024,00,00")]


@settings(max_examples=150)
@given(st.lists(damaged(LINES), min_size=1, max_size=8), st.sampled_from(["", CHANNELS]))
def test_damaged_lines_spoil_no_other(lines, toml):
    batch = read([*lines, at(NOON + 86_400, "$HEHDT,77,T")], ship="aurora", toml=toml)
    last = batch.readings.filter(time=utc(2024, 4, 3, 12, 0, 15) + timedelta(days=1))
    assert last["heading_deg"].to_list() == [77]
