"""The keys on advice that the rest of a stock or fishery file leaves with no effect."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..calendar import Calendar
from ..fishery import FisherySettings
from ..settings.biology import LengthBiology
from ..settings.economics import Costs
from ..settings.management import Closure, Scenario
from ..settings.procedures import Stress
from ..settings.schema import Settings
from ..settings.sections import Section
from .unused_key import ONE_REGION, YEARLY, Idle, given, seasons_only

AnySettings = Settings | FisherySettings
_VARIABLE_COSTS = "packaging_per_kg fuel_per_day repairs_per_day incidentals_per_day"


def idle_in_advice(settings: AnySettings, calendar: Calendar) -> Iterator[Idle]:
    yield from _projection(settings, calendar)
    yield from _closures(settings, calendar, settings.closure, "closure")
    for scenario in settings.scenario:
        yield from _scenario(settings, calendar, scenario, f"scenario.{scenario.name}")
    if isinstance(settings.advice, Scenario):
        yield from _scenario(settings, calendar, settings.advice, "advice")
        yield from given(
            settings.advice, "advice", "baseline", "it is compared with nothing. Remove it"
        )
    for plan in settings.forecast:
        yield from _closures(settings, calendar, plan.closure, f"forecast.{plan.name}.closure")
    yield from _search(settings, calendar)
    yield from _waiting(settings)
    yield from _costs(settings)
    if isinstance(settings, FisherySettings):
        yield from _fishery(settings, calendar)
        return
    yield from _prices(settings)
    for case in settings.reference_points.case:
        place = f"reference_points.case.{case.name}"
        yield from _closures(settings, calendar, case.closure, f"{place}.closure")
        yield from _cost_growth(settings, case.cost_growth, place)
        if calendar.step == "year":
            yield from seasons_only(case.effort_pattern, f"{place}.effort_pattern")


def _cost_growth(settings: AnySettings, growth: object, place: str) -> Iterator[Idle]:
    if growth and not any(any(given(x, "", _VARIABLE_COSTS, "")) for x in settings.fleet_costs):
        why = "there is no cost of packaging, fuel, repairs or incidentals"
        yield Idle(f"{place}.cost_growth", f"{why}. Give one in [economics], or remove it")


def _projection(settings: AnySettings, calendar: Calendar) -> Iterator[Idle]:
    own = settings.projection
    if own.recruitment != "drawn":
        why = f'recruitment is "{own.recruitment}". Remove it, or set recruitment = "drawn"'
        yield from given(own, "projection", "recruitment_sigma", why)
    if calendar.step == "year":
        yield from given(own, "projection", "effort_pattern_cv", YEARLY)
    yield from _cost_growth(settings, own.cost_growth, "projection")
    yield from _stress(settings, own.stress, "projection.stress")
    if len(settings.regions) == 1:
        yield from given(settings.fishery, "fishery", "effort_movement", ONE_REGION)
    if settings.uptake and not settings.uptake.per_allowance:
        why = "there is no per_allowance. Give that, or remove it"
        yield from given(settings.uptake, "uptake", "reference_allowance", why)


def _stress(
    settings: AnySettings, stress: Stress | None, place: str, closed: bool = True
) -> Iterator[Idle]:
    if stress is None:
        return
    options, multiples = settings.projection, stress.recruitment_multiple
    if stress.fishing_in_closures and not closed:
        yield Idle(f"{place}.fishing_in_closures", "nothing is closed. Add a closure, or remove it")
    if isinstance(multiples, tuple) and {1} == set(multiples[: options.years]) != set(multiples):
        why = f"it starts after the {options.years} years projected. Raise `years` in [projection]"
        yield Idle(f"{place}.recruitment_multiple", why)
    steady = isinstance(settings, Settings) and settings.deviations.sigma == 0
    if stress.recruitment_autocorrelation and steady and not options.recruitment_sigma:
        why = "sigma = 0 leaves no deviations. Set recruitment_sigma in [projection], or remove it"
        yield Idle(f"{place}.recruitment_autocorrelation", why)


def _scenario(
    settings: AnySettings, calendar: Calendar, scenario: Scenario, place: str
) -> Iterator[Idle]:
    level = scenario.level[1]
    by_step = isinstance(level, tuple) and all(isinstance(year, tuple) for year in level)
    if calendar.step == "year":
        yield from seasons_only(scenario.effort_pattern, f"{place}.effort_pattern")
    elif by_step and isinstance(scenario.effort_pattern, tuple):
        yield Idle(f"{place}.effort_pattern", "every year is given step by step. Remove it")
    yield from _cost_growth(settings, scenario.cost_growth, place)
    yield from _closures(settings, calendar, scenario.closure, f"{place}.closure")
    closed = bool(scenario.closure or settings.closure)
    yield from _stress(settings, scenario.stress, f"{place}.stress", closed)
    for price in ("prawn_price", "fuel_price"):
        if settings.uptake and not getattr(settings.uptake, f"per_{price}"):
            why = f"[uptake] has no per_{price}. Give that, or remove it"
            yield from given(scenario.uptake, f"{place}.uptake", f"{price} {price}_growth", why)
    yield from _procedure(scenario, place)


def _procedure(scenario: Scenario, place: str) -> Iterator[Idle]:
    procedure, errors = scenario.procedure, scenario.errors
    # A user's own rule may look at anything.
    if procedure is None or "options" in procedure.keys_used:
        return
    if procedure.rule == "constant":
        keys = "lag max_fall" if procedure.max_rise is not None else "lag max_fall start min_level"
        why = 'the rule "constant" always asks for the full level. Remove it, or change the rule'
        yield from given(procedure, f"{place}.procedure", keys, why)
    if errors and errors.survey_sd and (procedure.refits or "estimate" not in procedure.keys_used):
        yield Idle(f"{place}.errors.survey_sd", "this procedure does not use the survey. Remove it")
    if errors and errors.catch_sd and not procedure.refits:
        why = 'only estimate = "refit" uses the recorded catch. Remove it'
        yield Idle(f"{place}.errors.catch_sd", why)


def _closures(
    settings: AnySettings, calendar: Calendar, closures: Sequence[Closure], key: str
) -> Iterator[Idle]:
    regions = settings.regions
    for number, closure in enumerate(closures, start=1):
        place = f"{key}[{number}]"
        everywhere = len(regions.members(*closure.regions)) == len(regions)
        at_once = everywhere and not (closure.by_region and len(regions) > 1)
        if at_once and (closure.effort_moves_to == "regions" or not closure.planned):
            why = "its effort can move only to open regions, and it leaves none. Remove it"
            if closure.effort_moved:
                yield from given(closure, place, "effort_moved", why)
        if closure.below_catch_rate_kg is None or calendar.step == "year":
            continue
        closable = sorted(set(closure.months or range(1, 13)) - set(closure.open_months))
        watched = closure.watch_months or set(range(1, 13)) - set(closure.open_months)
        first = np.flatnonzero(calendar.share_in(watched))[0]
        if not calendar.share_in(closable)[first + closure.notice_steps :].any():
            why = "the fishing year ends, or its months do, before a low catch rate can close it"
            yield Idle(place, f"{why}. Watch earlier months, or lower notice_steps")


def _search(settings: AnySettings, calendar: Calendar) -> Iterator[Idle]:
    if not (search := settings.search):
        return
    if search.method == "grid":
        why = 'a grid tries every candidate. Remove it, or set method = "optimiser"'
        yield from given(search, "search", "candidates", why)
    corners = list(settings.corners())
    each = [list(_scenario(settings, calendar, one, "search.scenario")) for one in corners]
    # A varied key is at its default, and so is not reported, at one end of many a range.
    varied = {f"search.scenario.{path}" for path in search.vary}
    for idle in dict.fromkeys(idle for found in each for idle in found):
        if all(idle in found for found in each):
            yield idle
        elif varied == {idle.key}:
            yield idle._replace(key=idle.key.replace("search.scenario", "search.vary"))
    closed = bool(settings.closure) or any(one.closure for one in corners)
    for name, stress in search.stress_tests.items():
        yield from _stress(settings, stress, f"search.stress_tests.{name}", closed)


def _waiting(settings: AnySettings) -> Iterator[Idle]:
    """The keys that are for every scenario of some kind, where the file has none of that kind."""
    options, every = settings.projection, [*settings.rules, *settings.corners()]
    cases = settings.reference_points.case if isinstance(settings, Settings) else ()
    others = (*cases, *settings.forecast)
    closed = bool(settings.closure) or any(each.closure for each in every)
    usual = not settings.scenario
    unused = {
        "uptake": (
            settings.uptake and all(each.uptake is None for each in every),
            "no scenario asks for it. Add uptake = {} to those that should",
        ),
        "projection.errors": (
            options.errors and not any(each.procedure for each in every),
            'no scenario has a procedure. Give one, such as { rule = "constant" }',
        ),
        "projection.stress.fishing_in_closures": (
            options.stress and options.stress.fishing_in_closures and not closed,
            "no scenario has a closure. Add one, or remove it",
        ),
        "fishery.effort_movement": (
            settings.fishery.effort_movement and not (closed or any(x.closure for x in others)),
            "nothing is closed. Add a closure, or remove it",
        ),
        "projection.effort_pattern_cv": (
            options.effort_pattern_cv and not usual and all(x.effort is None for x in every),
            "no scenario sets effort. Add one, or remove it",
        ),
        "projection.baseline": (
            usual and options.baseline and options.baseline not in _USUAL_NAMES,
            "no scenario has that name. Add the [[scenario]]",
        ),
    }
    yield from (Idle(key, why, noted=True) for key, (idle, why) in unused.items() if idle)


_USUAL_NAMES = {"no fishing"} | {
    form.format(word)
    for word in ("effort", "F", "catch")
    for form in ("recent {}", "{} at MSY", "{} at MEY")
}


def _costs(settings: AnySettings) -> Iterator[Idle]:
    every, fleets = settings.fleet_costs, []
    # Each section, with the costs of the fleets that it is for.
    sections: dict[str, tuple[Section | None, list[Costs]]] = {
        "economics": (settings.economics, every)
    }
    if isinstance(settings, FisherySettings) and every:
        fleets = [fleet.costs.given if fleet.costs else {} for fleet in settings.fleet]
        for fleet, costs in zip(settings.fleet, every, strict=True):
            sections[f"fleet.{fleet.name}.costs"] = fleet.costs, [costs]
    for place, (own, paid) in sections.items():
        if not any(each.has_fixed_costs for each in paid):
            why = "there is no vessel_cost_per_year or vessel_capital. Give one, or remove it"
            yield from given(own, place, "fixed_cost_share", why)
        if all(each.vessel_capital == 0 for each in paid):
            why = "there is no vessel_capital. Give that, or remove it"
            yield from given(own, place, "opportunity_rate depreciation_rate", why)
    if fleets:
        keys = " ".join(key for key in fleets[0] if all(key in own for own in fleets))
        yield from given(
            settings.economics, "economics", keys, "every fleet has its own. Remove it"
        )
    for key in every[0].by_size.costs if every and every[0].by_size else ():
        if all(getattr(each, key) == 0 for each in every):
            why = f"it scales {key}, and there is none. Give that in [economics], or remove it"
            yield Idle(f"economics.by_size.{key}", why)


def _prices(settings: Settings) -> Iterator[Idle]:
    if not (own := settings.economics):
        return
    if own.grades and all(grade.price_pattern for grade in own.grades):
        yield from given(own, "economics", "price_pattern", "every grade has its own. Remove it")
    if isinstance(settings.biology, LengthBiology):
        largest = settings.biology.lengths[-1]
        for number, grade in enumerate(own.grades, start=1):
            if grade.from_mm > largest:
                why = f"it starts above the largest length, {largest:g} mm. Remove it"
                yield Idle(f"economics.grades[{number}]", f"{why}, or widen lengths_mm")


def _fishery(settings: FisherySettings, calendar: Calendar) -> Iterator[Idle]:
    grounds, species, fleets = settings.fishery, settings.species, settings.fleet
    if len(settings.region) == 1:
        yield from given(grounds, "fishery", "movement movement_draws", ONE_REGION)
        for each in species:
            keys = "abundance_cv recruitment_cv movement movement_draws"
            yield from given(each, f"species.{each.name}", keys, ONE_REGION)
        for fleet in fleets:
            yield from given(fleet, f"fleet.{fleet.name}", "history_weight", ONE_REGION)
    elif all(each.movement or each.movement_draws for each in species):
        why = "every species has its own. Remove it"
        yield from given(grounds, "fishery", "movement movement_draws", why)
    if not any(each.movement or each.movement_draws for each in (grounds, *species)):
        yield from given(grounds, "fishery", "movement_per", "there is no movement. Remove it")
    if calendar.step == "year":
        yield from given(grounds, "fishery", "effort_pattern", YEARLY)
        for fleet in fleets:
            yield from given(fleet, f"fleet.{fleet.name}", "effort_pattern", YEARLY)
    elif all(fleet.effort_pattern for fleet in fleets):
        yield from given(grounds, "fishery", "effort_pattern", "every fleet has its own. Remove it")
    if len(fleets) == 1 and fleets[0].effort_share != 1:
        why = "there is only one fleet. Remove it, or add a [[fleet]]"
        yield from given(fleets[0], f"fleet.{fleets[0].name}", "effort_share", why)
    if all(each.fishing_power_growth is not None for each in species):
        why = "every species has its own. Remove it"
        yield from given(settings.projection, "projection", "fishing_power_growth", why)
