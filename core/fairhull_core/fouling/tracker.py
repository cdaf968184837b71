"""Carries one ship's estimates from day to day. A day's figures use nothing that came later."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling import priors
from fairhull_core.fouling.alerts import Limits, Watch
from fairhull_core.fouling.blocks import LastBlock
from fairhull_core.fouling.days import Day
from fairhull_core.fouling.effects import CALIBRATED_SENSORS, Effect, LoggedEvent, Maintenance, OpenEffects
from fairhull_core.fouling.estimates import Estimates, Status, carried_forward
from fairhull_core.fouling.followed_hull import FollowedHull
from fairhull_core.fouling.hull_filter import HullFilter
from fairhull_core.fouling.iso19030 import IsoPeriods
from fairhull_core.fouling.normal import UNKNOWN, Belief
from fairhull_core.fouling.reference import Reference, ReferenceKind
from fairhull_core.fouling.shaftline import MeterErrors, Shaftline, proven

_UNSEEN_STOP_HOURS = 30  # time enough for a port call
_RESULTS = {
    Maintenance.DRY_DOCK: priors.DRY_DOCK,
    Maintenance.HULL_CLEANING: priors.HULL_CLEANING,
    Maintenance.PROPELLER_POLISH: priors.PROPELLER_POLISH,
}


@dataclass
class Tracker:
    """All that is remembered of one ship."""

    day: int | None = None
    last_block: LastBlock = field(default_factory=LastBlock)
    followed: FollowedHull | None = None
    shaftline: Shaftline = field(default_factory=Shaftline)
    effects: OpenEffects = field(default_factory=OpenEffects)
    iso: IsoPeriods = field(default_factory=IsoPeriods)
    watch: Watch = field(default_factory=Watch)
    last_stop_s: float = 0.0
    idle_days: int = 0
    dockings: int = 0
    sailing_fuel_kg_s: float = 0.0  # a fading sum over days, and that of its weights
    sailing_weight: float = 0.0

    def advance(self, day: Day, events: Sequence[LoggedEvent], limits: Limits) -> Estimates:
        """Take in the ship's next day. `events` are all her logged ones in order of time, of which it picks its own."""
        since_s = -math.inf if self.day is None else (self.day + 1) * DAY_S
        due = [event for event in events if since_s <= event.time_s < (day.number + 1) * DAY_S]
        after_sailing = [event for event in due if event.time_s > (day.means.first_s + day.means.last_s) / 2]

        self._restart_after_isolated_days(day)
        self._pass_time(day)
        for event in due[: len(due) - len(after_sailing)]:
            self._apply(event, day)
        if not math.isnan(day.shaft.torque_at_rest_nm) and not any(
            _zeroes_after(e, day.shaft.rest_since_s) for e in due
        ):
            self.shaftline.zero_nm = day.shaft.torque_at_rest_nm
        if day.activity.blocks_used:
            self._observe(self.followed or self._start(day, events), day)
        self.iso.add(day.number, day.activity.iso_value, day.activity.iso_blocks)
        estimates = self._conclude(day, measured=bool(day.activity.blocks_used))
        for event in after_sailing:
            self._apply(event, day)
        if self.followed and self.followed.in_dock and after_sailing:
            estimates = self._conclude(day, measured=False)

        self.day, self.last_block = day.number, day.last_block
        self.last_stop_s = max(self.last_stop_s, day.activity.last_stop_s)
        if day.activity.longest_gap_hours > _UNSEEN_STOP_HOURS and not day.activity.blocks_used:
            self.last_stop_s = day.activity.last_s
        self.watch.check(day, estimates, limits, self.effects.gain, serviced=self.shaftline.serviced)
        return estimates

    def _restart_after_isolated_days(self, day: Day) -> None:
        hull = self.followed and self.followed.hull
        if (
            hull
            and hull.days_used < priors.ISOLATED_DAYS
            and day.activity.first_s - hull.last.last_s > priors.ISOLATING_GAP_DAYS * DAY_S
        ):
            self.followed, self.shaftline, self.iso = None, Shaftline(), IsoPeriods()
            self.effects.close(day.number)
            self.watch.silent_hours.clear()

    def _pass_time(self, day: Day) -> None:
        days, activity = 1 if self.day is None else day.number - self.day, day.activity
        covered_days = min(max(day.number - int(activity.covered_since_s // DAY_S), 1), days)  # by a long report
        is_idle = activity.under_way_share < priors.IDLE_SHARE
        idle_before, idle_unseen = self.idle_days, self.idle_days + days - covered_days
        self.idle_days = idle_unseen + covered_days if is_idle else 0
        self.shaftline.pass_time(days)
        if followed := self.followed:
            followed.hull.pass_time(days, fouls=not followed.in_dock)
            if not followed.in_dock:
                followed.hull.lie_idle(idle_before, idle_unseen, seen=False)
                followed.hull.lie_idle(idle_unseen, self.idle_days, seen=True)
        if not math.isnan(activity.fouling_fuel_kg_s):
            kept = math.exp(-days / priors.RECENT_SAILING_DAYS)
            self.sailing_fuel_kg_s = kept * self.sailing_fuel_kg_s + covered_days * activity.fouling_fuel_kg_s
            self.sailing_weight = kept * self.sailing_weight + covered_days

    def _start(self, day: Day, events: Sequence[LoggedEvent]) -> FollowedHull:
        midday_s = (day.means.first_s + day.means.last_s) / 2
        last = {event.work: int(event.time_s // DAY_S) for event in events if event.time_s <= midday_s}
        docked, cleaned = last.get(Maintenance.DRY_DOCK), last.get(Maintenance.HULL_CLEANING)
        reference = Reference.at_start(day.number, docked, cleaned, has_trial=not math.isnan(day.means.trial_sd))
        self.followed = FollowedHull(HullFilter.start(day.means), reference)
        self.dockings = int(reference.kind is ReferenceKind.DRY_DOCK)
        return self.followed

    def _apply(self, event: LoggedEvent, day: Day) -> None:
        followed, event_day = self.followed, int(event.time_s // DAY_S)
        if event.work is Maintenance.SENSOR_CALIBRATION:
            self._recalibrate(event, day)
        elif followed is None:
            self.effects.effects.append(Effect(event.time_s, event.work, detected=False, final_on=day.number))
        else:
            self.iso.maintain(event_day)
            if not self.effects.claim(event):
                self._maintain(followed, event, day.number)

    def _recalibrate(self, event: LoggedEvent, day: Day) -> None:
        speed_log, torque, fuel = (event.sensor in (name, None) for name in CALIBRATED_SENSORS)
        self.shaftline.service(torque_meter=torque, fuel_meter=fuel)
        if torque:
            self.shaftline.zero_nm = None
            self.watch.clear_torque_offset(int(day.activity.last_s))
        if self.followed:
            hull = self.followed.hull
            hull.recalibrate(int(event.time_s), speed_log=speed_log, power=fuel if hull.last.by_fuel > 0.5 else torque)

    def _maintain(self, followed: FollowedHull, event: LoggedEvent, today: int) -> None:
        hull, work, event_day = followed.hull, event.work, int(event.time_s // DAY_S)
        if not self.effects.awaits_sailing:
            self._begin_step(followed, hull.belief(), today)
            hull.begin_step()
        is_repeat = any(effect.work is work for effect in self.effects.open)
        self.effects.add(Effect(event.time_s, work, detected=False))
        self.shaftline.service(propeller=work is not Maintenance.HULL_CLEANING)
        if followed.in_dock or is_repeat:
            return
        hull.clean(_RESULTS[work], followed.fouling)
        if work is Maintenance.HULL_CLEANING:
            hull.mark_cleaned()
            followed.cleaned_day, followed.last_step_is_cleaning = event_day, True
        elif work is Maintenance.DRY_DOCK:
            self._dock(followed, event_day)

    def _begin_step(self, followed: FollowedHull, belief: Belief, today: int) -> None:
        followed.reference.keep_evidence(belief, of_cleaning=followed.last_step_is_cleaning)
        followed.last_step_is_cleaning = False
        self.effects.begin(today, _torque_excess(self._meter_errors(followed)))

    def _dock(self, followed: FollowedHull, day: int) -> None:
        """The first clean state is the first dry dock once there is a second, and until then the first reference."""
        bank = followed.hull.bank
        if self.dockings == 1:
            bank.assign({model.BASE_OVER_FIRST: {}})
        bank.add_step({model.BASE_OVER_FIRST: 1}, followed.at_base)
        followed.hull.dock()
        self.followed = FollowedHull(followed.hull, Reference(ReferenceKind.DRY_DOCK, day, day), in_dock=True)
        self.shaftline = Shaftline(zero_nm=self.shaftline.zero_nm)
        self.iso.dock()
        self.dockings, self.idle_days = self.dockings + 1, 0

    def _observe(self, followed: FollowedHull, day: Day) -> None:
        hull, means = followed.hull, day.means
        moment_s, stopped = self._likeliest_moment(day, hull.last.last_s)
        if hull.days_used and not followed.in_dock:
            hull.expect_steps(moment_s, followed.fouling, stopped=stopped)
        if not math.isnan(day.speed_check.gap):
            hull.observe_speed(day.speed_check)
        zero_error = self.shaftline.observe(day, followed.speed_log_drift)
        errors = self._meter_errors(followed)
        meter_error = (zero_error + proven(errors.torque)) * (1 - means.by_fuel) + proven(errors.fuel) * means.by_fuel
        hull.observe_power(means, meter_error, stopped=stopped)
        if followed.reference.trial is not None:
            followed.reference.trial.add(means)
        if (found := hull.test_steps(self.effects.last_logged_s)) is not None:
            if found.is_new:
                self._begin_step(followed, found.belief_before, day.number)
                self.effects.add(Effect(found.time_s, Maintenance.HULL_CLEANING, detected=True))
            followed.cleaned_day, followed.last_step_is_cleaning = found.time_s // DAY_S, True
        followed.in_dock = False

    def _likeliest_moment(self, day: Day, last_used_s: float) -> tuple[int, bool]:
        """When work could have been done since the last used day, and whether the ship stopped or went unseen."""
        first_s, last_s, stop_s = day.means.first_s, day.means.last_s, day.activity.last_stop_s
        # A short call hides in a report's mean, which the screening then leaves out.
        is_unseen = day.means.by_reports > 0.5 and first_s - last_used_s > _UNSEEN_STOP_HOURS * HOUR_S
        is_unseen |= day.activity.longest_gap_hours > _UNSEEN_STOP_HOURS
        stopped = is_unseen or stop_s < last_s or self.last_stop_s >= last_used_s // DAY_S * DAY_S
        return int(stop_s if first_s < stop_s < last_s else (last_used_s + first_s) / 2), stopped

    def _meter_errors(self, followed: FollowedHull) -> MeterErrors:
        return self.shaftline.errors(followed.change, followed.hull.last.by_speed_log)

    def _conclude(self, day: Day, *, measured: bool) -> Estimates:
        """Ends the day: refines the open effects and the reference, and says what is known."""
        followed = self.followed
        known = Estimates(self.iso.indicators(), self.shaftline.zero_nm, self.shaftline.zero_share)
        if followed is None:
            return known
        hull, belief = followed.hull, followed.move_reference_if_beaten(is_proven=self.effects.is_proven)
        followed.change, followed.speed_log_drift = belief.of(model.FOULING), belief.mean.item(model.SPEED_LOG_DRIFT)
        errors = self._meter_errors(followed)
        extra_sd = followed.unseen_sd(errors, day.number)
        cleaned = followed.last_step_is_cleaning and self.effects.days_measured > 0
        fouling = followed.reference.fouling(belief, extra_sd, cleaned=cleaned)
        followed.at_base = fouling.at_base
        if measured and self.effects.last_logged_s <= day.means.last_s:
            step = belief.of(model.LAST_STEP)
            self.effects.measure(day.number, step, max(fouling.now.value, 0.0) - step.mean, _torque_excess(errors))

        known = known._replace(reference=followed.reference.kind, reference_day=followed.reference.day)
        known = known._replace(base_day=followed.reference.base_day, last_used=hull.last, days_used=hull.days_used)
        if hull.days_used >= priors.DAYS_TO_CALIBRATE:
            known = known._replace(calibration=hull.calibration(belief, fouling.at_base.mean))
        if hull.days_used < priors.DAYS_TO_TELL:
            return known
        state = followed.hull_state(belief, fouling, errors, extra_sd, was_docked=self.dockings > 0)
        if measured or followed.last_measured is None:
            followed.last_measured = state
        is_checked = hull.speed_log_is_checked
        usual_ratio = math.exp(hull.usual_terms @ known.calibration)
        return known._replace(
            status=Status.MEASURED if measured else Status.CARRIED_FORWARD,
            hull=carried_forward(followed.last_measured, state),
            speed_log_drift=belief.of(model.SPEED_LOG_DRIFT).interval.as_ratio() if is_checked else UNKNOWN,
            speed_log_bias=math.expm1(belief.mean[model.SPEED_LOG_BIAS]) if is_checked else math.nan,
            meters=errors,
            noise=hull.noise_sd,
            calm_level=hull.calm_level(belief),
            fuel_per_excess_kg_s=self.sailing_fuel_kg_s / (self.sailing_weight or math.nan) * usual_ratio,
        )


def _torque_excess(errors: MeterErrors) -> float:
    return errors.torque.mean if errors.torque and not errors.torque_is_by_fuel else 0.0


def _zeroes_after(event: LoggedEvent, time_s: float) -> bool:
    return (
        event.work is Maintenance.SENSOR_CALIBRATION
        and event.sensor in ("torque_meter", None)
        and event.time_s > time_s
    )
