"""Every number that the estimator assumes. docs/methods/hull-model.md says where each is used.

Sizes are natural logarithms of power ratios, so 0.01 is about 1 %. Each number has one of these origins:

[sim]    tuned on the simulator's tuning seeds and the two practice fleets, never on the seeds that are reported
[real]   sized on the real gas carrier, or on the real ship with a torque meter and no weather data
[lit]    from the source named beside it
[judged] engineering judgement, which the available data could not test
"""

from typing import NamedTuple

from fairhull_core.fouling.dynamics import Trend
from fairhull_core.fouling.normal import Normal

# The filter bank
NOISE_MEMORY = 0.995  # the evidence on noise that is kept per observation, as sensors and trades change [judged]
LEAST_WEIGHT = 1e-11  # of a filter in the bank, so that it can regain weight [judged]
OUTLIER_SDS = 3.0  # an observation counts as at most this many standard deviations from the prediction [judged]
FIRST_GUESS_OBSERVATIONS = 3.0  # the weight of a first guess of the noise [judged]
STEP_CERTAINTY = 0.98  # the probability at which a step is accepted [sim]
SHORTEST_STEP_TEST_DAYS, STEP_TEST_DAYS = 3, 40  # days with data [sim]
LONGEST_TEST_DAYS, LEAST_OLD_CHANCE = 240, 1e-3  # beyond STEP_TEST_DAYS, only a step with this chance is kept [sim]
POOLED_FROM_DAYS, POOLED_SHARE_OF_AGE = 6, 0.3  # steps of a kind, of nearly the same age, are then pooled [judged]
LASTING_DAYS, LONGEST_ODD_LEG_DAYS = 5, 10  # with data, until a change counts as lasting: at sea, after a stop [sim]
UNDECIDED_DAYS = 20  # with data, after which a sure step is accepted as a mixture of its possible causes [sim]
LIKELY_CAUSE, POSSIBLE_CAUSE = 0.9, 0.04  # the chance at which a cause is named, and below which it is dropped [judged]
MOST_HULL_HYPOTHESES, MOST_METER_HYPOTHESES = 14, 2  # more would change little and cost time [sim]

# Growth, per day. 3.3e-4 is one percentage point a month.
FIRST_GROWTH = Normal(1.5e-4, 2.2e-4)  # [sim]
GROWTH = Trend(level_sd=3e-4, rate_sd=2e-5, rate_memory_days=700, usual_rate=3e-4)  # [sim]
SPURT_RATE_NOISE = 0.15  # per root day, as a share of the rate above FAST_GROWTH: fast growth may end soon [sim]
FAST_GROWTH = 5.5e-4  # [sim]
HARMLESS_IDLE_DAYS, LONGEST_IDLE_DAYS = 6, 60  # [judged]
IDLE_GROWTH = Normal(0.002, 0.003)  # per idle day between those two limits [judged]
CLEANEST, FLOOR_AFTER_DAYS = -0.04, 5  # against the dock state; applied so many used days after idling [judged]
IDLE_SHARE = 0.2  # a day is idle if the ship was under way for less than this share of it [judged]

# The speed log
SPEED_LOG_DRIFT = Trend(level_sd=1e-4, rate_sd=1e-5, rate_memory_days=200)  # [sim]
SPEED_LOG_BIAS_SD = 0.02  # [judged]
USUAL_SPEED_EXPONENT = 3.3  # for that bias. With each day's exponent, it would mix with errors of curve shape [sim]
STEADY_SPEED_LOG_ODDS, USUAL_SPEED_LOG_DRIFT = 3.0, 0.025  # odds of no drift; usual size of a drift [judged]
SPEED_CHECK_LAPSES_DAYS = 60  # [judged]
UNCHECKED_SPEED_LOG_SD = 0.015  # in power, per root year: half a per cent in speed [judged]
CURRENT_SD_M_S = (0.05, 0.06, 0.07, 0.08, 0.08)  # the error of a hindcast, for each filter in the bank [sim]
UNKNOWN_CURRENT_SD_M_S = 0.16  # [sim]
UNSEEN_CURRENT_SD = 0.03  # of the service speed, in a day's speed over ground [sim]
SPEED_WHITE_SD, LEAST_SPEED_WHITE_SD = 0.006, 0.002  # [sim]
UNKNOWN_CURRENT_VARIANCE_FACTOR = 4.0  # [sim]

# The calibration. Resistance methods are 9 to 19 % in error (Dale 2020). The other terms are scaled to match.
CALIBRATION_SD = {
    "level": 0.3, "speed": 0.4, "speed_squared": 0.6, "draught": 0.25, "speed_draught": 0.45, "wind": 0.4, "wave": 0.4,
}  # fmt: skip
FUEL_OFFSET_SD, NO_WIND_OFFSET_SD, NO_WAVES_OFFSET_SD = 0.1, 0.06, 0.04  # when a source is replaced or missing [judged]
RECOATING_SD = 0.03  # how much a dry dock may change the speed and draught terms [judged]
CALIBRATION_ERROR_IN_FRICTION = 0.5  # the share of the model's error that is assumed to be friction [judged]

# Slow noise in power, for each filter in the bank: from a well-instrumented ship [sim] to a poor one [real].
WEEKLY_SD = (0.009, 0.014, 0.02, 0.03, 0.05)
SEASONAL_SD = (0.002, 0.002, 0.003, 0.008, 0.03)
WEATHER_SD = (0.1, 0.14, 0.18, 0.24, 0.35)  # of the weather's share of the power
WEATHER_DAYS, WEEKLY_DAYS, SEASONAL_DAYS, CURRENT_DAYS = 1.3, 5.3, 45.0, 1.5  # memories [sim]
# Each loading has its own error, from trim and bulb. It is larger far from the service speed. [sim]
LOADING_SD, LOADING_SD_PER_SPEED, NEW_LOADING = 0.004, 0.03, 0.03  # last: the draught change for a new loading
NO_DRAUGHT_SD = 0.08  # for each passage, if the draught is unknown [real]
SLOW_NOISE_EXPONENT = 1.0  # weekly noise ~ speed^−this, because it is a larger share of a lower power [sim]
POWER_WHITE_SD, LEAST_POWER_WHITE_SD = 0.015, 0.004  # [sim]
TELLING_WEATHER_SHARE = 0.2  # a block with this much weather in its power counts half [sim]
SHORT_DAY_HOURS = 6.0  # the mean of this many hours has about twice the variance of a whole day's [sim]
GROUND_SPEED_VARIANCE_FACTOR = 3.0  # added without a speed log [sim]
LEAST_SD = 0.003  # of any figure [judged]

# The seasonal noise that each missing reading causes [sim]
NO_TEMPERATURE_SD, NO_WIND_SD, NO_WAVES_SD = 0.02, 0.015, 0.012
GROUND_SPEED_SD, GROUND_SPEED_NO_CURRENT_SD = 0.005, 0.025

# Weather that is not in the data
UNSEEN_WEATHER_MEAN, LEAST_UNSEEN_WEATHER_MEAN = 0.1, 0.02  # first guess of what it adds; then learned [sim]
UNSEEN_SHARE_OF_EITHER = 0.4  # of that, if only the wind or only the waves are missing [sim]
UNSEEN_SHARE_IN_REPORTS = 0.5  # the minimum for reports, which give the weather at one moment only [sim]
USUAL_WEATHER_RESPONSE, LEAST_WEATHER_FELT = 0.55, 0.15  # of the modelled weather; with less, less is unseen [sim]
WEATHER_FITS = (0.35, 1.9)  # outside this response, the weather model does not fit the ship [judged]
MISFIT_WEATHER_SHARE = 0.1  # a day with this much weather then counts half [judged]
MISFIT_TRIAL_SD = 0.06  # and this is added to the error of the trial curves [sim]
UNSEEN_WEATHER_EXPONENT = 1.5  # its share of the power ~ speed^−this [judged]
UNSEEN_WEATHER_DAY_WEIGHT = 0.6  # if all of it is unseen: weather lasts for days, so each day counts less [sim]
UNSEEN_WEATHER_SHARE = 0.1  # the part of it that can also help, as a following wind does [sim]
CALM_BLOCK_MARGIN = 0.05  # a block whose power gap is this far above the day's lowest counts half [sim]
SPEED_RESPONSE = Normal(0.2, 0.1)  # the speed lost per unit of unexplained power: 0 at constant speed, 0.3 at most
MOST_SPEED_RESPONSE, SPEED_ORDER_SD = 0.33, 0.02  # last: ordered changes of speed from day to day [sim]
PASSAGE_SPEED_DAYS = 4.0  # memory of the ordered speed [sim]
USUAL_SAILING_DAYS, RECENT_SAILING_DAYS = 33.0, 90.0  # memories, for what the fouling costs [judged]


class Step(NamedTuple):
    """The prior odds of a step, on each day with data, and its size."""

    odds: float
    size: Normal


# Steps of the hull that nobody recorded
GROWTH_SPURT = Step(1.5e-4, Normal(1.2e-3, 6e-4))  # in the rate: a coating that has failed, in warm water [sim]
SPURT_ODDS_AT_START, SPURT_EVERY_DAYS = 0.02, 10  # [sim]
GROWTH_BURST, LIKELIEST_BURST = Step(3e-3, Normal(0.12, 0.06)), 0.1  # for each idle or unseen day that counts [judged]
CLEANING_ODDS_PER_FOULING, LIKELIEST_CLEANED = 0.2, 0.15  # at a stop, for fouling up to the second [sim]
CLEANING_ODDS_IF_UNKNOWN = 2e-3  # added for a hull whose state is not known [judged]
UNLOGGED_SHARE_REMOVED, LEAST_CLEANED = Normal(0.7, 0.17), 0.03  # last: of less fouling, no cleaning is sought [judged]
MISDATED_DAYS = 14  # a cleaning this near to a recorded one is the same cleaning [judged]

# Lasting steps that are not the hull's [judged]
CHANGE_AT_SEA = Step(1e-4, Normal(0.08, 0.12))  # damage, a fouled propeller, a sensor
RISE_AT_STOP, FALL_AT_STOP = Step(1e-3, Normal(0.1, 0.08)), Step(1e-3, Normal(-0.06, 0.04))
FALL_ODDS_AT_POLISH, CLEANING_AT_POLISH = 0.1, 3.0  # new blades pass for a polish, and divers often do the hull too
FUEL_STEP = Step(5e-4, Normal(0.03, 0.08))  # distillate has 6 % more energy than heavy oil, and FAME 8 % less
CURRENT_STEP = Step(0.02, Normal(0.0, 0.13))  # on a new leg, if currents are not in the data: half a knot
CURRENT_WITH_LOG = 0.02  # of those odds; a speed log leaves only its own check to be misled
RETURN_ODDS_AT_SEA, RETURN_ODDS_AT_STOP = 0.005, 0.1  # that the last of these steps ends
PASSING_DAYS = 200.0  # those odds fade in about this time
LEAST_QUESTION = 0.04  # nobody is asked about a smaller step
SPEED_LOG_STEP = Step(2e-4, Normal(0.0, 0.04))  # [sim]
METER_STEP = Step(2e-4, Normal(0.0, 0.08))  # [sim]

# Passing changes
ODD_LOADING = Step(0.02, Normal(0.0, 2.3))  # once for each loading; in units of the ship's slow noise [sim]
ODD_LEG = Step(2e-3, Normal(0.08, 0.12))  # a tow, a deck cargo, a wrong draught [judged]
STALE_DRAUGHT_ODDS = 0.5  # if it is the same after a port call, on a ship whose calls all change it [judged]
SAME_DRAUGHT, LONGEST_PORT_CALL_DAYS = 0.002, 12  # first: as a share of the design draught [judged]
STALE_POWER_PER_DRAUGHT = 0.8  # the error in power from a draught that is wrong by a share of the design draught [sim]
DISTURBANCE, DISTURBANCE_LASTS = Step(3e-3, Normal(0.15, 0.25)), 0.7  # days in ice or the like; the next one too [sim]
COLD_WATER_C, COLD_WATER_ODDS = 7.0, 0.1  # of such a day; a thermometer may read several degrees high [judged]
SPELL_MEMORY_DAYS, SPELL_BEGINS_DAYS, SPELL_ENDS_DAYS = 12.0, 4.0, 1.0  # a fading count of such days [judged]

# Recorded changes that are not the hull's. For retrofits, makers claim 2 to 10 %. [judged]
RETROFIT, RETROFIT_PROPELLER_SD = Normal(-0.02, 0.09), 0.08
FUEL_CHANGE, OTHER_CHANGE = Normal(0.0, 0.08), Normal(0.0, 0.12)
TRADE_CHANGE_SD, TRADE_CURRENT_SD, TRADE_KNOWN_CURRENT_SD = 0.015, 0.04, 0.01  # in power; as shares of the speed
TRADE_DRAUGHT_SD = 0.3  # of that term, without a speed log: laden and ballast legs meet a current from either side
ANSWER_DAYS, ANSWER_ODDS_FACTOR = 30, 20.0  # a step this near to the date is that change, and so much likelier


class Result(NamedTuple):
    """The share of the fouling that a kind of work removes, and the uncertainty that remains even on a clean hull."""

    share: Normal
    least_sd: float


# Recorded work. On eight tankers, a cleaning gained about half as much as a dry dock (Adland et al. 2018) [lit].
DRY_DOCK = Result(Normal(0.9, 0.1), 0.05)
HULL_CLEANING = Result(Normal(0.65, 0.4), 0.035)
WORST_CLEANING = 0.04  # the most that a cleaning adds, by scratching the paint or by a wrong date [judged]
PROPELLER_POLISH = Normal(-0.01, 0.012)  # whatever the fouling [judged]
UNKNOWN_START = Normal(0.08, 0.1)  # the fouling when the data began, if nothing tells of it [judged]
SHARES_REMOVED = {0.0: 0.12, 0.3: 0.08, 0.5: 0.2, 0.7: 0.28, 0.85: 0.24, 1.0: 0.08}  # chances; 0 is a failure [judged]
SHARE_SD, LEAST_STEP_SD = 0.08, 0.015  # around each of those shares [judged]
# Of the drift in power from fuel, which is the engine's, the meter's or the propeller's [judged]
OVERHAUL, DOCK_OF_FUEL_DRIFT = Result(Normal(0.7, 0.4), 0.02), Result(Normal(0.3, 0.5), 0.01)
POLISH_OF_FUEL_DRIFT = Result(Normal(0.2, 0.4), 0.005)
RECALIBRATION = Step(0.2, Normal(0.0, 0.04))  # in power; most calibrations change little [judged]
SPEED_LOG_CALIBRATION_ODDS, SPEED_LOG_CALIBRATION_SD = 0.5, 0.01  # that it removes the drift, and how closely [judged]
METER_SERVICE = Result(Normal(0.5, 0.5), 0.02)  # of a meter's error, at a calibration or a polish [judged]
STEP_SCALE_SD = 0.1  # of a step: the error of converting it to service speed and design draught [sim]
EFFECT_DAYS = 30  # days with data, after which an effect is final [judged]
EFFECT_PROOF_DAYS = 3  # days with data, before an effect may clear an alert or move the reference [sim]
DRIFT_ALERT_DAYS = 4  # days with data, for which a sensor must look wrong [sim]
DOUBTFUL_RISE, INSPECTION_HOLDS_DAYS = 0.125, 180  # a rise this large is asked about if it is not proven [judged]
RECOVERY_DAYS = 20  # days with data, for which a hull that nobody cleaned must look recovered [judged]

# The fouling when the data began
FRESH_FROM_DOCK_DAYS = 30  # a ship that docked this recently is clean [judged]
ANY_FOULING_CHANCE = 0.01  # that none of the following applies [judged]
CLEAN_CHANCE = 0.15  # that the hull was clean, from a good coating or a cleaning that nobody recorded [judged]
PAST_GROWTH, PAST_GROWTH_LN_SD = 2.7e-4, 0.55  # per day: 0.8 points a month, log-normal [judged]
MOST_FOULING = 0.5  # at which growth levels off [judged]
UNKNOWN_AGE_DAYS, UNKNOWN_AGE_LN_SD = 700, 0.9  # since the docking: the middle of a five-year cycle [judged]
SAME_GROWTH_CHANCE, SAME_GROWTH_SHARE_SD, SAME_GROWTH_SD = 0.6, 0.4, 4e-5  # that growth continues as before [judged]
# The clean ship's power over its sea trial curves, from the yard's optimism and the meter's bias [judged]
TRIAL_ERROR = Normal(0.02, 0.037)
TRIAL_ERROR_BY_FUEL = Normal(0.0, 0.04)
TRIAL_ERROR_WITHOUT_WIND, TRIAL_ERROR_WITHOUT_WAVES = Normal(0.03, 0.04), Normal(0.01, 0.03)
REPORTED_WEATHER_BIAS = Normal(-0.025, 0.0)  # the calmest reports are also those that overstate their weather [sim]
TRIAL_ERROR_WITHOUT_DRAUGHT = Normal(0.0, 0.1)
# Added errors. The first two are per design draught of distance from the lightest curve (the one that was measured)
# and from the nearest curve. The third is per ln(speed) outside the curves.
TRIAL_SD_FROM_TRIED, TRIAL_SD_FROM_NEAREST, TRIAL_SD_BEYOND_SPEEDS = 0.1, 0.12, 0.3

# The torque meter, against rpm and against fuel
METER_DRIFT = Trend(level_sd=5e-4, rate_sd=2e-5, rate_memory_days=300)  # [sim]
METER_FIRST_RATE_SD, METER_LEVEL_SD = 1e-4, 0.3  # [sim]
METER_WHITE_SD, LEAST_METER_WHITE_SD = 0.005, 0.002  # [sim]
TORQUE_NOISE_SD, TORQUE_NOISE_DAYS = (0.004, 0.015, 0.06), 8.0  # the last filter is for controllable pitch [sim]
FUEL_NOISE_SD, FUEL_NOISE_DAYS = (0.01, 0.022, 0.05), 25.0  # from one bunkering to the next [real]
# Terms in slip, its square, speed and draught. A B-series propeller near its design point has 0.7 [lit].
TORQUE_TERMS = (Normal(0.7, 0.6), Normal(0.0, 1.0), Normal(0.0, 0.15), Normal(0.0, 0.2))
# The engine's own fuel curve is a broken line in ln(load), so that a new load is not read as a meter error.
FUEL_CURVE_BREAKS, FUEL_CURVE_BEND = (-1.2, -0.9, -0.6, -0.3, 0.0, 0.3, 0.6), Normal(0.0, 0.12)  # [judged]
LEAST_SLIP_EXPONENT = -0.5  # of a fixed pitch; at constant rpm it is about −3 [judged]
WAKE_SHARE = 0.1  # of the fouling, by which the thicker wake raises the torque coefficient [sim]
GROUND_SLIP_SHARE = 0.15  # and by this much more without a speed log, when currents blur the slip [sim]
DAMAGE_BEYOND_TORQUE = Normal(0.015, 0.025)  # a bent blade also loses pitch, which hides part of its torque [sim]
METER_PROOF_SDS = 1.5  # a meter's error is corrected from this many standard deviations, fully from one more [sim]
METER_CHECK_LAPSES_DAYS = 60  # [judged]
LARGEST_ZERO_SHARE = 0.3  # of the running torque [judged]

# Power from fuel, against rpm and speed. Wear adds 1 to 2 % between overhauls, and more on a neglected engine.
FUEL_DRIFT = Trend(level_sd=2e-4, rate_sd=1.5e-6, rate_memory_days=1500)  # [judged]
FIRST_FUEL_DRIFT = Normal(0.0, 3.5e-5)  # per day [judged]
CHECKED_FUEL_DRIFT = Trend(
    level_sd=3e-4, rate_sd=1e-5, rate_memory_days=400
)  # rpm can also show a failing meter [real]
BUNKER_SD, BUNKER_DAYS = (0.015, 0.017, 0.02, 0.025, 0.035), 25.0  # for each filter in the bank [real]
PROPELLER_SD, PROPELLER_DAYS = (0.005, 0.007, 0.01, 0.018, 0.025), 6.0  # from trim, sea state and the speed log [real]
PROPELLER_WHITE_SD, SLIP_EXPONENT_SD, WAKE_SHARE_SD = 0.01, 0.1, 0.06  # [sim]
FUEL_CURVE_SD = 0.25  # of the term in rpm, from the engine's own fuel curve [judged]
CONSTANT_RPM_SHARE = 0.1  # rpm that varies by less than this share of the speed's variation is constant [judged]
RPM_FOLLOWS_SPEED, RPM_PROOF_DAYS = 0.4, 5  # the least slope of ln rpm on ln speed for a fixed pitch [judged]

# The anemometer against joined weather [judged]
WIND_CHECK_DAYS, WIND_CHECK_SD, LEAST_CHECKED_WIND_M_S = 20.0, 0.03, 4.0  # memory; a mast's distortion and the like

# Shallow water
SHALLOW_SD, SHALLOW_NOISE = 0.7, 0.1  # the error of its correction, and the slow noise in it, as shares [judged]

# Inspections
WRONG_REPORT = 0.003  # the likelihood of a report that is far from the truth, over that of one that fits [judged]
LEAST_AGREEMENT = 0.1  # with a smaller mean likelihood, the report and the measurements disagree [judged]
HULL_AFTER_ALL_ODDS = 0.25  # that a report will show an unexplained rise to be the hull's [judged]

# A sudden jump in power [sim], with the limits on suddenness and gaps sized on both real ships [real]
JUMP_SDS, JUMP_AT_ONCE = 3.6, 0.7  # above what the ship needed before; and the share of that in its first block
JUMP_SLOW_ROW_HOURS, JUMP_SLOW_ROW_FACTOR = 0.6, 1.6  # rows further apart than this need so much more
JUMP_UNSEEN_WEATHER_FACTOR = 1.6  # and so does a rise with neither wind nor waves known
JUMP_LOST_WAVES_SD = 0.07  # added while a ship that usually has wave data has none
JUMP_LEAST_REPORT_SD = 0.055  # however well the reports have agreed so far
JUMP_HOURS, JUMP_BLOCKS = 0.8, 3  # that it must last; one report is enough
JUMP_LAPSES_HOURS, JUMP_ENDS_HOURS = 0.3, 3.0  # of normal power, that end a suspicion and an alert
JUMP_LONGEST_DOUBT_HOURS, JUMP_LONGEST_DAYS = 4.0, 14  # after which it is normal power: without an alert, with one
JUMP_LATEST_HOURS, JUMP_RECENT_HOURS, JUMP_USUAL_DAYS, JUMP_NOISE_DAYS = 0.5, 4.0, 3.0, 20.0  # memories
JUMP_REPORT_SHARE, JUMP_NOISE_SHARE = 0.25, 0.025  # the most that one report counts, in a mean and in the noise
JUMP_FIRST_SD, JUMP_LEARNING_BLOCKS = 0.05, 20  # a first guess of the noise, and the blocks before any alert
JUMP_WEATHER_SD, JUMP_SPEED_SD, JUMP_DRAUGHT_SD = 0.3, 0.2, 0.15  # for each unit of their change
JUMP_GAP_SD, JUMP_GAP_HOURS = 0.05, 6.0  # added after a gap of so many hours

# When there is enough data [sim]
DAYS_TO_CALIBRATE, DAYS_TO_TELL = 3, 14
ISOLATED_DAYS, ISOLATING_GAP_DAYS = 5, 30  # the data restarts if fewer days than this come before such a gap
