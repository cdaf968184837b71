"""An office's workbook through the page: the first load beside `replay`, and then one week's.

`python -m benchmarks.pipeline.uploads [SHIPS [YEARS]]` runs it at another size than 25 ships and 5 years.
"""

import json
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import xlsxwriter

from benchmarks.pipeline import common
from benchmarks.pipeline.common import report
from examples.office import make_workbook
from fairhull.fleet import load_fleet
from fairhull.operations.fleet import import_fleet
from fairhull_sim import simulate_fleet
from tests.support.services import free_port
from tests.support.uploads import Desk, serving, tiles

END = datetime(2025, 1, 6, tzinfo=UTC)
ANSWERS = {f"Which fuel is “{group} (mt) VLSFO”": "Light" for group in ("ME cons", "AE and boiler")}
CHOOSING_S = 3  # from opening the page to dropping the file. The server starts its process meanwhile
POLL_S = 0.3


def run(scratch, ships=25, years=5):
    fleet, history, week, grown = write_files(scratch, ships, years)
    with common.new_database() as (url, _):
        columns = Path(make_workbook.__file__).with_name("columns.toml")
        replay_s, _ = common.replay([history, "--columns", columns], fleet, url)
    with common.new_database() as (_, database):
        import_fleet(database, "admin", load_fleet(fleet))
        with serving(database, free_port()) as (_, office):
            first = _load(Desk(office, does_the_work=False), history, ANSWERS)
        # Anew, since a week later no process is left.
        with serving(database, free_port()) as (_, office):
            weekly = _load(Desk(office, does_the_work=False), week)
        with serving(database, free_port()) as (_, office):
            whole = _load(Desk(office, does_the_work=False), grown)
    report(f"replay of {first['rows']:,} reports of {ships} ships", f"{replay_s:.1f} s")
    report("the same through the page, from dropping to the last verdict", f"{first['all_s']:.1f} s")
    report("  until its check is shown", f"{first['check_s']:.1f} s")
    storing_s = first["all_s"] - first["check_s"]
    report("  from Store to the first verdict", f"{first['verdict_s'] - first['check_s']:.1f} s")
    report(
        "  from Store to the last, over replay",
        f"{storing_s / replay_s:.2f}",
        "at most 1.1",
        storing_s <= 1.1 * replay_s,
    )
    common.report_ms("  the slowest fleet page meanwhile", first["page_s"])
    report(f"a week's workbook of {weekly['rows']:,} reports, likewise", f"{weekly['all_s']:.1f} s")
    report("  until its check is shown", f"{weekly['check_s']:.1f} s")
    share = weekly["all_s"] / first["all_s"]
    report("  over the first load", f"{share:.3f}", "at most 0.1", share <= 0.1)
    report("the whole workbook again, one more week longer", f"{whole['all_s']:.1f} s")


def write_files(scratch, ships, years):
    """The fleet file; the history; the next week; and all of it with the week after that."""
    days = round(365.25 * years) + 14
    voyages = simulate_fleet(ships, seed=7, start=END - timedelta(days), days=days)
    rows = {voyage.name: make_workbook.rows_of(voyage) for voyage in voyages}
    weeks = [(END - timedelta(days=back)).date() for back in (days + 2, 14, 7, -2)]
    paths = [scratch / f"{name}.xlsx" for name in ("history", "week", "grown")]
    for path, (since, until) in zip(paths, (weeks[:2], weeks[1:3], weeks[::3]), strict=True):
        with xlsxwriter.Workbook(path, make_workbook.OPTIONS) as book:
            for name, its in rows.items():
                make_workbook.write_ship(book, name, [row for row in its if since <= row[0] < until])
    entries = [json.loads(json.dumps(common.entry_of(voyage), default=str)) for voyage in voyages]
    for entry in entries:
        entry.pop("trial_curves", None)
    return common.write_fleet(scratch / "fleet.toml", entries), *paths


def _load(desk, workbook, answers=None):
    desk.client.get("loads")
    time.sleep(CHOOSING_S)
    started = time.monotonic()
    page = desk.drop(workbook)
    page = desk.press(page, "Continue", answers) if answers else page
    found = {"rows": tiles(page)[0], "check_s": time.monotonic() - started, "page_s": 0}
    page, polls = page.submit("Store"), 0
    while "data-at-work" in page.html:
        time.sleep(min(POLL_S * 1.05**polls, 2))  # as the page's script does
        page, polls = desk.client.get(page.address), polls + 1
        if 'class="badge' in page.html:
            found.setdefault("verdict_s", time.monotonic() - started)
        if answers and polls % 5 == 0:
            asked = time.monotonic()
            desk.client.get()
            found["page_s"] = max(found["page_s"], time.monotonic() - asked)
    assert page.text.startswith("Stored"), page.text
    assert not desk.database.query("SELECT FROM pending")
    return found | {"all_s": time.monotonic() - started}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run(Path(folder), *(kind(text) for kind, text in zip((int, float), sys.argv[1:], strict=False)))
