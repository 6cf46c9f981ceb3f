"""Covariates, against sums by hand and a plain transcription of the equations."""

import numpy as np
import pandas as pd
import pytest
from stocks import CATCH, INDEX, recursion, settings, table

from penaeus import assessment, data, projection, report
from penaeus.assessment.checks import covariates, diagnosing
from penaeus.assessment.checks.check import Context
from penaeus.models.draws import Draws, fit_of

RAIN = pd.DataFrame({"year": 2000 + np.arange(84) // 12, "month": 1 + np.arange(84) % 12})
RAIN["mm"] = np.random.default_rng(3).lognormal(4, 0.5, 84)
BY_YEAR = RAIN.groupby("year").mm.mean().loc[2001:].to_numpy()
Z = (BY_YEAR - BY_YEAR.mean()) / BY_YEAR.std()
SURVEY = {"survey": pd.DataFrame({"year": np.arange(2001, 2007), "kg": np.arange(5.0, 11)})}
FRAME = table(6, sigma=0)
FRAME["catch"] *= 0.5


def rained(rain=RAIN, sections=(), **keys):
    covariate = {"name": "rain", "file": "rain", "column": "mm", "on": "recruitment", "effect": 0.3}
    given = settings(catch=CATCH, covariate=[covariate | keys], **dict(sections))
    return data.build_stock(
        given, {"table": FRAME, "rain": rain} | (SURVEY if keys.get("on") == "survey" else {})
    )


def values(stock):
    return stock.data["covariate_rain"].values


def test_a_lag_and_a_window_take_the_months_that_they_say():
    lagged = values(rained(months=[11, 12], lag_months=12))[:72:12]
    np.testing.assert_allclose(lagged, RAIN[RAIN.month > 10].groupby("year").mm.mean()[:6])
    monthly = values(rained(on="natural_mortality", lag_months=2, window_months=3))[:72]
    np.testing.assert_allclose(monthly, RAIN.mm.rolling(3).mean().shift(2)[12:])


def test_a_lag_counts_back_from_a_surveys_months():
    survey = {"name": "survey", "file": "survey", "column": "kg", "kind": "biomass", "months": [2]}
    found = values(rained(RAIN, {"index": [survey]}, on="survey", lag_months=3))[:72:12]
    np.testing.assert_allclose(found, RAIN[RAIN.month == 11].mm[:6])


def test_a_gap_is_refused_or_filled_by_its_rule():
    holed = RAIN.drop(index=26)
    with pytest.raises(data.InputError, match="has no value for"):
        rained(holed)
    filled = values(rained(holed, on="natural_mortality", missing="mean"))[14]
    assert filled == pytest.approx(holed[holed.month == 3].mm.mean())


def test_recruitment_and_dynamic_b0_follow_the_transcription():
    fit = fit_of(rained())
    fished = recursion(6, catch=FRAME.catch, deviations=0.3 * Z)
    unfished = recursion(6, catch=0 * FRAME.catch, deviations=0.3 * Z)
    points = projection.reference_points(fit)
    for found, plain in (fit["posterior"]["biomass_t"], fished), (points["dynamic_b0_t"], unfished):
        expected = plain.biomass.to_numpy().reshape(6, 12).mean(axis=1) / 1000
        np.testing.assert_allclose(found.values.ravel(), expected, rtol=1e-6)
    assert report.summary(fit)["estimates"]["effect[rain]"]["median"] == 0.3


def test_reference_points_hold_for_mean_conditions():
    msy = [projection.reference_points(rained(effect=x))["msy_t"].item() for x in (0.0, 0.3)]
    assert msy[0] == pytest.approx(msy[1])


def test_a_dry_year_is_one_line():
    futures = {"dry": ["lowest", "mean"], "given": [float(BY_YEAR.min()), "mean"]}
    scenarios = [{"name": k, "catch_t": 0, "covariates": {"rain": x}} for k, x in futures.items()]
    future = projection.project(rained(), scenarios, years=2, replicates=1)
    deviations = 0.3 * np.append(Z, [Z.min(), 0])
    plain = recursion(8, catch=np.append(FRAME.catch, np.zeros(24)), deviations=deviations)
    expected = plain.biomass.to_numpy().reshape(8, 12).mean(axis=1)[6:] / 1000
    np.testing.assert_allclose(future["biomass_t"].values.reshape(2, 2), [expected] * 2, rtol=1e-6)


def test_resampled_years_are_past_ones():
    future = projection.project(rained(), [{"name": "a", "catch_t": 0}], years=1, replicates=200)
    catch, expected = np.append(FRAME.catch, np.zeros(12)), []
    for z in np.sort(Z):
        plain = recursion(7, catch=catch, deviations=0.3 * np.append(Z, z))
        expected.append(plain.biomass.tail(12).mean() / 1000)
    np.testing.assert_allclose(np.unique(future["biomass_t"].round(6)), expected, rtol=1e-5)


def test_an_effect_on_an_index_multiplies_its_catchability():
    index = {"index": [INDEX | {"q": 1e-4, "extra_sd": 0.1}]}
    draws = (Draws.of(fit_of(rained(RAIN, index, on="logbook", effect=x))) for x in (0.0, 0.3))
    logs = [series[0] for each in draws for series in each.expected().values()]
    mm = RAIN.mm[12:].to_numpy()
    np.testing.assert_allclose(logs[1] - logs[0], 0.3 * (mm - mm.mean()) / mm.std(), atol=1e-9)


def test_an_effect_on_mortality_lowers_the_stock_in_the_year_that_it_is_high():
    hot = RAIN.assign(mm=1.0 * (RAIN.year == 2004))
    fits = [fit_of(rained(hot, on="natural_mortality", effect=x)) for x in (0.0, 0.1)]
    ratio = (fits[1]["posterior"]["biomass_t"] / fits[0]["posterior"]["biomass_t"]).values.ravel()
    assert (ratio[:3] > 1).all() and ratio[3] < 0.95


def test_the_check_credits_a_real_covariate_and_not_a_useless_one(tmp_path):
    rng = np.random.default_rng(5)
    flows = pd.DataFrame({"year": 2001 + np.arange(12), "real": rng.normal(size=12)})
    flows["useless"], frame = rng.normal(size=12), table(12)
    truth = recursion(12, mortality=1e-4 * frame.effort, deviations=0.4 * flows.real)
    noise = rng.lognormal(0, 0.1, 144)
    frame = frame.assign(catch=truth.catch, rate=truth.catch / frame.effort * noise)
    given = settings(
        catch=CATCH | {"uncertain": {"years": [2001, 2003], "cv": 0.1}},
        index=[INDEX],
        recruitment={"unfished": None, "sigma": 0.1},
        covariate=[
            {"name": x, "file": "flows", "column": x, "on": "recruitment"}
            for x in ("real", "useless")
        ],
        diagnostics={"refit_method": "laplace"},
    )
    stock = data.build_stock(given, {"table": frame, "flows": flows})
    fit = assessment.fit(stock, chains=2, draws=300, tune=200, progress=False)

    checked = covariates.CHECK.run(Context(fit, projection.reference_points, 1))
    found = checked.groups["covariates"]
    assert found["credited"].values.tolist() == [True, False]
    assert found["effect"][0] == pytest.approx(0.4 * flows.real.std(ddof=0), abs=0.1)
    diagnosis = assessment.diagnose(fit, projection.reference_points, refits=False, progress=False)
    assert diagnosis["checklist"]["verdict"].sel(check="covariates") == "not run"
    diagnosis["covariates"], diagnosis["checklist"] = found, diagnosing.checklist(checked.lines)
    points = projection.reference_points(fit)
    report.write(tmp_path / "report.html", fit, points, None, diagnosis)
    report.write_tables(tmp_path, fit, points, None, diagnosis)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "hold for the mean conditions of 2001 to 2012" in page and "Uncertain catches" in page
    assert pd.read_csv(tmp_path / "covariate_skill.csv")["credited"].tolist() == [True, False]


def test_a_sensitivity_run_may_remove_a_covariate_that_a_scenario_names():
    sections = {"scenario": [{"name": "dry", "catch_t": 9, "covariates": {"rain": "lowest"}}]}
    sections["sensitivity"] = [{"name": "without", "remove": ["covariate.rain"]}]
    base = rained(sections=sections)
    run = data.sensitivity_runs(base)["without"]
    assert not run.settings.covariate and not run.settings.scenario[0].covariates
    advice = projection.advise(base, {"scenario": "dry"}, runs={"without": fit_of(run)})
    assert advice["advised_by_run"].item() == pytest.approx(9)
