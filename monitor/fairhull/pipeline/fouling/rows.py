"""The estimator's results as rows of `daily`, `alerts` and `event_effects`: per cent, tonnes, money and words."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from fairhull.alert_kinds import alert_sentence
from fairhull.batch import TIME
from fairhull.pipeline.fouling.inputs import ShipTraits
from fairhull_core import KNOT_M_S
from fairhull_core.arrays import Floats, Indices
from fairhull_core.constants import DAY_S
from fairhull_core.fouling import advice
from fairhull_core.fouling.alerts import Alert
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.effects import Effect
from fairhull_core.fouling.iso19030 import Indicators
from fairhull_core.fouling.tracker import Figures

_MONTH_DAYS = 30
_SOURCES = {None: None, False: "shaft", True: "fuel"}


def daily_frame(
    days: Sequence[Day], figures: Sequence[Figures], states: Sequence[str], traits: ShipTraits, ship: Indices
) -> pl.DataFrame:
    """`ship` is each day's index into `traits`."""
    numbers = _estimates(figures) | _consequences(figures, traits, ship) | _calibration(figures, traits, ship)
    numbers["iso_performance_value_pct"] = 100 * np.array([day.traffic.iso_value for day in days])
    labels = [
        pl.Series("ship", [one.id for one in traits.ships], pl.String).gather(ship),
        pl.Series("day", [day.number for day in days], pl.Int32).cast(pl.Date),
        pl.Series("status", [one.status.value for one in figures], pl.String),
        pl.Series("blocks_total", [int(day.traffic.blocks) for day in days], pl.Int32),
        pl.Series("blocks_used", [int(day.traffic.blocks_used) for day in days], pl.Int32),
        pl.Series("days_used", [one.days_used for one in figures], pl.Int32),
        pl.Series("reference_day", [one.reference_day for one in figures], pl.Int32).cast(pl.Date),
        pl.Series("power_source", [_SOURCES[one.by_fuel] for one in figures], pl.String),
        pl.Series("fouling_class", advice.fouling_class(numbers["roughness_um"] / 1e6).tolist(), pl.String),
    ]
    # Rounded to drop digits that mean nothing, and with them the last-bit differences between vector lengths.
    rounded = [
        pl.Series(name, values.round(_decimals(name)) + 0.0, nan_to_null=True) for name, values in numbers.items()
    ]
    return pl.DataFrame([*labels, *rounded, pl.Series("state", states, pl.String)])


def _decimals(name: str) -> int:
    return 8 if name.startswith(("friction", "calibration")) else 3


def _column(figures: Sequence[Figures], name: str, width: int) -> Floats:
    return np.array([getattr(one, name) for one in figures], dtype=float).reshape(-1, width).T


def _interval(name: str, unit: str, values: Sequence[Floats] | Floats) -> dict[str, Floats]:
    return dict(zip((f"{name}{unit}", f"{name}_low{unit}", f"{name}_high{unit}"), values, strict=True))


def _estimates(figures: Sequence[Figures]) -> dict[str, Floats]:
    iso = 100 * _column(figures, "iso", len(Indicators._fields))
    return {
        **_interval("excess_power", "_pct", 100 * _column(figures, "excess", 3)),
        **_interval("excess_over_first", "_pct", 100 * _column(figures, "excess_over_first", 3)),
        **_interval("trend", "_pct_per_month", 100 * _MONTH_DAYS * _column(figures, "trend_per_day", 3)),
        **_interval("speed_log_error", "_pct", 100 * _column(figures, "log_drift", 3)),
        **_interval("torque_excess", "_pct", 100 * _column(figures, "torque_excess", 3)),
        "speed_log_bias_pct": 100 * _column(figures, "log_bias", 1)[0],
        "torque_offset_knm": _column(figures, "torque_offset_nm", 1)[0] / 1000,
        "noise_pct": 100 * _column(figures, "noise", 1)[0],
        **{f"iso_{name}_pct": values for name, values in zip(Indicators._fields, iso, strict=True)},
    }


def _consequences(figures: Sequence[Figures], traits: ShipTraits, ship: Indices) -> dict[str, Floats]:
    excess = _column(figures, "excess", 3)
    friction = excess / traits.excess_per_friction[ship]
    fuel_t = excess * _column(figures, "fuel_per_excess_kg_s", 1) * DAY_S / 1000
    cost = fuel_t * np.array([one.costs.fuel_price_per_t for one in traits.ships])[ship]
    payback = advice.payback_days(cost, np.array([one.costs.cleaning_cost for one in traits.ships])[ship])
    grids = traits.grid_friction[ship]
    return {
        **_interval("speed_loss", "_pct", 100 * advice.speed_loss(excess, traits.speed_exponent[ship])),
        **_interval("friction_increment", "", friction),
        **_interval("roughness", "_um", [1e6 * advice.roughness_m(values, grids) for values in friction]),
        **_interval("extra_fuel", "_t_per_day", fuel_t),
        **_interval("extra_co2", "_t_per_day", fuel_t * traits.co2_per_fuel[ship]),
        **_interval("extra_cost", "_per_day", cost),
        **_interval("payback", "_days", payback[[0, 2, 1]]),  # the worse the hull, the sooner
    }


def _calibration(figures: Sequence[Figures], traits: ShipTraits, ship: Indices) -> dict[str, Floats]:
    coefficients = _column(figures, "calibration", len(Calibration._fields))
    return {f"calibration_{name}": values for name, values in zip(Calibration._fields, coefficients, strict=True)} | {
        "calibration_speed_kn": traits.service_speed_m_s[ship] / KNOT_M_S,
        "calibration_draught_m": traits.design_draught_m[ship],
    }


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
        )
        for ship, effect in effects
    ]
    return _frame(rows, schema | sizes | {"final_on": pl.Date()}, "time")


def _microseconds(time_s: float | None) -> int | None:
    return None if time_s is None else round(time_s * 1e6)


def _frame(rows: Sequence[tuple[Any, ...]], schema: dict[str, pl.DataType], time: str) -> pl.DataFrame:
    return pl.DataFrame(rows, schema, orient="row").sort("ship", time, "kind", maintain_order=True)
