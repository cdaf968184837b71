"""What a ship's daily power gap is made of: fouling, log drift, her own fixed terms, and noise.

    ln(power / model power) = ln(1 + share · excess) − exponent · log error + calibration + noise
    ln(log speed / ground speed less current) = log error + noise

Fouling is added friction, so its share of power follows speed and weather. The calibration is constant in time and
so cannot absorb a trend. The priors are engineering judgement, settled on simulated fleets.
"""

import math

import numpy as np

from fairhull_core.fouling.bank import Normal
from fairhull_core.fouling.calibration import Calibration
from fairhull_core.fouling.days import Running

STATES = 21
(
    FOULING,  # ln(1 + excess power)
    GROWTH,  # its rise per day
    LAST_STEP,  # what the latest event did to it
    SINCE_FIRST,  # the present reference over the first clean state
    LOG_DRIFT,
    LOG_DRIFT_RATE,
    LOG_BIAS,
    WEATHER_NOISE,
    WEEKLY_NOISE,
    SEASONAL_NOISE,
    CURRENT_NOISE,
    LEVEL,  # these seven are the Calibration
    SPEED,
    SPEED_SQUARED,
    DRAUGHT,
    SPEED_DRAUGHT,
    WIND,
    WAVE,
    FUEL_OFFSET,  # what it does to the gap when a source is replaced or missing
    NO_WIND_OFFSET,
    NO_WAVES_OFFSET,
) = range(STATES)
POWER_CHANNEL, SPEED_CHANNEL = range(2)
CLEANING, POWER_RISE, LOG_STEP, FAST_GROWTH = "cleaning", "rise", "log_step", "fast"

# One column for each member of the bank, from a well-instrumented ship to a poor one. The last fits a real
# gas carrier with only a fuel meter.
WEEKLY_SD = np.array([0.01, 0.017, 0.026, 0.05])
SEASONAL_SD = np.array([0.002, 0.003, 0.007, 0.03])
WEATHER_SD = np.array([0.1, 0.14, 0.2, 0.35])  # of the weather's share of the power
LOADING_SD = 0.08  # per design draught of change
WEATHER_DAYS, WEEKLY_DAYS, SEASONAL_DAYS, CURRENT_DAYS = 1.3, 6.0, 45.0, 1.5

FIRST_GROWTH = Normal(1e-4, 2e-4)  # per day: a clean hull is slow to start
USUAL_GROWTH = 6e-4  # towards which it tends
GROWTH_MEMORY_DAYS = 500.0
DRIFT_RATE_MEMORY_DAYS = 200.0
WANDER_PER_ROOT_DAY = {FOULING: 3e-4, GROWTH: 3e-5}
LOG_WANDER_PER_ROOT_DAY = {LOG_DRIFT: 1e-4, LOG_DRIFT_RATE: 1e-5}
LOG_CHECK_LAPSES_DAYS = 60
HARMLESS_IDLE_DAYS, LONGEST_IDLE_DAYS = 6, 60
IDLE_GROWTH = Normal(0.002, 0.003)  # per idle day beyond the harmless ones
MOST_SUSPECTS = 9
GROWTH_SPURT = Normal(1.2e-3, 6e-4)  # per day: a coating that has failed, in warm water
SPURT_FICKLENESS = 0.15  # per root day: the faster the growth, the sooner it may end
SPURT_ODDS_AT_START, SPURT_ODDS = 0.06, 0.003
SPURT_EVERY_DAYS, SPURT_TRIAL_DAYS = 20, 80
STEADY_LOG_ODDS, USUAL_DRIFT = 3.0, 0.025  # most logs do not drift; those that do, by about this much

PRIOR_SD = {
    GROWTH: FIRST_GROWTH.sd,
    LOG_BIAS: 0.02,
    CURRENT_NOISE: 1.0,  # scaled where it is observed
    LEVEL: 0.3,
    SPEED: 0.4,
    SPEED_SQUARED: 0.6,
    DRAUGHT: 0.25,
    SPEED_DRAUGHT: 0.45,
    WIND: 0.4,
    WAVE: 0.4,
    FUEL_OFFSET: 0.1,
    NO_WIND_OFFSET: 0.06,
    NO_WAVES_OFFSET: 0.04,
}
SOURCES = [LOG_BIAS, FUEL_OFFSET, NO_WIND_OFFSET, NO_WAVES_OFFSET]
LASTING = np.array([state not in (WEATHER_NOISE, WEEKLY_NOISE) for state in range(STATES)])


def terms(running: Running, speed: float) -> Calibration:
    """The day's mean of what each coefficient multiplies."""
    return Calibration(
        level=1.0,
        speed=speed,
        speed_squared=speed**2 + running.speed_variance,
        draught=running.draught,
        speed_draught=speed * running.draught,
        wind=running.wind,
        wave=running.wave,
    )


def sources(running: Running) -> list[float]:
    return [-running.speed_exponent * running.by_log, running.by_fuel, running.without_wind, running.without_waves]


def unexplained_sd(running: Running) -> float:
    """How far seasons and routes move the power when the readings that would account for them are missing."""
    return math.hypot(
        0.02 * running.without_temperature,
        0.02 * running.without_wind,
        0.012 * running.without_waves,
        0.035 * running.without_wind * running.without_waves,  # with neither, the waves cannot even be guessed
        0.04 * running.without_draught,
        0.015 * running.by_fuel,
        (1 - running.by_log) * (0.005 + 0.02 * running.without_current),
    )
