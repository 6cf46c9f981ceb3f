"""The page's section on the changes in catchability that nobody reported."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...models.arrays import NUMPY
from ...models.draws import Draws
from ..page import canvas
from ..page.blocks import Block, Paragraph, Picture, Section
from ..page.canvas import GREY, YEAR, Key

_CAPTION = (
    "Creep and the random walk together, as a multiple of the first year with data. Catch rates "
    "alone say little of creep, so with no survey this is mostly its prior."
)


def unreported_changes(draws: Draws) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By index or fleet: its years, and each draw's multiple of q in them."""
    found = {}
    for q in draws.model.catchabilities:
        if (q.creep or q.walk) and q.known(draws.values):
            later = q.years >= q.first_year
            log = np.atleast_2d(q.log_unreported(NUMPY, draws.values))[:, later]
            found[q.part.name] = q.years[later], np.exp(log - log[:, :1])
    return {name: each for name, each in found.items() if np.ptp(each[1])}


def _draw(changes: Mapping[str, tuple[np.ndarray, np.ndarray]], attrs: Mapping[Any, Any]) -> Figure:
    figure, axes = canvas.panels(len(changes), 2, 2.2)
    key: Key = {}
    for ax, (name, (years, multiples)) in zip(axes, changes.items(), strict=True):
        ax.axhline(1, color=GREY, lw=0.8)
        key |= canvas.fan(ax, years, multiples)
        canvas.from_zero(ax)
        canvas.year_ticks(ax.xaxis, 6)
        canvas.name_axes(ax, YEAR, "Catchability (multiple)", name)
    return canvas.finish(figure, attrs, key)


def _blocks(fit: xr.DataTree, draws: Draws) -> Iterator[Block]:
    if changes := unreported_changes(draws):
        draw = partial(_draw, changes, fit.attrs)
        yield Picture(draw, "Unreported changes in catchability", _CAPTION)
    if response := draws.model.catch_response:
        given = isinstance(draws.model.settings.fishery.catch_response, float | int)
        yield Paragraph(
            f"The catch's response to the catch rate is {response.weight:.2f}, as "
            f"{'given' if given else 'measured from these data'}. Under a quota it would be 0, and "
            "under managed effort 1. The fit allows for that much of the catch's own density."
        )


def catchability_section(fit: xr.DataTree, draws: Draws) -> Section:
    return Section("Changes in catchability", list(_blocks(fit, draws)))
