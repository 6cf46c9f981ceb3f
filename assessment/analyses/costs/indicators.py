"""The mean vessel's accounts, and the indicators of Courtney et al. (2014), chapter 16."""

import numpy as np

from ....data.analyses.costs.items import Item

_LINES = {
    "income": "gvp",
    "variable": "variable_costs",
    "fixed": "fixed_costs",
    "labour": "labour_costs",
    "depreciation": "depreciation",
    "capital": "invested_capital",
}
_COSTS = ("variable_costs", "fixed_costs", "labour_costs")


def yearly(items: list[Item], ratios: np.ndarray) -> np.ndarray:
    """[..., item] Each item's amount for the mean vessel: its ratio times the mean of its base."""
    amounts = np.full(ratios.shape, np.nan)
    for base in ("vessel", "days", "catch", "revenue", "capital"):
        kind = "vessel_capital" if base == "capital" else base
        size = amounts[..., [x.kind == kind for x in items]].sum(axis=-1, keepdims=True)
        own = [x.base == base and x.yearly for x in items]
        amounts[..., own] = ratios[..., own] * (1 if base == "vessel" else size)
    return amounts


def yearly_with_zeros(items: list[Item]) -> np.ndarray:
    """[item] The plain means, in which a blank sum of money is a zero."""
    means = [np.nanmean(np.nan_to_num(x.amount) if x.account else x.amount) for x in items]
    return np.where([x.yearly for x in items], means, np.nan)


def indicators(items: list[Item], amounts: np.ndarray) -> dict[str, np.ndarray]:
    """From ``amounts[..., item]``. This fishery bears its share of what does not vary with fishing.

    gross margin = GVP − variable costs, which leave out labour
    operating surplus = gross margin − fixed costs
    gross returns index = 100 GVP / (variable + fixed costs)
    total vessel cost = variable + fixed + labour costs
    profit = GVP − total vessel cost
    """
    shares = [place for place, x in enumerate(items) if x.kind == "share"]
    found: dict[str, np.ndarray] = {}
    for account, line in _LINES.items():
        for place, item in enumerate(items):
            if item.account == account:
                shared = shares and item.is_overhead and account != "capital"
                part = amounts[..., place] * (amounts[..., shares[0]] if shared else 1)
                found[line] = found.get(line, 0) + part
    none = np.zeros(amounts.shape[:-1])
    variable, fixed, labour = (found.get(line, none) for line in _COSTS)
    if found.keys() & set(_COSTS):
        found["total_vessel_cost"] = variable + fixed + labour
        if any(x.kind == "revenue" for x in items):
            gvp, cash = found["gvp"], variable + fixed
            found["gross_margin"] = gvp - variable
            found["operating_surplus"] = gvp - cash
            found["gross_returns_index"] = 100 * gvp / np.where(cash > 0, cash, np.nan)
            found["profit"] = gvp - cash - labour
    return {name: values for name, values in found.items() if np.isfinite(values).all()}
