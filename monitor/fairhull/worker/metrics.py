"""Prometheus metrics of one worker's own work, updated once a batch."""

import time
from collections import Counter as Tally
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
from faust.types import TP
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics
from prometheus_client.core import HistogramMetricFamily
from prometheus_client.registry import Collector

from fairhull.batch import Batch
from fairhull.intake.decode import RawMessage
from fairhull.messages import Cause, Stream
from fairhull.worker.faults import Losses, TopicFaults
from fairhull_core.arrays import Floats

_SECONDS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 10, 30, 60, 300, 3600)


class BatchHistogram(Collector):
    """A histogram that takes many amounts at once. Observing each message by itself took 4 % of a worker's time."""

    def __init__(self, name: str, documentation: str, buckets: Sequence[float]) -> None:
        self._name, self._documentation, self._bounds = name, documentation, np.array(buckets, float)
        self._counts_and_sum = np.zeros(len(buckets) + 1), 0.0  # replaced as one, since a scrape has its own thread

    def observe_all(self, amounts: Floats) -> None:
        counts, total = self._counts_and_sum
        added = np.bincount(np.searchsorted(self._bounds, amounts), minlength=len(counts))
        self._counts_and_sum = counts + added, total + float(amounts.sum())

    def collect(self) -> Iterator[HistogramMetricFamily]:
        counts, total = self._counts_and_sum
        buckets = zip([*map(str, self._bounds.tolist()), "+Inf"], counts.cumsum().tolist(), strict=True)
        yield HistogramMetricFamily(self._name, self._documentation, list(buckets), total)

    describe = collect


class WorkerMetrics:
    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        self._messages = Counter("fairhull_messages", "Kafka messages received", ["stream"], registry=registry)
        self._readings = Counter("fairhull_readings", "Readings stored, including repeats", registry=registry)
        self._rejects = Counter("fairhull_rejects", "Inputs rejected, fully or partly", ["reason"], registry=registry)
        self._lag = Gauge(
            "fairhull_consumer_lag_messages", "Messages not yet stored", ["topic", "partition"], registry=registry
        )
        self._leaderless = Gauge(
            "fairhull_leaderless_partitions",
            "Partitions whose leader is missing or does not answer",
            ["topic"],
            registry=registry,
        )
        self.losses, self.topic_faults = Losses(registry), TopicFaults(registry)
        self._delay = BatchHistogram("fairhull_delay_seconds", "Time from publishing a message to storing it", _SECONDS)
        registry.register(self._delay)
        self.batch_seconds = Histogram(
            "fairhull_batch_seconds", "Time to check and store a batch", buckets=_SECONDS, registry=registry
        )
        # A series that starts at its first count would hide that count from increase().
        for stream in Stream:
            self._messages.labels(stream.value)
        for cause in Cause:
            self._rejects.labels(cause.value)

    def count(self, messages: list[RawMessage], stored: Batch) -> None:
        for stream, number in Tally(message.stream for message in messages).items():
            self._messages.labels(stream.value).inc(number)
        for cause, number in Tally(reject.cause for reject in stored.rejects).items():
            self._rejects.labels(cause.value).inc(number)
        self._readings.inc(len(stored.readings))

    def observe_delays(self, messages: list[RawMessage]) -> None:
        now_s = time.time()
        sent_at_s = np.array([message.sent_at_s or now_s for message in messages])
        self._delay.observe_all(np.maximum(now_s - sent_at_s, 0))

    def set_lag(self, lag: Mapping[TP, int | None], topics: Iterable[str] = ()) -> None:
        """A partition without a leader has None, and gets no series."""
        self._lag.clear()
        for partition, messages in lag.items():
            if messages is not None:
                self._lag.labels(partition.topic, partition.partition).set(messages)
        leaderless = Tally(partition.topic for partition, messages in lag.items() if messages is None)
        for topic in topics:
            self._leaderless.labels(topic).set(leaderless[topic])
