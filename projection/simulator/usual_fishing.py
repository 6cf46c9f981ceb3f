"""A fishery's usual fishing: where it goes, and how it compares with each species' own fit.

Spreading a stock and its effort over regions changes what a unit of effort catches, by however far
the fleets are assumed to favour good grounds. The logbooks already show that. So catchability can
be *levelled*: scaled until the usual fishing has the mortality that it has in the fit.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.settings.management import Projection, Scenario
from .plans import Planner
from .population import Population
from .stepping import EFFORT, Plan, simulate
from .unreported import Unreported

# A step that is not usually fished is tried with this much effort.
_LITTLE = 1e-3
_ROUNDS = 3


def usual_plan(planner: Planner, first: int = 0) -> Plan:
    """The usual effort from the season ``first``, with only the planned, standing closures."""
    effort = (planner.usual_effort * planner.effort.shares.sum(axis=0)).clip(min=_LITTLE)
    effort[:first] = 0
    plain = {
        "closure": tuple(each for each in planner.settings.closure if each.planned),
        "projection": Projection(years=planner.years),
    }
    planner = replace(planner, settings=planner.settings.model_copy(update=plain))
    plan = planner.plan(Scenario(name="usual", effort=(tuple(effort),)))
    steady = [Unreported(None, None)] * len(plan.power)
    return replace(plan, unreported=steady, power=np.ones(plan.power.shape), by_fleet=True)


def levels(
    planner: Planner, populations: Sequence[Population], deviations: np.ndarray
) -> np.ndarray:
    """[species, draw, season] the multiples of catchability that level the planner's last year."""
    first = populations[0].season
    plan = usual_plan(planner, first)
    scales = np.ones((len(populations), planner.count, planner.calendar.steps_per_year))
    for _ in range(_ROUNDS):
        out = simulate([*map(Population.scaled, populations, scales)], deviations, plan)[0]
        for k, own in enumerate(past.outlook.effort for past in planner.pasts.values()):
            q = np.einsum(
                "dfs,fs->ds", own.catchability[planner.rows, ..., 0], planner.mix(own.shares)
            )
            wanted = (q * out.step_effort[-1].sum(axis=1))[:, first:]
            found = -np.log1p(-out.catch[k, -1] / (out.exploitable[k, -1] + 1e-100))[:, first:]
            scales[k, :, first:] *= np.divide(
                wanted, found, out=np.ones(found.shape), where=found > 0
            )
    return scales


def usual_cells(planner: Planner, populations: Sequence[Population]) -> np.ndarray:
    """[fleet, season, region] shares of the effort that is fished in the planner's last year."""
    plan, steps = usual_plan(planner), list[np.ndarray]()
    calm = np.zeros((len(populations), planner.years, 1))
    simulate(populations, calm, plan, lambda step: steps.append(step.books[:, EFFORT].mean(axis=0)))
    fleets, seasons, regions = plan.preference.shape[1:]
    cells = np.reshape(steps[-seasons:], (seasons, fleets, regions)).swapaxes(0, 1)
    return cells / max(cells.sum(), 1e-300)
