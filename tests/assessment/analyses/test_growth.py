import importlib.util
import json
import sys

import numpy as np
import pandas as pd
import pytest
import tomli_w
import xarray as xr
from places import VALIDATION
from scipy import integrate, optimize, stats

from penaeus import data, report
from penaeus.assessment.analyses.growth.fitting import fit_growth
from penaeus.assessment.analyses.growth.likelihood import log_density
from penaeus.cli import main
from penaeus.data.analyses.growth.settings import GrowthSettings
from penaeus.data.analyses.growth.tag_lengths import read_tags
from penaeus.data.analyses.jobs import open_job
from penaeus.data.settings.files import EXAMPLES
from penaeus.models.biology.growth_transitions import growth_matrix
from penaeus.models.biology.tag_growth import Growth, exposures, integral, relative_k
from penaeus.models.structures.length_spatial import LengthSpatial

_spec = importlib.util.spec_from_file_location("growth_tags", VALIDATION / "growth_tags.py")
assert _spec and _spec.loader
simulated = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(simulated)

PLAIN = ["release_length", "recapture_length", "days_at_liberty"]
VARIATIONS = ("weibull", "gamma", "lognormal")
WEIGHT = {"weight_a": 0.002, "weight_b": 2.65}
STOCKS = {
    "delay-difference": {"recruit_age_months": 4},
    "age-length": {
        "recruit_age_months": 4,
        "oldest_age_months": 24,
        "lengths_mm": [10, 75],
        "maturity": {"intercept": -6, "slope": 0.2},
    },
    "length-spatial": {
        "recruit_length_mm": 22,
        "recruit_length_log_sd": 0.25,
        "maturity": {"l50_mm": 39, "width_mm": 6},
    },
}


def tags(count=60, **changes):
    return simulated.simulate(1, count, 60, 1.6, **changes).query("days_at_liberty >= 14")


def read(frame, **options):
    return read_tags(open_job(GrowthSettings, "growth", frame, options))


def median(fit, name):
    return fit["posterior"][name].median().item()


def stock_with(folder, model, **biology):
    """A stock that takes its growth from the part in ``folder``."""
    biology |= {"rates_per": "month", "natural_mortality": 0.2, "female": WEIGHT, "male": WEIGHT}
    keys = {
        "name": "stock",
        "model": model,
        "include": [f"include/{model}.toml"],
        "biology": STOCKS[model] | biology,
        "recruitment": {"unfished": 1e8, "steepness": 0.6},
    }
    if model == "length-spatial":
        keys["region"] = [{"name": "south", "latitude": -36}]
    (folder / "stock.toml").write_text(tomli_w.dumps(keys), encoding="utf-8")
    return data.load_stock(folder / "stock.toml").settings


def transition(settings, sex):
    return LengthSpatial(settings.biology, settings.time.calendar, settings.regions).transition(sex)


@pytest.fixture(scope="module")
def by_equations():
    return fit_growth("growth-tags", method="estimating-equations")


def test_the_example_is_what_its_generator_makes():
    stored = pd.read_csv(EXAMPLES / "growth-tags" / "tags.csv")
    pd.testing.assert_frame_equal(stored, simulated.example(), check_dtype=False)


def test_a_plain_table_through_the_command_agrees_with_least_squares(tmp_path, monkeypatch):
    frame = tags(150)[PLAIN]
    frame.to_csv(tmp_path / "tags.csv", index=False)
    out = tmp_path / "out"
    monkeypatch.setattr(
        sys, "argv", ["penaeus", "growth", f"{tmp_path}/tags.csv", "--out", f"{out}"]
    )
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    assert list(summary["estimates"]) == ["linf_mm", "k_per_year"]
    start, end, days = frame.to_numpy().T
    best, covariance = optimize.curve_fit(
        lambda _, linf, k: linf - (linf - start) * np.exp(-k * days / 365.25), days, end, [50, 1]
    )
    errors = np.sqrt(np.diag(covariance))
    for found, value, se in zip(summary["estimates"].values(), best, errors, strict=True):
        assert found["median"] == pytest.approx(value, abs=0.2 * se)
        assert found["q95"] - found["q05"] == pytest.approx(3.29 * se, rel=0.12)
    biology = stock_with(out, "age-length").biology
    assert biology.female == biology.male
    assert biology.male.k.median == summary["estimates"]["k_per_year"]["median"]
    assert growth_matrix(data.open_result(out / "growth.nc")).sum("to_mm").values == pytest.approx(
        1
    )


@pytest.mark.realdata
def test_abalone_agree_with_haddon(real_data):
    fit = fit_growth(
        real_data / "abalone_tags" / "abalone_black_island.csv",
        release_length_column="l1",
        recapture_length_column="l2",
        liberty_column="dt",
        liberty_unit="year",
    )
    found = [median(fit, name) for name in ("linf_mm", "k_per_year", "sd_mm")]
    assert found == pytest.approx([173.97, 0.2653, 3.586], rel=0.02)


def test_priors_apply_by_sex_and_a_rare_sex_gets_the_pooled_fit():
    frame = tags(40)
    frame["sex"] = ["M", "m", "", *["Female"] * (len(frame) - 3)]
    tight = {"prior": "normal", "mean": 1.2, "sd": 0.001}
    fit = fit_growth(frame, priors={"linf_mm": 70, "female": {"k_per_year": tight}})
    assert median(fit, "linf_mm") == median(fit, "female_linf_mm") == 70
    assert median(fit, "female_k_per_year") == pytest.approx(1.2, abs=0.002)
    assert fit["posterior"]["k_per_year"].std() > 0.01
    assert "male_linf_mm" not in fit["posterior"]
    assert "Too few tags (2) are male" in fit.attrs["notes"]
    assert "1 row is of unknown sex" in fit.attrs["notes"]


@pytest.mark.parametrize("variation", VARIATIONS)
@pytest.mark.parametrize("sd", [0.2, 2.0])
def test_the_marginal_density_agrees_with_a_fine_grid(variation, sd):
    found = read(tags(sd_mm=sd, k_variation=variation, k_cv=0.45))[0]
    start, end, years = (found[name].values for name in ("release_mm", "recapture_mm", "years"))
    spread, m = relative_k(variation, 0.45), np.linspace(1e-6, 8, 8001)
    assert (spread.mean(), spread.std()) == pytest.approx((1, 0.45))
    mean = 60 - (60 - start) * np.exp(-1.6 * years * m[:, None])
    exact = integrate.trapezoid(spread.pdf(m)[:, None] * stats.norm.pdf(end, mean, sd), m, axis=0)
    values = {"linf_mm": 60, "k_per_year": 1.6, "k_cv": 0.45, "sd_mm": sd}
    assert log_density(values, found, variation) == pytest.approx(np.log(exact), abs=0.03)


def test_individual_variation_is_recovered_and_its_matrix_loads(tmp_path):
    frame = tags(70, sd_mm=0.7, k_variation="weibull", k_cv=0.45)
    fit = fit_growth(
        frame, k_variation="weibull", lengths_mm=[12, 72], length_step_mm=3, step="year"
    )
    for name, true in {"linf_mm": 60, "k_per_year": 1.6, "k_cv": 0.45}.items():
        assert abs(median(fit, name) - true) < 3 * fit["posterior"][name].std()
    report.write_analysis(tmp_path, fit)
    settings = stock_with(tmp_path, "length-spatial")
    assert growth_matrix(fit).equals(growth_matrix(fit, "year"))
    matrix = growth_matrix(fit, "month")
    assert settings.biology.lengths == pytest.approx(matrix["from_mm"].values)
    assert transition(settings, "male")[0, 0] == pytest.approx(matrix.values, abs=1e-5)
    assert not np.tril(matrix, -1).any()


@pytest.mark.parametrize("variation", ["none", *VARIATIONS])
def test_a_matrix_agrees_with_animals_grown_one_by_one(variation):
    rng, count, lengths = np.random.default_rng(1), 200_000, np.arange(22, 62, 4.0)
    growth = Growth(55, 2, growth_sd_mm=1.5, k_variation=variation, k_cv=0.5)
    length = rng.uniform(24, 28, count)
    k = 2 * simulated.relative_k(rng, variation, 0.5, count)
    for _ in range(3):
        noise = 1.5 * rng.normal(size=count) * (variation == "none")
        length = 55 - (55 - length) * np.exp(-k / 12) + noise
    shares = np.bincount(np.digitize(length, lengths[:-1] + 2), minlength=len(lengths)) / count
    assert growth.matrix(lengths, 4, 0.25)[1] == pytest.approx(shares, abs=0.004)


def test_the_first_column_of_table_21_3():
    growth = Growth(64, 1.688, k_variation="weibull", k_cv=0.46)
    matrix = growth.matrix(np.arange(22.5, 65, 5), 5, 1 / 12)
    assert matrix[0, :4] == pytest.approx([0.144, 0.646, 0.207, 0.003], abs=0.01)


def test_z_is_the_integral_of_the_rate_and_is_floored_in_matrices():
    def rate(t):
        latitude = 34 - 6 * (t - 0.8) / 0.7
        angle = 2 * np.pi * t
        return 1.43 - 0.0236 * (latitude - 25) + 1.11 * np.cos(angle) + 0.499 * np.sin(angle)

    male = simulated.KING_PRAWN["male"]
    assert integral(male, exposures(0.7, 0.8, 6)) == pytest.approx(
        integrate.quad(rate, 0.8, 1.5)[0]
    )
    growth = Growth(**male)
    months = [growth.z(1 / 12, month / 12, 15) for month in range(12)]
    assert months[6] == 0
    assert growth.z(1, 0, 15) == pytest.approx(sum(months))


def test_the_equations_agree_with_a_plain_transcription(by_equations):
    frame = simulated.example().query("sex == 'F' and days_at_liberty >= 14")
    l1, l2, days = frame[PLAIN].to_numpy().T
    t1 = (pd.to_datetime(frame["release_date"]).dt.day_of_year.to_numpy() - 0.5) / 365
    years = days / 365.25
    a, b = 2 * np.pi * t1, 2 * np.pi * (t1 + years)
    d = -(frame["release_latitude"] + frame["recapture_latitude"]).to_numpy() / 2 - 25
    sin, cos = np.sin(b) - np.sin(a), np.cos(b) - np.cos(a)

    def parts(x):
        z = x[1] * years + x[2] * years * d + (x[3] * sin - x[4] * cos) / (2 * np.pi)
        eta = l2 - l1 - (x[0] - l1) * (1 - np.exp(-z))
        return np.array([eta, years * eta, years * d * eta, sin * eta, cos * eta])

    root = optimize.fsolve(lambda x: parts(x).sum(axis=1), [60, 1.5, 0, 0.5, 0.5])
    bread = np.linalg.inv(optimize.approx_fprime(root, lambda x: parts(x).sum(axis=1), 1e-7))
    errors = np.sqrt(np.diag(bread @ parts(root) @ parts(root).T @ bread.T))
    found = by_equations["equations"].sel(group="female")
    assert found["estimate"].values == pytest.approx(root, rel=1e-5)
    assert found["standard_error"].values == pytest.approx(errors, rel=1e-3)
    assert (abs(root - list(simulated.KING_PRAWN["female"].values())) < 3 * errors).all()
    assert median(by_equations, "female_linf_mm") == pytest.approx(root[0], rel=1e-5)


def test_each_part_loads_with_the_estimates_and_the_result_is_stored(by_equations, tmp_path):
    fit = by_equations
    report.write_analysis(tmp_path, fit)
    for model in ("delay-difference", "age-length"):
        biology = stock_with(tmp_path, model).biology
        assert biology.growth_unit == "year"
        assert biology.male.linf_mm.median == pytest.approx(median(fit, "male_linf_mm"), rel=1e-5)
        log_sd = np.log(fit["posterior"]["female_k_per_year"].values).std()
        assert biology.female.k.log_sd == pytest.approx(log_sd, rel=1e-4)
    settings = stock_with(tmp_path, "length-spatial", lengths_mm=[1, 75])
    assert settings.simulated
    lengths, theirs = settings.biology.lengths, transition(settings, "male")
    for step, month in enumerate(settings.time.calendar.mid_months().round().astype(int)):
        ours = growth_matrix(fit, sex="male", month=int(month), latitude=-36).values
        assert (theirs[step, 0] @ lengths)[10:50] == pytest.approx(
            (ours @ lengths)[10:50], abs=1e-3
        )
    data.save(fit, tmp_path / "growth.nc")
    xr.testing.assert_identical(data.open_result(tmp_path / "growth.nc"), fit)


def test_the_monthly_sd_is_that_of_monthly_noise():
    rng = np.random.default_rng(2)
    start, months = rng.uniform(20, 45, 3000), rng.integers(1, 13, 3000)
    end = start
    for month in range(12):
        grown = 60 - (60 - end) * np.exp(-1.6 / 12) + 0.8 * rng.normal(size=3000)
        end = np.where(month < months, grown, end)
    frame = pd.DataFrame(dict(zip(PLAIN, (start, end, months), strict=True)))
    fit = fit_growth(frame, liberty_unit="month", method="estimating-equations", draws=100)
    assert median(fit, "growth_sd_mm") == pytest.approx(0.8, rel=0.04)


def test_any_step_and_width(by_equations):
    matrix = growth_matrix(by_equations, 100, sex="female", lengths_mm=(10, 70), length_step_mm=2.5)
    linf, k = median(by_equations, "female_linf_mm"), median(by_equations, "female_k_per_year")
    mean = (matrix.sel(from_mm=25) * matrix["to_mm"]).sum().item()
    assert mean == pytest.approx(linf - (linf - 25) * np.exp(-k * 100 / 365.25), abs=0.01)
    for wrong in ({"step": "fortnight"}, {"step": 0}, {"sex": "F"}, {"length_step_mm": 1e-3}):
        with pytest.raises(data.InputError):
            growth_matrix(by_equations, **wrong)


def test_a_row_with_a_count_is_that_many_tags(tmp_path):
    frame, options = tags()[PLAIN], {"method": "estimating-equations", "draws": 100}
    counted = fit_growth(frame.assign(count=2), negative_increments="zero", **options)
    twice = fit_growth(pd.concat([frame, frame]), negative_increments="zero", **options)
    xr.testing.assert_allclose(*(fit["equations"].to_dataset() for fit in (counted, twice)))
    report.write_analysis(tmp_path, counted)
    assert len(pd.read_csv(tmp_path / "tag_residuals.csv")) == 2 * len(frame)


def test_days_come_from_dates_whose_order_only_one_column_shows():
    frame = tags()
    back = pd.Timestamp("2021-11-05") + pd.to_timedelta(frame["days_at_liberty"], "D")
    dated = frame[PLAIN[:2]].assign(
        release_date="5/11/2021", recapture_date=back.dt.strftime("%d/%m/%Y")
    )
    assert read(dated)[0]["years"].values == pytest.approx(frame["days_at_liberty"] / 365.25)


@pytest.mark.parametrize(("policy", "last"), [("keep", 29), ("zero", 30), ("drop", 40)])
def test_blank_short_and_shrunken_tags_are_counted(policy, last):
    rows = [(30, 40, 90)] * 10 + [(30, 29, 14), (30, 31, 13), (30, None, None)]
    found, notes = read(pd.DataFrame(rows, columns=PLAIN), negative_increments=policy)
    assert found["recapture_mm"].values[-1] == last
    assert found.attrs == {"read": 13, "short": 1, "negative": 1}
    assert [note[-9:] for note in notes] == ["(row 13).", "(row 12).", "(row 11)."]


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"release_length": -999}, {}, "row 1, column 'release_length'.*no length"),
        ({"days_at_liberty": -5}, {}, "row 1.*negative"),
        ({"days_at_liberty": 1.1}, {}, "0 usable tags.*liberty_unit"),
        ({"recapture_length": 5}, {}, "right way round"),
        ({"sex": 1}, {}, "is no sex.*by_sex"),
        ({"release_latitude": 153}, {"latitudinal": True}, "no latitude"),
        ({"days_at_liberty": None, "release_date": "2021-03"}, {}, "no day"),
        ({"count": 1.5}, {}, "not a whole number"),
        ({"count": 1e9}, {}, "too many tags"),
        ({"days_at_liberty": 90}, {"method": "estimating-equations"}, "no usable solution"),
        ({}, {"liberty_column": "dt"}, "no column 'dt'"),
        ({}, {"k_variation": "gamma", "seasonal": True}, "Choose one"),
        ({}, {"priors": {"k_cv": 0.3}}, "has no k_cv"),
        ({}, {"priors": {"male": {"linf_mm": 50}}}, "needs 10 male tags"),
        ({}, {"priors": {"linf_mm": 50, "k_per_year": 1, "sd_mm": 1}}, "nothing to fit"),
    ],
)
def test_bad_input_names_its_remedy(changes, options, message):
    with pytest.raises(data.InputError, match=message):
        fit_growth(tags().assign(**changes), **options)
