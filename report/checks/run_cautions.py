"""How plots, captions and tables say that a run has not converged, or is an approximation."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.words import listed
from ..page.blocks import Paragraph
from .evidence import names

UNCONVERGED = "NOT CONVERGED"


def run_titles(found: xr.Dataset) -> list[str]:
    """Each run's name, marked if it has not converged or was not sampled."""
    marks = {"yes": "", "no": f" ({UNCONVERGED})", "not sampled": " (not sampled)"}
    return [name + marks[verdict] for name, verdict in run_verdicts(found).items()]


def run_verdicts(found: xr.Dataset) -> dict[str, str]:
    """Whether each run converged, in the words of a fit's own label."""
    verdicts = np.where(found["converged"].values, "yes", "no")
    verdicts = np.where(found.get("sampled", True), verdicts, "not sampled")
    return dict(zip(names(found["run"]), verdicts.tolist(), strict=True))


def unconverged_runs(found: xr.Dataset) -> Iterator[Paragraph]:
    """A warning that names them, if there are any."""
    if doubted := names(found["run"][~found["converged"].values]):
        quoted = listed(f"'{run}'" for run in doubted)
        yield Paragraph(f"{UNCONVERGED}: {quoted}. Do not rely on what is shown of these.")


def with_cautions(frame: pd.DataFrame, *cautions: str) -> pd.DataFrame:
    """Each run's ``converged`` and its cautions, under names apart from those of the fit's."""
    converged = frame["converged"].to_numpy(bool)
    return frame.drop(columns="converged").assign(
        run_converged=np.where(converged, "yes", "no"),
        run_caution=np.where(converged, "; ".join(cautions), "; ".join([UNCONVERGED, *cautions])),
    )


def _approximate(diagnosis: xr.DataTree) -> bool:
    return diagnosis.attrs.get("refit") == "laplace"


def refit_table(diagnosis: xr.DataTree, frame: pd.DataFrame, *cautions: str) -> pd.DataFrame:
    if _approximate(diagnosis):
        cautions += ("NORMAL APPROXIMATION",)
    return with_cautions(frame, *cautions)


def refit_heading(diagnosis: xr.DataTree, *notes: str) -> dict[Any, Any]:
    """The attributes for a plot of refits, whose heading says how they were made."""
    if _approximate(diagnosis):
        notes += ("refits are normal approximations",)
    return diagnosis.attrs | {"stock": "  |  ".join([diagnosis.attrs["stock"], *notes])}


def refit_caption(diagnosis: xr.DataTree, caption: str) -> str:
    if _approximate(diagnosis):
        return f"{caption} The refits are normal approximations, so their intervals are rough."
    return caption
