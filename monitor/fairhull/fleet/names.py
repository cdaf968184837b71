"""Finds a ship by whatever a file or a message calls it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from fairhull.fleet.ship import Ship

_PREFIX = re.compile(r"^(?:m ?[vtsyf]|s ?s|r ?v|lng ?c|lpg ?c) ")  # MV, M/T, S.S., LNG/C
_NUMBER = re.compile(
    r"\s*(?P<kind>imo|mmsi)?\W*(?:(?:no|nr|number)\W*)?"
    r"(?P<number>[0-9]{6,9}|[0-9]{1,3}(?:[.,\s'][0-9]{3}){2})(?:[.,]0+)?\s*"
)


class ShipNames:
    """The closest spelling that fits any ship decides, so "MS Aurora" and "Aurora" may be two ships."""

    def __init__(self, ships: Iterable[Ship]) -> None:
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
