"""The page's sections on status, scenarios and reference points."""

import xarray as xr

from ..data.storage import stock_of
from .advice_plots import plot_closures, plot_kobe, plot_projection, plot_risk, plot_yield
from .blocks import Block, Cards, Cell, Paragraph, Picture, Section, Table
from .quantities import Outcome, count, outcomes, reference_values, status
from .summarising import status_in_words
from .terminal import HEADLINES
from .wording import MISSING, estimate, has_trigger, number, percent, ratio, scenario_in_words


def status_section(fit: xr.DataTree, points: xr.Dataset | None) -> Section:
    if points is None:
        return Section("Status", [Paragraph("Status needs reference points, and none were given.")])
    now, values = status(fit, points), reference_values(points)
    text = status_in_words(now) if now else "There is no whole year of data, and so no status."
    shown = [values[name] for name in HEADLINES if name in values]
    cards = [(each.label, *estimate(each.values), each.unit) for each in shown]
    rules = stock_of(fit).settings.reference_points
    (limit, target), base = rules.shares, rules.relative_to.upper()
    terms = (
        "MSY is the maximum sustainable yield; BMSY and FMSY are the biomass and the fishing "
        f"mortality (F) that give it, and B0 is the unfished biomass. The limit is {limit:g} "
        f"times {base} and the target {target:g} times {base}."
    )
    terms += " MEY is the yield that gives the most profit." * ("mey_t" in values)
    if "mey_t" in values and (idle := values["mey_t"].values < 1e-6 * values["msy_t"].values).any():
        where = f" in {percent(idle.mean(), len(idle))} of draws" * (len(idle) > 1)
        terms += f" It is zero{where}, as no lasting level of fishing covers its costs."
    terms += " Figures are medians, and ranges are 90% intervals." * (count(points) > 1)
    return Section("Status", [Paragraph(text, lead=True), Cards(cards), Paragraph(terms)])


def scenario_section(future: xr.Dataset | None, effort_unit: str) -> Section:
    if future is None:
        return Section("Scenarios", [])
    every, years = outcomes(future), future["year"].values
    span, last = f"years {years[0]} to {years[-1]}", f"in {'year ' * int(years[0] == 1)}{years[-1]}"
    columns: dict[Cell, list[Cell]] = {
        "Scenario": [
            (each.name, scenario_in_words(each.definition, effort_unit) if each.definition else "")
            for each in every
        ]
    }
    columns |= _figures(every, "catch_t", "effort", "catch_rate_kg")
    columns["B/BMSY", last] = [estimate(e.quantities["b_over_bmsy"].values, ratio) for e in every]
    columns["Risk below BMSY", last] = [each.chance("risk_below_bmsy") for each in every]
    columns["Risk below limit", last] = [each.chance("risk_below_limit") for each in every]
    note = f"Medians of {count(future):,} draws, with 90% intervals beneath."
    if all(each.certain for each in every):
        note = "Nothing in this projection is random, so each risk is a yes or a no."
    note += " Amounts are each draw's mean over the years."
    note += " The catch rate is total catch over total effort." * ("effort" in future)
    if any(has_trigger(each.definition) for each in every):
        columns["Trigger closure", "chance a year"] = [
            each.chance("closure_probability") if has_trigger(each.definition) else "–"
            for each in every
        ]
    if any(each.probabilities["shortfall_probability"] for each in every):
        columns["Shortfall", "t a year"] = [
            (
                number(each.quantities["shortfall_t"].values.mean()),
                f"in {each.chance('shortfall_probability')} of years" * (not each.certain),
            )
            if each.probabilities["shortfall_probability"]
            else "–"
            for each in every
        ]
        note += " The shortfall is catch asked for and not taken, as a mean over all draws."
    blocks: list[Block] = [_table(f"Outcomes, {span}", columns, note)]
    if money := _figures(every, "profit", "npv"):
        note = (
            "Profit is each draw's mean over the years. NPV is the net present value of "
            "those years, and of the last year's profit kept up for ever."
        )
        names: dict[Cell, list[Cell]] = {"Scenario": [each.name for each in every]}
        blocks.append(_table(f"Economics, {span}", names | money, note))
    return Section("Scenarios", blocks)


def _figures(every: list[Outcome], *keys: str) -> dict[Cell, list[Cell]]:
    columns: dict[Cell, list[Cell]] = {}
    for key in keys:
        found = [each.quantities.get(key) for each in every]
        if first := next((each for each in found if each), None):
            cells = [estimate(each.values) if each else MISSING for each in found]
            columns[first.label, first.unit] = list(cells)
    return columns


def _table(title: str, columns: dict[Cell, list[Cell]], note: str) -> Table:
    return Table(title, list(columns), list(zip(*columns.values(), strict=True)), note)


def outlook_section(
    fit: xr.DataTree, points: xr.Dataset | None, future: xr.Dataset | None
) -> Section:
    blocks: list[Block] = []
    if points is not None and points.sizes.get("year"):
        caption = "The path of the stock, year by year."
        if count(points) > 1:
            caption += " Percentages are the probabilities of each quadrant in the last whole year."
        blocks.append(Picture.of(plot_kobe(points), "Kobe plot", caption))
    if future is not None:
        caption = "All scenarios meet the same random numbers, so differences come from management."
        catch = plot_projection(future, fit, points, quantity="catch_t")
        blocks += [
            Picture.of(plot_projection(future, fit, points), "Projected biomass", caption),
            Picture.of(catch, "Projected catch"),
            Picture.of(plot_risk(future), "Risk by year"),
        ]
    return Section("Outlook", blocks)


def closure_section(future: xr.Dataset | None) -> Section:
    if future is None or future.sizes["season"] == 1 or not future["closure_probability"].any():
        return Section("Closures", [])
    caption = (
        "The chance that a planned or triggered closure is in force for some of the step, over "
        "all projected years. Scenarios that never close are left out."
    )
    return Section("Closures", [Picture.of(plot_closures(future), "Chance of closure", caption)])


def reference_section(fit: xr.DataTree, points: xr.Dataset | None) -> Section:
    if points is None:
        return Section("Reference points", [])
    rows = [[e.label, e.unit, *estimate(e.values)] for e in reference_values(points).values()]
    if now := status(fit, points):
        for each in now.quantities.values():
            rows.append([f"{each.label} in {now.year}", each.unit, *estimate(each.values)])
    head = ["Quantity", "Unit", *(["Median", "90% interval"] if count(points) > 1 else ["Value"])]
    caption = (
        "Where the stock would settle if each level of fishing were kept up, in the usual "
        "seasonal pattern and at the latest fishing power."
    )
    table = Table("Reference points", head, [row[: len(head)] for row in rows], words=2)
    return Section(
        "Reference points", [Picture.of(plot_yield(points), "Yield curve", caption), table]
    )
