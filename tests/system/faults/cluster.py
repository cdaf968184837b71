"""Three brokers with ACLs, a database, and two workers that reach both over links of their own."""

import asyncio
import secrets
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

from aiokafka.errors import KafkaError

from devservices.kafka import cluster_of
from fairhull.errors import UnavailableError
from fairhull.kafka.client import admin_client
from fairhull.settings import load_settings
from tests.support.network import Link
from tests.support.services import free_port, required, wait_until
from tests.system.faults import acls
from tests.system.faults.plant import PATIENCE_S, Plant

PASSWORD = secrets.token_hex(12)
WORKERS = 2
PROPERTIES = acls.AUTHORIZER | {
    "sasl.enabled.mechanisms": "PLAIN",
    "auto.create.topics.enable": "false",
    "broker.session.timeout.ms": 4000,  # how long the cluster waits for a dead broker; 9 s by default
    "broker.heartbeat.interval.ms": 1000,
    "num.network.threads": 1,
}


def signed_in(user):
    return {"kafka_security_protocol": "SASL_PLAINTEXT", "kafka_username": user, "kafka_password": PASSWORD}


class Cluster(ExitStack):
    """`address` is for the test itself, which may do anything. `links[n]` lead from worker n to each broker."""

    def __init__(self):
        super().__init__()
        self.brokers = dict(enumerate(cluster_of(3, protocol="SASL_PLAINTEXT", properties=PROPERTIES), 1))
        self.address = ",".join(broker.internal_address for broker in self.brokers.values())
        self.links = [[self._link(broker, f"WORKER{n}") for broker in self.brokers.values()] for n in range(WORKERS)]
        for broker in self.brokers.values():
            self.callback(broker.remove)
            users = " ".join(f'user_{user}="{PASSWORD}"' for user in ("worker", "producer"))
            login = f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
            for listener in ("client", *(f"worker{n}" for n in range(WORKERS))):
                broker.properties[f"listener.name.{listener}.plain.sasl.jaas.config"] = login

    def _link(self, broker, listener):
        """Clients go where a broker tells them to, so each link needs a listener that names it."""
        link = self.enter_context(Link(port := free_port()))
        broker.properties["listeners"] += f",{listener}://127.0.0.1:{port}"
        broker.properties["advertised.listeners"] += f",{listener}://{link.address}"
        broker.properties["listener.security.protocol.map"] += f",{listener}:SASL_PLAINTEXT"
        return link

    def start(self):
        """Those that do not run; together, since none is ready before a majority is up."""
        with required(), ThreadPoolExecutor() as pool:
            list(pool.map(lambda broker: broker.start(), self.brokers.values()))
        wait_until(lambda: len(self.ask(lambda admin: admin.describe_cluster())["brokers"]) == 3, PATIENCE_S)

    def ask(self, question):
        async def attempt():
            with suppress(UnavailableError):
                async with admin_client(load_settings(kafka=self.address, kafka_timeout_s=5)) as admin:
                    return [await question(admin)]

        return wait_until(lambda: asyncio.run(attempt()), PATIENCE_S, "the cluster to answer")[0]

    def partitions(self, *topics):
        described = self.ask(lambda admin: admin.describe_topics(list(topics)))
        return [part for topic in described for part in sorted(topic["partitions"], key=lambda p: p["partition"])]

    def coordinator(self, group):
        return self.ask(lambda admin: admin.find_coordinator(group))

    def is_in_sync(self, *topics):
        return all(len(part["isr"]) == len(part["replicas"]) for part in self.partitions("__consumer_offsets", *topics))


class ClusterPlant(Plant):
    """Its workers have the ACLs that the manual asks for, and no more."""

    def __init__(self, inputs, cluster, database_url, prefix, folder):
        super().__init__(inputs, cluster.address, database_url, prefix, folder)
        self.cluster = cluster
        self.settings.kafka_timeout_s = 5
        acls.allow(cluster.address, "worker", acls.documented("Worker", prefix))
        self.database_links, self.workers = [], []

    def start_workers(self, **settings):
        server = urlsplit(self.database_url)
        for links in self.cluster.links:
            link = self.enter_context(Link(server.port, server.hostname))
            worker = self.start_worker(
                kafka=",".join(each.address for each in links),
                database_url=self.database_url.replace(server.netloc.rpartition("@")[2], link.address),
                options="-c idle_in_transaction_session_timeout=8s",  # 60 s by default
                kafka_timeout_s=5,
                **signed_in("worker") | settings,
            )
            self.database_links.append(link)
            self.workers.append(worker)
        self.wait_until_shared()
        return self.workers

    def wait_until_shared(self):
        self.wait_until(
            lambda: all(worker.metric("fairhull_consumer_lag_messages") for worker in self.workers), "both workers"
        )

    def publish(self, messages, **options):
        """Again after a failure, as a feed would."""
        messages, attempt = list(messages), super().publish

        def is_sent():
            with suppress(KafkaError):
                attempt(messages, request_timeout_ms=5000, **options)
                return True

        self.wait_until(is_sent, "Kafka to take the messages")
