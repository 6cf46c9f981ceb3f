"""Refits without the last years, and their bias by Mohn's rho."""

from collections.abc import Mapping

import numpy as np

from .check import Check, Context, Needs, Requirement
from .refits import compared, doubted, last_years, why_no_peels
from .run_estimates import YEARLY
from .verdicts import FAIL, PASS, WARN, Checked, Line, not_run

# Hurtado-Ferro et al. (2015) give the first range for long-lived species, and the second for short.
_WARN_BEYOND, _FAIL_BEYOND = (-0.15, 0.20), (-0.22, 0.30)


def mohns_rho(whole: Mapping[int, float], terminal: Mapping[int, float]) -> float:
    """The mean over peels of (the peel's estimate of its last year / the whole data's) − 1."""
    ratios = [value / whole[year] for year, value in terminal.items() if whole[year] > 0]
    return float(np.mean(ratios)) - 1 if ratios else np.nan


def _run(context: Context) -> Checked:
    refitter = context.refitter
    if why := why_no_peels(refitter.model):
        return not_run("retrospective", why)
    years, found = last_years(refitter.model), compared(refitter.peels)
    found["last_year"] = ("run", [years[0] + 1, *years])
    rho, median = {}, found.sel(quantile=0.5)
    for name in (name for name in YEARLY if name in median):
        whole, *each = (own.to_series().to_dict() for own in median[name])
        rho[name] = mohns_rho(whole, {y: own[y] for y, own in zip(years, each, strict=True)})
    found = found.assign(mohns_rho=("measure", list(rho.values()))).assign_coords(measure=list(rho))
    line = doubted(_line(rho["biomass_t"], len(years)), found)
    return Checked([refitter.noted(line)], {"retrospective": found})


def _line(rho: float, peels: int) -> Line:
    bounds = ((FAIL, _FAIL_BEYOND), (WARN, _WARN_BEYOND))
    verdict = next((word for word, (low, high) in bounds if not low <= rho <= high), PASS)
    over = f"{peels} peels" if peels > 1 else "1 peel"
    text = (
        f"Mohn's rho for biomass is {rho:+.2f} over {over}: a year's "
        f"first estimate was on average {abs(rho):.0%} {'above' if rho > 0 else 'below'} today's. "
        "From {:+.2f} to {:+.2f} passes.".format(*_WARN_BEYOND)
    )
    return Line("retrospective", verdict, text)


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "retrospective": Requirement(
            "There is no retrospective bias",
            "Look for a recent change in catchability, mortality or reported catch. Until it is "
            "found, allow for the bias in the advice.",
        ),
    },
)
