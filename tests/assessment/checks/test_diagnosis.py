"""The checks that need no refits: each against plain arithmetic, true noise or a planted fault."""

import numpy as np
import pytest
import spatial
import stocks
import xarray as xr
from scipy import special, stats

from penaeus import assessment, data, projection
from penaeus.assessment.checks import compositions, noise_tests, recruitment, residuals
from penaeus.assessment.checks.check import Context
from penaeus.assessment.engine.compat import power_scaling
from penaeus.models.draws import Draws
from penaeus.models.simulation.replicates import observed_again

MONTHS = np.arange(120) % 12
TESTS = {
    "coverage": noise_tests.coverage,
    "spread": noise_tests.spread,
    "autocorrelation": noise_tests.autocorrelation,
    "runs": noise_tests.runs,
    "season": lambda z: noise_tests.season(z, MONTHS),
    "trend": lambda z: noise_tests.trend(z, np.arange(120)),
    "drift": noise_tests.drift,
}


def verdicts(findings):
    return {line.key: line.verdict for line in findings.lines}


def context_of(fit):
    return Context(fit, projection.reference_points, seed=1)


def at_truth(frame, **index):
    index = stocks.INDEX | {"q": 1e-4, "extra_sd": 0.1} | index
    stock = stocks.stock(frame, index=[index], recruitment={"sigma": 0.2})
    deviations = {"recruitment_deviation": [frame.attrs["deviations"]]}
    return context_of(projection.import_draws(stock, deviations))


@pytest.mark.parametrize("name", TESTS)
def test_true_noise_fails_no_more_often_than_the_p_value_says(name):
    noise = np.random.default_rng(1).standard_normal((600, 1, 120))
    share = np.mean([TESTS[name](z).p < 0.05 for z in noise])
    assert 0.01 < share < 0.075


def test_statistics_equal_those_worked_by_hand_or_by_scipy():
    z = np.array([[1.0, 2, -1, -2, -1, 1, 1, 2]])
    assert noise_tests.runs(z)[:2] == pytest.approx((3, (1 + 7 + 21) / 128))
    assert noise_tests.autocorrelation(z).statistic == pytest.approx(6 / 17)
    assert noise_tests.spread(z).statistic == pytest.approx(np.sqrt(17 / 8))
    assert noise_tests.coverage(z).statistic == 5 / 8
    assert np.isnan(noise_tests.drift(z[:, :7]).p)
    z = np.random.default_rng(2).standard_normal(120)
    assert noise_tests.trend(z[None], MONTHS)[:2] == pytest.approx(tuple(stats.pearsonr(z, MONTHS)))
    expected = stats.f_oneway(*(z[month == MONTHS] for month in range(12))).pvalue
    assert noise_tests.season(z[None], MONTHS).p == pytest.approx(expected)


@pytest.mark.parametrize(
    ("multiple", "failing"),
    [
        (lambda x: 1, set()),
        (lambda x: np.exp(0.1 * np.sin(x.month * np.pi / 2)), {"season"}),
        (
            lambda x: np.where(x.year > 2006, 1.1, 0.9),
            {"trend", "drift", "autocorrelation", "runs"},
        ),
        (lambda x: np.where(x.index % 19 == 3, 0.5, 1), {"coverage", "spread"}),
    ],
)
def test_residual_checks_find_a_planted_fault(multiple, failing):
    frame = stocks.table()
    frame["rate"] *= multiple(frame)
    found = verdicts(residuals.CHECK.run(at_truth(frame)))
    assert {key for key in failing if found[key] == "fail"} == failing
    assert failing or set(found.values()) == {"pass"}


def test_heavy_tailed_residuals_are_made_normal():
    draws = at_truth(stocks.table(), error="student-t").draws
    (series,) = draws.model.series
    expected = draws.expected()[series.name]
    t = (np.log(series.observed) - expected) / 0.1
    found = draws.predicted_series()[series.name].normal_scores(
        series.observed, np.random.default_rng(0)
    )
    np.testing.assert_allclose(found, stats.norm.ppf(stats.t.cdf(t, 4)), atol=1e-8)


def test_a_step_in_recruitment_is_found_and_dated():
    context = at_truth(stocks.table(24))
    assert verdicts(recruitment.CHECK.run(context)) == {"recruitment": "pass"}
    context.draws.values["recruitment_deviation"] += np.where(np.arange(24) > 11, 0.3, -0.3)
    (line,) = recruitment.CHECK.run(context).lines
    assert line.verdict == "fail" and "higher after 2012" in line.finding


def test_compositions_pass_at_the_truth_and_fail_with_the_wrong_selectivity():
    truth, rng = Draws.of(spatial.small_fit()), np.random.default_rng(0)
    values = {name: each.values[0, 0] for name, each in spatial.truth().items()}

    def verdict(stock, **changes):
        context = context_of(spatial.at(stock, values | changes, 200))
        return compositions.CHECK.run(context).lines[0].verdict

    assert [verdict(observed_again(truth, rng)) for _ in range(8)].count("pass") >= 7
    assert verdict(spatial.small(), selectivity_l50_mm_inshore=30) == "fail"


def test_power_scaling_tells_a_strong_prior_from_a_weak_one():
    x = xr.DataArray(np.random.default_rng(0).normal(size=(1, 4000)), dims=("chain", "draw"))
    x = x.assign_coords(chain=[0], draw=np.arange(4000))
    strong, weak = (power_scaling(x.expand_dims("p", -1), -(x**2) / 2 / sd**2) for sd in (1, 10))
    assert strong > 0.05 > 10 * weak


@pytest.fixture(scope="module")
def flat():
    """A stock that is barely fished, so that its data say nothing of steepness."""
    frame = stocks.table(8, q=1e-6)
    steepness = {"prior": "beta", "mean": 0.6, "sd": 0.1}
    index = stocks.INDEX | {"q": {"prior": "lognormal", "median": 1e-7, "log_sd": 0.5}}
    stock = stocks.stock(frame, index=[index], recruitment={"steepness": steepness, "sigma": 0.2})
    fit = assessment.fit(stock, tune=200, progress=False)
    return fit, assessment.diagnose(fit, projection.reference_points, refits=False, progress=False)


def test_a_parameter_that_is_only_its_prior_and_one_at_odds_with_it_are_named(flat):
    fit, found = flat
    priors, lines = found["priors"].to_dataset(), found["checklist"].to_dataset()
    assert priors["reading"].sel(parameter="steepness") == "mostly its prior"
    assert abs(priors["contraction"].sel(parameter="steepness")) < 0.2
    scores = np.log(fit["posterior"]["q_logbook"].values / 1e-7) / 0.5
    own = priors.sel(parameter="q_logbook")
    assert (own["shift"], own["contraction"]) == pytest.approx((scores.mean(), 1 - scores.var()))
    for check, word in (("contraction", "Steepness"), ("prior_conflict", "Catchability"),
                        ("prior_predictive", "level of 'logbook'")):  # fmt: skip
        line = lines.sel(check=check)
        assert (
            line["verdict"] == "warn" and word in line["finding"].item() and line["advice"].item()
        )
    assert lines["verdict"].sel(check="retrospective") == "not run"
    assert found.attrs["verdict"] == "warn"


def test_loo_is_near_plain_importance_sampling(flat):
    fit, found = flat
    log = fit["log_likelihood"]["index_logbook"].values.reshape(4000, -1)
    plain = np.log(4000) - special.logsumexp(-log, axis=0)
    np.testing.assert_allclose(found["loo"]["elpd"], plain, atol=0.1)


def test_a_diagnosis_is_stored_whole(flat, tmp_path):
    data.save(flat[1], tmp_path / "diagnosis.nc")
    assert data.open_result(tmp_path / "diagnosis.nc").identical(flat[1])


def test_what_cannot_be_diagnosed_is_said():
    fit = projection.import_draws(stocks.stock(), {"recruitment_sigma": [0.0]})
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    assert found.attrs["verdict"] == "not run"
    with pytest.raises(data.InputError, match="the function"):
        assessment.diagnose(fit, projection.reference_points(fit))
    with pytest.raises(data.InputError, match="name of the fit itself"):
        assessment.diagnose(fit, projection.reference_points, runs={"base": fit})
