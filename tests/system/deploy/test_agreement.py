"""Grafana, the page, the status table and the metrics say the same of each kind of ship, and withhold the same."""

import html
import json
import re
from contextlib import closing
from datetime import timedelta

import pytest

from fairhull.reports.status_table import print_status
from fairhull.settings import Settings, load_settings
from fairhull.ship_metrics import ShipCollector
from fairhull.store.database import open_database
from fairhull.store.export import export_json
from fairhull.web.choices import ShipChoices
from fairhull.web.pages import ship_page
from fairhull.web.server import Server
from tests.support.boards import ask_panel
from tests.support.page import get
from tests.support.services import free_port, fresh_database
from tests.support.verdict_cases import NOW, add_cases, add_ship

# The verdict, the hull's tone and the cost a day, as docs/reference/exports.md lays them down, most pressing first.
SAID = {
    "degraded": ("Fouling over the limit", "urgent", "1,800 USD"),
    "silent": ("Some fouling", "good", "400 USD"),
    "doubtful": ("Little or no fouling", "good", None),
    "stale": ("Fouling to watch", "watch", "3,000 USD"),
    "fouled": ("Fouling to watch", "watch", "700 EUR"),
    "slight": ("Some fouling", "good", "200 USD"),
    "clean": ("Little or no fouling", "good", None),
    "unproven": ("May be fouled", "unknown", None),
    "changed": ("Some fouling", "unknown", "300 USD"),
    "vague": ("Cannot tell", "unknown", None),
    "unchanged": ("Little or no change", "unknown", None),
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
    assert "start of data: since 5 Mar 2024" in lines["unchanged"]
    assert first_sum(lines["sold"]) is None

    print_status(cases, as_json=True)
    verdicts = {row["ship"]: row["heading"] for row in json.loads(capsys.readouterr().out) if row["ship"] != "sold"}
    assert verdicts == {ship: verdict for ship, (verdict, *_) in SAID.items()}


def test_the_status_table_cuts_no_word_in_a_narrow_terminal(cases, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    print_status(cases, ["degraded", "doubtful"])
    text = capsys.readouterr().out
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
    stored = {row["ship"]: row["finding"] for row in cases.query("SELECT * FROM fleet_verdicts")}
    for ship, (_, _, cost) in SAID.items():
        assert findings[ship] == stored[ship]
        assert costs.get(ship) == cost
    assert {one.labels["ship"] for one in families["in_totals"] if not one.value} == {"stale", "sold"}
    of_sold = {name for name, samples in families.items() if any(one.labels.get("ship") == "sold" for one in samples)}
    assert of_sold == {"in_totals", "silence_limit_seconds"}


@pytest.mark.parametrize(("low_t", "shown_t"), [(2, 7.5), (0, None)], ids=["proven", "unproven"])
def test_a_passages_fouling_is_withheld_alike(database, low_t, shown_t):
    leg = dict.fromkeys(("since", "departed_at"), NOW - timedelta(hours=20))
    leg |= dict.fromkeys(("until", "told_at", "to_at"), NOW)
    leg |= dict.fromkeys(("stopped_hours", "spell_hours", "warm_spell_hours"), 0)
    leg |= {"ship": "a", "day": NOW.date(), "sailing": True, "is_turn": True, "hours": 20, "distance_nm": 240}
    leg |= {"fuel_t": 40, "fouling_fuel_t": 7.5, "fouling_fuel_low_t": low_t, "fouling_fuel_high_t": 13}
    leg |= {"co2_per_fuel": 3, "price_per_t": 600}
    with database.transaction() as connection:
        add_ship(connection, "a", (9, 1, 17))
        connection.execute(
            f"INSERT INTO legs ({', '.join(leg)}) VALUES ({', '.join(['%s'] * len(leg))})", [*leg.values()]
        )

    (exported,) = json.loads(b"".join(export_json(database, "voyages", None)))
    assert (exported["proven_fouling_fuel_t"], exported["proven_fouling_cost"]) == (shown_t, shown_t and 4500)
    (in_grafana,) = ask_panel(database, "Ship, live: Voyages", "a")
    assert (in_grafana["For fouling"], in_grafana["Cost of fouling"]) == (shown_t, shown_t and "4,500 USD")
    page = ship_page(database, ShipChoices("a"))
    cell = re.search(r'data-label="Fouling">(.*?)</td>', page, re.S)[1]
    assert ("7.5" in cell, "not proven" in cell, "Of which fouling" in page) == (
        bool(shown_t),
        not shown_t,
        bool(shown_t),
    )


@pytest.mark.parametrize(
    ("days_used", "drift_pct", "is_drawn"),
    [(35, (0, -0.04, 0.04), False), (35, (-4, -5, -3), True), (60, (0, -0.2, 0.2), True)],
    ids=["only assumed", "an early jump", "measured"],
)
def test_a_speed_logs_drift_is_drawn_only_once_it_is_known(database, days_used, drift_pct, is_drawn):
    drift = {f"speed_log_error{end}_pct": pct for end, pct in zip(("", "_low", "_high"), drift_pct, strict=True)}
    with database.transaction() as connection:
        add_ship(connection, "a", (1, -1, 3), days_used=days_used, **drift)
    assert bool(ask_panel(database, "Data quality: Drift of the speed log", "a")) is is_drawn
    assert ('id="log"' in ship_page(database, ShipChoices("a"))) is is_drawn
