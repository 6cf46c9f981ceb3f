"""Each measure of a scenario, against arithmetic done by hand."""

import numpy as np
import pytest
import xarray as xr

from penaeus.projection.scenario_measures import measure, over_years, risk_events, years_at_risk

# Two draws of three years. Nothing is fished in the second.
SERIES = {
    "catch_t": np.array([[10.0, 40, 10], [0, 0, 0]]),
    "effort": np.array([[100.0, 100, 400], [0, 0, 0]]),
    "spawner_ratio": np.array([[0.6, 0.4, 0.2], [0.7, 0.8, 0.9]]),
    "trigger_step": np.array([[0, 5, 2], [0, 0, 0]]),
}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("catch_t", [20, 0]),
        ("catch_rate_kg", [100, np.nan]),  # The mean of the yearly rates would be 175.
        ("catch_variability", [1.5, 0]),
        ("spawner_ratio", [0.4, 0.8]),
        ("last_spawner_ratio", [0.2, 0.9]),
        ("closure_probability", [2 / 3, 0]),
    ],
)
def test_a_measure_is_the_same_from_arrays_and_from_a_projection(name, expected):
    future = xr.Dataset({k: (("year", "draw"), x.T, {"units": "t"}) for k, x in SERIES.items()})
    np.testing.assert_allclose(measure(name, SERIES), expected)
    found = over_years(future, [name, "profit"])
    np.testing.assert_allclose(found[name], expected)
    assert list(found) == [name]


def test_a_risk_is_against_each_draws_own_limit_in_the_years_that_count():
    biomass = np.array([[5.0, 5], [3, 7], [4, 5]])
    events = risk_events(biomass, {"bmsy_t": np.array([9, 12]), "limit_t": np.array([4, 6])})
    below = events["risk_below_limit"].T
    assert events["risk_below_bmsy"].all()
    assert years_at_risk(below, "any-year").tolist() == [True, True]
    assert years_at_risk(below, "last-year").tolist() == [False, True]
    assert years_at_risk(below, "worst-year").sum(axis=0).tolist() == [1, 1, 1]
