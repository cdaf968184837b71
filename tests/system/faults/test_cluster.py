"""Three brokers with ACLs: some die, and links are cut. No worker is restarted, and the results stay the same."""

import asyncio
from contextlib import closing

import pytest
from aiokafka.admin.config_resource import ConfigResource

from fairhull.batch import Batch
from fairhull.kafka.client import create_topics
from fairhull.kafka.publisher import KafkaSink
from fairhull.messages import Stream
from fairhull.settings import load_settings
from tests.support.product import fairhull
from tests.system.faults import acls
from tests.system.faults.cluster import Cluster, ClusterPlant, signed_in

pytestmark = [pytest.mark.long, pytest.mark.timeout(1200)]


@pytest.fixture(scope="module")
def running_cluster():
    with Cluster() as cluster:
        yield cluster


@pytest.fixture
def cluster(running_cluster):
    running_cluster.start()
    return running_cluster


def total(workers, metric, **labels):
    series = (one for worker in workers for one in worker.metric(f"fairhull_{metric}"))
    return sum(value for found, value in series if labels.items() <= found.items())


def test_a_leader_and_then_the_coordinator_are_killed(inputs, files, undisturbed, cluster, timescale, tmp_path):
    with ClusterPlant(inputs, cluster, timescale, "killed", tmp_path) as plant:
        onboard = plant.topics[Stream.ONBOARD]
        assert {len(part["replicas"]) for part in cluster.partitions(*plant.topics.values())} == {3}
        setting = ConfigResource("topic", onboard, {"min.insync.replicas": None})
        (response,) = cluster.ask(lambda admin: admin.describe_configs([setting]))
        assert response.to_object()["resources"][0]["config_entries"][0]["config_value"] == "2"
        workers = plant.start_workers()
        plant.send(0.1)

        def a_leader():
            leaders = {part["leader"] for part in cluster.partitions(onboard)}
            return min(leaders - {cluster.coordinator("killed")})

        for choose in (a_leader, lambda: cluster.coordinator("killed")):
            plant.wait_until(lambda: cluster.is_in_sync(*plant.topics.values()), "all replicas")
            plant.wait_until_shared()
            victim = choose()
            plant.freeze_while_writing(workers[0])
            cluster.brokers[victim].kill()
            workers[0].wake()
            plant.send(0.1)
            plant.wait_until_stored()  # with the broker still dead
            assert victim not in {cluster.coordinator("killed"), *(p["leader"] for p in cluster.partitions(onboard))}
            plant.wait_until(lambda: not total(workers, "leaderless_partitions"), "leaders for all partitions")
            cluster.start()

        acls.allow(cluster.address, "producer", acls.documented("Producer", "killed"))
        settings = signed_in("producer") | {"topic_prefix": "killed", "kafka": cluster.brokers[1].address}
        logs = [files[name] for name in ("onboard", "ais", "weather", "events")]
        variables = {f"FAIRHULL_{name.upper()}": value for name, value in settings.items()}
        fairhull("replay", *logs, "--fleet", files["fleet"], env=variables)
        sent = len(inputs.messages) - len(plant.unsent)
        assert sent < 0.7 * len(inputs.messages)
        plant.unsent.clear()
        plant.assert_ends_as(undisturbed)
        assert total(workers, "loss_timestamp_seconds") == total(workers, "topic_fault") == 0


def test_the_links_to_kafka_and_to_the_database_are_cut(inputs, undisturbed, cluster, timescale, tmp_path):
    with ClusterPlant(inputs, cluster, timescale, "cut", tmp_path) as plant:
        victim, other = plant.start_workers()
        plant.send(0.05)
        for cut in ("drop", "black_hole"):
            plant.freeze_while_writing(victim)
            for link in cluster.links[0]:
                getattr(link, cut)()
            victim.wake()
            plant.send(0.05)
            plant.wait_until_stored()  # by the other worker, which has taken all partitions
            plant.wait_until(lambda: victim.get("/healthz")[0] == 503, "it to miss Kafka")
            assert not victim.metric("fairhull_ship_silence_limit_seconds")
            plant.wait_until(lambda: len(other.metric("fairhull_ship_silence_limit_seconds")) == 4, "all ships")
            for link in cluster.links[0]:
                link.restore()
            plant.wait_until(lambda: len(other.metric("fairhull_ship_silence_limit_seconds")) < 4, "it to rejoin")
            plant.wait_until_shared()

            plant.freeze_while_writing(victim)
            getattr(plant.database_links[0], cut)()
            victim.wake()
            plant.send(0.05)
            in_transaction = "pg_stat_activity WHERE application_name = 'worker-1' AND xact_start IS NOT NULL"
            plant.wait_until(lambda sessions=in_transaction: not plant.count(sessions), "its transaction to be ended")
            plant.assert_in_mid_stream()
            plant.database_links[0].restore()
            plant.wait_until_stored()
        plant.assert_ends_as(undisturbed)
        victim.wait_until_healthy()
        assert total([victim, other], "loss_timestamp_seconds") == 0


def test_a_partition_without_a_leader_is_reported_and_the_others_go_on(
    inputs, undisturbed, cluster, timescale, tmp_path
):
    asyncio.run(create_topics(load_settings(kafka=cluster.address, topic_prefix="single", partitions=3, replicas=1)))
    with ClusterPlant(inputs, cluster, timescale, "single", tmp_path) as plant:
        onboard = plant.topics[Stream.ONBOARD]
        workers = plant.start_workers()
        plant.wait_until(lambda: total(workers[:1], "topic_fault", fault="one_replica") == 6, "the warning")
        assert len(workers[0].logged("has one replica")) == 6
        plant.send(0.3)
        plant.wait_until_stored()

        leaders = [part["leader"] for part in cluster.partitions(onboard)]
        victim = min(set(leaders) - {cluster.coordinator("single")})
        cluster.brokers[victim].kill()
        plant.wait_until(lambda: cluster.partitions(onboard)[leaders.index(victim)]["leader"] == -1, "no leader")
        plant.wait_until(
            lambda: (
                (total(workers, "leaderless_partitions", topic=onboard), total(workers, "leaderless_partitions"))
                == (1, 6)
            ),
            "one partition of each topic to be counted",
        )
        plant.wait_until(lambda: any(worker.logged("no leader") for worker in workers), "the error")
        stored, living = plant.count("readings"), next(n for n, leader in enumerate(leaders) if leader != victim)
        plant.publish([m for m in plant.unsent if m.stream is Stream.ONBOARD][:50], partitioner=lambda *_: living)
        plant.wait_until(lambda: plant.count("readings") == stored + 400, "the other partitions")
        for worker in workers:
            worker.wait_until_healthy()
        assert sum(len(worker.metric("fairhull_ship_silence_limit_seconds")) for worker in workers) == 4

        # Topics that are created meanwhile still get a replica on each broker.
        with closing(KafkaSink(load_settings(kafka=cluster.address, topic_prefix="late"))) as sink:
            sink.send(Batch(inputs.batch.readings.head(10)))
        assert {len(part["replicas"]) for part in cluster.partitions("late.onboard")} == {3}

        cluster.start()
        plant.assert_ends_as(undisturbed)
        plant.wait_until(lambda: not total(workers, "leaderless_partitions"), "leaders for all partitions")
