import json
import runpy
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from places import VALIDATION
from scipy import integrate, optimize, stats

from penaeus import data, report
from penaeus.cli import main
from penaeus.data.settings.files import EXAMPLES
from penaeus.projection.analyses.per_recruit import per_recruit

PLAIN = runpy.run_path(str(VALIDATION / "per_recruit_plain.py"))
FEW = {
    "widths_km": [10, 80],
    "natural_mortality_multiples": [0.8, 1.2],
    "fishing_mortality_multiples": [0.5, 1, 3],
}
FEMALE = {"linf_mm": 60, "k": 1.6, "t0": -0.05, "weight_a": 0.0005, "weight_b": 3}
MALE = {"linf_mm": 45, "k": 2.1, "t0": 0.1, "weight_a": 0.0006, "weight_b": 3}
CUBIC = {
    "rates_per": "year",
    "natural_mortality": 2.4,
    "recruit_age_months": 3,
    "oldest_age_months": 30,
    "female": FEMALE,
    "male": MALE,
}
CAPTURE = {"fishing_mortality": [0.5, 5]}


def example(name, file="per-recruit.toml"):
    return tomllib.loads((EXAMPLES / name / file).read_text(encoding="utf-8"))


def closure(**options):
    options["closure_width"] = FEW | options.get("closure_width", {})
    return per_recruit("die-watson", **options)["closure_width"].to_dataset()


def capture(biology=None, first_capture=None, **options):
    keys = {"biology": CUBIC | (biology or {}), "first_capture": CAPTURE | (first_capture or {})}
    return per_recruit(**keys, **options)["first_capture"].to_dataset()


def closed_form(sex, f, months, m=2.4):
    w_inf = sex["weight_a"] * sex["linf_mm"] ** 3
    return PLAIN["beverton_holt"](f, m, sex["k"], sex["t0"], w_inf, 0.25, months / 12, 2.5)


def best_months(sex, f, m=2.4):
    return optimize.fminbound(lambda months: -closed_form(sex, f, months, m), 3, 30)


@pytest.mark.parametrize(
    ("lag", "lagged"),
    [("residence", lambda b, c: b), ("crossing", lambda b, c: c), ("none", lambda b, c: 0)],
)
def test_closures_match_the_papers_equations(lag, lagged):
    found = closure(closure_width={"effort_lag": lag})
    m, f = np.meshgrid(
        FEW["natural_mortality_multiples"], FEW["fishing_mortality_multiples"], indexing="ij"
    )
    assert found["width_km"].values.tolist() == [0, 10, 35, 80]
    for scale in (0.5, 1, 1.5):
        each = found.sel(residence_multiple=scale)
        plain = [PLAIN["die_watson"](w, scale, m, f, lagged=lagged) for w in (0, 10, 35, 80)]
        plain = np.stack(plain, axis=1)
        np.testing.assert_allclose(each["per_recruit"], plain, rtol=1e-6)
        change = (100 * (plain / plain[:, :1] - 1)).reshape(3, 4, -1)
        np.testing.assert_allclose(each["mean_change_percent"], change.mean(-1), atol=1e-4)
        np.testing.assert_allclose(each["sd_change_percent"], change.std(-1), atol=1e-4)
        np.testing.assert_allclose(each["share_gaining"], (change > 0).mean(-1))
        best = np.array([0, 10, 35, 80])[change.mean(-1).argmax(-1)]
        np.testing.assert_array_equal(each["best_width_km"], best)


def test_a_closure_that_nothing_leaves_gives_the_eggs_of_no_fishing():
    found = closure(closure_width={"widths_km": [1e4]}).sel(
        natural_mortality_multiple=0.8, width_km=1e4
    )
    assert (found["per_recruit"].sel(measure="yield") == 0).all()
    unfished = PLAIN["die_watson"](0, 1, 0.8, 0)[2]
    np.testing.assert_allclose(found["per_recruit"].sel(measure="eggs"), unfished)


def test_time_units_and_the_start_of_the_year_change_nothing():
    given, spawning = example("die-watson"), {"spawning_months": ["Jan", "Feb", "Nov"]}
    b = given["biology"]
    turned = closure(
        time={"year_starts": "April"},
        biology=spawning
        | {"rates_per": "year", "growth_per": "week", "natural_mortality": 0.46 * 12}
        | {sex: {"k": b[sex]["k"] * 12 / 52} for sex in ("female", "male")}
        | {"maturity": {"ceiling": np.roll(b["maturity"]["ceiling"], -3).tolist()}},
        recruitment={"pattern": (7 * np.roll(given["recruitment"]["pattern"], -3)).tolist()},
        closure_width={
            "fishing_mortality": 12 * np.roll(given["closure_width"]["fishing_mortality"], -3)
        },
    )
    xr.testing.assert_allclose(turned, usual := closure(biology=spawning))
    eggs = (each["per_recruit"].sel(measure="eggs") for each in (usual, closure()))
    assert (next(eggs) < 0.5 * next(eggs)).all()


def test_yield_matches_beverton_and_holts_closed_form():
    found = capture().sel(measure="yield")
    ages = found["age_months"].values
    for name, sex in (("female", FEMALE), ("male", MALE)):
        each = found.sel(sex=name)
        for variable, rates in (("per_recruit", "fishing_mortality"), ("surface", "surface_f")):
            expected = closed_form(sex, found[rates].values[:, None], ages)
            np.testing.assert_allclose(each[variable], expected, rtol=2e-4, atol=1e-12)
        best = each.sel(fishing_mortality=5).squeeze()
        assert best["best_age_months"] == pytest.approx(best_months(sex, 5), abs=0.03)
        years = best["best_age_months"].item() / 12
        length = sex["linf_mm"] * (1 - np.exp(-sex["k"] * (years - sex["t0"])))
        assert best["best_length_mm"] == pytest.approx(length)
        assert best["best_weight_g"] == pytest.approx(sex["weight_a"] * length**3)
    both = (closed_form(FEMALE, 5, ages) + closed_form(MALE, 5, ages)) / 2
    np.testing.assert_allclose(found["per_recruit"][2, 1], both, rtol=2e-4, atol=1e-12)


@pytest.mark.parametrize("key", ["from_mm", "from_g"])
def test_value_with_grades_and_falling_mortality_matches_an_ode_solver(key):
    edges = {"from_mm": (25, 40), "from_g": (0.0005 * 25**3, 0.0005 * 40**3)}[key]
    grades = [{key: edges[1], "price_per_kg": 20}, {key: edges[0], "price_per_kg": 8}]
    biology = {"mortality_decline_per_mm": 0.02, "recruit_age_months": {"female": 2.33, "male": 1}}
    found = capture(biology, economics={"grades": grades})

    def rates(years, state, f):
        length = 60 * (1 - np.exp(-1.6 * (years + 0.05)))
        price = 20 if length >= 40 else 8 if length >= 25 else 0
        caught = f * state[0]
        return [
            -2.4 * np.exp(-0.02 * length) * state[0] - caught,
            caught * price * 5e-7 * length**3,
        ]

    for months in (1, 3, 7, 12):
        state, start = [1, 0], max(months, 2.33) / 12
        for span, f in (((2.33 / 12, start), 0), ((start, 2.5), 5)):
            state = integrate.solve_ivp(rates, span, state, args=(f,), rtol=1e-9, atol=1e-12).y[
                :, -1
            ]
        ours = found["per_recruit"].sel(measure="value", sex="female", fishing_mortality=5)
        assert ours.sel(age_months=months).item() == pytest.approx(state[1], rel=5e-3)
    assert found["best_age_months"].sel(sex="female").min() >= 2.33


def test_each_draw_has_its_own_best_age_and_growth_is_correlated():
    priors = {
        "linf_mm": {"prior": "normal", "mean": 60, "sd": 2},
        "k": {"prior": "lognormal", "median": 1.6, "log_sd": 0.2},
    }
    biology = {
        "natural_mortality": {"prior": "uniform", "lower": 1.5, "upper": 3},
        "female": FEMALE | priors,
        "growth_correlation": -0.4,
    }
    move = {"current_age_months": 4.33, "proposed_age_months": 7}
    found = capture(biology, move).sel(measure="yield", sex="female", fishing_mortality=5)
    linf, k = found["female_linf_mm"].values, found["female_k"].values
    assert np.corrcoef(linf, np.log(k))[0, 1] == pytest.approx(-0.4, abs=0.08)
    assert stats.kstest(k, stats.lognorm(0.2, scale=1.6).cdf).pvalue > 0.001
    for i in range(0, 1000, 111):
        sex, m = FEMALE | {"linf_mm": linf[i], "k": k[i]}, found["natural_mortality"].values[i]
        assert found["best_age_months"][i] == pytest.approx(best_months(sex, 5, m), abs=0.03)
        gain = closed_form(sex, 5, 7, m) / closed_form(sex, 5, 4.33, m) - 1
        assert found["proposed_change_percent"].attrs["units"] == "%"
        assert found["proposed_change_percent"][i] == pytest.approx(100 * gain, abs=0.02)
    first, again, other = (capture(biology, {"draws": 20}, seed=seed) for seed in (1, 1, 2))
    assert first.identical(again)
    assert not first["best_age_months"].equals(other["best_age_months"])


def test_a_stocks_biology_can_be_pasted_in(tmp_path):
    biology = example("endeavour-prawn", "stock.toml")["biology"]
    keys = example("die-watson")["closure_width"] | FEW
    result = per_recruit(
        biology=biology, closure_width=keys, first_capture={"fishing_mortality": 0.2}
    )
    assert result["closure_width"]["measure"].values.tolist() == ["yield", "eggs"]
    text = report.write_analysis(tmp_path, result)
    assert "not used: biology.lengths_mm, biology.growth_sd_mm" in text
    assert 'effort_lag = "crossing"' in text
    assert "no value per recruit" in text
    assert {"closure_width", "first_capture"} <= json.loads(
        (tmp_path / "summary.json").read_text()
    ).keys()


def test_a_sex_of_no_value_has_no_best_age_and_text_stays_text(tmp_path):
    prices = {"currency": "<i>$_$", "grades": [{"from_mm": 50, "price_per_kg": 9}]}
    biology = CUBIC | {"natural_mortality": {"prior": "uniform", "lower": 2, "upper": 3}}
    keys = CAPTURE | {"draws": 20, "current_age_months": 0, "proposed_age_months": 6}
    result = per_recruit(biology=biology, economics=prices, first_capture=keys)
    best = result["first_capture"]["best_age_months"].sel(measure="value")
    assert best.sel(sex="male").isnull().all()
    assert best.sel(sex="both").equals(best.sel(sex="female").assign_coords(sex="both"))
    assert "In 20 of 20 draws" in report.write_analysis(tmp_path, result)
    assert "<i>" not in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"closure_width": {"width_km": 3}}, "Did you mean 'widths_km'"),
        ({"closure_width": {"widths_km": [-1]}}, r"closure_width.widths_km\[1\]"),
        ({"closure_width": {"widths_km": [0], "proposed_km": None}}, "a width above zero"),
        ({"closure_width": {"fishing_mortality": [0.1] * 11}}, "12 values"),
        ({"closure_width": {"fishing_mortality": 0}}, "above zero in some month"),
        ({"closure_width": {"natural_mortality_multiples": [1, 1]}}, "twice"),
        ({"closure_width": None}, r"Add \[closure_width\]"),
        ({"biology": {"natural_mortality": None}}, "Give natural_mortality"),
        ({"biology": {"oldest_age_months": 2}}, "oldest_age_months"),
        ({"biology": {"maturity": {"ceiling": 80}}}, "from 0 to 1"),
        ({"biology": {"fecundity": {"intercept": -1e12}}}, "no eggs per recruit"),
        ({"biology": {"female": {"weight_b": 900}}}, "too much to count"),
        ({"economics": {"grades": [{"from_mm": 99, "price_per_kg": 1}]}}, "no value per recruit"),
        ({"economics": {"grades": [{"price_per_kg": 1}]}}, "from_mm or from_g"),
        ({"first_capture": CAPTURE | {"current_age_months": 3}}, "Give both"),
        (
            {"first_capture": CAPTURE | {"current_age_months": 3, "proposed_age_months": 24}},
            "proposed_age_months under",
        ),
    ],
)
def test_bad_settings_name_the_remedy(options, message):
    with pytest.raises(data.InputError, match=message):
        per_recruit("die-watson", **options)


def test_a_table_is_refused():
    with pytest.raises(data.InputError, match="reads no table"):
        per_recruit(pd.DataFrame({"a": [1]}))


@pytest.mark.parametrize(
    ("name", "setting"),
    [
        ("die-watson", "closure_width.natural_mortality_multiples=1"),
        ("north-reef", "first_capture.draws=50"),
    ],
)
def test_the_command(name, setting, tmp_path, monkeypatch):
    command = ["penaeus", "per-recruit", name, "--out", str(tmp_path), "--set", setting]
    monkeypatch.setattr(sys, "argv", command)
    with pytest.raises(SystemExit) as stop:
        main()
    assert not stop.value.code
    result = per_recruit(name, **tomllib.loads(setting))
    xr.testing.assert_identical(data.open_result(tmp_path / "per-recruit.nc"), result)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    assert summary["assumed"] == example(name)["assumed"]
    assert not (tmp_path / "include").exists()
    if name == "die-watson":
        found = result["closure_width"]["mean_change_percent"]
        for row in summary["closure_width"]["best"]:
            curve = found.sel({key: row[key] for key in ("measure", "residence_multiple")})
            assert row["width_km"] == curve.idxmax()
            assert row["mean_change_percent"] == pytest.approx(curve.max().item(), rel=1e-5)
        assert len(pd.read_csv(tmp_path / "closure_cases.csv")) == 3 * 3 * 21 * 11
    else:
        ages = result["first_capture"]["best_age_months"][0, 0, -1]
        best = summary["estimates"]["best_age_months_yield_female[5]"]
        assert best["median"] == pytest.approx(ages.median().item())
        assert best["q05"] < best["median"] < best["q95"]
