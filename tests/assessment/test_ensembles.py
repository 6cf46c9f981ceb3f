"""Sensitivity runs, ensembles and the Kobe strategy matrix."""

import json

import numpy as np
import pytest
import reports
import spatial
import stocks
import xarray as xr

from penaeus import assessment, data, projection, report
from penaeus.assessment.checks.diagnosing import checklist
from penaeus.assessment.checks.verdicts import Line
from penaeus.data.results.ensembles import apportioned
from penaeus.models.draws import fixed_fit

SCENARIOS = [{"name": "hard", "effort": 30000}, {"name": "msy", "effort": "msy"}]


def with_runs(*runs, **changes):
    return stocks.stock(stocks.table(), index=[stocks.INDEX], sensitivity=list(runs), **changes)


def test_a_run_is_the_base_with_its_changes():
    prior = {"prior": "beta", "mean": 0.5, "sd": 0.1}
    runs = data.sensitivity_runs(
        with_runs(
            {"name": "h", "recruitment": {"steepness": prior}, "remove": ["recruitment.sigma"]},
            {"name": "q", "index": {"logbook": {"q_breaks": [2005]}}},
        )
    )
    frame, changed = stocks.table(), {"steepness": prior, "sigma": None}
    by_hand = {
        "h": stocks.stock(frame, index=[stocks.INDEX], recruitment=changed),
        "q": stocks.stock(frame, index=[stocks.INDEX | {"q_breaks": [2005]}]),
    }
    assert {n: s.fingerprint() for n, s in runs.items()} == {
        n: s.fingerprint() for n, s in by_hand.items()
    }
    assert runs["h"].name == "test: h" and not runs["h"].settings.sensitivity


def test_a_series_is_scaled_in_its_years_alone():
    scales = [
        {"series": "catch", "by": 1.3, "years": [2001, 2003]},
        {"series": "logbook", "by": {2002: 0.8, 2006: 1}},
    ]
    stock = with_runs({"name": "x", "scale": scales})
    ratio = data.sensitivity_runs(stock)["x"].data / stock.data
    np.testing.assert_allclose(ratio["catch_kg"], np.repeat([1.3] * 3 + [1] * 9, 12))
    ramp = [0.8, 0.8, 0.85, 0.9, 0.95] + [1] * 7
    np.testing.assert_allclose(ratio["index_logbook"], np.repeat(ramp, 12))
    assert stock.fingerprint() == with_runs().fingerprint()


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ({"recruitment": {"stepness": 0.5}}, "Sensitivity 'x'.*stepness.*steepness"),
        ({"index": {"logbok": {"cv": 0.2}}}, "no 'logbok'.*logbook"),
        ({"remove": ["index.survey"]}, "no index.survey to remove"),
        ({"scale": [{"series": "cach", "by": 2}]}, "no series 'cach'.*catch"),
        ({"scale": [{"series": "catch", "by": 2, "years": [1950, 1960]}]}, "no data in the years"),
        ({}, "Give it a change"),
        ({"name": "Base", "model": "age-length"}, "base"),
    ],
)
def test_a_bad_run_is_refused_with_its_cause(run, message):
    with pytest.raises(data.InputError, match=message):
        data.sensitivity_runs(with_runs({"name": "x"} | run))


def test_shares_are_whole_and_sum_to_the_total():
    assert apportioned({"a": 1, "b": 1, "c": 1}, 100) == {"a": 34, "b": 33, "c": 33}
    assert apportioned({"a": 0.996, "b": 0.004}, 100) == {"a": 100}


def at(steepness, count=200, years=12, **changes):
    frame = stocks.table()[-12 * years :]
    recruitment = {"steepness": None, "unfished": 1.3e8}
    stock = stocks.stock(frame, recruitment=recruitment, scenario=SCENARIOS, **changes)
    values = steepness + np.linspace(0, 0.05, count)
    return projection.import_draws(stock, {"steepness": values})


@pytest.fixture(scope="module")
def fits():
    return {"low": at(0.45), "high": at(0.8, 400, years=10)}


def test_an_ensemble_is_its_runs_end_to_end(fits, tmp_path):
    data.save(assessment.ensemble(fits, {"low": 3, "high": 1}), tmp_path / "fit.nc")
    pooled = data.open_fit(tmp_path / "fit.nc")
    runs, points = data.ensemble_fits(pooled), projection.reference_points(pooled)
    assert points["run"].values.tolist() == ["low"] * 150 + ["high"] * 50
    assert points["year"].values.tolist() == list(range(2003, 2013))
    steepness = runs["high"]["posterior"]["steepness"].values[0]
    np.testing.assert_array_equal(steepness, fits["high"]["posterior"]["steepness"][0, ::8])
    each = [projection.reference_points(run) for run in runs.values()]
    np.testing.assert_allclose(points["msy_t"], np.hstack([own["msy_t"] for own in each]))

    future = projection.project(pooled)
    hard, alone = (
        future.sel(scenario="hard"),
        [projection.project(run).sel(scenario="hard") for run in runs.values()],
    )
    np.testing.assert_allclose(hard["catch_t"][0], np.vstack([own["catch_t"][0] for own in alone]))
    risk = (hard["b_over_bmsy"] < 1).mean(("chain", "draw"))
    np.testing.assert_allclose(hard["risk_below_bmsy"], risk)
    assert 0 < risk[-1] < 1
    np.testing.assert_allclose(future["effort"].sel(scenario="msy"), points["effort_msy"].median())
    assert projection.project(pooled, replicates=20)["run"].values.tolist().count("high") == 5


def test_structures_pool_and_report(tmp_path):
    frame = stocks.table(10)
    simple = stocks.stock(frame, recruitment={"steepness": None}, scenario=SCENARIOS)
    fits = {
        "by region": spatial.small_fit(20, scenario=SCENARIOS, name="<b>both"),
        "=simple": projection.import_draws(simple, {"steepness": np.linspace(0.5, 0.6, 20)}),
    }
    pooled = assessment.ensemble(fits)
    points, future = projection.reference_points(pooled), projection.project(pooled, kobe=True)
    assert "region" not in {*points.dims, *future.dims}
    reports.publish(tmp_path, pooled, points, future)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["estimates"]["msy_t"] == reports.spread(points["msy_t"])
    assert summary["estimates"]["steepness"]["q95"] == 0.6
    assert summary["ensemble"]["=simple"] == {"weight": 0.5, "draws": 10, "converged": None}
    assert (
        summary["simulated"] and "ENSEMBLE" in reports.table(tmp_path, "projection")["caution"][0]
    )
    assert set(reports.table(tmp_path, "ensemble_runs")["run"]) == {"by region", "'=simple"}
    assert "<b>both" in reports.words(tmp_path) and "Kobe strategy matrix" in reports.words(
        tmp_path
    )


def test_a_lead_run_may_start_before_the_others(fits, tmp_path):
    pooled = assessment.ensemble(fits)
    assert len(report.plot_catch(pooled).axes[0].patches) == 12
    reports.publish(tmp_path, pooled, projection.reference_points(pooled))
    with pytest.raises(data.InputError, match="ensemble"):
        report.summary(pooled, projection.reference_points(fits["low"]))


def test_a_run_whose_data_cannot_give_status_marks_the_ensemble(fits):
    name = next(iter(fits))
    failed = xr.DataTree.from_dict({"checklist": checklist([Line("information", "fail", "")])})
    pooled = assessment.ensemble(fits, diagnoses={name: failed})
    (warning, *_) = report.summary(pooled, projection.reference_points(pooled))["warnings"]
    assert warning.startswith("THESE DATA CANNOT GIVE STATUS") and name in warning


def test_an_unconverged_run_marks_the_ensemble(fits):
    bad = fits["high"].copy()
    bad.attrs = bad.attrs | {"converged": "no"}
    pooled = assessment.ensemble({"low": fits["low"], "high": bad})
    future = projection.project(pooled)
    assert future.attrs["converged"] == "no"
    assert any("NOT CONVERGED (high)" in text for text in reports.texts(report.plot_risk(future)))


@pytest.mark.parametrize(
    ("other", "weights", "message"),
    [
        ({}, {"low": 1}, "a number for each of: low, other"),
        ({}, {"low": 1, "other": -1}, "zero or more"),
        ({}, "stacking", "cannot be compared"),
        ({"time": {"year_starts": 7}}, "equal", "differ in their time steps"),
        ({"fishery": {"effort_unit": "nights"}}, "equal", "unit of effort"),
    ],
)
def test_what_cannot_be_pooled_is_refused(fits, other, weights, message):
    with pytest.raises(data.InputError, match=message):
        assessment.ensemble({"low": fits["low"], "other": at(0.6, **other)}, weights)


def test_stacking_weights_are_the_best_mixture(fits):
    """Each run's log-likelihood is the same in all draws, so its LOO density is known."""
    densities, sampled = {"low": [0.9] * 7 + [0.1] * 3, "high": [0.1] * 7 + [0.9] * 3}, {}
    for name, density in densities.items():
        log = np.log(density) + np.random.default_rng(0).normal(0, 1e-4, (1, 400, 10))
        fit = sampled[name] = fits[name].copy()
        fit["log_likelihood"] = xr.Dataset({"x": (("chain", "draw", "n"), log)})
        fit["observed_data"] = xr.Dataset({"x": ("n", np.ones(10))})
        fit.attrs = fit.attrs | {"method": "nuts"}
    compared = assessment.compare_fits(sampled)
    np.testing.assert_allclose(compared["elpd_difference"], [0, -4 * np.log(9)], atol=1e-3)
    # 7 ln(0.1 + 0.8 w) + 3 ln(0.9 − 0.8 w) is greatest at w = 0.75.
    np.testing.assert_allclose(compared["weight"], [0.75, 0.25], atol=0.01)
    weights = json.loads(assessment.ensemble(sampled, "stacking").attrs["ensemble"])
    assert weights["low"] == pytest.approx(0.75, abs=0.01)
    sampled["high"]["observed_data"] = xr.Dataset({"x": ("n", np.zeros(10))})
    with pytest.raises(data.InputError, match="other observations"):
        assessment.compare_fits(sampled)


def test_the_kobe_matrix_counts_the_draws_of_each_level(tmp_path):
    options = {"kobe_effort": [0, 20000], "kobe_catch_t": [300, 5000], "recruitment_sigma": 0.3}
    fit = at(0.45, projection=options)
    future = projection.project(
        fit, [{"name": "e", "effort": 20000}, {"name": "c", "catch_t": 300}]
    )
    for name, matrix in (
        ("e", future["kobe_by_effort"].sel(kobe_effort=20000)),
        ("c", future["kobe_by_catch"].sel(kobe_catch_t=300)),
    ):
        own = future.sel(scenario=name)
        both = ((own["b_over_bmsy"] >= 1) & (own["f_over_fmsy"] <= 1)).mean(("chain", "draw"))
        np.testing.assert_allclose(matrix.sel(objective="above_bmsy_below_fmsy"), both)
        np.testing.assert_allclose(matrix.sel(objective="above_limit"), 1 - own["risk_below_limit"])
    assert 0.05 < future["kobe_by_effort"].sel(kobe_effort=20000, objective="above_bmsy")[-1] < 0.95
    assert (future["kobe_by_effort"].sel(kobe_effort=0, objective="below_fmsy") == 1).all()
    assert future["kobe_catch_taken"].sel(kobe_catch_t=5000)[-1] == 0
    report.write_tables(tmp_path, fit, None, future)
    table = reports.table(tmp_path, "kobe_matrix").set_index(["by", "objective", "level", "year"])
    cell = future["kobe_by_effort"].sel(kobe_effort=20000, objective="above_bmsy", year=2020)
    assert table["probability"]["effort", "above_bmsy", 20000, 2020] == pytest.approx(cell.item())
    assert "B ≥ target" in reports.texts(report.plot_kobe_matrix(future, objectives="above_target"))
    with pytest.raises(data.InputError, match="Did you mean 'catch'"):
        report.plot_kobe_matrix(future, by="cath")


def test_usual_kobe_levels_are_round_and_pass_msy(fits):
    future, points = (
        projection.project(fits["low"], kobe=True),
        projection.reference_points(fits["low"]),
    )
    for dim, name in (("kobe_effort", "effort_msy"), ("kobe_catch_t", "msy_t")):
        levels = future[dim].values
        assert levels[0] == 0 and 5 < len(levels) < 13 and levels[-1] > points[name].median()
        assert not (levels % 50).any()
    assert "kobe_by_effort" not in projection.project(fits["low"])


def test_stocks_with_no_data_and_no_free_parameter_can_be_pooled():
    fits = {str(h): fixed_fit(stocks.stock(recruitment={"steepness": h})) for h in (0.4, 0.8)}
    pooled = projection.reference_points(assessment.ensemble(fits))["msy_t"].values
    alone = [projection.reference_points(fit)["msy_t"].item() for fit in fits.values()]
    assert np.unique(pooled) == pytest.approx(alone)
