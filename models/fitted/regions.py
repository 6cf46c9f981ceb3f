"""What a fit says of each region: its history, recruits, movement and fishing."""

import numpy as np

from ..arrays import NUMPY
from ..draws import Draws
from ..kernel.batch import Histories
from ..kernel.history import LOG_SPAWNER_RATIO
from ..kernel.system import BIOMASS, CATCH, EXPLOITABLE, FISHING_MORTALITY, SPAWNERS

# Curves and regional histories come from at most this many draws.
_DRAWS = 500
HISTORY = {
    "biomass_t": ("Biomass", "t"),
    "exploitable_t": ("Exploitable biomass", "t"),
    "spawner_ratio": ("Spawning output / whole stock's unfished", ""),
    "fishing_mortality": ("Fishing mortality", "per year"),
    "catch_t": ("Catch", "t"),
}


def _by_draw(draws: Draws, values: np.ndarray, axes: int) -> np.ndarray:
    """Values with an axis of draws before their last ``axes``, even if they are fixed."""
    return np.broadcast_to(values, (draws.count, *values.shape[values.ndim - axes :]))


def regional_history(draws: Draws) -> dict[str, np.ndarray]:
    """Each quantity of ``HISTORY`` as [draw, year, region], for the years that the data finish."""
    model = draws.model
    years, seasons = model.ended_years, model.form.seasons

    def extract(block: Draws, past: Histories) -> dict[str, np.ndarray]:
        steps = past.trace[:, : years * seasons]
        steps = steps.reshape(block.count, years, seasons, *steps.shape[2:]).swapaxes(2, 3)
        spawners = steps[..., SPAWNERS].sum(axis=-1)
        shares = spawners / (spawners.sum(axis=-1, keepdims=True) + 1e-300)
        return {
            "biomass_t": model.annual_biomass(steps[..., BIOMASS]) / 1000,
            "exploitable_t": model.annual_biomass(steps[..., EXPLOITABLE]) / 1000,
            "spawner_ratio": shares * np.exp(past.annual[:, :years, LOG_SPAWNER_RATIO, None]),
            "fishing_mortality": steps[..., FISHING_MORTALITY].sum(axis=-1),
            "catch_t": steps[..., CATCH].sum(axis=-1) / 1000,
        }

    return draws.thinned(_DRAWS).from_histories(extract)


def spawning_shares(history: dict[str, np.ndarray]) -> np.ndarray:
    """[draw, region] the share of the whole stock's spawning output, in the last whole year."""
    last = history["spawner_ratio"][:, -1]
    return last / last.sum(axis=1, keepdims=True)


def arrivals(draws: Draws) -> np.ndarray:
    """[draw, season, region] the share of the whole stock's recruits in a year."""
    return _by_draw(draws, draws.model.cohorts.arrival.shares(NUMPY, draws.values), 2)


def unfished_recruits(draws: Draws) -> np.ndarray:
    """[draw, region] each region's part of the whole stock's R0."""
    return arrivals(draws).sum(axis=1) * draws.unfished()[:, None]


def movement(draws: Draws) -> np.ndarray:
    """[draw, season, from, to] the share of a region's animals that is in each a step later."""
    few, form = draws.thinned(_DRAWS), draws.model.form
    matrices = _by_draw(few, few.model.cohorts.migration.matrices(NUMPY, few.values), 3)
    return np.broadcast_to(matrices, (few.count, form.seasons, form.regions, form.regions))


def routes(matrices: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of regions between which anything moves."""
    return [(int(i), int(j)) for i, j in np.argwhere(matrices.any(axis=(0, 1))) if i != j]


def seasonal_catchability(draws: Draws) -> dict[str, np.ndarray]:
    """[draw, season] the multiple of q, for each index or fleet whose q has a known cycle."""
    few = draws.thinned(_DRAWS)
    every = [each.catchability for each in few.model.series]
    every += [each for fleet in few.model.fleet_catchabilities for each in fleet]
    return {
        f"{q.part.name}, {q.region}" if q.region else q.part.name: _by_draw(
            few, np.exp(q.log_season(NUMPY, few.values)), 1
        )
        for q in every
        if q and q.pattern != "constant" and q.known(few.values)
    }


def selectivity(draws: Draws) -> tuple[np.ndarray, np.ndarray, np.ndarray | None] | None:
    """Lengths, the share selected as [draw, region, length], and mature as [region, length].

    It is None if the stock has no selectivity by length.
    """
    few = draws.thinned(_DRAWS)
    if not (ogives := few.model.cohorts.structure.ogives(few.values)):
        return None
    lengths, selected, mature = ogives
    return lengths, _by_draw(few, selected, 2), mature
