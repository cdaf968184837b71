"""The servers that other tests rely on are real, and keep their data through a crash."""

import asyncio

import psycopg
import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer

from devservices.install import UnavailableError
from tests.support.services import Kafka, Prometheus, Timescale, required


async def send(broker, topic, value):
    async with AIOKafkaProducer(bootstrap_servers=broker, enable_idempotence=True) as producer:
        await producer.send_and_wait(topic, value)


async def receive(broker, topic):
    async with AIOKafkaConsumer(topic, bootstrap_servers=broker, group_id=topic, auto_offset_reset="earliest") as group:
        return (await asyncio.wait_for(group.getone(), 60)).value


def test_the_shared_broker_serves_a_consumer_group(kafka, topic_prefix):
    asyncio.run(send(kafka, topic_prefix, b"ahoy"))
    assert asyncio.run(receive(kafka, topic_prefix)) == b"ahoy"


@pytest.mark.long
def test_a_private_broker_keeps_its_messages_through_a_crash(private):
    broker = private(Kafka())
    asyncio.run(send(broker.address, "log", b"ahoy"))
    broker.kill()
    assert not broker.running
    broker.start()
    assert asyncio.run(receive(broker.address, "log")) == b"ahoy"


def test_a_private_database_keeps_its_hypertable_through_a_crash(private):
    server = private(Timescale(settings={"work_mem": "7MB"}))
    with psycopg.connect(server.url) as database:
        database.execute("CREATE EXTENSION timescaledb")
        database.execute("CREATE TABLE log AS SELECT now() AS time")
        database.execute("SELECT create_hypertable('log', 'time', migrate_data => true)")
    server.kill()
    assert not server.ready()
    server.start()
    with psycopg.connect(server.url) as database:
        assert database.execute("SELECT count(*), current_setting('work_mem') FROM log").fetchone() == (1, "7MB")


def test_a_second_command_takes_over_a_running_server(prometheus):
    first = prometheus()
    second = Prometheus(first.folder)
    second.start()
    assert second.address == first.address
    second.stop()
    assert not first.running


@pytest.mark.parametrize(("ci", "outcome"), [("", pytest.skip.Exception), ("true", pytest.fail.Exception)])
def test_a_missing_service_skips_a_test_but_fails_it_under_ci(monkeypatch, ci, outcome):
    monkeypatch.setenv("CI", ci)
    with pytest.raises((pytest.skip.Exception, pytest.fail.Exception), match="java is not") as raised, required():
        raise UnavailableError("java is not installed")
    assert raised.type is outcome
