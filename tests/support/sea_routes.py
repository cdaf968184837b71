"""Calculates the simulator's routes.json with searoute."""

import json

import searoute

from fairhull_sim.designs import BALTIC_SHIPS, DESIGNS
from fairhull_sim.routes import WAYPOINTS_FILE

PORTS_LON_LAT = {
    "Algeciras": (-5.43, 36.13),
    "Busan": (129.05, 35.08),
    "Colombo": (79.84, 6.95),
    "Durban": (31.05, -29.87),
    "Gdansk": (18.70, 54.41),
    "Houston": (-94.80, 29.35),
    "Jebel Ali": (55.03, 25.01),
    "Kotka": (26.95, 60.45),
    "Lagos": (3.39, 6.42),
    "Los Angeles": (-118.25, 33.72),
    "Lulea": (22.20, 65.56),
    "Mumbai": (72.85, 18.93),
    "New York": (-74.03, 40.60),
    "Newcastle": (151.79, -32.92),
    "Piraeus": (23.60, 37.94),
    "Port Hedland": (118.57, -20.30),
    "Richards Bay": (32.08, -28.81),
    "Rotterdam": (4.05, 51.98),
    "Santos": (-46.30, -23.98),
    "Shanghai": (121.90, 31.20),
    "Singapore": (103.80, 1.22),
    "Vancouver": (-123.15, 49.29),
    "Yokohama": (139.68, 35.42),
}

_TRADES = {trade for design in DESIGNS + BALTIC_SHIPS for trade in design.trades}
PASSAGES = sorted({pair for ports in _TRADES for pair in zip(ports, ports[1:] + ports[:1], strict=True)})


def waypoints(origin, destination):
    return searoute.searoute(PORTS_LON_LAT[origin], PORTS_LON_LAT[destination]).geometry.coordinates


def as_json():
    """One line for each passage."""
    lines = [f'"{origin} to {to}": {json.dumps(waypoints(origin, to))}' for origin, to in PASSAGES]
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    WAYPOINTS_FILE.write_text(as_json(), "utf-8")
