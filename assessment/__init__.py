"""Everything that is estimated: the PyMC model, its mode, and sampling."""

from .fitting import fit
from .model import build_model
from .sampling import ConvergenceWarning

__all__ = ["ConvergenceWarning", "build_model", "fit"]
