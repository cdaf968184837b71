"""Calculates the simulator's routes.json with searoute."""

import json

import searoute

from fairhull_sim.designs import BALTIC_SHIPS, DESIGNS
from fairhull_sim.routes import PORTS, WAYPOINTS_FILE

_TRADES = {trade for design in DESIGNS + BALTIC_SHIPS for trade in design.trades}
PASSAGES = sorted({pair for ports in _TRADES for pair in zip(ports, ports[1:] + ports[:1], strict=True)})


def waypoints(origin, destination):
    return searoute.searoute(PORTS[origin][1:], PORTS[destination][1:]).geometry.coordinates


def as_json():
    """One line for each passage."""
    lines = [f'"{origin} to {to}": {json.dumps(waypoints(origin, to))}' for origin, to in PASSAGES]
    return "{\n" + ",\n".join(lines) + "\n}\n"


if __name__ == "__main__":
    WAYPOINTS_FILE.write_text(as_json(), "utf-8")
