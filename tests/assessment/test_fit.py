import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from stocks import INDEX, recursion, stock, table

from penaeus import assessment, data, models, projection
from penaeus.assessment.engine.compat import az, pm
from penaeus.assessment.engine.convergence import assess

FREE = dict.fromkeys(["unfished", "steepness", "peak_month", "concentration", "sigma"])
SHORT = {"draws": 50, "tune": 100, "chains": 2, "progress": False}


@pytest.fixture(scope="module")
def own():
    return stock(table(20), index=[INDEX], recruitment=FREE)


@pytest.fixture(scope="module")
def fit(own):
    return assessment.fit(own, seed=1, progress=False)


def test_defaults_converge_and_recover_the_truth(fit):
    assert fit.attrs["converged"] == "yes"
    truth = {
        "unfished_recruitment": 1e8,
        "steepness": 0.5,
        "recruitment_sigma": 0.2,
        "recruitment_peak_month": 2.2,
        "recruitment_concentration": 1.75,
        "q_logbook": 1e-4,
        "extra_sd_logbook": 0.1,
    }
    for name, value in truth.items():
        low, high = fit["posterior"][name].quantile([0.002, 0.998])
        assert low < value < high, name
    biomass = table(20).groupby("year").biomass.mean() / 1000
    np.testing.assert_allclose(
        fit["posterior"]["biomass_t"].median(["chain", "draw"]), biomass, rtol=0.25
    )


def test_pointwise_likelihood_and_predictions_follow_from_each_draw(fit):
    frame, draw = table(20), fit["posterior"].to_dataset().isel(chain=1, draw=7)
    steps = models.replay(fit).isel(chain=1, draw=7)
    u = steps.harvest_rate.values
    expected = draw.q_logbook.item() * 1000 * steps.biomass_t.values * u / -np.log(1 - u)
    density = stats.lognorm(draw.extra_sd_logbook.item(), scale=expected).logpdf(frame.rate)
    np.testing.assert_allclose(fit["log_likelihood"]["index_logbook"][1, 7], density, rtol=1e-7)
    low, high = fit["posterior_predictive"]["index_logbook"].quantile(
        [0.05, 0.95], ["chain", "draw"]
    )
    assert 0.85 < ((low.values < frame.rate) & (frame.rate < high.values)).mean() < 0.97
    assert fit["prior"]["steepness"].mean() == pytest.approx(0.55, abs=0.02)
    assert np.isfinite(fit["prior_predictive"]["index_logbook"]).all()


def test_arviz_reads_the_fit(fit):
    fit = az.from_datatree(fit) if az.__version__.startswith("0.") else fit
    assert az.summary(fit, var_names=["steepness"]).shape[0] == 1
    loo = az.loo(fit)
    assert 10 < (loo.p if hasattr(loo, "p") else loo.p_loo) < 35


def test_a_stored_fit_is_whole_and_needs_no_other_file(fit, own, tmp_path):
    data.save(fit, tmp_path / "fit.nc")
    opened = data.open_fit(tmp_path / "fit.nc")
    xr.testing.assert_equal(opened, fit)
    assert data.stock_of(opened).settings == own.settings
    assert data.stock_of(opened).fingerprint() == own.fingerprint()
    xr.testing.assert_identical(
        projection.project(opened, replicates=40), projection.project(fit, replicates=40)
    )


def test_the_sampler_matches_quadrature_in_two_parameters():
    frame = table(6, q=3e-5, sigma=0, noise=0.3)
    prior = {"prior": "lognormal", "median": 2e8, "log_sd": 0.5}
    index = INDEX | {"extra_sd": 0.3, "q": {"prior": "lognormal", "median": 3e-5, "log_sd": 0.3}}
    fit = assessment.fit(
        stock(frame, index=[index], recruitment={"unfished": prior}), progress=False
    )
    r0, q = np.linspace(np.log(7e7), np.log(5e8), 150), np.log(3e-5) + np.linspace(-1.6, 1, 200)
    log = stats.norm(np.log(2e8), 0.5).logpdf(r0)[:, None] + stats.norm(np.log(3e-5), 0.3).logpdf(q)
    for row, value in enumerate(r0):
        t = recursion(6, frame.catch, r0=np.exp(value))
        gap = np.log(frame.rate / (t.biomass * t.u / -np.log(1 - t.u))).values
        log[row] += stats.norm(q[:, None], 0.3).logpdf(gap).sum(axis=1)
    weight = np.exp(log - log.max()) / np.exp(log - log.max()).sum()
    for name, grid, margin in (
        ("unfished_recruitment", r0, weight.sum(1)),
        ("q_logbook", q, weight.sum(0)),
    ):
        mean = margin @ grid
        sd, draws = np.sqrt(margin @ (grid - mean) ** 2), np.log(fit["posterior"][name].values)
        assert draws.mean() == pytest.approx(mean, abs=0.12 * sd)
        assert draws.std() == pytest.approx(sd, rel=0.1)


def test_one_seed_gives_one_answer_and_a_short_run_says_that_it_has_not_converged(own):
    with pytest.warns(assessment.ConvergenceWarning, match="effective sample size"):
        a, b, c = (assessment.fit(own, seed=seed, **SHORT) for seed in (4, 4, 5))
    xr.testing.assert_identical(a, b)
    assert not a["posterior"]["steepness"].equals(c["posterior"]["steepness"])
    for result in (a, projection.reference_points(a), projection.project(a)):
        assert result.attrs["converged"] == "no"
    assert json.loads(a["convergence"].attrs["faults"])


def test_the_mode_is_near_the_posterior_and_keeps_sigma_from_collapsing(own, fit):
    mode = assessment.fit(own, method="mode", progress=False)
    assert mode.attrs["converged"] == "not sampled"
    for name in ("recruitment_sigma", "steepness", "recruitment_peak_month"):
        low, high = fit["posterior"][name].quantile([0.05, 0.95])
        assert low < mode["posterior"][name].item() < high, name


def test_an_extended_model_is_fitted_with_its_additions(own):
    with assessment.build_model(own) as built:
        bias = pm.Normal("bias", 0, 0.01)
        pm.LogNormal(
            "swept", bias + pm.math.log(built["step_biomass_t"][-12:].mean()), 0.005, observed=2000
        )
    mode = assessment.fit(own, model=built, method="mode", progress=False)
    seen = mode["posterior"]["biomass_t"][0, 0, -1] * np.exp(mode["posterior"]["bias"].item())
    assert seen == pytest.approx(2000, rel=0.02)


@pytest.mark.parametrize("step", ["quarter", "year"])
def test_longer_steps_take_monthly_tables(step):
    frame = table(20)
    recruitment = FREE | {"sigma": 0.2}
    own = stock(
        frame,
        index=[INDEX | {"column": "catch", "per": "effort"}],
        recruitment=recruitment,
        time={"step": step},
    )
    mode = assessment.fit(own, method="mode", progress=False)
    np.testing.assert_allclose(
        mode["posterior"]["catch_t"][0, 0], frame.groupby("year").catch.sum() / 1000
    )
    assert projection.reference_points(mode).msy_t.item() == pytest.approx(
        projection.reference_points(stock()).msy_t.item(), rel=0.3
    )


def test_each_test_of_convergence_can_fail():
    rng = np.random.default_rng(1)
    good = xr.Dataset({"x": (("chain", "draw"), rng.normal(size=(4, 1000)))})
    calm = xr.zeros_like(good.x, dtype=bool)
    assert not assess(good, calm).faults()
    assert "R-hat" in assess(good + xr.DataArray([0, 0, 0, 0.5], dims="chain"), calm).faults()[0]
    assert "R-hat" in assess(good * 0 + 1, calm).faults()[0]
    assert any("bulk" in fault for fault in assess(good.isel(draw=slice(60)), calm).faults())
    for count, faults in ((3, 0), (4, 1)):
        diverging = calm.copy()
        diverging[0, :count] = True
        assert len(assess(good, diverging).faults()) == faults


@pytest.mark.realdata
def test_moreton_bay_converges_from_the_authors_own_file(real_data):
    name = "MBTigerCatchAndEffortByBiologicalYearAndMonth.csv"
    clean = data.load_stock(real_data.parent / "cases" / "moreton_bay.toml")
    given = clean.settings.model_dump()
    source = {"file": str(real_data / "moreton_bay" / name), "column": "Total.Tiger.Catch"}
    given["catch"] |= source | {"effort": "Total.Tiger.Effort"}
    given["index"] = [given["index"][0] | source | {"per": "Total.Tiger.Effort"}]
    own = data.build_stock(given)
    xr.testing.assert_allclose(own.data, clean.data, rtol=1e-4)
    total = pd.read_csv(source["file"])["Total.Tiger.Catch"].sum()
    assert own.totals()["total_catch_kg"] == pytest.approx(total)
    assert assessment.fit(own, progress=False).attrs["converged"] == "yes"


def test_a_model_of_another_stock_is_refused():
    one, other = (stock(table(seed=n), index=[INDEX], recruitment=FREE) for n in (1, 2))
    with pytest.raises(data.InputError, match="not built for"):
        assessment.fit(one, model=assessment.build_model(other))


def test_a_constant_is_no_sign_of_a_stuck_chain_unless_nothing_moves():
    noise, calm = np.random.default_rng(0).normal(size=(4, 1000)), xr.DataArray([False] * 4000)
    draws = xr.Dataset({"x": (("chain", "draw"), noise), "one": (("chain", "draw"), 1 + 0 * noise)})
    assert not assess(draws, calm).faults() and assess(draws[["one"]], calm).faults()
