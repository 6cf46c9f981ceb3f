"""The surplus-production structure, against its differential equation and closed forms."""

import numpy as np
import pandas as pd
import pytest
from projected import AREAS, fishery
from scipy import stats
from scipy.integrate import solve_ivp
from stocks import CATCH, INDEX, settings

from penaeus import assessment, data, models, projection, report
from penaeus.assessment.stock_density import compile_stock
from penaeus.models.draws import Draws
from penaeus.models.stock_model import StockModel

R, K = 0.9, 5000.0
FIXED = {"r": R, "k_t": K, "shape": 1.4, "process_sd": 0}


def stock(frame=None, step="year", production=FIXED, **sections):
    given = {"name": "test", "model": "surplus-production", "time": {"step": step}}
    given |= {"production": production} | ({} if frame is None else {"catch": CATCH})
    return data.build_stock(given | sections, {} if frame is None else {"table": frame})


def integrated(catches_t, errors, shape, seasons, start=1.0):
    """Each step's average biomass in tonnes, with the growth between catches solved numerically."""
    biomass, found = start * K, []
    for t, catch in enumerate(catches_t):
        biomass *= np.exp(errors[t // seasons] * (t % seasons == 0))
        assert catch < biomass
        found.append(catch / -np.log1p(-catch / biomass))
        biomass = solve_ivp(
            lambda _, b: R * b * (1 - (b / K) ** (shape - 1)) / (shape - 1),
            (0, 1 / seasons), [biomass - catch], rtol=1e-10,
        ).y[0, -1]  # fmt: skip
    return np.array(found)


def table(seasons=1, years=20):
    rng = np.random.default_rng(3)
    catch = np.interp(np.arange(years * seasons) / seasons, [0, 10, 20], [200, 1450, 500]) / seasons
    errors = rng.normal(0, 0.08, years)
    kg = 1000 * integrated(catch, errors, 1.4, seasons)
    frame = pd.DataFrame({"year": 2001 + np.arange(len(kg)) // seasons, "catch": 1000 * catch})
    frame["rate"] = 1e-4 * kg * rng.lognormal(0, 0.1, len(kg))
    frame["effort"] = frame.catch / (1e-4 * kg)
    return frame.assign(quarter=np.arange(len(kg)) % 4 + 1) if seasons > 1 else frame


@pytest.mark.parametrize(("step", "seasons", "shape"), [("year", 1, 2), ("quarter", 4, 0.7)])
def test_a_history_follows_the_differential_equation(step, seasons, shape):
    frame, errors = table(seasons), np.linspace(0, 0.2, 20)
    keys, start = FIXED | {"shape": shape, "process_sd": 0.1}, {"state": "fished", "depletion": 0.8}
    own = stock(frame.assign(catch=frame.catch / 2), step, keys, start=start)
    fit = projection.import_draws(own, {"process_error": errors[None]})
    expected = integrated(frame.catch / 2000, errors, shape, seasons, 0.8)
    np.testing.assert_allclose(models.replay(fit).biomass_t.squeeze(), expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("shape", "m", "peak"), [("schaefer", 2, 0.5), ("Fox", 1, 1 / np.e), (3.5, 3.5, 3.5**-0.4)]
)
def test_reference_points_are_pella_and_tomlinsons(shape, m, peak):
    points = projection.reference_points(stock(None, "week", FIXED | {"shape": shape})).squeeze()
    found = [points[name].item() for name in ("msy_t", "fmsy", "bmsy_over_b0", "b0_t")]
    assert found == pytest.approx([R / m * peak * K, R / m, peak, K], rel=1e-4)


def test_a_yearly_catch_has_the_msy_of_a_pulse_fishery():
    points = projection.reference_points(stock(production=FIXED | {"shape": 2}))
    assert points.msy_t.item() == pytest.approx(K * np.tanh(R / 4), rel=1e-6)


def test_a_seasonal_fishery_settles_at_its_reference_points_in_one_region_or_several():
    fishing = {"q": 1e-4, "effort_pattern": [5, 0, 1, 2]}
    own = stock(
        None, "quarter", fishery=fishing, economics={"price_per_kg": 9, "fuel_per_day": 900}
    )
    points, plan = projection.reference_points(own), [{"name": "x", "effort": "mey"}]
    last = projection.project(own, plan, years=60, replicates=1).isel(year=-1)
    assert last.profit.item() == pytest.approx(points.profit_mey.item(), rel=1e-5)
    assert last.biomass_t.item() == pytest.approx(points.bmey_t.item(), rel=1e-5)
    spread = fishery({"abundance": {"a": 1, "b": 1, "c": 2}}, AREAS | {"c": 0}, own)
    joint = projection.reference_points(spread)["prawn"]
    every = [{"name": str(x), "effort": x} for x in joint.fishery_level.values[[5, 20]].tolist()]
    last = projection.project(spread, every, years=80).isel(year=-1).catch_t.squeeze()
    np.testing.assert_allclose(last, joint.fishery_equilibrium_catch_t[0, [5, 20]], rtol=1e-4)


@pytest.mark.parametrize(
    ("step", "production", "sections"),
    [
        ("quarter", {}, {"start": {"state": "fished"}}),
        ("year", {"process_years": [2005, 2015]}, {}),
        ("year", {}, {"fishery": {"driven_by": "effort"}}),
    ],
)
def test_the_samplers_density_is_the_plain_posterior(step, production, sections):
    """Over the process errors and K, whose Jacobian is taken by finite differences."""
    frame = table(4 if step == "quarter" else 1).iloc[1:]
    keys = {"r": R, "shape": 1.4, "process_sd": 0.1} | production
    exact = {"q": 1e-4, "extra_sd": 0.1}
    if "fishery" in sections:
        sections = {
            "fishery": sections["fishery"] | {"q": 1e-4},
            "catch": CATCH | {"extra_sd": 0.1},
        }
    else:
        sections = sections | {"index": [INDEX | exact]}
    if "start" in sections:
        sections["start"] = {"state": "fished", "depletion": 0.9}
    own = stock(frame, step, keys, **sections)
    model, compiled = StockModel(own), compile_stock(assessment.build_model(own), pytest.fail)
    free, rng, gaps = model.dynamics.deviations.estimated, np.random.default_rng(1), []
    median, log_sd = model.parameters["production_k_t"].prior.arguments

    def natural(points):
        found = compiled.expand(points[None]).squeeze("chain")
        return np.column_stack([np.log(found.production_k_t), found.process_error[:, free]])

    for _ in range(3):
        point = rng.normal(0.5, 0.1, 1 + free.sum())
        around = natural(point + 1e-6 * np.eye(len(point) + 1, len(point), -1))
        volume = np.linalg.slogdet((around[1:] - around[0]) / 1e-6)[1]
        draws = Draws.from_dataset(model, compiled.expand(point[None, None]))
        (series,) = model.series
        plain = stats.norm.logpdf(np.log(series.observed), draws.expected()[series.name], 0.1).sum()
        plain += stats.norm.logpdf(around[0, 1:], 0, 0.1).sum()
        plain += stats.norm.logpdf(around[0, 0], np.log(median), log_sd)
        gaps.append(compiled.log_density(point)[0] - volume - plain)
    assert np.ptp(gaps) < 1e-3


def test_a_fit_is_checked_projected_forecast_pooled_and_reported(tmp_path):
    checks = {"peels": 1, "jitters": 2, "self_tests": 0, "refit_method": "laplace"}
    own = stock(table(), production={}, index=[INDEX], edition=2, diagnostics=checks)
    fit = assessment.fit(own, chains=2, draws=150, tune=150, progress=False)
    points = projection.reference_points(fit)
    low, high = np.quantile(points.msy_t, [0.01, 0.99])
    assert low < R / 1.4 * 1.4**-2.5 * K < high
    found = assessment.diagnose(fit, projection.reference_points, progress=False)
    assert {"profile_production_k_t", "profile_production_r", "retrospective"} <= set(
        found.children
    )
    rule = {"name": "rule", "effort": "msy", "procedure": {"rule": "hockey-stick"}}
    future = projection.project(fit, [rule], years=2)
    report.write(tmp_path / "report.html", fit, points, future, found)
    report.write_tables(tmp_path, fit, points, future, found)
    assert "process_error" in (tmp_path / "history.csv").read_text("utf-8")
    assert "recruitment" not in fit["posterior"] and "recruitment" not in future
    assert projection.forecast(fit).catch_t.median() > 0
    cohorts = settings(time={"step": "year"}, catch=CATCH, confirmed=["time.step"])
    cohorts["recruitment"] = {"unfished": 3e8, "steepness": 0.6, "sigma": 0}
    other = data.build_stock(cohorts, {"table": table()})
    pooled = assessment.ensemble(
        {
            "production": fit,
            "cohorts": projection.import_draws(other, {"steepness": np.full(300, 0.6)}),
        }
    )
    together = report.summary(
        pooled, projection.reference_points(pooled), projection.project(pooled)
    )
    assert set(together["ensemble"]) == {"production", "cohorts"}


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"biology": {"natural_mortality": 0.2}}, "biology.natural_mortality would have no effect"),
        ({"biology": {"growth_rho": 0.8}}, "biology.growth_rho would have no effect"),
        ({"recruitment": {"steepness": 0.5}}, "recruitment.steepness would have no effect"),
        ({"production": {"shape": "pella"}}, '"schaefer", "fox"'),
        ({"index": [INDEX | {"kind": "recruitment"}]}, "has no recruits"),
    ],
)
def test_keys_of_other_models_are_refused(sections, message):
    with pytest.raises(data.InputError, match=message):
        stock(table(), **sections)


def test_a_sensitivity_run_need_only_change_the_model():
    run = {"name": "no growth", "model": "surplus-production"}
    keys = settings(time={"step": "quarter"}, catch=CATCH, index=[INDEX], sensitivity=[run])
    own = data.build_stock(keys | {"confirmed": ["time.step"]}, {"table": table(4)})
    assert "production_r" in StockModel(data.sensitivity_runs(own)["no growth"]).parameters
    with pytest.raises(data.InputError, match=r"production\.r would have no effect"):
        data.build_stock(settings(production={"r": 1}))
