import csv
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from reports import pictures, publish, spread, table, texts, words

from penaeus import data, models, projection, report
from penaeus.models.draws import fixed_fit
from penaeus.report.comparison_sections import closure_section
from penaeus.report.fitted import fitted_series

NAME = "<script>alert(1)</script> $x^$ prawn"
FORMULA, HIDDEN, QUOTA = "=cmd|' /C calc'!A0", "_from $5^ to $6", "-big quota"
BIOLOGY = {
    "rates_per": "month",
    "natural_mortality": 0.2,
    "growth_rho": 0.85,
    "recruit_weight_g": 19.0,
    "pre_recruit_weight_g": 11.0,
}
SCENARIOS = [
    {"name": "closed", "effort": 0},
    {"name": FORMULA, "effort": 4000, "closure": [{"months": [1], "effort_moved": 0.5}]},
    {"name": HIDDEN, "effort": 6000, "closure": [{"below_catch_rate_kg": 25}]},
    {"name": QUOTA, "catch_t": 900},
]
KNOWN = {"unfished": 3e7, "steepness": 0.6, "sigma": 0}
DRAWS = 200


def make_stock(step="month", steps=66, index=None, **changes):
    """Five and a half years of monthly data from 2001, with a survey seen only once."""
    seasons = {"week": 52, "month": 12, "quarter": 4, "year": 1}[step]
    rng = np.random.default_rng(0)
    year, season = np.divmod(np.arange(steps), seasons)
    effort = rng.uniform(3000, 5000, steps) / seasons
    rate = rng.lognormal(np.log(30), 0.15, steps)
    table = pd.DataFrame({"fishing_year": 2001 + year, "kg": effort * rate, "days": effort})
    table["rate"] = np.where(np.arange(steps) % 7 == 3, np.nan, rate)
    if seasons > 1:
        table[f"fishing_{step}"] = season + 1
    settings = {
        "name": NAME,
        "model": "delay-difference",
        "simulated": True,
        "assumed": ["<b>Prices</b> are guessed."],
        "time": {"step": step},
        "catch": {"file": "t", "column": "kg", "unit": "kg", "effort": "days"},
        "index": [
            {"name": "@logbook", "file": "t", "column": "rate", **(index or {})},
            {"name": "survey", "file": "s", "column": "b", "kind": "biomass", "extra_sd": 0.2},
        ],
        "biology": BIOLOGY,
        "recruitment": {"sigma": 0.3} | ({"pattern": [1] * 12} if seasons > 1 else {}),
        "economics": {"price_per_kg": 15, "fuel_per_day": 200},
        "projection": {"years": 4},
        "scenario": SCENARIOS,
    }
    survey = pd.DataFrame({"fishing_year": [2003], "b": [50.0]})
    return data.build_stock(settings | changes, {"t": table, "s": survey})


def make_fit(stock, recruits=3e7, count=DRAWS, **more):
    rng = np.random.default_rng(1)
    draws = {
        "unfished_recruitment": rng.lognormal(np.log(recruits), 0.35, count),
        "steepness": rng.uniform(0.3, 0.6, count),
        "recruitment_deviation": rng.normal(0, 0.3, (count, len(stock.years))),
    }
    return projection.import_draws(stock, draws | more)


def advised(fit):
    return fit, projection.reference_points(fit), projection.project(fit)


@pytest.fixture(scope="module")
def results():
    rng = np.random.default_rng(2)
    return advised(
        make_fit(
            make_stock(index={"q_breaks": [2004], "catchability": "monthly"}),
            recruits=1.7e7,
            q_logbook=rng.lognormal(np.log(6e-5), 0.1, (DRAWS, 2)),
            q_logbook_monthly=rng.normal(0, 0.1, (DRAWS, 12)),
            extra_sd_logbook=np.full(DRAWS, 0.25),
            q_survey=rng.lognormal(np.log(1e-4), 0.1, DRAWS),
        )
    )


@pytest.fixture(scope="module")
def unconverged():
    from penaeus import assessment

    stock = make_stock("quarter", 24, fishery={"driven_by": "effort"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return advised(assessment.fit(stock, draws=30, tune=60, chains=2, progress=False))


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


def test_residuals_and_bands_match_numpy(results):
    fit = results[0]
    survey = fitted_series(fit)[1]
    biomass = models.replay(fit)["biomass_t"].values[0, :, 24:36].mean(axis=1) * 1000
    log = np.log(biomass * fit["posterior"]["q_survey"].values[0])
    assert survey.residual == pytest.approx([np.median((np.log(50) - log) / 0.2)])
    assert survey.expected == pytest.approx([np.exp(np.median(log))])
    noisy = np.exp(log + 0.2 * np.random.default_rng(3).standard_normal((500, DRAWS)))
    assert survey.predicted[[0, -1], 0] == pytest.approx(np.percentile(noisy, [5, 95]), rel=0.08)
    assert survey.times == [2003]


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
    ours = {"estimates.csv", "history.csv", "data_by_year.csv", "fitted_series.csv", "summary.json"}
    assert {path.name for path in tmp_path.iterdir()} == theirs | ours | {"report.html"}
    report.tables.remove(report.tables.outputs(tmp_path))
    assert {path.name for path in tmp_path.iterdir()} == theirs


def test_the_page_is_self_contained_escaped_and_leads_with_advice(results, folder):
    page, text = (folder / "report.html").read_text(encoding="utf-8"), words(folder)
    assert "<script" not in page and "<b>Prices" not in page
    assert NAME in text and "<b>Prices</b> are guessed." in text
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert re.findall("<h2>(.*?)</h2>", page)[:4] == [
        "Status",
        "Scenarios",
        "Comparison",
        "Outlook",
    ]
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


def test_plots_show_names_as_typed_and_the_right_values(results):
    fit, points, future = results
    for plot in (report.plot_risk, report.plot_closures, report.plot_projection):
        shown = texts(plot(future))
        assert HIDDEN in shown and any(NAME in text for text in shown)
    path = [line for line in report.plot_kobe(points).axes[0].lines if len(line.get_xdata()) == 5]
    assert path[0].get_ydata() == pytest.approx(np.median(points["f_over_fmsy"].values[0], axis=0))
    past, ahead = report.plot_projection(future, fit, points).axes[1].lines[:2]
    assert list(past.get_xdata()) == [2001, 2002, 2003, 2004, 2005]
    assert ahead.get_ydata() == pytest.approx(np.median(future["b_over_bmsy"].values[1, 0], axis=0))


def test_a_projection_joins_a_history_that_ends_in_a_whole_year(unconverged):
    fit, points, future = unconverged
    past, ahead = report.plot_projection(future, fit, points).axes[0].lines[:2]
    assert ahead.get_xydata()[0] == pytest.approx(past.get_xydata()[-1])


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


def test_plots_name_their_axes_and_show_in_a_notebook(results):
    fit, _, future = results
    for figure in (report.plot_priors(fit), report.plot_performance(future)):
        assert all(ax.get_xlabel() for ax in figure.axes)
    figure = report.plot_fit(fit, "survey")
    assert figure.axes[0].get_ylabel() == "Biomass index (b)"
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_tables_have_plain_names_and_units(folder):
    head = ["year", "steps", "catch_t", "effort", "index_logbook", "index_survey"]
    assert list(table(folder, "data_by_year"))[:6] == head
    assert list(table(folder, "fitted_series")["season"][:2]) == ["Jan", "Feb"]
    units = table(folder, "scenario_comparison").groupby("quantity")["unit"].first()
    assert (units["biomass_t"], units["catch_t"]) == ("t", "t a year")


def test_plots_say_what_they_cannot_draw(results):
    fit, _, future = results
    with pytest.raises(data.InputError, match="survey"):
        report.plot_fit(fit, "survy")
    with pytest.raises(data.InputError, match="catch_t"):
        report.plot_projection(future, quantity="catch")
    with pytest.raises(data.InputError, match="not sampled"):
        report.plot_convergence(fit)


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
    assert report.summary(fit)["warnings"] == []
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


def no_data(**changes):
    recruitment = KNOWN | {"peak_month": 2, "concentration": 1} | changes
    model = "delay-difference"
    return {"name": "Given", "model": model, "biology": BIOLOGY, "recruitment": recruitment}


def test_a_stock_with_no_data_has_no_status_and_no_effort(tmp_path):
    results = advised(fixed_fit(data.build_stock(no_data())))
    assert_labelled(publish(tmp_path, *results), results, "FIXED PARAMETERS")
    found = report.summary(*results)
    assert "status" not in found
    assert not {"effort_msy", "b_over_bmsy", "mey_t"} & set(found["estimates"])
    assert found["estimates"]["steepness"] == {"median": 0.6, "q05": 0.6, "q95": 0.6}
    assert "effort" not in found["scenarios"]["no fishing"]
    assert "%" not in report.brief(*results)


def test_weekly_draws_without_catchabilities_or_a_projection(tmp_path):
    fit = make_fit(make_stock("week", 170), count=20)
    publish(tmp_path, fit, points := projection.reference_points(fit))
    assert "In fishing year 2003" in words(tmp_path)
    assert re.search("below the limit (<5|[0-9]?[05])%", words(tmp_path))
    assert "Fit to the data" not in words(tmp_path) and "Scenarios" not in words(tmp_path)
    found = report.summary(fit, points)
    assert found["scenarios"] == {} and "q_logbook" not in found["estimates"]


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
