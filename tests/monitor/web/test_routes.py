"""Every route that the server has, found from its router: who may use it, from where, and what stays text."""

import json
import re
from contextlib import closing
from urllib.parse import urljoin

import pytest
from aiohttp import web

from fairhull.operations import people
from fairhull.operations.events import record_event
from fairhull.operations.fleet import add_ship
from fairhull.settings import Settings
from fairhull.store import schema
from fairhull.web import server as served
from fairhull.web.routes import Door, Office
from tests.support.office import AURORA, PASSWORD, Client, open_office, own_database
from tests.support.services import free_port

pytestmark = pytest.mark.usefixtures("cheap_hashes")

# Written out here, and not read from the code. Any other write needs an editor, and any other page a viewer.
LEAST_TO_WRITE = {"sign-in": None, "set-up": None, "sign-out": "viewer", "account": "viewer"}
LEAST_TO_WRITE |= {"people": "admin", "person": "admin"}
OPEN_TO_ALL = {"sign-in", "set-up", "shared-password", "healthz", "static/page.js"}
LADDER = [None, "viewer", "editor", "admin"]
OTHER_SITES = [
    {"Sec-Fetch-Site": "cross-site", "Origin": "https://other.example"},
    {"Sec-Fetch-Site": "same-site"},
    {"Origin": "http://other.example"},
    {"Origin": "http://127.0.0.1:1"},
    {"Origin": "null"},
    {"Referer": "http://other.example/page"},
]
HOSTILE = "\"'></title></textarea></script><hostile hostile=1>{{7*7}}"


def routes(application, *, writes):
    found = {
        (route.method, route.resource.canonical.format(name="page.js", table="events")[1:])
        for route in application.router.routes()
        if (route.method not in ("GET", "HEAD")) == writes
    }
    return sorted(found)


def stored(database):
    tables = [*schema.tables(max(schema.migrations())), "sessions"]
    rows = " UNION ALL ".join(f"SELECT (to_jsonb(t) - 'used_at')::text AS row FROM {table} t" for table in tables)
    return database.query(f"{rows} ORDER BY row")


def send(client, method, page, headers=None):
    fields = {"id": "aurora", "ship": "aurora", "name": "admin", "password": PASSWORD, "role": "viewer", "do": "role"}
    return client.http.request(method, client.url + page, fields, fields, headers, allow_redirects=False)


@pytest.fixture(scope="module")
def office(timescale_server):
    with own_database(timescale_server) as database, open_office(database, sail_demo=lambda *_: None) as opened:
        add_ship(database, "office", AURORA)
        yield opened


def test_each_write_is_refused_without_its_role_and_from_another_site(office):
    writes = routes(office.server.application, writes=True)
    assert {page for _, page in writes} > {*LEAST_TO_WRITE, "api/v1/events", "try-demo"}
    clients = {None: Client(office.url)} | {name: office.client(name) for name in LADDER[1:]}
    program = Client(office.url)
    program.http.headers["Authorization"] = f"Bearer {people.make_token(office.database, 'admin', 'admin')}"
    before = stored(office.database)
    for method, page in writes:
        least = LEAST_TO_WRITE.get(page, "editor")
        for name in LADDER[: LADDER.index(least)]:
            assert send(clients[name], method, page).status_code == (403 if name else 401), (page, name)
        if least and not page.startswith("api/"):
            assert send(program, method, page).status_code == 401, page
        for headers in OTHER_SITES:
            refused = send(clients["admin"], method, page, headers)
            assert (refused.status_code, "FAIRHULL_PAGE_URL" in refused.text) == (403, True), (page, headers)
    assert stored(office.database) == before


def test_each_write_is_let_through_with_its_role_from_the_page_itself(office):
    """Or the refusals above could have another cause."""
    for method, page in routes(office.server.application, writes=True):
        if (least := LEAST_TO_WRITE.get(page, "editor")) and page != "try-demo":
            client = office.client(least)
            answer = client.http.request(method, office.url + page, headers={"Origin": office.url[:-1]})
            assert answer.status_code in (200, 303, 400, 404, 409, 422), page


def test_each_page_needs_a_sign_in(office):
    stranger = Client(office.url)
    for method, page in routes(office.server.application, writes=False):
        answer = send(stranger, method, page)
        if page.removeprefix("demo/") not in OPEN_TO_ALL:
            leads_to = urljoin(answer.url, answer.headers.get("Location", ""))
            assert answer.status_code == 401 or leads_to.startswith(office.url + "sign-in"), page
    assert [office.client("editor").get(page).status for page in ("people", "person?name=admin")] == [403, 403]


def test_with_no_account_nothing_can_be_written_or_offers_a_form(database):
    add_ship(database, "office", AURORA)
    before = stored(database)
    for password in (None, PASSWORD):
        with closing(served.Server("127.0.0.1", free_port(), Settings(page_password=password))) as server:
            server.set_up_link()
            with server.showing(database, sail_demo=lambda *_: None):
                client = Client(server.url)
                client.http.auth = password and ("any", password)
                for method, page in routes(server.application, writes=True):
                    assert send(client, method, page).status_code in (403, 405), page
                for page in ("", "ship?id=aurora"):
                    shown = client.get(page)
                    assert (shown.status, 'method="post"' in shown.html, client.http.cookies) == (200, False, {})
    assert stored(database) == before


def test_a_write_without_a_role_cannot_be_served(monkeypatch):
    monkeypatch.setattr(served.Api, "routes", lambda api: [web.put("/api/v1/ships", api._table)])
    with pytest.raises(ValueError, match="with its role"):
        served.build_application(Office(None, Settings()), Door())


def test_hostile_names_stay_text_on_every_page_and_in_every_refused_form(database):
    """It follows each link, and sends each form with the hostile text in every field."""
    add_ship(database, HOSTILE, AURORA | {"id": HOSTILE, "name": HOSTILE, "owner": HOSTILE, "former_names": [HOSTILE]})
    event = {"ship": HOSTILE, "time": "2025-03-14", "kind": "dry_dock", "note": HOSTILE, "coating": HOSTILE}
    record_event(database, HOSTILE, event)
    with open_office(database) as office:
        people.add_account(database, HOSTILE, HOSTILE, people.Role.ADMIN, PASSWORD)
        people.make_token(database, HOSTILE, HOSTILE, HOSTILE)
        client, shown_on = office.client(HOSTILE), set()

        def check(page):
            assert page.status < 500, page.address
            assert not [tag for tag, given in page.tags if tag == "hostile" or "hostile" in given], page.address
            assert "<hostile" not in page.html or not page.tags, page.address
            assert "hostile=1&gt;49" not in page.html, page.address
            if HOSTILE in page.text.replace(HOSTILE, "", 1):  # the navigation has it once
                shown_on.add(page.address.partition("?")[0])
            return page

        everywhere = dict.fromkeys(("id", "ship", "name", "author", "owner", "back", "q", "key"), HOSTILE)
        waiting = [page for method, page in routes(office.server.application, writes=False) if method == "GET"]
        waiting = [client.get(page, **query) for page in waiting if "/" not in page for query in ({}, everywhere)]
        seen, forms = set(), {}
        while waiting:
            page = check(waiting.pop())
            links = [given["href"] for tag, given in page.tags if tag == "a" and "href" in given]
            for link in links:
                assert not re.match(r"/|\w+:", link) or link.startswith("https://"), (page.address, link)
                kind = re.sub(r"=[^&]*|#.*", "", link)
                if kind not in seen and not link.startswith(("api/", "https:", "report", "#")):
                    seen.add(kind)
                    waiting.append(client.get(link))
            for form in page.forms:
                action = urljoin(page.response.url, form.action)
                forms[action.partition("?")[0], json.dumps(sorted(form.names))] = action, form
        for action, form in forms.values():
            if not action.endswith("sign-out"):
                typed = {name: HOSTILE for name in form.names if not name.startswith("_") and name != "do"}
                check(client.post(action, form.values | typed))
    assert shown_on >= {"ship", "changes", "people", "person", "account"}
