"""A ship with `sister_of` inherits the keys that its own entry does not give."""

from typing import Any

from fairhull.errors import hint
from fairhull.fleet.mistakes import FleetText
from fairhull_core.particulars import SIZE_KEYS

Entry = dict[str, Any]

# These belong to one ship, not to its design.
_NOT_INHERITED = {
    *("id", "name", "mmsi", "imo", "former_names", "sister_of", "next_dry_dock", "left_fleet"),
    *("alerts", "costs", "voyages", "auxiliaries", "carbon", "slack_tanks", "owner", "prices", "charters"),
}
# Keys that say one thing in different ways. A ship that gives one of them takes none from its sister ship.
_ALTERNATIVES = (
    set(SIZE_KEYS),
    {"hydrostatics", "offsets", "offsets_estimated"},
    {"roll_factor", "roll_factor_draught_m"},
)


def with_inherited_keys(entries: list[Entry], source: FleetText) -> list[Entry]:
    by_id = {str(entry.get("id")): entry for entry in entries}
    return [_inherit(entry, by_id, source, number) for number, entry in enumerate(entries)]


def _inherit(entry: Entry, by_id: dict[str, Entry], source: FleetText, number: int) -> Entry:
    line, sister = [str(entry.get("id"))], entry
    while "sister_of" in sister:
        name = str(sister["sister_of"])
        if name not in by_id or name in line:
            cause = (
                "makes a circle of sister ships" if name in line else f"is not a ship in this file{hint(name, by_id)}"
            )
            raise source.error(("ship", number, "sister_of"), f"sister_of {name!r} {cause}", entry.get("id"))
        line.append(name)
        sister = by_id[name]
        withheld = _NOT_INHERITED.union(*(keys for keys in _ALTERNATIVES if not keys.isdisjoint(entry)))
        entry = {key: value for key, value in sister.items() if key not in withheld} | entry
    return entry
