"""Plots, tables, the summary and the HTML report. Nothing here needs PyMC."""

from .advice_plots import plot_kobe, plot_projection, plot_risk, plot_yield
from .comparison_plots import plot_comparison, plot_risk_curve
from .fit_plots import plot_convergence, plot_fit, plot_priors, plot_residuals
from .history_plots import plot_biomass, plot_catch, plot_fishing_mortality, plot_recruitment
from .page import write
from .season_plots import plot_closures, plot_regions, plot_triggers
from .summarising import summary
from .tables import remove_outputs as remove_outputs
from .tables import write_tables
from .terminal import brief

__all__ = [
    "brief",
    "plot_biomass",
    "plot_catch",
    "plot_closures",
    "plot_comparison",
    "plot_convergence",
    "plot_fishing_mortality",
    "plot_fit",
    "plot_kobe",
    "plot_priors",
    "plot_projection",
    "plot_recruitment",
    "plot_regions",
    "plot_residuals",
    "plot_risk",
    "plot_risk_curve",
    "plot_triggers",
    "plot_yield",
    "summary",
    "write",
    "write_tables",
]
