"""What is said of a ship: its finding, and every sentence about it. docs/reference/exports.md has the rules.

All is decided here, from stored results and never from the clock, and is then stored. The page, Grafana, `status`, the
exports and the notices only show it.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from enum import StrEnum
from typing import Any, NamedTuple

from fairhull import words
from fairhull.alert_kinds import wording_of
from fairhull.messages import READING_FIELDS
from fairhull_core.decisions.cleaning_plan import DAYS_TO_MEASURE_WORK, Advice
from fairhull_core.decisions.proof import is_proven
from fairhull_core.fouling.estimates import Status
from fairhull_core.fouling.priors import DAYS_TO_TELL
from fairhull_core.fouling.reference import Origin, ReferenceKind

Facts = Mapping[str, Any]
"""A ship's last daily row, plan, cost to date and open alerts, as store/verdicts.py reads them. None is unknown."""
_FRESH_REPORT_DAYS = 30  # so long, a divers' report spares another before a cleaning


class Finding(StrEnum):
    NO_DATA = "no data"
    AIS_ONLY = "AIS only"
    NO_POWER_DATA = "no power data"
    RECALCULATING = "recalculating"
    NOT_ENOUGH_DATA = "not enough data"
    DEGRADED = "degraded"
    FOULED = "fouled"
    SOME_FOULING = "some fouling"
    MAY_BE_FOULED = "may be fouled"
    NO_CHANGE = "no change"
    CANNOT_TELL = "cannot tell"
    NO_FOULING_FOUND = "no fouling found"


class Verdict(NamedTuple):
    """A row of the table `verdicts`."""

    finding: Finding
    verdict: str  # the released name of the finding, which programs may match on
    heading: str  # what people are shown
    sentence: str
    hull_tone: str = "unknown"
    day: date | None = None
    is_fouled: bool = False  # fouling is proven; only then are its fuel and cost a day stated
    shows_cost_this_year: bool = False
    shows_cost_since_cleaning: bool = False
    reference: str | None = None
    change_since: date | None = None
    reference_words: str | None = None
    reference_note: str | None = None
    sensor_alerts: tuple[str, ...] = ()
    alert_cautions: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    basis_sentence: str | None = None
    cost_sentence: str | None = None
    advice_title: str = "Cannot tell"
    advice_words: str = Advice.CANNOT_TELL.value
    advice_sentence: str | None = None
    advice_note: str | None = None
    saving_words: str | None = None
    long_plan_sentence: str | None = None
    awaits_measurement: bool = False  # the figure is from before work on the hull
    range_note: str | None = None  # why the interval is too wide to tell
    shows_payback: bool = False


# What the views say by themselves, since it goes by the clock or by work that is still to do. They fill in %s.
VIEW_WORDS = {
    "left": "left the fleet on %s",
    "silent": "no data since %s",
    "stale": "no data since %s, so not in the totals",
    "clock_ahead": "some data is dated %s h in the future",
    "being_updated": "being updated",
    "outdated": "figures of an earlier release: run fairhull recompute",
    "no_plan_yet": "There is not enough data yet.",
    "wait_for_data": "Wait for more data.",
    "plan_outdated": "The figures must be recalculated first.",
}
_WITHOUT_A_FIGURE = {
    Finding.NO_DATA: "Nothing has been received from this ship yet.",
    Finding.AIS_ONLY: "Only AIS is received, so the hull cannot be judged. That needs shaft power or fuel data from the"
    " ship.",
    Finding.NO_POWER_DATA: "The data has no shaft power, torque or fuel, so the hull cannot be judged.",
    Finding.RECALCULATING: "The figures are being recalculated.",
    Finding.NOT_ENOUGH_DATA: f"Not enough data yet to judge the hull. That needs {DAYS_TO_TELL} days of steady sailing,"
    " and the ship has {days_used} so far.",
}
_POWER_FIELDS = sum(
    1 << READING_FIELDS.index(name) for name in ("shaft_power_kw", "shaft_torque_knm", "fuel_t_per_day")
)
_HEADINGS = {
    Finding.DEGRADED: wording_of("hull_degraded").title,
    Finding.FOULED: "Fouling to watch",
    Finding.NO_CHANGE: "Little or no change",
    Finding.NO_FOULING_FOUND: "Little or no fouling",
}
_WORK_DONE = {"hull_cleaning": "cleaned", "dry_dock": "docked"}
# A finding changes only when the figure has passed its threshold by this much of the interval's half-width, and by
# these points at least, or has stayed past it for so many days [judged]. docs/methods/validation.md has the effect.
_MARGIN_SHARE, _LEAST_MARGIN_PCT, _DAYS_ON_ONE_SIDE = 0.5, 1.0, 60
_FEW_DAYS, _REPORT_HOURS, _MOST_NAMES = 90, 2, 4
_TONES = {Finding.DEGRADED: "urgent", Finding.FOULED: "watch"}
_GOOD = (Finding.SOME_FOULING, Finding.NO_FOULING_FOUND)
# A reference that has moved is named after what moved it. Any other cause leaves it the name of its kind.
_MOVED_BY = {Origin.CLEANING: "cleaning", Origin.GUESSED_CLEANING: "possible cleaning"}
_ENDS = ("", "_low", "_high")


def without_a_figure(finding: Finding, days_used: int = 0) -> Verdict:
    return Verdict(
        finding, _released_name(finding), _capital(finding), _WITHOUT_A_FIGURE[finding].format(days_used=days_used)
    )


def decide(facts: Facts) -> Verdict:
    finding = _finding(facts)
    if finding in _WITHOUT_A_FIGURE:
        verdict = without_a_figure(finding, facts["days_used"] or 0)
    elif _awaits_measurement(facts):
        verdict = _after_work(facts)
    else:
        verdict = _with_a_figure(finding, facts)
    is_proven_now = _is_proven(facts["excess_power_low_pct"])
    sensors = tuple(kind for kind in facts["open_alerts"] if wording_of(kind).about_sensor)
    return verdict._replace(
        day=facts["day"],
        shows_cost_this_year=is_proven_now or _is_proven(facts["fouling_cost_low_this_year"]),
        shows_cost_since_cleaning=is_proven_now or _is_proven(facts["fouling_cost_low_since_cleaning"]),
        sensor_alerts=sensors,
        alert_cautions=_alert_cautions(facts["open_alerts"], sensors),
        cautions=_cautions(facts),
        **_reference(finding, facts),
        **_advice(verdict, facts),
    )


# The hull


def _finding(facts: Facts) -> Finding:
    """The first that applies."""
    if facts["excess_power_pct"] is None:
        if facts["onboard_fields"] is None:
            return Finding.AIS_ONLY
        return Finding.NOT_ENOUGH_DATA if facts["onboard_fields"] & _POWER_FIELDS else Finding.NO_POWER_DATA
    if _awaits_measurement(facts):
        return Finding.CANNOT_TELL
    if "hull_degraded" in facts["open_alerts"]:
        return Finding.DEGRADED
    return steady_finding(facts["recent_excess_pct"], facts["hull_degraded_pct"], _start_is_unknown(facts))


def steady_finding(days: Sequence[Sequence[float]], limit_pct: float, start_is_unknown: bool = False) -> Finding:
    """From each day's estimate and its two ends, oldest first. Near a threshold the earlier finding stays.

    Fouling is never named without proof today, and an interval that reaches twice the limit never shows a clean hull.
    """
    is_over = _has_passed(days, lambda pct, low, high: pct - limit_pct, rise=0.5, fall=1)
    if _has_passed(days, lambda pct, low, high: low, rise=1, fall=0):
        return Finding.FOULED if is_over else Finding.SOME_FOULING
    if is_over:
        return Finding.MAY_BE_FOULED
    if start_is_unknown:
        return Finding.NO_CHANGE
    is_wide = _has_passed(days, lambda pct, low, high: high - 2 * limit_pct, rise=0, fall=1)
    return Finding.CANNOT_TELL if is_wide else Finding.NO_FOULING_FOUND


def _has_passed(days: Sequence[Sequence[float]], beyond: Callable[..., float], *, rise: float, fall: float) -> bool:
    """The side of a threshold on which the figure last stood for long, `rise` margins above, or `fall` below."""
    was_above, days_there = None, 0
    for pct, low, high in reversed(days):
        margin_pct = min(max(_MARGIN_SHARE * (high - low) / 2, _LEAST_MARGIN_PCT), 2 * _LEAST_MARGIN_PCT)
        is_above = (beyond_pct := beyond(pct, low, high)) > 0
        was_above, days_there = is_above, days_there + 1 if is_above == was_above else 1
        if days_there == _DAYS_ON_ONE_SIDE or not -fall * margin_pct < beyond_pct <= rise * margin_pct:
            break
    return bool(was_above)


def _with_a_figure(finding: Finding, facts: Facts) -> Verdict:
    is_fouled = _is_proven(facts["excess_power_low_pct"])
    is_good = finding in _GOOD and not _start_is_unknown(facts)
    return Verdict(
        finding,
        _released_name(finding),
        _HEADINGS.get(finding, _capital(finding)),
        _sentence(finding, facts, is_fouled),
        hull_tone=_TONES.get(finding, "good" if is_good else "unknown"),
        is_fouled=is_fouled,
        cost_sentence=_cost(facts) if is_fouled else "No extra cost is proven at present.",
        range_note=_why_wide(facts) if finding in (Finding.CANNOT_TELL, Finding.MAY_BE_FOULED) else None,
        shows_payback=is_fouled and _shows_payback(facts),
    )


def _awaits_measurement(facts: Facts) -> bool:
    """A dry dock resets the figure as soon as there is data after it. A cleaning's effect takes days to measure."""
    if facts["work"] == "dry_dock":
        return bool(facts["worked_on"] > facts["day"])
    return facts["work"] is not None and facts["days_used_since_work"] < DAYS_TO_MEASURE_WORK


def _after_work(facts: Facts) -> Verdict:
    done, finding = _WORK_DONE[facts["work"]], Finding.CANNOT_TELL
    return Verdict(
        finding,
        _released_name(finding),
        f"{_capital(done)}, not yet measured",
        f"The ship was {done} on {words.day(facts['worked_on'])}, and has not sailed enough since to show the result."
        + " The figures are from before that." * (facts["worked_on"] > facts["day"]),
        cost_sentence="No extra cost is proven at present.",
        awaits_measurement=True,
    )


def _released_name(finding: Finding) -> str:
    return "Hull degraded" if finding is Finding.DEGRADED else _capital(finding)


def _why_wide(facts: Facts) -> str:
    worked, guessed = (
        day and (facts["day"] - day).days < _FEW_DAYS for day in (facts["worked_on"], facts["guessed_on"])
    )
    causes = {
        "a change in power is not explained yet": "unexplained_change" in facts["open_alerts"],
        "the hull was not measured when it was clean": facts["reference"]
        in (ReferenceKind.DOCKING_DATE, ReferenceKind.INSPECTION),
        "noon reports are less exact than a data logger": (facts["block_hours"] or 0) > _REPORT_HOURS,
        "the power is worked out from fuel": facts["power_source"] == "fuel",
        "a sensor is in doubt": any(wording_of(kind).about_sensor for kind in facts["open_alerts"]),
        "the hull was cleaned only lately": worked,
        "the hull may have been cleaned lately": guessed,
        "the ship has not been measured lately": facts["status"] == Status.CARRIED_FORWARD,
        f"there are only {facts['days_used']} days of sailing": facts["days_used"] < _FEW_DAYS,
    }
    found = [cause for cause, applies in causes.items() if applies] or ["the ship's measurements scatter"]
    return f"The range is wide because {words.listed(found)}."


def _sentence(finding: Finding, facts: Facts, is_fouled: bool) -> str:
    pct, low, high = (f"{facts[f'excess_power{end}_pct']:z.1f}" for end in _ENDS)
    since, is_change = words.day(facts["change_since"]), _start_is_unknown(facts)
    more = f"{pct} % more power than {f'on {since}' if is_change else 'with a clean hull'}"
    interval = f"(95 % interval {low} to {high} %)"
    caveat = " The hull's state on that day is unknown." * is_change
    if is_fouled:
        return f"Needs {more} {interval}.{caveat}"
    if finding in (Finding.DEGRADED, Finding.MAY_BE_FOULED):
        return f"May need {more}, but that is not proven {interval}.{caveat}"
    if finding is Finding.NO_CHANGE:
        return f"No change since {since}.{caveat} Any rise in power since then is very likely less than {high} %."
    if finding is Finding.CANNOT_TELL:
        return f"No fouling is proven, but it could add as much as {high} % to the power."
    return f"No fouling can be measured. If there is any, it very likely adds less than {high} % to the power."


# What the figure rests on


def _start_is_unknown(facts: Facts) -> bool:
    return bool(facts["reference"] == ReferenceKind.START_OF_DATA)


def _reference(finding: Finding, facts: Facts) -> dict[str, Any]:
    if facts["reference"] is None:
        return {}
    named, since = _reference_words(facts), words.day(facts["change_since"])
    when = "since" if finding is Finding.NO_CHANGE else "compared with"
    last = f", the last on {words.day(facts['measured_on'])}" if facts["measured_on"] else ""
    return {
        "reference": facts["reference"],
        "change_since": facts["change_since"],
        "reference_words": named,
        "reference_note": f"{when} {since}, when the hull's state was unknown" * _start_is_unknown(facts) or None,
        "basis_sentence": f"The figure is based on {words.number(facts['days_used'])} days of sailing{last}."
        f" Reference: {named}.{_inspection(facts)}{_weather(facts)}",
    }


def _inspection(facts: Facts) -> str:
    if facts["inspection"] is None:
        return ""
    low, high = (f"{facts[f'inspection_{end}_pct']:.0f}" for end in ("low", "high"))
    usual = f"{high} %" if low == high else f"{low} to {high} %"
    report = f" The inspection of {words.day(facts['inspected_on'])} found growth that usually adds about {usual}"
    if facts["inspection"] == "agrees":
        return f"{report}, and is part of the figure."
    return f"{report}. The measurements disagree, and count for more. Check the report and the ship's sensors."


def _weather(facts: Facts) -> str:
    if facts["weather_model"] != "does not fit":
        return ""
    felt = "much less" if facts["weather_response_pct"] < 100 else "much more"
    return f" Wind and waves slow this ship {felt} than the weather model assumes, so calm days count most."


def _reference_words(facts: Facts) -> str:
    kind, cause = facts["reference"], facts["change_since_reason"]
    if kind == ReferenceKind.SEA_TRIAL:
        return str(kind)
    if cause in _MOVED_BY and kind != ReferenceKind.INSPECTION:
        return f"{_MOVED_BY[cause]}, {words.day(facts['reference_day'])}"
    if _start_is_unknown(facts):
        return f"{kind}, {words.day(facts['change_since'])}"
    return f"{kind}, {words.day(facts['reference_day'])}"


def _alert_cautions(kinds: list[str], sensors: tuple[str, ...]) -> tuple[str, ...]:
    of_sensors = f"sensor alert: {', '.join(sensors).replace('_', ' ')}" if sensors else ""
    return tuple(filter(None, (of_sensors, *(wording_of(kind).caution for kind in kinds))))


def _cautions(facts: Facts) -> tuple[str, ...]:
    measured = f" from {words.day(facts['measured_on'])}" if facts["measured_on"] else ""
    cautions = {
        f"carried forward{measured}": facts["status"] == Status.CARRIED_FORWARD,
        "power from fuel": facts["power_source"] == "fuel",
        "weather model does not fit": facts["weather_model"] == "does not fit",
        "inspection disagrees": facts["inspection"] == "disagrees",
        f"possible cleaning near {words.day(facts['guessed_on'])}, not confirmed": facts["guessed_on"] is not None,
    }
    return tuple(caution for caution, applies in cautions.items() if applies)


# Money and advice


def _cost(facts: Facts) -> str | None:
    if facts["extra_cost_per_day"] is None:
        return None
    fuel_t, co2_t = (words.rough(facts[f"extra_{what}_t_per_day"]) for what in ("fuel", "co2"))
    cost = f"About {_money(facts, 'extra_cost{}_per_day')} a day, port stays included:"
    cost += f" {fuel_t} t of fuel and {co2_t} t of CO₂."
    if facts["payback_days"] is None or not _shows_payback(facts):
        return cost
    days, low, high = (facts[f"payback{end}_days"] for end in _ENDS)
    return (
        f"{cost} A cleaning at {words.number(facts['cleaning_cost'])} {facts['currency']} would pay back in about"
        f" {words.days(days)} days ({words.days(low)} to {'never' if high is None else words.days(high)})."
    )


def _shows_payback(facts: Facts) -> bool:
    """Simple payback knows nothing of regrowth, the paint or the dock, so it must not stand against the plan."""
    return facts["advice"] is None or facts["clean_from"] is not None


def _advice_title(advice: Advice, verdict: Verdict, facts: Facts) -> str:
    """In words that do not contradict the heading beside them."""
    if verdict.awaits_measurement:
        return "no advice yet"
    if facts["inspection_worth"]:
        return "inspect the hull"
    if advice is Advice.NO_CASE:
        return "no case for cleaning" if verdict.hull_tone == "good" else "no cleaning advised yet"
    if advice is Advice.CANNOT_TELL and verdict.is_fouled:
        return "no advice yet"
    return advice.value


def _advice(verdict: Verdict, facts: Facts) -> dict[str, Any]:
    """It leads with the next step. What all cleanings up to the dry dock would save is a sentence apart."""
    advice = Advice(facts["advice"] or Advice.CANNOT_TELL)
    title = _advice_title(advice, verdict, facts)
    if verdict.awaits_measurement:  # the plan takes a dry dock after the last data for one that is still to come
        return {"advice_title": _capital(title), "advice_words": title, "advice_sentence": VIEW_WORDS["wait_for_data"]}
    window = f"clean {words.day(facts['clean_from'])} to {words.day(facts['clean_until'])}"
    short = window if advice is Advice.CLEAN_LATER else title
    reason = facts["reason"] or VIEW_WORDS["plan_outdated" if facts["is_outdated"] else "no_plan_yet"]
    sentences = [facts["next_step"] or f"{_capital(short)}.", reason]
    said = {"advice_title": _capital(title), "advice_words": short}
    if facts["next_saving"] is not None:
        saving, until = _money(facts, "next_saving{}"), words.day(facts["next_saving_until"])
        sentences.append(f"That one cleaning saves about {saving} by {until}, after its cost.")
        said["saving_words"] = f"saves {words.rough(facts['next_saving'])} {facts['currency']}"
    if facts["saving"] is not None:
        said["long_plan_sentence"] = _long_plan(advice, facts)
    if advice is Advice.CLEAN_NOW:
        is_seen = facts["inspection"] == "agrees" and (facts["day"] - facts["inspected_on"]).days <= _FRESH_REPORT_DAYS
        first = "Record" if is_seen else "Have divers inspect the hull first, and record"
        said["advice_note"] = f"{first} the cleaning afterwards."
    elif guessed_on := facts["guessed_on"]:
        said["advice_note"] = f"This assumes a cleaning near {words.day(guessed_on)}, which is not confirmed."
    return said | {"advice_sentence": " ".join(sentences)}


def _long_plan(advice: Advice, facts: Facts) -> str:
    dock = f"{'an assumed' if facts['dry_dock_assumed'] else 'the'} dry dock on {words.day(facts['dry_dock_on'])}"
    cleanings = f"{facts['cleanings']} cleanings" if facts["cleanings"] > 1 else "this cleaning alone"
    sentence = f"Up to {dock}, {cleanings} would save about {_money(facts, 'saving{}')}."
    if advice is Advice.CLEAN_NOW or (if_now := facts["saving_if_now"]) is None:
        return sentence
    amount = f"{'save' if if_now >= 0 else 'lose'} about {words.rough(abs(if_now))} {facts['currency']}"
    return f"{sentence} With the first cleaning today, the ship would {amount}."


# The fleet


class Headline(NamedTuple):
    title: str
    attention: list[str]  # which ships need it, and why
    advice: list[str]


def fleet_headline(ships: Sequence[Facts]) -> Headline:
    """From the rows of `fleet_verdicts` of the ships in the fleet. Each ship that the title counts is accounted for."""
    by_cause: dict[str, list[Facts]] = {}
    for ship in ships:
        if ship["tone"] in ("urgent", "check"):
            by_cause.setdefault(_cause_of_attention(ship), []).append(ship)
    attention = [f"{cause}: {_named(own)}." for cause, own in by_cause.items()]
    is_assessed = any(ship["excess_power_pct"] is not None for ship in ships)
    if count := sum(map(len, by_cause.values())):
        title = f"{count} of {words.count(len(ships), 'ship')} need{'s' * (count == 1)} attention"
    else:
        title = "No ship needs attention" if is_assessed else "No hull can be judged yet"
    waiting = [ship for ship in ships if ship["finding"] == Finding.RECALCULATING]
    if not (is_assessed or waiting):
        needs = f"{DAYS_TO_TELL} days of steady sailing, with data on speed and on shaft power or fuel"
        return Headline(title, attention, [f"A verdict on a hull needs {needs}."])
    advised = [ship for ship in ships if ship["in_totals"] and ship["clean_from"]]
    due = [ship for ship in advised if ship["advice"] == Advice.CLEAN_NOW]
    sentences = [f"Cleaning now pays for {_named(due)}."] if due else [] if waiting else ["No cleaning is advised now."]
    if later := len(advised) - len(due):
        sentences.append(f"For {words.count(later, 'more ship' if due else 'ship')}, it pays later.")
    if unknown := sum(ship["hull_tone"] == "unknown" for ship in ships) - len(waiting):
        sentences.append(f"The state of {words.count(unknown, 'hull')} is not known.")
    if waiting:
        sentences.append(f"The figures of {_named(waiting)} are being recalculated, and are not in the totals yet.")
    return Headline(title, attention, sentences)


def _cause_of_attention(ship: Facts) -> str:
    kinds = [kind for kind in ship["open_alerts"] if kind != "hull_degraded" or not ship["awaits_measurement"]]
    return min(map(wording_of, kinds), key=lambda wording: not wording.urgent).title if kinds else "Silent"


def _named(ships: Sequence[Facts]) -> str:
    return words.listed([ship["name"] for ship in ships]) if len(ships) <= _MOST_NAMES else f"{len(ships)} ships"


def _money(facts: Facts, column: str) -> str:
    value, low, high = (words.rough(facts[column.format(end)]) for end in _ENDS)
    return f"{value} {facts['currency']} ({low} to {high})"


def _is_proven(low: float | None) -> bool:
    return low is not None and bool(is_proven(low))


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]
