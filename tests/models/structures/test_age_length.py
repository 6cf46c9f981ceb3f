"""The age-length structure, against a plain sex × age × length array."""

import numpy as np
import pandas as pd
import pytest
from plain_projection import PlainSpecies
from projected import ENDEAVOUR, endeavour
from stocks import INDEX, table

from penaeus import assessment, data, models, projection
from penaeus.assessment.engine.compiled import Compiled
from penaeus.models.draws import Draws, fixed_fit

SELECTIVITY = {"l50_mm": 27.0, "width_mm": 5.0}


def plain_history(biology, catch, selected=None):
    """Biomass, eggs and numbers caught by month, after three unfished years."""
    species = PlainSpecies(biology)
    timing = np.exp(2.519 * np.cos(np.pi / 6 * (np.arange(1, 13) - 0.816)))
    n, rows, recruits = np.zeros((1, 1, 2, 19, 36)), [], 2.406e8
    for t, caught in enumerate([0] * 36 + list(catch)):
        if t >= 36 and t % 12 == 0:
            s = sum(row[1] for row in rows[-12:]) / sum(row[1] for row in rows[24:36])
            recruits = 2.406e8 * 2 * s / (0.5 + 1.5 * s)
        new = np.full((1, 1), recruits * timing[t % 12] / timing.sum())
        chosen = (n.sum(axis=3)[0, 0] + new * species.recruit) * species.selectivity
        if selected is not None:
            selected.append(chosen)
        u = np.full((1, 1), caught / (chosen * species.kg).sum())
        n, biomass, eggs, _, _ = species.step(n, new, t % 12, u, np.eye(1))
        rows.append((biomass.item(), eggs.item(), u.item() * chosen.sum(), recruits))
    return np.array(rows[36:])


@pytest.mark.parametrize("selectivity", [None, SELECTIVITY])
def test_history_equals_the_full_array(selectivity):
    own = endeavour(table(5), {"selectivity": selectivity})
    steps = models.replay(fixed_fit(own)).squeeze()
    expected = plain_history(own.settings.biology, table(5).catch)
    np.testing.assert_allclose(steps.biomass_t * 1000, expected[:, 0], rtol=1e-7)
    np.testing.assert_allclose(steps.spawners, expected[:, 1], rtol=1e-7)


def test_the_collapsed_form_equals_the_full_one_when_every_length_is_selected():
    everything = {"selectivity": {"l50_mm": 1e-3, "width_mm": 0.1}}
    a, b = (projection.reference_points(endeavour(table(5), x)) for x in ({}, everything))
    for name in ("msy_t", "b0_t", "b_over_b0", "equilibrium_catch_t"):
        np.testing.assert_allclose(a[name], b[name], rtol=1e-6, atol=1e-3)


def test_msy_is_near_turnbull_table_5_9():
    points = projection.reference_points(endeavour())
    assert points.msy_t.item() == pytest.approx(1105, rel=0.06)
    assert points.bmsy_over_b0.item() == pytest.approx(0.43, abs=0.02)


def normal(mean, sd):
    return {"prior": "normal", "mean": mean, "sd": sd}


@pytest.mark.parametrize("selective", [False, True])
def test_growth_and_selectivity_can_be_estimated(selective):
    female = ENDEAVOUR.biology.female.model_dump() | {
        "linf_mm": normal(42, 1),
        "k": normal(0.17, 0.01),
    }
    biology = {"female": female, "growth_sd_mm": normal(1.5, 0.1), "length_step_mm": 2.5}
    if selective:
        biology["selectivity"] = {"l50_mm": normal(27, 2), "width_mm": 5}
    own, said = endeavour(table(3), biology, index=[INDEX]), []
    compiled = Compiled(assessment.build_model(own), said.append)
    point = compiled.jittered(0)
    point[compiled.place("female_linf_mm")] = np.log(42)
    point[compiled.place("female_k")] = np.log(0.17)
    value, gradient = compiled.log_density(point)
    steps = 1e-6 * np.eye(len(point))
    slopes = [
        compiled.log_density(point + h)[0] - compiled.log_density(point - h)[0] for h in steps
    ]
    np.testing.assert_allclose(gradient, np.array(slopes) / 2e-6, rtol=1e-4, atol=1e-8 * abs(value))
    assert not said

    # Draws with their own growth give what each gives alone.
    draws = {"female_linf_mm": [41, 43], "female_k": [0.17, 0.18], "growth_sd_mm": [1.4, 1.6]}
    draws |= {"selectivity_l50_mm": [26, 28]} if selective else {}
    both = projection.reference_points(projection.import_draws(own, draws)).msy_t
    biology |= {"female": female | {"linf_mm": 43, "k": 0.18}, "growth_sd_mm": 1.6}
    biology["selectivity"] = {"l50_mm": 28, "width_mm": 5} if selective else None
    alone = projection.reference_points(endeavour(table(3), biology)).msy_t
    assert both[0, 1].item() == pytest.approx(alone.item(), rel=1e-6)


@pytest.mark.parametrize("least", [0.01, 0.4])
def test_the_minimum_harvest_fraction_penalty_is_turnbulls(least):
    frame, index = table(5), [INDEX | {"q": 1e-4, "extra_sd": 0.3}]
    fishery = {"min_harvest_fraction": least, "min_harvest_fraction_sd": 2000**-0.5}
    plain, penalised = (
        Compiled(
            assessment.build_model(endeavour(frame, (), {"unfished": None}, index=index, fishery=f))
        )
        for f in ({}, fishery)
    )
    by_year = plain_history(ENDEAVOUR.biology, frame.catch).reshape(5, 12, -1)
    fraction = (by_year[..., 2].sum(axis=1) / by_year[:, 0, 3]).max()
    point = np.log([2.406e8])
    penalty = plain.log_density(point)[0] - penalised.log_density(point)[0]
    assert 0.01 < fraction < 0.4
    assert penalty == pytest.approx(1000 * max(least - fraction, 0) ** 2, abs=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": {"step": "week"}}, "is monthly"),
        ({"biology": {"lengths_mm": [15, 40]}}, "female linf_mm is outside"),
        ({"biology": {"growth_rho": 0.8}}, "unknown key biology.growth_rho"),
        ({"biology": {"maturity": {"intercept": -6, "slope": [0.2, 0.2]}}}, "slope has 2 values"),
    ],
)
def test_bad_biology_is_named(changes, message):
    with pytest.raises(data.InputError, match=message):
        endeavour(**changes)


COMPOSITIONS = [
    {"name": "lengths", "file": "sizes", "length_column": "mm"},
    {"name": "grades", "file": "sizes", "grade_column": "grade", "grades": {"s": 0, "l": 32}},
]
SIZES = pd.DataFrame(
    {
        "year": 2002,
        "month": [3, 3, 9],
        "sex": ["F", "M", ""],
        "mm": [25, 30, 35],
        "grade": list("ssl"),
    }
)


def _sampled(biology):
    given = endeavour(table(3), biology).settings.model_dump() | {"composition": COMPOSITIONS}
    return data.build_stock(given, {"table": table(3), "sizes": SIZES})


@pytest.mark.parametrize("selectivity", [None, SELECTIVITY])
def test_compositions_equal_the_full_arrays_catch(selectivity):
    own = _sampled({"selectivity": selectivity})
    shares = Draws.of(fixed_fit(own)).expected_shares()
    caught = []
    plain_history(own.settings.biology, table(3).catch, caught)
    wanted = np.array([[1, 0], [0, 1], [1, 1]])[..., None] * np.array(caught)[[50, 50, 56]]
    numbers, kg = wanted.sum(axis=1), (wanted * PlainSpecies(own.settings.biology).kg).sum(axis=1)
    np.testing.assert_allclose(
        shares["composition_lengths"][0], numbers / numbers.sum(1)[:, None], atol=1e-7
    )
    large = kg[:, own.settings.biology.lengths >= 32].sum(axis=1) / kg.sum(axis=1)
    np.testing.assert_allclose(shares["composition_grades"][0, :, 1], large, atol=1e-7)


@pytest.mark.parametrize("selectivity", [None, SELECTIVITY])
def test_compositions_inform_growth_with_the_right_gradient(selectivity):
    sd = {"prior": "lognormal", "median": 1, "log_sd": 0.05}
    compiled = Compiled(
        assessment.build_model(_sampled({"selectivity": selectivity, "growth_sd_mm": sd}))
    )
    point = np.array([0.0, -1, -1])
    slopes = [
        compiled.log_density(point + h)[0] - compiled.log_density(point - h)[0]
        for h in 1e-6 * np.eye(3)
    ]
    assert abs(slopes[0] / 2e-6) > 0.01
    np.testing.assert_allclose(compiled.log_density(point)[1], np.array(slopes) / 2e-6, atol=1e-5)
