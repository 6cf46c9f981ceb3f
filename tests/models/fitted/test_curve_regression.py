"""The second stage's regression, on simulated spawners and recruits."""

import numpy as np
import pytest
from scipy import optimize, stats

from penaeus.data.settings.priors import Prior, beta, lognormal
from penaeus.models.biology.stock_recruit import CURVES
from penaeus.models.fitted.curve_regression import (
    CurveRegression,
    chance_of_rise,
    log_scale_density,
)

YEARS = np.delete(np.arange(18), [5, 6])
STEEPNESS = beta(0.55, 0.18, 0.2, 1)


def log_recruits(curve, spawners, r0, h):
    if curve == "ricker":
        return np.log(spawners) + 1.25 * (1 - spawners / r0) * np.log(5 * h)
    return np.log(spawners / ((1 - h) / (4 * h) + (5 * h - 1) / (4 * h * r0) * spawners))


def regression(curve, low, high, count, **changes):
    rng = np.random.default_rng(2)
    spawners = rng.uniform(low, high, len(YEARS))
    recruits = log_recruits(curve, spawners, 1.0, 0.5) + 0.25 * rng.standard_normal(len(YEARS))
    given = {"log_size_prior": log_scale_density(lognormal(1.5, 1)), "steepness": STEEPNESS}
    given |= {"sigma": lognormal(0.3, 0.5)} | changes
    pairs = (np.tile(each, (count, 1)) for each in (np.log(spawners), recruits))
    return spawners, recruits, CurveRegression(CURVES[curve], 1.0, YEARS, *pairs, **given)


@pytest.mark.parametrize(
    ("curve", "low", "high", "rho"),
    [("beverton-holt", 0.1, 0.9, 0), ("beverton-holt", 0.1, 0.15, 0.6), ("ricker", 0.2, 0.5, 0)],
)
def test_draws_follow_the_posterior_by_quadrature(curve, low, high, rho):
    spawners, recruits, own = regression(curve, low, high, 1500, rho=rho, bias_correction=True)
    axes = np.linspace(-3, 4.5, 300), np.linspace(0.202, 0.998, 150), np.linspace(-2.4, 0, 25)
    size, h, log_sigma = np.meshgrid(*axes, indexing="ij", sparse=True)
    gaps = recruits - log_recruits(curve, spawners, np.exp(size)[..., None], h[..., None])
    inverse, sigma = np.linalg.inv(rho ** np.abs(YEARS - YEARS[:, None])), np.exp(log_sigma)
    squares = (gaps @ inverse * gaps).sum(-1) + sigma**2 * (gaps @ inverse).sum(-1)
    log = -0.5 * (squares + sigma**4 / 4 * inverse.sum()) / sigma**2 - len(YEARS) * log_sigma
    log += stats.norm.logpdf(size, np.log(1.5)) + stats.norm.logpdf(log_sigma, np.log(0.3), 0.5)
    log += stats.beta.logpdf(h, *STEEPNESS.beta_shapes(), 0.2, 0.8)
    weights = np.exp(log - log.max()) / np.exp(log - log.max()).sum()
    found = own.draw(np.random.default_rng(1))
    for drawn, axis in zip((*found[:2], np.log(found.sigma)), (size, h, log_sigma), strict=True):
        mean = (weights * axis).sum()
        sd = np.sqrt((weights * (axis - mean) ** 2).sum())
        assert drawn.mean() == pytest.approx(mean, abs=0.1 * sd)
        assert drawn.std() == pytest.approx(sd, rel=0.1)


@pytest.mark.parametrize("curve", CURVES)
def test_the_mode_under_weak_priors_is_least_squares(curve):
    flat = Prior(prior="uniform", lower=0.2, upper=1)
    spawners, recruits, own = regression(
        curve, 0.1, 0.9, 1, log_size_prior=np.zeros_like, steepness=flat, sigma=0.01
    )
    best, _ = optimize.curve_fit(lambda *x: log_recruits(curve, *x), spawners, recruits, (1, 0.5))
    found = own.draw(np.random.default_rng(1), at_mode=True)
    assert [np.exp(found.log_unfished[0]), found.steepness[0]] == pytest.approx(best, rel=0.005)


def test_the_chance_of_a_rise_is_the_one_sided_t_test():
    x, y = np.random.default_rng(5).standard_normal((2, 12))
    p = stats.linregress(x, y, alternative="greater").pvalue
    assert chance_of_rise(x[None], y[None]) == pytest.approx(1 - p)
