"""Joins passages into voyages between ports of call, and finds the share of each that the EU's schemes cover.

A stop without cargo work ends no voyage. Where a port or its cargo work is unknown, a share is a range.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from itertools import accumulate, product
from typing import NamedTuple

from fairhull_core.trade.schemes import ANYWHERE, Region, SchemeShip, Share, is_relieved, region_of
from fairhull_core.trade.stops import Stop

_Regions = frozenset[Region]


class Part(NamedTuple):
    """A voyage, or a stay at a stop that may be a call. The first and the last have an endless side."""

    since_s: float
    until_s: float
    origin: Stop | None  # of a stay, both are its stop
    destination: Stop | None
    via: tuple[Stop, ...]
    origins: _Regions  # where the last call before it may have been
    destinations: _Regions
    ports: _Regions = frozenset()  # of a stay: where it is, if it is a call
    may_be_voyage: bool = True

    @property
    def is_stay(self) -> bool:
        return bool(self.ports)

    def ets_share(self, ship: SchemeShip, year: int) -> Share:
        return _shares(ship, year, self.origins, self.ports, self.destinations, self.may_be_voyage)[0]

    def fueleu_share(self, ship: SchemeShip, year: int) -> Share:
        return _shares(ship, year, self.origins, self.ports, self.destinations, self.may_be_voyage)[1]


@lru_cache(maxsize=2**14)  # a live ship's last voyages are worked out anew with each reading
def _shares(
    ship: SchemeShip, year: int, origins: _Regions, ports: _Regions, destinations: _Regions, may_be_voyage: bool
) -> tuple[Share, Share]:
    """In the ETS, and in FuelEU."""
    voyages = list(product(origins, destinations)) if may_be_voyage else []
    ets = {ship.ets_share(*ends, year) for ends in voyages}
    for origin, port, destination in product(origins, ports, destinations):
        # A stay shares the relief of its voyages. With only one of them relieved, it is split in an unknown way.
        reliefs = is_relieved(origin, port, year), is_relieved(port, destination, year)
        ets |= {0.0 if has_relief else ship.ets_share_in_port(port, year) for has_relief in reliefs}
    in_port = {ship.fueleu_share_in_port(port, year) for port in ports}
    return Share.among(ets), Share.among(in_port | {ship.fueleu_share(*ends, year) for ends in voyages})


class _Call(NamedTuple):
    stop: Stop
    ports: _Regions
    is_sure: bool


def year_of(time_s: float) -> int:
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=time_s)).year


def is_call(stop: Stop, ship: SchemeShip) -> bool | None:
    """Whether it is a port of call. None if that is not known."""
    call = _call(stop, ship)
    return True if call.is_sure else None if call.ports else False


def parts(stops: Sequence[Stop], ship: SchemeShip) -> Iterator[Part]:
    """Voyages and stays by turns, which together cover all time."""
    every = [_call(stop, ship) for stop in stops]
    places = [i for i, call in enumerate(every) if call.ports]
    calls = [every[i] for i in places]

    def onwards(regions: _Regions, call: _Call) -> _Regions:
        return call.ports if call.is_sure else call.ports | regions

    origins = list(accumulate(calls, onwards, initial=ANYWHERE))
    destinations = list(accumulate(reversed(calls), onwards, initial=ANYWHERE))[::-1]
    for number, (start, end) in enumerate(zip([-1, *places], [*places, len(stops)], strict=True)):
        origin, destination = stops[start] if start >= 0 else None, stops[end] if end < len(stops) else None
        since_s, until_s = origin.until_s if origin else -math.inf, destination.since_s if destination else math.inf
        via = tuple(stops[start + 1 : end])
        yield Part(since_s, until_s, origin, destination, via, origins[number], destinations[number])
        if destination:
            ends, call = (origins[number], destinations[number + 1]), calls[number]
            stay = destination.since_s, destination.until_s, destination, destination
            yield Part(*stay, (), *ends, call.ports, may_be_voyage=not call.is_sure)


def _call(stop: Stop, ship: SchemeShip) -> _Call:
    candidates, year = stop.place.candidates, year_of(stop.since_s)
    counted = [port for port in candidates if ship.is_port_of_call(port, year)]
    if stop.cargo is False or (candidates and not counted):
        return _Call(stop, frozenset(), is_sure=False)
    regions = frozenset(map(region_of, counted)) or ANYWHERE
    return _Call(stop, regions, is_sure=bool(stop.cargo) and len(counted) == len(candidates))
