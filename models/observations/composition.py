"""Length frequencies and size grades: the shares that a model expects, and their likelihoods."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...data.series.rows import WHOLE
from ...data.series.size_bins import bins_of
from ...data.settings.biology import SEXES
from ...data.settings.editions import Defaults
from ...data.settings.observations import Composition
from ...data.stock import Stock
from ..arrays import NUMPY, Array, Namespace, Values
from ..kernel.system import HARVEST_RATE
from ..parameters import Parameter, parameter
from ..structures.interface import LengthStructure
from .series import Outputs

# Every bin keeps this share, so that one stray animal cannot make the data impossible.
_LEAST_SHARE = 1e-9
_LEAST_SIZE = 2
# Here the Dirichlet-multinomial is the multinomial. Far beyond, rounding would make false modes.
_MOST_THETA = 1e5


def _arrangements(xp: Namespace, counts: Array) -> Array:
    return xp.gammaln(counts.sum(-1) + 1) - xp.gammaln(counts + 1).sum(-1)


def _multinomial(xp: Namespace, counts: Array, shares: Array, theta: Array) -> Array:
    return _arrangements(xp, counts) + (counts * xp.log(shares)).sum(-1)


def _dirichlet_multinomial(xp: Namespace, counts: Array, shares: Array, theta: Array) -> Array:
    """The linear form of Thorson et al. (2017): α = θ N p."""
    size, theta = counts.sum(-1), -xp.maximum(-theta, -_MOST_THETA)
    alpha = (theta * size)[..., None] * shares
    each = (xp.gammaln(alpha + counts) - xp.gammaln(alpha)).sum(-1)
    whole = xp.gammaln(theta * size) - xp.gammaln(theta * size + size)
    return _arrangements(xp, counts) + whole + each


def _divergence(xp: Namespace, counts: Array, shares: Array) -> tuple[Array, Array, Array]:
    """D = Σ p̂ ln(p̂ / p), half of one less than the bins seen, and ν = max(2, that half / D)."""
    seen = counts / counts.sum(-1)[..., None]
    apart = (seen * (xp.log(seen + (counts <= 0)) - xp.log(shares))).sum(-1)
    half = ((counts > 0).sum(-1) - 1) / 2
    return apart, half, xp.maximum(half / xp.maximum(apart, 1e-12), _LEAST_SIZE)


def _effective_size(xp: Namespace, counts: Array, shares: Array, theta: Array) -> Array:
    """½ (ñ − 1) ln ν − ν D: Courtney et al. (2014), Table 22-5, equation 10."""
    apart, half, size = _divergence(xp, counts, shares)
    return half * xp.log(size) - size * apart


LIKELIHOODS: dict[str, Callable[[Namespace, Array, Array, Array], Array]] = {
    "dirichlet-multinomial": _dirichlet_multinomial,
    "multinomial": _multinomial,
    "effective-sample-size": _effective_size,
}


@dataclass(frozen=True, eq=False)
class Frequencies:
    """One source's samples. A *cell* is place × regions + region."""

    source: Composition
    structure: LengthStructure
    defaults: Defaults
    steps: np.ndarray  # [sample] the step number at which it begins
    regions: np.ndarray  # [sample] or WHOLE, for all of the source's regions together
    sexes: np.ndarray  # [sample] 0 female, 1 male, 2 both
    cells: np.ndarray  # [sample, cell] where and when it was caught
    edges: np.ndarray  # [bin] the lower, in mm
    observed: np.ndarray  # [sample, bin]
    length: int  # the steps that a sample covers
    gear: int = 0
    surveyed: bool = False  # whether its cells count alike, and not by their harvest rates

    @property
    def name(self) -> str:
        return self.source.variable

    @property
    def dims(self) -> tuple[str, str]:
        return f"{self.name}_sample", f"{self.name}_bin"

    @property
    def sizes(self) -> np.ndarray:
        return self.observed.sum(axis=1)

    def parameters(self) -> list[Parameter]:
        if self.source.error != "dirichlet-multinomial":
            return []
        name, label = f"theta_{self.source.slug}", f"Dirichlet θ, {self.source.name}"
        return [
            parameter(
                name, label, self.source.theta, self.defaults.composition_theta, variance=True
            )
        ]

    def expected(self, xp: Namespace, values: Values, outputs: Outputs) -> Array:
        """The share of the catch in each bin, as [sample, bin]."""
        structure, (samples, width) = self.structure, self.cells.shape
        states = outputs.states[..., np.searchsorted(outputs.cells, self.cells.ravel()), :]
        chosen = structure.selection.of_gear(xp, values, self.gear)
        regions = self.cells.ravel() % len(structure.selection.regions)
        kinds = np.column_stack([regions, np.repeat(self.sexes, width)])
        kinds, kind = np.unique(kinds, axis=0, return_inverse=True)
        parts = [
            xp.matmul(
                states[..., np.flatnonzero(kind == place), :],
                self._counting(xp, values, chosen[..., region, :], sexes),
            )
            for place, (region, sexes) in enumerate(kinds)
        ]
        back = np.argsort(np.argsort(kind, kind="stable"))
        caught = xp.concatenate(parts, axis=-2)[..., back, :]
        if width > 1:
            rates = outputs.trace[..., self.cells.ravel() * outputs.columns + HARVEST_RATE] + 1e-12
            shape = (*tuple(caught.shape)[:-2], samples, width, len(self.edges) + 1)
            caught = (caught if self.surveyed else caught * rates[..., None]).reshape(shape).sum(-2)
        scale = (1 - _LEAST_SHARE * len(self.edges)) / (caught[..., -1:] + 1e-100)
        # Lengths that are interpolated can dip below zero in a tail.
        return xp.maximum(caught[..., :-1], 0) * scale + _LEAST_SHARE

    def _counting(self, xp: Namespace, values: Values, chosen: Array, sexes: int) -> Array:
        """[class, bin + 1] what one of each class adds to a sample's bins, and to its total.

        With the total apart, a tape need not work out the bins in which nothing was seen.
        """
        structure, total = self.structure, 0
        for sex in SEXES if sexes == len(SEXES) else [SEXES[sexes]]:
            each = chosen * structure.kg(values, sex) if self.source.by_weight else chosen
            total = total + structure.length_shares(xp, values, sex) * each[..., None, :]
        members = np.equal.outer(self._bins, np.arange(len(self.edges)))
        return xp.matmul(total, 1.0 * np.column_stack([members, members.any(axis=1)]))

    def predict(self, xp: Namespace, values: Values, outputs: Outputs) -> "PredictedShares":
        return self.around(xp, values, self.expected(xp, values, outputs))

    def around(self, xp: Namespace, values: Values, shares: Array) -> "PredictedShares":
        """The prediction, from expected shares that are already worked out."""
        theta = values.get(f"theta_{self.source.slug}", np.ones(()))[..., None]
        return PredictedShares(xp, self, shares, theta)

    @cached_property
    def _bins(self) -> np.ndarray:
        return bins_of(self.structure.selection.biology.lengths, self.edges)


@dataclass(frozen=True, eq=False)
class PredictedShares:
    """The prediction of a source's samples."""

    xp: Namespace
    samples: Frequencies
    shares: Array  # [..., sample, bin]
    theta: Array

    @property
    def arguments(self) -> tuple[Array, ...]:
        return self.shares, self.theta

    def given(self, xp: Namespace, *arguments: Array) -> Self:
        shares, theta = arguments
        return replace(self, xp=xp, shares=shares, theta=theta)

    def log_likelihood(self, observed: Array) -> Array:
        return LIKELIHOODS[self.samples.source.error](self.xp, observed, self.shares, self.theta)

    def effective_sizes(self) -> np.ndarray:
        """The size of the random sample that each one is worth."""
        error, theta = self.samples.source.error, self.theta
        if error == "effective-sample-size":
            return _divergence(NUMPY, self.samples.observed, self.shares)[2]
        size = self.samples.sizes * np.ones(self.shares.shape[:-1])
        return size if error == "multinomial" else (1 + theta * size) / (1 + theta)

    def residuals(self, observed: np.ndarray) -> np.ndarray:
        """Pearson's, at the effective sample size."""
        variance = self.shares * (1 - self.shares) / self.effective_sizes()[..., None]
        return (observed / self.samples.sizes[:, None] - self.shares) / np.sqrt(variance)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """New counts, with the totals of the observed ones."""
        error, size, shares = self.samples.source.error, self.samples.sizes, self.shares
        if error == "effective-sample-size":
            size = self.effective_sizes().clip(max=1e9)
        if error == "dirichlet-multinomial":
            # This is a gamma draw by its logarithm, which cannot underflow to all zeros.
            alpha = (self.theta * size)[..., None] * shares
            log = np.log(rng.gamma(alpha + 1)) - rng.exponential(size=alpha.shape) / alpha
            shares = NUMPY.softmax(log, axis=-1)
        whole = np.maximum(np.round(size), 1).astype(int)
        counts = rng.multinomial(whole, shares / shares.sum(-1, keepdims=True))
        return counts * (self.samples.sizes / whole)[..., None]


def frequencies_of(stock: Stock, structure: LengthStructure) -> list[Frequencies]:
    regions, listed = stock.settings.regions, []
    for source in stock.settings.composition:
        counts = stock.data[source.variable]
        steps, where, sexes, edges = (
            counts[f"{source.variable}_{key}"].values for key in ("step", "region", "sex", "bin")
        )
        places = steps - stock.years[0] * stock.calendar.steps_per_year
        length = int(counts.attrs["steps_covered"])
        places = places[:, None] + np.arange(length)
        members = [regions.members(source.region or "")] if WHOLE in where else where[:, None]
        cells = places[:, :, None] * len(regions) + np.array(members)[:, None, :]
        cells = cells.reshape(len(steps), -1)
        listed.append(
            Frequencies(
                source, structure, stock.settings.defaults, steps, where, sexes, cells, edges,
                counts.values, length, stock.settings.gear_of(source.of),
                any(source.of == each.name for each in stock.settings.index),
            )
        )  # fmt: skip
    return listed
