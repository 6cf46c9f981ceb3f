"""The page's advice for a fishery of several species, regions and fleets."""

from functools import partial

import xarray as xr

from ...models.draws import flat
from ...projection.scenario_measures import over_years
from ..files.summarising import status_in_words
from ..findings import Findings
from ..inputs.sections import shared_conditions
from ..page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ..page.wording import MISSING, estimate, ratio, step_name
from ..quantities import Outcome, count
from ..species import all_species
from .comparison_sections import risk_curve_blocks
from .economics import return_blocks
from .outcome_columns import column_table, figure_columns, when
from .scenario_words import scenario_in_words
from .season_plots import plot_regional_projection
from .sections import kobe_blocks, projection_blocks

NON_SPATIAL = (
    "Each species' reference points and status come from its own non-spatial fit, and take no "
    "account of regions or of the other species."
)


def status_section(findings: Findings) -> Section:
    blocks: list[Block] = []
    for part in findings.stocks:
        text = "There is no whole year of data, and so no status."
        if part.points is None:
            text = "Status needs reference points, and none were given."
        elif now := part.status:
            text = status_in_words(now)
        blocks.append(Paragraph(f"{part.name}: {text}", lead=True))
    terms = (
        " BMSY and FMSY are the biomass and the fishing mortality (F) that give the maximum "
        "sustainable yield. Each species' section gives its limit and its target."
    )
    return Section("Status", [*blocks, Paragraph(NON_SPATIAL + terms)])


def scenario_section(findings: Findings) -> Section:
    if (future := findings.future) is None:
        return Section("Scenarios", [])
    tables = [_species_table(part.name, part.outcomes, future) for part in findings.stocks]
    first, unit = findings.stocks[0].outcomes, findings.effort_unit
    columns: dict[Cell, list[Cell]] = {
        "Scenario": [each.name for each in first],
        "What it is": [
            scenario_in_words(e.definition, unit) if e.definition else "" for e in first
        ],
    }
    columns |= figure_columns(first, "effort")
    if (by_fleet := over_years(future, ["fleet_effort"]).get("fleet_effort")) is not None:
        for i, fleet in enumerate(future["fleet"].values):
            effort = flat(by_fleet.isel(fleet=i))
            columns[str(fleet), "of that effort"] = [estimate(values) for values in effort.T]
    if any(each.triggered for each in first):
        columns["Trigger closure", "chance a year"] = [each.closure("–") for each in first]
    note = (
        "Effort is what is fished, as each draw's mean over the years. A closure moves fishing "
        "only within each fleet's own grounds."
    )
    money = return_blocks(all_species(future), findings.whole_outcomes)
    described = column_table("What the scenarios are", columns, note, words=2)
    return Section("Scenarios", [*tables, *money, described, *shared_conditions(future, unit)])


def _species_table(name: str, every: list[Outcome], future: xr.Dataset) -> Table:
    def ratios(key: str) -> list[Cell]:
        found = [each.quantities.get(key) for each in every]
        return [estimate(each.values, ratio) if each else MISSING for each in found]

    (span, last), baseline = when(future), future.attrs["baseline"]
    against = f"over that of '{baseline}'"
    columns: dict[Cell, list[Cell]] = {
        "Scenario": [each.name for each in every],
        ("Risk below BMSY", last): [each.chance("risk_below_bmsy") for each in every],
        ("Risk below limit", last): [each.chance("risk_below_limit") for each in every],
        ("B/target", last): ratios("b_over_target"),
        ("B/BMSY", last): ratios("b_over_bmsy"),
        **figure_columns(every, "catch_t"),
        ("Harvest", against): ratios("catch_over_baseline"),
        ("Catch rate", against): ratios("catch_rate_over_baseline"),
    }
    note = (
        f"Medians of {count(future):,} draws, with 90% intervals beneath. Harvest and catch rate "
        f"are over all the years, relative to scenario '{baseline}' in the same draw."
    )
    return column_table(f"Outcomes for {name}, {span}", columns, note)


def outlook_section(findings: Findings) -> Section:
    inner = [
        Section(f"Outlook for {part.name}", projection_blocks(part) + kobe_blocks(part.points))
        for part in findings.stocks
    ]
    blocks = [] if findings.future is None else risk_curve_blocks(findings.future)
    return Section("Outlook", blocks, [each for each in inner if each.blocks])


def region_section(findings: Findings) -> Section:
    """For a fishery, or for a single stock that has regions."""
    future = findings.future
    if future is None or future.sizes.get("region", 0) * future.sizes["season"] < 2:
        return Section("Regions", [])
    by = f"by region and {step_name(future.sizes['season'])}"
    caption = (
        "A panel for each scenario, of means over all draws and projected years. White is none."
    )
    blocks: list[Block] = []
    if "effort" in future:
        blocks.append(Picture(partial(plot_regional_projection, future), f"Effort {by}", caption))
    for part in findings.stocks:
        draw = partial(
            plot_regional_projection, future, quantity="spawners", species=part.name or None
        )
        whose = f" of {part.name}" if part.name else ""
        blocks.append(Picture(draw, f"Spawners{whose} {by}", caption))
    if "species" not in future.dims:
        blocks.append(_regional_catch(future))
    return Section("Regions", blocks)


def _regional_catch(future: xr.Dataset) -> Table:
    catch = flat(future["region_catch_t"].transpose(..., "region", "scenario"))
    columns: dict[Cell, list[Cell]] = {"Scenario": [str(n) for n in future["scenario"].values]}
    for r, region in enumerate(future["region"].values):
        columns[str(region), "t a year"] = [estimate(values) for values in catch[:, r].T]
    note = "Medians of each draw's mean over the years, with 90% intervals beneath."
    return column_table("Catch by region", columns, note)
