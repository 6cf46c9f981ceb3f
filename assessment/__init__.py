"""Everything that is estimated: stock assessments, and the analyses that make their inputs."""

from .analyses.costs.fitting import fit_costs
from .analyses.growth.fitting import fit_growth
from .analyses.movement.fitting import fit_movement
from .analyses.small_fits.length_weight import fit_length_weight
from .analyses.small_fits.maturity import fit_maturity
from .analyses.small_fits.mortality import fit_mortality
from .analyses.small_fits.uptake import fit_uptake
from .analyses.standardisation.standardising import standardise
from .analyses.survey.fitting import fit_survey
from .bridging.bridge import bridge
from .checks.cross_validation import compare_fits
from .checks.diagnosing import diagnose
from .closed_loop_estimator import estimator
from .engine.sampling import ConvergenceWarning
from .ensembles import ensemble
from .fitting import fit
from .model import build_model
from .updating import update_fit

__all__ = [
    "ConvergenceWarning",
    "bridge",
    "build_model",
    "compare_fits",
    "diagnose",
    "ensemble",
    "estimator",
    "fit",
    "fit_costs",
    "fit_growth",
    "fit_length_weight",
    "fit_maturity",
    "fit_mortality",
    "fit_movement",
    "fit_survey",
    "fit_uptake",
    "standardise",
    "update_fit",
]
