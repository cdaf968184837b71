"""Apache Kafka nodes that are both broker and controller: one alone, or several as a cluster."""

import base64
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from devservices.install import kafka_command, run
from devservices.server import HOST, Server, free_port

# The quick compiler alone, and one collector thread, leave the cores of a small machine to the code under test.
JAVA_OPTIONS = ("-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1", "-Dlog4j2.level=WARN")


class Kafka(Server):
    """`address` is the listener CLIENT, which speaks `protocol`; `internal_address` always speaks plain text."""

    def __init__(
        self, folder: Path | None = None, *, protocol: str = "PLAINTEXT", properties: Mapping[str, object] = {}
    ) -> None:
        super().__init__(folder)
        self.internal_address = f"{HOST}:{self.remembered('internal-port', free_port)}"
        self.controller = controller = f"{HOST}:{self.remembered('controller-port', free_port)}"
        advertised = f"CLIENT://{self.address},INTERNAL://{self.internal_address}"
        self.cluster_id, self.heap_mb = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("="), 768
        self.format_options: list[str] = []
        self.properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "listeners": f"{advertised},CONTROLLER://{controller}",
            "advertised.listeners": advertised,
            "listener.security.protocol.map": f"CLIENT:{protocol},INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT",
            "controller.listener.names": "CONTROLLER",
            "inter.broker.listener.name": "INTERNAL",
            "log.dirs": self.folder / "data",
            "group.initial.rebalance.delay.ms": 0,
            "offsets.topic.num.partitions": 1,
            "offsets.topic.replication.factor": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            **properties,
        }

    def prepare(self) -> list[str]:
        config = self.folder / "server.properties"
        config.write_text("".join(f"{name}={value}\n" for name, value in self.properties.items()))
        if not (self.folder / "data/meta.properties").exists():
            storage_tool = kafka_command("kafka.tools.StorageTool", *JAVA_OPTIONS)
            run(*storage_tool, "format", f"--cluster-id={self.cluster_id}", "--config", config, *self.format_options)
        return [*kafka_command("kafka.Kafka", f"-Xmx{self.heap_mb}m", *JAVA_OPTIONS), str(config)]


def cluster_of(size: int, **options: Any) -> list[Kafka]:
    """Nodes 1 to `size`, with small heaps. Start them together: none is ready before a majority runs."""
    nodes = [Kafka(**options) for _ in range(size)]
    for number, node in enumerate(nodes, 1):
        node.cluster_id, node.heap_mb = nodes[0].cluster_id, 256
        node.properties |= {
            "node.id": number,
            "controller.quorum.voters": ",".join(f"{n}@{voter.controller}" for n, voter in enumerate(nodes, 1)),
            "offsets.topic.replication.factor": size,
            "log.cleaner.dedupe.buffer.size": 2**22,  # 128 MB by default
        }
    return nodes
