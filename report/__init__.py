"""Plots, tables, the summary and the HTML report. Nothing here needs PyMC."""

from .advice_plots import plot_kobe, plot_projection, plot_risk, plot_yield
from .analyses import write_analysis
from .check_plots import plot_check
from .comparison_plots import plot_comparison, plot_risk_by_effort
from .composition_plots import plot_composition
from .fit_plots import plot_convergence, plot_fit, plot_priors, plot_residuals
from .history_plots import plot_biomass, plot_catch, plot_fishing_mortality, plot_recruitment
from .kobe_matrix import plot_kobe_matrix
from .optimum_plots import plot_catch_rate_points
from .page import write
from .performance import plot_performance
from .regional_plots import plot_movement, plot_regional_history, plot_selectivity
from .search_plots import plot_frontier, plot_search
from .season_plots import plot_closures, plot_regional_projection, plot_triggers
from .summarising import summary
from .tables import write_tables
from .terminal import brief

__all__ = [
    "brief",
    "plot_biomass",
    "plot_catch",
    "plot_catch_rate_points",
    "plot_check",
    "plot_closures",
    "plot_comparison",
    "plot_composition",
    "plot_convergence",
    "plot_fishing_mortality",
    "plot_fit",
    "plot_frontier",
    "plot_kobe",
    "plot_kobe_matrix",
    "plot_movement",
    "plot_performance",
    "plot_priors",
    "plot_projection",
    "plot_recruitment",
    "plot_regional_history",
    "plot_regional_projection",
    "plot_residuals",
    "plot_risk",
    "plot_risk_by_effort",
    "plot_search",
    "plot_selectivity",
    "plot_triggers",
    "plot_yield",
    "summary",
    "write",
    "write_analysis",
    "write_tables",
]
