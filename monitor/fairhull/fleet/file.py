"""Reading and writing a fleet file."""

import codecs
import json
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fairhull.errors import FairhullError
from fairhull.fleet import entered
from fairhull.fleet.entered import FLEET, TABLES, Entry
from fairhull.fleet.fleet import Fleet
from fairhull.fleet.mistakes import FleetText
from fairhull.fleet.resolve import check_defaults, inherit, make_ship
from fairhull.fleet.ship import Ship
from fairhull.fleet.side_files import with_file_contents

_LARGEST_FILE_BYTES = 64 << 20
_DATE_KEYS = ("from", "until", "next_dry_dock", "left_fleet")
_DATE = re.compile(r"\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(Z|[-+]\d\d:\d\d))?")
_ORDER = {name: place for place, name in enumerate(["from", *Ship.model_fields])}


def load_fleet(path: str | Path) -> Fleet:
    """The fleet in a TOML file. A mistake raises FairhullError with the file, line, ship and cause."""
    source = FleetText(Path(path), _read_text(Path(path)))
    defaults = _parse(source)
    for key in defaults:
        if key in Ship.model_fields and key not in (*TABLES, "prices"):
            raise source.error((key,), f"{key} must come after a line [[ship]]")
    entries = defaults.pop("ship", None)
    check_defaults(defaults, source, ["ship"])
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise source.error(("ship",), "each ship must begin with a line [[ship]]. `fairhull init` writes an example")

    by_id = {str(entry.get("id")): entry for entry in entries}
    inherited = [inherit(entry, by_id, "this file") for entry in entries]
    for number, (entry, fault) in enumerate(inherited):
        if fault:
            raise source.error(("ship", number, "sister_of"), fault, entry.get("id"))
    ships = [make_ship(entry, defaults, source, ("ship", number)) for number, (entry, _) in enumerate(inherited)]
    for key in ("id", "mmsi"):
        _refuse_duplicates(ships, key, source)
    shared = entered.flat(defaults, FLEET)
    as_entered = {
        ship.id: entered.flat(with_file_contents(entry, source.folder) | {"id": ship.id}) | shared
        for ship, entry in zip(ships, entries, strict=True)
    }
    return Fleet({ship.id: ship for ship in ships}, as_entered, Path(path))


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST_FILE_BYTES + 1)
    except FileNotFoundError:
        raise FairhullError(f"{path}: no such fleet file. `fairhull init` writes an example") from None
    except OSError as error:
        raise FairhullError(f"{path}: cannot read the fleet file: {error.strerror}") from None
    if len(raw) > _LARGEST_FILE_BYTES:
        raise FairhullError(f"{path}: too large to be a fleet file")
    encoding = "utf-8-sig"
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:  # UTF-16 without its mark: a fleet file begins with an ASCII character
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n")
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise FairhullError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8") from None


def _parse(source: FleetText) -> dict[str, Any]:
    try:
        return tomllib.loads(source.text)
    except tomllib.TOMLDecodeError as error:
        raise source.syntax_error(error) from None
    except (RecursionError, ValueError):  # endless nesting, or a number of thousands of digits
        raise FairhullError(f"{source.path}: not a fleet file") from None


def _refuse_duplicates(ships: list[Ship], key: str, source: FleetText) -> None:
    first_with: dict[object, int] = {}
    for number, ship in enumerate(ships):
        value = getattr(ship, key)
        if value is not None and first_with.setdefault(value, number) != number:
            earlier = source.line(("ship", first_with[value], key))
            raise source.error(("ship", number, key), f"{key} {value!r} is already used on line {earlier}", ship.id)


def fleet_text(fleet: Fleet) -> str:
    """A fleet file that gives these ships, and needs no other file."""
    ships = list(entered.as_one_file(fleet.as_entered, fleet.ships).values())
    document = entered.defaults_of(ships[0]) | {"ship": [entered.nested(entered.own_keys(keys)) for keys in ships]}
    return "\n".join(_lines(document, "")).strip() + "\n"


def _lines(table: Entry, path: str) -> Iterator[str]:
    inner = []
    for key in sorted(table, key=lambda key: (_ORDER.get(key, len(_ORDER)), key == "ship", key)):
        value, name = table[key], key if re.fullmatch(r"[\w-]+", key, re.ASCII) else _text(key)
        if isinstance(value, dict):
            inner += ["", f"[{path}{name}]", *_lines(value, f"{path}{name}.")]
        elif value and isinstance(value, list) and all(isinstance(each, dict) for each in value):
            for each in value:
                inner += ["", f"[[{path}{name}]]", *_lines(each, f"{path}{name}.")]
        elif value is not None:
            is_date = key in _DATE_KEYS and isinstance(value, str) and _DATE.fullmatch(value)
            yield f"{name} = {value if is_date else _value(value)}"
    yield from inner


def _value(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return _text(value) if isinstance(value, str) else json.dumps(value)


def _text(text: str) -> str:
    """The lines of a side file stay lines."""
    plain = text.replace("\\", "\\\\").replace('"', '\\"').replace("\r", "\\r")
    escaped = "".join(each if each.isprintable() or each == "\n" else f"\\U{ord(each):08X}" for each in plain)
    return f'"""\n{escaped}"""' if "\n" in text else f'"{escaped}"'
