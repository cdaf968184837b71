"""The yardstick: a Faust agent that only parses the JSON, and prints its count.

It runs on Faust as it comes ("stock"), or on the worker's own, quicker fetch loop ("ours").
"""

import asyncio
import logging
import sys
from itertools import chain
from pathlib import Path

import faust
from pydantic_core import from_json

from fairhull.settings import load_settings
from fairhull.worker.consumer import BATCH_FETCHES, BATCH_WAIT_S, FETCH_MESSAGES, make_app


def stock_app(settings, scratch):
    return faust.App(
        settings.topic_prefix,
        broker=f"kafka://{settings.kafka}",
        broker_session_timeout=settings.session_timeout_s,
        broker_request_timeout=settings.session_timeout_s,
        broker_max_poll_records=FETCH_MESSAGES,
        stream_buffer_maxsize=FETCH_MESSAGES * 6,
        key_serializer="raw",
        value_serializer="raw",
        topic_disable_leader=True,
        web_enabled=False,
        datadir=scratch,
    )


async def main():
    settings = load_settings()
    scratch, kind = Path(sys.argv[1]), sys.argv[2]
    app = make_app(settings, scratch) if kind == "ours" else stock_app(settings, scratch)

    @app.agent(app.topic(f"{settings.topic_prefix}.onboard"))
    async def parse(stream):
        count = 0
        async for events in stream.noack_take(BATCH_FETCHES if kind == "ours" else 2 * FETCH_MESSAGES, BATCH_WAIT_S):
            for event in events:
                records = chain.from_iterable(event.message.value.values()) if kind == "ours" else [event]
                for record in records:
                    from_json(record.value)
                    count += 1
                await stream.ack(event)
            print(count, flush=True)

    await app.start()
    await app.wait_until_stopped()


logging.disable(logging.ERROR)  # it is held while the backlog is published, and Faust complains of that
asyncio.run(main())
