"""The levels that take some working out: a fractile, and that which reaches the target in time."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from ...data.errors import InputError
from ...data.settings.management import Scenario
from ...data.words import figure
from ...models.parallel.workers import Workers
from ..simulator.outcome import Outcome
from ..simulator.runs import Runs
from ..simulator.setup import Setup
from ..simulator.stepping import simulate

WORDS = {
    "recent": "the recent mean",
    "recent_max": "the recent maximum",
    "msy": "that at MSY",
    "mey": "that at MEY",
    "mey_variable": "that at MEY for variable costs",
    "target": "that which holds the stock at its target",
}
# The replicates on which a level is chosen.
REPLICATES = 2000
_MOST_MULTIPLE = 64


class Resolved(NamedTuple):
    """A scenario with its level as a number, and how that was found."""

    scenario: Scenario
    working: tuple[str, ...] = ()


def with_level(scenario: Scenario, key: str, level: Any) -> Scenario:
    blank = dict.fromkeys(("effort", "catch_t", "fishing_mortality", "fractile", "reach"))
    return scenario.model_copy(update=blank | {key: level})


def at_fractile(scenario: Scenario, runs: Runs) -> Resolved:
    """That of the next year's catch at an F (ICES WKLIFE 2019), or else of the level itself."""
    (key, level), share = scenario.level, scenario.fractile or 0.5
    runs.sample_plans(with_level(scenario, "catch_t" if key != "effort" else key, 1.0))
    if key == "fishing_mortality":
        draws = np.concatenate([_catch_at(setup, scenario) for setup in runs.setups.values()])
        f = (
            WORDS[level].replace("that", "the F")
            if isinstance(level, str)
            else f"an F of {level:g}"
        )
        key, what = "catch_t", f"Each draw of the assessment is fished for a year at {f}. The catch"
    else:
        draws = np.concatenate([_by_draw(setup, key, level) for setup in runs.setups.values()])
        what = f"In each draw of the assessment, the level is {WORDS[level]}. It"
    unit = "t" if key == "catch_t" else runs.planner.settings.fishery.effort_unit
    low, middle, high, found = np.quantile(draws, [0.05, 0.5, 0.95, share])
    working = (
        f"{what} has a median of {figure(middle)} {unit}, and a 90% interval of {figure(low)} to "
        f"{figure(high)}.",
        f"{100 * share:g}% of the draws are under {figure(found)} {unit}.",
    )
    return Resolved(with_level(scenario, key, float(found)), working)


def _by_draw(setup: Setup, key: str, word: str) -> np.ndarray:
    if (joint := setup.planner.joint) and key == "effort" and word in joint.efforts:
        return joint.efforts[word]
    if (found := setup.outlooks[0].levels().get(key, {}).get(word)) is None:
        raise InputError(f'This stock has no {key} = "{word}" to take a fractile of.')
    return found


def _catch_at(setup: Setup, scenario: Scenario) -> np.ndarray:
    """[draw] tonnes as they would be recorded. Where there are regions, effort stands for F."""
    level = scenario.fishing_mortality
    key = "fishing_mortality" if "fishing_mortality" in setup.planner.named else "effort"
    if not isinstance(level, str) and key == "effort":
        raise InputError('With regions, give fishing_mortality as a word, such as "msy".')
    each = _by_draw(setup, key, level) if isinstance(level, str) else np.array([level])
    plan = replace(setup.planner, years=1).plan(with_level(scenario, key, 1.0))
    plan = replace(plan, effort=plan.effort * each[:, None, None], holds_f=True)
    out = simulate(setup.populations, setup.deviations(plan.stresses.autocorrelation), plan)[0]
    return out.catch[0, 0].sum(axis=-1) / 1000 / plan.unrecorded


def _over_target(block: Setup, out: Outcome) -> np.ndarray:
    """[species, draw] in the last year."""
    return np.array([
        own.draws.model.annual_biomass(kg[-1]) / 1000 / own.points["target_t"]
        for own, kg in zip(block.outlooks, out.biomass, strict=True)
    ])  # fmt: skip


def reaching(scenario: Scenario, others: Callable[[int, int], Runs], client: Any) -> Resolved:
    """The greatest constant level that gives every species its chance of being at the target."""
    assert scenario.reach
    (key, _), (years, chance) = scenario.level, (scenario.reach.years, scenario.reach.chance)
    runs = others(REPLICATES, years)
    workers, named = Workers(client, runs), runs.planner.named.get(key, {})
    runs.sample_plans(with_level(scenario, key, 1.0))

    def status(level: float) -> np.ndarray:
        done = runs.simulate(workers, [with_level(scenario, key, level)], _over_target)
        return np.hstack([block for _, blocks in done for block in blocks])

    def margin(level: float) -> float:
        return float(np.quantile(status(level), 1 - chance, axis=1).min() - 1)

    goal = f"at or above its target in {runs.first.years[-1]}"
    if margin(0) <= 0:
        best = (status(0) >= 1).mean(axis=1).min()
        text = f"Even with no fishing, the chance that the stock is {goal} is only {best:.0%}."
        return Resolved(with_level(scenario, key, 0.0), (f"{text} So the level is 0.",))
    top = usual = named.get("recent") or named.get("msy") or runs.planner.usual_effort
    while margin(top) > 0:
        if (top := 2 * top) > _MOST_MULTIPLE * usual:
            raise InputError(
                f"Scenario '{scenario.name}': no level takes the stock below its target."
            )
    level: Any = brentq(margin, 0, top, xtol=1e-3 * usual)
    unit = "t" if key == "catch_t" else runs.planner.settings.fishery.effort_unit
    whose = "every species is" if len(runs.first.outlooks) > 1 else "the stock is"
    text = f"{figure(level)} {unit} a year is the most that leaves a {chance:.0%} chance that"
    return Resolved(with_level(scenario, key, float(level)), (f"{text} {whose} {goal}.",))
