"""One hull from its first used day on: what each kind of input does to it, and the figures that follow."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from fairhull_core.constants import DAY_S
from fairhull_core.fouling import causes, priors
from fairhull_core.fouling import hull_model as model
from fairhull_core.fouling.causes import Cause, Found, Interlude
from fairhull_core.fouling.days import Day, UsedMeans
from fairhull_core.fouling.effects import Effect, Maintenance, OpenEffects
from fairhull_core.fouling.estimates import HullFigures, Inspected
from fairhull_core.fouling.filter_bank import Direction, Proposal
from fairhull_core.fouling.hull_filter import HullFilter, Residual, harmful_idle_days
from fairhull_core.fouling.hull_model import FOULING, LAST_CHANGE, LAST_STEP, LASTING, REFIT_STEP
from fairhull_core.fouling.inspections import Report
from fairhull_core.fouling.normal import Z_90, Z_95, ZERO, Belief, Interval, Normal
from fairhull_core.fouling.questions import FALL, PROPELLER, RISE, Question, Questions, Step, is_worth_asking
from fairhull_core.fouling.reference import Fouling, Origin, Past, Reference, ReferenceKind
from fairhull_core.fouling.shaftline import MeterErrors, proven

_INTO_THE_HULL = {FOULING: 1, LASTING: -1}


class Cleaning(NamedTuple):
    day: int
    is_guess: bool


@dataclass
class Hull:
    filter: HullFilter
    reference: Reference
    effects: OpenEffects  # of work on the hull and the propeller
    refits: OpenEffects = field(default_factory=OpenEffects)
    questions: Questions = field(default_factory=Questions)
    change: Normal = ZERO  # since the base, when the figures were last worked out
    at_base: Normal = ZERO
    speed_log_drift: float = 0.0
    torque_excess: float = 0.0
    last_measured: HullFigures | None = None
    last_cleaning: Cleaning | None = None  # since the base
    last_step_is_cleaning: bool = False
    inspected: Inspected | None = None  # since the last work on the hull
    dock_days_left: int = 0  # for which a ship that has not sailed since may still be in dock
    days_to_floor: int = 0  # with data
    dockings: int = 0

    @classmethod
    def start(cls, day: Day, past: Past) -> Self:
        reference = Reference.at_start(day.number, past, has_trial=not math.isnan(day.means.trial_sd))
        hull = cls(HullFilter.start(day.means), reference, OpenEffects())
        hull.dockings = int(reference.kind is ReferenceKind.DRY_DOCK)
        return hull

    @property
    def is_known(self) -> bool:
        """Whether the base has been seen clean, measured against curves, or inspected."""
        is_guess = self.reference.kind in (ReferenceKind.START_OF_DATA, ReferenceKind.DOCKING_DATE)
        return not is_guess or (self.reference.weights is None and self.last_cleaning is not None)

    @property
    def removable(self) -> Normal:
        """The fouling over a clean hull, with the doubt about the base alone: what work on the hull could remove."""
        base = priors.UNKNOWN_START if self.reference.weights is None and not self.is_known else self.at_base
        return Normal(max(self.change.mean + base.mean, 0.0), base.sd)

    # Time

    def pass_days(self, days: int, idle_days: tuple[int, int], *, seen: bool) -> None:
        """`idle_days` counts the days at rest before and after these."""
        in_dock = min(days, self.dock_days_left)
        self.dock_days_left -= in_dock
        if in_dock:
            self.filter.pass_time(in_dock, fouls=False)
        self.filter.pass_time(days - in_dock, fouls=True)
        self.filter.lie_idle(*idle_days, seen=seen)
        if harmful_idle_days(idle_days[1]):
            self.days_to_floor = priors.FLOOR_AFTER_DAYS

    # Recorded work

    def clean(self, time_s: float, today: int) -> None:
        is_found = self._take_fall_as_work(time_s)
        if self._begin_work(Maintenance.HULL_CLEANING, time_s, today, continues=is_found) and not is_found:
            (share, least_sd), (there, there_sd) = priors.HULL_CLEANING, self.removable
            size = Normal(-share.mean * there, share.sd * there + share.mean * there_sd + least_sd)
            self.filter.bank.add_step({FOULING: 1, LAST_STEP: 1}, size)
        if not self.dock_days_left:
            self._mark_cleaned(Cleaning(int(time_s // DAY_S), is_guess=False))

    def polish(self, time_s: float, today: int) -> None:
        if self._begin_work(Maintenance.PROPELLER_POLISH, time_s, today):
            self.filter.bank.add_step({FOULING: 1, LAST_STEP: 1}, priors.PROPELLER_POLISH)
            self._service_engine(priors.POLISH_OF_FUEL_DRIFT)

    def dock(self, time_s: float, today: int) -> bool:
        """The hull returns to about its clean state, the new base. False if the ship is in dock already."""
        day, bank = int(time_s // DAY_S), self.filter.bank
        if not self._begin_work(Maintenance.DRY_DOCK, time_s, today, continues=self._take_fall_as_work(time_s)):
            return False
        (share, least_sd), there = priors.DRY_DOCK, self.removable
        rest = Normal(
            -share.mean * (there.mean - self.change.mean), math.hypot(there.sd, share.sd * there.mean, least_sd)
        )
        bank.assign({FOULING: {FOULING: 1 - share.mean}, LAST_STEP: {LAST_STEP: 1, FOULING: -share.mean}})
        bank.add_step({FOULING: 1, LAST_STEP: 1}, rest)
        if self.dockings == 1:  # the first clean state is the first dry dock once there is a second
            bank.assign({model.BASE_OVER_FIRST: {}})
        bank.add_step({model.BASE_OVER_FIRST: 1}, self.at_base)
        self._move_base(FOULING)

        growth = max(bank.expected.item(model.GROWTH), 0.0)  # a new coating may or may not do better
        bank.keep([])
        bank.assign({model.GROWTH: {}, LAST_CHANGE: {}})
        bank.add_step({model.GROWTH: 1}, Normal(growth / 2, growth / 2 + priors.FIRST_GROWTH.sd))
        self._reshape(priors.RECOATING_SD)
        self._service_engine(priors.DOCK_OF_FUEL_DRIFT)
        self.reference = Reference(ReferenceKind.DRY_DOCK, day, day, Origin.DRY_DOCK)
        self.questions = Questions(last_stated=self.questions.last_stated)
        self.change = self.at_base = ZERO
        self.last_measured = self.last_cleaning = self.inspected = None
        self.dock_days_left, self.dockings = priors.FRESH_FROM_DOCK_DAYS, self.dockings + 1
        return True

    def _begin_work(self, work: Maintenance, time_s: float, today: int, *, continues: bool = False) -> bool:
        """Work with no sailing between shares one step. Returns whether this piece can still change the hull."""
        if not (self.effects.awaits_sailing or continues):
            self._begin_step(today)
        is_repeat = any(effect.work is work for effect in self.effects.open) and self.effects.awaits_sailing
        self.effects.add(Effect(time_s, work, detected=False))
        return not (is_repeat or self.dock_days_left)

    def _begin_step(self, today: int) -> None:
        self.reference.keep_evidence(self.filter.belief(), of_cleaning=self.last_step_is_cleaning)
        self.last_step_is_cleaning = False
        self.effects.begin(today, self.torque_excess)
        self.filter.bank.assign({LAST_STEP: {}})

    def _take_fall_as_work(self, time_s: float) -> bool:
        """Whether this work, recorded with a slightly late date, has been found already."""
        if is_asked := self.questions.answer(time_s, falls_only=True):
            self._move_change_to_hull({LAST_STEP: 1})
        return self.effects.withdraw_guess(time_s) is not None or is_asked

    def _transfer(self, step: int, shares: Direction) -> None:
        """Add these shares of a step, of which a state holds a copy, to other states."""
        self.filter.bank.assign({state: {state: 1, step: share} for state, share in shares.items()})

    def _move_change_to_hull(self, also: Direction) -> None:
        self._transfer(LAST_CHANGE, {**_INTO_THE_HULL, **also})
        self.filter.bank.assign({LAST_CHANGE: {}})
        self.change, self.questions.last_found = self.filter.belief().of(FOULING), None

    def _mark_cleaned(self, cleaning: Cleaning) -> None:
        self.filter.bank.assign({model.AFTER_CLEANING: {FOULING: 1}})
        self.last_cleaning, self.last_step_is_cleaning, self.inspected = cleaning, True, None

    def _move_base(self, state: int) -> None:
        """Count the fouling from this state on: it becomes part of the calibration."""
        moved: dict[int, Direction] = {kept: {kept: 1.0, state: 1.0} for kept in (model.LEVEL, model.BASE_OVER_FIRST)}
        moved[model.PROPELLER_LEVEL] = {model.PROPELLER_LEVEL: 1.0, state: priors.WAKE_SHARE}
        moved[FOULING] = {FOULING: 1, state: -1} if state != FOULING else {}
        self.filter.bank.assign(moved | {model.AFTER_CLEANING: {}})

    def _reshape(self, size_sd: float) -> None:
        for state in (model.SPEED, model.DRAUGHT, model.PROPELLER_LEVEL):
            self.filter.bank.add_step({state: 1}, Normal(0.0, size_sd))

    def _service_engine(self, result: priors.Result) -> None:
        if self.filter.last.by_fuel > 0.5:
            drift, (share, least_sd) = self.filter.bank.expected.item(model.FUEL_DRIFT), result
            size = Normal(-share.mean * drift, share.sd * abs(drift) + least_sd)
            self.filter.bank.add_step({model.FUEL_DRIFT: 1}, size)

    # Recorded changes that are not the hull's

    def retrofit(self, time_s: float, today: int) -> None:
        bank = self.filter.bank
        is_found = self._state_change(Cause.SHIP, time_s)
        if not self.refits.awaits_sailing:
            self.refits.begin(today, 0.0)
            bank.assign({REFIT_STEP: {LAST_CHANGE: 1} if is_found else {}})
        self.refits.add(Effect(time_s, Maintenance.RETROFIT, detected=False))
        if not is_found:
            bank.add_step({LASTING: 1, REFIT_STEP: 1}, priors.RETROFIT)
        bank.add_step({model.PROPELLER_LEVEL: 1}, Normal(0.0, priors.RETROFIT_PROPELLER_SD))
        self._reshape(priors.RECOATING_SD)

    def change_fuel(self, time_s: float) -> None:
        if self.filter.last.by_fuel > 0.5 and not self._state_change(Cause.FUEL, time_s):
            self.filter.bank.add_step({LASTING: 1, model.PROPELLER_LEVEL: 1}, priors.FUEL_CHANGE)

    def overhaul_engine(self, time_s: float) -> None:
        if self.filter.last.by_fuel > 0.5 and not self._state_change(Cause.FUEL, time_s):
            self._service_engine(priors.OVERHAUL)

    def change_trade(self, time_s: float) -> None:
        bank, last = self.filter.bank, self.filter.last
        is_blind = last.without_current > 0.5
        if not self._state_change(Cause.CURRENT if is_blind else Cause.SHIP, time_s):
            bank.add_step({LASTING: 1}, Normal(0.0, priors.TRADE_CHANGE_SD))
            current_sd = priors.TRADE_CURRENT_SD if is_blind else priors.TRADE_KNOWN_CURRENT_SD
            bank.add_step({model.TRADE_CURRENT: 1}, Normal(0.0, current_sd))
        if model.meets_unseen_currents(last):
            bank.add_step({model.DRAUGHT: 1}, Normal(0.0, priors.TRADE_DRAUGHT_SD))

    def change_otherwise(self, time_s: float) -> None:
        if not self._state_change(Cause.SHIP, time_s):
            self.filter.bank.add_step({LASTING: 1}, priors.OTHER_CHANGE)

    def exclude(self, time_s: float) -> None:
        self.questions.answer(time_s)
        self.questions.end_spell()

    def recalibrate(self, time_s: float, *, speed_log: bool, power: bool) -> None:
        questions = self.questions
        if speed_log or power:
            questions.last_stated = questions.stated_near(time_s) or Step(int(time_s), Cause.RECALIBRATION)
            if questions.answer(time_s):
                return
        self.filter.recalibrate(int(time_s), speed_log=speed_log, power=power)

    def _state_change(self, cause: Cause, time_s: float) -> bool:
        """Returns whether the step has been found already. Whatever part of it went to the hull is then taken back."""
        bank, questions = self.filter.bank, self.questions
        questions.last_stated = Step(int(time_s), cause)
        is_asked, guess = questions.answer(time_s), self.effects.withdraw_guess(time_s)
        if guess or (is_asked and not self.effects.open):
            self._transfer(LAST_STEP, {FOULING: -1, LASTING: 1, LAST_CHANGE: 1, model.AFTER_CLEANING: -bool(guess)})
            bank.assign({LAST_STEP: {}})
            self.last_step_is_cleaning, self.effects.gain = False, None
        near = [
            index
            for index, one in enumerate(bank.hypotheses)
            if one.kind == cause and questions.stated_near(one.time_s)
        ]
        bank.favour(near, priors.ANSWER_ODDS_FACTOR)
        bank.keep(
            index
            for index, one in enumerate(bank.hypotheses[1:], 1)
            if not (one.kind == Cause.CLEANING and questions.rules_out_cleaning(one.time_s))
        )
        return is_asked or guess is not None

    # Inspections

    def inspect(self, report: Report, day: int) -> None:
        self._test_rise(report)
        belief = self.filter.belief()
        before, base = belief.of(FOULING), self._fouling(belief, priors.LEAST_SD).base_weights
        agrees, after = self.reference.inspect(report, day, before, base if len(base) else self.reference.prior)
        if agrees:
            self._narrow(before, after)
        self.inspected = Inspected(day, agrees, report.low, report.high)
        if agrees:
            self.last_measured = None

    def _narrow(self, before: Normal, after: Normal) -> None:
        """Give the fouling these new moments, as one normal observation would, so that the other states follow."""
        if 0 < after.sd < 0.9999 * before.sd:
            gained = after.sd**-2 - before.sd**-2
            value = before.mean + (after.mean - before.mean) / (after.sd**2 * gained)
            self.filter.bank.inform({FOULING: 1}, Normal(value, gained**-0.5))

    def _test_rise(self, report: Report) -> None:
        """Divers may find that the last unexplained rise was the hull's after all."""
        found = self.questions.last_found
        for question in self.questions.steps:
            if found and question.time_s == found.time_s and question.subject == RISE:
                without, with_rise = report.fit(
                    [self.removable.mean, self.removable.mean + question.size.mean]
                ).tolist()
                if priors.HULL_AFTER_ALL_ODDS * with_rise > without + priors.WRONG_REPORT:
                    self.questions.drop(question.time_s)
                    self._move_change_to_hull({})

    # A day with usable data

    def begin_sailing(self, day: Day, between: Interlude) -> None:
        """1. Something may have happened since the last such day. 2. Check the speed log."""
        hull, means = self.filter, day.means
        if hull.days_used:
            steps = hull.begin_leg(between, means) if between.is_new_leg else []
            steps += hull.expect_spurt() + self._lasting_steps(between, means)
            if not self.dock_days_left:
                surely = max(self.at_base.mean - self.at_base.sd, 0.0) + self.change.mean - self.change.sd
                steps += causes.hull_steps(between, self.removable, surely, is_known=self.is_known)
            if self.questions.rules_out_cleaning(between.time_s):
                steps = [causes.recast(one, Cause.SHIP) if one.kind == Cause.CLEANING else one for one in steps]
            hull.bank.propose(between.time_s, steps)
        self.dock_days_left = 0
        if not math.isnan(day.speed_check.gap):
            hull.observe_speed(day.speed_check)

    def take_torque_step(self, time_s: int, size: float) -> None:
        """One that the fuel followed is real power. It is taken off from now on, but needs an explanation."""
        self.filter.bank.add_step({LASTING: 1}, priors.DAMAGE_BEYOND_TORQUE)
        if not self.questions.stated_near(time_s):
            self.questions.ask(Question(time_s, PROPELLER, Normal(size, priors.LEAST_STEP_SD)))

    def sail(self, day: Day, meter_error: float, *, same_passage: bool) -> Residual:
        """3. Observe the fuel and the power. 4. Accept a step if the data has told what it was."""
        if self.torque_excess < priors.LEAST_QUESTION / 2:
            self.questions.end_of(PROPELLER, before_s=day.means.first_s - priors.DAYS_TO_TELL * DAY_S)
        if not math.isnan(day.fuel_check.coefficient):
            self.filter.observe_fuel(day.fuel_check, day.means)
        residual = self.filter.observe_power(day.means, meter_error, same_passage=same_passage)
        self.questions.watch_for_spell(int(day.means.first_s), residual)
        if self.reference.trial is not None and residual.disturbed < 0.5:
            self.reference.trial.add(day.means, weather_fits=self.filter.weather_fits)
        if found := causes.decide(self.filter.bank):
            self._accept(found, day.number)
        self.days_to_floor -= 1
        if not self.days_to_floor and self.reference.kind is ReferenceKind.DRY_DOCK and not self.last_cleaning:
            # Idling made the fouling uncertain either way, but no hull gets cleaner than it left the dock.
            before = self.filter.belief().of(FOULING)
            self._narrow(before, before.above(priors.CLEANEST))
        return residual

    def _lasting_steps(self, between: Interlude, means: UsedMeans) -> list[Proposal]:
        steps = causes.other_steps(between, means, speed_log_is_checked=self.filter.speed_log_is_checked)
        if stated := self.questions.stated_near(between.time_s):  # its date may be a little early
            factor = priors.ANSWER_ODDS_FACTOR
            steps = [one._replace(odds=factor * one.odds) if one.kind == stated.cause else one for one in steps]
        if found := self.questions.last_found:
            size = self.filter.bank.expected.item(LAST_CHANGE)
            odds = priors.RETURN_ODDS_AT_STOP if between.stopped else priors.RETURN_ODDS_AT_SEA
            age_days = (between.time_s - found.time_s) / DAY_S
            back = priors.Step(odds * math.exp(-age_days / priors.PASSING_DAYS), Normal(-size, priors.LEAST_STEP_SD))
            steps.append(causes.proposal(found.cause, back))
        return steps

    def _accept(self, found: Found, today: int) -> None:
        bank, belief = self.filter.bank, self.filter.bank.belief()
        size = belief.of(model.FOUND_IN_HULL, model.FOUND_ELSEWHERE)
        may_be_cleaning = Cause.CLEANING in found.chances
        if size.mean < 0 and self.effects.explains_fall(found.time_s):
            self._transfer(model.FOUND_IN_HULL, {LAST_STEP: 1})
            self._transfer(model.FOUND_ELSEWHERE, {LAST_STEP: 1})
            if not any(effect.work is Maintenance.DRY_DOCK for effect in self.effects.open):
                self._transfer(model.FOUND_ELSEWHERE, _INTO_THE_HULL)
                self._mark_cleaned(Cleaning(found.time_s // DAY_S, is_guess=False))
        elif may_be_cleaning or found.not_the_hull:
            if may_be_cleaning:
                self._begin_step(today)
                bank.assign({LAST_STEP: {model.FOUND_IN_HULL: 1}})
            if found.is_cleaning:
                self.effects.add(Effect(found.time_s, Maintenance.HULL_CLEANING, detected=True))
                self._mark_cleaned(Cleaning(found.time_s // DAY_S, is_guess=True))
            else:
                self._accept_change(found, size, belief.of(LAST_CHANGE, model.FOUND_ELSEWHERE))
        elif Cause.RECALIBRATION in found.chances:
            bank.add_step({FOULING: 1, model.LEVEL: -1}, Normal(0.0, abs(belief.mean.item(FOULING) - self.change.mean)))
        bank.assign({model.FOUND_IN_HULL: {}, model.FOUND_ELSEWHERE: {}})

    def _accept_change(self, found: Found, size: Normal, with_last: Normal) -> None:
        """A step that is perhaps not the hull's has ended the one before it, was stated, or is a question."""
        bank, questions = self.filter.bank, self.questions
        last, stated = questions.last_found, questions.stated_near(found.time_s)
        if last and abs(with_last.mean) < min(max(2 * with_last.sd, priors.LEAST_QUESTION), abs(size.mean) / 2):
            bank.inform({LAST_CHANGE: 1, model.FOUND_ELSEWHERE: 1}, Normal(0.0, priors.LEAST_SD))
            bank.assign({LAST_CHANGE: {}})
            questions.drop(last.time_s)
            questions.last_found = None
        elif stated:
            if self.refits.open:
                self._transfer(model.FOUND_ELSEWHERE, {REFIT_STEP: 1})
        else:
            self._ask(found, size)

    def _ask(self, found: Found, size: Normal) -> None:
        bank, cause = self.filter.bank, max(causes.NOT_THE_HULL, key=lambda one: found.chances.get(one, 0.0))
        is_fuel = cause is Cause.FUEL and self.filter.fuel_is_checked
        if is_fuel and not is_worth_asking(size):  # small steps add up, as a drift does
            self._transfer(model.FOUND_ELSEWHERE, {model.FUEL_DRIFT: 1, LASTING: -1, model.PROPELLER_LEVEL: -1})
            return
        bank.assign({LAST_CHANGE: {model.FOUND_ELSEWHERE: 1}})
        self.questions.last_found = Step(found.time_s, cause)
        is_told = (is_fuel or cause is Cause.CURRENT) and found.chances.get(cause, 0.0) > priors.LIKELY_CAUSE
        subject = cause.value if is_told else RISE if size.mean > 0 else FALL
        self.questions.ask(Question(found.time_s, subject, size))

    # The figures

    def update(self, errors: MeterErrors, today: int) -> tuple[Belief, Fouling]:
        """What all inputs so far say. A cleaning that takes the hull below the base shows that the base was fouled."""
        belief, reference, cleaning = self.filter.belief(), self.reference, self.last_cleaning
        after = belief.of(model.AFTER_CLEANING)
        if reference.weights is None and cleaning and self.effects.is_proven and after.mean + after.sd < 0:
            self._move_base(model.AFTER_CLEANING)
            reference.day = reference.base_day = cleaning.day
            reference.origin = Origin.GUESSED_CLEANING if cleaning.is_guess else Origin.CLEANING
            belief = self.filter.belief()
        if self.last_step_is_cleaning and self.effects.open:
            belief = belief.with_ceiling(LAST_STEP, priors.WORST_CLEANING)
        fouling = self._fouling(belief, self._unseen_sd(errors, today))
        self.change, self.at_base = belief.of(FOULING), fouling.at_base
        self.speed_log_drift = belief.mean.item(model.SPEED_LOG_DRIFT)
        self.torque_excess = errors.torque.mean if errors.torque and not errors.torque_is_by_fuel else 0.0
        return belief, fouling

    def measure_effects(self, today: int, belief: Belief, fouling: Fouling) -> None:
        step, now = belief.of(LAST_STEP), max(fouling.now.value, 0.0)
        self.effects.measure(today, step, now - step.mean, self.torque_excess)
        self.refits.measure(today, belief.of(REFIT_STEP), 0.0, 0.0)

    def figures(self, belief: Belief, fouling: Fouling, errors: MeterErrors, today: int) -> HullFigures:
        extra_sd = self._unseen_sd(errors, today)

        def widened(estimate: Normal) -> Interval:
            return Normal(estimate.mean, math.hypot(estimate.sd, extra_sd)).interval

        # No hull is cleaner than clean, so all growth since the base or since a cleaning is excess.
        change, regrowth = widened(self.change), widened(belief.of_difference(FOULING, model.AFTER_CLEANING))
        low = max(fouling.now.low, change.low, regrowth.low if regrowth.low > 0 else -math.inf)
        if self.reference.kind is ReferenceKind.DOCKING_DATE:
            # A coating's age alone must raise no alert, so the lower end takes a clean base to be as likely as not.
            low = max(one.value - Z_90 / Z_95 * (one.value - one.low) for one in (change, regrowth))
        # Rpm is a second opinion. More fuel at the same rpm may be a rough propeller, and less must raise no alert.
        drift = belief.of(model.FUEL_DRIFT) if self.filter.fuel_is_checked else ZERO
        low += min(drift.mean, 0.0)
        value = max(fouling.now.value, low, 0.0)
        high = fouling.now.high + errors.unattributed_power + max(proven(drift), 0.0) + self.questions.perhaps_the_hull
        excess = Interval(value, low, max(high, value)).as_ratio()
        over_first = widened(belief.of(FOULING, model.BASE_OVER_FIRST)).as_ratio() if self.dockings else excess
        return HullFigures(
            excess, change.as_ratio(), over_first, belief.of(model.GROWTH).interval.times(1 + excess.value)
        )

    def _fouling(self, belief: Belief, extra_sd: float) -> Fouling:
        is_cleaned = self.last_step_is_cleaning and self.effects.days_measured > 0
        return self.reference.fouling(belief, extra_sd, cleaned=is_cleaned)

    def _unseen_sd(self, errors: MeterErrors, today: int) -> float:
        """What the filter cannot see: the error of the meter's correction, and of a speed log that nothing checks."""
        hull = self.filter
        unchecked = hull.last.by_speed_log > 0 and not hull.speed_log_is_checked
        years = unchecked * max(today - self.reference.base_day, 0) / 365
        wake_sd = priors.WAKE_SHARE_SD * abs(self.change.mean) * hull.fuel_is_checked
        return math.hypot(
            priors.LEAST_SD, errors.correction_sd, priors.UNCHECKED_SPEED_LOG_SD * math.sqrt(years), wake_sd
        )
