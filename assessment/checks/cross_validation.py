"""Leave-one-out cross-validation (Vehtari et al. 2017), and the comparison of fits."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.results.fits import single_stock
from ...models.draws import SAMPLE
from ..engine.compat import leave_one_out, loo_parts, stacking_weights
from .leave_future_out import future_scores, future_weights, need_refits, why_no_future

# Above this Pareto k, the fit would change too much without the observation for weights to say how.
HIGH_K = 0.7
_DRAWS = 2000
# Fewer draws than this have no tail to fit.
FEWEST_DRAWS = 50


def loo_of(fit: xr.DataTree) -> Any:
    """Over every source together, in the order of their variables' names."""
    group = fit["log_likelihood"].to_dataset()
    arrays = [group[name].transpose(*SAMPLE, ...).values for name in sorted(map(str, group))]
    rows = [each.reshape(-1, each.shape[-1]) for each in arrays]
    step = max(len(rows[0]) // _DRAWS, 1)
    pointwise = np.concatenate([each[::step] for each in rows], axis=1)[None]
    # An observation that no parameter affects has no tail to fit, and would seem the most unstable.
    pointwise += 1e-9 * np.random.default_rng(0).standard_normal((1, pointwise.shape[1], 1))
    coords = dict(zip((*SAMPLE, "observation"), map(np.arange, pointwise.shape), strict=True))
    return leave_one_out(xr.DataArray(pointwise, coords))


def totals(elpd: np.ndarray) -> dict[str, float]:
    return {"elpd": float(elpd.sum()), "elpd_se": float(np.sqrt(len(elpd) * elpd.var()))}


def why_not_comparable(fit: xr.DataTree, other: xr.DataTree) -> str:
    """What stops ``other`` from being compared with ``fit``. It is empty if nothing does."""
    if not all(
        "log_likelihood" in each and each.attrs["method"] == "nuts" for each in (fit, other)
    ):
        return "it is not the sampled fit of one stock"
    if (
        min(
            each["posterior"].sizes["chain"] * each["posterior"].sizes["draw"]
            for each in (fit, other)
        )
        < FEWEST_DRAWS
    ):
        return f"there are under {FEWEST_DRAWS} draws"
    one, two = (each["observed_data"].to_dataset() for each in (fit, other))
    if set(one) != set(two) or not all(
        one[name].shape == two[name].shape and np.allclose(one[name], two[name], 1e-9, 0)
        for name in one
    ):
        return "it is fitted to other observations"
    kinds = (
        {
            c.name
            for c in single_stock(each).settings.composition
            if c.error == "effective-sample-size"
        }
        for each in (fit, other)
    )
    if next(kinds) != next(kinds):
        return 'error = "effective-sample-size" can be compared only with itself'
    if need_refits([fit, other]):
        return why_no_future(fit) or why_no_future(other)
    return ""


def compare_fits(fits: Mapping[str, xr.DataTree]) -> xr.Dataset:
    """Compare fits to the same observations, by how well each predicts those that it has not seen.

    Each observation is left out in turn. But where a fit has autocorrelated errors or a walk in
    ln q, an observation's neighbours would give it away. Then the last years are left out, and each
    observation is predicted from those before it. That takes a short refit for each year.

    Parameters
    ----------
    fits
        By the name of each run.

    Returns
    -------
    xarray.Dataset
        By ``run``: ``elpd``, of which more is better; ``elpd_difference`` from the best; the
        standard error of each; ``effective_parameters``; the stacking ``weight``;
        ``high_pareto_k``, the number of observations for which the estimate is unreliable; and
        whether it ``converged``. The attribute ``left_out`` is ``"one"`` or ``"future"``.
    """
    if len(fits) < 2:
        raise InputError("Give two fits or more to compare.")
    first, base = next(iter(fits.items()))
    for name, fit in fits.items():
        if why := why_not_comparable(base, fit):
            with_first = "" if name == first else f" with {first!r}"
            raise InputError(
                f"Run '{name}' cannot be compared{with_first}, "
                f"nor given a stacking weight, as {why}. Leave it out, or give weights of your own."
            )
    converged = {name: fit.attrs["converged"] == "yes" for name, fit in fits.items()}
    if future := need_refits(fits.values()):
        scores, refitted = future_scores(fits)
        converged = {name: converged[name] and refitted[name] for name in fits}
        parts = {name: (each, np.zeros(0), np.nan) for name, each in scores.items()}
        weights = future_weights(scores)
    else:
        loos = {name: loo_of(fit) for name, fit in fits.items()}
        parts = {name: loo_parts(each) for name, each in loos.items()}
        weights = stacking_weights(loos)
    best, rows = max((elpd for elpd, _, _ in parts.values()), key=np.sum), []
    for name, (elpd, k, effective) in parts.items():
        gap = totals(elpd - best)
        row = {"elpd_difference": gap["elpd"], "elpd_difference_se": gap["elpd_se"]}
        row |= {"effective_parameters": effective, "high_pareto_k": int((k > HIGH_K).sum())}
        rows.append(totals(elpd) | row | {"weight": weights[name]})
    variables = {key: ("run", [row[key] for row in rows]) for key in rows[0]}
    variables["converged"] = ("run", list(converged.values()))
    attrs = {"data": base.attrs["data"], "left_out": "future" if future else "one"}
    return xr.Dataset(variables, {"run": list(fits)}, attrs)
