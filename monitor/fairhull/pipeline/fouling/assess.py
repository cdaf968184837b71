"""From blocks to daily figures, alerts and the effects of cleanings. Frames in, frames out."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fairhull.errors import FairhullError
from fairhull.pipeline.expected import Models, conditions
from fairhull.pipeline.fouling import inputs
from fairhull.pipeline.fouling.rows import alerts_frame, daily_frame, effects_frame
from fairhull.store.daily import CHECKPOINT_EVERY_DAYS
from fairhull_core.fouling.checkpoint import from_plain, to_plain
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.estimate_days import ShipRun, estimate_days
from fairhull_core.fouling.screening import Verdict
from fairhull_core.fouling.ship_state import ShipState
from fairhull_core.fouling.traits import ShipTraits

# Of a checkpoint's layout. METHODS_VERSION rises with it and has all checkpoints recalculated, so this only guards.
STATE_VERSION = 3
_OLD_DAYS = 8 * CHECKPOINT_EVERY_DAYS  # a change so far back is much work anyway, and this at most doubles it
_VERDICTS = pl.Series("verdict", [verdict.value for verdict in Verdict])


@dataclass(frozen=True)
class Assessment:
    """Rows for the tables `daily`, `alerts` and `event_effects`, and each block's verdict and fouling share."""

    daily: pl.DataFrame
    verdicts: pl.DataFrame
    alerts: pl.DataFrame
    event_effects: pl.DataFrame


def assess(blocks: pl.DataFrame, events: pl.DataFrame, states: Mapping[str, str], models: Models) -> Assessment:
    """Follow each ship through her blocks, which begin with a whole day.

    `events` are all her logged ones, and `states` holds the `state` of her last daily row before the blocks, if she
    has one. The alerts and effects returned are those still open in that state, and all later ones. Resuming from a
    state gives exactly what a single pass gives. Only some days get one.
    """
    blocks = blocks.sort("ship", "time").with_columns(pl.col(pl.Float32).cast(pl.Float64))
    ids = blocks["ship"].unique(maintain_order=True)
    ships, logged = [models.ships[ship] for ship in ids], inputs.events_by_ship(events)
    traits = ShipTraits.of([models.ship_models[ship] for ship in ids], models.fleet, models.index(ids))
    runs = [ShipRun(_restore(ship.id, states), logged[ship.id], inputs.limits(ship.alerts)) for ship in ships]
    checkpoints: list[str] = []

    def keep_checkpoint(state: ShipState, next_days: Sequence[Day]) -> None:
        plain = _is_checkpoint(state.day or 0, next_days) and {"version": STATE_VERSION, **to_plain(state)}
        checkpoints.append(json.dumps(plain, separators=(",", ":")) if plain else "")

    ship_index = blocks["ship"].rle_id().to_numpy().astype(np.intp)
    history = estimate_days(traits, runs, ship_index, conditions(blocks), inputs.measured(blocks), keep_checkpoint)
    fouling_share = pl.Series("fouling_share", history.blocks.fouling_share.clip(0, 99).round(4), nan_to_null=True)
    return Assessment(
        daily=daily_frame(history.days, ships).with_columns(state=pl.Series(checkpoints, dtype=pl.String)),
        verdicts=blocks.select("ship", "time", _VERDICTS.gather(history.verdicts), fouling_share),
        alerts=alerts_frame([(ships[number].id, alert) for number, alert in history.alerts]),
        event_effects=effects_frame([(ships[number].id, effect) for number, effect in history.effects]),
    )


def _is_checkpoint(day: int, next_days: Sequence[Day]) -> bool:
    """The last day but one, from which a live ship resumes, and the last of each few days, for late data."""
    if len(next_days) < 2:
        return bool(next_days)
    every_days = CHECKPOINT_EVERY_DAYS if next_days[-1].number - day < _OLD_DAYS else _OLD_DAYS
    return day // every_days != next_days[0].number // every_days


def _restore(ship: str, states: Mapping[str, str]) -> ShipState:
    if ship not in states:
        return ShipState()
    plain = json.loads(states[ship])
    if plain.get("version") != STATE_VERSION:
        raise FairhullError(
            f"the results of ship {ship!r} come from another version of Fairhull: run fairhull recompute"
        )
    state: ShipState = from_plain(ShipState, plain)
    return state
