"""Against Edvardsen and others (2019), appendix 2 and chapter 4.

Their box is drawn but not dimensioned in the text. 0.60 m by 0.66 m follows from KM at the two displacements, and
is confirmed here by the printed free-surface corrections and sloshing periods.
"""

import numpy as np
import pytest

from fairhull_core.stability import weiss
from fairhull_core.stability.roll_period import CannotTellError, RollPeriod

BEAM_M, LENGTH_M = 0.60, 0.66
WATER_KG = (23.2, 45.6, 69.0)


def tanks(count, water_kg):
    breadth_m = (BEAM_M - 0.005 * (count - 1)) / count
    return [weiss.SlackTank(LENGTH_M, breadth_m, water_kg / 1000 / (count * breadth_m * LENGTH_M), 1000)] * count


def gm_from(period_s, *, dry_period_s, dry_gm_m, free_surface_m):
    factor = weiss.factor_from_known_gm(period_s=dry_period_s, gm_m=dry_gm_m, beam_m=BEAM_M)
    return weiss.metacentric_height(
        RollPeriod(period_s, 0.005, "decay"),
        weiss.RollFactor(factor, weiss.CALIBRATED_ERROR),
        beam_m=BEAM_M,
        free_surface_m=free_surface_m,
    )


@pytest.mark.parametrize(
    ("count", "mass_kg", "correction_m", "sloshing_s"), [(1, 92, 0.129, 1.3), (2, 93.3, 0.031, 0.7)]
)
def test_free_surface_and_sloshing_are_as_printed(count, mass_kg, correction_m, sloshing_s):
    assert weiss.free_surface_correction_m(tanks(count, 45.6), mass_kg) == pytest.approx(correction_m, abs=0.001)
    periods = [tanks(count, water_kg)[0].sloshing_period_s for water_kg in WATER_KG]
    assert np.mean(periods) == pytest.approx(sloshing_s, abs=0.05)


@pytest.mark.parametrize(("water_kg", "period_s"), list(zip(WATER_KG, (1.3197, 1.3120, 1.3102), strict=True)))
def test_the_two_tank_case_is_accepted(water_kg, period_s):
    like_loading = gm_from(period_s, dry_period_s=1.3047, dry_gm_m=0.124, free_surface_m=0.031)
    weiss.check_slack_tanks(tanks(2, water_kg), displacement_kg=93.3, period_s=period_s, gm_m=like_loading.gm_m)
    assert like_loading.gm_m == pytest.approx(0.246 - 0.122, rel=0.03)

    other_loading = gm_from(period_s, dry_period_s=1.2758, dry_gm_m=0.155, free_surface_m=0.031)
    assert other_loading.low_m < 0.246 - 0.122 < other_loading.high_m


@pytest.mark.parametrize(("water_kg", "period_s"), list(zip(WATER_KG, (3.86, 3.18, 2.778), strict=True)))
def test_the_one_tank_case_is_declined(water_kg, period_s):
    found = gm_from(period_s, dry_period_s=1.2838, dry_gm_m=0.156, free_surface_m=0.129)
    with pytest.raises(CannotTellError, match="large against GM"):
        weiss.check_slack_tanks(tanks(1, water_kg), displacement_kg=92, period_s=period_s, gm_m=found.gm_m)


def test_sloshing_near_resonance_is_declined_though_the_free_surface_is_small():
    with pytest.raises(CannotTellError, match=r"sloshes in 1\.2 s"):
        weiss.check_slack_tanks(tanks(1, 45.6), displacement_kg=9200, period_s=1.28, gm_m=0.156)


def test_the_imo_estimate_is_far_out_on_kvlcc2_and_its_interval_says_so():
    factor = weiss.imo_factor(lwl_m=320, beam_m=58, draught_m=20.8)
    found = weiss.metacentric_height(RollPeriod(21.0, 0.005, "decay"), factor, beam_m=58)
    assert (factor.value / 2, found.gm_m) == pytest.approx((0.2995, 2.74), rel=0.002)
    assert found.low_m < 5.73 < found.high_m


def test_a_calibration_is_less_sure_at_another_draught():
    laden, ballast = (
        weiss.calibrated_factor(0.8, lwl_m=180, beam_m=32, draught_m=draught_m, found_at_m=11) for draught_m in (11, 6)
    )
    assert ballast.relative_error > 3 * laden.relative_error
