"""What every plot shares: its size, colours, axes, legend and labels. Pyplot is never used."""

import io
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from ..labels import tags
from ..quantities import BANDS, quantiles
from .fonts import fit_fonts
from .wording import step_name

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d55e00"
PINK, SKY, YELLOW, INK, GREY = "#cc79a7", "#56b4e9", "#f0e442", "#222222", "#6b7280"
WIDTH, FONT = 8.4, 9
YEAR = "Fishing year"
RISKS = {"risk_below_bmsy": "BMSY", "risk_below_limit": "the limit"}
# More scenarios than this are too many for a line or a paragraph each.
MANY = 10
Key = dict[str, Any]  # the legend: a handle for each label


class Plot(Figure):
    """A figure that a notebook shows as a picture. If it has a printer for figures, that wins."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png")
        return picture.getvalue()


def panels(
    count: int, columns: int, height: float, ratios: Sequence[float] | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure of ``count`` panels, in rows that are ``height`` inches high on average."""
    columns = min(columns, count)
    rows = -(-count // columns)
    figure = Plot((WIDTH, rows * height + 0.7), layout="constrained")
    grid, axes = figure.add_gridspec(rows, columns, height_ratios=ratios), []
    for place in range(count):
        share = {key: axes[0] for key, on in shared.items() if on and axes}
        ax = figure.add_subplot(grid[divmod(place, columns)], **share)
        style_axes(ax, 5 if columns < 3 else 4)
        axes.append(ax)
    return figure, axes


def style_axes(ax: Axes, ticks: int, side: str = "left") -> None:
    ax.spines[["top", "right" if side == "left" else "left"]].set_visible(False)
    ax.tick_params(labelsize=FONT - 0.5, color=GREY)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(_tick))


def scenario_columns(count: int) -> int:
    """How many panels go in a row, with one for each scenario."""
    return 2 if count in (2, 4) else 3 if count < 10 else 4


def _tick(value: float, _: Any) -> str:
    for scale, letter in ((1e9, "bn"), (1e6, "M")):
        if abs(value) >= scale:
            return f"{value / scale:,.6g}{letter}"
    return f"{value + 0.0:,.6g}".replace("e-0", "e-")


def percent(share: float, _: Any) -> str:
    return f"{100 * share:g}%"


def name_axes(ax: Axes, x: str = "", y: str = "", title: str = "", wrap: int = 90) -> None:
    ax.set_xlabel(textwrap.fill(x, wrap), fontsize=FONT)
    ax.set_ylabel(textwrap.fill(y, 32), fontsize=FONT)
    ax.set_title(textwrap.fill(title, wrap), fontsize=FONT + 0.5, loc="left", y=1.0)


def year_ticks(axis: Axis, most: int = 10) -> None:
    axis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    axis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))


def season_ticks(ax: Axes, names: Sequence[str], most: int = 12) -> None:
    every = -(-len(names) // most)
    shown = [str(name).removeprefix("week ") for name in names[::every]]
    ax.set_xticks(range(0, len(names), every), shown)
    ax.set_xlim(-0.6, len(names) - 0.4)


def name_places(ax: Axes, names: Sequence[str], room: int) -> None:
    """Names along the x axis, ending with the last, where there is ``room`` for so many letters."""
    every = -(-len(names) // max(room // 4, 1))
    shown = [textwrap.shorten(x, 20, placeholder="…") for x in names[::-every][::-1]]
    turned = sum(map(len, shown)) + 2 * len(shown) > room
    places = range(len(names))[::-every][::-1]
    ax.set_xticks(places, shown, rotation=90 * turned, parse_math=False)
    ax.set_xlim(-0.6, len(names) - 0.4)


def season_label(seasons: int) -> str:
    return f"{step_name(seasons).capitalize()} of the fishing year"


def probability_axis(ax: Axes) -> None:
    ax.set(ylim=(-0.03, 1.03), yticks=np.linspace(0, 1, 6))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", color="#e5e7eb")


def series_style(i: int, **changes: Any) -> dict[str, Any]:
    """The look of line number ``i``, among several that must be told apart."""
    colours, markers = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK), "os^vDPX<>*h"
    style = {"color": colours[i % 7], "marker": markers[i % len(markers)], "ms": 4, "lw": 1.3}
    return style | {"ls": ("-", "--", ":")[i // 7 % 3]} | changes


def fan(ax: Axes, x: np.ndarray, values: np.ndarray, colour: str = BLUE, name: str = "") -> Key:
    """The median of ``values[draw, x]``, with its 50% and 90% intervals."""
    low, lower, middle, upper, high = quantiles(values, BANDS)
    alone = np.isfinite(middle).sum() == 1
    (line,) = ax.plot(x, middle, color=colour, lw=1.6, marker="o" if alone else "")
    if np.allclose(low, high, rtol=1e-9, atol=0, equal_nan=True):
        return {name or "Estimate": line}
    wide = band(ax, x, low, high, colour, 0.18, alone)
    narrow = band(ax, x, lower, upper, colour, 0.3, alone)
    return {name or "Median": line, "50% interval": narrow, "90% interval": wide}


def band(
    ax: Axes, x: Any, low: Any, high: Any, colour: str, alpha: float, bars: bool = False
) -> Artist:
    if bars:
        return ax.vlines(x, low, high, color=colour, alpha=alpha, lw=7)
    return ax.fill_between(x, low, high, color=colour, alpha=alpha, lw=0)


def level(ax: Axes, value: Any, kind: str = "msy", upright: bool = False) -> Artist:
    """A reference line, at the median of ``value``."""
    colour, style = {"msy": (INK, "--"), "limit": (RED, "-."), "target": (GREEN, ":")}[kind]
    draw = ax.axvline if upright else ax.axhline
    return draw(float(np.median(value)), color=colour, ls=style, lw=1.2)


def colour_scale(figure: Figure, mesh: Any, label: str, share: bool, **place: Any) -> None:
    ticks = FuncFormatter(percent) if share else "{x:,g}"
    bar = figure.colorbar(mesh, ax=list(figure.axes), format=ticks, pad=0.02, **place)
    bar.set_label(label, fontsize=FONT)
    bar.ax.tick_params(labelsize=FONT - 0.5)


def from_zero(ax: Axes) -> None:
    ax.update_datalim([(0, 0)], updatex=False)
    ax.autoscale_view(scalex=False)
    ax.set_ylim(bottom=0 if ax.dataLim.y0 >= 0 else None)


def finish(
    figure: Figure, attrs: Mapping[Any, Any], key: Key, columns: int = 6, labels: str = ""
) -> Figure:
    """Add the legend, and the stock's name and labels. No text is read as mathematics.

    The labels are those of ``attrs``, unless they are given.
    """
    if key:
        # Matplotlib drops labels that start with an underscore, so they are put in afterwards.
        legend = figure.legend(
            list(key.values()), [" "] * len(key), loc="outside lower center", frameon=False,
            ncols=min(columns, len(key)), fontsize=FONT - 0.5, columnspacing=1.4,
        )  # fmt: skip
        for text, label in zip(legend.get_texts(), key, strict=True):
            text.set_text(textwrap.fill(label, 110 // min(columns, len(key), 3)))
        extra = 0.2 * (-(-len(key) // columns) - 1)
        figure.set_figheight(figure.get_figheight() + extra)
    labels, letters = labels or tags(attrs), round(100 * figure.get_figwidth() / WIDTH)
    parts = [each for each in (attrs["stock"], labels) if each]
    heading = textwrap.fill("  |  ".join(parts), letters)
    if "\n" in heading:
        # A line of labels breaks between them.
        parts[1:] = parts[1].split("; ") if len(labels) > letters else parts[1:]
        heading = "\n".join([textwrap.fill(parts[0], letters), *parts[1:]])
    style = {"color": "#a33d00", "weight": "bold"} if labels else {"color": GREY}
    figure.suptitle(heading, x=0.005, ha="left", fontsize=FONT - 0.5, **style)
    texts = [*figure.texts, *(text for legend in figure.legends for text in legend.get_texts())]
    for ax in figure.axes:
        texts += [ax.xaxis.label, ax.yaxis.label]
        texts += [child for child in ax.get_children() if isinstance(child, Text)]
    for text in texts:
        text.set_parse_math(False)
    ticks = [tick for ax in figure.axes for tick in (*ax.xaxis.majorTicks, *ax.yaxis.majorTicks)]
    fit_fonts([*texts, *(label for tick in ticks for label in (tick.label1, tick.label2))])
    return figure
