"""Shares a long backlog between processes. The estimator is Python, so threads would leave the other cores idle.

A helper is only one more writer. Whoever started it checks all ships afterwards, so a helper may fail or be ended at
any moment, and its errors are met again, and reported, by the process that started it.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from importlib import import_module

from fairhull import interpreter

MOST_PROCESSES = 4  # each takes some 250 MB
_START_DAYS = 800  # starting a process takes about as long as working through so many of a ship's days


def usable_cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def divide(backlog_days: Mapping[str, float], processes: int) -> list[list[str]]:
    """Shares that end at about the same time. The first is for the process that is already running."""
    shares: list[list[str]] = [[] for _ in range(processes)]
    loads = [0.0] + [_START_DAYS] * (processes - 1)
    for ship in sorted(backlog_days, key=backlog_days.__getitem__, reverse=True):
        least = loads.index(min(loads))
        shares[least].append(ship)
        loads[least] += backlog_days[ship]
    return shares


@contextmanager
def helpers(conninfo: str, shares: list[list[str]]) -> Iterator[None]:
    """Starts a process for each share that has ships, and waits for them at the end of the block."""
    command = [sys.executable, "-P", "-m", __name__]
    with ExitStack() as stack:
        started = []
        for ships in filter(None, shares):
            with suppress(OSError):
                helper = subprocess.Popen(command, bufsize=0, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)
                started.append(stack.enter_context(helper))
                stack.callback(_end, helper)
                assert helper.stdin
                helper.stdin.write(json.dumps([conninfo, ships]).encode() + b"\n")  # the password stays out of `ps`
        yield
        for helper in started:
            helper.wait()


def _end(helper: subprocess.Popen[bytes]) -> None:
    helper.kill()
    helper.wait()


def _help() -> None:
    """A helper is told a database and ships, and completes their results."""
    conninfo, ships = json.loads(sys.stdin.readline())
    # Watched under another number: on Windows, loading a library deadlocks with a thread that reads standard input.
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    threading.Thread(target=_end_with_parent, args=[pipe], daemon=True).start()
    interpreter.tune()
    os.environ.setdefault("POLARS_MAX_THREADS", "1")  # the other cores have their own processes
    # Imported late, because the parent waits until a long list of ships has been read. The pipeline imports this.
    pipeline, store = import_module("fairhull.pipeline.pipeline"), import_module("fairhull.store.database")
    with closing(store.Database(conninfo)) as database:
        pipeline.Pipeline(database).work_off(ships)


def _end_with_parent(pipe: int) -> None:
    """A parent that is killed cannot end its helpers, but its end of the pipe closes."""
    os.read(pipe, 1)
    os._exit(1)


if __name__ == "__main__":
    _help()
