"""A single stock's page, summary and tables hold the right numbers and words."""

import csv
import json
import re

import numpy as np
import pytest
from report_cases import (
    FORMULA,
    HIDDEN,
    NAME,
    QUOTA,
    SCENARIOS,
    imported_results,
    make_fit,
    make_stock,
    no_data,
)
from reports import publish, spread, table, words

from penaeus import data, projection, report
from penaeus.models.draws import fixed_fit
from penaeus.report.advice.comparison_sections import closure_section


@pytest.fixture(scope="module")
def results():
    return imported_results()


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return publish(tmp_path_factory.mktemp("out"), *results)


def test_estimates_and_status_are_for_the_last_whole_year(results):
    fit, points, _ = results
    found = report.summary(*results)
    biomass = fit["posterior"]["biomass_t"].values[0, :, 4]
    mortality = fit["posterior"]["fishing_mortality"].values[0, :, 4]
    bmsy, estimates = points["bmsy_t"].values[0], found["estimates"]
    assert estimates["b_over_bmsy"] == spread(biomass / bmsy)
    assert estimates["b_over_b0"] == spread(biomass / points["b0_t"].values[0])
    for name in ("msy_t", "effort_msy", "bmsy_t", "bmsy_over_b0", "mey_t", "effort_mey"):
        assert estimates[name] == spread(points[name].values)
    assert estimates["steepness"] == spread(fit["posterior"]["steepness"].values)
    assert estimates["recruitment_sigma"] == {"median": 0.3, "q05": 0.3, "q95": 0.3}
    assert estimates["q_logbook[from 2004]"] == spread(fit["posterior"]["q_logbook"].values[..., 1])
    assert 0.05 < np.mean(biomass < bmsy) < 0.95
    assert found["status"] == pytest.approx({
        "year": 2005,
        "risk_below_bmsy": np.mean(biomass < bmsy),
        "risk_below_limit": np.mean(biomass < 0.5 * bmsy),
        "risk_below_target": np.mean(biomass < 1.2 * bmsy),
        "risk_above_fmsy": np.mean(mortality > points["fmsy"].values[0]),
    })  # fmt: skip


def test_scenarios_match_numpy(results):
    _, points, future = results
    found = report.summary(*results)["scenarios"]
    assert list(found) == [scenario["name"] for scenario in SCENARIOS]
    for name, outcome in found.items():
        one = {key: array.values for key, array in future.sel(scenario=name).items()}
        last = one["biomass_t"][0, :, -1] / points["bmsy_t"].values[0]
        assert outcome["b_over_bmsy"] == spread(last)
        assert outcome["risk_below_bmsy"] == pytest.approx(np.mean(last < 1))
        assert outcome["risk_below_limit"] == pytest.approx(np.mean(last < 0.5))
        assert outcome["closure_probability"] == pytest.approx(np.mean(one["trigger_step"] > 0))
        assert outcome["npv"] == spread(one["npv"])
        for key in ("catch_t", "effort", "profit", "shortfall_t"):
            assert outcome[key] == spread(one[key].sum(axis=-1) / 4)
        if name != "closed":
            rate = 1000 * one["catch_t"].sum(axis=-1) / one["effort"].sum(axis=-1)
            assert outcome["catch_rate_kg"] == spread(rate)
    assert "catch_rate_kg" not in found["closed"]
    assert 0 < found[HIDDEN]["closure_probability"] < 1
    assert found[FORMULA]["closure_probability"] == 0


def test_the_summary_is_strict_json(results, folder):
    stored = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert stored == report.summary(*results)
    assert (stored["format"], stored["stock"], stored["simulated"]) == (1, NAME, True)
    assert stored["diagnostics"] == {}
    assert set(stored["convergence"].values()) == {None}
    assert (msy := stored["estimates"]["msy_t"]["median"]) == float(f"{msy:.6g}")


def test_tables_hold_the_right_numbers(results, folder):
    fit, _, future = results
    history = table(folder, "history").set_index(["quantity", "year"])[["median", "q05", "q95"]]
    biomass = fit["posterior"]["biomass_t"].values[..., 2]
    assert dict(history.loc["biomass_t", 2003]) == spread(biomass)
    assert ("biomass_t", 2006) not in history.index
    ahead = table(folder, "projection").set_index(["scenario", "quantity", "year"])
    catch = future["catch_t"].values[2, ..., 1]
    assert dict(ahead.loc[(HIDDEN, "catch_t", 2008), ["median", "q05", "q95"]]) == spread(catch)
    risks = table(folder, "risk_by_year")["risk_below_bmsy"].to_numpy()
    assert risks == pytest.approx(future["risk_below_bmsy"].values.ravel())


def test_tables_open_safely_in_a_spreadsheet(folder):
    cells = set()
    for path in folder.glob("*.csv"):
        assert path.read_bytes().startswith(b"\xef\xbb\xbf")
        cells.update(*csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
    assert {f"'{FORMULA}", f"'{QUOTA}", "'@logbook"} <= cells
    signed = [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
    assert signed and all(re.fullmatch(r"-[\d.e+-]+", cell) for cell in signed)
    assert not {"nan", "inf", "None"} & cells


def test_only_our_own_files_are_removed(results, tmp_path):
    report.write_tables(tmp_path, *results)
    assert (tmp_path / "projection.csv").exists()
    theirs = {"fit.nc", "catch.csv", "convergence.csv"}
    for name in (*theirs, "report.html"):
        (tmp_path / name).write_text("year,kg\n")
    report.write_tables(tmp_path, results[0])
    ours = {
        "estimates.csv",
        "correlations.csv",
        "history.csv",
        "data_by_year.csv",
        "fitted_series.csv",
        "summary.json",
    }
    assert {path.name for path in tmp_path.iterdir()} == theirs | ours | {"report.html"}
    for path in report.files.tables.outputs(tmp_path):
        path.unlink(missing_ok=True)
    assert {path.name for path in tmp_path.iterdir()} == theirs


def test_the_page_is_self_contained_escaped_and_leads_with_advice(results, folder):
    page, text = (folder / "report.html").read_text(encoding="utf-8"), words(folder)
    assert "<script" not in page and "<b>Prices" not in page
    assert NAME in text and "<b>Prices</b> are guessed." in text
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert re.findall("<h2>(.*?)</h2>", page)[:2] == ["Summary", "Advice in detail"]
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall(' id="(.*?)"', page))
    chance = (results[1]["b_over_bmsy"].values[..., -1] < 1).mean()
    assert f"biomass was below BMSY is {chance:.0%}" in text
    assert "closed in Jan, with 50% of that fishing moved" in text
    assert "Fishing year 2006 is incomplete" in text
    assert results[1].attrs["effort_basis"] in text
    assert not re.search(
        r"\bnan\b|(?<![-+.])\b(0|100)%(?! lower)", text.partition("Stock assessment")[2]
    )
    assert len(page) < 3e6


def test_the_same_results_give_the_same_page(tmp_path):
    fit = fixed_fit(data.build_stock(no_data()))
    for name in "ab":
        report.write(tmp_path / name, fit)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()


def test_results_of_another_fit_or_out_of_order_are_refused(results):
    fit, points, future = results
    for change in ({"stock": "other"}, {"method": "mode"}, {"converged": "no"}):
        for call in (report.summary, report.brief, report.plot_biomass):
            with pytest.raises(data.InputError, match="same fit"):
                call(fit, points.assign_attrs(change))
        with pytest.raises(data.InputError, match="same fit"):
            report.plot_projection(future.assign_attrs(change), fit)
    with pytest.raises(data.InputError, match="must be reference points, not a projection"):
        report.summary(fit, future, points)
    with pytest.raises(data.InputError, match="The order is future, fit, points"):
        report.plot_projection(fit, future)


def test_a_renamed_stock_needs_its_results_made_again():
    fit = fixed_fit(data.build_stock(no_data()))
    renamed = data.update_settings(fit, data.build_stock(no_data() | {"name": "new"}))
    assert report.summary(renamed, projection.reference_points(renamed))["stock"] == "new"
    with pytest.raises(data.InputError, match="update_settings"):
        report.summary(renamed, projection.reference_points(fit))


def test_a_trigger_chance_claims_no_more_than_the_draws_show(results):
    future = results[2].isel(draw=slice(20))
    future["trigger_probability"] = 0 * future["trigger_probability"]
    assert "<5%" in closure_section(future).blocks[0].rows[0]


def test_tables_have_plain_names_and_units(folder):
    head = ["year", "steps", "catch_t", "effort", "index_logbook", "index_survey"]
    assert list(table(folder, "data_by_year"))[:6] == head
    assert list(table(folder, "fitted_series")["season"][:2]) == ["Jan", "Feb"]
    units = table(folder, "scenario_comparison").groupby("quantity")["unit"].first()
    assert (units["biomass_t"], units["catch_t"]) == ("t", "t a year")


def test_weekly_draws_without_catchabilities_or_a_projection(tmp_path):
    fit = make_fit(make_stock("week", 170), count=20)
    publish(tmp_path, fit, points := projection.reference_points(fit))
    assert "In fishing year 2003" in words(tmp_path)
    assert re.search("below the limit (<5|[0-9]?[05])%", words(tmp_path))
    assert "Fit to the data" not in words(tmp_path) and "Scenarios" not in words(tmp_path)
    found = report.summary(fit, points)
    assert found["scenarios"] == {} and "q_logbook" not in found["estimates"]


def test_the_terminal_summary_fits_80_columns(results):
    fit, points, future = results
    long = future.assign_coords(scenario=[f"{name} {'long ' * 20}" for name in "abcd"])
    text = report.brief(fit, points, long)
    assert max(map(len, text.splitlines())) < 80
    assert text.isascii() and text.partition("Scenarios,")[2].count("long") == 80


def test_a_single_stock_is_compared_with_a_baseline_that_catches_nothing(results, folder):
    biomass = results[2]["biomass_t"].values[:, 0, :, -1]
    found = table(folder, "scenario_comparison").set_index(["scenario", "quantity"])
    change = np.median(100 * (biomass[2] / biomass[0] - 1))
    assert found.loc[(HIDDEN, "biomass_t"), "percent_median"] == pytest.approx(change, rel=1e-5)
    assert np.isnan(found.loc[(HIDDEN, "catch_t"), "percent_median"])
    assert f"Biomass in the last year is {-change:.0f}% lower" in words(folder)
    assert "catch is higher, from none" in words(folder)
