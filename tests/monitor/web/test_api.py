"""The API gives what `fairhull export` gives, keeps to its description, and refuses clearly."""

import csv
import io
import json
import re
import socket
import zipfile
from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from importlib.resources import files
from urllib.parse import urlsplit

import hypothesis
import polars as pl
import pytest
import requests
import schemathesis
from python_calamine import CalamineWorkbook

from fairhull.errors import UnavailableError
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import load_fleet
from fairhull.operations.loads import load_files
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store import workbook
from fairhull.store.database import Database, open_database
from fairhull.store.export import EXPORTS, export_csv
from fairhull.web import pages
from fairhull.web.api import parameters, routes
from fairhull.web.server import Server
from tests.support.paths import ROOT
from tests.support.product import fairhull
from tests.support.services import free_port, fresh_database, wait_until
from tests.system.release.results import LOGS

SHIP = "cleaned-2"
TEXTS = ["=1+1", "@SUM(A1)", "<r><t>x</t></r>", "http://example.org", "007", 'a "b",\nØ \\n', "{=1}"]


@pytest.fixture(scope="module")
def results(timescale_server):
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        sink = DirectSink(database, fleet := load_fleet(LOGS / "fleet.toml"))
        load_files(sink, "kari", [LOGS / f"{SHIP}.csv.gz", LOGS / "events.csv"], ReadOptions(fleet))
        sink.idle()
        with database.transaction() as connection:
            for day, text in enumerate(TEXTS, 1):
                row = [f"2020-01-0{day}", text]
                connection.execute(
                    "INSERT INTO alerts VALUES ('fouled-drift-3', 'low_gm', 'hull', %s, now(), %s, '{}')", row
                )
        yield database


@pytest.fixture(scope="module")
def api(results):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(results):
        yield f"{server.url}api/v1/"


@pytest.fixture(scope="module")
def client():
    with requests.Session() as session:
        session.trust_env = False
        yield session


def sheets(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def agrees(cell, value):
    """Whether a value of JSON or of a sheet is what a cell of the CSV says."""
    if value is None or value == "" or isinstance(value, bool):
        return cell == {None: "", "": "", True: "true", False: "false"}[value]
    if isinstance(value, int | float):
        return float(cell) == pytest.approx(value, rel=1e-15, abs=0)
    if isinstance(value, dict | list):
        return json.loads(cell) == value if isinstance(value, dict) else all(item in cell for item in value)
    if isinstance(value, str):
        return cell in (value, f"'{value}")
    gap = datetime.fromisoformat(cell).replace(tzinfo=None) - datetime.fromisoformat(value.isoformat())
    return abs(gap.total_seconds()) < 0.001


@pytest.mark.parametrize("table", EXPORTS)
def test_each_format_gives_what_export_gives(results, api, client, table):
    assert client.get(f"{api}{table}?format=csv").content == b"".join(export_csv(results, table, None))
    period = {"since": "2024-05-20", "before": "2024-05-29"} if table in ("samples", "blocks", "daily") else {}
    answers = {form: client.get(api + table, params=period | {"format": form}) for form in parameters.FORMATS}
    header, *lines = csv.reader(io.StringIO(answers["csv"].text))
    objects, (titles, *rows) = answers["json"].json(), sheets(answers["xlsx"].content)[table]
    without_rows = ("stability", "rejects", "charter", "charter_periods", "weather_check")
    assert lines or table in (*without_rows, "cycles", "coatings", "coating_months", "retrofits", "reports")
    assert titles == header
    assert all(list(one) == header for one in objects)
    for line, one, row in zip(lines, objects, rows, strict=True):
        for cell, *values in zip(line, one.values(), row, strict=True):
            assert all(agrees(cell, value) for value in values), (cell, values)


def test_the_command_takes_the_same_period(results, api, client):
    period = {"ship": SHIP, "since": "2024-01-01T11:00+01:00", "before": "2024-01-02"}
    flags = [f"--{name}={value}" for name, value in period.items()]
    printed = fairhull("export", "samples", *flags, "--database", results.conninfo).stdout
    assert printed == client.get(api + "samples", params=period | {"format": "csv"}).text
    logged = pl.read_csv(LOGS / f"{SHIP}.csv.gz")["time"]
    expected = [time for time in logged if "2024-01-01T10" <= time < "2024-01-02"]
    assert [line.split(",")[0] for line in printed.splitlines()[1:]] == expected != []


@pytest.mark.parametrize(
    ("query", "column", "expected"),
    [
        ("daily?since=2024-01-02T12:00Z&before=2024-01-04", "day", ["2024-01-02", "2024-01-03"]),
        ("daily?since=2024-01-02T01:00%2B02:00&before=2024-01-02T00:01", "day", ["2024-01-01", "2024-01-02"]),
        (f"cii?ship={SHIP}&since=2024-06-01", "year", [2024]),
        ("cii?before=2024-01-01", "year", []),
        (f"alerts?ship={SHIP}&before=2021-01-01", "ship", []),
        (f"alerts?ship={SHIP}&ship=fouled-drift-3&since=2020-01-02&before=2020-01-03", "message", [TEXTS[1]]),
        ("events?ship=&since=&before=&format=", "kind", ["hull_cleaning"]),
        ("events?since=0001-01-01T00:00%2B23:00&before=9999-12-31T23:00-23:00", "kind", ["hull_cleaning"]),
    ],
)
def test_ships_and_periods(api, client, query, column, expected):
    assert [row[column] for row in client.get(api + query).json()] == expected


@pytest.mark.parametrize(
    ("query", "parameter", "words"),
    [
        ("daily?ship=cleaned2", "ship", "did you mean cleaned-2"),
        ("daily?ship=%00'--", "ship", "no ship"),
        ("rejects?ship=cleaned-2", "ship", "cannot be chosen"),
        ("daily?since=14/03/2025", "since", "2025-03-14"),
        ("daily?before=2025-03-14T08:00+01:00", "before", "%2B"),
        ("daily?since=2025-01-01&before=2025-01-01", "before", "later than since"),
        ("daily?since=2025-01-01&since=2025-02-01", "since", "only once"),
        ("daily?format=xls", "format", "did you mean xlsx"),
        ("daily?ships=cleaned-2", "ships", "did you mean ship"),
    ],
)
def test_a_bad_parameter_is_named(api, client, query, parameter, words):
    answer = client.get(api + query)
    assert (answer.status_code, answer.json()["parameter"]) == (400, parameter)
    assert words in answer.json()["error"]


def test_text_stays_text(api, client):
    answers = {form: client.get(f"{api}alerts?before=2021-01-01&format={form}") for form in parameters.FORMATS}
    assert [row["message"] for row in answers["json"].json()] == TEXTS
    assert [row[5] for row in sheets(answers["xlsx"].content)["alerts"][1:]] == TEXTS
    sheet = zipfile.ZipFile(io.BytesIO(answers["xlsx"].content)).read("xl/worksheets/sheet1.xml")
    assert not re.search(rb"<f[ >]", sheet)
    assert b"hyperlink" not in sheet
    assert [row["message"] for row in csv.DictReader(io.StringIO(answers["csv"].text))][:2] == ["'=1+1", "'@SUM(A1)"]
    assert answers["csv"].headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.parametrize(("sheet_rows", "lengths"), [(4, [4, 4, 2]), (8, [8])])
def test_rows_beyond_a_sheet_go_on_to_the_next(api, client, monkeypatch, sheet_rows, lengths):
    monkeypatch.setattr(workbook, "SHEET_ROWS", sheet_rows)
    book = sheets(client.get(f"{api}alerts?before=2021-01-01&format=xlsx").content)
    assert [len(rows) for rows in book.values()] == lengths
    assert [row[5] for rows in book.values() for row in rows[1:]] == TEXTS
    assert {rows[0][5] for rows in book.values()} == {"message"}


def test_the_pages_password_rules_hold(results, api, client):
    assert client.get(api + "events", headers={"Host": "example.org"}).status_code == 403
    assert [client.request(method, api + "events").status_code for method in ("HEAD", "POST")] == [200, 405]
    assert client.get(api + "ships").status_code == 404
    with closing(Server("127.0.0.1", free_port(), Settings(page_password="right"))) as server, server.showing(results):
        for path in ("events", "openapi.json"):
            answers = [client.get(f"{server.url}api/v1/{path}", auth=a) for a in (None, ("u", "wrong"), ("u", "right"))]
            assert [answer.status_code for answer in answers] == [401, 401, 200]


@pytest.mark.parametrize("coding", ["gzip", "deflate", "identity"])
def test_no_answer_to_head_has_a_body(api, coding):
    """A client would take any further byte for the start of the next answer (RFC 9110, section 9.3.2)."""
    paths = ["", f"ship?id={SHIP}", "ship?id=none", f"report?id={SHIP}", "metrics", "healthz", "api/v1/openapi.json"]
    paths += [f"static/{name}" for name in pages.ASSETS]
    paths += [f"api/v1/events?format={name}" for name in (*parameters.FORMATS, "unknown")]
    for path in paths:
        headers = f"Host: localhost\r\nAccept-Encoding: {coding}\r\nConnection: close"
        with socket.create_connection(("127.0.0.1", urlsplit(api).port)) as link, link.makefile("rb") as answer:
            link.sendall(f"HEAD /{path} HTTP/1.1\r\n{headers}\r\n\r\n".encode())
            assert answer.read().split(b"\r\n\r\n", 1)[1] == b"", path


@pytest.mark.parametrize(("name", "coding"), [("json", "gzip"), ("csv", "gzip"), ("xlsx", None)])
def test_text_is_sent_compressed(api, client, name, coding):
    answer = client.get(f"{api}events?format={name}", headers={"Accept-Encoding": "gzip"})
    assert (answer.status_code, answer.headers.get("Content-Encoding")) == (200, coding)


@pytest.mark.parametrize(
    ("offered", "coding"),
    [
        ("gzip, deflate", "gzip"),  # as Excel and Power BI ask; they cannot read deflate with zlib's header
        ("deflate, GZIP;q=0.5", "gzip"),
        ("deflate", None),
        ("gzip; q=0.0, deflate", None),
    ],
)
@pytest.mark.parametrize("path", ["api/v1/events", "api/v1/events?format=csv", ""])
def test_only_gzip_is_used(api, client, path, offered, coding):
    answer = client.get(api.removesuffix("api/v1/") + path, headers={"Accept-Encoding": offered})
    assert (answer.headers.get("Content-Encoding"), answer.headers["Vary"]) == (coding, "Accept-Encoding")
    assert SHIP in answer.text


def test_the_manuals_power_query_finds_a_type_for_every_column_even_with_no_rows(api, client):
    recipe = (ROOT / "docs/reference/exports.md").read_text()
    description, rows = re.findall(r'Web.Contents\("http://127.0.0.1:8080/api/v1/([\w.]+)"', recipe)
    types = re.findall(r'"?([a-z-]+)"? = (?:type \w+|Int64.Type)', recipe)
    columns = client.get(api + description).json()["components"]["schemas"][rows]["properties"]
    assert list(columns) == list(client.get(f"{api}{rows}?before=2024-01-02").json()[0])
    kinds = {column.get("format") or column["type"][0] for column in columns.values()}
    assert {"date", "date-time", "number"} <= kinds <= {*types, "array"}


def test_a_database_that_is_away_gives_503(client):
    away = Database(f"host=127.0.0.1 port={free_port()}")
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(away):
        for path in ("daily", "daily?format=csv", "daily?format=xlsx", "daily?ship=a", "openapi.json"):
            answer = client.get(f"{server.url}api/v1/{path}")
            assert (answer.status_code, "127.0.0.1" in answer.json()["error"]) == (503, False)


def test_a_failure_midway_cannot_pass_for_the_end(api, client, monkeypatch):
    def failing(*_):
        yield from [b"1\n" * 2**17] * 10
        raise UnavailableError("away")

    monkeypatch.setitem(parameters.FORMATS, "csv", parameters.AnswerFormat("text/csv", failing))
    with pytest.raises((requests.exceptions.ChunkedEncodingError, requests.ConnectionError)):
        client.get(api + "daily?format=csv")


@pytest.mark.parametrize("leaves", [True, False])
def test_a_client_that_leaves_or_stalls_stops_the_reading(api, monkeypatch, leaves):
    seen = []

    def endless(*_):
        try:
            while True:
                seen.append("read")
                yield b"1" * 2**20
        finally:
            seen.append("closed")

    monkeypatch.setitem(parameters.FORMATS, "csv", parameters.AnswerFormat("text/csv", endless))
    monkeypatch.setattr(routes, "STALLED_S", 600 if leaves else 0.3)
    with socket.create_connection(("127.0.0.1", urlsplit(api).port)) as link:
        link.sendall(b"GET /api/v1/daily?format=csv HTTP/1.1\r\nHost: localhost\r\n\r\n")
        link.recv(1)
        if leaves:
            link.close()
        wait_until(lambda: "closed" in seen, what="the end of the reading")
    assert len(seen) < 50  # no more than the sockets' buffers hold


def test_stalled_downloads_hold_up_no_small_answer_and_waiting_ones_arrive_whole(api, client, monkeypatch):
    reading, chunks = [], [b"%d" % number * 2**20 for number in range(10)] * 4

    def large(*_):
        reading.append(1)
        try:
            yield from chunks
        finally:
            reading.append(-1)

    monkeypatch.setitem(parameters.FORMATS, "csv", parameters.AnswerFormat("text/csv", large))
    monkeypatch.setattr(routes, "STALLED_S", 600)
    with ExitStack() as stalled, ThreadPoolExecutor(1) as thread:
        for _ in range(8):
            link = stalled.enter_context(socket.create_connection(("127.0.0.1", urlsplit(api).port)))
            link.sendall(b"GET /api/v1/samples?format=csv HTTP/1.1\r\nHost: localhost\r\n\r\n")
        wait_until(lambda: reading.count(1) == 8 and sum(reading) == 4, what="four downloads, and four that wait")
        waiting = thread.submit(client.get, api + "samples?format=csv", headers={"Accept-Encoding": "identity"})
        try:
            wait_until(lambda: reading.count(1) == 9 and sum(reading) == 4, what="a fifth that waits")
            for name in ("json", "xlsx"):
                assert client.get(f"{api}alerts?format={name}", timeout=30).status_code == 200
        finally:
            stalled.close()
        assert waiting.result().content == b"".join(chunks)


def test_pandas_reads_it_as_the_manual_shows(results, api):
    import pandas as pd

    daily = pd.read_csv(f"{api}daily?ship={SHIP}&since=2024-01-01&format=csv", parse_dates=["day", "time"])
    assert daily["time"].min() == datetime(2024, 1, 1, tzinfo=UTC)
    assert daily["excess_power_pct"].isna().any()
    assert pd.read_json(f"{api}daily")["excess_power_pct"].max() == pytest.approx(daily["excess_power_pct"].max())
    with closing(Server("127.0.0.1", free_port(), Settings(page_password="right"))) as server, server.showing(results):
        header = {"Authorization": "Basic " + b64encode(b"any:right").decode()}
        assert len(pd.read_csv(f"{server.url}api/v1/daily?format=csv", storage_options=header)) == len(daily)


def test_the_descriptions_are_valid_and_every_table_keeps_to_its_own(api, client):
    schemathesis.openapi.from_dict(json.loads((files("fairhull.web.api") / "openapi.json").read_bytes())).validate()
    description = schemathesis.openapi.from_dict(client.get(api + "openapi.json").json())
    description.validate()
    for table in EXPORTS:
        query = {"before": "2024-01-03"} if table in ("samples", "blocks") else {}
        case = description[f"/api/v1/{table}"]["GET"].Case(query=query)
        assert case.call_and_validate(base_url=api.removesuffix("api/v1/"), session=client).status_code == 200


@pytest.mark.parametrize("mode", schemathesis.GenerationMode)
def test_generated_requests_get_described_answers(api, client, mode):
    description = schemathesis.openapi.from_dict(client.get(api + "openapi.json").json())
    operations = [description[f"/api/v1/{table}"]["GET"] for table in ("alerts", "events", "cii", "rejects")]
    statuses = set()

    @hypothesis.settings(max_examples=60, suppress_health_check=list(hypothesis.HealthCheck))
    @hypothesis.given(hypothesis.strategies.one_of([one.as_strategy(generation_mode=mode) for one in operations]))
    def check(case):
        # A schema cannot say which ships exist or that `before` follows `since`, so a valid request may get a 400.
        excluded = [schemathesis.checks.positive_data_acceptance]
        answer = case.call_and_validate(base_url=api.removesuffix("api/v1/"), session=client, excluded_checks=excluded)
        statuses.add(answer.status_code)

    check()
    assert statuses == {200, 400} if mode.is_positive else 400 in statuses
