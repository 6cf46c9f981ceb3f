"""What a standardisation says of its own terms, and what the data could not tell apart."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse, stats
from scipy.sparse.csgraph import connected_components

from ....models.arrays import evenly
from .catch_rates import CatchModel
from .design import Design

_MOST_NAMED = 5
_MOST_POINTS = 2000
_DRAWS = 1000


def effect_tables(design: Design, model: CatchModel) -> dict[str, xr.Dataset]:
    """Coefficients, Wald tests of the fixed terms, variances, random effects and residuals."""
    rows: dict[str, list[dict[str, Any]]] = {
        name: [] for name in ("coefficients", "terms", "variances", "random_effects")
    }
    for part, (fit, _, _) in model.parts.items():
        errors = fit.standard_errors()
        for block in design.blocks:
            columns, about = (
                np.arange(len(errors))[block.place],
                {"part": part, "term": block.label},
            )
            rows["random_effects" if block.random else "coefficients"] += [
                about | {"level": name, "estimate": fit.effects[i], "se": errors[i]}
                for name, i in zip(block.names, columns, strict=True)
                if fit.kept[i]
            ]
            if not block.random and (count := len(kept := columns[fit.kept[columns]])):
                # The shortest z with root z = β has the length of Wald's statistic.
                wald = (np.linalg.lstsq(fit.root[kept], fit.effects[kept])[0] ** 2).sum() / count
                chance = stats.f.sf(wald, count, fit.degrees_of_freedom)
                rows["terms"].append(about | {"df": count, "f": wald, "p": chance})
        names = [*(block.label for block in design.blocks if block.random), "residual"]
        rows["variances"] += [
            {"part": part, "term": name, "variance": variance, "se": error}
            for name, variance, error in zip(names, fit.variances, fit.variance_errors, strict=True)
            if error > 0
        ]
    found = {
        name: xr.Dataset({key: ("row", np.array([row[key] for row in each])) for key in each[0]})
        for name, each in rows.items()
        if each
    }
    count = len(model.residuals)
    places = evenly(count, _MOST_POINTS)
    points = {
        "fitted": model.fitted[places],
        "residual": model.residuals[places],
        "ordered": np.sort(model.residuals)[places],
        "normal": stats.norm.ppf((places + 0.5) / count),
    }
    return found | {"residuals": xr.Dataset({k: ("point", v) for k, v in points.items()})}


def variance_draws(variances: xr.Dataset) -> xr.Dataset:
    """The variances of the catch's model, at even quantiles of their sampling distributions."""
    own = variances.isel(row=variances["part"].values == "catch")
    deviates = stats.norm.ppf((np.arange(_DRAWS)[:, None] + 0.5) / _DRAWS)
    draws = np.maximum(own["variance"].values + own["se"].values * deviates, 0)
    return xr.Dataset({"variance": (("draw", "term"), draws)}, {"term": own["term"].values})


def aliasing(design: Design, model: CatchModel) -> Iterator[str]:
    """A note on each term that is left out in whole or in part."""
    for part, (fit, _, _) in model.parts.items():
        where = "" if part == "catch" else " of the model of presence"
        variances = iter(fit.variances)
        for block in design.blocks:
            kept, confounded = fit.kept[block.place], fit.confounded[block.place]
            names = np.array(block.names)
            if block.random:
                if not next(variances) > 1e-8 * fit.variances[-1]:
                    yield f"The variance of (1|{block.label}){where} " + (
                        "is estimated as zero."
                        if kept.any()
                        else "cannot be told from the other terms, so it is left out."
                    )
                continue
            if not block.names:
                yield f"'{block.label}' has one level, so it is left out."
            if (lost := ~kept & confounded).any():
                yield (
                    f"Aliased with abundance, and left out{where}: {some(names[lost])}. Nothing "
                    "varies within a cell, so any effect stays in the index."
                )
            if (lost := ~kept & ~confounded).any():
                yield (
                    f"Aliased with abundance and earlier terms, and left out{where}: "
                    f"{some(names[lost])}. Those take up any effect."
                )


def disconnection(cells: np.ndarray, vessels: pd.Series, labels: Sequence[str]) -> Iterator[str]:
    """A note, if some cells are linked to the rest by no chain of shared vessels."""
    codes = len(labels) + pd.factorize(vessels)[0]
    links = sparse.coo_array((np.ones(len(cells)), (cells, codes)), (codes.max() + 1,) * 2)
    groups = connected_components(links, directed=False)[1]
    fished = np.unique(cells)
    if (count := len(set(groups[fished]))) > 1:
        apart = fished[groups[fished] != np.bincount(groups[fished]).argmax()].tolist()
        yield (
            f"The design is disconnected: its cells fall into {count} groups with no vessel in "
            "common. Between groups, the data cannot tell abundance from the vessels' power. "
            f"Outside the largest group: {some([labels[int(cell)] for cell in apart])}."
        )


def some(names: Sequence[str] | np.ndarray) -> str:
    shown, more = "; ".join(names[:_MOST_NAMED]), len(names) - _MOST_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown
