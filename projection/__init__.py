"""Reference points, economics and projections. Nothing here needs PyMC."""

from .imported import import_draws
from .projecting import project
from .reference import reference_points

__all__ = ["import_draws", "project", "reference_points"]
