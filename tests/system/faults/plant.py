"""A broker, a database and workers as one installation, with the means to feed it and to watch it from outside."""

import asyncio
import time
from collections import deque
from contextlib import ExitStack, suppress
from signal import SIGSTOP
from urllib.parse import quote, urlencode

from aiokafka import AIOKafkaProducer, TopicPartition

from fairhull.errors import UnavailableError
from fairhull.kafka.client import admin_client, create_topics, offset_reader, topics
from fairhull.settings import load_settings
from fairhull.store.database import open_database
from tests.support.product import Worker, assert_same_results, results
from tests.support.services import wait_until
from tests.system.faults.inputs import write_fleet

PARTITIONS = 3  # the four ships hash to all three
PATIENCE_S = 240


def count(database, table):
    return database.query(f"SELECT count(*) FROM {table}")[0]["count"]


def sessions_waiting(database):
    """For a lock."""
    return count(database, "pg_stat_activity WHERE wait_event_type = 'Lock' AND datname = current_database()")


class Plant(ExitStack):
    """`unsent` is what is still to be published, in the order of time unless a test changes it."""

    def __init__(self, inputs, kafka, database_url, topic_prefix, folder, partitions=PARTITIONS):
        super().__init__()
        self.kafka, self.database_url, self.folder = kafka, database_url, folder
        self.settings = load_settings(
            kafka=kafka, database=database_url, topic_prefix=topic_prefix, partitions=partitions
        )
        self.database = self.enter_context(open_database(self.settings))
        self.fleet_file = write_fleet(folder / "fleet.toml", inputs.entries)
        self.topics = topics(self.settings)
        self.unsent = deque(inputs.messages)
        self._inputs = inputs
        self._names = {}
        asyncio.run(create_topics(self.settings))

    def start_worker(self, *, kafka=None, database_url=None, options="", **settings):
        """`options` are PostgreSQL settings for its sessions, as `-c name=value`."""
        name = f"worker-{len(self._names) + 1}"
        url = database_url or self.database_url
        url += "&" if "?" in url else "?"
        url += urlencode({"application_name": name, "options": options}, quote_via=quote)
        log = self.folder / f"{name}.log"
        worker = Worker(self.fleet_file, kafka or self.kafka, url, self.settings.topic_prefix, log, **settings)
        self._names[worker] = name
        return self.enter_context(worker)

    def take(self, share):
        """The next messages to send, as a share of all."""
        number = min(max(round(share * len(self._inputs.messages)), 1), len(self.unsent))
        return [self.unsent.popleft() for _ in range(number)]

    def send(self, share):
        self.publish(self.take(share))

    def send_rest(self):
        self.send(10)

    def publish(self, messages, abort=False, **producer_options):
        """As a plain aiokafka producer would. With a `transactional_id`, in one transaction."""

        async def run():
            async with AIOKafkaProducer(bootstrap_servers=self.kafka, acks="all", **producer_options) as producer:
                is_transactional = "transactional_id" in producer_options
                if is_transactional:
                    await producer.begin_transaction()
                sent = [await producer.send(self.topics[s], value, key and key.encode()) for s, key, value in messages]
                await asyncio.gather(*sent)
                if is_transactional:
                    await (producer.abort_transaction() if abort else producer.commit_transaction())

        asyncio.run(run())

    def lag(self):
        """Messages that the group has not committed, by the broker's account."""

        partitions = [TopicPartition(t, p) for t in self.topics.values() for p in range(self.settings.partitions)]

        async def ask():
            with suppress(UnavailableError):  # a broker that has just started has no coordinator yet
                async with admin_client(self.settings) as admin, offset_reader(self.settings) as reader:
                    committed = await admin.list_consumer_group_offsets(self.settings.topic_prefix)
                    return await reader.end_offsets(partitions), committed

        ends, committed = self.wait_until(lambda: asyncio.run(ask()), "the broker's offsets")
        return sum(abs(end - max(committed[tp].offset if tp in committed else 0, 0)) for tp, end in ends.items())

    def count(self, table):
        return count(self.database, table)

    def wait_until(self, check, what):
        return wait_until(check, PATIENCE_S, what)

    def feed_until(self, check, what, share=0.002):
        """Keeps messages coming meanwhile. The last tenth is held back, so that the stream cannot end first."""

        def feed_and_check():
            if len(self.unsent) > len(self._inputs.messages) / 10:
                self.send(share)
            return check()

        return self.wait_until(feed_and_check, what)

    def wait_until_stored(self):
        self.wait_until(lambda: time.sleep(0.2) or self.lag() == 0, "all offsets to be committed")

    def wait_until_settled(self):
        self.wait_until_stored()
        self.wait_until(lambda: self.count("pending") == 0, "all results")

    def freeze_while_writing(self, worker):
        """Stops the process (SIGSTOP) inside a transaction that has stored readings and not committed them."""
        is_writing = """SELECT FROM pg_stat_activity JOIN pg_locks USING (pid)
                        WHERE application_name = %s AND datname = current_database() AND state = 'idle in transaction'
                            AND relation = 'readings'::regclass AND mode = 'RowExclusiveLock'
                            AND query NOT LIKE 'COMMIT%%'"""

        def try_to_catch():
            self.send(0.01)
            deadline = time.monotonic() + 3
            while time.monotonic() < deadline:
                if self.database.query(is_writing, [self._names[worker]]):
                    worker.process.send_signal(SIGSTOP)
                    time.sleep(0.2)  # for a COMMIT that is on its way
                    # The very first transaction is not yet mid-stream.
                    if self.database.query(is_writing, [self._names[worker]]) and self.count("readings"):
                        return True
                    worker.wake()
                time.sleep(0.005)
            return False

        self.wait_until(try_to_catch, "the worker to write")
        self.assert_in_mid_stream()

    def is_in_mid_stream(self):
        """Some readings are stored and some are not, and published messages are still uncommitted."""
        return 0 < self.count("readings") < len(self._inputs.batch.readings) and self.lag() > 0

    def assert_in_mid_stream(self):
        assert self.is_in_mid_stream()

    def assert_ends_as(self, expected, rejects=0):
        """Sends what is left, and compares. No reading may be lost or doubled."""
        self.send_rest()
        self.wait_until_settled()
        assert self.count("readings") == len(self._inputs.batch.readings)
        assert self.count("rejects") == rejects
        assert_same_results(results(self.database), expected)
