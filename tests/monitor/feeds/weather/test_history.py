"""Past weather from a server on loopback, which keeps Open-Meteo's documented rules. No test calls the real service."""

import json
import threading
from collections import Counter
from datetime import UTC, date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl, urlsplit

import polars as pl
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.weather import history
from fairhull.feeds.weather.open_meteo import Poller, TryLaterError
from fairhull.fleet import load_fleet
from fairhull.intake.rows import admit
from fairhull.messages import LATEST_TIME, Stream
from fairhull.operations.loads import undo_loads
from fairhull.sinks import DirectSink
from fairhull.web.choices import ShipChoices
from fairhull.web.pages import ship_page
from tests.support.marine import utc
from tests.support.paths import EXAMPLES
from tests.support.product import exported, fairhull

FLEET = EXAMPLES / "inputs/fleet.toml"
START = utc(2024, 3, 1, 12)
# By API and model: each variable's default unit, and its value at a latitude and time.
OFFERED = {
    ("/v1/archive", "era5"): {
        "wind_speed_10m": ("km/h", lambda lat, time: 36 + 3.6 * (time.hour == 3)),
        "wind_direction_10m": ("°", lambda *_: 270),
    },
    ("/v1/marine", "era5_ocean"): {
        "wave_height": ("m", lambda lat, _: round(2 + lat / 100, 4) if lat < 80 else None),
        "wave_period": ("s", lambda lat, _: 10 if lat < 80 else None),
        "wave_direction": ("°", lambda lat, _: 280 if lat < 80 else None),
    },
    ("/v1/marine", "meteofrance_currents"): {
        "ocean_current_velocity": ("km/h", lambda *_: 1.852),
        "ocean_current_direction": ("°", lambda *_: 90),
        "sea_surface_temperature": ("°C", lambda *_: 18),
    },
}


class OpenMeteo(BaseHTTPRequestHandler):
    def do_GET(self):
        url, server = urlsplit(self.path), self.server
        query = dict(parse_qsl(url.query))
        server.requests.append(query)
        status, body = server.faults.pop(len(server.requests), None) or (200, self.answer(url.path, query))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def answer(self, path, query):
        first, last = (date.fromisoformat(query[name]) for name in ("start_date", "end_date"))
        days = (last - first).days + 1
        times = [datetime(*first.timetuple()[:3], tzinfo=UTC) + timedelta(hours=n) for n in range(24 * days)]
        offered = {name: OFFERED[path, query["models"]][name] for name in query["hourly"].split(",")}
        replies = [
            {
                "latitude": float(lat),
                "longitude": float(lon),
                "utc_offset_seconds": 0,
                "hourly_units": {"time": "iso8601"} | {name: unit for name, (unit, _) in offered.items()},
                "hourly": {"time": [f"{time:%Y-%m-%dT%H:%M}" for time in times]}
                | {
                    name: [value(float(lat), time) if time < self.server.known_until else None for time in times]
                    for name, (_, value) in offered.items()
                },
            }
            for lat, lon in zip(query["latitude"].split(","), query["longitude"].split(","), strict=True)
        ]
        self.server.calls.append((self.server.now_s, len(replies) * max(1, days / 14 * len(offered) / 10)))
        return replies if replies[1:] else replies[0]

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), OpenMeteo) as running:
        running.requests, running.calls, running.faults, running.now_s = [], [], {}, 0
        running.known_until, running.url = LATEST_TIME, f"http://127.0.0.1:{running.server_port}"
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def sink(database):
    return DirectSink(database, load_fleet(FLEET))


def store(sink, rows, stream=Stream.ONBOARD):
    frame = pl.DataFrame(rows, infer_schema_length=None).with_columns(ship=pl.lit("aurora"), line=0)
    batch = admit(frame, stream=stream, source="test", ships=["aurora"])
    assert not batch.rejects
    sink.send(batch)


def reports(days, start=START, **more):
    """Due north at 12.5 kn, which is 5° a day."""
    run = {"lon": -30.0, "period_h": 24.0, "sog_kn": 12.5, "cog_deg": 0.0, "shaft_power_kw": 5000.0, "draught_m": 10.0}
    return [{"time": start + timedelta(days=n), "lat": -60.0 + 5 * n} | run | more for n in range(days + 1)]


def archive_of(server, is_free=False):
    def sleep(seconds):
        server.now_s += seconds

    service = Poller(server.url)
    service.is_free_service = is_free
    return history.Archive(service, sleep=sleep, clock=lambda: server.now_s)


def lacking(database):
    return history.plan(database, "aurora")


def fetch(archive, database, sink):
    return Batch.merge(map(sink.send, archive.weather(lacking(database)))).readings


def test_noon_reports_get_every_hour_of_their_passage_for_a_third_of_the_calls(server, database, sink):
    store(sink, reports(2))
    assert (lacking(database).all_hours, lacking(database).calls) == (49, 3 * 17)
    weather = fetch(archive_of(server), database, sink)
    assert (len(weather), len(server.requests), sum(count for _, count in server.calls)) == (49, 3, 51)
    assert weather["lat"].to_list() == pytest.approx([-60 + 5 * n / 24 for n in range(49)], abs=0.01)
    assert (100 * (weather["wave_height_m"] - 2) - weather["lat"]).abs().max() < 16 / 60  # asked within 16 nm
    assert weather["wind_speed_ms"].to_list() == pytest.approx([10 + (n % 24 == 15) for n in range(49)])
    first = weather.row(0, named=True)
    assert (first["current_speed_kn"], first["wave_period_s"], first["water_temp_c"]) == pytest.approx(
        (1, 9.01, 18), 1e-3
    )
    assert "aurora" not in json.dumps(server.requests)
    assert lacking(database).calls == 0


def test_a_port_stay_is_one_place_and_what_the_archive_lacks_is_not_asked_again(server, database, sink):
    times = [utc(2021, 5, 1) + timedelta(minutes=20 * n) for n in range(3 * 24 * 20)]
    store(sink, [{"time": time, "lat": 81.0, "lon": 10.0, "sog_kn": 0.0} for time in times], Stream.AIS)
    weather = fetch(archive_of(server), database, sink)
    assert (len(weather), weather["wind_speed_ms"].count(), weather["wave_height_m"].count()) == (480, 480, 0)
    assert [count for _, count in server.calls] == [1] * 4  # two fortnights, and no currents before 2022
    assert lacking(database).calls == 0


def test_stored_weather_is_not_asked_for_and_the_last_days_wait(server, database, sink):
    now = datetime.now(UTC).replace(minute=0, second=0, microsecond=0)
    track = reports(8, now - timedelta(days=8))
    store(sink, track)
    hours = [track[0]["time"] + timedelta(hours=n, minutes=10) for n in range(200)]
    store(sink, [{"time": time, "wave_height_m": 1.0} for time in hours], Stream.WEATHER)
    assert (lacking(database).all_hours, lacking(database).too_recent) == (193, 144)
    server.known_until = now - timedelta(days=7)  # it is a day late
    assert len(fetch(archive_of(server), database, sink)) == 24
    assert {query["models"] for query in server.requests} == {"era5", "meteofrance_currents"}
    assert len(lacking(database).hours) == 25


def test_the_free_limits_are_kept_and_the_next_run_goes_on(server, database, sink, monkeypatch):
    for name, calls in {"MINUTE": 160, "HOUR": 310, "DAY": 460}.items():
        monkeypatch.setattr(f"fairhull.feeds.weather.open_meteo.CALLS_PER_{name}", calls)
    store(sink, reports(20))
    with pytest.raises(TryLaterError, match="450 calls were made"):
        fetch(archive_of(server, is_free=True), database, sink)
    assert sorted(Counter(at_s for at_s, count in server.calls for _ in range(count)).items()) == [
        (0, 150),
        (60, 150),
        (3600, 150),
    ]
    assert len(fetch(archive_of(server), database, sink)) == 481 - 450
    assert sum(count for _, count in server.calls) == 3 * 161


@pytest.mark.parametrize(
    ("status", "reason", "waited_s"),
    [
        (429, "Minutely API request limit exceeded.", 60),
        (429, "Hourly API request limit exceeded.", 3600),
        (502, "", 2),
    ],
)
def test_it_waits_as_long_as_it_is_told(server, database, sink, status, reason, waited_s):
    store(sink, reports(1))
    server.faults[2] = status, {"error": True, "reason": reason}
    assert (len(fetch(archive_of(server), database, sink)), server.now_s, len(server.requests)) == (25, waited_s, 4)


def test_a_refusal_or_a_wrong_reply_stores_no_half(server, database, sink):
    store(sink, reports(1))
    server.faults[2] = 403, {"error": True, "reason": "This API endpoint requires the API Professional plan"}
    with pytest.raises(FairhullError, match="403: This API endpoint requires"):
        fetch(archive_of(server), database, sink)
    server.faults = dict.fromkeys((4, 5, 6), (200, [{"hourly": 1}] * 9))
    with pytest.raises(TryLaterError, match="unusable"):
        fetch(archive_of(server), database, sink)
    assert len(lacking(database).hours) == 25


def test_the_command_is_a_load_that_can_be_resumed_and_says_where_the_crew_disagrees(server, database, sink, timescale):
    crew = [
        (10, 270, 1.5),
        (10, 270, 1.5),
        (15.1, 270, 2.4),
        (15.2, 270, 2.7),
        (5.9, 270, 0.3),
        (10, 90, None),
        (10, 200, 1.5),
    ]
    names = ("wind_speed_ms", "wind_from_deg", "wave_height_m")
    told = [dict(zip(names, (value and float(value) for value in each), strict=True)) for each in crew]
    store(sink, [report | told[min(day, 6)] for day, report in enumerate(reports(8))])
    command = ["weather", "--open-meteo", "--history", "--open-meteo-url", server.url, "--database", timescale]
    server.faults[4] = 429, {"error": True, "reason": "Daily API request limit exceeded. Please try again tomorrow."}
    stopped = fairhull(*command, check=False)
    assert (stopped.returncode, "Daily API" in stopped.stderr, "again" in stopped.stderr) == (1, True, True)

    said = fairhull(*command).stderr
    assert "aurora: weather for 43 hours" in said
    assert "wind against the archive: higher in 1, lower in 1, from another direction in 1 of 8 reports" in said
    assert "waves against the archive: higher in 1, lower in 1 of 7 reports" in said
    assert "from another direction in 1 of 8 reports" in ship_page(database, ShipChoices("aurora"))
    check = exported(database, "weather_check")
    assert check["wind_finding"].to_list()[:7] == [
        None,
        "agrees",
        "agrees",
        "higher",
        "lower",
        "other_direction",
        "agrees",
    ]
    assert check["wave_finding"].to_list()[:7] == [None, "agrees", "agrees", "higher", "lower", None, "agrees"]
    assert check.select("archive_wind_low_ms", "archive_wind_ms", "archive_wind_high_ms").row(1) == (10, 10.04, 11)
    assert exported(database, "samples")["wind_speed_ms"][3] == pytest.approx(
        (23 * 100 + 121) ** 0.5 / 24**0.5, abs=0.01
    )

    assert str(lacking(database)) == "193 hours of track; nothing to ask"
    loads = exported(database, "loads")
    assert loads["file"].to_list() == ["Open-Meteo archive"] * 2
    undo_loads(database, "test", loads["id"].to_list())
    sink.idle()
    assert (len(exported(database, "weather_check")), exported(database, "samples")["wind_speed_ms"][3]) == (0, 15.2)
