"""An old assessment's projections, against what then happened."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.errors import InputError
from ...data.results.fits import single_stock
from ...models.draws import SAMPLE
from ..checks.verdicts import QUANTILES

Project = Callable[..., xr.Dataset]
_AS_RECORDED = {"stress": None, "effort_pattern_cv": 0.0, "kobe_effort": None, "kobe_catch_t": None}
_AS_RECORDED |= {"risk_curve_effort": ()}


def follow_up(
    old: xr.DataTree,
    new: xr.DataTree,
    points: xr.Dataset,
    future: xr.Dataset | None,
    project: Project | None,
) -> pd.DataFrame:
    """A row for each scenario, year and quantity. The ``points`` are those of ``new``.

    No scenario will have been followed exactly. So ``old`` is also projected under the effort that
    was fished, or else the catch that was taken, and those rows are marked ``as_fished``.
    """
    before, stock = single_stock(old), single_stock(new)
    if before.calendar != stock.calendar or not before.steps.size:
        return pd.DataFrame()
    seasons, first = stock.calendar.steps_per_year, int(before.years[-1]) + 1
    years = np.arange(first, stock.next_step // seasons)
    if not years.size or stock.steps[0] > first * seasons:
        return pd.DataFrame()
    steps = np.isin(stock.steps // seasons, years)
    catch = stock.catch().sum(axis=1)[steps].reshape(-1, seasons) / 1000
    effort = stock.total_effort().sum(axis=1)[steps].reshape(-1, seasons)
    known = bool(stock.settings.fleets) and np.isfinite(effort).all()
    happened = {"catch_t": catch.sum(axis=1)}
    if known:
        happened["effort"] = (total := effort.sum(axis=1))
        happened["catch_rate_kg"] = 1000 * catch.sum(axis=1) / np.where(total > 0, total, np.nan)
    for name, source in (("biomass_t", new["posterior"].to_dataset()), ("b_over_bmsy", points)):
        happened[name] = source[name].reindex(year=years).median(SAMPLE).values

    # The recorded fishing has already met the closures, and needs no stress or jostling.
    plain = {
        "closure": (),
        "projection": before.settings.projection.model_copy(update=_AS_RECORDED),
    }
    rows, old = [], old.copy()
    old.attrs["settings"] = before.settings.model_copy(update=plain).model_dump_json(
        exclude_none=True
    )
    levels = {"At the effort that was fished": {"effort": effort.tolist()}} if known else {}
    for name, level in (
        levels | {"At the catch that was taken": {"catch_t": catch.tolist()}}
    ).items():
        with suppress(InputError):
            if project and not rows:
                again = project(old, [{"name": name, **level}], years=len(years))
                rows += _rows(again, years, happened, True)
    return pd.DataFrame(rows + ([] if future is None else [*_rows(future, years, happened, False)]))


def _rows(
    future: xr.Dataset, years: np.ndarray, happened: dict[str, np.ndarray], as_fished: bool
) -> Iterator[dict[str, Any]]:
    for scenario in future["scenario"].values:
        for place in np.flatnonzero(np.isin(years, future["year"])):
            for name in (name for name in happened if name in future):
                draws = future[name].sel(scenario=scenario, year=years[place]).values
                if np.isfinite(draws).any() and np.isfinite(happened[name][place]):
                    low, middle, high = np.nanquantile(draws, QUANTILES)
                    yield {
                        "scenario": str(scenario), "as_fished": as_fished,
                        "year": int(years[place]), "quantity": name,
                        "median": middle, "q05": low, "q95": high,
                        "happened": happened[name][place],
                    }  # fmt: skip
