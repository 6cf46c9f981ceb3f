"""Procedures, their errors, and stresses, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...data.settings.priors import Prior
from ...data.settings.procedures import ASSUMED_ERRORS, FUNCTION, Errors, Procedure, overlaid
from ...data.words import listed
from ..page.wording import counted, exact, with_aside

OPTIMA = {"msy": "MSY", "mey": "MEY", "mey_variable": "MEY for variable costs"}


def procedure_in_words(keys: Mapping[str, Any]) -> str:
    """It follows the words for the scenario's own level."""
    own = Procedure(**keys)
    whose = f" of {own.species}" if own.species else ""
    rate = f"the catch rate{whose} over {counted(own.years, 'year')}"
    status = (
        f"B/{own.relative_to.upper()}{whose}, from a {'refitted model' if own.refits else 'survey'}"
    )
    target = (
        f"that at {OPTIMA[own.target]}" if isinstance(own.target, str) else f"{own.target:g} kg"
    )
    how = {
        "constant": "held constant",
        "target": f"at most, and moved each year to bring {rate} to {target}",
        "slope": f"at most, and moved each year with the trend in {rate}",
        "hockey-stick": f"at most, and cut where {status}, is under {own.trigger:g}, to nothing at "
        f"{own.limit:g}",
    }.get(str(own.rule), f"at most, and set by the rule {str(own.rule).removeprefix(FUNCTION)}")
    asides = [f"{key} = {value}" for key, value in own.options.items()]
    if own.gain != 1:
        asides.append(f"gain {own.gain:g}")
    if not isinstance(own.start, str):
        asides.append(f"from {exact(own.start)}")
    if own.min_level:
        asides.append(f"at least {exact(own.min_level)}")
    for word, share in (("rises", own.max_rise), ("falls", own.max_fall)):
        if share is not None:
            asides.append(f"{word} of up to {100 * share:g}%")
    if own.lag:
        asides.append(f"data {counted(own.lag, 'year')} late")
    if own.every > 1:
        asides.append(f"set every {own.every} years")
    return with_aside(how, ", ".join(asides))


def errors_in_words(keys: Mapping[str, Any]) -> str:
    """Only those that are given."""
    what = {
        "catch_rate_sd": "a step's catch rate",
        "catch_rate_year_sd": "a year's catch rates",
        "survey_sd": "the survey",
        "catch_sd": "the catch recorded",
        "implementation_sd": "the level fished",
    }
    given = [f"{keys[key]:g} in {text}" for key, text in what.items() if keys.get(key) is not None]
    return f"errors (log sd) of {listed(given)}" if given else ""


def shared_in_words(projection: Mapping[str, Any], procedures: bool) -> Iterator[str]:
    """What ``[projection]`` assumes of every scenario that does not say otherwise."""
    if procedures:
        errors = overlaid(ASSUMED_ERRORS, Errors(**projection.get("errors", {})))
        text = f"procedures meet {errors_in_words(errors.model_dump())}"
        if errors.catch_rate_sd is None:
            text += ", and a step's catch rate has the fit's own error"
        yield text
    yield from stress_in_words(projection.get("stress", {}))


def stress_in_words(keys: Mapping[str, Any]) -> Iterator[str]:
    if (rho := keys.get("recruitment_autocorrelation")) is not None:
        yield f"recruitment has an autocorrelation of {rho:g}"
    if (given := keys.get("recruitment_multiple")) is not None:
        *first, last = given if isinstance(given, list) else [given]
        by_year = f"{', '.join(map(exact, first))} by year, and then " if first else ""
        yield f"recruitment is multiplied by {by_year}{exact(last)}"
    if (power := keys.get("catch_rate_exponent")) is not None:
        yield f"catch rates follow biomass to the power {power:g}"
    if isinstance(creep := keys.get("effort_creep"), Mapping):
        yield f"unseen effort creep is drawn from {Prior(**creep)}"
    elif creep is not None:
        yield f"effort creeps unseen by {100 * creep:+g}% a year"
    if (share := keys.get("fishing_in_closures")) is not None:
        yield f"{100 * share:g}% of the fleet ignores closures"
