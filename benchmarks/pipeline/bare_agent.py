"""The yardstick: an agent on Faust as it comes, which only parses the JSON and prints its count."""

import asyncio
import logging
import sys
from pathlib import Path

import faust
from pydantic_core import from_json

from fairhull.settings import load_settings
from fairhull.worker.consumer import BATCH_WAIT_S, FETCH_MESSAGES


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
    app = stock_app(settings, Path(sys.argv[1]))

    @app.agent(app.topic(f"{settings.topic_prefix}.onboard"))
    async def parse(stream):
        count = 0
        async for events in stream.noack_take(2 * FETCH_MESSAGES, BATCH_WAIT_S):
            for event in events:
                from_json(event.value)
                count += 1
                await stream.ack(event)
            print(count, flush=True)

    await app.start()
    await app.wait_until_stopped()


logging.disable(logging.ERROR)  # it is held while the backlog is published, and Faust complains of that
asyncio.run(main())
