"""The default priors, as one table for each edition.

A stock file that has given advice must give it again. So a released edition never changes, and a
better default belongs to a new one. A fit stores the table that it was made with.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from .priors import Prior, beta, lognormal
from .sections import Whole


@dataclass(frozen=True)
class Defaults:
    """A prior whose median comes from the data has only its ``log_sd`` here.

    Where a default is None, that part of the model is left out unless the stock file asks for it.
    Those on catchability and autocorrelation are for catch rates and fleets, and not for surveys.
    """

    steepness: Any
    recruitment_sigma: Prior
    recruitment_concentration: Prior
    start_depletion: Any
    natural_mortality_a_year: Prior
    unfished_recruitment_log_sd: float
    regional_recruitment_log_sd: float
    index_q_log_sd: float
    fleet_q_log_sd: float
    q_amplitude: Prior
    q_half_yearly: Prior
    extra_sd: Prior
    extra_sd_beside_cv: Prior
    composition_theta: Prior
    catchability: Literal["seasonal"] | None = None
    autocorrelation: Prior | None = None
    autocorrelation_by_year: Prior | None = None
    q_walk_sd: Prior | None = None
    creep: Prior | None = None
    biomass_exponent: Prior | None = None
    recruitment_autocorrelation: Prior | None = None
    catch_response: Literal["measured"] | None = None
    f_over_m: Prior | None = None
    extra_sd_by_year: Prior | None = None
    biomass_in_long_steps: Literal["average"] | None = None
    fishery_catchability: Literal["as-fitted"] | None = None
    tune: int | None = None
    target_accept: float | None = None
    # Coordinates that sample better, and shorter second tries. They leave the posterior as it is,
    # but not a seed's draws.
    straightened: bool | None = None

    def as_keys(self, production: bool = False) -> dict[str, Any]:
        """In the form that a stock file gives priors."""
        return {
            name: each.model_dump(exclude_none=True) if isinstance(each, Prior) else each
            for name, each in (vars(self) | (PRODUCTION_DEFAULTS if production else {})).items()
            if each is not None
        }


def _height(mean: float) -> Prior:
    """A gamma of shape 2, under which a cycle's two components have a density that peaks at 0."""
    return Prior(prior="gamma", mean=mean, sd=mean / math.sqrt(2))


FIRST_EDITION, NEWEST_EDITION = 1, 2
_NEWER = (
    "This stock file is edition 1, whose defaults take catchability as steady and each catch rate "
    "as fresh evidence. On real catch rates that is too optimistic. Put edition = 2 at its top, to "
    "allow for creep, drift, hyperstability and autocorrelation."
)
# That of R0 where a prior in [known] takes its place.
VAGUE_LOG_SD = 2.0
EDITIONS = {
    1: Defaults(
        steepness=beta(0.55, 0.18, 0.2, 1),
        recruitment_sigma=lognormal(0.3, 0.5),
        recruitment_concentration=_height(2.5),
        start_depletion=beta(0.5, 0.2, 0, 1),
        natural_mortality_a_year=lognormal(2.2, 0.4),
        unfished_recruitment_log_sd=1.0,
        regional_recruitment_log_sd=1.5,
        index_q_log_sd=3.0,
        fleet_q_log_sd=1.5,
        q_amplitude=_height(0.4),
        q_half_yearly=Prior(prior="normal", mean=0, sd=0.3),
        extra_sd=lognormal(0.25, 0.7),
        extra_sd_beside_cv=Prior(prior="half-normal", sd=0.3),
        composition_theta=lognormal(0.2, 2.0),
    ),
}
EDITIONS[2] = replace(
    EDITIONS[1],
    steepness=beta(0.48, 0.15, 0.2, 1),
    start_depletion=beta(0.45, 0.22, 0, 1),
    catchability="seasonal",
    autocorrelation=beta(0.45, 0.22, 0, 1),
    autocorrelation_by_year=beta(0.3, 0.18, 0, 1),
    q_walk_sd=lognormal(0.035, 0.4),
    creep=Prior(prior="normal", mean=0.018, sd=0.01),
    biomass_exponent=lognormal(0.95, 0.1),
    recruitment_autocorrelation=beta(0.2, 0.25, -1, 1),
    catch_response="measured",
    f_over_m=lognormal(0.8, 0.7),
    extra_sd_by_year=lognormal(0.15, 0.4),
    biomass_in_long_steps="average",
    fishery_catchability="as-fitted",
    tune=300,
    target_accept=0.9,
    straightened=True,
    q_amplitude=_height(0.25),
)

# A surplus-production model's, in every edition. Its r spans long-lived fish and prawns.
PRODUCTION_DEFAULTS = {
    "r": lognormal(0.8, 1.0),
    "shape": lognormal(1.5, 0.4),
    "process_sd": lognormal(0.12, 0.7),
}
# For one sd of a covariate, on the log scale.
COVARIATE_EFFECT = Prior(prior="normal", mean=0, sd=0.2)


def _released(edition: int) -> int:
    if edition not in EDITIONS:
        raise ValueError(
            f"This penaeus has editions {FIRST_EDITION} to {NEWEST_EDITION}. Choose one, or upgrade"
        )
    return edition


Edition = Annotated[Whole, AfterValidator(_released)]


def what_is_missed(edition: int) -> str:
    """A line for the user of a stock that is fitted. It is empty in the newest edition."""
    return "" if edition == NEWEST_EDITION else _NEWER
