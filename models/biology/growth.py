"""Von Bertalanffy growth, weight at length, and transitions between lengths."""

import numpy as np

from ...data.settings.biology import Sex
from ..arrays import Array, Namespace, Values, pick
from ..parameters import ANY, Parameter


def sex_parameters(name: str, sex: Sex, per: str) -> list[Parameter]:
    whose = name.capitalize()
    return [
        Parameter(f"{name}_linf_mm", f"{whose} L∞", sex.linf_mm, "mm"),
        Parameter(f"{name}_k", f"{whose} growth rate k", sex.k, f"per {per}"),
        Parameter(f"{name}_t0", f"{whose} age at length zero", sex.t0, f"{per}s", bounds=ANY),
        Parameter(f"{name}_weight_a", f"{whose} length-weight a", sex.weight_a, "g"),
        Parameter(f"{name}_weight_b", f"{whose} length-weight b", sex.weight_b),
    ]


def length_at_age(xp: Namespace, values: Values, sex: str, ages: Array) -> Array:
    """L = L∞ (1 − e^(−k (age − t0))) in mm, along a last axis of ages."""
    linf, k, t0 = (values[f"{sex}_{key}"][..., None] for key in ("linf_mm", "k", "t0"))
    return linf * xp.maximum(-xp.expm1(-k * (ages - t0)), 1e-6)


def weight_at_length(values: Values, sex: str, lengths: Array) -> Array:
    """a L^b in grams, along a last axis of lengths."""
    return values[f"{sex}_weight_a"][..., None] * lengths ** values[f"{sex}_weight_b"][..., None]


def normal_shares(
    xp: Namespace, lengths: np.ndarray, mean: Array, sd: Array, allowed: np.ndarray
) -> Array:
    """The normal density at the ``allowed`` lengths, scaled to sum to 1."""
    log = -0.5 * ((lengths - mean) / sd) ** 2 * allowed - 1e12 * (1 - allowed)
    density = xp.exp(log - log.max(-1)[..., None]) * allowed
    return density / density.sum(-1)[..., None]


def in_bands(matrix: Array, jumps: np.ndarray, count: int) -> Array:
    """A transition matrix ``[from, to]`` among ``count`` lengths, as [jump, from]."""
    start = np.arange(count)
    end = start + jumps[:, None]
    flat = matrix.reshape((*tuple(matrix.shape)[:-2], count * count))
    return pick(flat, start * count + end.clip(0, count - 1)) * (1.0 * ((end >= 0) & (end < count)))
