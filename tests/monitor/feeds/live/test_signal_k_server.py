"""Against a stand-in for a Signal K server, which like the real one sends nothing until it is asked to."""

import asyncio
import json

import pytest

from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.sources import connect_tcp, parse_address
from tests.support.marine import fleet_of_mmsis, options, values

SELF = "vessels.urn:mrn:imo:mmsi:1"
GREETING = {"name": "signalk-server", "version": "2.8.0", "self": SELF, "roles": ["master", "main"]}
UPDATE = {"timestamp": "2024-04-03T12:00:00Z", "values": [{"path": "navigation.headingTrue", "value": 0}]}


@pytest.mark.parametrize(("ship", "context"), [("1", "vessels.self"), (None, "vessels.*")])
def test_the_feed_subscribes(ship, context):
    counts, requests = Counts(), []
    buffer = Buffer(100, counts)

    async def serve(reader, writer):
        writer.write(json.dumps(GREETING).encode() + b"\r\n")
        requests.append(json.loads(await reader.readline()))
        writer.write(json.dumps({"context": SELF, "updates": [UPDATE]}).encode() + b"\r\n")
        writer.close()

    async def run():
        inlets = Inlets(options(fleet_of_mmsis(1, 2), ship), buffer, counts, lossless=True)
        async with await asyncio.start_server(serve, "127.0.0.1", 0) as server, asyncio.timeout(60):
            address = parse_address(f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}")
            feed = asyncio.create_task(connect_tcp(address, inlets))
            while not (batch := buffer.take(0)):
                await asyncio.sleep(0.02)
            feed.cancel()
            return batch

    assert values(asyncio.run(run())) == [{"heading_deg": 0}]
    assert (requests[0]["context"], requests[0]["subscribe"][0]["path"]) == (context, "*")
