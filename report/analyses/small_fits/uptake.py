"""What ``penaeus uptake`` has to say."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy.special import expit

from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, exact, number, proportion
from ...quantities import Quantity
from ..parts import SAMPLING, frame, p_value, settings_of, with_interval
from ..write_up import WriteUp

_LABELS = {
    "intercept": "Intercept",
    "per_prawn_price": "Prawn price",
    "per_fuel_price": "Fuel price",
    "per_allowance": "Allowance / reference",
}
_STATISTICS = ("sd", "dispersion", "deviance", "null_deviance", "df", "explained")


def write_up(result: xr.DataTree) -> WriteUp:
    fit, records = result["fit"].to_dataset(), result["records"].to_dataset()
    terms, drawn = fit["term"].values.tolist(), np.asarray(result["draws"]["estimate"])
    years, last = records["year"].values, records.isel(year=-1)
    estimates = {term: Quantity(_LABELS[term], "", drawn[:, i]) for i, term in enumerate(terms)}

    section: dict[str, Any] = dict(zip(terms, fit["estimate"].values.tolist(), strict=True))
    if "per_allowance" in terms:
        section["reference_allowance"] = fit["reference_allowance"].item()
    for price in ("prawn_price", "fuel_price"):
        # The section needs both prices. One that is unknown has no coefficient, and so no effect.
        section[price] = float(np.nan_to_num(last[price].item())) if price in last else 0.0
    section["sd"] = fit["sd"].item()
    if fleets := settings_of(result)["fleets"]:
        section["fleets"] = fleets

    share = with_interval(expit(drawn @ _design(result)[-1]), "of its allowance", proportion)
    brief = [
        f"At the prices and allowance of {years[-1]}, the fleet fishes {share}. A year's share "
        f"scatters about that with an sd of {number(section['sd'])}."
    ]
    if len(terms) > 1 and not math.isnan(explained := fit["explained"].item()):
        brief.append(f"The terms account for {proportion(max(explained, 0))} of the mean deviance.")
    brief.append(
        f"The years vary {number(fit['dispersion'].item())} times as much as if each unit of "
        "effort were an independent trial. The intervals allow for that."
    )
    coefficients = frame(fit, "term")
    table = Table(
        "Coefficients of logit(share fished)",
        ["Term", "Estimate", "Standard error", "Binomial error", "p"],
        [
            [
                _LABELS[row["term"]],
                estimate(estimates[row["term"]].values),
                number(row["se"]),
                number(row["binomial_se"]),
                p_value(row["p"]),
            ]
            for row in coefficients.to_dict("records")
        ],
        "The binomial error ignores overdispersion, and is only for comparison. The reference "
        f"allowance is {exact(fit['reference_allowance'].item())}.",
    )
    caption = "Each lower panel varies one term, and holds the others at the last year's values."
    picture = Picture(
        partial(_plot, result), "Share of the allowance fished", caption if len(terms) > 1 else ""
    )
    return WriteUp(
        about=f"Effort uptake from {years[0]} to {years[-1]}, by logistic regression",
        brief=brief,
        sections=[Section("Regression", [table, SAMPLING, picture])],
        estimates=estimates,
        summary={"years": len(years)} | {key: fit[key].item() for key in _STATISTICS},
        tables={"coefficients": coefficients, "fitted": frame(records, "year")},
        includes={"uptake": {"uptake": section}},
    )


def _design(result: xr.DataTree) -> np.ndarray:
    records, fit = result["records"].to_dataset(), result["fit"].to_dataset()
    records = records.assign(allowance=records["allowance"] / fit["reference_allowance"])
    columns = (records[term.removeprefix("per_")] for term in fit["term"].values[1:].tolist())
    return np.column_stack([np.ones(records.sizes["year"]), *columns])


def _plot(result: xr.DataTree) -> Figure:
    records, design = result["records"].to_dataset(), _design(result)
    terms, drawn = (
        np.asarray(result["fit"]["term"]).tolist()[1:],
        np.asarray(result["draws"]["estimate"]),
    )
    figure, (top, *lower) = canvas.panels(1 + len(terms), 1, 2.3 if len(terms) < 2 else 1.2)
    if len(terms) > 1:
        figure.set_figheight(5.3)
        grid = figure.add_gridspec(2, len(terms))
        for ax, place in zip((top, *lower), (grid[0, :], *list(grid)[len(terms) :]), strict=True):  # type: ignore
            ax.set_subplotspec(place)
    years = records["year"].values
    key = canvas.fan(top, years, expit(drawn @ design.T), name="Fitted")
    (key["Observed"],) = top.plot(years, records["share"], "o", color=canvas.INK, ms=4)
    canvas.year_ticks(top.xaxis)
    canvas.name_axes(top, "Year", "Share fished")
    for place, (ax, term) in enumerate(zip(lower, terms, strict=True), start=1):
        varied = np.tile(design[-1], (40, 1))
        varied[:, place] = np.linspace(design[:, place].min(), design[:, place].max(), 40)
        canvas.fan(ax, varied[:, place], expit(drawn @ varied.T))
        unit = " (the table's unit)" if term.endswith("price") else ""
        canvas.name_axes(ax, _LABELS[term] + unit, "Share fished" if place == 1 else "")
    for ax in (top, *lower):
        canvas.probability_axis(ax)
    return canvas.finish(figure, result.attrs, key)
