"""Fitting a network to curves over speed, and testing it on hulls that it has not seen."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import minimize

from fairhull_core.arrays import Floats
from fairhull_core.learned.network import Network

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
