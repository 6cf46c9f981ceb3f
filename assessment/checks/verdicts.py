"""The acceptance checklist: what each check found, and how grave that is."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import xarray as xr

PASS, WARN, FAIL, NOT_RUN = "pass", "warn", "fail", "not run"
_ORDER = (FAIL, WARN, PASS, NOT_RUN)
WARN_BELOW, FAIL_BELOW = 0.05, 0.001
QUANTILES = (0.05, 0.5, 0.95)

# Each check's title, and what to try if it does not pass.
CHECKS = {
    "convergence": (
        "The chains converged",
        "Try more draws in [fit], firmer priors, or fixing what the data say little about.",
    ),
    "catches": (
        "The stock can give its catches",
        "Check the catches and their unit, and whether a prior or fixed value keeps the stock "
        "small.",
    ),
    "msy": (
        "MSY is well defined",
        "Give advice as shares of B0, and look again at steepness and the size at recruitment.",
    ),
    "coverage": (
        "Predictive intervals cover the data",
        'Look for outliers and errors of entry. Try error = "student-t", or estimate extra_sd.',
    ),
    "spread": (
        "Residuals have the spread assumed",
        "Check the series' cv, and let extra_sd be estimated.",
    ),
    "autocorrelation": (
        "Residuals are not autocorrelated",
        "The intervals are too narrow as they stand. Look for a missing season, break or trend in "
        "catchability; or try longer time steps, or a larger fixed extra_sd as a sensitivity run.",
    ),
    "runs": (
        "Residuals pass the runs test",
        "Find the long runs in the plot, and ask what changed then: gear, grounds or reporting. "
        "Try q_breaks there.",
    ),
    "season": (
        "Residuals have no seasonal pattern",
        'Try catchability = "seasonal" or "monthly", and check the timing of recruitment.',
    ),
    "trend": (
        "Residuals have no trend",
        "A survey that falls against the catch rates points to effort creep. Try "
        "fishing_power_growth on the catch rates.",
    ),
    "drift": (
        "Residuals do not drift",
        "Try q_breaks where the running sum peaks, and see whether the series conflict.",
    ),
    "recruitment": (
        "Recruitment deviations have no pattern",
        "A trend or step here may be real, or may be hiding a change in catchability or in "
        "reported catch. Try fishing_power_growth, q_breaks or a scaled catch as sensitivity runs.",
    ),
    "compositions": (
        "Size compositions fit",
        'Check growth and selectivity, and try error = "dirichlet-multinomial".',
    ),
    "influence": (
        "Few observations decide the fit alone",
        "Check those observations. Comparisons by LOO, and stacking weights, are rough here.",
    ),
    "prior_predictive": (
        "The priors allow data like these",
        "Check the units of the priors on catchability and unfished recruitment, and widen them.",
    ),
    "prior_conflict": (
        "The priors agree with the data",
        "Check that prior's source and unit. If it stands, the model or the data are at fault.",
    ),
    "contraction": (
        "The data inform the stock's parameters",
        "Say in the advice that these are assumed, and try other priors as sensitivity runs.",
    ),
    "prior_sensitivity": (
        "The advice does not lean on the priors",
        "Give the source of each prior that matters, and try others as sensitivity runs.",
    ),
    "retrospective": (
        "There is no retrospective bias",
        "Look for a recent change in catchability, mortality or reported catch. Until it is "
        "found, allow for the bias in the advice.",
    ),
    "hindcast": (
        "Forecasts beat a naive one",
        "Trust short-term forecasts no more than last year's catch rates. A recruitment survey "
        "would help most.",
    ),
    "profiles": (
        "Profiles agree with the settings and each other",
        "Try the values that the data prefer, or each source alone, as sensitivity runs.",
    ),
    "jitter": (
        "Other starts find the same mode",
        "Fit again with another seed and compare. Firmer priors can rule out a mode that makes no "
        "sense.",
    ),
    "leave_out": (
        "No one source of data decides the advice",
        "The sources disagree. Decide which to trust, or pool runs with each in an ensemble.",
    ),
    "self_test": (
        "The model recovers a known truth",
        "These data cannot pin that quantity down. See which priors drive it, and allow for the "
        "bias in the advice.",
    ),
    "sensitivity": (
        "Sensitivity runs give the same advice",
        "One run's intervals understate the doubt. Pool the plausible runs in an [ensemble].",
    ),
}


class Check(NamedTuple):
    key: str
    verdict: str
    finding: str


@dataclass(frozen=True)
class Checked:
    """Some lines of the checklist, and the groups of a diagnosis that are their evidence."""

    checks: Sequence[Check] = ()
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)


def not_run(key: str, why: str) -> Checked:
    return Checked([Check(key, NOT_RUN, why)])


def graded(p: float) -> str:
    return FAIL if p < FAIL_BELOW else WARN if p < WARN_BELOW else PASS


def worst(verdicts: Iterable[str]) -> str:
    return min(verdicts, key=_ORDER.index, default=NOT_RUN)


def p_in_words(p: float) -> str:
    return f"p < {FAIL_BELOW}" if p < FAIL_BELOW else f"p = {p:.{3 if p < 0.1 else 2}f}"


def checklist(checks: Iterable[Check]) -> xr.Dataset:
    ordered = sorted(checks, key=lambda check: list(CHECKS).index(check.key))
    columns = {
        "title": [CHECKS[each.key][0] for each in ordered],
        "verdict": [each.verdict for each in ordered],
        "finding": [each.finding for each in ordered],
        "advice": [CHECKS[each.key][1] * (each.verdict in (WARN, FAIL)) for each in ordered],
    }
    variables = {name: ("check", column) for name, column in columns.items()}
    return xr.Dataset(variables, {"check": [each.key for each in ordered]})
