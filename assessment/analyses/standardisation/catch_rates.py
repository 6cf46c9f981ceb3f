"""From records to a standardised catch rate in each cell, with its error."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ....data.analyses.standardisation.settings import Standardisation
from .design import Design
from .quasi_likelihood import fit_quasi
from .reml import MixedFit, fit_mixed


class Part(NamedTuple):
    """A fit to some ``records``. ``places`` has each cell's place in it, or −1."""

    fit: MixedFit
    records: np.ndarray
    places: np.ndarray


@dataclass(frozen=True, eq=False)
class CatchModel:
    """The model of the catch, and for a two-part model, of whether there is any.

    ``correction`` turns the exponential of the linear predictor into a mean.
    """

    catch: Part
    presence: Part | None
    correction: float
    fitted: np.ndarray
    residuals: np.ndarray

    @property
    def parts(self) -> dict[str, Part]:
        return {"catch": self.catch} | ({"presence": self.presence} if self.presence else {})


class Rates(NamedTuple):
    """Log catch rates. Their covariance is ``diag(own) + shared @ shared.T``."""

    logs: np.ndarray
    own: np.ndarray
    shared: np.ndarray

    def only(self, wanted: np.ndarray) -> "Rates":
        return Rates(*(values[wanted] for values in self))

    def cv(self) -> np.ndarray:
        """The CV of each value of one series, less the error that the whole series shares.

        An assessment's catchability takes up whatever multiplies every value alike.
        """
        centred = self.shared - self.shared.mean(axis=0)
        return np.sqrt(np.expm1(np.minimum(self.own + (centred**2).sum(axis=1), 50)))


def fit_catches(
    settings: Standardisation,
    design: Design,
    catch: np.ndarray,
    cells: np.ndarray,
    weights: np.ndarray,
    offset: np.ndarray,
) -> CatchModel:
    """Fit every cell that has a catch. Weights are scaled to a mean of 1."""
    random = [block.place for block in design.blocks if block.random]
    caught, weights = catch > 0, weights / weights.mean()
    share = np.bincount(cells, caught) / np.bincount(cells)

    def subset(records: np.ndarray) -> tuple[np.ndarray, np.ndarray, Any]:
        present = np.bincount(cells[records], minlength=len(share)) > 0
        places = np.where(present, np.cumsum(present) - 1, -1)
        return places, places[cells[records]], design.matrix[records]

    counts = settings.family == "poisson"
    records = np.flatnonzero(share[cells] > 0 if counts else caught)
    places, own, matrix = subset(records)
    y, weight, known = catch[records], weights[records], offset[records]
    if counts:
        fit = fit_quasi("poisson", y, own, matrix, random, weight, known)
    else:
        fit = fit_mixed(np.log(y) - known, own, matrix, random, weight)
    fitted = fit.predict(own, matrix) + known
    misses = (y - np.exp(fitted)) / np.exp(fitted / 2) if counts else np.log(y) - fitted
    residuals = misses * np.sqrt(weight / fit.variances[-1])
    correction = 1.0 if counts else float(np.exp(fit.variances[-1] / 2))
    amount, presence = Part(fit, records, places), None

    records = np.flatnonzero(((share > 0) & (share < 1))[cells])
    if settings.zeros == "two-part" and records.size:
        places, own, matrix = subset(records)
        y = 1.0 * caught[records]
        fit = fit_quasi("binomial", y, own, matrix, random, weights[records], 0 * y)
        presence = Part(fit, records, places)
    return CatchModel(amount, presence, correction, fitted, residuals)


def standard_rates(model: CatchModel, cells: np.ndarray, matrix: Any, offset: np.ndarray) -> Rates:
    """The mean catch that some standard records would take in each of ``cells``.

    ``I_c = correction × mean_i(p_ci exp(α_c + η_i))``, where η holds all other terms, and p is the
    chance of a catch in a two-part model. Errors are by the delta method.
    """
    fit, places = model.catch.fit, model.catch.places[cells]
    expected = np.exp(matrix @ fit.effects + offset)
    logs = fit.cells[places] + np.log(model.correction * expected.mean())
    own = fit.cell_variance[places]
    slopes = np.tile(expected / expected.sum() @ matrix, (len(cells), 1))
    others = np.zeros((len(cells), 0))
    if model.presence:
        chance, _, chance_places = model.presence
        linear, others = matrix @ chance.effects, np.zeros_like(slopes)
        for row, place in enumerate(chance_places[cells]):
            if place >= 0:
                chances = expit(chance.cells[place] + linear)
                total = chances @ expected
                shares = chances * expected / total
                pulls = shares * (1 - chances)
                logs[row] += np.log(total / expected.sum())
                own[row] += pulls.sum() ** 2 * chance.cell_variance[place]
                slopes[row] = shares @ matrix
                others[row] = pulls @ matrix - pulls.sum() * chance.cell_means[[place]].toarray()[0]
        others = others @ chance.root
    shared = (slopes - fit.cell_means[places].toarray()) @ fit.root
    return Rates(logs, own, np.hstack([shared, others]))
