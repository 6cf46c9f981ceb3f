"""The page's sections on a fit's regions, spawning, selectivity and movement."""

from functools import partial

import numpy as np
import xarray as xr

from ...models.draws import Draws
from ...models.fitted.regions import (
    arrivals,
    movement,
    routes,
    seasonal_catchability,
    spawning_shares,
    unfished_recruits,
)
from ..findings import StockFindings
from ..page.blocks import Block, Cell, Picture, Section, Table
from ..page.panel_plots import season_fans
from ..page.wording import estimate, proportion
from .history_plots import draw_spawning
from .regional_plots import (
    MOST_ROUTES,
    draw_arrivals,
    draw_fishing,
    draw_history,
    draw_movement,
    draw_selectivity,
)

_OWN_SCALE = "Each panel has its own scale."


def spatial_history_sections(part: StockFindings) -> list[Section]:
    """The history of spawning, and that of each region if there are several."""
    fit, draws, model = part.fit, part.draws, part.draws.model
    if not model.ended_years or model.settings.by_production:
        return []
    what = model.cohorts.structure.spawning_label
    spawning = [
        Picture(partial(draw_spawning, fit), what, "The whole stock's, in each fishing year.")
    ]
    if len(model.regions) == 1:
        return [Section(what, spawning)]
    history = part.regional_history

    def picture(quantity: str, title: str, caption: str = "") -> Picture:
        draw = partial(draw_history, draws, history, quantity, fit.attrs)
        return Picture(draw, f"{title} by region", caption + _OWN_SCALE)

    fishing = "Recorded catch and effort" if model.settings.fleets else "Recorded catch"
    blocks = [
        Picture(partial(draw_fishing, model.stock, fit.attrs), f"{fishing} by region", _OWN_SCALE),
        picture("biomass_t", "Biomass"),
        picture("fishing_mortality", "Fishing mortality"),
        _last_year(draws, history, what),
    ]
    caption = "As shares of the whole stock's unfished output, so that they add up to its curve. "
    spawning.append(picture("spawner_ratio", what, caption))
    return [Section("History by region", blocks), Section(what, spawning)]


def _last_year(draws: Draws, history: dict[str, np.ndarray], spawning: str) -> Table:
    model, last = draws.model, {name: values[:, -1] for name, values in history.items()}
    eggs = spawning_shares(history)
    keys = ("biomass_t", "exploitable_t", "catch_t", "fishing_mortality")
    rows = [
        [name, *(estimate(last[key][:, r]) for key in keys), estimate(eggs[:, r], proportion)]
        for r, name in enumerate(model.regions.names)
    ]
    head: list[Cell] = ["Region", ("Biomass", "t"), ("Exploitable biomass", "t"), ("Catch", "t")]
    head += [("F", "per year"), (spawning, "share of the stock's")]
    return Table(f"The regions in {model.years[model.ended_years - 1]}", head, rows)


def arrival_blocks(fit: xr.DataTree, draws: Draws) -> list[Block]:
    model = draws.model
    if len(model.regions) == 1:
        return []
    shares, seasons = arrivals(draws), model.calendar.season_names()
    recruits, rows = unfished_recruits(draws), []
    for r in model.settings.recruiting:
        share, usual = shares[..., r].sum(axis=1), shares[..., r].mean(axis=0)
        peak = seasons[usual.argmax()] if np.ptp(usual) > 1e-12 else "–"
        size = estimate(recruits[:, r])
        rows.append([model.regions.names[r], size, estimate(share, proportion), peak])
    head = ["Region", ("Unfished recruitment", "a year"), "Share of recruits", "Most arrive in"]
    note = "The other regions have no recruits." if len(rows) < len(model.regions) else ""
    caption = "The shares add up to 100% over all the panels, and are the same in every year. "
    return [
        Picture(
            partial(draw_arrivals, draws, fit.attrs),
            "When and where recruits arrive",
            caption + _OWN_SCALE,
        ),
        Table("Recruits by region", head, rows, note),
    ]


def selection_section(fit: xr.DataTree, draws: Draws) -> Section:
    calendar = draws.model.calendar
    blocks: dict[str, Block] = {}
    if not draws.model.settings.by_production and draws.model.cohorts.structure.ogives(
        draws.values
    ):
        caption = "The share of the animals at each length that fishing can catch."
        draw = partial(draw_selectivity, draws, fit.attrs)
        blocks["selectivity"] = Picture(draw, "Selectivity by length", caption)
    if calendar.steps_per_year > 1 and (cycles := seasonal_catchability(draws)):
        fans = {name: {"": values} for name, values in cycles.items()}
        draw = partial(season_fans, fit.attrs, calendar.season_names(), fans, "Multiple of q")
        caption = "What the same effort catches of the same biomass, through the year."
        blocks["catchability"] = Picture(draw, "Seasonal catchability", caption)
    return Section(" and ".join(blocks).capitalize(), list(blocks.values()))


def movement_section(fit: xr.DataTree, draws: Draws) -> Section:
    model = draws.model
    if len(model.regions) == 1 or not (pairs := routes(matrices := movement(draws))):
        return Section("Movement", [])
    names, mean, step = model.regions.names, matrices.mean(axis=1), model.calendar.step
    rows = [
        [name, *(estimate(to, proportion) if to.any() else "–" for to in mean[:, i].T)]
        for i, name in enumerate(names)
    ]
    note = (
        f"The share of a row's animals that is in each column a {step} later, as a mean over the "
        "year. An entry that depends on an estimate has its 90% interval beneath."
    )
    caption = f"The share of the first region's survivors that moves to the second in the {step}."
    if np.ptp(matrices, axis=0).any():
        caption += " A route that is estimated has bands."
    if len(pairs) > MOST_ROUTES:
        caption += f" Of {len(pairs)} routes, those estimated and the busiest are shown."
    blocks = [
        Picture(
            partial(draw_movement, draws, matrices, fit.attrs), "Routes through the year", caption
        ),
        Table("Mean movement", ["From", *names], rows, note),
    ]
    return Section("Movement", blocks)
