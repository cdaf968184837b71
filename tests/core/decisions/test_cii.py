"""The CII against the worked cases, and a ship's years from her months."""

import json
import math
from datetime import UTC, datetime

import pytest

from fairhull_core.decisions import cii
from fairhull_core.decisions.cii import CiiShip, HullNow, Month, years
from fairhull_core.fuel import FUELS
from tests.support.paths import ROOT

CASES = {case["id"]: case for case in json.loads((ROOT / "tests/data/regulation-values.json").read_text())["cases"]}
UNKNOWN_HULL = HullNow(math.nan, math.nan)
KAMSARMAX = CiiShip("bulk_carrier", 82_000, 44_000)


def case(name):
    found = CASES[name]
    return found["inputs"], found["expected"], lambda value: pytest.approx(value, abs=found["tolerance"]["absolute"])


def ship_of(given):
    return CiiShip(given["ship_type"], given.get("deadweight_t"), given.get("gross_tonnage", 30_000))


def co2_t(fuel_t):
    return sum(FUELS[fuel][0] * tonnes for fuel, tonnes in fuel_t.items())


def month(year, number, hours, distance_nm, co2_t, fouling_t=0.0, per_excess_t=0.0):
    end_s = datetime(year + number // 12, number % 12 + 1, 1, tzinfo=UTC).timestamp()
    return Month(
        end_s, hours, distance_nm, co2_t, hours, 0, 0, 0, 0, fouling_t, fouling_t, fouling_t, per_excess_t, per_excess_t
    )


def rows(ship, months, hull=UNKNOWN_HULL, deductible_co2_t_per_day=0.0):
    return list(years(ship, months, hull, deductible_co2_t_per_day, 0, {}))


def test_the_resolutions_own_example():
    given, expected, near = case("cii_rating_example")
    boundaries = KAMSARMAX.boundaries(given["required_cii"])
    assert boundaries == near(expected["boundaries"])
    assert cii.rating(given["attained_cii"], boundaries) == expected["rating"]


def test_a_ro_ro_passenger_ship_goes_by_gross_tonnage():
    given, expected, near = case("cii_ro_ro_passenger")
    ship = ship_of(given)
    attained, required = ship.attained(co2_t(given["fuel_t"]), given["distance_nm"]), ship.required(given["z_pct"])
    assert [attained, required] == near([expected["attained_cii"], expected["required_cii"]])
    assert ship.boundaries(required) == near(expected["boundaries"])
    assert cii.rating(attained, ship.boundaries(required)) == expected["rating"]


@pytest.mark.parametrize("name", ["cii_bulk_carrier", "cii_capacity_cap"])
def test_a_year(name):
    given, expected, near = case(name)
    (row,) = rows(ship_of(given), [month(given["year"], 12, 8760, given["distance_nm"], co2_t(given["fuel_t"]))])
    assert [row["attained"], row["required"]] == near([expected["attained_cii"], expected["required_cii"]])
    assert row["rating"] == expected["rating"]


def test_every_reference_line():
    given, expected, near = case("cii_every_reference_line")
    assert [ship_of(ship).required(0) for ship in given["ships"]] == near(expected["reference_cii"])


def test_a_fouled_hull_year_by_year():
    given, expected, near = case("cii_fouling_by_year")
    whole_t = co2_t(given["main_engine_fuel_t"]) + co2_t(given["other_fuel_t"])
    fouling_t = co2_t({"heavy_fuel_oil": expected["extra_fuel_t"]})
    months = [month(year, 12, 8760, given["distance_nm"], whole_t, fouling_t, 1) for year in given["years"]]
    found = rows(ship_of(given), months)
    assert [found[0]["attained"], found[0]["attained_clean"]] == near(
        [expected["attained_cii"], expected["clean_hull_cii"]]
    )
    assert [row["required"] for row in found] == near(expected["required_cii"])
    assert [row["rating"] for row in found] == expected["rating"]
    assert [row["rating_clean"] for row in found] == expected["clean_hull_rating"]
    first = next(row["year"] for row in found if row["corrective_plan"])
    assert first == expected["first_rating_year_that_requires_corrective_plan"]


def test_a_part_of_the_reefers_fuel_is_deducted():
    given, expected, near = case("cii_reefer_correction")
    year = month(given["year"], 12, 8760, given["distance_nm"], co2_t(given["fuel_t"]))
    (row,) = rows(ship_of(given), [year], UNKNOWN_HULL, co2_t({"heavy_fuel_oil": given["reefer_fuel_t"]}) / 365)
    assert cii.deductible_share(given["year"]) == near(expected["deduction_share"])
    assert [row["attained"], row["attained_uncorrected"]] == near(
        [expected["attained_cii"], expected["uncorrected_cii"]]
    )


@pytest.mark.parametrize(
    ("ship", "year", "cause"),
    [
        (CiiShip(cii.cii_type_of("fishing"), 9000, 9000), 2025, "does not cover this type"),
        (CiiShip(cii.cii_type_of("ferry"), 9000, 30_000), 2025, "no CII ship type"),
        (CiiShip("tanker", 7000, 4999), 2025, "under 5,000 GT"),
        (CiiShip("tanker", 50_000, None), 2025, "no gross tonnage"),
        (CiiShip("tanker", None, 30_000), 2025, "no deadweight"),
        (KAMSARMAX, 2022, "only for 2023 to 2030"),
        (KAMSARMAX, 2031, "only for 2023 to 2030"),
    ],
)
def test_no_rating_without_the_rule_or_its_inputs(ship, year, cause):
    (row,) = rows(ship, [month(year, 6, 3000, 30_000, 9000, 500, 1)])
    assert (row["rating"], row["rating_clean"], row["outlook_rating"]) == (None, None, None)
    assert cause in row["note"]


def test_a_few_days_of_a_year_get_a_figure_but_no_letter():
    (row,) = rows(KAMSARMAX, [month(2025, 12, 12 * 24, 3000, 600)])
    assert row["attained"] == pytest.approx(600e6 / (82_000 * 3000))
    assert (row["rating"], row["rating_clean"]) == (None, None)
    assert row["note"].startswith("No rating: the year has less than 30 days of data.")


def test_a_year_in_port_has_no_rating_and_one_bad_month_asks_for_no_plan():
    in_port, brief = rows(KAMSARMAX, [month(2024, 12, 8000, 0, 900), month(2025, 12, 744, 500, 900)])
    assert (in_port["rating"], brief["rating"]) == (None, "E")
    assert "corrective_plan" not in brief


def test_the_outlook_lets_the_hull_foul_further():
    # Half a year with 900 t of CO₂ a month when clean, and 10 % on top. By the end of the year it will be 20 %.
    hours = 181 * 24 / 6
    months = [month(2025, number, hours, 3000, 990, 90, 900) for number in range(1, 7)]
    (row,) = rows(KAMSARMAX, months, HullNow(0.1, 0.1 / 184))
    clean = 900e6 / (82_000 * 3000)
    assert row["outlook_clean"] == pytest.approx(clean)
    assert row["outlook"] == pytest.approx(clean * (181 * 1.1 + 184 * 1.15) / 365)
    assert "outlook" not in rows(KAMSARMAX, [month(2025, 1, 29 * 24, 3000, 990)])[0]
