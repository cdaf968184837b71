"""What a feed has taken, sent and lost: for its program log, its closing summary and /metrics."""

from prometheus_client import CollectorRegistry, Counter, Gauge

from fairhull.batch import Batch
from fairhull.messages import Stream


class Counts:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        self.lines = self._counter("lines", "Lines and MQTT messages received", "source")
        self.sent = self._counter("sent", "Readings, events and roll records handed to Kafka or stored")
        self.rejected = self._counter("rejected", "Inputs that could not be used, or not in full", "cause")
        self.skipped = self._counter(
            "skipped", "Valid inputs that are not needed, such as those of other ships", "reason"
        )
        self.dropped = self._counter(
            "dropped", "Inputs that were lost because there was no space or no time to send them", "reason"
        )
        self.reconnects = self._counter("reconnects", "Connections that failed or were lost", "source")
        self.connected = self._gauge("connected", "1 while a source is connected or listening", "source")
        self.last_line = self._gauge("last_line_timestamp_seconds", "When a source last sent anything", "source")
        self.buffered = self._gauge("buffered", "Inputs that wait to be sent")
        self.sink_up = self._gauge("sink_up", "1 while Kafka or the database accepts inputs")
        self.refusals = self._counter("refusals", "Times that Kafka refused messages of a stream", "stream")
        self.spool_used = self._gauge("spool_used_ratio", "How much of its limit a spool file uses", "file")
        self.spool_writable = self._gauge("spool_writable", "0 while the disk refuses writes to a spool file", "file")
        # A series that starts at its first count would hide that count from increase().
        for reason in ("buffer_full", "spool_full", "network_overflow", "refused", "shutdown"):
            self.dropped.labels(reason)
        for stream in Stream:
            self.refusals.labels(stream.value)
        self.skipped.labels("sentences with no known time")

    def note(self, batch: Batch) -> None:
        for reject in batch.rejects:
            self.rejected.labels(reject.cause.value).inc()
        for reason, count in batch.skipped.items():
            self.skipped.labels(reason).inc(count)

    def is_connected(self, source: str) -> bool:
        return bool(self.registry.get_sample_value("fairhull_feed_connected", {"source": source}))

    def summary(self) -> str:
        totals = {"lines": self.lines, "sent": self.sent}
        parts = [f"{sum(totals_of(counter).values()):,} {name}" for name, counter in totals.items()]
        for name, counter in {"rejected": self.rejected, "skipped": self.skipped, "dropped": self.dropped}.items():
            by_label = totals_of(counter)
            detail = "; ".join(f"{label}: {count:,}" for label, count in by_label.items())
            parts.append(f"{sum(by_label.values()):,} {name}" + (f" ({detail})" if detail else ""))
        return ", ".join(parts)

    def _counter(self, name: str, description: str, *labels: str) -> Counter:
        return Counter(f"fairhull_feed_{name}", description, labels, registry=self.registry)

    def _gauge(self, name: str, description: str, *labels: str) -> Gauge:
        return Gauge(f"fairhull_feed_{name}", description, labels, registry=self.registry)


def totals_of(counter: Counter) -> dict[str, int]:
    """The counts above zero, by their label."""
    samples = (sample for metric in counter.collect() for sample in metric.samples if sample.name.endswith("_total"))
    return {"".join(sample.labels.values()): int(sample.value) for sample in samples if sample.value}
