import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from logbooks import CROSSED, YEARLY, few_records, notes, simulation, values

from penaeus.assessment.analyses.standardisation.catch_rates import Rates
from penaeus.assessment.analyses.standardisation.standardising import standardise
from penaeus.assessment.analyses.standardisation.whole_fishery import combine_regions


@pytest.fixture
def small():
    return few_records()


def test_reml_agrees_with_statsmodels(small):
    ours = standardise(small, formula=CROSSED, time=YEARLY)
    with warnings.catch_warnings(action="ignore"):
        theirs = smf.mixedlm(
            "np.log(catch_kg) ~ 0 + cell + np.log(engine_hp) + gps + np.log(hours)",
            small,
            groups=np.ones(len(small)),
            vc_formula={"a": "0 + vessel", "b": "0 + grid"},
        ).fit(method="nm", xtol=1e-6, ftol=1e-10, maxiter=500)
    assert ours.attrs["converged"] == "yes"
    # Its own errors invert the Hessian of effects and variances together. These are the effects'.
    hessian = np.linalg.inv(theirs.cov_params())[:-2, :-2]
    estimates, errors = (
        theirs.fe_params.to_numpy()[-3:],
        np.diag(np.linalg.inv(hessian))[-3:] ** 0.5,
    )
    assert values(ours, "coefficients", "estimate") == pytest.approx(estimates, rel=1e-3)
    assert values(ours, "coefficients", "se") == pytest.approx(errors, rel=0.01)
    assert values(ours, "variances", "variance") == pytest.approx(
        [*theirs.vcomp, theirs.scale], rel=1e-3
    )


def test_index_and_errors_agree_with_dense_least_squares(small):
    ours = standardise(small, formula=CROSSED, time=YEARLY)
    vessel, grid, residual = values(ours, "variances", "variance")
    cells, boats, grids = (
        pd.get_dummies(small[c], dtype=float) for c in ("cell", "vessel", "grid")
    )
    x = np.column_stack([cells, np.log(small["engine_hp"]), small["gps"], np.log(small["hours"])])
    whole = np.column_stack([x, boats, grids])
    prior = np.repeat([0, 1 / vessel, 1 / grid], [x.shape[1], boats.shape[1], grids.shape[1]])
    covariance = np.linalg.inv(whole.T @ whole / residual + np.diag(prior))
    effects = covariance @ whole.T @ np.log(small["catch_kg"]) / residual
    assert values(ours, "coefficients", "se") == pytest.approx(np.diag(covariance)[6:9] ** 0.5)

    fleet = whole[small["cell"] == "2005North", 6:]
    north = [1, 3, 5]
    index = np.exp(effects[north] + residual / 2) * np.exp(fleet @ effects[6:]).mean()
    found = ours["regional_index"].to_dataset().sel(region="North")
    assert found["index"].values == pytest.approx(index)
    own = residual / cells.sum().to_numpy()[north]
    centre = np.eye(3) - 1 / 3
    shared = centre @ (covariance[np.ix_(north, north)] - np.diag(own)) @ centre
    assert np.log1p(found["cv"].values ** 2) == pytest.approx(own + np.diag(shared))

    kernels = [boats @ boats.T, grids @ grids.T, np.eye(len(small))]
    inverse = np.linalg.inv(vessel * kernels[0] + grid * kernels[1] + residual * kernels[2])
    p = inverse - inverse @ x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse)
    parts = [p @ np.asarray(kernel) for kernel in kernels]
    information = np.array([[(a * b.T).sum() / 2 for a in parts] for b in parts])
    assert values(ours, "variances", "se") == pytest.approx(
        np.diag(np.linalg.inv(information)) ** 0.5
    )


def test_results_do_not_depend_on_units_or_reference_levels(small):
    options = {"formula": "log(engine_hp):region + nets + (1|vessel)", "time": YEARLY}
    first = standardise(small, **options)
    other = small.assign(
        engine_hp=small["engine_hp"] * 746, nets=small["nets"].replace("quad", "a")
    )
    second = standardise(other, **options)
    for name in ("index", "cv"):
        assert values(first, "index", name) == pytest.approx(values(second, "index", name))
    powers = [np.median(values(each, "fishing_power", "gear"), axis=0) for each in (first, second)]
    assert powers[0] == pytest.approx(powers[1], rel=0.01)


def test_weights_offsets_curves_and_interactions_agree_with_statsmodels(small):
    small["my weight"] = 1.0 + np.arange(len(small)) % 3
    small["Net.Type"] = small["nets"]
    formula = (
        "log(catch_kg) ~ Net.Type*log(`engine hp`) + bs(endeavour_kg, df=4) + offset(log(hours))"
    )
    ours = standardise(small, formula=formula, time=YEARLY, record_weight_column="my weight")
    terms = "cell + bs(endeavour_kg, df=4) + nets*np.log(engine_hp)"
    theirs = smf.wls(
        f"np.log(catch_kg / hours) ~ {terms}", small, weights=small["my weight"] / 2
    ).fit()
    assert values(ours, "variances", "variance") == pytest.approx([theirs.scale])
    assert values(ours, "coefficients", "estimate")[-1] == pytest.approx(theirs.params.iloc[-1])
    tests = ours["terms"].to_dataset().to_dataframe().set_index("term")
    wald = theirs.wald_test_terms(scalar=True).table.loc["bs(endeavour_kg, df=4)"]
    assert list(tests.loc["bs(endeavour_kg, df=4)", ["f", "p"]]) == pytest.approx(list(wald[:2]))


def test_standard_conditions_scale_the_index(small):
    options = {"formula": "offset(log(hours))", "time": YEARLY}
    one, ten = (standardise(small, standard={"hours": hours}, **options) for hours in (1, 10))
    assert values(ten, "index", "index") == pytest.approx(10 * values(one, "index", "index"))
    assert "fishing_power" not in one
    sums = small.groupby(small["cell"].str[:4])[["catch_kg", "hours"]].sum()
    assert values(one, "index", "nominal") == pytest.approx(sums["catch_kg"] / sums["hours"])


def test_known_creep_is_recovered_and_split():
    frame, power, index = simulation.logbooks(records=8000, vessels=40)
    options = {"formula": simulation.FORMULA, "gear": simulation.GEAR}
    result = standardise(frame, time={"year_starts": 11}, **options)
    assert power["gear"].iloc[-1] > 1.2 and power["total"].iloc[-1] > 1.1 * power["gear"].iloc[-1]
    for part in ("total", "gear"):
        found = np.median(values(result, "fishing_power", part), axis=0)
        assert found == pytest.approx(power[part].to_numpy(), rel=0.06)
    assert values(result, "coefficients", "estimate")[-2:] == pytest.approx([-0.2, 0.1], abs=0.035)
    found = result["regional_index"].to_dataset()
    misses = np.log(found["index"].values / index[found["region"].values].to_numpy())
    assert abs(misses.mean()) < 0.04
    assert ((misses - misses.mean(axis=0)) / found["cv"].values).std() == pytest.approx(1, abs=0.15)


def test_counts_agree_with_statsmodels():
    frame = simulation.survey()[0].assign(swept=lambda table: 1 + table.index % 4)
    formula = "area + month + offset(log(swept))"
    ours = standardise(frame, family="poisson", formula=formula, time={"step": "year"})
    theirs = smf.glm(
        "count ~ 0 + C(year) + area + C(month)",
        frame,
        family=sm.families.Poisson(),
        offset=np.log(frame["swept"]),
    ).fit(scale="X2", tol=1e-12)
    assert values(ours, "coefficients", "estimate") == pytest.approx(theirs.params[5:], rel=1e-5)
    assert values(ours, "coefficients", "se") == pytest.approx(theirs.bse[5:], rel=1e-5)
    assert values(ours, "variances", "variance") == pytest.approx([theirs.scale], rel=1e-5)
    index = values(ours, "index", "index")
    assert np.diff(np.log(index)) == pytest.approx(np.diff(theirs.params[:5]), rel=1e-5)


@pytest.mark.filterwarnings("ignore:The index has no value for fishing year 2008")
def test_counts_survive_a_year_and_an_area_with_no_catch():
    frame = simulation.survey()[0].assign(site=lambda table: table.index % 20)
    frame.loc[(frame["year"] == 2008) | (frame["area"] == "Bay north"), "count"] = 0
    options = {"family": "poisson", "formula": "area + (1|site)", "time": {"step": "year"}}
    found, without = (
        standardise(x, **options) for x in (frame, frame.query("area != 'Bay north'"))
    )
    assert found.attrs["converged"] == "yes" and "no catch at all" in notes(found)
    assert list(values(found, "index", "fishing_year")) == [2000, 2007, 2009, 2010]
    shapes = [np.diff(np.log(values(each, "index", "index"))) for each in (found, without)]
    assert shapes[0] == pytest.approx(shapes[1], abs=0.02)


def test_a_vessel_that_never_catches_leaves_fishing_power_finite(small):
    small.loc[small["vessel"] == "V02", "catch_kg"] = 0
    result = standardise(small, family="poisson", formula="vessel", time=YEARLY)
    assert np.abs(np.log(values(result, "fishing_power", "total"))).max() < 1


def test_two_part_model_has_the_closed_form_and_dropped_zeros_are_counted():
    rng = np.random.default_rng(1)
    year = np.repeat([2001, 2002, 2003, 2004], 100)
    catch = rng.lognormal(2, 0.5, 400) * (rng.random(400) < np.repeat([0.3, 0.6, 0.9, 1], 100))
    frame = pd.DataFrame({"year": year, "catch": catch})
    result = standardise(frame, zeros="two-part")
    logs = pd.Series(np.log(np.where(catch > 0, catch, np.nan))).groupby(year)
    share = logs.count().to_numpy() / 100
    variance = (logs.var() * (logs.count() - 1)).sum() / (logs.count().sum() - 4)
    assert values(result, "index", "index") == pytest.approx(
        share * np.exp(logs.mean() + variance / 2)
    )
    expected = (variance + 1 - share) / (100 * share)
    assert np.log1p(values(result, "index", "cv") ** 2) == pytest.approx(expected)
    dropped = standardise(frame)
    assert values(dropped, "left_out", "records") == [(catch == 0).sum()]
    assert "two-part" in notes(dropped)


@pytest.mark.realdata
def test_cod_tows_agree_with_statsmodels(real_data):
    path = real_data / "cod_tows" / "tows.csv"
    ours = standardise(path, formula="density ~ log(depth) + I(log(depth)^2)", zeros="two-part")
    tows, terms = pd.read_csv(path), "~ C(year) + np.log(depth) + I(np.log(depth) ** 2)"
    amount = smf.ols(f"np.log(density) {terms}", tows[tows["density"] > 0]).fit()
    chance = smf.glm(f"present {terms}", tows, family=sm.families.Binomial()).fit(tol=1e-12)
    errors = [*amount.bse[-2:], *chance.bse[-2:]]
    assert values(ours, "coefficients", "se") == pytest.approx(errors, rel=1e-4)
    fleets = [tows[tows["year"] == 2017].assign(year=year) for year in tows["year"].unique()]
    means = [
        (chance.predict(x) * np.exp(amount.predict(x) + amount.scale / 2)).mean() for x in fleets
    ]
    assert values(ours, "index", "index") == pytest.approx(means, rel=1e-5)


def test_aliased_terms_and_disconnected_designs_are_reported(small):
    small["kw"], small["law"] = small["engine_hp"] * 0.746, 1 * small["cell"].str.startswith("2005")
    plain = standardise(small, formula="log(engine_hp)", time=YEARLY)
    aliased = standardise(small, formula="log(engine_hp) + log(kw) + law + (1|region)", time=YEARLY)
    for words in (
        "earlier terms, and left out: log(kw)",
        "abundance, and left out: law",
        "(1|region)",
    ):
        assert words in notes(aliased)
    assert values(aliased, "index", "index") == pytest.approx(values(plain, "index", "index"))
    assert "disconnected" not in notes(standardise(small, time=YEARLY))
    small["vessel"] += small["law"].astype(str)
    assert "2 groups with no vessel in common" in notes(standardise(small, time=YEARLY))


def test_a_variance_of_zero_gives_the_fixed_model(small):
    twice = pd.concat([small.assign(side="port"), small.assign(side="starboard")])
    mixed, fixed = (
        standardise(twice, formula=f"(1|vessel){x}", time=YEARLY) for x in ("+(1|side)", "")
    )
    assert mixed.attrs["converged"] == "yes" and "estimated as zero" in notes(mixed)
    assert values(mixed, "index", "index") == pytest.approx(
        values(fixed, "index", "index"), rel=1e-5
    )


def test_whole_fishery_imputes_additively_and_carries_the_errors():
    steps, regions = np.divmod(np.delete(np.arange(12), [2, 9]), 3)
    table, areas = np.outer([10, 20, 15, 5], [1, 2, 4]), np.array([5.0, 3, 2])
    logs, own = np.log(table[steps, regions]), np.linspace(0.01, 0.05, 10)

    def whole(logs):
        found = combine_regions(Rates(logs, own, np.eye(10)), steps, regions, areas)
        assert found
        return found

    assert whole(logs).regional == pytest.approx(table)
    assert np.exp(whole(logs).rates.logs) == pytest.approx(table @ areas / 10)
    assert whole(logs).imputed_share == pytest.approx([0.2, 0, 0, 0.5])
    slopes = (
        np.array([whole(logs + h).rates.logs - whole(logs).rates.logs for h in 1e-7 * np.eye(10)]).T
        / 1e-7
    )
    assert whole(logs).rates.shared == pytest.approx(slopes, abs=1e-6)
    assert whole(logs).rates.own == pytest.approx(slopes**2 @ own, rel=1e-5)
    apart = Rates(np.zeros(4), np.ones(4), np.zeros((4, 0)))
    assert combine_regions(apart, np.arange(4), np.array([0, 0, 1, 1]), np.ones(2)) is None


def test_effort_is_split_by_value():
    frame = pd.DataFrame(
        {
            "year": 2001,
            "tiger": [10, 10, 2, 0, 9],
            "blue": [5, 20, 36, 0, None],
            "nights": [1, 2, 4, 8, 16],
        }
    )
    split = {"prices": {"tiger": 2, "blue": 1}, "effort_column": "nights"}
    options = {"catch_column": "tiger", "min_records": 1}
    largest = standardise(frame, split=split | {"targeted_only": True}, **options)
    assert values(largest, "effort", "effort")[0] == pytest.approx([18, 5, 8])
    assert values(largest, "index", "nominal") == pytest.approx([29 / 3])
    shared = standardise(frame, split=split | {"by": "share"}, **options)
    assert values(shared, "effort", "effort")[0] == pytest.approx([18.2, 4.8, 8])
