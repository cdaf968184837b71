import math
import random
from collections import Counter
from datetime import UTC, datetime
from itertools import product

import pytest

from fairhull_core.fuel import GRADES
from fairhull_core.trade import carbon, schemes
from fairhull_core.trade.carbon import Fuel, Use, allowances_t, fueleu, grades_of
from fairhull_core.trade.ports import Place, Port
from fairhull_core.trade.schemes import SchemeShip, Share, Warming
from fairhull_core.trade.stops import Stop
from fairhull_core.trade.voyages import parts
from tests.support.worked_cases import worked

TANKER = SchemeShip(type="tanker", gross_tonnage=30_000)
START_S = datetime(2026, 8, 1, tzinfo=UTC).timestamp()
ISLANDS = {"ESLPA": (28.13, -15.43), "ESSCT": (28.47, -16.23), "PTFNC": (32.64, -16.91)}


def use(name, tonnes, share=1.0, certificate=None):
    grade, engine = ("lng", name[4:]) if name.startswith("lng_") else (name, None)
    share = share if isinstance(share, Share) else Share(share, share)
    return Use(grades_of(Fuel("main", grade, wtt_g_mj=certificate), engine), tonnes, share, share)


def itinerary(*calls):
    """Each is a code, or a code and whether cargo was worked. A stop lasts one day, and so does a passage."""
    stops = []
    for number, call in enumerate(calls):
        code, cargo = call if isinstance(call, tuple) else (call, True)
        ports = tuple(Port(one, None, *ISLANDS.get(one, (50, 0))) for one in (code or "").split())
        since_s = START_S + 2 * number * 86_400
        stops.append(Stop(since_s=since_s, until_s=since_s + 86_400, place=Place(None, ports), cargo=cargo))
    return stops


def shares(stops, scheme="ets", ship=TANKER, year=2026):
    """Of each stop and passage by turns."""
    found = list(parts(stops, ship))
    noons_s = [START_S + (day + 0.5) * 86_400 for day in range(2 * len(stops) - 1)]
    return [
        getattr(part, f"{scheme}_share")(ship, year)
        for s in noons_s
        for part in found
        if part.since_s < s < part.until_s
    ]


def exact(found):
    assert all(share.low == share.high for share in found)
    return [share.low for share in found]


def test_an_itinerary_with_a_stop_for_bunkers():
    given, expected, near = worked("itinerary_three_schemes")
    burnt = [("diesel", stop["diesel_t"]) for stop in given["stops"]]
    for place, tonnes in enumerate(given["legs_heavy_fuel_oil_t"]):
        burnt.insert(2 * place + 1, ("heavy_fuel_oil", tonnes))

    def uses(stops, scheme):
        return [use(*fuel, share) for fuel, share in zip(burnt, shares(stops, scheme), strict=True)]

    stops = itinerary(*((stop["port"], stop["works_cargo"]) for stop in given["stops"]))
    for scheme, wanted in (("ets", expected["eu_ets"]), ("fueleu", expected["fueleu"])):
        found, in_scope = exact(shares(stops, scheme)), Counter()
        assert (found[::2], found[1::2]) == (wanted["stop_shares"], wanted["leg_shares"])
        for (grade, tonnes), share in zip(burnt, found, strict=True):
            in_scope[grade] += tonnes * share
        assert in_scope == near({grade: wanted[f"{grade}_t"] for grade in in_scope})
    assert allowances_t(uses(stops, "ets"), TANKER, 2026) == near((expected["eu_ets"]["allowances"],) * 3)
    assert fueleu(uses(stops, "fueleu"), TANKER, 2026).balance_t == near((expected["fueleu"]["balance_t"],) * 3)

    all_calls = itinerary(*(stop["port"] for stop in given["stops"]))
    wrong_t = expected["eu_allowances_if_bunker_stop_is_wrongly_a_call"]
    assert allowances_t(uses(all_calls, "ets"), TANKER, 2026).value == near(wrong_t)
    stops[1] = itinerary("BRSSZ", ("ESLPA", None))[1]
    in_doubt = allowances_t(uses(stops, "ets"), TANKER, 2026)
    assert (in_doubt.low, in_doubt.high) == near((expected["eu_ets"]["allowances"], wrong_t))
    assert math.isnan(in_doubt.value)


@pytest.mark.parametrize("kind", ["container", "general_cargo"])
def test_a_transhipment_port(kind):
    given, expected, near = worked("ets_transhipment_port")
    ship = SchemeShip(type=kind)
    at_sea = shares(itinerary(*given["cargo_calls"]), ship=ship)[1::2]
    uses = [use("hfo", *leg) for leg in zip(given["legs_heavy_fuel_oil_t"], at_sea, strict=True)]
    assert allowances_t(uses, ship, given["year"]).value == near(expected["allowances"][kind])


def test_only_the_co2_of_a_certified_biofuel_is_free():
    given, expected, near = worked("ets_biofuel_blend")
    oil, bio_t = use("hfo", given["fuel_t"]["heavy_fuel_oil"]), given["fuel_t"]["fame"]
    blend = [oil, use("fame", bio_t, certificate=14.9)]
    assert [allowances_t(blend, TANKER, year).value for year in given["years"]] == near(expected["allowances"])
    assert allowances_t([oil, use("fame", bio_t)], TANKER, 2026).value == near(2228.9 + 300 * 2.834)


def test_the_published_ets_case():
    given, expected, near = worked("ets_scope_2026")
    found = shares(itinerary("NLRTM", "DEHAM", "USNYC", "BRSSZ"))
    places = {"between_eea_ports": 1, "in_eea_port": 2, "one_end_in_eea": 3, "outside": 5}
    uses = [use(given["fuel"], tonnes, found[places[where]]) for where, tonnes in given["fuel_t"].items()]
    assert sum(one.fuel_t * one.ets.low for one in uses) == near(expected["fuel_in_scope_t"])
    due_t = allowances_t(uses, TANKER, given["year"]).value
    assert (due_t, due_t * given["allowance_price_eur"]) == near((expected["allowances"], expected["cost_eur"]))


def test_slip_and_the_phase_in():
    given, expected, near = worked("ets_lng_slip_and_phase_in")
    uses = [use("lng_otto_medium", given["fuel_t"], 0.5)]
    assert [allowances_t(uses, TANKER, year).value for year in given["years"]] == near(expected["allowances"])
    assert allowances_t(uses, TANKER, 2023).value == 0


def test_intensities_and_targets():
    given, expected, near = worked("fueleu_intensities")
    for name, wanted in expected["g_per_mj"].items():
        uses = [use(name, 1, certificate=given["certified_e_g_per_mj"].get(name))]
        assert fueleu(uses, TANKER, 2026).intensity_g_mj == near((wanted,) * 3), name
    assert list(map(schemes.fueleu_target_g_mj, given["target_years"])) == near(expected["targets"])
    other = carbon.intensity_g_mj(GRADES["heavy_fuel_oil"], Warming(28, 265))
    assert other == near(expected["heavy_fuel_oil_with_28_and_265"])
    assert fueleu([use("hvo", 1)], TANKER, 2026).intensity_g_mj.value == near(expected["g_per_mj"]["diesel"])


def test_a_year_with_biofuel():
    given, expected, _ = worked("fueleu_year_with_biofuel")
    uses = [
        use(grade, tonnes, share, given["fame_e_g_per_mj"] if grade == "fame" else None)
        for share, key in ((1.0, "fuel_t_at_100_pct"), (0.5, "fuel_t_at_50_pct"))
        for grade, tonnes in given[key].items()
    ]
    uses.append(use("hvo", 500, 0.0, 16.0))  # burnt outside the scope, so it helps in neither way
    for way in ("pro_rata", "cleanest_first"):
        found = (fueleu if way == "pro_rata" else carbon.allocated)(uses, TANKER, given["year"])
        as_printed = [round(figure.value, digits) for figure, digits in zip(found, (1, 5, 3, 0), strict=True)]
        assert as_printed == list(expected[way].values())
    for paid, wanted in (([2025], expected["pro_rata_second_penalty_year_eur"]), ([2024], 113_589)):
        assert round(fueleu(uses, SchemeShip(type="tanker", penalty_years=paid), 2026).penalty_eur.value) == wanted


def test_the_published_penalty():
    given, expected, near = worked("fueleu_penalty")
    assert schemes.fueleu_target_g_mj(given["year"]) == near(expected["target_g_per_mj"])
    rounded = given["intensity_g_per_mj"]
    assert carbon.penalty_eur(expected["compliance_balance_t"], rounded) == near(expected["penalty_eur"])
    found = fueleu([use(given["fuel"], given["fuel_in_scope_t"])], TANKER, given["year"])
    assert found.penalty_eur.value == near(186_626)
    rounding_t = (91.74420 - rounded) * found.energy_gj.value / 1000
    assert found.balance_t.value + rounding_t == near(expected["compliance_balance_t"])


@pytest.mark.parametrize("name", ["heavy_fuel_oil", "diesel", "lng_diesel_slow"])
def test_one_more_tonne(name):
    given, expected, near = worked("cost_of_one_more_tonne")
    found = fueleu([use(name, 1)], TANKER, given["year"])
    assert {
        "ets_eur": given["allowance_eur"] * allowances_t([use(name, 1)], TANKER, given["year"]).value,
        "balance_t": found.balance_t.value,
        "penalty_eur": found.penalty_eur.value,
        "pooling_eur": -given["pool_eur_per_t"] * found.balance_t.value,
    } == near(expected[name])


@pytest.mark.parametrize(
    ("ports", "year", "ets", "fuel_eu"),
    [
        (("ESALG", "ESLPA"), 2030, 0, 0.5), (("ESALG", "ESLPA"), 2031, 1, 0.5), (("ESSCT", "ESLPA"), 2026, 0, 0.5),
        (("PTFNC", "ESLPA"), 2026, 1, 0.5), (("FRLEH", "GPPTP"), 2026, 0, 0.5), (("USNYC", "GPPTP"), 2026, 0.5, 0.5),
        (("NOMON", "ISREY"), 2026, 1, 0), (("AXMHQ", "SESTO"), 2026, 1, 1), (("GIGIB", "FOTHO"), 2026, 0, 0),
        (("CYFMG", "TRMER"), 2026, 0, 0), (("NLRTM", "DEHAM"), 2024, 1, 0),
    ],
)  # fmt: skip
def test_the_edges_of_the_schemes(ports, year, ets, fuel_eu):
    found = [shares(itinerary(*ports), scheme, year=year)[1] for scheme in ("ets", "fueleu")]
    assert exact(found) == [ets, fuel_eu]


def test_what_a_ship_may_declare():
    ship = SchemeShip(type="tanker", has_ice_class=True, wind_share=0.1, fueleu_in_eea_from=2027)
    oil = [use("hfo", 1000)]
    assert [allowances_t(oil, ship, year).value for year in (2030, 2031)] == pytest.approx([3163.1 * 0.95, 3163.1])
    assert fueleu(oil, ship, 2026).intensity_g_mj.value == pytest.approx(91.7442 * 0.97)
    assert [shares(itinerary("NOMON", "DEHAM"), "fueleu", ship, year)[1].low for year in (2026, 2027)] == [0.5, 1]


@pytest.mark.parametrize(
    ("ship", "year", "covered"),
    [
        ({"gross_tonnage": 5000}, 2026, (True, False)), ({"gross_tonnage": 5001}, 2026, (True, True)),
        ({"gross_tonnage": 4999, "length_m": 150}, 2026, (False, False)), ({"length_m": 180}, 2024, (True, False)),
        ({"length_m": 100}, 2026, (False, False)), ({"length_m": 180}, 2023, (False, False)),
        ({"type": "offshore", "gross_tonnage": 9000}, 2026, (False, False)),
        ({"type": "offshore", "gross_tonnage": 9000}, 2027, (True, False)),
    ],
)  # fmt: skip
def test_which_ships_are_covered(ship, year, covered):
    ship = SchemeShip(**{"type": "tanker"} | ship)
    assert (not ship.why_no_ets(year), not ship.why_no_fueleu(year)) == covered


def test_an_unknown_port_or_end_gives_a_range():
    assert shares(itinerary("NLRTM", None, "USNYC")) == [(1, 1), (0.5, 1), (0, 1), (0, 0.5), (0, 0)]
    assert shares(itinerary("USNYC", "ESALG GIGIB"))[1:] == [(0, 0.5), (0, 1)]
    assert shares(itinerary("USNYC", "NLRTM BEANR"))[1:] == [(0.5, 0.5), (1, 1)]
    *_, under_way = parts(itinerary("NLRTM"), TANKER)
    assert (under_way.destination, under_way.ets_share(TANKER, 2026)) == (None, (0.5, 1))


def test_an_unknown_grade_gives_a_range():
    either = allowances_t([use("VLSFO", 1000)], TANKER, 2026)
    assert either == pytest.approx((3181.6, 3163.1, 3200.1))
    anything = fueleu([use("bunker C", 1000)], TANKER, 2026)
    worst = 31.3 + 1000 * (1.913 + 25 * 0.00005 + 298 * 0.00018) / 26.8  # fossil ethanol, made as methanol is
    assert anything.intensity_g_mj[1:] == pytest.approx((16.38351, worst))
    assert all(math.isnan(figure.value) for figure in anything)
    assert math.isnan(allowances_t([use("bunker C", 1000)], TANKER, 2026).value)
    any_engine = fueleu([use("lng", 1000)], TANKER, 2026)
    assert any_engine.intensity_g_mj == pytest.approx((math.nan, 76.08074, 89.20293), nan_ok=True)
    assert any_engine.penalty_eur == (0, 0, 0)


def test_a_fuel_without_carbon_is_no_surplus_until_it_is_certified():
    """Annex II, made from natural gas: 121 and 132 g/MJ to the tank. Burning adds 0.05489 and 0.05364 t a tonne."""
    uses = [use("ammonia", 1000), use("hydrogen", 1000), use("ammonia", 1000, certificate=10)]
    found = [fueleu([one], TANKER, 2026).intensity_g_mj.value for one in uses]
    assert found == pytest.approx([121 + 54.89 / 18.6, 132 + 53.64 / 120, 10 + 54.89 / 18.6])
    unlisted = uses[0]._replace(grades=grades_of(Fuel("main", "blue fuel", 18.6, 0.0)))
    assert fueleu([unlisted], TANKER, 2026).balance_t.low < 0


def test_estimated_fuel_widens_the_range_and_keeps_the_figure():
    uses = [use("hfo", 1000)._replace(less_t=100, more_t=400)]
    assert allowances_t(uses, TANKER, 2026) == pytest.approx((3163.1, 0.9 * 3163.1, 1.4 * 3163.1))
    assert fueleu(uses, TANKER, 2026).balance_t == pytest.approx((-97.5, -136.5, -87.75), abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_a_range_holds_every_way_in_which_the_unknown_may_turn_out(seed):
    rng = random.Random(seed)
    calls = [(rng.choice(["NLRTM", "USNYC", "NOMON", "ESLPA", "ESALG GIGIB"]), rng.choice([True, None])) for _ in "123"]
    calls = [("ESALG", True), *calls, ("USNYC", True)]
    burnt = [(rng.choice(["hfo", "mgo", "lng_diesel_slow", "methanol"]), rng.uniform(1, 500)) for _ in range(9)]

    def results(stops):
        uses = [
            use(*fuel)._replace(ets=ets, fueleu=fuel_eu)
            for fuel, ets, fuel_eu in zip(burnt, shares(stops), shares(stops, "fueleu"), strict=True)
        ]
        return [allowances_t(uses, TANKER, 2026), *fueleu(uses, TANKER, 2026)]

    ranges = results(itinerary(*calls))
    for truth in product(*(product(codes.split(), [True] if cargo else [True, False]) for codes, cargo in calls)):
        for true, bounds in zip(results(itinerary(*truth)), ranges, strict=True):
            assert bounds.low - 1e-6 <= true.low <= true.high <= bounds.high + 1e-6
