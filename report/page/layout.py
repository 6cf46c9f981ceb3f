"""Matplotlib's constrained layout, without the measuring that it would repeat.

It works out each axis's ticks about eleven times, and measures every label twice.
"""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator
from matplotlib.transforms import Bbox


def lay_out(figure: Figure) -> None:
    """Settle a finished figure, which may then be saved but not changed."""
    for ax in figure.axes:
        # The ticks of these do not depend on the panel's size, nor its margins on its shape.
        steady = [
            axis
            for axis in (ax.xaxis, ax.yaxis)
            if type(axis.get_major_locator()) in (MaxNLocator, FixedLocator)
        ]
        for axis in steady:
            _keep_ticks(axis)
        if len(steady) == 2 and ax.get_aspect() == "auto" and not ax.get_axes_locator():
            _keep_margins(ax)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)


def _keep_ticks(axis: Any) -> None:
    """This takes a private name. A Matplotlib without it is only slower."""
    if not (update := getattr(axis, "_update_ticks", None)):
        return
    kept: dict[tuple[float, ...], Any] = {}

    def ticks() -> Any:
        if (limits := tuple(axis.get_view_interval())) not in kept:
            kept.clear()
            kept[limits] = update()
        return kept[limits]

    axis._update_ticks = ticks


def _keep_margins(ax: Axes) -> None:
    measure, margins = ax.get_tightbbox, []

    def box(*given: Any, **options: Any) -> Bbox | None:
        if not margins:
            if (whole := measure(*given, **options)) is None:
                return None
            margins.append(whole.get_points() - ax.bbox.get_points())
        return Bbox(ax.bbox.get_points() + margins[0])

    vars(ax)["get_tightbbox"] = box
