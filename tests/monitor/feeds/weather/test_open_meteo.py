"""Recorded replies, read from files and replayed by a local server. No test calls the real service."""

import json
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fairhull.errors import FairhullError
from fairhull.feeds.weather.open_meteo import Poller, Position, TryLaterError, read_reply
from fairhull.fleet import load_fleet
from fairhull.sinks import DirectSink
from tests.support.paths import EXAMPLES
from tests.support.product import exported, fairhull
from tests.support.tables import read_path

HERE = [Position("aurora", 53.04321, 3.95876)]


class Replayer(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = parse_qs(url.query)
        self.server.requests.append((url.path, query))
        places = len(query["latitude"][0].split(","))
        reply = self.server.replies[url.path]
        status, body = self.server.fault or (200, json.dumps(reply if places == 1 else [reply] * places))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(samples):
    with HTTPServer(("127.0.0.1", 0), Replayer) as replayer:
        files = {"/v1/forecast": "openmeteo_forecast_current.json", "/v1/marine": "openmeteo_marine.json"}
        replies = {path: json.loads((samples / name).read_text()) for path, name in files.items()}
        replayer.replies = {
            path: {key: part for key, part in reply.items() if key not in ("hourly", "minutely_15")}
            for path, reply in replies.items()
        }
        replayer.requests, replayer.fault = [], None
        replayer.url = f"http://127.0.0.1:{replayer.server_port}"
        threading.Thread(target=replayer.serve_forever, args=(0.01,), daemon=True).start()
        yield replayer
        replayer.shutdown()


def at(readings, *time):
    return readings.filter(time=datetime(*time, tzinfo=UTC)).row(0, named=True)


def test_pitfalls_29_and_34_local_times_and_currents_in_kilometres_an_hour(samples):
    batch = read_path(samples / "openmeteo_marine.json")
    row = at(batch.readings, 2026, 10, 2, 22)
    assert (row["stream"], row["wave_height_m"], row["wave_from_deg"], row["current_to_deg"]) == (
        "weather",
        0.76,
        222,
        76,
    )
    assert row["current_speed_kn"] * 1852 / 3600 == pytest.approx(0.194, abs=1e-3)
    assert at(batch.readings, 2026, 10, 3, 11, 45)["wave_period_s"] == pytest.approx(0.9 * 3.85, abs=0.01)
    assert not batch.rejects


def test_of_several_models_the_best_match_is_taken(samples):
    assert at(read_path(samples / "openmeteo_marine_models.json").readings, 2026, 10, 3, 11)["wave_height_m"] == 0.78


def test_a_reply_with_only_the_present(samples):
    row = at(read_path(samples / "openmeteo_forecast_current.json").readings, 2026, 6, 21, 8, 45)
    assert (row["wind_speed_ms"], row["wind_from_deg"], row["water_temp_c"]) == (3.5, 280, None)


def test_pitfall_29_one_offset_holds_across_a_change_of_clocks():
    reply = {
        "latitude": 54,
        "longitude": 4,
        "utc_offset_seconds": 7200,
        "timezone": "Europe/Oslo",
        "hourly_units": {"wave_height": "ft", "sea_surface_temperature": "°F"},
        "hourly": {"time": ["2024-10-27T14:00"], "wave_height": [10], "sea_surface_temperature": [50]},
    }
    row = at(read_reply(reply, "aurora", "test").readings, 2024, 10, 27, 12)
    assert (row["wave_height_m"], row["water_temp_c"]) == pytest.approx((3.048, 10))


@settings(max_examples=80, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_a_damaged_reply_is_read_or_refused(samples, data):
    reply = json.loads((samples / "openmeteo_marine_models.json").read_text())
    part = data.draw(st.sampled_from([reply, reply["hourly"], reply["hourly_units"]]))
    values = st.none() | st.floats() | st.integers() | st.text(max_size=3) | st.just({})
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(values | st.lists(values, max_size=3))
    with suppress(ValueError):
        assert read_reply(reply, "aurora", "test").used <= 2


def test_a_round_sends_rounded_positions_and_nothing_else_about_the_ship(server):
    wind, sea = (batch.readings.row(0, named=True) for batch in Poller(server.url).poll(HERE))
    assert (wind["ship"], wind["wind_speed_ms"], sea["wave_height_m"]) == ("aurora", 3.5, 0.76)
    assert [path for path, _ in server.requests] == ["/v1/forecast", "/v1/marine"]
    for _, query in server.requests:
        assert len(query.pop("current")[0].split(",")) <= 10  # more would count as more than one call
        assert query == {"latitude": ["53.04"], "longitude": ["3.96"], "timezone": ["GMT"], "cell_selection": ["sea"]}


def test_a_large_fleet_keeps_within_the_free_limits(server):
    pauses = []
    poller = Poller(server.url, sleep=pauses.append)
    poller.is_free_service = True
    batches = list(poller.poll([Position(f"ship-{number}", 50, number) for number in range(51)]))
    assert [batch.used for batch in batches] == [50, 50, 1, 1]
    assert len(pauses) == 1
    assert 100 / pauses[0] * 3600 < 5000
    assert 2 * 300 * 86_400 / poller.least_interval_s(300) < 10_000


def test_a_server_of_ones_own_has_no_limits(server):
    pauses = []
    poller = Poller(server.url, sleep=pauses.append)
    assert len(list(poller.poll([Position(f"ship-{number}", 50, number) for number in range(51)]))) == 4
    assert (pauses, poller.least_interval_s(1000)) == ([], 0)


@pytest.mark.parametrize("url", [None, "https://api.open-meteo.com/"])
def test_the_free_service_is_known_by_its_address(url):
    assert Poller(url).least_interval_s(1000) / 3600 == pytest.approx(5.33, abs=0.01)


def test_a_key_selects_the_customers_servers_and_lifts_the_limits():
    poller = Poller(api_key="secret")
    url = urlsplit(poller.url("marine-api", "marine", ["wave_height"], HERE))
    assert (url.scheme, url.netloc, parse_qs(url.query)["apikey"]) == (
        "https",
        "customer-marine-api.open-meteo.com",
        ["secret"],
    )
    assert poller.least_interval_s(300) == 0


@pytest.mark.parametrize(
    ("status", "body", "wait_s"),
    [
        (429, '{"error": true, "reason": "Minutely API request limit exceeded."}', 60),
        (429, '{"error": true, "reason": "Hourly API request limit exceeded."}', 3600),
        (429, '{"error": true, "reason": "Daily API request limit exceeded."}', 86_400),
        (502, "<html>Bad gateway</html>", 300),
        (200, '{"latitude": 53', 300),
        (200, "[]", 300),
        (400, '{"error": true, "reason": "Cannot initialize variable"}', None),
    ],
)
def test_errors_say_whether_and_when_to_try_again(server, status, body, wait_s):
    server.fault = (status, body)
    with pytest.raises(FairhullError) as error:
        list(Poller(server.url, api_key="secret").poll(HERE))
    assert getattr(error.value, "wait_s", None) == wait_s
    assert "secret" not in str(error.value)
    assert len(server.requests) == 1


def test_a_server_that_is_away_is_tried_later(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(TryLaterError, match="cannot reach"):
        list(Poller(server.url).poll(HERE))


def test_pitfall_34_the_command_gives_a_sailing_ship_her_current(server, database, timescale, tmp_path):
    now = datetime.now(UTC).replace(second=0, microsecond=0) - timedelta(minutes=1)
    for reply in server.replies.values():
        reply["current"]["time"] = f"{now + timedelta(hours=2):%Y-%m-%dT%H:%M}"
    server.replies["/v1/marine"]["current"] |= {"ocean_current_velocity": 1.85, "ocean_current_direction": 90}
    (tmp_path / "log.csv").write_text(f"time,lat,lon,sog_kn,cog_deg,heading_deg\n{now.isoformat()},53,4,14,90,90\n")
    fleet = EXAMPLES / "inputs/fleet.toml"
    DirectSink(database, load_fleet(fleet)).send(read_path(tmp_path / "log.csv"))
    command = ("weather", "--fleet", fleet, "--database", timescale, "--open-meteo-url", server.url)
    assert "either weather files or --open-meteo" in fairhull(*command, check=False).stderr
    assert not server.requests
    fairhull(*command, "--open-meteo", "--once")
    assert exported(database, "samples")["stw_kn"].to_list() == [pytest.approx(13, abs=0.01)]


def test_an_address_that_cannot_be_split_is_refused_in_words():
    with pytest.raises(FairhullError, match="not a valid URL"):
        Poller("http://[::1")
