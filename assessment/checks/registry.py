"""Every check, in the checklist's order. ``report.checks.registry`` lists how each is shown."""

from . import (
    catches,
    compositions,
    convergence,
    hindcast,
    influence,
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

CHECKS = (
    convergence.CHECK,
    catches.CHECK,
    msy.CHECK,
    residuals.CHECK,
    recruitment.CHECK,
    compositions.CHECK,
    influence.CHECK,
    prior_predictive.CHECK,
    prior_influence.CHECK,
    retrospective.CHECK,
    hindcast.CHECK,
    profiles.CHECK,
    jitter.CHECK,
    leave_out.CHECK,
    self_test.CHECK,
    sensitivity.CHECK,
)
