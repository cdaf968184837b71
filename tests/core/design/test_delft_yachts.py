"""The fitting method against real model tests: the Delft yacht series."""

import numpy as np
import pytest

from fairhull_core.design.training import WAVE_NEURONS, fit_network, folds_by_hull


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
def test_delft_yachts_left_out_one_at_a_time(shared, seed):
    runs = np.loadtxt(shared / "data/tank/delft-yacht-series/yacht_hydrodynamics.data", skiprows=1)
    inputs, resistance = runs[:, :6], runs[:, 6]
    errors, mean_curve_errors = [], []
    for out in folds_by_hull(np.unique(runs[:, :5], axis=0, return_inverse=True)[1], 22):
        rng = np.random.default_rng(seed)
        network = fit_network(inputs[~out], np.sqrt(resistance[~out]), neurons=WAVE_NEURONS, rng=rng)
        errors.append(network(inputs[out]) ** 2 - resistance[out])
        mean_curve_errors.append(resistance[~out].reshape(21, 14).mean(axis=0) - resistance[out])
    rmse = np.sqrt(np.mean(np.square(errors)))
    print(f"RMSE {rmse:.3f}")
    assert np.sqrt(np.mean(np.square(mean_curve_errors))) == pytest.approx(1.64, abs=0.005)
    assert rmse <= 1.0
