r"""Rates of movement between labelled regions: a continuous-time Markov chain.

A tag that left region :math:`i` and is caught :math:`t` days later is caught in :math:`j` with

.. math:: p_j = P_{ij}(t) f_j / \sum_k P_{ik}(t) f_k, \qquad P(t) = e^{(Q - F)t},

where :math:`f` is effort per unit area at the time, and the diagonal :math:`F` is each region's
mean fishing mortality, if that is given. Whatever is the same in every region (natural mortality,
tag loss, reporting) cancels.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.linalg import expm
from scipy.special import expit, gammainccinv
from scipy.stats import poisson

from ....data.analyses.tags import DAYS_PER_YEAR
from ...engine.target import Density, Target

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

    @cached_property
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
    r"""The log likelihood of Q and its gradient.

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

    def __call__(self, q: np.ndarray) -> tuple[float, np.ndarray]:
        size, jumps = len(q), -q.diagonal().min() * self.times[-1]
        if not jumps <= _jumps(_MOST_DOUBLINGS):
            return -np.inf, np.zeros_like(q)
        doublings = next(n for n in range(5, _MOST_DOUBLINGS + 1) if jumps <= _jumps(n))
        rate = _jumps(doublings) / self.times[-1]
        if doublings not in self._weights:
            found = poisson.pmf(np.arange(2**doublings), rate * self.times[:, None])
            self._weights[doublings] = np.where(found > 1e-100, found, 0)
        weights = self._weights[doublings]

        # Each power lies below the last. On matrices so small, `dot` is much quicker than `@`.
        powers = np.empty((size << doublings, size))
        powers[:size] = np.eye(size)
        squares = [powers[:size] + q / rate]
        for n in range(doublings):
            done = size << n
            powers[:done].dot(squares[n], out=powers[done : 2 * done])
            squares.append(squares[n].dot(squares[n]))
        matrices = weights.dot(powers.reshape(-1, size**2))
        terms = np.maximum(self.sums @ matrices.ravel(), 1e-200)
        value = self.counts.dot(np.log(terms)) + self.constant

        back = (self.spread @ (self.counts / terms)).reshape(matrices.shape)
        back, slope = weights.T.dot(back).reshape(powers.shape), np.zeros(q.shape)
        for n in reversed(range(doublings)):
            done, turned = size << n, squares[n].T
            later = back[done : 2 * done]
            slope = slope.dot(turned) + turned.dot(slope) + powers[:done].T.dot(later)
            back[:done] += later.dot(turned)
        return value, slope / rate


@dataclass(frozen=True, eq=False)
class Posterior(Target):
    """The rates' posterior, over x where rate = unit × softplus(x)².

    A rate's prior is a gamma of shape ½. Its mean has an animal leave its region once in the mean
    time at liberty, by any route alike. The unit is about the rate that one more moved tag adds,
    so x is near normal for a busy route, and has a gentle tail for one that no tag took.
    """

    tags: Recaptures
    allowed: np.ndarray
    names: Sequence[str]

    @property
    def size(self) -> int:
        return int(self.allowed.sum())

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

    def jittered(self, seed: int) -> np.ndarray:
        guess = np.sqrt(self.tags.tally()[self.allowed] + 0.5)
        return guess + np.random.default_rng(seed).uniform(-1, 1, self.size)

    def new_density(self) -> Density:
        return self._density

    def _density(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        root, rising = np.logaddexp(0, x), expit(x)
        rates = self.unit * root**2
        value, slope = self.likelihood(generator(rates, self.allowed) - self.tags.losses)
        slope = (slope - slope.diagonal()[:, None])[self.allowed]
        # The gamma's rate**-½ cancels all of the Jacobian but for the logistic.
        value -= (0.5 * rates / self.prior_mean + np.logaddexp(0, -x)).sum()
        return value, (slope - 0.5 / self.prior_mean) * 2 * self.unit * root * rising + 1 - rising

    def expand(self, points: np.ndarray) -> xr.Dataset:
        rates = self.unit * np.logaddexp(0, points) ** 2 * DAYS_PER_YEAR
        routes = [f"{self.names[i]} to {self.names[j]}" for i, j in np.argwhere(self.allowed)]
        return xr.Dataset(
            {"rate_per_year": (("chain", "draw", "route"), rates)},
            {"chain": np.arange(len(rates)), "draw": np.arange(rates.shape[1]), "route": routes},
        )


def expected_shares(tags: Recaptures, q: np.ndarray) -> np.ndarray:
    """Where each row's tags should have been caught, as [row, region]."""
    times, time = np.unique(tags.days, return_inverse=True)
    caught = expm((q - tags.losses) * times[:, None, None])[time, tags.origin]
    caught = np.maximum(caught, 1e-200) * tags.intensity
    return caught / caught.sum(axis=1, keepdims=True)
