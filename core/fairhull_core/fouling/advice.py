"""What an excess power means: lost speed and roughness."""

import numpy as np
from numpy.typing import NDArray

from fairhull_core.arrays import Floats

NEW_COATING_M = 30e-6
# Equivalent sand roughness of the fouling classes of Schultz (2007), Biofouling 23.
FOULING_CLASSES = {
    "clean": NEW_COATING_M,
    "light slime": 100e-6,
    "heavy slime": 300e-6,
    "small shell or weed": 1000e-6,
    "medium shell": 3000e-6,
    "heavy shell": 10_000e-6,
}
ROUGHNESS_GRID_M = NEW_COATING_M * np.geomspace(1, 1000, 31)


def speed_loss(excess: Floats, speed_exponent: Floats) -> Floats:
    """The share of speed lost at constant power.

    >>> speed_loss(np.array([0.331]), np.array([3.0])).round(4)  # 1.1³ = 1.331
    array([0.0909])
    """
    loss: Floats = 1 - (1 + excess) ** (-1 / speed_exponent)
    return loss


def roughness_m(friction_increment: Floats, grid_increments: Floats) -> Floats:
    """The sand roughness that adds this friction, held within the grid.

    Each row of `grid_increments` is one hull's friction over a new coating at ROUGHNESS_GRID_M.
    """
    above = np.clip((grid_increments < friction_increment[:, None]).sum(axis=1), 1, len(ROUGHNESS_GRID_M) - 1)
    lower, upper = (grid_increments[np.arange(len(above)), index] for index in (above - 1, above))
    between = np.clip((friction_increment - lower) / np.maximum(upper - lower, 1e-12), 0, 1)
    roughness: Floats = ROUGHNESS_GRID_M[above - 1] * (ROUGHNESS_GRID_M[1] / ROUGHNESS_GRID_M[0]) ** between
    return roughness


def fouling_class(sand_roughness_m: Floats) -> NDArray[np.object_]:
    """The nearest class on a logarithmic scale, or None."""
    typical_m = np.array(list(FOULING_CLASSES.values()))
    nearest = np.searchsorted(np.sqrt(typical_m[:-1] * typical_m[1:]), sand_roughness_m)
    return np.array([*FOULING_CLASSES, None])[np.where(np.isnan(sand_roughness_m), -1, nearest)]
