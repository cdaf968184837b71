"""Stores the ships as they are entered, derives the complete ones, and marks the results that a change outdates."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from fairhull.errors import FairhullError
from fairhull.fleet import Fleet, Ship
from fairhull.fleet.entered import (
    FLEET,
    Entered,
    as_one_file,
    differing,
    digest,
    flat,
    fleet_keys,
    own_keys,
    usual_defaults,
)
from fairhull.fleet.entered import with_file as entered_with_file
from fairhull.fleet.resolve import resolve
from fairhull.pipeline import span_math, stages
from fairhull.pipeline.stability import mark_stability
from fairhull.store import changes, daily, pending, plans, ships, stability
from fairhull.store.changes import Action, Change
from fairhull.store.database import Connection
from fairhull.store.pending import Stage
from fairhull.store.schema import METHODS_VERSION

_NO_FILE = ""  # the path of ships that were recovered, or made by a program
_LABELS = {"name", "mmsi", "imo", "former_names", "sister_of", "owner", "offsets"}


def lock(connection: Connection, needed: list[str]) -> dict[str, ships.ShipVersion]:
    """Locks ships for writing, unless a later release has taken them over."""
    versions = ships.lock(connection, needed)
    _refuse_newer(version.methods_version for version in versions.values())
    return versions


def _refuse_newer(methods_versions: Iterable[int]) -> None:
    if any(version > METHODS_VERSION for version in methods_versions):
        raise FairhullError("a newer Fairhull calculated the results in this database; upgrade Fairhull to write to it")


@dataclass(frozen=True)
class StoredFleet:
    fleet: Fleet
    """All ships of the database."""
    entered: dict[str, Entered]
    unsaved: frozenset[str]
    """Ships of an earlier release, of which `entered` has only what can be recovered."""
    of_other_methods: frozenset[str]

    def seen_with(self, file: Fleet | None) -> Fleet:
        """The ships that a command with this fleet file works with: its own, and those that were added by hand."""
        if file is None:
            return self.fleet
        unlisted = [ship for ship, each in self.entered.items() if each.is_added_by_hand and ship not in file.ships]
        chosen = {ship: self.fleet.ships[ship] for ship in (*file.ships, *unlisted) if ship in self.entered}
        return Fleet(chosen, self.fleet.entered, file.file, frozenset(unlisted))


@dataclass(frozen=True)
class FleetChange:
    """What a change of the fleet did, or would do."""

    stored: StoredFleet
    """Afterwards."""
    changes: list[Change]
    outdated: list[str] = field(default_factory=list)
    """The ships that have results to be recalculated."""


def read(connection: Connection) -> StoredFleet:
    rows = ships.all_entered(connection)
    _refuse_newer(stored.methods_version for stored, _ in rows.values())
    described = {ship: Ship.model_validate(stored.description) for ship, (stored, _) in rows.items()}
    saved = {
        ship: Entered(row.keys, frozenset(row.edited), dict(row.imports)) for ship, (_, row) in rows.items() if row
    }
    fleet = Fleet(described, {ship: each.keys for ship, each in saved.items()})
    entered = {ship: saved.get(ship) or Entered().with_file(keys, _NO_FILE) for ship, keys in fleet.as_entered.items()}
    older = frozenset(ship for ship, (stored, _) in rows.items() if stored.methods_version != METHODS_VERSION)
    return StoredFleet(Fleet(described, fleet.as_entered), entered, frozenset(rows.keys() - saved), older)


def with_file(
    stored: StoredFleet, file: Fleet, *, only_new: bool = False, overwrite: bool = False
) -> dict[str, Entered]:
    """The ships as importing the file leaves them."""
    path = str(file.file.resolve()).encode(errors="replace").decode() if file.file else _NO_FILE
    printed = as_one_file(stored.fleet.as_entered, stored.fleet.ships)
    given = file.as_entered
    if only_new and (mates := [stored.entered[ship].keys for ship in given if ship in stored.entered]):
        defaults = usual_defaults(mates)  # the file may be an old copy
        given = {ship: own_keys(keys) | defaults for ship, keys in given.items()}
    merged = entered_with_file(stored.entered, given, path, printed, overwrite=overwrite)
    return merged | stored.entered if only_new else merged


def foresee(
    stored: StoredFleet, after: dict[str, Entered], file: Fleet | None = None, forced: Collection[str] = ()
) -> FleetChange:
    """Checks the ships as they are to be, and stores nothing. The forced ones' side files are read again."""
    reusable = {id_: ship for id_, ship in stored.fleet.ships.items() if id_ not in forced}
    known = [*([file] if file else []), Fleet(reusable, stored.fleet.entered)]
    fleet = resolve({ship: each.keys for ship, each in after.items()}, known)
    then = replace(stored, fleet=fleet, entered=after)
    return FleetChange(then, list(_differences(stored, then)))


def write(
    connection: Connection,
    plan: Callable[[StoredFleet], dict[str, Entered]],
    author: str | None,
    file: Fleet | None = None,
    forced: Callable[[StoredFleet], Collection[str]] = lambda _: (),
) -> FleetChange:
    """Stores the ships that `plan` makes of the stored ones, with their history and the marks for their results.

    An earlier release's results are marked too: those of the file's ships, or without a file those of all.
    """
    ships.lock_fleet(connection)
    stored = read(connection)
    after = plan(stored)
    again = forced(stored)
    change = foresee(stored, after, file, again)
    old, new = stored.fleet.ships, change.stored.fleet.ships
    if added := {id_: ship.description() for id_, ship in new.items() if id_ not in old}:
        ships.add(connection, added, METHODS_VERSION)
    for position, (id_, each) in enumerate(after.items()):
        was = stored.entered.get(id_, Entered())
        if id_ in stored.unsaved or each != was or list(each.imports) != list(was.imports):
            row = ships.EnteredRow(each.keys, sorted(each.edited), list(each.imports.items()))
            ships.put_entered(connection, id_, position, row)
    upgraded = stored.of_other_methods.intersection(file.ships if file else old)
    revised = [id_ for id_ in old if id_ in again or id_ in upgraded or old[id_] != new[id_]]
    lock(connection, revised)
    outdated = [id_ for id_ in revised if _revise(connection, new[id_], forced=id_ in again)]
    changes.add(connection, change.changes, author, file.file.name if file and file.file else None)
    return replace(change, outdated=outdated)


def _differences(stored: StoredFleet, then: StoredFleet) -> Iterator[Change]:
    """A default that changes for many ships is told once. New defaults are told with the first ship that has them."""
    before = stored.entered
    in_use = [fleet_keys(each.keys) for each in before.values()]
    told = set()
    for ship, each in then.entered.items():
        new = each.keys
        if ship in before and list(before[ship].imports) == [_NO_FILE] and each.imports != before[ship].imports:
            # Only the outcome of its keys was known, so only that can be compared.
            old, new = (flat(fleet.ships[ship].description()) for fleet in (stored.fleet, then.fleet))
        elif ship in before:
            old = before[ship].keys
        else:
            old = each.keys if fleet_keys(each.keys) in in_use else own_keys(each.keys)
            yield Change("added", "ship", ship, "", None, {k: shown(v) for k, v in own_keys(each.keys).items()})
        for key in differing(old, new):
            was, now = shown(old.get(key)), shown(new.get(key))
            action: Action = "added" if was is None else "removed" if now is None else "changed"
            if not key.startswith(FLEET):
                yield Change(action, "ship", ship, key, was, now)
            elif (identity := (key, digest(was), digest(now))) not in told:
                told.add(identity)
                yield Change(action, "defaults", None if ship in before else ship, key.removeprefix(FLEET), was, now)


def shown(value: Any) -> Any:
    """A file that a ship holds is told by its name and a digest."""
    return f"{value['file']} ({digest(value)})" if isinstance(value, dict) and "file" in value else value


def has_stored_model(connection: Connection, ship: Ship) -> bool:
    """Whether the ship's stored results, if any, rest on these particulars and on this release's methods."""
    old = ships.stored(connection, [ship.id]).get(ship.id)
    return old is None or not _changes(old, ship.description())[1]


def _changes(old: ships.Stored, description: dict[str, Any]) -> tuple[set[str], bool]:
    """The keys that differ, and whether the power model does."""
    before = Ship.model_validate(old.description).description()  # an earlier release's lacks the newer keys
    changed = {key for key in description if description[key] != before[key]}
    return changed, old.methods_version != METHODS_VERSION or bool(changed - _LABELS - stages.SETTINGS)


def _revise(connection: Connection, ship: Ship, *, forced: bool) -> bool:
    description = ship.description()
    kept_since = lock(connection, [ship.id])[ship.id].kept_since
    old = ships.stored(connection, [ship.id])[ship.id]
    changed, is_other_model = _changes(old, description)
    new_model = forced or is_other_model
    ships.update(connection, ship.id, description, METHODS_VERSION, new_model=new_model)
    if (start := Stage.ESTIMATE if new_model else stages.first_outdated(changed)) is None:
        return False

    if new_model:
        stability.delete_findings(connection, ship.id)
    if new_model or "alerts" in changed:
        mark_stability(connection, ship.id)
    first, last = ships.history(connection, ship.id)
    if first is None or last is None:
        return False
    pending.mark(connection, start, span_math.one(ship.id, first, first))
    if is_other_model:
        # Their calibration belongs to the old model. The marks commit with this, so any later run restores them.
        daily.delete_days(connection, ship.id)
        plans.delete(connection, [ship.id])
    if new_model:
        pending.mark(connection, Stage.SAMPLES, span_math.one(ship.id, max(first, kept_since or first), last))
    return True
