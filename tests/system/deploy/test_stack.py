"""The whole Compose stack but Grafana, running outside containers, with a ship that fouls and is cleaned."""

import math
import re
from contextlib import ExitStack
from datetime import timedelta
from functools import partial

import pytest

from dashboards.queries import promql_queries
from devservices.prometheus import query
from fairhull.feeds.live.counts import Counts
from fairhull.fleet import load_fleet
from fairhull.notices.notifier import Notifier
from fairhull.settings import load_settings
from fairhull.sinks import open_sink
from tests.support.alerting import configure_alertmanager, configure_prometheus
from tests.support.compose import Container, Stack, install_as_the_dockerfile_does, run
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
from tests.support.inbox import Mailbox, Webhook, listening
from tests.support.office import PASSWORD, Client
from tests.support.paths import ROOT
from tests.support.services import required, wait_until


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
        stack.page = running.enter_context(Container(stack, "page"))
        stack.webhook, stack.mailbox = map(running.enter_context, (listening(Webhook), listening(Mailbox)))
        configure_alertmanager(stack, stack.webhook, stack.mailbox)
        configure_prometheus(stack, stack.workers)
        running.enter_context(Container(stack, "alertmanager"))
        running.enter_context(Container(stack, "prometheus"))
        stack.query = partial(query, stack.moved("http://prometheus:9090"))
        yield stack


def replay(stack, ship, table):
    log = write_log(stack.folder / "log.csv", ship, table)
    run(stack.commands / "fairhull", "replay", log, "--fleet", stack.fleet_file, "--kafka", outside_address(stack))


def outside_address(stack):
    """Where a producer that is not in Compose finds Kafka."""
    return stack.moved("127.0.0.1:9092")


def notified(stack, name, status):
    def matching():
        alerts = [alert for alert in stack.webhook.received if alert["labels"].get("ship") == FOULING_SHIP]
        return [alert for alert in alerts if (alert["labels"]["alertname"], alert["status"]) == (name, status)]

    return matching


@pytest.fixture(scope="module")
def story(stack):
    """The ship fouls, is cleaned, sails on, and then rolls slowly. Returns the hull alerts that the webhook got."""
    replay(stack, FOULING_SHIP, sailed(VOYAGE.start, CLEANED_AT))
    firing = wait_until(notified(stack, "HullDegraded", "firing"), 120, "the hull alert")[0]
    resolved_early = notified(stack, "HullDegraded", "resolved")()

    replay(stack, FOULING_SHIP, CLEANING)
    replay(stack, FOULING_SHIP, sailed(CLEANED_AT, CLEANED_AT + timedelta(days=30)))
    resolved = wait_until(notified(stack, "HullDegraded", "resolved"), 120, "the hull alert to resolve")[0]

    replay(stack, FOULING_SHIP, sailed(CLEANED_AT, VOYAGE.end))
    with open_sink(load_settings(kafka=outside_address(stack)), load_fleet(stack.fleet_file)) as sink:
        sink.send(slow_rolls())
    for ship in OTHER_SHIPS:
        replay(stack, ship, last_hours_with_a_reject())
    wait_until(lambda: stack.query("sum(fairhull_rejects_total) >= 2"), what="the impossible speeds")
    wait_until(lambda: stack.query("sum(fairhull_consumer_lag_messages) == 0"), what="the workers to catch up")
    wait_until(lambda: stack.query("sum(fairhull_ship_recomputing) == 0"), what="the results to settle")
    return firing, resolved_early, resolved


def test_every_service_is_healthy(stack):
    for name in ("kafka", "database"):
        assert stack.passes([stack.moved(word) for word in stack.services[name]["healthcheck"]["test"][1:]])
    assert all(container.running and container.ready() for container in (stack.simulator, stack.page, *stack.workers))


def test_the_link_in_the_pages_log_leads_to_the_workers_ships(stack):
    (link,) = re.findall(r"\S+set-up\S+", stack.page.log.read_text())
    form = Client(stack.moved("http://127.0.0.1:8080/")).get(link)
    fleet = form.submit("Make my account", {"name": "admin", "password": PASSWORD, "again": PASSWORD})
    assert (fleet.address, "People" in fleet.links) == ("", True)
    assert fleet.client.get("ship", id=FOULING_SHIP).status == 200


def test_a_fouling_ship_is_reported_and_the_alert_resolves_after_its_cleaning(stack, story):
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


@pytest.mark.usefixtures("story")
@pytest.mark.parametrize("ship", [FOULING_SHIP, *OTHER_SHIPS])
def test_a_ships_name_stays_text(stack, ship):
    def scraped_ships():
        return {labels["ship"] for labels, _ in stack.query("fairhull_ship_last_seen_timestamp_seconds")}

    wait_until(lambda: ship in scraped_ships())  # the story can end before its last ship is scraped
    with stack.connect_as_grafana() as reader:
        assert (ship,) in reader.execute("SELECT ship FROM fleet_status").fetchall()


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
    for metric in metrics - NOT_IN_THE_STACK - {"fairhull_ship_clock_ahead_seconds"}:  # no clock is ahead there
        assert wait_until(partial(stack.query, metric), 20)


@pytest.mark.usefixtures("story")
def test_after_a_rebalance_each_ship_has_one_series_and_its_alert_stays_open(stack):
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
