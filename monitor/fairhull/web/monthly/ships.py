"""Each ship's month, as things stood at its end. The verdict and the advice are decided as they are for today."""

import json
import math
import re
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any, NamedTuple, Self

from fairhull.errors import EntryError
from fairhull.fleet import Ship
from fairhull.messages import EARLIEST_TIME, LATEST_TIME
from fairhull.pipeline import leg_stage, plan_stage
from fairhull.pipeline.expected import Models
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.trade.carbon_price import usual_shares
from fairhull.store import verdicts
from fairhull.store.database import Snapshot
from fairhull.verdict import Verdict, decide
from fairhull.web import queries
from fairhull_core.decisions.past_work import Sailing, Saving, savings
from fairhull_core.fouling.estimates import Status
from fairhull_core.fouling.normal import UNKNOWN, Interval

Row = dict[str, Any]
WORK_LISTED_MONTHS = 12
_DAY = timedelta(days=1)
_FRESH = timedelta(days=7)  # a month that ends in port needs no caution that its figure is carried forward


class Month(NamedTuple):
    first: date

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(\d{4})-(0?[1-9]|1[0-2])", text.strip(), re.ASCII)
        if not found or not EARLIEST_TIME.year <= int(found[1]) < LATEST_TIME.year:
            raise EntryError("month", f"write it as year-month, such as 2025-03, not {text!r:.40}", "month")
        return cls(date(int(found[1]), int(found[2]), 1))

    def __str__(self) -> str:
        return f"{self.first:%Y-%m}"

    @property
    def name(self) -> str:
        return f"{self.first:%B %Y}"

    @property
    def last(self) -> date:
        return self.plus(1).first - _DAY

    def plus(self, months: int) -> "Month":
        year, month = divmod(12 * self.first.year + self.first.month - 1 + months, 12)
        return Month(date(year, month + 1, 1))

    def holds(self, day: date) -> bool:
        return self.first <= day <= self.last


@dataclass
class Period:
    """One ship in one month."""

    days: int  # in the fleet
    sums: Row | None = None  # None without data
    facts: Row | None = None  # of its last day with data, if that is in the month
    verdict: Verdict | None = None
    saved: dict[tuple[date, str], Interval] = field(default_factory=dict)  # money, by the day and kind of the work


@dataclass
class ShipMonth:
    ship: Ship
    now: Period
    before: Period
    last_day: date | None = None  # with data, up to the month's end
    savings: dict[tuple[date, str], Saving] = field(default_factory=dict)  # up to the month's end
    cii: Row | None = None  # of the year so far
    carbon: Row | None = None
    trend: list[Row] = field(default_factory=list)
    events: list[Row] = field(default_factory=list)  # from WORK_LISTED_MONTHS back, and those after the month
    alerts: list[Row] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.ship.name or self.ship.id

    @property
    def currency(self) -> str:
        return self.ship.costs.currency


_SUMMED = (
    *("hours", "distance_nm", "fuel_t", "fuel_hours", "fuel_from_power_t", "fuel_from_model_t", "co2_t"),
    *("fouling_fuel_t", "fouling_fuel_low_t", "fouling_hours"),
)
_AT_SEA = ("hours", "distance_nm", "distance_hours", "weather_hours")
_ENDS = ("", "_low", "_high")
# A ship that has left belongs in no total from that day on.
_ASKED = "unnest(%(ships)s::text[], %(lasts)s::date[]) AS asked(id, last)"
_SUMS = f"""
    SELECT ship, day >= %(first)s AS is_now, array_agg(DISTINCT day) AS days,
        {", ".join(f"thousandths(sum({name})) AS {name}" for name in _SUMMED)},
        {", ".join(f"thousandths(sum({name}) FILTER (WHERE sailing)) AS sailing_{name}" for name in _AT_SEA)},
        {", ".join(f"thousandths(sum(fouling_fuel{end}_t * price_per_t)) AS fouling_cost{end}" for end in _ENDS)},
        fuel_source(sum(fuel_t), sum(fuel_from_power_t), sum(fuel_from_model_t)) AS fuel_source,
        thousandths(sum(fuel_t * price_per_t)) AS fuel_cost, max(price_per_t) AS price_high
    FROM {_ASKED} JOIN legs ON ship = id AND day BETWEEN %(before)s AND last GROUP BY 1, 2"""


def _accrued(name: str, column: str, share: str) -> str:
    """The three ends of a sum. Like a voyage's own figure, the sum is null if one voyage leaves it open."""
    value, low, high = (f"thousandths(sum({column.format(end)} * {share}))" for end in _ENDS)
    is_known = f"bool_and({column.format('')} IS NOT NULL OR {column.format('_high')} IS NULL OR {share} = 0)"
    return f"CASE WHEN {is_known} THEN {value} END AS {name}, {low} AS {name}_low, {high} AS {name}_high"


# A voyage that passes a month's end is divided by the CO2 on each side, so that the months add up to the year.
_CARBON = f"""
    SELECT ship, {_accrued("allowances", "eu_allowances{}_t", "in_month")},
        {_accrued("year_allowances", "eu_allowances{}_t", "so_far")},
        {_accrued("year_balance", "fueleu_balance{}_t", "so_far")},
        bool_or(provisional AND in_month > 0) AS is_provisional
    FROM {_ASKED} JOIN carbon_voyages v ON ship = id AND year = %(year)s AND since < last + 1, LATERAL (
        SELECT coalesce(sum(part) FILTER (WHERE day BETWEEN %(first)s AND last), 0) / nullif(sum(part), 0) AS in_month,
            coalesce(sum(part) FILTER (WHERE day <= last), 0) / nullif(sum(part), 0) AS so_far
        FROM (
            SELECT day, co2_t * extract(epoch FROM least(l.until, v.until) - greatest(l.since, v.since))::float
                / extract(epoch FROM l.until - l.since)::float AS part
            FROM legs l WHERE l.ship = v.ship AND day BETWEEN v.since::date AND v.until::date
                AND l.until > greatest(v.since, l.since) AND l.since < v.until
        ) parts
    ) shares GROUP BY ship"""
_EVENTS = """
    SELECT *, time::date AS day FROM ship_events
    WHERE ship = ANY(%(ships)s) AND time >= %(listed)s AND kind <> 'port_call' ORDER BY time, kind, sensor, zone"""
_ALERTS = f"""
    SELECT ship, kind, min(raised_at)::date AS raised_on,
        CASE WHEN bool_and(coalesce(cleared_at < last + 1, false)) THEN max(cleared_at)::date END AS cleared_on
    FROM {_ASKED} JOIN alerts ON ship = id AND raised_at < last + 1 AND coalesce(cleared_at >= %(first)s, true)
    GROUP BY ship, kind ORDER BY raised_on, kind"""


def ships_of(snapshot: Snapshot, month: Month, owner: str) -> list[Ship]:
    """The owner's, or all. Those that had left before the month are none of them."""
    described = snapshot.query("SELECT description FROM ships")
    ships = (Ship.model_validate_json(json.dumps(row["description"])) for row in described)
    own = (ship for ship in ships if not owner or same_owner(ship.owner or "", owner))
    present = (ship for ship in own if ship.left_fleet is None or ship.left_fleet > month.first)
    return sorted(present, key=lambda ship: ((ship.name or ship.id).casefold(), ship.id))


def same_owner(one: str, other: str) -> bool:
    return one.casefold().split() == other.casefold().split()


def read_months(snapshot: Snapshot, month: Month, ships: list[Ship]) -> list[ShipMonth]:
    before = month.plus(-1)
    lasts = {ship.id: min(month.last, ship.left_fleet - _DAY if ship.left_fleet else date.max) for ship in ships}
    found = {ship.id: ShipMonth(ship, Period(lasts[ship.id].day), Period(before.last.day)) for ship in ships}
    asked = {"ships": list(lasts), "lasts": list(lasts.values()), "first": month.first, "before": before.first}
    asked |= {"year": month.first.year, "listed": month.plus(1 - WORK_LISTED_MONTHS).first}
    for row in snapshot.query(_SUMS, asked):
        (found[row["ship"]].now if row["is_now"] else found[row["ship"]].before).sums = row
    for row in snapshot.query(_CARBON, asked):
        found[row["ship"]].carbon = row
    for row in snapshot.query(_EVENTS, asked):
        found[row["ship"]].events.append(row)
    for row in snapshot.query(_ALERTS, asked):
        found[row["ship"]].alerts.append(row)
    for facts in verdicts.facts(snapshot.connection, list(found), before.last):
        if facts["day"] and before.holds(facts["day"]):
            found[facts["ship"]].before.facts, found[facts["ship"]].before.verdict = facts, decide(facts)

    by_last_day = defaultdict(list)
    for ship in ships:
        by_last_day[lasts[ship.id]].append(found[ship.id])
    for last, some in by_last_day.items():
        _judge(snapshot, month, last, {one.ship.id: one for one in some})
    seen = [{"ship": key, "day": one.last_day} for key, one in found.items() if one.now.facts]
    for key, trend in queries.read_trends(snapshot, seen).items():
        found[key].trend = trend
    return list(found.values())


def _judge(snapshot: Snapshot, month: Month, last: date, ships: dict[str, ShipMonth]) -> None:
    """Fills in the verdict, the advice, the savings and the CII, from the data up to a day."""
    connection, keys = snapshot.connection, list(ships)
    models = Models({key: one.ship for key, one in ships.items()})
    records, sailing = plan_stage.stored_records(connection, keys, last), plan_stage.stored_sailing(connection, keys)
    shares = usual_shares(LockedShips(connection, {}, models), keys)
    for facts in verdicts.facts(connection, keys, last):
        key, one = facts["ship"], ships[facts["ship"]]
        if not (record := records.get(key)):
            continue
        plan, advised = plan_stage.advise(record, one.ship, models.ship_models[key], shares.get(key, ()))
        one.last_day = facts["day"]
        if month.holds(facts["day"]):
            if facts["measured_on"] and last - facts["measured_on"] <= _FRESH:
                advised["status"] = Status.MEASURED
            one.now.facts, one.now.verdict = facts | advised, decide(facts | advised)
        days = sailing[key].day
        to_date, to_last_month, to_month_before = (
            {
                (plan_stage.as_date(saving.work.day), saving.work.kind.value): saving
                for saving in savings(record, plan.response, Sailing._make(of[days <= end] for of in sailing[key]))
            }
            for end in map(plan_stage.day_number, (last, month.plus(-1).last, month.plus(-2).last))
        )
        one.savings = to_date
        one.now.saved, one.before.saved = _added(to_date, to_last_month), _added(to_last_month, to_month_before)
    for key, row in leg_stage.year_so_far(connection, models, last).items():
        ships[key].cii = row


def _added(
    now: dict[tuple[date, str], Saving], before: dict[tuple[date, str], Saving]
) -> dict[tuple[date, str], Interval]:
    """What each work saved since. One that no day with data has added to is left out."""
    added = {}
    for key, saving in now.items():
        earlier = before[key].money if key in before else Interval(0.0, 0.0, 0.0)
        cases = [total - part for total, part in zip(saving.money, earlier, strict=True)]
        if any(cases):
            added[key] = Interval(cases[0], min(cases), max(cases))
    return added


def interval_of(row: Row | None, name: str) -> Interval:
    """Of a column that has `_low` and `_high` beside it, at the place of {}. NaN is unknown."""
    if row is None:
        return UNKNOWN
    return Interval(*(math.nan if (value := row[name.format(end)]) is None else value for end in _ENDS))
