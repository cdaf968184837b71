"""Stops, carbon and charter parties on a real database, from reports that can be added up by hand."""

import random
from datetime import UTC, date, datetime, timedelta

import polars as pl
import pytest

from fairhull.intake.decode import decode
from fairhull.pipeline.expected import Models
from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.pipeline import Pipeline
from fairhull.pipeline.trade.carbon_price import usual_shares
from fairhull.store import plans
from fairhull.store.pending import Stage
from tests.support.paths import DATA
from tests.support.product import assert_same_results, exported, fairhull, read_csv, results
from tests.support.voyages import START, fleet_of, message, write_fleet
from tests.support.worked_cases import worked

PLACES = {
    "BRSSZ": (-23.97, -46.30), "ESLPA": (28.14, -15.41), "NLRTM": (51.95, 4.05), "GBIMM": (53.63, -0.19),
    "GBBEL": (54.62, -5.90), "NOMON": (60.82, 5.03), "DEHAM": (53.54, 9.95), "USNYC": (40.67, -74.05),
}  # fmt: skip
FAIR = {"wind_speed_ms": 5, "wind_from_deg": 0, "heading_deg": 0, "wave_height_m": 1.0}
CHARTER = {
    "from": "2026-01-01",
    "hire_per_day": 15_000,
    "warranties": [{"loading": "laden", "speed_kn": 13, "fuel_t_per_day": 25}],
}


class Log:
    """A ship's reports, one after another."""

    def __init__(self, start="2026-08-01T12:00"):
        self.now, self.messages = datetime.fromisoformat(start).replace(tzinfo=UTC), []

    def add(self, stream, **fields):
        self.messages.append(message(stream, (self.now - START).total_seconds(), **fields))
        return self

    def report(self, hours, nm=0, draught_m=11, **fields):
        self.now += timedelta(hours=hours)
        speeds = {"sog_kn": nm / hours, "stw_kn": nm / hours + 0.01 * (len(self.messages) % 3) * bool(nm)}
        return self.add("onboard", period_h=hours, draught_fore_m=draught_m, draught_aft_m=draught_m, **speeds | fields)

    def stay(self, port, days=1, diesel_t=2, **fields):
        position = dict(zip(("lat", "lon"), PLACES[port], strict=True)) if port else {}
        for _ in range(days):
            self.report(24, fuels=burnt(0, diesel_t / days), **position | fields)
        return self

    def sail(self, days, oil_t, nm=288, **fields):
        for day in range(days):
            self.report(24, nm + (day % 2 - 0.5) / 100, **{"fuels": burnt(oil_t / days, 0)} | fields)
        return self


def burnt(main_t, other_t, grade="hfo", **figures):
    main = {"consumer": "main", "grade": grade, "t_per_day": main_t} | figures
    return [main, {"consumer": "auxiliary", "grade": "mgo", "t_per_day": other_t}]


def load(database, *batches, **ship):
    pipeline = Pipeline(database)
    pipeline.adopt(fleet_of("a", **{"gross_tonnage": 30_000} | ship))
    for messages in batches:
        batch = decode(messages, ["a"])
        assert not batch.rejects
        pipeline.take(batch)
        pipeline.complete(["a"])
    return pipeline


def rows(database, table):
    return exported(database, table).to_dicts()


def the_worked_itinerary():
    """Each stop with cargo work changes the draught."""
    given, _, _ = worked("itinerary_three_schemes")
    log, draught_m = Log(), 7
    for stop, oil_t in zip(given["stops"], [*given["legs_heavy_fuel_oil_t"], None], strict=True):
        log.stay(stop["port"], diesel_t=stop["diesel_t"] / 2, draught_m=draught_m)
        draught_m = 18 - draught_m if stop["works_cargo"] else draught_m
        log.stay(stop["port"], diesel_t=stop["diesel_t"] / 2, draught_m=draught_m)
        if oil_t:
            log.sail(max(oil_t // 25, 1), oil_t, draught_m=draught_m)
    return log


def test_positions_and_draughts_alone_give_the_worked_itinerary(database):
    _, expected, near = worked("itinerary_three_schemes")
    log = the_worked_itinerary()
    pipeline = load(database, log.messages, costs={"carbon_price_per_t": 80})
    stops = exported(database, "stops")
    assert stops["port"].to_list() == list(PLACES)[:7]
    assert stops["port_of_call"].to_list() == [True, False, *[True] * 5]
    (year,) = rows(database, "carbon")
    assert [year[f"eu_allowances{end}_t"] for end in ("", "_low", "_high")] == near(
        [expected["eu_ets"]["allowances"]] * 3
    )
    assert (year["fueleu_balance_t"], year["eu_cost"]) == near((expected["fueleu"]["balance_t"], 88_274))
    assert (year["eu_allowances_clean_t"], year["unknown_scope_pct"]) == (None, 0)
    first = rows(database, "carbon_voyages")[1]
    assert (first["route"], first["fuel_t"]) == ("From Santos to Rotterdam, via Las Palmas", 482)
    # A tonne of fuel costs 600, and 80 for each allowance: 3.1631 on a voyage wholly in scope.
    prices = database.query(
        "SELECT min(price_per_t) AS price FROM legs WHERE sailing GROUP BY departed_at ORDER BY departed_at"
    )
    shares = expected["eu_ets"]["leg_shares"]
    assert [row["price"] for row in prices] == pytest.approx([600 + 80 * 3.1631 * share for share in shares], abs=0.2)
    # What looks ahead has the share of the voyages that were over a week before: the first had half in scope.
    with database.transaction() as connection:
        shares = usual_shares(
            LockedShips(connection, {}, Models(fleet_of("a", costs={"carbon_price_per_t": 80}).ships)), ["a"]
        )
    assert shares["a"][0] == (date(2026, 9, 2), pytest.approx(0.5 * 3.1631 / 3.114, abs=0.001))

    log.now, log.messages = datetime.fromisoformat(stops["arrived_at"][1]) + timedelta(hours=5), []
    pipeline.take(decode(log.add("events", kind="port_call", port="ESLPA").messages, ["a"]))
    pipeline.complete(["a"])
    assert "the draught did not change" in rows(database, "stops")[1]["question"]
    assert rows(database, "carbon")[0]["eu_allowances_t"] == near(
        expected["eu_allowances_if_bunker_stop_is_wrongly_a_call"]
    )


def test_the_ovd_sample_by_the_commands(timescale, tmp_path):
    _, expected, _ = worked("ovd_sample")
    fleet = write_fleet(tmp_path / "fleet.toml", "a", imo=2999994, gross_tonnage=32_500)
    warranty = '[[ship.charters.warranties]]\nloading = "laden"\nspeed_kn = 13\nfuel_t_per_day = 22\n'
    fleet.write_text(f"{fleet.read_text()}[[ship.charters]]\nfrom = 2025-12-01\n{warranty}")
    fairhull("replay", DATA / "ovd-sample.csv", "--fleet", fleet, "--database", timescale)
    years = read_csv(fairhull("export", "carbon", "--database", timescale).stdout)
    assert years.columns[:5] == ["ship", "year", "eu_allowances_t", "fueleu_intensity_g_mj", "fueleu_balance_t"]
    for year, wanted in zip(years.to_dicts(), expected["by_year"].values(), strict=True):
        assert [year["eu_allowances_t"], year["co2_t"], year["distance_nm"], year["fuel_t"]] == pytest.approx(
            [wanted["ets_allowances"], wanted["co2_t"], wanted["distance_nm"], wanted["hfo_t"] + wanted["mgo_t"]],
            abs=0.003,
        )
    # Only rows 3 to 7 are sea passage, and rows 4 and 5 have waves above 1.25 m.
    periods = read_csv(fairhull("export", "charter_periods", "--database", timescale).stdout).filter("warranted")
    assert periods.select("hours", "counted").rows() == [
        (25, True),
        (25, False),
        (24, False),
        (23, True),
        (22.75, True),
    ]


def test_what_is_unknown_gives_a_range_and_a_question(database):
    log = Log().stay("NLRTM", draught_m=7).stay("NLRTM").sail(8, 200).stay(None).sail(8, 200, draught_m=7)
    load(database, log.messages)
    (year,) = rows(database, "carbon")
    assert (year["eu_allowances_t"], year["fueleu_balance_t"], year["fueleu_penalty_eur"]) == (None, None, None)
    ends = [year["eu_allowances_low_t"], year["eu_allowances_high_t"]]
    assert ends == pytest.approx([4 * 3.2551 + 100 * 3.1631, 6 * 3.2551 + 400 * 3.1631], abs=0.001)
    assert year["fueleu_intensity_g_mj"] == pytest.approx(91.72, abs=0.02)  # nearly all is heavy fuel, wherever it was
    assert exported(database, "stops")["question"].to_list() == [None, "Which port was it?"]


@pytest.mark.parametrize(("first_priced", "cost"), [("2026-08-01", 80 * 200 * 3.1631), ("2026-08-09", None)])
def test_a_year_has_a_cost_only_if_all_its_allowances_have_a_price(database, first_priced, cost):
    log = Log().stay("NLRTM", 1, 0, draught_m=7).stay("NLRTM", 1, 0).sail(4, 100).stay("DEHAM", 1, 0)
    log.stay("DEHAM", 1, 0, draught_m=7).sail(4, 100, draught_m=7).stay("NLRTM", 1, 0, draught_m=7).stay("NLRTM", 1, 0)
    load(database, log.messages, prices=[{"from": first_priced, "carbon_price_per_t": 80}])
    (year,) = rows(database, "carbon")
    assert (year["eu_cost"], "has no carbon price" in year["note"]) == (pytest.approx(cost, abs=1), cost is None)


def test_saved_fuel_has_the_price_of_the_voyage_and_not_that_of_the_port_stay(database):
    """The ship leaves and arrives at noon. Half of the voyage is in scope, but all of the stay in Rotterdam."""
    log = Log().stay("NLRTM", draught_m=7).stay("NLRTM").sail(2, 50).stay("GBIMM").stay("GBIMM", draught_m=7)
    load(database, log.messages, costs={"carbon_price_per_t": 80})
    with database.transaction() as connection:
        connection.execute(
            """INSERT INTO event_effects (ship, time, kind, source, effect_pct)
               VALUES ('a', '2026-08-01', 'hull_cleaning', 'logged', -10)"""
        )
        days = plans.sailing(connection, ["a"]).filter(pl.col("fuel_per_excess_t") > 0)
    assert days["price_per_t"].to_list() == pytest.approx([600 + 40 * 3.1631] * 3, abs=0.2)


@pytest.mark.parametrize("days_in_port", [0, 2])
def test_a_voyage_that_has_not_ended_counts_with_the_share_that_is_certain(database, days_in_port):
    load(database, Log().stay("NLRTM", draught_m=7).stay("NLRTM").sail(8, 200).stay("USNYC", days_in_port, 0).messages)
    (year,), voyages = rows(database, "carbon"), exported(database, "carbon_voyages")
    figures = [year[f"eu_allowances{end}_t"] for end in ("", "_low", "_high")]
    assert figures == pytest.approx([4 * 3.2551 + oil_t * 3.1631 for oil_t in (100, 100, 200)], abs=0.001)
    assert voyages["provisional"].to_list()[:2] == [False, True]
    for name in ("eu_allowances_t", "fueleu_balance_t"):
        assert voyages[name].sum() == pytest.approx(year[name], abs=0.002)


def test_certified_biofuel_counts_as_such_and_estimated_fuel_has_a_range(new_database):
    def year_of(**fields):
        log = (
            Log()
            .stay("NLRTM", draught_m=7)
            .stay("NLRTM")
            .sail(35, 0, **fields)
            .stay("DEHAM")
            .stay("DEHAM", draught_m=7)
        )
        load(database := new_database(), log.messages, deadweight_t=40_000)
        return rows(database, "carbon")[0], rows(database, "cii")[0]

    carbon, cii = year_of(fuels=burnt(20, 0, "fame", wtt_g_mj=14.9))
    assert carbon["eu_allowances_t"] == pytest.approx(700 * 0.0491 + 8 * 3.2551, abs=0.001)
    assert cii["co2_t"] == pytest.approx(700 * 14.9 * 0.037 + 8 * 3.206, abs=0.05)
    assert cii["attained_low"] == cii["attained"] == cii["attained_high"]
    carbon, cii = year_of(fuels=burnt(20, 0, "fame", wtt_g_mj=14.9)[:1])  # the auxiliaries' diesel is assumed
    diesel_t = carbon["fuel_t"] - 700
    assert cii["co2_t"] == pytest.approx(700 * 14.9 * 0.037 + diesel_t * 3.206, abs=0.05)
    carbon, cii = year_of(fuels=None)
    assert carbon["eu_allowances_low_t"] < 0.9 * carbon["eu_allowances_t"] < 0.6 * carbon["eu_allowances_high_t"]
    assert cii["attained_high"] / cii["attained"] == pytest.approx(
        carbon["eu_allowances_high_t"] / carbon["eu_allowances_t"], rel=1e-3
    )
    assert cii["rating_best"] < cii["rating_worst"]


def test_a_data_logs_grades_are_averaged_and_a_reports_outrank_them(database):
    log = Log("2026-08-01T00:00")
    for minute in range(48 * 60 // 5):
        log.add("onboard", sog_kn=12 + minute % 7 / 50, fuels=burnt(24, 0, "mgo" if minute % 2 else "hfo")[:1])
        log.now += timedelta(minutes=5)
    log.now -= timedelta(hours=24)
    load(database, log.report(24, 288, fuels=burnt(20, 3, "lfo")).messages)
    fuels = {(row["consumer"], row["grade"]): row["fuel_t"] for row in rows(database, "carbon_fuels") if row["stated"]}
    main = {("main", "diesel"): 12, ("main", "heavy_fuel_oil"): 12, ("main", "light_fuel_oil"): 20}
    assert fuels == pytest.approx(main | {("auxiliary", "diesel"): 3})


def the_worked_passage(**fields):
    given, _, _ = worked("warranty_good_weather")
    log = Log().stay("NLRTM")
    for hours, nm, fuel_t, force, wave_m, current_kn in map(dict.values, given["periods"]):
        weather = {"wind_speed_ms": {3: 4.4, 4: 6.7, 6: 12.3}[force], "wave_height_m": wave_m}
        weather |= {"current_speed_kn": abs(current_kn), "current_to_deg": 180 * (current_kn < 0)}
        log.report(hours, nm, fuel_t_per_day=24 * fuel_t / hours, **FAIR | weather | fields)
    return log.stay("USNYC")


def test_the_worked_claim(database):
    _, expected, near = worked("warranty_good_weather")
    load(database, the_worked_passage().messages, charters=[CHARTER])
    (row,), strict, wide = rows(database, "charter"), *expected.values()
    assert list(row)[:5] == ["ship", "departed_at", "hours_lost", "over_consumption_t", "claim"]
    for name in ("hours_lost", "over_consumption_t"):
        assert (row[name], row[f"moderate_sea_{name}"]) == near((strict[name], wide[name]))
    assert row["claim"] == pytest.approx(1.6473 * 625 + 2.917 * 600, abs=0.5)
    assert (row["result"], row["from_port"], row["to_port"]) == ("claim", "NLRTM", "USNYC")
    assert row["finding"] == "The ship lost 1.6 hours, and burned 2.9 t too much."
    periods = exported(database, "charter_periods")
    assert periods["reason"].to_list() == [
        *("good weather", "good weather", "waves above the limit", "wind above the limit", "adverse current"),
        "waves above the limit",
    ]
    assert set(periods["wind_source"]) == set(periods["current_source"]) == {"ship's report"}


def test_shallow_water_supports_no_claim_even_where_the_hull_is_judged_in_it(database):
    load(database, the_worked_passage(water_depth_m=26).messages, charters=[CHARTER])  # under three draughts
    assert exported(database, "charter_periods")["reason"].to_list()[:2] == ["shallow water"] * 2


def test_a_feeds_weather_replaces_the_crews_and_is_named(database):
    log = Log().stay("NLRTM").sail(2, 54, **FAIR).stay("USNYC")
    log.now -= timedelta(days=3)
    for _ in range(24):
        log.add("weather", wind_speed_ms=15, wind_from_deg=0).now += timedelta(hours=1)
    load(database, log.messages, charters=[CHARTER])
    assert exported(database, "charter_periods").select(
        "counted", "wind_source", "wave_source", "current_source"
    ).rows() == [
        (False, "weather feed", "ship's report", None),
        (True, "ship's report", "ship's report", None),
    ]


def test_idling_suspends_the_warranty_until_the_hull_is_cleaned(database):
    log = Log().stay("NLRTM", days=16).sail(3, 81, **FAIR).stay("DEHAM").add("events", kind="hull_cleaning")
    log.stay("DEHAM").sail(3, 81, **FAIR).stay("NLRTM").sail(3, 60, draught_m=7, **FAIR)
    log.stay("DEHAM").sail(3, 81, **FAIR | {"wind_speed_ms": 12}).stay("NLRTM")
    pipeline = load(database, log.messages, charters=[CHARTER | {"idle_days": 15}])
    assert exported(database, "charter")["finding"].to_list() == [
        "Not assessable: the warranty was suspended after idling.",
        "The ship lost 2.9 hours, and burned 5.4 t too much.",
        "Not assessable: the charter has no warranty for a ship in ballast.",
        "Not assessable: no period counts as good weather.",
    ]

    untouched = "SELECT sum(xmin::text::bigint) FROM blocks UNION ALL SELECT count(*) FROM legs"
    before = database.query(untouched)
    ordered = {"from": "2026-08-18T12:00:00Z", "until": "2026-08-19T12:00:00Z", "reason": "slow steaming"}
    pipeline.adopt(fleet_of("a", gross_tonnage=30_000, charters=[CHARTER | {"exclusions": [ordered]}]))
    assert database.query("SELECT stage FROM pending") == [{"stage": Stage.TRADE}]
    pipeline.complete(["a"])
    assert database.query(untouched) == before
    assert rows(database, "charter")[0]["hours_lost"] == pytest.approx(576 / 12 - 576 / 12.5, abs=0.01)
    assert rows(database, "charter_periods")[1]["reason"] == "excluded by agreement: slow steaming"
    pipeline.adopt(fleet_of("a", gross_tonnage=30_000))
    pipeline.complete(["a"])
    assert rows(database, "charter") == rows(database, "charter_periods") == []


def a_random_trade(rng, calls):
    log, draught_m = Log("2025-10-20T12:00"), 11
    for _ in range(calls):
        port = rng.choice([*PLACES, None])
        if rng.random() < 0.3:
            log.add("events", kind="port_call", port=rng.choice(list(PLACES)), cargo=rng.random() < 0.8)
        log.stay(port, rng.choice([1, 1, 2, 6]), draught_m=draught_m)
        draught_m = rng.choice([18 - draught_m] * 3 + [draught_m])
        log.now += timedelta(days=rng.choice([0] * 7 + [9]))
        grade = rng.choice([{"fuels": burnt(27, 2, "vlsfo")}, {"fuels": None, "fuel_t_per_day": 28}, {}])
        log.sail(days := rng.randint(1, 7), 27 * days, rng.uniform(270, 320), draught_m=draught_m, **FAIR | grade)
    return log.messages


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 7))])
def test_voyages_add_up_to_the_years_in_whatever_order_they_come(new_database, seed):
    rng, whole, piecemeal = random.Random(seed), new_database(), new_database()
    messages = a_random_trade(rng, 16)
    charters = [
        CHARTER | {"from": "2025-11-01", "until": "2026-01-05", "idle_days": 5},
        CHARTER | {"from": "2026-01-05"},
    ]
    ship = {"charters": charters, "costs": {"carbon_price_per_t": 80}, "carbon": {"anchorage_in_port": bool(seed % 2)}}
    load(whole, messages, **ship)
    late = rng.sample(messages, 4)
    early = [one for one in messages if one not in late]
    size = 2 if seed else 14
    load(piecemeal, *(early[i : i + size] for i in range(0, len(early), size)), *([one] for one in late), **ship)
    assert_same_results(results(piecemeal), results(whole))

    voyages, days = exported(whole, "carbon_voyages"), exported(whole, "day_totals")
    assert [year["year"] for year in rows(whole, "carbon")] == [2025, 2026]
    for year in rows(whole, "carbon"):
        own = voyages.filter(year=year["year"])
        for name in (
            "fuel_t",
            "co2_t",
            "distance_nm",
            "eu_allowances_low_t",
            "eu_allowances_high_t",
            "fueleu_balance_low_t",
            "fueleu_balance_high_t",
        ):
            assert own[name].sum() == pytest.approx(year[name], abs=0.02), name
        of_year = days.filter(days["day"].str.starts_with(str(year["year"])))
        assert year["distance_nm"] == pytest.approx(of_year["distance_nm"].sum(), abs=0.02)
        assert year["co2_t"] == pytest.approx(of_year["co2_t"].sum(), rel=0.006)  # VLSFO is one of two grades
