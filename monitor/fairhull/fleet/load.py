"""Reading a fleet file."""

import codecs
import tomllib
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError, field_validator

from fairhull.errors import FairhullError
from fairhull.fleet.carbon import CarbonRules
from fairhull.fleet.fleet import Fleet
from fairhull.fleet.mistakes import FleetText, Place, unknown_key
from fairhull.fleet.policy import AlertLimits, Auxiliaries, Costs, Price, VoyageRules, in_order, ship_prices
from fairhull.fleet.ship import Ship
from fairhull.fleet.side_files import READERS, read_side_file
from fairhull.fleet.sisters import with_inherited_keys
from fairhull_core import ShipModel

_DEFAULTS: dict[str, type[BaseModel]] = {
    "alerts": AlertLimits,
    "costs": Costs,
    "voyages": VoyageRules,
    "auxiliaries": Auxiliaries,
    "carbon": CarbonRules,
}
_LARGEST_FILE_BYTES = 64 << 20

Model = TypeVar("Model", bound=BaseModel)


class _Prices(BaseModel):
    prices: tuple[Price, ...] = ()

    @field_validator("prices")
    @classmethod
    def _by_date(cls, prices: tuple[Price, ...]) -> tuple[Price, ...]:
        return in_order(prices)


def load_fleet(path: str | Path) -> Fleet:
    """The fleet in a TOML file. A mistake raises FairhullError with the file, line, ship and cause."""
    source = FleetText(Path(path), _read_text(Path(path)))
    document = _parse(source)
    for key in document:
        if key in Ship.model_fields and key not in (*_DEFAULTS, "prices"):
            raise source.error((key,), f"{key} must come after a line [[ship]]")
        if key not in ("ship", "prices", *_DEFAULTS):
            raise source.error((key,), unknown_key(key, ["ship", "prices", *_DEFAULTS]))
    for name, model in _DEFAULTS.items():
        _validated(model, document.get(name, {}), source, (name,))
    prices = _validated(_Prices, document, source, ()).prices
    entries = document.get("ship")
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise source.error(("ship",), "each ship must begin with a line [[ship]]. `fairhull init` writes an example")

    entries = with_inherited_keys(entries, source)
    ships = [_ship(entry, document, prices, source, ("ship", number)) for number, entry in enumerate(entries)]
    for key in ("id", "mmsi"):
        _refuse_duplicates(ships, key, source)
    return Fleet.of(ships)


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


def _ship(
    entry: dict[str, Any], document: dict[str, Any], prices: tuple[Price, ...], source: FleetText, place: Place
) -> Ship:
    merged = {
        name: document[name] | entry.get(name, {})
        for name in _DEFAULTS
        if name in document and isinstance(entry.get(name, {}), dict)
    }
    for key in READERS:
        if isinstance(entry.get(key), str):
            try:
                entry = read_side_file(entry, key, source.path.parent)
            except FairhullError as error:
                raise source.error((*place, key), str(error), entry.get("id")) from None
    ship = _validated(Ship, entry | merged, source, place)
    if ship.trial_curves:  # whether they suit the hull shows only against the methods
        try:
            ShipModel(ship.particulars())
        except ValueError as error:
            raise source.error((*place, "trial_curves"), str(error), ship.id) from None
    return ship.model_copy(update={"prices": ship_prices(prices, ship.prices, entry.get("costs", {}))})


def _validated(model: type[Model], entry: Any, source: FleetText, place: Place) -> Model:
    try:
        return model.model_validate(entry)
    except ValidationError as error:
        raise source.invalid(error, model, place, entry.get("id") if model is Ship else None) from None


def _refuse_duplicates(ships: list[Ship], key: str, source: FleetText) -> None:
    first_with: dict[object, int] = {}
    for number, ship in enumerate(ships):
        value = getattr(ship, key)
        if value is not None and first_with.setdefault(value, number) != number:
            earlier = source.line(("ship", first_with[value], key))
            raise source.error(("ship", number, key), f"{key} {value!r} is already used on line {earlier}", ship.id)
