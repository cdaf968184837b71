"""What Fairhull needs to know of a ship, and what each answer would settle. docs/reference/exports.md has the rules.

Like a verdict, the list is decided from stored results, is stored, and is only shown elsewhere. So a question leaves
it when the results no longer raise it, by whichever route the answer came.
"""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from enum import StrEnum
from typing import NamedTuple

from fairhull import words
from fairhull.event_kinds import event_title
from fairhull.verdict import Facts, Finding, Verdict
from fairhull_core.decisions.cleaning_plan import INSPECTION_HOLDS_DAYS
from fairhull_core.fouling.priors import ANSWER_DAYS
from fairhull_core.fouling.reference import ReferenceKind


class Topic(StrEnum):
    """The most valuable first: what holds up advice now, then what makes a figure surer."""

    UNEXPLAINED_CHANGE = "unexplained_change"
    DETECTED_CLEANING = "detected_cleaning"
    INSPECTION = "inspection"
    LAST_DRY_DOCK = "last_dry_dock"
    NEXT_DRY_DOCK = "next_dry_dock"
    TRIAL_CURVES = "trial_curves"
    STOPS = "stops"


class Question(NamedTuple):
    """A row of the table `questions`. A ship has at most one of each topic."""

    topic: Topic
    about: date  # tells it from an earlier or later question of its topic
    title: str
    detail: str
    settles: str
    causes: tuple[str, ...] = ()  # the events that would answer it, likeliest first, as kind or kind:sensor
    event_on: date | None = None  # their likely date
    at_stake: float | None = None  # money a year, in the ship's currency
    weight: float = 0.0  # orders a topic's questions; in tonnes, since currencies are not converted
    is_set_aside: bool = False


_SPEED_LOG, _TORQUE, _FUEL_METER = (
    f"sensor_calibration:{name}" for name in ("speed_log", "torque_meter", "fuel_meter")
)
_OF_FUEL = ("fuel_change", "engine_overhaul", _FUEL_METER)
_WORK = ("hull_cleaning", "retrofit", "dry_dock", "propeller_polish")
# By the alert's subject.
_CAUSES = {
    "rise": ("other_change", "excluded_period", "trade_change", *_OF_FUEL, "retrofit", _SPEED_LOG, _TORQUE),
    "fall": (*_WORK, "trade_change", *_OF_FUEL, _SPEED_LOG, _TORQUE, "excluded_period", "other_change"),
    "propeller": ("other_change", "excluded_period", "retrofit", _TORQUE),
    "fuel": (*_OF_FUEL, "other_change"),
    "current": ("trade_change", _SPEED_LOG, "other_change"),
    "doubt": ("trade_change", *_OF_FUEL, _SPEED_LOG, _TORQUE, "other_change"),
    "spell": ("excluded_period", "other_change"),
}
_UNMETERED = (Finding.AIS_ONLY, Finding.NO_POWER_DATA)
_NOT_SEEN_CLEAN = (ReferenceKind.START_OF_DATA, ReferenceKind.DOCKING_DATE, ReferenceKind.INSPECTION)
_LEAST_UNKNOWN_SCOPE_PCT = 5  # of a year's CO₂; less is within the error of its fuel [judged]


def decide(verdict: Verdict, facts: Facts) -> list[Question]:
    """`facts` are those of the verdict, and those that store/questions.py adds."""
    asked = [] if verdict.finding in _UNMETERED else [*_of_changes(facts), *_of_the_hull(verdict, facts)]
    return [one._replace(is_set_aside=_is_set_aside(one, facts)) for one in (*asked, *_of_stops(facts))]


def _of_changes(facts: Facts) -> Iterator[Question]:
    if alert := facts["unexplained"]:
        subject, size_pct = alert["subject"], alert["evidence"].get("estimate_pct")
        since = datetime.fromtimestamp(alert["evidence"].get("since_s", 0), UTC).date()
        yield Question(
            Topic.UNEXPLAINED_CHANGE,
            since,
            f"What changed {'since' if subject in ('doubt', 'spell') else 'around'} {words.day(since)}?",
            alert["message"] + _already_tried(since, facts),
            "What the change is. Until then it counts neither as fouling nor as a saving, and advice may wait."
            + _yearly_cost(size_pct, facts),
            _that_can_matter(_CAUSES.get(subject, _CAUSES["rise"]), facts),
            None if subject == "doubt" else since,  # a slow rise has no date
            *_stake(size_pct, facts),
        )
    if guessed_on := facts["guessed_on"]:
        size_pct = facts["guessed_effect_pct"]
        fell = "fell" if size_pct is None else f"fell by about {abs(size_pct):.0f} points"
        yield Question(
            Topic.DETECTED_CLEANING,
            guessed_on,
            f"Was the hull cleaned around {words.day(guessed_on)}?",
            f"The excess power {fell} then, as after a cleaning. None is recorded." + _already_tried(guessed_on, facts),
            "Whether a saving is counted, or the hull is more fouled than is shown." + _yearly_cost(size_pct, facts),
            _that_can_matter(_CAUSES["fall"], facts),
            guessed_on,
            *_stake(size_pct, facts),
        )


def _of_the_hull(verdict: Verdict, facts: Facts) -> Iterator[Question]:
    if facts["day"] is None:
        return
    base, yearly_t = facts["change_since"] or facts["day"], _stake(100, facts)[1]
    if (worth := facts["inspection_worth"]) and not verdict.awaits_measurement:
        yield Question(
            Topic.INSPECTION,
            base,
            "What do divers find on the hull?",
            f"The data cannot tell whether a cleaning pays. An inspection is worth about {words.rough(worth)}"
            f" {facts['currency']}, which is more than it costs.",
            "Whether to clean. A report from the last months helps too.",
            at_stake=worth,
            weight=worth / (facts["price_per_t"] or 1),
        )
    if facts["reference"] == ReferenceKind.START_OF_DATA and not facts["has_docked"]:
        yield Question(
            Topic.LAST_DRY_DOCK,
            base,
            "When was the last dry dock?",
            "Only the change since the data began is known. The hull may have been fouled already.",
            "Roughly how fouled the hull was when the data began, and when the next dry dock is due.",
            ("dry_dock",),
            weight=yearly_t,
        )
    if facts["dry_dock_assumed"] and facts["clean_from"]:
        yield Question(
            Topic.NEXT_DRY_DOCK,
            base,
            "When is the next dry dock?",
            f"The advice to clean assumes that it is on {words.day(facts['dry_dock_on'])}.",
            "Whether a cleaning pays, or the ship should wait for the dock.",
            weight=yearly_t,
        )
    if facts["reference"] in _NOT_SEEN_CLEAN and not facts["has_trial_curves"]:
        yield Question(
            Topic.TRIAL_CURVES,
            base,
            "Do you have the sea trial curves?",
            "The ship has not been measured with a clean hull.",
            "How much power the clean ship needs, and so all of its fouling.",
            weight=yearly_t,
        )


def _of_stops(facts: Facts) -> Iterator[Question]:
    """One for all of a ship's stops, so that the list stays short."""
    year = facts["carbon_year"]
    if year and year["stops"] and year["unknown_scope_pct"] >= _LEAST_UNKNOWN_SCOPE_PCT:
        low, high = year["eu_allowances_low_t"], year["eu_allowances_high_t"]
        yield Question(
            Topic.STOPS,
            date(year["year"], 1, 1),
            "Where did the ship stop, and was cargo worked?",
            f"With {words.count(year['stops'], 'stop')} unclear, {year['year']} needs between"
            f" {words.number(low)} and {words.number(high)} t of EU allowances.",
            "The EU ETS allowances and the FuelEU balance.",
            at_stake=(year["eu_cost_high"] or 0) - (year["eu_cost_low"] or 0) or None,
            weight=high - low,
        )


def _that_can_matter(causes: tuple[str, ...], facts: Facts) -> tuple[str, ...]:
    """Power that a torque meter measures does not depend on the fuel or the engine."""
    unrelated = (_TORQUE,) if facts["power_source"] == "fuel" else _OF_FUEL
    return tuple(cause for cause in causes if cause not in unrelated)


def _stake(size_pct: float | None, facts: Facts) -> tuple[float | None, float]:
    """What so much power costs in a year, in money and in fuel."""
    fuel_t = abs(size_pct or 0) / 100 * (facts["fuel_per_excess_t_per_day"] or 0) * 365
    return round(fuel_t * (facts["price_per_t"] or 0)) or None, round(fuel_t, 1)


def _yearly_cost(size_pct: float | None, facts: Facts) -> str:
    cost, _ = _stake(size_pct, facts)
    return f" So much power costs about {words.rough(cost)} {facts['currency']} a year." if cost else ""


def _already_tried(day: date, facts: Facts) -> str:
    """Otherwise an answer that did not help would seem to have been lost."""
    near = [
        (kind, on) for kind, at in facts["events"] if abs(((on := date.fromisoformat(at)) - day).days) <= ANSWER_DAYS
    ]
    tried = [f"{event_title(kind).lower()} ({words.day(on)})" for kind, on in near]
    return f" What is recorded near that date does not explain it: {words.listed(tried)}." if tried else ""


def _is_set_aside(question: Question, facts: Facts) -> bool:
    """For good, but that an inspection which was put off is advised again when the ship has sailed on."""
    about, data_day = facts["set_aside"].get(question.topic, (None, None))
    if question.topic is Topic.INSPECTION and data_day:
        return bool((facts["day"] - date.fromisoformat(data_day)).days < INSPECTION_HOLDS_DAYS)
    return bool(about == question.about.isoformat())
