"""The page's sections on the stock's history, and on how far the fit can be trusted."""

import numpy as np
import xarray as xr

from ..data.storage import stock_of
from ..models.draws import Draws
from .blocks import Block, Paragraph, Picture, Section, Table
from .fit_plots import (
    MAX_RHAT,
    MIN_ESS,
    draw_fit,
    draw_residuals,
    estimated,
    plot_convergence,
    plot_priors,
)
from .fitted import fitted_series
from .history_plots import plot_biomass, plot_catch, plot_fishing_mortality, plot_recruitment
from .quantities import convergence, count, elements
from .wording import MISSING, estimate, exact

_WORST = 8


def history_section(fit: xr.DataTree, points: xr.Dataset | None) -> Section:
    stock = stock_of(fit)
    if not stock.steps.size:
        return Section("History", [])
    caption = f"Each year's {stock.settings.reference_points.annual_biomass} over its steps."
    if (stock.steps[-1] + 1) % stock.calendar.steps_per_year:
        caption += f" Fishing year {stock.years[-1]} is incomplete, and is left out."
    blocks = [
        Picture.of(plot_biomass(fit, points), "Biomass", caption),
        Picture.of(plot_fishing_mortality(fit, points), "Fishing mortality"),
        Picture.of(
            plot_catch(fit, points), "Recorded catch" + " and effort" * bool(stock.settings.fleets)
        ),
    ]
    return Section("History", blocks)


def fit_section(fit: xr.DataTree) -> Section:
    blocks: list[Block] = []
    for each in (every := fitted_series(fit)):
        caption = (
            f"Observations inside their 90% predictive interval: {each.inside.sum():,} of "
            f"{each.inside.size:,}. A good fit has about nine in ten."
        )
        blocks.append(
            Picture.of(draw_fit([each], fit.attrs), f"Fit to {each.series.label}", caption)
        )
    if every:
        caption = (
            "Observed less expected, in standard deviations on the error's own scale. A run of "
            "years or seasons on one side of zero is a pattern that the model misses."
        )
        blocks.append(Picture.of(draw_residuals(every, fit.attrs), "Residuals", caption))
    return Section("Fit to the data", blocks)


def parameter_section(fit: xr.DataTree) -> Section:
    draws, rows, fixed = Draws.of(fit), [], []
    blocks: list[Block] = []
    if estimated(draws):
        caption = (
            "Where a posterior looks like its prior, the data say little and the prior decides. "
            "A very wide prior is shown only near the posterior."
        )
        if fit.attrs["method"] == "imported":
            caption += " These are the stock file's priors: the draws may have had others."
        blocks.append(Picture.of(plot_priors(fit), "Priors and posteriors", caption))
    for p, name, each in elements(draws):
        label = each.label + f" ({each.unit})" * bool(each.unit)
        if not p.prior and not draws.varies(p.name):
            fixed.append([label, name, exact(each.values[0])])
            continue
        prior = f"{p.prior}{', default' * p.default}" if p.prior else "none"
        rows.append([(label, name), prior, *estimate(each.values)])
    head = ["Parameter", "Prior", *(["Median", "90% interval"] if draws.count > 1 else ["Value"])]
    tables = (
        Table("Estimated parameters", head, [row[: len(head)] for row in rows], words=2),
        Table("Fixed parameters", ["Parameter", "Name", "Value"], fixed, words=2),
    )
    blocks += [table for table in tables if table.rows]
    return Section("Parameters", blocks)


def recruitment_section(fit: xr.DataTree) -> Section:
    curve = stock_of(fit).settings.recruitment.curve.title()
    caption = f"The curve is {curve}. One fishing year's spawning gives the next year's recruits."
    return Section("Recruitment", [Picture.of(plot_recruitment(fit), "Recruitment", caption)])


def convergence_section(fit: xr.DataTree) -> Section:
    if "convergence" not in fit:
        text = "No sampler was run here, so convergence has not been checked."
        return Section("Convergence", [Paragraph(text)])
    checks, posterior = convergence(fit), fit["posterior"]
    text = (
        f"The fit has {'converged' if checks['converged'] else 'NOT converged'}. Of "
        f"{count(posterior):,} draws ({posterior.sizes['chain']} × {posterior.sizes['draw']:,}), "
        f"{checks['divergences'] or 'none'} diverged. A fit passes if every parameter has an R-hat "
        f"of at most {MAX_RHAT}, and bulk and tail effective sample sizes (ESS) of at least "
        f"{MIN_ESS}, and if under 0.1% of draws diverge."
    )
    table = fit["convergence"].to_dataset()
    rhat, bulk, tail = (table[name].values for name in ("rhat", "ess_bulk", "ess_tail"))
    nearness = np.maximum((rhat - 1) / (MAX_RHAT - 1), MIN_ESS / np.minimum(bulk, tail))
    rows = [
        [str(table["parameter"].values[i]), _shown(rhat[i], 3), _shown(bulk[i]), _shown(tail[i])]
        for i in map(int, np.argsort(-np.nan_to_num(nearness, nan=np.inf))[:_WORST])
    ]
    head = ["Parameter", "R-hat", "Bulk ESS", "Tail ESS"]
    blocks = [
        Paragraph(text),
        Picture.of(plot_convergence(fit), "Tests of convergence"),
        Table("The parameters that do worst", head, rows),
    ]
    return Section("Convergence", blocks)


def _shown(value: float, decimals: int = 0) -> str:
    return f"{value:,.{decimals}f}" if np.isfinite(value) else MISSING
