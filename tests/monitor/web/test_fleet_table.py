"""The fleet's table: what it says of each kind of ship, and finding, sorting and paging."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from fairhull.settings import Settings
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.support.office import Client
from tests.support.page import SCRIPT, get
from tests.support.services import free_port, fresh_database
from tests.support.verdict_cases import add_cases, add_ship

PLAIN_SHIPS = 100


@pytest.fixture(scope="module")
def large_site(timescale_server):
    """One ship for each verdict, and so many plain ones that the table has three pages."""
    with fresh_database(timescale_server) as url, open_database(Settings(database=url)) as database:
        add_cases(database)
        with database.transaction() as connection:
            for number in range(PLAIN_SHIPS):
                add_ship(connection, f"plain-{number}", (number / 100, -1, 3), entry={"name": f"Åland {number:02}"})
        with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database):
            yield server.url


def listed(url):
    return re.findall(r'<th scope="row"><a href="ship\?id=([^"&]+)', get(url)[1])


@pytest.mark.parametrize(
    ("query", "first"),
    [
        ("", ["degraded", "silent", "doubtful"]),
        ("sort=excess", ["stale", "degraded", "unproven"]),
        ("sort=-excess", ["plain-0", "plain-1", "plain-2"]),
        ("sort=name", ["ais", "plain-0", "plain-1"]),
        ("sort=cost", ["stale", "degraded", "silent", "changed", "slight", "fouled"]),  # euros after dollars
        ("sort=-cost", ["fouled", "slight", "changed"]),
        ("sort=heard", ["stale", "silent"]),
        ("sort=nonsense&show=%00&page=-1", ["degraded", "silent", "doubtful"]),
    ],
)
def test_ships_are_sorted_with_the_unknown_last(large_site, query, first):
    assert listed(f"{large_site}?{query}")[: len(first)] == first


@pytest.mark.parametrize(
    ("query", "ships"),
    [
        ("find=aland+07", ["plain-7"]),
        ("find=SPEED+log", ["doubtful"]),
        ("show=attention", ["degraded", "silent", "doubtful", "stale"]),
        ("show=attention&find=to+watch", ["stale"]),
        ("find=%25", []),
        ("find=sensor", ["doubtful"]),
        ("find=tanker+some+fouling", ["silent", "slight", "changed"]),
        ("find=no+fouling&show=attention", ["doubtful"]),
        ("find=plain", []),  # an id, which no row shows
    ],
)
def test_ships_are_found_by_name_verdict_and_alert(large_site, query, ships):
    assert listed(f"{large_site}?{query}") == ships


def test_the_way_back_from_a_ship_keeps_the_choices(large_site):
    fleet = Client(large_site).get("?find=land&sort=-excess&page=2")
    assert fleet.follow("Åland 75").follow("← Fleet").address == fleet.address


def test_the_headline_accounts_for_each_ship_that_it_counts(large_site):
    assert (
        "4 of 117 ships need attention Fouling over the limit: degraded. Silent: silent and stale."
        " Fuel meter: doubtful. No cleaning"
    ) in Client(large_site).get().text


def test_the_pages_hold_each_ship_once(large_site):
    pages = [listed(f"{large_site}?sort=excess&page={number}") for number in (1, 2, 3)]
    assert [len(page) for page in pages] == [50, 50, 17]
    assert len({ship for page in pages for ship in page}) == 117


@pytest.mark.parametrize("width", [320, 800, 1200])
def test_no_column_is_cut_off(page, large_site, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(large_site)
    assert page.locator("#ships").evaluate("card => card.scrollWidth <= card.clientWidth")


def test_a_ship_that_left_is_in_no_ranking_or_total_and_keeps_her_page(page, large_site):
    page.goto(large_site + "?sort=excess")
    expect(page.locator("h1")).to_have_text("4 of 117 ships need attention")
    expect(page.locator(".tiles > div", has_text="Cost of fouling a day")).to_contain_text(
        re.compile(r"700 EUR.*2,700 USD", re.S)
    )
    expect(page.locator(".fleet")).not_to_contain_text("sold")
    page.locator("#departed").get_by_role("link", name="sold").click()
    assert page.locator(".title .badge").all_inner_texts() == ["Left the fleet"]
    expect(page.locator(".lead")).to_contain_text(re.compile(r"40.0.% more power.*Left the fleet on 1 Jan 2025", re.S))
    expect(page.locator("#decision, .notice:visible")).to_have_count(0)


def test_an_unknown_start_is_named_and_is_not_shown_as_good(page, large_site):
    page.goto(large_site + "?find=unchanged")
    row = page.locator(".fleet tbody tr")
    expect(row).to_contain_text(
        re.compile(r"Little or no change\s+since 5 Mar 2024, when the hull's state was unknown")
    )
    expect(row.locator(".badge")).to_have_class("badge unknown")
    row.click()
    expect(page.locator(".lead")).to_contain_text(
        "No change since 5 Mar 2024. The hull's state on that day is unknown."
    )
    expect(page.locator(".lead")).to_contain_text("Reference: start of data, 5 Mar 2024")
    assert "no fouling" not in page.locator("main").inner_text().lower()


def test_choices_are_made_by_keyboard_and_survive_an_update_and_a_reload(page, large_site):
    page.clock.install()
    page.goto(large_site)
    names, search = page.locator(".fleet tbody a"), page.get_by_role("searchbox")
    search.focus()
    page.keyboard.type("land 9")
    expect(page.get_by_role("status")).to_have_text("19 of 117 ships")
    for key in ["Tab"] * 4 + ["Enter"]:
        page.keyboard.press(key)
    expect(page.locator("[aria-sort=descending]")).to_have_text("Excess power")
    page.keyboard.press("Enter")
    expect(names.first).to_have_text("Åland 09")

    page.locator("h1").evaluate("heading => heading.textContent = 'old'")
    page.clock.fast_forward(5000)
    expect(page.locator("h1")).to_contain_text("attention")
    expect(page.get_by_role("link", name="Excess power")).to_be_focused()
    for _ in range(2):
        expect(search).to_have_value("land 9")
        expect(names).to_have_count(19)
        expect(names.first).to_have_text("Åland 09")
        page.reload()

    search.fill(f'">{SCRIPT}')
    expect(page.locator("#ships .empty")).to_contain_text("No ship matches")
    page.reload()
    expect(search).to_have_value(f'">{SCRIPT}')
