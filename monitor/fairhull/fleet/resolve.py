"""From ships as they were entered to complete, checked ones: with their sisters' keys, defaults and side files."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError, field_validator

from fairhull.errors import FairhullError, hint
from fairhull.fleet.entered import TABLES, Entry, Keys, defaults_of, nested, own_keys
from fairhull.fleet.fleet import Fleet
from fairhull.fleet.mistakes import FleetText, Place, unknown_key
from fairhull.fleet.policy import Price, in_order, ship_prices
from fairhull.fleet.ship import Ship
from fairhull.fleet.side_files import names_a_file, read_side_file
from fairhull_core import ShipModel
from fairhull_core.particulars import SIZE_KEYS

# These belong to one ship, not to its design.
_NOT_INHERITED = {
    *("id", "name", "mmsi", "imo", "former_names", "sister_of", "next_dry_dock", "left_fleet"),
    *(*TABLES, "slack_tanks", "owner", "prices", "charters"),
}
# Keys that say one thing in different ways. A ship that gives one of them takes none from its sister ship.
_ALTERNATIVES = (
    set(SIZE_KEYS),
    {"hydrostatics", "offsets", "offsets_estimated"},
    {"roll_factor", "roll_factor_draught_m"},
)

Model = TypeVar("Model", bound=BaseModel)


class _Prices(BaseModel):
    prices: tuple[Price, ...] = ()

    @field_validator("prices")
    @classmethod
    def _by_date(cls, prices: tuple[Price, ...]) -> tuple[Price, ...]:
        return in_order(prices)


class _Given(NamedTuple):
    """All that makes a ship."""

    entry: Entry
    """With the keys of its sisters."""
    defaults: Entry

    @property
    def design(self) -> Entry:
        return {key: value for key, value in self.entry.items() if key not in _NOT_INHERITED}


def resolve(entered: Mapping[str, Keys], known: Iterable[Fleet] = ()) -> Fleet:
    """What is the same in a known fleet is taken from there, since side files and trial curves are slow to work out."""
    before = [(fleet.ships, _givens(fleet.as_entered)) for fleet in known]
    ships = []
    for ship, given in _givens(entered).items():
        earlier = [(fleet[ship], givens[ship]) for fleet, givens in before if ship in fleet]
        if same := next((made for made, of in earlier if of == given), None):
            ships.append(same)
        else:
            check_defaults(given.defaults, FleetText())
            like = next((made for made, of in earlier if of.design == given.design), None)
            ships.append(make_ship(*given, FleetText(), (), like))
    return Fleet({ship.id: ship for ship in ships}, dict(entered))


def _givens(entered: Mapping[str, Keys]) -> dict[str, _Given]:
    entries = {ship: nested(own_keys(keys)) for ship, keys in entered.items()}
    return {ship: _Given(inherit(entries[ship], entries)[0], defaults_of(keys)) for ship, keys in entered.items()}


def inherit(entry: Entry, by_id: Mapping[str, Entry], where: str = "the fleet") -> tuple[Entry, str | None]:
    """The entry with the keys that its sisters give and it does not, and what is wrong with its `sister_of`, if any."""
    line, sister = [str(entry.get("id"))], entry
    while "sister_of" in sister:
        name = str(sister["sister_of"])
        if name in line:
            return entry, f"sister_of {name!r} makes a circle of sister ships"
        if name not in by_id:
            return entry, f"sister_of {name!r} is not a ship in {where}{hint(name, by_id)}"
        line.append(name)
        sister = by_id[name]
        withheld = _NOT_INHERITED.union(*(keys for keys in _ALTERNATIVES if not keys.isdisjoint(entry)))
        entry = {key: value for key, value in sister.items() if key not in withheld} | entry
    return entry, None


def check_defaults(defaults: Entry, source: FleetText, other_keys: Collection[str] = ()) -> None:
    for key in defaults:
        if key not in (known := [*other_keys, "prices", *TABLES]):
            raise source.error((key,), unknown_key(key, known))
    for name, model in TABLES.items():
        _validated(model, defaults.get(name, {}), source, (name,))
    _validated(_Prices, defaults, source, ())


def make_ship(entry: Entry, defaults: Entry, source: FleetText, place: Place, like: Ship | None = None) -> Ship:
    """`like` is a ship with the same design, if there is one."""
    merged = {
        name: defaults[name] | entry.get(name, {})
        for name in TABLES
        if name in defaults and isinstance(entry.get(name, {}), dict)
    }
    if like:
        entry = entry | {key: value for key, value in like if key not in _NOT_INHERITED}
    for key in [key for key, value in entry.items() if names_a_file(key, value) and not like]:
        try:
            entry = read_side_file(entry, key, source.folder)
        except FairhullError as error:
            raise source.error((*place, key), str(error), entry.get("id")) from None
    ship = _validated(Ship, entry | merged, source, place)
    if ship.trial_curves and not like:  # whether they suit the hull shows only against the methods
        try:
            ShipModel(ship.particulars())
        except ValueError as error:
            raise source.error((*place, "trial_curves"), str(error), ship.id) from None
    prices = ship_prices(_Prices.model_validate(defaults).prices, ship.prices, entry.get("costs", {}))
    return ship.model_copy(update={"prices": prices})


def _validated(model: type[Model], entry: Any, source: FleetText, place: Place) -> Model:
    try:
        return model.model_validate(entry)
    except ValidationError as error:
        raise source.invalid(error, model, place, entry.get("id") if model is Ship else None) from None
