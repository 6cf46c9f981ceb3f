"""Why the answer changed: a bridge in words, tables and pictures."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.words import catch_rate_unit
from ..analyses.write_up import WriteUp
from ..page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ..page.wording import counted, exact, formatted, number, ratio, with_aside
from .plots import draw_trajectories, draw_waterfall
from .steps import ERRORS, LABELS, Estimate, Step, steps_by_species

_SHOW = {"b_over_bmsy": ratio, "msy_t": number}
# The page lists this many revised cells, the largest first.
_MOST_CELLS = 40


def write_up(bridge: xr.DataTree) -> WriteUp:
    every, sections = steps_by_species(bridge), []
    revised, followed = (_frame(bridge, name) for name in ("revisions", "follow_up"))
    for species, steps in every.items():
        attrs = bridge.attrs | ({"stock": f"{bridge.attrs['stock']}: {species}"} if species else {})
        cells, since = (x[x["species"] == species] if len(x) else x for x in (revised, followed))
        own = [
            Section("One change at a time", list(_bridge(steps, attrs))),
            Section("The histories", list(_histories(steps, since, attrs))),
            Section("Revised data", [_revisions(pd.DataFrame(cells))]),
            Section("The last projection, and what happened", [_since(pd.DataFrame(since), attrs)]),
        ]
        sections += [Section(species, [], own)] if species else own
    listed = [
        _summary(name, step, steps[0].year) for name, steps in every.items() for step in steps
    ]
    tables = {"bridge": pd.json_normalize(listed, sep="_")}
    for name, frame in (("revised_cells", revised), ("projected_and_happened", followed)):
        if len(frame):
            tables[name] = frame.drop(columns="species") if "" in every else frame
    return WriteUp(
        "The bridge from the earlier assessment to the later one. Values are medians.",
        [line for species, steps in every.items() for line in _in_words(species, steps)],
        sections,
        summary={"bridge": listed, "revised_cells": len(revised)},
        tables=tables,
    )


def _frame(bridge: xr.DataTree, name: str) -> pd.DataFrame:
    return (
        bridge[name].to_dataset().to_dataframe().reset_index(drop=True)
        if name in bridge
        else pd.DataFrame()
    )


def _summary(species: str, step: Step, first_year: int | None) -> dict[str, Any]:
    found: dict[str, Any] = {"species": species} if species else {}
    found |= {"name": step.name, "kind": step.kind, "how": step.how, "year": step.year}
    found |= {
        k: {"median": x.median, "q05": x.q05, "q95": x.q95} for k, x in step.estimates.items()
    }
    return found | {
        "b_over_bmsy_in_old_year": step.status_in(first_year),
        "change": {name: each.change for name, each in step.estimates.items()},
        "monte_carlo_error": {name: each.error for name, each in step.estimates.items()},
        "within_monte_carlo_error": step.within_error,
        "step_converged": {"yes": True, "no": False}.get(step.converged),
    }


def _in_words(species: str, steps: list[Step]) -> Iterator[str]:
    first, last, whose = steps[0], steps[-1], f"Species '{species}'. " if species else ""
    for name in (name for name in LABELS if all(name in step.estimates for step in steps)):
        was, now = (_SHOW[name](step.estimates[name].median) for step in (first, last))
        text = f"MSY was {was} t, and is now {now} t."
        if name == "b_over_bmsy":
            text = f"B/BMSY was {was} for {first.year}, and is now {now} for {last.year}."
            if first.year != last.year and np.isfinite(then := last.status_in(first.year)):
                text += f" For {first.year} it is now {ratio(then)}."
        if real := [step for step in steps[1:] if not step.estimates[name].within_error]:
            most = max(real, key=lambda step: abs(step.estimates[name].change))
            size = _signed(name, most.estimates[name])
            yield f"{whose}{text} The largest step, {size}, is: {most.name}."
        else:
            yield f"{whose}{text} Every step is within Monte Carlo error."


def _signed(name: str, each: Estimate) -> str:
    if name == "b_over_bmsy":
        return formatted(each.change, "+z.2f")
    return formatted(each.change, "+z,.0f" if each.median >= 100 else "+z.2g") + " t"


def _bridge(steps: list[Step], attrs: Mapping[Any, Any]) -> Iterator[Block]:
    first = steps[0].year
    moved = first is not None and any(step.year != first for step in steps)
    shown = [name for name in LABELS if all(name in step.estimates for step in steps)]
    rows = []
    for step in steps:
        asides = [step.how, "NOT CONVERGED" if step.converged == "no" else ""]
        row: list[Cell] = [(step.name, "; ".join(filter(None, asides)))]
        for name in shown:
            each, show = step.estimates[name], _SHOW[name]
            spread = f"{show(each.q05)} to {show(each.q95)}" if each.q05 < each.q95 else ""
            year = f"in {step.year}" if moved and name == "b_over_bmsy" else ""
            mark = "within error" if each.within_error else ""
            row += [
                (show(each.median), spread, year),
                "" if step is steps[0] else (_signed(name, each), mark),
            ]
        rows.append([*row, *([ratio(step.status_in(first))] if moved else [])])
    head = ["Step", *(x for name in shown for x in (LABELS[name], "Change"))]
    note = (
        "Each step keeps the changes above it, so their order matters. The last is the later "
        f"assessment as published. A change is within error if it is under {ERRORS} Monte Carlo "
        "standard errors: another seed could have given it."
    )
    yield Picture(partial(draw_waterfall, steps, attrs), "What each change did")
    yield Table("The steps", [*head, *([f"B/BMSY in {first}"] if moved else [])], rows, note)


def _histories(steps: list[Step], since: Any, attrs: Mapping[Any, Any]) -> Iterator[Block]:
    if all(step.year for step in steps):
        as_fished = since[since["as_fished"]] if len(since) else since
        caption = "Medians, with 90% intervals."
        if len(as_fished):
            caption += " The earlier assessment is projected under the fishing that followed."
        yield Picture(
            partial(draw_trajectories, steps, as_fished, attrs), "Biomass, before and now", caption
        )


def _revisions(cells: pd.DataFrame) -> Block:
    if not len(cells):
        return Paragraph("No cell of the series and steps that both assessments have was revised.")
    old, new = cells["old"].to_numpy(), cells["new"].to_numpy()
    change = new / np.where(old > 0, old, np.nan) - 1
    rows = [
        [
            str(cells["series"].iloc[i]),
            with_aside(cells["period"].iloc[i], cells["where"].iloc[i]),
            *(exact(float(f"{x:.6g}")) if np.isfinite(x) else "none" for x in (old[i], new[i])),
            formatted(float(change[i]), "+.1%"),
        ]
        for i in np.argsort(-np.nan_to_num(np.abs(change), nan=np.inf), kind="stable")[:_MOST_CELLS]
    ]
    note = (
        f"These are the largest {len(rows)}. revised_cells.csv has them all."
        if len(cells) > len(rows)
        else ""
    )
    head = ["Series", "When", "Before", "Now", "Change"]
    return Table(f"{counted(len(cells), 'cell')}, as penaeus read them", head, rows, note, words=2)


def _since(since: pd.DataFrame, attrs: Mapping[Any, Any]) -> Block:
    if not len(since):
        return Paragraph("The later data have no whole year that the earlier assessment projected.")
    unit = attrs["effort_unit"]
    labels = {
        "effort": f"Effort ({unit})",
        "catch_t": "Catch (t)",
        "catch_rate_kg": f"Catch rate ({catch_rate_unit(unit)})",
        "biomass_t": "Biomass (t)",
        "b_over_bmsy": "B/BMSY",
    }
    shown, rows = [name for name in labels if name in set(since["quantity"])], []
    for year, of_year in since.groupby("year"):
        happened = dict(zip(of_year["quantity"], of_year["happened"], strict=True))
        rows.append(
            [
                str(year),
                "What happened",
                *(_SHOW.get(k, number)(happened.get(k, np.nan)) for k in shown),
            ]
        )
        for _, own in of_year.groupby(["as_fished", "scenario"], sort=False):
            cells = {each["quantity"]: _projected(each) for each in own.to_dict("records")}
            rows.append([str(year), own["scenario"].iloc[0], *(cells.get(k, "") for k in shown)])
    note = (
        "Projections are medians, with 90% intervals. They leave out the error in logbooks. The "
        "biomass and B/BMSY that happened are the later assessment's medians."
    )
    return Table("By year", ["Year", "Scenario", *(labels[k] for k in shown)], rows, note, words=2)


def _projected(row: Mapping[Any, Any]) -> Cell:
    low, middle, high = map(
        _SHOW.get(row["quantity"], number), (row["q05"], row["median"], row["q95"])
    )
    return middle, "" if low == high else f"{low} to {high}"
