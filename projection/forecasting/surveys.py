"""The draws that a forecast starts from, given any survey that the fit could not use."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...data.subsets import with_rows_ahead
from ...models.arrays import normalised, resampled
from ...models.draws import SAMPLE, Draws
from ...models.stock_model import StockModel

# A survey may be far more precise than the prior on a year's recruitment, so many are tried.
_TRIED, _TRIED_IF_LARGE = 40_000, 4_000


class Surveyed(NamedTuple):
    fit: xr.DataTree  # with one chain of the draws that are chosen
    deviations: np.ndarray | None  # theirs, if the season ahead is a new year that was surveyed
    effective: float | None  # what the weights left of the draws, if there was a survey


def surveyed(fit: xr.DataTree, count: int, rng: np.random.Generator) -> Surveyed:
    """So many draws: evenly spaced, or in proportion to the chance that each gives the survey."""
    draws = Draws.of(fit)
    stock = draws.model.stock
    if not stock.rows_ahead:
        return Surveyed(_taken(fit, np.arange(count) * draws.count // count), None, None)
    model, many = StockModel(with_rows_ahead(stock)), _TRIED_IF_LARGE
    many = max(_TRIED if model.form.smallest else many, draws.count)
    source = np.arange(many) * draws.count // many
    process, year = draws.model.dynamics.deviations, model.years[len(stock.years) :]
    log, deviations = np.zeros(many), np.zeros(many)
    # In parts, as a prediction has every row of its series.
    for rows in np.array_split(np.arange(many), -(-many // _TRIED_IF_LARGE)):
        some = draws.take(source[rows])
        tried = some.continued(model, rng)
        if year.size:
            # The season ahead has a deviation of its own, whichever years the fit gives one.
            deviations[rows] = process.continued(some.values, some.each(process.name), year, rng)
            tried.values[process.name][:, -1] = deviations[rows]
        predicted = tried.predicted_series()
        for series in (each for each in model.series if each.name in predicted):
            if ahead := sum(row.variable == series.name for row in stock.rows_ahead):
                log[rows] += (
                    predicted[series.name].log_likelihood(series.observed)[:, -ahead:].sum(1)
                )
    weights = normalised(log)
    chosen = resampled(weights, count, rng)
    drawn = deviations.any()
    effective = float(1 / (weights**2).sum())
    return Surveyed(_taken(fit, source[chosen]), deviations[chosen] if drawn else None, effective)


def _taken(fit: xr.DataTree, rows: np.ndarray) -> xr.DataTree:
    posterior = fit["posterior"].to_dataset()
    out = xr.Dataset(coords={"chain": [0], "draw": np.arange(len(rows))})
    for name, array in posterior.data_vars.items():
        array = array.transpose(*SAMPLE, ...)
        out[name] = (array.dims, array.values.reshape(-1, *array.shape[2:])[None, rows])
    groups = {"posterior": out.assign_coords(posterior.drop_dims(SAMPLE).coords)}
    if "constant_data" in fit:
        groups["constant_data"] = fit["constant_data"].to_dataset()
    taken = xr.DataTree.from_dict(groups)
    taken.attrs = dict(fit.attrs)
    return taken
