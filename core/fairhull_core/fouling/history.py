"""Follows ships through their blocks: the one path that the monitor and `hull_condition` share."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Indices
from fairhull_core.fouling.alerts import Alert, Limits
from fairhull_core.fouling.blocks import Blocks, Measured
from fairhull_core.fouling.days import Day, summarise_days
from fairhull_core.fouling.effects import Effect, LoggedEvent
from fairhull_core.fouling.figures import Days
from fairhull_core.fouling.screening import screen
from fairhull_core.fouling.tracker import Tracker
from fairhull_core.fouling.traits import ShipTraits
from fairhull_core.prediction import Conditions


class ShipRun(NamedTuple):
    tracker: Tracker
    events: Sequence[LoggedEvent]  # all of the ship's, in order of time
    limits: Limits


class History(NamedTuple):
    """Alerts and effects come with their ship's number: those open at the start, and all later ones."""

    blocks: Blocks
    verdicts: Indices
    days: Days
    alerts: list[tuple[int, Alert]]
    effects: list[tuple[int, Effect]]


def follow(
    traits: ShipTraits,
    runs: Sequence[ShipRun],
    ship: Indices,
    conditions: Conditions,
    measured: Measured,
    after_day: Callable[[Tracker, Sequence[Day]], None] = lambda tracker, next_days: None,
) -> History:
    """The blocks are sorted by ship and time, and begin with a whole day. `ship` is their place in `runs`.

    `after_day` is told of the ship's next two days, as far as she has any.
    """
    blocks = Blocks(traits, ship, conditions, measured, [run.tracker.last_block for run in runs])
    screening = screen(blocks)
    days, ship_of_day = summarise_days(blocks, screening), ship[blocks.days.first]
    bounds = np.searchsorted(ship_of_day, np.arange(len(runs) + 1)).tolist()
    estimates = []
    alerts: list[tuple[int, Alert]] = []
    effects: list[tuple[int, Effect]] = []
    for number, (tracker, events, limits) in enumerate(runs):
        for place in range(bounds[number], bounds[number + 1]):
            estimates.append(tracker.advance(days[place], events, limits))
            alerts += [(number, alert) for alert in tracker.watch.take_cleared()]
            effects += [(number, effect) for effect in tracker.effects.take_final()]
            after_day(tracker, days[place + 1 : min(place + 3, bounds[number + 1])])
        alerts += [(number, alert) for alert in tracker.watch.alerts]
        effects += [(number, effect) for effect in tracker.effects.effects]
    return History(blocks, screening.verdict, Days(days, estimates, traits, ship_of_day), alerts, effects)
