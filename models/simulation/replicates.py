"""A stock's observations made again, at the same times and places, from known parameters."""

from dataclasses import replace

import numpy as np

from ...data.stock import Stock
from ..arrays import NUMPY
from ..draws import Draws
from ..kernel.system import EXCESS
from ..observations.likelihoods import catch_penalty


def log_feasibility(draws: Draws) -> np.ndarray:
    """Each draw's penalty for catches that its stock cannot give. It is 0 if it gives them all."""
    found = draws.from_histories(
        lambda block, past: {"": catch_penalty(past.trace[..., EXCESS].reshape(block.count, -1))}
    )
    return np.nan_to_num(found[""], nan=-np.inf)


def feasible(draws: Draws, rng: np.random.Generator) -> np.ndarray:
    """The rows of prior draws that the catches leave: each is kept with its penalty's chance."""
    return np.flatnonzero(-rng.exponential(size=draws.count) < log_feasibility(draws))


def observed_again(truth: Draws, rng: np.random.Generator) -> Stock:
    """The stock with new observations from one draw. What drives it, catch or effort, is kept."""
    model, values = truth.model, truth.values
    stock, outputs = model.stock, model.outputs(values, model.run(values, 1))
    data, catch = stock.data.copy(deep=True), stock.catch().copy()
    for series in model.series:
        drawn = series.predict(NUMPY, values, outputs).draw(rng)[0]
        if series.kind == "catch":
            catch[series.steps - stock.steps[0], series.members[0]] = drawn
        else:
            data[series.name].values = drawn
    data["catch_kg"].values = catch.reshape(data["catch_kg"].shape)
    for each in model.compositions:
        data[each.name].values = each.predict(NUMPY, values, outputs).draw(rng)[0]
    settings = stock.settings.model_copy(update={"simulated": True})
    return replace(stock, settings=settings, data=data)
