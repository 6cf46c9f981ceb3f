"""What the data must hold for the stock-recruit curve to be fitted afterwards."""

from collections.abc import Iterator

import numpy as np

from ..settings.biology import AFTERWARDS, paired_years
from ..stock import Stock

_FEWEST_YEARS = 5
# With one row a year, simulated stocks at 0.4 of BMSY were put above it. Four rows were enough.
_ROWS_A_YEAR = 4


def too_little_for_two_stages(stock: Stock) -> Iterator[str]:
    if not (stock.settings.in_two_stages and stock.needs_fit):
        return
    seasons, steps = stock.calendar.steps_per_year, [each.steps for each in stock.indices()]
    of_biomass = [each.steps for each in stock.indices() if each.source.kind != "recruitment"]
    if stock.settings.by_effort:
        steps.append(stock.steps[stock.catch().any(axis=1)])
        of_biomass.append(steps[-1])
    full = ((np.bincount(each // seasons) >= _ROWS_A_YEAR).sum() for each in of_biomass)
    seen = np.isin(stock.years, np.concatenate([np.arange(0), *steps]) // seasons)
    if max(full, default=0) < _FEWEST_YEARS:
        yield (
            f"{AFTERWARDS} needs catch rates or a biomass survey with {_ROWS_A_YEAR} rows or more "
            f"in each of {_FEWEST_YEARS} years. Without them nothing shows the stock's size, and "
            "an overfished stock can look safe. Remove it, or give the index by month."
        )
    elif (pairs := paired_years(seen, stock.next_step % seasons == 0).sum()) < _FEWEST_YEARS:
        yield (
            f"{AFTERWARDS} needs {_FEWEST_YEARS} years that have an index, as has the year before, "
            f"and there are {pairs}. Remove it, or add data."
        )
    elif not seen[-1]:
        yield (
            f"With {AFTERWARDS}, only an index can tell the recruits of {stock.years[-1]}, and it "
            "has none. Add that year's, end the catch a year sooner, or remove the key."
        )
