"""From an empty folder to an account, the demo beside the real fleet, and both behind a TLS proxy under a path."""

import asyncio
import re
import ssl
import subprocess
import threading
from concurrent.futures import Future
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path

import polars as pl
import pytest
from aiohttp import ClientSession, DummyCookieJar, web
from playwright.sync_api import expect
from yarl import URL

from fairhull.operations import people
from fairhull.operations.fleet import add_ship
from fairhull.settings import Settings
from fairhull.store.accounts import Role
from fairhull.web.office.demo import DEMO
from fairhull.web.server import Server
from fairhull_sim import simulate_fleet
from tests.support.office import AURORA, PASSWORD, Client, open_office
from tests.support.product import FAIRHULL
from tests.support.services import free_port, wait_until
from tests.support.uploads import workbook

pytestmark = pytest.mark.usefixtures("cheap_hashes")
FIRST = {"name": "admin", "password": PASSWORD, "again": PASSWORD}


@contextmanager
def tls_proxy(port, target, folder):
    """Serves the target at /fairhull/. Like nginx by default, it passes on no Host and rewrites no answer."""
    files = folder / "certificate.pem", folder / "key.pem"
    options = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1"
    subprocess.run(
        ["openssl", *options.split(), "-out", files[0], "-keyout", files[1]], check=True, capture_output=True
    )
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(*files)
    listening, done = threading.Event(), Future()

    def passed_on(headers):
        return [pair for pair in headers.items() if pair[0].lower() not in ("host", "transfer-encoding")]

    async def run():
        async def forward(request):
            url = URL(target + request.raw_path.removeprefix("/fairhull/"), encoded=True)
            sent = {"headers": passed_on(request.headers), "data": await request.read(), "allow_redirects": False}
            async with client.request(request.method, url, **sent) as answer:
                return web.Response(status=answer.status, headers=passed_on(answer.headers), body=await answer.read())

        async with ClientSession(auto_decompress=False, cookie_jar=DummyCookieJar()) as client:
            app = web.Application()
            app.router.add_route("*", "/fairhull/{rest:.*}", forward)
            await (runner := web.AppRunner(app)).setup()
            await web.TCPSite(runner, "127.0.0.1", port, ssl_context=tls).start()
            listening.set()
            await asyncio.wrap_future(done)
            await runner.cleanup()

    thread = threading.Thread(target=lambda: asyncio.run(run()))
    thread.start()
    try:
        assert listening.wait(60)
        yield
    finally:
        done.set_result(None)
        thread.join()


@contextmanager
def serving(folder):
    """The link that `fairhull serve` prints. It must say nothing else but its address."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*FAIRHULL, "serve", "--port", str(free_port())], cwd=folder, **pipes) as process:
        try:
            assert "open this link" in process.stdout.readline()
            yield process.stdout.readline().strip()
        finally:
            process.terminate()
        assert (process.wait(), process.stdout.read(), process.stderr.read().count("\n")) == (0, "", 1)


@pytest.mark.long
def test_an_empty_folder_becomes_a_verdict_with_one_command(page, tmp_path):
    (voyage,) = simulate_fleet(1, seed=26, start=datetime(2023, 1, 1, tzinfo=UTC), days=500, scenarios=["steady"])
    ship = voyage.fleet_entry()
    columns = {"period_h": "Hours", "stw_kn": "Log speed (kn)", "sog_kn": "SOG (kn)", "shaft_rpm": "RPM"}
    columns |= {
        "fuel_t_per_day": "ME fuel (t/day)",
        "draught_fore_m": "Draft fwd (m)",
        "draught_aft_m": "Draft aft (m)",
    }
    reports = pl.concat(pl.DataFrame(piece) for piece in voyage.reports()).fill_nan(None)
    rows = reports.select(pl.col("time").dt.strftime("%Y-%m-%d %H:%M"), *columns).rows()
    (tmp_path / "reports.xlsx").write_bytes(workbook({"Noon": [["Time (UTC)", *columns.values()], *rows]}))
    page.set_default_timeout(120_000)
    with serving(tmp_path) as link:
        page.goto(link)
        for name, text in FIRST.items():
            page.fill(f"#{name}", text)
        page.get_by_role("button", name="Make my account").click()
        page.get_by_role("link", name="Add a ship").click()
        for key in ("name", "lpp_m", "beam_m", "design_draught_m", "service_speed_kn", "displacement_t"):
            page.fill(f"#{key}", str(ship[key]))
        page.select_option("#type", ship["type"])
        page.get_by_role("button", name="Save").click()
        expect(page.locator("#first-steps")).to_contain_text("1 ship is added")
        page.get_by_role("link", name="Load a file").click()
        page.wait_for_load_state()
        page.set_input_files("input[type=file]", tmp_path / "reports.xlsx")
        page.locator("button[value=columns]").click()
        page.get_by_role("button", name="Store", exact=True).click()
        page.locator("#verdicts .badge").first.wait_for()
        page.get_by_role("link", name="See the whole fleet").click()
        shown = re.findall(r"[\d.]+", page.locator(".fleet tbody .excess").inner_text())
    assert float(shown[1]) < voyage.truth()["excess_power_pct"][-1] < float(shown[2])
    assert float(shown[1]) > 0


def test_serve_in_an_empty_folder_prints_a_link_that_makes_one_admin(tmp_path):
    with serving(tmp_path) as link:
        url = link.partition("set-up")[0]
        stranger = Client(url)
        assert "open the link that fairhull serve printed" in stranger.get().text
        assert [stranger.post(wrong, FIRST).status for wrong in ("set-up", "set-up?key=ø", link[:-1])] == [403] * 3
        form = Client(url).get(link)
        assert list(form.submit("Make my account", FIRST | {"again": "another"}).errors) == ["again"]
        first = form.submit("Make my account", FIRST)
        assert "Three steps to your first result" in first.text
        assert first.follow("Changes").text.count("Added the account admin") == 1
        assert "This link does not work" in stranger.post(link, FIRST | {"name": "second"}).text
        assert stranger.get().address == "sign-in"


def test_the_link_also_serves_a_database_with_data_and_ends_when_an_admin_is_made_elsewhere(database):
    add_ship(database, "office", AURORA)
    people.add_account(database, "office", "editor", Role.EDITOR, PASSWORD)
    assert people.lacks_an_admin(database)
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database):
        form = Client(server.url).get(server.set_up_link())
        assert form.status == 200
        people.add_account(database, "office", "other", Role.ADMIN, PASSWORD)
        assert form.submit("Make my account", FIRST).status == 403


def test_a_page_that_other_machines_reach_shows_them_nothing_before_its_first_account(database, monkeypatch):
    add_ship(database, "office", AURORA)
    monkeypatch.setattr("fairhull.web.server.is_loopback", lambda _: False)  # as if the socket were open to all
    settings = Settings(page_url="https://example.com/fairhull")
    with closing(Server("127.0.0.1", free_port(), settings, lambda: True)) as server, server.showing(database):
        client, link = Client(server.url), server.set_up_link()
        pages = ["", "ship?id=aurora", "api/v1/events", "metrics", "changes", "healthz", "static/style.css"]
        assert [client.get(page).status for page in pages] == [403] * 5 + [200] * 2
        here = link.removeprefix("https://example.com/fairhull/")
        # The proxy has replaced Host, and the browser is one that sends no Sec-Fetch-Site.
        made = client.http.post(
            server.url + here, FIRST, headers={"Origin": "https://example.com"}, allow_redirects=False
        )
        assert made.status_code == 303
        assert "Secure" in made.headers["Set-Cookie"]


def test_the_demo_command_lets_only_those_at_the_machine_try_its_forms(database):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database, has_guests=True):
        client = Client(server.url)
        assert "Changes" in client.get().links
        assert client.post("people", FIRST | {"role": "admin"}).status == 403
        assert client.post("api/v1/events", b"{}").status == 400
        for header in ("X-Forwarded-For", "Host", "Origin"):
            assert client.post("api/v1/events", b"{}", headers={header: "192.0.2.7"}).status in (403, 405)


def test_the_demo_closes_when_nobody_looks(database, monkeypatch):
    with open_office(database, sail_demo=lambda _, stop: stop.wait()) as office:
        monkeypatch.setattr("fairhull.web.office.demo._LOOK_EVERY_S", 0.05)
        client, demo = office.client(), office.server.application[DEMO]
        assert client.get().submit("Open the demo").address == "demo/"
        folder = demo.office.database.query("SHOW data_directory")[0]["data_directory"]
        monkeypatch.setattr("fairhull.web.office.demo._UNVISITED_S", 0)
        wait_until(lambda: not Path(folder).exists(), what="the demo's database to be removed")
        assert "The demo fleet is closed" in client.get("demo/ship", id="x").text


def test_a_first_visit_behind_a_tls_proxy_under_a_path(browser, database, tmp_path):
    def sail(store, stop):
        add_ship(store, "demo", AURORA | {"name": "Simulated"})
        stop.wait()

    port = free_port()
    url = f"https://127.0.0.1:{port}/fairhull/"
    with (
        closing(Server("127.0.0.1", free_port(), Settings(page_url=url))) as server,
        server.showing(database, sail_demo=sail),
        tls_proxy(port, server.url, tmp_path),
        closing(browser.new_context(ignore_https_errors=True, viewport={"width": 320, "height": 700})) as context,
    ):
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.clock.install()

        def press(name):
            assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
            with page.expect_navigation():
                page.get_by_role("button", name=name).or_(page.get_by_role("link", name=name)).first.click()

        page.goto(server.set_up_link())
        for again in ("a mistake", PASSWORD):
            page.get_by_label("Your name").fill("admin")
            page.get_by_label("Password", exact=True).fill(PASSWORD)
            page.get_by_label("The password again").fill(again)
            press("Make my account")
            expect(page.locator(".error")).to_have_count(int(again != PASSWORD))
        (cookie,) = context.cookies()
        assert (cookie["path"], cookie["secure"], cookie["httpOnly"]) == ("/fairhull", True, True)

        press("Open the demo")
        wait_until(
            lambda: (page.reload(), page.get_by_text("Simulated", exact=True).count())[1], what="the demo's ship"
        )
        press("Close the demo")
        press("Close the demo")
        expect(page.locator("#confirmation")).to_contain_text("The demo is closed")
        assert database.query("SELECT * FROM fleet") == []

        people.revoke(database, "admin", "admin", "sessions")
        page.clock.fast_forward(5000)
        page.get_by_label("Name").fill("Admin")
        page.keyboard.press("Tab")
        page.keyboard.type(PASSWORD + "\n")
        expect(page.locator("h1")).to_have_text(re.compile("Three steps"))
        press("Sign out")
        assert [each for each in asked if not each.startswith(url)] == []
