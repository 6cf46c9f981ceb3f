"""The engine needs only a density and its gradient."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from penaeus.assessment.engine.mode import find_mode
from penaeus.assessment.engine.sampling import sample
from penaeus.assessment.engine.target import Target

MEAN, COVARIANCE = np.array([3.0, -1.0]), np.array([[1.0, 0.09], [0.09, 0.01]])
PRECISION = np.linalg.inv(COVARIANCE)


class Normal(Target):
    size = 2

    def new_density(self):
        return lambda x: (-0.5 * (x - MEAN) @ PRECISION @ (x - MEAN), PRECISION @ (MEAN - x))

    def jittered(self, seed):
        return np.random.default_rng(seed).uniform(-1, 1, 2)

    def expand(self, points):
        return xr.Dataset({"x": (("chain", "draw", "axis"), points)})


def test_a_normal_written_in_numpy_is_climbed_and_sampled():
    mode = find_mode(Normal(), 1)
    assert mode.reached and mode.point == pytest.approx(MEAN, abs=1e-4)
    np.testing.assert_allclose(mode.spread @ mode.spread.T, COVARIANCE, rtol=1e-4)
    options = SimpleNamespace(seed=1, chains=2, draws=None, tune=100, target_accept=0.8)
    draws = sample(mode, ["x"], options, progress=False).posterior["x"].values.reshape(-1, 2)
    assert (abs(draws.mean(axis=0) - MEAN) < [0.1, 0.01]).all()
    np.testing.assert_allclose(np.cov(draws.T), COVARIANCE, rtol=0.15)
