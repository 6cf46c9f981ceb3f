"""The kernel against plain transcriptions, and its adjoint against finite differences."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from stocks import recursion, stock, table

from penaeus import data, models, projection
from penaeus.models.arrays import NUMPY
from penaeus.models.draws import fixed_fit
from penaeus.models.kernel.escapement import NONE_SOLVED
from penaeus.models.kernel.history import (
    LOG_EXPECTED,
    LOG_RECRUITS,
    LOG_SLOPE,
    Drivers,
    Schedule,
    reverse_history,
    run_history,
)
from penaeus.models.kernel.steps import new_record, packed_growth
from penaeus.models.kernel.system import (
    AVERAGE,
    BIOMASS,
    CATCH,
    CATCH_NUMBERS,
    COLUMNS,
    EXCESS,
    FLEET_CATCH,
    FLEET_COLUMNS,
    FLEET_EXPLOITABLE,
    HARVEST_RATE,
    System,
    make_form,
)
from penaeus.models.stock_model import StockModel


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_history_equals_the_second_order_recursion(curve):
    frame, theta = table(), np.linspace(0.1, 1.2, 12)
    deviations = np.array(frame.attrs["deviations"])
    own = stock(
        frame.assign(catch=frame.catch * 0.8),
        recruitment={"curve": curve, "sigma": 0.2},
        biology={"spawning_pattern": list(theta)},
    )
    fit = projection.import_draws(own, {"recruitment_deviation": deviations[None]})
    steps = models.replay(fit).squeeze()
    expected = recursion(
        12, frame.catch * 0.8, deviations=deviations, ricker=curve == "ricker", theta=theta
    )
    np.testing.assert_allclose(steps.biomass_t * 1000, expected.biomass, rtol=1e-8)
    np.testing.assert_allclose(steps.spawners, expected.spawners, rtol=1e-8)
    np.testing.assert_allclose(steps.harvest_rate, expected.u, rtol=1e-8)


def test_effort_of_two_fleets_gives_the_recursions_catch():
    frame = table(sigma=0).assign(a=lambda x: x.effort / 4, b=lambda x: x.effort / 2)
    fleets = [
        {"name": "a", "file": "table", "column": "a", "q": 3e-4},
        {"name": "b", "file": "table", "column": "b", "q": 0.5e-4},
    ]
    own = stock(frame, catch={"effort": None}, fleet=fleets, fishery={"driven_by": "effort"})
    caught = models.replay(fixed_fit(own)).catch_t.squeeze() * 1000
    np.testing.assert_allclose(caught, frame.catch, rtol=1e-8)


def test_a_fished_start_stays_put_under_its_own_catch():
    long = recursion(80, mortality=np.tile(np.linspace(0.02, 0.2, 12), 80))[-60:]
    depletion = long.biomass.mean() / recursion(1, np.zeros(12)).biomass.mean()
    frame = table(5).assign(catch=long.catch.values, effort=-np.log1p(-long.u.values))
    # The data begin in April, so three months are filled in at the starting F.
    own = stock(frame[3:], start={"state": "fished", "depletion": depletion})
    biomass = models.replay(fixed_fit(own)).biomass_t.squeeze() * 1000
    np.testing.assert_allclose(biomass, long.biomass[3:], rtol=1e-6)


def test_a_catch_above_the_biomass_is_capped_and_recorded():
    frame = table()
    frame.loc[30, "catch"] = 1e8
    with pytest.warns(data.InputWarning, match="catch"):
        fit = fixed_fit(stock(frame))
    assert models.replay(fit).harvest_rate.max() == pytest.approx(0.98)
    excess = fit["posterior"]["catch_excess"].squeeze()
    assert (excess[:2] == 0).all() and excess[2] > 3


def _ford(own):
    model = StockModel(own)
    values = {name: p.centre for name, p in model.parameters.items()}
    mortality = model.cohorts.system(NUMPY, values).mortality[0]
    return model.cohorts.structure.ford(NUMPY, values, np.array(mortality))


def test_growth_from_the_sexes_keeps_biomass_per_recruit_and_is_near_the_published_curve():
    sexes = {
        "female": {"linf_mm": 57.4, "k": 2.03, "weight_a": 0.00168, "weight_b": 2.7},
        "male": {"linf_mm": 44.9, "k": 2.45, "weight_a": 0.00102, "weight_b": 2.839},
    }
    none = dict.fromkeys(["growth_rho", "recruit_weight_g", "pre_recruit_weight_g"])
    yearly = {"rates_per": "year", "natural_mortality": 2.16, "recruit_age_months": 4}
    own = stock(biology=none | sexes | yearly)
    ages = (4 + np.arange(300)) / 12
    weight = sum(
        s["weight_a"] * (s["linf_mm"] * (1 - np.exp(-s["k"] * ages))) ** s["weight_b"] / 2
        for s in sexes.values()
    )
    b0 = 1e8 / 12 * (weight * np.exp(-0.18 * np.arange(300))).sum() / 1e6
    assert projection.reference_points(own).b0_t.item() == pytest.approx(b0, rel=1e-6)
    rho, recruit_g, _ = _ford(own)
    assert (rho, recruit_g) == pytest.approx((0.875, 11.7), rel=0.02)


def test_monthly_growth_in_a_quarterly_model_follows_the_same_curve():
    own = stock(time={"step": "quarter"})
    rho, weight, gain = _ford(own)
    monthly = 11.7
    for _ in range(3):
        monthly = 11.7 - 0.875 * 3.0 + 0.875 * monthly
    assert gain + rho * weight == pytest.approx(monthly)
    assert "growth_per" in own.notes[0]


def _random_case(
    regions, classes, catch_driven, depletion, curve, fleets=1, varying=False, solved=False
):
    rng, seasons, years = np.random.default_rng(3), 4, 3
    small = (regions, classes) == (1, 2)
    bands, first_band = (2, 0) if small else (3, -1)
    form = make_form(
        seasons=seasons, regions=regions, classes=classes, bands=bands, first_band=first_band,
        counted=1 if small else classes,
        harvest_time=0.0 if small else 0.5, mean_spawners=small, curve=curve, fleets=fleets,
        mean_biomass=solved,
    )  # fmt: skip

    def shares(shape, axis):
        values = rng.uniform(0.2, 1, shape)
        return values / values.sum(axis=axis, keepdims=True)

    system = System(
        np.array([0.6]),
        shares((seasons, regions), (0, 1)),
        shares(classes, 0),
        rng.uniform(0.5, 2, classes),
        rng.uniform(0.2, 1, (fleets * regions, classes)),
        rng.uniform(0.2, 1, (seasons, regions, classes)),
        shares((seasons, regions, bands, classes), 2),
        shares((seasons, regions, regions), 2),
    )
    fishing = rng.uniform(0.01, 0.2, (years * seasons - 1, fleets * regions)) / fleets
    if catch_driven:
        fishing[5, 0] = 0.93 * 3
    multiples = rng.uniform(0.7, 1.3, len(fishing)) if varying else np.ones(1)
    drivers = Drivers(
        np.array([2.0, 0.6, depletion]), rng.normal(0, 0.2, years), fishing, multiples
    )
    lead = 2
    schedule = Schedule(
        np.array([1.0, 0.3, 0.0]),
        shares((seasons, fleets * regions), (0, 1)),
        np.array([3.0, 7.0]),
        np.array([[0.8, -1, 2, 0.5], [0, 0, 1, 0], [0.6, -1.5, 1, 0]]) if solved else NONE_SOLVED,
        lead,
        lead if catch_driven else 99,
    )
    return system, drivers, form, schedule


def _packed(system, form, backward=False):
    return system._replace(growth=packed_growth(form, system.growth, backward))


def _run(system, drivers, form, schedule):
    record = new_record(form, len(drivers.fishing))
    return run_history(_packed(system, form), drivers, form, schedule, record)


CASES = [(1, 2, True, 1.0, 0), (1, 2, False, 0.5, 1), (3, 5, True, 0.6, 0), (3, 11, False, 1.0, 1)]
CASES += [(1, 11, True, 0.6, 0)]
# With fleets that select differently, and M by step.
CASES += [
    (1, 2, False, 0.5, 0, 1, True),
    (2, 5, True, 0.6, 0, 2, True),
    (2, 9, False, 0.7, 1, 3, True),
]
# With recruitment solved from escapement, and biomass averaged over each step.
SOLVED = [(1, 2, True, 0.6, 0, 1, False, True), (2, 5, True, 0.6, 1, 2, True, True)]


@pytest.mark.parametrize("case", CASES + SOLVED)
def test_adjoint_equals_finite_differences(case):
    system, drivers, form, schedule = _random_case(*case)
    history = _run(system, drivers, form, schedule)
    assert history.record.trace[..., EXCESS].any() == case[2]
    rng = np.random.default_rng(0)
    bars = [
        rng.normal(size=x.shape) for x in (history.record.trace, history.annual, history.sampled)
    ]

    def total():
        out = _run(system, drivers, form, schedule)
        return sum(map(np.vdot, (out.record.trace, out.annual, out.sampled), bars))

    system_bar = System(*map(np.zeros_like, system))
    drivers_bar = reverse_history(
        _packed(system, form, True), drivers, form, schedule, history, *bars, system_bar
    )
    names = System._fields + Drivers._fields
    for name, array, bar in zip(
        names, (*system, *drivers), (*system_bar, *drivers_bar), strict=True
    ):
        if name == "fishing" and case[2]:
            continue  # catches are data
        for place in np.ndindex(array.shape):
            if name == "scalars" and place == (2,) and case[3] == 1:
                continue  # an unfished start is an end of depletion's range
            middle, ends = array[place], []
            for step in (1e-5, -1e-5):
                array[place] = middle + step
                ends.append(total())
            array[place] = middle
            slope = (ends[0] - ends[1]) / 2e-5
            assert bar[place] == pytest.approx(slope, rel=1e-4, abs=1e-4), (name, place)


@pytest.mark.parametrize("case", SOLVED)
@pytest.mark.parametrize("goal", [-6, -1, 0, 3, 12])
def test_recruitment_solved_from_escapement_meets_its_goal_and_replays(case, goal):
    """The lowest goals are of stocks that cannot give their catches."""
    system, drivers, form, schedule = _random_case(*case)
    drivers.innovation[:] += goal
    found = _run(system, drivers, form, schedule)
    weight, usual, _, _ = schedule.escapement.T
    log_recruits, trace = found.annual[:, LOG_RECRUITS], found.record.trace
    kg = trace[..., AVERAGE].sum(axis=1)
    left = np.log([kg[2:4].mean(), kg[7], kg[10]])
    np.testing.assert_allclose(
        (1 - weight) * log_recruits + weight * (left - usual),
        drivers.innovation + schedule.feedback * found.annual[:, LOG_EXPECTED],
        atol=1e-8,
    )
    plain = schedule._replace(feedback=np.zeros(3), escapement=NONE_SOLVED)
    again = _run(system, drivers._replace(innovation=log_recruits.copy()), form, plain)
    np.testing.assert_allclose(again.record.trace, trace, rtol=1e-10)
    for year, step in enumerate(1e-4 * np.eye(3)):
        ends = [
            _run(system, drivers._replace(innovation=drivers.innovation + x), form, schedule)
            for x in (step, -step)
        ]
        moved = (ends[0].annual - ends[1].annual)[year, LOG_RECRUITS] / 2e-4
        assert found.annual[year, LOG_SLOPE] == pytest.approx(-np.log(moved), abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "averaged"),
    [
        ({"time": {"step": "year"}}, False),
        ({"time": {"step": "year"}, "edition": 2}, True),
        ({"time": {"step": "year", "biomass_counted": "start"}, "edition": 2}, False),
        ({"time": {"biomass_counted": "average"}}, True),
        ({"edition": 2}, False),
    ],
)
@pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
def test_average_biomass_is_the_catch_over_f_in_histories_msy_and_projections(keys, averaged):
    frame = table(sigma=0)
    yearly = keys.get("time", {}).get("step") == "year"
    untimed = {"peak_month": None, "concentration": None} if yearly else {}
    own = stock(frame.assign(catch=frame.catch / 2), recruitment=untimed, **keys)
    fit = fixed_fit(own)
    steps = models.replay(fit).squeeze()
    taken = -np.log1p(-steps.harvest_rate) if averaged else steps.harvest_rate
    np.testing.assert_allclose(steps.biomass_t * taken, steps.catch_t, rtol=1e-8)
    if not yearly:
        return
    points = projection.reference_points(fit).squeeze()
    share = points.fmsy if averaged else -np.expm1(-points.fmsy)
    assert points.bmsy_t * share == pytest.approx(points.msy_t.item(), rel=1e-5)
    scenario = {"name": "x", "fishing_mortality": points.fmsy.item()}
    future = projection.project(fit, [scenario], years=60, replicates=1)
    assert future.b_over_bmsy.isel(year=-1).item() == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(("regions", "classes"), [(1, 2), (1, 11), (3, 5)])
@pytest.mark.parametrize("mortality", [0.002, 0.05, 3.0])
def test_an_equilibrium_equals_the_linear_solution_however_long_the_life(
    regions, classes, mortality
):
    system, drivers, form, schedule = _random_case(regions, classes, False, 1.0, 0)
    # Whatever would grow past an end stays, so that only mortality empties the stock.
    moves = [[np.zeros((classes, classes)) for _ in range(regions)] for _ in range(4)]
    for season, region, band, c in np.ndindex(system.growth.shape):
        if not 0 <= c + form.first_band + band < classes:
            own = system.growth[season, region, :, c]
            own[-form.first_band], own[band] = own[-form.first_band] + own[band], 0
    for season, region, band, c in np.ndindex(system.growth.shape):
        to = np.clip(c + form.first_band + band, 0, classes - 1)
        moves[season][region][to, c] += system.growth[season, region, band, c]
    year, added = np.eye(regions * classes), np.zeros(regions * classes)
    for season in range(4):
        step = np.kron(system.movement[season].T, np.eye(classes)) @ block_diag(*moves[season])
        step *= np.exp(-mortality)
        year = step @ year
        added = step @ (added + np.kron(system.recruit_share[season], system.entry))
    found = _run(system._replace(mortality=np.array([mortality])), drivers, form, schedule)
    wanted = np.linalg.solve(np.eye(len(year)) - year, added)
    np.testing.assert_allclose(found.unfished.n.ravel(), wanted, atol=1e-7 * wanted.max())


@pytest.mark.parametrize(("classes", "precision"), [(2, "f8"), (8, "f4"), (19, "f8"), (33, "f4")])
def test_regions_and_bands_equal_dense_matrices(classes, precision):
    system, drivers, form, _ = _random_case(3, classes, False, 1.0, 0)
    system = system._replace(growth=system.growth.astype(precision).astype(float))
    schedule = Schedule(np.zeros(3), np.ones((4, 3)), np.zeros(0), NONE_SOLVED, 0, 99)
    trace = _run(system, drivers, form, schedule).record.trace
    n = np.zeros((3, classes))
    for t in range(-400, len(trace)):
        season = t % 4
        recruits = np.exp(drivers.innovation[t // 4] if t >= 0 else drivers.scalars[0])
        n = n + recruits * np.outer(system.recruit_share[season], system.entry)
        u = 1 - np.exp(-drivers.fishing[t]) if t >= 0 else np.zeros(3)
        if t >= 0:
            exploitable = (n * system.selectivity) @ system.weight * np.exp(-0.3)
            np.testing.assert_allclose(trace[t, :, BIOMASS], n @ system.weight, rtol=1e-8)
            np.testing.assert_allclose(trace[t, :, CATCH], u * exploitable, rtol=1e-8)
            np.testing.assert_allclose(trace[t, :, HARVEST_RATE], u)
            heads = u * (n * system.selectivity).sum(axis=1) * np.exp(-0.3)
            np.testing.assert_allclose(trace[t, :, CATCH_NUMBERS], heads, rtol=1e-8)
        n = n * (1 - system.selectivity * u[:, None]) * np.exp(-0.6)
        for region, (down, stay, up) in enumerate(system.growth[season]):
            n[region] = (np.diag(down[1:], 1) + np.diag(stay) + np.diag(up[:-1], -1)) @ n[region]
        n = system.movement[season].T @ n


@pytest.mark.parametrize("catch_driven", [False, True])
def test_fleets_and_mortality_by_step_equal_a_plain_loop(catch_driven):
    system, drivers, form, _ = _random_case(2, 11, False, 1.0, 0, fleets=3, varying=True)
    drivers.fishing[:] *= 0.2
    drivers.fishing[4] = 0
    schedule = Schedule(
        np.zeros(3), np.ones((4, 6)), np.zeros(0), NONE_SOLVED, 0, 0 if catch_driven else 99
    )
    trace = _run(system, drivers, form, schedule).record.trace
    n, selectivity = np.zeros((2, 11)), system.selectivity.reshape(3, 2, 11)
    for t in range(-400, len(trace)):
        season, m = t % 4, 0.6 * (drivers.mortality_multiple[t] if t >= 0 else 1)
        recruits = np.exp(drivers.innovation[t // 4] if t >= 0 else drivers.scalars[0])
        n = n + recruits * np.outer(system.recruit_share[season], system.entry)
        if t >= 0:
            given, kg = (
                drivers.fishing[t].reshape(3, 2),
                (n * selectivity) @ system.weight * np.exp(-m / 2),
            )
            total = given.sum(axis=0) + 1e-300
            u = given / kg if catch_driven else given / total * (1 - np.exp(-total))
            by_fleet = trace[t, :, COLUMNS:].reshape(2, 3, FLEET_COLUMNS).T
            np.testing.assert_allclose(by_fleet[FLEET_EXPLOITABLE], kg, rtol=1e-8)
            np.testing.assert_allclose(by_fleet[FLEET_CATCH], u * kg, rtol=1e-8)
            np.testing.assert_allclose(trace[t, :, CATCH], (u * kg).sum(axis=0), rtol=1e-8)
            n = n * (1 - (u[..., None] * selectivity).sum(axis=0))
        n = n * np.exp(-m)
        for region, (down, stay, up) in enumerate(system.growth[season]):
            n[region] = (np.diag(down[1:], 1) + np.diag(stay) + np.diag(up[:-1], -1)) @ n[region]
        n = system.movement[season].T @ n
