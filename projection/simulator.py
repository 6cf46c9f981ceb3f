"""The one simulator: any number of species, regions and fleets, with every draw at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..models.batch import cap_harvests, run_step
from ..models.system import BIOMASS, CATCH, EXPLOITABLE, SPAWNERS
from .closures import Rule, Season
from .population import Population


@dataclass(frozen=True, eq=False)
class Plan:
    """A scenario as arrays. An axis of draws has length 1 where they share their values."""

    effort: np.ndarray  # [year, draw, fleet, season]; with `catch`, only the fleets' proportions
    catch: np.ndarray | None  # [year, season] kg of the one species
    power: np.ndarray  # [species, year, draw]
    preference: np.ndarray  # [fleet, season, region] where effort goes; sums to 1 over regions
    rules: Sequence[Rule]

    @property
    def grounds(self) -> np.ndarray:
        return self.preference.sum(axis=1) > 0


class Outcome:
    """What happened. Arrays by step or region that are too large to keep by draw are means."""

    def __init__(self, species: int, plan: Plan, count: int) -> None:
        years, _, fleets, seasons = plan.effort.shape
        regions = plan.preference.shape[-1]
        self.biomass, self.catch = np.zeros((2, species, years, count, seasons))
        self.recruits, self.spawners, self.mortality = np.zeros((3, species, years, count))
        self.effort = np.zeros((years, count, fleets))
        self.fired_in = np.zeros((years, count, len(plan.rules)), dtype=int)
        self.closed = np.zeros((years, seasons, regions))


def simulate(populations: Sequence[Population], deviations: np.ndarray, plan: Plan) -> Outcome:
    """Run a plan, with recruitment ``deviations[species, year, draw]``."""
    years, _, fleets, seasons = plan.effort.shape
    count, regions = len(populations[0].n), plan.preference.shape[-1]
    out = Outcome(len(populations), plan, count)
    states = [population.n.copy() for population in populations]
    for year in range(years):
        for k, population in enumerate(populations):
            parents = out.spawners[k, year - 1] if year else population.spawners
            out.recruits[k, year] = population.recruits(parents) * np.exp(deviations[k, year])
        closures = Season(plan.rules, plan.grounds, count)
        for season in range(seasons):
            catchability = [
                population.catchability[:, :, season] * plan.power[k, year, :, None, None]
                for k, population in enumerate(populations)
            ]
            preference = plan.preference[:, season]
            planned = np.broadcast_to(plan.effort[year, :, :, season], (count, fleets))
            if plan.catch is not None:
                unit = (closures.allocate(season, planned, preference) * catchability[0]).sum(
                    axis=1
                )
                kg = populations[0].exploitable(states[0], out.recruits[0, year], season)
                planned = planned * _multiple_for(plan.catch[year, season], kg, unit)[:, None]
            effort = closures.fish(season, planned, preference)

            catch = np.zeros((len(populations), count, regions))
            for k, population in enumerate(populations):
                fishing = (effort * catchability[k]).sum(axis=1)
                trace = run_step(
                    population.system,
                    population.form,
                    states[k],
                    out.recruits[k, year],
                    season,
                    fishing,
                )
                catch[k], total = trace[..., CATCH], trace.sum(axis=1)
                out.biomass[k, year, :, season] = total[:, BIOMASS]
                out.catch[k, year, :, season] = total[:, CATCH]
                out.spawners[k, year] += total[:, SPAWNERS]
                out.mortality[k, year] += _overall(fishing, trace[..., EXPLOITABLE])
            out.effort[year] += effort.sum(axis=2)
            out.closed[year, season] = closures.closed(season, regions).mean(axis=0)
            closures.watch(season, lambda rule, catch=catch: catch.sum(axis=0), effort.sum(axis=1))
        out.fired_in[year] = closures.fired_in.T
    return out


def _overall(fishing: np.ndarray, kg: np.ndarray) -> np.ndarray:
    """The one F that would take the same catch as each region's own."""
    least = fishing.min(axis=1)
    left = (kg * np.exp(least[:, None] - fishing)).sum(axis=1) / kg.sum(axis=1)
    return least - np.log(left)


def _multiple_for(catch: float, kg: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """The multiple of ``unit[draw, region]`` of F that takes a catch, or all that the cap allows.

    Catch is concave in the multiple, so Newton's method climbs to it from a first guess that is
    never too high, and is exact for one region.
    """
    kg = (kg + 1e-100) * (unit > 0)
    open_ = kg.any(axis=1)
    multiple = np.zeros(len(kg))
    kg, unit = kg[open_], unit[open_]
    within_reach = kg.sum(axis=1)
    harvest = cap_harvests(catch / within_reach)
    guess = -np.log1p(-harvest) * within_reach / (kg * unit).sum(axis=1)
    for _ in range(50):
        lost = np.expm1(-guess[:, None] * unit)
        gap = harvest * within_reach + (kg * lost).sum(axis=1)
        if (gap <= 1e-12 * harvest * within_reach).all():
            break
        guess += gap / (kg * unit * (1 + lost)).sum(axis=1)
    multiple[open_] = guess
    return multiple
