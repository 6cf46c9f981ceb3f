"""Fits that allow for misbehaving catch rates, and what is made of them."""

import tomllib

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import spatial
from places import ROOT
from scipy import stats
from stocks import INDEX, stock, table

from penaeus import assessment, data, projection, report
from penaeus.assessment.checks import information
from penaeus.assessment.checks.check import Context
from penaeus.assessment.checks.leave_future_out import future_weights, scores_of_last_year
from penaeus.assessment.closed_loop_model import Refitting, recorded
from penaeus.assessment.model import assemble
from penaeus.assessment.stock_density import compile_stock
from penaeus.models.arrays import NUMPY
from penaeus.models.draws import Draws
from penaeus.models.parameters import density
from penaeus.models.stock_model import StockModel

pytestmark = pytest.mark.filterwarnings(
    "ignore::penaeus.assessment.ConvergenceWarning", "ignore::penaeus.data.InputWarning"
)
FRAME = table(8)
SHORT = {"chains": 1, "draws": 300, "tune": 200, "progress": False}
FAULT = ROOT / "tests" / "faults" / "flat-overfished-called-safe"


def overfished(**changes):
    keys = tomllib.loads((FAULT / "stock.toml").read_text("utf-8")) | changes
    return data.build_stock(keys, {"annual.csv": pd.read_csv(FAULT / "annual.csv")})


@pytest.fixture(scope="module")
def flat():
    return assessment.fit(overfished(edition=2), **SHORT | {"chains": 2, "draws": 3000})


def test_a_flat_overfished_series_is_held_and_said_to_give_no_status(flat, tmp_path):
    points = projection.reference_points(flat)
    for draws, truth in ((points.msy_t, 926), (points.f_over_fmsy[..., -1], 1.5)):
        # F/FMSY is at the edge of the 90% interval, where another machine's draws may leave it.
        assert 0.025 < (draws < truth).mean() < 0.975
    found = assessment.diagnose(flat, projection.reference_points, refits=False, progress=False)
    text = " ".join(report.brief(flat, points, diagnosis=found).split())
    assert text.index("CANNOT GIVE STATUS") < text.index("A survey") < text.index("In fishing year")
    report.write(tmp_path / "report.html", flat, points, diagnosis=found)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index("CANNOT GIVE STATUS") < page.index("Unreported changes in catchability")
    summary = report.summary(flat, points, diagnosis=found)
    assert summary["edition"] == 2 and "mean_f_over_m" in summary["estimates"]


@pytest.mark.parametrize("effort", ["effort", None])
@pytest.mark.parametrize(("rise", "steady"), [(1.3, True), (2.5, False)])
def test_effort_is_steady_whether_it_is_recorded_or_implied(effort, rise, steady):
    days = np.linspace(500, 500 * rise, len(FRAME))
    frame = FRAME.assign(effort=days, catch=5e4, rate=5e4 / days)[:-5]
    own = stock(frame, index=[INDEX], catch={"effort": effort})
    assert information.is_steady(own) == steady


def test_the_priors_shift_of_status_is_what_reweighting_the_draws_gives(flat):
    context = Context(flat, projection.reference_points, 1)
    found = information.CHECK.run(context).groups["information"]
    log = np.log(context.measured["estimate"].sel(quantity="f_over_fmsy").values.ravel())
    ratio = flat["posterior"]["mean_f_over_m"].values.ravel()
    moved, given = (stats.lognorm.pdf(ratio, 0.7, scale=0.8 * np.exp(x)) for x in (0.007, 0))
    expected = 100 * (np.average(log, weights=moved / given) - log.mean())
    shift = found["shift"].sel(parameter="mean_f_over_m", quantity="f_over_fmsy")
    assert np.log1p(shift.item()) == pytest.approx(expected, rel=0.02)


def test_the_closed_loops_refit_allows_for_what_the_fit_did(flat):
    problem = assessment.estimator(flat).each[""].problem
    allowed, rng = problem.allowances, np.random.default_rng(1)
    assert allowed.creep == pytest.approx(flat["posterior"]["q_logbook_creep"].median().item())
    catch = Draws.of(flat).model.stock.catch()[:, 0]
    years = len(catch)
    x = np.concatenate([[22, 0], np.full(years, 22.0), rng.standard_normal(years - 1)])
    own, logs = Refitting(recorded(problem, years)), rng.normal(0, 0.2, (2, years))
    found = [own.given(1e-9 * catch, each).log_density(x)[0] for each in logs]
    # With no fishing the biomass is steady, which leaves a regression on a constant.
    walk = allowed.walk_sd * np.append(0, x[2 + years :].cumsum())
    lags = np.abs(np.subtract.outer(np.arange(years), np.arange(years)))
    precision, plain = np.linalg.inv(allowed.error_rho**lags), []
    for gaps in logs - walk - np.log1p(allowed.creep) * np.arange(years):
        gaps = gaps - precision.sum(0) @ gaps / precision.sum()
        plain.append(-years / 2 * np.log(gaps @ precision @ gaps / years + 0.02**2))
    assert found[0] - found[1] == pytest.approx(plain[0] - plain[1], abs=0.5)
    rule = {"rule": "hockey-stick", "estimate": "refit"}
    scenarios = [{"name": "x", "effort": "recent", "procedure": rule}]
    options = {"years": 3, "replicates": 20, "estimator": assessment.estimator(flat)}
    assert (
        projection.project(flat, scenarios, **options).estimated_b_over_bmsy.notnull().mean() > 0.9
    )


def plain_log_density(draws):
    """The priors and likelihoods, each as NumPy has it, on the scale of the stored parameters."""
    model, values = draws.model, draws.values
    outputs = model.outputs(values, model.run(values, draws.count))
    priors = [p for p in model.parameters.values() if p.prior and not p.circular]
    terms = [np.log(density(p.prior, values[p.name])) for p in priors]
    terms += [x.log_density(NUMPY, values, values[x.name]) for x in model.processes]
    terms += [
        x.predict(NUMPY, values, outputs).log_likelihood(x.observed).sum(-1) for x in model.series
    ]
    terms += [x.log_density(NUMPY, values, outputs) for x in (*model.known, model.catch_response)]
    return sum(terms)


@pytest.mark.parametrize("balanced", [False, True])
def test_the_samplers_coordinates_leave_the_posterior_as_it_is(balanced):
    keys = {"unfished": None, "sigma": None, "steepness": None, "sum_to_zero": balanced}
    model = StockModel(stock(FRAME, edition=2, index=[INDEX], recruitment=keys))
    compiled = compile_stock(assemble(model))
    names = [name for name, p in model.parameters.items() if p.prior]

    def natural(points):
        draws = Draws.from_dataset(model, compiled.expand(points[None]))
        series = [
            draws.each("recruitment_deviation")[:, balanced:],
            draws.each("q_logbook_walk")[:, 1:],
        ]
        return draws, np.column_stack([*(draws.each(name) for name in names), *series])

    gaps, rng = [], np.random.default_rng(1)
    for _ in range(3):
        point = compiled.jittered(1) * 0.2 + rng.normal(0, 0.1, compiled.size)
        point[compiled.place("unfished_recruitment")] = np.log(2e8) + rng.normal(0, 0.1)
        steps = 1e-5 * np.eye(compiled.size)
        slopes = (natural(point + steps)[1] - natural(point - steps)[1]) / 2e-5
        volume = np.linalg.slogdet(slopes)[1]
        gaps.append(
            compiled.log_density(point)[0] - volume - plain_log_density(natural(point[None])[0])
        )
    assert np.ptp(gaps) < 1e-4


def test_forward_sampling_gives_autocorrelated_recruitment():
    own = stock(FRAME, index=[INDEX], recruitment={"sigma": 0.2, "autocorrelation": 0.7})
    built = assessment.build_model(own, generative=True)
    drawn = pm.draw(built["recruitment_deviation"], 400, random_seed=1, mode="FAST_COMPILE")
    assert (drawn[:, 1:] * drawn[:, :-1]).mean() == pytest.approx(0.7 * 0.04, rel=0.15)


def test_a_long_series_deviations_sum_to_zero_and_do_not_diverge():
    keys = {"unfished": None, "sigma": 0.2, "steepness": None, "sum_to_zero": True}
    fit = assessment.fit(stock(table(20), index=[INDEX], recruitment=keys), **SHORT)
    posterior = fit["posterior"]
    assert abs(posterior["recruitment_deviation"].sum("year")).max() < 1e-9
    assert fit["sample_stats"]["diverging"].sum() <= 1
    low, high = np.quantile(posterior["unfished_recruitment"], [0.005, 0.995])
    assert low < 1e8 < high and posterior["catch_excess"].max() == 0


def test_a_years_scores_are_those_of_the_exact_predictive_distribution():
    """With only ln q unknown, and normal, the year's observations are multivariate normal."""
    index = INDEX | {"q": {"prior": "lognormal", "median": 1e-4, "log_sd": 0.2}, "extra_sd": 0.15}
    frame = table(8, sigma=0)
    model = StockModel(stock(frame, index=[index]))
    draws = Draws.from_prior(model, np.random.default_rng(1), 20_000)
    last = frame.tail(12)
    normal = stats.multivariate_normal(
        np.log(last.catch / last.effort), 0.04 + 0.15**2 * np.eye(12)
    )
    exact = normal.logpdf(np.log(last.rate)) - np.log(last.rate).sum()
    assert sum(scores_of_last_year(draws).values()) == pytest.approx(exact, abs=0.05)


def test_stacking_weights_are_the_shares_of_what_each_run_alone_can_predict():
    scores = {"a": np.array([0.0, 0, 0, -99]), "b": np.array([-99.0, -99, -99, 0])}
    assert future_weights(scores) == pytest.approx({"a": 0.75, "b": 0.25})


def test_runs_with_autocorrelation_are_compared_by_leaving_out_the_future():
    frame = table(6, noise=0, sigma=0)
    errors = 0.1 * np.random.default_rng(1).standard_normal(len(frame))
    frame["rate"] *= np.exp(pd.Series(errors).ewm(alpha=0.1, adjust=False).mean() * 10)
    keys = {"diagnostics": {"refit_method": "laplace"}}
    fits = {
        name: assessment.fit(
            stock(frame, index=[INDEX | {"autocorrelation": rho}], **keys), **SHORT
        )
        for name, rho in (("carried", 0.9), ("fresh", 0))
    }
    found = assessment.compare_fits(fits)
    assert found.attrs["left_out"] == "future" and found["weight"].sel(run="carried") > 0.7
    assert found["elpd_difference"].sel(run="fresh") < -4


def test_a_length_spatial_stock_is_fitted_and_projected_in_edition_2():
    fit = assessment.fit(spatial.small(edition=2), method="mode", progress=False)
    truth = spatial.truth()["biomass_t"].values.ravel()
    np.testing.assert_allclose(fit["posterior"]["biomass_t"].values.ravel(), truth, rtol=0.35)
    future = projection.project(fit, [{"name": "x", "effort": "recent"}], years=3, replicates=10)
    assert (future.catch_t > 0).all()


def test_a_stock_driven_by_effort_is_fitted_in_edition_2():
    keys = {"recruitment": {"unfished": None, "sigma": 0.2}, "fishery": {"driven_by": "effort"}}
    fit = assessment.fit(stock(FRAME, edition=2, **keys), method="mode", progress=False)
    assert fit["posterior"]["q_fleet"].item() == pytest.approx(1e-4, rel=0.3)
