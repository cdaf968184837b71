"""Errors for mistakes that a user can fix, and help with their wording."""

import difflib
import errno
from collections.abc import Iterable
from enum import StrEnum, auto
from typing import Any, NamedTuple, Self


class FairhullError(Exception):
    """Its message says what is wrong and what to do; the command line prints it without a traceback."""


class UnavailableError(FairhullError):
    """The database or the broker is unavailable or refuses writes. Nothing was lost, so the work may be tried again."""


class EntryError(FairhullError):
    """One value that someone entered is refused. A form can show `reason` beside the field `key`."""

    def __init__(self, key: str, reason: str, where: str = "") -> None:
        super().__init__(key, reason, where)
        self.key, self.reason, self.where = key, reason, where

    def __str__(self) -> str:
        return f"{self.where}: {self.reason}" if self.where else self.reason


class Problem(StrEnum):
    """Why a file is refused or warned of. A page can offer a remedy for each."""

    UNREADABLE = auto()  # empty, damaged, or of no known kind
    TOO_LARGE = auto()
    COLUMNS_FILE = auto()  # the fault is in the columns file itself
    NO_COLUMN = auto()
    AMBIGUOUS_COLUMN = auto()
    UNREAD_COLUMN = auto()
    UNREAD_SHEET = auto()
    NO_ROWS = auto()
    NO_VALUES = auto()
    SHIP = auto()
    TIME_FORMAT = auto()
    TIME_ZONE = auto()
    DATE_ORDER = auto()
    STRAY_DATE = auto()
    DECIMAL_MARK = auto()
    UNIT = auto()
    NO_HOURS = auto()
    QUALITY = auto()
    GRADE = auto()
    FUEL_BALANCE = auto()
    STRAY_FUEL = auto()
    ASSUMED_VALUE = auto()


class Place(NamedTuple):
    """A file, or one of its lines, columns or cells."""

    file: str
    """As in a reject's source: of several sheets, one is "book.xlsx[Sheet]"."""
    line: int | None = None
    column: str | None = None
    """Its title as the file spells it, after that of its group."""

    def __str__(self) -> str:
        return self.file if self.line is None else f"{self.file}, line {self.line}"


def _sentence(place: Place, reason: str, advice: str) -> str:
    return f"{place}: {reason}" + (f"{'' if reason.endswith('?') else '.'} {advice}" if advice else "")


class FileError(FairhullError):
    """A file is refused: where, why, and what to do."""

    def __init__(self, place: Place, cause: Problem, reason: str, advice: str = "") -> None:
        super().__init__(place, cause, reason, advice)
        self.place, self.cause, self.reason, self.advice = place, cause, reason, advice

    def __str__(self) -> str:
        return _sentence(self.place, self.reason, self.advice)


class FileWarning(str):
    """A file is read, but something is doubtful. It is its own sentence, so a log or terminal shows it as any other."""

    place: Place
    cause: Problem
    reason: str
    advice: str

    def __new__(cls, place: Place, cause: Problem, reason: str, advice: str = "") -> Self:
        warning = super().__new__(cls, _sentence(place, reason, advice))
        warning.place, warning.cause, warning.reason, warning.advice = place, cause, reason, advice
        return warning

    def __reduce__(self) -> tuple[Any, ...]:
        return FileWarning, (self.place, self.cause, self.reason, self.advice)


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
