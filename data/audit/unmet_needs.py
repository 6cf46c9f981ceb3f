"""Advice that a file asks for and cannot have. It is refused on reading, and not after the fit.

``projection`` shares ``scenario_faults``. It judges links to effort and words such as "mey" again,
as only a fit can show for certain whether they are met.
"""

from collections.abc import Iterator, Mapping, Sequence

from ..errors import gathering, suggest
from ..fishery import Fishery, Subject, stocks_in
from ..limits import MOST_REPLICATES, check_draws
from ..settings.biology import LengthBiology
from ..settings.management import Closure, Forecast, Projection, Scenario
from ..settings.production import NO_REFIT
from ..settings.search import MEASURES
from ..stock import Stock
from ..words import slug
from .scenario_faults import (
    covariate_faults,
    fishery_trigger_faults,
    fleet_faults,
    list_faults,
    uptake_faults,
)
from .two_stages import too_little_for_two_stages

# What a stock must have for each word to stand for a level.
NEEDS = {
    "recent": "catch data",
    "recent_max": "a whole year among the recent ones",
    "msy": "a link from effort to fishing mortality",
    "mey": "[economics]",
    "mey_variable": "[economics] with fixed costs",
    "best_npv": "[economics]",
    "target": "a link from effort to fishing mortality",
}
_LINK = "Give catch.effort, a catch-rate index, or q in [fishery]"
_UNLINKED = f"needs a link from effort to fishing mortality. {_LINK}"


def check_projection(subject: Subject, options: Projection, draws: int, scenarios: int) -> None:
    """Two scenarios are in progress at a time, by step, and each leaves its series by year."""
    settings, species = subject.settings, max(len(subject.settings.species_names), 1)
    regions, scenarios = len(settings.regions), max(scenarios, 4)
    a_year = 8 * subject.calendar.steps_per_year + 6 * regions + 45 * scenarios
    numbers = species * (options.years * a_year + 200 * regions)
    remedy = "Lower years or replicates in [projection]."
    check_draws("The projection", draws, numbers, remedy)


def unmet_needs(subject: Subject) -> Iterator[str]:
    settings = subject.settings
    yield from _sizes(subject)
    yield from _projection(subject)
    yield from (f"[[closure]]: {x}" for x in _closures(subject, settings.closure))
    for scenario in settings.rules:
        whose = "advice" if scenario is settings.advice else f"Scenario '{scenario.name}'"
        if scenario is settings.advice and scenario.fishing_mortality is not None:
            yield from (f"advice: {each}" for each in unadvisable(scenario))
            scenario = scenario.model_copy(update={"fractile": 0.5})
        found = (*scenario_faults(subject, scenario), *whose_effort(subject, scenario))
        yield from (f"{whose}: {each}" for each in found)
    yield from unmet_by_plans(subject, settings.forecast)
    yield from _search(subject)
    if isinstance(subject, Fishery):
        yield from _species(subject)
        yield from _surveys(subject)
        return
    yield from too_little_for_two_stages(subject)
    if subject.settings.economics and not _linked(subject):
        yield f"[economics] {_UNLINKED}."
    for case in subject.settings.reference_points.case:
        yield from (f"Case '{case.name}': {x}" for x in _closures(subject, case.closure))


def _surveys(fishery: Fishery) -> Iterator[str]:
    for survey in fishery.settings.survey:
        own = fishery.stocks[survey.species or next(iter(fishery.stocks))].settings
        if own.by_production:
            yield f"Survey '{survey.name}' is of a species with no recruits to follow. Remove it."


def unmet_by_plans(subject: Subject, plans: Sequence[Forecast]) -> Iterator[str]:
    for plan in plans:
        found = [*_closures(subject, plan.closure), *_covariates(subject, plan.covariates)]
        if isinstance(plan.effort, dict):
            found += fleet_faults(plan.effort, _fleets(subject), subject.settings.regions)
        if "recent" in plan.efforts:
            found += _word(subject, "effort", "recent")
        if not _linked(subject):
            found.append(f"effort {_UNLINKED}.")
        yield from (f"Forecast '{plan.name}': {each}" for each in found)


def misfit_efforts(subject: Subject, plans: Sequence[Forecast]) -> Iterator[str]:
    """The lists of effort that do not have one value for each step that is left."""
    calendar, first = subject.calendar, max(stock.next_step for stock in stocks_in(subject))
    left = calendar.steps_per_year - first % calendar.steps_per_year
    for plan in plans:
        for size in {len(each) for each in plan.efforts if isinstance(each, tuple)} - {left}:
            yield (
                f"Forecast '{plan.name}': effort lists {size}, but the season has {left} "
                f"{calendar.step if left == 1 else f'{calendar.step}s'} left, from "
                f"{calendar.label(first)}. Give one for each, or their total."
            )


def _has_rates(stock: Stock) -> bool:
    return any(index.kind == "catch-rate" for index in stock.settings.index)


def _linked(subject: Subject) -> bool:
    """Whether anything may link effort to F. A fishery's species are each checked apart."""
    if isinstance(subject, Fishery):
        return True
    settings = subject.settings
    return bool(settings.fleets) or settings.fishery.q is not None or _has_rates(subject)


def _sizes(subject: Subject) -> list[str]:
    settings, problems = subject.settings, list[str]()
    options, search = settings.projection, settings.search
    for key, count in (
        ("projection", options.replicates),
        ("search", search and search.replicates),
    ):
        if count and count > MOST_REPLICATES:
            problems.append(
                f"{key}.replicates is {count:,}, and a projection has at most "
                f"{MOST_REPLICATES:,} replicates. Give fewer."
            )
    # Beyond 10,000, replicates are run in rounds. A round is seldom smaller than this.
    draws = options.replicates if (options.replicates or 10_001) <= 10_000 else None
    with gathering(problems):
        check_projection(subject, options, draws or 1000, len(settings.scenario))
    if isinstance(subject, Stock) and subject.needs_fit:
        fit, seen = subject.settings.fit, subject.totals()["index_observations"]
        draws, numbers = fit.chains * ((fit.draws or 1000) + fit.tune), 30 * len(subject.years)
        with gathering(problems):
            check_draws(
                "The fit", draws, numbers + 6 * seen, "Lower draws, tune or chains in [fit]."
            )
    return problems


def _projection(subject: Subject) -> Iterator[str]:
    options, stocks = subject.settings.projection, stocks_in(subject)
    steady = (x.settings.deviations.sigma == 0 or not x.needs_fit for x in stocks)
    if options.recruitment == "resampled" and any(steady):
        yield 'projection.recruitment = "resampled" needs estimated deviations. Use "drawn".'
    for key in ("risk_curve_effort", "kobe_effort"):
        if any(getattr(options, key) or ()) and not _linked(subject):
            yield f"projection.{key} {_UNLINKED}."
    if options.kobe_catch_t and len(stocks) > 1:
        yield "projection.kobe_catch_t cannot be set for several species. Use kobe_effort."
    if uptake := subject.settings.uptake:
        yield from uptake_faults(uptake, _fleets(subject))


def _species(fishery: Fishery) -> Iterator[str]:
    for species in fishery.settings.species:
        stock = fishery.stocks[species.name]
        if not _linked(stock):
            whose = f"the fishing mortality of '{species.name}'"
            yield f"Nothing links effort to {whose}. {_LINK}, in its stock file."
        if species.grades and not isinstance(stock.settings.biology, LengthBiology):
            yield f"Species '{species.name}' has grades, but no lengths. Give price_per_kg."


def _fleets(subject: Subject) -> list[str]:
    if isinstance(subject, Fishery):
        return [fleet.name for fleet in subject.settings.fleet]
    return subject.settings.projected_fleets


def _word(subject: Subject, key: str, word: object) -> Iterator[str]:
    """What is lacking for a word such as "mey" to stand for a number."""
    settings, data = subject.settings, stocks_in(subject)[0].steps.size
    met = {"recent": data, "recent_max": data, "mey_variable": settings.has_fixed_costs}
    met["mey"] = met["best_npv"] = bool(settings.fleet_costs)
    # A fishery's optima are efforts, of all its species together.
    apart = isinstance(subject, Fishery) and key != "effort" and str(word).startswith("mey")
    if word == "recent_max" and key != "effort":
        yield f'{key} = "{word}" needs to be an effort. Give a number.'
    elif isinstance(word, str) and (apart or not met.get(word, True)):
        whose = "one stock's " if apart else ""
        yield f'{key} = "{word}" needs {whose}{NEEDS[word]}. Give a number.'


def _level(subject: Subject, key: str, level: object) -> Iterator[str]:
    years, seasons = subject.settings.projection.years, subject.calendar.steps_per_year
    if isinstance(level, dict):
        yield from fleet_faults(level, _fleets(subject), subject.settings.regions, key)
        for own in level.values():
            yield from _level(subject, key, own)
    elif isinstance(level, tuple):
        yield from list_faults(key, level, years, seasons)
    else:
        yield from _word(subject, key, level)


def scenario_faults(subject: Subject, scenario: Scenario) -> Iterator[str]:
    settings, linked = subject.settings, _linked(subject)
    for key in ("effort", "catch_t", "fishing_mortality"):
        yield from _level(subject, key, getattr(scenario, key))
    if scenario.effort and not linked:
        yield f"effort {_UNLINKED}; or use catch_t or fishing_mortality."
    regional = isinstance(subject, Fishery) or len(settings.regions) > 1
    yield from _covariates(subject, scenario.covariates)
    by_effort = scenario.fractile and isinstance(scenario.fishing_mortality, str)
    if by_effort and len(stocks_in(subject)) > 1:
        yield "a catch cannot be set for several species. Use effort, which takes a fractile."
    elif scenario.fishing_mortality is not None and regional and not by_effort:
        yield "fishing_mortality cannot be set in a fishery, or with regions. Use effort."
    if scenario.catch_t is not None and len(stocks_in(subject)) > 1:
        yield "catch_t cannot be set for several species. Use effort."
    if fault := subject.calendar.misfit(scenario.effort_pattern):
        yield f"effort_pattern {fault}."
    if scenario.share_fished == "recent":
        yield from _word(subject, "share_fished", "recent")
    if scenario.path and scenario.path.gradual:
        yield from _word(subject, "path.start", scenario.path.start)
    if (procedure := scenario.procedure) and procedure.needs_catch_rates and not linked:
        yield f"its procedure {_UNLINKED}."
    if procedure and procedure.refits and any(x.settings.by_production for x in stocks_in(subject)):
        yield NO_REFIT
    if procedure and "target" in procedure.keys_used:
        yield from _word(subject, "target", procedure.target)
    yield from _closures(subject, scenario.closure)


def _covariates(subject: Subject, given: Mapping[str, object]) -> Iterator[str]:
    known = [each.name for stock in stocks_in(subject) for each in stock.settings.covariate]
    yield from covariate_faults(given, known)


def unadvisable(rule: Scenario) -> Iterator[str]:
    level = rule.fishing_mortality
    if isinstance(level, tuple) or level in ("recent", "recent_max"):
        yield 'give fishing_mortality as one number, "msy", "mey" or "target". Or use catch_t.'


def whose_effort(subject: Subject, scenario: Scenario) -> Iterator[str]:
    """One number could be meant for the fleets that record their effort, or for all."""
    catches = subject.settings.catches if isinstance(subject, Stock) else ()
    silent = [each.name for each in catches if not each.effort]
    if (
        0 < len(silent) < len(catches)
        and scenario.effort
        and isinstance(scenario.effort, float | tuple)
    ):
        each = ", ".join(f'"{x.name}" = ' + ("1000" if x.effort else '"recent"') for x in catches)
        yield f"'{silent[0]}' records no effort, so give effort by fleet, as in {{ {each} }}."


def _closures(subject: Subject, closures: Sequence[Closure]) -> Iterator[str]:
    regions = subject.settings.regions
    for closure in closures:
        rate, sd = closure.below_catch_rate_kg, closure.observation_sd
        if not closure.planned and not _linked(subject):
            yield f"a trigger {_UNLINKED}."
        if fault := closure.misfit(subject.calendar, regions):
            yield fault
        if fault := subject.calendar.misfit(rate):
            yield f"below_catch_rate_kg {fault}."
        if isinstance(subject, Fishery):
            yield from fishery_trigger_faults(closure)
            continue
        yield from _word(subject, "below_catch_rate_kg", rate)
        if sd == "fit" and not _has_rates(subject):
            yield 'observation_sd = "fit" needs a fitted catch-rate index. Give a number.'


def _search(subject: Subject) -> Iterator[str]:
    settings = subject.settings
    if not (search := settings.search):
        return
    # A candidate that cannot be run is skipped, so only what fails at every corner is refused.
    each = [list(scenario_faults(subject, corner)) for corner in settings.corners()]
    for fault in each[0] if each else ():
        if all(fault in faults for faults in each):
            yield f"The search's scenario: {fault}"
    lacking = {} if settings.priced else {"value": "It needs prices."}
    if not settings.fleet_costs:
        lacking["profit"] = lacking["npv"] = "It needs [economics]."
    known = [name for name in MEASURES if name not in lacking]
    for species in settings.species_names if len(settings.species_names) > 1 else ():
        by_species = ("catch_t", "b_over_bmsy", "risk_below_limit", "risk_below_bmsy")
        known += [f"{measure}_{slug(species)}" for measure in by_species]
    for name in (search.maximise, search.minimise, *search.at_most, *search.at_least):
        if name and name not in known:
            remedy = lacking.get(name) or suggest(name, known)
            yield f"search: this stock has no measure '{name}'. {remedy}"
