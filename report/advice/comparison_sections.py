"""The page's sections that weigh scenarios, for a single stock and a fishery alike."""

from functools import partial

import xarray as xr

from ...projection.comparison import Contrast
from ..findings import Findings
from ..page.blocks import Block, Bullets, Cell, Paragraph, Picture, Section, Table
from ..page.canvas import MANY
from ..page.wording import percent, sentence, step_name
from ..quantities import Timing, count, trigger_timing
from .comparison_plots import draw_comparison, plot_risk_by_effort
from .comparison_words import COMPARED, change_cell, contrast_in_words
from .scenario_words import closure_in_words
from .season_plots import plot_closures, plot_triggers


def comparison_section(findings: Findings) -> Section:
    future, every = findings.future, {part.name: part.contrasts for part in findings.stocks}
    if future is None or not any(every.values()):
        return Section("Comparison", [])
    text = (
        "Each scenario is compared with its own baseline, draw by draw. Both meet the same "
        "parameters and random numbers, so the interval of a change is its own uncertainty, and "
        "can be far narrower than that of either scenario. Figures are medians, and ranges are "
        "90% intervals."
    )
    lines = [
        f"Scenario '{row[0].scenario}' against its baseline, '{row[0].baseline}'. "
        + " ".join(contrast_in_words(each, name) for name, each in zip(every, row, strict=True))
        for row in zip(*every.values(), strict=True)
    ]
    caption = "Medians and 90% intervals. Each baseline has its own row, and each panel its scale."
    blocks: list[Block] = [
        Paragraph(text),
        Picture(partial(draw_comparison, every, future.attrs), "Change from the baseline", caption),
    ]
    if len(lines) <= MANY:
        blocks.append(Bullets("In words", lines))
    blocks += [_change_table(name, own) for name, own in every.items()]
    return Section("Comparison", blocks)


def _change_table(species: str, every: list[Contrast]) -> Table:
    head: list[Cell] = ["Scenario", "Baseline", *(COMPARED[key] for key in every[0].changes)]
    rows = [
        [each.scenario, each.baseline, *map(change_cell, each.changes.values())] for each in every
    ]
    note = (
        "Beneath each median are its 90% interval and the chance that the scenario is higher than "
        "its baseline. A tie is not higher, and a change from zero has no percentage."
    )
    title = f"Change from the baseline: {species}" if species else "Change from the baseline"
    return Table(title, head, rows, note, words=2)


def risk_curve_blocks(future: xr.Dataset) -> list[Block]:
    if "curve_risk_below_bmsy" not in future:
        return []
    caption = "Each effort is kept up in every year, with only the closures that always hold."
    return [Picture(partial(plot_risk_by_effort, future), "Risk against effort", caption)]


def closure_section(future: xr.Dataset | None) -> Section:
    if future is None:
        return Section("Closures", [])
    blocks: list[Block] = []
    seasons, regions = future.sizes["season"], future.sizes.get("region", 1)
    step = step_name(seasons)
    if timings := trigger_timing(future):
        head = ["Scenario", "Trigger closure", ("Fires", "chance a year"), f"Likeliest {step}"]
        blocks.append(Table("Triggers", head, [_trigger_row(future, t) for t in timings], words=2))
    if seasons > 1 and any(each.chances.any() for each in timings):
        caption = f"The chance that the closure starts in the {step}, over all projected years."
        if any(each.closure.get("by_region") for each in timings):
            caption += " A closure by region starts when its first region closes."
        blocks.append(
            Picture(partial(plot_triggers, future), "When trigger closures fall", caption)
        )
    if seasons * regions > 1 and future["closed_probability"].any():
        caption = (
            f"The chance that a planned or triggered closure is in force for some of the {step}, "
            "over all projected years."
        )
        if regions == 1:
            caption += " Scenarios that never close are left out."
        blocks.append(Picture(partial(plot_closures, future), "Chance of closure", caption))
    return Section("Closures", blocks)


def _trigger_row(future: xr.Dataset, timing: Timing) -> list[Cell]:
    unit = future["effort"].attrs["units"] if "effort" in future else ""
    likeliest = str(future["season"].values[timing.chances.argmax()])
    return [
        timing.scenario,
        sentence(closure_in_words(timing.closure, unit)),
        percent(float(timing.chances.sum()), count(future)),
        likeliest if timing.chances.any() else "–",
    ]
