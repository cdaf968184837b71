"""A fingerprint of every result that a fixed set of logs gives."""

import hashlib
from pathlib import Path

import polars as pl

from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.sinks import DirectSink
from fairhull.store.export import EXPORTS
from tests.support.product import exported

LOGS = Path(__file__).parent / "logs"  # simulated once and kept, so that a change to the simulator changes nothing
BY_THE_CLOCK = ("contact", "live", "rejects", "loads", "changes", "verdicts")
UNEXPORTED = ("ship_forecasts", "ship_promises", "ship_upkeep")


def fingerprint(database):
    """For each column of each result: the count and total size of its numbers, or a digest of its text."""
    fleet = load_fleet(LOGS / "fleet.toml")
    sink = DirectSink(database, fleet)
    for path in sorted(LOGS.glob("*.csv*")):
        for batch in read_file(path, ReadOptions(fleet)):
            sink.send(batch)
    sink.idle()
    tables = {name: exported(database, name) for name in EXPORTS if name not in BY_THE_CLOCK}
    for view in UNEXPORTED:
        tables[view] = pl.DataFrame(database.query(f"SELECT * FROM {view} v ORDER BY v"), infer_schema_length=None)
    return {
        f"{name}.{column.name}": _summary(column)
        for name, table in tables.items()
        for column in table
        if column.count()
    }


def _summary(column):
    if column.dtype.is_numeric():
        return [column.count(), float(f"{column.abs().sum():.7g}")]
    return hashlib.sha256("\n".join(column.cast(pl.String).fill_null("")).encode()).hexdigest()[:12]
