"""Convergence, which the page shows with the fit. A failure has the label NOT CONVERGED."""

from .display import Display

DISPLAY = Display(plotted_by={"convergence": "plot_convergence"}, announces_failure=True)
