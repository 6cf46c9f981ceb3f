"""The page's section on the fit to length frequencies and size grades."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from ...models.fitted.compositions import FittedComposition
from ..findings import StockFindings
from ..page.blocks import Block, Cell, Picture, Section, Table
from ..page.wording import MISSING, number, year_spans
from .composition_plots import draw_means, draw_pearson, draw_pooled


def composition_section(part: StockFindings) -> Section:
    blocks = [block for each in part.compositions for block in _blocks(part.fit, each)]
    return Section("Fit to the compositions", blocks)


def _blocks(fit: xr.DataTree, each: FittedComposition) -> Iterator[Block]:
    caption = "Shares over all the samples of a region and sex, weighted by their effective sizes."
    if each.effective is None:
        caption = (
            "Shares over all the samples of a region and sex, weighted by their nominal sizes. The "
            "draws have no θ, so there are no effective sizes, residuals or predictive intervals."
        )
    yield Picture(partial(draw_pooled, each, fit.attrs), f"Fit to {each.name}", caption)
    if each.residual is not None:
        caption = (
            "A column for each sample, in order of time and with no gaps shown. Blue is more "
            "observed than expected, and red less. A band of one colour is a pattern that the "
            "model misses."
        )
        yield Picture(partial(draw_pearson, each, fit.attrs), f"Residuals of {each.name}", caption)
    if any(len(group.samples) > 1 for group in each.groups):
        caption = "Each sample's mean, where a region and sex has more than one sample."
        yield Picture(
            partial(draw_means, each, fit.attrs), f"Mean size by sample: {each.name}", caption
        )
    yield _samples(each)


def _samples(each: FittedComposition) -> Table:
    years, rows = each.data.steps // each.model.calendar.steps_per_year, []
    for group in each.groups:
        own = group.samples
        effective = MISSING if each.effective is None else number(each.effective[own].mean())
        spans, nominal = year_spans(np.unique(years[own])), number(each.data.sizes[own].mean())
        rows.append([group.label, spans, f"{len(own):,}", nominal, effective])
    head: list[Cell] = ["Samples of", "Fishing years", "Samples"]
    head += [("Nominal size", "mean"), ("Effective size", "mean")]
    note = (
        "The effective size is that of the random sample that would tell as much. The likelihood "
        f"is {each.data.source.error}."
    )
    return Table(f"Samples of {each.name}", head, rows, note, words=2)
