import json
import re

import numpy as np
import pytest
import spatial
from reports import pictures, publish, spread, table, texts, words

from penaeus import data, models, projection, report
from penaeus.models.draws import Draws
from penaeus.report.page.blocks import Picture

DRAWS = 24
NORTH, LARGE, CASE = "=<i>$x^$ north", "@$^$ large", "+<b>$y^$ best"
REGIONS = ["south", "middle", NORTH]
TRIGGER = {"below_catch_rate_kg": "msy", "by_region": True, "observation_sd": "fit"}
ADVICE = {
    "economics": {
        "price_per_kg": 12,
        "fuel_per_day": {"inshore": 100, NORTH: {"prior": "normal", "mean": 200, "sd": 20}},
        "vessel_cost_per_year": {"prior": "lognormal", "median": 1e5, "log_sd": 0.8},
        "days_per_vessel": 50,
    },
    "reference_points": {
        "case": [{"name": "busy", "days_multiple": 2}, {"name": CASE, "effort_pattern": "best"}]
    },
    "projection": {"years": 2},
    "scenario": [
        {"name": "1", "effort": 40000},
        {"name": "2", "effort": "msy", "share_fished": "recent", "closure": [TRIGGER]},
        {"name": "3", "effort": 500, "closure": [{"regions": [NORTH], "months": [1]}]},
    ],
}


def renamed_stock():
    """The small stock, with a region and a grade whose names must stay text."""
    given = spatial.merged(spatial.SMALL, {"simulation": None})
    text = json.dumps(given).replace('"north"', json.dumps(NORTH))
    given = json.loads(text.replace('"large"', json.dumps(LARGE))) | ADVICE
    names = {"north": NORTH, "large": LARGE}
    frames = {k: x.replace(names).rename(columns=names) for k, x in spatial.tables().items()}
    return data.build_stock(given, frames)


@pytest.fixture(scope="module")
def results():
    rng, stock = np.random.default_rng(0), renamed_stock()
    truth = {k.replace("north", "i_x_north"): v.values[0, 0] for k, v in spatial.truth().items()}
    estimated = [
        p.name for p in models.stock_model.StockModel(stock).parameters.values() if p.prior
    ]
    draws = {name: truth[name] * rng.lognormal(0, 0.03, DRAWS) for name in estimated}
    draws["recruitment_deviation"] = [truth["recruitment_deviation"]] * DRAWS
    fit = projection.import_draws(stock, draws)
    return fit, projection.reference_points(fit), projection.project(fit)


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return publish(tmp_path_factory.mktemp("spatial"), *results)


def figures(rows):
    (row,) = rows[["median", "q05", "q95"]].to_dict("records")
    return row


def parameter(results, name):
    return results[0]["posterior"][name].values[0]


def test_the_summary_has_the_whole_recruitment_and_the_cases(results):
    points, found = results[1], report.summary(*results)
    parts = [parameter(results, f"unfished_recruitment_{name}") for name in REGIONS[:2]]
    assert found["estimates"]["unfished_recruitment"] == spread(sum(parts))
    assert list(found["cases"]) == ["busy", CASE]
    assert found["cases"][CASE]["msy_t"] == spread(points["case_msy_t"].sel(case=CASE).values)
    assert found["cases"]["busy"]["vessels_msy"] == spread(points["effort_msy"].values / 100)


def test_the_share_of_draws_in_which_nothing_pays_is_given(results, folder):
    share = float((results[1]["effort_mey"] < 1e-3).mean())
    assert 0.1 < share < 0.9
    assert report.summary(*results)["economics"]["probability_mey_zero"] == pytest.approx(
        share, 1e-5
    )
    for text in (words(folder), report.brief(*results)):
        assert f"MEY is zero in {share:.0%} of draws" in text


def test_performance_is_relative_to_a_baseline_that_makes_a_loss(results, folder):
    future, found = results[2], report.summary(*results)["scenarios"]["3"]
    npv, eggs = future["npv"].values[:, 0], future["spawner_ratio"].values[:, 0, :, -1]
    assert (loss := -np.median(npv[0])) > 0 and "2 breaks even" in words(folder)
    assert found["relative_npv"] == spread(2 + npv[2] / loss)
    assert found["relative_spawners"] == spread(eggs[2] / np.median(eggs[0]))
    assert found["vessels"] == spread([500 / 50])
    rows = table(folder, "performance").query("scenario == 3 and quantity == 'relative_npv'")
    assert figures(rows) == spread(2 + npv[2] / loss)
    line = report.plot_performance(future).axes[4].lines[0]
    assert line.get_xdata() == pytest.approx(np.median(eggs, axis=1) / np.median(eggs[0]))


def test_regional_histories_match_a_replay(results, folder):
    steps = models.replay(results[0]).isel(chain=0, step=slice(-12, None))
    last = table(folder, "history_by_region").query("year == 2010 and region == 'middle'")
    biomass = steps["biomass_t"].values[..., 1].mean(axis=1)
    assert figures(last.query("quantity == 'biomass_t'")) == spread(biomass)
    eggs = steps["spawners"].values.sum(axis=1)
    ratio = eggs[:, 1] / eggs.sum(axis=1) * parameter(results, "spawner_ratio")[:, -1]
    assert figures(last.query("quantity == 'spawner_ratio'")) == spread(ratio)
    line = report.plot_regional_history(results[0]).axes[1].lines[0]
    assert line.get_xydata()[-1] == pytest.approx([2010, np.median(biomass)])


def test_movement_selectivity_and_recruits_follow_their_parameters(results, folder):
    moves = table(folder, "movement_by_season").query("season == 'Mar'")
    assert list(moves["to_region"]) == ["middle", f"'{NORTH}"]
    assert figures(moves[1:]) == spread(parameter(results, "movement_middle_to_i_x_north"))
    selected, mature = report.plot_selectivity(results[0]).axes[2].lines
    l50 = parameter(results, "selectivity_l50_mm_i_x_north")
    at_33 = np.median(1 / (1 + 19 ** ((l50 - 33) / 5)))
    assert dict(selected.get_xydata())[33] == pytest.approx(at_33)
    assert dict(mature.get_xydata())[45] == pytest.approx(0.95)
    recruits = table(folder, "recruitment_by_region").groupby("region", sort=False)["median"].sum()
    assert recruits.to_numpy() == pytest.approx([1 / 3, 2 / 3, 0], abs=0.02)


def test_compositions_match_numpy(results, folder):
    fit = results[0]
    counts = fit["constant_data"]["composition_grades"].values
    shares = Draws.of(fit).expected_shares()["composition_grades"]
    size, theta = counts.sum(axis=1), parameter(results, "theta_grades")[:, None]
    effective, seen = (1 + theta * size) / (1 + theta), counts / size[:, None]
    pearson = (seen - shares) / np.sqrt(shares * (1 - shares) / effective[..., None])
    rows = table(folder, "fitted_compositions").query("composition == 'grades'")
    assert list(rows["grade"][:3]) == ["small", "medium", f"'{LARGE}"]
    assert rows["residual"].to_numpy() == pytest.approx(np.median(pearson, axis=0).ravel(), 1e-4)
    assert rows["effective_size"][::3].to_numpy() == pytest.approx(np.median(effective, 0), 1e-5)
    assert rows["residual"].std() == pytest.approx(1, abs=0.35)
    views = {v: report.plot_composition(fit, "grades", v) for v in ("pooled", "residuals", "mean")}
    assert views["mean"].axes[0].lines[0].get_ydata() == pytest.approx(seen @ [1, 2, 3])
    image = np.asarray(views["residuals"].axes[0].images[0].get_array())
    assert image == pytest.approx(np.median(pearson, axis=0).T)
    assert LARGE in texts(views["pooled"]) and LARGE in texts(views["residuals"])


def test_samples_are_pooled_by_effective_size():
    frame = spatial.tables()["grades.csv"]

    frame.loc[0, ["small", "medium", "large"]] = [90000, 0, 10000]
    fit = spatial.small_fit(frames={"grades.csv": frame})
    counts = fit["constant_data"]["composition_grades"].values
    size = counts.sum(axis=1)
    pooled = np.average(counts / size[:, None], axis=0, weights=1 + 0.3 * size)
    line = report.plot_composition(fit, "grades").axes[0].lines[0]
    assert np.ptp(size) and line.get_ydata() == pytest.approx(100 * pooled)


def test_catch_rate_points_closures_and_catches_are_by_region(results, folder):
    _, points, future = results
    rates = table(folder, "catch_rate_points").query("season == 'May' and region == 'middle'")
    expected = points["step_catch_rate_mey_variable_kg"].sel(season="May", region="middle")
    assert figures(rates.query("optimum == 'mey_variable'")) == spread(expected.values)
    line = report.plot_catch_rate_points(points).axes[1].lines[2]
    assert line.get_ydata()[4] == pytest.approx(np.median(expected))
    closed = table(folder, "closure_by_season").query("scenario == 3 and closed_probability > 0")
    assert set(zip(closed["season"], closed["region"], strict=True)) == {("Jan", f"'{NORTH}")}
    catch = table(folder, "catch_by_region").query("scenario == 2 and region == 'south'")
    assert figures(catch) == spread(future["region_catch_t"].sel(scenario="2", region="south"))
    shares = table(folder, "case_effort_shares").groupby(["case", "optimum"])["share"].sum()
    assert shares.to_numpy() == pytest.approx(np.ones(6), 1e-4)


def test_the_page_is_labelled_and_keeps_names_as_text(results, folder):
    html, text = (folder / "report.html").read_text(encoding="utf-8"), words(folder)
    assert "<i>" not in html and "<b>$y" not in html
    for said in (f"Effort through the year in case '{CASE}'", f"{LARGE} 45", f"{NORTH} normal("):
        assert said in text
    assert text.count("Fit to logbook") == 1
    assert not re.search(r"\bnan\b|\bNone\b|[{}]|\w=\w", text.partition("Stock assessment")[2])
    assert all("SIMULATED DATA" in picture for picture in pictures(folder))
    for path in folder.glob("*.csv"):
        assert set(table(folder, path.stem)["caution"]) == {"SIMULATED DATA; IMPORTED DRAWS"}
        assert path.stem in report.files.tables.TABLES
    assert max(map(len, report.brief(*results).splitlines())) < 80


def test_many_scenarios_get_a_grid_of_risks(results):
    many = (
        results[2].isel(scenario=[0, 1, 2] * 6).assign_coords(scenario=list("abcdefghijklmnopqr"))
    )
    grid = report.plot_risk(many).axes[0].collections[0].get_array().filled(0)
    assert grid.any() and grid == pytest.approx(many["risk_below_bmsy"].values)


def test_plots_say_what_they_cannot_draw(results):
    fit, _, future = results
    assert len(report.plot_fit(fit, "logbook").axes) == 3
    assert len(report.plot_fit(fit, "logbook, south").axes) == 1
    for call, said in (
        (lambda: report.plot_composition(fit), "'lengths' or 'grades'"),
        (lambda: report.plot_composition(fit, "grade"), "grades"),
        (lambda: report.plot_composition(fit, "grades", "means"), "mean"),
        (lambda: report.plot_regional_history(fit, quantity="biomass"), "biomass_t"),
        (lambda: report.plot_performance(future.isel(scenario=[1, 2])), "baseline"),
    ):
        with pytest.raises(data.InputError, match=said):
            call()


def one_region(model, regions):
    """Compositions and no index, in a stock whose last year is incomplete."""
    frames = {
        k: x[x["region"] == "south"] if "region" in x else x for k, x in spatial.tables().items()
    }
    frames = {k: x.drop(columns="region", errors="ignore") for k, x in frames.items()}
    frames["monthly.csv"] = frames["monthly.csv"][:-5]
    biology = spatial.SMALL["biology"] | {"selectivity": {"l50_mm": 25, "width_mm": 5}}
    biology |= {"female": biology["male"] | {"linf_mm": 58}, "natural_mortality": 0.2}
    if model == "age-length":
        sex = {"linf_mm": 55, "k": 0.15, "weight_a": 0.002, "weight_b": 2.65}
        biology = {
            k: biology[k] for k in ("rates_per", "lengths_mm", "length_step_mm", "selectivity")
        }
        biology |= {"female": sex, "male": sex, "recruit_age_months": 3, "oldest_age_months": 14}
        biology |= {"maturity": {"intercept": -8, "slope": 0.2}, "natural_mortality": 0.2}
    given = {key: spatial.SMALL[key] for key in ("name", "catch")} | {
        "model": model,
        "region": regions,
        "biology": biology,
        "composition": spatial.SMALL["composition"][:1],
        "recruitment": {"steepness": 0.6, "sigma": 0.2, "pattern": [1] * 12},
        "reference_points": {"case": [{"name": "best", "effort_pattern": "best"}]},
        "scenario": [{"name": "a", "effort": "recent"}, {"name": "b", "effort": 0}],
    }
    return projection.import_draws(data.build_stock(given, frames), {"unfished_recruitment": [2e8]})


@pytest.mark.parametrize(
    ("model", "regions"),
    [("length-spatial", []), ("length-spatial", [{"name": "bay"}]), ("age-length", [])],
)
def test_one_region_with_no_index_and_no_theta(model, regions, tmp_path, monkeypatch):
    monkeypatch.setattr(Picture, "image", only_drawn)
    fit = one_region(model, regions)
    publish(tmp_path, fit, projection.reference_points(fit), projection.project(fit, years=1))
    text = words(tmp_path)
    assert "The draws have no θ" in text and "Selectivity by length" in text
    assert not re.search("Residuals|History by region|Movement", text)
    assert table(tmp_path, "fitted_compositions")["residual"].isna().all()
    assert ("region" in table(tmp_path, "catch_rate_points")) == bool(regions)
    with pytest.raises(data.InputError, match="theta_lengths"):
        report.plot_composition(fit, view="residuals")
    with pytest.raises(data.InputError, match="Nothing moves"):
        report.plot_movement(fit)


def only_drawn(picture, file_type):
    """Skip the slow step of writing a figure out."""
    picture.draw()
    return b""
