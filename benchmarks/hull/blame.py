"""Whether the hull is blamed when, and only when, it is the hull. Errors are in points of excess power."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from benchmarks.hull.advised import is_ever_told_to_clean
from benchmarks.hull.histories import QUIET, History, Source
from benchmarks.hull.scores import CLEANING_POINTS, NEAR_DAYS, scored_days
from fairhull.fleet import Ship
from fairhull.pipeline.fouling.assess import Assessment

HEAVILY_FOULED_PCT = 20
# Kinds in which no step of power, fuel or a sensor takes place, so that any question about one is needless.
UNEVENTFUL = {
    *(QUIET, "control", "worn-paint", "laid-up", "gap-after-dock", "ferry", "ferry-shoal", "pitch-and-fuel"),
    *("odd-weather", "odd-weather-joins", "inspected", "inspected-vaguely"),
}


@dataclass(frozen=True)
class Blame:
    name: str
    kind: str
    days: pl.DataFrame
    years: float
    is_clean: bool
    has_hull_alert: bool
    is_told_to_clean: bool  # looked for on clean ships only
    invented_cleanings: int
    ends_fouled: bool
    is_open: bool  # a hull alert or a question, at the end
    questions: int
    outline: Sequence[str]
    findings: Sequence[str]

    @property
    def error(self) -> float:
        return self.days["error"].abs().mean() or 0.0

    @property
    def covered_pct(self) -> float:
        return 100 * self.days["covered"].mean() if len(self.days) else 0.0


def blame(source: Source, history: History, result: Assessment) -> Blame:
    ship, truth = Ship(**history.entry), history.truth
    hull_pct = truth["hull_excess_pct" if "hull_excess_pct" in truth.columns else "excess_power_pct"]
    is_clean = truth["excess_power_pct"].max() == 0
    cleaned = [*truth.filter(hull_pct.diff() < -CLEANING_POINTS)["day"], *(at.date() for at in history.cleaned_at)]

    def is_invented(day: date) -> bool:
        """Days without data do not count towards the distance from a true cleaning."""
        return all(result.daily["day"].is_between(*sorted((day, true))).sum() > NEAR_DAYS + 1 for true in cleaned)

    detected = result.event_effects.filter(source="detected", kind="hull_cleaning")["time"]
    still_open = set(result.alerts.filter(pl.col("cleared_at").is_null())["kind"])
    return Blame(
        name=source.name,
        kind=source.kind,
        days=scored_days(truth, result.daily),
        years=len(result.daily) / 365.25,
        is_clean=is_clean,
        has_hull_alert="hull_degraded" in result.alerts["kind"],
        is_told_to_clean=is_clean and is_ever_told_to_clean(ship, result),
        invented_cleanings=sum(is_invented(moment.date()) for moment in detected),
        ends_fouled=hull_pct[-1] > HEAVILY_FOULED_PCT,
        is_open=bool(still_open & {"hull_degraded", "unexplained_change"}),
        questions=len(result.alerts.filter(kind="unexplained_change")),
        outline=history.outline,
        findings=list(_findings(truth, result)),
    )


def _findings(truth: pl.DataFrame, result: Assessment) -> Iterator[str]:
    """What Fairhull said, and every 45 days its estimate beside the truth."""
    for kind, raised_at, cleared_at in result.alerts.select("kind", "raised_at", "cleared_at").sort("raised_at").rows():
        yield f"{raised_at:%F} {kind}, " + (f"cleared {cleared_at:%F}" if cleared_at else "open")
    for time, kind in result.event_effects.filter(source="detected").select("time", "kind").rows():
        yield f"{time:%F} detected {kind}"
    days = truth.select("day", truth="excess_power_pct").join(result.daily, on="day", how="left")
    days = days.sort("day").reverse().gather_every(45).reverse()
    yield "month    " + " ".join(f"{day:%y-%m}" for day in days["day"])
    for name, column in {"truth": "truth", "estimate": "excess_power_pct"}.items():
        yield f"{name:9}" + " ".join("    -" if value is None else f"{value:5.1f}" for value in days[column])
    half_widths = (days["excess_power_high_pct"] - days["excess_power_low_pct"]) / 2
    yield "±        " + " ".join("    -" if value is None else f"{value:5.1f}" for value in half_widths)


def figures(ships: Sequence[Blame]) -> dict[str, float | None]:
    days, clean = pl.concat(one.days for one in ships), [one for one in ships if one.is_clean]
    fouled = [one for one in ships if one.ends_fouled]
    return {
        "ships": len(ships),
        "error": days["error"].abs().mean(),
        "bias": days["error"].mean(),
        "half width": days["half_width"].mean(),
        "covered %": 100 * (days["covered"].mean() or 0),
        "clean": len(clean),
        "hull alert": sum(one.has_hull_alert for one in clean),
        "clean now": sum(one.is_told_to_clean for one in clean),
        "ships with invented cleanings": sum(one.invented_cleanings > 0 for one in ships),
        "end above 20 %": len(fouled),
        "missed": sum(not one.is_open for one in fouled),
        "questions a year": sum(one.questions for one in ships) / sum(one.years for one in ships),
    }


def by_kind(ships: Sequence[Blame]) -> dict[str, dict[str, float | None]]:
    return {kind: figures([one for one in ships if one.kind == kind]) for kind in {one.kind: 0 for one in ships}}


class Target(NamedTuple):
    words: str
    reached: str
    is_met: bool


def _each_kind(ships: Sequence[Blame], words: str, figure: str, limits: dict[str, float], sign: int) -> Target:
    """`limits` has the usual one under "". A kind without a figure fails."""
    values = {kind: row[figure] for kind, row in by_kind(ships).items()}
    failing = [
        f"{kind} {'none' if value is None else round(value, 1)}"
        for kind, value in values.items()
        if value is None or sign * value > sign * limits.get(kind, limits[""])
    ]
    return Target(words, ", ".join(failing) or f"all {len(values)} kinds", not failing)


def _at_most(words: str, ships: Sequence[Blame], flag: str, share: float) -> Target:
    names = [one.name for one in ships if getattr(one, flag)]
    return Target(words, f"{len(names)} of {len(ships)}", len(names) <= share * len(ships))


def targets(logged: Sequence[Blame], told: Sequence[Blame]) -> Iterator[Target]:
    """`told` has the ships on which the office could state more than it logged. A target without ships is left out."""
    yield _each_kind(logged, "Nothing recorded: error at most 5 points for each kind", "error", {"": 5}, 1)
    yield _each_kind(logged, "Nothing recorded: at least 85 % covered for each kind", "covered %", {"": 85}, -1)
    if clean := [one for one in logged if one.is_clean]:
        yield _at_most("At most 1 clean ship in 30 gets a hull alert", clean, "has_hull_alert", 1 / 30)
        yield _at_most("No clean ship is told to clean now", clean, "is_told_to_clean", 0)
    yield _at_most("At most 1 ship in 20 gets an invented cleaning", logged, "invented_cleanings", 1 / 20)
    if fouled := [one.is_open for one in logged if one.ends_fouled]:
        reached = f"{sum(fouled)} of {len(fouled)}"
        yield Target("Every hull that ends above 20 % has an open alert or question", reached, all(fouled))
    if uneventful := [one for one in logged if one.kind in UNEVENTFUL]:
        questions, years = sum(one.questions for one in uneventful), sum(one.years for one in uneventful)
        reached = f"{questions} in {years:.0f} years"
        yield Target("At most one question in five uneventful ship-years", reached, questions <= years / 5)
    if told:
        limits = {"": 2.5, "new-trade": 4.5}
        yield _each_kind(told, "Recorded: error at most 2.5 points, or 4.5 for a new trade", "error", limits, 1)
        yield _each_kind(told, "Recorded: at least 90 % covered for each kind", "covered %", {"": 90}, -1)
    if clean := [one for one in told if one.is_clean]:
        yield _at_most("Recorded: no clean ship gets a hull alert", clean, "has_hull_alert", 0)
