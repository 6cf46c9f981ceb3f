"""Each composition's samples beside what the fit expects of them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...data.series.rows import WHOLE
from ...data.settings.biology import SEX_GROUPS
from ..draws import Draws
from ..observations.composition import Frequencies
from ..random_streams import stream
from ..stock_model import StockModel

# Expected shares come from at most this many draws, and predictive intervals from at least as many.
_DRAWS = 200


class Group(NamedTuple):
    """The samples of one region and sex, in order of time."""

    region: str
    sex: str
    samples: np.ndarray

    @property
    def label(self) -> str:
        return ", ".join(filter(None, (self.region, self.sex.replace("both", "both sexes"))))


@dataclass(frozen=True, eq=False)
class FittedComposition:
    """The last three are None where the draws lack θ, without which there is no error."""

    data: Frequencies
    model: StockModel
    expected: np.ndarray  # [draw, sample, bin] shares
    predicted: np.ndarray | None = None  # [repeat, sample, bin] shares, with sampling error
    effective: np.ndarray | None = None  # [sample] the median effective size
    residual: np.ndarray | None = None  # [sample, bin] the median Pearson residual

    @property
    def name(self) -> str:
        return self.data.source.name

    @cached_property
    def observed(self) -> np.ndarray:
        return self.data.observed / self.data.sizes[:, None]

    @property
    def grades(self) -> list[str]:
        """The bins' names, from the smallest animals up. Lengths have none."""
        names = {edge: name for name, edge in (self.data.source.grades or {}).items()}
        return [names[edge] for edge in self.data.edges] if names else []

    @property
    def middles(self) -> np.ndarray:
        """Each bin's middle in mm, or each grade's place from 1."""
        edges = self.data.edges
        if self.grades or len(edges) == 1:
            return np.arange(1.0, len(edges) + 1)
        return edges + (edges[1] - edges[0]) / 2

    @property
    def regions(self) -> list[str]:
        """Where each sample was taken."""
        names = self.model.regions.names
        whole = self.data.source.region or ("all regions" if len(names) > 1 else "")
        return [whole if r == WHOLE else str(names[r]) for r in self.data.regions]

    @cached_property
    def groups(self) -> list[Group]:
        keys, regions = np.column_stack([self.data.regions, self.data.sexes]), self.regions
        members = (np.flatnonzero((keys == key).all(axis=1)) for key in np.unique(keys, axis=0))
        return [Group(regions[own[0]], SEX_GROUPS[self.data.sexes[own[0]]], own) for own in members]

    def pooled(self, shares: np.ndarray, group: Group) -> np.ndarray:
        """The mean of ``shares[..., sample, bin]``, by effective size or failing that nominal."""
        sizes = self.data.sizes if self.effective is None else self.effective
        return np.average(shares[..., group.samples, :], axis=-2, weights=sizes[group.samples])


def fitted_compositions(draws: Draws, seed: int) -> list[FittedComposition]:
    few, found = draws.thinned(_DRAWS), []
    expected = few.predicted_shares()
    for each in few.model.compositions:
        predicted = expected[each.name]
        shares = predicted.shares
        if not all(p.name in few.values for p in each.parameters()):
            found.append(FittedComposition(each, few.model, shares))
            continue
        rng = stream(seed, f"bands {each.name}")
        counts = [predicted.draw(rng) for _ in range(-(-_DRAWS // few.count))]
        found.append(
            FittedComposition(
                each,
                few.model,
                shares,
                np.concatenate(counts) / each.sizes[:, None],
                np.median(predicted.effective_sizes(), axis=0),
                np.median(predicted.residuals(each.observed), axis=0),
            )
        )
    return found
