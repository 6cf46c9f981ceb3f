"""The Kobe strategy matrix, as a picture and as a table."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ..files.frames import stack
from ..page.blocks import Block, Picture
from ..page.canvas import FONT, INK, YEAR, colour_scale, finish, name_axes, panels
from ..page.wording import titled
from ..species import each_species, pick

_DIMS = {"effort": "kobe_effort", "catch": "kobe_catch_t"}
_TITLES = {
    "above_bmsy_below_fmsy": "B ≥ BMSY and F ≤ FMSY",
    "above_bmsy": "B ≥ BMSY",
    "below_fmsy": "F ≤ FMSY",
    "above_target": "B ≥ target",
    "above_limit": "B ≥ limit",
}
_MOST_YEARS = 10


def plot_kobe_matrix(
    future: xr.Dataset,
    by: Literal["effort", "catch"] = "effort",
    *,
    objectives: Sequence[str] = ("above_bmsy_below_fmsy", "above_limit"),
    species: str | None = None,
) -> Figure:
    """The chance of meeting each objective, at each constant level and in up to ten years."""
    future = pick(future, species)
    if by not in _DIMS:
        raise InputError(f"There is no Kobe matrix by '{by}'. {suggest(by, _DIMS)}")
    if f"kobe_by_{by}" not in future:
        raise InputError(f"This projection has no Kobe matrix by {by}. Project with kobe=True.")
    matrix, known = future[f"kobe_by_{by}"], future["objective"].values.tolist()
    objectives = [objectives] if isinstance(objectives, str) else objectives
    for name in (name for name in objectives if name not in known):
        raise InputError(f"There is no objective '{name}'. {suggest(name, known)}")
    count, levels = future.sizes["year"], future[_DIMS[by]]
    matrix = matrix.isel(year=np.arange(count - 1, -1, -max(-(-count // _MOST_YEARS), 1))[::-1])
    figure, axes = panels(len(objectives), 2, 0.9 + 0.24 * levels.size)
    mesh = None
    for ax, name in zip(axes, objectives, strict=True):
        chances = matrix.sel(objective=name).transpose(levels.name, "year").values
        mesh = ax.pcolormesh(chances, cmap="cividis", vmin=0, vmax=1, edgecolors="white", lw=0.5)
        for (row, column), chance in np.ndenumerate(chances):
            # Only a certainty in every draw is shown as 0 or 100.
            shown = chance if chance in (0, 1) else min(max(chance, 0.01), 0.99)
            style = {"color": INK if chance > 0.55 else "white", "fontsize": FONT - 1.5}
            ax.text(
                column + 0.5, row + 0.5, f"{100 * shown:.0f}", ha="center", va="center", **style
            )
        years = matrix["year"].values.astype(str)
        ax.set_xticks(np.arange(len(years)) + 0.5, years, rotation=90 if len(years) > 6 else 0)
        ax.set_yticks(np.arange(levels.size) + 0.5, [f"{x:,.10g}" for x in levels.values])
        ax.spines[:].set_visible(False)
        name_axes(ax, YEAR, titled(levels.attrs), _TITLES[name])
    colour_scale(figure, mesh, "Chance of meeting it", True)
    return finish(figure, future.attrs, {})


def kobe_matrix_blocks(future: xr.Dataset | None) -> list[Block]:
    blocks: list[Block] = []
    for name, own in ({} if future is None else each_species(future)).items():
        for by in ("effort", "catch"):
            if f"kobe_by_{by}" not in own:
                continue
            caption = (
                f"The chance, in percent, of meeting each objective if the {by} is kept at one "
                "level, with only the closures that always hold."
            )
            if by == "catch":
                short = own["kobe_catch_taken"].min("year") < 0.95
                if short.any():
                    caption += (
                        f" From {float(short['kobe_catch_t'][short].min()):,.10g} t up, the stock "
                        "cannot always give the catch."
                    )
            title = f"Kobe strategy matrix, by {by}"
            if name:
                title += f": {name}"
            blocks.append(Picture(partial(plot_kobe_matrix, own, by), title, caption))
    return blocks


def kobe_table(future: xr.Dataset) -> pd.DataFrame:
    frames = []
    for by, dim in _DIMS.items():
        if (matrix := future.get(f"kobe_by_{by}")) is None:
            continue
        if by == "catch":
            taken = future["kobe_catch_taken"].expand_dims(objective=["catch_taken"])
            matrix = xr.concat([matrix, taken], "objective")
        chances = matrix.reset_coords(drop=True).rename({dim: "level"})
        frame = chances.to_dataframe("probability", ["objective", "level", "year"]).reset_index()
        frame.insert(0, "by", by)
        frame.insert(3, "unit", future[dim].attrs["units"])
        frames.append(frame)
    return stack(frames)
