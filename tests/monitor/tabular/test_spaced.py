"""Columns that are separated by spaces."""

import pandas as pd
import pytest

from fairhull.errors import FileError
from tests.support.marine import read_case, utc, values
from tests.support.tables import fleet_of, reader

ROWS = [(utc(2024, 5, 6, 10), 13.1, 5600), (utc(2024, 5, 6, 11), None, 900), (utc(2024, 5, 6, 12), 9.5, None)]


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def rows_of(batch):
    return batch.readings.select("time", "stw_kn", "shaft_power_kw").rows()


def test_a_data_loggers_file():
    assert values(read_case("columns-split-by-spaces", "logger.txt")) == [{"stw_kn": 13.1, "shaft_power_kw": 5600}] * 3


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("justify", ["left", "right"])
def test_as_pandas_prints_it(read, index, justify):
    frame = pd.DataFrame(ROWS, columns=["time", "stw_kn", "shaft_power_kw"]).assign(ship="Nord Alder")
    batch = read(frame.to_string(index=index, justify=justify, na_rep=""), fleet=fleet_of("a", name="Nord Alder"))
    assert (rows_of(batch), batch.rejects) == (ROWS, [])


@pytest.mark.parametrize(
    "text",
    [
        """Engine log of MV Aurora, May 2024

Time UTC             STW kn  Shaft power kW  Remark
-------------------  ------  --------------  ------
2024-05-06 10:00:00    13,1            5600  all is well, as ever
2024-05-06 11:00:00                     900
2024-05-06 12:00:00     9,5
""",
        """# date_utc  time_utc  stw_kn  shaft_power_kw
                      kn      kW
2024-05-06  10:00     13.1    5600
2024-05-06  11:00             900
# the meter failed
2024-05-06  12:00     9.5
""",
        "time_utc stw_kn shaft_power_kw\n2024-05-06 10:00 13.1 5600\n2024-05-06 11:00 NaN 900\n2024-05-06 12:00 9.5 -",
        'date time_utc stw_kn "shaft power kw"\n2024-05-06 10:00 13.1 5600\n2024-05-06 11:00 NA 900\n'
        "2024-05-06  12:00   9.5   NA\n",
    ],
)
def test_titles_rules_units_comments_and_empty_cells(read, text):
    batch = read(text)
    assert (rows_of(batch), batch.rejects) == (ROWS, [])


def test_a_row_whose_values_may_have_moved_is_rejected(read):
    batch = read("time stw_kn sog_kn\n" + "2024-05-06T10:00Z 13 14\n" * 2 + "2024-05-06T11:00Z 14\n")
    assert (batch.used, [(reject.position, "do not fit" in reject.reason) for reject in batch.rejects]) == (
        2,
        [(4, True)],
    )
    lined_up = "time               stw_kn  sog_kn\n" + "2024-05-06T10:00Z    13.0    14.0\n" * 20
    batch = read(lined_up + "2024-05-06T11:00Z    13.00000001    14.0\n")
    assert (batch.readings["sog_kn"].to_list(), [reject.position for reject in batch.rejects]) == ([14] * 20, [22])


def test_a_stated_unit_is_checked(read):
    lines = ["time               stw_kn  shaft_power_kw", f"{'kn':>25}{'MW':>16}", f"2024-05-06T10:00Z{13:8}{5.6:16}"]
    with pytest.raises(FileError, match="is in MW"):
        read("\n".join(lines))


def test_prose_is_no_table(read):
    with pytest.raises(FileError, match="not a table"):
        read("Here are the logs\nof 3 and 4 May\nand of the days between 7 and 9 May as we agreed\nRegards\n")
