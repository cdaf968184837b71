"""Grafana, the page, the status table and the metrics say the same of each kind of ship, and withhold the same."""

import html
import json
import re
from contextlib import closing

import pytest

from fairhull.reports.status_table import print_status
from fairhull.settings import Settings, load_settings
from fairhull.ship_metrics import ShipCollector
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.support.boards import ask_panel
from tests.support.page import get
from tests.support.services import free_port, fresh_database
from tests.support.verdict_cases import add_cases

# The verdict, the hull's tone and the cost a day, as docs/results.md lays them down, most pressing first.
SAID = {
    "degraded": ("Hull degraded", "urgent", "1,800 USD"),
    "silent": ("Some fouling", "good", "400 USD"),
    "doubtful": ("No fouling found", "good", None),
    "stale": ("Fouled", "watch", "3,000 USD"),
    "fouled": ("Fouled", "watch", "700 EUR"),
    "slight": ("Some fouling", "good", "200 USD"),
    "clean": ("No fouling found", "good", None),
    "unproven": ("May be fouled", "unknown", None),
    "changed": ("Some fouling", "unknown", "300 USD"),
    "vague": ("Cannot tell", "unknown", None),
    "unchanged": ("No change", "unknown", None),
    "ais": ("AIS only", "unknown", None),
    "unheard": ("No data", "unknown", None),
    "unmetered": ("No power data", "unknown", None),
    "young-fuel_t_per_day": ("Not enough data", "unknown", None),
    "young-shaft_power_kw": ("Not enough data", "unknown", None),
    "young-shaft_torque_knm": ("Not enough data", "unknown", None),
}
TOTALS = {"EUR": 700, "USD": 2700}  # without the stale ship and the one that was sold
MONEY = r"[\d,]+ (?:USD|EUR)"


@pytest.fixture(scope="module")
def cases(timescale_server):
    with fresh_database(timescale_server) as url, open_database(load_settings(database=url)) as database:
        add_cases(database)
        yield database


def first_sum(text):
    return next(iter(re.findall(MONEY, text)), None)


def test_grafana(cases):
    rows = ask_panel(cases, "Fleet: Hulls and advice")
    assert [row["ship"] for row in rows] == list(SAID)
    for row, (ship, (verdict, tone, cost)) in zip(rows, SAID.items(), strict=True):
        (own,) = ask_panel(cases, "Hull condition: On the ship's last day of data", ship)
        assert (row["Hull"], row["Extra cost a day"]) == (f"{tone}:{verdict}", cost)
        assert (own["Verdict"], own["Extra cost a day"]) == (f"{tone}:{verdict}", cost)
    assert {row["Range"][:3]: row["Cost"] for row in ask_panel(cases, "Fleet: Cost of fouling a day")} == TOTALS
    assert ask_panel(cases, "Fleet: Extra a day")[0]["Fuel"] == pytest.approx((18 + 4 + 7 + 2 + 3) / 5)
    assert "sold" not in {row["ship"] for row in ask_panel(cases, "Fleet: Open alerts")}


def test_the_page(cases):
    def text(markup):
        return " ".join(html.unescape(re.sub("<.*?>", " ", markup, flags=re.S)).split())

    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(cases):
        summary, table = get(server.url)[1].split("<tbody>")
    rows = [(tone, text(row)) for tone, row in re.findall(r'<tr class="(\w+)">(.*?)</tr>', table, re.S)]
    for (tone, row), (ship, said) in zip(rows, SAID.items(), strict=True):
        assert row.startswith(f"{ship} Tanker {said[0]}")
        assert (tone, first_sum(row)) == said[1:]
    assert re.findall(MONEY, text(summary)) == [f"{cost:,} {currency}" for currency, cost in TOTALS.items()]


def test_the_status_table(cases, capsys):
    print_status(cases)
    lines = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if re.match(r" \S", line)}
    assert [ship for ship in lines if ship in SAID] == list(SAID)
    for ship, (verdict, _, cost) in SAID.items():
        assert verdict.lower() in lines[ship].lower()
        assert first_sum(lines[ship]) == cost
    assert "start of data: no change since 5 Mar 2024" in lines["unchanged"]
    assert first_sum(lines["sold"]) is None

    print_status(cases, as_json=True)
    verdicts = {row["ship"]: row["verdict"] for row in json.loads(capsys.readouterr().out) if row["ship"] != "sold"}
    assert verdicts == {ship: verdict for ship, (verdict, *_) in SAID.items()}


def test_the_status_table_cuts_no_word_in_a_narrow_terminal(cases, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    print_status(cases, ["degraded", "doubtful"])
    text = re.sub(r"\x1b.*?m", "", capsys.readouterr().out)
    assert max(map(len, text.splitlines())) <= 80
    assert all(words in text for words in ("+18.0 % (+15.0 to +21.0)", "1,800 USD a day", "speed_log_drift"))


def test_the_metrics(cases):
    families = {family.name.removeprefix("fairhull_ship_"): family.samples for family in ShipCollector(cases).collect()}
    findings = {one.labels["ship"]: one.labels["finding"] for one in families["verdict"]}
    costs = {
        one.labels["ship"]: f"{round(one.value, -2):,.0f} {one.labels['currency']}"
        for one in families["extra_cost_per_day"]
    }
    assert findings.keys() == SAID.keys()
    for ship, (verdict, _, cost) in SAID.items():
        assert findings[ship].lower() == verdict.lower().removeprefix("hull ")
        assert costs.get(ship) == cost
    assert {one.labels["ship"] for one in families["in_totals"] if not one.value} == {"stale", "sold"}
    of_sold = {name for name, samples in families.items() if any(one.labels.get("ship") == "sold" for one in samples)}
    assert of_sold == {"in_totals", "silence_limit_seconds"}
