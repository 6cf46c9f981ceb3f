import numpy as np
import pandas as pd
import pytest
import xarray as xr
from projected import varied
from scipy.optimize import minimize_scalar
from stocks import ECONOMICS, INDEX, recursion, stock, table

from penaeus import data, projection
from penaeus.data import InputError

Q = {"q": 1e-4}


def one(fit, years=5, **scenario):
    return projection.project(fit, [{"name": "x", **scenario}], years=years).squeeze("scenario")


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_msy_equals_the_best_long_run_of_the_recursion(curve):
    pattern = np.linspace(0, 1, 12) / 6

    def settled(f):
        return recursion(120, mortality=np.tile(f * pattern, 120), ricker=curve == "ricker")[-12:]

    best = minimize_scalar(
        lambda f: -settled(f).catch.sum(), bounds=(0.1, 3), options={"xatol": 1e-6}
    )
    own = stock(recruitment={"curve": curve}, fishery=Q | {"effort_pattern": list(pattern)})
    points = projection.reference_points(own).squeeze()
    assert points.msy_t == pytest.approx(-best.fun / 1000, rel=1e-7)
    assert points.fmsy == pytest.approx(best.x, rel=1e-4)
    assert points.effort_msy == pytest.approx(best.x / 1e-4, rel=1e-4)
    assert points.bmsy_t == pytest.approx(settled(best.x).biomass.mean() / 1000, rel=1e-4)
    assert points.b0_t == pytest.approx(settled(0).biomass.mean() / 1000, rel=1e-7)
    assert (points.limit_t, points.target_t) == (0.5 * points.bmsy_t, 1.2 * points.bmsy_t)
    level = points.level[9].item()
    assert points.equilibrium_catch_t[9] == pytest.approx(settled(level * 1e-4).catch.sum() / 1000)


def test_the_median_and_shares_of_b0_apply_to_every_biomass():
    options = {"annual_biomass": "median", "relative_to": "b0", "limit": 0.25}
    frame = table(sigma=0)
    points = projection.reference_points(stock(frame, reference_points=options)).squeeze()
    b0 = recursion(1, np.zeros(12)).biomass.median()
    assert (points.limit_t, points.target_t) == pytest.approx((0.25 * b0 / 1000, 0.48 * b0 / 1000))
    np.testing.assert_allclose(points.b_over_b0, frame.groupby("year").biomass.median() / b0)
    np.testing.assert_allclose(
        points.f_over_fmsy * points.fmsy, frame.groupby("year").effort.sum() * 1e-4
    )
    assert points.effort_msy == pytest.approx(points.fmsy / 1e-4)


@pytest.mark.parametrize("steepness", [0.2, 0.21, 1])
def test_steepness_at_its_ends_gives_finite_reference_points(steepness):
    points = projection.reference_points(stock(recruitment={"steepness": steepness})).squeeze()
    assert all(np.isfinite(array).all() for array in points.data_vars.values())
    if steepness < 1:
        assert points.bmsy_over_b0 == pytest.approx(0.5, abs=0.02)
    assert points.msy_t >= points.equilibrium_catch_t.max() * (1 - 1e-9)


@pytest.mark.parametrize("step", ["week", "month", "quarter", "year"])
def test_fishing_at_effort_msy_settles_at_msy(step):
    timing = dict.fromkeys(["peak_month", "concentration"]) if step == "year" else {}
    pattern = {} if timing else {"effort_pattern": [0, 0, 5, 4, 4, 3, 2, 2, 1, 1, 1, 0]}
    own = stock(
        time={"step": step}, recruitment=timing, fishery=Q | pattern, projection={"replicates": 1}
    )
    points = projection.reference_points(own).squeeze()
    last = one(own, 80, effort=points.effort_msy.item()).squeeze().isel(year=-1)
    assert last.catch_t == pytest.approx(points.msy_t.item(), rel=1e-6)
    assert (last.b_over_bmsy, last.f_over_fmsy) == pytest.approx((1, 1), rel=1e-6)


def test_projecting_over_the_historical_catches_replays_the_fit():
    frame, fit = table(), varied(start={"state": "fished", "depletion": 0.8})
    catches = (frame.catch.values.reshape(12, 12) / 1000).tolist()
    for skipped in (0, 5):
        scenario = {"name": "past", "catch_t": catches[skipped:]}
        again = projection.project(fit, [scenario], years=12 - skipped, start_year=2001 + skipped)
        for name in ("biomass_t", "recruitment", "spawner_ratio", "fishing_mortality", "catch_t"):
            past = fit["posterior"][name][..., skipped:]
            np.testing.assert_allclose(again[name][0], past, rtol=1e-9, err_msg=name)
        assert not again.shortfall_t.any()


@pytest.mark.parametrize("missing", [0, 5])
def test_a_projection_continues_the_recursion_from_a_whole_or_unfinished_year(missing):
    frame = table(sigma=0)[: 144 - missing]
    recent = frame.groupby("month").effort.apply(lambda effort: effort[-5:].mean()).values
    future = np.outer(8000 * 1.03 ** np.arange(1, 4), recent / recent.sum()).ravel()
    effort = np.concatenate([frame.effort, recent[12 - missing :], future])
    expected = recursion(15, mortality=1e-4 * effort)[-36:].groupby(np.arange(36) // 12)
    got = one(stock(frame), 3, effort=8000, fishing_power_growth=0.03).isel(chain=0, draw=0)
    assert list(got.year) == [2013, 2014, 2015]
    np.testing.assert_allclose(got.biomass_t * 1000, expected.biomass.mean(), rtol=1e-7)
    np.testing.assert_allclose(got.catch_rate_kg, expected.catch.sum() / 8000, rtol=1e-7)


def test_scenarios_share_random_numbers_whatever_their_order_or_company():
    fit = varied()
    a, b = {"name": "a", "effort": 5000}, {"name": "b", "catch_t": 300}
    both, swapped, alone = (
        projection.project(fit, listed).drop_vars("baseline") for listed in ([a, b], [b, a], [b])
    )
    xr.testing.assert_equal(both, swapped.sel(scenario=["a", "b"]))
    xr.testing.assert_equal(both.sel(scenario=["b"]), alone)
    assert (both.recruitment[0, ..., 0] == both.recruitment[1, ..., 0]).all()
    assert (both.recruitment != projection.project(fit, [a, b], seed=9).recruitment).all()


@pytest.mark.parametrize("corrected", [False, True])
def test_drawn_recruitment_has_the_curve_as_its_median_or_mean(corrected):
    own = stock(
        recruitment={"sigma": 0.6, "bias_correction": corrected}, projection={"replicates": 20000}
    )
    recruits = one(own, 1, fishing_mortality=0).recruitment / 1e8
    assert (recruits.mean() if corrected else recruits.median()) == pytest.approx(1, abs=0.015)
    assert np.log(recruits).std() == pytest.approx(0.6, abs=0.01)


def test_resampled_recruitment_uses_each_draws_own_deviations():
    fits = [
        varied(index=[INDEX], projection={"recruitment": kind}) for kind in ("resampled", "none")
    ]
    resampled, plain = (one(fit, 1, effort=0).recruitment.values[0] for fit in fits)
    gaps = np.abs(
        np.log(resampled / plain) - fits[0]["posterior"]["recruitment_deviation"].values[0]
    )
    assert gaps.min(axis=1).max() < 1e-12 and len(set(gaps.argmin(axis=1))) > 6


def test_a_catch_that_cannot_be_taken_is_capped_and_its_shortfall_reported():
    got = one(varied(), 6, catch_t=[100, 5000])
    np.testing.assert_allclose(got.catch_t[..., 0], 100)
    np.testing.assert_allclose((got.catch_t + got.shortfall_t)[..., 1:], 5000)
    assert (got.shortfall_t[..., -1] > 4000).all() and (got.biomass_t >= 0).all()
    assert got.risk_below_limit[-1] == 1 and np.isfinite(got.effort).all()


def test_f_is_met_in_every_draw_and_risk_counts_the_draws():
    fit = varied()
    got, points = (
        one(fit, fishing_mortality=2.0, fishing_power_growth=0.1),
        projection.reference_points(fit),
    )
    np.testing.assert_allclose(got.fishing_mortality, 2.0)
    below = (got.biomass_t < points.bmsy_t).mean(["chain", "draw"])
    np.testing.assert_allclose(got.risk_below_bmsy, below)
    assert 0 < below.mean() < 1


def _by_month(own, **scenario):
    """A first year's outcome, and the recursion's under a given effort in each month."""
    got = one(own, 1, **scenario).isel(chain=0, draw=0, year=0)
    return got, lambda effort: recursion(1, mortality=1e-4 * np.array(effort)).catch.sum() / 1000


def test_an_effort_trigger_stops_fishing_part_way_through_its_month():
    got, catch = _by_month(stock(fishery=Q), effort=12000, closure=[{"after_effort": 4500}])
    assert (got.effort, got.trigger_step) == pytest.approx((4500, 5))
    assert got.catch_t == pytest.approx(catch([1000] * 4 + [500] + [0] * 7))
    assert list(got.closed_probability) == [0] * 4 + [1] * 8
    unused, _ = _by_month(stock(fishery=Q), effort=7000, closure=[{"after_effort": 7000}])
    assert unused.trigger_step == 0 and not unused.closed_probability.any()


@pytest.mark.parametrize(("moved", "each"), [(1, 1200), (0.5, 1100), (0, 1000)])
def test_a_seasonal_closure_moves_its_share_of_effort_to_the_open_months(moved, each):
    closure = [{"months": ["Jan", 12], "effort_moved": moved}]
    got, catch = _by_month(stock(fishery=Q), effort=12000, closure=closure)
    assert got.catch_t == pytest.approx(catch([0] + [each] * 10 + [0]))
    assert list(got.closed_probability) == [1] + [0] * 10 + [1] and got.trigger_step == 0


def test_a_low_catch_rate_closes_the_rest_of_the_year():
    rates = recursion(1, mortality=np.full(12, 0.1)).catch.values / 1000
    least = (rates[6] + rates[7]) / 2
    assert rates[7] < least < rates[3:7].min()
    closure = [{"below_catch_rate_kg": least, "watch_months": list(range(4, 12))}]
    got, catch = _by_month(stock(fishery=Q), effort=12000, closure=closure)
    assert got.catch_t == pytest.approx(catch([1000] * 8 + [0] * 4))
    assert got.trigger_step == 9 and list(got.closed_probability) == [0] * 8 + [1] * 4


@pytest.mark.parametrize("step", ["week", "quarter"])
def test_closures_of_different_months_add_up_within_a_step(step):
    own = stock(time={"step": step}, fishery=Q, projection={"replicates": 1})
    apart = [{"months": [month], "effort_moved": 0} for month in (1, 2, 3, 4)]
    nested = {"months": [4, 5], "share": 0.5, "effort_moved": 0}
    assert one(own, 1, effort=12000, closure=[*apart, nested]).effort.item() == pytest.approx(7500)


def test_a_closure_that_can_do_nothing_neither_fires_nor_passes_unnoticed():
    got, _ = _by_month(
        stock(fishery=Q), effort=12000, closure=[{"after_effort": 6000, "months": [2]}]
    )
    assert (got.effort, got.trigger_step) == pytest.approx((12000, 0))
    timing = dict.fromkeys(["peak_month", "concentration"])
    with pytest.raises(InputError, match="would do nothing"):
        one(
            stock(time={"step": "year"}, recruitment=timing, fishery=Q),
            effort=1,
            closure=[{"months": [1]}],
        )


def test_closing_every_month_leaves_no_catch():
    for level in ({"effort": 9000}, {"catch_t": 300}, {"fishing_mortality": 1}):
        got = one(varied(), closure=[{"months": list(range(1, 13))}], **level)
        assert not got.catch_t.any() and not got.effort.any()


def test_break_even_catch_rates_match_courtney_17_5():
    chapter_17 = ECONOMICS | {"crew_shares_by_product": False}
    once, twice = (
        projection.reference_points(stock(fishery=Q, economics=chapter_17 | {"days_per_vessel": d}))
        for d in (68, 136)
    )
    got = [x.item() for x in (once.break_even_variable_kg, once.break_even_kg, twice.break_even_kg)]
    assert got == pytest.approx([83, 154, 118], rel=0.02)


def _profit(catch, effort):
    fixed = (42646 + 0.07 * 589719) * 0.63 / 68
    return (15.9 * 0.71 - 0.41) * catch - (384 + 619 + 44.26 - 143 * 0.71 + fixed) * effort


def test_mey_is_the_most_profitable_long_run_and_is_zero_where_none_pays():
    def loss(effort):
        catch = recursion(80, mortality=np.full(960, 2e-4 * effort / 12)).catch[-12:].sum()
        return -_profit(catch, effort)

    best = minimize_scalar(loss, bounds=(10, 9000), options={"xatol": 1e-3})
    points = projection.reference_points(stock(fishery={"q": 2e-4}, economics=ECONOMICS)).squeeze()
    assert (points.effort_mey, points.profit_mey) == pytest.approx((best.x, -best.fun), rel=1e-4)
    assert points.npv_mey == pytest.approx(-best.fun / 0.05)
    assert points.effort_mey < points.effort_mey_variable < points.effort_msy
    poor = projection.reference_points(stock(fishery={"q": 1e-6}, economics=ECONOMICS)).squeeze()
    assert (poor.mey_t, poor.effort_mey, poor.bmey_t) == (0, 0, poor.b0_t)


@pytest.mark.parametrize("discounted", [True, False])
def test_npv_follows_either_chapter(discounted):
    own = stock(fishery=Q, economics=ECONOMICS | {"discount_first_year": discounted})
    got = one(own, 4, effort=[3000, 1000, 2000]).isel(chain=0, draw=0)
    profit = _profit(got.catch_t.values * 1000, np.array([3000, 1000, 2000, 2000]))
    early = sum(profit[y - 1] / 1.05 ** (y if discounted else y - 1) for y in (1, 2, 3))
    np.testing.assert_allclose(got.profit, profit)
    assert got.npv == pytest.approx(early + profit[3] / 0.05 / 1.05**3)


def test_fleets_keep_their_own_effort_and_catchability():
    frame = table(sigma=0).assign(a=lambda x: x.effort / 4, b=lambda x: x.effort / 2)
    fleets = [
        {"name": n, "file": "table", "column": n, "q": q} for n, q in (("a", 3e-4), ("b", 5e-5))
    ]
    own = stock(frame, catch={"effort": None}, fleet=fleets, fishery={"driven_by": "effort"})
    got = one(own, effort={"a": 1000, "b": 4000}).isel(chain=0, draw=0, year=0)
    assert got.fishing_mortality == pytest.approx(0.3 + 0.2)
    shared = one(own, effort=3000).isel(chain=0, draw=0, year=0)
    np.testing.assert_allclose(shared.fleet_effort, [1000, 2000])
    given = {"name": "x", "species": [{"name": "s"}], "fleet": [{"name": "a"}, {"name": "b"}]}
    wrapped = one(data.build_fishery(given, {"s": own}), effort="recent").squeeze("species")
    np.testing.assert_allclose(wrapped.catch_t, one(own, effort="recent").catch_t)


def test_effort_has_its_own_q_whatever_the_scale_of_the_index():
    frame = table(sigma=0)
    scaled = stock(frame.assign(rate=frame.rate / 77), index=[INDEX | {"q": 1e-4 / 77}])
    no_effort = stock(frame, catch={"effort": None}, index=[INDEX | Q])
    for own in (scaled, no_effort):
        points = projection.reference_points(own)
        assert (points.fmsy / points.effort_msy).item() == pytest.approx(1e-4)
    assert "read as kg for a unit of effort" in no_effort.notes[0]
    assert "effort_msy" not in projection.reference_points(stock(frame, catch={"effort": None}))


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"effort": 100}, "nothing links effort"),
        ({"catch_t": "mey"}, r"needs \[economics\]"),
        ({"catch_t": [1] * 11}, "lists 11 years"),
        ({"catch_t": [[1, 2]]}, "a list of 12"),
        ({"catch_t": 1, "effort": 1}, "one of effort, catch_t"),
        ({"catch_t": 1, "closure": [{"after": 2}]}, "unknown key"),
    ],
)
def test_a_scenario_that_cannot_be_run_says_why(scenario, message):
    with pytest.raises(InputError, match=message):
        projection.project(stock(), [{"name": "x", **scenario}])


def test_imported_draws_are_checked():
    own = stock(recruitment={"steepness": None})
    fit = projection.import_draws(own, pd.DataFrame({"steepness": [0.5, 0.7]}))
    msy = projection.reference_points(fit).msy_t
    assert msy[0, 0] == pytest.approx(projection.reference_points(stock()).msy_t.item())
    again = projection.import_draws(own, fit["posterior"].to_dataset())
    xr.testing.assert_equal(projection.reference_points(again).msy_t, msy)
    faults = {"Did you mean": {"steepnes": [0.5]}, "outside": {"steepness": [0.1]}, "lack": {}}
    for message, draws in faults.items():
        with pytest.raises(InputError, match=message):
            projection.import_draws(own, draws)
    with pytest.raises(InputError, match="leaves steepness"):
        projection.reference_points(own)


def test_an_index_is_never_ignored_for_want_of_a_fit():
    with pytest.raises(InputError, match="its recruitment deviations"):
        projection.project(stock(table(), index=[INDEX], recruitment={"sigma": 0.2}))


def test_new_economics_need_no_new_fit_but_new_data_do():
    fit = varied()
    given = data.stock_of(fit).settings.model_dump() | {"economics": ECONOMICS}
    given["fishery"]["effort_unit"] = "nights"
    edited = data.update_settings(fit, data.build_stock(given, {"table": table()}))
    assert "mey_t" in projection.reference_points(edited)
    assert "mey_t" not in projection.reference_points(fit)
    with pytest.raises(InputError, match="Fit it again"):
        data.update_settings(fit, data.build_stock(given, {"table": table(seed=2)}))


def test_imported_deviations_are_placed_by_their_years_and_a_slip_in_their_name_is_refused():
    fit = varied()
    own, draws = data.stock_of(fit), fit["posterior"].to_dataset()
    backwards = projection.import_draws(own, draws.isel(year=slice(None, None, -1)))
    xr.testing.assert_equal(backwards["posterior"]["biomass_t"], draws["biomass_t"])
    with pytest.raises(InputError, match="no year 2001"):
        projection.import_draws(own, draws.assign_coords(year=draws.year + 1))
    with pytest.raises(InputError, match="Did you mean 'recruitment_deviation'"):
        projection.import_draws(own, draws.rename(recruitment_deviation="recruitment_deviations"))
