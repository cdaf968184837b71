"""A claim and the carbon costs, as the page shows them."""

import re
from contextlib import closing
from urllib.parse import urlencode

import pytest

from fairhull.settings import Settings
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.monitor.pipeline.test_trade import CHARTER, FAIR, load, the_worked_passage
from tests.support.page import SCRIPT, get
from tests.support.services import free_port, fresh_database


@pytest.fixture(scope="module")
def chartered(timescale_server):
    """The worked passage, one without measured fuel, and one in a gale. No stop shows cargo work."""
    log = the_worked_passage().sail(2, 0, fuels=None, **FAIR).stay("NLRTM").sail(2, 54, **FAIR | {"wind_speed_ms": 20})
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        log.add("events", kind="port_call", port=SCRIPT)
        load(database, log.messages, name=SCRIPT, charters=[CHARTER | {"name": SCRIPT}])
        with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database):
            yield server.url


def test_a_claim_can_be_checked_by_hand_and_prints_as_a_page_and_its_annex(page, chartered):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(chartered + "ship?id=a")
    assert "1 of 3 passages gives a claim, of about 2,800" in page.locator("#charter").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    page.locator("#charter tbody a").last.click()
    assert page.locator("h1").inner_text() == SCRIPT
    lines = [re.split(r"\t", line) for line in page.locator(".working tr").all_inner_texts()]
    assert [(what, value.split()[0]) for what, _, value in lines[:8]] == [
        ("Speed in good weather", "12.347"), ("Time at that speed", "134.53"), ("Time allowed", "132.88"),
        ("Time lost", "1.65"), ("Fuel in good weather", "26.449"), ("Fuel at that rate", "148.25"),
        ("Fuel allowed", "145.34"), ("Over-consumption", "2.92"),
    ]  # fmt: skip
    assert page.locator(".log .counted").count() == 2
    assert "R\xa0=\xa0ship's report" in page.locator("main").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) == 2


def test_what_is_unknown_is_said_and_never_shown_as_a_figure(page, chartered):
    page.goto(chartered + "ship?id=a")
    assert page.locator(".carbon tbody tr").first.locator('[data-label="EU allowances"] b').count() == 0
    assert "Was cargo worked?" in page.locator("#carbon").inner_text()
    in_a_gale, unmetered, _ = (link.get_attribute("href") for link in page.locator("#charter tbody a").all())
    assert "Not assessable: no period counts as good weather." in get(chartered + in_a_gale)[1]
    assert "Without measured fuel no claim is given" in get(chartered + unmetered)[1]


@pytest.mark.parametrize(
    "query",
    [{}, {"departed": "soon"}, {"departed": "0001-01-01T00:00+05:00"}, {"departed": "2026-08-02T13:00Z"},
     {"departed": "2026-08-02T12:00Z", "charter": "x"}, {"departed": "2026-08-02T12:00Z", "id": "a\0"}],
)  # fmt: skip
def test_a_wrong_address_is_no_passage(chartered, query):
    assert get(f"{chartered}claim?id=a&departed=2026-08-02T12:00")[0] == 200
    assert get(f"{chartered}claim?{urlencode({'id': 'a'} | query)}")[0] == 404
