"""What surveys would see of a fishery's regions, once movement and the usual fishing have settled.

A fishery's species have no history by region, and start from shares that may be a survey's own. So
the test is of where its movement, recruits and fleets then take them.
"""

import math

import numpy as np
import xarray as xr

from ...data.calendar import MONTHS
from ...data.fishery import Fishery
from ...data.settings.management import Projection
from ...models.dynamics.cohorts import CohortStocks
from ...models.fitted.surveys import Compared, compared, seasons_of
from .setup import set_up
from .usual_fishing import usual_cells

_DRAWS = 32
# The year is repeated until this share is left of the animals that it began with.
_LEFT = 1e-6


def against_usual_fishing(fit: xr.DataTree, fishery: Fishery) -> list[Compared]:
    settings, found = fishery.settings, []
    options = Projection(years=1, replicates=_DRAWS)
    few = set_up(fit, fishery, options, int(fit.attrs["seed"]), None).calm()
    effort = usual_cells(few.planner, few.populations) * few.planner.usual_effort
    for name, outlook, own in zip(
        settings.species_names, few.outlooks, few.populations, strict=True
    ):
        if not (surveys := [each for each in settings.survey if each.species in (name, None)]):
            continue
        assert isinstance(own.stocks, CohortStocks)
        states = _settled(own.stocks, (own.catchability * effort).sum(axis=1))
        for survey in surveys:
            seasons = seasons_of(survey, fishery.calendar)
            when = f"{MONTHS[survey.month - 1] if survey.month else 'the whole'} of a usual year"
            own_states = states[:, seasons]
            found += compared(outlook.draws, survey, settings.regions, own_states, seasons, when)
    return found


def _settled(stocks: CohortStocks, fishing: np.ndarray) -> np.ndarray:
    """[draw, season, region, class] for one recruit a year, under F[draw, season, region]."""
    count, seasons, regions = fishing.shape
    n, one = np.zeros((count, regions, stocks.form.classes)), np.ones(count)
    states, worth = np.zeros((count, seasons, *n.shape[1:])), np.zeros((1, 0, n.shape[-1]))
    for _ in range(min(math.ceil(-math.log(_LEFT) / stocks.turnover.min()), 500) + 1):
        for season in range(seasons):
            arriving = stocks.arriving[:, season, :, None] * stocks.system.entry[:, None]
            states[:, season] = n + arriving
            stocks.step(n, one, season, fishing[:, season].copy(), worth)
    return states
