"""The rest of the season, against the plain equations and closed forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import spatial
from projected import endeavour
from scipy import signal
from stocks import CATCH, ECONOMICS, INDEX, recursion, settings, stock, table

from penaeus import assessment, data, models, projection, report
from penaeus.data.subsets import between
from penaeus.models.draws import Draws, as_fit
from penaeus.models.stock_model import StockModel
from penaeus.report.forecast.sections import about

pytestmark = pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
# Eight years with no noise, of which the last five months are left to forecast.
EXACT = table(8, noise=0, sigma=0)
SEEN, LEFT = EXACT[:-5], EXACT[-5:]
AS_FISHED = {"name": "as fished", "effort": LEFT.effort.tolist()}


def forecast(own, *plans, replicates=4):
    return projection.forecast(own, plans, replicates=replicates).squeeze("chain")


def known(own):
    """A fit of one draw, for a stock that has observations and fixes every parameter."""
    model = StockModel(own)
    return as_fit(Draws(model, model.fixed_values(), (1, 1)), 1, "fixed")


def test_the_steps_left_follow_the_plain_equations():
    found = forecast(stock(SEEN), AS_FISHED).isel(plan=0, draw=0)
    assert found["season"].values.tolist() == ["Aug", "Sep", "Oct", "Nov", "Dec"]
    np.testing.assert_allclose(found["step_catch_t"], LEFT.catch / 1000, rtol=1e-6)
    assert found["catch_rate_kg"] == pytest.approx(LEFT.catch.sum() / LEFT.effort.sum(), rel=1e-6)
    unfished = recursion(1, mortality=np.zeros(12)).spawners.sum()
    assert found["spawner_ratio"] == pytest.approx(EXACT.spawners[-12:].sum() / unfished, rel=1e-6)
    bmsy = projection.reference_points(stock(SEEN))["bmsy_t"].item()
    assert found["b_over_bmsy"] == pytest.approx(EXACT.biomass[-12:].mean() / 1000 / bmsy, rel=1e-6)
    assert np.nansum(found["past_catch_t"][-1]) == pytest.approx(SEEN.catch[-7:].sum() / 1000)


def test_after_a_whole_year_it_is_the_first_year_of_a_projection():
    own = stock(EXACT, projection={"fishing_power_growth": 0.05})
    found = forecast(own, {"name": "a", "effort": 9000})
    future = projection.project(own, [{"name": "a", "effort": 9000}], years=1, replicates=4)
    assert found.attrs["year"] == 2009 and found.sizes["season"] == 12
    np.testing.assert_allclose(found["catch_t"].values.ravel(), future["catch_t"].values.ravel())


def test_a_total_and_the_recent_effort_are_spread_over_the_steps_left():
    closed = {"name": "c", "effort": 900, "closure": [{"months": ["Aug"]}]}
    found = forecast(stock(SEEN), {"name": "a", "effort": 900}, {"name": "b"}, closed)
    usual = SEEN.groupby("month").effort.apply(lambda x: x.tail(5).mean())[7:].to_numpy()
    later = usual * [0, 1, 1, 1, 1]
    expected = [900 * usual / usual.sum(), usual, 900 * later / later.sum()]
    np.testing.assert_allclose(found["step_effort"].isel(draw=0), expected)


@pytest.mark.parametrize("driven_by", ["catch", "effort"])
def test_the_last_residual_fades_and_new_error_grows_as_in_an_autoregression(driven_by):
    rho, sd, rng = 0.7, 0.2, np.random.default_rng(3)
    effort = np.full(180, 600.0)
    errors = signal.lfilter([1], [1, -rho], rng.normal(0, sd * np.sqrt(1 - rho**2), 180))
    errors[-6] = 0.5
    errors[-5:] = 0
    true = recursion(15, mortality=1e-4 * effort * np.exp(errors * (driven_by == "catch")))
    frame = table(15).assign(
        effort=effort, catch=true.catch * np.exp(errors * (driven_by == "effort"))
    )
    keys = {"fishery": {"driven_by": "effort", "q": 1e-4}, "catch": {"extra_sd": sd}}
    own = known(stock(frame[:-5], **keys)) if driven_by == "effort" else stock(frame[:-5])
    found = forecast(own, {"name": "a", "effort": [600] * 5}, replicates=4000)
    logs = np.log(found["step_catch_t"][0].values * 1000 / true.catch[-5:].to_numpy())
    assert np.median(logs[:, 0]) == pytest.approx(0.5 * rho, abs=0.08)
    assert abs(np.median(logs[:, -1])) < 0.17
    assert logs[:, 0].std() == pytest.approx(sd * np.sqrt(1 - rho**2), rel=0.2)
    assert logs[:, -1].std() == pytest.approx(sd, rel=0.2)
    # Only an error in catchability changes what is left.
    assert (found["biomass_left_t"].std() > 1e-6) == (driven_by == "catch")


def test_a_season_that_the_model_lacks_is_taken_from_the_logbooks():
    effort = np.full(120, 600.0)
    true = recursion(10, mortality=1e-4 * effort * np.tile(np.exp(0.3 * np.sin(np.arange(12))), 10))
    frame = table(10).assign(effort=effort, catch=true.catch)
    found = forecast(stock(frame[:-5]), {"name": "a", "effort": [600] * 5})
    np.testing.assert_allclose(found["step_catch_t"][0, 0], true.catch[-5:] / 1000, rtol=0.02)


def test_creep_hyperstability_and_a_season_give_the_indexs_own_expected_rates():
    index = INDEX | {"q": 1e-4, "extra_sd": 0.1, "creep": 0.03, "biomass_exponent": 0.8}
    index |= {"catchability": "seasonal", "q_amplitude": 0.3, "q_peak_month": 4}
    draws = Draws.of(known(stock(EXACT, index=[index])))
    rate = np.exp(draws.expected()["index_logbook"][0])
    frame = EXACT.assign(rate=rate, effort=EXACT.catch / rate)
    plan = {"name": "a", "effort": frame.effort[-5:].tolist()}
    found = forecast(known(stock(frame[:-5], index=[index])), plan)
    np.testing.assert_allclose(found["step_catch_rate_kg"][0, 0], rate[-5:], rtol=0.01)


def test_a_trigger_on_effort_counts_what_has_been_fished():
    level = SEEN.effort[-7:].sum() + LEFT.effort[:2].sum() + 10
    found = forecast(stock(SEEN), AS_FISHED | {"closure": [{"after_effort": level}]})
    np.testing.assert_allclose(found["step_effort"][0, 0], [*LEFT.effort[:2], 10, 0, 0], atol=1e-6)
    assert (found["trigger_step"] == 10).all() and not found["trigger_met"].any()


@pytest.mark.parametrize(("month", "stopped", "closes"), [(7, 0, 8), (5, 0, 0), (5, 2, 8)])
def test_a_recorded_catch_rate_closes_unless_fishing_went_on(month, stopped, closes):
    frame = SEEN.copy()
    frame.loc[frame.index[month - 8], "catch"] *= 0.01
    frame.loc[frame.index[len(frame) - stopped :], ["catch", "effort"]] = 0.0
    low = {"below_catch_rate_kg": 0.03 * SEEN.rate[-7:].min(), "watch_months": [5, 6, 7]}
    found = forecast(stock(frame), AS_FISHED | {"closure": [low]})
    assert (found["trigger_step"] == closes).all() and bool(found["effort"].any()) != bool(closes)
    assert found["trigger_met"].item() == bool(closes)


def test_profit_and_the_last_step_that_pays_are_by_hand(tmp_path):
    margin = 15.9 * (1 - 0.29) - 0.41
    daily = float(np.mean(LEFT.rate[:2].tolist()) * margin)
    costs = {
        "price_per_kg": 15.9,
        "crew_share": 0.29,
        "packaging_per_kg": 0.41,
        "fuel_per_day": daily,
    }
    found = projection.forecast(stock(SEEN, economics=costs), [AS_FISHED], replicates=4)
    profit = LEFT.catch * margin - daily * LEFT.effort
    np.testing.assert_allclose(found["step_profit"][0, 0, 0], profit, rtol=1e-4)
    text = report.write_forecast(tmp_path, found)
    last = found["season"].values[np.flatnonzero(profit > 0)[-1]]
    assert last != "Dec" and f"Last month in which fishing pays {last}" in " ".join(text.split())


def test_a_closure_whose_months_are_past_does_not_close_again():
    frame = SEEN.copy()
    frame.loc[frame.index[-5:-3], ["catch", "effort"]] = 0.0
    low = {"below_catch_rate_kg": 1e6, "months": [3, 4], "watch_months": [2]}
    assert not forecast(stock(frame), AS_FISHED | {"closure": [low]})["trigger_step"].any()


@pytest.mark.parametrize(("frame", "multiple"), [(EXACT, 1.5), (SEEN, 1)])
def test_costs_grow_only_into_a_new_year(frame, multiple):
    keys = {"economics": {"price_per_kg": 10, "fuel_per_day": 100}}
    found = forecast(
        stock(frame, projection={"cost_growth": 0.5}, **keys), {"name": "a", "effort": 50}
    )
    np.testing.assert_allclose(found["value"] - found["profit"], 5000 * multiple)


def test_a_year_under_way_whose_recruitment_is_left_out_is_warned_of(tmp_path):
    index = INDEX | {"q": 1e-4, "extra_sd": 0.1}
    own = stock(SEEN, index=[index], recruitment={"sigma": 0.2, "deviation_years": [2001, 2007]})
    found = projection.forecast(known(own), replicates=4)
    assert "RECRUITMENT IS NOT ESTIMATED" in report.write_forecast(tmp_path, found)


@pytest.mark.parametrize(("counted", "rows"), [("start", 1), ("average", 0)])
def test_a_biomass_survey_ahead_counts_only_if_the_steps_catch_cannot_change_it(counted, rows):
    index = INDEX | {"kind": "biomass", "file": "survey"}
    keys = settings(catch=CATCH, index=[index], time={"biomass_counted": counted})
    assert len(data.build_stock(keys, {"table": SEEN, "survey": EXACT}).rows_ahead) == rows


@pytest.mark.parametrize(("seen", "span"), [(96, None), (96, [2001, 2005]), (86, None)])
def test_a_survey_counts_before_any_fishing_as_in_a_normal_posterior(seen, span):
    """With a known q, ln recruitment has a normal prior and one normal observation."""
    sigma, error, last = 0.4, 0.2, 2001 + seen // 12
    years = np.arange(2001, last + 1)
    index = {"name": "survey", "file": "survey", "column": "count", "kind": "recruitment"}
    keys = {
        "index": [index | {"q": 1e-6, "extra_sd": error}],
        "recruitment": {"sigma": sigma, "deviation_years": span},
    }

    def recruits(count):
        tables = {"table": EXACT[:seen], "survey": pd.DataFrame({"year": years, "count": count})}
        own = data.build_stock(settings(catch=CATCH, **keys), tables)
        model = StockModel(own)
        values = model.fixed_values()
        values["recruitment_deviation"] = np.zeros((4000, len(model.years)))
        if seen % 12:
            values["recruitment_deviation"][:, -1] = np.random.default_rng(1).normal(0, sigma, 4000)
        fit = as_fit(Draws(model, values, (1, 4000)), 1, "nuts")
        return np.log(forecast(fit, {"name": "a"}, replicates=4000)["recruitment"].values)

    prior = recruits([100.0] * (len(years) - 1) + [np.nan]).mean()
    found = recruits([100.0] * (len(years) - 1) + [1e-6 * np.exp(prior + 0.5)])
    weight = sigma**2 / (sigma**2 + error**2)
    assert found.mean() - prior == pytest.approx(0.5 * weight, abs=0.025)
    assert found.std() == pytest.approx(error * np.sqrt(weight), rel=0.07)


def test_by_week_it_replays_the_models_own_history():
    weeks = np.arange(52 * 4)
    frame = pd.DataFrame({"fishing_year": 2001 + weeks // 52, "fishing_week": 1 + weeks % 52})
    frame = frame.assign(effort=200 + 100 * np.sin(weeks / 8), catch=1e4)
    keys = {"time": {"step": "week"}, "fishery": {"driven_by": "effort", "q": 1e-4}}
    whole = known(stock(frame, catch={"extra_sd": 0.1}, **keys))
    frame["catch"] = 1000 * models.replay(whole)["catch_t"].values.ravel()
    plan = {"name": "a", "effort": frame.effort[-20:].tolist()}
    found = forecast(known(stock(frame[:-20], catch={"extra_sd": 0.1}, **keys)), plan)
    np.testing.assert_allclose(found["step_catch_t"][0, 0], frame.catch[-20:] / 1000, rtol=1e-6)
    # 2004 is a leap year, so its 225th day is 12 August.
    assert about(found).endswith("from week 33 (12 Aug 2004).")


def test_with_lengths_and_regions_it_replays_the_models_own_history():
    truth = models.replay(spatial.small_fit()).squeeze(["chain", "draw"])
    whole = spatial.small()
    f = -np.log1p(-truth["harvest_rate"].values)
    steady = whole.data.assign(effort_fleet=(("step", "region"), f / 3e-4))
    left = steady["effort_fleet"].values[-4:]
    cut = replace(whole, data=between(steady, whole.steps[0], whole.next_step - 4))
    values = {name: each.values[0, 0] for name, each in spatial.truth().items()}
    found = forecast(spatial.at(cut, values), {"name": "a", "effort": left.sum(1).tolist()})
    rates = found["region_catch_t"][0, 0] / found["region_effort"][0, 0]
    np.testing.assert_allclose(rates[0], truth["catch_t"].values[-4] / left[0], rtol=0.03)


def test_an_age_length_stock_goes_on_as_its_projection_does():
    own = endeavour(
        EXACT.assign(catch=EXACT.catch / 10), fishery={"q": 1e-4}, catch=CATCH | {"effort": None}
    )
    future = projection.project(own, [{"name": "a", "effort": 5000}], years=1, replicates=4)
    found = forecast(own, {"name": "a", "effort": 5000})
    for name in ("catch_t", "spawner_ratio", "b_over_bmsy"):
        np.testing.assert_allclose(found[name].values.ravel(), future[name].values.ravel())


def test_a_fishery_of_two_like_species_catches_twice_what_one_does(tmp_path):
    keys = {"name": "both", "species": [{"name": x, "price_per_kg": 10} for x in "ab"]}
    keys["region"] = [{"name": "near", "fished_area": 1}, {"name": "far", "fished_area": 3}]
    fishery = data.build_fishery(keys, {"a": stock(SEEN), "b": stock(SEEN)})
    found = projection.forecast(fishery, [AS_FISHED], replicates=4)
    np.testing.assert_allclose(found["catch_t"], LEFT.catch.sum() / 1000, rtol=1e-6)
    report.write_forecast(tmp_path, found)
    summary = pd.read_json(tmp_path / "summary.json", typ="series")["forecast"]["as fished"]
    assert summary["value"]["median"] == pytest.approx(20 * LEFT.catch.sum(), rel=1e-5)
    regions = pd.read_csv(tmp_path / "forecast_regions.csv").query("quantity == 'effort'")
    assert regions.groupby("region")["median"].sum().pipe(
        lambda x: x.far / x.near
    ) == pytest.approx(3, 1e-4)
    with pytest.raises(data.InputError, match="'a' in Jul 2008, 'b' in Jun 2008"):
        projection.forecast(data.build_fishery(keys, {"a": stock(SEEN), "b": stock(SEEN[:-1])}))


def test_a_fleet_that_favours_poor_grounds_keeps_the_catch_rates_of_its_logbooks():
    keys = {"name": "one", "species": [{"name": "a", "abundance": {"near": 1, "far": 3}}]}
    keys["region"] = [{"name": name, "fished_area": 1} for name in ("near", "far")]
    keys["fleet"] = [{"name": "boats", "effort_by_region": {"near": 3, "far": 1}}]
    plans = {"name": "usual"}, {"name": "moved", "closure": [{"regions": ["near"]}]}
    usual, moved = forecast(data.build_fishery(keys, {"a": stock(SEEN)}), *plans)["catch_t"]
    np.testing.assert_allclose(usual[0], forecast(stock(SEEN), plans[0])["catch_t"][0], rtol=0.005)
    assert (moved > 1.5 * usual).all()


def test_yearly_totals_that_are_spread_over_months_show_no_logbook_error(tmp_path):
    totals = EXACT.groupby("year", as_index=False)[["catch", "effort"]].sum()
    found = projection.forecast(stock(totals, catch={"annual_pattern": [1] * 12}), replicates=4)
    assert "No logbook error" in report.write_forecast(tmp_path, found)


def test_an_ensemble_pools_its_runs_forecasts():
    runs = {f"{m}": known(stock(SEEN, biology={"natural_mortality": m})) for m in (0.18, 0.22)}
    each = [forecast(own, AS_FISHED)["spawner_ratio"].mean() for own in runs.values()]
    pooled = forecast(assessment.ensemble(runs, {"0.18": 3, "0.22": 1}), AS_FISHED, replicates=8)
    assert pooled["spawner_ratio"].mean() == pytest.approx(np.average(each, weights=[3, 1]), 2e-3)


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"effort": [1, 2]}, "effort lists 2, but the season has 5 months left, from Aug 2008"),
        ({"effort": "msy"}, "'recent'"),
        ({"effort": {"boats": 5}}, "no fleet 'boats'"),
        ({"closure": [{"regions": ["north"]}]}, "no region 'north'"),
        ({"efort": 5}, "Did you mean 'effort'"),
    ],
)
def test_a_plan_with_a_fault_is_refused(plan, message):
    with pytest.raises(data.InputError, match=message):
        forecast(stock(SEEN, economics=ECONOMICS), {"name": "a"} | plan)


def test_a_list_that_is_out_of_date_stops_only_a_forecast():
    own = stock(SEEN, forecast=[{"name": "a", "effort": [1] * 6}])
    assert any("effort lists 6" in note for note in own.notes)
    assert own.fingerprint() == stock(SEEN).fingerprint()
