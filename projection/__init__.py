"""Reference points, economics and projections. Nothing here needs PyMC."""

from ..models.observed import Observations
from .comparison import compare_scenarios, performance
from .imported import import_draws
from .per_recruit_analysis import per_recruit
from .projecting import project
from .reference import reference_points
from .searching import search

__all__ = [
    "Observations",
    "compare_scenarios",
    "import_draws",
    "per_recruit",
    "performance",
    "project",
    "reference_points",
    "search",
]
