"""Lives in which something other than the hull changes: the readings carry it, and the truth keeps it apart."""

import json
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import searoute

from fairhull.cli.simulated_feed import demo_fleet, with_a_net
from fairhull.fleet import Ship
from fairhull.intake.fuels import respelled
from fairhull.intake.rows import admit
from fairhull.messages import Event, Stream
from fairhull_sim import LIVES, SCENARIOS, Jump, Voyage, simulate_fleet
from fairhull_sim.files import frame
from fairhull_sim.papers import growth_seen, imo_rating
from fairhull_sim.routes import PORTS, route_between
from tests.simulators.test_voyages import START, day, table

RELEASED = Path(__file__).with_name("released.json")


def voyage(story, days=240, number=1, **options):
    return Voyage(story, number=number, seed=3, start=START, days=days, **options)


def sailing(ship, **period):
    return table(ship.log(**period)).filter(pl.col("sog_kn") > 8)


def ratio(ship, twin, column, since, until):
    both = sailing(ship, since=since, until=until).join(sailing(twin, since=since, until=until), on="time")
    return (both[column] / both[f"{column}_right"]).median()


def when(ship):
    return frame(ship.events()).filter(pl.col("time") > START)["time"][0]


def sums(ship):
    """Of each column of each stream, so that the last bit of one reading does not matter."""
    streams = {"log": ship.log(3600), "reports": ship.reports(), "ais": ship.ais(), "truth": [ship.truth()]}
    numbers = {name: table(pieces).select(pl.col(pl.Float64)).sum() for name, pieces in streams.items()}
    return {f"{name} {column.name}": column[0] for name, row in numbers.items() for column in row}


def test_the_released_scenarios_keep_their_data():
    """The sums are from the simulator of release 0.2.0, since results are compared on these ships."""
    fleet = simulate_fleet(len(SCENARIOS), seed=3, start=START, days=180)
    totals, released = pl.DataFrame(map(sums, fleet), infer_schema_length=None).sum(), json.loads(RELEASED.read_text())
    assert totals.select(list(released)).row(0, named=True) == pytest.approx(released, rel=1e-6)


@pytest.mark.parametrize("life", list(LIVES)[::2])
def test_the_monitor_accepts_each_life_and_its_twin_stays_clean(life):
    ship, twin = (voyage(story, 8 if "ferry" in life else 180) for story in (life, f"{life}-clean"))
    assert Ship(**ship.fleet_entry()).lpp_m == twin.fleet_entry()["lpp_m"]
    log = table(ship.log(900, until=day(8)))
    assert not admit(log.with_row_index("line"), stream=Stream.ONBOARD, source="test", ships=[ship.id]).rejects
    assert [Event(**row) for events in (ship.logged(), ship.told()) for row in frame(events).rows(named=True)]
    assert ship.truth()["excess_power_pct"].max() > 0 == twin.truth()["excess_power_pct"].max()


@pytest.mark.parametrize(
    ("life", "column", "truth"),
    [
        ("biofuel", "fuel_t_per_day", "fuel_per_kwh_pct"),
        ("richer-fuel", "fuel_t_per_day", "fuel_per_kwh_pct"),
        ("damaged-propeller", "shaft_power_kw", "lasting_pct"),
    ],
)
def test_a_change_is_in_the_readings_and_is_told_with_a_date_alone(life, column, truth):
    ship, twin = voyage(f"{life}-clean", number=3, drive="speed"), voyage("control-clean", number=3, drive="speed")
    at = when(ship)
    assert ratio(ship, twin, column, START, at) == 1
    after_pct = 100 * (ratio(ship, twin, column, at, at + timedelta(days=20)) - 1)
    assert abs(after_pct) > 3
    assert after_pct == pytest.approx(ship.truth()[truth][-1], abs=0.7)
    assert frame(ship.logged())["kind"].to_list() == ["dry_dock"]
    assert frame(ship.told())["time"][-1] == at.replace(hour=0, minute=0, second=0, microsecond=0)


def test_new_blades_are_logged_as_a_polish_and_an_overhaul_ends_the_wear():
    ship, worn = voyage("retrofit-afloat"), voyage("overhaul", 730).truth()["fuel_per_kwh_pct"]
    assert (frame(ship.logged())["kind"][-1], frame(ship.told())["kind"][-1]) == ("propeller_polish", "retrofit")
    assert -8.5 < ship.truth()["lasting_pct"][-1] < -3
    assert 1.5 <= worn[365] <= 3.5
    assert np.diff(worn).min() < -0.69 * worn.max()


@pytest.mark.parametrize("life", ["towing", "deck-cargo", "net-in-propeller", "ice"])
def test_what_passes_lies_within_the_periods_that_are_told(life):
    ship = voyage(f"{life}-clean", 400)
    periods, truth = frame(ship.told()).filter(kind="excluded_period"), pl.DataFrame(ship.truth())
    inside = pl.any_horizontal(
        pl.col("day").is_between(since.date(), until.date(), closed="left")
        for since, until in periods.select("time", "until").rows()
    )
    assert truth.filter(inside)["passing_pct"].max() > 2
    assert truth.filter(~inside)["passing_pct"].abs().max() == truth["lasting_pct"].abs().max() == 0
    assert truth.select(inside.mean()).item() < 0.45


def test_a_ship_laid_up_after_its_dock_fouls_before_it_sails():
    ship = voyage("laid-up", 400)
    after = pl.DataFrame(ship.truth()).filter(pl.col("day") > when(ship).date())
    assert after["excess_power_pct"][0] < 0.5
    assert after["at_sea"][:50].sum() == 0
    assert after.filter(at_sea=1)["excess_power_pct"][0] > 11


def test_a_forgotten_draught_is_that_of_the_passage_before():
    ship = voyage("stale-draught", 730)
    log = table(ship.log(86_400))
    assert "draught_fore_m" not in log
    passages = frame(ship.port_calls()).select(time=pl.col("departed_at") + timedelta(days=2)).join_asof(log, on="time")
    assert 0.05 < (passages["draught_m"].diff() == 0).mean() < 0.45


def test_a_new_trade_loses_its_current_and_sails_on_from_the_same_port():
    ship = voyage("new-trade-clean", 500)
    reports, at = table(ship.reports()).filter(pl.col("period_h") == 24, pl.col("sog_kn") > 8), when(ship)
    before, after = (reports.filter(side) for side in (pl.col("time") < at, pl.col("time") > at))
    lost_kn = (1 - (after["sog_kn"] / after["shaft_rpm"]).mean() / (before["sog_kn"] / before["shaft_rpm"]).mean()) * 13
    assert "stw_kn" not in reports
    assert 0.1 < lost_kn < 0.9
    assert np.abs(np.diff(table(ship.reports())["lat"])).max() < 7


def test_a_crew_that_shades_reports_less_fuel_on_good_days_and_fewer_of_them():
    shaded, honest = (table(voyage(story, 365).reports()) for story in ("noon-shaded", "control"))
    is_good = (shaded["wind_speed_ms"] < 8) & (shaded["sog_kn"] > 8)
    assert is_good.sum() < 0.9 * ((honest["wind_speed_ms"] < 8) & (honest["sog_kn"] > 8)).sum()
    assert 0.85 < shaded["fuel_t_per_day"].filter(is_good).sum() / honest["fuel_t_per_day"].filter(is_good).sum() < 0.99


@pytest.mark.parametrize(("life", "crossings", "deepest_m"), [("ferry-shoal", 2, 29), ("ferry", 4, 111)])
def test_a_ferry_keeps_its_timetable_at_constant_rpm(life, crossings, deepest_m):
    ship = voyage(life, 10)
    log = sailing(ship)
    assert len(ship.port_calls()["time"]) - 10 * crossings in range(3 * crossings)
    assert log["water_depth_m"].max() < deepest_m
    assert log["shaft_rpm"].std() < 0.004 * log["shaft_rpm"].mean()


def test_crossings_are_as_long_as_distance_tables_say():
    assert route_between("Holyhead", "Dublin").length_m / 1852 == pytest.approx(58, abs=3)
    assert route_between("Harwich", "Hook of Holland").length_m / 1852 == pytest.approx(108, abs=5)


def test_a_controllable_pitch_loses_as_the_literature_says():
    """Real blades take 15 to 25 % of the rating at no thrust, and more than the B-series' 22 % extra at 60 % speed."""
    ship = voyage("pitch-and-fuel-clean")
    entry = ship.fleet_entry()
    idle, slow, full = ship.true_power(START, entry["service_speed_kn"] * np.array([0.01, 0.6, 1]))["shaft_power_kw"]
    assert 0.14 < idle / entry["mcr_kw"] < 0.26
    assert slow > 1.22 * 0.6**3 * full


def test_worn_cups_read_low_and_odd_ships_are_odd_in_waves():
    worn, usual, odd = (voyage(f"{life}-clean") for life in ("worn-cups", "control", "odd-weather"))
    assert 0.6 < ratio(worn, usual, "wind_rel_speed_ms", day(225), day(240)) < 0.83
    added = [
        np.diff([ship.true_power(START, 12, wave_height_m=m)["shaft_power_kw"] for m in (0, 1)])
        for ship in (odd, usual)
    ]
    assert 0.45 < abs(np.log(added[0] / added[1])) < 1


@pytest.mark.parametrize(
    ("cause", "moved"),
    [
        ("net", {"shaft_power_kw": 1.25, "fuel_t_per_day": 1.25, "shaft_rpm": 1.03}),
        ("drag", {"shaft_power_kw": 1.25, "fuel_t_per_day": 1.25, "shaft_rpm": 1.06}),
        ("torque_meter", {"shaft_power_kw": 1.25}),
        ("fuel_meter", {"fuel_t_per_day": 1.25}),
        ("speed_log", {"stw_kn": 1.25}),
        ("rpm_meter", {"shaft_rpm": 1.25, "shaft_power_kw": 1.25}),
    ],
)
def test_a_jump_moves_what_it_should_for_as_long_as_it_lasts(cause, moved):
    twin = voyage("clean", drive="speed")
    ship = voyage("clean", drive="speed", jumps=[Jump(day(10), 0.25, cause, hours=12)])
    at, half_day = when(ship), timedelta(hours=12)
    for column in ("shaft_power_kw", "fuel_t_per_day", "shaft_rpm", "stw_kn"):
        assert ratio(ship, twin, column, at, at + half_day) == pytest.approx(moved.get(column, 1), abs=0.025)
        assert ratio(ship, twin, column, at + half_day, at + 2 * half_day) == pytest.approx(1, abs=0.002)
    assert table(ship.log(until=at)).equals(table(twin.log(until=at)))


@pytest.mark.parametrize("days", [3.5, 21.2, 40.9])
def test_one_ship_of_the_demo_has_just_caught_a_net(days):
    usual, now = demo_fleet(START), day(days)
    ((ship, twin),) = [pair for pair in zip(with_a_net(usual, now), usual, strict=True) if pair[0] is not pair[1]]
    power, speed = (ratio(ship, twin, name, now - timedelta(hours=1), now) for name in ("shaft_power_kw", "sog_kn"))
    assert 1.24 < power / speed**3 < 1.4  # in waves, power falls more slowly than the cube of speed
    assert frame(ship.logged(until=now)).equals(frame(twin.logged(until=now)))


def test_no_cleaning_removes_worn_paint_but_a_dock_does():
    new, worn = (voyage("dry-dock", 730, worn_paint=is_worn) for is_worn in (False, True))
    monthly = [day(number) for number in range(30, 361, 30)]
    left = [ship.hull_excess_under(monthly)[360] for ship in (new, worn)]
    assert 0.3 + 12 * 0.2 < left[1] - left[0] < 1.3 + 12 * 1.2
    assert worn.truth()["paint_pct"][(when(worn) - START).days + 1] < 0.02


@pytest.mark.parametrize(("added_pct", "ratings"), [(13, (10, 20)), (26, (30,)), (45, (40, 50, 60)), (102, (90, 100))])
def test_full_cover_gets_the_navys_rating_of_schultzs_roughness(added_pct, ratings):
    """Added resistance of a 180 m ship at 14 knots, whose total coefficient is 0.0024."""
    seen = [growth_seen(0.0024 * (added_pct - 0.01) / 100, np.random.default_rng(seed)) for seed in range(20)]
    assert min(seen)[0] in ratings
    assert all(cover_pct == 100 if rating in ratings else cover_pct < 70 for rating, cover_pct in seen)


def test_imo_ratings_follow_the_guidelines():
    seen = [(0, 100), (20, 100), (30, 1), (60, 15), (40, 16), (70, 40), (30, 41)]
    assert [imo_rating(*each) for each in seen] == [0, 1, 2, 2, 3, 3, 4]


def test_divers_are_right_or_wrong_as_the_story_says():
    for life, is_seen_fouled in [("inspected", True), ("inspected-wrongly", False)]:
        for twin, is_fouled in [("", is_seen_fouled), ("-clean", not is_seen_fouled)]:
            for number in (1, 2):
                reports = frame(voyage(life + twin, number=number).logged()).filter(kind="hull_inspection")
                assert (reports["fouling_rating"].max() > 0) == is_fouled
                assert reports["zone"].to_list() in ([None], ["bow", "sides", "flat_bottom", "stern", "propeller"])


@pytest.mark.parametrize("number", range(6))
def test_a_random_story_is_the_same_in_pieces_and_the_monitor_accepts_its_events(number):
    ship, again = voyage("random", 400, number), voyage("random", 400, number)
    for stream in ("logged", "told", "events"):
        pieces = [getattr(again, stream)(day(since), day(until)) for since, until in [(0, 130.4), (130.4, 400)]]
        assert table(pieces).equals(frame(getattr(ship, stream)()))
    assert [Event(**row) for row in frame(ship.told()).rows(named=True)]
    assert table(again.log(3600, day(300), day(330))).equals(table(ship.log(3600, day(300), day(330))))
    assert ship.outline() == again.outline()


def test_ports_have_the_codes_of_searoutes_list():
    listed = json.loads((Path(searoute.__file__).parent / "data/ports.geojson").read_text())["features"]
    places = [(port["properties"]["port"], port["geometry"]["coordinates"]) for port in listed]
    far = {
        name
        for name, port in PORTS.items()
        if not any(code == port.code and np.hypot(*np.subtract(port[1:], at)) < 0.8 for code, at in places)
    }
    assert not far
    ship = voyage("clean")
    calls = frame(ship.port_calls()).join_asof(table(ship.ais()), on="time")
    for code, lat in calls.head(-1).select("port", "lat").rows():
        assert lat == pytest.approx(next(port.lat for port in PORTS.values() if port.code == code), abs=0.8)


def test_fuel_by_grade_has_the_energy_of_the_main_engines_fuel():
    reports = table(voyage("clean", 120, number=0, by_grade=True).reports())
    assert respelled(reports["fuels"]).equals(reports["fuels"])
    mj_kg, grades = {"heavy_fuel_oil": 40.2, "diesel": 42.7}, set()
    for text, t_per_day in reports.filter(period_h=24).select("fuels", "fuel_t_per_day").rows():
        main = {part["grade"]: part["t_per_day"] for part in json.loads(text) if part["consumer"] == "main"}
        assert sum(mj_kg[grade] * t for grade, t in main.items()) / 40.2 == pytest.approx(t_per_day, abs=0.15)
        grades |= set(main)
    assert grades == set(mj_kg)
