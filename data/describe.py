"""A stock's data as they were read, in plain text."""

import numpy as np
import pandas as pd

from .fishery import Fishery
from .sensitivity_changes import in_words
from .settings.biology import SEX_GROUPS
from .stock import WARNING, Stock


def yearly(stock: Stock) -> pd.DataFrame:
    """Each fishing year's steps, catch and effort, and the mean of each index."""
    seasons = stock.calendar.steps_per_year
    years = stock.steps // seasons
    columns = {
        "steps": pd.Series(years).groupby(years).size(),
        "catch (t)": pd.Series(stock.catch().sum(axis=1) / 1000).groupby(years).sum(),
    }
    unit = stock.settings.fishery.effort_unit
    for fleet, effort in zip(stock.settings.fleets, stock.effort().sum(axis=2), strict=True):
        name = f"effort of {fleet.name}" if stock.settings.fleet else "effort"
        columns[f"{name} ({unit})"] = (
            pd.Series(effort).groupby(years).agg(lambda x: np.sum(x.values))
        )
    for each in stock.indices():
        if not each.region:
            columns[f"mean {each.label} ({each.unit})"] = (
                pd.Series(each.values).groupby(each.steps // seasons).mean()
            )
    return pd.DataFrame(columns).rename_axis("fishing year")


def regional(stock: Stock) -> pd.DataFrame:
    """Each region's catch and effort, and the mean of each index that is by region."""
    names, unit = stock.settings.region_names, stock.settings.fishery.effort_unit
    table = pd.DataFrame({"catch (t)": stock.catch().sum(axis=0) / 1000}, pd.Index(names))
    if stock.settings.fleets:
        table[f"recorded effort ({unit})"] = np.nansum(stock.effort(), axis=(0, 1))
    for each in stock.indices():
        if each.region:
            table.loc[each.region, f"mean {each.source.name}"] = each.values.mean()
    return table.rename_axis("region")


def sources(stock: Stock) -> list[str]:
    """A line on each index and composition."""

    def span(steps: np.ndarray) -> str:
        return "fishing years {} to {}".format(*steps[[0, -1]] // stock.calendar.steps_per_year)

    lines = [
        f"Index '{x.label}' ({x.source.kind}): {len(x.steps)} observations, {span(x.steps)}"
        for x in stock.indices()
    ]
    for source in stock.settings.composition:
        counts, name = stock.data[source.variable], source.variable
        sexes = ", ".join(SEX_GROUPS[sex] for sex in np.unique(counts[f"{name}_sex"]))
        lines.append(
            f"Composition '{source.name}': {len(counts)} samples ({sexes}) that count "
            f"{counts.values.sum():,.0f} by {'weight' if source.by_weight else 'number'}, in "
            f"{counts.shape[1]} bins, {span(counts[f'{name}_step'].values)}"
        )
    return lines


def describe(stock: Stock | Fishery) -> str:
    return _describe_stock(stock) if isinstance(stock, Stock) else _describe_fishery(stock)


def _describe_fishery(fishery: Fishery) -> str:
    settings = fishery.settings
    columns = {"fished area": fishery.area_shares()}
    columns |= {each.name: fishery.by_region(each.abundance)[0] for each in settings.species}
    columns |= {
        f"{f.name} effort": fishery.by_region(f.effort_by_region).mean(0) for f in settings.fleet
    }
    shares = pd.DataFrame(columns, index=pd.Index(settings.region_names))
    parts = [f"Species '{name}': {_describe_stock(each)}" for name, each in fishery.stocks.items()]
    parts.append(f"{fishery.name}: shares by region\n{shares.round(3).to_string()}")
    parts.append("Scenarios: " + ("; ".join(s.name for s in settings.scenario) or "the usual ones"))
    return "\n\n".join([*parts, *(f"Note: {note}" for note in fishery.own_notes)])


def _figures(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e4 else f"{value:,.5g}"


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
        lines += sources(stock)
        for table in (*([regional(stock)] if settings.region else []), yearly(stock)):
            shown = table.reset_index().to_string(index=False, na_rep="", float_format=_figures)
            lines += ["", shown]
    if settings.scenario:
        lines += ["", "Scenarios: " + "; ".join(scenario.name for scenario in settings.scenario)]
    lines += [f"Sensitivity '{run.name}': {in_words(run)}" for run in settings.sensitivity]
    lines += ["Note: " * (not note.startswith(WARNING)) + note for note in stock.notes]
    return "\n".join(lines)
