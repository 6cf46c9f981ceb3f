"""A fishery's regions, held to the catch rates of each species' own fit.

Spreading a stock and its effort over regions changes what a unit of effort catches, by however far
the fleets are assumed to favour good grounds. The logbooks already show that. So catchability is
scaled until the usual fishing has the mortality that it has in the fit, which has no regions.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...data.settings.management import Scenario
from ..simulator.logbooks import Logbook
from ..simulator.plans import Planner
from ..simulator.setup import Setup
from ..simulator.stepping import simulate
from ..simulator.unreported import Unreported

# A step that is not usually fished is tried with this much effort.
_LITTLE = 1e-3
_ROUNDS = 2


def levelled(
    setup: Setup, planner: Planner, deviations: np.ndarray, logbooks: Sequence[Logbook]
) -> list[Logbook]:
    usual, first = planner.effort, setup.starts[0].season
    if usual.recent is None:
        return list(logbooks)
    effort = (usual.recent.sum() * usual.shares.sum(axis=0)).clip(min=_LITTLE)
    effort[:first] = 0
    standing = {"closure": tuple(each for each in planner.settings.closure if each.planned)}
    planner = replace(planner, settings=planner.settings.model_copy(update=standing))
    plan = planner.plan(Scenario(name="usual", effort=(tuple(effort),)))
    steady = [Unreported(None, None)] * len(logbooks)
    plan = replace(plan, unreported=steady, power=np.ones(plan.power.shape))
    scales = np.ones((len(logbooks), len(effort), planner.count, 1))
    for _ in range(_ROUNDS):
        exact = [Logbook(np.log(each), None, False) for each in scales]
        out = simulate(setup.populations, deviations, replace(plan, logbooks=exact))[0]
        for k, own in enumerate(outlook.effort for outlook in setup.outlooks):
            mix = Planner.mix(own.shares)
            q = np.einsum("dfs,fs->ds", own.catchability[..., 0], mix)
            wanted = (q * out.step_effort[0].sum(axis=1))[:, first:]
            found = -np.log1p(-out.catch[k, 0] / (out.exploitable[k, 0] + 1e-100))[:, first:]
            ratio = np.divide(wanted, found, out=np.ones(found.shape), where=found > 0)
            scales[k, first:, :, 0] *= ratio.T
    return [replace(each, scale=scale) for each, scale in zip(logbooks, scales, strict=True)]
