"""Simulated voyages whose true values are known."""

from fairhull_sim.lives import LIVES
from fairhull_sim.scenarios import SCENARIOS
from fairhull_sim.story import Jump
from fairhull_sim.voyage import STORIES, Voyage, simulate_fleet

__all__ = ["LIVES", "SCENARIOS", "STORIES", "Jump", "Voyage", "simulate_fleet"]
