"""From towing-tank tests to a trained model of resistance. Using a model needs none of this, nor its optimiser."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import PchipInterpolator
from scipy.optimize import minimize

from fairhull_core.arrays import Floats
from fairhull_core.design.learned_resistance import (
    FORM_FACTOR_FROUDES,
    LearnedResistance,
    Network,
    froude_number,
    inputs,
    wave_target,
)
from fairhull_core.hull import Hull
from fairhull_core.resistance.friction import ittc_1957
from fairhull_core.resistance.holtrop import HoltropHull
from fairhull_core.water import Water, sea_water

# One towing-tank test: its form factor, and its resistance at full scale (Marón 2018, 4.1).

PROHASKA_FROUDES = (0.1, 0.2)
PLAUSIBLE_FORM_FACTORS = (0.95, 1.8)


def prohaska_form_factor(froude: Floats, total_coefficient: Floats, friction_coefficient: Floats) -> float:
    """1 + k as the intercept of C_T/C_F against Fn⁴/C_F (Prohaska 1966); NaN without three speeds in its range."""
    slow = (froude.round(2) >= PROHASKA_FROUDES[0]) & (froude.round(2) <= PROHASKA_FROUDES[1])
    if len(np.unique(froude[slow].round(3))) < 3:
        return math.nan
    return float(
        np.polyfit((froude**4 / friction_coefficient)[slow], (total_coefficient / friction_coefficient)[slow], 1)[1]
    )


def alaez_form_factor(hull: Hull) -> float:
    """1 + k by Aláez Zazurca (1972); NaN where C_B B/L is above its limit of 0.11."""
    fullness = hull.volume_m3 / (hull.lwl_m**2 * hull.draught_m)
    return float(1 + 18.7 * fullness**2) if fullness < 0.11 else math.nan


@dataclass(frozen=True, kw_only=True)
class TankTest:
    """The runs of one bare model at one loading. `hull` is the ship, at full scale."""

    hull_name: str
    hull: Hull
    scale: float
    model_speed_m_s: Floats
    model_resistance_n: Floats
    water: Water  # of the tank
    given_form_factor: float = math.nan

    @cached_property
    def froude(self) -> Floats:
        return np.asarray(froude_number(self.hull, self.model_speed_m_s * math.sqrt(self.scale)))

    @cached_property
    def total_coefficient(self) -> Floats:
        """C_T of the model."""
        pressure = 0.5 * self.water.density_kg_m3 * self.model_speed_m_s**2
        return np.asarray(self.model_resistance_n / (pressure * self.hull.wetted_surface_m2 / self.scale**2))

    @cached_property
    def friction_coefficient(self) -> Floats:
        """C_F of the model."""
        return np.asarray(ittc_1957(self.model_speed_m_s * self.hull.lwl_m / self.scale / self.water.viscosity_m2_s))

    @cached_property
    def prohaska_form_factor(self) -> float:
        return prohaska_form_factor(self.froude, self.total_coefficient, self.friction_coefficient)

    @property
    def form_factor(self) -> float:
        """The tank's own if it gave one, else Prohaska's."""
        return self.prohaska_form_factor if math.isnan(self.given_form_factor) else self.given_form_factor

    @property
    def wave_coefficient(self) -> Floats:
        """C_W, which ITTC 1978 takes to be the same for model and ship."""
        return self.total_coefficient - self.form_factor * self.friction_coefficient

    @property
    def ship_speed_m_s(self) -> Floats:
        return self.model_speed_m_s * math.sqrt(self.scale)

    def ship_coefficient(self, sea: Water) -> Floats:
        """C_T of the smooth, bare ship by ITTC 1978."""
        friction = ittc_1957(self.ship_speed_m_s * self.hull.lwl_m / sea.viscosity_m2_s)
        return np.asarray(self.form_factor * friction + self.wave_coefficient)

    def why_unusable(self) -> str | None:
        low, high = PLAUSIBLE_FORM_FACTORS
        if math.isnan(self.form_factor):
            return "it has no form factor, and calculating one needs three speeds at Fn 0.1 to 0.2"
        if not low <= self.form_factor <= high:
            return f"its form factor of {self.form_factor:.2f} is outside {low} to {high}: check scale and units"
        if np.median(self.wave_coefficient / self.total_coefficient) < -0.05:
            return "its resistance is below the viscous part alone: check scale, units and form factor"
        return None

    def wave_curve(self) -> tuple[Floats, Floats]:
        """Fn and C_W at three times as many speeds, and on down to rest, where the waves must vanish."""
        froude, run = np.unique(self.froude.round(4), return_inverse=True)
        wave = np.bincount(run, self.wave_coefficient) / np.bincount(run)  # repeated runs are averaged
        froude, wave = np.append(0, froude), np.append(0, wave)
        dense = np.interp(np.arange(3 * len(froude) - 2) / 3, np.arange(len(froude)), froude)
        return dense, PchipInterpolator(froude, wave)(dense)


# Fitting a network to curves over speed, and testing it on hulls that it has not seen.

# A tank has many speeds of few hulls, so the fit may bend freely with speed but only gently with shape. The gains
# set the cost of a weight on each. They and the penalty were chosen on the Delft yacht series.
SHAPE_GAIN = 0.2
SPEED_GAIN = 3.0
PENALTY = 0.01
STARTS = 3  # fits from different random weights are averaged, since each ends in a minimum of its own
ITERATIONS = 1000


def fit_network(inputs: Floats, target: Floats, *, neurons: int, rng: np.random.Generator) -> Network:
    """Least squares with a penalty on the weights. `inputs` has a row for each point, and speed in its last column."""
    centre = inputs.mean(axis=0)
    gain = np.append(np.full(len(centre) - 1, SHAPE_GAIN), SPEED_GAIN)
    gain = np.divide(gain, inputs.std(axis=0), out=np.zeros_like(gain), where=np.ptp(inputs, axis=0) > 1e-9)
    level, spread = float(target.mean()), float(target.std())
    x = np.column_stack([(inputs - centre) * gain, np.ones(len(inputs))])
    y = (target - level) / (spread or 1)

    hidden, output, bias = zip(*(_descend(x, y, neurons, rng) for _ in range(STARTS)), strict=True)
    side_by_side = np.hstack(hidden)
    weights = side_by_side[:-1] * gain[:, None]
    return Network(
        hidden_weights=weights,
        hidden_biases=side_by_side[-1] - centre @ weights,
        output_weights=np.concatenate(output) * spread / STARTS,
        output_bias=float(np.mean(bias)) * spread + level,
    )


def _descend(x: Floats, y: Floats, neurons: int, rng: np.random.Generator) -> tuple[Floats, Floats, float]:
    def unpack(weights: Floats) -> tuple[Floats, Floats, float]:
        return weights[: -neurons - 1].reshape(-1, neurons), weights[-neurons - 1 : -1], float(weights[-1])

    def cost_and_gradient(weights: Floats) -> tuple[float, Floats]:
        hidden_weights, output_weights, bias = unpack(weights)
        hidden = np.tanh(x @ hidden_weights)
        error = hidden @ output_weights + bias - y
        back = x.T @ (error[:, None] * (1 - hidden**2)) * output_weights
        gradient = np.concatenate([back.ravel(), error @ hidden, [error.sum()]])
        return float(error @ error + PENALTY * weights @ weights) / 2, gradient + PENALTY * weights

    start = rng.normal(0, 0.2, (x.shape[1] + 1) * neurons + 1)
    return unpack(minimize(cost_and_gradient, start, jac=True, method="L-BFGS-B", options={"maxiter": ITERATIONS}).x)


def folds_by_hull(hulls: ArrayLike, folds: int) -> Iterator[NDArray[np.bool_]]:
    """Masks of the rows to leave out. Runs of one hull resemble each other, so a hull is never split."""
    names, index = np.unique(np.asarray(hulls), return_inverse=True)
    for fold in range(min(folds, len(names))):
        yield index % folds == fold


# Training the two networks on tank tests of one type of ship, and their error on hulls left out whole.

MIN_HULLS = 5
VISCOUS_NEURONS, WAVE_NEURONS = 15, 20  # Marón's table 4.3


@dataclass(frozen=True)
class LeftOutErrors:
    """Root-mean-square errors against the tests. Resistance is that of the smooth, bare ship at each run's speed."""

    resistance_pct: float
    holtrop_resistance_pct: float
    form_factor: float
    holtrop_form_factor: float


def train(tests: Sequence[TankTest], rng: np.random.Generator) -> LearnedResistance:
    viscous_inputs = np.vstack([inputs(test.hull, np.array(FORM_FACTOR_FROUDES)) for test in tests])
    form_factors = np.repeat([test.form_factor for test in tests], len(FORM_FACTOR_FROUDES))
    froudes, waves = zip(*(test.wave_curve() for test in tests), strict=True)
    wave_inputs = np.vstack([inputs(test.hull, froude) for test, froude in zip(tests, froudes, strict=True)])
    return LearnedResistance(
        viscous=fit_network(viscous_inputs, form_factors, neurons=VISCOUS_NEURONS, rng=rng),
        wave=fit_network(wave_inputs, wave_target(np.concatenate(waves)), neurons=WAVE_NEURONS, rng=rng),
        lowest=wave_inputs.min(axis=0),
        highest=wave_inputs.max(axis=0),
    )


def left_out_errors(tests: Sequence[TankTest], folds: int, rng: np.random.Generator) -> LeftOutErrors:
    """Each test is predicted by networks that saw no run of its hull, at any loading."""
    errors = [
        _errors(model, test)
        for left_out in folds_by_hull([test.hull_name for test in tests], folds)
        for model in [train(list(compress(tests, ~left_out)), rng)]
        for test in compress(tests, left_out)
    ]
    return LeftOutErrors(*(float(np.sqrt(np.mean(np.hstack(kind) ** 2))) for kind in zip(*errors, strict=True)))


def _errors(model: LearnedResistance, test: TankTest) -> tuple[Floats, Floats, float, float]:
    """In the order of LeftOutErrors."""
    hull, speed, sea = test.hull, test.ship_speed_m_s, sea_water()
    friction = ittc_1957(speed * hull.lwl_m / sea.viscosity_m2_s)
    learned = model.form_factor(hull) * friction + model.wave_coefficient(hull, test.froude)

    form = HoltropHull(hull)
    parts = form.components(speed, sea)
    holtrop = (parts.total_n - parts.correlation_n) / (0.5 * sea.density_kg_m3 * speed**2 * hull.wetted_surface_m2)
    measured = test.ship_coefficient(sea)
    return (
        100 * (learned / measured - 1),
        100 * (holtrop / measured - 1),
        model.form_factor(hull) - test.form_factor,
        form.form_factor - test.form_factor,
    )
