"""What the monthly report says, and its HTML.

Each ship's amount is rounded before it is summed, so that every total can be checked by adding up its column.
"""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from importlib.metadata import version
from itertools import groupby
from typing import Any, NamedTuple
from urllib.parse import quote

from markupsafe import Markup

from fairhull import words
from fairhull.errors import EntryError, hint
from fairhull.fleet.policy import Costs
from fairhull.operations.reports import Draft
from fairhull.pipeline.plan_stage import as_date
from fairhull.store import reports
from fairhull.store.database import Database, Snapshot
from fairhull.store.reports import Figures, Issue
from fairhull.web import pages
from fairhull.web.charts import sparkline
from fairhull.web.monthly.ships import (
    WORK_LISTED_MONTHS,
    Month,
    Period,
    Row,
    ShipMonth,
    interval_of,
    read_months,
    same_owner,
    ships_of,
)
from fairhull_core.decisions.cleaning_plan import Advice
from fairhull_core.decisions.proof import is_proven
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import UNKNOWN, Interval

_WHOLE_PCT = 95  # of the time; less is a gap worth a sentence
_COMPARABLE_PCT = 5  # months whose coverage differs by more points show no change in their totals
_MOST_LISTED = 4  # gaps of one ship
_MOST_CORRECTIONS = 8
_ON_THE_HULL = (Maintenance.DRY_DOCK, Maintenance.HULL_CLEANING)
_DONE = (*Maintenance, "hull_inspection", "engine_overhaul", "sensor_calibration")
# What an issued report keeps of each ship: the name of each figure, and its unit.
_KEPT = {
    "distance": "nm", "fuel": "t", "CO₂": "t", "excess power": "%", "cost of fouling": "{currency}",
    "saving from work": "{currency}", "EU allowances": "t", "advice": "",
}  # fmt: skip


# Amounts


def rounded(money: Interval) -> Interval:
    """To two significant figures, which is all that these estimates deserve."""
    return Interval(*(round(float(f"{end:.2g}"), 0) + 0.0 for end in money))


def summed(amounts: Iterable[Interval]) -> Interval:
    """The ends are added as if all erred the same way. Nothing is unknown, not zero."""
    return Interval(*map(math.fsum, zip(*known, strict=True))) if (known := list(amounts)) else UNKNOWN


def is_sure(amount: Interval) -> bool:
    """A proven loss counts like a proven gain."""
    return bool(is_proven(amount.low) or is_proven(-amount.high))


class Work(NamedTuple):
    one: ShipMonth
    event: Row
    saved: Interval  # in the month
    saved_so_far: Interval
    cost: float | None
    broke_even_on: date | None


@dataclass(frozen=True)
class Line:
    """One ship's amounts for one month, rounded as they are shown."""

    one: ShipMonth
    period: Period
    month: Month

    def whole(self, name: str) -> int | None:
        value = self.period.sums[name] if self.period.sums else None
        return None if value is None else round(value)

    @property
    def coverage_pct(self) -> float:
        return min(100 * (self.whole("fuel_hours") or 0) / (24 * self.period.days), 100)

    @property
    def excess(self) -> Interval:
        return interval_of(self.period.facts, "excess_power{}_pct")

    @property
    def fouling(self) -> Interval:
        return rounded(interval_of(self.period.sums, "fouling_cost{}"))

    @property
    def is_costed(self) -> bool:
        return bool(is_proven(self.fouling.low))

    @property
    def saved(self) -> Interval:
        """By the work that this month's own report lists, where the saving is proven."""
        first = self.month.plus(1 - WORK_LISTED_MONTHS).first
        listed = (rounded(money) for (day, _), money in self.period.saved.items() if day >= first)
        return summed(filter(is_sure, listed))

    def carbon(self, name: str) -> Interval:
        return Interval(*(round(end, 0) + 0.0 for end in interval_of(self.one.carbon, f"{name}{{}}")))

    @property
    def figures(self) -> dict[str, Any]:
        values = (
            *map(self.whole, ("distance_nm", "fuel_t", "co2_t")),
            round(self.excess.value, 1),
            self.fouling.value if self.is_costed else None,
            self.saved.value,
            self.carbon("allowances").value,
            self.period.verdict and self.period.verdict.advice_words,
        )
        known = (None if isinstance(value, float) and math.isnan(value) else value for value in values)
        return {"name": self.one.name, "currency": self.one.currency} | dict(zip(_KEPT, known, strict=True))


@dataclass(frozen=True)
class Totals:
    lines: Sequence[Line]

    def whole(self, name: str) -> float | None:
        return words.total(({name: line.whole(name)} for line in self.lines), name)

    def per(self, name: str, other: str) -> float | None:
        """Of the ships that have both."""
        both = [sums for line in self.lines if (sums := line.period.sums) and sums[name] and sums[other]]
        return sum(sums[name] for sums in both) / sum(sums[other] for sums in both) if both else None

    @property
    def coverage_pct(self) -> float:
        days = sum(line.period.days for line in self.lines)
        return sum(line.coverage_pct * line.period.days for line in self.lines) / (days or 1)

    def fuel_cost(self, currency: str) -> float | None:
        own = [line.period.sums for line in self.lines if line.period.sums and line.one.currency == currency]
        return None if (cost := words.total(own, "fuel_cost")) is None else float(f"{cost:.3g}")

    def costed(self, currency: str) -> list[Line]:
        return [line for line in self.lines if line.is_costed and line.one.currency == currency]

    def fouling(self, currency: str) -> Interval:
        return summed(line.fouling for line in self.costed(currency))

    def saved(self, currency: str) -> Interval:
        own = (line.saved for line in self.lines if line.one.currency == currency)
        return summed(money for money in own if not math.isnan(money.value))

    def carbon(self, name: str) -> Interval:
        return summed(amount for line in self.lines if not math.isnan((amount := line.carbon(name)).high))


# The report


class Report:
    def __init__(self, month: Month, ships: Sequence[ShipMonth], last_issue: Issue | None) -> None:
        """`last_issue` is that of the month before."""
        self.month, self.before = month, month.plus(-1)
        begun = [one for one in ships if one.last_day or one.now.sums]
        self.not_begun = [one.name for one in ships if not (one.last_day or one.now.sums or one.ship.left_fleet)]
        self.lines = [Line(one, one.now, month) for one in begun]
        self.earlier = [Line(one, one.before, self.before) for one in begun]
        self.now, self.then = Totals(self.lines), Totals(self.earlier)
        self.currencies = sorted({one.currency for one in begun})
        self.is_comparable = abs(self.now.coverage_pct - self.then.coverage_pct) <= _COMPARABLE_PCT
        self.figures: Figures = {line.one.ship.id: line.figures for line in self.lines}
        self.works = sorted(
            (work for one in begun for work in self._works(one)), key=lambda work: work.event["day"], reverse=True
        )
        self.restated = last_issue and _restated(last_issue, self.earlier)

    def _works(self, one: ShipMonth) -> Iterator[Work]:
        """All that was done in the month, and the earlier work that still has an effect."""
        last = self.month.first + timedelta(days=one.now.days - 1)
        logged = (event for event in one.events if event["source"] == "logged" and event["kind"] in _DONE)
        for key, same in groupby(sorted(logged, key=_day_and_kind), _day_and_kind):
            entries = list(same)  # an inspection has one for each zone
            if not (self.month.first <= key[0] <= last or key in one.now.saved):
                continue
            saving = one.savings.get(key)
            yield Work(
                one,
                next((entry for entry in entries if entry["effect_pct"] is not None), entries[0]),
                rounded(one.now.saved.get(key, UNKNOWN)),
                rounded(saving.money if saving else UNKNOWN),
                saving.stay_cost if saving else words.total(entries, "cost"),
                as_date(saving.broke_even_day) if saving and saving.broke_even_day else None,
            )

    @property
    def advised(self) -> list[Line]:
        """Those that should act, the most pressing first."""
        order = [Advice.CLEAN_NOW, Advice.CLEAN_LATER, Advice.CANNOT_TELL]
        acting = [line for line in self.lines if line.period.facts and _calls_for_action(line)]
        return sorted(acting, key=lambda line: order.index((line.period.facts or {})["advice"]))

    @property
    def not_advised(self) -> dict[str, list[str]]:
        """The other ships' names, by what is said of them."""
        names = defaultdict(list)
        for line in self.lines:
            facts = line.period.facts
            if _has_left(line):
                names["No advice: left the fleet."].append(line.one.name)
            elif not facts or math.isnan(line.excess.value):
                names["No advice: the hull cannot be judged from this month’s data."].append(line.one.name)
            elif not _calls_for_action(line):
                names[f"{facts['next_step']} {facts['reason']}"].append(line.one.name)
        return names

    def done_since(self, line: Line) -> str | None:
        """Work after the month, which its advice does not know of."""
        later = (event for event in line.one.events if event["day"] > self.month.last and event["source"] == "logged")
        kinds = (*_ON_THE_HULL, *["hull_inspection"] * bool((line.period.facts or {}).get("inspection_worth")))
        done = next((event for event in later if event["kind"] in kinds), None)
        return f"Done since: {words.label(done['kind']).lower()} on {words.day(done['day'])}." if done else None

    @property
    def remarks(self) -> list[tuple[Line, list[str], list[str]]]:
        """Of each ship that has any, its gaps and its alerts."""
        found = ((line, list(_gaps(line)), list(map(_alert, line.one.alerts))) for line in self.lines)
        return [each for each in found if each[1] or each[2]]

    @property
    def prices(self) -> list[str]:
        said = []
        for currency in self.currencies:
            own = [line for line in self.lines if line.one.currency == currency]
            if not (sums := [line.period.sums for line in own if line.period.sums]):
                continue
            costs = [line.one.ship.costs_on(self.month.first) for line in own]
            costs += [each for line in own for day, each in line.one.ship.dated_costs() if self.month.holds(day)]
            burnt = [each["price_high"] for each in sums if each["price_high"] is not None]
            fuel, cleaning = [each.fuel_price_per_t for each in costs], [each.cleaning_cost for each in costs]
            carbon = f", plus its EU allowances at {_from_to([each.carbon_price_per_t for each in costs])} {currency}"
            carbon *= max(burnt, default=0) > max(fuel) + 0.5
            defaults = [
                " (Fairhull’s default)" * (set(values) == {usual})
                for values, usual in ((fuel, Costs().fuel_price_per_t), (cleaning, Costs().cleaning_cost))
            ]
            said.append(
                f"Fuel is valued at {_from_to(fuel)} {currency} a tonne{defaults[0]}{carbon}."
                f" The advice assumes {_from_to(cleaning)} {currency} for a cleaning{defaults[1]}."
            )
        return said


def _day_and_kind(event: Row) -> tuple[date, str]:
    return event["day"], event["kind"]


def _from_to(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(map(words.number, (min(values, default=0), max(values, default=0)))))


def _has_left(line: Line) -> bool:
    return line.one.ship.left_fleet is not None and line.one.ship.left_fleet <= line.month.last


def _calls_for_action(line: Line) -> bool:
    facts = line.period.facts or {}
    is_asked = "unexplained_change" in facts["open_alerts"] and facts["advice"] == Advice.CANNOT_TELL
    return bool(facts["clean_from"] or facts["inspection_worth"] or is_asked) and not _has_left(line)


def _gaps(line: Line) -> Iterator[str]:
    one, sums, month = line.one, line.period.sums, line.month
    if _has_left(line):
        yield f"Left the fleet on {words.day(one.ship.left_fleet)}, and counts until then."
    if not sums:
        yield f"No data since {words.day(one.last_day)}, so it is in no total."
        return
    days = [month.first + timedelta(days=n) for n in range(line.period.days)]
    spells = [list(spell) for is_seen, spell in groupby(days, set(sums["days"]).__contains__) if not is_seen]
    if spells or line.coverage_pct < _WHOLE_PCT:
        listed = ", ".join(words.period(spell[0], spell[-1]) for spell in spells[:_MOST_LISTED])
        more = f", and {len(spells) - _MOST_LISTED} more" * (len(spells) > _MOST_LISTED)
        missing = f"{100 - line.coverage_pct:.0f} % of the month has no fuel figure, and is left out of the sums."
        yield missing + f" No data: {listed}{more}." * bool(spells)
    if sums["fuel_source"] not in (None, "measured"):
        low = " It may be far too low, since it assumes a clean hull." * (
            sums["fuel_source"] == "estimated from speed" and not sums["fouling_hours"]
        )
        yield f"Fuel is {sums['fuel_source']}, not measured.{low}"
    if (sums["sailing_weather_hours"] or 0) < (sums["sailing_hours"] or 0) / 2 and not math.isnan(line.excess.value):
        yield "Most hours at sea have no weather data, so the hull figure is less certain."
    if line.is_costed and (costed_pct := 100 * sums["fouling_hours"] / sums["hours"]) < 90:
        yield f"The cost of fouling is known for only {costed_pct:.0f} % of the hours with data."
    if one.carbon and one.carbon["is_provisional"]:
        yield "The last voyage has not ended, so its EU allowances may still rise."
    for event in one.events:
        if event["kind"] == "excluded_period" and event["day"] <= month.last and event["until"].date() >= month.first:
            yield f"The hull is not judged by {words.period(event['day'], event['until'].date())}, an excluded period."


def _alert(alert: Row) -> str:
    title, raised_on, cleared_on = words.label(alert["kind"]), alert["raised_on"], alert["cleared_on"]
    return f"{title}, {words.period(raised_on, cleared_on) if cleared_on else f'open since {words.day(raised_on)}'}."


# What has changed since a report was issued


def corrections(old: Figures, new: Figures, names: Iterable[str] = _KEPT) -> list[str]:
    """A sentence for each of the first few ships."""

    def shown(figures: dict[str, Any], name: str) -> str:
        value, unit = figures.get(name), _KEPT[name].format(currency=figures["currency"])
        if value is None or isinstance(value, str):
            return value or "no figure"
        return f"{words.number(value, int(unit == '%'))} {unit}"

    said = []
    for ship, figures in sorted((old | new).items(), key=lambda item: item[1]["name"].casefold()):
        if ship not in old or ship not in new:
            said.append(f"{figures['name']} is {'now' if ship in new else 'no longer'} included.")
        elif changed := [
            f"{name} {now} (was {was})"
            for name in names
            if (was := shown(old[ship], name)) != (now := shown(new[ship], name))
        ]:
            said.append(f"{figures['name']}: {', '.join(changed)}.")
    more = len(said) - _MOST_CORRECTIONS
    return said[:_MOST_CORRECTIONS] + [f"Figures of {more} more have changed too."] * (more > 0)


def _restated(issue: Issue, earlier: Sequence[Line]) -> tuple[Issue, list[str]] | None:
    """Where last month's column differs from the report that was issued for it."""
    now = {line.one.ship.id: line.figures for line in earlier if line.period.sums}
    was = {ship: figures for ship, figures in issue.figures.items() if figures.get("distance") or ship in now}
    said = corrections(was, now, list(_KEPT)[:-2])
    return (issue, said) if said else None


# The document


class Preview(NamedTuple):
    draft: Draft
    body: Markup
    corrections: list[str]


def preview(database: Database, month: Month, owner: str = "") -> Preview:
    """From the data as it is now. `owner` is spelt as `known_owner` gives it."""
    with database.snapshot() as snapshot:
        ships = ships_of(snapshot, month, owner)
        last_month, replaces = (reports.latest(snapshot.connection, of.first, owner) for of in (month.plus(-1), month))
        report = Report(month, read_months(snapshot, month, ships) if ships else [], last_month)
        obstacle = _obstacle(snapshot, month, [ship.id for ship in ships])
    if not (obstacle or any(line.period.sums for line in report.lines)):
        obstacle = f"no ship has data for {month.name}"
    sparklines = {
        line.one.ship.id: sparkline(line.one.trend, line.one.ship.alerts.hull_degraded_pct)
        for line in report.lines
        if line.one.trend
    }
    body = Markup(pages.render("monthly_body.html", r=report, sparklines=sparklines, is_sure=is_sure, report=True))
    changed = corrections(replaces.figures, report.figures) if replaces else []

    def write(issue: Issue | None) -> str:
        told = {"issue": issue, "replaces": replaces, "corrections": changed, "obstacle": obstacle}
        return pages.render(
            "monthly.html", month=month, owner=owner, body=body, release=version("fairhull"), report=True, **told
        )

    digest = hashlib.sha256(body.encode()).hexdigest()
    return Preview(Draft(month.first, owner, report.figures, digest, replaces, obstacle, write), body, changed)


def _obstacle(snapshot: Snapshot, month: Month, ships: list[str]) -> str | None:
    if month.last >= datetime.now(UTC).date():
        return f"{month.name} has not ended"
    waiting = snapshot.query(
        """SELECT name, is_outdated FROM fleet f WHERE ship = ANY(%s) AND (is_outdated OR EXISTS (
               SELECT FROM pending WHERE pending.ship = f.ship AND stage <> 'rolls' AND since < %s
           )) ORDER BY is_outdated DESC, name LIMIT 1""",
        [ships, month.plus(1).first],
    )
    for ship in waiting:
        state = "are those of an earlier release, and must be" if ship["is_outdated"] else "are being"
        return f"the figures of {ship['name']} {state} recalculated"
    return None


def owners(database: Database) -> list[str]:
    """Each in one spelling, which stays that of its first report."""
    spellings: dict[tuple[str, ...], str] = {}
    for owner in database.run(reports.owners):
        spellings.setdefault(tuple(owner.casefold().split()), owner)
    return sorted(spellings.values(), key=str.casefold)


def known_owner(database: Database, typed: str) -> str:
    """Empty for the whole fleet."""
    known = ["", *owners(database)]
    if (found := next((owner for owner in known if same_owner(owner, typed)), None)) is None:
        others = hint(typed, known[1:]) if known[1:] else "; no ship has an owner yet"
        raise EntryError("owner", f"no ship belongs to {typed!r:.80}{others}", "owner")
    return found


def file_name(month: Month, owner: str, number: int | None) -> str:
    parts = ("report", str(month), "-".join(owner.split())[:40], f"v{number}" if number else "draft")
    return f"{quote('-'.join(filter(None, parts)), safe='')}.html"
