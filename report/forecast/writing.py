"""A forecast's outputs: its page, its tables, its part of the summary, and a few lines of text."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.disk import user_path, write_text
from ...data.errors import InputError
from ...data.results.earlier import read_summary
from ...data.results.stage import Stage, staged
from ...models.draws import flat
from ..files.csv_files import own_tables, write_csv
from ..files.frames import over_draws, stack
from ..files.summarising import FORMAT, intervals, rounded
from ..files.tables import SUMMARY
from ..page.html import render
from ..quantities import interval
from ..species import all_species, each_species, species_in
from ..terminal import plain_table, printable, wrapped
from .numbers import STOCK, TOTALS, Planned, cautions, check_forecast, plans_of
from .sections import (
    about,
    already_met,
    basis_in_words,
    compared_by,
    season_in_words,
    sections,
    side_by_side,
)

PAGE = "forecast.html"
TABLES = ("forecast_plans", "forecast_steps", "forecast_triggers", "forecast_regions")


def write_forecast(
    folder: str | PathLike[str],
    forecast: xr.Dataset,
    diagnosis: xr.DataTree | None = None,
    *,
    force: bool = False,
) -> str:
    """Write ``forecast.html`` and its tables, and add it to ``summary.json``. Return it in brief.

    Parameters
    ----------
    diagnosis
        That of the assessment, so that the page can say if the data cannot give status.
    force
        Replace files that have a table's name, but that penaeus did not write.
    """
    check_forecast(forecast)
    with staged(user_path(folder)) as stage:
        stage_forecast(stage, forecast, diagnosis, force)
        stage.commit(forecast_outputs(stage.out))
    return forecast_text(forecast, diagnosis)


def forecast_outputs(folder: Path) -> list[Path]:
    return [folder / PAGE, *own_tables(folder, TABLES)]


def stage_forecast(
    stage: Stage, forecast: xr.Dataset, diagnosis: xr.DataTree | None, force: bool
) -> None:
    own = forecast_outputs(stage.out)
    for name, frame in _frames(forecast).items():
        if (path := stage.out / f"{name}.csv").exists() and path not in own and not force:
            raise InputError(
                f"{path} was not written by penaeus, and a table of results would replace it. "
                "Rename it, or add --force (in Python, force=True)."
            )
        write_csv(stage.folder / path.name, frame, forecast.attrs)
    parts = cautions(forecast, diagnosis), sections(forecast), "Forecast of the season"
    write_text(stage.folder / PAGE, render(forecast.attrs["stock"], about(forecast), *parts))
    stage_summary(stage, forecast, diagnosis)


def stage_summary(stage: Stage, forecast: xr.Dataset, diagnosis: xr.DataTree | None) -> None:
    """Add to the summary that is staged, or else to the folder's. The rest of it stays."""
    attrs = forecast.attrs
    summary = read_summary(stage.folder / SUMMARY) or read_summary(stage.out / SUMMARY)
    summary = summary or {
        "format": FORMAT,
        "stock": attrs["stock"],
        "simulated": attrs["data"] == "simulated",
    }
    basis = json.loads(attrs["basis"])
    summary["forecast"] = plans_summary(forecast)
    summary["forecast_basis"] = rounded({
        **{key: attrs[key] for key in ("year", "first_step", "last_step_of_data", "seed")},
        "converged": {"yes": True, "no": False}.get(attrs["converged"]),
        "warnings": [str(each) for each in cautions(forecast, diagnosis)],
        **({"species": basis} if species_in(forecast) else basis[""]),
    })  # fmt: skip
    write_text(stage.folder / SUMMARY, json.dumps(summary, indent=2, allow_nan=False) + "\n")


def plans_summary(forecast: xr.Dataset) -> dict[str, Any]:
    found = {
        plan.name: _summary(plan) | _closures(plan) for plan in plans_of(all_species(forecast))
    }
    for species, own in each_species(forecast).items() if species_in(forecast) else ():
        for plan in plans_of(own):
            found[plan.name].setdefault("species", {})[species] = _summary(plan)
    return rounded(found)


def _summary(plan: Planned) -> dict[str, Any]:
    found = intervals(plan.quantities((*TOTALS, *STOCK, "relative_recruitment")))
    by_step = plan.quantities(TOTALS, "step_")
    found["steps"] = {
        step: intervals({k: x._replace(values=x.values[:, place]) for k, x in by_step.items()})
        for place, step in enumerate(plan.steps)
    }
    if plan.risk_below_limit is not None:
        found["risk_below_limit"] = plan.risk_below_limit
    if plan.pays is not None:
        found["last_paying_step"] = plan.last_paying_step
        for step, chance in zip(plan.steps, plan.pays, strict=True):
            found["steps"][step]["paying_probability"] = chance
    return found


def _closures(plan: Planned) -> dict[str, Any]:
    triggers = [
        {
            "closure": each.words,
            "already_met": each.met,
            "probability": each.chances.sum(),
            "steps": dict(zip(plan.steps, each.chances, strict=True)),
        }
        for each in plan.triggers
    ]
    return {"closure_probability": plan.closed_by[-1], "triggers": triggers}


def _frames(forecast: xr.Dataset) -> dict[str, pd.DataFrame]:
    year, (totals, steps, triggers, regions) = int(forecast.attrs["year"]), ([], [], [], [])
    for species, own in (compared_by if "profit" in forecast else each_species)(forecast).items():
        for plan in plans_of(own):
            first = {"plan": plan.name, **({"species": species} if species else {}), "year": year}
            totals += [
                first
                | {"quantity": key, "description": x.label, "unit": x.unit}
                | interval(x.values)
                for key, x in plan.quantities((*TOTALS, *STOCK, "relative_recruitment")).items()
            ]
            steps += [
                over_draws(x.values, {"season": plan.steps}, **first, quantity=key, unit=x.unit)
                for key, x in plan.quantities(TOTALS, "step_").items()
            ]
            if "region" in own.dims:
                axes = {"season": plan.steps, "region": own["region"].values}
                catch, effort = (
                    flat(plan.result[f"region_{key}"]) for key in ("catch_t", "effort")
                )
                rate = 1000 * catch / np.where(effort > 0, effort, np.nan)
                regions += [
                    over_draws(x, axes, **first, quantity=key, unit=own[key].attrs["units"])
                    for key, x in {
                        "effort": effort,
                        "catch_t": catch,
                        "catch_rate_kg": rate,
                    }.items()
                ]
    for plan in plans_of(forecast):
        named = {"plan": plan.name, "year": year, "season": plan.steps}
        triggers += [
            pd.DataFrame(named | {"trigger": each.words, "probability": each.chances})
            for each in plan.triggers
        ]
    every = pd.DataFrame(totals), stack(steps), stack(triggers), stack(regions)
    return {name: frame for name, frame in zip(TABLES, every, strict=True) if len(frame)}


def forecast_text(forecast: xr.Dataset, diagnosis: xr.DataTree | None) -> str:
    said = [
        f"{forecast.attrs['stock']}. {about(forecast)}",
        *map(str, cautions(forecast, diagnosis)),
    ]
    parts = [*map(wrapped, [*said, *basis_in_words(forecast), *season_in_words(forecast)])]
    parts += map(wrapped, already_met(forecast))
    for species, own in compared_by(forecast).items():
        table = side_by_side(plans := plans_of(own))
        for place, plan in enumerate(plans):
            title = f"Plan '{plan.name}'" + (f", {species}" if species else "")
            cells = {key: each[place] for key, each in table.items()}
            rows = [[key, *([x, ""] if isinstance(x, str) else x)] for key, x in cells.items()]
            parts.append(plain_table([[title, "median", "90% interval"], *rows]))
    return printable("\n\n".join(parts))
