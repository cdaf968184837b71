"""What a database error means: whether waiting can help, and what to tell the user."""

import psycopg

from fairhull.errors import FairhullError, UnavailableError

# SQLSTATE codes and classes, from PostgreSQL's manual, appendix A. An error of the connection itself has no code.
_AWAY = (
    *(
        "08",
        "28",
        "3D",
        "57",
        "58030",
    ),  # connection, sign-in, no such database, shut down or cancelled, input and output
    *("53000", "53100", "53200", "53300"),  # out of disk, memory or connections
    *("25P03", "25P04", "55P03"),  # the transaction, or its wait for a lock, timed out
)
_CLASH = "40"  # a deadlock, or a row that another transaction has moved
_NOT_ALLOWED = ("25006", "42501")  # read-only, or no privilege: a failover or an administrator may end it


class ClashError(UnavailableError):
    """The server undid the transaction because of another one. It can be run again at once."""


def explain(error: psycopg.Error) -> FairhullError:
    cause = " ".join((str(error).strip().splitlines() or [type(error).__name__])[0].split())
    code = error.sqlstate or ""
    if _is_away(error, cause):
        return UnavailableError(f"the database is not available: {cause}{_advice(cause)}")
    if code.startswith(_CLASH):
        return ClashError(f"the database is busy: {cause}; run the command again")
    if code in _NOT_ALLOWED:
        return UnavailableError(f"the database does not allow this: {cause}")
    hint = " ".join((error.diag.message_hint or "").split())
    return FairhullError(
        f"the database reports an error that waiting will not fix: {cause}"
        + (f" (SQLSTATE {code})" if code else "")
        + (f". {hint}" if hint else "")
    )


def _is_away(error: psycopg.Error, cause: str) -> bool:
    if not error.sqlstate:
        return isinstance(error, psycopg.OperationalError | psycopg.InterfaceError)
    # A quota or a limit on file size has the code of an internal error, and may bring the server down.
    is_out_of_room = cause.startswith(("could not write", "could not extend"))
    return error.sqlstate.startswith(_AWAY) or is_out_of_room or error.diag.severity_nonlocalized in ("FATAL", "PANIC")


def _advice(cause: str) -> str:
    if "password" in cause:
        return "; check the user, and the password in FAIRHULL_DATABASE_PASSWORD or its _FILE"
    if "No space left" in cause:
        return "; free some space on the database's disk"
    if "does not exist" in cause:
        return "; check the URL, or create the database or user that it names"
    return "; check the address, and that the server is running" if "connect" in cause or "resolve" in cause else ""
