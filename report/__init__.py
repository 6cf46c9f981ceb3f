"""Plots, tables, the summary, the report and its export. Nothing here needs PyMC."""

from .advice.best_path import plot_best_path
from .advice.comparison_plots import plot_comparison, plot_risk_by_effort
from .advice.economic_plots import plot_fishing_power, plot_past_catch_rates
from .advice.kobe_matrix import plot_kobe_matrix
from .advice.optimum_plots import plot_catch_rate_points
from .advice.performance import plot_performance
from .advice.plots import plot_kobe, plot_projection, plot_risk, plot_yield
from .advice.search_plots import plot_frontier, plot_search
from .advice.season_plots import plot_closures, plot_regional_projection, plot_triggers
from .analyses import write_analysis
from .checks.plots import plot_check
from .files.exporting import export
from .fit.composition_plots import plot_composition
from .fit.history_plots import plot_biomass, plot_catch, plot_fishing_mortality, plot_recruitment
from .fit.plots import plot_convergence, plot_fit, plot_priors, plot_residuals
from .fit.production_plots import plot_production
from .fit.regional_plots import plot_movement, plot_regional_history, plot_selectivity
from .forecast.plots import plot_forecast
from .forecast.writing import write_forecast
from .outputs import brief, summary, write, write_tables

__all__ = [
    "brief",
    "export",
    "plot_best_path",
    "plot_biomass",
    "plot_catch",
    "plot_catch_rate_points",
    "plot_check",
    "plot_closures",
    "plot_comparison",
    "plot_composition",
    "plot_convergence",
    "plot_fishing_mortality",
    "plot_fishing_power",
    "plot_fit",
    "plot_forecast",
    "plot_frontier",
    "plot_kobe",
    "plot_kobe_matrix",
    "plot_movement",
    "plot_past_catch_rates",
    "plot_performance",
    "plot_priors",
    "plot_production",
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
    "write_forecast",
    "write_tables",
]
