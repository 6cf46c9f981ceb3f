"""Profit and net present value, after Courtney et al. (2014), sections 22.2.7 and 17.3.4."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ..data.calendar import Calendar
from ..data.management import Economics
from ..data.priors import Prior
from .effort import uncertain


@dataclass(frozen=True, eq=False)
class Accounts:
    """Prices and costs, by draw.

    profit = (1 − crew) × value − packaging × catch − (variable + fixed cost a day) × effort
    """

    price: np.ndarray  # [draw, season] a kg
    crew: np.ndarray
    packaging: np.ndarray
    variable: np.ndarray  # a day, net of by-product
    fixed: np.ndarray  # a day: (vessel + (opportunity + depreciation) × capital) × share / days
    interest: np.ndarray
    first_discount: np.ndarray  # what the first year's profit is worth now

    def take(self, rows: np.ndarray) -> "Accounts":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    def profit(
        self, value: np.ndarray, catch_kg: np.ndarray, effort: np.ndarray, fixed: bool = True
    ) -> np.ndarray:
        """Profit from arrays whose last axis is draws."""
        daily = self.variable + self.fixed * fixed
        return (1 - self.crew) * value - self.packaging * catch_kg - daily * effort

    def break_even(self, price: np.ndarray, fixed: bool = True) -> np.ndarray:
        """The catch rate, in kg a day, at which profit is zero."""
        margin = (1 - self.crew) * price - self.packaging
        daily = np.maximum(self.variable + self.fixed * fixed, 0)
        return np.divide(daily, margin, out=np.full(len(daily), np.inf), where=margin > 0)

    def npv(self, profit: np.ndarray) -> np.ndarray:
        """Σ a^y π[y] over years y < T, + a^(T−1) π[T] / i, for ``profit[year, draw]``.

        Here a = 1 / (1 + i). Without ``discount_first_year`` the sum has a^(y−1) instead.
        """
        factor = (1 + self.interest) ** -np.arange(len(profit))[:, None]
        earlier = self.first_discount * (factor * profit)[:-1].sum(axis=0)
        return earlier + factor[-1] * profit[-1] / self.interest


def draw_accounts(economics: Economics, calendar: Calendar, seed: int, count: int) -> Accounts:
    x = {
        key: uncertain(value, seed, key, count)
        for key, value in economics
        if isinstance(value, float | Prior)
    }
    crew, interest = x["crew_share"], x["interest_rate"]
    by_product = x["by_product_per_day"] * (1 - crew * economics.crew_shares_by_product)
    capital = (x.get("opportunity_rate", interest) + x["depreciation_rate"]) * x["vessel_capital"]
    vessel = (x["vessel_cost_per_year"] + capital) * x["fixed_cost_share"]
    return Accounts(
        np.outer(x["price_per_kg"], calendar.by_season(economics.price_pattern or [1.0] * 12)),
        crew,
        x["packaging_per_kg"],
        x["fuel_per_day"] + x["repairs_per_day"] + x["incidentals_per_day"] - by_product,
        vessel / x.get("days_per_vessel", 1.0),
        interest,
        (1 + interest) ** -float(economics.discount_first_year),
    )
