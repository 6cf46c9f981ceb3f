"""A surplus-production model's process error: ln of what multiplies its biomass in each year."""

from ...data.settings.editions import PRODUCTION_DEFAULTS
from ...data.settings.priors import Prior
from .recruitment_deviations import RecruitmentDeviations


class ProcessError(RecruitmentDeviations):
    """It has the distribution of recruitment's deviations, under its own names."""

    name, label = "process_error", "Process error"
    sigma_name, sigma_label = "process_sd", "Sd of process error"
    rho_name, rho_label = "process_autocorrelation", "Autocorrelation of process error"

    @property
    def default_sigma(self) -> Prior:
        return PRODUCTION_DEFAULTS["process_sd"]

    @property
    def default_rho(self) -> None:
        return None
