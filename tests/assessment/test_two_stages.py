"""Recruitment estimated freely, with the curve fitted afterwards. All data are simulated."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
import spatial
import stocks
from reports import texts

from penaeus import assessment, data, projection
from penaeus.assessment.reweighting import can_reweight
from penaeus.data.subsets import peeled
from penaeus.models.draws import Draws, as_fit, flat
from penaeus.models.fitted.two_stages import first_stage, second_stage, with_other_curve
from penaeus.models.stock_model import StockModel
from penaeus.report.cautions import curve_cautions
from penaeus.report.findings import Findings

FREE = {"curve_fitted": "afterwards", "unfished": None, "steepness": None, "sigma": None}
# A stock of steepness 0.5, which is fished down to well under BMSY.
TABLE = stocks.table(years=16, q=2.2e-4, noise=0.05, sigma=0.15)
# A model that is driven by effort is fitted to the catch, which so needs an error of its own.
NOISY = TABLE.assign(catch=TABLE.rate * TABLE.effort)
KNOWN = {"depletion": {2010: {"prior": "lognormal", "median": 0.3, "log_sd": 0.05}}}
BY_EFFORT = {"fishery": {"driven_by": "effort"}}


def free(table=TABLE, recruitment=None, **changes):
    changes = {"index": [stocks.INDEX]} | changes
    return stocks.stock(table, recruitment=FREE | (recruitment or {}), **changes)


@pytest.fixture(scope="module")
def fit():
    stock = free(NOISY, index=[], diagnostics={"refit_method": "laplace", "peels": 1}, **BY_EFFORT)
    with warnings.catch_warnings(action="ignore", category=assessment.ConvergenceWarning):
        return assessment.fit(stock, chains=2, draws=150, tune=150, progress=False)


def both_stages(stock, count=6):
    model = StockModel(stock)
    first = Draws.from_prior(first_stage(model), np.random.default_rng(1), count)
    return first, Draws.from_dataset(model, second_stage(model, first.dataset(), 1))


@pytest.mark.parametrize(
    "stock",
    [
        lambda: free(TABLE[3:-5], {"curve": "ricker"}, edition=2, start={"state": "fished"}),
        lambda: free(recruitment={"bias_correction": True, "steepness": 0.4}, **BY_EFFORT),
        lambda: spatial.small(recruitment={"curve_fitted": "afterwards"}),
    ],
)
def test_the_curve_leaves_the_history_and_the_likelihood_as_they_were(stock):
    first, second = both_stages(stock())
    assert not np.allclose(first.unfished(), second.unfished(), rtol=0.05)
    was, expected = first.model.run(first.values, 6), first.predicted_series()
    for draws in (second, with_other_curve(second, "beverton-holt", 1, False)):
        assert np.allclose(draws.model.run(draws.values, 6).trace, was.trace, 1e-6, 1e-6)
        found = draws.predicted_series()
        for series in draws.model.series:
            now, then = (x[series.name].log_likelihood(series.observed) for x in (found, expected))
            assert now == pytest.approx(then, rel=1e-5)


def test_years_that_are_added_follow_the_curve():
    stock = free(**BY_EFFORT)
    _, early = both_stages(peeled(stock, 2013))
    draws = early.continued(StockModel(stock), np.random.default_rng(1))
    past, h = draws.dataset(), draws.each("steepness")[:, None]
    s = flat(past["spawner_ratio"])[:, :-1]
    curve = draws.unfished()[:, None] * 4 * h * s / (1 - h + (5 * h - 1) * s)
    wanted = curve * np.exp(flat(past["recruitment_deviation"])[:, 1:])
    assert flat(past["recruitment"])[:, 1:] == pytest.approx(wanted, rel=1e-6)


def test_a_prior_on_depletion_waits_for_the_curve(fit):
    model = StockModel(free(NOISY, index=[], known=KNOWN, **BY_EFFORT))
    assert not first_stage(model).known
    held = with_other_curve(replace(Draws.of(fit), model=model), "beverton-holt", 1, False)
    loose = with_other_curve(Draws.of(fit), "beverton-holt", 1, False)
    with_prior, without = (
        replace(x, model=model).dataset()["depletion_2010"] for x in (held, loose)
    )
    assert abs(np.log(with_prior.median() / 0.3)) < abs(np.log(without.median() / 0.3)) / 2


def test_an_overfished_stock_is_found_to_be_so(fit):
    truth = projection.reference_points(stocks.stock(TABLE))
    points = projection.reference_points(fit)
    true = TABLE.biomass.to_numpy().reshape(-1, 12).mean(axis=1)[11] / 1000 / truth["bmsy_t"].item()
    assert true < 0.5
    for draws, value in (
        (fit["posterior/steepness"], 0.5),
        (points["msy_t"], truth["msy_t"].item()),
        (points["b_over_bmsy"].sel(year=2012), true),
    ):
        low, high = np.quantile(draws, [0.025, 0.975])
        assert low < value < high < 2.5 * low
    # With no fishing and the fit's deviations, the transcription gives dynamic B0.
    one = fit["posterior"].isel(chain=0, draw=0)
    r0, h = one["unfished_recruitment"].item(), one["steepness"].item()
    plain = stocks.recursion(16, None, np.zeros(192), one["recruitment_deviation"].values, r0, h)
    assert points["dynamic_b0_t"][0, 0, -1] == pytest.approx(plain.biomass[-12:].mean() / 1000)


def test_heavy_fishing_takes_away_the_recruits_in_a_projection(fit):
    future = projection.project(fit, [{"name": "hard", "effort": 60000}])
    assert future["recruitment"].isel(year=-1).median() < 0.02 * 1e8


def test_checks_run_in_two_stages_or_say_why_not(fit):
    settings = Draws.of(fit).model.settings
    few = settings.diagnostics.model_copy(update={"self_tests": 1, "jitters": 2})
    stock = replace(
        Draws.of(fit).model.stock, settings=settings.model_copy(update={"diagnostics": few})
    )
    found = assessment.diagnose(
        data.update_settings(fit, stock), projection.reference_points, progress=False
    )
    lines = found["checklist"].to_dataset().to_dataframe()
    for key in ("profiles", "prior_predictive"):
        assert lines.verdict[key] == "not run"
        assert "fitted afterwards" in lines.finding[key]
    assert (lines.verdict[["retrospective", "hindcast", "self_test", "jitter"]] != "not run").all()
    for name in ("retrospective", "self_test", "jitter"):
        msy = found[name]["estimate"].sel(quantity="msy_t")
        assert 0.5 < msy.median() / projection.reference_points(fit)["msy_t"].median() < 2
    assert found["retrospective/estimate"].sel(quantity="steepness").max() < 0.9
    assert not can_reweight(Draws.of(fit), StockModel(stock))


def test_the_report_has_both_curves_and_says_when_there_is_no_relationship(fit):
    (part,) = Findings(fit, projection.reference_points(fit)).stocks
    table = part.afterwards.table().set_index(["curve", "quantity"])["median"]
    assert table["beverton-holt", "msy_t"] == np.median(part.points["msy_t"])
    assert table["ricker", "msy_t"] == pytest.approx(table["beverton-holt", "msy_t"], rel=0.4)
    assert f"Ricker, steepness {table['ricker', 'steepness']:.2f}" in texts(part.afterwards.draw())
    assert not list(curve_cautions(fit))
    _, noise = both_stages(free(TABLE[:-5], **BY_EFFORT), 30)
    tags = [each.tag for each in curve_cautions(as_fit(noise, 1, "nuts"))]
    assert tags == ["No stock-recruit relationship", "Last recruitment is loose"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"recruitment": {"sigma": 0}}, "or sigma = 0"),
        ({"recruitment": {"deviation_years": [2003, 2009]}}, "or deviation_years"),
        ({"recruitment": {"unfished": 1e8}}, "Give recruitment.unfished a prior"),
        ({"start": {"state": "fished", "depletion": 0.5}}, "Give start.depletion a prior"),
        ({"edition": 2, "index": [stocks.INDEX | {"q": 1e-4}]}, "biomass_exponent"),
        ({"index": []}, "nothing to fit"),
        ({"model": "surplus-production"}, "curve_fitted would have no effect"),
        ({"table": TABLE.assign(rate=TABLE.rate.where(TABLE.month == 3))}, "can look safe"),
        ({"table": TABLE[:60]}, "there are 4"),
        ({"table": TABLE.assign(rate=TABLE.rate.where(TABLE.year < 2016))}, "recruits of 2016"),
    ],
)
def test_what_cannot_go_with_it_is_refused(changes, words):
    with pytest.raises(data.InputError, match=words):
        free(**changes)
