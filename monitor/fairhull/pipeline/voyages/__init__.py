"""Sums blocks into legs, and legs into each year's CII and each ship's upkeep."""
