"""Profit and net present value, after Courtney et al. (2014), sections 22.2.7 and 17.3.4."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from ...data.settings.economics import Economics, PricedGrade
from ...data.settings.fishery import FisherySettings
from ...data.settings.managed import Managed
from ...models.draws import Draws
from ...models.dynamics.interface import Stocks
from ...models.kernel.batch import with_draw_axis
from .effort import uncertain, uncertain_by_region


@dataclass(frozen=True, eq=False)
class Accounts:
    """Prices and costs. Unless marked, each is [draw, region], or [draw, fleet × region].

    profit = (1 − crew) × value − packaging × catch − daily cost × effort
    daily cost = running + vessel / days − by-product
    """

    price: np.ndarray  # [draw, season, region, grade] a kg. A fishery's are its species'
    crew: np.ndarray
    packaging: np.ndarray
    running: np.ndarray  # a day
    by_product: np.ndarray  # a day, less any share of the crew's
    vessel: np.ndarray  # a year: (cost + (opportunity + depreciation) × capital) × share
    days: np.ndarray  # a vessel, a year
    interest: np.ndarray  # [draw]
    first_discount: np.ndarray  # [draw] what the first year's profit is worth now

    def take(self, rows: np.ndarray) -> Self:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def costs(self, rows: np.ndarray) -> Self:
        """Some draws, without the prices, which are slow to copy."""
        return replace(self, price=self.interest).take(rows)

    def dearer(self, factor: np.ndarray) -> Self:
        """With the variable costs multiplied by ``factor[..., draw]``. The crew's share stays."""
        factor = factor[..., None]
        return replace(self, packaging=self.packaging * factor, running=self.running * factor)

    def margin(self, value: np.ndarray, catch_kg: np.ndarray) -> np.ndarray:
        return ((1 - self.crew) * value - self.packaging * catch_kg).sum(axis=-1)

    def cost(self, effort: np.ndarray, fixed: bool = True) -> np.ndarray:
        daily = self.running - self.by_product + fixed * self.vessel / self.days
        return (daily * effort).sum(axis=-1)

    def profit(
        self, value: np.ndarray, catch_kg: np.ndarray, effort: np.ndarray, fixed: bool = True
    ) -> np.ndarray:
        """All regions' profit, from arrays that end in [draw, region]."""
        return self.margin(value, catch_kg) - self.cost(effort, fixed)

    def vessels(self, effort: np.ndarray) -> np.ndarray:
        return (effort / self.days).sum(axis=-1)

    def discounted(self, profit: np.ndarray) -> np.ndarray:
        """What each ``profit[year, draw]`` is worth now. The last is kept up for ever."""
        factor = (1 + self.interest) ** -np.arange(len(profit))[:, None]
        earlier = self.first_discount * (factor * profit)[:-1]
        return np.vstack([earlier, factor[-1] * profit[-1] / self.interest])

    def npv(self, profit: np.ndarray) -> np.ndarray:
        """Σ a^y π[y] over years y < T, + a^(T−1) π[T] / i, for ``profit[year, draw]``.

        Here a = 1 / (1 + i). Without ``discount_first_year`` the sum has a^(y−1) instead.
        """
        return self.discounted(profit).sum(axis=0)


def _grades(economics: Economics) -> list[PricedGrade]:
    if economics.price_per_kg is not None:
        return [PricedGrade(from_mm=0, price_per_kg=economics.price_per_kg)]
    return sorted(economics.grades, key=lambda grade: grade.from_mm)


def graded_weights(draws: Draws, stocks: Stocks) -> np.ndarray:
    """The kg that one of each class adds to each grade, as [draw|1, grade, class]."""
    model, economics = draws.model, draws.model.settings.economics
    if not (economics and economics.grades):
        return stocks.weight[:, None].copy()
    edges = [grade.from_mm for grade in _grades(economics)]
    each = [
        model.cohorts.structure.worth(
            draws.values, lambda x, low=low, high=high: (low <= x) & (x < high)
        )
        for low, high in zip(edges, [*edges[1:], np.inf], strict=True)
    ]
    return with_draw_axis(np.stack(each, axis=-2), 2)


def draw_accounts(draws: Draws, seed: int) -> Accounts:
    """One stock's."""
    model, economics, count = draws.model, draws.model.settings.economics, draws.count
    assert economics
    prices = []
    for grade in _grades(economics):
        name = f"price from {grade.from_mm:g} mm" if economics.grades else "price_per_kg"
        level = uncertain_by_region(grade.price_per_kg, model.regions, seed, name, count)
        pattern = grade.price_pattern or economics.price_pattern or 1.0
        prices.append(level[:, None] * model.regions.by_season(pattern, model.calendar))
    return replace(draw_costs(model.settings, seed, count), price=np.stack(prices, axis=-1))


def draw_costs(settings: Managed, seed: int, count: int, power: float = 1.0) -> Accounts:
    """For vessels ``power`` times the size. Fleets that share a prior share its draws."""
    every, regions = settings.fleet_costs, settings.regions
    fleets = settings.fleet if isinstance(settings, FisherySettings) else [None]
    interest = uncertain(every[0].interest_rate, seed, "interest_rate", count)

    def drawn(key: str, otherwise: np.ndarray | float = 1.0) -> np.ndarray:
        found = []
        for costs, fleet in zip(every, fleets, strict=True):
            values = otherwise * np.ones((count, len(regions)))
            if (given := getattr(costs, key)) is not None:
                name = (
                    f"{key} of {fleet.name}" if fleet and getattr(fleet.costs, key, None) else key
                )
                values = uncertain_by_region(given, regions, seed, name, count)
            found.append(values * costs.growth_with_size(key, power, regions))
        return np.hstack(found)

    crew, days = drawn("crew_share"), drawn("days_per_vessel")
    rate = drawn("opportunity_rate", interest[:, None]) + drawn("depreciation_rate")
    return Accounts(
        np.zeros((count, 0)),
        crew,
        drawn("packaging_per_kg"),
        drawn("fuel_per_day") + drawn("repairs_per_day") + drawn("incidentals_per_day"),
        drawn("by_product_per_day") * (1 - crew * every[0].crew_shares_by_product),
        (drawn("vessel_cost_per_year") + rate * drawn("vessel_capital"))
        * drawn("fixed_cost_share"),
        np.where(days > 0, days, 1),  # A region that a fleet does not fish need have none.
        interest,
        (1 + interest) ** -float(every[0].discount_first_year),
    )
