"""Everything that is estimated: stock assessments, and the analyses that make their inputs."""

from .cross_validation import compare_fits
from .diagnosing import diagnose
from .ensembles import ensemble
from .estimators import estimator
from .fitting import fit
from .growth import fit_growth
from .length_weight import fit_length_weight
from .maturity import fit_maturity
from .model import build_model
from .mortality import fit_mortality
from .movement import fit_movement
from .sampling import ConvergenceWarning
from .standardising import standardise
from .uptake import fit_uptake

__all__ = [
    "ConvergenceWarning",
    "build_model",
    "compare_fits",
    "diagnose",
    "ensemble",
    "estimator",
    "fit",
    "fit_growth",
    "fit_length_weight",
    "fit_maturity",
    "fit_mortality",
    "fit_movement",
    "fit_uptake",
    "standardise",
]
