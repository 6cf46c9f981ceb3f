"""What drives the stock and is not known exactly: the environment, and the catch."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...data.settings.covariates import MORTALITY
from ...data.words import listed
from ...models.arrays import NUMPY
from ...models.draws import Draws
from ..findings import StockFindings
from ..page import canvas
from ..page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ..page.canvas import BLUE, GREY, YEAR
from ..page.wording import change, estimate, number


def conditions_in_words(part: StockFindings) -> str:
    """Those for which reference points hold. It is empty if there are no covariates."""
    if not (names := [f"'{each.name}'" for each in part.stock.settings.covariate]):
        return ""
    years = part.stock.years
    return (
        f"Reference points hold for the mean conditions of {years[0]} to {years[-1]} in "
        f"{listed(names)}. They do not hold for a lasting change in those."
    )


def environment_section(part: StockFindings) -> Section:
    draws, rows = part.draws, []
    if not (drivers := draws.model.covariates):
        return Section("The environment", [])
    for each in drivers:
        usual = number(float(np.exp(each.mean)) if each.source.log else each.mean)
        sd = f"× {number(float(np.exp(each.sd)))}" if each.source.log else number(each.sd)
        effect = estimate(100 * np.expm1(draws.each(each.parameter.name)), change)
        rows.append([each.source.name, each.source.on.replace(MORTALITY, "M"), usual, sd, effect])
    head: list[Cell] = ["Covariate", "Acts on", "Mean", "One sd"]
    head.append(("Change for one sd more", "90% interval"))
    note = "The check “Covariates improve forecasts” says whether each earns its place."
    caption = "Each is shown when it acts, after its lag and window, and less its usual season."
    blocks: list[Block] = [
        Table("Covariates", head, rows, note, words=2),
        Picture(partial(_draw_covariates, draws, part.fit.attrs), "Covariates by year", caption),
        Paragraph(conditions_in_words(part)),
    ]
    return Section("The environment", blocks)


def _draw_covariates(draws: Draws, attrs: Any) -> Figure:
    drivers, stock = draws.model.covariates, draws.model.stock
    figure, axes = canvas.panels(len(drivers), 1, 1.7, sharex=True)
    times = stock.steps / stock.calendar.steps_per_year - 0.5
    for ax, each in zip(axes, drivers, strict=True):
        ax.axhline(0, color=GREY, lw=0.8)
        ax.step(times, each.anomalies(stock.steps), where="post", color=BLUE, lw=1.3)
        canvas.year_ticks(ax.xaxis)
        canvas.name_axes(ax, YEAR if ax is axes[-1] else "", "Anomaly (sd)", each.source.name)
    return canvas.finish(figure, attrs, {})


def catch_error_section(part: StockFindings) -> Section:
    if not part.draws.model.catch_errors:
        return Section("Uncertain catches", [])
    caption = (
        "What was taken, over what was recorded. The data seldom say much about it, so it mostly "
        "shows the priors. Biomass, MSY and projected catches are of all that is taken."
    )
    draw = partial(_draw_catch_errors, part.draws, part.fit.attrs)
    return Section("Uncertain catches", [Picture(draw, "Catch against its record", caption)])


def _draw_catch_errors(draws: Draws, attrs: Any) -> Figure:
    errors, key = draws.model.catch_errors, {}
    figure, axes = canvas.panels(len(errors), 1, 2.0, sharex=True)
    for ax, each in zip(axes, errors, strict=True):
        multiple = each.multiple(NUMPY, draws.values) * np.ones((draws.count, 1))
        key = canvas.fan(ax, each.years, multiple)
        ax.axhline(1, color=GREY, lw=0.8)
        canvas.year_ticks(ax.xaxis)
        x_label = YEAR if ax is axes[-1] else ""
        canvas.name_axes(ax, x_label, "Taken / recorded", each.source.name or "")
    return canvas.finish(figure, attrs, key)
