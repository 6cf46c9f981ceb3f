"""A small Kobe plot, with a panel for each species and each quadrant's probability in it."""

from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from ...projection.probabilities import kobe_quadrants
from ..advice.plots import draw_kobe
from ..cautions import page_labels, stock_cautions
from ..findings import Findings
from ..page import canvas
from ..page.blocks import Block, Picture
from ..page.wording import percent
from ..quantities import count

_WIDTH = 4.8


def kobe_blocks(findings: Findings) -> list[Block]:
    shown = {x.name: x.points for x in findings.stocks if x.points is not None and x.status}
    if not shown:
        return []
    caption = "Green is biomass above BMSY with no overfishing, and red is the reverse."
    doubted = {x.name for x in findings.stocks if any(each.grave for each in stock_cautions(x))}
    if any(count(points) > 1 for points in shown.values()):
        what = "Blue dots" if doubted >= set(shown) else "Blue dots and percentages"
        caption += f" {what} show where the model puts the last year."
    draw = partial(_plot, shown, doubted, findings.subject.name, page_labels(findings))
    return [Picture(draw, "Kobe plot", caption)]


def _plot(shown: dict[str, xr.Dataset], doubted: set[str], name: str, labels: str) -> Figure:
    height = {1: 2.6, 2: 2.3}.get(len(shown), 1.5)
    columns = 2 if len(shown) < 5 else 3
    figure, axes = canvas.panels(len(shown), columns, height)
    figure.set_figwidth(_WIDTH)
    key: canvas.Key = {}
    for place, (species, points) in enumerate(shown.items()):
        ax = axes[place]
        own, years, draws = draw_kobe(ax, points), points["year"].values, count(points)
        first, last = ("First year", "Last year") if len(shown) > 1 else map(str, years[[0, -1]])
        key |= {first: own[str(years[0])], last: own[str(years[-1])]}
        key |= {level: own[level] for level in ("Limit", "Target")}
        if species in doubted:
            ax.text(
                0.5, 0.88, "NOT RELIABLE", ha="center", va="center", transform=ax.transAxes,
                fontsize=canvas.FONT + 2, weight="bold", bbox={"color": "white", "alpha": 0.8},
            )  # fmt: skip
        shares = kobe_quadrants(points) if draws > 1 and species not in doubted else {}
        for (low, over), share in shares.items():
            ax.text(
                0.02 if low else 0.98, 0.98 if over else 1 / ax.get_ylim()[1] - 0.02,
                percent(share, draws), ha="left" if low else "right", va="top",
                transform=ax.transAxes, fontsize=canvas.FONT + 1, weight="bold",
            )  # fmt: skip
        ax.locator_params(nbins=6 if len(shown) == 1 else 4)
        y_label = "" if place % columns else "Fishing, F/FMSY"
        title = f"{species}, {years[0]} to {years[-1]}" if species else ""
        canvas.name_axes(ax, "Biomass, B/BMSY", y_label, title, 30)
    return canvas.finish(figure, {"stock": name}, key, 4, labels)
