"""Changing ships, the fleet's defaults and prices, and importing a fleet file.

An edit is a mapping from keys, named as in fleet/entered.py, to their new values. None removes a key.
"""

import json
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from fairhull.errors import EntryError, FairhullError
from fairhull.fleet import Fleet, Ship
from fairhull.fleet.entered import FLEET, Entered, Entry, Keys, differing, fleet_keys, nested, own_keys, usual_defaults
from fairhull.fleet.resolve import inherit, resolve
from fairhull.pipeline import registry
from fairhull.pipeline.pipeline import Pipeline
from fairhull.pipeline.registry import StoredFleet
from fairhull.store import changes, ships
from fairhull.store.changes import Change
from fairhull.store.database import Connection, Database

NO_SHIPS = "the database has no ships yet; give the fleet file with --fleet. `fairhull init` writes an example"
_FOLLOW_S = 2
_MOST_LINES = 12
_MOST_NAMES = 8


class MisfitError(FairhullError):
    """A fleet file is sound by itself, but not together with the edits."""


@dataclass(frozen=True)
class FleetAccount:
    fleet: Fleet
    """The ships to work with: a file's own and those that were added by hand, or with no file all."""
    changes: list[Change]
    kept_edits: list[Change]
    """Where the file says `after`, but an edit has made it `before`, and stays."""
    outdated: list[str]
    """The ships that have results to be recalculated."""
    revision: int = 0
    """Of the ship or the defaults that were edited."""

    def lines(self) -> list[str]:
        added = [str(change.ship) for change in self.changes if not change.item]
        names = ", ".join(added[:_MOST_NAMES]) + f" and {len(added) - _MOST_NAMES:,} more" * (len(added) > _MOST_NAMES)
        told = [change for change in self.changes if change.ship not in added]
        return [f"added {names}"] * bool(added) + _at_most([_in_words(change) for change in told])

    def kept_lines(self) -> list[str]:
        return _at_most(
            [f"{_key(each)} is {_value(each.before)}, but {_value(each.after)} in the file" for each in self.kept_edits]
        )


@dataclass(frozen=True)
class Draft:
    """The fleet as it was read, on which edits can be tried. Nothing is stored."""

    stored: StoredFleet
    revision: int

    @property
    def fleet(self) -> Fleet:
        return self.stored.fleet

    def keys(self, ship: str | None) -> Keys:
        """What was entered for a ship, or with None the defaults that most ships have."""
        return own_keys(self.stored.entered[ship].keys) if ship else self.defaults(None)

    def defaults(self, ship: str | None) -> Keys:
        ships = [self.stored.entered[ship]] if ship else self.stored.entered.values()
        return {key.removeprefix(FLEET): value for key, value in usual_defaults(each.keys for each in ships).items()}

    def from_sisters(self, own: Keys) -> Entry:
        """What a ship with these keys takes from her sisters."""
        entry = nested(own)
        taken = inherit(entry, _entries(self.stored.entered))[0] if "sister_of" in entry else {}
        return {key: value for key, value in taken.items() if key not in entry}

    def with_defaults(self, edits: Mapping[str, Any]) -> Fleet:
        return registry.foresee(self.stored, _with_defaults(self.stored, edits)).stored.fleet

    def with_ships(self, edits: Mapping[str, Mapping[str, Any]]) -> dict[str, Ship | EntryError]:
        """By id, each ship as `put_ships` would leave her, or why she is refused. Those refused are left out."""
        entered, ships = self.stored.entered, dict(self.fleet.ships)
        outcomes: dict[str, Ship | EntryError] = {}
        new = _new_ship(entered)
        for ship in _elders_first(edits):
            try:
                after = _with_ship(entered, ship, entered.get(ship, new), edits[ship])
                family = self._family(after, ship)
                if family[ship].mmsi != (ships[ship].mmsi if ship in ships else None):
                    _refuse_shared_mmsi(family[ship], ships)
            except EntryError as error:
                outcomes[ship] = error
            else:
                entered, ships[ship], outcomes[ship] = after, family[ship], family[ship]
        return outcomes

    def _family(self, entered: dict[str, Entered], ship: str) -> dict[str, Ship]:
        """Only the ships that an edit of this one can change, so that a long table is tried quickly."""
        sister_of = {id_: each.keys.get("sister_of") for id_, each in entered.items()}
        keys = {id_: entered[id_].keys for id_ in _line(ship, sister_of)}
        known = Fleet({id_: self.fleet.ships[id_] for id_ in keys if id_ in self.fleet.ships}, self.fleet.entered)
        family = resolve(keys, [known])
        for other in (id_ for id_ in entered if ship in _line(id_, sister_of)[1:]):
            try:
                resolve({id_: entered[id_].keys for id_ in _line(other, sister_of)}, [family])
            except EntryError as error:
                name = entered[other].keys.get("name", other)
                raise EntryError("", f"her sister ship {name!r} follows this change, and then {error.reason}") from None
        return family.ships


def read_draft(database: Database, what: changes.What = "ship", ship: str | None = None) -> Draft:
    """With the revision of one ship, of all ships, or of the defaults."""

    def read(connection: Connection) -> Draft:
        revision = changes.revision(connection, what, ship).number  # first, so that it is never the newer
        return Draft(registry.read(connection), revision)

    return database.run(read)


def last_change(database: Database, what: changes.What, ship: str | None = None) -> changes.Revision:
    return database.run(lambda connection: changes.revision(connection, what, ship))


def stored_fleet(database: Database, file: Fleet | None = None) -> Fleet:
    """All ships, or those that a command with this file works with, as the database has them."""
    return database.run(registry.read).seen_with(file)


def fleet_revision(database: Database) -> int:
    """It rises whenever a ship is added or changed."""
    return database.run(ships.fleet_revision)


@contextmanager
def following(database: Database, file: Fleet | None, take_up: Callable[[Fleet], None]) -> Iterator[None]:
    """During the block, a thread gives `take_up` the stored fleet at first, and again after each change."""
    stop = threading.Event()

    def follow() -> None:
        seen = None
        while not stop.wait(0 if seen is None else _FOLLOW_S):
            seen = seen or 0
            with suppress(FairhullError):  # whoever writes will meet the same error, and tell of it
                if (revision := fleet_revision(database)) != seen:
                    take_up(stored_fleet(database, file))
                    seen = revision

    threading.Thread(target=follow, name="fleet", daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def import_fleet(
    database: Database,
    author: str,
    file: Fleet | None,
    *,
    only_new: bool = False,
    overwrite: bool = False,
    recompute: Callable[[Fleet], list[str]] | None = None,
) -> FleetAccount:
    """Takes over what has changed in the file. With `only_new`, it adds ships and changes none.

    With no file, it only marks an earlier release's results. `recompute` chooses ships to be marked in any case.
    """

    def plan(stored: StoredFleet) -> dict[str, Entered]:
        if file:
            return registry.with_file(stored, file, only_new=only_new, overwrite=overwrite)
        return _some(stored).entered

    def forced(stored: StoredFleet) -> list[str]:
        return recompute(file or stored.fleet) if recompute else []

    try:
        change = database.run(lambda connection: registry.write(connection, plan, author, file, forced))
    except EntryError as error:
        raise _misfit(file, error) from None
    fleet = change.stored.seen_with(file)
    Pipeline(database).retry_rejects(fleet)
    kept = [] if only_new or not file else list(_kept_edits(change.stored, file))
    return FleetAccount(fleet, change.changes, kept, change.outdated)


def preview_import(database: Database, file: Fleet) -> FleetAccount:
    """What `import_fleet` would do."""
    stored = database.run(registry.read)
    try:
        change = registry.foresee(stored, registry.with_file(stored, file), file)
    except EntryError as error:
        raise _misfit(file, error) from None
    kept = list(_kept_edits(change.stored, file))
    return FleetAccount(change.stored.seen_with(file), change.changes, kept, [])


def add_ship(database: Database, author: str, keys: Mapping[str, Any]) -> FleetAccount:
    """It gets the defaults that most ships have."""
    ship = keys.get("id")
    if not isinstance(ship, str) or not ship:
        raise EntryError("id", "id is missing")

    def plan(stored: StoredFleet) -> dict[str, Entered]:
        if ship in stored.entered:
            raise EntryError("id", f"there is a ship {ship!r} already")
        return _with_ship(stored.entered, ship, _new_ship(stored.entered), keys)

    return _edit(database, author, plan, "ship", ship, None)


def change_ship(
    database: Database, author: str, ship: str, edits: Mapping[str, Any], expected_revision: int | None = None
) -> FleetAccount:
    """Its sisters follow."""

    def plan(stored: StoredFleet) -> dict[str, Entered]:
        return _with_ship(stored.entered, ship, _entered(stored, ship), edits)

    return _edit(database, author, plan, "ship", ship, expected_revision)


def put_ships(
    database: Database, author: str, edits: Mapping[str, Mapping[str, Any]], expected_revision: int | None = None
) -> FleetAccount:
    """Adds or changes several ships, by id: all of them or none. The revision is that of all ships."""

    def plan(stored: StoredFleet) -> dict[str, Entered]:
        entered, new = stored.entered, _new_ship(stored.entered)
        for ship in _elders_first(edits):
            entered = _with_ship(entered, ship, entered.get(ship, new), edits[ship])
        return entered

    return _edit(database, author, plan, "ship", None, expected_revision)


def change_defaults(
    database: Database, author: str, edits: Mapping[str, Any], expected_revision: int | None = None
) -> FleetAccount:
    """For all ships, from whichever fleet file they came. A ship's own keys still override them."""
    return _edit(database, author, lambda stored: _with_defaults(stored, edits), "defaults", None, expected_revision)


def _edit(
    database: Database,
    author: str,
    plan: Callable[[StoredFleet], dict[str, Entered]],
    what: changes.What,
    ship: str | None,
    expected_revision: int | None,
) -> FleetAccount:
    def edit(connection: Connection) -> FleetAccount:
        ships.lock_fleet(connection)
        name = f"ship {ship!r}" if ship else "a ship" if what == "ship" else "the fleet's settings"
        changes.expect(changes.revision(connection, what, ship), expected_revision, name)
        change = registry.write(connection, plan, author)
        now = change.stored.fleet
        for each in change.changes:
            if each.ship and each.what == "ship" and each.item in ("", "mmsi"):
                _refuse_shared_mmsi(now.ships[each.ship], now.ships)
        return FleetAccount(now, change.changes, [], change.outdated, changes.revision(connection, what, ship).number)

    account = database.run(edit)
    if what == "ship":
        Pipeline(database).retry_rejects(account.fleet, only=ship)
    return account


def _refuse_shared_mmsi(ship: Ship, fleet: Mapping[str, Ship]) -> None:
    for other in fleet.values():
        if ship.mmsi and other.mmsi == ship.mmsi and other.id != ship.id:
            raise EntryError("mmsi", f"mmsi {ship.mmsi} is already used by {other.id!r}")


def _new_ship(entered: Mapping[str, Entered]) -> Entered:
    usual = usual_defaults(each.keys for each in entered.values())
    return next((each for each in entered.values() if fleet_keys(each.keys) == usual), Entered()).only_defaults()


def _with_defaults(stored: StoredFleet, edits: Mapping[str, Any]) -> dict[str, Entered]:
    return {ship: each.with_edits(edits, FLEET) for ship, each in _some(stored).entered.items()}


def _with_ship(entered: dict[str, Entered], ship: str, before: Entered, edits: Mapping[str, Any]) -> dict[str, Entered]:
    if edits.get("id", ship) != ship:
        raise EntryError("id", "a ship's id cannot be changed, but its name can")
    for key in edits:
        if key.startswith(FLEET):
            raise EntryError(key, f"unknown key {key!r}")
    after = entered | {ship: before.with_edits(edits)}
    if after[ship].keys.get("id") != ship:
        raise EntryError("id", "id is missing")
    if "sister_of" in edits:
        entries = _entries(after)
        if fault := inherit(entries[ship], entries)[1]:
            raise EntryError("sister_of", fault)
    return after


def _entries(entered: Mapping[str, Entered]) -> dict[str, Entry]:
    return {ship: nested(own_keys(each.keys)) for ship, each in entered.items()}


def _line(ship: str, sister_of: Mapping[str, Any]) -> list[str]:
    """The ship, the sister that she follows, and so on."""
    line = [ship]
    while (sister := str(sister_of.get(line[-1]) or "")) in sister_of and sister not in line:
        line.append(sister)
    return line


def _elders_first(edits: Mapping[str, Mapping[str, Any]]) -> list[str]:
    sister_of = {ship: keys.get("sister_of") for ship, keys in edits.items()}
    return list(dict.fromkeys(each for ship in edits for each in reversed(_line(ship, sister_of))))


def _entered(stored: StoredFleet, ship: str) -> Entered:
    if (found := _some(stored).fleet.ship(ship).id) != ship:
        raise EntryError("id", f"name the ship by its id, which is {found!r}")
    return stored.entered[ship]


def _some(stored: StoredFleet) -> StoredFleet:
    if not stored.entered:
        raise FairhullError(NO_SHIPS)
    return stored


def _misfit(file: Fleet | None, error: EntryError) -> FairhullError:
    if not (file and file.file):
        return error
    return MisfitError(
        f"{file.file} does not fit the edits that were made in the database: {error}. `fairhull fleet` prints the "
        f"stored ships, and `fairhull fleet --import {file.file} --overwrite` drops the edits"
    )


def _kept_edits(stored: StoredFleet, file: Fleet) -> Iterator[Change]:
    told = []
    for ship, given in file.as_entered.items():
        each = stored.entered[ship]
        for key in each.edited.intersection(differing(each.keys, given)):
            values = registry.shown(each.keys.get(key)), registry.shown(given.get(key))
            change = Change("changed", "ship", ship, key, *values)
            if key.startswith(FLEET):
                change = change._replace(what="defaults", ship=None, item=key.removeprefix(FLEET))
            if change not in told:
                told.append(change)
    yield from sorted(told, key=lambda change: (change.ship or "", change.item))


def _in_words(change: Change) -> str:
    return f"{_key(change)} from {_value(change.before)} to {_value(change.after)}"


def _key(change: Change) -> str:
    return f"{change.item} of {change.ship or 'the fleet'}"


def _value(value: Any) -> str:
    text = "not set" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _at_most(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return [*lines[:_MOST_LINES], f"and {more:,} more"] if more > 1 else lines
