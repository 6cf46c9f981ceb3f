"""Reference points, economics and projections. Nothing here needs PyMC."""

from .comparison import compare, performance
from .imported import import_draws
from .per_recruit_analysis import per_recruit
from .projecting import project
from .reference import reference_points

__all__ = ["compare", "import_draws", "per_recruit", "performance", "project", "reference_points"]
