"""Changing ships, the fleet's defaults and prices, and importing a fleet file.

An edit is a mapping from keys, named as in fleet/entered.py, to their new values. None removes a key.
"""

import json
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from typing import Any

from fairhull.errors import EntryError, FairhullError
from fairhull.fleet import Fleet
from fairhull.fleet.entered import FLEET, Entered, Keys, differing, fleet_keys, nested, own_keys, usual_defaults
from fairhull.fleet.resolve import inherit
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
class Editable:
    """What a form starts from."""

    keys: Keys
    revision: int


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


def entered_ship(database: Database, ship: str) -> Editable:
    def read(connection: Connection) -> Editable:
        revision = changes.revision(connection, "ship", ship).number  # first, so that it is never the newer
        return Editable(own_keys(_entered(registry.read(connection), ship).keys), revision)

    return database.run(read)


def entered_defaults(database: Database) -> Editable:
    """Those that most ships have."""

    def read(connection: Connection) -> Editable:
        revision = changes.revision(connection, "defaults").number
        usual = usual_defaults(each.keys for each in registry.read(connection).entered.values())
        return Editable({key.removeprefix(FLEET): value for key, value in usual.items()}, revision)

    return database.run(read)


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
        usual = usual_defaults(each.keys for each in stored.entered.values())
        start = next((each for each in stored.entered.values() if fleet_keys(each.keys) == usual), Entered())
        return _with_ship(stored, ship, start.only_defaults(), keys)

    return _edit(database, author, plan, ship, None)


def change_ship(
    database: Database, author: str, ship: str, edits: Mapping[str, Any], expected_revision: int | None = None
) -> FleetAccount:
    """Its sisters follow."""
    if edits.get("id", ship) != ship:
        raise EntryError("id", "a ship's id cannot be changed, but its name can")
    return _edit(database, author, lambda s: _with_ship(s, ship, _entered(s, ship), edits), ship, expected_revision)


def change_defaults(
    database: Database, author: str, edits: Mapping[str, Any], expected_revision: int | None = None
) -> FleetAccount:
    """For all ships, from whichever fleet file they came. A ship's own keys still override them."""

    def plan(stored: StoredFleet) -> dict[str, Entered]:
        return {ship: each.with_edits(edits, FLEET) for ship, each in _some(stored).entered.items()}

    return _edit(database, author, plan, None, expected_revision)


def set_prices(
    database: Database,
    author: str,
    since: date,
    prices: Mapping[str, float | None],
    ship: str | None = None,
    expected_revision: int | None = None,
) -> FleetAccount:
    """From a day on, for the fleet or for one ship. `prices` has keys of [[prices]]."""
    edits = {f"prices.{since}.{key}": price for key, price in prices.items()}
    if ship is None:
        return change_defaults(database, author, edits, expected_revision)
    return change_ship(database, author, ship, edits, expected_revision)


def _edit(
    database: Database,
    author: str,
    plan: Callable[[StoredFleet], dict[str, Entered]],
    ship: str | None,
    expected_revision: int | None,
) -> FleetAccount:
    def edit(connection: Connection) -> FleetAccount:
        def revision() -> changes.Revision:
            return changes.revision(connection, "ship" if ship else "defaults", ship)

        ships.lock_fleet(connection)
        changes.expect(revision(), expected_revision, f"ship {ship!r}" if ship else "the fleet's settings")
        change = registry.write(connection, plan, author)
        now = change.stored.fleet
        if ship and any(each.item in ("", "mmsi") for each in change.changes) and (mmsi := now.ships[ship].mmsi):
            for other in (each.id for each in now.ships.values() if each.mmsi == mmsi and each.id != ship):
                raise EntryError("mmsi", f"mmsi {mmsi} is already used by {other!r}")
        return FleetAccount(now, change.changes, [], change.outdated, revision().number)

    account = database.run(edit)
    if ship:
        Pipeline(database).retry_rejects(account.fleet, only=ship)
    return account


def _with_ship(stored: StoredFleet, ship: str, before: Entered, edits: Mapping[str, Any]) -> dict[str, Entered]:
    for key in edits:
        if key.startswith(FLEET):
            raise EntryError(key, f"unknown key {key!r}")
    after = stored.entered | {ship: before.with_edits(edits)}
    if after[ship].keys.get("id") != ship:
        raise EntryError("id", "id is missing")
    if "sister_of" in edits:
        entries = {id_: nested(own_keys(each.keys)) for id_, each in after.items()}
        if fault := inherit(entries[ship], entries)[1]:
            raise EntryError("sister_of", fault)
    return after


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
