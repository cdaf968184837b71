"""The state-space model of one hull: its states, how they move, and what the observations see of them.

    ln(power / model power) = ln(1 + share · excess) + other changes − exponent · speed error + calibration + noise
    ln(log speed / ground speed less current) = speed-log error − unknown current + noise
    ln(power from fuel / revolutions³) = changes of fuel and engine + a little of the fouling + terms in slip + noise

Fouling is added friction, so its share of power follows speed and weather. The calibration is constant in time, and
so cannot absorb a trend. Fouling counts from the base: the start of the data, or the last dry dock. How fouled the
hull was at the base is a separate question, which `reference` answers.
"""

import math
from functools import lru_cache

import numpy as np

from fairhull_core.arrays import Floats
from fairhull_core.fouling import priors
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import SpeedCheck, UsedMeans
from fairhull_core.fouling.dynamics import Transition, Trend
from fairhull_core.fouling.normal import Normal

STATES = 39
(
    FOULING,  # ln(power / power at the base)
    GROWTH,  # its rise per day
    LASTING,  # changes of power that are not the hull's: a refit, another fuel, damage
    LEG_OFFSET,  # such a change that ends at the next stop
    SPEED_LOG_DRIFT,
    SPEED_LOG_DRIFT_RATE,
    FUEL_DRIFT,  # of power from fuel: engine wear, the fuel meter, a rough propeller
    FUEL_DRIFT_RATE,
    TRADE_CURRENT,  # the change in the mean following current, as a share of the speed
    WEATHER_NOISE,  # these seven have variance 1, and are scaled where they are observed
    WEEKLY_NOISE,
    SEASONAL_NOISE,
    CURRENT_NOISE,
    LOADING_NOISE,
    PROPELLER_NOISE,
    BUNKER_NOISE,
    LEVEL,  # these seven are the Calibration
    SPEED,
    SPEED_SQUARED,
    DRAUGHT,
    SPEED_DRAUGHT,
    WIND,
    WAVE,
    SPEED_LOG_BIAS,  # these five follow from where the readings come from
    FUEL_OFFSET,
    NO_WIND_OFFSET,
    NO_WAVES_OFFSET,
    SHALLOW,
    PROPELLER_LEVEL,  # these four give power from fuel over revolutions³
    PROPELLER_SLIP,
    PROPELLER_RPM,
    PROPELLER_DRAUGHT,
    # No observation sees the rest. They are copies, so that later data goes on refining them.
    LAST_STEP,  # what the latest work did to the fouling
    AFTER_CLEANING,  # the fouling just after the latest cleaning
    BASE_OVER_FIRST,  # the base over the first clean state
    REFIT_STEP,  # what the latest retrofit did
    LAST_CHANGE,  # the latest step that was found and is not the hull's
    FOUND_IN_HULL,  # a step that is still being tested: the hull's part, and the rest
    FOUND_ELSEWHERE,
) = range(STATES)
CALIBRATION, SOURCES = slice(LEVEL, WAVE + 1), slice(SPEED_LOG_BIAS, SHALLOW + 1)
PASSING_NOISE = slice(WEATHER_NOISE, WEEKLY_NOISE + 1)
SPEED_TERMS = [SPEED, SPEED_SQUARED, SPEED_DRAUGHT]
_MOVING_STATES = LEVEL  # time changes none from this one on
POWER_CHANNEL, SPEED_CHANNEL, FUEL_CHANNEL = range(3)
_SHORT_OUTAGE = 0.1  # a smaller share of unseen weather is left to the white noise
MEMBERS = len(priors.WEEKLY_SD)
_EACH_MEMBER = np.ones((MEMBERS, 1))


def first_belief() -> dict[int, Normal]:
    sds = {
        **dict.fromkeys(range(WEATHER_NOISE, BUNKER_NOISE + 1), 1.0),
        **{LEVEL + place: priors.CALIBRATION_SD[name] for place, name in enumerate(Calibration._fields)},
        SPEED_LOG_BIAS: priors.SPEED_LOG_BIAS_SD,
        FUEL_OFFSET: priors.FUEL_OFFSET_SD,
        NO_WIND_OFFSET: priors.NO_WIND_OFFSET_SD,
        NO_WAVES_OFFSET: priors.NO_WAVES_OFFSET_SD,
        SHALLOW: priors.SHALLOW_SD,
        PROPELLER_LEVEL: priors.METER_LEVEL_SD,
    }
    return {state: Normal(0.0, sd) for state, sd in sds.items()} | {
        GROWTH: priors.FIRST_GROWTH,
        FUEL_DRIFT_RATE: priors.FIRST_FUEL_DRIFT,
        PROPELLER_SLIP: Normal(0.0, priors.SLIP_EXPONENT_SD),
        PROPELLER_RPM: Normal(0.0, priors.FUEL_CURVE_SD),
        PROPELLER_DRAUGHT: priors.TORQUE_TERMS[-1],
    }


@lru_cache(maxsize=256)
def transition(days: int, *, fouls: bool, speed_log_drifts: bool, fuel_drift: Trend | None) -> Transition:
    trends = {FOULING: priors.GROWTH} if fouls else {}
    trends |= {SPEED_LOG_DRIFT: priors.SPEED_LOG_DRIFT} if speed_log_drifts else {}
    trends |= {FUEL_DRIFT: fuel_drift} if fuel_drift else {}
    memories_days = {
        WEATHER_NOISE: priors.WEATHER_DAYS,
        WEEKLY_NOISE: priors.WEEKLY_DAYS,
        SEASONAL_NOISE: priors.SEASONAL_DAYS,
        CURRENT_NOISE: priors.CURRENT_DAYS,
        PROPELLER_NOISE: priors.PROPELLER_DAYS,
        BUNKER_NOISE: priors.BUNKER_DAYS,
    }
    return Transition.of_a_day(_MOVING_STATES, trends, memories_days).repeated(days)


def calibration_terms(means: UsedMeans, speed: float) -> Calibration:
    """The day's mean of what each coefficient multiplies."""
    return Calibration(
        level=1.0,
        speed=speed,
        speed_squared=speed**2 + means.speed_variance,
        draught=means.draught,
        speed_draught=speed * means.draught,
        wind=means.wind,
        wave=means.wave,
    )


def source_terms(means: UsedMeans) -> list[float]:
    by_speed_log = -priors.USUAL_SPEED_EXPONENT * means.by_speed_log
    return [by_speed_log, means.by_fuel, means.without_wind, means.without_waves, means.shallowness]


def other_changes(means: UsedMeans) -> Floats:
    """The row that picks what has changed the power for good since the data began, but for the hull and the log."""
    row = np.zeros(STATES)
    row[LASTING], row[FUEL_DRIFT] = 1.0, means.by_fuel
    row[TRADE_CURRENT] = -priors.USUAL_SPEED_EXPONENT * (1 - means.by_speed_log)
    return row


def power_rows(means: UsedMeans, speed: float, fouling_slope: float) -> Floats:
    row = other_changes(means)
    row[FOULING], row[LEG_OFFSET], row[LOADING_NOISE] = fouling_slope, 1.0, loading_sd(means, speed)
    row[CALIBRATION], row[SOURCES] = calibration_terms(means, speed), source_terms(means)
    row[SPEED_LOG_DRIFT] = -means.speed_exponent * means.by_speed_log
    row[CURRENT_NOISE] = means.speed_exponent * unseen_current_sd(means)
    rows = _EACH_MEMBER * row
    rows[:, BUNKER_NOISE] = [means.by_fuel * sd for sd in priors.BUNKER_SD]
    weather_share = means.weather_share + priors.UNSEEN_WEATHER_SHARE * means.without_wind
    slowness = math.exp(-priors.SLOW_NOISE_EXPONENT * speed)
    rows[:, WEATHER_NOISE] = [weather_share * sd for sd in priors.WEATHER_SD]
    rows[:, WEEKLY_NOISE] = [slowness * sd for sd in priors.WEEKLY_SD]
    rows[:, SEASONAL_NOISE] = seasonal_sds(means)
    return rows


def speed_rows(check: SpeedCheck) -> Floats:
    rows = np.zeros((MEMBERS, STATES))
    rows[:, SPEED_LOG_DRIFT] = rows[:, SPEED_LOG_BIAS] = 1.0
    rows[:, TRADE_CURRENT] = -1.0
    currents_m_s = [_between(sd, priors.UNKNOWN_CURRENT_SD_M_S, check.without_current) for sd in priors.CURRENT_SD_M_S]
    rows[:, CURRENT_NOISE] = np.divide(currents_m_s, check.speed_m_s)
    return rows


def fuel_rows(means: UsedMeans, slip: float) -> Floats:
    """For the coefficient less the usual effect of `slip`, which counts from that of the first day.

    A speed that reads high makes the slip too small.
    """
    row, per_speed = np.zeros(STATES), priors.TORQUE_TERMS[0].mean
    row[PROPELLER_LEVEL : PROPELLER_DRAUGHT + 1] = 1.0, slip, means.speed + slip, means.draught
    row[FUEL_DRIFT], row[FOULING] = 1.0, priors.WAKE_SHARE
    row[SPEED_LOG_DRIFT], row[TRADE_CURRENT] = per_speed * means.by_speed_log, per_speed * (1 - means.by_speed_log)
    row[CURRENT_NOISE] = -per_speed * unseen_current_sd(means)
    rows = _EACH_MEMBER * row
    rows[:, BUNKER_NOISE], rows[:, PROPELLER_NOISE] = priors.BUNKER_SD, priors.PROPELLER_SD
    return rows


def meets_unseen_currents(means: UsedMeans) -> bool:
    return means.by_speed_log < 0.5 < means.without_current


def unseen_current_sd(means: UsedMeans) -> float:
    """As a share of a speed over ground. A head current seems to raise the power, and to lower the torque."""
    return priors.UNSEEN_CURRENT_SD * math.exp(-means.speed) * (1 - means.by_speed_log) * means.without_current


def loading_sd(means: UsedMeans, speed: float) -> float:
    return priors.LOADING_SD + priors.LOADING_SD_PER_SPEED * abs(speed) + priors.NO_DRAUGHT_SD * means.without_draught


def seasonal_sds(means: UsedMeans) -> list[float]:
    """Seasons and routes move the power when the readings that would account for them are missing."""
    by_ground_sd = _between(priors.GROUND_SPEED_SD, priors.GROUND_SPEED_NO_CURRENT_SD, means.without_current)
    least_sd = math.hypot(
        priors.NO_TEMPERATURE_SD * means.without_temperature,
        priors.NO_WIND_SD * means.without_wind,
        priors.NO_WAVES_SD * means.without_waves,
        priors.SHALLOW_NOISE * means.shallowness,
        by_ground_sd * (1 - means.by_speed_log),
    )
    return [max(sd, least_sd) for sd in priors.SEASONAL_SD]


def short_day_variance_factor(hours: float) -> float:
    """How much noisier the mean of a few hours is than that of a long day."""
    return 1 + priors.SHORT_DAY_HOURS / (hours + 1)


def power_variance_factor(means: UsedMeans, *, weather_fits: bool) -> float:
    """Where the weather model does not fit the ship, calm days set her level."""
    by_ground = (1 - means.by_speed_log) * priors.GROUND_SPEED_VARIANCE_FACTOR
    # What a report gets wrong in its distance and fuel is spread over its hours.
    reported = _between(1.0, max(24 / means.hours, 1.0), means.by_reports)
    weather = (
        means.weather_share / (priors.TELLING_WEATHER_SHARE if weather_fits else priors.MISFIT_WEATHER_SHARE)
    ) ** 2
    return short_day_variance_factor(means.hours) * reported * (1 + weather + by_ground)


def speed_variance_factor(check: SpeedCheck) -> float:
    by_current = _between(1.0, priors.UNKNOWN_CURRENT_VARIANCE_FACTOR, check.without_current)
    return short_day_variance_factor(check.hours) * by_current


def unseen_weather(means: UsedMeans) -> float:
    """The share of a ship's weather that is not in the day's data. Waves estimated from the wind lack swell."""
    neither = means.without_wind * means.without_waves
    either = means.without_wind + means.without_waves - 2 * neither
    share = max(neither + priors.UNSEEN_SHARE_OF_EITHER * either, priors.UNSEEN_SHARE_IN_REPORTS * means.by_reports)
    return share if share > _SHORT_OUTAGE else 0.0


def _between(start: float, end: float, share: float) -> float:
    return start + (end - start) * share
