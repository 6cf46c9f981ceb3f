"""A stock as the simulator holds it: each draw's state, from where its history ends."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...models.arrays import NUMPY
from ...models.biology.stock_recruit import expected_recruitment
from ...models.draws import Draws
from ...models.kernel.batch import Histories, as_batch, run_step
from ...models.kernel.history import LOG_RECRUITS, LOG_SPAWNER_RATIO
from ...models.kernel.system import SPAWNERS, Form, System
from ..reference.economics import Accounts, graded_weights
from ..reference.effort import Effort


@dataclass(frozen=True, eq=False)
class Population:
    """A stock at the turn of a fishing year. Every array has a leading axis of draws."""

    system: System
    form: Form
    n: np.ndarray  # [draw, region, class]
    spawners: np.ndarray  # in the year just ended
    unfished_spawners: np.ndarray
    unfished_recruitment: np.ndarray
    steepness: np.ndarray
    catchability: np.ndarray  # [draw, fleet, season, region]
    # A catch's value is Σ numbers × worth × price, over classes and grades.
    worth: np.ndarray  # [draw|1, grade, class]
    price: np.ndarray  # [draw|1, season, region|1, grade]
    recruit_shares: np.ndarray | None = None  # [year, draw, season, region], if they vary

    def take(self, rows: np.ndarray) -> Self:
        """Some of its draws, before it is spread over regions."""

        def some(array: np.ndarray) -> np.ndarray:
            return array[rows] if len(array) == len(self.n) else array

        arrays = {key: some(x) for key, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, system=System(*map(some, self.system)), **arrays)

    def recruits(self, spawners: np.ndarray) -> np.ndarray:
        """What the stock-recruit curve expects of last year's spawners."""
        ratio = spawners / self.unfished_spawners
        return self.unfished_recruitment * expected_recruitment(
            self.form.curve, ratio, self.steepness
        )

    def system_in(self, year: int) -> System:
        if self.recruit_shares is None:
            return self.system
        return self.system._replace(recruit_share=self.recruit_shares[year])


def final_population(
    draws: Draws, effort: Effort, accounts: Accounts | None, years: int | None = None
) -> Population:
    """The stock after its history, or after the first ``years`` of it.

    A last year that the data do not finish is finished at the recent effort.
    """
    model, seasons = draws.model, draws.model.form.seasons
    done = model.places % seasons if years is None else 0

    def ends(_: Draws, past: Histories) -> dict[str, np.ndarray]:
        ratio = np.column_stack([past.start_ratio, past.annual[..., LOG_SPAWNER_RATIO]])[:, -1]
        recruits = np.exp(past.annual[:, -1:, LOG_RECRUITS]).sum(axis=1)
        return {"n": past.n, "ratio": ratio, "unfished": past.log_unfished_spawners, "r": recruits}

    n, log_ratio, log_unfished, recruits = draws.from_histories(ends, years).values()
    population = Population(
        as_batch(model.system(NUMPY, draws.values), model.form),
        model.form,
        n,
        np.exp(log_ratio + log_unfished),
        np.exp(log_unfished),
        draws.unfished(),
        draws.each("steepness").copy(),
        effort.catchability,
        graded_weights(draws) if accounts else np.zeros((1, 0, model.form.classes)),
        accounts.price if accounts else np.zeros((1, seasons, 1, 0)),
    )
    if not done:
        return population
    assert effort.recent is not None
    spawners, mortality = population.spawners, effort.mortality * effort.recent.sum()
    for season in range(done, seasons):
        fishing = mortality[:, season].copy()
        trace, _ = run_step(
            population.system, model.form, n, recruits, season, fishing, population.worth
        )
        spawners = spawners + trace[..., SPAWNERS].sum(axis=1)
    return replace(population, spawners=spawners)
