"""Reference points, economics and projections. Nothing here needs PyMC."""

from .comparison import compare, performance
from .imported import import_draws
from .projecting import project
from .reference import reference_points

__all__ = ["compare", "import_draws", "performance", "project", "reference_points"]
