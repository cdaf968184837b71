"""`fairhull worker`"""

import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    Host,
    KafkaAddress,
    OptionalFleetFile,
    Port,
    author_or_user,
)
from fairhull.errors import FairhullError


def worker(
    fleet: OptionalFleetFile = None,
    kafka: KafkaAddress = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    host: Host = "127.0.0.1",
    port: Port = 6066,
    columns: Annotated[
        Path | None, Option(metavar="FILE", help="A columns file, for messages that are not in Fairhull's own format.")
    ] = None,
    author: Author = None,
) -> None:
    """Read messages from Kafka and store their results.

    It creates its topics, follows changes to the fleet file and in the database, and serves /metrics and /healthz.
    Start more workers to share the load. A worker that cannot make progress exits, so run it under a service manager
    that restarts it.

    \b
    Example:
      fairhull worker --fleet fleet.toml --kafka localhost:9092 --database postgresql://fairhull@localhost/fairhull
    """
    if not find_spec("faust"):
        raise FairhullError('a worker needs Faust, which Windows gets only with: pip install ".[worker]"')
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # being stopped is no failure, also while starting
    # A worker's frames are so small that handing them between threads costs a quarter of its time.
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    from fairhull.feeds.columns import load_columns
    from fairhull.feeds.streamed import check_for_kafka
    from fairhull.settings import load_settings
    from fairhull.worker.run import run_worker

    if mapping := load_columns(columns) if columns else None:
        check_for_kafka(mapping)
    run_worker(
        load_settings(kafka=kafka, database=database, data=data), fleet, host, port, mapping, author_or_user(author)
    )
