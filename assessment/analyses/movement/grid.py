"""Movement from release and recapture positions: Turnbull et al. (2009), Courtney et al. (2014)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_softmax, softmax

from .grid_cells import MOVES, Grid

DRAWS = 1000
_LONGEST_STEP_DAYS = 7.0
_KM_PER_DEGREE = 111.195


@dataclass(frozen=True, eq=False)
class Tracks:
    """By row. ``points`` is [row, release or recapture, longitude or latitude].

    ``weights`` is each tag's own: its days at liberty over the effort per area where it was caught.
    """

    points: np.ndarray
    days: np.ndarray
    counts: np.ndarray
    weights: np.ndarray

    @property
    def velocity(self) -> np.ndarray:
        """Degrees a day, east and north, along a straight line."""
        return (self.points[:, 1] - self.points[:, 0]) / self.days[:, None]

    @property
    def km_per_day(self) -> np.ndarray:
        narrowing = np.cos(np.radians(self.points[..., 1].mean(axis=1)))
        return (
            self.velocity * _KM_PER_DEGREE * np.column_stack([narrowing, np.ones(len(self.days))])
        )


def grid_step(tracks: Tracks, grid: Grid) -> tuple[float, int]:
    """A week, or the fewer days in which 99% of tags move under a cell; and how many move more."""
    speed = np.abs(tracks.velocity).max(axis=1) / grid.size
    fast = np.quantile(speed, 0.99, weights=tracks.counts, method="inverted_cdf")
    days = max(1 / max(fast, 1 / _LONGEST_STEP_DAYS), 0.1)
    return days, round(tracks.counts[speed * days > 1 + 1e-9].sum())


def cautions(tracks: Tracks, grid: Grid, step_days: float, capped: int) -> list[str]:
    """Where these tags strain the method."""
    notes, weights = [], tracks.counts * tracks.weights
    if capped:
        notes.append(
            f"{capped:,} of the tags moved more than a cell in a grid step of {step_days:.2g} "
            "days. They count as moving one cell."
        )
    if (worth := weights.sum() ** 2 / (weights @ tracks.weights)) < tracks.counts.sum() / 5:
        notes.append(
            f"A few tags carry most of the weight, so all are worth only {worth:,.0f} equal ones. "
            "Check those that were long at liberty, or caught where effort was slight."
        )
    own = np.eye(len(grid.names))[grid.region_of(tracks.points[:, 0])].T * weights
    net = np.linalg.norm(own @ tracks.km_per_day, axis=1).sum()
    if net < 0.8 * (gross := weights @ np.linalg.norm(tracks.km_per_day, axis=1)):
        notes.append(
            f"The tags scatter: their common drift is {net / gross:.0%} of their speed. The grid "
            'method then understates the exchange between regions. Compare method = "labels".'
        )
    return notes


def destination_shares(shifts: np.ndarray) -> np.ndarray:
    """Where a shift of [row, east or north] cells takes a point that is anywhere in its cell.

    Along each axis it crosses an edge with probability ``|shift|``. This is the limit of the
    sources' 20 or 100 random points a cell. The result is [row, move].
    """
    shifts = shifts.clip(-1, 1)[:, None]
    return np.where(MOVES == 0, 1 - np.abs(shifts), np.maximum(shifts * MOVES, 0)).prod(axis=-1)


def fit_logit(design: np.ndarray, counts: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A multinomial logit's coefficients as [term, move], from counts as [cell, move].

    Slopes have a standard normal penalty, so that a direction with few tags stays finite.
    """
    moves, totals = counts.shape[1], counts.sum(axis=1)
    penalty = np.repeat([1e-4, *[1.0] * (design.shape[1] - 1)], moves).reshape(start.shape)

    def score(beta: np.ndarray) -> float:
        return (counts * log_softmax(design @ beta, axis=1)).sum() - (penalty * beta**2).sum() / 2

    beta = start
    for _ in range(100):
        p = softmax(design @ beta, axis=1)
        slope = design.T @ (counts - totals[:, None] * p) - penalty * beta
        both = (design[:, :, None] * p[:, None]).reshape(len(p), -1)
        own = (both.T * totals) @ np.repeat(design, moves, axis=1)
        same = np.tile(np.eye(moves), (design.shape[1],) * 2)
        curve = own * same - (both.T * totals) @ both + np.diag(penalty.ravel())
        step = np.linalg.solve(curve, slope.ravel()).reshape(beta.shape)
        if (step * slope).sum() < 1e-6:
            break
        now = score(beta)
        while score(beta + step) < now and np.abs(step).max() > 1e-10:
            step = step / 2
        beta = beta + step
    return beta


def aggregate(grid: Grid, moves: np.ndarray, steps: Sequence[float]) -> np.ndarray:
    """[span, from, to] after each number of grid steps, for animals spread evenly in a region.

    A part of a step is interpolated between the whole steps on either side.
    """
    matrix, start = grid.matrix(moves), (grid.areas / grid.areas.sum(axis=0)).T
    reached, found = grid.members, np.zeros((len(steps), len(start), len(start)))
    for step in range(int(max(steps)) + 2):
        part = np.maximum(1 - np.abs(np.array(steps) - step), 0)
        if part.any():
            found += part[:, None, None] * (start @ reached)
        reached = matrix @ reached
    return found / found.sum(axis=-1, keepdims=True)


def bootstrap(
    tracks: Tracks,
    grid: Grid,
    step_days: float,
    spans: Sequence[float],
    by_position: bool,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Matrices as [draw, span, from, to] and km a day as [draw, region, east or north].

    It is the Bayesian bootstrap, in which each tag has an exponential weight. By region, each
    region also borrows one tag at random from all, so that one with few or none is not certain.
    """
    size, steps = len(grid.names), [days / step_days for days in spans]
    shares = destination_shares(tracks.velocity * step_days / grid.size)
    origin, km = np.eye(size)[grid.region_of(tracks.points[:, 0])].T, tracks.km_per_day
    total, tags = tracks.counts * tracks.weights, origin @ tracks.counts
    usual = np.divide(origin @ total, tags, out=np.ones(size), where=tags > 0)

    cells, cell = np.unique(grid.cell_of(tracks.points[:, 0]), return_inverse=True)
    seen = grid.centres[cells]
    # The logit is not extrapolated beyond the releases.
    place = grid.centres.clip(seen.min(axis=0), seen.max(axis=0)) - seen.mean(axis=0)
    design = np.column_stack([np.ones(len(place)), place / np.maximum(seen.std(axis=0), grid.size)])
    beta = np.zeros((3, len(MOVES)))

    matrices, drifts = [], []
    for _ in range(DRAWS):
        weights = rng.gamma(tracks.counts) * tracks.weights
        own = origin * weights
        mass = own.sum(axis=1, keepdims=True)
        drifts.append(own @ km / np.where(mass > 0, mass, np.nan))
        if by_position:
            counts = np.zeros((len(cells), len(MOVES)))
            np.add.at(counts, cell, shares * (weights * tags.sum() / weights.sum())[:, None])
            beta = fit_logit(design[cells], counts, beta)
            moves = softmax(design @ beta, axis=1)
        else:
            borrowed = shares[rng.choice(len(total), size, p=total / total.sum())]
            counts = own @ shares + (usual * rng.exponential(size=size))[:, None] * borrowed
            moves = grid.members @ (counts / counts.sum(axis=1, keepdims=True))
        matrices.append(aggregate(grid, moves, steps))
    return np.array(matrices), np.array(drifts)
