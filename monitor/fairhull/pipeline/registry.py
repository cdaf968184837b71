"""Brings the database's ships in line with a fleet file, and marks the results that a change outdates."""

from collections.abc import Collection
from typing import Any

from fairhull.errors import FairhullError
from fairhull.fleet import Fleet, Ship
from fairhull.pipeline import span_math, stages
from fairhull.pipeline.stability import mark_stability
from fairhull.store import daily, pending, plans, ships, stability
from fairhull.store.database import Connection, Database
from fairhull.store.pending import Stage
from fairhull.store.schema import METHODS_VERSION

_LABELS = {"name", "mmsi", "imo", "former_names", "sister_of", "owner"}


def lock(connection: Connection, needed: list[str]) -> dict[str, ships.ShipVersion]:
    """Locks ships for writing, unless a later release has taken them over."""
    versions = ships.lock(connection, needed)
    if any(version.methods_version > METHODS_VERSION for version in versions.values()):
        raise FairhullError("a newer Fairhull calculated the results in this database; upgrade Fairhull to write to it")
    return versions


def register(database: Database, fleet: Fleet, forced: Collection[str]) -> list[str]:
    """Returns the ships that have results to be recalculated. Ships that the file does not list are left alone."""
    descriptions = {ship.id: ship.description() for ship in fleet.ships.values()}
    with database.transaction() as connection:
        ships.add(connection, descriptions, METHODS_VERSION)
        stored = ships.stored(connection, list(descriptions))
    outdated = []
    for key, description in descriptions.items():
        if key in forced or stored[key].methods_version != METHODS_VERSION or stored[key].description != description:
            with database.transaction() as connection:
                if _revise(connection, fleet.ships[key], description, forced=key in forced):
                    outdated.append(key)
    return outdated


def has_stored_model(connection: Connection, ship: Ship) -> bool:
    """Whether the ship's stored results, if any, rest on these particulars and on this release's methods."""
    old = ships.stored(connection, [ship.id]).get(ship.id)
    return old is None or not _changes(old, ship.description())[1]


def _changes(old: ships.Stored, description: dict[str, Any]) -> tuple[set[str], bool]:
    """The keys that differ, and whether the power model does."""
    before = Ship.model_validate(old.description).description()  # an earlier release's lacks the newer keys
    changed = {key for key in description if description[key] != before[key]}
    return changed, old.methods_version != METHODS_VERSION or bool(changed - _LABELS - stages.SETTINGS)


def _revise(connection: Connection, ship: Ship, description: dict[str, Any], *, forced: bool) -> bool:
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
