"""Joins the filter's change since the base and the reference's fouling at the base into the hull's figures."""

import math
from dataclasses import dataclass

from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.estimates import HullState
from fairhull_core.fouling.hull_filter import HullFilter
from fairhull_core.fouling.normal import Z_90, Z_95, ZERO, Belief, Interval, Normal
from fairhull_core.fouling.reference import Fouling, Reference, ReferenceKind
from fairhull_core.fouling.shaftline import MeterErrors


@dataclass
class FollowedHull:
    """What is known of a hull from its first used day on."""

    hull: HullFilter
    reference: Reference
    change: Normal = ZERO  # since the base, at the end of the last day
    at_base: Normal = ZERO
    speed_log_drift: float = 0.0
    last_measured: HullState | None = None
    cleaned_day: int | None = None  # of the last cleaning since the base
    last_step_is_cleaning: bool = False
    in_dock: bool = False  # the ship has not sailed since the last dry dock

    @property
    def fouling(self) -> Normal:
        """Over a clean hull, with the doubt about the base alone: what work on the hull could remove."""
        unknown = self.reference.kind is ReferenceKind.START_OF_DATA and self.cleaned_day is None
        return Normal(self.change.mean + self.at_base.mean, priors.UNKNOWN_START_SD if unknown else self.at_base.sd)

    def move_reference_if_beaten(self, *, is_proven: bool) -> Belief:
        """A cleaning that takes the hull below the base shows that the base was fouled. Returns the belief."""
        belief, reference = self.hull.belief(), self.reference
        after = belief.of(model.AFTER_CLEANING)
        if reference.weights is None and self.cleaned_day and is_proven and after.mean + after.sd < 0:
            self.hull.move_base(model.AFTER_CLEANING)
            reference.day = reference.base_day = self.cleaned_day
            return self.hull.belief()
        return belief

    def unseen_sd(self, errors: MeterErrors, today: int) -> float:
        """What the filter cannot see: the error of the meter's correction, and of a speed log that nothing checks."""
        hull = self.hull
        unchecked = hull.last.by_speed_log > 0 and not hull.speed_log_is_checked
        years = unchecked * max(today - self.reference.base_day, 0) / 365
        return math.hypot(priors.LEAST_SD, errors.correction_sd, priors.UNCHECKED_SPEED_LOG_SD * math.sqrt(years))

    def hull_state(
        self, belief: Belief, fouling: Fouling, errors: MeterErrors, extra_sd: float, *, was_docked: bool
    ) -> HullState:
        def widened(estimate: Normal) -> Interval:
            return Normal(estimate.mean, math.hypot(estimate.sd, extra_sd)).interval

        # No hull is cleaner than clean, so all growth since the base or since a cleaning is excess.
        change, regrowth = widened(self.change), widened(belief.of_difference(model.FOULING, model.AFTER_CLEANING))
        low = max(fouling.now.low, change.low, regrowth.low if regrowth.low > 0 else -math.inf)
        if self.reference.kind is ReferenceKind.DOCKING_DATE:
            # A coating's age alone must raise no alert, so the lower end takes a clean base to be as likely as not.
            low = max(one.value - Z_90 / Z_95 * (one.value - one.low) for one in (change, regrowth))
        value = max(fouling.now.value, low, 0.0)
        excess = Interval(value, low, max(fouling.now.high + errors.perhaps_spent, value)).as_ratio()
        over_first = widened(belief.of(model.FOULING, model.BASE_OVER_FIRST)).as_ratio() if was_docked else excess
        return HullState(
            excess, change.as_ratio(), over_first, belief.of(model.GROWTH).interval.times(1 + excess.value)
        )
