"""The API's routes. An answer is sent while it is read, so its size does not affect memory."""

import asyncio
import logging
from collections.abc import AsyncGenerator, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing
from urllib.parse import quote

from aiohttp import hdrs, web

from fairhull.errors import FairhullError, hint
from fairhull.store.database import Database
from fairhull.store.export import EXPORTS
from fairhull.web.api.description import describe
from fairhull.web.api.parameters import FORMATS, ParameterError, Question, check_ships, read_question

_log = logging.getLogger(__name__)
ANSWERS_AT_ONCE = 4  # each holds a thread and a database connection; further requests wait their turn
STALLED_S = 60  # a client that takes nothing for so long is dropped, since its transaction holds up others
_CHUNK_BYTES = 2**17


class Api:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._turns = asyncio.Semaphore(ANSWERS_AT_ONCE)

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
                async with self._turns:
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
        # Only where a body follows: aiohttp ends a compressed stream with a few bytes, even in an answer to HEAD.
        if question.format != "xlsx":
            response.enable_compression()
        pieces = FORMATS[question.format].export(self._database, question.table, question.ships, question.period)
        async with aclosing(_from_thread(_joined(pieces))) as chunks:
            async for chunk in chunks:
                if request.transport is None or request.transport.is_closing():
                    raise ConnectionResetError
                if chunk:  # the status waits for the first bytes, so that most failures can still be told
                    async with asyncio.timeout(STALLED_S):
                        await response.prepare(request)
                        await response.write(chunk)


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


async def _from_thread(chunks: Generator[bytes]) -> AsyncGenerator[bytes]:
    """One thread of its own, so that closing waits for a step in hand, and the pages' threads stay free."""
    thread = ThreadPoolExecutor(1, "export")
    try:
        while (chunk := await asyncio.wrap_future(thread.submit(lambda: next(chunks, None)))) is not None:
            yield chunk
    finally:
        thread.submit(chunks.close)
        thread.shutdown(wait=False)
