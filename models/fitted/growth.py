"""The curves that draws of growth from tags imply."""

import numpy as np

from ..biology.growth_transitions import at_medians
from ..biology.tag_growth import relative_k

# Each parameter's draws, for one sex or for the sexes pooled.
GrowthDraws = dict[str, np.ndarray]


def mean_length(
    draws: GrowthDraws, k_variation: str, start_mm: float, years: np.ndarray
) -> np.ndarray:
    """[draw, time] L1 + (L∞ − L1)(1 − e^(−kt)), as a mean over animals that differ in k."""
    k, linf = draws["k_per_year"][:, None], draws["linf_mm"][:, None]
    share, _ = at_medians(draws, k_variation).share_grown((k * years).ravel())
    return start_mm + (linf - start_mm) * share.reshape(len(k), -1)


def seasonal_rate(draws: GrowthDraws, years: np.ndarray) -> np.ndarray:
    """[draw, time] k + k_cos cos 2πt + k_sin sin 2πt, with t in years from 1 January."""
    angle = 2 * np.pi * years
    swing = np.outer(draws["k_cos"], np.cos(angle)) + np.outer(draws["k_sin"], np.sin(angle))
    return draws["k_per_year"][:, None] + swing


def seasonal_peak(draws: GrowthDraws) -> tuple[float, np.ndarray]:
    """When the rate peaks at the medians, in years from 1 January, and each draw's rise above k."""
    growth = at_medians(draws, "none")
    when = np.arctan2(growth.k_sin, growth.k_cos) / (2 * np.pi) % 1
    return float(when), np.hypot(draws["k_cos"], draws["k_sin"])


def k_among_animals(draws: GrowthDraws, k_variation: str) -> tuple[np.ndarray, np.ndarray]:
    """Values of an animal's k that span nearly all animals, and their density, at the medians."""
    growth = at_medians(draws, k_variation)
    spread = relative_k(k_variation, growth.k_cv)
    relative = np.linspace(spread.ppf(0.002), spread.ppf(0.998), 100)
    return relative * growth.k_per_year, spread.pdf(relative) / growth.k_per_year
