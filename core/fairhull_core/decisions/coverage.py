"""Which block tells of which moment. No moment counts twice, and one that no block tells of is missing."""

from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Bools, Floats, Indices
from fairhull_core.constants import DAY_S, HOUR_S
from fairhull_core.fouling.blocks import BLOCK_S, LONGEST_REPORT_HOURS
from fairhull_core.fouling.groups import Groups

BRIDGED_S = 3 * HOUR_S  # a judgement: a ship seldom changes her pace for long within a gap as short as this
LONGEST_ROW_S = LONGEST_REPORT_HOURS * HOUR_S
EARLIER_BLOCKS = 2  # a block's span depends on so many blocks before it, and on none after it
_USUAL_SPACING = 1.5  # times the spacing before
_SHIP_APART_S = 2**36  # puts all ships on one axis of time


class Spans(NamedTuple):
    """The time that each block stands for, in whole seconds since 1970."""

    since_s: Floats
    until_s: Floats
    rank: Floats  # where spans overlap, the lowest wins


class Pieces(NamedTuple):
    """Stretches of time, in order of ship and time. None overlaps another or passes midnight."""

    since_s: Floats
    until_s: Floats
    block: Indices
    co2_block: Indices  # the best of those that report the whole ship's CO₂; else the same as `block`


def spans_of(ship: Indices, time_s: Floats, samples: Floats, period_s: Floats, period_end_s: Floats) -> Spans:
    """A report stands for its period. Any other block stands for the time since the block before, if that is short or
    is the usual spacing of a slow data log. After a gap it stands for that usual spacing, or for its own ten minutes.
    """
    ships = Groups.by(ship)
    spacing_s = time_s - ships.previous(time_s)
    before_s = ships.previous(spacing_s)
    is_row = (samples == 1) & ~np.isnan(before_s)
    is_usual = is_row & (spacing_s <= np.minimum(_USUAL_SPACING * before_s, LONGEST_ROW_S))
    after_gap_s = np.where(is_row & (before_s <= LONGEST_ROW_S), np.minimum(before_s, spacing_s), BLOCK_S)
    held_s = np.where((spacing_s <= BRIDGED_S) | is_usual, spacing_s, after_gap_s)

    is_mean = period_s >= BLOCK_S
    until_s = time_s + np.where(is_mean, np.round(period_end_s), BLOCK_S)
    held_s = np.where(
        spacing_s <= BRIDGED_S, until_s - ships.previous(until_s), held_s
    )  # a report ends within its block
    length_s = np.where(is_mean, np.round(period_s), held_s)
    is_guess = ~is_mean & (held_s > BRIDGED_S + BLOCK_S)
    return Spans(until_s - length_s, until_s, length_s + is_guess * _SHIP_APART_S)


def cut(ship: Indices, spans: Spans, tells: Bools, has_co2: Bools) -> Pieces:
    """Gives each moment to the shortest span that holds it, so a data log wins over a report of the same hours."""
    ranked = np.flatnonzero(tells)
    ranked = ranked[np.argsort(spans.rank[ranked], kind="stable")]
    offset_s = ship[ranked] * float(_SHIP_APART_S // DAY_S * DAY_S)
    since_s, until_s = spans.since_s[ranked] + offset_s, spans.until_s[ranked] + offset_s
    _, midnights = _ranges(since_s // DAY_S + 1, until_s // DAY_S + 1)
    edges = np.unique(np.concatenate([since_s, until_s, midnights * float(DAY_S)]))
    span, piece = _ranges(np.searchsorted(edges, since_s), np.searchsorted(edges, until_s))

    best, best_co2 = np.full((2, len(edges)), len(ranked))
    np.minimum.at(best, piece, span)
    with_co2 = has_co2[ranked][span]
    np.minimum.at(best_co2, piece[with_co2], span[with_co2])
    told = np.flatnonzero(best < len(ranked))
    best, best_co2 = best[told], np.where(best_co2 < len(ranked), best_co2, best)[told]
    return Pieces(edges[told] - offset_s[best], edges[told + 1] - offset_s[best], ranked[best], ranked[best_co2])


def _ranges(first: Floats | Indices, beyond: Floats | Indices) -> tuple[Indices, Indices]:
    """Every whole number of these ranges, and before it the range that each belongs to."""
    counts = (beyond - first).astype(np.intp)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first.astype(np.intp) - np.cumsum(counts) + counts)[owner]
