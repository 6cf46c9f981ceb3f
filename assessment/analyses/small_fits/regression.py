"""The regressions of the small fits, and draws from their sampling distributions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import linprog
from scipy.special import expit, log_expit, xlogy

DRAWS = 4000
_MOST_STEPS = 500


@dataclass(frozen=True, eq=False)
class Regression:
    """
    Attributes
    ----------
    unscaled
        The coefficients' covariance at a dispersion of 1.
    deviance
        For least squares, the residual sum of squares.
    dispersion
        Pearson's χ² over the residual degrees of freedom ``df``.
    known
        Whether the dispersion is treated as known, which makes draws normal and not Student's t.
    """

    coefficients: np.ndarray
    unscaled: np.ndarray
    fitted: np.ndarray
    deviance: float
    df: int
    dispersion: float
    known: bool = False
    converged: bool = True

    @property
    def errors(self) -> np.ndarray:
        return np.sqrt(self.dispersion * np.diag(self.unscaled))

    def for_counts(self, grouped: bool = True) -> Self:
        """Counts vary at least as chance says. Single animals cannot show that they vary more."""
        return replace(self, dispersion=max(self.dispersion, 1.0) if grouped else 1.0, known=True)

    def draws(self, rng: np.random.Generator) -> np.ndarray:
        """Coefficients as [draw, term], in mirrored pairs, so that their median is the estimate."""
        half = rng.standard_normal((DRAWS // 2, len(self.coefficients)))
        if not self.known:
            half /= np.sqrt(rng.chisquare(self.df, (len(half), 1)) / self.df)
        half = half @ np.linalg.cholesky(self.unscaled).T * np.sqrt(self.dispersion)
        return self.coefficients + np.concatenate([half, -half])


def has_full_rank(design: np.ndarray) -> bool:
    """Whether no column is, to within rounding, a sum of multiples of the others."""
    if len(design) < design.shape[1] or not design.any(axis=0).all():
        return False
    values = np.linalg.svd(design / np.linalg.norm(design, axis=0), compute_uv=False)
    return bool(values[-1] > 1e-6 * values[0])


def least_squares(design: np.ndarray, response: np.ndarray) -> Regression:
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ response
    fitted, df = design @ coefficients, len(design) - design.shape[1]
    squares = float(np.sum((response - fitted) ** 2))
    return Regression(
        coefficients, inverse @ inverse.T, fitted, squares, df, squares / df if df else 0.0
    )


def is_separated(design: np.ndarray, successes: np.ndarray, trials: np.ndarray) -> bool:
    """Whether a logistic regression's likelihood rises without end in some direction.

    That is so if some β has xβ ≥ 0 at every success and xβ ≤ 0 at every failure, and is not zero
    at all of them, which a linear program finds.
    """
    scaled = design / abs(design).max(axis=0)
    signed = np.vstack([scaled[successes > 0], -scaled[successes < trials]])
    best = linprog(-signed.sum(axis=0), -signed, np.zeros(len(signed)), bounds=(-1, 1))
    return bool(best.success and best.fun < -1e-6)


def logistic(
    design: np.ndarray, successes: np.ndarray, trials: np.ndarray, firth: bool = False
) -> Regression:
    """Fit logit p = xβ by Fisher scoring. ``fitted`` is p.

    With ``firth``, ½ ln |XᵀWX| is added to the log likelihood, which keeps every estimate finite.
    """
    scale = np.linalg.norm(design, axis=0)
    x, failures = design / scale, trials - successes

    def state(beta: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
        logit = x @ beta
        weights = trials * expit(logit) * expit(-logit)
        information = x.T @ (weights[:, None] * x)
        height = successes @ log_expit(logit) + failures @ log_expit(-logit)
        if firth:
            height += np.linalg.slogdet(information)[1] / 2
        return float(height), expit(logit), weights, information

    beta, converged = np.zeros(x.shape[1]), False
    height, p, weights, information = state(beta)
    for _ in range(_MOST_STEPS):
        inverse, residuals = np.linalg.inv(information), successes - trials * p
        if firth:
            # The penalty adds h trials to a row, half of them successes, where h is its leverage.
            leverage = weights * np.sum(x @ inverse * x, axis=1)
            residuals += leverage * (0.5 - p)
            inverse = np.linalg.inv(x.T @ ((weights * (1 + leverage / trials))[:, None] * x))
        step = inverse @ x.T @ residuals
        moved = abs(x @ step).max()
        if converged := bool(moved < 1e-7):
            break
        step /= max(1.0, moved / 5)
        for _ in range(40):
            if state(beta + step)[0] >= height - 1e-13 * abs(height):
                break
            step /= 2
        beta = beta + step
        height, p, weights, information = state(beta)

    logit, df = x @ beta, len(x) - x.shape[1]
    saturated = np.sum(xlogy(successes, successes / trials) + xlogy(failures, failures / trials))
    deviance = 2 * (saturated - successes @ log_expit(logit) - failures @ log_expit(-logit))
    pearson = float(np.sum((successes - trials * p) ** 2 / np.maximum(weights, 1e-12)))
    unscaled = np.linalg.inv(information) / np.outer(scale, scale)
    dispersion = pearson / df if df else 0.0
    return Regression(
        beta / scale, unscaled, p, max(float(deviance), 0.0), df, dispersion, converged=converged
    )


def faults(*fits: Regression) -> list[str]:
    if all(fit.converged for fit in fits):
        return []
    return [f"the estimates were still moving after {_MOST_STEPS} steps"]


def explained(deviance: float, df: int, null_deviance: float, null_df: int) -> float:
    """The share of the mean deviance that is accounted for: 1 − (D / df) / (D₀ / df₀)."""
    return 1 - deviance / df / (null_deviance / null_df) if df and null_deviance > 1e-9 else np.nan
