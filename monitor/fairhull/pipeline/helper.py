"""The process that `sharing` starts. It is told a database and ships, and completes their results."""

import json
import os
import sys
import threading
from contextlib import closing

from fairhull import interpreter


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def main() -> None:
    conninfo, ships = json.loads(sys.stdin.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    interpreter.tune()
    os.environ.setdefault("POLARS_MAX_THREADS", "1")  # the other cores have their own processes
    # Imported late, because the parent waits until a long list of ships has been read.
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.store.database import Database

    with closing(Database(conninfo)) as database:
        Pipeline(database).work_off(ships)


if __name__ == "__main__":
    main()
