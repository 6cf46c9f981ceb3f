"""Catches that the stock cannot give, which the page shows with the stock's history."""

from .display import Display

DISPLAY = Display(plotted_by={"catches": "plot_catch"})
