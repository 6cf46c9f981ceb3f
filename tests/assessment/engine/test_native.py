"""The sampler calls a tape with no Python between."""

import numpy as np
import pytest

from penaeus.assessment.engine import nuts
from penaeus.assessment.engine.compat import pm
from penaeus.assessment.engine.compiled import Compiled
from penaeus.assessment.engine.mode import find_mode
from penaeus.assessment.engine.products import Products
from penaeus.models.parallel.threads import using

RNG = np.random.default_rng(0)
BLOCKS = [RNG.integers(-3, 4, shape) / 2 for shape in ((9, 5), (4, 2))]
SEEN = RNG.normal(size=13)


@pytest.fixture(scope="module")
def mode():
    with pm.Model() as model:
        pm.Normal("y", Products(BLOCKS)(pm.Normal("x", shape=7)), observed=SEEN)
    return find_mode(Compiled(model, pytest.fail), 1)


def run(mode):
    return nuts.run_nuts(mode, draws=1000, tune=200, chains=4, seed=1, progress_bar=False)[0]["x"]


def test_a_regression_has_its_closed_form_on_any_number_of_cores(mode, monkeypatch):
    monkeypatch.setattr(nuts, "_new_density", lambda _: pytest.fail("Python was called"))
    design = np.block([[BLOCKS[0], np.zeros((9, 2))], [np.zeros((4, 5)), BLOCKS[1]]])
    covariance = np.linalg.inv(np.eye(7) + design.T @ design)
    with using(3):
        found = run(mode)
    draws = found.values.reshape(-1, 7)
    np.testing.assert_allclose(draws.mean(axis=0), covariance @ design.T @ SEEN, atol=0.04)
    np.testing.assert_allclose(np.cov(draws.T), covariance, atol=0.03)
    with using(1):
        np.testing.assert_array_equal(run(mode), found)


def test_a_nutpie_without_the_private_names_samples_through_python(mode, monkeypatch):
    monkeypatch.delattr("nutpie._lib.LogpFunc")
    np.testing.assert_allclose(run(mode).mean(("chain", "draw")), mode.point, atol=0.04)
