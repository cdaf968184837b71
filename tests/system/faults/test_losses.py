"""Wherever Kafka loses data or refuses it, the operator is told, and the rest goes on."""

import asyncio
import json
import time
from contextlib import closing
from signal import SIGSTOP

import pytest
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import RecordsToDelete

from fairhull.batch import Batch
from fairhull.kafka.publisher import KafkaSink
from fairhull.kafka.refusal import RefusedError
from fairhull.messages import Reject, Stream
from tests.support.topics import administer, configure


def test_each_kind_of_loss_is_logged_and_measured(plant, inputs, monkeypatch):
    unread, expired, cut_back = (TopicPartition(plant.topics[Stream.ONBOARD], number) for number in range(3))
    messages = [message for message in inputs.messages if message.stream is Stream.ONBOARD]
    for number in range(3):
        plant.publish(messages[10 * number :][:10], partitioner=lambda *_, number=number: number)

    def delete(before):
        administer(
            plant.settings, lambda admin: admin.delete_records({tp: RecordsToDelete(at) for tp, at in before.items()})
        )

    async def commit():
        async with AIOKafkaConsumer(bootstrap_servers=plant.kafka, group_id=plant.settings.topic_prefix) as member:
            member.assign([unread, cut_back])
            await member.commit({unread: 2, cut_back: 1000})

    asyncio.run(commit())
    delete({unread: 7, expired: 4})
    configure(plant.settings, Stream.AIS, {"cleanup.policy": "compact,delete"})
    # Variables that are meant for other programs, and that Faust would obey.
    for name, value in {
        "APP_VERSION": "1.4.2",
        "WEB_PORT": "tcp://127.0.0.1:80",
        "APP_VALUE_SERIALIZER": "json",
    }.items():
        monkeypatch.setenv(name, value)
    worker = plant.start_worker(session_timeout_s=30)
    plant.wait_until_stored()

    def found(reason):
        return {labels["reason"]: at for labels, at in worker.metric("fairhull_loss_timestamp_seconds")}[reason]

    kept = [*messages[7:10], *messages[14:30]]
    assert plant.count("readings") == sum(len(json.loads(message.value)) for message in kept)
    assert [(entry["partition"], entry["messages"]) for entry in worker.logged("Kafka deleted messages")] == [(0, 5)]
    assert {(entry["partition"], entry["first_offset"]) for entry in worker.logged("offset has expired")} == {(1, 4)}
    assert {entry["partition"] for entry in worker.logged("ends before the group's offset")} == {2}
    assert all(time.time() - 600 < found(reason) for reason in ("deleted_unread", "offsets_expired", "truncated"))
    assert [entry["topic"] for entry in worker.logged("is compacted")] == [plant.topics[Stream.AIS]]
    faults = [labels for labels, value in worker.metric("fairhull_topic_fault") if value]
    assert faults == [{"topic": plant.topics[Stream.AIS], "fault": "compacted"}]

    # A running worker meets a hole. The pause is also long enough for Faust to cry that its thread is dead.
    worker.process.send_signal(SIGSTOP)
    time.sleep(3.2)
    plant.publish(messages[30:55], partitioner=lambda *_: 0)
    delete({unread: 31})
    worker.wake()
    plant.wait_until_stored()
    assert [entry["messages"] for entry in worker.logged("Kafka deleted messages")] == [5, 21]
    assert worker.metric("fairhull_deleted_messages_total") == [({}, 26)]
    assert not worker.logged("keepalive")


@pytest.mark.parametrize("compression", ["none", "gzip"])
def test_only_what_is_too_large_for_its_topic_is_refused(plant, inputs, compression):
    configure(plant.settings, Stream.REJECTS, {"max.message.bytes": "1000"})
    texts = [f"{number:x}" for number in (*(7**n for n in range(700, 720)), 7**3000)]
    rejects = [Reject(source="feed", position=0, cause="malformed", reason="a test", raw=text) for text in texts]
    plant.settings.kafka_compression = compression
    with closing(KafkaSink(plant.settings)) as sink, pytest.raises(RefusedError, match="rejects: they are") as refusal:
        sink.send(Batch(inputs.batch.readings.head(50), rejects=rejects))
    assert [json.loads(message.value)["raw"] for message in refusal.value.messages] == texts[-1:]
    assert plant.lag() == 1 + 20


def test_new_topics_go_by_the_brokers_clock_and_an_older_one_says_what_to_do(plant, monkeypatch):
    async def stamp():
        topic = plant.topics[Stream.REJECTS]
        async with AIOKafkaConsumer(topic, bootstrap_servers=plant.kafka, auto_offset_reset="earliest") as consumer:
            return (await consumer.getone()).timestamp / 1000

    batch = Batch(rejects=[Reject(source="ship", position=1, cause="malformed", reason="why", raw="")])
    send, ahead_ms = AIOKafkaProducer.send, round((time.time() + 7200) * 1000)
    monkeypatch.setattr(AIOKafkaProducer, "send", lambda *given, **more: send(*given, **more, timestamp_ms=ahead_ms))
    with closing(KafkaSink(plant.settings)) as sink:
        sink.send(batch)
        assert asyncio.run(stamp()) == pytest.approx(time.time(), abs=600)
        configure(plant.settings, Stream.REJECTS, {"message.timestamp.type": "CreateTime"})
        with pytest.raises(RefusedError, match=r"clock differs .* message\.timestamp\.type=LogAppendTime"):
            sink.send(batch)
