"""Per-recruit analyses: the width of a closure, and the age at first capture."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...data.analyses.jobs import Input, open_job
from ...data.analyses.per_recruit import UNUSED, PerRecruitSettings
from ...data.errors import InputError
from ...data.settings.biology import SEXES
from ...data.settings.priors import Prior
from .animals import Animals, correlated, uncertain
from .closure_width import closure_widths
from .first_capture import first_capture

# Above this share alive at the oldest age with no fishing, that age affects the results.
_SURVIVORS = 0.05


def per_recruit(source: Input = None, **options: Any) -> xr.DataTree:
    """Yield, value and eggs per recruit, against closure width or age at first capture.

    Parameters
    ----------
    source
        A TOML file of settings, its folder, or an example: ``"die-watson"`` or ``"north-reef"``.
    options
        Keys that take the place of the file's, as in ``closure_width={"proposed_km": 20}``.

    Returns
    -------
    A tree with a group for each of ``closure_width`` and ``first_capture`` that is set.
    """
    if hasattr(source, "columns"):
        raise InputError("`per-recruit` reads no table. Give a .toml file of settings, or keys.")
    job = open_job(PerRecruitSettings, "per-recruit", source, options)
    settings, groups = job.settings, {}
    # Settings that overflow are refused by what they give.
    with np.errstate(over="ignore", invalid="ignore"):
        if settings.closure_width:
            groups["closure_width"] = closure_widths(settings, settings.closure_width)
        if settings.first_capture:
            groups["first_capture"] = first_capture(settings, settings.first_capture)
    notes = [*_unused(settings), *_interpreted(settings)]
    if "first_capture" in groups:
        best = groups["first_capture"]["best_age_months"]
        if lost := int(best.isnull().any(("measure", "sex", "fishing_mortality")).sum()):
            notes.append(
                f"In {lost:,} of {best.sizes['draw']:,} draws a sex has nothing of value to "
                "catch, and so no best age. Its summaries leave those draws out."
            )
    result = xr.DataTree.from_dict(groups)
    result.attrs = job.attrs("per-recruit", notes)
    return result


def _unused(settings: PerRecruitSettings) -> Iterator[str]:
    b, keys = settings.biology, list(UNUSED)
    if not settings.closure_width:
        keys += ["selectivity", "maturity", "fecundity", "spawning_months"]
    elif not b.maturity:
        keys += ["fecundity", "spawning_months"]
    if not (settings.first_capture and correlated(settings)):
        keys += ["growth_correlation"]
    given = [f"biology.{key}" for key in keys if getattr(b, key)]
    if settings.recruitment.pattern and not settings.closure_width:
        given.append("recruitment.pattern")
    if settings.time.step != "month":
        given.append("time.step")
    if given:
        yield f"These keys are not used: {', '.join(given)}."


def _interpreted(settings: PerRecruitSettings) -> Iterator[str]:
    b, closure = settings.biology, settings.closure_width
    if closure:
        gear = [f"selectivity_{k}" for k, v in b.selectivity or () if isinstance(v, Prior)]
        if priors := uncertain(settings) + gear:
            yield f"Closures use the medians of the priors on {', '.join(priors)}."
        if not b.maturity:
            yield "There is no [biology.maturity], so there are no eggs per recruit."
        if closure.effort_lag == "residence" and (age := sum(b.recruit_ages) / 2) >= 2:
            yield (
                f"The lag of the fishing season includes the age at recruitment, {age:g} months, "
                "however narrow the closure. To leave it out, set "
                'closure_width.effort_lag = "crossing".'
            )
    if capture := settings.first_capture:
        if closure and b.selectivity:
            yield "Age at first capture is knife-edged: only closures use biology.selectivity."
        if not uncertain(settings):
            yield "No parameter is a prior, so the best age has no interval."
        for key in ("current_age_months", "proposed_age_months"):
            if (age := getattr(capture, key)) is not None and age < min(b.recruit_ages):
                yield f"first_capture.{key} is before recruitment, so capture starts at that."
    if not settings.economics:
        yield "There is no [economics], so there is no value per recruit."
    central, alive = Animals.central(settings), []
    for sex, first in zip(SEXES, b.recruit_ages, strict=True):
        rates = central.at_age(sex, np.linspace(first, b.oldest_age_months, 200)).mortality
        alive.append(np.exp(-rates.mean() * (b.oldest_age_months - first)))
    if max(alive) > _SURVIVORS:
        yield (
            f"With no fishing, up to {max(alive):.0%} of recruits reach oldest_age_months, after "
            "which they count for nothing. Check that age, and the time unit of natural_mortality."
        )
