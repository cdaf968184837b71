"""Simulated ships whose operators follow Fairhull's advice, and the best that anyone could have done."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.hull.cases import START, as_events, recorded_events, simulated_readings
from fairhull.fleet import Ship
from fairhull.pipeline.blocks import make_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import Assessment, assess
from fairhull.pipeline.join import join
from fairhull.pipeline.plan_stage import HISTORY_COLUMNS, as_date, day_number, record_of, terms_of, works_by_ship
from fairhull_core.decisions.cleaning_plan import Advice, Plan, plan_cleaning
from fairhull_core.decisions.record import ShipRecord
from fairhull_sim import Voyage
from fairhull_sim.files import frame

LOOK_EVERY_DAYS = 7
_PIECE = timedelta(days=70)


def with_open_alerts(result: Assessment) -> pl.DataFrame:
    """The daily figures, with the kinds of alert that were open at each day's end, as the plans read them."""
    day = pl.col("day")
    kinds = [
        pl.when(day >= raised_at.date(), day < (cleared_at.date() if cleared_at else date.max)).then(pl.lit(name))
        for name, raised_at, cleared_at in result.alerts.select(
            pl.format("{}:{}", "kind", "subject"), "raised_at", "cleared_at"
        ).rows()
    ]
    return result.daily.with_columns(open_alerts=pl.concat_str(pl.lit(""), *kinds, separator=" ", ignore_nulls=True))


def records(
    daily: pl.DataFrame, effects: pl.DataFrame, every_days: int, after: date = date.min
) -> Iterator[tuple[date, ShipRecord]]:
    for day in daily["day"].filter((daily["day"].to_physical() % every_days == 0) & (daily["day"] > after)):
        yield day, record_on(daily, effects, day)


def record_on(daily: pl.DataFrame, effects: pl.DataFrame, day: date) -> ShipRecord:
    """What was known on one of a ship's days. An effect counts only once it was final."""
    daily = daily.head(daily["day"].search_sorted(day, "right"))
    history = {name: daily[name].to_numpy() for name in HISTORY_COLUMNS}
    history["day"] = daily["day"].to_physical().to_numpy().astype(float)
    history["start_is_unknown"] = daily["reference"].eq_missing("start of data").to_numpy()
    history["counts_from_dock"] = daily["reference"].eq_missing("dry dock").to_numpy()
    last, is_final = daily.row(-1, named=True), pl.col("final_on") <= day
    known = effects.filter(pl.col("time").dt.date() <= day, is_final | (pl.col("source") == "logged"))
    known = known.with_columns(pl.when(is_final).then(pl.col("^effect.*$")).name.keep(), cost=None)
    return record_of(history, last, works_by_ship(known).get(last["ship"], []))


def is_ever_told_to_clean(ship: Ship, result: Assessment) -> bool:
    """For an operator who looks once a week."""
    model = Models([ship]).ship_models[ship.id]
    looks = records(with_open_alerts(result), result.event_effects, LOOK_EVERY_DAYS)
    plans = (plan_cleaning(record, terms_of(ship, model, day)) for day, record in looks)
    return any(plan.reason.advice is Advice.CLEAN_NOW for plan in plans)


class Trial(NamedTuple):
    """A ship from START to its dry dock, or to the end of its story."""

    story: str
    number: int
    seed: int
    days: int
    interval_s: int  # 0 for noon reports
    docked_at_start: bool
    worn_paint: bool = False

    def voyage(self, cleanings: Sequence[date] = ()) -> Voyage:
        return Voyage(
            self.story,
            number=self.number,
            seed=self.seed,
            start=START,
            days=self.days,
            cleanings=cleanings,
            worn_paint=self.worn_paint,
        )

    def ship(self, voyage: Voyage) -> Ship:
        """The operator knows the price of a cleaning and the docking date, but not what a cleaning does."""
        stated = {"next_dry_dock": voyage.end.date(), "costs": {"cleaning_cost": voyage.cleaning_cost}}
        return Ship(**voyage.fleet_entry() | stated)

    def events(self, voyage: Voyage, until: datetime) -> pl.DataFrame:
        dock = as_events(pl.DataFrame({"ship": voyage.id, "time": START - timedelta(days=1), "kind": "dry_dock"}))
        return pl.concat([dock] * self.docked_at_start + [recorded_events(voyage, until)])


class Followed(NamedTuple):
    cleanings: list[date]
    inspections: int
    plans: list[Plan]  # on which each cleaning was ordered


def follow_advice(trial: Trial, *, inspects: bool = True) -> Followed:
    """The operator looks once a week, and has an advised cleaning or inspection done at the next port call.

    The ship is simulated and assessed piece by piece, and goes back to the last checkpoint when one is ordered.
    """
    orders: list[date] = []
    plans: list[Plan] = []
    inspected: list[datetime] = []
    voyage = trial.voyage()
    ship = trial.ship(voyage)
    models = Models([ship])
    terms = terms_of(ship, models.ship_models[ship.id], START.date())
    daily, effects, looked_until, until = pl.DataFrame(), pl.DataFrame(), START.date(), START
    while until < voyage.end:
        until, since, states = min(until + _PIECE, voyage.end), START, {}
        if len(daily) and len(kept := daily.filter(pl.col("state") != "", pl.col("day") < looked_until)):
            day, states = kept["day"][-1], {ship.id: kept["state"][-1]}
            since = datetime.combine(day + timedelta(days=1), START.timetz())
            daily, effects = daily.filter(pl.col("day") <= day), effects.filter(pl.col("final_on") <= day)
        readings = simulated_readings(voyage, trial.interval_s, since, until)
        reports = [as_events(frame(voyage.inspected(moment))) for moment in inspected if moment < until]
        result = assess(make_blocks(join(readings)), pl.concat([trial.events(voyage, until), *reports]), states, models)
        daily = pl.concat([daily] * bool(states) + [with_open_alerts(result)])
        effects = pl.concat([effects, result.event_effects]) if states else result.event_effects
        for day, record in records(daily, effects, LOOK_EVERY_DAYS, after=looked_until):
            looked_until = day
            is_ordered = len(orders) > sum(work.kind == "hull_cleaning" and not work.detected for work in record.works)
            plan = plan_cleaning(
                replace(record, inspected_day=day_number(inspected[-1].date()) if inspected else None), terms
            )
            if not is_ordered and plan.reason.advice is Advice.CLEAN_NOW:
                orders.append(day + timedelta(days=1))
                plans.append(plan)
                voyage = trial.voyage(orders)
            elif inspects and plan.inspection_worth and (call := _next_call(voyage, day)):
                inspected.append(call)
            else:
                continue
            until = datetime.combine(day, START.timetz())
            break
    done = voyage.events()
    cleaned_at = done["time"][done["kind"] == "hull_cleaning"].astype("datetime64[s]").tolist()
    return Followed([moment.date() for moment in cleaned_at], len(inspected), plans[: len(cleaned_at)])


def _next_call(voyage: Voyage, day: date) -> datetime | None:
    calls = voyage.port_calls()["time"].astype("datetime64[s]").tolist()
    return next((moment.replace(tzinfo=START.tzinfo) for moment in calls if moment.date() > day), None)


class Accounts:
    """True costs under any cleanings. All are reckoned on one track, so that they move the same cargo."""

    def __init__(self, trial: Trial, price_per_t: float) -> None:
        self._voyage, self._price_per_t = trial.voyage(), price_per_t
        self._first_day = START.date()
        # Fuel is all but linear in the hull's excess, which makes a search quick. Results are then costed in full.
        fouled_pct = np.maximum(self._voyage.hull_excess_under([]), 1)
        fouled_t, clean_t = self._voyage.fuel_with(fouled_pct), self._voyage.fuel_with(0)
        self._fuel_per_pct_t = (fouled_t - clean_t) / fouled_pct
        self.clean_hull_cost = price_per_t * float(clean_t.sum())

    def cost(self, cleanings: Sequence[date]) -> float:
        fuel_t = self._voyage.fuel_under(cleanings).sum()
        return float(self._price_per_t * fuel_t + len(cleanings) * self._voyage.cleaning_cost)

    def saved_by(self, earlier: Sequence[date], cleaning: date, until_day: int) -> float:
        """One cleaning against no further one, up to a day and after its cost."""
        saved_t = self._voyage.fuel_under(earlier) - self._voyage.fuel_under([*earlier, cleaning])
        days = (as_date(until_day) - self._first_day).days
        return float(self._price_per_t * saved_t[:days].sum() - self._voyage.cleaning_cost)

    def yearly(self) -> list[date]:
        days = (self._voyage.end - START).days
        return [self._first_day + timedelta(days=day) for day in range(365, days - 30, 365)]

    def best(self, least_days_apart: int = 0) -> list[date]:
        """For each number of cleanings, moves them one by one among the port calls until none can do better."""
        calls = sorted({moment.date() for moment in self._voyage.port_calls()["time"].astype("datetime64[s]").tolist()})
        best: list[date] = []
        least = self._rough_cost(best)

        def cost_of(places: list[int]) -> float:
            days = sorted(calls[place] for place in places)
            too_near = sum(max(least_days_apart - (later - day).days, 0) for day, later in pairwise(days))
            return self._rough_cost(days) + too_near * self.clean_hull_cost

        for count in range(1, len(calls)):
            places = [len(calls) * (number + 1) // (count + 1) for number in range(count)]
            cost, improved = cost_of(places), True
            while improved:
                improved = False
                for number, move in ((number, move) for number in range(count) for move in (-8, 8, -3, 3, -1, 1)):
                    moved = [*places[:number], places[number] + move, *places[number + 1 :]]
                    if 0 <= moved[number] < len(calls) and moved[number] not in places:
                        tried = cost_of(moved)
                        if tried < cost:
                            places, cost, improved = moved, tried, True
            if cost < least:
                best, least = sorted(calls[place] for place in places), cost
            elif count >= len(best) + 3:
                break
        return best

    def _rough_cost(self, cleanings: Sequence[date]) -> float:
        fuel_t = self._voyage.hull_excess_under(cleanings) @ self._fuel_per_pct_t
        return float(self._price_per_t * fuel_t + len(cleanings) * self._voyage.cleaning_cost)
