"""The page's record of what went in: data, settings, assumptions and software."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from pydantic import BaseModel

from ...data.calendar import MONTHS
from ...data.results.ensembles import ensemble_fits
from ...data.results.fits import single_stock
from ...data.stock import Stock, sources, yearly
from ..advice.procedure_words import shared_in_words
from ..advice.scenario_words import closure_in_words
from ..page.blocks import Block, Bullets, Paragraph, Section, Table
from ..page.wording import counted, in_brief, number, sentence
from ..quantities import count, standing
from .stock import TABLED, stock_input_tables

# These are shown elsewhere, or may have been overridden by a call's arguments.
_NOT_SETTINGS = {"name", "assumed", "simulated", "scenario", "simulation", "fit"}
_NOT_SETTINGS |= {"diagnostics", "sensitivity", "ensemble", "search"}


def subtitle(stock: Stock, runs: int = 0) -> str:
    """An ensemble has ``runs``, and is described by what they share."""
    calendar, settings = stock.calendar, stock.settings
    if runs:
        text = f"An ensemble of {counted(runs, 'run')}, by {calendar.step}"
    else:
        text = f"{settings.model.capitalize()} model, by {calendar.step}"
    if len(settings.region) > 1:
        text += f" in {len(settings.region)} regions"
    if not stock.steps.size:
        return f"{text}, with no data. Projected years are counted from 1."
    first, last = calendar.label(stock.steps[0]), calendar.label(stock.steps[-1])
    if runs:
        text += f". Data to {last}."
    else:
        text += f", driven by {settings.fishery.driven_by}. Data from {first} to {last}."
    text += f" A fishing year starts in {MONTHS[calendar.first_month - 1]}"
    if calendar.first_month > 1:
        text += f", and is named for the year in which it {calendar.named_for}s"
    return f"{text}. {stock.edition_note}" if stock.edition_note and not runs else f"{text}."


def input_section(
    fit: xr.DataTree, points: xr.Dataset | None, future: xr.Dataset | None, title: str = "Inputs"
) -> Section:
    stock = single_stock(fit)
    blocks: list[Block] = []
    if runs := ensemble_fits(fit):
        lead = min(runs, key=lambda name: len(single_stock(runs[name]).settings.region))
        blocks.append(Paragraph(f"The data and model settings here are those of run '{lead}'."))
    if stock.edition_note and title != "Inputs":
        blocks.append(Paragraph(stock.edition_note))
    for heading, lines in (("Assumed values", stock.settings.assumed), ("Notes", stock.notes)):
        if lines:
            blocks.append(Bullets(heading, lines))
    if points is not None:
        text = "Nothing relates effort to fishing mortality, so no result is given as effort."
        if basis := points.attrs["effort_basis"]:
            text = f"Effort is related to fishing mortality by {basis}."
        blocks.append(Paragraph(text))
    if stock.steps.size:
        if observed := sources(stock):
            blocks.append(Bullets("Observations", observed))
        blocks.append(_data(stock))
    # The cases are described beside their results, if there are any.
    tabled = TABLED | ({} if points is None else {"reference_points": ("case",)})
    blocks += [*stock_input_tables(stock), settings_table(stock.settings, tabled)]
    return Section(title, [*blocks, run_table(fit, future)])


def shared_conditions(future: xr.Dataset, effort_unit: str) -> list[Block]:
    loops = any("procedure" in each for each in json.loads(future.attrs.get("scenarios", "[]")))
    projection = json.loads(future.attrs["settings"]).get("projection", {})
    every = {
        "Closures in every scenario": [closure_in_words(x, effort_unit) for x in standing(future)],
        "Assumed, unless a scenario says otherwise": list(shared_in_words(projection, loops)),
    }
    return [Bullets(title, list(map(sentence, lines))) for title, lines in every.items() if lines]


def settings_table(settings: BaseModel, tabled: Mapping[str, Any]) -> Table:
    """``tabled`` holds each section's keys that are shown elsewhere, or True for all of them."""
    return Table("Settings", ["Section", "Values"], list(_settings(settings, tabled)), words=2)


def run_table(fit: xr.DataTree, future: xr.Dataset | None) -> Table:
    return Table("This run", ["Item", "Value"], list(_run(fit, future)), words=2)


def _data(stock: Stock) -> Table:
    table = yearly(stock)
    columns = [[str(year) for year in table.index]]
    for values in table.to_numpy(dtype=float).T:
        known = np.isfinite(values)
        large = values[known].max(initial=0) >= 100 or not (values[known] % 1).any()
        show = "{:,.0f}".format if large else number
        columns.append([show(x) if ok else "" for x, ok in zip(values, known, strict=True)])
    head = ["Fishing year", *(name[0].upper() + name[1:] for name in table.columns)]
    return Table("Data by year", head, list(zip(*columns, strict=True)))


def _settings(settings: BaseModel, tabled: Mapping[str, Any]) -> Iterator[list[str]]:
    for name, value in settings:
        if name in _NOT_SETTINGS or value is None or tabled.get(name) is True:
            continue
        if name == "projection":
            value = value.model_copy(update={"years": None, "replicates": None})
        for part in value if isinstance(value, tuple) else (value,):
            if name in tabled:
                part = part.model_copy(update=dict.fromkeys(tabled[name]))
            if text := in_brief(part):
                yield [name, text]


def _run(fit: xr.DataTree, future: xr.Dataset | None) -> Iterator[list[str]]:
    yield ["Method", str(fit.attrs["method"])]
    if "posterior" in fit:
        yield ["Draws", f"{count(fit['posterior']):,}"]
    yield ["Seed", str(fit.attrs["seed"])]
    if future is not None:
        size = f"years {future.sizes['year']}; draws {count(future):,}"
        if (every := future.attrs.get("replicates", 0)) > count(future):
            size += f", of the {every:,} that risks are from"
        yield ["Projection", f"{size}; seed {future.attrs['seed']}"]
    versions = json.loads(fit.attrs["versions"])
    yield ["Versions", ", ".join(f"{name} {version}" for name, version in versions.items())]
