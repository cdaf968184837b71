"""One small fleet, sailed once through the real pipeline and served for all the page's tests."""

from contextlib import closing
from datetime import UTC, datetime
from threading import Event

import pytest
from playwright.sync_api import sync_playwright

from fairhull.cli.simulated_feed import history
from fairhull.fleet import Fleet, Ship
from fairhull.settings import Settings
from fairhull.sinks import DirectSink
from fairhull.store.database import open_database
from fairhull.web.server import Server
from fairhull_sim import simulate_fleet
from tests.support.office import CHEAP_HASHER
from tests.support.page import FORMULA, QUOTE, SCRIPT
from tests.support.services import free_port


@pytest.fixture(scope="session")
def voyages():
    """A fouled ship, a cleaned one and one that never reports, with names that must stay text."""
    start = datetime(2024, 1, 1, tzinfo=UTC)
    fleet = simulate_fleet(3, seed=1, start=start, days=300, scenarios=["steady", "cleaned", "clean"])
    for voyage, name in zip(fleet, (SCRIPT, QUOTE, FORMULA), strict=True):
        voyage.name = name
    fleet[1].id = QUOTE
    return fleet


@pytest.fixture(scope="session")
def data(tmp_path_factory):
    return tmp_path_factory.mktemp("page")


@pytest.fixture(scope="session")
def store(voyages, data):
    with open_database(Settings(data=data)) as database:
        sink = DirectSink(database, Fleet.of(Ship(**voyage.fleet_entry()) for voyage in voyages))
        for batch in history(voyages[:2], (voyages[0].start, voyages[0].end), 3600, Event()):
            sink.send(batch)
        sink.idle()
        yield database


@pytest.fixture(scope="session")
def site(store):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(store):
        yield server.url


@pytest.fixture
def cheap_hashes(monkeypatch):
    monkeypatch.setattr("fairhull.operations.people._HASHER", CHEAP_HASHER)


@pytest.fixture(scope="module")
def browser(chromium):
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
        with closing(playwright.chromium.launch(executable_path=chromium, args=quiet)) as launched:
            yield launched


@pytest.fixture
def page(browser):
    """A tab that fails the test if a script breaks, a dialog opens, or anything is asked of another host."""
    faults = []
    with closing(browser.new_context(viewport={"width": 1280, "height": 900})) as context:
        tab = context.new_page()
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        tab.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        tab.on("request", lambda sent: sent.url.startswith(("http://127.0.0.1:", "file:")) or faults.append(sent.url))
        yield tab
    assert faults == []
