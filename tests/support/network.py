"""A link on loopback that a test can cut."""

import asyncio
import threading
from contextlib import suppress

from devservices.server import HOST, free_port


class Link:
    """Passes TCP from its own `address` to a test's server, while it is open as a context manager."""

    def __init__(self, target_port, target_host=HOST):
        self.port, self._target = free_port(), (target_host, target_port)
        self.address = f"{HOST}:{self.port}"
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._flowing, self._is_refusing = asyncio.Event(), False
        self._writers, self._tasks = set(), set()
        self.hits = 0
        """Connections and blocks of data that have run into a cut."""

    def drop(self):
        """Resets every connection, and each new one."""
        self._on_loop(self._change(flowing=True, refusing=True))

    def black_hole(self):
        """Connections stay open, and nothing passes either way."""
        self._on_loop(self._change(flowing=False, refusing=False))

    def restore(self):
        """What a black hole held up is delivered late, as TCP would."""
        self._on_loop(self._change(flowing=True, refusing=False))

    def __enter__(self):
        self._thread.start()
        self._server = self._on_loop(asyncio.start_server(self._serve, HOST, self.port))
        self.restore()
        return self

    def __exit__(self, *_):
        self._on_loop(self._close())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _on_loop(self, work):
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _change(self, *, flowing, refusing):
        self._is_refusing = refusing
        for writer in self._writers if refusing else ():
            self.hits += 1
            writer.transport.abort()
        (self._flowing.set if flowing else self._flowing.clear)()

    async def _close(self):
        self._server.close()
        await self._change(flowing=True, refusing=True)
        await asyncio.gather(*self._tasks)

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        writers = {writer}
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection(*self._target)
            writers.add(far_writer)
            self._writers |= writers
            if self._is_refusing:
                self.hits += 1
            else:
                await asyncio.gather(self._pass(reader, far_writer), self._pass(far_reader, writer))
        for each in writers:
            each.transport.abort()
        self._writers -= writers
        self._tasks.discard(asyncio.current_task())

    async def _pass(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(2**16):
                self.hits += not self._flowing.is_set()
                await self._flowing.wait()
                writer.write(data)
                await writer.drain()
        await self._flowing.wait()
        writer.close()
