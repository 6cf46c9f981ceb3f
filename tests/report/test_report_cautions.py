"""What is simulated, unconverged or doubtful says so on every output."""

import json
import re

import numpy as np
import pytest
from report_cases import (
    DRAWS,
    NAME,
    QUOTA,
    SCENARIOS,
    advised,
    imported_results,
    make_stock,
    no_data,
    unconverged_results,
)
from reports import pictures, publish, table, texts, words

from penaeus import data, report
from penaeus.models.draws import fixed_fit


@pytest.fixture(scope="module")
def results():
    return imported_results()


@pytest.fixture
def unconverged():
    return unconverged_results()


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return publish(tmp_path_factory.mktemp("out"), *results)


def assert_labelled(folder, results, tag):
    assert tag in words(folder).partition(" Status ")[0]
    assert len(pictures(folder)) >= 2
    assert all(tag in picture for picture in pictures(folder))
    tables = [table(folder, path.stem) for path in folder.glob("*.csv")]
    assert tables and all(each["caution"].str.contains(tag).all() for each in tables)
    stored = json.loads((folder / "summary.json").read_text())
    assert any(warning.startswith(tag) for warning in stored["warnings"])
    assert tag in report.brief(*results)


@pytest.mark.parametrize("tag", ["SIMULATED DATA", "IMPORTED DRAWS"])
def test_simulated_and_imported_are_on_every_output(results, folder, tag):
    assert_labelled(folder, results, tag)
    assert "NOT CONVERGED" not in words(folder)


def test_an_unconverged_fit_is_marked_on_every_output(unconverged, tmp_path):
    fit = unconverged[0]
    assert_labelled(publish(tmp_path, *unconverged), unconverged, "NOT CONVERGED")
    for said in (*json.loads(fit["convergence"].attrs["faults"]), "draws in [fit]", "Fit to catch"):
        assert said in words(tmp_path)
    assert report.summary(fit)["convergence"] == pytest.approx(
        {
            "converged": False,
            "max_rhat": fit["convergence"]["rhat"].values.max(),
            "min_ess_bulk": fit["convergence"]["ess_bulk"].values.min(),
            "min_ess_tail": fit["convergence"]["ess_tail"].values.min(),
            "divergences": fit["sample_stats"]["diverging"].values.sum(),
        },
        rel=1e-5,
    )


def test_a_statistic_that_cannot_be_computed_is_null(unconverged):
    fit = unconverged[0].copy(deep=True)
    fit["convergence"]["rhat"].values[0] = np.nan
    assert report.summary(fit)["convergence"]["max_rhat"] is None


def test_a_converged_fit_of_observed_data_has_no_label(unconverged):
    fit = unconverged[0].copy()
    fit.attrs.update(converged="yes", data="observed")
    assert report.summary(fit)["convergence"]["converged"] is True
    (warning,) = report.summary(fit)["warnings"]
    assert warning.startswith("Check the inputs") and 'step = "quarter"' in warning
    assert "Converged: R-hat" in report.brief(fit)
    assert NAME in texts(report.plot_biomass(fit))


def test_the_mode_gives_no_status_probabilities(tmp_path):
    from penaeus import assessment

    results = advised(
        assessment.fit(make_stock("year", 8, scenario=SCENARIOS[:1]), method="mode", progress=False)
    )
    assert_labelled(publish(tmp_path, *results), results, "QUICK LOOK")
    assert report.summary(*results)["status"] == {"year": 2008}
    assert "The probability that" not in words(tmp_path) + report.brief(*results)


def test_a_stock_with_no_data_has_no_status_and_no_effort(tmp_path):
    results = advised(fixed_fit(data.build_stock(no_data())))
    assert_labelled(publish(tmp_path, *results), results, "FIXED PARAMETERS")
    found = report.summary(*results)
    assert "status" not in found
    assert not {"effort_msy", "b_over_bmsy", "mey_t"} & set(found["estimates"])
    assert found["estimates"]["steepness"] == {"median": 0.6, "q05": 0.6, "q95": 0.6}
    assert "effort" not in found["scenarios"]["no fishing"]
    assert "%" not in report.brief(*results)


def test_warnings_give_the_years_and_the_share_of_draws(results):
    fit, points, future = results
    bites = fit["posterior"]["catch_excess"].values[0] > 0
    bound = points.assign(msy_at_bound=points["msy_at_bound"] | (points["draw"] < DRAWS // 4))
    said = {line.partition(":")[0]: line for line in report.summary(fit, bound, future)["warnings"]}
    first = 2001 + bites.any(axis=0).argmax()
    assert re.search(f"in {first}.*in {bites.any(axis=1).mean():.0%} of draws", said["Harvest cap"])
    assert "25% of draws" in said["MSY is poorly defined"]
    short = future["shortfall_t"].values[3]
    assert f"'{QUOTA}' falls short" in said["Shortfall"]
    assert f"{short.mean():.0f} t a year" in said["Shortfall"]
    assert not any("MSY is" in line for line in report.summary(*results)["warnings"])
