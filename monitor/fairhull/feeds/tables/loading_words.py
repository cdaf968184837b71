"""A draught from the words "laden" and "ballast", for reports that give no more."""

from fairhull.feeds.fields import DRAUGHTS
from fairhull.fleet import Fleet
from fairhull.tabular.table import key

_CONDITIONS = dict.fromkeys(("laden", "loaded", "l", "full", "full_load", "fully_laden", "fully_loaded"), "laden")
_CONDITIONS |= dict.fromkeys(("ballast", "b", "in_ballast", "ballasted"), "ballast")
_DEEPEST_BALLAST = 0.8  # of the design draught; ballast draughts lie between 0.45 and 0.75 of it


def loading_condition(text: str) -> str | None:
    return _CONDITIONS.get(key(text))


class LoadingWords:
    """Laden is the design draught, and ballast that of the ship's lightest trial curve."""

    def __init__(self, source: str, fleet: Fleet) -> None:
        self._source, self._fleet = source, fleet
        self._assumed: dict[tuple[str, str], float] = {}

    def draught_m(self, text: str, ship_id: str) -> float:
        """LookupError if the text is no such word, or the fleet file has no draught for it."""
        ship, condition = self._fleet.ships[ship_id], _CONDITIONS[key(text)]
        draught_m = ship.design_draught_m
        if condition == "ballast":
            draught_m = min((trial.draught_m for trial in ship.trial_curves), default=draught_m)
        if not draught_m <= ship.design_draught_m * (_DEEPEST_BALLAST if condition == "ballast" else 1):
            raise LookupError(text)
        self._assumed[ship_id, condition] = draught_m
        return draught_m

    def advice(self, text: str, field: str) -> str:
        is_word = field in DRAUGHTS and not any(map(str.isdigit, text))
        return f". Give its draught in the columns file, as words = {{ {key(text)[:40]} = 7.2 }}" if is_word else ""

    def warnings(self) -> list[str]:
        if not self._assumed:
            return []
        draughts = ", ".join(
            f"{ship} {word} {metres:g} m" for (ship, word), metres in sorted(self._assumed.items())[:8]
        )
        return [
            f"{self._source}: the draughts for these words were taken from the fleet file ({draughts}). If the usual "
            "draughts are different, give them in the columns file, as words = { laden = 11.0, ballast = 7.2 }"
        ]
