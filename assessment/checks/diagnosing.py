"""Every check of a fit, gathered into one diagnosis."""

import json
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.progress import say
from ...data.results.fits import inherited, species_fits
from ...data.settings.diagnostics import BASE
from ...data.words import slug
from ...models.draws import Draws
from ...models.parallel.workers import connected
from .compositions import composition_checks
from .cross_validation import FEWEST_DRAWS, influence_check
from .jitter import jitter
from .leave_out import leave_out
from .priors import prior_influence, prior_predictive
from .profiles import profiles
from .refits import Refit, Refitter
from .residuals import recruitment_check, residual_checks
from .retrospective import retrospective
from .run_estimates import ReferencePoints, measure
from .self_test import self_test
from .sensitivity import Project, sensitivity
from .verdicts import FAIL, PASS, WARN, Check, Checked, checklist, not_run, worst

_BY_REFITS = ("retrospective", "hindcast", "profiles", "jitter", "leave_out", "self_test")
# The shares of draws with a fault from which it warns, and fails.
_SOME, _MOST = 0.05, 0.5
# A catch that falls short by less than this, on the log scale, is as good as taken.
_SHORT = 0.01


def diagnose(
    fit: xr.DataTree,
    reference_points: ReferencePoints,
    *,
    runs: Mapping[str, xr.DataTree] | None = None,
    project: Project | None = None,
    refits: bool = True,
    seed: int | None = None,
    progress: bool = True,
    client: Any = None,
) -> xr.DataTree:
    """Check a fit, and give a verdict on each check.

    Parameters
    ----------
    reference_points
        The function ``projection.reference_points``, which gives each refit its MSY and status.
    runs
        Other fits to compare with this one, by name, such as those of ``data.sensitivity_runs``.
    project
        The function ``projection.project``, by which the runs' scenarios are compared too.
    refits
        Also run the checks that fit the model again, as the stock file's ``[diagnostics]`` sets
        them. They take minutes, and the rest take seconds.
    seed
        By default that of the fit.
    client
        A ``dask.distributed.Client``, or a scheduler's address, on which to run the refits.

    Returns
    -------
    xarray.DataTree
        A ``checklist``, and a group of evidence for each check. Its ``verdict`` attribute is the
        worst of the checklist's. A fishery's has one such child a species.
    """
    if not callable(reference_points):
        raise InputError("Pass the function projection.reference_points itself, not its result.")
    if project is not None and not callable(project):
        raise InputError("Pass the function projection.project itself, not its result.")
    if BASE in (runs or {}):
        raise InputError(f"'{BASE}' is the name of the fit itself. Give that run another.")
    scope = {"checks": "all" if refits else "without refits"}
    if each := species_fits(fit):
        if runs:
            raise InputError("Compare the runs of one species at a time, not a fishery's.")
        children = {}
        for name, own in each.items():
            say(f"Species '{name}'", progress)
            children[slug(name, each)] = diagnose(
                own, reference_points, refits=refits, seed=seed, progress=progress, client=client
            )
        result = xr.DataTree(children=children)
        verdict = worst(child.attrs["verdict"] for child in children.values())
        result.attrs = inherited(fit) | scope | {"verdict": verdict}
        return result

    draws, points = Draws.of(fit), reference_points(fit)
    measured, fit_seed = measure(fit, points), int(fit.attrs["seed"])
    seed = fit_seed if seed is None else seed
    found, attrs = (
        [sensitivity(fit, points, runs or {}, reference_points, project)],
        scope | {"seed": seed},
    )
    if fit.attrs["method"] != "nuts":
        found.append(not_run("convergence", "This and the other checks need a sampled fit."))
    elif draws.count < FEWEST_DRAWS:
        why = f"This and the other checks need {FEWEST_DRAWS} draws."
        found += [Checked(list(_basics(fit, points))), not_run("coverage", why)]
    else:
        say("Checking the fit", progress)
        found += [
            Checked(list(_basics(fit, points))),
            residual_checks(draws, seed),
            recruitment_check(draws),
            composition_checks(draws, seed),
            influence_check(fit, draws.model),
            prior_predictive(fit, draws, seed),
            prior_influence(fit, draws, measured),
        ]
        if why := _why_no_refits(fit, refits):
            found += [not_run(key, why) for key in _BY_REFITS]
        else:
            fitted = Refit(draws, measured, fit.attrs["converged"] == "yes")
            # Refits on threads could leave one another's filters of warnings in place.
            with connected(client) as cluster, warnings.catch_warnings():
                tell = partial(say, progress=progress)
                refitter = Refitter(fitted, reference_points, fit_seed, seed, tell, cluster)
                found += _by_refits(refitter)
            attrs |= {"refit": refitter.method}

    checks = [check for each in found for check in each.checks]
    groups = {name: group for each in found for name, group in each.groups.items()}
    result = xr.DataTree.from_dict({"checklist": checklist(checks), **groups})
    result.attrs = inherited(fit) | attrs | {"verdict": worst(check.verdict for check in checks)}
    return result


def _why_no_refits(fit: xr.DataTree, wanted: bool) -> str:
    if "extended" in fit.attrs:
        return "The fit is of an extended model, which cannot be built again from its stock."
    return "" if wanted else "It needs refits, which `penaeus diagnose` runs."


def _by_refits(refitter: Refitter) -> Iterator[Checked]:
    for check in (retrospective, profiles, jitter, leave_out, self_test):
        found = check(refitter)
        if refitter.method == "laplace" and found.groups and check not in (profiles, jitter):
            note = " The refits are normal approximations."
            noted = [each._replace(finding=each.finding + note) for each in found.checks]
            found = replace(found, checks=noted)
        yield found


def _basics(fit: xr.DataTree, points: xr.Dataset) -> Iterator[Check]:
    table = fit["convergence"].to_dataset()
    if faults := json.loads(table.attrs["faults"]):
        yield Check("convergence", FAIL, f"The fit has not converged: {'; '.join(faults)}.")
    else:
        ess = min(table["ess_bulk"].values.min(), table["ess_tail"].values.min())
        diverging = fit["sample_stats"].to_dataset()["diverging"].values
        text = (
            f"R-hat is at most {table['rhat'].values.max():.3f}, the effective sample size is at "
            f"least {ess:,.0f}, and {diverging.sum()} of {diverging.size:,} draws diverged."
        )
        yield Check("convergence", PASS, text)
    short = (fit["posterior"].to_dataset()["catch_excess"] > _SHORT).any("year")
    events = {
        "catches": (short, "The stock falls short of a recorded catch"),
        "msy": (points["msy_at_bound"], "Yield still rises at the highest F searched"),
    }
    for key, (event, text) in events.items():
        share = float(np.mean(event.values))
        verdict = FAIL if share > _MOST else WARN if share > _SOME else PASS
        yield Check(key, verdict, f"{text} in {event.values.sum():,} of {event.size:,} draws.")
