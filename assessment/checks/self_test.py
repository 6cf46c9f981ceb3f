"""Refits to data that are simulated from the fit, where the truth is known."""

import numpy as np
import xarray as xr
from scipy import stats

from ...models.draws import SAMPLE
from ...models.random_streams import stream
from ...models.simulation.replicates import observed_again
from .check import Check, Context, Needs, Requirement
from .refits import doubted
from .run_estimates import ADVICE, LABELS, side_by_side
from .verdicts import PASS, WARN, Checked, Line, graded, not_run, worst

# A bias under the first share is of no account, and one over the second warns, however unsure.
_SMALL, _LARGE = 0.1, 0.25


def _run(context: Context) -> Checked:
    """Each truth is a posterior draw, with its recruitment deviations and the real fishing."""
    refitter = context.refitter
    fitted, rng = refitter.fitted, stream(refitter.seed, "self-test")
    if not (count := refitter.model.settings.diagnostics.self_tests):
        return not_run("self_test", "The stock file asks for no self-tests.")
    rows = rng.choice(fitted.draws.count, count, count > fitted.draws.count)
    stocks = {
        f"self-test {number}": observed_again(fitted.draws.take(np.array([row])), rng)
        for number, row in enumerate(rows, 1)
    }
    runs = {n: (run.measured[["estimate"]], run.converged) for n, run in refitter.refits(stocks)}
    found, every = side_by_side(runs), fitted.measured["estimate"].transpose(*SAMPLE, ...)
    truths = every.values.reshape(fitted.draws.count, -1)
    found["truth"] = (("run", "quantity"), truths[rows])
    found = found.isel(quantity=np.ptp(truths, axis=0) > 0)
    low, middle, high = (found["estimate"].isel(quantile=i, drop=True) for i in range(3))
    found["error"] = middle / found["truth"] - 1
    found["bias"] = found["error"].median("run")
    found["coverage"] = ((low <= found["truth"]) & (found["truth"] <= high)).mean("run")
    return Checked([refitter.noted(doubted(_line(found), found))], {"self_test": found})


def _line(found: xr.Dataset) -> Line:
    """Coverage is tested against 90%, and bias by the signs of the errors."""
    count, chances, parts, least = found.sizes["run"], [1.0], [], PASS
    for name in (name for name in ADVICE if name in found["quantity"]):
        own = found.sel(quantity=name)
        bias, covered = float(own["bias"]), round(float(own["coverage"]) * count)
        chances.append(float(stats.binom.cdf(covered, count, 0.9)))
        if abs(bias) > _SMALL:
            chances.append(stats.binomtest(int((own["error"] > 0).sum()), count).pvalue)
        least = WARN if abs(bias) > _LARGE else least
        parts.append(
            f"{LABELS[name][0]} had a median error of {bias:+.0%}, and {covered} of its 90% "
            "intervals held the truth."
        )
    sets = "sets" if count > 1 else "set"
    text = " ".join([f"The model was refitted to {count} simulated data {sets}.", *parts])
    return Line("self_test", worst([least, graded(2 * len(ADVICE) * min(chances))]), text)


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "self_test": Requirement(
            "The model recovers a known truth",
            "These data cannot pin that quantity down. See which priors drive it, and allow for "
            "the bias in the advice.",
        ),
    },
)
