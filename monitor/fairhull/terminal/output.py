"""What a command gives: tables and JSON on standard output, and files."""

import json
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from fairhull.errors import FairhullError
from fairhull.terminal.messages import say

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
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise FairhullError(f"cannot write {path}: {error.strerror}") from None
    say(f"Wrote {path}")
