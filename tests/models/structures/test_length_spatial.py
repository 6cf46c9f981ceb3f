"""The length-spatial model against Courtney's equations, and its gradient."""

import numpy as np
import pytest
import spatial
from plain_spatial import LENGTHS, REGIONS, WEIGHT, PlainSpatial
from scipy import stats

from penaeus import assessment, data, models
from penaeus.assessment.engine.compiled import Compiled
from penaeus.models.arrays import NUMPY
from penaeus.models.draws import Draws
from penaeus.models.observations.composition import PredictedShares
from penaeus.models.stock_model import StockModel


@pytest.fixture(scope="module")
def both():
    """The toolkit's one draw, and the transcription's N, B¹, u and eggs by month."""
    values = spatial.example_values()
    plain = PlainSpatial().set(values)
    months = plain.forward(spatial.example().catch(), values["recruitment_deviation"])
    return spatial.example_fit(), plain, [np.array(each) for each in zip(*months, strict=True)]


def test_history_equals_table_22_3(both):
    fit, _, (n, exploitable, u, eggs) = both
    steps = models.replay(fit).squeeze()
    assert n.shape == (636, 6, 2, 75)
    np.testing.assert_allclose(steps.exploitable_t * 1000, exploitable, rtol=2e-6)
    np.testing.assert_allclose(steps.biomass_t * 1000, (n * WEIGHT).sum(axis=(2, 3)), rtol=2e-6)
    np.testing.assert_allclose(steps.harvest_rate, u, rtol=2e-6)
    np.testing.assert_allclose(steps.spawners.sum("region"), eggs, rtol=2e-6)


def test_catch_rates_follow_equations_8_and_s1(both):
    fit, _, (_, exploitable, u, _) = both
    draws, truth = Draws.of(fit), spatial.example_values()
    expected = draws.expected()
    for r, tilt in enumerate([-0.455, 1.261, -0.876, 0.521, -0.800, -0.356]):
        series = draws.model.series[r]
        places = series.steps - 1958 * 12
        t = 2 * np.pi * (places - 3) / 12  # March is 1
        wave = 0.196 * (np.cos(t) + tilt * np.sin(t)) / np.sqrt(1 + tilt**2)
        rate = (
            truth[f"q_logbook_{REGIONS[r]}"] * np.exp(wave) * (exploitable * (1 - u / 2))[places, r]
        )
        # The source's 1 − u/2 is the first order of u / −ln(1 − u).
        np.testing.assert_allclose(np.exp(expected[series.name][0]), rate, rtol=0.006)


def test_the_survey_counts_two_months_of_one_regions_recruits(both):
    fit, plain, _ = both
    recruits = fit["posterior"]["recruitment"].sel(year=[2000, 2007, 2008, 2009, 2010]).squeeze()
    inshore = recruits * plain.r0[3] / plain.r0.sum() * plain.phi[:2, 3].sum()
    np.testing.assert_allclose(np.exp(Draws.of(fit).expected()["index_survey"][0]), 1e-7 * inshore)


def test_compositions_are_the_selected_numbers_and_the_graded_weights(both):
    fit, plain, (n, *_) = both
    draws = Draws.of(fit)
    (lengths, grades), shares = draws.model.compositions, draws.expected_shares()
    assert (len(lengths.steps), len(grades.steps)) == (158, 136)
    caught = n[lengths.steps - 1958 * 12, lengths.regions, lengths.sexes] * plain.v[lengths.regions]
    np.testing.assert_allclose(shares[lengths.name][0], caught / caught.sum(1)[:, None], atol=1e-6)
    kg = (n[grades.steps - 1958 * 12, 5] * WEIGHT).sum(axis=1) * plain.v[5]
    ranges = [(1, 27), (28, 33), (34, 37), (38, 43), (44, 47), (48, 53), (54, 75)]
    boxes = np.column_stack([kg[:, (a <= LENGTHS) & (b >= LENGTHS)].sum(1) for a, b in ranges])
    np.testing.assert_allclose(shares[grades.name][0], boxes / boxes.sum(1)[:, None], atol=1e-6)


def _assert_gradient(stock):
    told = []
    compiled = Compiled(assessment.build_model(stock), told.append)
    assert not told
    point = compiled.jittered(1)
    middle = np.mean([compiled.jittered(seed) for seed in range(20)], axis=0)
    point = middle + 0.2 * (point - middle)
    for place in compiled.places("unfished_recruitment"):
        point[place] += 1
    gradient, slopes = compiled.log_density(point)[1], []
    for step in 1e-5 * np.eye(len(point)):
        slopes.append(
            (compiled.log_density(point + step)[0] - compiled.log_density(point - step)[0]) / 2e-5
        )
    np.testing.assert_allclose(gradient, slopes, rtol=2e-5, atol=2e-4)
    return compiled


def test_the_full_size_gradient_equals_finite_differences():
    assert _assert_gradient(spatial.example()).size == 102


def _composition(**changes):
    return [each | changes for each in spatial.SMALL["composition"]]


def _index(**changes):
    return [spatial.SMALL["index"][0] | changes]


LOGNORMAL = {"prior": "lognormal", "median": 1, "log_sd": 0.1}
VARIANTS = {
    "a fished start, and estimated recruits' lengths": {
        "start": {"state": "fished"},
        "biology": {
            "recruit_length_mm": LOGNORMAL | {"median": 22},
            "recruit_length_log_sd": LOGNORMAL | {"median": 0.25},
        },
        "composition": _composition(error="multinomial"),
    },
    "effort, by region and month": {
        "fishery": {"driven_by": "effort"},
        "index": _index(catchability="monthly"),
        "composition": _composition(error="effective-sample-size"),
    },
    "compositions alone, and a harvest penalty": {
        "index": [],
        "fishery": {"min_harvest_fraction": 0.9, "min_harvest_fraction_years": [2003, 2005]},
        "recruitment": {"sum_to_zero": True, "sigma": None, "deviation_years": [2003, 2008]},
    },
    "two harmonics": {"index": _index(catchability="seasonal", q_half_yearly=True)},
}


@pytest.mark.parametrize("name", VARIANTS)
def test_gradients_of_other_forms_equal_finite_differences(name):
    _assert_gradient(spatial.small(**VARIANTS[name]))


@pytest.mark.parametrize(
    ("keys", "amplitudes", "peaks"),
    [
        ({"q_peak_month": "by-region"}, 1, 3),
        ({"q_amplitude": "by-region"}, 3, 1),
        ({"q_half_yearly": True}, 1, 1),
        ({"q_amplitude": "by-region", "q_peak_month": "by-region"}, 3, 3),
        ({"q_peak_month": {"inshore": "estimate", "north": 2}}, 1, 2),
    ],
)
def test_the_sinusoids_of_table_17_15_share_what_they_should(keys, amplitudes, peaks):
    names = StockModel(spatial.small(index=_index(catchability="seasonal", **keys))).parameters
    assert sum(name.startswith("q_logbook_amplitude") for name in names) == amplitudes
    assert sum(name.startswith("q_logbook_peak") for name in names) == peaks


def test_the_half_yearly_term_repeats_twice_a_year():
    model = StockModel(spatial.small(index=_index(catchability="seasonal", q_half_yearly=True)))
    values = {
        "q_logbook_amplitude": 0.2,
        "q_logbook_peak_month": 3,
        "q_logbook_half_yearly": [0.1, -0.3],
    }
    log = model.series[0].catchability.log_season(
        NUMPY, {k: np.array(v) for k, v in values.items()}
    )
    t = 2 * np.pi * np.arange(1, 13) / 12
    np.testing.assert_allclose(
        log, 0.2 * np.sin(t) + 0.1 * np.cos(2 * t) - 0.3 * np.sin(2 * t), atol=1e-12
    )


def _samples(error):
    draws = Draws.of(spatial.small_fit(composition=_composition(error=error)))
    each = draws.model.compositions[0]
    return each, draws.expected_shares()[each.name][0]


def test_likelihoods_equal_scipys():
    each, shares = _samples("dirichlet-multinomial")
    expected = stats.dirichlet_multinomial.logpmf(each.observed, 0.3 * 500 * shares, 500)
    np.testing.assert_allclose(
        PredictedShares(NUMPY, each, shares, np.array([0.3])).log_likelihood(each.observed),
        expected,
    )
    each, shares = _samples("multinomial")
    expected = [
        stats.multinomial.logpmf(x, 500, p) for x, p in zip(each.observed, shares, strict=True)
    ]
    np.testing.assert_allclose(
        PredictedShares(NUMPY, each, shares, None).log_likelihood(each.observed), expected
    )


def test_the_effective_sample_size_form_equals_equation_10():
    each, shares = _samples("effective-sample-size")
    shares[0] = np.roll(shares[0], 10)  # so poor a fit that its size is held at 2
    expected, sizes = [], []
    for counts, p in zip(each.observed, shares, strict=True):
        seen, p = counts[counts > 0] / counts.sum(), p[counts > 0]
        estimate = (len(seen) - 1) / (2 * np.sum(seen * np.log(seen / p)))
        sizes.append(max(2, estimate))
        expected.append((len(seen) - 1) / 2 * (np.log(sizes[-1]) - sizes[-1] / estimate))
    assert sizes[0] == 2
    np.testing.assert_allclose(
        PredictedShares(NUMPY, each, shares, None).log_likelihood(each.observed), expected
    )
    np.testing.assert_allclose(PredictedShares(NUMPY, each, shares, None).effective_sizes(), sizes)


def test_a_huge_theta_gives_the_multinomial_and_not_rounding_error():
    each, shares = _samples("dirichlet-multinomial")
    found = PredictedShares(NUMPY, each, shares, np.array([1e17])).log_likelihood(each.observed)
    np.testing.assert_allclose(found, stats.multinomial.logpmf(each.observed, 500, shares), 1e-3)


@pytest.mark.parametrize("error", ["dirichlet-multinomial", "multinomial"])
def test_predictive_counts_have_the_variance_of_their_effective_size(error):
    each, shares = _samples(error)
    theta, many = np.array([0.3]), np.repeat(shares[None], 400, axis=0)
    drawn = PredictedShares(NUMPY, each, many, theta).draw(np.random.default_rng(1)) / 500
    variance = (
        shares
        * (1 - shares)
        / PredictedShares(NUMPY, each, shares, theta).effective_sizes()[:, None]
    )
    assert drawn.var(axis=0).sum() == pytest.approx(variance.sum(), rel=0.03)
    np.testing.assert_allclose(drawn.mean(axis=0), shares, atol=0.01)


def test_a_sample_over_months_and_regions_is_weighted_by_their_catches():
    grades = spatial.SMALL["composition"][1] | {"region": "inshore"}
    frame = spatial.tables()["grades.csv"].iloc[:1].drop(columns=["month", "region"])
    fit = spatial.small_fit(frames={"grades.csv": frame}, composition=[grades])
    every = spatial.tables()["monthly.csv"].query("year == 2008 and region != 'north'")
    apart = spatial.small_fit(
        frames={"grades.csv": every.assign(small=1, medium=1, large=1)}, composition=[grades]
    )
    (pooled,), (each,) = (Draws.of(x).expected_shares().values() for x in (fit, apart))
    np.testing.assert_allclose(
        pooled[0, 0], every.catch.values @ each[0] / every.catch.sum(), atol=1e-7
    )


def test_movement_by_matrix_and_routes():
    matrix = [[0.7, 0.2, 0.1], [0, 1, 0], [0, 0.5, 0.5]]
    routes = [
        {"origin": "south", "to": "north", "share": 2, "relative_to": "middle"},
        {"origin": "middle", "to": "south", "share": 0.1, "pattern": [1] * 11 + [3]},
    ]
    model = StockModel(spatial.small(movement={"matrix": matrix, "routes": routes}))
    found = model.cohorts.migration.matrices(NUMPY, model.centres)
    np.testing.assert_allclose(found[0], [[0.4, 0.2, 0.4], [0.1, 0.9, 0], [0, 0.5, 0.5]])
    np.testing.assert_allclose(found[11, 1], [0.3, 0.7, 0])
    too_many = model.centres | {"movement_south_to_north": np.array(9.0)}
    np.testing.assert_allclose(
        model.cohorts.migration.matrices(NUMPY, too_many)[0, 0], [0, 0.1, 0.9]
    )
    with pytest.raises(data.InputError, match=r"out of 'south' take 1\.2"):
        spatial.small_fit(movement={"matrix": matrix, "routes": [routes[0] | {"share": 5}]})


@pytest.fixture(scope="module")
def fitted():
    stock = spatial.small(recruitment={"sum_to_zero": True})
    # With no number of draws it tries again, as a user's fit would, so chance cannot fail it.
    return assessment.fit(stock, tune=300, progress=False)


def test_a_small_fit_converges_and_covers_its_truth(fitted):
    assert fitted.attrs["converged"] == "yes"
    for name, value in spatial.SMALL["simulation"]["truth"].items():
        low, high = np.quantile(fitted["posterior"][name], [0.001, 0.999])
        assert low < value < high, name
    np.testing.assert_allclose(
        fitted["posterior"]["recruitment_deviation"].sum("year"), 0, atol=1e-9
    )


def test_a_stored_fit_keeps_its_regions_and_compositions(fitted, tmp_path):
    data.save(fitted, tmp_path / "fit.nc")
    again = data.open_fit(tmp_path / "fit.nc")
    assert data.stock_of(again).fingerprint() == data.stock_of(fitted).fingerprint()
    draws = fitted["posterior"].sizes["draw"]
    assert again["log_likelihood"]["composition_lengths"].shape == (4, draws, 24)
    assert list(models.replay(again)["region"].values) == spatial.NAMES
