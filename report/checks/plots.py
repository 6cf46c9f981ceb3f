"""The plot behind each line of the checklist."""

import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ..species import pick
from . import registry
from .checklist import lines


def plot_check(diagnosis: xr.DataTree, check: str, *, species: str | None = None) -> Figure:
    """The evidence for one check of a diagnosis.

    Parameters
    ----------
    check
        Its key in the checklist, such as ``"autocorrelation"`` or ``"retrospective"``.
    """
    if not isinstance(diagnosis, xr.DataTree) or "verdict" not in diagnosis.attrs:
        raise InputError("This is not a diagnosis. Make one with assessment.diagnose.")
    diagnosis, check = pick(diagnosis, species), str(check)
    displays = {key: each for each in registry.DISPLAYS for key in each.keys}
    if check not in displays:
        raise InputError(f"There is no check '{check}'. {suggest(check, list(displays))}")
    display = displays[check]
    if other := display.plotted_by.get(check):
        raise InputError(f"The check '{check}' has no plot of its own. See report.{other}.")
    line = next((each for each in lines(diagnosis) if each.check == check), None)
    if line is None or line.verdict == "not run":
        why = line.finding if line else _why_absent(diagnosis)
        raise InputError(f"The check '{check}' was not run. {why}")
    if not display.has_evidence(diagnosis):
        raise InputError(f"The check '{check}' has nothing to plot. {line.finding}")
    return display.plots[check](diagnosis)


def _why_absent(diagnosis: xr.DataTree) -> str:
    if diagnosis.attrs["method"] != "nuts":
        return "It needs a sampled fit."
    return "This stock has too little, or none, of what it tests."
