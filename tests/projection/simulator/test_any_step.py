"""The simulator starts from any step of a year, with its closures in force."""

from dataclasses import replace

import numpy as np
import pytest
from stocks import recursion, stock, table

from penaeus import data
from penaeus.models.draws import fixed_fit
from penaeus.projection.simulator.population import final_population
from penaeus.projection.simulator.setup import set_up
from penaeus.projection.simulator.stepping import simulate


def test_a_year_goes_on_from_its_last_data_and_a_trigger_counts_the_effort_so_far():
    frame = table(4, sigma=0, noise=0)[:-7]
    own = stock(
        frame,
        fishery={"q": 1e-4, "effort_pattern": [1] * 12},
        projection={"years": 2, "replicates": 1},
    )
    setup = set_up(fixed_fit(own), own, own.settings.projection, 1, None)
    (outlook,) = setup.outlooks
    population = final_population(outlook.draws, outlook.effort, None)
    scenario = data.Scenario(name="x", effort=12000, closure=[{"after_effort": 6500}])
    plan = replace(setup.planner.plan(scenario), fished=4000)
    out, (end,) = simulate([population], np.zeros((1, 2, 1)), plan)

    effort = [*frame.effort, 1000, 1000, 500, 0, 0, 0, 0, *[1000] * 6, 500, *[0] * 5]
    plain = recursion(5, mortality=1e-4 * np.array(effort))
    assert np.isnan(out.biomass[0, 0, 0, :5]).all() and out.fired_in[:, 0, 0].tolist() == [8, 7]
    np.testing.assert_allclose(out.biomass.ravel()[5:], plain.biomass[-19:], rtol=1e-7)
    np.testing.assert_allclose(out.catch.ravel()[5:], plain.catch[-19:], rtol=1e-7)
    assert end.spawners.item() == pytest.approx(plain.spawners[-12:].sum(), rel=1e-7)
