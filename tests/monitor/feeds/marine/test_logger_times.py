"""What loggers write before a sentence, and recordings that have only times of day."""

from datetime import UTC, datetime, timedelta, timezone

import pytest

from tests.support.marine import NOON, checked, position, read, utc

HEADING = checked("$HEHDT,90,T")
MAY_16 = utc(2024, 5, 16, 14, 0, 15)


def rmc(time):
    return checked(f"$GPRMC,{time:%H%M%S},A,5400.000,N,00400.000,E,12,90,{time:%d%m%y},,")


def gga(of_day, quality=1):
    return checked(f"$GPGGA,{of_day},5400.000,N,00400.000,E,{quality},08,0.9,10,M,46,M,,")


def times(lines, **settings):
    return read(lines, **settings).readings["time"].to_list()


@pytest.mark.parametrize(
    "prefix",
    [
        "05/16/2024,14:00:10.120,",  # NOAA's SCS
        "05/16/2024\t14:00:10:.245\t",
        "NAV 2024/05/16 14:00:10.561 GPS ",  # Woods Hole
        "gyro\t2024:137:14:00:10.0656\t",  # Lamont
        "24+137:14:00:10.123 ",
        "16.05.2024 14:00:10;",
        "16/05/2024 2:00:10 PM ",
        "5/16/24 02:00:10 p.m. ",
        "2024-05-16-14:00:10.680,",
        "2024-05-16,14:00:10,17,",
        "2024-05-16 16:00:10 UTC+2 ",
        "2024-05-16T08:30:10-05:30 ",
        "2024-05-16 14:00:10,123 - INFO - received: ",
        "20240516140010 ",
        "20240516T140010.5Z|",
        "20240516_140010123 ",
        "[16/May/2024:16:00:10 +0200] ",
        "Thu May 16 14:00:10 2024: ",
        "16-May-24 14:00:10 ",
        "16 May 2024 14:00:10 ",
        "14:00:10 2024-05-16 <192.168.1.5:4001> ",
        "000123 1715868010.25 COM3> ",
        "638514648100000000;",
    ],
)
def test_a_loggers_time_in_any_spelling(prefix):
    batch = read([prefix + HEADING], time_zone="UTC")
    assert (batch.readings["time"].to_list(), batch.rejects) == ([MAY_16], [])


@pytest.mark.parametrize(
    "prefix",
    [
        "17 ",
        "[  12.345] ",
        "09:00:10.120 ",
        "May 16 09:00:10 bridge gpsd[71]: ",
        "1970-01-01 00:03:10 ",
        "-> ",
        "0x1F:",
    ],
)
def test_behind_any_other_prefix_the_receiver_gives_the_time(prefix):
    batch = read([prefix + rmc(MAY_16 - timedelta(seconds=5)), prefix + HEADING])
    assert (batch.readings.select("time", "heading_deg").rows(), batch.rejects) == ([(MAY_16, 90)], [])


def test_a_counter_is_no_sensor_but_an_address_is():
    counted = read(f"{n} 2024-05-16T14:00:10Z seq={n} {checked(f'$VDVBW,{n},0,A')}" for n in (10, 12))
    assert (counted.readings["stw_kn"].to_list(), counted.warnings) == ([11], [])
    two = read(f"2024-05-16T14:00:10Z 10.0.0.{n}:4001 {checked(f'$VDVBW,{n},0,A')}" for n in (10, 12))
    assert two.readings["stw_kn"].to_list() == [10]
    assert "both 10.0.0.10 and 10.0.0.12" in two.warnings[0]


def test_the_order_of_day_and_month_is_never_guessed():
    doubtful = f"03/04/2024 12:00:00 {HEADING}"
    batch = read([doubtful], start=utc(2024, 3, 4))
    assert not batch.used
    assert "03/04/2024 is not clear. Set date_order" in batch.warnings[0]
    assert times([doubtful], toml='time.date_order = "mdy"') == [utc(2024, 3, 4, 12, 0, 15)]
    assert times([f"29/03/2024 12:00:00 {HEADING}", doubtful])[1] == utc(2024, 4, 3, 12, 0, 15)
    assert times([f"03/03/2024 12:00:00 {HEADING}", doubtful])[1] == utc(2024, 3, 4, 12, 0, 15)
    for told in (utc(2024, 3, 4, 11), utc(2024, 4, 3, 11)):
        assert times([f"03/04/2024 11:00:00 {rmc(told)}", doubtful])[1] == told + timedelta(seconds=3615)


@pytest.mark.parametrize("date", ["2024-02-30", "13/13/2024", "2023:366", "05/16/2024"])
def test_a_date_that_does_not_exist_is_rejected(date):
    (reject,) = read([f"{date} 12:00:00 {HEADING}"], toml='time.date_order = "dmy"').rejects
    assert (reject.cause, date in reject.reason) == ("bad_time", True)


def test_ais_behind_a_prefix():
    assert times([f"05/16/2024,14:00:15,{position()}"]) == [MAY_16]


def test_start_dates_times_of_day_across_midnight():
    lines = [gga("235950"), gga("000000", quality=0), gga("000005"), gga("000020")]
    expected = [utc(2024, 5, 17, 0, 0, second) for second in (0, 15, 30)]
    assert times(lines, start=utc(2024, 5, 16)) == expected
    assert times(lines[1:], start=utc(2024, 5, 16, 23, 58)) == expected[1:]


def test_one_bad_time_of_day_does_not_move_the_date():
    assert times(map(gga, ["100000", "030000", "100015"]), start=utc(2024, 5, 16)) == [
        utc(2024, 5, 16, 10, 0, second) for second in (15, 30)
    ]


def test_start_dates_a_loggers_local_time_of_day():
    for start in (utc(2024, 5, 16), datetime(2024, 5, 16, 1, tzinfo=timezone(timedelta(hours=8)))):
        assert times([f"01:00:00 {HEADING}"], start=start, time_zone="+08:00") == [utc(2024, 5, 15, 17, 0, 15)]


def test_the_receivers_time_of_day_counts_before_the_loggers():
    assert times([f"00:00:01 {HEADING}", f"00:00:02 {gga('140005')}"], start=utc(2024, 5, 16)) == [MAY_16]


def test_start_is_not_applied_to_a_recording_with_dates():
    batch = read([gga("115959"), rmc(datetime.fromtimestamp(NOON, UTC))], start=utc(2020, 1, 1))
    assert (batch.readings["time"].to_list(), batch.warnings) == ([utc(2024, 4, 3, 12, 0, 15)], [])
