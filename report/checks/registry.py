"""How each check is shown, in the order of ``assessment.checks.registry``."""

import xarray as xr

from . import (
    catches,
    compositions,
    convergence,
    covariates,
    hindcast,
    influence,
    information,
    jitter,
    leave_out,
    msy,
    prior_influence,
    prior_predictive,
    profiles,
    recruitment,
    residuals,
    retrospective,
    self_test,
    sensitivity,
)
from .display import Display

DISPLAYS = (
    convergence.DISPLAY,
    information.DISPLAY,
    catches.DISPLAY,
    msy.DISPLAY,
    residuals.DISPLAY,
    recruitment.DISPLAY,
    compositions.DISPLAY,
    influence.DISPLAY,
    prior_predictive.DISPLAY,
    prior_influence.DISPLAY,
    retrospective.DISPLAY,
    hindcast.DISPLAY,
    covariates.DISPLAY,
    profiles.DISPLAY,
    jitter.DISPLAY,
    leave_out.DISPLAY,
    self_test.DISPLAY,
    sensitivity.DISPLAY,
)


def with_evidence(diagnosis: xr.DataTree) -> list[Display]:
    return [each for each in DISPLAYS if each.has_evidence(diagnosis)]
