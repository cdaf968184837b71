"""Runs a worker as a process: its logs, its start and its stop."""

import asyncio
import gc
import json
import logging
import os
import sys
import tempfile
import threading
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from fairhull import system
from fairhull.errors import FairhullError
from fairhull.feeds.columns import Columns
from fairhull.kafka.client import create_topics, topics
from fairhull.messages import Stream
from fairhull.notices.notifier import Notifier
from fairhull.notices.recipients import load_recipients
from fairhull.settings import Settings
from fairhull.ship_metrics import ShipCollector
from fairhull.store.database import Database, open_database
from fairhull.worker.consumer import make_app
from fairhull.worker.health import Health, serve_endpoints
from fairhull.worker.metrics import WorkerMetrics
from fairhull.worker.processor import Processor
from fairhull.worker.worker import Worker

# Starts a worker's parts in order, and stops them.

_log = logging.getLogger(__name__)
_GRACE_S = 8  # within the 10 s that Docker waits before it kills


def run_worker(
    settings: Settings, fleet_file: Path | None, host: str, port: int, columns: Columns | None, author: str
) -> None:
    """Runs until it is told to stop, or until it cannot go on."""
    # The pipeline's thread gives up the interpreter at every query, and by default waits 5 ms to get it back.
    sys.setswitchinterval(0.0005)
    gc.set_threshold(100_000)  # a batch's many short-lived objects would otherwise set off collections over all ships
    with open_database(settings) as database, tempfile.TemporaryDirectory(prefix="fairhull-") as scratch:
        status = asyncio.run(_run(settings, fleet_file, database, Path(scratch), (host, port), columns, author))
    sys.exit(status)


async def _run(
    settings: Settings,
    fleet_file: Path | None,
    database: Database,
    scratch: Path,
    address: tuple[str, int],
    columns: Columns | None,
    author: str,
) -> int:
    metrics, health = WorkerMetrics(), Health(settings.stall_timeout_s)
    processor = Processor(fleet_file, database, metrics, columns, author)
    notifier = Notifier(database, load_recipients(settings), settings.notify_wait_s)
    metrics.registry.register(notifier.metrics)
    serve_endpoints(*address, metrics.registry, health)
    if (onboard := topics(settings)[Stream.ONBOARD]) in await create_topics(settings):  # it decides who owns a ship
        raise FairhullError(f"this user may not read the topic {onboard}, or it is missing and cannot be created")
    log_as_json(settings.log_level)

    app = make_app(settings, scratch, metrics.losses)
    worker = Worker(app, settings, processor, metrics, health)
    metrics.registry.register(ShipCollector(database, worker.own_ships))
    threading.Thread(target=health.watch, name="watchdog", daemon=True).start()
    notifier.start(lambda: health.is_member)  # until then, more history may be waiting in Kafka

    async def run_app() -> None:
        await app.start()
        await app.wait_until_stopped()
        raise FairhullError(f"Faust stopped: {app.crash_reason!r}")

    asked_to_stop, loop = asyncio.Event(), asyncio.get_running_loop()
    system.on_stop(lambda: loop.is_closed() or loop.call_soon_threadsafe(asked_to_stop.set))
    _log.info("worker starting", extra={"kafka": settings.kafka, "group": settings.topic_prefix, "port": address[1]})
    tasks = [asyncio.create_task(duty) for duty in (asked_to_stop.wait(), run_app(), *worker.duties())]
    done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)

    status = 0 if asked_to_stop.is_set() else 1
    if status:
        _log.critical("the worker failed, and exits so that it can be restarted", exc_info=done.pop().exception())
    # Faust can hang while stopping. Ending at any moment is safe: what is not acknowledged is read again.
    deadline = threading.Timer(_GRACE_S, os._exit, [status])
    deadline.daemon = True
    deadline.start()
    for task in running:
        task.cancel()
    with suppress(Exception):
        await asyncio.gather(asyncio.to_thread(notifier.stop), app.stop())
    _log.info("worker stopped")
    return status


# Structured logs: one JSON object a line, on standard error.

_STANDARD = set(vars(logging.makeLogRecord({}))) | {"message", "asctime"}
_REPEAT_AFTER_S = 60
# Faust's error whenever a timer is two seconds late, as on a busy machine. `Health` notices a real stall.
_FALSE_ALARM = "Thread keepalive is not responding"


class _JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class _WithoutRepeats(logging.Filter):
    """While a broker is away, the Kafka client would say so some seventy times a second."""

    def __init__(self) -> None:
        super().__init__()
        self._said_at: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        if not record.name.startswith("aiokafka") or record.levelno < logging.WARNING:
            return True
        place = record.pathname, record.lineno
        if record.created - self._said_at.get(place, 0) < _REPEAT_AFTER_S:
            return False
        self._said_at[place] = record.created
        return True


def log_as_json(level: str) -> None:
    """Our own loggers speak at `level`; the libraries', which narrate every rebalance, only of errors."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonFormatter())
    handler.addFilter(_WithoutRepeats())
    handler.addFilter(lambda record: _FALSE_ALARM not in str(record.msg))
    logging.basicConfig(handlers=[handler], level="INFO" if level == "DEBUG" else "ERROR", force=True)
    logging.getLogger("fairhull").setLevel(level)
    logging.captureWarnings(True)
