"""Forecasts from rolling origins, against the logbooks that then came in."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import in_processes
from independent_fits import stock_of
from independent_stocks import HELD_OUT, made_up
from moreton_bay import monthly

from penaeus import assessment, projection
from penaeus.data.subsets import between

# The months of the year that have been seen, at each origin.
MORETON_BAY, SIMULATED = {5: "November", 8: "February", 10: "April"}, (3, 6, 9)
YEARS = range(2001, 2011)
# No part of the method was chosen with these years' forecasts in view.
EARLIER = range(1996, 2001)
# Every fourth stock is recorded by year, and so has no season to forecast.
STOCKS = [(kind, HELD_OUT + n) for kind in ("contrast", "flat") for n in range(32) if n % 4 != 3]
SHORT = {"chains": 2, "draws": 400, "tune": 200}


def rolling_fits(whole, year, origins):
    """A short fit to the data up to the first origin, which is brought up to date for the rest."""
    settings = whole.settings.model_copy(
        update={"fit": whole.settings.fit.model_copy(update=SHORT)}
    )
    sampled = None
    for seen in origins:
        data = between(whole.data, whole.steps[0], 12 * year + seen)
        stock = replace(whole, settings=settings, data=data)
        with warnings.catch_warnings(action="ignore", category=assessment.ConvergenceWarning):
            if sampled is None:
                fit = assessment.fit(stock, progress=False)
            else:
                fit = assessment.update_fit(sampled, stock, progress=False)
        sampled = sampled if "reweighted" in fit.attrs.get("updated", "") else fit
        yield seen, fit


def scored(whole, year, seen, fit):
    """The forecast is given the effort that was then fished, and nothing else of those months."""
    years = year - whole.years[0] + 1
    catch = whole.catch()[: 12 * years].reshape(-1, 12)
    effort = whole.effort()[0, : 12 * years].reshape(-1, 12)
    found = projection.forecast(fit, [{"name": "as fished", "effort": effort[-1, seen:].tolist()}])
    before, after = (
        np.log(catch[:, months].sum(axis=1) / effort[:, months].sum(axis=1))
        for months in (slice(seen), slice(seen, 12))
    )
    low, middle, high = np.log(np.quantile(found["catch_rate_kg"], [0.05, 0.5, 0.95]))
    by_month = found["step_catch_rate_kg"].quantile([0.05, 0.95], ["plan", "chain", "draw"]).values
    rates = (catch / effort)[-1, seen:]
    line = np.polyfit(before[:-1], after[:-1], 1)
    return {
        "seen": seen,
        "error": abs(middle - after[-1]),
        "as_last_year": abs(after[-2] - after[-1]),
        "regression": abs(np.polyval(line, before[-1]) - after[-1]),
        "covered": low < after[-1] < high,
        "months": len(rates),
        "months_covered": ((by_month[0] < rates) & (rates < by_month[1])).sum(),
        "how": json.loads(found.attrs["basis"])[""]["how"],
    }


def _moreton_bay(year):
    whole = monthly()
    return [scored(whole, year, *each) for each in rolling_fits(whole, year, MORETON_BAY)]


def _simulated(kind, number):
    whole = stock_of(made_up(kind, number), "Edition 2")
    year = int(whole.years[-1])
    return [scored(whole, year, *each) for each in rolling_fits(whole, year, SIMULATED)]


def _rows(results, origins):
    table = pd.DataFrame([row for rows in results for row in rows])
    parts = [*(table[table.seen == seen] for seen in origins), table]

    def row(result, of, form, accept="", passes=None):
        values = [of(part) for part in parts]
        cells = tuple(format(value, form) for value in values)
        return Row(result, "", cells, accept, bool(passes(values[-1])) if passes else None)

    calibrated = "83 to 96%", lambda x: 0.83 <= x <= 0.96
    yield Columns("Data to", computed=(*origins.values(), "All"))
    yield row("Forecasts", len, "d")
    yield row("Reweighted from an earlier origin", lambda x: (x.how == "reweighted").sum(), "d")
    yield row("Error", lambda x: x.error.mean(), ".3f")
    yield row("Error of a regression on the season so far", lambda x: x.regression.mean(), ".3f")
    yield row('Error of "as last year"', lambda x: x.as_last_year.mean(), ".3f")
    yield row(
        'Error over that of "as last year"', lambda x: x.error.sum() / x.as_last_year.sum(), ".2f",
        "at most 0.8", lambda x: x <= 0.8,
    )  # fmt: skip
    yield row("Seasons in their 90% interval", lambda x: x.covered.mean(), ".0%", *calibrated)
    months = "Months in their 90% interval", lambda x: x.months_covered.sum() / x.months.sum()
    yield row(*months, ".0%", *calibrated)
    return table


def forecast_moreton_bay():
    """Moreton Bay: the rest of each of the last ten seasons (real data)"""
    monthly()  # The data may be missing, which a worker could not say.
    table = yield from _rows(in_processes(_moreton_bay, [(year,) for year in YEARS]), MORETON_BAY)
    error, plain = table[table.seen == 8][["error", "regression"]].mean().round(2)
    cells = "", f"{error / plain:.2f}", "", ""
    yield Row("Error over the regression's", "", cells, "at most 1", bool(error <= plain))
    earlier = in_processes(_moreton_bay, [(year,) for year in EARLIER])
    for line in _rows(earlier, MORETON_BAY):
        yield replace(line, accept="", passed=None) if isinstance(line, Row) else line


def forecast_simulated():
    """The independent simulator: the rest of each stock's last season (simulated data)"""
    origins = {seen: f"Month {seen}" for seen in SIMULATED}
    yield from _rows(in_processes(_simulated, STOCKS), origins)
