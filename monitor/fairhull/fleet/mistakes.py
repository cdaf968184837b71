"""Saying where a fleet file or a file that it names is wrong, and how."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from fairhull.errors import EntryError, FairhullError
from fairhull.fleet.checks import ProportionError
from fairhull.fleet.ship import Ship

Place = tuple[str | int, ...]  # keys and positions from the top of the document down

_HEADER = re.compile(r"\s*(\[\[?)([\w\s.\"'-]+)\]\]?\s*(#.*)?$")
_KEY = re.compile(r"\s*([\w\s.\"'-]+?)\s*=")
_OTHER_WORDS = {"draft": "draught", "breadth": "beam", "width": "beam", "dwt": "deadweight_t", "lbp": "lpp"}
_OTHER_KEYS = {"cb": "block_coefficient", "length_m": "lpp_m", "draught_m": "design_draught_m", "ship_type": "type"}
_SYNTAX_HINTS = (
    (r"[“”‘’]", 'use plain quotes (")'),
    (r"=\s*-?\d+,\d", "write numbers with a decimal point and no thousands separator"),
    (r"=\s*-?[\d.]+\s*[^\d\s#.]", "write the number alone, because the unit is in the key"),
    (r"=\s*0\d", "leave out leading zeros, or put the value in quotes"),
    (r"=\s*(True|False|TRUE|FALSE)", "write true or false in lower case"),
    (r"=\s*[^\W\d]", "put text in quotes"),
    (r"^\s*\w+\s*:", "write key = value"),
    (r"[\u00a0\u200b\ufeff]", "the line contains an invisible or non-breaking space"),
)


def unknown_key(key: str, known: Iterable[str]) -> str:
    known = list(known)
    spelling = re.sub(r"[a-z]+", lambda word: _OTHER_WORDS.get(word[0], word[0]), key.lower())
    spelling = _OTHER_KEYS[spelling] if _OTHER_KEYS.get(spelling) in known else spelling
    return f"unknown key {key!r}. The nearest known one is {get_close_matches(spelling, known, n=1, cutoff=0)[0]!r}"


@dataclass(frozen=True)
class FleetText:
    """A fleet file's text. Without a path, it stands for ships that were entered otherwise."""

    path: Path | None = None
    text: str = ""

    @property
    def folder(self) -> Path | None:
        return self.path and self.path.parent

    def error(self, place: Place, cause: str, ship_id: object = None) -> FairhullError:
        line = self.line(place)
        where = [self.path and str(self.path), line and f"line {line}", ship_id is not None and f"ship {ship_id!r}"]
        key = ".".join(map(str, place[2:] if place[:1] == ("ship",) else place))
        return EntryError(key, cause, ", ".join(str(part) for part in where if part))

    def syntax_error(self, error: tomllib.TOMLDecodeError) -> FairhullError:
        last_line = self.text.rstrip().count("\n") + 1
        message = str(error).replace("(at end of document)", f"(at line {last_line}, column 0)")
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", message)
        if not found:
            return FairhullError(f"{self.path}: not valid TOML: {error}")
        line = self.text.split("\n")[int(found[2]) - 1]
        code = re.sub(r'"[^"]*"|#.*', "", line[:200])
        hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, code)), found[1])
        if "overwrite" in found[1] or "twice" in found[1]:
            hint = "it is given twice. Does each ship begin with [[ship]]?"
        return FairhullError(f"{self.path}, line {found[2]}: {line.strip()[:80]!r} is not valid TOML: {hint}")

    def invalid(self, error: ValidationError, model: type[BaseModel], place: Place, ship_id: object) -> FairhullError:
        """The first mistake. A misspelt key comes first, because it also makes the right one look missing."""
        mistake = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        location, value = mistake["loc"], mistake["input"]
        key = ".".join(part for part in location if isinstance(part, str))
        raised = mistake.get("ctx", {}).get("error")
        if mistake["type"] == "extra_forbidden" and location[-1] in Ship.model_fields:
            cause = f"{location[-1]} belongs to a ship. Move it up, directly under the line [[ship]]"
        elif mistake["type"] == "extra_forbidden":
            cause = unknown_key(str(location[-1]), keys_of(_model_at(model, location[:-1])))
        elif mistake["type"] == "missing":
            cause = f"{key} is missing"
        elif isinstance(raised, ProportionError):
            location, cause = (*location, raised.key), str(raised)
        elif mistake["type"].startswith("date_"):
            cause = f"{key} is {str(value)[:60]!r}, but should be a valid date, such as 2025-07-01"
        elif raised is not None:
            cause = f"{key}: {raised}" if key else str(raised)
        else:
            expected = "should be a table" if mistake["type"] == "model_type" else mistake["msg"].removeprefix("Input ")
            cause = f"{key or place[-1]} is {str(value)[:60]!r}, but {expected[0].lower()}{expected[1:]}"
            cause = cause.replace("valid tuple", "list in square brackets")
        return self.error((*place, *location), cause, ship_id)

    def line(self, place: Place) -> int | None:
        """The line of a key, or else of the nearest table around it."""
        return next((self._lines[place[:end]] for end in range(len(place), 0, -1) if place[:end] in self._lines), None)

    @cached_property
    def _lines(self) -> dict[Place, int]:
        """tomllib keeps no positions, so headers and keys are found by their look."""
        lines: dict[Place, int] = {}
        entries: Counter[Place] = Counter()
        table: Place = ()
        for number, text in enumerate(self.text.split("\n"), start=1):
            if header := _HEADER.match(text[:200]):
                table, names = (), _dotted(header[2])
                for depth, name in enumerate(names, start=1):
                    table += (name,)
                    lines.setdefault(table, number)
                    entries[table] += header[1] == "[[" and depth == len(names)
                    table += (entries[table] - 1,) if entries[table] else ()
                lines.setdefault(table, number)
            elif key := _KEY.match(text[:200]):
                names = _dotted(key[1])
                for depth in range(1, len(names) + 1):
                    lines.setdefault(table + names[:depth], number)
        return lines


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _dotted(key: str) -> tuple[str, ...]:
    return tuple(part.strip().strip("\"'") for part in key.split("."))


def _model_at(model: type[BaseModel], location: Place) -> type[BaseModel]:
    for part in location:
        if isinstance(part, str):
            model = _models_in(model.model_fields[part].annotation)[0]
    return model


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for argument in get_args(annotation) for model in _models_in(argument)]


def first_mistake(error: ValidationError) -> str:
    mistake = error.errors()[0]
    key = ".".join(part for part in mistake["loc"] if isinstance(part, str))
    if key and mistake["input"] is None:
        return f"{key} is empty"
    cause = mistake["msg"].removeprefix("Value error, ").removeprefix("Input ")
    if isinstance(mistake["input"], float):
        return f"{key} is {mistake['input']:g}, but {cause}"
    return f"{key}: {cause}" if key else cause
