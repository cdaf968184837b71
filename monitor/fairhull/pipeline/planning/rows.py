"""Decisions as rows of `plans` and `event_savings`. The views in store/views/ unpack a plan's small tables."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

import numpy as np
import polars as pl

from fairhull.pipeline.expected import Models
from fairhull.pipeline.planning import words
from fairhull.pipeline.planning.records import as_date, terms_of
from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.decisions import promises
from fairhull_core.decisions.cleaning_plan import Plan, forecast_rows, plan_cleaning
from fairhull_core.decisions.record import ShipRecord
from fairhull_core.decisions.savings import savings
from fairhull_core.decisions.today import is_calibrated, power_today

Row = dict[str, Any]


def decide(
    records: Mapping[str, ShipRecord], sailing: Mapping[str, Mapping[str, Floats]], models: Models
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`sailing` has each ship's `day` and `fuel_per_excess_t`."""
    plans: list[Row] = []
    saved: list[Row] = []
    tables = _power_tables({ship: record for ship, record in records.items() if is_calibrated(record)}, models)
    for ship, record in records.items():
        terms = terms_of(models.ships[ship], models.ship_models[ship])
        plan = plan_cleaning(record, terms)
        assumptions = words.assumptions(record, plan, models.ships[ship].costs, terms.price_per_t)
        power = tables.get(ship, {"promises": "[]", "calm_points": "[]"})
        plans.append({"ship": ship, "assumptions": assumptions} | _plan_row(record, plan) | power)
        co2_per_fuel = float(models.ship_models[ship].engine.co2_per_fuel)
        saved += (
            {"ship": ship} | row for row in _savings(record, plan, sailing[ship], terms.price_per_t, co2_per_fuel)
        )
    return pl.DataFrame(plans, infer_schema_length=None), pl.DataFrame(saved, infer_schema_length=None)


def _plan_row(record: ShipRecord, plan: Plan) -> Row:
    return {
        "day": as_date(record.today),
        "advice": plan.ground.advice.value,
        "clean_from": plan.window and as_date(plan.window[0]),
        "clean_until": plan.window and as_date(plan.window[1]),
        **{f"saving{end}": _money(value) for end, value in zip(("", "_low", "_high"), plan.saving, strict=True)},
        "best_day": as_date(plan.cleaning_days[0]) if plan.cleaning_days else None,
        "cleanings": len(plan.cleaning_days) or None,
        "saving_if_now": _money(plan.saving_if_now),
        "dry_dock_on": as_date(plan.dock.day),
        "dry_dock_assumed": plan.dock.is_assumed,
        "share_removed": round(plan.response.share_removed.value, 2),
        "regrowth": round(plan.response.regrowth.value, 2),
        "cleanings_measured": plan.response.cleanings_measured,
        "reason": words.reason(plan),
        "forecast": _json((forecast_rows(record, plan) * [1, 100, 100, 100, 100]).round(2)),
    }


def _savings(
    record: ShipRecord, plan: Plan, sailing: Mapping[str, Floats], price_per_t: float, co2_per_fuel: float
) -> Iterator[Row]:
    for saving in savings(record, plan.response, sailing["day"], sailing["fuel_per_excess_t"], price_per_t):
        money = zip(("", "_low", "_high"), saving.fuel_t.times(price_per_t), strict=True)
        yield {
            "time": datetime.fromtimestamp(saving.work.time_s, UTC),
            "kind": saving.work.kind.value,
            "source": "detected" if saving.work.detected else "logged",
            "saved_fuel_t": round(saving.fuel_t.value, 1),
            "saved_co2_t": round(saving.fuel_t.value * co2_per_fuel, 1),
            **{f"saved_money{end}": _money(value) for end, value in money},
            "saved_until": as_date(saving.until_day),
            "stay_cost": saving.stay_cost,
            "broke_even_on": saving.broke_even_day and as_date(saving.broke_even_day),
        }


def _power_tables(records: Mapping[str, ShipRecord], models: Models) -> dict[str, dict[str, str]]:
    """One call of the model serves all ships."""
    if not records:
        return {}
    parts = [make(record) for record in records.values() for make in (promises.promise_points, promises.sister_points)]
    lengths, points = [len(part) for part in parts], np.concatenate(parts)
    ship = np.repeat(np.arange(len(parts)) // 2, lengths)
    index = models.index(pl.Series(list(records)))
    today = power_today(list(records.values()), models.fleet, index, ship, promises.conditions_at(points))
    kw, clean_kw = ((watts / 1000).round() for watts in (today.power_w, today.clean_power_w))
    fuel, clean_fuel = ((kg_s * DAY_S / 1000).round(2) for kg_s in (today.fuel_kg_s, today.clean_fuel_kg_s))

    def split(columns: Sequence[Floats]) -> list[Floats]:
        return np.split(np.column_stack(columns), np.cumsum(lengths)[:-1])

    promised = split([points, *kw, *fuel, clean_kw, clean_fuel, today.sailed])[::2]
    calm = split([points[:, 2:], *kw, fuel[0], clean_kw, clean_fuel, today.sailed, today.days_sailed])[1::2]
    return {
        ship: {"promises": _json(promised[place]), "calm_points": _json(calm[place])}
        for place, ship in enumerate(records)
    }


def _money(value: float) -> float | None:
    return round(value, 0) + 0.0 if math.isfinite(value) else None


def _json(rows: Floats) -> str:
    """Whole numbers have no decimal point, so that SQL can read them as integers and truth values."""
    form = ",".join([f"[{','.join(['%.7g'] * rows.shape[1])}]"] * len(rows))
    return f"[{form % tuple(np.where(np.isfinite(rows), rows + 0.0, np.nan).flat)}]".replace("nan", "null")
