"""For tests and benchmarks on the TimescaleDB edition that compresses."""

from fairhull.store.hypertables import HYPERTABLES

VARIABLE = "FAIRHULL_COMPRESSING_DATABASE"


def compress_all(database):
    """What the policy does to old chunks, now."""
    for table in HYPERTABLES:
        database.query("SELECT compress_chunk(chunk) FROM show_chunks(%s) chunk", [table])
