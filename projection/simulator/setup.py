"""All that a projection's scenarios share. One stock is a fishery of one species in one region."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.fishery import Fishery
from ...data.settings.management import Projection, Scenario
from ...data.stock import Stock
from ...models.arrays import evenly
from ...models.observations.managers_data import Estimator
from ..reference.economics import Accounts, draw_costs
from ..reference.effort import Effort
from .known_history import Past
from .outcome import Outcome
from .plans import Planner
from .population import Population, final_population
from .regions import fishery_effort, spread
from .species import Outlook, shared_levels
from .stepping import simulate, steady_plan
from .usual_fishing import levels

# Fits of one draw are repeated this often, unless the stock file says otherwise.
_REPLICATES_OF_ONE = 1000
# The replicates whose trajectories are kept, unless the fit has more draws.
_KEPT = 10_000
# A fishery's usual fishing is measured on so many draws, in the last of so many years.
_FEW, _SETTLING = 32, 3


@dataclass(frozen=True, eq=False)
class Setup:
    """Draws at the start of a projection. Their random numbers follow from the planner's seed."""

    subject: Stock | Fishery
    options: Projection
    years: np.ndarray
    outlooks: list[Outlook]
    starts: list[Population]  # each species' own, before a fishery spreads it over regions
    planner: Planner
    accounts: Accounts | None
    levels: np.ndarray | None = None  # [species, season] multiples of a fishery's catchability
    held: int = 0  # the years for which a run goes on after the last, with that year's fishing

    def block(self, rows: np.ndarray, seed: int) -> Self:
        """Some of the draws, with random numbers of their own."""
        own = self.planner
        planner = replace(
            own, rows=own.rows[rows], seed=seed, effort=own.effort.take(rows),
            outlook=own.outlook and own.outlook.take(rows),
        )  # fmt: skip
        outlooks = [outlook.take(rows) for outlook in self.outlooks]
        starts = [population.take(rows) for population in self.starts]
        accounts = self.accounts and self.accounts.costs(rows)
        return replace(self, outlooks=outlooks, starts=starts, planner=planner, accounts=accounts)

    def calm(self) -> Self:
        """A few draws of a fishery, with no noise in its shares, for long enough to settle."""
        assert isinstance(self.subject, Fishery)
        fishery, exact = self.subject, {"abundance_cv": 0, "recruitment_cv": 0}
        species = tuple(each.model_copy(update=exact) for each in fishery.settings.species)
        fishery = replace(
            fishery, settings=fishery.settings.model_copy(update={"species": species})
        )
        few = self.block(evenly(self.planner.count, _FEW), 0)
        return replace(few, subject=fishery, planner=replace(few.planner, years=_SETTLING))

    @cached_property
    def populations(self) -> list[Population]:
        if isinstance(fishery := self.subject, Stock):
            return self.starts
        each = zip(self.starts, self.outlooks, fishery.settings.species, strict=True)
        found = [
            spread(
                whole, own.draws, fishery_effort(fishery, own.effort), fishery, species,
                len(self.years), self.planner.seed,
            )
            for whole, own, species in each
        ]  # fmt: skip
        if self.levels is None:
            return found
        return [*map(Population.scaled, found, self.levels[:, None])]

    def deviations(self, autocorrelation: float | None = None) -> np.ndarray:
        """[species, year, draw]"""
        years = self.years[0] + np.arange(len(self.years) + self.held)
        shocks = (self.planner.shocks(f"recruitment {name}") for name in self.planner.pasts)
        each = zip(self.outlooks, shocks, strict=True)
        return np.array(
            [x.deviations(self.options, years, rng, autocorrelation) for x, rng in each]
        )

    def run(self, scenario: Scenario) -> Outcome:
        plan = self.planner.plan(scenario)
        plan = plan.held(self.held) if self.held else plan
        return simulate(self.populations, self.deviations(plan.stresses.autocorrelation), plan)[0]

    def books(self, out: Outcome) -> Sequence[np.ndarray]:
        """The value, kg and effort that the accounts take, each as [year, draw, place]."""
        if isinstance(self.subject, Fishery):
            return list(np.moveaxis(out.books, 2, 0))
        return out.value[0], out.region_catch[0], out.region_effort

    def profit(self, out: Outcome) -> np.ndarray:
        """[year, draw]"""
        assert self.accounts
        value, catch, effort = self.books(out)
        return self.accounts.dearer(out.costs).profit(value, catch, effort)


def in_rounds(options: Projection, draws: int) -> tuple[Projection, int]:
    """The options for one round of replicates that is small enough to keep, and how many rounds.

    Rounds are alike, so each has every draw equally often.
    """
    if (wanted := options.replicates or draws) <= (kept := max(_KEPT, draws)):
        return options, 1
    passes = math.ceil(wanted / draws)
    each = max(n for n in range(1, kept // draws + 1) if not passes % n)
    return options.model_copy(update={"replicates": each * draws}), passes // each


def fits_of(fit: xr.DataTree, subject: Stock | Fishery) -> dict[str, xr.DataTree]:
    return {"": fit} if isinstance(subject, Stock) else subject.fits


def shape_of(fit: xr.DataTree, subject: Stock | Fishery, replicates: int | None) -> tuple[int, int]:
    """The projection's chains and draws. By default it has as many as the smallest sampled fit."""
    sizes = [each["posterior"].sizes for each in fits_of(fit, subject).values()]
    shapes = [(each["chain"], each["draw"]) for each in sizes]
    sampled = [shape for shape in shapes if shape != (1, 1)] or [(1, _REPLICATES_OF_ONE)]
    chains = sampled[0][0] if len({shape[0] for shape in sampled}) == 1 else 1
    return chains, -(-(replicates or min(a * b for a, b in sampled)) // chains)


def set_up(
    fit: xr.DataTree,
    subject: Stock | Fishery,
    options: Projection,
    seed: int,
    start_year: int | None,
    estimator: Estimator | None = None,
    skip: int = 0,
    at_once: bool = False,
) -> Setup:
    """It starts at the turn of a year, or ``at_once``: from the first step after the data."""
    fits, shape = fits_of(fit, subject), shape_of(fit, subject, options.replicates)
    # A species' own costs are those of fishing for it alone, so a fishery leaves them out.
    alone = isinstance(subject, Stock)
    outlooks = [Outlook.of(each, *shape, alone, skip) for each in fits.values()]
    first = max(int(outlook.draws.model.years.max(initial=0)) for outlook in outlooks) + 1
    if at_once:
        step = max(outlook.draws.model.stock.next_step for outlook in outlooks)
        first = step // subject.calendar.steps_per_year
    years = (first if start_year is None else start_year) + np.arange(options.years)
    starts = []
    for outlook in outlooks:
        fitted = outlook.draws.model.years
        if years[0] != first and years[0] not in fitted:
            raise InputError(f"start_year {start_year} is outside the fitted years. Leave it out.")
        kept = None if years[0] == first else int(years[0] - fitted[0])
        start = final_population(outlook.draws, outlook.effort, outlook.accounts, kept)
        starts.append(start if at_once else _at_turn_of_year(outlook.effort, start))

    effort = outlooks[0].effort
    pasts = {name: Past(own, int(years[0])) for name, own in zip(fits, outlooks, strict=True)}
    # The runs of an ensemble all take the first one's options.
    settings = subject.settings.model_copy(update={"projection": options})
    planner = Planner(
        settings, subject.calendar, options.years, np.arange(math.prod(shape)), seed,
        effort, shared_levels(outlooks[:1]), [options.fishing_power_growth],
        np.ones(len(effort.fleets)), outlooks[0] if alone else None, pasts, estimator,
    )  # fmt: skip
    if isinstance(subject, Stock):
        return Setup(subject, options, years, outlooks, starts, planner, outlooks[0].accounts)
    accounts = draw_costs(settings, seed, planner.count) if settings.fleet_costs else None
    planner = _in_regions(planner, outlooks, subject)
    setup = Setup(subject, options, years, outlooks, starts, planner, accounts)
    if at_once or not subject.settings.levelled:
        return setup
    few = setup.calm()
    found = levels(few.planner, few.populations, np.zeros((len(fits), _SETTLING, 1)))
    return replace(setup, levels=np.median(found, axis=1))


def _at_turn_of_year(effort: Effort, population: Population) -> Population:
    """A last year that the data do not finish is finished at the recent effort."""
    if not population.season:
        return population
    assert effort.recent is not None
    return simulate([population], np.zeros(0), steady_plan(effort, effort.recent.sum()))[1][0]


def _in_regions(planner: Planner, outlooks: list[Outlook], fishery: Fishery) -> Planner:
    settings = fishery.settings
    for species, outlook in zip(settings.species, outlooks, strict=True):
        if not outlook.effort.basis:
            raise InputError(
                f"Nothing links effort to the fishing mortality of '{species.name}'. In its stock "
                "file, give catch.effort, a catch-rate index, or q in [fishery]."
            )
    named = {key: planner.named[key] for key in ("effort", "catch_t")}
    if len(outlooks) > 1:
        named = {"effort": {k: v for k, v in named["effort"].items() if k.startswith("recent")}}
    growth = [species.fishing_power_growth for species in settings.species]
    return replace(
        planner,
        effort=fishery_effort(fishery, outlooks[0].effort),
        named=named,
        power_growth=[planner.power_growth[0] if own is None else own for own in growth],
        history_weight=np.array([fleet.history_weight for fleet in settings.fleet]),
    )
