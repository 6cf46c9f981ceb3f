"""Sampling on coarser classes, and the test that allows it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import spatial
import xarray as xr

from penaeus import assessment, data
from penaeus.assessment import fitting
from penaeus.assessment.shortcut import TOLERANCE, gap
from penaeus.data.settings.schema import Settings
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


def test_a_knife_edge_is_too_sharp_for_coarser_lengths():
    def found(width):
        fit = spatial.example_fit(8)
        values = fit["posterior"].to_dataset()
        name, nudges = "selectivity_l50_mm_deep", xr.DataArray(np.arange(8) / 100, dims="draw")
        values = values.assign({name: values[name] + nudges})
        values = values.assign(selectivity_width_mm=values["selectivity_width_mm"] * 0 + width)
        return gap(Draws.of(fit).model, Draws.of(fit).model.coarser(), values)

    assert found(5) < TOLERANCE < found(0.3)


@pytest.mark.filterwarnings("ignore")
def test_a_fit_falls_back_on_every_class(monkeypatch, capsys):
    stock = spatial.small(
        biology={"length_step_mm": 1, "lengths_mm": [9, 66]}, composition=[], simulation=None
    )
    classes = []

    def noting(model):
        classes.append(model.form.classes)
        if len(classes) == 2:
            raise InterruptedError

    monkeypatch.setattr(fitting, "assemble", noting)
    monkeypatch.setattr(fitting, "compile_stock", lambda *_: SimpleNamespace(names=[]))
    monkeypatch.setattr(fitting, "stock_mode", lambda *_: None)
    monkeypatch.setattr(fitting, "is_promising", lambda *_: False)
    with pytest.raises(InterruptedError):
        assessment.fit(stock)
    assert classes == [58, 116] and "every class is used" in capsys.readouterr().err
