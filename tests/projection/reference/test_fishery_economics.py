"""A fishery's profit and joint optima, MEY against fishing power, and past catch rates."""

import numpy as np
import pytest
from projected import AREAS, PRAWN, fishery
from stocks import ECONOMICS, INDEX, stock, table

from penaeus import data, projection
from penaeus.projection.reference.past_rates import yearly_rates

COSTS = {key: value for key, value in ECONOMICS.items() if key != "price_per_kg"}
FLEETS = [
    {"name": "wide", "effort_share": 2},
    {"name": "local", "effort_share": 1, "effort_by_region": {"c": 1}},
]


def two_species(**sections):
    given = {
        "name": "test",
        "species": [
            {"name": "hardy", "price_per_kg": 12, "abundance": {"a": 1, "b": 1, "c": 2}},
            {"name": "weak", "price_per_kg": 25},
        ],
        "region": [{"name": name, "fished_area": area} for name, area in AREAS.items()],
        "fleet": [FLEETS[0], FLEETS[1] | {"costs": {"fuel_per_day": 50, "crew_share": 0.4}}],
        "economics": {"crew_share": 0.25, "fuel_per_day": {"a": 100, "b": 200, "c": 300}},
        "projection": {"replicates": 1, "risk_curve_effort": []},
    }
    weak = stock(fishery={"q": 2e-4}, recruitment={"steepness": 0.35, "unfished": 2e7})
    return data.build_fishery(given | sections, {"hardy": PRAWN, "weak": weak})


def test_a_fishery_of_one_species_in_one_region_has_that_stocks_economics():
    alone = stock(fishery={"q": 1e-4}, economics=ECONOMICS | {"price_per_kg": 60})
    own = fishery({"price_per_kg": 60}, {"all": 1}, economics=COSTS)
    ours, theirs = projection.reference_points(own)["prawn"], projection.reference_points(alone)
    for name in ("effort_msy", "effort_mey", "effort_mey_variable", "profit_mey", "vessels_mey"):
        assert ours[f"fishery_{name}"].item() == pytest.approx(theirs[name].item(), rel=1e-3)
    plan = [{"name": "x", "effort": "mey", "cost_growth": 0.1}]
    ours, theirs = (projection.project(x, plan, years=3, replicates=1) for x in (own, alone))
    for name in ("profit", "npv", "vessels"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-3)


def test_each_fleet_pays_its_own_costs_in_each_region():
    efforts = ({"wide": 3000, "local": 0}, {"wide": 0, "local": 2000}, 3000)
    every = [{"name": str(i), "effort": each} for i, each in enumerate(efforts)]
    found = projection.project(two_species(), every, years=1).squeeze()
    value, fuel = found.value.sum("species").values, 0.5 * 100 + 0.3 * 200 + 0.2 * 300
    expected = [[0.75 * value[0] - 3000 * fuel, 0], [0, 0.6 * value[1] - 2000 * 50]]
    np.testing.assert_allclose(found.fleet_profit[:2], expected, atol=1e-3)
    np.testing.assert_allclose(found.fleet_profit.sum("fleet"), found.profit)


def test_the_joint_optima_are_where_long_projections_do_best():
    own = two_species()
    points = projection.reference_points(own)
    for kind, measure in (("msy", "catch_t"), ("mey", "profit")):
        effort = points["weak"][f"fishery_effort_{kind}"].item()
        every = [{"name": str(x), "effort": x * effort} for x in (0.95, 1, 1.05)]
        last = projection.project(own, every, years=150).isel(year=-1).squeeze()
        gain = last[measure].sum("species") if kind == "msy" else last[measure]
        assert gain.argmax("scenario") == 1
        best = points["weak"]["fishery_msy_t" if kind == "msy" else "fishery_profit_mey"].item()
        assert gain[1] == pytest.approx(best, rel=1e-3)
        for name in ("hardy", "weak"):
            status = points[name][f"fishery_b_over_bmsy_at_{kind}"].item()
            assert last.b_over_bmsy.sel(species=name)[1] == pytest.approx(status, abs=2e-3)
    assert points["weak"]["fishery_b_over_limit_at_msy"] < 1


def test_a_fisherys_search_for_profit_stops_short_of_the_most_catch():
    question = {"maximise": "npv", "vary": {"effort": {"lower": 1000, "upper": 15000, "by": 2000}}}
    found = []
    for goal in ("npv", "catch_t"):
        search = projection.search(two_species(search=question | {"maximise": goal}))
        found.append(search["candidates"][goal].values.argmax())
    assert 0 < found[0] < found[1]


def test_catchability_as_fitted_gives_the_usual_effort_the_fits_own_catch():
    frame = table(sigma=0)
    prawn = stock(frame, fishery={"q": 1e-4}, projection={"recruitment": "none"})
    plan = [{"name": "x", "effort": "recent"}]
    alone = projection.project(prawn, plan, years=2, replicates=1).catch_t.values.ravel()
    crowded = (
        {"abundance": {"a": 1, "b": 1, "c": 8}, "movement": [[0.1, 0.1, 0.8]] * 3},
        AREAS,
        prawn,
    )
    fleet = [{"name": "f", "effort_by_region": {"a": 1, "b": 1, "c": 3}}]
    rules = ({}, {"catchability": "as-fitted"})
    each = (fishery(*crowded, fleet=fleet, fishery=rule) for rule in rules)
    old, new = (projection.project(own, plan).catch_t.values.ravel() for own in each)
    assert old[0] > 1.2 * alone[0]
    np.testing.assert_allclose(new, alone, rtol=0.05)


def test_mey_at_another_fishing_power_is_that_of_a_stock_with_those_costs():
    by_size = {"sizes": [20, 40, 80], "fuel_per_day": [1, 2, 3], "vessel_capital": [1, 1, 4]}
    today = ECONOMICS | {"price_per_kg": 60}
    sized = today | {"vessel_size": 40, "by_size": by_size, "fishing_power": [2]}
    found = projection.reference_points(stock(fishery={"q": 1e-4}, economics=sized))
    larger = today | {"fuel_per_day": 619 * 1.5, "vessel_capital": 589719 * 4}
    for power, economics in ((1, today), (2, larger)):
        then = projection.reference_points(stock(fishery={"q": power * 1e-4}, economics=economics))
        for name in ("effort_mey", "profit_mey", "vessels_mey", "catch_rate_mey_kg"):
            ours = found[f"power_{name}"].sel(fishing_power=power).item()
            assert ours == pytest.approx(then[name].item(), rel=1e-4)


def test_past_catch_rates_are_at_the_last_years_fishing_power():
    frame = table(noise=0, sigma=0)
    power = np.repeat(np.linspace(0.5, 1, 12), 12)
    frame = frame.assign(power=power, seen=frame.rate * power, effort=frame.effort / power)
    index = INDEX | {"column": "seen", "fishing_power": "power", "q": 1e-4, "extra_sd": 0.1}
    points = projection.reference_points(stock(frame, index=[index]))
    np.testing.assert_allclose(points.past_catch_rate_kg.values.ravel(), frame.rate, rtol=1e-6)
    rates, optima = yearly_rates(points)
    shares = points.effort_share.values
    np.testing.assert_allclose(rates.squeeze(), frame.rate.values.reshape(12, 12) @ shares, 1e-5)
    assert optima["msy"].item() == pytest.approx(points.catch_rate_msy_kg.item(), rel=1e-4)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"economics": {"price_per_kg": 5}}, "prices are its species'"),
        ({"economics": {"fuel_per_day": {"a": 1}}}, "fuel_per_day"),
        ({"economics": {"vessel_capital": 5}}, "days_per_vessel"),
        ({"economics": {"vessel_size": 5}}, "by_size"),
        ({"species": [{"name": "hardy"}, {"name": "weak"}]}, "needs price_per_kg"),
    ],
)
def test_costs_that_cannot_be_used_are_refused(sections, message):
    with pytest.raises(data.InputError, match=message):
        two_species(**sections)


def test_a_fisherys_sensitivity_runs_change_its_costs_or_its_species():
    runs = [
        {"name": "fuel", "economics": {"crew_share": 0.5}},
        {"name": "all", "biology": {"natural_mortality": 0.3}},
        {
            "name": "one",
            "species": {"weak": {"price_per_kg": 5, "recruitment": {"steepness": 0.9}}},
        },
    ]
    fuel, every, one = data.sensitivity_runs(two_species(sensitivity=runs)).values()
    assert fuel.settings.economics.crew_share == 0.5
    assert [x.settings.biology.natural_mortality for x in every.stocks.values()] == [0.3, 0.3]
    assert [x.settings.recruitment.steepness for x in one.stocks.values()] == [0.5, 0.9]
    assert [x.price_per_kg for x in one.settings.species] == [12, 5]
