"""The page's economics: scenarios' returns, MEY against fishing power, and past catch rates."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ...data.words import listed
from ...models.draws import SAMPLE, flat
from ...projection.reference.past_rates import PAST, yearly_rates
from ...projection.scenario_measures import over_years
from ..files.frames import along, stack
from ..page.blocks import Block, Cell, Paragraph, Picture, Table
from ..page.wording import estimate, ratio, unit_of
from ..quantities import Outcome, count
from .economic_plots import plot_fishing_power, plot_past_catch_rates, power_curves
from .outcome_columns import column_table, figure_columns, when
from .procedure_words import OPTIMA


def _pays_from(future: xr.Dataset) -> list[int | None]:
    """For each scenario, the year from which the median profit is never below zero."""
    years, found = future["year"].values, []
    for profit in future["profit"].median(SAMPLE).transpose("scenario", "year").values:
        place = int(np.flatnonzero(profit < 0).max(initial=-1)) + 1
        found.append(int(years[place]) if place < len(years) else None)
    return found


def losses_in_words(future: xr.Dataset, every: Sequence[Outcome]) -> str:
    """Why a scenario that is named for MEY loses money, and whether all do. It may be empty."""
    if "profit" not in future:
        return ""
    losing = [bool(np.median(each.quantities["profit"].values) < 0) for each in every]
    fished = [bool(each.quantities["catch_t"].values.any()) for each in every]
    said = []
    if any(losing) and losing == fished:
        said.append(f"Every scenario that fishes loses money over {when(future)[0]}.")
    for each, loses, year in zip(every, losing, _pays_from(future), strict=True):
        level = each.definition.get("effort")
        if loses and level == "mey_variable":
            said.append(f"'{each.name}' is at the MEY that holds only before fixed costs.")
        elif loses and level == "mey":
            then = f"and pays from {year}" if year else "and does not pay within these years"
            said.append(
                f"MEY holds once the stock has settled: '{each.name}' loses money on the way, "
                f"{then}."
            )
    return " ".join(said if len(said) < 4 else [*said[:2], "So it is with the others."])


def return_blocks(future: xr.Dataset, every: Sequence[Outcome]) -> Iterator[Block]:
    """The value, profit and NPV of each scenario, for a stock or for all a fishery's species."""
    columns = figure_columns(every, "value", "profit", "npv", "vessels")
    if not columns:
        return
    note = "Yearly figures are each draw's mean over the years."
    if (by_fleet := over_years(future, ["fleet_profit"]).get("fleet_profit")) is not None:
        for i, fleet in enumerate(future["fleet"].values):
            profit = flat(by_fleet.isel(fleet=i))
            columns[str(fleet), "of that profit"] = [estimate(values) for values in profit.T]
    if "profit" in future:
        note += (
            " NPV is the net present value of those years, and of the last year's profit kept up "
            "for ever."
        )
        if (years := _pays_from(future)) != [future["year"].values[0]] * len(every):
            columns["No loss from", "by the median"] = [str(year or "–") for year in years]
    names: dict[Cell, list[Cell]] = {"Scenario": [each.name for each in every]}
    yield column_table(f"Economics, {when(future)[0]}", names | columns, note)
    if losses := losses_in_words(future, every):
        yield Paragraph(losses)


def power_blocks(points: xr.Dataset) -> Iterator[Block]:
    if not (curves := power_curves(points)):
        return
    caption = (
        "MEY if every vessel had this multiple of the last year's fishing power. Costs follow "
        "vessel size where the stock file gives them by size, and are otherwise as they are now."
    )
    yield Picture(partial(plot_fishing_power, points), "MEY against fishing power", caption)
    head: list[Cell] = [(x.attrs["long_name"], unit_of(x.attrs)) for x in curves]
    rows = [
        [ratio(power), *(estimate(flat(each)[:, i]) for each in curves)]
        for i, power in enumerate(points["fishing_power"].values)
    ]
    note = "Medians, with 90% intervals beneath." if count(points) > 1 else ""
    yield Table("MEY at each fishing power", ["Fishing power", *head], rows, note)


def past_rate_blocks(points: xr.Dataset) -> Iterator[Block]:
    if PAST not in points or points[PAST].isnull().all():
        return
    optima = listed(OPTIMA[kind] for kind in yearly_rates(points)[1])
    caption = (
        f"Each year's catch rate, as the last year's fleet would have had it, against those at "
        f"{optima}. All are means over the usual pattern of effort through the year."
    )
    yield Picture(partial(plot_past_catch_rates, points), "Past catch rates", caption)


def economic_tables(points: xr.Dataset) -> dict[str, pd.DataFrame]:
    found = {"mey_by_fishing_power": along(points, "fishing_power")}
    if PAST in points:
        rates, optima = yearly_rates(points)
        found["past_catch_rates"] = stack(
            pd.DataFrame(
                ({"region": rates["region"].values[r]} if "region" in points.dims else {})
                | {"year": rates["year"].values, "unit": points[PAST].attrs["units"]}
                | {"catch_rate": rates.isel(region=r).values}
                | {f"catch_rate_{kind}": x.isel(region=r).item() for kind, x in optima.items()}
            ).dropna(subset="catch_rate")
            for r in range(rates.sizes["region"])
        )
    return found
