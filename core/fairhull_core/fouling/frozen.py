"""Sensors that repeat one value while the ship's other instruments move, and loggers that repeat all of theirs."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats
from fairhull_core.constants import HOUR_S
from fairhull_core.fouling.blocks import BLOCK_S, UNDER_WAY, Blocks, Sensor
from fairhull_core.fouling.groups import Groups, ratio

# A coarse reading may rightly stand still for a while in steady running. It is frozen if it does so for long...
LONG_S = 6 * HOUR_S
LONG_READINGS = 12
STIRRING = 0.01  # ...while another reading moves by this share,
# ...or for an hour in which the ship plainly changes speed.
SHORT_S = HOUR_S
SHORT_READINGS = 6
LOGGER_READINGS = 4  # all values at once need fewer
SPEED_CHANGE = 0.08
STALE_SHARE = 0.25  # of a block's samples; every second one gives about 0.4, and chance at most 0.05
_STILL = 1e-6  # a smaller spread, as a share of the value, is rounding

# The readings that must take a sensor with them, each with the power of speed that it follows.
_WITNESSES: dict[Sensor, dict[Sensor, int]] = {
    Sensor.SPEED_LOG: {Sensor.RPM: 1, Sensor.POWER: 3},
    Sensor.GROUND_SPEED: {Sensor.RPM: 1, Sensor.POWER: 3},
    Sensor.POWER: {Sensor.RPM: 1},
    Sensor.RPM: {},  # with controllable pitch it is meant to stand still
    Sensor.ANEMOMETER: {},
}


class Frozen(NamedTuple):
    """Per block."""

    stuck: Bools
    contradicted: Bools  # stuck while the ship changed speed


def find_frozen(blocks: Blocks, sensor: Sensor) -> Frozen:
    """Runs of one value at sea. Each day is judged by itself."""
    value, spread = blocks.readings[sensor]
    known = np.flatnonzero(~np.isnan(value))
    stuck, contradicted = np.zeros((2, len(value)), dtype=bool)
    if not len(known):
        return Frozen(stuck, contradicted)
    moves = spread[known] > _STILL * np.abs(value[known])
    day = np.cumsum(blocks.days.is_first)[known]
    sailing = (blocks.under_way | _shaft_turns(blocks))[known]
    runs = Groups.by(day, value[known], np.where(moves, known, -1), sailing)
    at_sea = sailing[runs.first] & ~moves[runs.first]
    span_s = blocks.time_s[known][runs.last] - blocks.time_s[known][runs.first] + BLOCK_S
    readings = runs.sum(blocks.measured.samples[known])
    swing = {other: _swing(blocks.readings[other][0][known], runs) for other in Sensor if other is not sensor}

    stirred = np.logical_or.reduce([share > STIRRING for share in swing.values()])
    belied = np.zeros_like(stirred)
    for other, exponent in _WITNESSES[sensor].items():
        belied |= swing[other] > exponent * SPEED_CHANGE
    belied &= at_sea & (span_s >= SHORT_S) & (readings >= SHORT_READINGS) & (runs.sizes >= SHORT_READINGS)
    lasting = at_sea & stirred & (span_s >= LONG_S) & (readings >= LONG_READINGS)
    if sensor is Sensor.RPM:
        load_changed = blocks.fixed_pitch[known][runs.first] & (swing[Sensor.POWER] > 3 * SPEED_CHANGE)
        lasting &= (value[known][runs.first] == 0) | load_changed
    stuck[known], contradicted[known] = runs.per_row(belied | lasting), runs.per_row(belied)
    return Frozen(stuck, contradicted)


def find_frozen_logger(blocks: Blocks) -> Bools:
    """Blocks at sea that repeat the one before in speed, power and rpm alike: several in a row, or a whole report."""
    now, before = blocks.now[1:], np.array(blocks.before[1:])
    same = ((now == before) | (np.isnan(now) & np.isnan(before))).all(axis=0)
    moves = np.logical_or.reduce([spread > _STILL * np.abs(value) for value, spread in blocks.readings.values()])
    repeats = same & ~moves & blocks.under_way & (blocks.power_w > 0) & (blocks.stw_m_s > 0)
    runs = Groups(~repeats | blocks.days.is_first)  # each with the block that the others repeat
    is_long = (runs.sizes >= LOGGER_READINGS) & (runs.sum(blocks.hours) >= SHORT_S / HOUR_S)
    # A round speed and a round fuel figure alone may well come twice.
    is_copied = repeats & blocks.is_report & ~np.isnan(now).any(axis=0)
    is_mixed = blocks.under_way & (blocks.measured.stale_samples >= STALE_SHARE * blocks.measured.samples)
    stuck: Bools = runs.per_row(is_long) | is_copied | is_mixed
    return stuck


def _shaft_turns(blocks: Blocks) -> Bools:
    """Under way by log and shaft together, whatever the ground speed says."""
    moves: Bools = blocks.measured.log_speed_m_s > UNDER_WAY * blocks.service_speed_m_s
    drives: Bools = blocks.power_w > UNDER_WAY * blocks.model.shaft_power_w
    return moves & drives


def _swing(values: Floats, runs: Groups) -> Floats:
    highest = runs.max(values)
    return ratio(highest - runs.min(values), highest)
