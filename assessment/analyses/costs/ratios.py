"""Each item's ratio estimate, with its jackknife over vessels."""

from dataclasses import dataclass

import numpy as np

from ....data.analyses.costs.items import Item

FEWEST_IN_REGION = 3


@dataclass(frozen=True, eq=False)
class Ratios:
    """
    Attributes
    ----------
    replicates
        [1 + vessel, item] The estimates, and then those with each vessel left out. Their
        deviations are scaled so that the sum of their squares is the variance, of an item or of
        any smooth function of the items.
    answers
        [item] How many vessels each rests on.
    pooled
        [item] Whether too few in the region answered, so that it is the whole survey's.
    """

    replicates: np.ndarray
    answers: np.ndarray
    pooled: np.ndarray

    def degrees_of_freedom(self, chosen: list[int]) -> float:
        """The harmonic mean of some items' answers less one, weighted by their variances."""
        variances = spread(self.replicates[:, chosen]) ** 2
        own = np.maximum(self.answers[chosen] - 1, 1)
        return float(variances.sum() / (variances / own).sum() if variances.any() else own.max())


def spread(replicates: np.ndarray) -> np.ndarray:
    """The standard error."""
    return np.sqrt(((replicates[1:] - replicates[0]) ** 2).sum(axis=0))


def ratios(
    items: list[Item], vessels: np.ndarray, fleet_size: int | None, rows: np.ndarray | None = None
) -> Ratios:
    """R = Σ amount / Σ size, with variance (1 − m / N) (m − 1) / m Σ (R[−v] − R)².

    Here m vessels answered, of a fleet of N, and R[−v] leaves out all of vessel v's rows. One
    answer alone is given a standard error as large as itself. ``rows`` are those of one region,
    whose fleet is taken to be sampled as heavily as the whole.
    """
    count = vessels.max() + 1
    columns, answers, pooled = [], [], []
    for item in items:
        used, asked, enough = item.answered, count, True
        if rows is not None:
            enough = len(set(vessels[used & rows & (item.size > 0)])) >= FEWEST_IN_REGION
            used, asked = (used & rows, len(set(vessels[rows]))) if enough else (used, count)
        pooled.append(not enough)
        amount, size = (
            np.bincount(vessels[used], x[used], count) for x in (item.amount, item.size)
        )
        m, estimate = len(set(vessels[used])), amount.sum() / size.sum()
        rest = size.sum() - size
        without = np.divide(amount.sum() - amount, rest, out=np.zeros(count), where=rest > 0)
        unseen = 1 - m / asked * count / fleet_size if fleet_size else 1.0
        scale = np.sqrt(max(unseen, 0) * ((m - 1) / m if m > 1 else 1))
        columns.append([estimate, *(estimate + scale * (without - estimate))])
        answers.append(m)
    return Ratios(np.array(columns).T, np.array(answers), np.array(pooled))


def blanks_as_zero(item: Item) -> float:
    """The ratio if a blank sum of money were a zero, as Courtney et al. (2014) took it."""
    used = np.isfinite(item.size) if item.account else item.answered
    return np.nansum(item.amount[used]) / item.size[used].sum()
