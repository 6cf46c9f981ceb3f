"""A forecast in words and tables."""

import json
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from ...data.results.fits import settings_of
from ...data.settings.editions import NEWEST_EDITION, what_is_missed
from ...data.words import listed
from ...models.draws import flat
from ..advice.scenario_words import closure_in_words, covariates_in_words
from ..page.blocks import Block, Bullets, Cell, Paragraph, Picture, Section, Table
from ..page.wording import (
    MISSING,
    counted,
    estimate,
    exact,
    number,
    percent,
    ratio,
    sentence,
    step_name,
    with_aside,
    with_unit,
)
from ..species import all_species, each_species, species_in
from .numbers import STOCK, TOTALS, Planned, plans_of
from .plots import draw_chances, plot_forecast

_INTERVALS = "Each is a median, with its 90% interval."


def _step(forecast: xr.Dataset) -> str:
    return step_name(forecast.sizes["past_season"])


def _dated(forecast: xr.Dataset, step: str) -> str:
    """A step's name. A week's has its first day."""
    return with_aside(step, json.loads(forecast.attrs.get("week_starts", "{}")).get(step, ""))


def about(forecast: xr.Dataset) -> str:
    attrs, left = forecast.attrs, counted(forecast.sizes["season"], _step(forecast))
    first = attrs["first_step"].partition(" of ")[0]
    return f"The {left} left of fishing year {attrs['year']}, from {_dated(forecast, first)}."


def season_in_words(forecast: xr.Dataset) -> list[str]:
    """For each species, what the season so far has shown."""
    found, unit = [], settings_of(forecast).fishery.effort_unit
    for name, own in each_species(forecast).items():
        first = own.sizes["past_season"] - own.sizes["season"]
        catch, effort = (
            own[key].values[:, :first].sum(axis=1) for key in ("past_catch_t", "past_effort")
        )
        rates = 1000 * catch / np.where(effort > 0, effort, np.nan)
        text = "The season has yet to begin."
        if first:
            text = f"To {own.attrs['last_step_of_data']}, the catch is {number(catch[-1])} t"
            text += f", from {number(effort[-1])} {unit}." if np.isfinite(rates[-1]) else "."
        if np.isfinite(rates[-1]) and (earlier := rates[:-1][np.isfinite(rates[:-1])]).size:
            text += (
                f" The catch rate is {number(rates[-1])} {own['catch_rate_kg'].attrs['units']}, "
                f"against a median of {number(float(np.median(earlier)))} by then in the "
                f"{counted(len(earlier), 'year')} before."
            )
        middle, spread = estimate(flat(own["relative_recruitment"].isel(plan=0)), ratio)
        text += f" This year's recruitment is {with_aside(f'{middle} times the usual', spread)}."
        found.append(f"Species '{name}'. {text}" if name else text)
    return found


def already_met(forecast: xr.Dataset) -> list[str]:
    return [
        f"In plan '{plan.name}', the season so far has already set off a trigger: {each.words}."
        for plan in plans_of(forecast)
        for each in plan.triggers
        if each.met
    ]


def basis_in_words(forecast: xr.Dataset) -> list[str]:
    """For each species, how its draws came by the latest rows."""
    found = []
    for name, own in json.loads(forecast.attrs["basis"]).items():
        text = "The fit has all of the data."
        if own["how"] == "reweighted":
            text = (
                f"The draws of a fit to the data up to {own['from']} were reweighted by the rows "
                f"that are new or revised. The Pareto k is {own['pareto_k']:.2f}, and they are "
                f"worth {own['effective_draws']:,.0f} draws."
            )
        elif own["how"] == "refitted":
            text = f"The model was fitted again, starting from its fit to {own['from']}."
        if "survey_effective_draws" in own:
            text += " A survey of the season ahead is counted too."
        found.append(f"Species '{name}'. {text}" if name else text)
    return found


def plan_in_words(plan: Planned, unit: str) -> str:
    def level(effort: Any) -> str:
        if isinstance(effort, dict):
            return "; ".join(f"fleet {name}: {level(own)}" for name, own in effort.items())
        if isinstance(effort, list):
            return f"{listed(map(exact, effort), 13)} {unit} in turn"
        if effort == "recent":
            return "the recent years' effort"
        return f"{exact(effort)} {unit} in all, spread as usual" if effort else "no fishing"

    closures = (closure_in_words(each, unit) for each in plan.keys.get("closure", ()))
    return sentence(
        "; ".join(
            [level(plan.keys.get("effort", "recent")), *closures, *covariates_in_words(plan.keys)]
        )
    )


def side_by_side(plans: list[Planned]) -> dict[str, list[Cell]]:
    """By the result's name, a cell for each plan."""
    rows: dict[str, list[Cell]] = {}
    for plan in plans:
        for key, each in plan.quantities((*TOTALS, *STOCK)).items():
            show = ratio if key in ("spawner_ratio", "b_over_bmsy") else number
            rows.setdefault(with_unit(each.label, each.unit), []).append(
                estimate(each.values, show)
            )
    draws = plans[0].draws
    if plans[0].risk_below_limit is not None:
        risks = [percent(each.risk_below_limit or 0, draws) for each in plans]
        rows["Risk that the year's biomass is below the limit"] = [*risks]
    if any(each.triggers for each in plans):
        chances = [percent(x.closed_by[-1], draws) if x.triggers else MISSING for x in plans]
        rows["Chance that a trigger closes"] = [*chances]
    if plans[0].pays is not None:
        step = _step(plans[0].result)
        rows[f"Last {step} in which fishing pays"] = [
            _dated(x.result, x.last_paying_step or "none") for x in plans
        ]
    return rows


def compared_by(forecast: xr.Dataset) -> dict[str, xr.Dataset]:
    """Each species' results, after those of all together. A single stock's name is empty."""
    every = each_species(forecast)
    return ({"All species": all_species(forecast)} if len(every) > 1 else {}) | every


def sections(forecast: xr.Dataset) -> list[Section]:
    whole, settings = all_species(forecast), settings_of(forecast)
    plans, unit, every = plans_of(whole), settings.fishery.effort_unit, each_species(forecast)
    head = ["", *(plan.name for plan in plans)]
    note = f"Catch, effort and money are for the {_step(whole)}s left. {_INTERVALS}"
    if plans[0].pays is not None:
        note += " Fishing pays if it is more likely than not to cover its running costs."
    compared: list[Block] = [
        Table(
            title or "The plans",
            head,
            [[k, *x] for k, x in side_by_side(plans_of(own)).items()],
            note,
        )
        for title, own in compared_by(forecast).items()
    ]
    pictures = [
        Picture(
            partial(plot_forecast, forecast, species=name or None),
            f"The season of {name}" if name else "The season against earlier years",
            "As logbooks would record it. Where nothing is fished there is no catch rate.",
        )
        for name in every
    ]
    standing = (each.model_dump(exclude_defaults=True) for each in settings.closure)
    lists = {
        "The plans": [f"{plan.name}: {plan_in_words(plan, unit)}" for plan in plans],
        "In every plan": [sentence(closure_in_words(each, unit)) for each in standing],
        "The latest data": basis_in_words(forecast),
        "Edition": [*filter(None, [what_is_missed(settings.edition or NEWEST_EDITION)])],
        "Assumed": list(settings.assumed),
    }
    said = [Paragraph(text, lead=not species_in(forecast)) for text in season_in_words(forecast)]
    said += map(Paragraph, already_met(forecast))
    return [
        Section("The plans side by side", [*said, *compared]),
        Section("The season", pictures),
        Section("When to stop", list(_stopping(whole, plans))),
        Section(f"By {_step(whole)}", [_by_step(name, own) for name, own in every.items()]),
        Section("Inputs", [Bullets(title, lines) for title, lines in lists.items() if lines]),
    ]


def _stopping(forecast: xr.Dataset, plans: list[Planned]) -> Iterator[Block]:
    rows = [
        [
            plan.name,
            sentence(each.words),
            percent(each.chances.sum(), plan.draws),
            _dated(forecast, plan.steps[each.chances.argmax()]) if each.chances.any() else MISSING,
        ]
        for plan in plans
        for each in plan.triggers
    ]
    if rows:
        head = ["Plan", "Trigger", "Chance that it closes", "Most likely in"]
        yield Table("Triggers", head, rows, words=2)
    if rows or plans[0].pays is not None:
        yield Picture(partial(draw_chances, forecast), f"Chances by {_step(forecast)}")


def _by_step(species: str, forecast: xr.Dataset) -> Table:
    plans = [plan for plan in plans_of(forecast) if plan.result["effort"].any()]
    shown = [
        (plan.name, each)
        for plan in plans
        for each in plan.quantities(("catch_t", "catch_rate_kg"), "step_").values()
    ]
    head: list[Cell] = [(name, with_unit(each.label, each.unit)) for name, each in shown]
    rows = [
        [_dated(forecast, str(step)), *(estimate(each.values[:, place]) for _, each in shown)]
        for place, step in enumerate(forecast["season"].values)
    ]
    title = f"Catch and catch rate of {species}" if species else "Catch and catch rate"
    return Table(title, [_step(forecast).capitalize(), *head], rows, _INTERVALS)
