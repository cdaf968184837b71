"""Calm-water resistance learned from towing-tank tests, after Marón (2018)."""

from dataclasses import dataclass

import numpy as np

from fairhull_core.arrays import Floats, Numbers, clamp
from fairhull_core.constants import GRAVITY_M_S2
from fairhull_core.hull import Hull
from fairhull_core.resistance.friction import NEW_HULL_ROUGHNESS_M, bowden_davison, ittc_1957
from fairhull_core.resistance.holtrop import propulsion_factors
from fairhull_core.resistance.method import CalmWater, outside, still_air_and_appendages_n
from fairhull_core.water import Water

# A feed-forward network with one hidden tanh layer, evaluated by numpy alone.


@dataclass(frozen=True)
class Network:
    """The scaling of inputs and output is folded into the weights."""

    hidden_weights: Floats  # (input, neuron)
    hidden_biases: Floats
    output_weights: Floats
    output_bias: float

    def __call__(self, inputs: Floats) -> Floats:
        """The last axis of `inputs` runs over the network's inputs."""
        return np.tanh(inputs @ self.hidden_weights + self.hidden_biases) @ self.output_weights + self.output_bias


# Two trained networks as a calm-water method (Marón 2018, 6.3).

# Marón's nine inputs. Beam, draught and wetted surface enter as ratios, which says the same and needs fewer hulls.
INPUTS = ("L_wl", "L/B", "B/T", "S/(L(B+2T))", "C_B", "C_P", "C_M", "C_WP", "Fn")
FORM_FACTOR_FROUDES = (0.1, 0.15, 0.2)
_RANGE_MARGIN = 0.01  # of an input's value, for rounding in the particulars
_WAVE_FLOOR = 1e-4  # keeps the root real where scatter makes a measured C_W negative


def inputs(hull: Hull, froude: Numbers) -> Floats:
    """INPUTS along a last axis. Form coefficients are on the waterline length."""
    length, beam, draught = hull.lwl_m, hull.beam_m, hull.draught_m
    block = hull.volume_m3 / (length * beam * draught)
    girth_share = hull.wetted_surface_m2 / (length * (beam + 2 * draught))
    columns = (length, length / beam, beam / draught, girth_share, block, block / hull.cm, hull.cm, hull.cwp, froude)
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def froude_number(hull: Hull, speed_m_s: Numbers) -> Numbers:
    return speed_m_s / np.sqrt(GRAVITY_M_S2 * hull.lwl_m)


def wave_target(wave_coefficient: Floats) -> Floats:
    """What the wave network learns. The root keeps the fastest runs from outweighing the rest."""
    return np.sqrt(np.maximum(wave_coefficient + _WAVE_FLOOR, 0))


@dataclass(frozen=True, eq=False)
class LearnedResistance:
    """A network says nothing sound beyond its data, so there each input is held at the edge, and the answer flagged."""

    viscous: Network  # gives R_V / R_F
    wave: Network  # gives `wave_target`
    lowest: Floats  # of each input in training
    highest: Floats
    name = "learned"

    def form_factor(self, hull: Hull) -> Numbers:
        """1 + k: the viscous network's mean over moderate speeds."""
        return np.mean([self.viscous(self._held(hull, froude)) for froude in FORM_FACTOR_FROUDES], axis=0)

    def wave_coefficient(self, hull: Hull, froude: Numbers) -> Numbers:
        return np.maximum(np.maximum(self.wave(self._held(hull, froude)), 0) ** 2 - _WAVE_FLOOR, 0)

    def objections(self, hull: Hull) -> list[str]:
        rows = zip(INPUTS, inputs(hull, 0.0), *self._limits(), strict=True)
        return outside({name: (value, round(low, 3), round(high, 3)) for name, value, low, high in rows})

    def calm_water(self, hull: Hull, speed_m_s: Numbers, water: Water) -> CalmWater:
        """With a new hull's roughness, appendages and tunnels as in the paper, and still air as in ITTC 1978."""
        froude = froude_number(hull, speed_m_s)
        friction = ittc_1957(speed_m_s * hull.lwl_m / water.viscosity_m2_s)
        roughness = bowden_davison(NEW_HULL_ROUGHNESS_M, hull.lwl_m)
        total = self.form_factor(hull) * friction + self.wave_coefficient(hull, froude) + roughness
        bare_n = 0.5 * water.density_kg_m3 * speed_m_s**2 * hull.wetted_surface_m2 * total
        wake, deduction = propulsion_factors(hull, speed_m_s, water)
        values, (low, high) = inputs(hull, froude), self._limits()
        return CalmWater(
            resistance_n=bare_n + still_air_and_appendages_n(hull, speed_m_s, water, friction),
            wake_fraction=wake,
            thrust_deduction=deduction,
            speed_out_of_range=((values < low) | (values > high)).any(axis=-1),
        )

    def _limits(self) -> tuple[Floats, Floats]:
        return self.lowest * (1 - _RANGE_MARGIN), self.highest * (1 + _RANGE_MARGIN)

    def _held(self, hull: Hull, froude: Numbers) -> Numbers:
        return clamp(inputs(hull, froude), self.lowest, self.highest)
