"""What a cleaning does to this ship: the settings, corrected by each of her own measured cleanings."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fairhull_core.decisions.record import ShipRecord, Work
from fairhull_core.fouling.effects import Maintenance
from fairhull_core.fouling.normal import Z_95, Interval, Normal
from fairhull_core.fouling.reference import ReferenceKind

# How far a ship may lie from the setting, and one of her cleanings from the next [judged].
_SHARE_SD, _SHARE_SD_BETWEEN = 0.13, 0.12
_LN_REGROWTH_SD, _LN_REGROWTH_SD_BETWEEN = 0.2, 0.3
_LEAST_SHARE = 0.05
_LEAST_TELLING_EXCESS = 0.03  # a share of less is all noise [judged]
_LEAST_REGROWTH_DAYS = 120  # the trend takes about so long to follow a change [judged]


class Response(NamedTuple):
    share_removed: Interval
    regrowth: Interval  # growth after a cleaning over growth before it
    cleanings_measured: int


def learn_response(record: ShipRecord, share_removed: float, regrowth: float) -> Response:
    """Weighted means of the setting and the ship's own cleanings, each by its precision."""
    cleanings = [work for work in record.works if work.kind is Maintenance.HULL_CLEANING]
    shares = [share for work in cleanings if (share := measured_share(record, work))]
    ln_regrowths = [ratio for work in cleanings if (ratio := _ln_regrowth(record, work))]
    share = _pooled([Normal(share_removed, _SHARE_SD), *shares])
    ln_regrowth = _pooled([Normal(math.log(regrowth), _LN_REGROWTH_SD), *ln_regrowths])
    return Response(
        Interval(*(min(max(end, _LEAST_SHARE), 1.0) for end in share.interval)),
        Interval(*(max(math.exp(end), 1.0) for end in ln_regrowth.interval)),
        len(shares),
    )


def measured_share(record: ShipRecord, work: Work) -> Normal | None:
    before = record.before("excess_power_pct", work.day) / 100
    if math.isnan(before + work.step.value) or max(before, -work.step.value) < _LEAST_TELLING_EXCESS:
        return None
    if record.reference is ReferenceKind.START_OF_DATA and -work.step.value > before:
        return None  # the hull began fouled, and nobody knows how much was left
    before = max(before, -work.step.value)  # the hull was at least as fouled as what came off
    sd = (work.step.high - work.step.low) / (2 * Z_95 * before)
    return Normal(max(-work.step.value / before, 0.0), math.hypot(sd, _SHARE_SD_BETWEEN))


def _ln_regrowth(record: ShipRecord, work: Work) -> Normal | None:
    days = work.day, min(record.next_hull_work_day(work), record.today + 1)
    before, after = (record.before("trend_pct_per_month", day) for day in days)
    if days[1] - days[0] < _LEAST_REGROWTH_DAYS or not (before > 0 and after > 0):
        return None
    highs = (record.before("trend_high_pct_per_month", day) for day in days)
    sds = ((high / trend - 1) / Z_95 for high, trend in zip(highs, (before, after), strict=True))
    return Normal(math.log(after / before), math.hypot(*sds, _LN_REGROWTH_SD_BETWEEN))


def _pooled(estimates: Sequence[Normal]) -> Normal:
    precision = sum(one.sd**-2 for one in estimates)
    return Normal(sum(one.mean / one.sd**2 for one in estimates) / precision, precision**-0.5)
