"""Tests for a pattern in recruitment deviations.

They take up what the model lacks, so a fault in catchability often shows only here.
"""

import numpy as np

from . import noise_tests as tests
from .check import Check, Context, Needs, Requirement
from .verdicts import PASS, QUANTILES, Checked, Line, graded, not_run, p_in_words

_DRAWS = 500


def _run(context: Context) -> Checked:
    draws, model = context.draws.thinned(_DRAWS), context.draws.model
    process = model.dynamics.deviations
    if not process.estimated.any():
        return Checked()
    seen = process.estimated & (model.observations > 0)
    if model.settings.in_two_stages:
        seen = model.cohorts.deviations.observed
    if seen.sum() < tests.FEWEST:
        return not_run("recruitment", f"It needs {tests.FEWEST} years with data.")
    z = process.residuals(draws.values, draws.each(process.name))[:, seen[process.estimated]]
    results = {"autocorrelation": tests.autocorrelation(z), "drift": tests.drift(z)}
    results["trend"] = tests.trend(z, model.years[seen])
    p = {key: min(len(results) * each.p, 1) for key, each in results.items()}
    p["drift"] = min(p["drift"], p["trend"])
    years, summed = model.years[seen], np.median(tests.running_sum(z), axis=0)
    text = (
        f"Each deviation has a correlation of {results['autocorrelation'].statistic:.2f} with the "
        f"next ({p_in_words(p['autocorrelation'])}). "
    )
    if graded(p["drift"]) == PASS:
        text += f"They do not drift ({p_in_words(p['drift'])})."
    else:
        turn = np.abs(summed).argmax()
        way = "lower" if summed[turn] > 0 else "higher"
        text += f"They are {way} after {years[turn]} than before ({p_in_words(p['drift'])})."
    found = tests.table(results).assign(
        score=(("quantile", "year"), np.quantile(z, QUANTILES, axis=0)),
        running_sum=("year", summed),
    )
    found = found.assign_coords(quantile=list(QUANTILES), year=years)
    return Checked([Line("recruitment", graded(min(p.values())), text)], {"recruitment": found})


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "recruitment": Requirement(
            "Recruitment deviations have no pattern",
            "A trend or step here may be real, or may be hiding a change in catchability or in "
            "reported catch. Try creep, q_walk_sd, q_breaks or a scaled catch as sensitivity runs, "
            "and estimate recruitment's autocorrelation.",
        ),
    },
)
