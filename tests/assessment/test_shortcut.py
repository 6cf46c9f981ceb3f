"""Sampling on coarser classes, and the test that allows it."""

from dataclasses import replace

import numpy as np
import pytest
import spatial
import xarray as xr

from penaeus import data
from penaeus.assessment import fitting
from penaeus.assessment.engine.mode import Mode
from penaeus.assessment.engine.sampling import sample
from penaeus.assessment.engine.shortcut import Shortcut
from penaeus.assessment.engine.target import Target
from penaeus.data.settings.schema import Sampling, Settings
from penaeus.models.draws import Draws
from penaeus.models.kernel.system import BIOMASS, EXPLOITABLE, SPAWNERS
from penaeus.models.stock_model import StockModel


def traces(model, values):
    found = Draws.from_dataset(model, values).from_histories(lambda _, past: {"": past.trace})
    return found[""][..., [BIOMASS, EXPLOITABLE, SPAWNERS]]


def test_every_second_length_gives_the_regional_examples_history_and_sizes():
    fit = spatial.example_fit()
    exact, values = Draws.of(fit).model, fit["posterior"].to_dataset()
    coarse = exact.coarser()
    assert (exact.form.classes, coarse.form.classes) == (150, 76)
    np.testing.assert_allclose(traces(coarse, values), traces(exact, values), rtol=5e-4)
    one, other = (Draws.from_dataset(x, values).expected_shares() for x in (exact, coarse))
    for name, shares in one.items():
        np.testing.assert_allclose(other[name], shares, atol=5e-4)


def test_leaving_out_rare_lengths_gives_an_age_length_history():
    plain = data.load_example("endeavour-prawn")
    given = plain.settings.model_dump()
    given["biology"]["selectivity"] = {"l50_mm": 24, "width_mm": 5}
    exact = StockModel(replace(plain, settings=Settings(**given)))
    values = Draws.from_prior(exact, np.random.default_rng(0), 4).dataset()
    values = values.assign(unfished_recruitment=values["unfished_recruitment"] * 0 + 5e9)
    assert exact.coarser().form.classes < 0.6 * exact.form.classes < 0.4 * 2 * 19 * 36
    np.testing.assert_allclose(traces(exact.coarser(), values), traces(exact, values), rtol=0.01)
    assert StockModel(plain).coarser() is None


class Normal(Target):
    """Standard normal about ``middle``. Its log density has a constant of its own."""

    size = 2

    def __init__(self, middle):
        self.middle = middle

    def new_density(self):
        return lambda x: (100 * self.middle - ((x - self.middle) ** 2).sum() / 2, self.middle - x)

    def jittered(self, seed):
        return np.zeros(2)

    def expand(self, points):
        return xr.Dataset({"x": (("chain", "draw", "place"), points)}, attrs={"of": self.middle})


@pytest.mark.parametrize(("shift", "taken"), [(0.005, True), (0.1, False)])
def test_a_shortcut_is_taken_only_if_it_gives_the_same_posterior(shift, taken, monkeypatch, capsys):
    monkeypatch.setattr(fitting, "assemble", lambda *_, **__: None)
    monkeypatch.setattr(fitting, "compile_stock", lambda *_, **__: Normal(0.0))
    targets, options = [], Sampling(tune=100, draws=1000)

    def run(mode):
        targets.append(mode.target)
        return sample(mode, ["x"], options, False)

    found = fitting._by_shortcut(None, Mode(Normal(shift), np.zeros(2), np.eye(2)), run, True)
    assert [isinstance(each, Shortcut) for each in targets] == [taken]
    assert found.posterior.attrs["of"] == 0
    assert ("every class is used" in capsys.readouterr().err) != taken
    # The gap is shift × (x + y), whose sd is √2 × shift.
    assert not taken or targets[0].gap == pytest.approx(2**0.5 * shift, rel=0.25)
