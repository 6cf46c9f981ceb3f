"""The default priors, as one table for each edition.

A stock file that has given advice must give it again. So a released edition never changes, and a
better default belongs to a new one. A fit stores the table that it was made with.
"""

import math
from dataclasses import dataclass
from typing import Any

from .priors import Prior, confine


@dataclass(frozen=True)
class Defaults:
    """A prior whose median comes from the data has only its ``log_sd`` here."""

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

    def as_keys(self) -> dict[str, Any]:
        """In the form that a stock file gives priors."""
        return {
            name: each.model_dump(exclude_none=True) if isinstance(each, Prior) else each
            for name, each in vars(self).items()
        }


def _lognormal(median: float, log_sd: float) -> Prior:
    return Prior(prior="lognormal", median=median, log_sd=log_sd)


def _height(mean: float) -> Prior:
    """A gamma of shape 2, under which a cycle's two components have a density that peaks at 0."""
    return Prior(prior="gamma", mean=mean, sd=mean / math.sqrt(2))


FIRST_EDITION = 1
EDITIONS = {
    1: Defaults(
        steepness=confine(Prior(prior="beta", mean=0.55, sd=0.18), 0.2, 1),
        recruitment_sigma=_lognormal(0.3, 0.5),
        recruitment_concentration=_height(2.5),
        start_depletion=confine(Prior(prior="beta", mean=0.5, sd=0.2), 0, 1),
        natural_mortality_a_year=_lognormal(2.2, 0.4),
        unfished_recruitment_log_sd=1.0,
        regional_recruitment_log_sd=1.5,
        index_q_log_sd=3.0,
        fleet_q_log_sd=1.5,
        q_amplitude=_height(0.4),
        q_half_yearly=Prior(prior="normal", mean=0, sd=0.3),
        extra_sd=_lognormal(0.25, 0.7),
        extra_sd_beside_cv=Prior(prior="half-normal", sd=0.3),
        composition_theta=_lognormal(0.2, 2.0),
    ),
}
