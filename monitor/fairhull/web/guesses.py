"""Slows the guessing of passwords. After a few wrong ones, each further guess must wait twice as long."""

import asyncio
import hashlib
import ipaddress
import math
import secrets
import time
from collections import deque
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import TypeVar

from aiohttp import hdrs, web

from fairhull.errors import FairhullError

T = TypeVar("T")

# Wrong guesses before the first wait: at one password from one address, at all from one, and at one from all.
_FREE_OF_PAIR, _FREE_OF_ADDRESS, _FREE_OF_PASSWORD = 5, 30, 30
_LONGEST_WAIT_S = 300  # nobody is locked out for good, and a guesser gets 288 tries a day
_FORGOTTEN_AFTER_S = 86_400
_MOST_KEPT = 20_000

_Key = tuple[bytes | None, str | None]  # whose password, and the address


class TooSoonError(FairhullError):
    def __init__(self, wait_s: int) -> None:
        wait = f"{math.ceil(wait_s / 60)} minutes" if wait_s > 60 else f"{wait_s} second" + "s" * (wait_s > 1)
        super().__init__(f"too many wrong passwords were tried. Wait {wait}, and try again")
        self.wait_s = wait_s


@dataclass
class _Mistakes:
    count: int = 0
    last_s: float = 0
    recent: deque[bytes] = field(default_factory=lambda: deque(maxlen=8))


class Guesses:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._salt = clock, secrets.token_bytes(16)
        self._mistakes: dict[_Key, _Mistakes] = {}
        self._known: dict[_Key, None] = {}
        self._turn = asyncio.Lock()

    async def attempt(self, whose: str, address: str, guess: str, check: Callable[[], Awaitable[T]]) -> T:
        """For a slow check. They take turns, so that guesses sent at once gain nothing and cannot fill the memory."""
        async with self._turn:
            self.admit(whose, address)
            outcome = await check()
            self.note(whose, address, guess, is_right=bool(outcome))
            return outcome

    def admit(self, whose: str, address: str) -> None:
        """Raises TooSoonError, for the right password too, or the answer would still tell."""
        ends_s = [
            mistakes.last_s + min(2 ** min(mistakes.count - free, 20), _LONGEST_WAIT_S)
            for key, free in self._limits(whose, address).items()
            if (mistakes := self._mistakes.get(key)) and mistakes.count >= free
        ]
        if (wait_s := max(ends_s, default=-math.inf) - self._clock()) > 0:
            raise TooSoonError(math.ceil(wait_s))

    def note(self, whose: str, address: str, guess: str, *, is_right: bool) -> None:
        if is_right:
            return _keep(self._known, (self._digest(whose), address), None)
        now_s, digest = self._clock(), self._digest(f"{whose}\n{guess}")
        for key in self._limits(whose, address):
            mistakes = self._mistakes.get(key)
            if not mistakes or now_s - mistakes.last_s > _FORGOTTEN_AFTER_S:
                mistakes = _Mistakes()
            if digest not in mistakes.recent:  # a script that repeats an old password is not guessing
                mistakes.recent.append(digest)
                mistakes.count, mistakes.last_s = mistakes.count + 1, now_s
                _keep(self._mistakes, key, mistakes)
        return None

    def _limits(self, whose: str, address: str) -> dict[_Key, int]:
        """Strangers' guesses do not hold up an address from which the right password has come."""
        pair = (self._digest(whose), address)
        wider: dict[_Key, int] = {(None, address): _FREE_OF_ADDRESS, (pair[0], None): _FREE_OF_PASSWORD}
        return {pair: _FREE_OF_PAIR} | ({} if pair in self._known else wider)

    def _digest(self, text: str) -> bytes:
        return hashlib.blake2b(text.encode(errors="replace"), key=self._salt, digest_size=16).digest()


GUESSES = web.AppKey("guesses", Guesses)


def address_of(request: web.Request) -> str:
    """A sender on our own network may be a proxy, and is believed. If it lies, the limit of the password remains."""
    try:
        address = ipaddress.ip_address(request.remote or "")
        if not address.is_global and (forwarded := request.headers.getall(hdrs.X_FORWARDED_FOR, [])):
            address = ipaddress.ip_address(forwarded[-1].rpartition(",")[2].strip())
    except ValueError:
        return request.remote or ""
    if isinstance(address, ipaddress.IPv6Address):  # one subscriber has a whole /64
        return str(address.ipv4_mapped or ipaddress.ip_network((int(address), 64), strict=False))
    return str(address)


def _keep(kept: dict[_Key, T], key: _Key, value: T) -> None:
    kept.pop(key, None)
    kept[key] = value
    if len(kept) > _MOST_KEPT:
        del kept[next(iter(kept))]
