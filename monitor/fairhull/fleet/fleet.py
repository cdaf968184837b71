"""The ships of a fleet, and finding one by whatever a file or a message calls it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

from fairhull.errors import FairhullError
from fairhull.fleet.entered import Keys, recovered
from fairhull.fleet.ship import Ship

_PREFIX = re.compile(r"^(?:m ?[vtsyf]|s ?s|r ?v|lng ?c|lpg ?c) ")  # MV, M/T, S.S., LNG/C
_NUMBER = re.compile(
    r"\s*(?P<kind>imo|mmsi)?\W*(?:(?:no|nr|number)\W*)?"
    r"(?P<number>[0-9]{6,9}|[0-9]{1,3}(?:[.,\s'][0-9]{3}){2})(?:[.,]0+)?\s*"
)


class ShipNames:
    """The closest spelling that fits any ship decides, so "MS Aurora" and "Aurora" may be two ships."""

    def __init__(self, ships: Iterable[Ship], also_called: Mapping[str, str] = {}) -> None:
        self._also_called = {_spellings(name)[0]: ship for name, ship in also_called.items()}
        self._ids: set[str] = set()
        self._by_spelling: dict[tuple[int, str], set[str]] = defaultdict(set)
        self._by_number: dict[tuple[str | None, int], set[str]] = defaultdict(set)
        for ship in ships:
            self._ids.add(ship.id)
            for name in filter(None, (ship.id, ship.name, *ship.former_names)):
                for spelling in enumerate(_spellings(name)):
                    self._by_spelling[spelling].add(ship.id)
            for kind, number in (("imo", ship.imo), ("mmsi", ship.mmsi)):
                if number:
                    self._by_number[kind, number].add(ship.id)
                    self._by_number[None, number].add(ship.id)

    def candidates(self, text: str) -> list[str]:
        """The ids of the ships that the text may mean: none, one, or several if it is ambiguous."""
        if text in self._ids:
            return [text]
        if self._also_called and (ship := self._also_called.get(_spellings(text)[0])):
            return [ship]
        found = [self._by_spelling.get(spelling) for spelling in enumerate(_spellings(text)) if spelling[1]]
        if number := _NUMBER.fullmatch(text[:40].casefold()):
            found.insert(1, self._by_number.get((number["kind"], int(re.sub(r"\D", "", number["number"])))))
        return sorted(next(filter(None, found), ()))

    def find(self, text: str) -> str | None:
        """The id of the one ship with this id, name, former name, MMSI or IMO number."""
        ids = self.candidates(text)
        return ids[0] if len(ids) == 1 else None


def _spellings(name: str) -> tuple[str, str, str]:
    """Ever looser: in any case; without spaces and punctuation; and without a prefix such as "MT"."""
    folded = unicodedata.normalize("NFKC", name[:300]).casefold()
    words = " ".join(re.findall(r"[^\W_]+", folded))
    return " ".join(folded.split()), words.replace(" ", ""), _PREFIX.sub("", words).replace(" ", "")


@dataclass(frozen=True)
class Fleet:
    """Ships by id, in the order of the file."""

    ships: dict[str, Ship]
    entered: dict[str, Keys] = field(default_factory=dict, compare=False)
    """Where it is known. `as_entered` has all ships."""
    file: Path | None = field(default=None, compare=False)
    """The fleet file, if the ships are those of one."""
    unlisted: frozenset[str] = frozenset()
    """Ships that were added by hand to those of the file."""
    also_called: dict[str, str] = field(default_factory=dict, compare=False)
    """The ships that some files mean by names which are not theirs, as someone has said."""

    @classmethod
    def of(cls, ships: Iterable[Ship]) -> "Fleet":
        return cls({ship.id: ship for ship in ships})

    @cached_property
    def as_entered(self) -> dict[str, Keys]:
        found = recovered({id_: ship for id_, ship in self.ships.items() if id_ not in self.entered}) | self.entered
        return {ship: found[ship] for ship in self.ships}

    def follow(self, newer: "Fleet") -> None:
        """Becomes that fleet, for readers of live data, who cannot start anew without losing what they have heard."""
        draughts_m = self.design_draughts_m
        draughts_m |= newer.design_draughts_m
        vars(self).clear()
        vars(self).update(vars(newer), design_draughts_m=draughts_m)

    @cached_property
    def by_mmsi(self) -> dict[int, Ship]:
        return {ship.mmsi: ship for ship in self.ships.values() if ship.mmsi is not None}

    @cached_property
    def design_draughts_m(self) -> dict[str, float]:
        return {ship.id: float(ship.design_draught_m) for ship in self.ships.values()}

    @cached_property
    def names(self) -> ShipNames:
        """`names.find(text)` gives the id of the ship that a file or a message means."""
        return ShipNames(self.ships.values(), self.also_called)

    @cached_property
    def only_id(self) -> str | None:
        """The ship that need not be named, since there is no other."""
        listed = self.ships.keys() - self.unlisted
        return listed.pop() if len(listed) == 1 else None

    def ship(self, ship_id: str) -> Ship:
        """By any name or number that a file may call her by."""
        if len(ids := self.names.candidates(ship_id)) > 1:
            raise FairhullError(f"ship {ship_id!r} may be {' or '.join(ids)}. Use the id or the IMO number")
        if ids:
            return self.ships[ids[0]]
        by_spelling = {
            spelling.casefold(): ship.id for ship in self.ships.values() for spelling in (ship.name or ship.id, ship.id)
        }
        if nearest := get_close_matches(ship_id.casefold(), by_spelling, n=1):
            hint = f"Did you mean {by_spelling[nearest[0]]!r}?"
        else:
            hint = "It has " + ", ".join(map(repr, list(self.ships)[:8])) + (" and more" * (len(self.ships) > 8))
        raise FairhullError(f"no ship {ship_id!r} in the {'fleet file' if self.file else 'database'}. {hint}")
