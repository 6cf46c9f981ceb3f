"""Regional reference points and procedures, against plain loops over Courtney's equations."""

import numpy as np
import pytest
import spatial
from plain_spatial import LENGTHS, PlainSpatial
from scipy import stats
from scipy.optimize import minimize_scalar

from penaeus import data, projection
from penaeus.data.results.fits import stock_of
from penaeus.projection.reference.optima import Assessed
from penaeus.projection.simulator.setup import set_up

# Table 22-2, by region.
REPAIRS, VESSEL, CAPITAL, SHARE, DAYS = np.repeat(
    [[288.63, 407.46], [28637, 46170], [255330, 673590], [0.5, 0.67], [42, 74]], 3, axis=1
)
FUEL = np.array([526.79, 526.4, 526.11, 546.35, 563.1, 760.19])
BY_PRODUCT = np.array([195.91, 211.42, 112.87, 221.89, 122.26, 62.91])
MONTHLY = np.array([1.09, 1.1, 1.09, 1.05, 1, 0.95, 0.91, 0.9, 0.91, 0.95, 1, 1.05])
PRICE = np.where(LENGTHS >= 40, 22.0, 12.0) * (LENGTHS >= 26) * MONTHLY[:, None, None]
PRICE = PRICE * np.where((LENGTHS >= 40) & (np.arange(6) < 3)[:, None], 24 / 22, 1)
NAMES = spatial.example().settings.region_names


def _by_region(values):
    return dict(zip(NAMES, values.tolist(), strict=True))


ECONOMICS = {
    "grades": [
        {"from_mm": 26, "price_per_kg": 12},
        {"from_mm": 40, "price_per_kg": {"NSW": 24, "Qld": 22}},
    ],
    "crew_share": 0.29, "packaging_per_kg": 0.41, "incidentals_per_day": 44.26,
    "repairs_per_day": _by_region(REPAIRS), "fuel_per_day": _by_region(FUEL),
    "by_product_per_day": _by_region(BY_PRODUCT), "vessel_cost_per_year": _by_region(VESSEL),
    "vessel_capital": _by_region(CAPITAL), "fixed_cost_share": _by_region(SHARE),
    "days_per_vessel": _by_region(DAYS), "interest_rate": 0.05, "depreciation_rate": 0.02,
}  # fmt: skip
Q = np.array([1.1e-4, 1.4e-4, 1.4e-4, 0.9e-4, 0.8e-4, 0.5e-4])
JANUARY = {"regions": ["Qld"], "months": ["January"], "effort_moves_to": "months"}
CASES = [
    {"name": "days", "days_multiple": 2},
    {"name": "150", "days_per_vessel": 150},
    {"name": "trend", "fishing_power_growth": 0.03, "cost_growth": 0.03},
    {"name": "january", "closure": [JANUARY]},
    {"name": "best", "effort_pattern": "best"},
]


def _fit(**changes):
    return spatial.example_fit(economics=ECONOMICS, fishery={"q": _by_region(Q)}, **changes)


class Plain:
    """Equilibria by running the transcription until it settles."""

    def __init__(self):
        truth = spatial.example_values()
        self.model = PlainSpatial().set(truth)
        self.empty, self.unfished_eggs = self.model.unfished()
        peaks = [truth[key] for key in truth if key.startswith("q_logbook_peak")]
        months = np.arange(11, 23)[:, None]
        self.q = Q * np.exp(0.196 * np.cos(2 * np.pi * (months - peaks) / 12))
        self.recent = spatial.example().effort()[0, -60:].reshape(5, 12, 6)
        self.pattern = self.recent.sum(axis=0) / self.recent.sum()

    def landed(self, months):
        """kg as [month, region, length]."""
        return np.array([(n * self.model.exploitable).sum(1) * u[:, None] for n, _, u, _ in months])

    def settle(self, effort, power=1.0):
        n, rates, model = self.empty, 1 - np.exp(-power * self.q * effort), self.model
        for _ in range(9):
            n, months = model.year(n, model.r0, rates=rates)
        ratio, h = sum(month[3] for month in months) / self.unfished_eggs, model.h
        return self.landed(months) * (4 * h * ratio - 1 + h) / ((5 * h - 1) * ratio)

    def profit(self, kg, effort, days=DAYS, costs=1.0):
        """Section 22.2.7."""
        variable = ((0.29 * PRICE + 0.41 * costs) * kg).sum()
        variable += (costs * (REPAIRS + FUEL + 44.26) * effort).sum()
        fixed = (VESSEL + 0.07 * CAPITAL) * effort.sum(axis=0) / days * SHARE
        return (PRICE * kg).sum() - variable + (BY_PRODUCT * 0.71 * effort).sum() - fixed.sum()

    def best(self, gain, pattern=None, power=1.0):
        pattern = self.pattern if pattern is None else pattern
        found = minimize_scalar(
            lambda e: -gain(self.settle(e * pattern, power), e * pattern),
            bounds=(100, 60000),
            options={"xatol": 0.5},
        )
        return found.x, self.settle(found.x * pattern, power).sum() / 1000, -found.fun


@pytest.fixture(scope="module")
def plain():
    return Plain()


@pytest.fixture(scope="module")
def points():
    return projection.reference_points(_fit(reference_points={"case": CASES})).squeeze()


def _found(points, kind, case=None):
    points, prefix = (points.sel(case=case), "case_") if case else (points, "")
    names = (f"effort_{kind}", f"{kind}_t", f"profit_{kind}")
    return [points[prefix + name].item() for name in names]


def test_msy_and_both_meys(plain, points):
    assert _found(points, "msy")[:2] == pytest.approx(
        plain.best(lambda kg, _: kg.sum())[:2], rel=2e-4
    )
    assert _found(points, "mey") == pytest.approx(plain.best(plain.profit), rel=2e-4)
    variable = plain.best(lambda kg, effort: plain.profit(kg, effort, days=np.inf))
    assert _found(points, "mey_variable") == pytest.approx(variable, rel=2e-4)
    vessels = (points.effort_mey.item() * plain.pattern.sum(axis=0) / DAYS).sum()
    assert points.vessels_mey.item() == pytest.approx(vessels)


def test_cases_change_days_costs_power_and_months(plain, points):
    for case, days in (("days", 2 * DAYS), ("150", 150)):
        expected = plain.best(lambda kg, effort, days=days: plain.profit(kg, effort, days))
        assert _found(points, "mey", case) == pytest.approx(expected, rel=2e-4)
    grown = 1.03**10
    expected = plain.best(lambda kg, effort: plain.profit(kg, effort, costs=grown), power=grown)
    assert _found(points, "mey", "trend") == pytest.approx(expected, rel=2e-4)
    closed = plain.pattern.copy()
    closed[2, 3:] = 0
    closed *= plain.pattern.sum(axis=0) / closed.sum(axis=0)
    assert _found(points, "mey", "january") == pytest.approx(
        plain.best(plain.profit, closed), rel=2e-4
    )


def test_the_best_pattern_keeps_regions_shares_and_beats_its_neighbours(plain, points):
    pattern = points.case_effort_share.sel(case="best", optimum="mey").values
    np.testing.assert_allclose(pattern.sum(axis=0), plain.pattern.sum(axis=0))
    assert (
        0.2 - 1e-6
        < np.ptp(np.log(pattern), axis=0).min()
        <= np.ptp(np.log(pattern), axis=0).max()
        < 2
    )
    effort, _, profit = _found(points, "mey", "best")
    assert profit > points.profit_mey
    assert plain.profit(plain.settle(effort * pattern), effort * pattern) == pytest.approx(
        profit, rel=1e-4
    )
    for region in range(6):
        for shift in (-1, 1):
            other = effort * pattern
            other[:, region] = np.roll(other[:, region], shift)
            assert plain.profit(plain.settle(other), other) < profit


def test_catch_rate_reference_points_are_catch_over_effort(plain, points):
    for kind in ("msy", "mey", "mey_variable"):
        effort = points[f"effort_{kind}"].item() * plain.pattern
        rates = plain.settle(effort).sum(axis=-1) / effort
        np.testing.assert_allclose(points[f"step_catch_rate_{kind}_kg"], rates, rtol=1e-5)


def test_interpolated_equilibria_hold_over_the_whole_range(plain):
    assessed = Assessed.of(_fit(recruitment={"steepness": 0.9}))
    for share in (1e-6, 0.013, 0.1, 0.37, 0.93):
        f = assessed.equilibria.most * share
        spread = assessed.effort.mortality / assessed.effort.yearly_mortality[:, None, None]
        exact = assessed.cycles.run(lambda _, f=f, spread=spread: (f * spread)[None])
        state = assessed.equilibria.at(f)
        np.testing.assert_allclose(state.per_recruit("value") * f, exact["value"][0], rtol=2e-6)
        np.testing.assert_allclose(state.per_recruit("spawners"), exact["spawners"][0], rtol=2e-6)


def test_groups_share_a_draw_of_a_cost_and_regions_do_not():
    accounts = Assessed.of(spatial.example_fit(300)).accounts
    assert (accounts.days[:, :3] == accounts.days[:, :1]).all()
    assert abs(np.corrcoef(accounts.days[:, 0], accounts.days[:, 3])[0, 1]) < 0.2
    assert abs(np.corrcoef(accounts.by_product[:, 3], accounts.by_product[:, 4])[0, 1]) < 0.2
    np.testing.assert_allclose(
        np.quantile(accounts.days[:, 3], [0.025, 0.975]), [66, 83], rtol=0.03
    )


def _moved(effort, closed, p):
    """Section 17.9.2, for one month."""
    fished = np.where(closed, 0, effort)
    for origin in np.flatnonzero(closed):
        others = [r for r in np.flatnonzero(closed) if p[origin, r]]
        for to in np.flatnonzero(~closed):
            fished[to] += effort[origin] * p[origin, to] * (1 + sum(p[origin, r] for r in others))
    return fished


@pytest.mark.parametrize("notice", [1, 2])
def test_a_catch_rate_procedure_equals_a_plain_loop(plain, points, notice):
    rule = {
        "below_catch_rate_kg": "mey_variable", "by_region": True, "observation_sd": "fit",
        "open_months": ["November", "December"], "notice_steps": notice,
    }  # fmt: skip
    scenario = data.Scenario(
        name="17", effort="msy", share_fished="recent", closure=[rule],
        fishing_power_growth=0.03, cost_growth=0.03,
    )  # fmt: skip
    fit, count = _fit(), 3
    future = projection.project(fit, [scenario], replicates=count).squeeze()
    stock, model = stock_of(fit), plain.model
    setup = set_up(
        fit, stock, stock.settings.projection.model_copy(update={"replicates": count}), 1, None
    )
    plan, routes = setup.planner.plan(scenario), np.array(stock.settings.fishery.effort_movement)
    limits, shut = points.step_catch_rate_mey_variable_kg.values, np.zeros((10, 12, 6))
    for draw in range(count):
        n, eggs = (
            setup.populations[0].n[draw].reshape(6, 2, 75),
            setup.populations[0].spawners[draw],
        )
        profits = []
        for year in range(10):
            recruits = model.recruits(eggs, plain.unfished_eggs) * np.exp(
                setup.deviations()[0, year, draw]
            )
            effort, grown = plan.effort[year, draw].sum() * plain.pattern, 1.03 ** (year + 1)
            errors = np.array([plan.thresholds[r].error[year, :, draw] for r in range(6)]).T
            closes = np.full(6, 99)
            for month in range(12):
                # Earlier months are settled, so the year is run again with this one's effort.
                effort[month] = _moved(effort[month], closes <= month, routes)
                after, months = model.year(n, recruits, rates=1 - np.exp(-grown * plain.q * effort))
                kg = plain.landed(months)
                for r in np.flatnonzero(effort[month] * (month >= 2)):
                    if (
                        kg[month, r].sum() / effort[month, r] / grown * errors[month, r]
                        < limits[month, r]
                    ):
                        closes[r] = min(closes[r], month + notice)
            n, eggs = after, sum(month[3] for month in months)
            shut[year] += (np.arange(12)[:, None] >= closes) / count
            profits.append(plain.profit(kg, effort, costs=grown))
            got = future.isel(draw=draw, year=year)
            expected = [
                kg.sum() / 1000,
                effort.sum(),
                (effort / DAYS).sum(),
                eggs / plain.unfished_eggs,
            ]
            found = [got[k].item() for k in ("catch_t", "effort", "vessels", "spawner_ratio")]
            assert found == pytest.approx(expected, rel=1e-5)
        npv = sum(x / 1.05**y for y, x in enumerate(profits[:-1], 1)) + profits[-1] / 1.05**9 / 0.05
        assert future.npv[draw].item() == pytest.approx(npv, rel=1e-4)
    np.testing.assert_allclose(future.closed_probability, shut, atol=1e-12)
    assert not shut[:, : 2 + notice].any() and 0 < shut[:, 5].mean() < 1


def test_implementation_and_observation_errors_have_their_distributions(plain):
    fit, yearly = _fit(), plain.recent.sum(axis=(1, 2))
    stock = stock_of(fit)
    planner = set_up(fit, stock, stock.settings.projection, 1, None).planner
    rule = {"below_catch_rate_kg": 50, "by_region": True, "observation_sd": "fit"}
    plan = planner.plan(
        data.Scenario(name="a", effort="recent_max", share_fished="recent", closure=[rule])
    )
    shares, recent = plan.effort.sum(axis=(2, 3)).ravel() / yearly.max(), yearly / yearly.max()
    size = recent.mean() * (1 - recent.mean()) / recent.var() - 1
    assert (
        stats.kstest(
            shares, stats.beta(size * recent.mean(), size * (1 - recent.mean())).cdf
        ).pvalue
        > 0.01
    )
    spreads = [np.log(plan.thresholds[r].error).std() for r in range(6)]
    np.testing.assert_allclose(spreads, [0.34, 0.39, 0.24, 0.33, 0.18, 0.16], rtol=0.01)


def test_a_monthly_closure_moves_effort_as_it_is_told(plain):
    def effort(**keys):
        scenario = {"name": "a", "effort": 1000, "closure": [{"months": ["January"]} | keys]}
        return projection.project(_fit(), [scenario], replicates=1).step_effort.values[0, 0]

    usual = 1000 * plain.pattern
    later = effort(regions=["NSW south", "Qld inshore"], effort_moves_to="months")
    np.testing.assert_allclose(later.sum(axis=0), usual.sum(axis=0))
    np.testing.assert_allclose(later[:, [1, 2, 4, 5]], usual[:, [1, 2, 4, 5]])
    assert not later[2, [0, 3]].any()
    elsewhere = effort(regions=["deep"])
    assert elsewhere[2, 3] == pytest.approx(
        usual[2, 3] + usual[2, 4] * 0.57 * 1.29 + usual[2, 5] * 0.62 * 1.34
    )
    np.testing.assert_allclose(np.delete(elsewhere, 2, 0), np.delete(usual, 2, 0))
    assert effort(effort_moves_to="regions").sum() == pytest.approx(1000 - usual[2].sum())


def test_a_region_that_is_closed_gives_no_catch_rate_and_fires_nothing():
    closures = [
        {"regions": ["NSW"], "months": ["March"], "effort_moved": 0},
        {"below_catch_rate_kg": 1e6, "by_region": True, "watch_months": ["March"]},
    ]
    future = projection.project(
        _fit(), [{"name": "a", "effort": 1000, "closure": closures}], replicates=1
    )
    assert list(future.closed_probability.sel(season="Jun").values[0, 0]) == [0, 0, 0, 1, 1, 1]
    assert np.isfinite(future.catch_rate_kg).all()


def test_performance_is_relative_to_the_baselines_median():
    scenarios = [{"name": "much", "effort": 40000}, {"name": "little", "effort": 4000}]
    future = projection.project(_fit(), scenarios, replicates=9, years=3)
    found, last = projection.performance(future).squeeze(), future.squeeze().isel(year=-1)
    for name, source in (("spawners", "spawner_ratio"), ("exploitable", "exploitable_t")):
        np.testing.assert_allclose(
            found[f"relative_{name}"], last[source] / np.median(last[source][0])
        )
    assert (last.npv[0] < 0).all() and (last.npv[1] > 0).all()
    assert (
        np.median(found.relative_npv[0]) == pytest.approx(1) and (found.relative_npv[1] > 2).all()
    )
    other = projection.performance(future, "little").squeeze()
    np.testing.assert_allclose(other.relative_npv, last.npv / np.median(last.npv[1]))


def test_a_quota_is_taken_and_effort_is_implied_without_an_effort_series():
    recorded, implied = spatial.small_fit(), spatial.small_fit(catch={"effort": None})
    one, other = (projection.reference_points(fit).effort_msy.item() for fit in (recorded, implied))
    assert one == pytest.approx(other, rel=1e-4)
    future = projection.project(implied, [{"name": "a", "catch_t": 300}], replicates=2)
    np.testing.assert_allclose(future.catch_t, 300)
    with pytest.raises(data.InputError, match="cannot be set where there are regions"):
        projection.project(implied, [{"name": "a", "fishing_mortality": 1}])


def test_with_nothing_to_link_effort_the_usual_scenarios_are_catches():
    fit = spatial.small_fit(catch={"effort": None}, index=[])
    future = projection.project(fit, replicates=2)
    assert list(future.scenario.values) == ["no fishing", "recent catch", "catch at MSY"]
    linked = projection.reference_points(spatial.small_fit())
    assert projection.reference_points(fit).msy_t.item() == pytest.approx(
        linked.msy_t.item(), rel=1e-4
    )


def test_recent_effort_that_was_not_recorded_is_implied_by_the_catch():
    frame = spatial.tables()["monthly.csv"]
    yearly = frame.groupby("year").effort.sum()[-5:]
    frame.loc[(frame.region == "south") & (frame.year > 2004), "effort"] = np.nan
    fit = spatial.small_fit(frames={"monthly.csv": frame})
    scenarios = [{"name": level, "effort": level} for level in ("recent", "recent_max")]
    effort = projection.project(fit, scenarios, replicates=1).effort.values[:, 0, 0, 0]
    np.testing.assert_allclose(effort, [yearly.mean(), yearly.max()], rtol=1e-4)


def test_effort_cannot_be_sent_where_it_would_catch_nothing():
    frame = spatial.tables()["monthly.csv"]
    frame.loc[frame.region == "south", ["catch", "effort", "rate"]] = 0, 0, np.nan
    routes = {"effort_movement": [[0, 0, 0], [0, 0, 0], [0.3, 0.2, 0]]}
    fit = spatial.small_fit(frames={"monthly.csv": frame}, fishery=routes)
    with pytest.raises(data.InputError, match="puts effort in 'south'"):
        projection.project(fit, [{"name": "a", "effort": 1000, "effort_pattern": {"inshore": 1}}])
    shut = {
        "effort_pattern": {"north": 1},
        "closure": [{"regions": ["north"], "effort_moves_to": "regions"}],
    }
    future = projection.project(fit, [{"name": "a", "effort": 1000} | shut], replicates=1)
    np.testing.assert_allclose(future.step_effort[0, 0].sum("season"), [0, 1000 * 0.2 * 1.3, 0])


@pytest.mark.parametrize("past_msy", [2.5, 0.3])
def test_a_cases_optimum_does_not_depend_on_where_it_is_first_looked_for(past_msy, monkeypatch):
    closed = {"name": "x", "closure": [{"regions": ["middle"], "months": [1, 2, 3]}]}
    fit, found = spatial.small_fit(reference_points={"case": [closed]}), []
    for multiple in (past_msy, 1e9):
        monkeypatch.setattr("penaeus.projection.reference.cases._PAST_MSY", multiple)
        points = projection.reference_points(fit)
        found.append([points[f"case_{name}"].item() for name in ("msy_t", "effort_msy")])
    assert found[0] == pytest.approx(found[1], rel=1e-4)
