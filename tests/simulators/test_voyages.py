"""The simulated ships are repeatable, physically coherent, and carry the truth that they claim to."""

from datetime import UTC, datetime, timedelta
from threading import Event

import numpy as np
import polars as pl
import pytest

from fairhull.cli.simulated_feed import live_periods
from fairhull.intake.rows import admit
from fairhull.messages import Stream
from fairhull_sim import SCENARIOS, Voyage, simulate_fleet
from fairhull_sim.files import frame
from fairhull_sim.noise import Noise
from fairhull_sim.routes import WAYPOINTS_FILE, route_between, route_through
from tests.support import sea_routes

START = datetime(2024, 1, 1, tzinfo=UTC)


def day(number):
    return START + timedelta(days=number)


def table(pieces):
    return pl.concat(map(frame, pieces))


def voyage(scenario="clean", number=1, seed=3, days=365):
    return Voyage(scenario, number=number, seed=seed, start=START, days=days)


def against_clean_twin(scenario, column):
    """Each day's median ratio to the same ship with nothing planted, beside the truth."""
    ship = voyage(scenario)
    both = table(ship.log()).join(table(voyage().log()), on="time", suffix="_twin").filter(pl.col("sog_kn") > 10)
    ratios = both.group_by(day=pl.col("time").dt.date()).agg(
        pct=100 * ((pl.col(column) / pl.col(f"{column}_twin")).median() - 1)
    )
    return ratios.join(pl.DataFrame(ship.truth()), on="day").drop_nulls()


@pytest.fixture(scope="module")
def fleet():
    return {ship: table(ship.log()) for ship in simulate_fleet(len(SCENARIOS), seed=5, start=START, days=200)}


def test_a_ship_depends_on_her_seed_and_not_on_the_size_of_the_fleet():
    small, large, other = (
        table(simulate_fleet(ships, seed=seed, start=START, days=20)[1].log())
        for ships, seed in [(2, 1), (9, 1), (2, 2)]
    )
    assert small.equals(large)
    assert not small.equals(other)


@pytest.mark.parametrize("stream", ["log", "ais", "weather", "reports"])
@pytest.mark.parametrize("scenario", ["idle", "five-years", "logger-frozen"])
def test_a_voyage_is_the_same_in_pieces_taken_in_any_order(scenario, stream):
    whole = table(getattr(voyage(scenario), stream)())
    ship = voyage(scenario)
    edges = [(200.37, 365), (0, 1.5), (1.5, 200.37)]
    pieces = [table(getattr(ship, stream)(since=day(since), until=day(until))) for since, until in edges]
    assert pl.concat(pieces).sort("time").equals(whole)


def test_a_fast_log_holds_the_rows_of_a_slow_one_and_comes_in_bounded_pieces():
    pieces = list(voyage().log(1, until=day(2)))
    slow = table(voyage().log(900, until=day(2)))
    assert max(len(piece["time"]) for piece in pieces) <= 50_000
    assert table(pieces).join(slow.select("time"), on="time").sort("time").equals(slow)


def test_daily_rows_are_means_of_the_day_before():
    reports, log = table(voyage().log(86_400, until=day(60))), table(voyage().log(until=day(60)))
    means = log.group_by_dynamic("time", every="1d", offset="12h", closed="right", label="right").agg(
        pl.col("fuel_t_per_day").mean(), rows=pl.len()
    )
    both = reports.join(means.filter(pl.col("rows") == 96), on="time")
    assert reports["time"].dt.hour().unique().to_list() == [12]
    assert len(both) > 40
    assert reports["period_h"].unique().to_list() == [24]
    assert "period_h" not in log
    np.testing.assert_allclose(both["fuel_t_per_day"], both["fuel_t_per_day_right"], atol=0.006)


def test_the_monitor_admits_every_reading(fleet):
    for ship, log in fleet.items():
        for stream, rows in [
            (Stream.ONBOARD, log),
            (Stream.ONBOARD, table(ship.reports())),
            (Stream.AIS, table(ship.ais())),
        ]:
            batch = admit(rows.with_row_index("line"), stream=stream, source="test", ships=[ship.id])
            assert (batch.rejects, batch.used) == ([], len(rows))


def test_positions_agree_with_speed_and_course_over_ground(fleet):
    for log in (log for ship, log in fleet.items() if ship.scenario != "logger-frozen"):
        lat, lon = np.radians(log["lat"].to_numpy()), np.unwrap(np.radians(log["lon"].to_numpy()))
        north_nm, east_nm = 3438 * np.diff(lat), 3438 * np.diff(lon) * np.cos(lat[1:])
        sog_kn = log["sog_kn"].to_numpy()[1:]
        steady = (np.diff(log["time"].dt.epoch("s")) == 900) & (sog_kn > 8)
        speed_error_kn = (4 * np.hypot(north_nm, east_nm) - sog_kn)[steady]
        course_error = np.angle((north_nm + 1j * east_nm) * np.exp(-1j * np.radians(log["cog_deg"].to_numpy()[1:])))
        assert np.percentile(np.abs(speed_error_kn), 90) < 0.3
        assert np.percentile(np.abs(np.degrees(course_error[steady])), 90) < 2
        assert np.hypot(north_nm, east_nm)[np.diff(log["time"].dt.epoch("s")) == 900].max() < 15


def test_every_trade_has_a_route_that_ships_can_sail():
    assert min(route_between(*pair).length_m for pair in sea_routes.PASSAGES) > 300 * 1852
    # Distance tables give about 8,300 nautical miles by Suez; the great circle, over land, is 5,700.
    by_suez = route_through(sea_routes.waypoints("Rotterdam", "Singapore"))
    assert by_suez.length_m / 1852 == pytest.approx(8300, rel=0.03)


def test_the_stored_routes_are_those_that_searoute_calculates():
    assert WAYPOINTS_FILE.read_text("utf-8") == sea_routes.as_json(), "run `python -m tests.support.sea_routes`"


def test_ships_call_at_ports_and_need_the_power_of_real_ones(fleet):
    for ship, log in fleet.items():
        entry, sailing = ship.fleet_entry(), log.filter(pl.col("sog_kn") > 8)
        admiralty = entry["displacement_t"] ** (2 / 3) * sailing["sog_kn"] ** 3 / sailing["shaft_power_kw"]
        assert 0.5 < len(sailing) / len(log) < 0.92
        fouled = 1 + np.median(ship.truth()["excess_power_pct"]) / 100
        assert 350 < admiralty.median() * fouled < 950  # merchant ships in service, a little higher when light


def test_a_tanker_returns_in_ballast_and_slows_down():
    log = table(voyage().log()).filter(pl.col("sog_kn") > 8)
    early, late = log.filter(pl.col("time") < day(150)), log.filter(pl.col("time") > day(260))
    assert log["draught_fore_m"].min() < 0.65 * log["draught_fore_m"].max()
    assert late["sog_kn"].mean() < 0.94 * early["sog_kn"].mean()


@pytest.mark.parametrize(
    ("scenario", "column", "truth", "tolerance"),
    [
        ("fuel-drift", "fuel_t_per_day", "fuel_error_pct", 0.1),
        ("log-drift", "stw_kn", "log_error_pct", 0.1),
        ("torque-drift", "shaft_torque_knm", "torque_error_pct", 0.1),
    ],
)
def test_the_readings_carry_the_planted_truth(scenario, column, truth, tolerance):
    days = against_clean_twin(scenario, column)
    assert days[truth].abs().max() > 3
    assert (days["pct"] - days[truth]).abs().mean() < tolerance


def test_a_drifting_torque_meter_leaves_fuel_alone():
    assert against_clean_twin("torque-drift", "fuel_t_per_day")["pct"].abs().max() == 0


@pytest.mark.parametrize(
    ("scenario", "kind", "logged"),
    [
        ("cleaned", "hull_cleaning", True),
        ("unlogged", "hull_cleaning", False),
        ("dry-dock", "dry_dock", True),
        ("propeller", "propeller_polish", True),
    ],
)
def test_work_is_done_in_port_and_removes_most_of_the_excess(scenario, kind, logged):
    ship = voyage(scenario)
    (event,) = frame(ship.events()).iter_rows(named=True)
    excess, when = ship.truth()["excess_power_pct"], (event["time"] - START).days
    assert (event["kind"], event["logged"]) == (kind, logged)
    assert excess[when + 1] < 0.25 * excess[when - 1]
    assert table(ship.ais(600, event["time"] - timedelta(hours=20), event["time"]))["sog_kn"].max() == 0
    assert not len(ship.events(until=event["time"])["time"])


def test_an_idle_ship_fouls_while_she_is_not_at_sea():
    truth = voyage("idle").truth()
    gain = np.diff(truth["excess_power_pct"])
    assert gain[truth["at_sea"][1:] == 0].sum() > 12
    assert gain[truth["at_sea"][1:] == 1].sum() < 4


def test_faults_show_in_the_log():
    frozen = table(voyage("log-frozen").log())["stw_kn"].rle().struct.field("len").max()
    silence = table(voyage("silent").log())["time"].diff().max()
    at_rest = table(voyage("torque-offset").log()).filter(pl.col("shaft_rpm") == 0)["shaft_torque_knm"].drop_nulls()
    assert frozen > 22 * 96
    assert silence > timedelta(days=10)
    assert at_rest[0] == 0 < at_rest[-1]


def test_live_periods_adjoin_and_never_reach_into_the_future():
    stop, edge = Event(), datetime.now(UTC) - timedelta(hours=2.5)
    for count, (since, until) in enumerate(live_periods(edge, 0.01, stop), 1):
        assert edge == since < until <= datetime.now(UTC)
        edge = until
        if count == 6:
            stop.set()
    assert count == 6


def test_noise_is_standard_normal_and_its_streams_are_independent():
    noise, time_s = Noise("test"), np.arange(1.7e9, 1.7e9 + 200_000)
    first, second, smooth = noise.white("a", time_s), noise.white("b", time_s), noise.smooth("c", time_s, 10)
    assert (first.mean(), first.std(), smooth.std()) == pytest.approx((0, 1, 1), abs=0.02)
    assert np.corrcoef([first[1:], first[:-1], second[1:]]) == pytest.approx(np.eye(3), abs=0.01)
    assert np.corrcoef(smooth[1:], smooth[:-1])[0, 1] > 0.95


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="unknown scenario 'rusty'; choose from clean, steady"):
        voyage("rusty")
    with pytest.raises(ValueError, match="from 1 s to a day"):
        list(voyage().log(0))
