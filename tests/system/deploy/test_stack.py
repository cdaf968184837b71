"""The whole Compose stack but Grafana, running outside containers, with a ship that fouls and is cleaned."""

import json
import math
import re
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
import psycopg
import pytest
import yaml

from dashboards.queries import expand_sql, load_dashboards, panels_of, promql_queries, sql_queries
from devservices.prometheus import query
from fairhull.batch import Batch
from fairhull.feeds.live.counts import Counts
from fairhull.fleet import load_fleet
from fairhull.messages import RollRecord
from fairhull.notices.notifier import Notifier
from fairhull.pipeline.stability import ANSWERS_IN_A_ROW
from fairhull.settings import load_settings
from fairhull.sinks import open_sink
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support import rolling
from tests.support.alerting import configure_alertmanager, configure_prometheus
from tests.support.compose import Container, Stack, install_as_the_dockerfile_does, run
from tests.support.inbox import Mailbox, Webhook, listening
from tests.support.paths import ROOT
from tests.support.services import required, wait_until

FOULING_SHIP, OTHER_SHIPS = "'; --", ("<script>", "=1+1")
VOYAGE = Voyage("cleaned", number=2, seed=3, start=datetime(2024, 1, 1, tzinfo=UTC), days=300)
CLEANED_AT = frame(VOYAGE.events())["time"].item().replace(tzinfo=UTC)
ROLLED_AT = VOYAGE.end - timedelta(hours=1)


def add_ships(fleet_file):
    with fleet_file.open("a") as file:
        for ship in (FOULING_SHIP, *OTHER_SHIPS):
            entry = VOYAGE.fleet_entry() | {"id": ship, "name": ship, "roll_factor": 0.8, "alerts.min_gm_m": 5}
            del entry["mmsi"]
            file.write("\n[[ship]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in entry.items()))


@pytest.fixture(scope="module")
def stack(tmp_path_factory):
    with ExitStack() as running, required():
        commands = install_as_the_dockerfile_does(tmp_path_factory.mktemp("image"), reuse_dependencies=True)
        stack = Stack(tmp_path_factory.mktemp("stack"), commands)
        running.enter_context(stack.kafka)
        running.enter_context(stack.database)
        stack.make_roles()
        stack.simulator = running.enter_context(Container(stack, "simulator", "--ships", "2", "--days", "1"))
        stack.fleet_file = stack.paths["/fleet"] / "fleet.toml"
        wait_until(lambda: "Sailing live" in stack.simulator.log.read_text(), what="the simulator's history")
        add_ships(stack.fleet_file)
        stack.workers = [running.enter_context(Container(stack, "worker")) for _ in range(2)]
        stack.webhook, stack.mailbox = map(running.enter_context, (listening(Webhook), listening(Mailbox)))
        configure_alertmanager(stack, stack.webhook, stack.mailbox)
        configure_prometheus(stack, stack.workers)
        running.enter_context(Container(stack, "alertmanager"))
        running.enter_context(Container(stack, "prometheus"))
        stack.query = partial(query, stack.moved("http://prometheus:9090"))
        yield stack


def replay(stack, ship, table):
    log = stack.folder / "log.csv"
    table.with_columns(ship=pl.lit(ship)).write_csv(log, datetime_format="%FT%TZ")
    run(stack.commands / "fairhull", "replay", log, "--fleet", stack.fleet_file, "--kafka", outside_address(stack))


def outside_address(stack):
    """Where a producer that is not in Compose finds Kafka."""
    return stack.moved("127.0.0.1:9092")


def sailed(since, until):
    return pl.concat(map(frame, VOYAGE.log(3600, since, until)))


def notified(stack, name, status):
    def matching():
        alerts = [alert for alert in stack.webhook.received if alert["labels"].get("ship") == FOULING_SHIP]
        return [alert for alert in alerts if (alert["labels"]["alertname"], alert["status"]) == (name, status)]

    return matching


@pytest.fixture(scope="module")
def story(stack):
    """She fouls, is cleaned, sails on, and at last rolls slowly. Returns the hull alerts that the webhook got."""
    replay(stack, FOULING_SHIP, sailed(VOYAGE.start, CLEANED_AT))
    firing = wait_until(notified(stack, "HullDegraded", "firing"), 120, "the hull alert")[0]
    resolved_early = notified(stack, "HullDegraded", "resolved")()

    replay(stack, FOULING_SHIP, frame(VOYAGE.events()).select("time", "ship", "kind"))
    replay(stack, FOULING_SHIP, sailed(CLEANED_AT, CLEANED_AT + timedelta(days=30)))
    resolved = wait_until(notified(stack, "HullDegraded", "resolved"), 120, "the hull alert to resolve")[0]

    replay(stack, FOULING_SHIP, sailed(CLEANED_AT, VOYAGE.end))
    angles = rolling.decay(30).tolist()
    times = [ROLLED_AT - timedelta(hours=hours) for hours in range(ANSWERS_IN_A_ROW)]
    rolls = [RollRecord(time=time, ship=FOULING_SHIP, interval_s=0.1, roll_deg=angles) for time in times]
    with open_sink(load_settings(kafka=outside_address(stack)), load_fleet(stack.fleet_file)) as sink:
        sink.send(Batch(rolls=rolls))
    last_hours = sailed(ROLLED_AT - timedelta(hours=3), VOYAGE.end).select("time", "ship", "stw_kn")
    for ship in OTHER_SHIPS:
        replay(stack, ship, last_hours.with_columns(stw_kn=pl.when(pl.int_range(pl.len()) > 0).then(12).otherwise(999)))
    wait_until(lambda: stack.query("sum(fairhull_rejects_total) >= 2"), what="the impossible speeds")
    wait_until(lambda: stack.query("sum(fairhull_consumer_lag_messages) == 0"), what="the workers to catch up")
    wait_until(lambda: stack.query("sum(fairhull_ship_recomputing) == 0"), what="the results to settle")
    return firing, resolved_early, resolved


@pytest.fixture
def reader(stack):
    """A connection made from Grafana's data source file."""
    text = (ROOT / "dashboards/grafana/provisioning/datasources/fairhull.yml").read_text()
    source = yaml.safe_load(stack.moved(text))["datasources"][0]
    password = Path(re.fullmatch(r"\$__file\{(.*)\}", source["secureJsonData"]["password"])[1]).read_text()
    url = f"postgresql://{source['user']}@{source['url']}/{source['jsonData']['database']}"
    with psycopg.connect(url, password=password, autocommit=True) as connection:
        yield connection


def test_every_service_is_healthy(stack):
    for name in ("kafka", "database"):
        assert stack.passes([stack.moved(word) for word in stack.services[name]["healthcheck"]["test"][1:]])
    assert all(container.running and container.ready() for container in (stack.simulator, *stack.workers))


def test_a_fouling_ship_is_reported_and_the_alert_resolves_after_her_cleaning(stack, story):
    firing, resolved_early, resolved = story
    assert not resolved_early
    assert resolved["fingerprint"] == firing["fingerprint"]
    assert firing["labels"]["severity"] == "ticket"
    said = re.fullmatch(
        r"'; -- needs at least (.*)% more power than with a clean hull.", firing["annotations"]["summary"]
    )
    assert 0 < float(said[1]) < VOYAGE.truth()["excess_power_pct"].max()
    wait_until(lambda: any("HullDegraded" in mail.get_body().get_content() for mail in stack.mailbox.received))


@pytest.mark.usefixtures("story")
def test_a_low_gm_is_a_page(stack):
    alert = wait_until(notified(stack, "LowGM", "firing"))[0]
    assert alert["labels"]["severity"] == "page"
    weiss_gm_m = (0.8 * VOYAGE.fleet_entry()["beam_m"] / 30) ** 2
    said = re.search(r"GM were (\S+) m", alert["annotations"]["summary"])
    assert float(said[1]) == pytest.approx(weiss_gm_m, rel=0.03)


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
NOT_IN_THE_STORY |= {
    "Days since dry dock",
    "Since dry dock",
    "May reach alert limit",
    "Recorded cost",
    "Paid back on",
    "Note",
}
# The one fouled ship's data is old, and she has no sister. test_dashboard_queries.py and test_agreement.py fill these.
EMPTY_PANELS = ("Fleet: Cost of fouling", "Fleet: Extra a day", "Fleet: Sister ships")
PANELS = {
    f"{board['title']}: {panel['title'] or 'Links'}": panel
    for board in load_dashboards()
    for panel in panels_of(board)
    if "rawSql" in panel["targets"][0]
}


@pytest.mark.usefixtures("story")
@pytest.mark.parametrize("title", PANELS)
def test_a_panel_gets_the_columns_that_it_uses(reader, title):
    results = [ask(reader, target["rawSql"]) for target in PANELS[title]["targets"]]
    columns = [column for result in results for column in result]
    assert columns_named_by(PANELS[title]) <= {column.name for column in columns}
    if not title.startswith(EMPTY_PANELS):
        assert {column.name for column in columns if column.null_count() == len(column)} <= NOT_IN_THE_STORY


@pytest.mark.usefixtures("story")
def test_every_query_runs_over_a_short_range_and_for_a_ship_without_history(reader):
    for sql in sql_queries():
        assert ask(reader, sql.text).height or sql.title.startswith(EMPTY_PANELS), sql.title
        for ship in (FOULING_SHIP, *OTHER_SHIPS):
            assert ask(reader, sql.text, ship, since=VOYAGE.end - timedelta(days=1)).width, sql.title


@pytest.mark.usefixtures("story")
@pytest.mark.parametrize("days", [2, 20], ids=["samples", "blocks"])
def test_the_power_charts_show_what_she_logged(reader, days):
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


@pytest.mark.usefixtures("story")
def test_the_points_leave_the_clean_curve_as_she_fouls(reader):
    def above_the_curve_pct(until):
        targets = PANELS["Hull condition: Speed and power, ${loading}"]["targets"]
        _, recent, clean = (ask(reader, target["rawSql"], until=until) for target in targets)
        return 100 * (recent["Last 30 days"] / np.interp(recent["Speed"], clean["Speed"], clean["Clean hull"]) - 1)

    truth_pct = VOYAGE.truth()["excess_power_pct"]
    assert above_the_curve_pct(VOYAGE.start + timedelta(days=50)).median() == pytest.approx(truth_pct[35], abs=4)
    assert above_the_curve_pct(CLEANED_AT).median() == pytest.approx(truth_pct.max(), abs=6)


@pytest.mark.usefixtures("story")
@pytest.mark.parametrize("ship", [FOULING_SHIP, *OTHER_SHIPS])
def test_a_ships_name_stays_text(stack, reader, ship):
    assert ask(reader, PANELS["Ship, live: Links"]["targets"][0]["rawSql"], ship)["ship"].to_list() == [ship]
    assert ship in {labels["ship"] for labels, _ in stack.query("fairhull_ship_last_seen_timestamp_seconds")}


def test_grafanas_role_reads_the_views_and_nothing_else(reader):
    privileges = reader.execute("""
        SELECT relname, relkind, has_any_column_privilege(oid, 'SELECT'),
               has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')
        FROM pg_class WHERE relkind IN ('r', 'v') AND (relnamespace = 'public'::regnamespace OR relname LIKE '_hyper%')
    """).fetchall()
    assert {"fleet_status", "samples"} <= {name for name, *_ in privileges}
    assert all(reads == (kind == "v") and not writes for _, kind, reads, writes in privileges)


@pytest.mark.parametrize(
    "statement",
    [
        "SELECT * FROM ships",
        "DELETE FROM reject_log",
        "CREATE TABLE t ()",
        "CREATE TEMP TABLE t ()",
        "SELECT lo_create(0)",
    ],
)
def test_grafanas_role_is_refused(reader, statement):
    with pytest.raises(psycopg.errors.InsufficientPrivilege):
        reader.execute(statement)


NOT_IN_THE_STACK = {  # it has no feed, and sends no notices
    family.name + "_total" * (family.type == "counter")
    for registry in (Counts().registry, Notifier(None, [], 0).metrics)
    for family in registry.collect()
}


@pytest.mark.usefixtures("story")
@pytest.mark.parametrize("promql", promql_queries(), ids=lambda promql: promql.title)
def test_a_promql_query_returns_data(stack, promql):
    if set(re.findall(r"fairhull_\w+", promql.text)) & NOT_IN_THE_STACK:
        assert stack.query(promql.text) == []
    else:
        assert wait_until(lambda: [value for _, value in stack.query(promql.text) if math.isfinite(value)], 20)


@pytest.mark.usefixtures("story")
def test_every_metric_in_the_rules_exists(stack):
    metrics = set(re.findall(r"(?<![:\w])fairhull_\w+", (ROOT / "dashboards/prometheus/rules.yml").read_text()))
    for metric in metrics - NOT_IN_THE_STACK:
        assert wait_until(partial(stack.query, metric), 20)


@pytest.mark.usefixtures("story")
def test_after_a_rebalance_each_ship_has_one_series_and_her_alert_stands(stack):
    ships = sorted(load_fleet(stack.fleet_file).ships)

    def each_ship_once_from(workers):
        series = [labels for labels, _ in stack.query("fairhull_ship_last_seen_timestamp_seconds")]
        owners = {labels["instance"] for labels in series}
        return sorted(labels["ship"] for labels in series) == ships and owners == {w.address for w in workers}

    wait_until(notified(stack, "LowGM", "firing"))
    wait_until(lambda: each_ship_once_from(stack.workers))
    ((labels, _),) = stack.query('fairhull_ship_alert_open{kind="low_gm"}')
    owner, other = sorted(stack.workers, key=lambda worker: worker.address != labels["instance"])
    owner.kill()
    wait_until(lambda: each_ship_once_from([other]))
    owner.start()
    wait_until(lambda: each_ship_once_from(stack.workers))
    assert not notified(stack, "LowGM", "resolved")()
