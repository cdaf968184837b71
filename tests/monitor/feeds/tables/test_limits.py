"""Large files stream, and files beyond the limits are refused before they cost much."""

import gzip
import io
import os
import threading
import tracemalloc
import zipfile

import pytest
import xlsxwriter

from fairhull.errors import FairhullError
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from tests.support.tables import fleet_of, read_path

HEADER = "time,stw_kn\n"
ROW = "2024-03-14T10:00:00Z,13\n"


def test_a_large_file_comes_in_batches_with_progress_and_in_bounded_memory(tmp_path):
    def peak_bytes(rows):
        (tmp_path / "log").write_text(HEADER + ROW * rows)
        fractions = []
        tracemalloc.start()
        sizes = [
            batch.used
            for batch in read_file(tmp_path / "log", ReadOptions(fleet_of("a"), on_progress=fractions.append))
        ]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert (sum(sizes), max(sizes)) == (rows, 20_000)
        assert fractions == sorted(fractions)
        assert 0 < fractions[0] < 0.5
        assert fractions[-1] == 1
        return peak

    assert peak_bytes(400_000) < 1.5 * peak_bytes(80_000)


def test_an_over_long_line_is_rejected_once_and_the_rest_is_read(read):
    batch = read(HEADER + "14/03/2024 10:00Z,13\n" + "9" * 3_000_000 + "\n14/03/2024 10:00Z,13\nnever,13")
    assert batch.used == 2
    assert sorted((reject.position, reject.cause) for reject in batch.rejects) == [(3, "too_large"), (5, "bad_time")]


def test_a_cut_off_gzip_gives_its_whole_lines_and_then_says_where_it_stopped(tmp_path):
    rows = "".join(f"2024-03-14T10:00:00Z,{10 + number / 100_000:.5f}\n" for number in range(50_000))
    (tmp_path / "log").write_bytes(gzip.compress((HEADER + rows).encode())[:-5000])
    speeds = []
    with pytest.raises(FairhullError, match="cut short") as refusal:  # noqa: PT012
        for batch in read_file(tmp_path / "log", ReadOptions(fleet_of("a"))):
            speeds.extend(batch.readings["stw_kn"])
    assert len(speeds) > 45_000
    assert speeds[-1] == pytest.approx(10 + (len(speeds) - 1) / 100_000, abs=1e-9)
    assert str(refusal.value).endswith(f"Reading stopped after line {len(speeds) + 1:,}")


def test_files_that_unpack_too_far_are_refused(read):
    filler = gzip.compress(b"9" * 10_000_000)
    with pytest.raises(FairhullError, match="more than 200 times its size"):
        read(gzip.compress((HEADER + ROW).encode()) + filler * 1000)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("log.csv", b"9" * 70_000_000)
    with pytest.raises(FairhullError, match="more than 200 times its size"):
        read(packed.getvalue())


def test_a_stray_cell_far_out_in_a_sheet_is_refused(read):
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "time")
        sheet.write("XFD1048576", "x")
    with pytest.raises(FairhullError, match="spans 17,179,869,184 cells"):
        read(saved.getvalue())


def test_too_many_columns_and_too_large_a_document_are_refused(read, monkeypatch):
    with pytest.raises(FairhullError, match="more than 5,000 columns"):
        read("time,stw_kn" + ",x" * 5000)
    monkeypatch.setattr("fairhull.tabular.limits.MAX_DOCUMENT_CHARACTERS", 100)
    with pytest.raises(FairhullError, match="one document of more than 100 characters"):
        read("[\n" + '{"time": 1}, ' * 20 + "]")


def test_a_pipe_a_folder_and_a_missing_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_text, args=(HEADER + ROW,), daemon=True).start()
    assert read_path(tmp_path / "pipe").used == 1
    with pytest.raises(FairhullError, match="Is a directory"):
        read_path(tmp_path)
    with pytest.raises(FairhullError, match="No such file"):
        read_path(tmp_path / "absent.csv")
