"""The tables of each region's history, recruits and movement."""

import numpy as np
import pandas as pd

from ...models.draws import Draws
from ...models.fitted.regions import HISTORY, arrivals, movement, routes
from ..files.frames import over_draws, stack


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
