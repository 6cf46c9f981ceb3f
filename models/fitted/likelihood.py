"""How well each draw's history fits the data."""

import numpy as np

from ..arrays import NUMPY
from ..draws import Draws
from ..kernel.batch import Histories
from ..kernel.system import EXCESS
from ..observations.likelihoods import catch_penalty


def log_fit(draws: Draws) -> np.ndarray:
    """Every term of the log density that depends on the history."""
    model = draws.model

    def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
        values, outputs = block.values, model.outputs(block.values, past)
        terms = [
            each.predict(NUMPY, values, outputs).log_likelihood(each.observed).sum(-1)
            for each in model.sources
        ]
        others = filter(None, (*model.known, model.catch_response))
        terms += [each.log_density(NUMPY, values, outputs) for each in others]
        if not model.by_effort:
            terms.append(catch_penalty(past.trace[..., EXCESS].reshape(block.count, -1)))
        return {"": np.sum(terms, axis=0)}

    return draws.from_histories(extract)[""]
