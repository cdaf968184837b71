"""Choosing a ship's calm-water methods, once, and averaging them over a batch."""

from collections.abc import Sequence

import numpy as np

from fairhull_core.arrays import Floats, Indices, Numbers, take
from fairhull_core.hull import Hull
from fairhull_core.resistance.guldhammer_harvald import GuldhammerHarvald
from fairhull_core.resistance.hollenbach import Hollenbach
from fairhull_core.resistance.holtrop import Holtrop
from fairhull_core.resistance.method import CalmWater, CalmWaterMethod
from fairhull_core.water import Water

DEFAULT_METHODS: tuple[CalmWaterMethod, ...] = (Holtrop(), Hollenbach(), GuldhammerHarvald())
METHODS: dict[str, CalmWaterMethod] = {
    method.name: method for method in (*DEFAULT_METHODS, Holtrop(1982), Hollenbach("minimum"), Hollenbach("maximum"))
}


def choose(hull: Hull, wanted: Sequence[str | CalmWaterMethod]) -> tuple[CalmWaterMethod, ...]:
    """The methods asked for; else those made for this hull (Dale 2020); else Holtrop, whose range is widest.

    The choice never changes with speed or draught, because each change would be a step in expected power.
    """
    for method in wanted:
        if isinstance(method, str) and method not in METHODS:
            raise ValueError(f"unknown calm-water method {method!r}: choose from {', '.join(METHODS)}")
    if wanted:
        return tuple(dict.fromkeys(METHODS[method] if isinstance(method, str) else method for method in wanted))
    return tuple(method for method in DEFAULT_METHODS if not method.objections(hull)) or DEFAULT_METHODS[:1]


class MethodMix:
    """The mean of each ship's own methods, with one call per method however many ships use it."""

    def __init__(self, methods_by_ship: Sequence[Sequence[CalmWaterMethod]]) -> None:
        self._methods = list(dict.fromkeys(method for methods in methods_by_ship for method in methods))
        number = {method: place for place, method in enumerate(self._methods)}
        self._counts = np.array([len(methods) for methods in methods_by_ship])
        self._slots = np.full((self._counts.max(), len(methods_by_ship)), -1)
        for ship, methods in enumerate(methods_by_ship):
            self._slots[: len(methods), ship] = [number[method] for method in methods]

    def calm_water(self, hull: Hull, speed_m_s: Floats, water: Water, ship_index: Indices) -> CalmWater:
        """Every argument holds one entry per row."""
        slots = self._slots.take(ship_index, axis=1)
        # Summing by slot adds a ship's methods in its own order, whatever the rest of the fleet uses.
        answers = np.zeros((4, *slots.shape))
        count = len(speed_m_s)
        for number in np.flatnonzero(np.bincount(slots.ravel() + 1)[1:]):
            places: Numbers = np.flatnonzero(slots == number)
            fills_one_slot = len(places) == count and places[0] % count == 0 and places[-1] - places[0] == count - 1
            if fills_one_slot:
                answer = self._methods[number].calm_water(hull, speed_m_s, water)
                places = slice(places[0], places[-1] + 1)
            else:
                rows = places % count
                answer = self._methods[number].calm_water(take(hull, rows), speed_m_s[rows], take(water, rows))
            for column, values in zip(answers, vars(answer).values(), strict=True):
                column.reshape(-1)[places] = values
        resistance, wake, deduction, out_of_range = answers.sum(axis=1) / self._counts[ship_index]
        return CalmWater(
            resistance_n=resistance, wake_fraction=wake, thrust_deduction=deduction, speed_out_of_range=out_of_range > 0
        )
