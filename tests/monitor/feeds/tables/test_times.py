from datetime import UTC, datetime

import pytest

from fairhull.errors import FairhullError

MOMENT = datetime(2024, 3, 14, 15, 30, tzinfo=UTC)


def log(*times, title="time"):
    return f"{title};stw_kn\n" + "".join(f"{time};13\n" for time in times)


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-03-14T15:30:00Z", "2024-03-14t15:30z", "2024-03-14 17:30:00+02", "2024-03-14T10:00:00.000-0530"),
        *("2024-03-14 15:30 UTC", "2024-03-14 23:30 GMT+8", "20240314T153000Z", "Thu, 14 Mar 2024 15:30:00 GMT"),
        *("1710430200", "1710430200000", "1710430200000000", "1710430200000000000", "1.7104302e9"),
    ],
)
def test_times_that_state_their_zone(read, spelling):
    assert read(log(spelling), time_zone="Asia/Tokyo").readings["time"].to_list() == [MOMENT]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-03-14 16:30:00", "2024/3/14 16:30", "14.03.2024 16:30", "14.3.24 16.30", "14/03/2024 1630"),
        *(
            "3/14/2024 4:30:00 PM",
            "3/14/24 16:30",
            "14-Mar-24 16:30",
            "14 March 2024, 16:30",
            "March 14th, 2024 4:30 p.m.",
        ),
        *("202403141630", "20240314163000", "45365.6875", "45365,6875", "03.14.2024 16:30"),
    ],
)
def test_local_times_need_a_zone(read, spelling):
    assert read(log(spelling), time_zone="europe/oslo").readings["time"].to_list() == [MOMENT]
    with pytest.raises(FairhullError, match=r"line 2: .* do not state their time zone. .*--time-zone"):
        read(log(spelling))


def test_midnight_and_noon(read):
    batch = read(log("3/14/2024 12:00 AM", "3/14/2024 12:00 PM", "3/14/2024 24:00", "3/14/2024", title="time_utc"))
    assert [(time.day, time.hour) for time in batch.readings["time"]] == [(14, 0), (14, 12), (15, 0), (14, 0)]


@pytest.mark.parametrize(
    "damaged",
    [
        "2024-02-30T10:00:00Z",
        "2024-03-14T25:00Z",
        "2024-03-14T10:61Z",
        "2024-03-14T1",
        "4-03-14T10:00:00Z",
        "-024-03-14T10:00:00Z",
        "45365",
        "2024-03-14T10:00",
    ],
)
def test_a_damaged_time_rejects_its_row(read, damaged):
    batch = read(log("2024-03-14T15:30:00Z", "2024-03-14T15:31:00Z", damaged))
    assert (batch.used, [(reject.position, reject.cause) for reject in batch.rejects]) == (2, [(4, "bad_time")])


def test_pitfall_27_the_order_of_day_and_month_is_fixed_for_the_file(read, monkeypatch):
    monkeypatch.setattr("fairhull.tabular.source.LINES_PER_CHUNK", 2)  # what tells the order comes in a later chunk
    early = ["03/04/2024 10:00Z"] * 4
    assert read(log(*early, "13/04/2024 10:00Z")).readings["time"][0].month == 4
    assert read(log(*early, "03/13/2024 10:00Z")).readings["time"][0].month == 3
    assert read(log(*early), 'time.date_order = "dmy"').readings["time"][0].month == 4
    assert read(log("03.04.2024 10:00Z")).readings["time"][0].month == 4
    with pytest.raises(FairhullError, match=r"line 2: .* the order of day and month .* date_order"):
        read(log(*early))


def test_dates_that_contradict_each_other_or_may_start_with_the_year_are_refused(read):
    with pytest.raises(FairhullError, match=r"line 2: .* day first, but .* on line 3 has the month first"):
        read(log("13/04/2024 10:00Z", "04/14/2024 10:00Z"))
    with pytest.raises(FairhullError, match="does not show the order"):
        read(log("24/03/14 10:00Z", "24/03/15 10:00Z"))
    assert read(log("14/03/24 10:00Z", "15/03/24 10:00Z")).readings["time"][0].year == 2024


def test_pitfall_28_a_time_that_occurs_twice_or_never_is_refused(read):
    times = ("2024-10-27 01:30", "2024-10-27 02:30", "2024-10-27 02:30+01:00", "2024-10-27 03:30", "2024-03-31 02:30")
    batch = read(log(*times), 'time.zone = "Europe/Oslo"')
    assert [f"{time:%d %H:%M}" for time in batch.readings["time"]] == ["26 23:30", "27 01:30", "27 02:30"]
    assert [reject.position for reject in batch.rejects] == [3, 6]
    assert "twice or never in Europe/Oslo" in batch.rejects[0].reason


def test_a_header_may_state_the_zone(read):
    assert (
        read(log("2024-03-14 23:30", title="Time (UTC+8)"), 'time.columns = "Time (UTC+8)"').readings["time"][0]
        == MOMENT
    )
    assert read(log("2024-03-14 15:30", title="time_utc"), 'time.zone = "+08:00"').readings["time"][0] == MOMENT


def test_date_time_and_offset_in_columns_of_their_own(read):
    batch = read(
        "Day,Hour,Zone,stw_kn\n2024-03-15,01:30,+10,13\n2024-03-15,,+10,13", 'time.columns = ["Day", "Hour", "Zone"]'
    )
    assert (batch.readings["time"].to_list(), batch.rejects[0].reason) == ([MOMENT], "its time is missing")
    both = "date,time,date_utc,time_utc,stw_kn\n2024-03-15,01:30,2024-03-14,15:30,13"
    assert read(both).readings["time"].to_list() == [MOMENT]


def test_a_date_without_its_time_of_day_draws_a_warning(read):
    assert "read as 00:00" in read("date,Hour,stw_kn\n2024-03-14,12:00,13", time_zone="UTC").warnings[1]


def test_any_other_spelling_needs_a_pattern(read):
    with pytest.raises(FairhullError, match=r"line 2: '2024/074\+1530' is not a date and time.*format"):
        read(log("2024/074+1530"))
    assert read(log("2024/074+1530"), '[time]\nformat = "%Y/%j+%H%M"\nzone = "UTC"').readings["time"][0] == MOMENT


@pytest.mark.parametrize(
    ("days", "stray"),
    [
        ("2024-02-23 2024-02-24 2025-02-25 2024-02-26", "line 4: the date 2025-02-25"),
        ("2024-02-26 2024-01-25 2024-02-24 2024-02-23", "line 3: the date 2024-01-25"),
        ("2024-02-23 2024-02-24 2024-08-01 2024-08-02", None),  # laid up
        ("2024-01-01 2024-04-01 2024-07-01 2024-10-01", None),
    ],
)
def test_a_mistyped_month_or_year_causes_a_warning(read, days, stray):
    batch = read(log(*(f"{day}T12:00Z" for day in days.split())))
    assert len(batch.readings) == 4
    assert [stray in warning for warning in batch.warnings] == ([True] if stray else [])
    assert not any("forget" in warning for warning in batch.warnings)  # that would delete the day's true data too
