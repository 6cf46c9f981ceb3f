"""Both stock-recruit curves, where recruitment was first estimated without one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...data.results.ensembles import ensemble_fits
from ...models.arrays import evenly
from ...models.biology.recruitment import UNFISHED
from ...models.biology.stock_recruit import CURVES
from ...models.draws import Draws, as_fit, flat
from ...models.dynamics.free_start import LEVEL
from ...models.fitted.curve_regression import chance_of_rise
from ...models.fitted.recruitment import stock_recruit_curve
from ...models.fitted.two_stages import with_other_curve
from ...models.processes.recruitment_deviations import SIGMA
from ...projection.reference.optima import Assessed
from ..files.frames import estimate_table, stack
from ..labels import Caution
from ..page import canvas
from ..page.blocks import Block, Paragraph, Picture, Table
from ..page.wording import estimate, percent, with_unit, year_spans
from ..quantities import Quantity, quantiles

# The draws to which the curve that the stock file does not name is fitted.
_DRAWS = 500
# Recruits rise with spawners if the chance of it is at least this.
_SURE = 0.95
_RESULTS = ("msy_t", "bmsy_t", "b_over_bmsy")


def _pairs(fit: xr.DataTree, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    """[draw, pair] the spawners and the recruits that the curves were fitted to."""
    past, years = fit["posterior"].to_dataset(), draws.model.cohorts.deviations.observed
    return flat(past["spawners"])[:, np.roll(years, -1)], flat(past["recruitment"])[:, years]


def _relationship(fit: xr.DataTree, draws: Draws) -> tuple[bool, str]:
    spawners, recruits = _pairs(fit, draws)
    if spawners.shape[1] < 3:
        return False, "There are too few years to show a relationship of recruits to spawners."
    chance = chance_of_rise(np.log(spawners), np.log(recruits))
    slope = f"the chance that a line through their logs slopes up is {percent(chance, 1000)}"
    if chance >= _SURE:
        return True, f"Recruits rise with spawners: {slope}."
    return False, (
        f"The data show no clear rise in recruits with spawners: {slope}. So steepness, MSY and "
        "status lean on the priors. It does not show that recruitment is safe from fishing."
    )


def curve_cautions(fit: xr.DataTree) -> Iterator[Caution]:
    for name, run in (ensemble_fits(fit) or {"": fit}).items():
        if LEVEL not in run["posterior"]:
            continue
        draws, whose = Draws.of(run), f"Run '{name}'. " if name else ""
        shown, text = _relationship(run, draws)
        if not shown:
            yield Caution("No stock-recruit relationship", whose + text)
        if draws.model.ended_years < len(years := draws.model.years):
            yield Caution(
                "Last recruitment is loose",
                f"{whose}No curve holds the recruits of {years[-1]}, which has only part of a "
                "year's data. Forecasts and projections start from them, and may be too hopeful.",
            )


@dataclass(frozen=True, eq=False)
class Afterwards:
    """By curve, the draws and their estimates. The stock file's own curve is the first."""

    fit: xr.DataTree
    draws: dict[str, Draws]
    estimates: dict[str, dict[str, Quantity]]

    @classmethod
    def of(cls, fit: xr.DataTree, own: Draws, known: Mapping[str, Quantity]) -> Self | None:
        """MSY and status are given if they are among the ``known`` estimates of the fit."""
        if LEVEL not in own.values:
            return None
        named, seed = own.model.settings.recruitment.curve, int(fit.attrs["seed"])
        results = {key: known[key] for key in _RESULTS if key in known}
        draws, estimates = {named: own}, {named: _parameters(own) | results}
        for curve in (each for each in CURVES if each != named):
            other = with_other_curve(own.thinned(_DRAWS), curve, seed, own.count == 1)
            found = _results(other, seed) if results else {}
            draws[curve] = other
            estimates[curve] = _parameters(other) | {
                key: each._replace(values=found[key]) for key, each in results.items()
            }
        return cls(fit, draws, estimates)

    def table(self) -> pd.DataFrame:
        return stack(estimate_table(own, curve=curve) for curve, own in self.estimates.items())

    def blocks(self) -> list[Block]:
        (named, own), *_ = self.draws.items()
        years = own.model.years[own.model.cohorts.deviations.observed]
        text = (
            "Each year's recruitment was estimated with no curve. The curves were then fitted to "
            f"each draw's recruits of {year_spans(years)}, and its spawners of the year before. "
            f"Status, reference points and projections use {named.title()}. This method tends to "
            "give a more hopeful status than a curve within the model does, so compare the two."
        )
        if (unseen := own.model.years[own.model.observations == 0]).size:
            text += f" With no index in {year_spans(unseen)}, little is known of biomass then."
        rows = [
            [
                with_unit(x.label, x.unit),
                *(estimate(y[key].values) for y in self.estimates.values()),
            ]
            for key, x in self.estimates[named].items()
        ]
        head = ["Quantity", *(curve.title() for curve in self.estimates)]
        note = "To carry the doubt between curves into the advice, pool both in an ensemble."
        caption = "Where there are no points, a curve comes from its form and its priors."
        return [
            Paragraph(f"{text} {_relationship(self.fit, own)[1]}"),
            Picture(self.draw, "Spawners and recruits", caption),
            Table("Under each curve", head, rows, note),
        ]

    def draw(self) -> Figure:
        """Spawners are not a share of those unfished, as each curve has its own S0."""
        own = next(iter(self.draws.values()))
        x, y = (quantiles(each, (0.05, 0.5, 0.95)) for each in _pairs(self.fit, own))
        grid, y = np.linspace(0, 1.1 * x.max(), 41), y / 1e6
        past = self.fit["posterior"].to_dataset().isel(year=0)
        per_recruit = flat(past["spawners"] / past["spawner_ratio"]) / own.unfished()
        per_recruit = per_recruit[evenly(own.count, _DRAWS)]
        figure, axes = canvas.panels(len(self.draws), 2, 2.8, sharey=True)
        key: canvas.Key = {}
        for ax, (curve, draws) in zip(axes, self.draws.items(), strict=True):
            some = draws.thinned(_DRAWS)
            ratios = grid / (per_recruit * some.unfished())[:, None]
            key = canvas.fan(ax, grid, stock_recruit_curve(some, ratios) / 1e6)
            ax.vlines(x[1], y[0], y[2], color=canvas.GREY, lw=0.6, alpha=0.6)
            ax.hlines(y[1], x[0], x[2], color=canvas.GREY, lw=0.6, alpha=0.6)
            label = "Each year, with 90% intervals" if own.count > 1 else "Each year"
            (key[label],) = ax.plot(x[1], y[1], "o", color=canvas.INK, ms=3, zorder=3)
            ax.set_xlim(0, grid[-1])
            title = f"{curve.title()}, steepness {np.median(draws.each('steepness')):.2f}"
            spawners = with_unit("Spawning output the year before", own.model.dynamics.spawner_unit)
            canvas.name_axes(ax, spawners, "Recruits (millions)", title, 55)
        canvas.from_zero(axes[0])
        return canvas.finish(figure, self.fit.attrs, key)


def _parameters(draws: Draws) -> dict[str, Quantity]:
    own = (draws.model.parameters[name] for name in ("steepness", SIGMA))
    size = Quantity("Unfished recruitment", "recruits a year", draws.unfished())
    return {p.name: Quantity(p.label, p.unit, draws.each(p.name)) for p in own} | {UNFISHED: size}


def _results(draws: Draws, seed: int) -> dict[str, np.ndarray]:
    fit = as_fit(draws, seed, "nuts")
    found = {name: values for name, (values, *_) in Assessed.of(fit).optima().items()}
    biomass = flat(fit["posterior"].to_dataset()["biomass_t"])[:, draws.model.ended_years - 1]
    return found | {"b_over_bmsy": biomass / found["bmsy_t"]}
