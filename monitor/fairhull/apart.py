"""Runs a function in a process of its own, which is held to limits, and may die without harm to its caller.

A few bytes of a file can make a native reader ask for gigabytes or overflow its stack, and it then aborts the whole
process. No check of a header covers every way to do that. This module is also the process's program.
"""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from importlib import import_module
from typing import Any, TypeVar

from fairhull import interpreter, system
from fairhull.errors import FairhullError

T = TypeVar("T")
_WATCH_S = 0.02
_ORPHANED_S = 0.5


class StoppedError(Exception):
    """The process was beyond a limit, or died. The text says so of the file that it was reading, after "it"."""


class DiedError(StoppedError):
    """It ended by itself, or someone else ended it."""


class RaisedError(Exception):
    """The function raised something that is no FairhullError. This has its first line, and its traceback as a note."""


def run(function: Callable[..., T], *arguments: Any, memory_bytes: int = 1_000_000_000, cpu_s: float = 60) -> T:
    """In a new process. See `Process.run`."""
    with closing(Process()) as process:
        return process.run(function, *arguments, memory_bytes=memory_bytes, cpu_s=cpu_s)


class Process:
    """One serves its callers in turn, since starting it takes longer than most jobs. It starts again when it must."""

    def __init__(self, variables: Mapping[str, str] = {}, idle_bytes: float = math.inf) -> None:
        """If it holds more than `idle_bytes` after a job, it is not kept for the next."""
        self._variables, self._idle_bytes = variables, idle_bytes
        self._lock = threading.Lock()
        self._child: subprocess.Popen[bytes] | None = None
        self._scratch = ""

    def run(
        self,
        function: Callable[..., T],
        *arguments: Any,
        memory_bytes: int,
        cpu_s: float,
        library: str | None = None,
        watch: Callable[[], None] = lambda: None,
    ) -> T:
        """`function` is one of a module, and a FairhullError of its own is raised here as it is.

        Importing it and `library` does not count as its time. `watch` is called often, and stops it by raising.
        """
        with self._lock, ThreadPoolExecutor(1) as listener:
            try:
                child = self._started()
                imported = listener.submit(_ask, child, _import, function.__module__, library)
                while not wait([imported], _WATCH_S).done:  # if it has died, the job fails too and says so
                    watch()
                began_s = _usage(child.pid)[1]
                reply = listener.submit(_ask, child, function, *arguments)
                while not wait([reply], _WATCH_S).done:
                    watch()
                    used_bytes, used_s = _usage(child.pid)
                    if used_bytes > memory_bytes:
                        raise StoppedError(f"needs more than {memory_bytes // 10**6:,} MB of memory to read")
                    if used_s - began_s > cpu_s:
                        raise StoppedError(f"takes more than {cpu_s:.0f} s of processor time to unpack")
                if reply.exception():
                    raise DiedError(f"is damaged, or needs more than {memory_bytes // 10**6:,} MB to read")
            except BaseException:
                self.close()
                raise
            if _usage(child.pid)[0] > self._idle_bytes:
                self.close()
        error, result = reply.result()
        if error:
            raise error
        return result  # type: ignore[no-any-return]

    def close(self) -> None:
        child, self._child = self._child, None
        if child:
            for real in _behind(child.pid):
                with suppress(Exception):  # psutil's, if it has ended
                    real.kill()
            child.kill()
            with suppress(OSError), child:  # which closes its pipes and waits
                pass
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._child is None or self._child.poll() is not None:
            self.close()
            self._scratch = tempfile.mkdtemp(prefix="fairhull-")
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-c", f"import {__name__}; {__name__}._serve()", str(os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # What a killed process leaves is then in one place.
                env=os.environ | {"TMPDIR": self._scratch, **self._variables},
                creationflags=system.OWN_CONSOLE,
            )
            if not (self._child.stdout and self._child.stdout.read(1)):
                raise FairhullError(f"cannot start a process to read files in: {sys.executable}")
        return self._child


def _ask(child: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    pickle.dump((function, arguments), child.stdin)
    child.stdin.flush()
    return pickle.load(child.stdout)


def _behind(pid: int) -> list[Any]:
    """On Windows, a virtual environment's python.exe only starts the real one."""
    import psutil

    with suppress(psutil.Error):
        if sys.platform == "win32" and sys.prefix != sys.base_prefix:
            return list(psutil.Process(pid).children()[:1])
    return []


def _usage(pid: int) -> tuple[int, float]:
    """Memory in bytes, and processor time. They are watched from outside, since only Linux would enforce a limit."""
    import psutil

    try:
        process = next(iter(_behind(pid)), None) or psutil.Process(pid)
        return process.memory_info().rss, sum(process.cpu_times()[:2])
    except psutil.Error:
        return 0, 0


def _import(*modules: str | None) -> None:
    for module in filter(None, modules):
        import_module(module)


def _serve() -> None:
    interpreter.tune()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller, who then ends this
    system.crash_quietly()
    # A library that prints, or a process that a job starts, must not meet the pipes.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=_end_with_parent, args=[int(sys.argv[1])], daemon=True).start()
    replies.write(b".")
    replies.flush()
    while requests.peek(1):
        try:
            function, arguments = pickle.load(requests)
            reply = pickle.dumps((None, function(*arguments)))
        except MemoryError:
            break
        except (FairhullError, StoppedError) as error:
            reply = pickle.dumps((error, None))
        except BaseException as error:  # Rust's panics are no Exception
            raised = RaisedError(str(error).partition("\n")[0][:200])
            raised.add_note(traceback.format_exc())
            reply = pickle.dumps((raised, None))
        replies.write(reply)
        replies.flush()
    _end()


def _end_with_parent(pid: int) -> None:
    """A parent that is killed cannot end a job. No pipe is watched: on Windows that deadlocks with loading numpy."""
    time.sleep(_ORPHANED_S)  # most jobs are over by then, and need not wait for psutil
    import psutil

    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_ORPHANED_S)
    _end()


def _end() -> None:
    shutil.rmtree(os.environ["TMPDIR"], ignore_errors=True)
    os._exit(0)
