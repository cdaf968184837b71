"""Linux and macOS."""

import sys

assert sys.platform != "win32"

import fcntl
import os
import pwd
import resource
import shlex
import shutil
import signal
import stat
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Thread
from typing import IO

from fairhull.errors import FairhullError

# Commands, and how they end.

OWN_CONSOLE = 0
"""The `creationflags` of a process that only its starter may stop."""


def set_up_command() -> None:
    """Whatever tells the command to stop, other than Ctrl-C, then arrives as SIGTERM. Here it does already."""


def on_stop(callback: Callable[[], object]) -> None:
    """At Ctrl-C, SIGTERM or a closed terminal. It runs in a new thread, since the interrupted one may hold a lock."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup means it
            signal.signal(number, lambda *_: Thread(target=callback).start())


def crash_quietly() -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def quoted(word: str) -> str:
    """For a command that the user is told to type."""
    return shlex.quote(word)


def trust_own_certificates() -> None:
    """Makes `requests` accept what the system's administrator has added. Here REQUESTS_CA_BUNDLE does that."""


# Files.

TO_GET_ACCESS = "Make the folder and all in it your own and writable (chown -R, chmod -R u+w)"


def lock(file: IO[bytes], *, shared: bool = False, wait: bool = True) -> bool:
    """False if another has it, and we do not wait. The system drops the locks of a process that dies."""
    try:
        fcntl.flock(file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        return False
    return True


def unlock(file: IO[bytes]) -> None:
    """It need not be locked."""
    fcntl.flock(file, fcntl.LOCK_UN)


def make_private(path: Path) -> None:
    path.chmod(0o700 if path.is_dir() else 0o600)


def when_free(change: Callable[[], object]) -> None:
    """Renames or deletes files that another program may still have open."""
    change()


# What PostgreSQL needs.

TO_NAME_PLAINLY = ""


def plain_name(path: Path) -> Path:
    """The name under which PostgreSQL, and C libraries too, can open something that exists."""
    return path


def without_privileges() -> list[str]:
    """What goes before its commands. It refuses to run as root, so it runs as `nobody`, with root's right to files."""
    if os.geteuid() != 0:
        return []
    if not shutil.which("setpriv"):
        raise FairhullError(
            "as root, the embedded database needs setpriv (util-linux); install it, or run as another user"
        )
    nobody = pwd.getpwnam("nobody")
    return [
        *("setpriv", f"--reuid={nobody.pw_uid}", f"--regid={nobody.pw_gid}", "--clear-groups"),
        *("--inh-caps=+dac_override", "--ambient-caps=+dac_override", "--securebits=+no_setuid_fixup"),
    ]


def adopt(data: Path, folder: Path) -> None:
    """Copying and unzipping `folder` change the owner and the permissions of `data` in it, which it checks."""
    status = data.stat()
    user = os.geteuid() or pwd.getpwnam("nobody").pw_uid
    if status.st_uid not in (user, os.geteuid()):  # taking it over would lock its owner out
        raise FairhullError(
            f"the database in {folder} belongs to another user (id {status.st_uid}). Run Fairhull as that"
            f" user, or take the folder over with: sudo chown -R {os.geteuid()} {quoted(str(folder))}"
        )
    if data.is_symlink():  # what it points to is not ours to change
        return
    with suppress(PermissionError):  # on a disk without owners; the server's refusal is explained
        if status.st_uid != user:
            os.chown(data, user, -1, follow_symlinks=False)
        if stat.S_IMODE(status.st_mode) & 0o777 not in (0o700, 0o750):
            data.chmod(0o700)
