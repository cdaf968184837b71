"""The Faust application, set up so that it loses nothing."""

import os
import socket
import uuid
from pathlib import Path

import faust
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from faust.app.base import BootStrategy

from fairhull.kafka.client import reader_options
from fairhull.settings import Settings
from fairhull.worker.consumer import Transport
from fairhull.worker.losses import Losses

FETCH_MESSAGES = 2000
BATCH_FETCHES = 1000  # in practice a batch ends with the wait, or at the consumer's bound in bytes
BATCH_WAIT_S = 0.05


def make_app(settings: Settings, scratch: Path, losses: Losses | None = None) -> faust.App:
    app = faust.App(
        settings.topic_prefix,
        env={},  # or APP_VERSION, WEB_PORT and other variables that are not meant for Faust would overrule this
        broker_client_id=f"fairhull-{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}",
        broker_session_timeout=settings.session_timeout_s,
        broker_commit_interval=1,
        stream_buffer_maxsize=1_000_000,  # never reached: the consumer bounds the queue in bytes
        stream_wait_empty=False,  # storing twice is harmless, so a slow batch need not hold up a rebalance
        stream_recovery_delay=0,
        # With Faust's JSON decoding, a malformed message would crash the agent and be skipped.
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=scratch,  # it holds no state, but Faust makes the folder
    )
    session_timeout_ms = round(settings.session_timeout_s * 1000)
    consumer_options = {
        "client_id": app.conf.broker_client_id,
        "group_id": app.conf.id,
        # Partition N of every topic goes to one worker. Faust's own assignor can leave a worker idle.
        "partition_assignment_strategy": [RangePartitionAssignor],
        "enable_auto_commit": False,
        "auto_offset_reset": "none",  # the client would jump over deleted messages in silence
        "max_poll_records": FETCH_MESSAGES,
        # The broker gathers messages. Answering at once, it would keep the client's thread busy with tiny fetches.
        "fetch_min_bytes": 256_000,
        "fetch_max_wait_ms": 100,
        "metadata_max_age_ms": 15_000,  # how soon added partitions are noticed
        "session_timeout_ms": session_timeout_ms,
        "heartbeat_interval_ms": min(session_timeout_ms // 6, 3000),
        "request_timeout_ms": session_timeout_ms + 30_000,  # joining may take a whole session timeout
    }
    app.boot_strategy = BootStrategy(app, enable_kafka_producer=False)
    app.transport = Transport(app, reader_options(settings) | consumer_options, losses)
    return app
