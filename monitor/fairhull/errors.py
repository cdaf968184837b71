"""Errors for mistakes that a user can fix, and help with their wording."""

import difflib
import errno
from collections.abc import Iterable


class FairhullError(Exception):
    """Its message says what is wrong and what to do; the command line prints it without a traceback."""


class UnavailableError(FairhullError):
    """The database or the broker is unavailable or refuses writes. Nothing was lost, so the work may be tried again."""


def cannot_listen(host: str, port: int, error: OSError | UnicodeError) -> FairhullError:
    """What a command says when it cannot have its --host and --port."""
    if not isinstance(error, OSError):
        return FairhullError(f"cannot listen on {host!r}: that is not an address")
    if error.errno == errno.EADDRINUSE:
        return FairhullError(f"port {port} is in use; choose another with --port")
    return FairhullError(f"cannot listen on {host} port {port}: {error.strerror}")


def nearest(name: str, known: Iterable[str]) -> str | None:
    return next(iter(difflib.get_close_matches(name[:64].lower(), list(known), n=1)), None)


def hint(name: str, known: Iterable[str]) -> str:
    near = nearest(name, known)
    return f" (did you mean {near}?)" if near else f" (the choices are {', '.join(known)})"
