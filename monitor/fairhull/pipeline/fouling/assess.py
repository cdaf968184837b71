"""From evaluated blocks to daily figures, alerts and the effects of cleanings. Frames in, frames out."""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from fairhull.errors import FairhullError
from fairhull.fleet.policy import AlertLimits
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.inputs import ShipTraits, to_arrays
from fairhull.pipeline.fouling.rows import alerts_frame, daily_frame, effects_frame
from fairhull_core.fouling.alerts import Alert, Limits
from fairhull_core.fouling.checkpoint import codec
from fairhull_core.fouling.days import Day, summarise_days
from fairhull_core.fouling.effects import Effect, LoggedEvent, Maintenance
from fairhull_core.fouling.screening import Verdict, screen
from fairhull_core.fouling.tracker import Figures, Tracker

STATE_VERSION = 1
_VERDICTS = pl.Series("verdict", [verdict.value for verdict in Verdict])
_TRACKER = codec(Tracker)


@dataclass(frozen=True)
class Assessment:
    """Rows for the tables `daily`, `alerts` and `event_effects`, and each block's verdict."""

    daily: pl.DataFrame
    verdicts: pl.DataFrame
    alerts: pl.DataFrame
    event_effects: pl.DataFrame


def assess(blocks: pl.DataFrame, events: pl.DataFrame, states: Mapping[str, str], models: Models) -> Assessment:
    """Follow each ship through her blocks, which begin with a whole day.

    `events` are all her logged ones, and `states` holds the `state` of her last daily row before the blocks, if she
    has one. The alerts and effects returned are those still open in that state, and all later ones. Resuming from a
    state gives exactly what a single pass gives.
    """
    blocks = blocks.sort("ship", "time")
    ship_ids = blocks["ship"].unique(maintain_order=True)
    traits = ShipTraits.of(ship_ids, models)
    arrays = to_arrays(blocks, traits)
    trackers = [_restore(ship_id, states[ship_id]) if ship_id in states else Tracker() for ship_id in ship_ids]
    screening = screen(arrays, [tracker.pace for tracker in trackers])
    days = summarise_days(arrays, screening)
    ship_of_day = arrays.ship[arrays.days.first]

    logged, history = _events_by_ship(events), _History()
    bounds = np.searchsorted(ship_of_day, np.arange(len(ship_ids) + 1))
    for ship, tracker, start, end in zip(traits.ships, trackers, bounds, bounds[1:], strict=False):
        history.follow(ship.id, tracker, days[start:end], logged[ship.id], _limits(ship.alerts))
    return Assessment(
        daily=daily_frame(days, history.figures, history.states, traits, ship_of_day),
        verdicts=blocks.select("ship", "time", _VERDICTS.gather(screening.verdict)),
        alerts=alerts_frame(history.alerts),
        event_effects=effects_frame(history.effects),
    )


class _History:
    def __init__(self) -> None:
        self.figures: list[Figures] = []
        self.states: list[str] = []
        self.alerts: list[tuple[str, Alert]] = []
        self.effects: list[tuple[str, Effect]] = []

    def follow(self, ship: str, tracker: Tracker, days: list[Day], events: list[LoggedEvent], limits: Limits) -> None:
        plain = None
        for day in days:
            if plain is not None:  # every day starts from the rounded checkpoint, just as a resumed run would
                tracker = _TRACKER.from_plain(plain)
            self.figures.append(tracker.advance(day, events, limits))
            self.alerts += [(ship, alert) for alert in tracker.watch.take_cleared()]
            self.effects += [(ship, effect) for effect in tracker.ledger.take_final()]
            plain = _TRACKER.to_plain(tracker)
            self.states.append(json.dumps({"version": STATE_VERSION, **plain}, separators=(",", ":")))
        self.alerts += [(ship, alert) for alert in tracker.watch.alerts]
        self.effects += [(ship, effect) for effect in tracker.ledger.effects]


def _restore(ship: str, state: str) -> Tracker:
    plain = json.loads(state)
    if plain.pop("version", None) != STATE_VERSION:
        raise FairhullError(
            f"the results of ship {ship!r} come from another version of Fairhull: run fairhull recompute"
        )
    tracker: Tracker = _TRACKER.from_plain(plain)
    return tracker


def _events_by_ship(events: pl.DataFrame) -> dict[str, list[LoggedEvent]]:
    by_ship: dict[str, list[LoggedEvent]] = defaultdict(list)
    if not events.is_empty():
        rows = events.select("ship", pl.col("time").dt.epoch("us"), pl.col("kind").cast(pl.String)).unique()
        for ship, time_us, kind in sorted(rows.iter_rows()):
            by_ship[ship].append(LoggedEvent(time_us / 1e6, Maintenance(kind)))
    return by_ship


def _limits(policy: AlertLimits) -> Limits:
    """Each limit is the fleet file's key of the same name."""
    given = policy.model_dump()
    if policy.hull_recovered_pct is None:
        given["hull_recovered_pct"] = policy.hull_degraded_pct / 2
    return Limits._make(given[name] if name in given else given[f"{name}_pct"] / 100 for name in Limits._fields)
