"""The estimator's results as rows of `daily`, `alerts` and `event_effects`: per cent, tonnes, money and words."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from fairhull.alert_kinds import alert_sentence
from fairhull.batch import TIME
from fairhull.fleet import Ship
from fairhull_core.fouling import advice
from fairhull_core.fouling.alerts import Alert
from fairhull_core.fouling.effects import Effect
from fairhull_core.fouling.figures import Column, Days, columns_of, daily_columns


def daily_frame(days: Days, ships: Sequence[Ship]) -> pl.DataFrame:
    terms = [
        (ship.costs.price_per_t_burnt(co2_per_fuel), ship.costs.cleaning_cost, ship.costs.cleaning_share_removed)
        for ship, co2_per_fuel in zip(ships, days.traits.co2_per_fuel, strict=True)
    ]
    price_per_t, cleaning_cost, share_removed = np.reshape(terms, (-1, 3))[days.ship].T
    cost = days.fuel_t_per_day * price_per_t
    payback = advice.payback_days(share_removed * cost, cleaning_cost)
    columns = daily_columns(days) | columns_of("extra_cost{}_per_day", cost)
    columns |= columns_of("payback{}_days", payback[[0, 2, 1]])  # the worse the hull, the sooner
    ids = pl.Series("ship", [ship.id for ship in ships], pl.String).gather(days.ship)
    return pl.DataFrame([ids, *(_series(name, values) for name, values in columns.items())])


def _series(name: str, values: Column) -> pl.Series:
    if values.dtype == object:
        return pl.Series(name, values.tolist(), pl.String)
    if values.dtype.kind != "f":
        return pl.Series(name, values)
    # Rounded to drop digits that mean nothing, and with them the last-bit differences between vector lengths.
    decimals = 6 if name.startswith("calibration") else 8 if name.startswith("friction") else 3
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
