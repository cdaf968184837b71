"""Ships as they were entered: with no defaults or sisters merged in, and with what was edited kept apart from files.

A ship is one flat dict of keys, so that each can be changed, compared and merged by itself:

    beam_m                                  its own key
    costs.cleaning_cost                     a key of one of its tables
    prices.2025-01-01.fuel_price_per_t      a dated price
    charters.2025-03-01                     a whole charter
    fleet.costs.currency, fleet.prices...   the fleet's defaults

Every ship has its own copy of the defaults, since two fleet files with different ones may share a database.
"""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from pydantic import BaseModel, TypeAdapter
from pydantic_core import to_jsonable_python

from fairhull.fleet.carbon import CarbonRules
from fairhull.fleet.policy import AlertLimits, Auxiliaries, Costs, Price, VoyageRules
from fairhull.fleet.ship import Ship

Entry = dict[str, Any]
"""Nested, as in a fleet file."""
Keys = dict[str, Any]
"""Flat, with JSON's values."""

TABLES: dict[str, type[BaseModel]] = {
    "alerts": AlertLimits,
    "costs": Costs,
    "voyages": VoyageRules,
    "auxiliaries": Auxiliaries,
    "carbon": CarbonRules,
}
"""Those that the fleet can have too, as defaults."""
FLEET = "fleet."

_PRICE_KEYS = [f"costs.{name}" for name in Price.model_fields if name != "from_"]
_FILES_REMEMBERED = 8
_DAY = TypeAdapter(date)


def flat(entry: Mapping[str, Any], prefix: str = "") -> Keys:
    """A value of the wrong shape stays whole, for the models to refuse."""
    keys: Keys = {}
    for name, value in to_jsonable_python(dict(entry), fallback=str, by_alias=True).items():
        days = _days_of(value) if name in ("prices", "charters") else None
        if name in TABLES and isinstance(value, dict):
            keys |= {f"{name}.{key}": inner for key, inner in value.items()}
        elif days is None:
            keys[name] = value
        elif name == "charters":
            keys |= {f"charters.{day}": _undated(each) for day, each in zip(days, value, strict=True)}
        else:
            for day, each in zip(days, value, strict=True):
                keys |= {f"prices.{day}.{key}": price for key, price in _undated(each).items()}
    return {prefix + key: value for key, value in keys.items() if value is not None}


def _days_of(tables: Any) -> list[date] | None:
    try:
        return [_DAY.validate_python(each.get("from", each.get("from_"))) for each in tables]
    except (AttributeError, TypeError, ValueError):
        return None


def _undated(table: Entry) -> Entry:
    return {key: value for key, value in table.items() if key not in ("from", "from_")}


def nested(keys: Keys) -> Entry:
    """The reverse. A key that is none of ours stays whole."""
    entry: Entry = {}
    dated: dict[str, dict[str, Entry]] = {}
    for key, value in sorted(keys.items()):
        name, _, rest = key.partition(".")
        if rest and name in TABLES and name not in keys:
            entry.setdefault(name, {})[rest] = value
        elif rest and name in ("prices", "charters") and name not in keys:
            day, _, inner = rest.partition(".")
            table = dated.setdefault(name, {}).setdefault(day, {"from": day})
            table |= {inner: value} if inner else value if isinstance(value, dict) else {day: value}
        else:
            entry[key] = value
    return entry | {name: list(tables.values()) for name, tables in dated.items()}


def own_keys(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if not key.startswith(FLEET)}


def fleet_keys(keys: Keys) -> Keys:
    return {key: value for key, value in keys.items() if key.startswith(FLEET)}


def defaults_of(keys: Keys) -> Entry:
    return nested({key.removeprefix(FLEET): value for key, value in fleet_keys(keys).items()})


def usual_defaults(fleet: Iterable[Keys]) -> Keys:
    """Those that most ships have; of equals, the last."""
    counts = Counter(json.dumps(fleet_keys(keys), sort_keys=True) for keys in reversed(list(fleet)))
    usual: Keys = json.loads(counts.most_common(1)[0][0]) if counts else {}
    return usual


def digest(value: Any) -> str | None:
    """Equal for equal values, such as 12 and 12.0."""
    text = json.dumps(json.loads(json.dumps(value), parse_int=float), sort_keys=True)
    return None if value is None else hashlib.blake2b(text.encode(), digest_size=6).hexdigest()


@dataclass(frozen=True)
class Entered:
    """One ship."""

    keys: Keys = field(default_factory=dict)
    edited: frozenset[str] = frozenset()
    """The keys that were set or removed otherwise than by a fleet file."""
    imports: dict[str, dict[str, str | None]] = field(default_factory=dict)
    """By path, oldest first: a digest of each key as the last few fleet files gave it."""

    @property
    def is_added_by_hand(self) -> bool:
        return "id" in self.edited

    def with_edits(self, edits: Mapping[str, Any], prefix: str = "") -> "Entered":
        """Each edit replaces a key and all keys under it, such as `costs` or `prices.2025-01-01`. None only removes."""
        keys = dict(self.keys)
        for name, value in edits.items():
            keys = {key: old for key, old in keys.items() if not f"{key}.".startswith(f"{prefix}{name}.")}
            given = {prefix + key: inner for key, inner in _under(name, value).items()}
            if (parent := (prefix + name).rpartition(".")[0]) in keys and name.startswith("charters."):
                charter = keys[parent] | {name.rpartition(".")[2]: given.get(prefix + name)}
                given = {parent: {key: inner for key, inner in charter.items() if inner is not None}}
            keys |= given
        return replace(self, keys=keys, edited=self.edited | set(differing(self.keys, keys)))

    def with_file(self, given: Keys, path: str, *, overwrite: bool = False) -> "Entered":
        """The file wins over other files. It wins over an edit only with a key that has changed in the file itself.

        A file that was never seen at this path may be a copy, so its key counts as changed only if no other had it so.
        """
        earlier = [self.imports[path]] if path in self.imports else [*self.imports.values()] or [{}]
        kept = {
            key
            for key in ([] if overwrite else self.edited)
            if given.get(key) == self.keys.get(key) or digest(given.get(key)) in (file.get(key) for file in earlier)
        }
        keys = {key: value for key, value in given.items() if key not in kept}
        keys |= {key: value for key, value in self.keys.items() if key in kept}
        return replace(self, keys=keys, edited=frozenset(kept)).having_seen(given, path)

    def having_seen(self, given: Keys, path: str) -> "Entered":
        imports = {other: file for other, file in self.imports.items() if other != path}
        imports[path] = {key: digest(value) for key, value in given.items()}
        return replace(self, imports=dict(list(imports.items())[-_FILES_REMEMBERED:]))

    def only_defaults(self) -> "Entered":
        """What a new ship of the same fleet starts from."""
        edited = frozenset(key for key in self.edited if key.startswith(FLEET))
        return Entered(fleet_keys(self.keys), edited, {path: fleet_keys(file) for path, file in self.imports.items()})


def _under(name: str, value: Any) -> Keys:
    if name.startswith("prices.") and isinstance(value, Mapping):
        return flat({f"{name}.{key}": price for key, price in value.items()})
    return flat({name: value})


def differing(before: Keys, after: Keys) -> list[str]:
    return sorted(key for key in before | after if before.get(key) != after.get(key))


def with_file(
    stored: Mapping[str, Entered], file: Mapping[str, Keys], path: str, printed: Mapping[str, Keys], *, overwrite: bool
) -> dict[str, Entered]:
    """All ships after a fleet file is imported. `printed` is what `as_one_file` makes of the stored ones.

    Ships that the file does not list stay as they are, but those that were added by hand follow its defaults if they
    had the same as its ships.
    """
    defaults = fleet_keys(next(iter(file.values()), {}))
    mates = [stored[ship] for ship in file if ship in stored]
    digests = {key: digest(value) for key, value in defaults.items()}
    alike = (each for each in stored.values() if digests in map(fleet_keys, each.imports.values()))
    usual = usual_defaults(each.keys for each in mates)
    start = next((each for each in mates if fleet_keys(each.keys) == usual), None) or next(alike, Entered())
    after = dict(stored)
    for ship, given in file.items():
        if ship in stored and given == printed[ship] and not overwrite:
            after[ship] = stored[ship].having_seen(given, path)
        else:
            after[ship] = (stored.get(ship) or start.only_defaults()).with_file(given, path, overwrite=overwrite)
    for ship, each in stored.items():
        if mates and ship not in file and each.is_added_by_hand and fleet_keys(each.keys) == usual:
            new = each.only_defaults().with_file(defaults, path, overwrite=overwrite)
            edited = new.edited | {key for key in each.edited if not key.startswith(FLEET)}
            imports = {path: own_keys(each.imports.get(path, {})) | file for path, file in new.imports.items()}
            after[ship] = Entered(own_keys(each.keys) | new.keys, edited, imports)
    return after


def recovered(ships: Mapping[str, Ship]) -> dict[str, Keys]:
    """For ships of which only the outcome is known, as in the databases of 0.1.0 and 0.2.0. It gives the same ships.

    What all have alike in a table is taken for the fleet's default.
    """
    given = {}
    for ship in ships.values():
        entry = ship.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude={"offsets"})
        if sister := ships.get(ship.sister_of or ""):
            entry |= {key: [] for key, value in ship if value == () and getattr(sister, key)}
        given[ship.id] = flat(entry)
    first = next(iter(given.values()), {})
    shared = {
        key
        for key, value in first.items()
        if key.partition(".")[0] in TABLES and all(keys.get(key) == value for keys in given.values())
    }
    return {ship: {FLEET * (key in shared) + key: value for key, value in keys.items()} for ship, keys in given.items()}


def as_one_file(entered: Mapping[str, Keys], ships: Mapping[str, Ship]) -> dict[str, Keys]:
    """The same ships with one set of defaults. A ship that has other defaults is given the difference as its own."""
    usual = usual_defaults(entered.values())
    others = {
        ship: flat({name: getattr(ships[ship], name) for name in TABLES})
        for ship, keys in entered.items()
        if fleet_keys(keys) != usual
    }
    # A key with no value cannot be written down, so it cannot override a default.
    top = {
        key: value
        for key, value in usual.items()
        if key.startswith(f"{FLEET}prices.") or all(key.removeprefix(FLEET) in has for has in others.values())
    }
    implied = flat({name: model.model_validate(defaults_of(top).get(name, {})) for name, model in TABLES.items()})
    newest_with_mmsi = {ship.mmsi: ship.id for ship in ships.values()}
    file = {}
    for ship, keys in entered.items():
        own = own_keys(keys)
        if ship in others or top != usual:
            has = flat({name: getattr(ships[ship], name) for name in TABLES})
            own |= {key: value for key, value in has.items() if value != implied.get(key)}
        if ship in others and any(key.startswith(f"{FLEET}prices.") for key in (*top, *keys)):
            own |= {key: others[ship][key] for key in _PRICE_KEYS} | flat({"prices": ships[ship].prices})
        if newest_with_mmsi[ships[ship].mmsi] != ship:  # as after a change of id; a file may have it only once
            own.pop("mmsi", None)
        file[ship] = own | top
    return file
