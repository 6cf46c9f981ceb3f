"""The page's sections on the stock's history, and on how far the fit can be trusted."""

from functools import partial

import numpy as np
import xarray as xr

from ...data.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS
from ...data.results.fits import single_stock
from ...models.draws import Draws
from ...models.fitted.series import Fitted
from ..findings import StockFindings
from ..page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ..page.wording import estimate, exact, formatted, with_unit, year_spans
from ..quantities import convergence, count, elements, known_elements, whole_recruitment
from .correlations import Correlations
from .history_plots import plot_biomass, plot_catch, plot_fishing_mortality, plot_recruitment
from .plots import draw_fit, draw_priors, draw_residuals, estimated, plot_convergence
from .production_plots import plot_production
from .regional_sections import arrival_blocks

_WORST = 8
# The most priors in one picture, so that it prints on a page.
_A_PAGE = 18


def history_section(fit: xr.DataTree, points: xr.Dataset | None) -> Section:
    stock = single_stock(fit)
    if not stock.steps.size:
        return Section("History", [])
    caption = f"Each year's {stock.settings.reference_points.annual_biomass} over its steps."
    if stock.settings.mean_biomass:
        caption += " A step's biomass is its average while the catch is taken."
    if (stock.steps[-1] + 1) % stock.calendar.steps_per_year:
        caption += f" Fishing year {stock.years[-1]} is incomplete, and is left out."
    if points is not None and "dynamic_b0_t" in points:
        caption += " Dynamic B0 is the biomass had there been no fishing, with the same deviations."
    fishing = "Recorded catch and effort" if stock.settings.fleets else "Recorded catch"
    blocks = [
        Picture(partial(plot_biomass, fit, points), "Biomass", caption),
        Picture(partial(plot_fishing_mortality, fit, points), "Fishing mortality"),
        Picture(partial(plot_catch, fit, points), fishing),
    ]
    return Section("History", blocks)


def fit_section(part: StockFindings) -> Section:
    blocks: list[Block] = []
    every, fit = part.series, part.fit
    for source in dict.fromkeys(each.series.source_name for each in every):
        own = [each for each in every if each.series.source_name == source]
        inside = np.concatenate([each.inside for each in own])
        caption = (
            f"Observations inside their 90% predictive interval: {inside.sum():,} of "
            f"{inside.size:,}. A good fit has about nine in ten."
        )
        blocks.append(Picture(partial(draw_fit, own, fit.attrs), f"Fit to {source}", caption))
    if every:
        caption = (
            "Observed less expected, in standard deviations on the error's own scale. A run of "
            "years or seasons on one side of zero is a pattern that the model misses."
        )
        if any(each.series.autocorrelation for each in every):
            caption += " Where errors are autocorrelated, it is the part of each that is new."
        blocks.append(Picture(partial(draw_residuals, every, fit.attrs), "Residuals", caption))
    if any(each.series.region for each in every):
        blocks.append(_series_table(every))
    return Section("Fit to the data", blocks)


def _series_table(every: list[Fitted]) -> Table:
    rows = [
        [
            each.series.label,
            year_spans(np.unique(each.years)),
            f"{each.inside.size:,}",
            f"{each.inside.sum():,}",
            f"{each.residual.mean():z.2f}",
            f"{np.sqrt(np.mean(each.residual**2)):.2f}",
        ]
        for each in every
    ]
    head: list[Cell] = ["Series", "Fishing years", "Observations", "Inside the 90% interval"]
    head += [("Residual", "mean"), ("Residual", "root mean square")]
    note = "In a good fit, residuals have a mean near 0 and a root mean square near 1."
    return Table("Fit to each series", head, rows, note, words=2)


def parameter_section(fit: xr.DataTree, draws: Draws) -> Section:
    rows, fixed = [], []
    blocks: list[Block] = []
    if parameters := estimated(draws):
        caption = (
            "Where a posterior looks like its prior, the data say little and the prior decides. "
            "A very wide prior is shown only near the posterior."
        )
        if fit.attrs["method"] == "imported":
            caption += " These are the stock file's priors: the draws may have had others."
        pages = -(-len(parameters) // _A_PAGE)
        size = 3 * -(-len(parameters) // (3 * pages))
        for first in range(0, len(parameters), size):
            draw = partial(draw_priors, draws, parameters[first : first + size], fit.attrs)
            title = "Priors and posteriors, continued" if first else "Priors and posteriors"
            blocks.append(Picture(draw, title, "" if first else caption))
    for name, each in whole_recruitment(draws).items():
        if np.ptp(each.values) or any(p.name.startswith(name) for p in parameters):
            label = with_unit(each.label, each.unit)
            rows.append([(label, name), "the sum of the regions'", *estimate(each.values)])
    for p, name, each in (*elements(draws), *known_elements(fit, draws)):
        label = with_unit(each.label, each.unit)
        if not p.prior and not draws.varies(p.name):
            fixed.append([label, name, exact(each.values[0])])
            continue
        prior = str(p.prior) if p.prior else "none"
        if p.prior and p.default:
            prior += ", default"
        rows.append([(label, name), prior, *estimate(each.values)])
    head = ["Parameter", "Prior", *(["Median", "90% interval"] if draws.count > 1 else ["Value"])]
    tables = (
        Table("Estimated parameters", head, [row[: len(head)] for row in rows], words=2),
        Table("Fixed parameters", ["Parameter", "Name", "Value"], fixed, words=2),
    )
    blocks += [table for table in tables if table.rows]
    if correlations := Correlations.of(draws):
        blocks.append(correlations.picture(fit.attrs))
    return Section("Parameters", blocks)


def recruitment_section(fit: xr.DataTree, draws: Draws) -> Section:
    if draws.model.settings.by_production:
        caption = "Where the curve is above the catch, the stock is expected to grow."
        return Section(
            "Production", [Picture(partial(plot_production, fit), "Production", caption)]
        )
    curve = single_stock(fit).settings.recruitment.curve.title()
    caption = f"The curve is {curve}. One fishing year's spawning gives the next year's recruits."
    whole = Picture(partial(plot_recruitment, fit), "Recruitment", caption)
    return Section("Recruitment", [whole, *arrival_blocks(fit, draws)])


def afterwards_section(part: StockFindings) -> Section:
    return Section("Curves fitted afterwards", part.afterwards.blocks() if part.afterwards else [])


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
        f"{MIN_ESS}, and if under {MAX_DIVERGENT_SHARE:.1%} of draws diverge."
    )
    table = fit["convergence"].to_dataset()
    rhat, bulk, tail = (table[name].values for name in ("rhat", "ess_bulk", "ess_tail"))
    forms = (",.3f", ",.0f", ",.0f")
    nearness = np.maximum((rhat - 1) / (MAX_RHAT - 1), MIN_ESS / np.minimum(bulk, tail))
    rows = [
        [str(table["parameter"].values[i]), *map(formatted, (rhat[i], bulk[i], tail[i]), forms)]
        for i in map(int, np.argsort(-np.nan_to_num(nearness, nan=np.inf))[:_WORST])
    ]
    head = ["Parameter", "R-hat", "Bulk ESS", "Tail ESS"]
    blocks = [
        Paragraph(text),
        Picture(partial(plot_convergence, fit), "Tests of convergence"),
        Table("The parameters that do worst", head, rows),
    ]
    return Section("Convergence", blocks)
