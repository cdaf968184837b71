"""Reading made-up files in tests."""

from pathlib import Path

from fairhull.batch import Batch
from fairhull.feeds.columns import load_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet, Ship


def fleet_of(*ids: str, **keys) -> Fleet:
    sizes = {"lpp_m": 183, "beam_m": 32.2, "design_draught_m": 11, "service_speed_kn": 14, "block_coefficient": 0.82}
    return Fleet.of(Ship(id=ship, type="bulk_carrier", **sizes, **keys) for ship in ids)


def read_path(path: Path, columns: Path | None = None, fleet: Fleet | None = None, **options) -> Batch:
    read_options = ReadOptions(fleet or fleet_of("aurora"), columns=columns and load_columns(columns), **options)
    return Batch.merge(read_file(path, read_options))


def reader(folder: Path):
    """A function that saves its text or bytes, and any columns file, in the folder and reads them."""

    def read(content: str | bytes, columns: str | None = None, **options) -> Batch:
        (folder / "log").write_bytes(content.encode() if isinstance(content, str) else content)
        if columns is not None:
            (folder / "columns.toml").write_text(columns, encoding="utf-8")
        return read_path(folder / "log", None if columns is None else folder / "columns.toml", **options)

    return read
