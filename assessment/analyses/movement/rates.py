r"""Rates of movement between labelled regions: a continuous-time Markov chain.

A tag that left region :math:`i` and is caught :math:`t` days later is caught in :math:`j` with

.. math:: p_j = P_{ij}(t) f_j / \sum_k P_{ik}(t) f_k, \qquad P(t) = e^{(Q - F)t},

where :math:`f` is effort per unit area at the time, and the diagonal :math:`F` is each region's
mean fishing mortality, if that is given. Whatever is the same in every region (natural mortality,
tag loss, reporting) cancels.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.special import expit, gammainccinv
from scipy.stats import poisson

_MOST_DOUBLINGS = 13


@dataclass(frozen=True, eq=False)
class Recaptures:
    """By row. ``intensity`` is effort per unit area, as [row, region].

    ``fishing`` is each region's fishing mortality a day.
    """

    origin: np.ndarray
    destination: np.ndarray
    days: np.ndarray
    counts: np.ndarray
    intensity: np.ndarray
    fishing: np.ndarray

    @property
    def regions(self) -> int:
        return self.intensity.shape[1]

    @property
    def losses(self) -> np.ndarray:
        """F, less the part that all regions share."""
        return np.diag(self.fishing - self.fishing.min())

    def tally(self) -> np.ndarray:
        """Tags as [origin, destination]."""
        found = np.zeros((self.regions, self.regions))
        np.add.at(found, (self.origin, self.destination), self.counts)
        return found


def generator(rates: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Q as [..., from, to], from the rates of the ``allowed`` routes as [..., route]."""
    q = np.zeros((*rates.shape[:-1], *allowed.shape))
    q[..., allowed] = rates
    return q - np.eye(len(allowed)) * q.sum(axis=-1, keepdims=True)


def transition(q: np.ndarray, days: float) -> np.ndarray:
    """exp(Q days), with its rounding errors removed so that it is stochastic."""
    matrix = np.maximum(expm(q * days), 0)
    return matrix / matrix.sum(axis=-1, keepdims=True)


@cache
def _jumps(doublings: int) -> float:
    """The greatest Poisson mean that 2**doublings terms hold all but 1e-12 of."""
    return float(gammainccinv(2**doublings, 1 - 1e-12))


class Likelihood:
    r"""The log likelihood of Q and its gradient, for several Q at once.

    By uniformisation, :math:`e^{Qt} = \sum_n \mathrm{Poisson}(n; \Lambda t) (I + Q/\Lambda)^n`.
    No term is negative, so it stays exact for rare moves and for one-way chains.
    """

    def __init__(self, tags: Recaptures) -> None:
        size = tags.regions
        # Three significant figures bound the number of distinct times.
        days = np.array([float(f"{each:.3g}") for each in tags.days])
        self.times, time = np.unique(days, return_inverse=True)
        # Each numerator and denominator of p is a weighted sum over one row of one P(t).
        row = time * size + tags.origin
        intensity = tags.intensity / tags.intensity.max(axis=1, keepdims=True)
        above = np.column_stack([row, np.eye(size)[tags.destination]])
        terms, term = np.unique(
            np.vstack([above, np.column_stack([row, intensity])]), axis=0, return_inverse=True
        )
        self.counts = np.bincount(term.ravel(), np.concatenate([tags.counts, -tags.counts]))
        place, region = np.nonzero(terms[:, 1:])
        self.sums = sparse.csr_array(
            (terms[place, region + 1], (place, terms[place, 0].astype(int) * size + region)),
            shape=(len(terms), len(self.times) * size**2),
        )
        self.spread = self.sums.T.tocsr()
        self.constant = tags.counts @ np.log(intensity[np.arange(len(row)), tags.destination])
        self._weights: dict[int, np.ndarray] = {}

    def __call__(self, q: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        chains, size = q.shape[:2]
        jumps = -np.einsum("cii->ci", q).min(axis=1) * self.times[-1]
        usable = jumps <= _jumps(_MOST_DOUBLINGS)
        most = jumps[usable].max(initial=0)
        doublings = next(n for n in range(5, _MOST_DOUBLINGS + 1) if most <= _jumps(n))
        rate = _jumps(doublings) / self.times[-1]
        if doublings not in self._weights:
            found = poisson.pmf(np.arange(2**doublings), rate * self.times[:, None])
            self._weights[doublings] = np.where(found > 1e-100, found, 0)
        weights = self._weights[doublings]

        squares = [np.eye(size) + np.where(usable[:, None, None], q, 0) / rate]
        powers = np.empty((chains, size << doublings, size))
        powers[:, :size] = np.eye(size)
        for n in range(doublings):
            done = size << n
            powers[:, done : 2 * done] = powers[:, :done] @ squares[n]
            squares.append(squares[n] @ squares[n])
        by_term = powers.reshape(chains, -1, size**2).transpose(1, 2, 0)
        matrices = weights @ by_term.reshape(2**doublings, -1)
        terms = np.maximum(self.sums @ matrices.reshape(-1, chains), 1e-200)
        value = self.counts @ np.log(terms) + self.constant

        back = self.spread @ (self.counts[:, None] / terms)
        back = (weights.T @ back.reshape(len(self.times), -1)).reshape(-1, size, chains)
        back, slope = back.transpose(2, 0, 1).copy(), np.zeros_like(q)
        for n in reversed(range(doublings)):
            done, turned = size << n, squares[n].mT
            later = back[:, done : 2 * done]
            slope = slope @ turned + turned @ slope + powers[:, :done].mT @ later
            back[:, :done] += later @ turned
        return np.where(usable, value, -np.inf), slope / rate


@dataclass(frozen=True, eq=False)
class Posterior:
    """The rates' posterior, over x where rate = unit × softplus(x)².

    A rate's prior is a gamma of shape ½. Its mean has an animal leave its region once in the mean
    time at liberty, by any route alike. The unit is about the rate that one more moved tag adds,
    so x is near normal for a busy route, and has a gentle tail for one that no tag took.
    """

    tags: Recaptures
    allowed: np.ndarray

    @cached_property
    def likelihood(self) -> Likelihood:
        return Likelihood(self.tags)

    @cached_property
    def prior_mean(self) -> np.ndarray:
        exits = self.allowed.sum(axis=1)[np.nonzero(self.allowed)[0]]
        return 1 / (np.average(self.tags.days, weights=self.tags.counts) * exits)

    @cached_property
    def unit(self) -> np.ndarray:
        tags = self.tags
        exposure = np.bincount(tags.origin, tags.counts * tags.days, tags.regions)
        return 1 / (exposure[np.nonzero(self.allowed)[0]] + 0.5 / self.prior_mean)

    def guess(self) -> np.ndarray:
        return np.sqrt(self.tags.tally()[self.allowed] + 0.5)

    def rates(self, x: np.ndarray) -> np.ndarray:
        """Per day."""
        return self.unit * np.logaddexp(0, x) ** 2

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rates, rising = self.rates(x), expit(x)
        value, slope = self.likelihood(generator(rates, self.allowed) - self.tags.losses)
        slope = (slope - np.einsum("cii->ci", slope)[..., None])[:, self.allowed]
        # The gamma's rate**-½ cancels all of the Jacobian but for the logistic.
        value = value - (0.5 * rates / self.prior_mean + np.logaddexp(0, -x)).sum(axis=1)
        stretch = 2 * self.unit * np.logaddexp(0, x) * rising
        return value, (slope - 0.5 / self.prior_mean) * stretch + 1 - rising


def expected_shares(tags: Recaptures, q: np.ndarray) -> np.ndarray:
    """Where each row's tags should have been caught, as [row, region]."""
    times, time = np.unique(tags.days, return_inverse=True)
    caught = expm((q - tags.losses) * times[:, None, None])[time, tags.origin]
    caught = np.maximum(caught, 1e-200) * tags.intensity
    return caught / caught.sum(axis=1, keepdims=True)
