"""A stock's data as they were read, in plain text."""

import numpy as np
import pandas as pd

from .fishery import Fishery
from .stock import Stock


def yearly(stock: Stock) -> pd.DataFrame:
    """Each fishing year's steps, catch and effort, and the mean of each index."""
    seasons, data = stock.calendar.steps_per_year, stock.data
    years = stock.steps // seasons
    columns = {
        "steps": pd.Series(years).groupby(years).size(),
        "catch (t)": pd.Series(data["catch_kg"].values / 1000).groupby(years).sum(),
    }
    unit = stock.settings.fishery.effort_unit
    for fleet, effort in zip(stock.settings.fleets, stock.effort(), strict=True):
        name = f"effort of {fleet.name}" if stock.settings.fleet else "effort"
        columns[f"{name} ({unit})"] = (
            pd.Series(effort).groupby(years).agg(lambda x: np.sum(x.values))
        )
    for index in stock.settings.index:
        steps = data[f"{index.variable}_step"].values
        means = pd.Series(data[index.variable].values).groupby(steps // seasons).mean()
        columns[f"mean {index.name}"] = means
    return pd.DataFrame(columns).rename_axis("fishing year")


def describe(stock: Stock | Fishery) -> str:
    return _describe_stock(stock) if isinstance(stock, Stock) else _describe_fishery(stock)


def _describe_fishery(fishery: Fishery) -> str:
    settings = fishery.settings
    columns = {"fished area": fishery.area_shares()}
    columns |= {each.name: fishery.by_region(each.abundance)[0] for each in settings.species}
    columns |= {f"{f.name} effort": fishery.by_region(f.regions).mean(0) for f in settings.fleet}
    shares = pd.DataFrame(columns, index=pd.Index(settings.region_names))
    parts = [f"Species '{name}': {_describe_stock(each)}" for name, each in fishery.stocks.items()]
    parts.append(f"{fishery.name}: shares by region\n{shares.round(3).to_string()}")
    parts.append("Scenarios: " + ("; ".join(s.name for s in settings.scenario) or "the usual ones"))
    return "\n\n".join(parts)


def _describe_stock(stock: Stock) -> str:
    settings, calendar, steps = stock.settings, stock.calendar, stock.steps
    lines = [stock.name + " (SIMULATED data)" * settings.simulated]
    lines.append(
        f"{settings.model} model, by {calendar.step}, driven by {settings.fishery.driven_by}"
    )
    if not steps.size:
        lines.append("No data.")
    else:
        first = stock.years[0] * calendar.steps_per_year
        if calendar.step == "month":
            lines.append(f"Fishing year {stock.years[0]} runs from {calendar.label(first)}")
        total = stock.totals()["total_catch_kg"] / 1000
        span = f"{calendar.label(steps[0])} to {calendar.label(steps[-1])}"
        lines.append(f"Catch: {total:,.1f} t in {len(steps)} steps, {span}")
        for index in settings.index:
            seen = stock.data[f"{index.variable}_step"].values
            years = "fishing years {} to {}".format(*seen[[0, -1]] // calendar.steps_per_year)
            lines.append(f"Index '{index.name}' ({index.kind}): {len(seen)} observations, {years}")
        table = yearly(stock).reset_index()
        lines += ["", table.to_string(index=False, na_rep="", float_format=lambda x: f"{x:,.5g}")]
    if settings.scenario:
        lines += ["", "Scenarios: " + "; ".join(scenario.name for scenario in settings.scenario)]
    lines += [f"Note: {note}" for note in stock.notes]
    return "\n".join(lines)
