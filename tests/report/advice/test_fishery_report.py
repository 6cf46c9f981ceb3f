import json
import re

import numpy as np
import pytest
import stocks
import xarray as xr
from reports import pictures, publish, spread, table, texts, words

from penaeus import data, projection, report
from penaeus.data.results.fits import join_fits
from penaeus.models.draws import fixed_fit

TIGER, ODD, DEEP = "tiger", "=<i>$x^$ king", "@deep $^$"
DRAWS = 40
SETTINGS = {
    "name": "Two prawns",
    "simulated": True,
    "assumed": ["<b>Movement</b> is guessed."],
    "species": [
        {"name": TIGER, "price_per_kg": 15, "abundance": {"bay": 3, DEEP: 1}},
        {"name": ODD, "price_per_kg": 7},
    ],
    "region": [{"name": "bay", "fished_area": 2}, {"name": DEEP, "fished_area": 1}],
    "fleet": [{"name": "local"}, {"name": "visitors", "effort_by_region": {DEEP: 1}}],
    "fishery": {"movement": [[0.9, 0.1], [0.05, 0.95]]},
    "closure": [{"months": ["Jan"]}, {"after_effort": 11000}],
    "projection": {
        "years": 3,
        "replicates": DRAWS,
        "baseline": "low",
        "risk_curve_effort": [0, 30000],
    },
    "scenario": [
        {"name": "high", "effort": 12000},
        {"name": "low", "effort": {"local": 3000, "visitors": 1000}},
        {
            "name": "shut",
            "effort": 12000,
            "closure": [{"regions": [DEEP], "after_effort": 5000}],
            "baseline": "high",
        },
    ],
}


def species(seed):
    rng = np.random.default_rng(seed)
    stock = stocks.stock(stocks.table(4), recruitment={"unfished": None, "sigma": 0.2})
    draws = {
        "unfished_recruitment": rng.lognormal(np.log(1e8), 0.1, DRAWS),
        "recruitment_deviation": rng.normal(0, 0.2, (DRAWS, 4)),
    }
    return projection.import_draws(stock, draws)


def sampled(fit, verdict, rhat, ess, divergences):
    """A fit that says that it was sampled, with these statistics."""
    fit = fit.copy()
    fit.attrs = fit.attrs | {"method": "nuts", "converged": verdict}
    statistics = {"rhat": rhat, "ess_bulk": ess, "ess_tail": ess + 1}
    fit["convergence"] = xr.Dataset(
        {name: ("parameter", [value]) for name, value in statistics.items()},
        {"parameter": ["steepness"]},
        {"faults": json.dumps(["R-hat is high"] * (verdict == "no"))},
    )
    diverging = np.arange(DRAWS)[None] < divergences
    fit["sample_stats"] = xr.Dataset({"diverging": (("chain", "draw"), diverging)})
    return fit


def joined(fits):
    return join_fits(data.build_fishery(SETTINGS, fits), fits, 1)


@pytest.fixture(scope="module")
def fits():
    return {TIGER: species(1), ODD: species(2)}


@pytest.fixture(scope="module")
def results(fits):
    fit = joined(fits | {TIGER: sampled(fits[TIGER], "no", 1.2, 50.0, 3)})
    return fit, projection.reference_points(fit), projection.project(fit)


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return publish(tmp_path_factory.mktemp("fishery"), *results)


def values(future, name, **where):
    """A variable as [draw, year]."""
    return future[name].sel(where).values.reshape(DRAWS, -1)


def test_the_summary_matches_numpy(results):
    future, found = results[2], report.summary(*results)
    assert (found["format"], found["diagnostics"]) == (1, {})
    assert found["estimates"]["effort_msy"] == spread(
        results[1][TIGER]["fishery_effort_msy"].values
    )
    assert list(found["species"]) == [TIGER, ODD]
    assert (low := found["scenarios"]["low"])["effort"] == spread([4000])
    catch = future["catch_t"].sel(scenario="low").sum("species").mean("year").values.ravel()
    assert (low["catch_t"], low["closure_probability"]) == (spread(catch), 0)
    assert found["scenarios"]["high"]["closure_probability"] == 1
    for name, own in found["species"].items():
        catch, base = (values(future, "catch_t", species=name, scenario=s) for s in ("shut", "low"))
        shut, relative = own["scenarios"]["shut"], catch.sum(axis=1) / base.sum(axis=1)
        last = values(future, "b_over_bmsy", species=name, scenario="shut")[:, -1]
        assert shut["catch_t"] == spread(catch.mean(axis=1))
        assert shut["catch_over_baseline"] == spread(relative)
        # The visitors have no other grounds, so half of the last 7,000 days are not fished.
        assert shut["catch_rate_over_baseline"] == spread(relative * 4000 / 8500)
        assert shut["b_over_target"] == spread(last / 1.2)
        assert shut["risk_below_bmsy"] == pytest.approx(np.mean(last < 1))
        assert {"effort", "risk_below_limit", "closure_probability"} <= set(shut)
        assert {"msy_t", "b_over_bmsy", "steepness"} <= set(own["estimates"])


def test_convergence_is_the_worst_of_the_sampled_species(fits):
    good = sampled(fits[TIGER], "yes", 1.005, 500.0, 1)
    both = joined({TIGER: good, ODD: sampled(fits[ODD], "no", 1.2, 900.0, 2)})
    assert report.summary(both)["convergence"] == {
        "converged": False, "max_rhat": 1.2, "min_ess_bulk": 500, "min_ess_tail": 501,
        "divergences": 3,
    }  # fmt: skip
    assert report.summary(joined(fits | {TIGER: good}))["convergence"]["converged"] is True
    assert set(report.summary(joined(fits))["convergence"].values()) == {None}


def test_each_scenario_is_compared_with_its_own_baseline(results, folder):
    found = table(folder, "scenario_comparison").set_index(["species", "scenario", "quantity"])
    assert set(found.index.get_level_values("scenario")) == {"high", "shut"}
    for key, years in (("biomass_t", slice(-1, None)), ("value", slice(None))):
        own, base = (
            values(results[2], key, species=TIGER, scenario=name)[:, years].mean(axis=1)
            for name in ("shut", "high")
        )
        row = found.loc[TIGER, "shut", key]
        percent = {name: row[f"percent_{name}"] for name in ("median", "q05", "q95")}
        assert percent == spread(100 * (own / base - 1))
        assert (row["baseline"], row["probability_higher"]) == ("high", np.mean(own > base))
    assert "Scenario 'shut' against its baseline, 'high'. For tiger" in words(folder)
    line = report.plot_comparison(results[2], species=TIGER).axes[4].lines[-1]
    median = found.loc[(TIGER, "shut", "biomass_t"), "percent_median"]
    assert line.get_xdata() == pytest.approx([median], rel=1e-5)


def test_triggers_are_matched_to_their_closures(results, folder):
    text = words(folder)
    month = r"[^.]*\. >97% (\w+)"
    own = re.search(f"shut Region {re.escape(DEEP)} closed{month}", text)
    standing = re.search(
        f"high Closed for the rest of the year once effort reaches 11,{month}", text
    )
    effort = results[2]["step_effort"].sel(scenario="high").values[0].sum(axis=-1).cumsum()
    months = results[2]["season"].values
    assert own and own[1] == months[np.argmax(effort > 5000)]
    assert standing and standing[1] == months[np.argmax(effort > 10999)]
    assert "shut Closed for the rest of the year once effort reaches 11,000 days. <3%" in text
    assert len(table(folder, "trigger_by_season")) == 4 * 3 * 12


def test_regional_tables_add_up_to_the_totals(results, folder):
    effort = table(folder, "effort_by_region").groupby(["scenario", "year"])["effort"].sum()
    assert effort["low"].to_numpy() == pytest.approx(4000, rel=1e-5)
    assert set(table(folder, "effort_by_region")["unit"]) == {results[2]["effort"].attrs["units"]}
    fleets = table(folder, "effort_by_fleet").query("scenario == 'low' and fleet == 'visitors'")
    assert fleets["median"].to_numpy() == pytest.approx(1000)
    shares = table(folder, "region_shares").query("species == 'tiger'")
    assert list(shares["share"]) == [0.75, 0.25] and f"'{DEEP}" in set(shares["region"])
    spawners = table(folder, "spawners_by_region").query("species == 'tiger' and scenario == 'low'")
    whole = values(results[2], "spawner_ratio", species=TIGER, scenario="low")
    unfished = data.species_fits(results[0])[TIGER]["posterior"]["unfished_recruitment"].values[0]
    whole = np.average(whole, axis=0, weights=unfished)
    assert spawners.groupby("year")["spawner_ratio"].sum().to_numpy() == pytest.approx(whole, 1e-5)
    assert list(table(folder, "risk_by_effort")["effort_level"]) == [0, 30000] * 2
    mesh = report.plot_regional_projection(results[2]).axes[1].collections[0]
    assert mesh.get_array().sum() == pytest.approx(4000)


def test_labels_name_the_species_on_every_output(results, folder):
    label = "NOT CONVERGED (tiger)"
    assert all(label in picture for picture in pictures(folder))
    for path in folder.glob("*.csv"):
        expected = f"{label}; IMPORTED DRAWS ({ODD}); SIMULATED DATA"
        assert set(table(folder, path.stem)["caution"]) == {expected}
    assert "NOT CONVERGED. Species 'tiger'" in words(folder)
    assert "NOT CONVERGED: Species 'tiger'" in report.brief(*results)
    assert "R-hat is high" in report.summary(*results)["warnings"][0]
    assert "IMPORTED DRAWS" in " ".join(texts(report.plot_risk_by_effort(results[2])))


def test_the_page_leads_with_advice_and_keeps_names_as_text(results, folder):
    page, text = (folder / "report.html").read_text(encoding="utf-8"), words(folder)
    first, _, rest = page.partition("<nav")
    assert first.count("<table>") == first.count("<img") == 1
    assert re.search(rf"the {TIGER} stock in \d+ is not known: the fit has not converged", first)
    assert first.count("is not known") == first.count("Biomass was") == 1
    assert f"<strong>NOT CONVERGED ({TIGER})" in first
    assert re.findall("<h3>(.*?)</h3>", rest)[:4] == [
        "Status",
        "All species together",
        "Scenarios",
        "Comparison",
    ]
    assert "<i>" not in page and "<b>Movement" not in page
    for said in (f"Assessment of {ODD}", "own non-spatial fit", "<b>Movement</b> is guessed."):
        assert said in text
    assert text.count("Closed in Jan") == 1 and not re.search(r"\bnan\b", text)
    assert set(table(folder, "estimates")["species"]) == {TIGER, f"'{ODD}"}
    assert DEEP in texts(report.plot_closures(results[2]))
    assert len(report.brief(*results).splitlines()) < 55


def test_every_table_is_removed(results, tmp_path):
    report.write_tables(tmp_path, *results)
    report.write_tables(tmp_path, *results[:2])
    assert (tmp_path / "region_shares.csv").exists()
    assert not (tmp_path / "effort_by_region.csv").exists()
    for path in report.files.tables.outputs(tmp_path):
        path.unlink(missing_ok=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("plot", "given"),
    [
        *((name, 0) for name in ("biomass", "catch", "fishing_mortality", "recruitment")),
        *((name, 0) for name in ("fit", "residuals", "priors", "convergence")),
        *(("kobe", 1), ("yield", 1), ("risk", 2), ("projection", 2)),
    ],
)
def test_a_plot_of_one_species_asks_which(results, plot, given):
    draw = getattr(report, f"plot_{plot}")
    with pytest.raises(data.InputError, match='species="tiger"'):
        draw(results[given])
    with pytest.raises(data.InputError, match="no species 'tigre'"):
        draw(results[given], species="tigre")


def test_a_plot_shows_the_species_asked_for(results, fits):
    fit, points, future = results
    biomass = np.median(fits[ODD]["posterior"]["biomass_t"].values[0], axis=0)
    line = report.plot_biomass(fit, points, species=ODD).axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(biomass)
    ahead = report.plot_projection(future.sel(species=ODD), fit, points, species=ODD)
    ratio = np.median(values(future, "b_over_bmsy", species=ODD, scenario="high"), axis=0)
    assert ahead.axes[0].lines[1].get_ydata()[1:] == pytest.approx(ratio)
    with pytest.raises(data.InputError, match="single stock"):
        report.plot_biomass(fits[ODD], species=ODD)
    with pytest.raises(data.InputError, match="differ in their species"):
        report.summary(fits[ODD], points)


def test_a_species_own_fit_goes_with_the_fishery_projection(results, fits):
    assert report.plot_projection(results[2], fits[ODD], species=ODD).axes


def test_grids_by_region_name_their_axes(results):
    shown = texts(report.plot_regional_projection(results[2]))
    assert {"Region", "Month of the fishing year"} <= set(shown)


def test_the_least_fishery_has_one_species_and_no_data_prices_or_triggers(tmp_path):
    scenario = [{"name": "only", "effort": 500}]
    settings = {"name": "Least", "species": [{"name": "one"}], "scenario": scenario}
    fit = fixed_fit(data.build_fishery(settings, {"one": stocks.stock(fishery={"q": 1e-4})}))
    future = projection.project(fit, years=2)
    text = words(publish(tmp_path, fit, projection.reference_points(fit), future))
    assert "one: There is no whole year of data" in text and "Comparison" not in text
    assert report.summary(fit, None, future)["scenarios"]["only"]["effort"] == spread([500])
    assert "only" in texts(report.plot_risk(future))
    for plot in (report.plot_comparison, report.plot_triggers):
        with pytest.raises(data.InputError, match="scenario"):
            plot(future)
    assert "Status needs reference points" in words(publish(tmp_path, fit))
