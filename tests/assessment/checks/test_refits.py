"""Peels, hindcasts, profiles, jitter, leaving out and the self-test."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import spatial
import stocks
import xarray as xr

from penaeus import assessment, data, projection
from penaeus.assessment import history_on_tape
from penaeus.assessment.checks.hindcast import forecasts, hindcast
from penaeus.assessment.checks.refits import last_years
from penaeus.assessment.checks.retrospective import mohns_rho
from penaeus.data.subsets import peeled, without
from penaeus.models.draws import Draws
from penaeus.models.kernel import history
from penaeus.models.stock_model import StockModel

SURVEY = {"name": "survey", "kind": "biomass", "file": "survey", "column": "kg", "cv": 0.1}
FEW = {"peels": 2, "jitters": 4, "self_tests": 2, "draws": 300}


def two_indices(frame, trend=1.0, **changes):
    """The survey is each year's mean biomass, with no noise."""
    yearly = frame.groupby("year", as_index=False)["biomass"].mean()
    survey = yearly.assign(kg=yearly["biomass"] * trend ** np.arange(len(yearly)))
    given = {
        "catch": stocks.CATCH,
        "index": [stocks.INDEX, SURVEY | {"extra_sd": 0}],
        "recruitment": {"unfished": None, "sigma": 0.2},
    }
    return data.build_stock(stocks.settings(**given | changes), {"table": frame, "survey": survey})


def test_mohns_rho_equals_a_case_worked_by_hand():
    whole = {2007: 100.0, 2008: 80.0, 2009: 50.0, 2010: 40.0}
    # (60 − 50)/50, (88 − 80)/80 and (94 − 100)/100 are 0.2, 0.1 and −0.06.
    assert mohns_rho(whole, {2009: 60.0, 2008: 88.0, 2007: 94.0}) == pytest.approx(0.08)


def test_mase_equals_a_case_worked_by_hand():
    columns = {"observed": [1, 1, 1], "forecast": [2, 1 / 2, 4], "naive": [4, 4, 1 / 2]}
    found = hindcast(pd.DataFrame({"of": ["a", "a", "b"], "time": [1, 2, 3], **columns}))
    assert found["mase"].values == pytest.approx([2 / 4, 2 / 1])
    assert found.attrs["mase"] == pytest.approx(4 / 5)


def test_no_later_observation_survives_a_peel():
    def made(multiple):
        frames = spatial.tables()
        for frame in frames.values():
            numbers = [c for c in frame.select_dtypes("number") if c not in ("year", "month", "mm")]
            frame[numbers] = frame[numbers].astype(float)
            frame.loc[frame["year"] > 2008, numbers] *= multiple
        return spatial.small(frames, index=[spatial.SMALL["index"][0] | {"q_breaks": [2004, 2009]}])

    one, other = peeled(made(1), 2008), peeled(made(3), 2008)
    assert made(1).fingerprint() != made(3).fingerprint()
    assert one.data.identical(other.data)
    # Default priors are centred from the data, and so could carry later years in.
    assert StockModel(one).parameters == StockModel(other).parameters
    steps = [one.data[name].values for name in one.data.coords if name.endswith("step")]
    assert len(steps) == 6 and max(each.max() for each in steps) == 2008 * 12 + 11
    assert one.settings.index[0].q_breaks == (2004,)
    assert [each.name for each in peeled(made(1), 2007).settings.composition] == ["lengths"]


def test_a_peel_is_the_stock_read_from_shorter_tables():
    frame = stocks.table()
    short = two_indices(frame[frame["year"] <= 2009])
    assert peeled(two_indices(frame), 2009).fingerprint() == short.fingerprint()
    alone = two_indices(frame, index=[stocks.INDEX])
    stock = two_indices(frame)
    assert without(stock, stock.settings.index[1]).fingerprint() == alone.fingerprint()


def test_peels_start_from_the_last_whole_year_and_keep_four():
    assert last_years(StockModel(two_indices(stocks.table(7)[:-3], index=[stocks.INDEX]))) == [
        2005,
        2004,
    ]


def test_a_forecast_uses_the_next_catch_and_not_the_next_index():
    frame = stocks.table(sigma=0, noise=0)
    exact = frame["rate"].to_numpy().copy()
    frame.loc[frame["year"] == 2010, "rate"] *= 5
    stock = stocks.stock(frame, index=[stocks.INDEX | {"q": 1e-4, "extra_sd": 0.1}])
    peel = Draws.of(projection.import_draws(peeled(stock, 2009), {"recruitment_sigma": [0.0]}))
    (table,) = forecasts(stock, peel, np.random.default_rng(0))
    np.testing.assert_allclose(table["forecast"], exact[108:120], rtol=1e-6)
    np.testing.assert_allclose(table["naive"], exact[96:108])
    np.testing.assert_allclose(table["observed"], 5 * exact[108:120])


@pytest.fixture(scope="module")
def diagnosed():
    fit = assessment.fit(two_indices(stocks.table(), diagnostics=FEW), tune=200, progress=False)

    def compiled():
        every = [*vars(history_on_tape).values(), *vars(history).values()]
        return [len(each.signatures) for each in every if hasattr(each, "signatures")]

    before = compiled()
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    return fit, found, (before, compiled())


def test_refits_compile_nothing(diagnosed):
    before, after = diagnosed[2]
    assert before == after and sum(before) > 0


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere nothing is forked")
def test_refits_in_other_processes_are_those_in_threads(diagnosed, tmp_path):
    code = """
import os
from penaeus import assessment, data, projection
from penaeus.models.parallel import forks, threads

def points(fit):
    os.makedirs(f"by/{os.getpid()}", exist_ok=True)
    return projection.reference_points(fit)

with forks.forks_allowed(), threads.using(2):
    data.save(assessment.diagnose(data.open_fit("fit.nc"), points, progress=False), "found.nc")
"""
    data.save(diagnosed[0], tmp_path / "fit.nc")
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, timeout=500)
    found = data.open_result(tmp_path / "found.nc")
    assert len([*(tmp_path / "by").iterdir()]) > 2
    for check in ("retrospective", "self_test"):
        xr.testing.assert_allclose(found[check]["estimate"], diagnosed[1][check]["estimate"])


def test_a_sound_model_passes_the_checks_that_need_refits(diagnosed):
    fit, found, _ = diagnosed
    verdicts = found["checklist"]["verdict"].to_series()
    assert set(verdicts[["retrospective", "profiles", "jitter", "leave_out", "self_test"]]) == {
        "pass"
    }
    biomass = found["retrospective"]["biomass_t"].sel(quantile=0.5)
    whole = fit["posterior"]["biomass_t"].median(("chain", "draw"))
    ratios = [biomass.sel(run=f"to {y}", year=y) / whole.sel(year=y) for y in (2011, 2010)]
    rho = found["retrospective"]["mohns_rho"].sel(measure="biomass_t")
    assert rho == pytest.approx(np.mean(ratios) - 1)
    assert biomass.sel(run="to 2010", year=2011).isnull()
    assert found["hindcast"].sizes["observation"] == 2 * 13
    assert "steepness" not in found["self_test"]["quantity"]
    assert abs(found["self_test"]["error"].sel(quantity="msy_t")).max() < 0.3


def test_a_profile_equals_fits_with_the_parameter_fixed(diagnosed):
    profile = diagnosed[1]["profile_natural_mortality"].to_dataset()
    assert abs(profile["value"][profile["total"].argmin("value")] - 0.18) < 0.04
    # The default priors move with M, so these fits are given the base's.
    priors = {name: p.prior for name, p in Draws.of(diagnosed[0]).model.parameters.items()}
    # Variances stay at the base's mode.
    base = assessment.fit(data.stock_of(diagnosed[0]), method="mode", progress=False)["posterior"]
    index = [stocks.INDEX | {"extra_sd": base["extra_sd_logbook"].item()}, SURVEY | {"extra_sd": 0}]
    index = [each | {"q": priors[f"q_{each['name']}"]} for each in index]
    recruitment, heights = {"unfished": priors["unfished_recruitment"], "sigma": 0.2}, []
    for value in profile["value"].values[[1, 8]]:
        changes = {"biology": {"natural_mortality": value}, "recruitment": recruitment}
        mode = assessment.fit(
            two_indices(stocks.table(), index=index, **changes), method="mode", progress=False
        )
        heights.append([mode["log_likelihood"][f"index_{n}"].sum() for n in ("logbook", "survey")])
    change = profile["change"].sel(component=["logbook", "survey"])
    np.testing.assert_allclose(change[:, 1] - change[:, 8], np.diff(heights, axis=0)[0], atol=0.05)


def test_a_wrong_fixed_value_and_a_conflicting_survey_are_found_by_laplace_refits():
    options = {"refit_method": "laplace", "self_tests": 0, "jitters": 0, "peels": 0}
    stock = two_indices(
        stocks.table(), 0.93, diagnostics=options, biology={"natural_mortality": 0.1}
    )
    fit = assessment.fit(stock, tune=200, chains=2, progress=False)
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    lines = found["checklist"].to_dataset().to_dataframe()
    assert "prefer natural mortality" in lines.finding["profiles"]
    assert {lines.verdict["profiles"], lines.verdict["leave_out"]} <= {"warn", "fail"}
    assert "normal approximations" in lines.finding["leave_out"]
    assert set(lines.verdict[["retrospective", "jitter", "self_test"]]) == {"not run"}


def test_an_extended_model_is_not_refitted_as_if_it_were_plain():
    stock = two_indices(stocks.table(6))
    with pytest.warns(assessment.ConvergenceWarning):
        fit = assessment.fit(
            stock, model=assessment.build_model(stock), draws=50, tune=50, progress=False
        )
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    lines = found["checklist"].to_dataset().to_dataframe()
    assert "extended model" in lines.finding["retrospective"]
    assert lines.verdict["convergence"] == found.attrs["verdict"] == "fail"
