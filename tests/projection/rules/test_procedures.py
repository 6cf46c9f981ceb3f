"""Closed loops and stress tests."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
import spatial
import xarray as xr
from projected import EXACT, LOGBOOK, PRAWN, fishery, varied
from stocks import CATCH, recursion, settings, stock, table

from penaeus import assessment, data, projection
from penaeus.data import InputError

FRAME = table(sigma=0, noise=0)
PATTERN = FRAME.effort[:12].values / FRAME.effort[:12].sum()
SURE = stock(FRAME, index=LOGBOOK, projection={"replicates": 1, "errors": EXACT})
NOISY = stock(FRAME, recruitment={"sigma": 0.3}, fishery={"q": 1e-4})


def one(fit, years=6, replicates=None, **scenario):
    scenarios = [{"name": "x", **scenario}]
    return projection.project(fit, scenarios, years=years, replicates=replicates).squeeze()


def plain(efforts):
    """Each year's mean biomass, catch and catch rate, with the data's efforts and then these."""
    mortality = 1e-4 * np.append(FRAME.effort, np.outer(efforts, PATTERN))
    steps = recursion(12 + len(efforts), mortality=mortality)
    years = steps.groupby(steps.index // 12)
    catch = years.catch.sum().values
    with np.errstate(invalid="ignore"):
        return years.biomass.mean().values, catch, catch / mortality.reshape(-1, 12).sum(1) * 1e-4


def plain_loop(rule, first=9000, most=30000, rise=np.inf, fall=1, years=6):
    efforts = [first]
    for _ in range(years):
        biomass, _, rates = plain(efforts[1:])
        wanted = efforts[-1] * np.clip(rule(efforts[-1], biomass, rates), 1 - fall, 1 + rise)
        efforts.append(min(wanted, most))
    return efforts[1:]


def bmsy():
    return projection.reference_points(SURE).bmsy_t.item() * 1000


def log_slope(rates):
    return np.polyfit(np.arange(len(rates)), np.log(rates), 1)[0]


@pytest.mark.parametrize(
    ("keys", "rule"),
    [
        (
            {"rule": "target", "target": 30, "gain": 0.8},
            lambda e, b, r: (r[-3:].mean() / 30) ** 0.8,
        ),
        ({"rule": "target", "target": 50, "years": 1, "lag": 1}, lambda e, b, r: r[-2] / 50),
        ({"rule": "slope", "gain": 2, "years": 4}, lambda e, b, r: 1 + 2 * log_slope(r[-4:])),
        (
            {"rule": "hockey-stick", "limit": 0.2, "trigger": 2},
            lambda e, b, r: 30000 / e * (b[-1] / bmsy() - 0.2) / 1.8,
        ),
    ],
)
@pytest.mark.parametrize("limits", [{}, {"max_rise": 0.05, "max_fall": 0.02}])
def test_each_rule_equals_a_plain_loop_around_the_recursion(keys, rule, limits):
    got = one(SURE, effort=30000, procedure=keys | limits | {"start": 9000})
    expected = plain_loop(rule, rise=limits.get("max_rise", np.inf), fall=limits.get("max_fall", 1))
    assert len(set(expected)) > 3
    np.testing.assert_allclose(got.effort, expected, rtol=1e-6)
    np.testing.assert_allclose(got.catch_t * 1000, plain(expected)[1][12:], rtol=1e-6)
    np.testing.assert_allclose(got.observed_catch_rate_kg, plain(expected)[2][12:], rtol=1e-6)


def test_the_target_rule_settles_at_msy():
    got = one(SURE, 150, effort=1e5, procedure={"rule": "target", "gain": 0.3, "years": 1})
    assert (got.b_over_bmsy[-1], got.f_over_fmsy[-1]) == pytest.approx((1, 1), rel=1e-3)


@pytest.mark.parametrize("level", [{"effort": 9000}, {"catch_t": 300}])
def test_a_constant_rule_that_is_followed_exactly_is_the_open_loop(level):
    fit = varied()
    closed = one(fit, **level, procedure={"rule": "constant"}, errors={"implementation_sd": 0})
    np.testing.assert_allclose(closed.biomass_t, one(fit, **level).biomass_t, rtol=1e-12)


def test_errors_have_the_sizes_that_were_asked_for():
    seen = []
    errors = {"catch_rate_sd": 0, "catch_rate_year_sd": 0.15, "catch_sd": 0.05, "survey_sd": 0.3}
    got = one(
        NOISY, 3, 4000, effort=9000, errors=errors | {"implementation_sd": 0.2},
        procedure={"rule": lambda each: seen.append(each) or 5000},
    )  # fmt: skip
    fished = got.effort / got.allowed_effort
    rate = got.observed_catch_rate_kg / (1000 * got.catch_t / got.effort)
    status = got.estimated_b_over_bmsy[:, 1:].values / got.b_over_bmsy[:, :-1].values
    assert fished.mean() == pytest.approx(1, abs=0.01) and (got.allowed_effort == 5000).all()
    spreads = [np.log(each).std() for each in (fished, rate, status)]
    assert spreads == pytest.approx([0.2, 0.15, 0.3], rel=0.03)
    assert abs(np.corrcoef(np.log(fished).values.ravel(), np.log(rate).values.ravel())[0, 1]) < 0.04
    recorded = np.concatenate([each.catch_t[:, -1] for each in seen if each.year == 2015])
    assert np.log(recorded).var() - np.log(got.catch_t[:, 1]).var() == pytest.approx(
        0.0025, abs=2e-3
    )


def test_a_rule_is_told_nothing_of_its_own_draw_or_of_the_year_to_come():
    seen = []
    fit = varied(index=LOGBOOK)
    procedure = {"rule": lambda each: seen.append(each) or 8000}
    got = one(fit, 3, effort=9000, procedure=procedure)
    first = seen[0]
    assert got.b_over_bmsy[:, 0].std() > 0.05
    for name in ("b_over_bmsy", "catch_rate_kg", "catch_t", "effort", "step_catch_rate_kg"):
        assert not np.ptp(getattr(first, name), axis=0).any(), name
    assert [(each.year, each.years[-1]) for each in seen] == [(y, y - 1) for y in got.year.values]
    np.testing.assert_allclose(first.catch_t[0], table().groupby("year").catch.sum() / 1000)
    with pytest.raises(ValueError, match="read-only"):
        first.catch_t[:] = 0
    # A failure in the third year cannot move that year's level.
    rule = {"effort": 20000, "procedure": {"rule": "hockey-stick", "trigger": 4}}
    usual, failed = (
        one(fit, 4, **rule, stress={"recruitment_multiple": [1, 1, m]}) for m in (1, 0)
    )
    np.testing.assert_array_equal(usual.allowed_effort[:, :3], failed.allowed_effort[:, :3])
    assert (failed.allowed_effort[:, 3] < usual.allowed_effort[:, 3]).all()


def test_a_users_rule_has_its_options_and_is_held_within_the_limits(tmp_path):
    def listed(seen, levels):
        return levels[seen.year - 2013]

    options = {"levels": [99999, np.nan, 0, 0, -5, 7000]}
    procedure = {"rule": listed, "options": options, "min_level": 1000}
    future = projection.project(
        SURE, [{"name": "x", "effort": 2e4, "procedure": procedure}], years=6
    )
    assert future.effort.values.ravel() == pytest.approx([2e4, 2e4, 1000, 1000, 1000, 7000])
    data.save(future, tmp_path / "projection.nc")
    assert "function listed" in data.open_result(tmp_path / "projection.nc").attrs["scenarios"]
    procedure = {"rule": listed, "options": {"levels": [0, 9, 500, 9, 9999, 9]}, "max_rise": 0.1}
    got = one(SURE, effort=2e4, procedure=procedure | {"every": 2})
    assert got.effort.values == pytest.approx([0, 0, 500, 500, 550, 550])


def test_a_procedure_can_watch_one_species_of_several():
    seen, small = [], stock(fishery={"q": 1e-4}, recruitment={"unfished": 1e7})
    given = fishery().settings.model_dump(exclude_none=True)
    given["species"] = [{"name": "prawn"}, {"name": "small"}]
    own = data.build_fishery(given, {"prawn": PRAWN, "small": small})
    procedure = {"rule": lambda each: seen.append(each) or 6000, "species": "small"}
    got = one(own, 2, effort=9000, procedure=procedure, errors=EXACT)
    last = seen[-1]
    assert last.species == "small" and list(last.others) == ["prawn"]
    assert last.catch_t[0, -1] == pytest.approx(got.catch_t.sel(species="small")[0].item())
    assert last.others["prawn"].catch_rate_kg[0, -1] == pytest.approx(
        10 * last.catch_rate_kg[0, -1]
    )


def test_a_hockey_stick_cuts_fishing_in_a_stock_with_regions():
    procedure = {"rule": "hockey-stick", "limit": 0, "trigger": 5}
    got = one(spatial.small_fit(), 3, 1, effort=20000, procedure=procedure, errors=EXACT)
    np.testing.assert_allclose(got.effort[1:], 4000 * got.b_over_bmsy[:-1].values, rtol=1e-6)


@pytest.mark.parametrize(
    ("procedure", "message"),
    [
        ({"rule": "hockeystick"}, "no such rule.*hockey-stick"),
        ({"rule": "slope", "trigger": 0.8}, "does not use trigger"),
        ({"rule": "hockey-stick", "limit": 2}, "no higher than the trigger"),
        ({"rule": "hockey-stick", "estimate": "refit"}, "assessment.estimator"),
        ({"rule": "target", "target": "mey"}, "economics"),
        ({"rule": "target", "species": "crab"}, "crab"),
        ({"rule": "function mine"}, "only the name is stored"),
        ({"rule": lambda seen: seen.catch_t}, "a number for each of 1 draws.*shape"),
        ({"rule": lambda seen: None}, "not None"),
    ],
)
def test_a_faulty_procedure_is_refused_with_its_cause(procedure, message):
    with pytest.raises(InputError, match=message):
        one(SURE, effort=9000, procedure=procedure)


def test_autocorrelated_recruitment_keeps_its_spread():
    own = stock(recruitment={"sigma": 0.3, "steepness": 1}, fishery={"q": 1e-4})
    got = one(own, 5, 6000, effort=0, stress={"recruitment_autocorrelation": 0.7})
    logs = np.log(got.recruitment.values)
    np.testing.assert_allclose(logs.std(axis=0), 0.3, rtol=0.03)
    np.testing.assert_allclose(np.corrcoef(logs.T)[0], 0.7 ** np.arange(5), atol=0.04)


def test_a_failure_and_a_regime_shift_equal_the_recursion_with_those_deviations():
    got = one(SURE, 4, effort=9000, stress={"recruitment_multiple": [1, 0.2, 0.8]})
    mortality = 1e-4 * np.append(FRAME.effort, np.tile(9000 * PATTERN, 4))
    steps = recursion(16, mortality=mortality, deviations=np.log([1] * 13 + [0.2, 0.8, 0.8]))
    np.testing.assert_allclose(got.catch_t * 1000, steps.catch.values.reshape(16, 12).sum(1)[12:])


def test_creep_fishes_as_fishing_power_does_but_misleads_the_procedure():
    held = {"effort": 9000, "procedure": {"rule": "constant"}}
    known = one(SURE, **held, fishing_power_growth=0.05)
    unseen = one(SURE, **held, stress={"effort_creep": 0.05})
    np.testing.assert_allclose(unseen.biomass_t, known.biomass_t, rtol=1e-10)
    ratio = unseen.observed_catch_rate_kg / known.observed_catch_rate_kg
    np.testing.assert_allclose(ratio, 1.05 ** np.arange(1, 7))


def test_hyperstable_catch_rates_follow_a_power_of_biomass():
    own = stock(fishery={"q": 1e-4}, projection={"replicates": 1, "errors": EXACT})
    ends = [
        one(own, 12, effort=0.01, stress={"catch_rate_exponent": 0.4, "recruitment_multiple": m})
        for m in (1, 0.5)
    ]
    usual, poor = (each.isel(year=-1) for each in ends)
    assert usual.catch_t == pytest.approx(one(own, 12, effort=0.01).catch_t[-1].item(), rel=1e-4)
    expected = (poor.biomass_t / usual.biomass_t).item() ** 0.4
    assert expected < 0.7 and poor.catch_t / usual.catch_t == pytest.approx(expected, rel=2e-3)


def test_a_share_of_the_fleet_fishes_as_if_nothing_were_closed():
    own, closure = fishery(), [{"regions": ["a"], "after_effort": 0}]
    closed, open_, broken = (
        one(own, 2, effort=12000, **keys).step_effort
        for keys in (
            {"closure": closure},
            {},
            {"closure": closure, "stress": {"fishing_in_closures": 0.25}},
        )
    )
    assert not closed.sel(region="a").any()
    xr.testing.assert_allclose(broken, 0.75 * closed + 0.25 * open_)


def test_a_rule_may_be_an_object_with_options_of_any_kind(tmp_path):
    @dataclass
    class Fixed:
        level: float

        def __call__(self, seen, folder):
            return self.level

    procedure = {"rule": Fixed(700), "options": {"folder": tmp_path}}
    future = projection.project(SURE, [{"name": "x", "effort": 9000, "procedure": procedure}])
    np.testing.assert_allclose(future.effort, 700)
    assert json.loads(future.attrs["scenarios"])[0]["procedure"]["rule"] == "function Fixed"


def test_a_yearly_index_is_no_more_precise_in_the_future_than_it_was():
    gaps = 0.2 * np.tile([1, -1], 6)
    yearly = FRAME.groupby("year", as_index=False).rate.mean()
    tables = {"table": FRAME, "yearly": yearly.assign(rate=yearly.rate * np.exp(gaps))}
    own = data.build_stock(settings(catch=CATCH, index=[LOGBOOK[0] | {"file": "yearly"}]), tables)
    seen, errors = [], {"catch_rate_year_sd": 0, "implementation_sd": 0}
    one(own, 2, effort=9000, procedure={"rule": lambda x: seen.append(x) or 9000}, errors=errors)
    assert np.log(seen[-1].step_catch_rate_kg[:, -1]).mean(1).std() == pytest.approx(0.2, rel=0.1)


def test_every_run_of_an_ensemble_has_the_first_ones_stress():
    first = varied(projection={"stress": {"recruitment_multiple": 0}})
    pooled = assessment.ensemble({"a": first, "b": varied()})
    assert not one(pooled, effort=1000).recruitment.any()
