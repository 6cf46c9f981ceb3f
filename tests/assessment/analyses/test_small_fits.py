import json
import runpy
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
import tomli_w
from places import VALIDATION
from scipy import optimize, stats
from scipy.special import expit, logit

from penaeus import data
from penaeus.assessment.analyses.small_fits.length_weight import fit_length_weight
from penaeus.assessment.analyses.small_fits.maturity import fill_weights, fit_maturity
from penaeus.assessment.analyses.small_fits.mortality import fit_mortality
from penaeus.assessment.analyses.small_fits.regression import is_separated, logistic
from penaeus.assessment.analyses.small_fits.uptake import fit_uptake
from penaeus.cli import main
from penaeus.data.settings.files import EXAMPLES
from penaeus.data.settings.management import PricePaths
from penaeus.projection.simulator.uptake import share_used
from penaeus.report import write_analysis
from penaeus.report.analyses.small_fits import uptake as uptake_findings

MAKE = runpy.run_path(str(VALIDATION / "small_examples.py"))
TABLES = MAKE["tables"]()
WEIGHTS, RIPENESS, PRICES, TAGS, EFFORT = TABLES.values()
FITS = {
    "length-weight": fit_length_weight,
    "maturity": fit_maturity,
    "uptake": fit_uptake,
    "mortality": fit_mortality,
}
BINOMIAL, POISSON = sm.families.Binomial, sm.families.Poisson()
approx = pytest.approx


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


def both(result, name):
    return result["fit"][name].sel(sex="both").item()


def including(folder, example, parts, drop):
    """An example's stock, with the dotted keys in ``drop`` replaced by parts."""
    given = tomllib.loads((EXAMPLES / example / "stock.toml").read_text("utf-8"))
    for path in (EXAMPLES / example).iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    for *tables, last in (key.split(".") for key in drop):
        place = given
        for table in tables:
            place = place[table]
        del place[last]
    (folder / "stock.toml").write_text(tomli_w.dumps({"include": parts} | given), "utf-8")
    return data.load_stock(folder / "stock.toml")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """Each example, run from the command line."""
    folder = tmp_path_factory.mktemp("small")
    for command in FITS:
        with pytest.MonkeyPatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr(sys, "argv", ["", command, "small-fits", "--out", str(folder / command)])
            main()
        assert not stop.value.code
    return folder


@pytest.mark.parametrize("name", TABLES)
def test_the_examples_tables_are_those_that_the_generator_makes(name):
    stored = pd.read_csv(MAKE["FOLDER"] / f"{name}.csv")
    pd.testing.assert_frame_equal(stored, TABLES[name], check_dtype=False)


@pytest.mark.parametrize("command", FITS)
def test_a_command_writes_labelled_results_that_read_back(out, command):
    summary = json.loads((out / command / "summary.json").read_text("utf-8"))
    assert summary["simulated"]
    assert all(x["q05"] < x["median"] < x["q95"] for x in summary["estimates"].values())
    assert "SIMULATED" in (out / command / "report.html").read_text("utf-8")
    assert data.open_result(out / command / f"{command}.nc").identical(FITS[command]("small-fits"))
    named = {"length-weight": "female_weight_a", "mortality": "female_z_per_year"}
    assert named.get(command, "intercept") in summary["estimates"]
    assert (out / command / "include").exists() == (command != "mortality")


@pytest.mark.parametrize("example", ["endeavour-prawn", "king-prawn-spatial"])
def test_weight_and_maturity_drop_into_a_stock_file(out, tmp_path, example):
    model = "age-length" if example == "endeavour-prawn" else "length-spatial"
    parts = [out / "length-weight/include/weight.toml", out / f"maturity/include/{model}.toml"]
    drop = [f"biology.{sex}.weight_{key}" for sex in ("female", "male") for key in "ab"]
    biology = including(
        tmp_path, example, list(map(str, parts)), [*drop, "biology.maturity"]
    ).settings.biology
    weight, maturity = fit_length_weight("small-fits")["fit"], fit_maturity("small-fits")["fit"]
    for key in ("weight_a", "weight_b"):
        found = [getattr(biology.female, key), getattr(biology.male, key)]
        assert found == approx(weight[key].values[:2], rel=1e-5)
    for key, value in biology.maturity:
        assert np.allclose(value, maturity[key].values, rtol=1e-5)


def test_monthly_maturity_starts_with_the_fishing_year_and_suits_no_other(tmp_path):
    july = fit_maturity(RIPENESS, time={"year_starts": "July"})
    assert july["fit/slope"].values == approx(np.roll(fit_maturity(RIPENESS)["fit/slope"], -6))
    write_analysis(tmp_path / "m", july)
    with pytest.raises(data.InputError, match="year_starts"):
        including(tmp_path, "endeavour-prawn", ["m/include/age-length.toml"], ["biology.maturity"])


def test_the_projection_uses_the_uptake_that_was_fitted(out, tmp_path):
    parts = [str(out / "uptake/include/uptake.toml")]
    model = including(tmp_path, "endeavour-prawn", parts, []).settings.uptake
    paths = PricePaths(prawn_price=tuple(PRICES.prawn_price), fuel_price=tuple(PRICES.fuel_price))
    allowed = PRICES["allowance"].to_numpy()[:, None, None]
    used = share_used(model, paths, ["all"], allowed, np.zeros((11, 1)))
    fitted = fit_uptake(PRICES)["records/fitted"].values
    assert used.ravel() == approx(fitted, abs=1e-5)
    assert (model.prawn_price, model.fuel_price) == (14, 142)
    squares = np.sum((PRICES.effort / PRICES.allowance - fitted) ** 2)
    assert model.sd == approx(np.sqrt(squares / 7), rel=1e-5)


def test_length_weight_matches_statsmodels():
    result = fit_length_weight(WEIGHTS)
    line = smf.ols("np.log(weight) ~ np.log(length)", WEIGHTS[WEIGHTS.sex == "M"]).fit()
    male = result["fit"].sel(sex="male")
    assert male["weight_a"].item() == approx(np.exp(line.params.iloc[0] + line.scale / 2))
    assert (male["weight_b"].item(), male["weight_b_se"].item()) == approx(
        (line.params.iloc[1], line.bse.iloc[1])
    )
    ends = np.quantile(result["draws/weight_b"].sel(sex="male"), [0.05, 0.95])
    assert ends == approx(line.conf_int(0.1).iloc[1].to_numpy(), abs=0.1 * line.bse.iloc[1])
    few = WEIGHTS.iloc[190:210]
    one, two = (smf.ols(f"np.log(weight) ~ np.log(length){x}", few).fit() for x in ("", " * sex"))
    assert fit_length_weight(few)["fit/p_sexes_alike"].item() == approx(two.compare_f_test(one)[1])


def test_the_corrected_curve_gives_the_mean_weight():
    table = MAKE["weights"](np.random.default_rng(3), 4000, 0.3)
    for corrected, share in ((True, 1), (False, np.exp(-(0.3**2) / 2))):
        fit = fit_length_weight(table, bias_correction=corrected)["fit"].sel(sex="female")
        grams = fit["weight_a"].item() * 33 ** fit["weight_b"].item()
        assert grams == approx(share * 0.0026 * 33**2.67, rel=0.015)


def test_units_blanks_and_typing_errors_in_weights(tmp_path):
    other = pd.DataFrame({"Length (cm)": WEIGHTS.length / 10, "W": WEIGHTS.weight / 1000})
    result = fit_length_weight(other, length_unit="cm", weight_column="W", weight_unit="kg")
    assert both(result, "weight_a") == approx(both(fit_length_weight(WEIGHTS), "weight_a"))
    write_analysis(tmp_path, result)
    part = tomllib.loads((tmp_path / "include/weight.toml").read_text("utf-8"))
    assert part["biology"]["female"] == part["biology"]["male"]
    assert part["assumed"]
    table = WEIGHTS.iloc[:202].copy()
    table.loc[[3, 6], "weight"] = [np.nan, 400]
    said = notes(fit_length_weight(table))
    assert all(x in said for x in ("weight (row 4)", "mistyped: row 7", "no curve for males"))


@pytest.mark.parametrize(
    ("by_month", "terms"),
    [("slope", "length:C(month)"), ("both", "length * C(month)"), ("none", "length")],
)
def test_maturity_matches_statsmodels(by_month, terms):
    model = smf.glm(f"ripe + I(examined - ripe) ~ {terms}", RIPENESS, family=BINOMIAL()).fit()
    result = fit_maturity(RIPENESS, by_month=by_month)
    fit, places = result["fit"], RIPENESS.month - 1
    found = fit["intercept"].values[places] + fit["slope"].values[places] * RIPENESS.length
    assert found.to_numpy() == approx(logit(model.fittedvalues.to_numpy()), abs=1e-6)
    scale = max(1, model.pearson_chi2 / model.df_resid)
    assert fit["intercept_se"].values[4] == approx(model.bse.iloc[0] * np.sqrt(scale), rel=1e-4)


def test_one_row_a_female_gives_what_counts_give():
    counts = MAKE["ripeness"](np.random.default_rng(4), 150)
    rows = [
        ("F", f"2007-{row.month:02}-15", row.length, "Yes" if each < row.ripe else "no")
        for row in counts.itertuples()
        for each in range(row.examined)
    ]
    table = pd.DataFrame([*rows, ("M", "", 30, "")], columns=["sex", "date", "length", "ripe"])
    result = fit_maturity(table, spawning_months=["Sep", "Nov"])
    assert result["fit/slope"].values == approx(fit_maturity(counts)["fit/slope"].values)
    assert "as males" in notes(result)
    late = counts[counts.month > 8]
    a, b = smf.glm("ripe + I(examined - ripe) ~ length", late, family=BINOMIAL()).fit().params
    l50, width = result["fit/l50_mm"].item(), result["fit/width_mm"].item()
    assert expit(a + b * np.array([l50, l50 + width])) == approx([0.5, 0.95])


def test_months_without_data_are_filled():
    months, slopes = np.array([5, 7, 9, 11]), np.array([0.195, 0.217, 0.227, 0.232])
    linear, previous, bent = (
        fill_weights(months, fill) @ slopes for fill in ("linear", "previous", "quadratic")
    )
    assert linear[[7, 1]] == approx([0.222, (0.232 + 0.195) / 2])
    assert previous[[7, 9, 11, 0]] == approx([0.217, 0.227, 0.232, 0.232])
    assert bent[[5, 7, 9]] == approx(np.polyval(np.polyfit(months, slopes, 2), [6, 8, 10]))
    assert bent[[0, 4, 6, 11]] == approx(linear[[0, 4, 6, 11]])
    over_new_year = fill_weights(np.array([1, 3, 9, 11]), "quadratic") @ np.roll(slopes, 2)
    assert over_new_year == approx(np.roll(bent, 4))
    assert "no data for Jan, Feb, Mar, Apr, Jun, Aug, Oct, Dec" in notes(fit_maturity(RIPENESS))


def test_firths_penalty_adds_a_half_to_each_cell_of_a_two_by_two_table():
    design, ripe, examined = np.array([[1.0, 0], [1, 1]]), np.array([0.0, 7]), np.array([9.0, 7])
    assert is_separated(design, ripe, examined)
    assert not is_separated(design, np.array([1.0, 6]), examined)
    assert logistic(design, ripe, examined, firth=True).fitted == approx([0.5 / 10, 7.5 / 8])


def test_separated_maturity_is_finite_and_says_so(tmp_path):
    lengths = np.arange(20.0, 41)
    result = fit_maturity(pd.DataFrame({"length": lengths, "ripe": lengths > 30.2}))
    design = np.column_stack([np.ones(21), lengths - 30])

    def penalised(beta):
        p = expit(design @ beta)
        penalty = np.linalg.slogdet(design.T * p * (1 - p) @ design)[1] / 2
        return -stats.bernoulli.logpmf(lengths > 30.2, p).sum() - penalty

    best = optimize.minimize(penalised, [0, 0.5]).x
    assert result["fit/slope"].values == approx(best[1], rel=1e-3)
    assert "complete separation" in write_analysis(tmp_path, result)
    barren = fit_maturity(RIPENESS.assign(ripe=RIPENESS.ripe * (RIPENESS.month != 5)))
    assert "do not overlap in May" in notes(barren)
    assert barren.attrs["converged"] == "yes"
    assert barren["records/fitted"].values[RIPENESS.month == 5].max() < 0.01


def test_a_month_with_one_female_converges_and_is_flagged():
    one = pd.DataFrame({"month": [1], "length": 30, "examined": 1, "ripe": 0})
    result = fit_maturity(pd.concat([RIPENESS, one]))
    assert result.attrs["converged"] == "yes"
    assert result["records/fitted"].values[-1] == approx(0.25)
    assert "Fewer than 20 females were examined in Jan." in notes(result)


def test_maturity_that_falls_with_length_has_no_l50(tmp_path):
    result = fit_maturity(RIPENESS.assign(ripe=RIPENESS.examined - RIPENESS.ripe), by_month="none")
    assert "does not rise" in write_analysis(tmp_path, result)
    assert not (tmp_path / "include/length-spatial.toml").exists()


def test_uptake_matches_statsmodels_with_overdispersion():
    formula = "I(effort / allowance) ~ prawn_price + fuel_price + I(allowance / 6867)"
    model = smf.glm(formula, PRICES, family=BINOMIAL(), var_weights=PRICES.allowance)
    quasi, fit = model.fit(scale="X2"), fit_uptake(PRICES.iloc[::-1])["fit"]
    assert fit["estimate"].values == approx(quasi.params.to_numpy())
    assert fit["se"].values == approx(quasi.bse.to_numpy(), rel=1e-4)
    assert (fit["deviance"].item(), fit["null_deviance"].item()) == approx(
        (quasi.deviance, quasi.null_deviance)
    )
    hours = PRICES.assign(effort=PRICES.effort * 12, allowance=PRICES.allowance * 12)
    assert fit_uptake(hours)["fit/se"].values == approx(fit["se"].values)


def test_prices_are_plotted_with_their_unit():
    assert "unit" in uptake_findings._plot(fit_uptake(PRICES)).axes[1].get_xlabel()


def test_uptake_says_what_it_cannot_estimate(tmp_path):
    early = PRICES.iloc[:9].assign(year=[f"{year}/{year + 1}" for year in range(1997, 2006)])
    result = fit_uptake(early.drop(columns="prawn_price"), terms=["fuel_price", "allowance"])
    assert "allowance is the same in every year" in write_analysis(tmp_path, result)
    part = tomllib.loads((tmp_path / "include/uptake.toml").read_text("utf-8"))["uptake"]
    assert set(part) == {"intercept", "per_fuel_price", "prawn_price", "fuel_price", "sd"}
    close = PRICES.assign(fuel_price=200 - 4 * PRICES.prawn_price + PRICES.year % 2)
    assert "Nearly collinear: prawn_price and fuel_price" in notes(fit_uptake(close))


@pytest.mark.parametrize("last_date", ["2009-11-30", "2010-06-30"])
def test_mortality_is_the_sources_poisson_regression(last_date):
    tags = TAGS.assign(release_date="2009-01-23")
    result = fit_mortality(
        tags,
        effort={"file": EFFORT},
        mixing_days=90,
        last_date=last_date,
        natural_mortality=0.2,
        rates_per="month",
    )
    table = EFFORT[EFFORT.month.between("2009-05", last_date)].copy()
    table["n"] = [tags.recapture_date.str.startswith(month).sum() for month in table.month]
    first = pd.to_datetime(table.month)
    table["t"] = ((first - first.min()).dt.days + first.dt.days_in_month / 2) / 365.25
    model = smf.glm("n ~ t", table, family=POISSON, exposure=table.effort).fit()
    assert both(result, "z_per_year") == approx(-model.params.t)
    assert both(result, "f_per_year") == approx(-model.params.t - 2.4)
    assert both(result, "z_se") == approx(model.bse.t * both(result, "dispersion") ** 0.5, rel=1e-4)
    line = smf.ols("np.log(n / effort) ~ t", table[table.n > 0]).fit()
    assert both(result, "log_regression_z") == approx(-line.params.t)


def test_empty_intervals_count():
    counts = np.array([9, 4, 0, 3, 0, 0, 1, 0, 0, 0])
    days = np.repeat(np.arange(10) * 30 + 25, counts)
    tags = pd.DataFrame({"days_at_liberty": [3, 5, *days, None]})
    result = fit_mortality(tags, mixing_days=10, last_day=309)
    model = sm.GLM(counts, sm.add_constant(np.arange(10) * 30 / 365.25), POISSON).fit()
    assert both(result, "z_per_year") == approx(-model.params[1])
    assert both(result, "empty_intervals") == 6
    assert "2 of 19 recaptures are left out" in notes(result)
    assert "until the last recapture" in notes(fit_mortality(tags))


def test_counts_and_effort_by_days_at_liberty():
    """Recaptures for each unit of effort halve every 50 days."""
    table = pd.DataFrame(
        {"days_at_liberty": [0, 50, 100, 150], "recaptures": [16, 24, 1, 4], "effort": [1, 3, 0, 2]}
    )
    tags = pd.DataFrame({"days_at_liberty": np.repeat(table.days_at_liberty + 7, table.recaptures)})
    for result in (fit_mortality(table), fit_mortality(tags, effort={"file": table})):
        assert both(result, "z_per_year") == approx(np.log(2) * 365.25 / 50)
        assert "effort is zero or unknown" in notes(result)


def test_a_blank_count_is_not_an_empty_interval():
    table = pd.DataFrame({"days_at_liberty": [0, 50, 100, 150], "recaptures": [32, None, 8, 4]})
    assert both(fit_mortality(table), "z_per_year") == approx(np.log(2) * 365.25 / 50)


def test_a_late_release_that_is_followed_briefly_does_not_inflate_z():
    dates = ("2009-01-22", "2009-08-10", "2009-12-15")
    tags = MAKE["recaptures"](np.random.default_rng(5), 25000, 6e-4, dates)
    fit = fit_mortality(tags, mixing_days=90, effort={"file": EFFORT})["fit"]
    assert (abs(fit["z_per_year"] - 2.93) < 3 * fit["z_se"]).all()
    assert fit["z_se"].values[-1] < 0.1
    assert fit["recaptures"].values[:2].sum() == fit["recaptures"].values[2]


def test_clumped_recaptures_widen_the_interval():
    counts = np.array([90, 20, 70, 15, 40, 10, 25])
    result = fit_mortality(
        pd.DataFrame({"days_at_liberty": range(0, 210, 30), "recaptures": counts})
    )
    model = sm.GLM(counts, sm.add_constant(np.arange(7) * 30 / 365.25), POISSON).fit(scale="X2")
    assert both(result, "z_se") == approx(model.bse[1], rel=1e-4)


def test_recapture_dates_settle_the_order_of_release_dates():
    tags = TAGS.assign(release_date="2009-01-02")
    written = {key: pd.to_datetime(tags[key]).dt.strftime("%d/%m/%Y") for key in tags.columns[1:]}
    expected = both(fit_mortality(tags), "z_per_year")
    assert both(fit_mortality(tags.assign(**written)), "z_per_year") == expected


@pytest.mark.parametrize(
    ("command", "table", "options", "message"),
    [
        ("length-weight", WEIGHTS.assign(weight=0), {}, "row 1, column 'weight'.*above zero"),
        ("length-weight", WEIGHTS.assign(length=30), {}, "too few animals"),
        ("length-weight", WEIGHTS.assign(sex="2"), {}, "is no sex"),
        ("length-weight", WEIGHTS, {"sex_column": "gender"}, "no column 'gender'.*sex_column"),
        ("maturity", RIPENESS.assign(ripe=0), {}, "no female is ripe"),
        ("maturity", RIPENESS.assign(ripe=0.5), {}, "not a share"),
        ("maturity", RIPENESS.assign(ripe=999), {}, "more than were examined"),
        ("maturity", RIPENESS.drop(columns="examined"), {}, "is not 1 or 0"),
        ("maturity", RIPENESS.assign(month=13), {}, "is not a month"),
        ("maturity", RIPENESS, {"spawning_months": [1]}, "no row dated in spawning_months"),
        ("uptake", PRICES.iloc[-5:], {}, "too few whole years: 5.*need 6"),
        ("uptake", PRICES.assign(fuel_price=PRICES.prawn_price * 5 + 1), {}, "are collinear"),
        ("uptake", PRICES.assign(effort=PRICES.allowance), {}, "used all of the allowance"),
        ("uptake", PRICES.assign(effort=PRICES.effort * 12), {}, "same unit"),
        ("uptake", PRICES.assign(year=2001), {}, "row 2.*twice"),
        ("mortality", TAGS, {"natural_mortality": 0.2}, "rates_per"),
        ("mortality", TAGS, {"mixing_days": 900}, "no recapture in an interval"),
        ("mortality", TAGS.assign(release_date="2011-01-01"), {}, "before the release"),
        ("mortality", TAGS[["sex"]].assign(days_at_liberty=9), {"last_day": 99}, "no rate of"),
        (
            "mortality",
            TAGS[["sex"]].assign(days_at_liberty=9),
            {"effort": {"file": EFFORT}},
            "no dates",
        ),
    ],
)
def test_bad_input_is_explained(command, table, options, message):
    with pytest.raises(data.InputError, match=message):
        FITS[command](table, **options)


def test_transitional_shrimps_count_as_unsexed_with_a_note():
    sexes = ["Male", "macho", "♂", "M", "m", "Transitional", "Transitional", "Intersex"]
    sexes += ["Female", "Hembra", "♀", "F", "berried"]
    lengths = np.arange(12.0, 25)
    weights = 0.001 * lengths**3 * (1 + 0.01 * np.sin(lengths))
    found = fit_length_weight(pd.DataFrame({"length": lengths, "weight": weights, "sex": sexes}))
    assert found["fit"]["animals"].values.tolist() == [5, 5, 13]
    assert "2 rows are 'Transitional' in 'sex', and counted as unsexed" in found.attrs["notes"]
