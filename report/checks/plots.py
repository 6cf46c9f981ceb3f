"""The plot behind each line of the checklist."""

from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ..species import pick
from .checklist import lines
from .evidence import group, profiles
from .mode_plots import plot_jitter, plot_profiles
from .observation_check_plots import plot_influence, plot_sizes
from .prior_check_plots import plot_prior_influence, plot_prior_predictive
from .residual_check_plots import plot_deviations, plot_test
from .run_plots import plot_hindcast, plot_retrospective, plot_runs, plot_self_test

RESIDUAL_TESTS = ("coverage", "spread", "autocorrelation", "runs", "season", "trend", "drift")
# Each check's group of evidence, and its plot.
PLOTS: dict[str, tuple[str, Callable[[xr.DataTree], Figure]]] = {
    **{test: ("residuals", partial(plot_test, test=test)) for test in RESIDUAL_TESTS},
    "recruitment": ("recruitment", plot_deviations),
    "compositions": ("compositions", plot_sizes),
    "influence": ("loo", plot_influence),
    "prior_predictive": ("prior_predictive", plot_prior_predictive),
    "prior_conflict": ("priors", partial(plot_prior_influence, views=["contraction"])),
    "contraction": ("priors", partial(plot_prior_influence, views=["contraction"])),
    "prior_sensitivity": ("priors", partial(plot_prior_influence, views=["power"])),
    "retrospective": ("retrospective", plot_retrospective),
    "hindcast": ("hindcast", plot_hindcast),
    "profiles": ("profiles", plot_profiles),
    "jitter": ("jitter", plot_jitter),
    "leave_out": ("leave_out", partial(plot_runs, name="leave_out")),
    "self_test": ("self_test", plot_self_test),
    "sensitivity": ("sensitivity", partial(plot_runs, name="sensitivity")),
}
_ELSEWHERE = {"convergence": "plot_convergence", "catches": "plot_catch", "msy": "plot_yield"}


def has_evidence(diagnosis: xr.DataTree, check: str) -> bool:
    return bool(profiles(diagnosis) if check == "profiles" else group(diagnosis, PLOTS[check][0]))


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
    if check in _ELSEWHERE:
        raise InputError(
            f"The check '{check}' has no plot of its own. See report.{_ELSEWHERE[check]}."
        )
    if check not in PLOTS:
        raise InputError(f"There is no check '{check}'. {suggest(check, [*PLOTS, *_ELSEWHERE])}")
    line = next((each for each in lines(diagnosis) if each.check == check), None)
    if line is None or line.verdict == "not run":
        why = line.finding if line else _why_absent(diagnosis)
        raise InputError(f"The check '{check}' was not run. {why}")
    if not has_evidence(diagnosis, check):
        raise InputError(f"The check '{check}' has nothing to plot. {line.finding}")
    return PLOTS[check][1](diagnosis)


def _why_absent(diagnosis: xr.DataTree) -> str:
    if diagnosis.attrs["method"] != "nuts":
        return "It needs a sampled fit."
    return "This stock has too little, or none, of what it tests."
