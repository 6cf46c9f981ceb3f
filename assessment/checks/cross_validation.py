"""Leave-one-out cross-validation, by Pareto-smoothed importance sampling (Vehtari et al. 2017)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.results.fits import single_stock
from ...models.draws import SAMPLE
from ...models.stock_model import StockModel
from ..engine.compat import leave_one_out, loo_parts, stacking_weights
from .verdicts import PASS, WARN, Check, Checked

# Above this Pareto k, the fit would change too much without the observation for weights to say how.
HIGH_K = 0.7
# Above this, the weights have no mean, and one such observation is too many.
_VERY_HIGH_K = 1.0
_FEW = 0.05
_DRAWS = 2000
# Fewer draws than this have no tail to fit.
FEWEST_DRAWS = 50


def _loo(fit: xr.DataTree) -> Any:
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


def influence_check(fit: xr.DataTree, model: StockModel) -> Checked:
    sources = {each.name: (each.label, each) for each in model.series}
    sources |= {each.name: (each.source.name, each) for each in model.compositions}
    ordered = [sources[name] for name in sorted(sources)]
    labels = [label for label, each in ordered for _ in each.steps]
    steps = np.concatenate([each.steps for _, each in ordered])
    times = np.concatenate([model.calendar.time(each.steps, each.length) for _, each in ordered])
    elpd, k, effective = loo_parts(_loo(fit))
    columns = {"of": labels, "time": times, "elpd": elpd, "pareto_k": k}
    found = xr.Dataset({key: ("observation", value) for key, value in columns.items()})
    found.attrs = _totals(elpd) | {"effective_parameters": effective, "high_k": HIGH_K}
    high, most = int((k > HIGH_K).sum()), int(np.nan_to_num(k).argmax())
    text = (
        f"{high} of {len(k):,} observations {'has' if high == 1 else 'have'} a Pareto k above "
        f"{HIGH_K}. The highest, {k[most]:.2f}, is of '{labels[most]}' in "
        f"{model.calendar.label(steps[most])}."
    )
    verdict = WARN if high > _FEW * len(k) or k[most] > _VERY_HIGH_K else PASS
    return Checked([Check("influence", verdict, text)], {"loo": found})


def _totals(elpd: np.ndarray) -> dict[str, float]:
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
    return ""


def compare_fits(fits: Mapping[str, xr.DataTree]) -> xr.Dataset:
    """Compare fits to the same observations, by how well each predicts one from the rest.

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
        whether it ``converged``.
    """
    if len(fits) < 2:
        raise InputError("Give two fits or more to compare.")
    first, base = next(iter(fits.items()))
    for name, fit in fits.items():
        if why := why_not_comparable(base, fit):
            raise InputError(
                f"Run '{name}' cannot be compared{f' with {first!r}' * (name != first)} by LOO, "
                f"nor given a stacking weight, as {why}. Leave it out, or give weights of your own."
            )
    loos = {name: _loo(fit) for name, fit in fits.items()}
    parts, weights = {name: loo_parts(each) for name, each in loos.items()}, stacking_weights(loos)
    best, rows = max((elpd for elpd, _, _ in parts.values()), key=np.sum), []
    for name, (elpd, k, effective) in parts.items():
        gap = _totals(elpd - best)
        row = {"elpd_difference": gap["elpd"], "elpd_difference_se": gap["elpd_se"]}
        row |= {"effective_parameters": effective, "high_pareto_k": int((k > HIGH_K).sum())}
        rows.append(_totals(elpd) | row | {"weight": weights[name]})
    variables = {key: ("run", [row[key] for row in rows]) for key in rows[0]}
    verdicts = {"converged": ("run", [fit.attrs["converged"] == "yes" for fit in fits.values()])}
    return xr.Dataset(variables | verdicts, {"run": list(fits)}, {"data": base.attrs["data"]})
