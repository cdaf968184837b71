"""What shallow water adds. Depth is measured from the surface."""

import numpy as np

from fairhull_core.arrays import Numbers
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.resistance.friction import NEW_HULL_ROUGHNESS_M, ittc_1957, townsin
from fairhull_core.water import Water

_HIGHEST_DEPTH_FROUDE = 0.85  # sinkage has a pole at 1


def is_shallow(hull: Hull, speed_m_s: Numbers, depth_m: Numbers) -> Numbers:
    """Whether the depth fails the reference condition of ISO 19030-2."""
    return depth_m < np.maximum(3 * np.sqrt(hull.beam_m * hull.draught_m), 2.75 * speed_m_s**2 / GRAVITY_M_S2)


def is_too_shallow(hull: Hull, speed_m_s: Numbers, depth_m: Numbers) -> Numbers:
    """Whether the depth is below the range of Raven's correction."""
    return depth_m < np.maximum(2.5 * hull.draught_m, 2.4 * speed_m_s**2 / GRAVITY_M_S2)


def _afloat_m(hull: Hull, depth_m: Numbers) -> Numbers:
    return np.maximum(depth_m, 1.1 * hull.draught_m)


def raven_viscous_n(hull: Hull, speed_m_s: Numbers, water: Water, depth_m: Numbers) -> Numbers:
    """The rise in viscous resistance (Raven 2016)."""
    length, beam, draught = hull.lpp_m, hull.beam_m, hull.draught_m
    reynolds = speed_m_s * length / water.viscosity_m2_s
    form_factor = 1.017 + 20 * hull.block_coefficient * (beam / length) ** 2 * np.sqrt(draught / beam)
    viscous = 1.06 * ittc_1957(reynolds) * form_factor + np.maximum(townsin(NEW_HULL_ROUGHNESS_M, length, reynolds), 0)
    deep_n = 0.5 * water.density_kg_m3 * speed_m_s**2 * hull.wetted_surface_m2 * viscous
    return 0.57 * (draught / _afloat_m(hull, depth_m)) ** 1.79 * deep_n


def raven_sinkage_factor(hull: Hull, speed_m_s: Numbers, depth_m: Numbers) -> Numbers:
    """The factor on deep-water resistance for the displacement that sinkage adds (Raven 2016)."""

    def squat(depth: Numbers) -> Numbers:
        froude_squared = np.minimum(speed_m_s**2 / (GRAVITY_M_S2 * depth), _HIGHEST_DEPTH_FROUDE**2)
        return froude_squared / np.sqrt(1 - froude_squared)

    extra_squat = np.maximum(squat(_afloat_m(hull, depth_m)) - squat(0.3 * hull.lpp_m), 0.0)
    added_volume_share = 1.46 * extra_squat * hull.cwp * hull.beam_m / hull.lpp_m
    return (1 + np.minimum(added_volume_share, 0.05)) ** (2 / 3)


def lackenby_speed_loss(hull: Hull, speed_m_s: Numbers, depth_m: Numbers) -> Numbers:
    """The share of speed lost at equal power (Lackenby 1963)."""
    depth = _afloat_m(hull, depth_m)
    blockage = np.maximum(hull.cm * hull.beam_m * hull.draught_m / depth**2 - 0.05, 0.0)
    return np.minimum(0.1242 * blockage + 1 - np.sqrt(np.tanh(GRAVITY_M_S2 * depth / speed_m_s**2)), 0.3)
