"""A diagnosis's groups of evidence, and the marks that their runs carry."""

from typing import Any

import numpy as np
import xarray as xr

from ..page.wording import with_unit

UNCONVERGED = "NOT CONVERGED"
# The groups whose runs are fitted by the diagnosis's ``refit`` method.
_REFITTED = ("retrospective", "hindcast", "leave_out", "self_test")


def group(diagnosis: xr.DataTree, name: str) -> xr.Dataset:
    """It is empty, and so false, if its check was not run."""
    return diagnosis.children[name].to_dataset() if name in diagnosis.children else xr.Dataset()


def profiles(diagnosis: xr.DataTree) -> dict[str, xr.Dataset]:
    """By the name of the parameter."""
    names = (name for name in diagnosis.children if name.startswith("profile_"))
    return {name.removeprefix("profile_"): group(diagnosis, name) for name in names}


def names(array: xr.DataArray) -> list[str]:
    return [str(name) for name in array.values]


def rows_of(found: xr.Dataset, column: str, name: str) -> xr.Dataset:
    """The observations, samples or bins of one source, whose name is in ``column``."""
    return found.isel({found[column].dims[0]: found[column].values == name})


def quantity_title(one: xr.Dataset) -> str:
    return with_unit(one["label"].item(), one["unit"].item(), "ratio")


def run_titles(found: xr.Dataset) -> list[str]:
    """Each run's name, marked if it has not converged or was not sampled."""
    marks = {"yes": "", "no": f" ({UNCONVERGED})", "not sampled": " (not sampled)"}
    return [name + marks[verdict] for name, verdict in run_verdicts(found).items()]


def run_verdicts(found: xr.Dataset) -> dict[str, str]:
    """Whether each run converged, in the words of a fit's own label."""
    verdicts = np.where(found["converged"].values, "yes", "no")
    verdicts = np.where(found.get("sampled", True), verdicts, "not sampled")
    return dict(zip(names(found["run"]), verdicts.tolist(), strict=True))


def peels_converged(diagnosis: xr.DataTree, last_years: np.ndarray) -> np.ndarray:
    """Whether the peel that ends in each of these years has converged."""
    peels = group(diagnosis, "retrospective")
    return ~np.isin(last_years, peels["last_year"].values[~peels["converged"].values])


def approximate(diagnosis: xr.DataTree, name: str) -> bool:
    return name in _REFITTED and diagnosis.attrs.get("refit") == "laplace"


def heading(diagnosis: xr.DataTree, name: str) -> dict[Any, Any]:
    """The attributes for a plot of one group, whose heading says how its runs were made."""
    notes = ["refits to simulated data"] * (name == "self_test")
    notes += ["refits are normal approximations"] * approximate(diagnosis, name)
    return diagnosis.attrs | {"stock": "  |  ".join([diagnosis.attrs["stock"], *notes])}
