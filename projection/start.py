"""All that a projection's scenarios share. One stock is a fishery of one species in one region."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.limits import check_draws
from ..data.management import Projection
from ..data.stock import Stock
from .outlook import Outlook, shared_levels
from .plans import Planner
from .population import Population, final_population
from .regions import fishery_effort, spread

# Fits of one draw are repeated this often, unless the stock file says otherwise.
_REPLICATES_OF_ONE = 1000


@dataclass(frozen=True, eq=False)
class Setup:
    subject: Stock | Fishery
    years: np.ndarray
    outlooks: list[Outlook]
    populations: list[Population]
    deviations: np.ndarray  # [species, year, draw]
    planner: Planner


def set_up(
    fit: xr.DataTree,
    subject: Stock | Fishery,
    options: Projection,
    seed: int,
    start_year: int | None,
) -> Setup:
    fits = {"": fit} if isinstance(subject, Stock) else subject.fits
    shape = _shape([each["posterior"] for each in fits.values()], options.replicates)
    _check_size(subject, options, shape[0] * shape[1])
    # A species' own costs are those of fishing for it alone, so a fishery leaves them out.
    outlooks = [Outlook.of(each, *shape, isinstance(subject, Stock)) for each in fits.values()]
    first = max(int(outlook.draws.model.years.max(initial=0)) for outlook in outlooks) + 1
    years = (first if start_year is None else start_year) + np.arange(options.years)
    populations, deviations = [], []
    for name, outlook in zip(fits, outlooks, strict=True):
        fitted = outlook.draws.model.years
        if years[0] != first and years[0] not in fitted:
            raise InputError(f"start_year {start_year} is outside the fitted years. Leave it out.")
        kept = None if years[0] == first else int(years[0] - fitted[0])
        populations.append(final_population(outlook.draws, outlook.effort, outlook.accounts, kept))
        deviations.append(outlook.deviations(options, years, seed, name))

    effort = outlooks[0].effort
    planner = Planner(
        subject.settings, subject.calendar, options.years, shape[0] * shape[1], seed, effort,
        shared_levels(outlooks[:1]), [options.fishing_power_growth], np.ones(len(effort.fleets)),
        outlooks[0] if isinstance(subject, Stock) else None,
    )  # fmt: skip
    setup = Setup(subject, years, outlooks, populations, np.array(deviations), planner)
    return setup if isinstance(subject, Stock) else _in_regions(setup, subject)


def _check_size(subject: Stock | Fishery, options: Projection, draws: int) -> None:
    """Two scenarios are in progress at a time, by step, and each leaves its series by year."""
    settings, species = subject.settings, max(len(subject.settings.species_names), 1)
    regions, scenarios = len(settings.regions), max(len(settings.scenario), 4)
    a_year = 8 * subject.calendar.steps_per_year + 6 * regions + 45 * scenarios
    numbers = species * (options.years * a_year + 200 * regions)
    check_draws("The projection", draws, numbers, "Lower replicates or years in [projection].")


def _shape(posteriors: list[xr.DataTree | xr.DataArray], replicates: int | None) -> tuple[int, int]:
    """The projection's chains and draws. By default it has as many as the smallest sampled fit."""
    shapes = [(each.sizes["chain"], each.sizes["draw"]) for each in posteriors]
    sampled = [shape for shape in shapes if shape != (1, 1)] or [(1, _REPLICATES_OF_ONE)]
    chains = sampled[0][0] if len({shape[0] for shape in sampled}) == 1 else 1
    return chains, -(-(replicates or min(a * b for a, b in sampled)) // chains)


def _in_regions(setup: Setup, fishery: Fishery) -> Setup:
    settings, planner = fishery.settings, setup.planner
    populations, efforts = [], []
    for species, outlook, whole in zip(
        settings.species, setup.outlooks, setup.populations, strict=True
    ):
        if not outlook.effort.basis:
            raise InputError(
                f"Nothing links effort to the fishing mortality of '{species.name}'. In its stock "
                "file, give catch.effort, a catch-rate index, or q in [fishery]."
            )
        efforts.append(fishery_effort(fishery, outlook.effort))
        populations.append(
            spread(whole, outlook.draws, efforts[-1], fishery, species, planner.years, planner.seed)
        )
    named = {key: planner.named[key] for key in ("effort", "catch_t")}
    if len(populations) > 1:
        named = {"effort": {k: v for k, v in named["effort"].items() if k.startswith("recent")}}
    growth = [species.fishing_power_growth for species in settings.species]
    planner = replace(
        planner,
        effort=efforts[0],
        named=named,
        power_growth=[planner.power_growth[0] if own is None else own for own in growth],
        history_weight=np.array([fleet.history_weight for fleet in settings.fleet]),
    )
    return replace(setup, populations=populations, planner=planner)
