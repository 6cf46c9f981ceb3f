"""One species' season so far, and the years before it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..simulator.logbooks import Lately, recorded_effort
from ..simulator.species import Outlook

# The earlier years that a season is set against.
EARLIER_YEARS = 10


@dataclass(frozen=True, eq=False)
class SoFar:
    """The steps of the year before the season ``first``."""

    first: int
    catch_kg: np.ndarray  # [season, region]
    effort: np.ndarray  # the same. Where it is not recorded, it is what the fit implies
    biomass_kg: np.ndarray  # [draw, season]
    usual_recruits: np.ndarray  # [draw] the geometric mean of the earlier years'
    # [year, season] of the whole stock, for the earlier years and this one. NaN if unknown.
    past_catch_kg: np.ndarray
    past_effort: np.ndarray

    @classmethod
    def of(cls, outlook: Outlook, lately: Lately) -> Self:
        stock, seasons = outlook.draws.model.stock, outlook.draws.model.form.seasons
        first, catch, recorded = (
            stock.next_step % seasons,
            stock.catch(),
            recorded_effort(outlook.draws),
        )

        def this_year(values: np.ndarray, axis: int = 0) -> np.ndarray:
            return np.take(values, np.arange(-first, 0), axis)

        def by_year(values: np.ndarray) -> np.ndarray:
            table = np.full((EARLIER_YEARS + 1) * seasons, np.nan)
            known = values.sum(axis=1)[-(EARLIER_YEARS * seasons + first) :]
            table[EARLIER_YEARS * seasons + first - len(known) :][: len(known)] = known
            return table.reshape(-1, seasons)

        q = outlook.effort.catchability[:, 0, :first]
        implied = np.median(this_year(lately.mortality, 1) / np.where(q > 0, q, np.inf), axis=0)
        effort = np.where(np.isnan(this_year(recorded)), implied, this_year(recorded))
        biomass = this_year(lately.biomass_kg, 1)
        logs = lately.log_recruits[:, : outlook.draws.model.ended_years][:, -EARLIER_YEARS:]
        usual = (
            np.exp(logs.mean(axis=1))
            if logs.size
            else outlook.draws.stocks().recruits(np.ones(len(logs)))
        )
        past = by_year(catch), by_year(recorded)
        return cls(first, this_year(catch), effort, biomass, usual, *past)
