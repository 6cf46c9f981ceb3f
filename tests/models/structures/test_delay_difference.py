"""When in a step the catch is taken, and how recruits are shared among steps."""

import numpy as np
import pytest
from scipy import integrate, special
from stocks import INDEX, recursion, stock, table

from penaeus import assessment, models, projection
from penaeus.assessment.engine.compiled import Compiled
from penaeus.models.arrays import NUMPY
from penaeus.models.biology.recruitment import Arrival


def test_a_catch_at_mid_step_follows_the_plain_recursion():
    frame = table(5, q=3e-5)
    own = stock(frame, biology={"catch_taken": "middle"})
    past = models.replay(projection.import_draws(own, {"recruitment_deviation": np.zeros((1, 5))}))
    # The catch comes from what survives half a month, so the harvest rate is C / (B e^(−M/2)).
    plain = recursion(5, catch=frame.catch.to_numpy() / np.exp(-0.18 / 2))
    assert 1000 * past.biomass_t.values.ravel() == pytest.approx(plain.biomass, rel=1e-8)
    assert past.harvest_rate.values.ravel() == pytest.approx(plain.u, rel=1e-8)
    assert 1000 * past.catch_t.values.ravel() == pytest.approx(frame.catch, rel=1e-8)


@pytest.mark.filterwarnings("ignore::penaeus.data.InputWarning")
@pytest.mark.parametrize(("step", "count"), [("week", 52), ("month", 12), ("quarter", 4)])
@pytest.mark.parametrize("height", [0.0, 1.75, 8.0, 30.0])
def test_integrated_recruitment_equals_quadrature(step, count, height):
    time = {"step": step, "year_starts": "July"}
    arrival = Arrival(stock(time=time, recruitment={"timing": "integrated"}).settings)
    values = {
        "recruitment_peak_month": np.array(2.2),
        "recruitment_concentration": np.array(height),
    }

    def density(month):
        return np.exp(height * np.cos(np.pi * (month - 2.2) / 6)) / (12 * special.i0(height))

    edges = 6.5 + np.arange(count + 1) * 12 / count
    exact = [integrate.quad(density, *edges[i : i + 2], epsabs=0)[0] for i in range(count)]
    assert arrival.shares(NUMPY, values).ravel() == pytest.approx(exact, abs=1e-7)


def test_the_tape_has_the_gradient_of_both():
    free = dict.fromkeys(["unfished", "peak_month", "concentration", "sigma"])
    biology = {"catch_taken": "middle", "natural_mortality": None}
    own = stock(
        table(3), index=[INDEX], biology=biology, recruitment=free | {"timing": "integrated"}
    )
    said = []
    Compiled(assessment.build_model(own), said.append)
    assert not said
