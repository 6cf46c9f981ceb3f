"""The one simulator: any number of species, regions and fleets, with every draw at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..models.batch import cap_harvests, run_step, whole_stock
from ..models.system import BIOMASS, CATCH, EXPLOITABLE, FISHING_MORTALITY, SPAWNERS
from .closures import Routes, Rule, shared_out
from .population import Population
from .season import Season, Threshold


@dataclass(frozen=True, eq=False)
class Plan:
    """A scenario as arrays. An axis of draws has length 1 where they share their values."""

    effort: np.ndarray  # [year, draw, fleet, season]; with `catch`, only the fleets' proportions
    catch: np.ndarray | None  # [year, season] kg of the one species
    power: np.ndarray  # [species, year, draw]
    costs: np.ndarray  # [year, draw] multiples of the variable costs
    preference: np.ndarray  # [year, fleet, season, region] where effort goes; sums to 1
    history_weight: np.ndarray  # [fleet] θ: how far the fleet keeps to `preference`
    grounds: np.ndarray  # [fleet, region] bool
    rules: Sequence[Rule]
    thresholds: Mapping[int, Threshold]  # by the rule's place
    routes: Routes | None


class Outcome:
    """What happened. Arrays by both step and region are too large to keep by draw, so are means."""

    def __init__(self, species: int, plan: Plan, count: int) -> None:
        years, _, fleets, seasons = plan.effort.shape
        regions = plan.preference.shape[-1]
        self.biomass, self.exploitable, self.catch = np.zeros((3, species, years, count, seasons))
        self.recruits, self.spawners, self.mortality = np.zeros((3, species, years, count))
        self.effort, self.region_effort = (np.zeros((years, count, n)) for n in (fleets, regions))
        self.fired_in = np.zeros((years, count, len(plan.rules)), dtype=int)
        self.value, self.region_catch = np.zeros((2, species, years, count, regions))
        self.region_spawners = np.zeros((species, count, regions))  # a mean over the years
        self.step_spawners = np.zeros((species, years, seasons, regions))
        self.closed, self.step_effort = np.zeros((2, years, seasons, regions))

    def record(self, k: int, year: int, season: int, trace: np.ndarray, value: np.ndarray) -> None:
        """Add one species' step, from its ``trace[draw, region, column]``."""
        whole = whole_stock(trace)
        self.biomass[k, year, :, season] = whole[:, BIOMASS]
        self.exploitable[k, year, :, season] = whole[:, EXPLOITABLE]
        self.catch[k, year, :, season] = whole[:, CATCH]
        self.spawners[k, year] += whole[:, SPAWNERS]
        self.mortality[k, year] += whole[:, FISHING_MORTALITY]
        self.value[k, year] += value
        self.region_catch[k, year] += trace[..., CATCH]
        self.region_spawners[k] += trace[..., SPAWNERS] / len(self.effort)
        self.step_spawners[k, year, season] = trace[..., SPAWNERS].mean(axis=0)


def simulate(populations: Sequence[Population], deviations: np.ndarray, plan: Plan) -> Outcome:
    """Run a plan, with recruitment ``deviations[species, year, draw]``."""
    years, _, fleets, seasons = plan.effort.shape
    count, regions = len(populations[0].n), plan.preference.shape[-1]
    out = Outcome(len(populations), plan, count)
    states = [population.n.copy() for population in populations]
    catch, value = np.zeros((2, len(populations), count, regions))
    fished = np.zeros((count, regions))
    for year in range(years):
        for k, population in enumerate(populations):
            parents = out.spawners[k, year - 1] if year else population.spawners
            out.recruits[k, year] = population.recruits(parents) * np.exp(deviations[k, year])
        closures = Season(plan.rules, plan.grounds, plan.routes, count)
        recruits = out.recruits[:, year]
        for season in range(seasons):

            def mortality(
                k: int, effort: np.ndarray, year: int = year, season: int = season
            ) -> np.ndarray:
                q = populations[k].catchability[:, :, season]
                return np.einsum("dfr,dfr->dr", effort, q) * plan.power[k, year, :, None]

            preference = _blend(
                plan.preference[year, :, season], plan.history_weight, value, fished
            )
            planned = np.broadcast_to(plan.effort[year, :, :, season], (count, fleets))
            if plan.catch is not None:
                unit = mortality(0, closures.allocate(season, planned, preference))
                kg = populations[0].exploitable(states[0], recruits[0], year, season)
                planned = planned * _multiple_for(plan.catch[year, season], kg, unit)[:, None]
            effort = closures.fish(season, planned, preference)
            for k, population in enumerate(populations):
                fishing = mortality(k, effort)
                trace, graded = run_step(
                    population.system_in(year), population.form, states[k], recruits[k],
                    season, fishing, population.worth,
                )  # fmt: skip
                catch[k] = trace[..., CATCH]
                value[k] = np.einsum("drg,drg->dr", graded, population.price[:, season])
                out.record(k, year, season, trace, value[k])
            fished = np.einsum("dfr->dr", effort)
            out.effort[year] += np.einsum("dfr->df", effort)
            out.region_effort[year] += fished
            out.step_effort[year, season] = fished.mean(axis=0)
            out.closed[year, season] = closures.closed(season, regions).mean(axis=0)
            closures.watch(year, season, plan.thresholds, catch, fished, plan.power[:, year])
        out.fired_in[year] = closures.fired_in.T
    return out


def _blend(
    history: np.ndarray, weight: np.ndarray, value: np.ndarray, effort: np.ndarray
) -> np.ndarray:
    """Where each fleet would fish: θ × history + (1 − θ) × last step's value per unit effort.

    Tanimoto et al. (2009), equation 9. A region that was not fished last step has no such value,
    and keeps its historical share. The others divide the rest.
    """
    if (weight == 1).all() or not effort.any():
        return history
    rate = value.sum(axis=0) / np.where(effort > 0, effort, np.inf)
    known = (effort > 0)[:, None] & (history > 0) & (rate @ (history > 0).T > 0)[..., None]
    drawn = shared_out(np.einsum("dfr,fr->df", known, history), known * rate[:, None])
    return history + (1 - weight[:, None]) * (drawn - known * history)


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
