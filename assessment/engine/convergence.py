"""Whether the chains can be trusted."""

import warnings
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ...data.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS
from .compat import az


@dataclass(frozen=True)
class Convergence:
    """``table`` has ``rhat``, ``ess_bulk`` and ``ess_tail`` for each ``parameter``."""

    table: xr.Dataset
    divergences: int
    draws: int

    @property
    def diverged(self) -> bool:
        return self.divergences >= MAX_DIVERGENT_SHARE * self.draws

    @property
    def nearly(self) -> bool:
        """Whether as many draws again would be expected to pass."""
        ess = np.minimum(self.table["ess_bulk"], self.table["ess_tail"])
        mixed = (self.table["rhat"] <= 2 * MAX_RHAT - 1).all() and (ess >= MIN_ESS / 2).all()
        return bool(mixed) and not self.diverged

    def faults(self) -> list[str]:
        """Each test that failed, in words. A statistic that cannot be computed fails."""
        names, faults = self.table["parameter"].values, []
        rhat = self.table["rhat"].fillna(np.inf).values
        if rhat.max() > MAX_RHAT:
            shown = f"is {rhat.max():.3f}" if np.isfinite(rhat.max()) else "cannot be computed"
            faults.append(
                f"R-hat {shown} for {names[rhat.argmax()]}; the most allowed is {MAX_RHAT}"
            )
        for kind in ("bulk", "tail"):
            ess = self.table[f"ess_{kind}"].fillna(0).values
            if ess.min() < MIN_ESS:
                faults.append(
                    f"the {kind} effective sample size is {ess.min():.0f} for "
                    f"{names[ess.argmin()]}; the least allowed is {MIN_ESS}"
                )
        if self.diverged:
            faults.append(
                f"{self.divergences} of {self.draws} draws diverged; under "
                f"{MAX_DIVERGENT_SHARE:.1%} are allowed"
            )
        return faults


def assess(parameters: xr.Dataset, diverging: xr.DataArray) -> Convergence:
    """Test every element of every parameter, but for those that the model holds at one value."""
    columns, names = [], []
    stuck = all((each == each.isel(chain=0, draw=0)).all() for each in parameters.values())
    for name, array in parameters.data_vars.items():
        array = array.transpose("chain", "draw", ...)
        for place in np.ndindex(array.shape[2:]):
            column = array.values[(..., *place)]
            if np.ptp(column) != 0 or (stuck and column.any()):
                labels = [
                    str(array[dim].values[i]) for dim, i in zip(array.dims[2:], place, strict=True)
                ]
                names.append(f"{name}[{', '.join(labels)}]" if labels else str(name))
                columns.append(column)
    flat = xr.Dataset({"x": (("chain", "draw", "parameter"), np.stack(columns, axis=-1))})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        statistics = {
            "rhat": az.rhat(flat),
            "ess_bulk": az.ess(flat, method="bulk"),
            "ess_tail": az.ess(flat, method="tail", prob=(0.05, 0.95)),
        }
    table = {key: ("parameter", np.asarray(value["x"])) for key, value in statistics.items()}
    return Convergence(
        xr.Dataset(table, {"parameter": names}), int(diverging.sum()), diverging.size
    )


def error_of_median(draws: np.ndarray) -> float:
    """The Monte Carlo standard error of the median of ``draws[chain, draw]``.

    The share of draws below it has an error of ½ / √ESS, which the quantiles turn into a value.
    """
    if draws.shape[1] < 4 or not np.ptp(draws) > 0:
        return 0.0
    below = xr.Dataset({"x": (("chain", "draw"), 1.0 * (draws <= np.median(draws)))})
    with warnings.catch_warnings(action="ignore"):
        ess = float(np.nan_to_num(az.ess(below, method="mean")["x"], nan=1))
    reach = min(0.5 / np.sqrt(ess), 0.5)
    return float(np.ptp(np.quantile(draws, [0.5 - reach, 0.5 + reach])) / 2)
