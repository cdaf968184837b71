"""GM from the roll period by Weiss's formula, T = f B / √GM, and when slack tanks forbid it.

Sources: G. Weiss, Hansa (1953); G. Edvardsen and others, HVL (2019); IMO, 2008 Intact Stability Code, A 2.3.4.
GM here is always corrected for free surface, since that is the GM at which the ship rolls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from fairhull_core.arrays import Numbers
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.stability.roll_period import CannotTellError, RollPeriod

# Edvardsen names two conditions and no limits. The formula held with the free surface at 0.20 of the solid GM and
# sloshing at up to 0.63 of the roll period, and failed at 0.83 and about 1.
MAX_FREE_SURFACE_SHARE = 0.3  # an anti-roll tank is built for 0.15 to 0.3 (Faltinsen, 1990)
MAX_SLOSHING_RATIO = 0.7  # where the liquid moves twice as far as it would statically

PLAUSIBLE_FACTORS = (0.4, 1.3)
CALIBRATED_ERROR = 0.025  # of f: no two loadings have the same radius of gyration
FREE_SURFACE_ERROR = 0.35  # of the correction: Edvardsen's two-tank GM is out by 0.7 of it, calibrated when dry


@dataclass(frozen=True)
class RollFactor:
    """Weiss's f [s/√m], with one standard deviation as a share of it."""

    value: float
    relative_error: float


@dataclass(frozen=True)
class SlackTank:
    """A box-shaped tank with a free surface. Its breadth runs athwartships."""

    length_m: float
    breadth_m: float
    fill_m: float
    density_kg_m3: float

    @property
    def free_surface_moment_kg_m(self) -> float:
        return self.density_kg_m3 * self.length_m * self.breadth_m**3 / 12

    @property
    def sloshing_period_s(self) -> float:
        """The first mode across the tank, by linear wave theory.

        >>> round(SlackTank(1.2, 1.2, 0.6, 1000).sloshing_period_s, 1)  # Edvardsen's basin
        1.3
        """
        wave_number = math.pi / self.breadth_m
        return math.tau / math.sqrt(GRAVITY_M_S2 * wave_number * math.tanh(wave_number * self.fill_m))


@dataclass(frozen=True)
class MetacentricHeight:
    gm_m: float
    low_m: float  # 95 %
    high_m: float


def imo_factor(*, lwl_m: float, beam_m: float, draught_m: float) -> RollFactor:
    """f = 2C of the weather criterion, used when there is no calibration.

    The formula was fitted to small ships. Its error is our judgement: 10 % on a boat, and 20 % at 320 m, where it
    gives the KVLCC2 tanker 0.60 for a true 0.86.
    """
    c = 0.373 + 0.023 * beam_m / draught_m - 0.043 * lwl_m / 100
    return RollFactor(2 * c, math.hypot(0.1, lwl_m / 1800))


def calibrated_factor(value: float, *, lwl_m: float, beam_m: float, draught_m: float, found_at_m: float) -> RollFactor:
    """The ship's own f, less sure away from the draught it was found at by as much as the IMO formula changes."""
    now, then = (imo_factor(lwl_m=lwl_m, beam_m=beam_m, draught_m=t).value for t in (draught_m, found_at_m))
    return RollFactor(value, math.hypot(CALIBRATED_ERROR, math.log(now / then)))


def factor_from_known_gm(*, period_s: float, gm_m: float, beam_m: float) -> float:
    return period_s * math.sqrt(gm_m) / beam_m


def metacentric_height(
    period: RollPeriod, factor: RollFactor, *, beam_m: float, free_surface_m: float = 0.0
) -> MetacentricHeight:
    """GM and its interval. GM goes as (f / T)², which doubles both their errors."""
    gm_m = (factor.value * beam_m / period.period_s) ** 2
    error = math.hypot(2 * period.relative_error, 2 * factor.relative_error, FREE_SURFACE_ERROR * free_surface_m / gm_m)
    spread = math.exp(1.96 * min(error, 3))
    return MetacentricHeight(gm_m, gm_m / spread, gm_m * spread)


def estimated_km_m(hull: Hull) -> Numbers:
    """A rough KM: KB by Morrish's formula, and the waterplane's inertia from its fullness."""
    waterplane_m2 = hull.cwp * hull.lwl_m * hull.beam_m
    kb_m = 5 / 6 * hull.draught_m - hull.volume_m3 / waterplane_m2 / 3
    return kb_m + hull.cwp * waterplane_m2 * hull.beam_m**2 / 12 / hull.volume_m3


def free_surface_correction_m(tanks: Sequence[SlackTank], displacement_kg: float) -> float:
    return sum(tank.free_surface_moment_kg_m for tank in tanks) / displacement_kg


def check_slack_tanks(tanks: Sequence[SlackTank], *, displacement_kg: float, period_s: float, gm_m: float) -> None:
    """Raise CannotTellError unless the liquid follows the ship, as Weiss's formula needs (Edvardsen, 5.3)."""
    free_surface_m = free_surface_correction_m(tanks, displacement_kg)
    share = free_surface_m / (gm_m + free_surface_m)
    if share > MAX_FREE_SURFACE_SHARE:
        raise CannotTellError(
            f"the free surface ({free_surface_m:.2f} m) is large against GM, about {share:.0%} of it, so the liquid "
            "drives the roll; check the stability by other means"
        )
    sloshing_s = max((tank.sloshing_period_s for tank in tanks), default=0)
    if sloshing_s > MAX_SLOSHING_RATIO * period_s:
        raise CannotTellError(
            f"a tank sloshes in {sloshing_s:.1f} s, which is too near the roll period of {period_s:.1f} s"
        )
