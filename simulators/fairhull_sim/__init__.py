"""Simulated voyages whose true values are known."""

from fairhull_sim.scenarios import SCENARIOS
from fairhull_sim.voyage import Voyage, simulate_fleet

__all__ = ["SCENARIOS", "Voyage", "simulate_fleet"]
