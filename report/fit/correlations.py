"""How the estimated parameters move together over the draws (Turnbull 2009, Figure 5.26)."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from scipy import stats

from ...data.words import listed
from ...models.draws import Draws
from ..page import canvas
from ..page.blocks import Picture
from ..quantities import elements

# Among fewer draws than this, chance alone gives large correlations.
_FEWEST_DRAWS = 50
_STRONG, _NAMED = 0.5, 3
# The most parameters that are drawn, and the most whose cells have room for figures.
_MOST_DRAWN, _WITH_FIGURES = 20, 13
_LONGEST_LABEL = 48
_COLOURS = LinearSegmentedColormap.from_list("", [canvas.RED, "#f7f7f7", canvas.BLUE], 41)


@dataclass(frozen=True, eq=False)
class Correlations:
    """Spearman's, which is the same whether or not a parameter is logged."""

    names: list[str]
    labels: list[str]
    matrix: np.ndarray

    @classmethod
    def of(cls, draws: Draws) -> Self | None:
        """None unless there are enough draws, of two parameters or more."""
        varying = [each for each in elements(draws) if np.ptp(each[2].values) > 0]
        if draws.count < _FEWEST_DRAWS or len(varying) < 2:
            return None
        rows = [_about_mean(x.values) if p.circular else x.values for p, _, x in varying]
        matrix = np.corrcoef(stats.rankdata(rows, axis=1))
        return cls([name for _, name, _ in varying], [x.label for *_, x in varying], matrix)

    def pairs(self) -> list[tuple[int, int]]:
        """The strongest first."""
        first, second = np.triu_indices(len(self.names), 1)
        order = np.argsort(-np.abs(self.matrix[first, second]), kind="stable")
        return list(zip(first[order].tolist(), second[order].tolist(), strict=True))

    def table(self) -> pd.DataFrame:
        rows = [(self.names[i], self.names[j], self.matrix[i, j]) for i, j in self.pairs()]
        return pd.DataFrame(rows, columns=pd.Index(["parameter", "other_parameter", "correlation"]))

    def in_words(self) -> str:
        pairs = self.pairs()
        strong = [pair for pair in pairs if abs(self.matrix[pair]) >= _STRONG]
        named = listed(
            f"“{self.labels[i]}” with “{self.labels[j]}” ({self.matrix[i, j]:+.2f})"
            for i, j in strong[:_NAMED] or pairs[:1]
        )
        if not strong:
            return f"No pair is strongly correlated. The strongest is {named}."
        return (
            f"The strongest {'pairs are' if strong[1:] else 'pair is'} {named}. The data cannot "
            "well tell such a pair apart, so a prior on one also moves the other."
        )

    def picture(self, attrs: Mapping[Any, Any]) -> Picture:
        caption = f"Rank correlations over the draws. {self.in_words()}"
        if len(self.names) > _MOST_DRAWN:
            caption += (
                f" Of {len(self.names)} parameters, the {_MOST_DRAWN} in the strongest pairs are "
                "drawn. The table of correlations has every pair."
            )
        return Picture(partial(self.draw, attrs), "Correlations of the parameters", caption)

    def draw(self, attrs: Mapping[Any, Any]) -> Figure:
        """Labels are plain texts and the layout is fixed, as ticks and fitting them are slow."""
        shown = sorted(list(dict.fromkeys(i for pair in self.pairs() for i in pair))[:_MOST_DRAWN])
        count, matrix = len(shown), self.matrix[np.ix_(shown, shown)]
        side = min(0.55 * count, 4.4)
        width, height = canvas.WIDTH, side + 0.85
        figure = canvas.Plot((width, height))
        ax = figure.add_axes((3.7 / width, 0.3 / height, side / width, side / height))
        cells = np.ma.masked_where(~np.tri(count, dtype=bool, k=-1), matrix)
        ax.pcolormesh(cells, cmap=_COLOURS, vmin=-1, vmax=1, edgecolors="white", lw=0.5)
        ax.set(xlim=(0, count), ylim=(count, 0))
        ax.set_axis_off()
        style: dict[str, Any] = {"fontsize": canvas.FONT - 1, "va": "center"}
        for row, place in enumerate(shown):
            label = f"{_shortened(self.labels[place])}  {row + 1}"
            ax.text(-0.15, row + 0.5, label, ha="right", **style)
            if row < count - 1:
                ax.text(row + 0.5, count * (1 + 0.13 / side), str(row + 1), ha="center", **style)
            for column in range(row if count <= _WITH_FIGURES else 0):
                value = matrix[row, column]
                colour = "white" if abs(value) > 0.75 else canvas.INK
                ax.text(
                    column + 0.5, row + 0.5, f"{value:z.2f}", color=colour, ha="center", **style
                )
        key = figure.add_axes((6.7 / width, (side + 0.15) / height, 1.4 / width, 0.12 / height))
        key.pcolormesh(np.linspace(-1, 1, 9)[None], cmap=_COLOURS, vmin=-1, vmax=1)
        key.set_axis_off()
        for x, text in ((0.5, "−1"), (4.5, "Correlation"), (8.5, "+1")):
            key.text(x, -1, text, ha="center", **style)
        return canvas.finish(figure, attrs, {})


def _about_mean(months: np.ndarray) -> np.ndarray:
    """Months from their circular mean, so that December is next to January."""
    turns = np.exp(1j * np.pi / 6 * months)
    return np.angle(turns * turns.mean().conjugate())


def _shortened(label: str) -> str:
    """Its end is kept, as that names the region or the month."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
