"""What a diver's report says of the excess power. The same words cover a wide range of roughness."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from fairhull_core.arrays import Floats, Numbers
from fairhull_core.fouling.advice import NEW_COATING_M, ROUGHNESS_GRID_M

# Shares of the wetted surface of a usual merchant hull, judged. The propeller is no part of the hull's friction.
ZONE_SHARES = {None: 1.0, "bow": 0.1, "sides": 0.4, "flat_bottom": 0.45, "stern": 0.05}
# The US Navy's ratings (NSTM chapter 081), with the sand roughness of Schultz (2007), Biofouling 23.
_NAVY_RATINGS, _NAVY_ROUGHNESS_M = (
    (0, 10, 20, 30, 40, 60, 70, 80, 90),
    1e-6 * np.array([30, 100, 100, 300, 1000, 1000, 3000, 3000, 10_000]),
)
_SLIME_M, _SLIME_RATING = 100e-6, 20
# The IMO's ratings (MEPC.378(80)) give only the cover of shells and weed. Each is a range: from its least cover as
# patches of small shells on slime, to its most as scattered shells by Uzun et al. (2019). 1 is any slime.
_IMO_ROUGHNESS_M = 1e-6 * np.array([(30, 30), (30, 300), (100, 1200), (150, 4000), (300, 10_000)])
# Ships in service show about half the roughness of the tables, and slime may cost nearly nothing (Schultz et al. 2015).
_FIELD_SHARE, _LEAST_SLIME_M, _SURE_ROUGHNESS_M = 0.5, 35e-6, 600e-6
# Roughness is uncertain by a factor of 2.5, which is one of 1.6 in the excess power plus this much. Judged.
_NAVY_SD, _IMO_SD, _UNSEEN_SD, _AGED_PAINT = 0.45, 0.3, 0.6, 0.035


class Finding(NamedTuple):
    """What was seen in one zone, or on the whole hull. The Navy's rating is used if both are given."""

    zone: str | None = None
    fouling_rating: float | None = None
    cover_pct: float | None = None
    imo_rating: int | None = None


class Report(NamedTuple):
    """The range of excess power that fits an inspection, and how fast the fit falls off outside it."""

    low: float
    high: float
    sd: float

    @classmethod
    def of(cls, findings: Sequence[Finding], excess_on_grid: Floats) -> Self | None:
        """`excess_on_grid` is this ship's excess power at ROUGHNESS_GRID_M. None if the hull itself was not seen.

        Friction is averaged over the area, not roughness. Zones that were not seen are taken to be like the others.
        """
        seen = [one for one in findings if one.zone in ZONE_SHARES and _has_rating(one)]
        zones = [one for one in seen if one.zone is not None]
        seen_share = min(sum(ZONE_SHARES[one.zone] for one in seen), 1.0)
        if not seen:
            return None
        rest = max(1 - sum(ZONE_SHARES[one.zone] for one in zones), 1e-9)  # what a rating of the whole hull adds
        shares = [ZONE_SHARES[one.zone] if one.zone else rest for one in seen]
        low, high, sd = np.average([_range(one, excess_on_grid) for one in seen], axis=0, weights=shares).tolist()
        return cls(low, high, math.hypot(sd, _UNSEEN_SD * (1 - seen_share)))

    def fit(self, fouling: Numbers) -> Floats:
        """The likelihood of the report at these ln(1 + excess), were it right. It is 1 within the range."""
        size = np.log(np.maximum(np.expm1(fouling), 0.0) + _AGED_PAINT)
        beyond = size - np.clip(size, math.log(self.low + _AGED_PAINT), math.log(self.high + _AGED_PAINT))
        likelihood: Floats = np.exp(-0.5 * (beyond / self.sd) ** 2)
        return likelihood


def _has_rating(finding: Finding) -> bool:
    return finding.fouling_rating is not None or finding.imo_rating is not None


def _range(finding: Finding, excess_on_grid: Floats) -> tuple[float, float, float]:
    def excess(roughness_m: float) -> float:
        return float(np.interp(math.log(roughness_m), np.log(ROUGHNESS_GRID_M), excess_on_grid))

    if (rating := finding.fouling_rating) is None:
        least_m, most_m = _IMO_ROUGHNESS_M[finding.imo_rating]
        return excess(least_m), excess(most_m), _IMO_SD if finding.imo_rating else _NAVY_SD
    most_m = math.exp(np.interp(rating, _NAVY_RATINGS, np.log(_NAVY_ROUGHNESS_M)))
    is_slime = rating <= _SLIME_RATING
    least_m = min(most_m, _LEAST_SLIME_M) if is_slime else min(_FIELD_SHARE * most_m, _SURE_ROUGHNESS_M)
    # Between weed and shells there is usually slime. With no cover given, a third to all of the area is assumed.
    least_cover, most_cover = (1 / 3, 1.0) if finding.cover_pct is None else (finding.cover_pct / 100,) * 2
    between_m = (NEW_COATING_M, NEW_COATING_M) if is_slime else (_LEAST_SLIME_M, _SLIME_M)
    low = least_cover * excess(least_m) + (1 - least_cover) * excess(between_m[0])
    return low, most_cover * excess(most_m) + (1 - most_cover) * excess(between_m[1]), _NAVY_SD
