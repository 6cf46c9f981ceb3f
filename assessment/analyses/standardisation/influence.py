"""What each term of a standardisation does to the index (Bentley et al. 2012)."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from .catch_rates import Part
from .design import Design, factor_values


def influence(
    design: Design,
    part: Part,
    frame: pd.DataFrame,
    years: np.ndarray,
    regions: np.ndarray,
    weights: np.ndarray,
) -> xr.Dataset | None:
    """Each term's influence by year, or None if there is no term or only one year.

    It is ``exp(mean over the year's records of (effect − the effect's mean))``. That last mean is
    over all records of the same region, as abundance takes up any difference between regions.
    """
    fit, records = part.fit, part.records
    names, year = np.unique(years[records], return_inverse=True)
    region = np.unique(regions[records], return_inverse=True)[1]
    by_year, by_region = (_averaging(each, weights[records]) for each in (year, region))
    mix = by_year @ np.eye(region.max() + 1)[region]
    matrix = design.matrix[records]
    shifts = (by_year @ matrix).toarray() - mix @ (by_region @ matrix).toarray()
    terms = {
        f"(1|{block.label})" if block.random else block.label: (
            shifts[:, block.place] @ fit.effects[block.place],
            np.linalg.norm(shifts[:, block.place] @ fit.root[block.place], axis=1),
        )
        for block in design.blocks
        if fit.kept[block.place].any()
    }
    for factor in design.formula.offsets:
        own = factor_values(factor, frame)[records]
        terms[factor.label] = by_year @ own - mix @ (by_region @ own), np.zeros(len(names))
    if not terms or len(names) < 2:
        return None
    logs, errors = np.transpose(list(terms.values()), (1, 2, 0))
    dims = ("fishing_year", "term")
    return xr.Dataset(
        {
            "influence": (dims, np.exp(logs)),
            "log_se": (dims, errors),
            "overall": ("term", np.expm1(np.abs(logs).mean(axis=0))),
            "trend": ("term", np.expm1(np.polyfit(names - names[0], logs, 1)[0])),
        },
        {"fishing_year": names, "term": list(terms)},
    )


def _averaging(groups: np.ndarray, weights: np.ndarray) -> sparse.csr_array:
    shares = weights / np.bincount(groups, weights)[groups]
    return sparse.csr_array((shares, (groups, np.arange(len(groups)))))
