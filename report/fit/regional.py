"""What a fit says of each region: its history, its recruits and its movement."""

import numpy as np
import pandas as pd

from ...models.arrays import NUMPY
from ...models.draws import Draws
from ...models.kernel.batch import Histories
from ...models.kernel.history import LOG_SPAWNER_RATIO
from ...models.kernel.system import BIOMASS, CATCH, EXPLOITABLE, FISHING_MORTALITY, SPAWNERS
from ..files.frames import over_draws, stack

# Curves and regional histories come from at most this many draws.
DRAWS = 500
HISTORY = {
    "biomass_t": ("Biomass", "t"),
    "exploitable_t": ("Exploitable biomass", "t"),
    "spawner_ratio": ("Spawning output / whole stock's unfished", ""),
    "fishing_mortality": ("Fishing mortality", "per year"),
    "catch_t": ("Catch", "t"),
}


def by_draw(draws: Draws, values: np.ndarray, axes: int) -> np.ndarray:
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

    return draws.thinned(DRAWS).from_histories(extract)


def arrivals(draws: Draws) -> np.ndarray:
    """[draw, season, region] the share of the whole stock's recruits in a year."""
    return by_draw(draws, draws.model.arrival.shares(NUMPY, draws.values), 2)


def movement(draws: Draws) -> np.ndarray:
    """[draw, season, from, to] the share of a region's animals that is in each a step later."""
    few, form = draws.thinned(DRAWS), draws.model.form
    matrices = by_draw(few, few.model.migration.matrices(NUMPY, few.values), 3)
    return np.broadcast_to(matrices, (few.count, form.seasons, form.regions, form.regions))


def routes(matrices: np.ndarray) -> list[tuple[int, int]]:
    """The pairs of regions between which anything moves."""
    return [(int(i), int(j)) for i, j in np.argwhere(matrices.any(axis=(0, 1))) if i != j]


def regional_tables(draws: Draws, history: dict[str, np.ndarray]) -> dict[str, pd.DataFrame]:
    model = draws.model
    regions, seasons = model.regions.names, model.calendar.season_names()
    if len(regions) == 1:
        return {}
    matrices, years = movement(draws), model.years[: model.ended_years]
    return {
        "history_by_region": stack(
            over_draws(x, {"year": years, "region": regions}, quantity=name, unit=HISTORY[name][1])
            for name, x in history.items()
        ),
        "recruitment_by_region": over_draws(
            arrivals(draws), {"season": seasons, "region": regions}
        ),
        "movement_by_season": stack(
            over_draws(
                matrices[:, :, i, j],
                {"season": seasons},
                from_region=regions[i],
                to_region=regions[j],
            )
            for i, j in routes(matrices)
        ),
    }
