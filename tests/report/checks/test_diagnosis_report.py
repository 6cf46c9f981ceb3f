import html
import re
import warnings

import numpy as np
import pytest
import spatial
import stocks
import xarray as xr
from reports import pictures, publish, table, texts, words

from penaeus import assessment, data, projection, report
from penaeus.assessment.checks import compositions
from penaeus.assessment.checks.check import Context
from penaeus.assessment.checks.diagnosing import checklist
from penaeus.assessment.checks.registry import CHECKS
from penaeus.assessment.checks.verdicts import Line
from penaeus.data.results.fits import join_fits
from penaeus.report.checks.csv_tables import DIAGNOSIS_TABLES, diagnosis_tables
from penaeus.report.checks.registry import DISPLAYS
from penaeus.report.checks.sections import checklist_section, evidence_sections
from penaeus.report.page.blocks import Picture
from penaeus.report.page.html import render

LOGBOOK, SURVEY, RUN = "<script> $^$", "=1+1", "$a$ <b> $^$"
MARK = "NOT CONVERGED"


def changed(diagnosis, only=None, **groups):
    kept = {name: child.to_dataset() for name, child in diagnosis.children.items()}
    kept = {name: each for name, each in kept.items() if only is None or name in only}
    result = xr.DataTree.from_dict(kept | groups)
    result.attrs = diagnosis.attrs
    return result


def page_of(*checks):
    diagnosis = xr.DataTree.from_dict({"checklist": checklist(Line(*each) for each in checks)})
    page = render("", "", [], [checklist_section({"": diagnosis})]).partition("<main>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", page)).split())


@pytest.fixture(scope="module")
def fit():
    frame = stocks.table(9)
    frame["survey"] = frame["biomass"].where((frame["month"] == 3) & (frame["year"] > 2004))
    stock = stocks.stock(
        frame,
        recruitment={"unfished": None, "sigma": 0.2},
        index=[
            stocks.INDEX | {"name": LOGBOOK},
            stocks.INDEX | {"name": SURVEY, "column": "survey", "kind": "biomass", "cv": 0.2},
        ],
        diagnostics={"refit_method": "laplace", "peels": 2, "jitters": 2, "self_tests": 2},
        sensitivity=[{"name": RUN, "recruitment": {"steepness": 0.6}}],
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = assessment.fit(stock, chains=2, tune=100, draws=100, progress=False)
    fit.attrs["converged"] = "yes"
    return fit


@pytest.fixture(scope="module")
def diagnosis(fit):
    """It has every group. The second run of each has not converged."""
    other = fit.copy()
    other.attrs = fit.attrs | {"converged": "no"}
    found = assessment.diagnose(fit, projection.reference_points, runs={RUN: other}, progress=False)
    sized = Context(spatial.small_fit(20), projection.reference_points, seed=1)
    groups = dict(compositions.CHECK.run(sized).groups)
    for name in ("retrospective", "leave_out", "self_test"):
        runs = found[name].to_dataset()
        groups[name] = runs.assign(converged=("run", np.arange(runs.sizes["run"]) != 1))
    lines = found["checklist"].to_dataset()
    old = zip(*(lines[key].values for key in ("check", "verdict", "finding")), strict=True)
    checks = [*(Line(*map(str, each)) for each in old), Line("compositions", "pass", "They fit.")]
    return changed(found, checklist=checklist(checks), **groups)


@pytest.fixture(scope="module")
def folder(fit, diagnosis, tmp_path_factory):
    return publish(tmp_path_factory.mktemp("diagnosed"), fit, None, None, diagnosis)


def test_the_checklist_puts_the_gravest_first_and_no_failure_reads_as_holding():
    page = page_of(
        ("convergence", "pass", "R-hat is low."),
        ("spread", "warn", "Too wide."),
        ("season", "fail", "March is high."),
        ("hindcast", "not run", "No refits."),
        ("jitter", "not run", "No refits."),
    )
    expected = [
        "The assessment fails 1 check.",
        "1 fail, 1 warn, 1 pass, 2 not run",
        "✕ fail Requirement not met: “Residuals have no seasonal pattern” March is high. "
        'Next: Try catchability = "seasonal"',
        "! warn Requirement in doubt: “Residuals have the spread assumed” Too wide. Next: Check",
        "✓ pass",
        "The chains converged. R-hat is low.",
        "Not checked: “Forecasts beat a naive one”, “Other starts find the same mode”. No refits.",
    ]
    places = [page.index(text) for text in expected]
    assert places == sorted(places)
    assert page.count("Next:") == 2


@pytest.mark.parametrize(
    ("verdict", "text"),
    [
        ("warn", "leaves 1 check in doubt"),
        ("pass", "passes every"),
        ("not run", "not been checked"),
    ],
)
def test_the_checklist_opens_with_the_overall_verdict(verdict, text):
    assert text in page_of(("msy", verdict, "Found."))


def test_no_diagnosis_gives_no_sections():
    assert not checklist_section({}).blocks
    assert evidence_sections(None) == []


def test_every_table_is_written(folder):
    written = {path.stem for path in folder.glob("*.csv")}
    # It has no economics, and no covariates.
    assert set(DIAGNOSIS_TABLES) - written == {"sensitivity_optima", "covariate_skill"}


@pytest.mark.parametrize(
    ("name", "group", "columns"),
    [
        ("residual_tests", "residuals", {"p": "p", "chance_high": "high"}),
        ("recruitment_tests", "recruitment", {"statistic": "statistic"}),
        ("composition_tests", "compositions", {"p": "p", "chance_low": "low"}),
        ("prior_predictive", "prior_predictive", {"p": "p"}),
        ("prior_influence", "priors", {"contraction": "contraction", "reading": "reading"}),
        ("retrospective", "retrospective", {"median": 0.5, "q05": 0.05}),
        ("leave_out", "leave_out", {"median": 0.5, "q95": 0.95}),
        ("leave_out_history", "leave_out", {"q95": 0.95}),
        ("self_test", "self_test", {"median": 0.5, "truth": "truth", "bias": "bias"}),
        ("sensitivity", "sensitivity", {"q05": 0.05, "change": "change"}),
        ("model_comparison", "comparison", {"elpd": "elpd", "weight": "weight"}),
    ],
)
def test_each_row_of_a_table_holds_the_values_in_the_diagnosis(diagnosis, name, group, columns):
    found, frame = diagnosis[group].to_dataset(), diagnosis_tables(diagnosis)[name]
    for row in frame.to_dict("records"):
        for column, source in columns.items():
            if isinstance(source, str):
                array = found[source]
            else:
                array = found[row["quantity"] if "year" in row else "estimate"].sel(quantile=source)
            np.testing.assert_equal(row[column], array.sel({d: row[d] for d in array.dims}).item())


def test_the_other_tables_hold_the_values_in_the_diagnosis(diagnosis, folder):
    profile = table(folder, "profiles").query("parameter == 'steepness'")
    own, jitter = diagnosis["profile_steepness"], table(folder, "jitter")
    pairs = [
        (profile.query("component == 'total'")["change"], own["total"]),
        (profile[profile["component"] == LOGBOOK]["change"], own["change"].sel(component=LOGBOOK)),
        (table(folder, "mohns_rho")["mohns_rho"], diagnosis["retrospective"]["mohns_rho"]),
        (table(folder, "hindcast")["forecast"], diagnosis["hindcast"]["forecast"]),
        (table(folder, "hindcast")["series_mase"].unique(), diagnosis["hindcast"]["mase"]),
        (table(folder, "pareto_k")["pareto_k"], diagnosis["loo"]["pareto_k"]),
        (jitter["estimate"], diagnosis["jitter"]["estimate"].values.ravel()),
    ]
    for written, stored in pairs:
        np.testing.assert_allclose(written, stored, rtol=1e-5)


def test_a_series_too_short_for_a_test_is_not_shown_as_tested(diagnosis):
    frame = diagnosis_tables(diagnosis)["residual_tests"]
    assert set(frame[frame["series"] == SURVEY]["test"]) == {"coverage", "spread", "trend"}
    assert SURVEY not in texts(report.plot_check(diagnosis, "runs"))


def test_odd_names_stay_text(diagnosis, folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "$a$ <b>" not in page
    assert not any("<script" in picture for picture in pictures(folder))
    assert f"{RUN} ({MARK}) recruitment.steepness = 0.6" in words(folder)
    assert f"'{SURVEY}" in set(table(folder, "residual_tests")["series"])
    assert {LOGBOOK, SURVEY} <= set(texts(report.plot_check(diagnosis, "spread")))


@pytest.mark.parametrize(
    ("check", "text", "column", "run"),
    [
        ("retrospective", f"to 2008 ({MARK})", "run", "to 2008"),
        ("hindcast", f"Forecast of 2009 ({MARK})", "peel", 2008),
        ("leave_out", f"without {LOGBOOK} ({MARK})", "run", f"without {LOGBOOK}"),
        ("self_test", f"{MARK}: self-test 2", "run", "self-test 2"),
        ("sensitivity", f"{RUN} ({MARK})", "run", RUN),
    ],
)
def test_runs_carry_their_cautions(diagnosis, folder, check, text, column, run):
    shown, frame = texts(report.plot_check(diagnosis, check)), table(folder, check)
    cautions = frame["run_caution"].fillna("")
    assert text in shown
    assert (frame["run_converged"] == "no").equals(frame[column] == run)
    assert cautions.str.contains(MARK).tolist() == (frame[column] == run).tolist()
    assert set(frame["converged"]) == {"yes"}
    for said, caution, holds in (
        ("normal approximations", "NORMAL APPROXIMATION", check != "sensitivity"),
        ("simulated data", "SIMULATED DATA", check == "self_test"),
    ):
        assert (said in " ".join(shown)) == holds
        assert set(cautions.str.contains(caution)) == {holds}


def test_the_page_gives_each_reading_and_each_runs_results(diagnosis, folder):
    page, priors = words(folder), diagnosis["priors"]
    for label, reading in zip(priors["label"].values, priors["reading"].values, strict=True):
        assert f"{label} {reading}" in page
    status = diagnosis["leave_out"]["estimate"].sel(run="all data", quantity="b_over_bmsy")
    assert "{1:.2f} {0:.2f} to {2:.2f}".format(*status.values) in page
    assert page.index("Checks: ") < page.index("Recorded catch")


def test_plots_draw_the_values_in_the_diagnosis(diagnosis):
    figure = report.plot_check(diagnosis, "autocorrelation")
    stored = diagnosis["residuals"]["correlation"].sel(series=LOGBOOK)
    np.testing.assert_array_equal(figure.axes[0].lines[-1].get_ydata(), stored)
    ax, peels = report.plot_check(diagnosis, "retrospective").axes[0], diagnosis["retrospective"]
    drawn = [line.get_ydata() for line in ax.lines]
    np.testing.assert_array_equal(drawn, peels["biomass_t"].sel(quantile=0.5))
    assert f"{peels['mohns_rho'].values[0]:+z.2f}" in ax.get_title("left")


def test_every_check_has_a_plot_or_names_one(diagnosis):
    for check in (key for each in CHECKS for key in each.requirements):
        if any(check in each.plots for each in DISPLAYS):
            assert any(ax.get_xlabel() for ax in report.plot_check(diagnosis, check).axes)
            continue
        with pytest.raises(data.InputError, match="no plot of its own") as error:
            report.plot_check(diagnosis, check)
        assert re.findall(r"report\.(\w+)", str(error.value))[0] in report.__all__


def test_a_plot_that_cannot_be_drawn_says_why(fit, diagnosis):
    lines = [Line("jitter", "not run", "No starts."), Line("prior_predictive", "warn", "Few.")]
    bare = changed(diagnosis, [], checklist=checklist(lines))
    for given, check, message in (
        (diagnosis, "retrospectve", "Did you mean 'retrospective'"),
        (bare, "jitter", "was not run. No starts."),
        (bare, "season", "was not run. This stock has too little"),
        (bare, "prior_predictive", "nothing to plot. Few."),
        (fit, "runs", "not a diagnosis"),
    ):
        with pytest.raises(data.InputError, match=message):
            report.plot_check(given, check)


def test_absent_groups_leave_out_their_sections_and_tables(diagnosis):
    some = changed(diagnosis, ["checklist", "profile_steepness"])
    (section,) = evidence_sections(some)
    assert (section.title, len(section.blocks)) == ("Profiles and starts", 1)
    assert set(diagnosis_tables(some)) == {"checklist", "profiles"}


def test_of_many_series_the_page_details_the_worst(diagnosis):
    found = diagnosis["residuals"].to_dataset()
    names = [LOGBOOK, *(f"region {i}" for i in range(5))]
    points = found.drop_dims(set(found.dims) - {"observation"})
    points = points.isel(observation=points["of"].values == LOGBOOK)
    each = [points.assign(of=("observation", [name] * points["of"].size)) for name in names]
    many = found.drop_dims("observation").isel(series=[0] * 6).assign_coords(series=names)
    many = many.merge(xr.concat(each, "observation"))
    many["p"] = xr.full_like(many["p"], 0.5)
    many["p"].loc["region 4", "drift"] = 1e-4
    (section,) = evidence_sections(changed(diagnosis, ["checklist"], residuals=many))
    last = section.blocks[-1]
    assert isinstance(last, Picture) and "4 of 6 series" in last.caption
    svg = last.image("svg").decode()
    assert "Drift: region 4" in svg and svg.count("Drift: ") == 4


def test_a_fishery_has_a_checklist_and_rows_for_each_species(fit, diagnosis, tmp_path):
    fits = {"tiger": fit, "king": fit}
    settings = {"name": "Two", "species": [{"name": name} for name in fits]}
    joined = join_fits(data.build_fishery(settings, fits), fits, 1)
    failed = checklist([Line("jitter", "fail", "A rival.")])
    children = {
        "tiger": changed(diagnosis, [], checklist=checklist([Line("msy", "pass", "Fine.")])),
        "king": changed(diagnosis, ["jitter"], checklist=failed),
    }
    both = xr.DataTree(children=children)
    both.attrs = joined.attrs | {"verdict": "fail"}
    page = words(publish(tmp_path, joined, None, None, both))
    assert 0 < page.index("tiger The assessment passes") < page.index("king The assessment fails")
    assert table(tmp_path, "checklist")["species"].tolist() == ["tiger", "king"]
    assert set(table(tmp_path, "jitter")["species"]) == {"king"}
    assert "Two: king" in texts(report.plot_check(both, "jitter", species="king"))
    with pytest.raises(data.InputError, match='species="tiger"'):
        report.plot_check(both, "jitter")
