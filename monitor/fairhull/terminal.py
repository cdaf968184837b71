"""How a command speaks, prints, writes files and stops."""

import json
import math
import sys
import unicodedata
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING, Any

from fairhull import system
from fairhull.errors import FairhullError

if TYPE_CHECKING:
    from rich.progress import Progress


# Messages and progress, on standard error.


def printable(text: str) -> str:
    """Messages quote the user's files, which must not be able to steer the terminal."""
    return "".join(map(_shown, text))


def _shown(character: str) -> str:
    if character.isprintable() or character == "\n":
        return character
    return " " if unicodedata.category(character) == "Zs" else "?"  # such as a no-break space


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def progress_bars() -> "Progress":
    """While they show, messages appear above them."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, soft_wrap=True)
    columns = TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn()
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


# What a command gives: tables and JSON on standard output, and files.

UNKNOWN = "-"


def aligned(lines: Sequence[Sequence[str]], left: Container[int] = ()) -> str:
    """Columns flush right, but for those numbered in `left`. rich would wrap or cut a number to fit the terminal."""
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def padded(place: int, cell: str) -> str:
        return cell.ljust(widths[place]) if place in left else cell.rjust(widths[place])

    return "\n".join("  ".join(padded(*cell) for cell in enumerate(line)).rstrip() for line in lines)


def number(value: float | None, spec: str = ",.0f") -> str:
    return UNKNOWN if value is None or not math.isfinite(value) else format(value, f"z{spec}")


def print_columns(rows: Iterable[Mapping[str, Any]], formats: Mapping[str, str]) -> None:
    """Under the keys of `formats`, in which "s" marks text."""
    cells = ([row[name] if spec == "s" else number(row[name], spec) for name, spec in formats.items()] for row in rows)
    print(aligned([list(formats), *cells], left=[place for place, spec in enumerate(formats.values()) if spec == "s"]))


def print_json(document: Any) -> None:
    from pydantic_core import to_jsonable_python

    print(json.dumps(_plain(document), indent=2, default=to_jsonable_python))


def _plain(value: Any) -> Any:
    """Six decimals, and null for NaN, which JSON lacks."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return round(value, 6) + 0.0 if math.isfinite(value) else None
    return value


def write_file(path: Path, text: str, *, made_from: Path | None = None) -> None:
    try:
        if made_from and path.exists() and path.samefile(made_from):
            raise FairhullError(f"{path} is the input; name another file for the output")
        path.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise FairhullError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}")


# How a command that runs for ever ends.


def stop_on_signals() -> Event:
    """An event that Ctrl-C, SIGTERM or a closed terminal sets, so that cleaning up is never cut short."""
    stop = Event()
    system.on_stop(stop.set)
    return stop
