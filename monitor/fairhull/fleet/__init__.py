"""The fleet file: which ships there are, what is known of them, and when to tell their operator."""

from fairhull.fleet.file import load_fleet
from fairhull.fleet.fleet import Fleet
from fairhull.fleet.ship import Ship

__all__ = ["Fleet", "Ship", "load_fleet"]
