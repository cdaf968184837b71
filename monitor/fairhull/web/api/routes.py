"""The API's routes. An answer is sent while it is read, so its size does not affect memory."""

import asyncio
import logging
import re
from collections.abc import AsyncGenerator, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractAsyncContextManager, aclosing
from urllib.parse import quote

from aiohttp import hdrs, web

from fairhull.errors import FairhullError, hint
from fairhull.store.database import Database
from fairhull.store.export import EXPORTS
from fairhull.web.api.description import describe
from fairhull.web.api.parameters import FORMATS, ParameterError, Question, check_ships, read_question

_log = logging.getLogger(__name__)
# So many answers are started at once, and so many large ones go on. Each holds a thread and a database connection.
ANSWERS_AT_ONCE = 4
STALLED_S = 60  # a client that takes nothing for so long is dropped, since its transaction holds up others
_CHUNK_BYTES = 2**17
_SMALL_CHUNKS = 8  # about 1 MB, or 7,000 rows of a workbook


class Api:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._starts, self._downloads = asyncio.Semaphore(ANSWERS_AT_ONCE), asyncio.Semaphore(ANSWERS_AT_ONCE)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/api/v1/openapi.json", self._description), web.get("/api/v1/{table}", self._table)]

    async def _description(self, request: web.Request) -> web.Response:
        try:
            return web.json_response(await asyncio.to_thread(describe, self._database))
        except FairhullError as error:
            return _unavailable(error)

    async def _table(self, request: web.Request) -> web.StreamResponse:
        if (table := request.match_info["table"]) not in EXPORTS:
            return web.json_response({"error": f"there is no table {table!r}{hint(table, EXPORTS)}"}, status=404)
        response = web.StreamResponse()
        try:
            question = read_question(request, table)
            if question.ships:
                known = await asyncio.to_thread(self._database.query, "SELECT ship FROM fleet")
                check_ships(question.ships, [row["ship"] for row in known])
            _label(response, question)
            if request.method != hdrs.METH_HEAD:
                await self._send(request, question, response)
        except ParameterError as error:
            return web.json_response({"error": str(error), "parameter": error.parameter}, status=400)
        except FairhullError as error:
            if not response.prepared:
                return _unavailable(error)
            _log.warning("an answer was interrupted: %s", error)
            _hang_up(request)
        except (ConnectionError, TimeoutError):
            _hang_up(request)
        return response

    async def _send(self, request: web.Request, question: Question, response: web.StreamResponse) -> None:
        """A small answer is read whole before it is sent, so no client, however slow, can keep it waiting."""
        # Only where a body follows: aiohttp ends a compressed stream with a few bytes, even in an answer to HEAD.
        if question.format != "xlsx":
            compress(request, response)
        async with self._reading(request, question) as chunks:
            async with self._starts:
                start = await _first(chunks, _SMALL_CHUNKS)
            if len(start) < _SMALL_CHUNKS:
                return await _write(request, response, start)
            if not self._downloads.locked():
                async with self._downloads:
                    return await _write(request, response, start, chunks)
        start.clear()  # it waits without a database connection, and so must start again
        async with self._downloads, self._reading(request, question) as chunks:
            return await _write(request, response, [], chunks)

    def _reading(self, request: web.Request, question: Question) -> AbstractAsyncContextManager[AsyncGenerator[bytes]]:
        pieces = FORMATS[question.format].export(self._database, question.table, question.ships, question.period)
        return aclosing(_from_thread(_joined(pieces), request))


def compress(request: web.Request, response: web.StreamResponse) -> None:
    """With gzip or not at all. aiohttp prefers deflate, in a form that .NET Framework, and so Excel, cannot read."""
    response.headers.add(hdrs.VARY, hdrs.ACCEPT_ENCODING)
    offered = request.headers.get(hdrs.ACCEPT_ENCODING, "").lower().replace(" ", "").split(",")
    if any(re.fullmatch(r"gzip(;q=[\d.]*[1-9][\d.]*)?", coding) for coding in offered):
        response.enable_compression(web.ContentCoding.gzip)


async def _first(chunks: AsyncGenerator[bytes], most: int) -> list[bytes]:
    taken: list[bytes] = []
    while len(taken) < most and (chunk := await anext(chunks, None)) is not None:
        taken.append(chunk)
    return taken


async def _write(
    request: web.Request, response: web.StreamResponse, start: list[bytes], rest: AsyncGenerator[bytes] | None = None
) -> None:
    async def write(chunk: bytes) -> None:
        if chunk:  # the status waits for the first bytes, so that most failures can still be told
            async with asyncio.timeout(STALLED_S):
                await response.prepare(request)
                await response.write(chunk)

    for chunk in start:
        await write(chunk)
    if rest:
        async for chunk in rest:
            await write(chunk)


def _label(response: web.StreamResponse, question: Question) -> None:
    response.headers[hdrs.CONTENT_TYPE] = FORMATS[question.format].content_type
    if question.format != "json":
        whose = question.ships[0] if question.ships and len(question.ships) == 1 else "fleet"
        name = quote(f"{whose}-{question.table}.{question.format}", safe="")
        response.headers[hdrs.CONTENT_DISPOSITION] = f"attachment; filename*=UTF-8''{name}"


def _unavailable(error: FairhullError) -> web.Response:
    _log.warning("%s", error)  # it may name the database's host and user, which are not for the client
    return web.json_response({"error": "the database did not answer; try again"}, status=503)


def _hang_up(request: web.Request) -> None:
    """Without the last chunk, so that no client takes a part for the whole."""
    if request.transport:
        request.transport.abort()


def _joined(pieces: Generator[bytes]) -> Generator[bytes]:
    """Fewer and larger chunks. An empty piece is passed on at once."""
    chunk = bytearray()
    try:
        for piece in pieces:
            chunk += piece
            if not piece or len(chunk) >= _CHUNK_BYTES:
                yield bytes(chunk)
                chunk.clear()
        yield bytes(chunk)
    finally:
        pieces.close()


async def _from_thread(chunks: Generator[bytes], request: web.Request) -> AsyncGenerator[bytes]:
    """One thread of its own, so that closing waits for a step in hand, and the pages' threads stay free."""
    thread = ThreadPoolExecutor(1, "export")
    try:
        while request.transport and not request.transport.is_closing():
            if (chunk := await asyncio.wrap_future(thread.submit(lambda: next(chunks, None)))) is None:
                return
            yield chunk
        raise ConnectionResetError
    finally:
        thread.submit(chunks.close)
        thread.shutdown(wait=False)
