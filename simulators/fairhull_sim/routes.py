"""The sea routes of the simulated trades.

The waypoints in routes.json were calculated with the searoute package (Apache-2.0), from its network of shipping lanes.
After you change a trade in designs.py, run `python -m tests.support.sea_routes` to write that file again.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fairhull_sim.units import NAUTICAL_MILE_M, Floats

WAYPOINTS_FILE = Path(__file__).with_name("routes.json")

_DEGREE_M = 60 * NAUTICAL_MILE_M
_TURN_M = NAUTICAL_MILE_M
# The lanes are too coarse for a ferry, so these are rough tracks from harbour to harbour.
_CROSSINGS = {
    "Harwich to Hook of Holland": [[1.26, 51.95], [1.6, 51.92], [2.1, 51.95], [3.5, 52.02], [4.12, 51.98]],
    "Dublin to Holyhead": [[-6.2, 53.345], [-6.0, 53.33], [-4.7, 53.35], [-4.62, 53.32]],
}


class Port(NamedTuple):
    code: str  # UN/LOCODE
    lon: float
    lat: float


PORTS = {
    "Algeciras": Port("ESALG", -5.43, 36.13),
    "Busan": Port("KRPUS", 129.05, 35.08),
    "Colombo": Port("LKCMB", 79.84, 6.95),
    "Dublin": Port("IEDUB", -6.20, 53.35),
    "Durban": Port("ZADUR", 31.05, -29.87),
    "Gdansk": Port("PLGDN", 18.70, 54.41),
    "Harwich": Port("GBHRW", 1.26, 51.95),
    "Holyhead": Port("GBHLY", -4.62, 53.32),
    "Hook of Holland": Port("NLHVH", 4.12, 51.98),
    "Houston": Port("USHOU", -94.80, 29.35),
    "Jebel Ali": Port("AEJEA", 55.03, 25.01),
    "Kotka": Port("FIKTK", 26.95, 60.45),
    "Lagos": Port("NGLOS", 3.39, 6.42),
    "Los Angeles": Port("USLAX", -118.25, 33.72),
    "Lulea": Port("SELLA", 22.20, 65.56),
    "Mumbai": Port("INBOM", 72.85, 18.93),
    "New York": Port("USNYC", -74.03, 40.60),
    "Newcastle": Port("AUNTL", 151.79, -32.92),
    "Piraeus": Port("GRPIR", 23.60, 37.94),
    "Port Hedland": Port("AUPHE", 118.57, -20.30),
    "Richards Bay": Port("ZARCB", 32.08, -28.81),
    "Rotterdam": Port("NLRTM", 4.05, 51.98),
    "Santos": Port("BRSSZ", -46.30, -23.98),
    "Shanghai": Port("CNSHA", 121.90, 31.20),
    "Singapore": Port("SGSIN", 103.80, 1.22),
    "Vancouver": Port("CAVAN", -123.15, 49.29),
    "Yokohama": Port("JPYOK", 139.68, 35.42),
}


@dataclass(frozen=True)
class Route:
    """Waypoints joined by rhumb lines. Longitude runs on past ±180°, so that it can be interpolated."""

    distance_m: Floats
    lon: Floats
    lat: Floats
    turn_distance_m: Floats  # two knots to each stretch, between which the course is steady
    course_rad: Floats

    @property
    def length_m(self) -> float:
        return float(self.distance_m[-1])

    def latitude(self, sailed_m: Floats) -> Floats:
        return np.interp(sailed_m, self.distance_m, self.lat)

    def longitude(self, sailed_m: Floats) -> Floats:
        return (np.interp(sailed_m, self.distance_m, self.lon) + 180) % 360 - 180

    def course(self, sailed_m: Floats) -> Floats:
        return np.interp(sailed_m, self.turn_distance_m, self.course_rad)


@cache
def route_between(origin: str, destination: str) -> Route:
    known = json.loads(WAYPOINTS_FILE.read_text("utf-8")) | _CROSSINGS
    return route_through(known.get(f"{origin} to {destination}") or known[f"{destination} to {origin}"][::-1])


def route_through(waypoints_lon_lat: list[list[float]]) -> Route:
    lon, lat = np.array(waypoints_lon_lat, dtype=float).T
    lon = np.unwrap(lon, period=360)
    distinct = np.r_[True, np.hypot(np.diff(lon), np.diff(lat)) > 1e-4]
    lon, lat = _subdivided(lon[distinct]), _subdivided(lat[distinct])
    north_m = np.diff(lat) * _DEGREE_M
    east_m = np.diff(lon) * _DEGREE_M * np.cos(np.radians(lat[1:] + lat[:-1]) / 2)
    stretch_m = np.hypot(north_m, east_m)
    distance_m = np.r_[0, np.cumsum(stretch_m)]
    turn_m = np.minimum(_TURN_M, stretch_m / 3)
    return Route(
        distance_m=distance_m,
        lon=lon,
        lat=lat,
        turn_distance_m=np.column_stack([distance_m[:-1] + turn_m, distance_m[1:] - turn_m]).ravel(),
        course_rad=np.unwrap(np.arctan2(east_m, north_m)).repeat(2),
    )


def _subdivided(degrees: Floats, parts: int = 4) -> Floats:
    """More waypoints, because a degree of longitude shrinks along a stretch that crosses an ocean."""
    return np.interp(np.arange((len(degrees) - 1) * parts + 1) / parts, np.arange(len(degrees)), degrees)
