"""Every check of a fit, gathered into one diagnosis."""

import warnings
from collections.abc import Iterable, Mapping
from functools import cache
from operator import attrgetter
from typing import Any

import xarray as xr

from ...data.errors import InputError
from ...data.progress import say
from ...data.results.fits import inherited, is_fishery, settings_of, species_fits
from ...data.settings.diagnostics import BASE
from ...data.words import slug
from ...models.draws import Draws
from ...models.parallel.workers import connected
from . import registry
from .check import Check, Context, Needs, Project, Whole
from .cross_validation import FEWEST_DRAWS
from .run_estimates import ReferencePoints
from .verdicts import FAIL, NOT_RUN, WARN, Line, worst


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
    fits, species = {BASE: fit, **(runs or {})}, species_fits(fit)
    for name in (name for name, run in fits.items() if is_fishery(run) != bool(species)):
        raise InputError(f"Run '{name}' and the fit must both be of a fishery, or both of a stock.")
    settings, points = settings_of(fit), cache(lambda run: reference_points(fits[run]))

    @cache
    def future(run: str) -> xr.Dataset:
        """A run that has no scenarios of its own takes the base's."""
        assert project
        own = settings_of(fits[run]).scenario
        return project(fits[run], None if own else settings.scenario or None)

    options = reference_points, refits, seed, progress, client
    if not species:
        return _of_stock(fits, Whole(settings, points, project and future), *options)
    children, parts = {}, {run: species_fits(each) for run, each in fits.items()}
    for name in species:
        say(f"Species '{name}'", progress)
        whole = Whole(
            settings,
            lambda run, name=name: points(run)[slug(name, parts[run])].to_dataset(),
            project and (lambda run, name=name: future(run).sel(species=name)),
        )
        own = {run: each[name] for run, each in parts.items() if name in each}
        children[slug(name, species)] = _of_stock(own, whole, *options)
    result = xr.DataTree(children=children)
    verdict = worst(child.attrs["verdict"] for child in children.values())
    result.attrs = inherited(fit) | _scope(refits) | {"verdict": verdict}
    return result


def _scope(refits: bool) -> dict[str, str]:
    return {"checks": "all" if refits else "without refits"}


def _of_stock(
    fits: Mapping[str, xr.DataTree],
    whole: Whole,
    reference_points: ReferencePoints,
    refits: bool,
    seed: int | None,
    progress: bool,
    client: Any,
) -> xr.DataTree:
    fit, runs = fits[BASE], {name: run for name, run in fits.items() if name != BASE}
    met, why_no_more = _needs_met(fit, refits)
    seed = int(fit.attrs["seed"]) if seed is None else seed
    if met >= Needs.ENOUGH_DRAWS:
        say("Checking the fit", progress)
    # The quick checks go first, so that a fault in the runs is not found after the refits.
    checks = [each for each in registry.CHECKS if each.applies(settings_of(fit))]
    able = sorted((each for each in checks if each.needs <= met), key=attrgetter("needs"))
    refitting = met is Needs.REFITS
    # Refits on threads could leave one another's filters of warnings in place.
    with connected(client if refitting else None) as cluster, warnings.catch_warnings():
        context = Context(fit, reference_points, seed, whole, runs, progress, cluster, refits)
        found = [check.run(context) for check in able]

    lines = [line for each in found for line in each.lines] + _not_run(checks, met, why_no_more)
    groups = {name: group for each in found for name, group in each.groups.items()}
    attrs = (
        _scope(refits) | {"seed": seed} | ({"refit": context.refitter.method} if refitting else {})
    )
    result = xr.DataTree.from_dict({"checklist": checklist(lines), **groups})
    result.attrs = inherited(fit) | attrs | {"verdict": worst(line.verdict for line in lines)}
    return result


def _needs_met(fit: xr.DataTree, refits: bool) -> tuple[Needs, str]:
    """The most that a check may need, and why those that need more are not run."""
    count = Draws.of(fit).count
    if fit.attrs["method"] != "nuts":
        return Needs.ANY_FIT, "This and the other checks need a sampled fit."
    if count < FEWEST_DRAWS:
        return Needs.SAMPLED_FIT, f"This and the other checks need {FEWEST_DRAWS} draws."
    if "extended" in fit.attrs:
        why = "The fit is of an extended model, which cannot be built again from its stock."
        return Needs.ENOUGH_DRAWS, why
    if not refits:
        return Needs.ENOUGH_DRAWS, "It needs refits, which `penaeus diagnose` runs."
    return Needs.REFITS, ""


def _not_run(checks: Iterable[Check], met: Needs, why: str) -> list[Line]:
    """A line for each check that lacks only refits. Where draws lack, the first speaks for all."""
    keys = [key for each in checks if each.needs == met + 1 for key in each.requirements]
    return [Line(key, NOT_RUN, why) for key in (keys if met is Needs.ENOUGH_DRAWS else keys[:1])]


def checklist(lines: Iterable[Line]) -> xr.Dataset:
    """The lines in order, with their titles, and with advice on those that warn or fail."""
    required = {key: one for each in registry.CHECKS for key, one in each.requirements.items()}
    ordered = sorted(lines, key=lambda line: list(required).index(line.key))
    columns = {
        "title": [required[each.key].title for each in ordered],
        "verdict": [each.verdict for each in ordered],
        "finding": [each.finding for each in ordered],
        "advice": [
            required[each.key].advice if each.verdict in (WARN, FAIL) else "" for each in ordered
        ],
    }
    variables = {name: ("check", column) for name, column in columns.items()}
    return xr.Dataset(variables, {"check": [each.key for each in ordered]})
