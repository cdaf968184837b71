"""Windows. `unix.py` says what each name is for."""

import sys

assert sys.platform == "win32"

import errno
import os
import signal
import subprocess
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from io import TextIOWrapper
from msvcrt import get_osfhandle
from pathlib import Path
from typing import IO

import pywintypes
import win32api
import win32con
import win32file
import win32security
import winerror

# Commands, and how they end.

OWN_CONSOLE = subprocess.CREATE_NO_WINDOW
_CLOSING_S = 10  # more than the 5 s that Windows allows


def set_up_command() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, TextIOWrapper) and not os.environ.get("PYTHONIOENCODING"):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)  # a file would get a code page, without − or ₂
    _on_console(lambda: signal.raise_signal(signal.SIGTERM), win32con.CTRL_BREAK_EVENT, win32con.CTRL_CLOSE_EVENT)


def on_stop(callback: Callable[[], object]) -> None:
    """Python's signals would not do: here they do not wake a thread that waits for a lock."""
    _on_console(callback, win32con.CTRL_C_EVENT, win32con.CTRL_BREAK_EVENT, win32con.CTRL_CLOSE_EVENT)


def _on_console(callback: Callable[[], object], *events: int) -> None:
    def handle(event: int) -> bool:
        if event not in events:
            return False
        callback()
        if event == win32con.CTRL_CLOSE_EVENT:
            time.sleep(_CLOSING_S)  # the process is ended as soon as this returns
        return True

    win32api.SetConsoleCtrlHandler(handle, True)


def crash_quietly() -> None:
    win32api.SetErrorMode(win32con.SEM_FAILCRITICALERRORS | win32con.SEM_NOGPFAULTERRORBOX)


def quoted(word: str) -> str:
    return subprocess.list2cmdline([word])


def trust_own_certificates() -> None:
    """It has only its own list, and Apprise gives no way to pass another."""
    import ssl

    import urllib3.util.ssl_

    def with_those_of_windows(protocol: int) -> ssl.SSLContext:
        context = ssl.SSLContext(protocol)
        context.load_default_certs()
        return context

    vars(urllib3.util.ssl_)["SSLContext"] = with_those_of_windows


# Files.

TO_GET_ACCESS = "Run Fairhull as the user who made the folder"
_BUSY_S = 10


def lock(file: IO[bytes], *, shared: bool = False, wait: bool = True) -> bool:
    flags = (0 if shared else win32con.LOCKFILE_EXCLUSIVE_LOCK) | (0 if wait else win32con.LOCKFILE_FAIL_IMMEDIATELY)
    with _errors_of(file.name, but=[winerror.ERROR_LOCK_VIOLATION]):
        win32file.LockFileEx(get_osfhandle(file.fileno()), flags, 1, 0, pywintypes.OVERLAPPED())
        return True
    return False


def unlock(file: IO[bytes]) -> None:
    with _errors_of(file.name, but=[winerror.ERROR_NOT_LOCKED, winerror.ERROR_LOCK_VIOLATION]):  # Windows', Wine's
        win32file.UnlockFileEx(get_osfhandle(file.fileno()), 1, 0, pywintypes.OVERLAPPED())


def make_private(path: Path) -> None:
    """With all in it, since a closed folder hides no file whose name is known. New files inherit the rule.

    The rule names the user and not the owner, which for an administrator's files is a group.
    """
    with _errors_of(path):
        if not win32api.GetVolumeInformation(win32file.GetVolumePathName(str(path)))[3] & win32con.FILE_PERSISTENT_ACLS:
            raise OSError(errno.ENOTSUP, "its disk keeps no permissions", str(path))
        token = win32security.OpenProcessToken(win32api.GetCurrentProcess(), win32con.TOKEN_QUERY)
        user = win32security.ConvertSidToStringSid(win32security.GetTokenInformation(token, win32security.TokenUser)[0])
        only_user = win32security.ConvertStringSecurityDescriptorToSecurityDescriptor(
            f"D:P(A;OICI;FA;;;{user})", win32security.SDDL_REVISION_1
        )
        for each in (path, *path.rglob("*")):
            win32security.SetFileSecurity(str(each), win32security.DACL_SECURITY_INFORMATION, only_user)


def when_free(change: Callable[[], object]) -> None:
    """A virus scanner opens each new file, and a server that has stopped takes a moment to let go of its own."""
    until_s = time.monotonic() + _BUSY_S
    while time.monotonic() < until_s:
        with suppress(PermissionError):
            change()
            return
        time.sleep(0.1)
    change()


@contextmanager
def _errors_of(path: Path | str, but: Container[int] = ()) -> Iterator[None]:
    """pywin32's errors are no OSError."""
    try:
        yield
    except pywintypes.error as error:
        if error.winerror not in but:
            raise OSError(None, error.strerror.rstrip("."), str(path), error.winerror) from None


# What PostgreSQL needs.

TO_NAME_PLAINLY = "Keep Fairhull and its data in folders whose whole path has only English letters"


def plain_name(path: Path) -> Path:
    """They mix up UTF-8 and the PC's code page. A short name is ASCII, if the disk keeps those."""
    with _errors_of(path):
        return path if str(path).isascii() else Path(win32api.GetShortPathName(str(path)))


def without_privileges() -> list[str]:
    """For an administrator, pg_ctl and initdb give them up by themselves."""
    return []


def adopt(data: Path, folder: Path) -> None:
    """It checks no owner here."""
