"""Autocorrelated errors, unreported changes in catchability, and priors on what is known."""

import numpy as np
import pytest
from scipy import stats
from stocks import CATCH, INDEX, recursion, settings, stock, table

from penaeus import data, models, projection
from penaeus.models.arrays import NUMPY
from penaeus.models.draws import Draws
from penaeus.models.observations.prediction import PredictedSeries
from penaeus.models.stock_model import StockModel

FRAME = table(sigma=0)
FIXED = INDEX | {"q": 1e-4, "extra_sd": 0.2}
CSV = {"file": "t.csv"}
PRIOR = {"prior": "lognormal", "median": 0.5, "log_sd": 0.3}


def at(own, **values):
    model = StockModel(own)
    return Draws(
        model, model.fixed_values() | {k: np.array([v]) for k, v in values.items()}, (1, 1)
    )


def test_errors_across_gaps_have_the_multivariate_normal_density():
    frame = FRAME.assign(rate=FRAME.rate.where((FRAME.month < 9) & (FRAME.index % 7 > 0)))
    draws = at(stock(frame, index=[FIXED | {"autocorrelation": 0.6}]))
    (series,), (own,) = draws.model.series, draws.predicted_series().values()
    seen = frame.dropna(subset="rate")
    covariance = 0.04 * 0.6 ** np.abs(np.subtract.outer(seen.index.values, seen.index.values))
    normal = stats.multivariate_normal(np.log(seen.catch / seen.effort), covariance)
    plain = normal.logpdf(np.log(seen.rate)) - np.log(seen.rate).sum()
    assert own.log_likelihood(series.observed).sum() == pytest.approx(plain, rel=1e-5)


def test_drawn_errors_have_the_stated_covariance():
    steps = np.array([0, 1, 2, 5, 6])
    gaps = np.diff(steps, prepend=0)
    own = PredictedSeries(NUMPY, np.zeros((40_000, 5)), 0.3, rho=np.array([0.7]), gaps=gaps)
    logs = np.log(own.draw(np.random.default_rng(1)))
    expected = 0.09 * 0.7 ** np.abs(np.subtract.outer(steps, steps))
    np.testing.assert_allclose(np.cov(logs.T), expected, atol=0.002)


def test_catch_rates_follow_creep_the_walk_and_a_power_of_biomass():
    own = stock(FRAME, index=[FIXED | {"creep": 0.03, "q_walk_sd": 0.1, "biomass_exponent": 0.7}])
    walk = np.linspace(0, -0.4, 12)
    kg, unfished = FRAME.catch / FRAME.effort / 1e-4, recursion(1, np.zeros(12)).biomass.mean()
    q = 1e-4 * 1.03 ** (FRAME.year - 2012) * np.exp(walk).repeat(12) * (kg / unfished) ** -0.3
    (found,) = at(own, q_logbook_walk=walk).expected().values()
    np.testing.assert_allclose(np.exp(found[0]), q * kg, rtol=1e-5)


def test_the_walk_has_normal_steps_from_the_first_year_with_data():
    frame = FRAME.assign(rate=FRAME.rate.where(FRAME.year > 2003))
    (walk,) = StockModel(stock(frame, index=[FIXED | {"q_walk_sd": 0.1}])).walks
    values = {walk.sd.name: np.array(0.1)}
    states = walk.draw(values, np.random.default_rng(1), 20_000)
    np.testing.assert_allclose(states.var(axis=0), 0.01 * (np.arange(12) - 3).clip(0), rtol=0.05)
    plain = stats.norm.logpdf(np.diff(states[0, 3:]), 0, 0.1).sum()
    assert walk.log_density(NUMPY, values, states[0]) == pytest.approx(plain)


@pytest.mark.parametrize("balanced", [False, True])
def test_autocorrelated_recruitment_has_the_covariance_and_density_of_its_normal(balanced):
    keys = {"sigma": 0.3, "autocorrelation": 0.6, "sum_to_zero": balanced}
    model = StockModel(stock(FRAME, index=[FIXED], recruitment=keys))
    process, values = model.dynamics.deviations, model.fixed_values()
    free = 0.09 * 0.6 ** np.abs(np.subtract.outer(np.arange(12), np.arange(12)))
    covariance = free - balanced * np.outer(free.sum(0), free.sum(0)) / free.sum()
    drawn = process.draw(values, np.random.default_rng(1), 40_000)
    np.testing.assert_allclose(np.cov(drawn.T), covariance, atol=0.003)
    kept = slice(12 - balanced)
    plain = stats.multivariate_normal(cov=covariance[kept, kept]).logpdf(drawn[:3, kept])
    ours = process.log_density(NUMPY, values, drawn[:3]) + balanced * np.log(2 * np.pi) / 2
    np.testing.assert_allclose(ours, plain)


@pytest.mark.parametrize(("months", "within"), [(1, 1e-4), (12, 0.1)])
@pytest.mark.parametrize("scale", [0.2, 1])
def test_the_catchs_jacobian_is_d_ln_effort_by_d_ln_catch_for_each_row(months, within, scale):
    """There is one row of catch rates, for a month or for a year. A year's is approximate."""
    catch, rows = scale * FRAME.catch.to_numpy(), np.arange(96, 96 + months)
    index = FRAME.loc[[96], ["year", "rate", *["month"] * (months == 1)]]
    keys = {"index": [FIXED | {"file": "index"}], "fishery": {"catch_response": 1}}
    tables = {"table": FRAME.assign(catch=catch), "index": index}
    draws = at(data.build_stock(settings(catch=CATCH, **keys), tables))
    model, values = draws.model, draws.values
    ours = model.catch_response.log_density(
        NUMPY, values, model.outputs(values, model.run(values, 1))
    )

    def log_effort(more):
        steps = recursion(12, catch * np.exp(more * np.isin(np.arange(144), rows))).iloc[rows]
        return np.log(steps.catch.sum() / (steps.catch / -np.log1p(-steps.u)).mean())

    slope = (log_effort(1e-5) - log_effort(-1e-5)) / 2e-5
    assert ours.item() == pytest.approx(np.log(slope), rel=within)


@pytest.mark.parametrize("response", [0, 1])
def test_the_catchs_response_is_measured_as_nil_under_a_quota_and_whole_under_effort(response):
    rng, frame = np.random.default_rng(1), table(30, noise=0, sigma=0).assign(effort=500.0)
    noise = rng.lognormal(0, 0.25, len(frame))
    if response:
        catch = recursion(30, mortality=1e-4 * 500 * noise).catch
        frame = frame.assign(catch=catch, rate=catch / 500)
    else:
        frame = frame.assign(catch=5e4 * rng.lognormal(0, 0.05, len(frame)), rate=100 * noise)
    own = stock(frame, index=[FIXED], fishery={"catch_response": "measured"})
    assert StockModel(own).catch_response.weight == pytest.approx(response, abs=0.06)


def test_known_quantities_are_those_of_the_plain_recursion():
    rows, unfished = (
        FRAME[FRAME.year.between(2004, 2007)],
        recursion(1, np.zeros(12)).biomass.mean(),
    )
    weights, years = rows.groupby("year").catch.transform("sum"), {"fishing_years": [2004, 2007]}
    expected = {
        "mean_f_over_m": np.average(-np.log1p(-rows.u), weights=weights) / 0.18,
        "mean_harvest_rate": np.average(rows.u, weights=weights),
        "depletion_2009": FRAME[FRAME.year == 2009].biomass.mean() / unfished,
    }
    keys = (
        {"f_over_m": PRIOR} | years,
        {"harvest_rate": PRIOR} | years,
        {"depletion": {2009: PRIOR}},
    )
    for known, (name, value) in zip(keys, expected.items(), strict=True):
        own = stock(FRAME, index=[FIXED], known=known, recruitment={"unfished": None})
        found = at(own, unfished_recruitment=1e8).dataset()[name]
        assert found.item() == pytest.approx(value, rel=1e-5)


def test_a_simulated_stock_is_fished_at_the_catchability_that_its_catch_rates_show():
    index = INDEX | {"q": 1e-4, "extra_sd": 1e-9, "creep": 0.03, "biomass_exponent": 0.7}
    plan = {"effort": {2001: 2000, 2012: 12000}}
    keys = settings(catch=CATCH | CSV, index=[index | CSV | {"q_walk_sd": 0.1}], simulation=plan)
    frame = models.simulate(keys)[0]["t.csv"]
    np.testing.assert_allclose(frame.catch / frame.effort, frame.rate, rtol=2e-3)


def test_what_a_simulations_truth_does_not_name_is_absent_in_edition_2():
    keys = settings(
        catch=CATCH | CSV, index=[FIXED | CSV], simulation={"effort": {2001: 2000, 2012: 12000}}
    )
    first, second = (models.simulate(keys | {"edition": x})[0]["t.csv"] for x in (1, 2))
    np.testing.assert_allclose(second.rate, first.rate, rtol=1e-3)


def test_edition_2_allows_for_faults_in_catch_rates_and_not_in_surveys():
    survey = INDEX | {"name": "survey", "kind": "biomass"}
    done = INDEX | {"name": "done", "standardised_for_creep": True}
    keys = {"index": [INDEX, survey, done], "recruitment": {"sigma": None, "unfished": None}}
    first, second = (StockModel(stock(FRAME, edition=x, **keys)) for x in (1, 2))
    ends = ("amplitude", "peak_month", "walk_sd", "biomass_exponent")
    added = {f"q_{name}_{end}" for name in ("logbook", "done") for end in ends}
    added |= {"q_logbook_creep", "autocorrelation_logbook", "autocorrelation_done"}
    assert second.parameters.keys() - first.parameters.keys() == added | {
        "recruitment_autocorrelation"
    }
    assert [each.parameter.name for each in second.known] == ["mean_f_over_m"]
    assert not (first.known or first.walks or first.catch_response)
    assert "edition = 2" in first.stock.edition_note and not second.stock.edition_note


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"edition": 3}, "editions 1 to 2"),
        ({"known": {"depletion": {1990: PRIOR}}}, "known.depletion.1990"),
        ({"known": {"depletion": {2005: PRIOR | {"median": 40}}}}, "0.4 for 40%"),
        ({"known": {"f_over_m": PRIOR, "fishing_years": [1980, 1990]}}, "known.fishing_years"),
        ({"index": [FIXED | {"autocorrelation": 1}]}, "smaller than 1"),
        ({"index": [FIXED | {"creep": 0.02, "standardised_for_creep": True}]}, "Remove one"),
        ({"index": [FIXED | {"kind": "recruitment", "biomass_exponent": 0.8}]}, "biomass_exponent"),
        ({"index": [], "fishery": {"catch_response": 1}}, "catch_response"),
        ({"recruitment": {"autocorrelation": 0.5}}, "recruitment.autocorrelation"),
    ],
)
def test_a_key_that_cannot_work_is_refused_with_its_cause(keys, words):
    with pytest.raises(data.InputError, match=words):
        stock(FRAME, **{"index": [FIXED]} | keys)


def projected(index, scenario, years=6, truth=None, **changes):
    own = stock(FRAME, index=[FIXED | index], **changes)
    fit = projection.import_draws(own, truth) if truth else own
    return projection.project(fit, [{"name": "x"} | scenario], years=years, replicates=2000)


def test_fitted_creep_goes_on_in_a_projection_unless_a_stress_replaces_it():
    f = projected({"creep": 0.03}, {"effort": 5000}).fishing_mortality.mean(["chain", "draw"])
    np.testing.assert_allclose(np.diff(np.log(f.values.ravel())), np.log(1.03), rtol=1e-6)
    stopped = projected({"creep": 0.03}, {"effort": 5000, "stress": {"effort_creep": 0}})
    np.testing.assert_allclose(stopped.fishing_mortality, f.values.ravel()[0] / 1.03, rtol=1e-6)
    held = projected({"creep": 0.03}, {"fishing_mortality": 0.4})
    np.testing.assert_allclose(held.fishing_mortality, 0.4, rtol=1e-6)


def test_the_walk_goes_on_in_a_projection():
    found = projected({"q_walk_sd": 0.1}, {"effort": 5000}, truth={"q_logbook_walk": [[0.0] * 12]})
    spread = np.log(found.fishing_mortality).var(["chain", "draw"]).values.ravel()
    np.testing.assert_allclose(spread, 0.01 * np.arange(1, 7), rtol=0.12)


def test_fitted_autocorrelation_of_recruitment_goes_on_in_a_projection():
    truth = {"recruitment_deviation": [[0.0] * 11 + [0.5]]}
    keys = {"sigma": 0.2, "autocorrelation": 0.6, "steepness": 1}
    found = projected({}, {"effort": 0}, truth=truth, recruitment=keys)
    means = np.log(found.recruitment / 1e8).mean(["chain", "draw"]).values.ravel()
    np.testing.assert_allclose(means, 0.5 * 0.6 ** np.arange(1, 7), atol=0.015)


def test_with_hyperstability_the_effort_at_msy_settles_near_bmsy():
    index = {"biomass_exponent": 0.75}
    points = projection.reference_points(stock(FRAME, index=[FIXED | index]))
    plain = projection.reference_points(stock(FRAME, index=[FIXED]))
    assert points.msy_t.item() == pytest.approx(plain.msy_t.item(), rel=0.02)
    assert points.effort_msy.item() != pytest.approx(plain.effort_msy.item(), rel=0.03)
    last = projected(index, {"effort": "msy"}, years=60).isel(year=-1)
    np.testing.assert_allclose(last.b_over_bmsy, 1, rtol=0.02)
