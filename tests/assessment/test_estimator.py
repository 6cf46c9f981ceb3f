"""The assessment that a procedure repeats each year."""

import numpy as np
import pytest
import spatial
from projected import EXACT, LOGBOOK, endeavour
from scipy.optimize import approx_fprime, minimize
from stocks import recursion, stock, table

from penaeus import assessment, projection
from penaeus.assessment.closed_loop_model import Refitting, recorded
from penaeus.models.draws import fixed_fit

FRAME = table(20, sigma=0.25)
SIZE = {"prior": "lognormal", "median": 1.5e8, "log_sd": 1}
REFIT = {"rule": "hockey-stick", "estimate": "refit", "limit": 0, "trigger": 1.5}


@pytest.fixture(scope="module")
def fit():
    own = stock(FRAME, recruitment={"unfished": SIZE, "sigma": 0.25}, index=LOGBOOK)
    truth = {"unfished_recruitment": [1e8], "recruitment_deviation": [FRAME.attrs["deviations"]]}
    return projection.import_draws(own, truth)


@pytest.fixture(scope="module")
def problem(fit):
    problem = assessment.estimator(fit).each[""].problem
    log_rate = np.log(FRAME.rate.values)
    log_rate[::7] = np.nan
    refitting = Refitting(recorded(problem, len(FRAME))).given(FRAME.catch.values, log_rate)
    start = np.array([np.log(1.5e8), problem.priors[1, 0], *np.full(20, np.log(1.2e8))])
    return refitting, start, refitting.log_density


def test_the_gradient_equals_finite_differences(problem):
    _, start, density = problem
    numeric = approx_fprime(start, lambda x: density(x)[0], 1e-7)
    np.testing.assert_allclose(density(start)[1], numeric, rtol=1e-3, atol=0.06)


def test_the_climb_ends_at_scipys_mode_with_the_recursions_biomass(problem):
    refitting, start, density = problem
    x, biomass, reached = refitting.climb(start, 1e-3 * np.eye(len(start)))
    best = minimize(lambda x: tuple(-part for part in density(x)), start, jac=True)
    assert reached and density(x)[0] == pytest.approx(-best.fun, abs=0.01)
    # With steepness 1, a year's deviation sets its recruits outright.
    steps = recursion(20, FRAME.catch.values, deviations=x[2:] - x[0], r0=np.exp(x[0]), h=1)
    np.testing.assert_allclose(biomass, steps.biomass[-12:], rtol=1e-6)


def errors_of(fit, effort, replicates=30, **scenario):
    """ln(estimate / truth) of B/BMSY, from the fourth year."""
    scenarios = [{"name": "x", "effort": effort, "procedure": REFIT, **scenario}]
    options = {"years": 8, "replicates": replicates, "estimator": assessment.estimator(fit)}
    got = projection.project(fit, scenarios, **options).squeeze()
    return np.log(got.estimated_b_over_bmsy.values[:, 3:] / got.b_over_bmsy.values[:, 2:-1])


def test_refits_follow_the_truth_from_exact_data_and_are_misled_by_unseen_creep(fit):
    errors = errors_of(fit, 20000, errors=EXACT)
    assert np.abs(errors).mean() < 0.05
    misled = errors_of(fit, 20000, errors=EXACT, stress={"effort_creep": 0.08})
    assert misled[:, -1].mean() > 0.15


@pytest.mark.parametrize(
    "made",
    [
        lambda: fixed_fit(endeavour(recruitment={"sigma": 0.2}, fishery={"q": 2e-4})),
        spatial.small_fit,
    ],
    ids=["age-length", "length-spatial"],
)
def test_a_delay_difference_refit_tracks_a_stock_of_another_structure(made):
    errors = errors_of(made(), "msy", 20)
    assert np.isfinite(errors).all() and abs(errors.mean()) < 0.25 and errors.std() < 0.25
