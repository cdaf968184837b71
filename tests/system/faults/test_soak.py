"""Faults of all kinds, in a seeded random order, on one installation. SOAK_FAULTS=20 makes a short run."""

import os
import random
import time
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM

import psycopg
import pytest

from fairhull.messages import Stream
from tests.support.services import Timescale
from tests.system.faults.cluster import Cluster, ClusterPlant

FAULTS = int(os.environ.get("SOAK_FAULTS", 200))
# Those that cost a restart or a session timeout are rarer, which keeps the run to some minutes.
WEIGHTS = {
    "kill_worker": 10,
    "stop_worker": 8,
    "freeze_worker": 18,
    "freeze_worker_past_its_session": 4,
    "kill_leader": 4,
    "kill_coordinator": 4,
    "freeze_broker": 10,
    "drop_kafka_link": 20,
    "black_hole_kafka_link": 18,
    "cut_kafka_past_the_session": 4,
    "drop_database_link": 20,
    "black_hole_database_link": 18,
    "end_database_sessions": 18,
    "refuse_writes": 10,
    "crash_database": 4,
    "repeat_messages": 15,
    "send_rubbish": 15,
}
PAST_THE_SESSION_S = 8


class Soak:
    """Each fault strikes just after a publication, and the next may strike before the workers have recovered."""

    def __init__(self, plant, server, chance):
        self.plant, self.server, self.chance, self.cluster = plant, server, chance, plant.cluster
        self.sent, self.rubbish = [], set()

    def strike(self, fault):
        self.number = self.chance.randrange(len(self.plant.workers))
        self.worker = self.plant.workers[self.number]
        self.plant.wait_until(lambda: self.worker.metric("fairhull_consumer_lag_messages"), "it to have partitions")
        stored = self.plant.count("readings")
        getattr(self, fault)()
        self.plant.wait_until(lambda: self.plant.count("readings") > stored, f"progress after {fault}")

    def send(self):
        messages = self.plant.take(0.45 / FAULTS)
        assert messages
        self.plant.publish(messages)
        self.sent += messages
        time.sleep(self.chance.uniform(0, 0.3))  # about as long as fetching, storing and committing take

    def during(self, begin, end, seconds=None):
        self.send()
        begin()
        self.send()
        time.sleep(seconds or self.chance.uniform(0, 1))
        end()

    def restart_worker(self, signal):
        self.send()
        self.worker.process.send_signal(signal)
        assert self.worker.process.wait(timeout=60) == (0 if signal == SIGTERM else -signal)
        self.worker.start()

    def kill_worker(self):
        self.restart_worker(SIGKILL)

    def stop_worker(self):
        self.restart_worker(SIGTERM)

    def freeze_worker(self, seconds=None):
        self.during(lambda: self.worker.process.send_signal(SIGSTOP), self.worker.wake, seconds)

    def freeze_worker_past_its_session(self):
        self.freeze_worker(PAST_THE_SESSION_S)

    def kill_broker(self, choose):
        """One at a time: three replicas promise no more."""
        self.plant.wait_until(lambda: self.cluster.is_in_sync(*self.plant.topics.values()), "all replicas")
        self.during(self.cluster.brokers[choose()].kill, self.cluster.start)

    def kill_leader(self):
        onboard = self.plant.topics[Stream.ONBOARD]
        self.kill_broker(lambda: self.chance.choice(self.cluster.partitions(onboard))["leader"])

    def kill_coordinator(self):
        self.kill_broker(lambda: self.cluster.coordinator(self.plant.settings.topic_prefix))

    def freeze_broker(self):
        pid = int((self.cluster.brokers[self.chance.randint(1, 3)].folder / "pid").read_text())
        self.send()
        os.kill(pid, SIGSTOP)
        time.sleep(self.chance.uniform(0.5, 5))
        os.kill(pid, SIGCONT)

    def cut(self, links, how, seconds=None):
        def restore():
            self.plant.wait_until(lambda: sum(link.hits for link in links) > hits, "the worker to run into the cut")
            for link in links:
                link.restore()

        hits = sum(link.hits for link in links)
        self.during(lambda: [getattr(link, how)() for link in links], restore, seconds)

    def some_kafka_links(self):
        return self.cluster.links[self.number] if self.chance.random() < 0.5 else self.a_used_kafka_link()

    def a_used_kafka_link(self):
        return [self.cluster.links[self.number][self.cluster.coordinator(self.plant.settings.topic_prefix) - 1]]

    def drop_kafka_link(self):
        self.cut(self.some_kafka_links(), "drop")

    def black_hole_kafka_link(self):
        self.cut(self.some_kafka_links(), "black_hole")

    def cut_kafka_past_the_session(self):
        self.cut(self.cluster.links[self.number], self.chance.choice(["drop", "black_hole"]), PAST_THE_SESSION_S)

    def drop_database_link(self):
        self.cut([self.plant.database_links[self.number]], "drop")

    def black_hole_database_link(self):
        self.cut([self.plant.database_links[self.number]], "black_hole")

    def administer(self, *statements):
        with psycopg.connect(self.server.url, autocommit=True) as connection:
            for statement in statements:
                connection.execute(statement)

    def end_database_sessions(self):
        self.plant.wait_until_shared()  # a worker that is still starting would exit at once, as it should
        self.send()
        self.administer("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name ~ '^worker'")

    def refuse_writes(self):
        def read_only(value):
            self.administer(f"ALTER SYSTEM SET default_transaction_read_only = {value}", "SELECT pg_reload_conf()")

        self.plant.wait_until_shared()
        self.during(lambda: read_only("on"), lambda: read_only("off"))

    def crash_database(self):
        self.plant.wait_until_shared()
        self.during(self.server.kill, self.server.start)
        self.plant.database.close()

    def repeat_messages(self):
        self.send()
        self.plant.publish(message._replace(key=None) for message in self.chance.choices(self.sent, k=30))

    def send_rubbish(self):
        text = f"rubbish {len(self.rubbish)}"
        self.plant.publish([(self.chance.choice(list(Stream)), None, text.encode())])
        self.rubbish.add(text)
        self.send()


@pytest.mark.long
@pytest.mark.timeout(3000)
def test_hundreds_of_random_faults_change_no_result(inputs, undisturbed, private, tmp_path):
    chance, server = random.Random(7), private(Timescale())
    others = chance.choices(list(WEIGHTS), WEIGHTS.values(), k=FAULTS - len(WEIGHTS))
    faults = chance.sample([*WEIGHTS, *others], FAULTS)
    with Cluster() as cluster:
        cluster.start()
        with ClusterPlant(inputs, cluster, server.url, "fairhull", tmp_path) as plant:
            workers, soak = plant.start_workers(), Soak(plant, server, chance)
            for number, fault in enumerate(faults, 1):
                started_s = time.monotonic()
                soak.strike(fault)
                print(f"{number} {fault} {time.monotonic() - started_s:.1f} s", flush=True)
            assert plant.unsent
            plant.send_rest()
            plant.wait_until_settled()
            # Rubbish that had to be published again has a second offset, and so is a second reject.
            rejects = [row["raw"] for row in plant.database.query("SELECT raw FROM rejects")]
            assert set(rejects) == soak.rubbish
            plant.assert_ends_as(undisturbed, rejects=len(rejects))
            for worker in workers:
                worker.wait_until_healthy()
                assert not [entry for entry in worker.entries() if entry["logger"] == "fairhull.worker.faults"]
