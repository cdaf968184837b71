"""What Grafana's role gets from Compose's database: the answer to every panel's SQL, and nothing else."""

import json
import re
from contextlib import ExitStack, closing
from datetime import timedelta

import numpy as np
import polars as pl
import psycopg
import pytest

from dashboards.queries import expand_sql, load_dashboards, panels_of, sql_queries
from fairhull.fleet import load_fleet
from fairhull.operations import people
from fairhull.settings import Settings, load_settings
from fairhull.sinks import open_sink
from fairhull.store.database import open_database
from fairhull.web.server import Server
from tests.support.compose import Stack
from tests.support.fouling_story import (
    CLEANED_AT,
    CLEANING,
    FOULING_SHIP,
    OTHER_SHIPS,
    VOYAGE,
    add_ships,
    last_hours_with_a_reject,
    sailed,
    slow_rolls,
    write_log,
)
from tests.support.office import PASSWORD, Client
from tests.support.product import fairhull
from tests.support.services import free_port, required

ACCOUNT = "first admin"


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    """Grafana's connection, after the workers' role has stored the story and two simulated ships with later data."""
    folder = tmp_path_factory.mktemp("stack")
    with ExitStack() as running, required():
        stack = Stack(folder, commands=None)
        running.callback(stack.kafka.remove)
        running.enter_context(stack.database)
        stack.make_roles()
        fleet_file = folder / "sim/fleet.toml"
        fairhull("simulate", fleet_file.parent, "--ships", 2, "--days", 1, "--start", "2025-06-01")
        add_ships(fleet_file)
        tables = [(FOULING_SHIP, sailed(VOYAGE.start, VOYAGE.end)), (FOULING_SHIP, CLEANING)]
        tables += [(ship, last_hours_with_a_reject()) for ship in OTHER_SHIPS]
        logs = [write_log(folder / f"{number}.csv", *table) for number, table in enumerate(tables)]
        url = stack.moved(stack.services["worker"]["environment"]["FAIRHULL_DATABASE"])
        password = stack.secret("worker")
        login = {"FAIRHULL_DATABASE": url, "FAIRHULL_DATABASE_PASSWORD": password}
        fairhull("replay", *logs, *fleet_file.parent.glob("*.csv.gz"), "--fleet", fleet_file, env=login)
        with open_sink(load_settings(database=url, database_password=password), load_fleet(fleet_file)) as sink:
            sink.send(slow_rolls())
        with open_database(load_settings(database=url, database_password=password)) as database:
            people.add_first_admin(database, ACCOUNT, PASSWORD)
            people.make_token(database, ACCOUNT, ACCOUNT)
            assert people.sign_in(database, ACCOUNT, PASSWORD, "A test")
        yield running.enter_context(stack.connect_as_grafana())


def columns_named_by(panel):
    """The columns that a panel styles, fills a band down to, puts on the map or uses in a link."""
    text = json.dumps(panel | {"targets": []}, ensure_ascii=False)
    styled = {override["matcher"]["options"] for override in panel["fieldConfig"]["overrides"]} - {".*"}
    others = re.findall(r'(?:"(?:latitude|longitude|field)":|fillBelowTo", "value":) "([^"]+)"', text)
    return (
        styled
        | {*others, *re.findall(r"__data\.fields\.(\w+)", text)}
        | ({"time"} if panel["type"] == "timeseries" else set())
    )


def ask(reader, sql, ship=FOULING_SHIP, since=VOYAGE.start, until=VOYAGE.end):
    cursor = reader.execute(expand_sql(sql, ship=ship, since=since, until=until))
    return pl.DataFrame(cursor.fetchall(), [c.name for c in cursor.description], orient="row", infer_schema_length=None)


NOT_IN_THE_STORY = {"From fuel", "Dry-docking performance", "In-service performance"}  # the last two take years
NOT_IN_THE_STORY |= {"Since dry dock", "Note"}
# The fouled ship's data is old. test_dashboard_queries.py and test_agreement.py fill these.
EMPTY_PANELS = ("Fleet: Cost of fouling", "Fleet: Extra a day")
PANELS = {
    f"{board['title']}: {panel['title'] or 'Links'}": panel
    for board in load_dashboards()
    for panel in panels_of(board)
    if "rawSql" in panel["targets"][0]
}


@pytest.mark.parametrize("title", PANELS)
def test_a_panel_gets_the_columns_that_it_uses(reader, title):
    results = [ask(reader, target["rawSql"]) for target in PANELS[title]["targets"]]
    columns = [column for result in results for column in result]
    assert columns_named_by(PANELS[title]) <= {column.name for column in columns}
    if not title.startswith(EMPTY_PANELS):
        assert {column.name for column in columns if column.null_count() == len(column)} <= NOT_IN_THE_STORY


def test_every_query_runs_over_a_short_range_and_for_a_ship_without_history(reader):
    for sql in sql_queries():
        assert ask(reader, sql.text).height or sql.title.startswith(EMPTY_PANELS), sql.title
        for ship in (FOULING_SHIP, *OTHER_SHIPS):
            assert ask(reader, sql.text, ship, since=VOYAGE.end - timedelta(days=1)).width, sql.title


@pytest.mark.parametrize("days", [2, 20], ids=["samples", "blocks"])
def test_the_power_charts_show_what_was_recorded(reader, days):
    period = {"since": VOYAGE.end - timedelta(days=days), "until": VOYAGE.end}
    power, _, expected, split = (
        ask(reader, target["rawSql"], **period)
        for title in ("Shaft power", "Where the power goes")
        for target in PANELS[f"Ship, live: {title}"]["targets"]
    )
    assert power["Measured"].drop_nulls().to_list() == pytest.approx(
        sailed(**period)["shaft_power_kw"].drop_nulls().to_list(), rel=1e-5
    )
    parts = split["Calm water"] + split["Wind"] + split["Waves"]
    assert parts.drop_nulls().to_list() == pytest.approx(expected["Expected"].drop_nulls().to_list(), abs=0.01)


def test_the_points_leave_the_clean_curve_as_the_hull_fouls(reader):
    def above_the_curve_pct(until):
        targets = PANELS["Hull condition: Speed and power, ${loading}"]["targets"]
        _, recent, clean = (ask(reader, target["rawSql"], until=until) for target in targets)
        return 100 * (recent["Last 30 days"] / np.interp(recent["Speed"], clean["Speed"], clean["Clean hull"]) - 1)

    truth_pct = VOYAGE.truth()["excess_power_pct"]
    assert above_the_curve_pct(VOYAGE.start + timedelta(days=50)).median() == pytest.approx(truth_pct[35], abs=4)
    assert above_the_curve_pct(CLEANED_AT).median() == pytest.approx(truth_pct.max(), abs=6)


@pytest.mark.parametrize("ship", [FOULING_SHIP, *OTHER_SHIPS])
def test_a_ships_name_stays_text(reader, ship):
    assert ask(reader, PANELS["Ship, live: Links"]["targets"][0]["rawSql"], ship)["ship"].to_list() == [ship]


def test_grafanas_role_reads_the_views_and_nothing_else(reader):
    privileges = reader.execute("""
        SELECT relname, relkind, has_any_column_privilege(oid, 'SELECT'),
               has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')
        FROM pg_class WHERE relkind IN ('r', 'v') AND (relnamespace = 'public'::regnamespace OR relname LIKE '_hyper%')
    """).fetchall()
    assert {"fleet_status", "samples"} <= {name for name, *_ in privileges}
    for name, kind, reads, writes in privileges:
        assert (reads, writes) == (kind == "v" and not name.startswith("private_"), False), name


def test_no_view_leads_to_the_accounts(reader):
    used = """SELECT refobjid::regclass::text FROM pg_depend
              WHERE classid = 'pg_rewrite'::regclass AND refclassid = 'pg_class'::regclass"""
    assert {name for (name,) in reader.execute(used)} & {"ships", "accounts", "tokens", "sessions"} == {"ships"}
    assert {author == ACCOUNT for (author,) in reader.execute("SELECT author FROM change_log")} == {False}


def test_the_page_reads_with_grafanas_role_and_has_no_sign_in(reader):
    with (
        open_database(load_settings(database=reader.info.dsn, database_password=reader.info.password)) as database,
        closing(Server("127.0.0.1", free_port(), Settings())) as server,
        server.showing(database),
    ):
        assert not people.lacks_an_admin(database)
        pages = [Client(server.url).get(page) for page in ("", "changes", "sign-in")]
        assert [(page.status, page.address) for page in pages] == [(200, ""), (200, "changes"), (200, "")]


@pytest.mark.parametrize(
    "statement",
    [
        *(f"SELECT * FROM {table}" for table in ("ships", "accounts", "tokens", "sessions", "changes")),
        "DELETE FROM reject_log",
        "CREATE TABLE t ()",
        "CREATE TEMP TABLE t ()",
        "SELECT lo_create(0)",
    ],
)
def test_grafanas_role_is_refused(reader, statement):
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reader.execute(statement)
