"""Projections over species, regions and fleets."""

import numpy as np
import pytest
import xarray as xr
from plain_projection import plain_projection
from projected import PRAWN, fishery
from stocks import INDEX, recursion, stock, table

from penaeus import assessment, data, projection
from penaeus.data.results.fits import stock_of
from penaeus.projection.simulator.setup import set_up

MIXING = [[0.7, 0.2, 0.1], [0.0, 0.5, 0.5], [0.3, 0.3, 0.4]]


def one(own, **scenario):
    return projection.project(own, [{"name": "x", **scenario}]).isel(scenario=0, species=0, chain=0)


def effort_by_month(own, **scenario):
    return one(own, **scenario).step_effort[0].values


@pytest.mark.parametrize("level", [{"effort": 9000}, {"catch_t": 400}])
def test_identical_regions_with_even_effort_equal_one_region(level):
    prawn = stock(table(), recruitment={"sigma": 0.3}, projection={"recruitment": "none"})
    even = [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]]
    own = fishery(
        {"movement": even}, dict.fromkeys("abc", 1), prawn,
        fleet=[{"name": "f", "history_weight": 0.5}], projection={"recruitment": "none"},
    )  # fmt: skip
    got = one(own, **level)
    whole = projection.project(prawn, [{"name": "x", **level}], years=2, replicates=1)
    for name in ("biomass_t", "catch_t", "effort", "spawner_ratio", "fishing_mortality"):
        np.testing.assert_allclose(got[name], whole[name][0, 0], rtol=1e-9, err_msg=name)


def test_movement_and_noisy_shares_conserve_the_stock():
    species = {
        "movement": MIXING,
        "abundance": {"a": 1, "c": 3},
        "abundance_cv": 0.5,
        "recruitment_cv": 0.5,
    }
    got = one(fishery(species, projection={"replicates": 50}), effort=0)
    np.testing.assert_allclose(got.b_over_b0, 1, rtol=1e-8)
    np.testing.assert_allclose(got.region_spawner_ratio.sum("region"), 1, rtol=1e-8)
    assert got.region_spawner_ratio.std("draw").max() > 0.005


def test_animals_move_from_a_rows_region_to_its_columns():
    drift = [[0, 1, 0], [0, 1, 0], [0, 0, 1]]
    got = one(
        fishery({"movement": drift, "abundance": {"a": 1}, "recruitment": {"c": 1}}), effort=0
    )
    by_region = got.step_spawner_ratio[0].values
    assert by_region[0, 0] > 0 == by_region[0, 1] and by_region[1, 1] > 0 == by_region[1, 0]


def test_catchability_is_scaled_by_area_and_an_unfished_region_is_a_refuge():
    own = fishery(
        {"abundance": {"a": 0.25, "b": 0.35, "out": 0.4}}, {"a": 10, "b": 30, "out": 0},
        fleet=[{"name": "f", "effort_by_region": {"a": 1}}],
    )  # fmt: skip
    expected = 0.25 * recursion(1, mortality=np.full(12, 1e-4 * 500 / 0.25)).catch.sum()
    got = one(own, effort=6000).isel(draw=0, year=0)
    assert (got.catch_t * 1000, got.value) == pytest.approx((expected, 10 * expected))


def test_a_trigger_closes_its_regions_within_the_month_and_the_second_closes_all():
    closure = [{"regions": ["a"], "after_effort": 2500}, {"after_effort": 4200}]
    got = one(fishery(), effort=12000, closure=closure)
    before, after = np.array([500, 300, 200]), np.array([0, 600, 400])
    expected = [before, before, (before + after) / 2, after, 0.2 * after, *[0 * after] * 7]
    np.testing.assert_allclose(got.step_effort[1], expected, atol=1e-9)
    np.testing.assert_array_equal(got.trigger_probability[1], np.eye(12)[[2, 4]])
    assert got.closed_probability[0].sum("season").values.tolist() == [10, 8, 8]


def test_two_triggers_can_fire_in_one_month():
    closure = [{"after_effort": 700}, {"regions": ["a"], "after_effort": 200}]
    first = effort_by_month(fishery(), effort=12000, closure=closure)[0]
    np.testing.assert_allclose(first, [100, 60 + 300, 40 + 200])


@pytest.mark.parametrize(
    ("closure", "expected"),
    [
        ({"regions": ["a"]}, [0, 600, 400]),
        ({"regions": ["a"], "effort_moved": 0}, [0, 300, 200]),
        ({"regions": ["a"], "share": 0.4}, [300, 180 + 240, 120 + 160]),
        ({"share": 0.25, "effort_moved": 0}, [375, 225, 150]),
    ],
)
def test_regional_and_part_month_closures(closure, expected):
    got = effort_by_month(fishery(), effort=12000, closure=[closure | {"months": ["Mar"]}])
    np.testing.assert_allclose(got[2], expected)
    np.testing.assert_allclose(got[3], [500, 300, 200])


def test_reallocation_conserves_each_fleets_effort_and_keeps_it_to_its_own_regions():
    fleets = [
        {"name": "wide", "effort_by_region": {"a": 1, "b": list(range(12))}, "history_weight": 0.2},
        {"name": "local", "effort_by_region": {"c": 1}, "effort_pattern": [1] * 6 + [0] * 6},
    ]
    own = fishery(
        {"movement": MIXING, "recruitment_cv": 0.4}, fleet=fleets,
        closure=[{"regions": ["c"], "months": [2]}],
        projection={"replicates": 200, "effort_pattern_cv": 0.3},
    )  # fmt: skip
    closure = [
        {"regions": ["a"], "after_effort": 5000},
        {"regions": ["b"], "months": [2], "share": 0.3},
    ]
    got = one(own, effort={"wide": 8000, "local": 1000}, closure=closure)
    np.testing.assert_allclose(
        got.fleet_effort, np.broadcast_to([8000, 1000], got.fleet_effort.shape)
    )
    local = got.step_effort[0, :, 2].values
    assert local.sum() == pytest.approx(1000) and not local[[1, *range(6, 12)]].any()
    assert (got.trigger_probability[0, 0] > 0).sum() > 1


def test_effort_follows_last_months_value_per_unit_effort():
    own = fishery(
        {"abundance": {"a": 1, "b": 3}},
        {"a": 1, "b": 1},
        fleet=[{"name": "f", "history_weight": 0.6}],
    )
    got = effort_by_month(own, effort=12000)
    np.testing.assert_allclose(
        got[:2], [[500, 500], 600 * np.array([0.5, 0.5]) + 400 * np.array([0.25, 0.75])]
    )


def test_a_catch_rate_trigger_watches_its_own_regions():
    own = fishery({"abundance": {"a": 100, "b": 1}}, {"a": 1, "b": 1})
    closure = [{"regions": [name], "below_catch_rate_kg": 10} for name in "ab"]
    np.testing.assert_allclose(
        effort_by_month(own, effort=1200, closure=closure)[:2], [[50, 50], [100, 0]]
    )


def test_uptake_follows_turnbull_table_4_12():
    uptake = data.load_example("torres-strait").settings.uptake.model_dump() | {"fleets": ["x"]}
    fleets = [{"name": "x"}, {"name": "y"}]
    own = fishery(uptake=uptake, fleet=fleets, projection={"years": 10, "replicates": 400})
    paths = {"prawn_price_growth": 0.04, "fuel_price": [142, 100]}
    got = one(own, effort={"x": 12000, "y": 500}, uptake=paths).fleet_effort
    logit = 3.794 + 0.06008 * 14 * 1.04**10 - 0.02123 * 100 - 1.0079 * 12000 / 6867
    share = got[:, -1, 0] / 12000
    assert (share.mean(), share.std()) == pytest.approx((1 / (1 + np.exp(-logit)), 0.05), abs=0.007)
    np.testing.assert_allclose(got[..., 1], 500)


@pytest.fixture(scope="module")
def torres_strait():
    """The example, with four draws a species in place of a fit."""
    own, rng, fits = data.load_example("torres-strait"), np.random.default_rng(1), {}
    for name, each in own.stocks.items():
        truth = each.settings.simulation.truth
        draws = {
            key: value * rng.uniform(1.2, 1.4, 4)
            for key, value in truth.items()
            if "recruit" in key
        }
        fits[name] = projection.import_draws(each, draws)
    settings = own.settings.model_dump()
    settings["projection"] |= {"replicates": 8, "years": 3, "risk_curve_effort": [0, 6867, 40000]}
    return assessment.fit(data.build_fishery(settings, fits))


def test_torres_strait_equals_plain_numpy_on_the_full_array(torres_strait):
    own, future = stock_of(torres_strait), projection.project(torres_strait)
    setup = set_up(torres_strait, own, own.settings.projection, 1, None)
    for scenario in own.scenarios[3:9]:
        catch, biomass = plain_projection(own, setup, scenario)
        got = future.sel(scenario=scenario.name, chain=0)
        np.testing.assert_allclose(got.catch_t, catch, rtol=1e-6)
        np.testing.assert_allclose(got.biomass_t, biomass, rtol=1e-6)
    curve = future.curve_risk_below_bmsy
    np.testing.assert_array_equal(curve.sel(effort_level=6867), future.risk_below_bmsy[1, :, -1])
    assert (curve[-1] > curve[0]).all()


def test_a_comparison_is_draw_by_draw_with_each_scenarios_own_baseline(torres_strait):
    future = projection.project(torres_strait)
    paired = projection.compare_scenarios(future).sel(scenario="7")
    last = future.biomass_t.isel(year=-1)
    np.testing.assert_allclose(
        paired.biomass_t_over_baseline, last.sel(scenario="7") / last.sel(scenario="5")
    )
    assert (paired.region_spawner_ratio_over_baseline.sel(region="Deep") > 1.05).all()
    assert (
        projection.compare_scenarios(future, "7").catch_t_difference.sel(scenario="7") == 0
    ).all()


def test_species_of_two_structures_are_fitted_stored_and_projected_together(tmp_path):
    fitted = stock(table(), index=[INDEX], recruitment={"unfished": None, "sigma": 0.2})
    given = data.load_example("endeavour-prawn").settings.model_dump(
        include={"name", "model", "biology"}
    )
    timing = {"unfished": 4e8, "steepness": 0.6, "peak_month": 1, "concentration": 2}
    given |= {"recruitment": timing, "catch": fitted.settings.catch}
    species = {"one": fitted, "a/b": data.build_stock(given, {"table": table()})}
    own = data.build_fishery(
        {"name": "two", "species": [{"name": name} for name in species]}, species
    )
    fit = assessment.fit(own, method="mode", progress=False)
    data.save(fit, tmp_path / "fit.nc")
    opened, scenario = data.open_fit(tmp_path / "fit.nc"), [{"name": "x", "effort": 5000}]
    future = projection.project(opened, scenario, replicates=20)
    xr.testing.assert_identical(future, projection.project(fit, scenario, replicates=20))
    alone = projection.project(data.species_fits(opened)["a/b"], scenario, replicates=20)
    np.testing.assert_allclose(future.catch_t.sel(species="a/b"), alone.catch_t)
    assert set(projection.reference_points(opened)) == {"one", "a_b"}
    with pytest.raises(data.InputError, match="catch_t cannot be set"):
        projection.project(fit, [{"name": "x", "catch_t": 100}])

    data.save(data.species_fits(fit)["one"], tmp_path / "one.nc")
    (tmp_path / "f.toml").write_text('name = "f"\n[[species]]\nname = "one"\nfit = "one.nc"')
    again = projection.project(data.load_stock(tmp_path / "f.toml"), scenario, replicates=20)
    np.testing.assert_allclose(again.catch_t.sel(species="one"), future.catch_t.sel(species="one"))


def test_a_species_with_no_data_joins_one_with_data_from_its_starting_state():
    species = {"fixed": PRAWN, "fished": stock(table())}
    own = data.build_fishery({"name": "x", "species": [{"name": n} for n in species]}, species)
    future = projection.project(own, [{"name": "x", "effort": 0}], years=1, replicates=1).squeeze()
    assert future.year == 2013
    assert future.b_over_b0[0] == pytest.approx(1) and future.b_over_b0[1] < 0.95


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"species": {"movement": [[1, 0], [0, 1]]}}, "3 rows of 3"),
        ({"species": {"movement": np.transpose(MIXING[::-1]).clip(0.2).tolist()}}, "must sum to 1"),
        ({"species": {"abundance": {"A": 1}}}, "no region 'A'. Did you mean 'a'"),
        (
            {"areas": {"a": 1, "b": 0}, "fleet": [{"name": "f", "effort_by_region": {"b": 1}}]},
            "no fished_area",
        ),
        ({"closure": [{"regions": ["z"]}]}, "no region 'z'"),
        ({"scenario": [{"name": "x", "effort": 1, "uptake": {}}]}, r"needs the \[uptake\]"),
        ({"scenario": [{"name": "x", "effort": 1, "baseline": "y"}]}, "no scenario 'y'"),
        (
            {"species": {"price_per_kg": None, "grades": [{"from_mm": 1, "price_per_kg": 1}]}},
            "no lengths",
        ),
        ({"prawn": stock()}, "Nothing links effort"),
    ],
)
def test_a_fishery_that_does_not_fit_together_says_why(changes, message):
    with pytest.raises(data.InputError, match=message):
        projection.project(fishery(**changes))
