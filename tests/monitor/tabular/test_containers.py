"""Old and open workbooks, and small files of every container that would unpack to far too much."""

import gzip
import io
import struct
import zipfile

import netCDF4
import polars as pl
import pytest

from fairhull.errors import FairhullError, FileError, Problem
from fairhull.feeds.weather.grids import open_grids
from tests.support.marine import CASES, utc
from tests.support.tables import draft_of, fleet_of, read_path, reader, saved_ods, saved_workbook

HEADER = "time,stw_kn\n"
ROW = "2024-03-14T10:00:00Z,13\n"
XLS = CASES / "xls-draft-says-empty/reports.xls"


@pytest.fixture
def read(tmp_path):
    return reader(tmp_path)


def cell(text, attributes=""):
    return f'<table:table-cell office:value-type="string" {attributes}><text:p>{text}</text:p></table:table-cell>'


def typed(kind, value, attributes=""):
    name = "value" if kind == "float" else f"{kind}-value"
    return f'<table:table-cell office:value-type="{kind}" office:{name}="{value}" {attributes}/>'


def zipped(members, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()


def parquet(frame):
    frame.write_parquet(saved := io.BytesIO())
    return saved.getvalue()


def test_an_xls_workbook_is_drafted_and_read(tmp_path):
    (tmp_path / "columns.toml").write_text('time.columns = ["Date UTC"]\nfields.shaft_rpm = "RPM"')
    assert 'shaft_rpm = { column = "RPM", unit = "rpm" }' in draft_of(XLS)
    readings = read_path(XLS, tmp_path / "columns.toml").readings
    assert readings["time"][0] == utc(2026, 7, 1, 8)
    assert readings["shaft_rpm"].sum() == pytest.approx(9230.4)  # by xlrd


def test_an_ods_workbook_with_typed_repeated_and_merged_cells(read):
    covered, twice = "<table:covered-table-cell/>", 'table:number-columns-repeated="2"'
    rows = [
        ('table:number-rows-repeated="2"', "<table:table-cell/>"),
        "".join(map(cell, ["ship", "date_utc", "time_utc", "stw_kn", "sog_kn"])),
        cell("b", 'table:number-rows-spanned="2"') + typed("date", "2024-03-14") + typed("time", "PT10H30M00S")
        + typed("float", 13.1, twice),
        covered + typed("date", "2024-03-14") + typed("time", "PT24H00M00S") + typed("float", 12) + cell("fast"),
        ('table:number-rows-repeated="1048000"', '<table:table-cell table:number-columns-repeated="1024"/>'),
    ]  # fmt: skip
    for content in (saved_ods(rows), gzip.compress(saved_ods(rows))):
        batch = read(content, fleet=fleet_of("a", "b"))
        assert batch.readings.select("ship", "time", "stw_kn", "sog_kn").rows() == [
            ("b", utc(2024, 3, 14, 10, 30), 13.1, 13.1),
            ("b", utc(2024, 3, 15), 12, None),
        ]
        assert [reject.position for reject in batch.rejects] == [5]


def shared_text():
    """One text of 32,000 characters in 4,000 cells."""
    return saved_workbook({"log": [["time", "stw_kn"], *[["y" * 32_000] * 4] * 1000]})


def repeated_cells(rows, columns):
    number = typed("float", 1, f'table:number-columns-repeated="{columns}"')
    return saved_ods([cell("time") + cell("stw_kn"), (f'table:number-rows-repeated="{rows}"', number)])


def understated(method):
    packed = zipped({"log.csv": bytes(3_000_000)}, method)
    return packed.replace(struct.pack("<I", 3_000_000), struct.pack("<I", 300_000))


TOO_LARGE = {
    "long text in Parquet": ((CASES / "limits/long-text.parquet").read_bytes, "more than 200 times its size"),
    "deep Parquet": ((CASES / "limits/deep.parquet").read_bytes, "nested more than 32 levels"),
    "many rows in Parquet": (
        lambda: parquet(pl.select(time=pl.repeat(1_704_067_200, 3_000_000), stw_kn=12.0)),
        "more than 1,000,000 lines or values",
    ),
    "shared text in xlsx": (shared_text, "more than 200 times its size"),
    "a million rows in ods": (lambda: repeated_cells(10**6, 16), "more than 300 MB"),
    "all cells in ods": (lambda: repeated_cells(10**6, 16_000), "more than 20,000,000 cells"),
    "empty lines": (lambda: gzip.compress(HEADER.encode() + b"\n" * 10**7), "more than 1,000,000 lines"),
    "empty lists": (lambda: gzip.compress(b'[\n{"time": [' + b"[]," * 10**6 + b"[]]}]"), "1,000,000 lines or values"),
    "many members, each within the limit": (
        lambda: zipped(dict.fromkeys("abcdefgh", gzip.compress((HEADER + "#" * 10**7).encode()))),
        "more than 200 times its size",
    ),
}


@pytest.mark.parametrize("kind", TOO_LARGE)
def test_a_small_file_that_unpacks_too_far_is_refused_with_its_name_and_the_limit(read, tmp_path, kind):
    make, limit = TOO_LARGE[kind]
    with pytest.raises(FileError, match=limit) as refusal:
        read(make())
    assert (refusal.value.cause, str(tmp_path / "log") in str(refusal.value)) == (Problem.TOO_LARGE, True)


def test_the_next_workbook_is_read_after_one_that_took_too_long(read, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(FileError, match="more than 0 s of processor time"):  # noqa: PT012
        patch.setattr("fairhull.tabular.limits.reader_cpu_s", lambda _: 0)
        read(repeated_cells(400_000, 2))
    assert read(saved_workbook({"log": [["time", "stw_kn"], ["2024-03-14T10:00Z", 13]]})).used == 1


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_is_read_only_if_it_is_no_larger_than_it_says(read, method):
    assert read(zipped({"log.csv": HEADER + ROW}, method)).used == 1
    with pytest.raises(FileError, match="larger than its stated 300,000 bytes"):
        read(understated(method))


def test_a_grid_with_an_endless_axis_is_refused(tmp_path):
    with netCDF4.Dataset(tmp_path / "grid.nc", "w") as grid:
        grid.createDimension("lat", 10**9)
        grid.createVariable("lat", "f8", ["lat"], zlib=True)
    with pytest.raises(FairhullError, match=r"grid\.nc has an axis, field or chunk of over 500,000,000 bytes"):
        open_grids([tmp_path / "grid.nc"])


def test_a_web_page_that_is_named_as_a_workbook(read):
    with pytest.raises(FileError, match="web page or XML"):
        read("<html>\n<table>\n<tr><td>time</td></tr>\n</table>\n</html>")
