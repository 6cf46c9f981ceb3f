"""Everything that is estimated: the PyMC model, its mode, and sampling."""

from .fitting import ConvergenceWarning, fit
from .model import build_model

__all__ = ["ConvergenceWarning", "build_model", "fit"]
