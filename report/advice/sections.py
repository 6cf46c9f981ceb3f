"""The page's sections on status, scenarios and reference points."""

from functools import partial

import xarray as xr

from ..files.summarising import limits_in_words, status_in_words
from ..findings import StockFindings
from ..fit.drivers import conditions_in_words
from ..inputs.sections import shared_conditions
from ..page.blocks import Block, Cards, Cell, Paragraph, Picture, Section, Table
from ..page.canvas import MANY
from ..page.wording import estimate, number, ratio
from ..quantities import HEADLINES, count
from .comparison_sections import risk_curve_blocks
from .economics import past_rate_blocks, power_blocks, return_blocks
from .optima import nothing_pays_in_words
from .optimum_sections import optimum_blocks
from .outcome_columns import column_table, figure_columns, when
from .plots import plot_kobe, plot_projection, plot_risk, plot_yield
from .scenario_words import scenario_in_words

_LONG = 200


def status_section(part: StockFindings) -> Section:
    if (points := part.points) is None:
        return Section("Status", [Paragraph("Status needs reference points, and none were given.")])
    now, values = part.status, part.reference_values
    text = status_in_words(now) if now else "There is no whole year of data, and so no status."
    shown = [values[name] for name in HEADLINES if name in values]
    cards = [(each.label, *estimate(each.values), each.unit) for each in shown]
    terms = (
        "MSY is the maximum sustainable yield; BMSY and FMSY are the biomass and the fishing "
        f"mortality (F) that give it, and B0 is the unfished biomass. "
        f"{limits_in_words(part.stock)}"
    )
    if "mey_t" in values:
        terms += " MEY is the yield that gives the most profit."
    terms += f" {nothing_pays_in_words(values)}".rstrip()
    if count(points) > 1:
        terms += " Figures are medians, and ranges are 90% intervals."
    return Section("Status", [Paragraph(text, lead=True), Cards(cards), Paragraph(terms)])


def scenario_section(part: StockFindings) -> Section:
    if (future := part.future) is None:
        return Section("Scenarios", [])
    every, (span, last) = part.outcomes, when(future)
    effort_unit = part.stock.settings.fishery.effort_unit
    described = [
        (each.name, scenario_in_words(each.definition, effort_unit) if each.definition else "")
        for each in every
    ]
    names: dict[Cell, list[Cell]] = {"Scenario": [each.name for each in every]}
    # Many descriptions, or long ones, would stretch the rows of figures.
    apart = len(every) > MANY or max(len(words) for _, words in described) > _LONG
    columns: dict[Cell, list[Cell]] = dict(names) if apart else {"Scenario": [*described]}
    columns |= figure_columns(every, "catch_t", "effort", "catch_rate_kg")
    columns["B/BMSY", last] = [estimate(e.quantities["b_over_bmsy"].values, ratio) for e in every]
    columns["Risk below BMSY", last] = [each.chance("risk_below_bmsy") for each in every]
    columns["Risk below limit", last] = [each.chance("risk_below_limit") for each in every]
    note = f"Medians of {count(future):,} draws, with 90% intervals beneath."
    if all(each.certain for each in every):
        note = "Nothing in this projection is random, so each risk is a yes or a no."
    note += " Amounts are each draw's mean over the years."
    if "effort" in future:
        note += " The catch rate is total catch over total effort."
    if any(each.triggered for each in every):
        columns["Trigger closure", "chance a year"] = [each.closure("–") for each in every]
        if future.sizes.get("region", 1) > 1:
            note += " A closure in any one region counts."
    if any(each.probabilities["shortfall_probability"] for each in every):
        columns["Shortfall", "t a year"] = [
            (
                number(each.quantities["shortfall_t"].values.mean()),
                "" if each.certain else f"in {each.chance('shortfall_probability')} of years",
            )
            if each.probabilities["shortfall_probability"]
            else "–"
            for each in every
        ]
        note += " The shortfall is catch asked for and not taken, as a mean over all draws."
    blocks: list[Block] = [column_table(f"Outcomes, {span}", columns, note)]
    if apart:
        blocks.insert(
            0, Table("What the scenarios are", ["Scenario", "What it is"], described, "", 2)
        )
    blocks += shared_conditions(future, effort_unit)
    return Section("Scenarios", [*blocks, *return_blocks(future, every)])


def outlook_section(part: StockFindings) -> Section:
    curve = [] if part.future is None else risk_curve_blocks(part.future)
    return Section("Outlook", kobe_blocks(part.points) + projection_blocks(part) + curve)


def kobe_blocks(points: xr.Dataset | None) -> list[Block]:
    if points is None or not points.sizes.get("year"):
        return []
    caption = "The path of the stock, year by year."
    if count(points) > 1:
        caption += " Percentages are the probabilities of each quadrant in the last whole year."
    return [Picture(partial(plot_kobe, points), "Kobe plot", caption)]


def projection_blocks(part: StockFindings) -> list[Block]:
    fit, points, future = part.fit, part.points, part.future
    if future is None:
        return []
    caption = "All scenarios meet the same random numbers, so differences come from management."
    return [
        Picture(partial(plot_projection, future, fit, points), "Projected biomass", caption),
        Picture(
            partial(plot_projection, future, fit, points, quantity="catch_t"), "Projected catch"
        ),
        Picture(partial(plot_risk, future), "Risk by year"),
    ]


def reference_section(part: StockFindings) -> Section:
    if (points := part.points) is None:
        return Section("Reference points", [])
    rows = [[e.label, e.unit, *estimate(e.values)] for e in part.reference_values.values()]
    if now := part.status:
        for each in now.quantities.values():
            rows.append([f"{each.label} in {now.year}", each.unit, *estimate(each.values)])
    head = ["Quantity", "Unit", *(["Median", "90% interval"] if count(points) > 1 else ["Value"])]
    caption = (
        "Where the stock would settle if each level of fishing were kept up, in the usual "
        "seasonal pattern and at the latest fishing power."
    )
    if note := nothing_pays_in_words(part.reference_values):
        note += " A catch rate at MEY exists only where some fishing pays."
    note = f"{note} {conditions_in_words(part)}".strip()
    table = Table("Reference points", head, [row[: len(head)] for row in rows], note, words=2)
    curve = Picture(partial(plot_yield, points), "Yield curve", caption)
    more = *optimum_blocks(points), *past_rate_blocks(points), *power_blocks(points)
    return Section("Reference points", [curve, table, *more])
