"""Uploads with their real processes: in a browser, with a parser that is killed, and with a server that is."""

import base64
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from fairhull.operations.fleet import add_ship
from tests.support.office import open_office, own_database
from tests.support.page import SCRIPT
from tests.support.services import wait_until
from tests.support.uploads import NOON, Desk, csv, empty, noon_rows, serving, tiles, workbook
from tests.support.voyages import TANKER

PATIENCE_S = 120
LOG = "log.csv", csv(("time", "stw_kn"), *((f"2024-03-14T{hour}:00Z", 12) for hour in range(10, 20)))
DROP = """([name, content]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([Uint8Array.from(atob(content), (each) => each.charCodeAt(0))], name));
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""


@pytest.fixture(scope="module")
def office(timescale_server):
    with own_database(timescale_server) as database, open_office(database, background=True) as opened:
        yield opened


@pytest.fixture
def desk(office):
    empty(office.database)
    add_ship(office.database, "admin", {"id": "alder", "name": "Nord Alder"} | TANKER)
    return Desk(office, does_the_work=False)


@contextmanager
def held_at(database, table):
    """Work that needs this table stands still during the block. Yields a function that waits until some does."""
    waiting = f"SELECT 1 FROM pg_locks WHERE relation = '{table}'::regclass AND NOT granted"
    with database.transaction() as connection:
        connection.execute(f"LOCK TABLE {table}")
        yield lambda: wait_until(lambda: database.query(waiting), PATIENCE_S, f"the work to reach {table}")


def parsers(of):
    return [each for each in of.children() if "fairhull.apart" in " ".join(each.cmdline())]


def is_narrow_enough(page):
    page.set_viewport_size({"width": 320, "height": 700})
    # The page's policy forbids the script with which `wait_for_function` tries again.
    wait_until(lambda: page.evaluate("document.documentElement.scrollWidth") <= 320)
    page.set_viewport_size({"width": 1280, "height": 900})
    return True


def test_from_a_dropped_workbook_to_a_verdict_then_next_week_in_one_click_then_undone(office, desk, page):
    def shows(heading):
        expect(page.locator("h1")).to_have_text(heading, timeout=1000 * PATIENCE_S)
        assert is_narrow_enough(page)

    office.sign_in(page).set_default_timeout(1000 * PATIENCE_S)
    page.goto(f"{office.url}loads")
    rows = noon_rows(days=21)
    rows[3][3] = SCRIPT
    book = workbook({"N. Aldr": [NOON, *rows], "Sold ship": [NOON, *rows[:2]]})
    page.evaluate(DROP, ["<img src=x onerror=alert(1)>.xlsx", base64.b64encode(book).decode()])
    shows("What is in the columns?")
    page.get_by_label("Which time zone").fill("ship's time")
    page.get_by_label("No, through water").check()
    page.get_by_label("Which fuel is").select_option(label="Light fuel oil (RMA to RMD)")
    page.get_by_label("Which time zone").press("Enter")
    expect(page.locator(".error")).to_contain_text("is not a time zone", timeout=1000 * PATIENCE_S)
    page.get_by_label("Which time zone").fill("UTC")
    page.get_by_role("button", name="Continue").first.click()
    shows("Whose rows are these?")
    page.get_by_label("“N. Aldr”").select_option(label="Nord Alder")
    page.get_by_label("“Sold ship”").select_option(label="Not one of ours: leave its rows out")
    page.get_by_role("button", name="Continue").click()
    shows("Check, and store")
    page.wait_for_selector("#plot-3 .scatterlayer .point")
    expect(page.locator("#refused")).to_contain_text(f"row 5 Column “Speed” Speed is '{SCRIPT}'")

    with held_at(office.database, "layouts") as reached:
        page.get_by_role("button", name="Store").click()
        reached()
        page.reload()
        shows("Storing")
        assert "Nord Alder" in desk.client.get().text  # other readers are not held up
    shows("Stored")
    (verdict,) = office.database.query("SELECT * FROM fleet_verdicts")
    assert verdict["day"] == date(2024, 3, 31)
    expect(page.locator("#verdicts")).to_contain_text(verdict["heading"])

    page.get_by_role("link", name="Load files").first.click()
    week = workbook({"N. Aldr": [NOON, *noon_rows(date(2024, 4, 1))]})
    page.get_by_label("Drop files here").set_input_files({"name": "week.xlsx", "mimeType": "text/html", "buffer": week})
    shows("Check, and store")
    page.get_by_role("button", name="Store").click()
    shows("Stored")
    assert office.database.query("SELECT max(day) FROM daily") == [{"max": date(2024, 4, 5)}]
    page.get_by_role("link", name="Undo load 2").click()
    page.get_by_role("button", name="Undo this load").click()
    shows("Undone")
    assert office.database.query("SELECT * FROM fleet_verdicts") == [verdict]


def test_a_browser_is_told_of_too_much_before_and_after_sending(office, desk, page):
    office.sign_in(page).goto(f"{office.url}loads")
    files = [{"name": f"{number}.csv", "mimeType": "text/csv", "buffer": b"1" * 20} for number in range(101)]
    page.get_by_label("Drop files here").set_input_files(files)
    expect(page.locator("#not-sent")).to_contain_text("The limit is 100 files", timeout=1000 * PATIENCE_S)
    page.evaluate("document.getElementById('drop').dataset.mostMb = 0.001")
    page.get_by_label("Drop files here").set_input_files(files)
    expect(page.locator("#not-sent")).to_contain_text("the limit is 0.001 MB")
    assert office.database.query("SELECT FROM uploads") == []


def test_a_parser_that_is_killed_or_takes_too_much_memory_leaves_the_server_and_can_be_tried_again(desk, monkeypatch):
    with held_at(desk.database, "layouts") as reached:
        page = desk.send(LOG)
        reached()
        folders = [Path(each.environ()["TMPDIR"]) for each in parsers(psutil.Process())]
        (busy,) = [
            each for each, folder in zip(parsers(psutil.Process()), folders, strict=True) if any(folder.iterdir())
        ]
        folder = Path(busy.environ()["TMPDIR"])
        busy.kill()
        page = desk.wait(page)
    assert "ended early" in page.text
    assert not folder.exists()
    assert "Stopped" in desk.client.get("loads").text
    with monkeypatch.context() as patch:
        patch.setattr("fairhull.operations.background.UPLOAD_MEMORY_BYTES", 30_000_000)
        page = desk.press(page, "Try again")
    assert "needs more than 30 MB of memory" in page.text
    assert tiles(desk.press(page, "Try again")) == (10, 0, 0, 0)


@pytest.mark.long
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_load_goes_on_after_a_restart_of_the_server_and_stores_nothing_twice(database, free_port, stop):
    add_ship(database, "admin", {"id": "alder"} | TANKER)
    with serving(database, free_port) as (server, office):
        desk = Desk(office, does_the_work=False)
        page = desk.drop(LOG)
        with held_at(database, "layouts") as reached:
            page = page.submit("Store")
            reached()
            (parser,) = parsers(psutil.Process(server.pid))
            folder = Path(parser.environ()["TMPDIR"])
            getattr(server, stop)()
            server.wait()
            wait_until(lambda: not folder.exists(), PATIENCE_S, "the parser to end")
    assert database.query("SELECT state FROM uploads") == [{"state": "storing"}]
    with serving(database, free_port):
        assert desk.wait(page).text.startswith("Stored")
    assert database.query("SELECT id, state, new, repeated FROM load_log") == [
        {"id": 1, "state": "complete", "new": 10, "repeated": 0}
    ]
    assert database.query("SELECT FROM pending") == database.query("SELECT FROM upload_pieces") == []
