"""A real worker on real Kafka, given messages that are not in Fairhull's form."""

import asyncio
import json

from aiokafka import AIOKafkaProducer

from tests.support.marine import CASES
from tests.support.product import Worker, exported
from tests.support.services import wait_until

CASE = CASES / "live-json-envelope"


def test_a_worker_reads_by_a_columns_file(kafka, topic_prefix, timescale, database, tmp_path):
    columns = tmp_path / "columns.toml"
    columns.write_text('ship_column = "tags.vessel"\nfields.shaft_power_kw = { column = "fields.power", unit = "MW" }')
    mapped = {
        "fields": {"power": "5.6", "stw_kn": 13.1},
        "tags": {"vessel": "MV Tern"},
        "timestamp": 1714989720 * 10**9,
    }
    messages = [*(CASE / "telegraf.jsonl").read_bytes().splitlines(), json.dumps(mapped).encode()]

    async def send():
        async with AIOKafkaProducer(bootstrap_servers=kafka) as producer:
            for message in messages:
                await producer.send_and_wait(f"{topic_prefix}.onboard", message, key=b"tern")

    with Worker(CASE / "fleet.toml", kafka, timescale, topic_prefix, tmp_path / "log", "--columns", columns) as worker:
        worker.wait_until_healthy()
        asyncio.run(send())
        wait_until(lambda: len(exported(database, "samples")) == 3, what="three samples")
    assert exported(database, "samples").select("stw_kn", "measured_power_kw").rows() == [
        (13, 5500),
        (13, 5500),
        (13.1, 5600),
    ]
