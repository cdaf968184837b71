"""A ship's results against its true values. Errors are in points of excess power, and delays in days at sea."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from benchmarks.hull.cases import Case
from fairhull.pipeline.fouling.assess import Assessment

FIRST_SCORED_DAY = 60
PLAINLY_FOULED_PCT, JOINS_FOULED_PCT = 12, 22
CLEANING_POINTS = 1.5  # a fall of the truth from one day to the next
NEAR_DAYS, CLEARING_DAYS = 14, 120  # from a cleaning to its detection, and to a clearing that it explains


@dataclass(frozen=True)
class Score:
    """A delay is infinite if the thing never happened, and None if it was not due."""

    ship: str
    days: pl.DataFrame
    alert_kinds: set[str]
    clean_years: float
    false_alert: bool
    false_clearings: int
    hopeful_clearings: int  # after a cleaning that failed
    false_cleanings: int
    alert_delay: float | None
    joining_delay: float | None
    clearing_delay: float | None
    dating_error_days: float | None
    effects_covered: list[bool]


def score(case: Case, result: Assessment) -> Score:
    truth = case.truth.with_columns(step=pl.col("excess_power_pct").diff())
    hull_truth = truth["hull_excess_pct" if "hull_excess_pct" in truth.columns else "excess_power_pct"]
    hull, is_clean = result.alerts.filter(kind="hull_degraded"), hull_truth.max() == 0
    cleanings = truth.filter(hull_truth.diff() < -CLEANING_POINTS)
    logged = [moment.date() for moment in case.events["time"]]
    detected = [moment.date() for moment in result.event_effects.filter(source="detected")["time"]]
    unlogged = [day for day in cleanings["day"] if _days_to(day, logged) > 2]
    fouled_on = truth.filter(hull_truth > PLAINLY_FOULED_PCT)["day"].min()

    def days_at_sea(since: date, until: datetime | None) -> float:
        if until is None:
            return np.inf
        return truth.filter(pl.col("day").is_between(since, until.date(), closed="right"))["at_sea"].sum()

    def follows(cleared_at: datetime, days) -> bool:
        return any(-1 <= (cleared_at.date() - day).days <= CLEARING_DAYS for day in days)

    tried = [moment.date() for moment in case.events.filter(kind="hull_cleaning")["time"]]
    unearned = [moment for moment in hull["cleared_at"].drop_nulls() if not follows(moment, cleanings["day"])]
    first_alert = hull["raised_at"].min()
    clearing_delays = [
        days_at_sea(day, cleared_at)
        for day in cleanings.filter(pl.col("excess_power_pct") < 5)["day"]
        for raised_at, cleared_at in hull.select("raised_at", "cleared_at").rows()
        if raised_at.date() < day and (cleared_at is None or cleared_at.date() >= day - timedelta(days=1))
    ]
    effects = result.event_effects.drop_nulls("effect_pct").rows(named=True)
    return Score(
        ship=case.ship.id,
        days=scored_days(truth, result.daily),
        alert_kinds=set(result.alerts["kind"]),
        clean_years=is_clean * len(truth) / 365.25,
        false_alert=is_clean and len(hull) > 0,
        false_clearings=sum(not follows(moment, tried) for moment in unearned),
        hopeful_clearings=sum(follows(moment, tried) for moment in unearned),
        false_cleanings=sum(_days_to(day, cleanings["day"]) > NEAR_DAYS for day in detected),
        alert_delay=days_at_sea(fouled_on, first_alert) if fouled_on and hull_truth[0] < 1 else None,
        joining_delay=days_at_sea(truth["day"][0], first_alert) if hull_truth[0] >= JOINS_FOULED_PCT else None,
        clearing_delay=max(clearing_delays, default=None),
        dating_error_days=max((_days_to(day, detected) for day in unlogged), default=None),
        effects_covered=[
            effect["effect_low_pct"] <= step <= effect["effect_high_pct"]
            for day, step in cleanings.select("day", "step").rows()
            for effect in effects
            if _days_to(day, [effect["time"].date()]) <= NEAR_DAYS
        ],
    )


def _days_to(day: date, others) -> float:
    return min((abs((day - other).days) for other in others), default=np.inf)


def scored_days(truth: pl.DataFrame, daily: pl.DataFrame) -> pl.DataFrame:
    """The days at sea that have a row. One without a figure counts as not covered."""
    first_day = truth["day"][0] + timedelta(days=FIRST_SCORED_DAY)
    at_sea = truth.filter(pl.col("day") >= first_day, at_sea=1).select("day", truth="excess_power_pct")
    # The ISO trigger is a speed. It becomes a power by the same exponent that turns our power into a speed.
    exponent = -(pl.col("excess_power_high_pct") / 100).log1p() / (-pl.col("speed_loss_high_pct") / 100).log1p()
    iso_excess_pct = 100 * ((1 + pl.col("iso_maintenance_trigger_pct") / 100) ** -exponent.fill_nan(None).median() - 1)
    return daily.join(at_sea, on="day").select(
        error=pl.col("excess_power_pct") - pl.col("truth"),
        covered=pl.col("truth").is_between("excess_power_low_pct", "excess_power_high_pct").fill_null(False),
        half_width=(pl.col("excess_power_high_pct") - pl.col("excess_power_low_pct")) / 2,
        iso_error=(iso_excess_pct - pl.col("truth")).abs(),
    )


def known(scores: list[Score], name: str) -> list[float]:
    return [value for one in scores if (value := getattr(one, name)) is not None]


def accuracy(scores: list[Score]) -> dict[str, float | None]:
    days = pl.concat(one.days for one in scores)
    return {
        "ships": len(scores),
        "error": days["error"].abs().mean(),
        "bias": days["error"].mean(),
        "half width": days["half_width"].mean(),
        "covered %": 100 * days["covered"].mean(),
        "ISO-style error": days["iso_error"].mean(),
    }


def alerts(scores: list[Score]) -> dict[str, float | None]:
    def middle_and_worst(name: str) -> tuple[float | None, float | None]:
        values = sorted(known(scores, name))
        return (values[len(values) // 2], values[-1]) if values else (None, None)

    effects = [covered for one in scores for covered in one.effects_covered]
    return {
        "clean hulls": sum(one.clean_years > 0 for one in scores),
        "false alerts": sum(known(scores, "false_alert")),
        "false clearings": sum(known(scores, "false_clearings")),
        "cleared by a failed cleaning": sum(known(scores, "hopeful_clearings")),
        "false cleanings": sum(known(scores, "false_cleanings")),
        **dict(zip(("median alert", "latest alert"), middle_and_worst("alert_delay"), strict=True)),
        "latest at joining": middle_and_worst("joining_delay")[1],
        "latest clearing": middle_and_worst("clearing_delay")[1],
        "missed cleanings": sum(days > NEAR_DAYS for days in known(scores, "dating_error_days")),
        "effects covered %": 100 * np.mean(effects) if effects else None,
    }
