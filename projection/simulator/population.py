"""A stock as the simulator holds it: each draw's state, from any step on."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...models.draws import Draws
from ...models.dynamics.interface import Stocks
from ...models.kernel.batch import Histories
from ...models.kernel.history import LOG_RECRUITS, LOG_SPAWNER_RATIO
from ..reference.economics import Accounts, graded_weights
from ..reference.effort import Effort


@dataclass(frozen=True, eq=False)
class Population:
    """A stock just before a step. Every array has a leading axis of draws."""

    stocks: Stocks
    n: np.ndarray  # [draw, region, class]
    season: int  # that of the step
    recruits: np.ndarray  # of the year under way, unless the season is 0
    spawners: np.ndarray  # so far in that year, or else in the year just ended
    unfished_spawners: np.ndarray
    catchability: np.ndarray  # [draw, fleet, season, region]
    # A catch's value is Σ numbers × worth × price, over classes and grades.
    worth: np.ndarray  # [draw|1, grade, class]
    price: np.ndarray  # [draw|1, season, region|1, grade]
    recruit_shares: np.ndarray | None = None  # [year, draw, season, region], if they vary
    by_gear: bool = False  # whether the fleets are the fit's own, and select differently

    def take(self, rows: np.ndarray) -> Self:
        """Some of its draws, before it is spread over regions."""
        arrays = {
            key: x[rows] if len(x) == len(self.n) else x
            for key, x in vars(self).items()
            if isinstance(x, np.ndarray)
        }
        return replace(self, stocks=self.stocks.take(rows), **arrays)

    def scaled(self, multiple: np.ndarray) -> Self:
        """With catchability times ``multiple[draw|1, season]``."""
        return replace(self, catchability=self.catchability * multiple[:, None, :, None])

    def stocks_in(self, year: int) -> Stocks:
        if self.recruit_shares is None:
            return self.stocks
        return self.stocks.arriving_as(self.recruit_shares[year % len(self.recruit_shares)])


def final_population(
    draws: Draws, effort: Effort, accounts: Accounts | None, years: int | None = None
) -> Population:
    """The stock after the last step of its history, or after the first ``years`` of it."""
    model, stocks = draws.model, draws.stocks().shared_as(effort.felt)

    def ends(_: Draws, past: Histories) -> dict[str, np.ndarray]:
        ratio = np.column_stack([past.start_ratio, past.annual[..., LOG_SPAWNER_RATIO]])[:, -1]
        recruits = np.exp(past.annual[:, -1:, LOG_RECRUITS]).sum(axis=1)
        return {"n": past.n, "ratio": ratio, "unfished": past.log_unfished_spawners, "r": recruits}

    n, log_ratio, log_unfished, recruits = draws.from_histories(ends, years).values()
    return Population(
        stocks,
        n,
        model.places % model.form.seasons if years is None else 0,
        recruits,
        np.exp(log_ratio + log_unfished),
        np.exp(log_unfished),
        effort.catchability,
        graded_weights(draws, stocks) if accounts else np.zeros((1, 0, model.form.classes)),
        accounts.price if accounts else np.zeros((1, model.form.seasons, 1, 0)),
        by_gear=model.form.fleets > 1 and model.settings.several_catches,
    )
