"""The curves from which a hull is built. Breadths are shares of the half-beam."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import beta

from fairhull_core.arrays import Floats, Numbers


def quarter_ellipse(share: Numbers) -> Floats:
    """Rises from 0 with an upright tangent, and is 1 from 1 on."""
    return np.asarray(np.sqrt(1 - (1 - np.clip(share, 0, 1)) ** 2))


def waterline(towards_end: Numbers, fullness: Numbers, *, roundness: float = 0.0, skeg: Numbers = 0.0) -> Floats:
    """An entrance or run: 1 and level at the shoulder (0), and 0 at the end (1).

    The curve is (1 − xᵖ)^q, which always narrows and has one point of inflection at most. With a fullness of 0 it is
    near a parabola. At −1 it is hollow, and from 1 on its end is round. More fullness makes it wider everywhere,
    and `roundness` moves breadth from the shoulder to the end. With a `skeg` it turns, along a hyperbola, towards
    that breadth instead of closing.
    """
    shoulder, end = 1.6 + 0.6 * np.exp(fullness - roundness), 0.4 + 0.6 * np.exp(-fullness - roundness)
    cut_away = np.clip(towards_end, 0, 3) ** np.minimum(shoulder, 20)
    alone = 1 - cut_away
    return np.asarray(((alone + np.sqrt(alone**2 + 4 * skeg ** (1 / end) * cut_away)) / 2) ** end)


def merged(first: Floats, second: Floats) -> Floats:
    """Two bodies as one, with a fillet between them. It widens wherever either does, and never passes 1."""
    return np.asarray(np.cbrt(1 - (1 - first**3) * (1 - second**3)))


def bilge_radius_m(beam_m: float, draught_m: float, cm: float) -> float:
    """Of the two quarter circles that take the corners off a box with a flat bottom.

    >>> round(bilge_radius_m(20, 10, 1 - 2 * (4 - math.pi) / 200), 6)
    2.0
    """
    return math.sqrt((1 - cm) * beam_m * draught_m / (2 - math.pi / 2))


def midship_section(z_m: Floats, beam_m: float, draught_m: float, cm: float) -> Floats:
    """A flat bottom, a round bilge and an upright side.

    A bilge too large for that becomes an ellipse, and under a cm of π/4 a Lamé curve that tends to a V.
    """
    radius = max(bilge_radius_m(beam_m, draught_m, cm), 1e-6)
    width = min(max(radius, radius**2 / draught_m), beam_m / 2)
    height = min(radius**2 / width, draught_m)
    power = 2.0 if cm >= math.pi / 4 else brentq(lambda n: beta(1 / n, 1 + 1 / n) / n - cm, 1, 2)
    bilge = (1 - (1 - np.minimum(z_m / height, 1)) ** power) ** (1 / power)
    return np.asarray(1 - (1 - bilge) * width / (beam_m / 2))
