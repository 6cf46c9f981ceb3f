"""The PyMC model's density: against SciPy, against PyTensor, and between its two forms."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from stocks import CATCH, INDEX, recursion, settings, stock, table

from penaeus import assessment, data
from penaeus.assessment.engine.compat import pm, pt, pytensor, uncompiled
from penaeus.assessment.engine.compiled import Compiled
from penaeus.assessment.model import assemble
from penaeus.models.arrays import NUMPY
from penaeus.models.draws import Draws
from penaeus.models.kernel.system import EXCESS
from penaeus.models.parameters import density
from penaeus.models.stock_model import StockModel

FREE = dict.fromkeys(["unfished", "steepness", "peak_month", "concentration", "sigma"])


def normal(mean, sd):
    return {"prior": "normal", "mean": mean, "sd": sd}


def by_catch():
    """Every option of a model that is driven by catch."""
    frame = table(6).assign(cv=np.linspace(0.1, 0.3, 72), power=np.linspace(1, 1.3, 72))
    frame = frame.assign(survey=frame.biomass.where(frame.month == 3))[2:-5]
    indices = [
        INDEX | {"catchability": "seasonal", "q_breaks": [2004], "cv": "cv"}
        | {"fishing_power": "power"},
        INDEX | {"name": "b", "catchability": "monthly", "fishing_power_growth": normal(0, 0.02)},
        INDEX | {"name": "c", "kind": "biomass", "column": "survey", "error": "student-t"}
        | {"degrees_of_freedom": {"prior": "gamma", "mean": 6, "sd": 2}}
        | {"q": {"prior": "uniform", "lower": 0.1, "upper": 3}},
        INDEX | {"name": "d", "kind": "recruitment", "column": "recruits"},
    ]  # fmt: skip
    return stock(
        frame,
        index=indices,
        recruitment=FREE | {"bias_correction": True, "deviation_years": [2002, 2006]},
        biology={
            "natural_mortality": None,
            "growth_rho": {"prior": "beta", "mean": 0.87, "sd": 0.02},
        },
        start={"state": "fished"},
    )


def by_effort():
    frame = table(6).assign(a=lambda x: x.effort * np.linspace(0, 1, 72))
    frame.loc[5, "catch"] = 0
    sex = {"linf_mm": normal(50, 2), "k": 0.18, "weight_a": 0.0015, "weight_b": 2.75}
    none = dict.fromkeys(["growth_rho", "recruit_weight_g", "pre_recruit_weight_g"])
    return stock(
        frame,
        catch={"effort": None, "error": "square-root"},
        fleet=[
            {"name": "a", "file": "table", "column": "a", "catchability": "seasonal"},
            {"name": "b", "file": "table", "column": "effort", "q_breaks": [2003]},
        ],
        fishery={"driven_by": "effort"},
        recruitment=FREE | {"curve": "ricker", "concentration": {"prior": "half-normal", "sd": 2}},
        biology=none | {"female": sex, "male": sex, "recruit_age_months": 4},
    )


def with_fleets_and_covariates():
    frame = table(4)
    frame = frame.assign(other=0.3 * frame.catch, rain=np.random.default_rng(1).normal(size=48))
    rain = {"file": "table", "column": "rain"}
    uncertain = {"cv": 0.2, "unreported": {"prior": "half-normal", "sd": 0.2}}
    given = settings(
        recruitment=FREE,
        index=[INDEX | {"fleet": "trawl"}],
        covariate=[
            rain | {"name": f"rain {i}", "on": on}
            for i, on in enumerate(["recruitment", "natural_mortality", "logbook"])
        ],
    )
    other = {"name": "nets", "file": "table", "column": "other", "unit": "kg"}
    given["catch"] = [CATCH | {"name": "trawl"}, other | {"uncertain": uncertain}]
    return data.build_stock(given, {"table": frame})


@pytest.mark.parametrize("make", [by_catch, by_effort, with_fleets_and_covariates])
def test_tape_equals_pymc_and_its_gradient(make):
    built = assessment.build_model(make())
    said = []
    compiled = Compiled(built, said.append)
    assert not said
    point = compiled.jittered(1)
    values = {
        built.rvs_to_values[v].name: point[compiled.place(v.name)].reshape(shape)
        for v, shape in zip(built.free_RVs, compiled._graph.shapes, strict=True)
    }
    with uncompiled():
        logp, mode = built.logp(), pytensor.compile.Mode(linker="py", optimizer="merge")
        gradient = pt.concatenate([g.ravel() for g in pt.grad(logp, built.value_vars)])
        expected = pm.compile(built.value_vars, [logp, gradient], mode=mode)(**values)
    value, gradient = compiled.log_density(point)
    assert value == pytest.approx(expected[0], rel=1e-9, abs=1e-4)
    np.testing.assert_allclose(gradient, expected[1], rtol=1e-6, atol=1e-5)
    steps = 1e-6 * np.eye(len(point))
    slopes = [
        compiled.log_density(point + h)[0] - compiled.log_density(point - h)[0] for h in steps
    ]
    np.testing.assert_allclose(gradient, np.array(slopes) / 2e-6, rtol=1e-4, atol=1e-7 * abs(value))


def _natural(compiled, model, point):
    """The parameters at a point, as one vector with no redundant element."""
    values = compiled.expand(point[None, None]).squeeze(["chain", "draw"])
    parts = [values["recruitment_deviation"].values[model.dynamics.deviations.estimated]]
    for name, p in model.parameters.items():
        if p.prior:
            parts.append(np.atleast_1d(values[name])[: -1 if p.zero_sum else None])
    return values, np.concatenate(parts)


def test_the_samplers_coordinates_leave_the_posterior_unchanged():
    """Less the log Jacobian, the density is prior × likelihood in the natural parameters."""
    own = by_catch()
    model, compiled = StockModel(own), Compiled(assessment.build_model(own))
    gaps = []
    for seed in range(3):
        point = compiled.jittered(seed)
        point[compiled.place("unfished_recruitment")] += 1
        point[compiled.place("recruitment_innovation")] += 1
        values, _ = _natural(compiled, model, point)
        jacobian = [
            _natural(compiled, model, point + h)[1] - _natural(compiled, model, point - h)[1]
            for h in 1e-6 * np.eye(len(point))
        ]
        sigma, total = values["recruitment_sigma"].item(), 0.0
        deviations = values["recruitment_deviation"][1:]
        total += stats.norm(-(sigma**2) / 2, sigma).logpdf(deviations).sum()
        for name, p in model.parameters.items():
            if p.prior and not p.circular:
                total += np.log(density(p.prior, values[name].values)).sum()
        draws = Draws.from_dataset(model, values.expand_dims(chain=[0], draw=[0]))
        total -= 0.5 * (model.run(draws.values, 1).trace[..., EXCESS] ** 2).sum() / 0.05**2
        predicted = draws.predicted_series()
        for series in model.series:
            log, sd, df = predicted[series.name].arguments
            family = stats.t(df, log, sd) if series.error.heavy_tails else stats.norm(log, sd)
            total += (family.logpdf(np.log(series.observed)) - np.log(series.observed)).sum()
        volume = np.linalg.slogdet(np.array(jacobian) / 2e-6)[1]
        gaps.append(compiled.log_density(point)[0] - volume - total)
    assert np.ptp(gaps) < 1e-3


def test_each_kind_of_index_expects_what_the_equations_say():
    frame = table(4, sigma=0).assign(power=np.linspace(1, 2, 48))
    yearly = pd.DataFrame({"year": [2002, 2004], "x": 1.0})
    season = {"catchability": "seasonal", "q_amplitude": 0.3, "q_peak_month": 5}
    indices = [
        INDEX | season | {"q": 2.0, "fishing_power": "power", "fishing_power_growth": 0.1},
        INDEX | {"name": "b", "kind": "biomass", "q": 0.5, "unit": "t"},
        INDEX | {"name": "c", "kind": "recruitment", "q": 3.0},
        {"name": "d", "kind": "recruitment", "file": "yearly", "column": "x", "q": 1.0},
        {"name": "e", "kind": "biomass", "file": "yearly", "column": "x", "q": 1.0},
    ]
    given = stock(frame, index=indices[:3]).settings.model_dump() | {"index": indices}
    model = StockModel(data.build_stock(given, {"table": frame, "yearly": yearly}))
    one = xr.Dataset({f"extra_sd_{i['name']}": (("chain", "draw"), [[0.1]]) for i in indices})
    got = {k: np.exp(v[0]) for k, v in Draws.from_dataset(model, one).expected().items()}
    truth = recursion(4, frame.catch)
    q = 2 * np.exp(0.3 * np.cos(2 * np.pi * (frame.month - 5) / 12)) * frame.power
    rate = q * 1.1 ** (frame.year - 2004) * truth.biomass * truth.u / -np.log(1 - truth.u)
    by_year = truth.groupby(frame.year)
    np.testing.assert_allclose(got["index_logbook"], rate, rtol=1e-7)
    np.testing.assert_allclose(got["index_b"], truth.biomass / 2000, rtol=1e-7)
    np.testing.assert_allclose(got["index_c"], 3 * truth.recruits, rtol=1e-7)
    np.testing.assert_allclose(got["index_d"], by_year.recruits.sum()[[2002, 2004]], rtol=1e-7)
    np.testing.assert_allclose(got["index_e"], by_year.biomass.mean()[[2002, 2004]], rtol=1e-7)


def test_square_root_error_is_normal_in_the_root_of_catch():
    series = StockModel(by_effort()).series[0]
    seen = series.observed[series.observed > 0]
    sd = 0.2 * np.sqrt(series.observed.mean()) / 2
    expected = stats.norm(np.sqrt(seen * 1.1), sd).logpdf(np.sqrt(seen)) - np.log(2 * np.sqrt(seen))
    got = series.around(
        NUMPY, {"extra_sd_catch": np.array(0.2)}, np.log(seen * 1.1)
    ).log_likelihood(seen)
    np.testing.assert_allclose(got, expected)
    assert len(series.observed) == len(seen) + 1


def test_the_generative_form_draws_from_the_prior():
    own = stock(table(4), index=[INDEX], recruitment={"sigma": 0.3, "steepness": None})
    with assessment.build_model(own, generative=True), uncompiled():
        built = pm.modelcontext(None)
        names = ["steepness", "recruitment_deviation", "index_logbook"]
        steepness, deviation, index = pm.draw([built[n] for n in names], 400, random_seed=1)
    assert (steepness.mean(), steepness.std()) == pytest.approx((0.55, 0.18), abs=0.03)
    assert deviation.std() == pytest.approx(0.3, abs=0.02)
    assert index.shape == (400, 48) and (index > 0).all()


def test_an_extension_that_the_tape_lacks_is_compiled_by_pytensor():
    own = stock(
        table(3), index=[INDEX | {"q": 1e-4, "extra_sd": 0.1}], recruitment={"unfished": None}
    )
    plain, extended = assessment.build_model(own), assessment.build_model(own)
    with extended:
        pm.Potential("extra", pt.arcsinh(extended["step_biomass_t"][-1]))
    said = []
    first, second = Compiled(plain), Compiled(extended, said.append)
    assert "ArcSinh" in said[0]
    point = np.array([np.log(1.2e8)])

    def extra(point):
        r0 = np.exp(point[0])
        return np.arcsinh(recursion(3, table(3).catch, r0=r0).biomass.iloc[-1] / 1000)

    (a, slope_a), (b, slope_b) = first.log_density(point), second.log_density(point)
    assert b - a == pytest.approx(extra(point), abs=1e-5)
    slope = (extra(point + 1e-4) - extra(point - 1e-4)) / 2e-4
    assert slope_b - slope_a == pytest.approx(slope, abs=1e-4)


def test_default_priors_give_the_same_density_in_kg_and_tonnes():
    frame = table(5)
    tonnes = frame.assign(catch=frame.catch / 1000, rate=frame.rate / 1000)
    a, b = (
        Compiled(
            assessment.build_model(stock(f, index=[INDEX], recruitment=FREE, catch={"unit": u}))
        )
        for f, u in ((frame, "kg"), (tonnes, "t"))
    )
    point = a.jittered(2)
    np.testing.assert_allclose(a.log_density(point)[1], b.log_density(point)[1], rtol=1e-7)


PRIORS = [
    ({"prior": "lognormal", "median": 0.5, "log_sd": 0.4}, stats.lognorm(0.4, scale=0.5)),
    ({"prior": "normal", "mean": 0.4, "sd": 0.3}, stats.norm(0.4, 0.3)),
    ({"prior": "half-normal", "sd": 0.5}, stats.halfnorm(scale=0.5)),
    ({"prior": "gamma", "mean": 0.6, "sd": 0.3}, stats.gamma(4, scale=0.15)),
    ({"prior": "beta", "mean": 0.6, "sd": 0.4 / np.sqrt(5)}, stats.beta(2, 2, 0.2, 0.8)),
    ({"prior": "uniform", "lower": 0, "upper": 0.9}, stats.uniform(0.2, 0.7)),
]


@pytest.mark.parametrize(
    ("prior", "family", "probit"), [*((*each, False) for each in PRIORS), (*PRIORS[-1], True)]
)
def test_each_prior_is_cut_to_its_parameters_range(prior, family, probit):
    """With no catch, steepness has no effect on the likelihood."""
    frame = table(2).assign(catch=[0] * 23 + [1])
    own = stock(frame, index=[INDEX | {"q": 1e-4, "extra_sd": 1}], recruitment={"steepness": prior})
    said = []
    compiled = Compiled(assemble(StockModel(own), probit=probit), said.append)
    grid = np.linspace(-4, 4, 801)
    h = compiled.expand(grid[None, :, None])["steepness"].values[0]
    gap = [compiled.log_density(np.array([x]))[0] for x in grid] - np.log(np.gradient(h, grid))
    assert np.ptp((gap - family.logpdf(h))[1:-1]) < 1e-3 and not said
    assert 0.2 < h.min() < 0.22 and h.max() < 1
    mass = family.cdf(1) - family.cdf(0.2)
    np.testing.assert_allclose(density(own.settings.recruitment.steepness, h), family.pdf(h) / mass)
