"""Growth by the estimating equations of Lloyd-Jones et al. (2012), with sandwich errors."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.optimize import least_squares

from ....data.errors import InputError
from .likelihood import terms_of


class Root(NamedTuple):
    """L∞ and then the terms of the growth rate, their covariance, and the residuals' sd."""

    estimate: np.ndarray
    covariance: np.ndarray
    sd: float

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """[draw, parameter], normal about the estimate, but lognormal in L∞ and k.

        They come in opposite pairs, so that their medians are the estimates.
        """
        zero = np.zeros(len(self.estimate))
        half = rng.multivariate_normal(zero, self.covariance, (count + 1) // 2, method="eigh")
        errors = np.concatenate([half, -half])
        draws = self.estimate + errors
        draws[:, :2] = self.estimate[:2] * np.exp(errors[:, :2] / self.estimate[:2])
        return draws


def solve(tags: xr.Dataset, names: Sequence[str], guess: tuple[float, float], whose: str) -> Root:
    """Solve Σ η = 0 and Σ η ∂z/∂θ = 0, where η = L2 − L1 − (L∞ − L1)(1 − e^−z).

    The weights leave out L1, which is what keeps the estimates consistent when L∞ differs among
    animals. The covariance is F⁻¹ X X′ F′⁻¹, where F is the equations' Jacobian and X holds each
    tag's part of them.

    Parameters
    ----------
    names
        The terms of the growth rate, starting with k.
    guess
        Rough values of L∞ and k.
    """
    terms = terms_of(tags)
    design = np.column_stack([terms[name] for name in names])
    start, end = tags["release_mm"].values, tags["recapture_mm"].values
    instruments = np.column_stack([np.ones(len(start)), design])
    failure = InputError(
        f"The estimating equations have no usable solution for {whose}. They learn L∞ only from "
        "differences in time at liberty, and need a spread of seasons and latitudes for those "
        'terms. Use method = "bayesian", fewer terms, or a reference_latitude among the tags.'
    )
    if np.linalg.matrix_rank(instruments) < instruments.shape[1]:
        raise failure
    # Any basis of the weights has the same root and sandwich, and this one is well scaled.
    basis = np.linalg.qr(instruments)[0]

    def residuals(x: np.ndarray) -> np.ndarray:
        return end - start + (x[0] - start) * np.expm1(-design @ x[1:])

    def slopes(x: np.ndarray) -> np.ndarray:
        left = np.exp(-design @ x[1:])
        return np.column_stack([left - 1, -((x[0] - start) * left)[:, None] * design])

    # Fabens' least squares is biased, but starts the search near the root that means something.
    first = np.array([*guess, *[0.0] * (len(names) - 1)])
    with np.errstate(over="ignore", invalid="ignore"):
        first = least_squares(residuals, first, slopes, x_scale="jac").x  # pyright: ignore
        x = least_squares(
            lambda x: basis.T @ residuals(x),
            first,
            lambda x: basis.T @ slopes(x),  # pyright: ignore
            method="lm",
        ).x
    eta, jacobian = residuals(x), basis.T @ slopes(x)
    solved = np.linalg.norm(basis.T @ eta) < 1e-6 * np.std(end - start) + 1e-12
    if not (solved and (x[:2] > 0).all() and np.linalg.cond(jacobian) < 1e12):
        raise failure
    influence = np.linalg.solve(jacobian, basis.T * eta)
    covariance = influence @ influence.T
    if (np.diag(covariance)[:2] > (3 * x[:2]) ** 2).any():
        raise failure
    return Root(x, covariance, float(np.sqrt(eta @ eta / (len(eta) - len(x)))))
