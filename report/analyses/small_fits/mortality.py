"""What ``penaeus mortality`` has to say."""

import math
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, number
from ...quantities import Quantity
from ..parts import SAMPLING, WHO, by_sex, cards, frame, with_interval
from ..write_up import WriteUp

_RATES = {"z_per_year": "Total mortality Z", "f_per_year": "Fishing mortality F"}
_STATISTICS = ("recaptures", "intervals", "empty_intervals", "dispersion", "log_regression_z")


def write_up(result: xr.DataTree) -> WriteUp:
    fit, draws = result["fit"].to_dataset(), result["draws"].to_dataset()
    rates, intervals = frame(fit, "sex"), frame(result["intervals"].to_dataset(), "interval")
    rows: dict[str, Any] = {row["sex"]: row for row in rates.to_dict("records")}
    both, keys = rows["both"], [key for key in _RATES if key in draws]
    estimates = {
        by_sex(key, sex): Quantity(
            _RATES[key] if sex == "both" else f"{_RATES[key]}, {WHO[sex]}",
            "a year",
            draws[key].sel(sex=sex).values,
        )
        for sex in reversed(rows)
        for key in keys
    }
    brief = [f"Total mortality Z is {with_interval(estimates['z_per_year'].values, 'a year')}."]
    if "m_per_year" in fit:
        brief.append(
            f"With M taken as exactly {number(fit['m_per_year'].item())} a year, F = Z − M is "
            f"{with_interval(estimates['f_per_year'].values, 'a year')}."
        )
    if not math.isnan(line := both["log_regression_z"]):
        brief.append(f"A least-squares line through the logarithms gives {number(line)}.")
        if both["empty_intervals"]:
            brief[-1] += (
                f" It has to drop the empty intervals ({both['empty_intervals']} of "
                f"{both['intervals']}), which tends to make it too low."
            )
    brief.append(
        "Z includes fishing, tag loss and emigration, so it is only an upper bound on M. Nothing "
        "is written for a stock file."
    )
    table = Table(
        "Rates a year",
        ["Sex", "Recaptures", *(_RATES[key] for key in keys), "Dispersion", "Z by least squares"],
        [
            [
                sex,
                f"{row['recaptures']:,.0f}",
                *(estimate(estimates[by_sex(key, sex)].values) for key in keys),
                f"{row['dispersion']:.2f}",
                (number(row["log_regression_z"]), f"s.e. {number(row['log_regression_se'])}"),
            ]
            for sex, row in rows.items()
        ],
        "A dispersion above 1 is more scatter than Poisson counts have. It widens the intervals.",
    )
    caption = "The right panel's scale is logarithmic, so any empty interval is marked at its foot."
    if (releases := fit["releases"].item()) > 1:
        caption += f" The {releases} release dates are summed, each weighted by its size."
    picture = Picture(partial(_plot, result, intervals), "Decline in recaptures", caption)
    headline = cards(estimates[key] for key in keys)
    return WriteUp(
        about=f"Total mortality from {both['recaptures']:,.0f} recaptures, by Poisson regression",
        brief=brief,
        sections=[Section("Mortality", [headline, table, SAMPLING, picture])],
        estimates=estimates,
        summary={key: both[key] for key in _STATISTICS},
        tables={"rates": rates, "intervals": intervals},
    )


def _plot(result: xr.DataTree, intervals: pd.DataFrame) -> Figure:
    columns = ["middle_day", "recaptures", "fitted", "effort"]
    days, counts, fitted, effort = intervals.loc[intervals["sex"] == "both", columns].to_numpy().T
    figure, (left, right) = canvas.panels(2, 2, 3.0, sharex=True)
    key: canvas.Key = {}
    seen, rates = counts > 0, counts / effort
    for ax, points, line in ((left, counts, fitted), (right, rates, fitted / effort)):
        shown = seen | (ax is left)
        (key["Observed"],) = ax.plot(days[shown], points[shown], "o", color=canvas.INK, ms=4)
        (key["Poisson fit"],) = ax.plot(days, line, color=canvas.BLUE, lw=1.6)
    if seen.sum() > 2:
        logs = np.polyval(np.polyfit(days[seen], np.log(rates[seen]), 1), days)
        (key["Least squares"],) = right.plot(days, np.exp(logs), "--", color=canvas.ORANGE)
    if not seen.all():
        foot = {"transform": right.get_xaxis_transform(), "color": canvas.GREY, "ms": 4}
        (key["Empty interval"],) = right.plot(days[~seen], 0.02 + counts[~seen], "v", **foot)
    right.set_yscale("log")
    canvas.from_zero(left)
    per = "for each unit of effort" if result["fit"]["by_effort"].item() else "a day"
    canvas.name_axes(left, "Days at liberty", "Recaptures")
    canvas.name_axes(right, "Days at liberty", f"Recaptures {per}")
    return canvas.finish(figure, result.attrs, key)
