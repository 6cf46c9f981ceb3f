"""Convergence, which the page shows with the fit."""

from .display import Display

DISPLAY = Display(plotted_by={"convergence": "plot_convergence"})
