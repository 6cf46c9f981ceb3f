"""The maps and plots of `penaeus survey`."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke

from ....data.analyses.survey.occasions import POOLED
from ...page import canvas
from ...page.canvas import BLUE, FONT, INK, ORANGE, RED, Key, finish, name_axes, panels
from ...quantities import quantiles
from .shares import Shares

MOST_MAPS = 24
_ENDS = (0.05, 0.5, 0.95)


class _Grid:
    """The cells as a picture's pixels."""

    def __init__(self, result: xr.DataTree) -> None:
        self.maps, self.tows, self.outlines = (
            result[name].to_dataset() for name in ("maps", "tows", "outlines")
        )
        self.names = result["regions"].to_dataset()["region"].values
        self._side = np.array([self.maps.attrs[f"cell_{x}"] for x in ("longitude", "latitude")])
        self._at = np.column_stack([self.maps["longitude"], self.maps["latitude"]])
        self._corner = self._at.min(axis=0) - self._side / 2
        self._places = ((self._at - self._corner) // self._side).astype(int)
        self._shape = self._places.max(axis=0) + 1
        self._aspect = self._side[0] / self._side[1]

    def panels(self, count: int) -> tuple[Figure, list[Axes]]:
        columns = 1 if count == 1 else 2 if count in (2, 4) else 3 if count < 10 else 4
        tall = self._shape[1] / self._shape[0] * (canvas.WIDTH - 1.6) / columns
        height = float(np.clip(tall, 1.2, 5.2 if count == 1 else 3.0)) + 0.3
        figure, axes = panels(count, columns, height)
        for place, ax in enumerate(axes):
            below, first = place >= count - columns, place % columns == 0
            name_axes(ax, "Longitude (°E)" if below else "", "Latitude (°N)" if first else "")
            ax.tick_params(labelbottom=below, labelleft=first)
            ax.locator_params(nbins=5 if count == 1 else 3)
        return figure, axes

    def _pixels(self, values: np.ndarray) -> np.ndarray:
        image = np.full(self._shape, np.nan)
        image[tuple(self._places.T)] = values
        return image

    def draw(self, ax: Axes, values: np.ndarray, **style: Any) -> Any:
        (west, south), (east, north) = self._corner, self._corner + self._shape * self._side
        image = ax.imshow(
            self._pixels(values).T, origin="lower", extent=(west, east, south, north),
            interpolation="none", **style,
        )  # fmt: skip
        if self.outlines.sizes["corner"] > 1:
            ax.plot(self.outlines["longitude"], self.outlines["latitude"], color=INK, lw=0.7)
        else:
            ax.add_collection(LineCollection(self._borders(), color=INK, lw=0.7))
        # A transect is given some height or width, so that its axis can be read.
        margin = ((self._shape.max() / 4 - self._shape) / 2).clip(min=2) * self._side
        ax.set(
            xlim=(west - margin[0], east + margin[0]), ylim=(south - margin[1], north + margin[1])
        )
        ax.set_aspect(self._aspect)
        return image

    def _borders(self) -> list[np.ndarray]:
        """The sides of cells that part two regions."""
        regions, sides = self._pixels(self.maps["region_place"].values), []
        for axis, along in enumerate(np.eye(2)[::-1]):
            starts = np.argwhere(abs(np.diff(regions, axis=axis)) > 0) + np.eye(2)[axis]
            sides += list(self._corner + np.stack([starts, starts + along], axis=1) * self._side)
        return sides

    def sites(self, ax: Axes, chosen: Any = slice(None)) -> Key:
        tows = self.tows.isel(tow=chosen)
        rates, size = (
            tows["catch_rate"].values,
            np.clip(35 / np.sqrt(len(np.unique(tows["site"]))), 1.2, 3.5),
        )
        key: Key = {}
        for label, some, style in (
            (
                "Tow",
                rates > 0,
                {"marker": "o", "color": INK, "ms": size, "mec": "white", "mew": size / 10},
            ),
            (
                "Empty tow",
                rates == 0,
                {"marker": "x", "color": RED, "ms": 1.3 * size, "mew": size / 4},
            ),
        ):
            if some.any():
                (key[label],) = ax.plot(
                    tows["longitude"][some], tows["latitude"][some], ls="", **style
                )
        return key

    def name_regions(self, ax: Axes) -> None:
        places = self.maps["region_place"].values
        for place in np.unique(places) if len(self.names) > 1 else ():
            own = self._at[places == place]
            x, y = own[np.hypot(*((own - own.mean(axis=0)) / self._side).T).argmin()]
            halo = [withStroke(linewidth=2.5, foreground="white")]
            name = textwrap.shorten(str(self.names[place]), 24, placeholder="…")
            ax.text(x, y, name, ha="center", va="center", size=FONT, path_effects=halo)


def survey_map(
    result: xr.DataTree, name: str, label: str, surveys: Sequence[int] | None = None
) -> Figure:
    """Of all the surveys together, or of each of these. Eggs are scaled so that the most is 100."""
    grid = _Grid(result)
    own = grid.maps[f"pooled_{name}"].values[None]
    values = own if surveys is None else grid.maps[name].values[list(surveys)]
    values = values * (100 / values.max() if name == "eggs" else 1)
    if name == "length_mm":
        style = {"cmap": "YlOrBr", "norm": Normalize(values.min(), values.max())}
    elif name.endswith("_cv"):
        style = {"cmap": "Purples", "norm": Normalize(0, values.max())}
    else:
        style = {"cmap": "YlGnBu", "norm": PowerNorm(0.5, 0, values.max())}
    figure, axes = grid.panels(len(values))
    image, key = None, {}
    for place, (ax, each) in enumerate(zip(axes, values, strict=True)):
        image = grid.draw(ax, each, **style)
        if surveys is None:
            grid.name_regions(ax)
            key |= grid.sites(ax)
        else:
            key |= grid.sites(ax, grid.tows["survey_place"].values == surveys[place])
            title = textwrap.fill(str(grid.maps["survey"].values[surveys[place]]), 28)
            ax.set_title(title, fontsize=FONT + 0.5, loc="left")
    shrink = min(1.0, 3 / figure.get_figheight())
    canvas.colour_scale(figure, image, label, name.endswith("_cv"), shrink=shrink)
    return finish(figure, result.attrs, key)


def grade_map(result: xr.DataTree, grades: Mapping[str, float]) -> Figure:
    """The grade of the mean length. The smallest takes all below it too."""
    grid, names = _Grid(result), sorted(grades, key=grades.__getitem__)
    places = np.searchsorted(sorted(grades.values())[1:], grid.maps["pooled_length_mm"], "right")
    figure, (ax,) = grid.panels(1)
    colours = colormaps["YlOrBr"].resampled(len(names) + 2)
    norm = BoundaryNorm(np.arange(len(names) + 3) - 1.5, len(names) + 2)
    grid.draw(ax, places, cmap=colours, norm=norm)
    grid.name_regions(ax)
    key = {name: Patch(color=colours(place + 1)) for place, name in enumerate(names)}
    return finish(figure, result.attrs, key)


def _beside(ax: Axes, model: np.ndarray, plain: tuple[np.ndarray, np.ndarray] | None) -> Key:
    """Intervals of ``model[draw, place]``, and of the stratified mean with its draws."""
    x, key = np.arange(model.shape[1]), {}
    low, middle, high = quantiles(model, _ENDS)
    shift = 0.12 * (plain is not None)
    ax.vlines(x - shift, low, high, color=BLUE, lw=1.5)
    (key["Spatial model"],) = ax.plot(x - shift, middle, "o", color=BLUE, ms=4)
    if plain is not None:
        low, _, high = quantiles(plain[1], _ENDS)
        ax.vlines(x + shift, low, high, color=ORANGE, lw=1.5)
        (key["Stratified mean"],) = ax.plot(x + shift, plain[0][0], "s", color=ORANGE, ms=3.5)
    canvas.from_zero(ax)
    return key


def share_plot(found: Shares, name: str, label: str) -> Figure:
    model, plain = found.shares(found.mean(name)), None
    if name == "catch_rate":
        plain = found.shares(found.plain), found.shares(found.stratified)
    if len(found.surveys) == 1:
        figure, (ax,) = panels(1, 1, 3)
        key = _beside(ax, model[:, 0], plain and (plain[0][:, 0], plain[1][:, 0]))
        canvas.name_places(ax, found.regions, 100)
        name_axes(ax, y=label)
        ax.yaxis.set_major_formatter(canvas.percent)
        return finish(figure, found.result.attrs, key)
    count, key = len(found.regions), {}
    figure, axes = panels(count, columns := canvas.scenario_columns(count), 2.4)
    for place, ax in enumerate(axes):
        key = _beside(ax, model[..., place], plain and (plain[0][..., place], plain[1][..., place]))
        canvas.name_places(ax, ["all" if x == POOLED else x for x in found.rows], 100 // columns)
        name_axes(ax, y=label * (place % columns == 0), title=found.regions[place], wrap=30)
        ax.yaxis.set_major_formatter(canvas.percent)
    return finish(figure, found.result.attrs, key)


def index_plot(found: Shares, label: str) -> Figure:
    figure, (ax,) = panels(1, 1, 3)
    plain = found.index(found.plain), found.index(found.stratified)
    key = _beside(ax, found.index(found.mean("catch_rate")), plain)
    canvas.name_places(ax, found.surveys, 100)
    name_axes(ax, y=label)
    return finish(figure, found.result.attrs, key)


def fit_plot(result: xr.DataTree, label: str) -> Figure:
    """Tows in ten groups by what the model expects, so that empty ones can be shown."""
    tows = result["tows"].to_dataset()
    both = np.column_stack([tows["expected"], tows["catch_rate"]])
    both = both[np.isfinite(both).all(axis=1)]
    groups = np.array_split(both[both[:, 0].argsort()], min(10, len(both) // 5))
    means = np.array([each.mean(axis=0) for each in groups])
    errors = np.array([1.645 * each[:, 1].std(ddof=1) / np.sqrt(len(each)) for each in groups])
    figure, (ax,) = panels(1, 1, 3)
    key: Key = {"Equal": ax.axline((0, 0), slope=1, color=INK, ls="--", lw=1)}
    ax.vlines(means[:, 0], (means[:, 1] - errors).clip(0), means[:, 1] + errors, color=BLUE)
    (key["A group of tows, with its 90% interval"],) = ax.plot(*means.T, "o", color=BLUE, ms=4)
    ax.set(xlim=(0, None), ylim=(0, None))
    name_axes(ax, f"Expected {label}", f"Mean {label}")
    return finish(figure, result.attrs, key)
