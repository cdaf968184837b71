"""Sheets with a column for each day."""

from datetime import datetime

import pytest

from fairhull.errors import FairhullError
from tests.support.tables import draft_of, fleet_of, fuels_of, saved_workbook

NOONS = [datetime(2024, 3, day, 12) for day in (13, 14, 15)]  # noqa: DTZ001


def test_sheets_of_ships_with_groups_units_and_a_total(read, tmp_path):
    def sheet(hfo):
        return [
            ["Voyage abstract"],
            ["Voyage", "", "", 12],
            ["", "Date (UTC)", "", *NOONS, "Total"],
            ["", "Steaming hours", "h", 24, 24, 12, 60],
            ["Main engine", "HFO", "mt", hfo, "x", 10, 30],
            ["", "MGO", "mt", "", "", "", 0],
            ["Boiler", "HFO", "mt", 1, 1, 1, 3],
        ]

    book = saved_workbook({"Tern": sheet(20), "Alder": sheet(30)})
    (tmp_path / "log").write_bytes(book)
    batch = read(book, draft_of(tmp_path / "log"), fleet=fleet_of("tern", "alder"))
    assert batch.readings.select("ship", "fuel_t_per_day").rows() == [
        ("tern", 20),
        ("tern", 20),
        ("alder", 30),
        ("alder", 20),
    ]
    assert fuels_of(batch)[1] == {("main", "heavy_fuel_oil"): 20, ("boiler", "heavy_fuel_oil"): 2}
    assert ([reject.position for reject in batch.rejects], batch.skipped.total()) == ([5, 5], 2)


def test_dates_as_the_header_with_decimal_commas(read):
    batch = read(";13.03.2024 12:00;14.03.2024 12:00\nstw_kn;12,5;13\n", time_zone="UTC")
    assert [(time.day, speed) for time, speed in batch.readings.select("time", "stw_kn").rows()] == [
        (13, 12.5),
        (14, 13),
    ]


def test_a_unit_beside_its_item_is_checked(read):
    with pytest.raises(FairhullError, match="line 2: 'stw_kn' is in m/s"):
        read("time,Unit,2024-03-13T12:00Z,2024-03-14T12:00Z\nstw_kn,m/s,6,7\n")


@pytest.mark.parametrize(
    "text",
    [
        "Period,2024-03-01,2024-03-31\nWhen,Speed,Power\n2024-03-13T12:00Z,12,5000\n2024-03-14T12:00Z,13,5100\n",
        "Leg,When,Until,Speed\nA,2024-03-13T12:00Z,2024-03-13T13:00Z,12\nB,2024-03-14T12:00Z,2024-03-14T13:00Z,13\n",
    ],
)
def test_a_usual_table_with_two_dates_in_a_row_is_not_turned(read, text):
    assert read(text, 'time.columns = "When"\nfields.stw_kn = "Speed"').readings["stw_kn"].to_list() == [12, 13]
