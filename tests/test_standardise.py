import importlib.util
import json
import sys
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import tomli_w
import xarray as xr
from spatial import SMALL
from stocks import settings

from penaeus import data
from penaeus.assessment.catch_rates import Rates
from penaeus.assessment.standardising import standardise
from penaeus.assessment.whole_fishery import combine_regions
from penaeus.cli import main
from penaeus.data import moon
from penaeus.data.formulas import parse_formula
from penaeus.report.analyses import write_analysis
from penaeus.report.analyses.standardise_findings import findings
from penaeus.report.analyses.standardise_plots import effort_plot, index_plot, regional_plot

_PATH = Path(__file__).parents[1] / "validation" / "logbook_simulation.py"
_SPEC = importlib.util.spec_from_file_location("logbook_simulation", _PATH)
assert _SPEC and _SPEC.loader
simulation = importlib.util.module_from_spec(_SPEC)
_SPEC.loader.exec_module(simulation)

YEARLY = {"step": "year", "year_starts": "November"}
CROSSED = "log(engine_hp) + gps + log(hours) + (1|vessel) + (1|grid)"


@pytest.fixture
def small():
    frame = simulation.logbooks(records=300, vessels=10, years=3, regions=2, grids=4)[0]
    dates = pd.to_datetime(frame["date"])
    frame = frame.astype({"engine_hp": float, "gps": float})
    return frame.assign(cell=(dates.dt.year + (dates.dt.month > 10)).astype(str) + frame["region"])


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


def values(result, group, name):
    return result[group][name].values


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


def test_moon_is_dark_at_solar_eclipses_and_full_at_lunar_ones():
    def days(*times):
        moments = map(datetime.fromisoformat, times)
        return np.array([t.toordinal() + (t.hour - 12 + t.minute / 60) / 24 for t in moments])

    new = days("1976-10-23 05:13", "1999-08-11 11:03", "2012-11-13 22:12", "2024-04-08 18:17")
    full = days("1982-07-06 07:31", "2000-07-16 13:56", "2018-07-27 20:22", "2022-11-08 10:59")
    # An hour from the true time is 2e-5.
    assert moon.luminance(new).max() < 2e-5 and moon.luminance(full).min() > 1 - 2e-5
    assert moon.shifted_luminance(new) == pytest.approx(0.5, abs=0.12)
    assert moon.shifted_luminance(full - 7.4).min() > 0.999


def test_gear_is_carried_forward_by_vessel_and_never_backward(small):
    blank = small.copy()
    own = small.index[small["vessel"] == small["vessel"].iloc[-1]]
    blank.loc[[own[0], own[5], own[6]], "engine_hp"] = np.nan
    small.loc[[own[5], own[6]], "engine_hp"] = small.loc[own[4], "engine_hp"]
    options = {"formula": CROSSED, "time": YEARLY, "gear": ["engine_hp"]}
    carried = standardise(blank[::-1], missing_gear="carry-forward", **options)
    by_hand = standardise(small.drop(own[0]), **options)
    assert values(carried, "index", "index") == pytest.approx(values(by_hand, "index", "index"))
    assert values(carried, "years", "gear_carried_forward").sum() == 2
    assert values(carried, "years", "gear_missing").sum() == 1
    assert values(standardise(blank, **options), "left_out", "records") == [3]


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


@pytest.mark.parametrize(
    "formula",
    [
        "open(x)",
        "x.real()",
        "I(x[0])",
        "log('x')",
        "{[x for x in y]}",
        "I(x if y else 1)",
        "log(x, 2)",
        "C(C(x))",
        "(x|vessel)",
        "(1|log(x))",
        "x + (",
        "x + .",
        "x + 2",
        "y:offset(x)",
        "poly(x, 99)",
        "sqrt(y) ~ x",
    ],
)
def test_formulas_outside_the_whitelist_are_refused(formula):
    with pytest.raises(data.InputError, match="formula"):
        parse_formula(formula)


def test_formulas_take_any_header_and_the_style_of_r():
    formula = parse_formula(
        "log(`kg ~ (wet)`) ~ (1|a/b) + as.factor(class) + I(-`x|y`^2 / 2) - 1 + (1 | c)"
    )
    assert formula.response == "kg ~ (wet)"
    assert formula.random == (("a",), ("a", "b"), ("c",))
    assert formula.fixed[0][0].kind == "levels"
    assert formula.fixed[1][0].values({"x|y": np.array([3.0])}) == [-4.5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"formula": "log(horus)"}, "Did you mean 'hours'"),
        ({"formula": "log(gps)"}, "first in row"),
        ({"formula": "log(nets)"}, "row 1, column 'nets'"),
        ({"formula": "gps:year"}, "changes with time"),
        ({"formula": "log(catch_kg)"}, "fits every record exactly"),
        ({"vessel_column": "boat"}, "no column 'boat'"),
        ({"gear": ["gps"]}, "not a gear column"),
        ({"areas": {"North": 1}}, "none for Central"),
        ({"areas": {"Nroth": 1}}, "Did you mean 'North'"),
        ({"reference_year": 1990}, "from 2003 to 2005"),
        ({"min_records": 999}, "No cell is left"),
        ({"standard": {"hours": 0}}, "standard conditions"),
    ],
)
def test_bad_input_is_named(small, options, words):
    with pytest.raises(data.InputError, match=words):
        standardise(small, time=YEARLY, **options)


def test_time_may_be_dates_or_columns(small):
    dates = pd.to_datetime(small["date"]).dt
    parts = small.drop(columns="date").assign(Yr=dates.year, Mth=dates.month)
    options = {"formula": "log(hours)", "time": {"year_starts": 11, "step": "quarter"}}
    expected = standardise(small, **options)["index"].to_dataset()
    assert list(expected["fishing_year"].values[[0, -1]]) == [2003, 2005]
    for frame in (
        parts,
        parts.assign(day=dates.day),
        small.assign(date=dates.strftime("%d/%m/%Y")),
    ):
        xr.testing.assert_allclose(standardise(frame, **options)["index"].to_dataset(), expected)


def test_weekly_records_make_weeks_or_years_but_not_months():
    weeks = np.arange(520) // 5
    frame = pd.DataFrame(
        {"year": 2001 + weeks // 52, "week": 1 + weeks % 52, "catch": 1 + np.arange(520) % 7}
    )
    assert list(values(standardise(frame), "index", "records")) == [5] * 104
    assert list(values(standardise(frame, time={"step": "year"}), "index", "records")) == [260] * 2
    with pytest.raises(data.InputError, match="do not fit into months"):
        standardise(frame, time={"step": "month"})


def stock_with(folder, parts, regions=(), step="month"):
    months = pd.period_range("2002-11", "2010-10", freq="M")
    catch = pd.DataFrame({"year": months.year, "month": months.month, "catch": 1000.0})
    given = settings(
        time={"year_starts": "November", "step": step},
        catch={"file": "catch.csv", "column": "catch", "unit": "kg"},
        include=[f"out/include/{part}.toml" for part in parts],
    )
    if step == "week":
        weeks = np.arange(2003 * 52, 2006 * 52)
        catch = pd.DataFrame({"fishing_year": weeks // 52, "week": weeks % 52 + 1, "catch": 1.0})
    if regions:
        catch = pd.concat([catch.assign(region=name) for name in regions])
        biology = SMALL["biology"] | {"selectivity": {"l50_mm": 27, "width_mm": 5}}
        given |= {"model": "length-spatial", "biology": biology, "recruitment": {}}
        given["region"] = [{"name": name, "latitude": -25} for name in regions]
    if step == "year":
        given["recruitment"] = {}
    catch.to_csv(folder / "catch.csv", index=False)
    (folder / "stock.toml").write_text(tomli_w.dumps(given), encoding="utf-8")
    return data.load_stock(folder / "stock.toml")


def test_the_command_writes_parts_that_stocks_load(tmp_path, monkeypatch):
    out = tmp_path / "out"
    monkeypatch.setattr(sys, "argv", ["penaeus", "standardise", "logbooks", "--out", str(out)])
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    records = summary["records"]
    assert summary["simulated"] and summary["estimates"]["fishing_power"]["q05"] > 1
    assert records["used"] + sum(records["left_out"].values()) == records["read"] == 2300
    result = data.open_result(out / "standardise.nc")
    xr.testing.assert_identical(result, standardise("logbooks"))
    assert findings(result).summary["records"] == records

    stock = stock_with(tmp_path, ["index", "effort"])
    assert stock.simulated and stock.effort().sum() == 2300
    assert list(stock.data["index_logbook_step"].values) == list(values(result, "index", "step"))
    for name, column in {"index_logbook": "index", "index_logbook_cv": "cv"}.items():
        assert stock.data[name].values == pytest.approx(values(result, "index", column), rel=1e-5)

    stock = stock_with(
        tmp_path, ["regional-index", "regional-effort"], ["North", "Central", "South"]
    )
    south = result["regional_index"].to_dataset().sel(region="South")
    seen = south.isel(step=~south["imputed"].values)
    assert 0 < seen.sizes["step"] < south.sizes["step"] and seen["records"].min() == 5
    assert stock.data["index_logbook_south"].values == pytest.approx(seen["index"].values, rel=1e-5)
    assert stock.data["index_logbook_south_cv"].values == pytest.approx(seen["cv"].values, rel=1e-5)
    assert stock.effort().sum() == 2300


@pytest.mark.parametrize("step", ["week", "quarter", "year"])
def test_other_steps_load_in_a_stock(small, tmp_path, step):
    frame = small[["date", "catch_kg"]]
    result = standardise(frame, time={"year_starts": 11, "step": step}, min_records=2)
    write_analysis(tmp_path / "out", result)
    stock = stock_with(tmp_path, ["index"], step=step).data
    assert list(stock["index_standardised_step"].values) == list(values(result, "index", "step"))
    assert stock["index_standardised"].values == pytest.approx(
        values(result, "index", "index"), rel=1e-5
    )


def test_plots_put_a_whole_number_in_the_middle_of_its_year_and_give_units():
    result = standardise("logbooks")
    ax, steps = index_plot(result).axes[0], values(result, "index", "step")
    assert ax.lines[0].get_xdata()[0] == pytest.approx((steps[0] + 0.5) / 12 - 0.5)
    for each in (ax, regional_plot(result).axes[0]):
        assert result.attrs["catch_column"] in each.get_ylabel() and "record" in each.get_ylabel()
    assert effort_plot(result).axes[0].get_ylabel() == "Effort (records)"


def test_examples_match_their_generator():
    for path, table in simulation.example_tables().items():
        assert path.read_text(encoding="utf-8") == table.to_csv(index=False, lineterminator="\n")
