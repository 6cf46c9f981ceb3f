"""The plots of `penaeus movement`."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter
from scipy.stats import binom

from ....models.arrays import evenly
from ...page.canvas import BLUE, FONT, INK, Key, band, finish, from_zero, name_axes, panels

_MOST_TRACKS = 400


def matrix_plot(mean: np.ndarray, names: Sequence[str], attrs: Mapping[Any, Any]) -> Figure:
    size = len(names)
    figure, (ax,) = panels(1, 1, min(1.4 + 0.35 * size, 7))
    edges = np.arange(size + 1) - 0.5
    ax.pcolormesh(edges, edges, mean, cmap="Blues", norm=PowerNorm(0.5, 0, 1), edgecolors="white")
    for i, j in np.argwhere((mean >= 0.0005) & (size <= 20)):
        colour = "white" if mean[i, j] > 0.4 else INK
        ax.text(j, i, f"{100 * mean[i, j]:.1f}", ha="center", va="center", color=colour, size=FONT)
    shown = [textwrap.fill(name, 16, max_lines=2, placeholder="…") for name in names]
    ax.set_xticks(range(size), shown, rotation=90 if size > 6 else 0, parse_math=False)
    ax.set_yticks(range(size), shown, parse_math=False)
    ax.invert_yaxis()
    name_axes(ax, "To", "From")
    return finish(figure, attrs, {})


def fit_plot(tags: xr.Dataset, attrs: Mapping[Any, Any]) -> Figure:
    observed, expected = tags["recaptured"].values, tags["expected"].values
    origins = np.flatnonzero(observed.sum(axis=(0, 2)))
    figure, axes = panels(len(origins), 2 if len(origins) == 4 else 3, 2.1, sharex=True)
    key: Key = {}
    for ax, i in zip(axes, origins, strict=True):
        some = observed[:, i].sum(axis=1) > 0
        total, days = observed[some, i].sum(axis=1), tags["liberty"].values[some]
        away = (1 - expected[some, i, i] / total).clip(0, 1)
        whole = np.ceil(total)
        low, high = (binom.ppf(level, whole, away) / whole for level in (0.05, 0.95))
        band(ax, days, low, high, BLUE, 0.2, bars=True)
        (key["Expected"],) = ax.plot(days, away, color=BLUE, marker="_")
        (key["Observed"],) = ax.plot(days, 1 - observed[some, i, i] / total, "o", color=INK, ms=4)
        title = f"From {tags['origin'].values[i]}"
        name_axes(ax, "Days at liberty", "Share caught elsewhere", title, wrap=32)
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        from_zero(ax)
    return finish(figure, attrs, key)


def track_plot(tags: xr.Dataset, grid: xr.Dataset, attrs: Mapping[Any, Any]) -> Figure:
    figure, (ax,) = panels(1, 1, 5.2)
    region, names = grid["region"].values.T, tags["origin"].values
    colours = colormaps["Set3"](np.arange(len(names)) % 12)
    image = np.where(region[..., None] >= 0, colours[region], 1.0)
    east, north = grid["east"].values, grid["north"].values
    half = (east[1] - east[0]) / 2
    extent = (east[0] - half, east[-1] + half, north[0] - half, north[-1] + half)
    ax.imshow(image, origin="lower", extent=extent, interpolation="none")
    tracks = np.stack([tags["longitude"].values, tags["latitude"].values], axis=-1)
    tracks = tracks[evenly(len(tracks), _MOST_TRACKS)]
    ax.add_collection(LineCollection(list(tracks), color=INK, lw=0.5, alpha=0.6))
    ax.plot(*tracks[:, 0].T, "o", color=INK, ms=1.5)
    ax.set_aspect(1 / np.cos(np.radians(north.mean())), adjustable="datalim")
    name_axes(ax, "Longitude (°E)", "Latitude (°N)")
    key = {str(name): Patch(color=colour) for name, colour in zip(names, colours, strict=True)}
    return finish(figure, attrs, key)
