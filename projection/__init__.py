"""Reference points, economics and projections. Nothing here needs PyMC."""

from ..models.observations.managers_data import Observations
from .advising.advice import advise
from .analyses.per_recruit import per_recruit
from .comparison import compare_scenarios, performance
from .forecasting.forecast import forecast
from .imported import import_draws
from .projecting import project
from .reference.points import reference_points
from .searching.search import search

__all__ = [
    "Observations",
    "advise",
    "compare_scenarios",
    "forecast",
    "import_draws",
    "per_recruit",
    "performance",
    "project",
    "reference_points",
    "search",
]
