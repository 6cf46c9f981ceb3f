"""Linear mixed models by REML, with one factor of many cells absorbed.

The model is ``y = α[cell] + Xβ + Σ Z_k u_k + ε``, with ``u_k ~ N(0, γ_k σ²)`` and
``ε ~ N(0, σ² / weight)``. The records are touched once, to form sparse cross-products.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from ....data.errors import InputError

_ALIASED = 1e-10  # the share of a column's sum of squares that must be its own
_LEAST_RATIO = 1e-9
_MOST_STEPS = 200


@dataclass(frozen=True, eq=False)
class MixedFit:
    """Estimates, and their errors as independent standard normal deviates ``z`` and ``e``.

    The error of ``effects`` is ``root @ z``. That of a cell is
    ``sqrt(cell_variance) e − cell_means @ root @ z``.

    Attributes
    ----------
    effects
        For each column, β or the predicted u. It is zero for a column that is left out.
    kept, confounded
        Whether each column is fitted, and whether it is constant within every cell.
    variances, variance_errors
        For each random term and then the residual, with errors from the expected information.
        They are NaN for a term that cannot be estimated.
    """

    cells: np.ndarray
    effects: np.ndarray
    root: np.ndarray
    cell_variance: np.ndarray
    cell_means: Any
    kept: np.ndarray
    confounded: np.ndarray
    variances: np.ndarray
    variance_errors: np.ndarray
    degrees_of_freedom: int
    converged: bool

    def predict(self, cells: np.ndarray, matrix: Any) -> np.ndarray:
        return self.cells[cells] + matrix @ self.effects

    def standard_errors(self) -> np.ndarray:
        return np.where(self.kept, np.linalg.norm(self.root, axis=1), np.nan)


def fit_mixed(
    response: np.ndarray,
    cells: np.ndarray,
    matrix: Any,
    random: Sequence[slice] = (),
    weights: np.ndarray | None = None,
    scale: float | None = None,
    start: MixedFit | None = None,
) -> MixedFit:
    """Fit the model.

    Parameters
    ----------
    cells
        Each record's cell, counted from 0. Every cell has a record.
    matrix
        Sparse ``[X Z]``, in which each of ``random`` is one term's columns.
    scale
        σ², if it is known.
    start
        An earlier fit with other weights, whose variances and choice of columns are taken over.
    """
    count, width = matrix.shape
    weights = np.ones(count) if weights is None else weights
    totals = np.bincount(cells, weights)
    averaging = sparse.csr_array((weights / totals[cells], (cells, np.arange(count))))
    means, levels = averaging @ matrix, averaging @ response
    within = response - levels[cells]
    cross = (matrix.T @ (sparse.diags_array(weights) @ matrix)).toarray()
    raw = np.diag(cross).copy()
    cross -= (means.T @ (sparse.diags_array(totals) @ means)).toarray()
    right = matrix.T @ (weights * within)

    term_of = np.full(width, -1)
    for term, place in enumerate(random):
        term_of[place] = term
    confounded = start.confounded if start else np.diag(cross) <= _ALIASED * raw
    fixed = np.flatnonzero(term_of < 0)
    x = fixed[start.kept[fixed]] if start else _independent(cross, raw, fixed)
    if (freedom := count - len(totals) - len(x)) < 1:
        raise InputError(
            f"{count:,} records are too few for {len(totals):,} cells and {len(x)} other effects. "
            "Give record-level data, or set a longer step in [time]."
        )
    # With L L′ = X′X, sweep β out as well, which leaves only the random terms.
    lower = np.linalg.cholesky(cross[np.ix_(x, x)])
    unmix = _inverse_triangle(lower)
    links, fitted = unmix @ cross[x], unmix @ right[x]
    own = np.diag(cross) - (links**2).sum(axis=0)
    terms = [
        term
        for term, place in enumerate(random)
        if own[place].sum() > 1e3 * _ALIASED * raw[place].sum()
        and np.count_nonzero(raw[place]) < count
    ]
    z = np.flatnonzero(np.isin(term_of, terms))
    links, squares = links[:, z], weights @ within**2
    problem = _Restricted(
        cross[np.ix_(z, z)] - links.T @ links,
        right[z] - links.T @ fitted,
        squares - fitted @ fitted,
        np.searchsorted(terms, term_of[z]),
        freedom,
        scale,
    )
    if scale is None and problem.squares <= 1e-12 * max(squares, weights.sum()):
        raise InputError(
            "The model fits every record exactly, so there is no error to estimate. Check that "
            "the catch varies, and that it is not among the formula's terms."
        )
    ratios = start.variances[terms] / start.variances[-1] if start else np.full(len(terms), 0.3)
    best, converged = problem.maximise(ratios)

    variance = scale or best.squares / freedom
    spread = np.sqrt(best.ratios)[problem.terms]
    effects, root = np.zeros(width), np.zeros((width, len(x) + len(z)))
    effects[z] = spread * best.deviates
    effects[x] = unmix.T @ (fitted - links @ effects[z])
    root[z, len(x) :] = spread[:, None] * _inverse_triangle(best.lower).T
    root[x] = -unmix.T @ links @ root[z]
    root[x, : len(x)] = unmix.T
    root *= np.sqrt(variance)
    variances, errors = np.full((2, len(random) + 1), np.nan)
    variances[[*terms, -1]] = np.append(best.ratios, 1.0) * variance
    errors[[*terms, -1]] = problem.relative_errors(best) * variances[[*terms, -1]]
    kept = np.isin(np.arange(width), np.concatenate([x, z]))
    return MixedFit(
        levels - means @ effects, effects, root, variance / totals, means, kept, confounded,
        variances, errors, freedom, converged,
    )  # fmt: skip


def _independent(cross: np.ndarray, raw: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The columns that add something to the cells and to the columns before them."""
    factor, kept = np.zeros((len(columns), len(columns))), []
    for place, column in enumerate(columns):
        done = len(kept)
        rest = cross[column, columns[place:]] - factor[place:, :done] @ factor[place, :done]
        if rest[0] > _ALIASED * raw[column]:
            factor[place:, done] = rest / np.sqrt(rest[0])
            kept.append(column)
    return np.array(kept, dtype=int)


def _inverse_triangle(lower: np.ndarray) -> np.ndarray:
    return linalg.solve_triangular(lower, np.eye(len(lower)), lower=True) if lower.size else lower


class _Point(NamedTuple):
    ratios: np.ndarray
    deviance: float
    squares: float
    deviates: np.ndarray
    lower: np.ndarray


@dataclass(frozen=True, eq=False)
class _Restricted:
    """The restricted likelihood, from ``T = Z′PZ``, ``t = Z′Py`` and ``y′Py``.

    P removes the fixed effects. With ``Λ = diag(√γ)`` and ``C = I + ΛTΛ``, the deviance is
    ``ln|C| + (n − p) ln(y′Py − t′ΛC⁻¹Λt)``, once σ² is profiled out.
    """

    cross: np.ndarray
    right: np.ndarray
    squares: float
    terms: np.ndarray
    freedom: int
    scale: float | None

    def at(self, ratios: np.ndarray) -> _Point:
        spread = np.sqrt(ratios)[self.terms]
        lower = np.linalg.cholesky(self.cross * np.outer(spread, spread) + np.eye(len(spread)))
        right = spread * self.right
        deviates = linalg.cho_solve((lower, True), right) if right.size else right
        squares = max(float(self.squares - right @ deviates), 1e-14 * self.squares)
        misfit = squares / self.scale if self.scale else self.freedom * np.log(squares)
        return _Point(ratios, 2 * np.log(np.diag(lower)).sum() + misfit, squares, deviates, lower)

    def traces(self, point: _Point) -> tuple[np.ndarray, np.ndarray]:
        """With ``H = I − C⁻¹``, ``tr(H_kk)`` for each term and ``tr(H_kl H_lk)`` for each pair."""
        inverse = _inverse_triangle(point.lower)
        hat = np.eye(len(inverse)) - inverse.T @ inverse
        members = 1.0 * (self.terms[:, None] == np.arange(len(point.ratios)))
        return np.diag(hat) @ members, members.T @ hat**2 @ members

    def maximise(self, ratios: np.ndarray) -> tuple[_Point, bool]:
        """Fisher scoring for γ, with steps halved until the deviance falls."""
        point = self.at(ratios)
        for _ in range(_MOST_STEPS):
            single, curvature = self.traces(point)
            variance = self.scale or point.squares / self.freedom
            slope = single - np.bincount(self.terms, point.deviates**2, len(single)) / variance
            if not self.scale:
                curvature = curvature - np.outer(single, single) / self.freedom
            free = (point.ratios > _LEAST_RATIO) | (slope < 0)
            step = np.zeros(len(slope))
            step[free] = -_inverse(curvature[np.ix_(free, free)]) @ slope[free]
            if (gain := -slope @ step) < 1e-10:
                return point, True
            for size in 0.5 ** np.arange(40):
                ratios = point.ratios * np.maximum(1 + size * step, 0.01)
                if (trial := self.at(ratios.clip(_LEAST_RATIO, 1e8))).deviance < point.deviance:
                    point = trial
                    break
            else:
                return point, bool(gain < 1e-4)  # what is left to gain is lost in rounding
        return point, False

    def relative_errors(self, point: _Point) -> np.ndarray:
        """The standard errors of ``ln(γ_k σ²)``, and of ``ln σ²``."""
        single, pairs = self.traces(point)
        if self.scale:
            return np.append(np.sqrt(2 * np.diag(_inverse(pairs))), 0.0)
        information = np.block([[pairs, single[:, None]], [single, np.array([self.freedom])]]) / 2
        sums = np.eye(len(information))
        sums[:, -1] = 1
        return np.sqrt(np.diag(sums @ _inverse(information) @ sums.T))


def _inverse(matrix: np.ndarray) -> np.ndarray:
    """A pseudo-inverse that is unharmed by rows of very different sizes."""
    if not matrix.size:
        return matrix
    sizes = np.sqrt(np.diag(matrix).clip(min=1e-100))
    sizes = np.outer(sizes, sizes)
    return np.linalg.pinv(matrix / sizes, 1e-10, hermitian=True) / sizes
