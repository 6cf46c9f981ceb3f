"""Fishing power beyond the logbooks, and the parts that give it to a stock."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ....data.analyses.standardisation.settings import Standardisation
from ...page import canvas
from ...page.blocks import Bullets, Picture, Section
from ...page.canvas import GREY, INK, YEAR
from ...page.wording import proportion, ratio, year_spans
from ...quantities import Quantity, interval
from ..parts import with_interval
from ..write_up import WriteUp
from .plots import Z90

_HOW = {"trend": "follows the logbooks' trend", "level": "is held level"}
_LEAST_SD = 1e-5  # a prior needs some


def write_up(result: xr.DataTree, settings: Standardisation) -> WriteUp:
    assert settings.fishing_power
    power, asked = result["carried_power"].to_dataset(), settings.fishing_power
    years, draws, basis = (power[name].values for name in ("fishing_year", "total", "basis"))
    last, growth = years[basis == "measured"][-1], power["future_growth"].values
    found = interval(draws)
    # The error has a sign: faster growth lowers the years before the last, and lifts the rest.
    errors = np.log(found["q95"] / found["q05"]) / (2 * Z90) * np.sign(years - last)
    table = pd.DataFrame({"fishing_year": years, "total": found["median"]}).assign(
        total_q05=found["q05"], total_q95=found["q95"], log_error=errors, basis=basis
    )
    schedule = {"years": years, "multiples": found["median"], "log_errors": errors}
    carried = [
        f"Fishing power {words} in {year_spans(years[basis == how])}, where it was not measured."
        for how, words in _HOW.items()
        if (basis == how).any()
    ]
    includes: dict[str, Any] = {
        f"{kind}-power": ({"assumed": carried} if carried else {})
        | {kind: [{"name": name, "fishing_power": schedule} for name in dict.fromkeys(names)]}
        for kind, names in (("index", asked.index), ("fleet", asked.fleet))
    }
    ahead = interval(growth)
    sd = max((ahead["q95"] - ahead["q05"]) / (2 * Z90), _LEAST_SD)
    includes["future-power"] = {
        "assumed": ["Fishing power goes on growing as it did in the logbooks."],
        "projection": {
            "fishing_power_growth": {"prior": "normal", "mean": ahead["median"], "sd": sd}
        },
    }

    estimates = {
        "fishing_power_future_growth": Quantity(
            "Growth in fishing power, over the next ten years", "a year", growth
        )
    }
    brief = [
        "If it goes on as it has, fishing power will grow over the next ten years by "
        f"{with_interval(growth, 'a year', proportion)}."
    ]
    if basis[0] != "measured":
        label = f"Fishing power, {years[0]} relative to {last}"
        estimates["fishing_power_carried_back"] = Quantity(label, "", draws[:, 0])
        brief.insert(
            0,
            f"Carried back, fishing power in {years[0]} is "
            f"{with_interval(draws[:, 0], show=ratio)} times that of {last}.",
        )
    caption = (
        "Beyond the measured years, the interval has the error of the trend and the scatter about "
        "it. It cannot allow for a change in gear unlike any in the logbooks."
    )
    uses = [
        f"index-power.toml is for nominal catch rates, in an [[index]] named "
        f"{' or '.join(map(repr, asked.index))}. The standardised index must not have it.",
        f"fleet-power.toml is for nominal effort that drives a model, in a [[fleet]] named "
        f"{' or '.join(map(repr, asked.fleet))}.",
        "future-power.toml is for the projections of any stock or fishery.",
    ]
    picture = Picture(partial(carried_plot, result), "Fishing power in every year", caption)
    return WriteUp(
        about="",
        brief=brief,
        sections=[Section("Fishing power for a stock", [picture, Bullets("The parts", uses)])],
        estimates=estimates,
        tables={"carried_fishing_power": table},
        includes=includes,
    )


def carried_plot(result: xr.DataTree) -> Figure:
    power = result["carried_power"].to_dataset()
    years, draws = power["fishing_year"].values, power["total"].values
    measured = power["basis"].values == "measured"
    figure, (ax,) = canvas.panels(1, 1, 2.8)
    key = canvas.fan(ax, years, draws)
    middle = np.median(draws[:, measured], axis=0)
    key["Measured"] = ax.plot(years[measured], middle, "o", color=INK, ms=4)[0]
    ax.axhline(1, color=GREY, lw=0.8, ls=":")
    canvas.year_ticks(ax.xaxis)
    canvas.from_zero(ax)
    canvas.name_axes(ax, YEAR, f"Fishing power, relative to {years[measured][-1]}")
    return canvas.finish(figure, result.attrs, key)
