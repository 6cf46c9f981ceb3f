"""The engine needs only a density and its gradient."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from penaeus.assessment.engine import sampling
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


class Funnel(Normal):
    """Neal's funnel, which diverges in these coordinates."""

    def new_density(self):
        def density(x):
            spread = np.exp(-3 * x[0])
            slopes = -x[0] - 1.5 + 1.5 * x[1] ** 2 * spread, -x[1] * spread
            return -(x[0] ** 2) / 2 - 1.5 * x[0] - x[1] ** 2 * spread / 2, np.array(slopes)

        return density


def test_divergences_that_smaller_steps_leave_get_a_last_try_in_steadier_coordinates():
    options = SimpleNamespace(seed=1, chains=2, draws=None, tune=100, target_accept=0.3)
    steadier = find_mode(Normal(), 1)
    found = sample(find_mode(Funnel(), 1), ["x"], options, False, steadier=lambda: steadier)
    assert found.posterior["x"].mean(["chain", "draw"]).values == pytest.approx(MEAN, abs=0.2)
    assert 1 - found.target_accept < 0.1 * (1 - options.target_accept)


@pytest.mark.parametrize(("offset", "second"), [(0.38, 1000), (3, 2000)])
def test_a_try_that_nearly_converged_is_kept_and_one_far_from_it_is_not(
    monkeypatch, offset, second
):
    rng, runs = np.random.default_rng(0), []

    def run_nuts(mode, draws, chains, **_):
        x = rng.normal(size=(chains, draws))
        x[0] += 0 if runs else offset
        runs.append(x)
        dims, coords = ("chain", "draw"), {"chain": range(chains), "draw": range(draws)}
        return xr.Dataset({"x": (dims, x)}, coords), xr.Dataset({"diverging": (dims, x > 9)})

    monkeypatch.setattr(sampling, "run_nuts", run_nuts)
    options = SimpleNamespace(seed=1, chains=4, draws=None, tune=1, target_accept=0.9)
    found = sample(None, ["x"], options, False)
    assert [run.shape[1] for run in runs][:2] == [1000, second]
    assert list(found.posterior["draw"].values) == [*range(found.statistics.sizes["draw"])]
    assert len(runs) == 2
    np.testing.assert_array_equal(found.posterior["x"], np.hstack(runs)[:, -2000:])
