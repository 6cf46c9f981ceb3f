"""The mean vessel's costs, and the answers behind the largest ratios."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ...page import canvas

_MOST_BARS, _MOST_PANELS = 20, 6
_BASES = {"days": "Days", "catch": "Catch (kg)", "revenue": "Revenue ({})"}


def _largest(items: xr.Dataset, chosen: np.ndarray, most: int) -> xr.Dataset:
    places = np.flatnonzero(chosen & np.isfinite(items["yearly"].values))
    return items.isel(item=places[np.argsort(-items["yearly"].values[places])][:most])


def cost_items(items: xr.Dataset) -> xr.Dataset:
    costs = items["account"].isin(["labour", "variable", "fixed", "depreciation"])
    return _largest(items, costs.values, _MOST_BARS)


def ratio_items(items: xr.Dataset) -> xr.Dataset:
    return _largest(items, items["per"].isin(list(_BASES)).values, _MOST_PANELS)


def _short(header: str) -> str:
    return header if len(header) <= 40 else textwrap.wrap(header, 39)[0] + "…"


def bars(result: xr.DataTree, currency: str) -> Figure:
    items = cost_items(result["items"].to_dataset())
    places = np.arange(items.sizes["item"])
    figure, (ax,) = canvas.panels(1, 1, 0.8 + 0.22 * len(places))
    key: canvas.Key = {}
    key["From the vessels that answered"] = ax.barh(places, items["yearly"], 0.7, color=canvas.SKY)
    (key["With blanks as zero"],) = ax.plot(
        items["yearly_blanks_as_zero"], places, "|", color=canvas.INK, ms=10, mew=1.5
    )
    ax.set_yticks(places, list(map(_short, items["item"].values.tolist())), parse_math=False)
    ax.set_ylim(len(places) - 0.4, -0.6)
    canvas.name_axes(ax, f"{currency} a vessel a year")
    return canvas.finish(figure, result.attrs, key)


def answers(result: xr.DataTree, currency: str) -> Figure:
    items = ratio_items(result["items"].to_dataset())
    figure, axes = canvas.panels(items.sizes["item"], 3, 2.2)
    key: canvas.Key = {}
    for place, ax in enumerate(axes):
        item = items.isel(item=place)
        size = item["size"].values
        (key["A vessel's year"],) = ax.plot(size, item["amount"], "o", color=canvas.INK, ms=3.5)
        ends = np.array([0, np.nanmax(size)])
        for name, label, colour, style in (
            ("estimate", "Estimate", canvas.BLUE, "-"),
            ("blanks_as_zero", "With blanks as zero", canvas.RED, ":"),
        ):
            (key[label],) = ax.plot(ends, ends * item[name].item(), style, color=colour)
        base = _BASES[item["per"].item()].format(currency)
        canvas.name_axes(ax, base, f"{currency} a year", _short(item["item"].item()), wrap=30)
        ax.set_xlim(left=0)
        ax.locator_params("x", nbins=3)
        canvas.from_zero(ax)
    return canvas.finish(figure, result.attrs, key)
