"""``penaeus advise``: the fit, its sensitivity runs, and the rule applied to each."""

from pathlib import Path

from ..data.settings.management import WINNER, NamedAdvice
from ..projection.advising.advice import rule_for
from .folder import DIAGNOSIS, PROJECTION, SEARCH
from .inputs import load
from .reuse import current_result
from .runs import fit_with_runs
from .steps import steps_in


def advise(
    name: str, out: Path, seed: int | None, refit: bool, force: bool, scheduler: str | None
) -> bool:
    """Return False if the fit has not converged."""
    stock = load(name)
    named = [each.name for each in stock.settings.scenario]
    searched = stock.settings.advice == NamedAdvice(scenario=WINNER) and WINNER not in named
    if not searched:
        rule_for(stock)  # A fault in it is found before the fit.
    with steps_in(out, force, scheduler) as steps:
        fit, runs, known, diagnoses = fit_with_runs(stock, steps, seed, refit)
        if "nuts" in fit.attrs["method"] and not steps.folder.path(DIAGNOSIS):
            steps.diagnose(fit, known, refits=False)
        search = current_result(steps.folder, SEARCH, fit) if searched else None
        if searched and search is None:
            search = steps.search(fit, None)
        steps.advise(fit, runs=runs, diagnoses=diagnoses, search=search)
        future = current_result(steps.folder, PROJECTION, fit) or steps.project(fit, None)
        return steps.publish(fit, known[0][1], future)
