"""The stage `plans`: when to clean, what past work saved, and what each ship burns today."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from math import nan
from typing import Any

import numpy as np
import polars as pl

from fairhull.fleet import Ship
from fairhull.fleet.policy import Costs
from fairhull.pipeline import paints
from fairhull.pipeline.expected import Models
from fairhull.pipeline.step import Step
from fairhull.pipeline.trade.carbon_price import DatedShares, usual_shares, with_share
from fairhull.store import frames, plans
from fairhull.store.database import Connection
from fairhull.store.pending import Stage
from fairhull.verdict import VIEW_WORDS
from fairhull.words import day as in_words
from fairhull.words import number, rough
from fairhull_core import ShipModel
from fairhull_core.arrays import Floats
from fairhull_core.constants import DAY_S
from fairhull_core.decisions.cleaning_plan import (
    Advice,
    DockBasis,
    NextDock,
    Plan,
    Reason,
    Terms,
    forecast_of,
    plan_cleaning,
)
from fairhull_core.decisions.paints import refits
from fairhull_core.decisions.past_work import Sailing, savings
from fairhull_core.decisions.proof import is_proven
from fairhull_core.decisions.record import History, ShipRecord, Work
from fairhull_core.decisions.speed_fuel_table import (
    Points,
    is_calibrated,
    power_today,
    sister_points,
    table_points,
)
from fairhull_core.fouling.alerts import AlertKind
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.figures import MONTH_DAYS
from fairhull_core.fouling.normal import Interval
from fairhull_core.fouling.questions import DOUBT, FALL
from fairhull_core.fouling.reference import ReferenceKind


def redo(step: Step, outdated: pl.DataFrame) -> pl.DataFrame:
    connection = step.locked.connection
    if ships := sorted(set(outdated["ship"]) - set(step.left(Stage.BLOCKS)["ship"])):  # the others come back
        records, shares = stored_records(connection, ships), usual_shares(step.locked, ships)
        planned, saved = decide(records, stored_sailing(connection, ships), step.locked.models, shares)
        plans.delete(connection, ships)
        frames.insert(connection, "plans", planned)
        frames.insert(connection, "event_savings", saved)
        paints.redo(connection, ships, records)
    return outdated


# Stored days and events, in the terms of the core's decisions

_EPOCH = date(1970, 1, 1)
_ENDS = ("", "_low", "_high")
# The daily figures that are needed of all a ship's days, and those that are needed of the last.
HISTORY_COLUMNS = (
    *("excess_power_pct", "excess_power_high_pct", "trend_pct_per_month", "trend_high_pct_per_month"),
    *("used_speed_kn", "used_draught_m", "power_over_fuel_pct", "block_hours"),
)
_LAST_COLUMNS = (
    *(name.format(end) for name in ("excess_power{}_pct", "change{}_pct", "trend{}_pct_per_month") for end in _ENDS),
    *(f"calibration_{name}" for name in (*Calibration._fields, "calm_level", "speed_kn", "draught_m")),
    *("fuel_per_excess_t_per_day", "torque_excess_pct"),
)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def as_date(number: int) -> date:
    return _EPOCH + timedelta(days=number)


def terms_of(ship: Ship, model: ShipModel, day: date, shares: DatedShares = ()) -> Terms:
    """With the prices in force on that day."""
    costs = with_share(ship.costs_on(day), shares, day)
    return Terms(
        costs.price_per_t_burnt(float(model.engine.co2_per_fuel)),
        costs.cleaning_cost,
        costs.cleaning_share_removed,
        costs.cleaning_regrowth,
        None if ship.next_dry_dock is None else day_number(ship.next_dry_dock),
        costs.cleanings_per_year,
        costs.inspection_cost,
    )


def rated_power_w(ship: Ship, model: ShipModel) -> float:
    """An estimated rating is too rough to rule a speed out."""
    return float(model.engine.rated_shaft_power_w) if ship.mcr_kw else nan


def stored_records(connection: Connection, ships: list[str], until: date = date.max) -> dict[str, ShipRecord]:
    """Of those of the ships that have a daily row, as they were at the end of a day.

    The work up to then has its effect as it is now known. Of later work, only the next dry dock's date is kept.
    """
    histories = by_ship(plans.history(connection, ships, HISTORY_COLUMNS, until), ships)
    works, records = works_by_ship(plans.works(connection, ships)), {}
    for last in plans.last_days(connection, ships, _LAST_COLUMNS, until).iter_rows(named=True):
        own = works[last["ship"]]
        done = [work for work in own if work.day <= day_number(until)]
        docks = [Work(work.time_s, work.kind) for work in own[len(done) :] if work.kind is Maintenance.DRY_DOCK]
        records[last["ship"]] = record_of(histories[last["ship"]], last, done + docks[:1])
    return records


def stored_sailing(connection: Connection, ships: list[str]) -> dict[str, Sailing]:
    sailed = by_ship(plans.sailing(connection, ships), ships)
    return {ship: Sailing._make(map(days.__getitem__, Sailing._fields)) for ship, days in sailed.items()}


def by_ship(days: pl.DataFrame, ships: list[str]) -> dict[str, dict[str, Floats]]:
    """Each ship's columns in order of `day`, from a frame whose `number` is her place in `ships`."""
    columns = {column.name: column.to_numpy() for column in days.sort("number", "day")}
    bounds = np.searchsorted(columns["number"], np.arange(len(ships) + 1))
    return {
        ship: {name: values[bounds[place] : bounds[place + 1]] for name, values in columns.items()}
        for place, ship in enumerate(ships)
    }


def works_by_ship(events: pl.DataFrame) -> dict[str, list[Work]]:
    works = defaultdict(list)
    for event in events.sort("time", "kind", "source").iter_rows(named=True):
        step = Interval(*(_or_nan(event[f"effect{end}_pct"]) / 100 for end in _ENDS))
        kind, shares_stay = Maintenance(event["kind"]), event["together_with"] is not None
        is_guess = event["source"] == "detected"
        work = Work(event["time"].timestamp(), kind, step, event["cost"], shares_stay, is_guess, event.get("coating"))
        works[event["ship"]].append(work)
    return works


def record_of(days: Mapping[str, Floats], last: Mapping[str, Any], works: list[Work]) -> ShipRecord:
    def figure(name: str) -> float:
        return _or_nan(last[name])

    def ratio(name: str) -> Interval:
        return Interval(*(figure(name.format(end)) / 100 for end in _ENDS))

    open_alerts = (alert.partition(":") for alert in (last.get("open_alerts") or "").split())
    asked = {subject for kind, _, subject in open_alerts if kind == AlertKind.UNEXPLAINED_CHANGE}
    fit = Calibration._make(figure(f"calibration_{name}") for name in Calibration._fields)
    return ShipRecord(
        history=History(
            day=days["day"],
            excess=days["excess_power_pct"] / 100,
            excess_high=days["excess_power_high_pct"] / 100,
            counts_from_dock=days["counts_from_dock"] == 1,
            start_is_unknown=days["start_is_unknown"] == 1,
            trend_per_day=days["trend_pct_per_month"] / 100 / MONTH_DAYS,
            trend_high_per_day=days["trend_high_pct_per_month"] / 100 / MONTH_DAYS,
            speed_kn=days["used_speed_kn"],
            draught_m=days["used_draught_m"],
            power_over_fuel=1 + days["power_over_fuel_pct"] / 100,
            block_hours=days["block_hours"],
        ),
        works=works,
        inspected_day=last.get("last_inspection") and day_number(last["last_inspection"]),
        reference=last["reference"] and ReferenceKind(last["reference"]),
        base_day=last["change_since"] and day_number(last["change_since"]),
        excess=ratio("excess_power{}_pct"),
        change=ratio("change{}_pct"),
        trend_per_day=ratio("trend{}_pct_per_month").times(1 / MONTH_DAYS),
        has_unexplained_change=bool(asked - {DOUBT}),
        may_have_been_cleaned=FALL in asked,
        fuel_per_excess_t_per_day=figure("fuel_per_excess_t_per_day"),
        by_fuel=last["power_source"] == "fuel",
        torque_excess=figure("torque_excess_pct") / 100,
        calm_calibration=fit._replace(level=figure("calibration_calm_level")),
        service_speed_kn=figure("calibration_speed_kn"),
        design_draught_m=figure("calibration_draught_m"),
    )


def _or_nan(value: float | None) -> float:
    return nan if value is None else value


# Decisions as rows

Row = dict[str, Any]


def decide(
    records: Mapping[str, ShipRecord], sailing: Mapping[str, Sailing], models: Models, shares: Mapping[str, DatedShares]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Rows of `plans` and of `event_savings`."""
    planned: list[Row] = []
    saved: list[Row] = []
    tables = _power_tables({ship: record for ship, record in records.items() if is_calibrated(record)}, models)
    for ship, record in records.items():
        plan, row = advise(record, models.ships[ship], models.ship_models[ship], shares.get(ship, ()))
        power = tables.get(ship, {"speed_fuel_table": "[]", "sister_points": "[]"})
        planned.append({"ship": ship} | row | power | {"retrofits": _retrofits(record)})
        co2_per_fuel = float(models.ship_models[ship].engine.co2_per_fuel)
        saved += ({"ship": ship} | row for row in _savings(record, plan, sailing[ship], co2_per_fuel))
    return pl.DataFrame(planned, infer_schema_length=None), pl.DataFrame(saved, infer_schema_length=None)


def advise(record: ShipRecord, ship: Ship, model: ShipModel, shares: DatedShares) -> tuple[Plan, Row]:
    """The plan, and its columns in `plans`."""
    today = as_date(record.today)
    terms, costs = terms_of(ship, model, today, shares), ship.costs_on(today)
    plan = plan_cleaning(record, terms)
    said = {"next_step": next_step(plan, costs), "assumptions": assumptions(record, plan, costs, terms.price_per_t)}
    return plan, said | _plan_row(record, plan)


def _retrofits(record: ShipRecord) -> str:
    rows = [
        {"time": datetime.fromtimestamp(work.time_s, UTC).isoformat(), "result": result, "in_dry_dock": is_in_dock}
        | paints.in_pct("gain{}_pct", gain)
        for work, result, gain, is_in_dock in refits(record)
    ]
    return json.dumps(rows)


def _plan_row(record: ShipRecord, plan: Plan) -> Row:
    return {
        "day": as_date(record.today),
        "advice": plan.reason.advice.value,
        "clean_from": plan.window and as_date(plan.window[0]),
        "clean_until": plan.window and as_date(plan.window[1]),
        **{f"saving{end}": _money(value) for end, value in zip(_ENDS, plan.saving, strict=True)},
        "best_day": as_date(plan.cleaning_days[0]) if plan.cleaning_days else None,
        "cleanings": len(plan.cleaning_days) or None,
        "saving_if_now": _money(plan.saving_if_now),
        "dry_dock_on": as_date(plan.dock.day),
        "dry_dock_assumed": plan.dock.is_assumed,
        "share_removed": round(plan.response.share_removed.value, 2),
        "regrowth": round(plan.response.regrowth.value, 2),
        "cleanings_measured": plan.response.cleanings_measured,
        **{f"next_saving{end}": _money(value) for end, value in zip(_ENDS, plan.next_saving, strict=True)},
        "next_saving_until": plan.next_saving_until and as_date(plan.next_saving_until),
        "inspection_worth": plan.inspection_worth and _money(plan.inspection_worth),
        "lasting_excess_pct": None if plan.outlook is None else round(100 * _lasting(plan), 1),
        "cleanings_per_year": plan.cleanings_per_year,
        "reason": reason(plan),
        "forecast_days": _forecast(record, plan).write_json(),
    }


def _lasting(plan: Plan) -> float:
    return min(plan.response.lasting.value, plan.excess.value)


def _forecast(record: ShipRecord, plan: Plan) -> pl.DataFrame:
    ahead = forecast_of(record, plan)
    ratios = dict(zip((f"excess_power{end}_pct" for end in _ENDS), ahead.excess, strict=True))
    ratios["planned_excess_power_pct"] = ahead.planned_excess
    days = (record.today + ahead.days).astype(int).astype("datetime64[D]")
    return _frame({"day": days} | {name: (100 * values).round(2) for name, values in ratios.items()})


def _savings(record: ShipRecord, plan: Plan, sailing: Sailing, co2_per_fuel: float) -> Iterator[Row]:
    for saving in savings(record, plan.response, sailing):
        yield {
            "time": datetime.fromtimestamp(saving.work.time_s, UTC),
            "kind": saving.work.kind.value,
            "source": "logged",
            "saved_fuel_t": round(saving.fuel_t.value, 1),
            "saved_co2_t": round(saving.fuel_t.value * co2_per_fuel, 1),
            **{f"saved_money{end}": _money(value) for end, value in zip(_ENDS, saving.money, strict=True)},
            "saved_until": as_date(saving.until_day),
            "stay_cost": saving.stay_cost,
            "broke_even_on": saving.broke_even_day and as_date(saving.broke_even_day),
        }


def _power_tables(records: Mapping[str, ShipRecord], models: Models) -> dict[str, dict[str, str]]:
    """One call of the model serves all ships."""
    if not records:
        return {}
    parts = [
        part
        for key, record in records.items()
        for part in (table_points(record, models.ships[key].type), sister_points(record))
    ]
    rated_w = [rated_power_w(models.ships[key], models.ship_models[key]) for key in records]
    lengths, points = (
        [len(part.speed_kn) for part in parts],
        Points._make(map(np.concatenate, zip(*parts, strict=True))),
    )
    ship = np.repeat(np.arange(len(parts)) // 2, lengths)
    index = models.index(pl.Series(list(records)))
    today = power_today(list(records.values()), models.fleet, index, ship, points.conditions(), rated_w)
    kw, clean_kw = ((watts / 1000).round() for watts in (today.power_w, today.clean_power_w))
    fuel, clean_fuel = ((kg_s * DAY_S / 1000).round(2) for kg_s in (today.fuel_kg_s, today.clean_fuel_kg_s))
    table = _frame(
        points._asdict()
        | {f"power{end}_kw": values for end, values in zip(_ENDS, kw, strict=True)}
        | {f"fuel{end}_t_per_day": values for end, values in zip(_ENDS, fuel, strict=True)}
        | {"clean_power_kw": clean_kw, "clean_fuel_t_per_day": clean_fuel}
        | {"sailed": today.sailed, "days_sailed": today.days_sailed, "beyond_engine": today.beyond_engine}
    )
    starts = np.cumsum([0, *lengths[:-1]]).tolist()
    pieces = (table.slice(start, length).write_json() for start, length in zip(starts, lengths, strict=True))
    return {ship: {"speed_fuel_table": next(pieces), "sister_points": next(pieces)} for ship in records}


def _frame(columns: Mapping[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(columns, nan_to_null=True)


def _money(value: float) -> float | None:
    return round(value, 0) + 0.0 if math.isfinite(value) else None


# A plan's reason and assumptions, as whole sentences

_REASONS = {
    Reason.PAYS_NOW: "The ship needs at least {low} more power, so a cleaning now {pays}.",
    Reason.BETTER_LATER: "The hull is fouled, but a later cleaning saves more than one now.",
    Reason.JUST_CLEANED: "Some fouling is left, but the last cleaning is so recent that the paint allows no other yet.",
    Reason.NOT_SURE_YET: "The hull is fouled, but a cleaning now would not yet pay on cautious estimates.",
    Reason.DOCK_IS_NEAR: "The dry dock is so near that a cleaning may not pay before it.",
    Reason.NOT_FOULED: "The data shows too little fouling to justify a cleaning today.",
    Reason.TOO_SOON: "The last cleaning is so recent that the paint allows no other yet.",
    Reason.PAINT_FORBIDS: "The paint allows no cleaning, by the ship's settings.",
    Reason.DOES_NOT_PAY: "At these prices and with this much sailing, a cleaning would cost more than it saves.",
    Reason.TOO_LITTLE_DATA: "There is not enough data on power or fuel yet.",
    Reason.UNEXPLAINED_CHANGE: "The power has changed in a way that fouling does not explain.",
    Reason.NOT_SAILING: "The ship has not sailed recently, so the value of a cleaning is unknown.",
    Reason.WORK_NOT_MEASURED: "The ship has not sailed enough since the last cleaning to show what it removed.",
    Reason.START_UNKNOWN: "The change since the data began does not justify a cleaning, but the hull may have been"
    " fouled already.",
    Reason.TOO_UNCERTAIN: "The ship may need up to {high} more power, but that is too uncertain to advise a cleaning.",
    Reason.MAY_NOT_PAY: "The hull is fouled and a cleaning may pay, but not on cautious estimates.",
}
_NEXT_STEPS: dict[Advice | Reason, str] = {
    Advice.CLEAN_NOW: "Clean the hull by {until}.",
    Advice.CLEAN_LATER: "Plan a cleaning between {since} and {until}.",
    Advice.WAIT_FOR_THE_DOCK: "Wait for the dry dock.",
    Advice.NO_CASE: "Do not clean now.",
    Advice.CANNOT_TELL: VIEW_WORDS["wait_for_data"],
    Reason.UNEXPLAINED_CHANGE: "Find the cause of the change in power, and record it.",
    Reason.START_UNKNOWN: "Enter the sea trial curves or the last dry dock.",
}
_DOCKS = {
    DockBasis.PLANNED: "The next dry dock is on {day}.",
    DockBasis.OVERDUE: "The dry dock planned for {unused} is not recorded, so it is assumed to be due now.",
    DockBasis.CYCLE: "The next dry dock is assumed to be on {day}, five years after the last one.",
    DockBasis.CYCLE_OVERDUE: "The last dry dock was over five years ago, so the next is assumed to be due now.",
    DockBasis.UNKNOWN: "The next dry dock is assumed to be in two years, on {day}.",
}
_LEFTOVER = "The fouling that remained after the last cleaning is estimated from how much the cleaning removed."
_REFERENCES: dict[ReferenceKind | None, str] = {
    ReferenceKind.START_OF_DATA: "Only the fouling since the data began is counted.",
    ReferenceKind.INSPECTION: "Fouling from before the data began is estimated from an inspection.",
    ReferenceKind.DOCKING_DATE: "Fouling from before the data began was not measured. A typical value is assumed.",
}


def reason(plan: Plan) -> str:
    excess = plan.excess
    is_sure = is_proven(plan.next_saving.low)
    pays = "pays even on cautious estimates" if is_sure else "is likely to pay"
    low, high = np.floor(100 * excess.low), np.ceil(100 * excess.high)  # "at least" and "up to" must stay true
    return _REASONS[plan.reason].format(low=f"{low:.0f} %", high=f"{high:.0f} %", pays=pays)


def next_step(plan: Plan, costs: Costs) -> str:
    if plan.inspection_worth:
        inspect = (
            f"Have divers inspect the hull, and record what they find. That costs {number(costs.inspection_cost)}"
            f" {costs.currency}, and the better decision is worth about {rough(plan.inspection_worth)}."
        )
        return inspect + " Sea trial curves or the last dry dock would help too." * (
            plan.reason is Reason.START_UNKNOWN
        )
    since, until = (in_words(as_date(day)) for day in plan.window or (0, 0))
    return _NEXT_STEPS.get(plan.reason, _NEXT_STEPS[plan.reason.advice]).format(since=since, until=until)


def assumptions(record: ShipRecord, plan: Plan, costs: Costs, price_per_t: float) -> str:
    share, regrowth, measured, _ = plan.response
    source = "from the settings" + f" and {measured} measured cleaning{'s' * (measured > 1)}" * (measured > 0)
    carbon = " with its CO₂" * (price_per_t > costs.fuel_price_per_t)
    lasting_pct = 100 * _lasting(plan) if plan.outlook else 0.0
    sentences = (
        f"A tonne of fuel costs {price_per_t:,.0f} {costs.currency}{carbon}, and a cleaning"
        f" {costs.cleaning_cost:,.0f} {costs.currency}.",
        f"A cleaning removes {100 * share.value:.0f} % of the fouling, and the hull then fouls"
        f" {regrowth.value:.1f} times as fast ({source}).",
        f"About {lasting_pct:.1f} points of the excess are old paint, which no cleaning removes."
        * (lasting_pct >= 0.1),
        f"The paint allows {plan.cleanings_per_year:g} cleaning{'s' * (plan.cleanings_per_year != 1)} a year.",
        "The ship keeps sailing as in the last three months.",
        _dock(plan.dock),
        _left_alone(plan),
        _LEFTOVER if plan.excess.low > record.excess.low else _REFERENCES.get(record.reference),
    )
    return " ".join(filter(None, sentences))


def _left_alone(plan: Plan) -> str | None:
    """The long plan's saving is large because this figure is, and its reader should be able to doubt it."""
    if not (plan.outlook and len(plan.cleaning_days) > 1):
        return None
    excess = plan.outlook.growth.after(plan.outlook.excess, plan.outlook.days_to_dock)[0]
    return f"The long plan assumes that with no cleaning the excess power would be {100 * excess:.0f} % by then."


def _dock(dock: NextDock) -> str:
    unused = None if dock.unused_day is None else in_words(as_date(dock.unused_day))
    sentence = _DOCKS[dock.basis].format(day=in_words(as_date(dock.day)), unused=unused)
    if dock.basis in (DockBasis.PLANNED, DockBasis.OVERDUE):
        return sentence
    if unused is None:
        return f"{sentence} Enter the planned date in the ship's particulars to change this."
    return f"{sentence} The planned date of {unused} in the ship's particulars has passed, or is too far ahead."
