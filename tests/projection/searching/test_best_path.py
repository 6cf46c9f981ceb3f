"""The path of effort with the greatest NPV."""

import numpy as np
import pytest
import spatial
from projected import endeavour, fishery, varied
from scipy.optimize import brentq
from stocks import ECONOMICS, stock, table

from penaeus import assessment, data, projection
from penaeus.projection.searching.best_path import transition

Q, PRICE, COST, RATE = 1e-4, 10, 150, 0.2


def best(fit, years=6, **path):
    scenario = {"name": "x", "effort": "best_npv", "path": {"replicates": 40} | path}
    return projection.project(fit, [scenario], years=years).isel(path=0, scenario=0)


def npv(found):
    return found.path_npv.mean(["chain", "draw"]).values


@pytest.fixture(scope="module")
def overfished():
    frame = table()
    frame["catch"] *= 1.25
    economics = ECONOMICS | {"price_per_kg": 40}
    return varied(frame, economics=economics, fishery={"q": Q, "recent_years": 8})


def test_an_annual_prawn_is_fished_to_clarks_constant_escapement():
    """Clark (1976), 7.2: G′(S) (p − c/qG(S)) / (p − c/qS) = 1 + i, reached at once."""
    month = np.eye(12).tolist()
    biology = {"natural_mortality": 1.5, "growth_rho": 0, "spawning_pattern": month[1]}
    prawn = stock(
        biology=biology | {"recruit_weight_g": 10, "pre_recruit_weight_g": 10},
        recruitment={"pattern": month[0], "peak_month": None, "concentration": None},
        fishery={"q": Q, "effort_pattern": month[0]},
        economics={"price_per_kg": PRICE, "fuel_per_day": COST, "interest_rate": RATE},
        projection={"replicates": 1},
        confirmed=["biology.natural_mortality"],
    )
    unfished = 1e6  # kg. With a steepness of 0.5, G(S) = 4 S / (1 + 3 S / unfished).

    def grown(left):
        return 4 * left / (1 + 3 * left / unfished)

    def golden_rule(left):
        slope = 4 / (1 + 3 * left / unfished) ** 2
        return slope * (PRICE - COST / Q / grown(left)) - (1 + RATE) * (PRICE - COST / Q / left)

    left = brentq(golden_rule, COST / Q / PRICE, unfished)
    effort = np.log(np.r_[unfished, [grown(left)] * 5] / left) / Q
    profit = PRICE * (np.r_[unfished, grown(left)] - left) - COST * effort[:2]
    found = best(prawn, replicates=1)
    np.testing.assert_allclose(found.path_effort[0], effort, rtol=0.01)
    assert npv(found)[0] == pytest.approx((profit[0] + profit[1] / RATE) / (1 + RATE), rel=1e-4)
    assert found.path_settled


def test_no_constant_effort_beats_it_and_the_last_years_do_not_strip_the_stock(overfished):
    found = best(overfished)
    path, level = found.path_effort.values[0], found.path_effort.values[1, 0]
    others = [{"name": str(x), "effort": x * level} for x in (0.5, 0.8, 1, 1.2, 2)]
    every = [{"name": "path", "effort": path.tolist()}, *others]
    worth = projection.project(overfished, every, years=60, seed=7).npv.mean(["chain", "draw"])
    assert worth.values.argmax() == 0 and worth.values[1:].argmax() == 2
    assert path[-1] == pytest.approx(path[-2], rel=0.1)
    np.testing.assert_allclose(found.effort.mean(["chain", "draw"]), path)


def test_the_transition_is_the_running_sum_of_discounted_profit(overfished):
    found = best(overfished)
    recent = projection.project(overfished, [{"name": "x", "effort": "recent"}], years=6)
    gain = (found.profit - recent.profit[0]).mean(["chain", "draw"]).values
    gain = np.cumsum(gain / 1.05 ** np.arange(1, 7))
    np.testing.assert_allclose(found.path_gain.mean(["chain", "draw"])[:6], gain, rtol=1e-6)
    change = transition(found)
    assert change.cost == pytest.approx(max(0, -gain.min()))
    assert change.paid_in == found.year[np.argmax(gain > 0)]


def test_it_keeps_to_its_limits(overfished):
    free = best(overfished).path_effort.values[0]
    start, least = 3 * free[-1], 1.2 * free[-1]
    held = best(overfished, start=start, min_level=least, max_fall=0.3, max_rise=0.1)
    expected = np.maximum(start * 0.7 ** np.arange(1, 7), least)
    np.testing.assert_allclose(held.path_effort[0], expected, rtol=0.01)
    slow = best(overfished, start=100, max_rise=0.5).path_effort[0]
    np.testing.assert_allclose(slow, 100 * 1.5 ** np.arange(1, 7), rtol=0.01)


def test_a_limit_on_risk_holds_on_fresh_random_numbers():
    frame = table()
    frame["catch"] *= 0.3
    fit = varied(
        frame, economics={"price_per_kg": 40}, fishery={"q": Q},
        reference_points={"limit": 0.9}, projection={"replicates": 1000},
    )  # fmt: skip
    free, safe = best(fit, 4), best(fit, 4, max_risk=0.1)
    assert free.path_risk[0].max() > 0.3 and 0.04 < safe.path_risk[0].max() < 0.12
    assert npv(safe)[0] < npv(free)[0]


def subjects():
    costs = {"economics": {"price_per_kg": 12, "fuel_per_day": 200}}
    yield endeavour(fishery={"q": Q}, **costs)
    yield spatial.small_fit(**costs)
    yield fishery(economics={"fuel_per_day": 200})
    runs = {name: varied(fishery={"q": q}, **costs) for name, q in (("a", Q), ("b", 2 * Q))}
    yield assessment.ensemble(runs)


def test_every_structure_a_fishery_and_an_ensemble_have_a_best_path():
    for subject in subjects():
        scenario = {"name": "x", "effort": "best_npv", "path": {"replicates": 2}}
        found = projection.project(subject, [scenario], years=2, replicates=2).isel(path=0)
        assert found.path_settled and (found.path_effort[0] > 0).all()
        assert npv(found)[0] > 0.98 * npv(found).max()


@pytest.mark.parametrize(
    ("changes", "scenario", "message"),
    [
        ({}, {"effort": "best_npv"}, r"needs \[economics\]"),
        ({"economics": ECONOMICS}, {"effort": 5, "path": {"max_rise": 0.1}}, "best_npv"),
        ({"economics": ECONOMICS}, {"effort": "best_npv", "path": {"max_rise": 0.1}}, "path.start"),
    ],
)
def test_a_path_that_cannot_be_found_is_refused(changes, scenario, message):
    with pytest.raises(data.InputError, match=message):
        projection.project(stock(fishery={"q": Q}, **changes), [{"name": "x", **scenario}])
