"""One index for a whole fishery, from those of its regions."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from .catch_rates import Rates


class WholeFishery(NamedTuple):
    """``regional[step, region]`` holds the imputed values as well as the estimated ones."""

    rates: Rates
    regional: np.ndarray
    imputed_share: np.ndarray


def combine_regions(
    rates: Rates, steps: np.ndarray, regions: np.ndarray, areas: np.ndarray
) -> WholeFishery | None:
    """The area-weighted mean, ``I_t = Σ a_r I_tr / Σ a_r``.

    A missing cell is imputed from the least-squares fit of ``ln I_tr = step_t + region_r``. Its
    error includes that fit's residual variance. The result is None if the regions overlap too
    little in time to make the fit.

    Parameters
    ----------
    steps, regions
        Each rate's places, counted from 0. Every step and region has a rate.
    """
    count, seen = len(steps), np.bincount(steps)
    averaging = sparse.csr_array((1 / seen[steps], (steps, np.arange(count))))
    members = 1.0 * (regions[:, None] == np.arange(len(areas)))
    present = averaging @ members
    centred = members - present[steps]
    missing = present == 0
    freedom = count - len(seen) - (len(areas) - 1)
    if missing.any() and (freedom < 1 or np.linalg.matrix_rank(centred, 1e-8) < len(areas) - 1):
        return None
    solving = np.linalg.pinv(centred, 1e-10)
    effects = solving @ rates.logs
    logs = (averaging @ rates.logs - present @ effects)[:, None] + effects
    scatter = ((rates.logs - logs[steps, regions]) ** 2).sum() / max(freedom, 1)
    logs[steps, regions] = rates.logs

    weighted = np.exp(logs) * areas / areas.sum()
    shares = weighted / weighted.sum(axis=1, keepdims=True)
    gaps = shares * missing
    gap = gaps.sum(axis=1)
    # How each step's log index moves with each cell's, directly and through what is imputed.
    slopes = (gaps - gap[:, None] * present) @ solving
    slopes[steps, np.arange(count)] += shares[steps, regions] + (gap / seen)[steps]
    own = slopes**2 @ rates.own + scatter * ((gaps**2).sum(axis=1) + gap**2 / seen)
    whole = Rates(np.log(weighted.sum(axis=1)), own, slopes @ rates.shared)
    return WholeFishery(whole, np.exp(logs), missing @ areas / areas.sum())
