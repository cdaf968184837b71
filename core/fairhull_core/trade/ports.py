"""Ports, and which of them a position or a name may mean."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fairhull_core.arrays import Floats, Numbers

_EARTH_RADIUS_NM = 3440.065
_LOCODE = re.compile(r"([A-Z]{2}) ?([A-Z2-9]{3})")
# Judgements. A list has one point for each port, and Rotterdam's outer berths lie 15 miles from that point.
AT_PORT_NM = 25.0
_DOUBT_NM = 1.0  # lists give positions to a minute of arc
_MAIN_PORT_NM = 8.0  # beyond the nearest point
_SURELY_LISTED_NM = 60.0  # further from every listed port, a place may be in any country near it
_FURTHEST_NM = 200.0


class Port(NamedTuple):
    code: str  # the UN/LOCODE, which starts with the country
    name: str | None = None
    lat: float = math.nan
    lon: float = math.nan
    is_main: bool = False  # it gives its name to the berths and the small ports beside it

    @property
    def country(self) -> str:
        return self.code[:2]


HIGH_SEAS = Port("XZ")  # UN/LOCODE's own country code for international waters


class Place(NamedTuple):
    """Where a stop was."""

    port: Port | None = None  # its name, if there is little doubt of its country
    candidates: tuple[Port, ...] = ()  # every port that it may have been. None at all means anywhere
    distance_nm: float = math.nan  # from the nearest listed port


def apart_nm(lat: Numbers, lon: Numbers, other_lat: Numbers, other_lon: Numbers) -> Floats:
    """The great circle, by the haversine formula.

    >>> round(float(apart_nm(0, 179.5, 0, -179.5)), 1)
    60.0
    """
    north, other_north, across = np.radians(lat), np.radians(other_lat), np.radians(np.subtract(other_lon, lon))
    haversine = np.sin((other_north - north) / 2) ** 2 + np.cos(north) * np.cos(other_north) * np.sin(across / 2) ** 2
    return np.asarray(2 * _EARTH_RADIUS_NM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0))))


def locode(text: str) -> str | None:
    """The text as a UN/LOCODE, if it has that form.

    >>> locode("NL RTM"), locode("Rotterdam")
    ('NLRTM', None)
    """
    return found[1] + found[2] if (found := _LOCODE.fullmatch(text.strip())) else None


class PortList:
    """A code may have several points and names. The last is the one that it means, and the name that is shown."""

    def __init__(self, ports: Sequence[Port]) -> None:
        self._by_code = {port.code: port for port in ports}
        self.ports = [port._replace(name=self._by_code[port.code].name) for port in ports]
        self._countries = {port.country for port in self.ports}
        self._by_name: dict[str, dict[str, Port]] = defaultdict(dict)
        for given, port in zip(ports, self.ports, strict=True):
            self._by_name[_letters(given.name or "")][port.code] = port
        self._lat, self._lon = np.array([(port.lat, port.lon) for port in self.ports]).reshape(-1, 2).T
        self.at = lru_cache(maxsize=2**16)(self._at)  # a live ship's last stops are placed anew with each reading

    def _at(self, lat: float, lon: float) -> Place:
        """Any port up to twice as far as the nearest is a candidate, so a strait or a shared bay leaves a choice."""
        if math.isnan(lat + lon):
            return Place()
        near = np.flatnonzero(np.abs(self._lat - lat) <= _FURTHEST_NM / 60)
        miles = apart_nm(lat, lon, self._lat[near], self._lon[near])
        nearest_nm = float(miles.min(initial=math.inf))
        reach_nm = min(2 * nearest_nm + _DOUBT_NM, _FURTHEST_NM)
        within = np.flatnonzero(miles <= reach_nm + _MAIN_PORT_NM)
        around = [(miles[i], self.ports[near[i]]) for i in within[np.argsort(miles[within], kind="stable")]]
        candidates = tuple(port for port_nm, port in around if port_nm <= reach_nm)
        if nearest_nm > AT_PORT_NM or len({port.country for port in candidates}) > 1:
            return Place(None, candidates + (HIGH_SEAS,) * (nearest_nm > _SURELY_LISTED_NM), nearest_nm)
        mains = (port for port_nm, port in around if port.is_main and port_nm <= nearest_nm + _MAIN_PORT_NM)
        port = next((main for main in mains if main.country == candidates[0].country), candidates[0])
        return Place(port, candidates, nearest_nm)

    def nearest(self, lat: float, lon: float, count: int) -> list[Port]:
        """Within reach of a stop, the nearest first."""
        miles = apart_nm(lat, lon, self._lat, self._lon)
        near = np.flatnonzero(miles <= _FURTHEST_NM)
        codes = dict.fromkeys(self.ports[index].code for index in near[np.argsort(miles[near], kind="stable")])
        return [self._by_code[code] for code in list(codes)[:count]]

    def search(self, text: str) -> list[Port]:
        """Those with this text in a name, whatever the case and accents. Failing that, those spelt nearly so."""
        letters = _letters(text)
        names = [name for name in self._by_name if letters and letters in name]
        names = sorted(names, key=len) or get_close_matches(letters[:50], self._by_name, cutoff=0.8)
        return [self._by_code[code] for code in dict.fromkeys(code for name in names for code in self._by_name[name])]

    def named(self, text: str, lat: float = math.nan, lon: float = math.nan) -> Place | None:
        """By its code or its name; the position chooses between ports of one name. None if the text is neither.

        A code that the list lacks still tells its country. But "DOVER" is a name, and not a port in the Dominican
        Republic, so a name goes first and such a code must agree with the position.
        """
        code = locode(text.upper())
        if code in self._by_code:
            return _exactly(self._by_code[code])
        if namesakes := list(self._by_name.get(_letters(text) or "?", {}).values()):
            near = [port for port in namesakes if not apart_nm(lat, lon, port.lat, port.lon) > _FURTHEST_NM]
            if near:
                return _exactly(near[0]) if len(near) == 1 else Place(None, tuple(near))
        elif (code := locode(text)) and code[:2] in self._countries:
            around = self.at(lat, lon).candidates
            if not around or HIGH_SEAS in around or code[:2] in {port.country for port in around}:
                return _exactly(Port(code, None, lat, lon))
        return None


def _exactly(port: Port) -> Place:
    return Place(port, (port,), 0.0)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())
