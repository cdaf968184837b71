"""The live view: its figures in the database, on the page and in Grafana, and a replay that plays on it."""

import re
from contextlib import closing
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from benchmarks.hull.cases import as_readings
from fairhull.batch import Batch
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet, Ship
from fairhull.operations.loads import load_files
from fairhull.settings import Settings, load_settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.core.fouling.tanker import PARTICULARS
from tests.support.boards import ask_panel
from tests.support.jumping import jumping_tanker
from tests.support.page import SCRIPT, get
from tests.support.services import free_port, fresh_database

NOW = datetime.now(UTC)
SHIPS = ("jumped", "usual", "old", "moored", "tracked", "reporting", "stormy", "unheard", "ahead", "sold")


def fleet(*ships):
    more = {"jumped": {"name": f"Z{SCRIPT}"}, "sold": {"left_fleet": "2020-01-01"}}
    return Fleet.of(Ship(**PARTICULARS | {"id": ship} | more.get(ship, {})) for ship in ships)


def row(ship, ago_h=0, **values):
    return Batch(as_readings(pl.DataFrame({"time": NOW - timedelta(hours=ago_h)} | values), ship))


@pytest.fixture(scope="module")
def ships(timescale_server):
    batches = [*jumping_tanker("jumped"), jumping_tanker("usual", jumped_rows=1)[0]]
    batches += [row(ship, 100, sog_kn=12, stw_kn=12, shaft_power_kw=5000) for ship in ("old", "sold")]
    batches += [row("moored", sog_kn=0.1, shaft_power_kw=0), row("moored", 60, sog_kn=0.1, lat=51.9, lon=4.1)]
    batches += [row("tracked", sog_kn=11, lat=-30, lon=170)]
    batches += [row("reporting", 20, period_h=24, stw_kn=12, fuel_t_per_day=20), row("reporting", sog_kn=12.5)]
    batches += [row("stormy", stw_kn=10, shaft_power_kw=7000, heading_deg=0, wind_speed_ms=20, wind_from_deg=0)]
    batches += [row("ahead", -20, sog_kn=14, lat=1, lon=1), row("ahead", sog_kn=9, lat=2, lon=2)]
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        sink = DirectSink(database, fleet(*SHIPS))
        sink.send(Batch.merge(batches))
        sink.idle()
        database.query("UPDATE deliveries SET since = since - interval '5m', until = until - interval '5m' RETURNING 1")
        yield database


@pytest.fixture(scope="module")
def live(ships):
    return {row["ship"]: row for row in ships.query("SELECT * FROM fleet_live ORDER BY rank")}


@pytest.fixture(scope="module")
def url(ships):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(ships):
        yield f"{server.url}live"


def test_each_kind_of_ship_has_its_state_and_unknown_is_not_good(live):
    assert next(iter(live)) == "jumped"
    assert {ship: (row["state"], row["power_finding"], row["tone"]) for ship, row in live.items()} == {
        "jumped": ("under way", "above usual", "urgent"),
        "usual": ("under way", "as usual", "good"),
        "old": ("no recent data", "usual range not known yet", "unknown"),
        "moored": ("stopped", None, "good"),
        "tracked": ("under way", "no power data", "good"),
        "reporting": ("under way", "usual range not known yet", "good"),
        "stormy": ("under way", "not compared in heavy weather", "good"),
        "unheard": ("no data yet", None, "unknown"),
        "ahead": ("under way", "no power data", "good"),
    }


def test_the_last_hour_is_set_against_a_range_that_the_jump_has_not_moved(live):
    hour = jumping_tanker()[1].readings.tail(4)
    power_kw = (hour["shaft_torque_knm"] * hour["shaft_rpm"]).mean() * 0.10472
    assert live["jumped"]["power_kw"] == pytest.approx(power_kw, rel=0.01)
    assert live["jumped"]["deviation_pct"] == pytest.approx(25, abs=3)
    for ship in ("jumped", "usual"):  # its meters scatter by 1.6 % in all
        assert -6 < live[ship]["usual_deviation_low_pct"] < -2
        assert 2 < live[ship]["usual_deviation_high_pct"] < 6


def test_positions_and_reports_keep_their_own_times(live):
    moored, reporting, ahead = (live[ship] for ship in ("moored", "reporting", "ahead"))
    assert (moored["lat"], (NOW - moored["position_at"]).days) == (51.9, 2)
    assert (reporting["sog_kn"], reporting["period_h"], reporting["is_from_fuel"]) == (12.5, 24, True)
    assert (ahead["lat"], ahead["sog_kn"]) == (2, 9)
    assert (live["stormy"]["wind_speed_ms"], live["stormy"]["deviation_pct"]) == (20, None)


def test_the_page_and_grafana_show_the_same(ships, live, url):
    status, page = get(url)
    rows = re.findall(r'<tr class="\w+[ \w]*">(.*?)</tr>', page, re.S)
    assert (status, SCRIPT in page, len(re.findall('class="mark', page))) == (200, False, 5)
    assert "Call the ship now" in page
    for shown, in_grafana, ship in zip(rows, ask_panel(ships, "Fleet: The fleet now"), live.values(), strict=True):
        assert ship["state"].capitalize() in shown
        assert (in_grafana["Now"], in_grafana["Power"]) == (f"{ship['tone']}:{ship['state']}", ship["power_kw"])
    assert f"{live['jumped']['power_kw']:,.0f}" in rows[0]


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("id=jumped&zoom=3", 200, "Zoom out"),
        ("id=jumped&zoom=1e9&page=-1", 200, "Zoom out"),
        ("id=unheard", 200, "This ship has sent no position"),
        ("id=sold", 404, "No such ship"),
        ("find=nobody%00", 200, "No ship matches"),
        ("find=M%C3%B6%C3%B6red", 200, ">moored</a>"),
    ],
)
def test_one_ship_and_odd_addresses(url, query, status, words):
    answer = get(f"{url}?{query}")
    assert (answer[0], words in answer[1]) == (status, True)


def test_a_large_fleet_is_listed_in_pages_but_mapped_whole(url, monkeypatch):
    monkeypatch.setattr("fairhull.web.live.SHIPS_PER_PAGE", 4)
    page = get(f"{url}?page=3")[1]
    assert (page.count('<th scope="row"'), page.count('class="mark'), 'href="live?page=2#ships"' in page) == (
        1,
        5,
        True,
    )
    assert "Call the ship now" in page


def test_a_replay_plays_with_its_own_times_and_raises_its_alert_on_the_way(database, tmp_path):
    end = datetime(2024, 3, 1, 12, tzinfo=UTC)
    usual, jumped = jumping_tanker(until=end, jumped_rows=12)
    sink = DirectSink(database, fleet("tanker"))
    sink.send(usual)
    sink.idle()
    log, events = tmp_path / "log.csv", tmp_path / "events.csv"
    jumped.readings.drop("stream", "revised_at", "fuels").write_csv(log, datetime_format="%FT%TZ")
    events.write_text("time,ship,kind\n2024-03-05T00:00:00Z,tanker,hull_cleaning\n")
    seen = []

    def look(*_):
        seen.extend(database.query("SELECT *, (SELECT count(*) FROM ship_events) AS events FROM fleet_live"))

    load_files(sink, "office", [log, events], ReadOptions(sink.fleet), rate=3600, on_progress=look)
    early = [one for one in seen if one["last_seen_at"] < end - timedelta(hours=2.5)]
    assert early
    assert not any(one["open_alerts"] or one["events"] for one in early)
    assert all(one["is_replayed"] and one["state"] == "under way" for one in seen)
    assert (seen[-1]["last_seen_at"], seen[-1]["open_alerts"], seen[-1]["events"]) == (end, ["power_jump"], 1)
    (link,) = ask_panel(database, "Fleet: The fleet now")
    assert int(link["recent_from"]) < 1000 * end.timestamp() < int(link["data_to"])


def test_a_phone_has_the_map_and_zooms_without_leaving_it(browser, url):
    with closing(browser.new_page(viewport={"width": 320, "height": 700})) as page:
        page.goto(url)
        sea = page.locator(".sea").bounding_box()
        for mark in page.locator(".mark .reach").all():
            box = mark.bounding_box()
            assert 0 < box["x"] + box["width"] / 2 - sea["x"] < sea["width"]
            assert 0 < box["y"] + box["height"] / 2 - sea["y"] < sea["height"]
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        page.locator(".watching tbody a").first.click()
        track = page.locator(".track").get_attribute("d")
        page.get_by_label("Zoom in").click()
        page.locator(f".track:not([d='{track}'])").wait_for(state="attached")
