import math

import pytest

from fairhull_core.fuel import FUELS, GRADES, OVD_CODES, find_grade, possible_grades


def test_the_imo_table():
    assert FUELS == {
        "diesel": (3.206, 42.7), "light_fuel_oil": (3.151, 41.2), "heavy_fuel_oil": (3.114, 40.2),
        "propane": (3.000, 46.3), "butane": (3.030, 45.7), "ethane": (2.927, 46.4), "lng": (2.750, 48.0),
        "methanol": (1.375, 19.9), "ethanol": (1.913, 26.8),
    }  # fmt: skip
    assert set(OVD_CODES.values()) <= set(GRADES)


@pytest.mark.parametrize(
    ("name", "grade"),
    [("IFO 380 cSt", "heavy_fuel_oil"), ("RMD 80", "light_fuel_oil"), ("MGO 0.1 %", "diesel"), ("Bio-LNG", "bio_lng"),
     ("HVO100", "hvo"), ("heavy_fuel_oil", "heavy_fuel_oil"), ("VLSFO", None), ("B30", None), ("", None)],
)  # fmt: skip
def test_the_names_of_the_trade(name, grade):
    assert find_grade(name) == grade


def test_an_unknown_name_has_only_its_own_figures():
    (grade,) = possible_grades("Blend 7", lcv_mj_kg=39.5)
    assert (grade.lcv_mj_kg, grade.eu_lcv_mj_kg) == (39.5, 39.5)
    assert math.isnan(grade.co2_t_per_t)
    assert math.isnan(grade.wtt_g_mj)


def test_a_tested_heating_value_leaves_that_of_fueleu_alone():
    (oil,), (bio,) = possible_grades("hfo", lcv_mj_kg=41.1), possible_grades("fame", lcv_mj_kg=37.4, wtt_g_mj=14.9)
    assert (oil.lcv_mj_kg, oil.eu_lcv_mj_kg, bio.eu_lcv_mj_kg) == (41.1, 40.5, 37.4)


@pytest.mark.parametrize(("certificate", "factor"), [(14.9, 0.5513), (33, 1.221), (34, 3.206), (None, 3.206), (-9, 0)])
def test_a_biofuel_in_the_cii(certificate, factor):
    (grade,) = possible_grades("fame", wtt_g_mj=certificate)
    assert grade.cii_co2_t_per_t == pytest.approx(factor)
    assert grade.is_certified == (certificate is not None)
