"""The estimator's results as rows of `daily`, `alerts` and `event_effects`: per cent, tonnes and words."""

import json
from collections.abc import Sequence
from typing import Any

import polars as pl

from fairhull.alert_kinds import alert_sentence
from fairhull.batch import TIME
from fairhull.fleet import Ship
from fairhull_core.fouling.alerts import Alert
from fairhull_core.fouling.effects import Effect
from fairhull_core.fouling.figures import Column, Days, daily_columns

_MORE_DECIMALS = {"calibration": 6, "friction": 8, "extra_fuel": 9}  # the fuel is priced later, and shown rounded


def daily_frame(days: Days, ships: Sequence[Ship]) -> pl.DataFrame:
    ids = pl.Series("ship", [ship.id for ship in ships], pl.String).gather(days.ship)
    return pl.DataFrame([ids, *(_series(name, values) for name, values in daily_columns(days).items())])


def _series(name: str, values: Column) -> pl.Series:
    if values.dtype == object:
        return pl.Series(name, values.tolist(), pl.String)
    if values.dtype.kind != "f":
        return pl.Series(name, values)
    # Rounded to drop digits that mean nothing, and with them the last-bit differences between vector lengths.
    decimals = next((many for start, many in _MORE_DECIMALS.items() if name.startswith(start)), 3)
    return pl.Series(name, values.round(decimals) + 0.0, nan_to_null=True)


def alerts_frame(alerts: Sequence[tuple[str, Alert]]) -> pl.DataFrame:
    schema = {"ship": pl.String(), "kind": pl.String(), "subject": pl.String(), "raised_at": TIME, "cleared_at": TIME}
    rows = [
        (
            ship,
            alert.kind.value,
            str(alert.subject),
            _microseconds(alert.raised_s),
            _microseconds(alert.cleared_s),
            alert_sentence(alert.kind, alert.subject, alert.evidence),
            json.dumps(alert.evidence),
        )
        for ship, alert in alerts
    ]
    return _frame(rows, schema | {"message": pl.String(), "evidence": pl.String()}, "raised_at")


def effects_frame(effects: Sequence[tuple[str, Effect]]) -> pl.DataFrame:
    schema = {"ship": pl.String(), "time": TIME, "kind": pl.String(), "source": pl.String()}
    sizes = dict.fromkeys(("effect_pct", "effect_low_pct", "effect_high_pct"), pl.Float64())
    rows = [
        (
            ship,
            _microseconds(effect.time_s),
            effect.work.value,
            "detected" if effect.detected else "logged",
            *([round(100 * value, 3) for value in effect.step] if effect.step else [None] * 3),
            effect.final_on,
            " ".join(dict.fromkeys(effect.together_with)) or None,
        )
        for ship, effect in effects
    ]
    return _frame(rows, schema | sizes | {"final_on": pl.Date(), "together_with": pl.String()}, "time")


def _microseconds(time_s: float | None) -> int | None:
    return None if time_s is None else round(time_s * 1e6)


def _frame(rows: Sequence[tuple[Any, ...]], schema: dict[str, pl.DataType], time: str) -> pl.DataFrame:
    return pl.DataFrame(rows, schema, orient="row").sort("ship", time, "kind", maintain_order=True)
