"""The output folder's summary and CSV tables."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.describe import yearly
from ...data.fishery import Fishery
from ...data.results.disk import user_path, write_text
from ...data.results.ensembles import is_ensemble
from ...data.results.fits import stock_of
from ...data.results.stage import Stage, staged
from ...data.stock import Stock
from ...models.draws import Draws
from ..advice.ensemble import ensemble_table
from ..advice.optima import optimum_tables
from ..advice.scenario_tables import fishing_tables, species_tables
from ..advice.search_results import SEARCH_TABLES, Searched
from ..checks.csv_tables import DIAGNOSIS_TABLES, diagnosis_tables
from ..fit.compositions import composition_table
from ..fit.fitted import fitted_series
from ..fit.regional import regional_tables
from ..inputs.fishery import input_tables
from ..quantities import estimates, interval
from ..species import diagnoses, parts
from .csv_files import own_tables, write_csv
from .frames import along, stack
from .summarising import summary

TABLES = (
    "estimates", "history", "data_by_year", "fitted_series", "convergence", "yield_curve",
    "scenario_outcomes", "projection", "risk_by_year", "closure_by_season", "scenario_comparison",
    "risk_by_effort", "trigger_by_season", "effort_by_fleet", "effort_by_region",
    "spawners_by_region", "region_shares", "region_movement", "performance", "catch_by_region",
    "history_by_region", "recruitment_by_region", "movement_by_season", "fitted_compositions",
    "cases", "case_effort_shares", "catch_rate_points", "kobe_matrix", "ensemble_runs",
    *DIAGNOSIS_TABLES, *SEARCH_TABLES,
)  # fmt: skip


def write_tables(
    folder: str | PathLike[str],
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
) -> None:
    """Write ``summary.json`` and the CSV tables, and delete the tables that no longer apply."""
    with staged(user_path(folder)) as stage:
        stage_tables(stage, fit, points, future, diagnosis, search)
        stage.commit(own_tables(stage.out, TABLES))


def stage_tables(
    stage: Stage,
    fit: xr.DataTree,
    points: Any,
    future: xr.Dataset | None,
    diagnosis: xr.DataTree | None,
    search: xr.DataTree | None,
) -> None:
    text = json.dumps(summary(fit, points, future, diagnosis, search), indent=2, allow_nan=False)
    frames = _frames(fit, points, future, diagnoses(fit, diagnosis))
    frames |= {} if search is None else Searched(search).tables()
    for name, frame in frames.items():
        if len(frame):
            write_csv(stage.folder / f"{name}.csv", frame, fit.attrs)
    write_text(stage.folder / "summary.json", text + "\n")


def outputs(folder: Path) -> list[Path]:
    """The summary, the report and the tables, and nothing else."""
    return [folder / "summary.json", folder / "report.html", *own_tables(folder, TABLES)]


def foreign_tables(folder: Path) -> list[Path]:
    """The user's own files that have the name of a table."""
    own = own_tables(folder, TABLES)
    return [
        path for name in TABLES if (path := folder / f"{name}.csv").is_file() and path not in own
    ]


def _frames(
    fit: xr.DataTree, points: Any, future: xr.Dataset | None, checked: dict[str, xr.DataTree]
) -> dict[str, pd.DataFrame]:
    pieces: dict[str, list[pd.DataFrame]] = {}
    for part in parts(fit, points, future):
        own = stock_tables(part.fit, part.points)
        own |= {} if part.future is None else species_tables(part.future)
        own |= diagnosis_tables(checked[part.name]) if checked else {}
        for name, frame in own.items():
            if part.name:
                frame.insert(0, "species", part.name)
            pieces.setdefault(name, []).append(frame)
    frames = {name: stack(each) for name, each in pieces.items()}
    if isinstance(subject := stock_of(fit), Fishery):
        frames |= input_tables(subject)
    return frames | ({} if future is None else fishing_tables(future))


def stock_tables(fit: xr.DataTree, points: xr.Dataset | None) -> dict[str, pd.DataFrame]:
    results = [fit["posterior"].to_dataset(), *([] if points is None else [points])]
    frames = {
        "estimates": pd.DataFrame(
            {"quantity": name, "description": each.label, "unit": each.unit} | interval(each.values)
            for name, each in estimates(fit, points).items()
        ),
        "history": stack(along(result, "year") for result in results),
    }
    frames |= (
        {"ensemble_runs": ensemble_table(fit, points)} if is_ensemble(fit) else _fit_tables(fit)
    )
    if points is not None:
        frames |= optimum_tables(points)
        level = points["level"].attrs
        frames["yield_curve"] = along(
            points, "level", level_of=level["long_name"], level_unit=level["units"]
        )
    return frames


def _fit_tables(fit: xr.DataTree) -> dict[str, pd.DataFrame]:
    draws = Draws.of(fit)
    stock = draws.model.stock
    frames = {
        "fitted_series": stack(
            pd.DataFrame({
                "series": each.series.label,
                **({"region": each.series.region} if stock.settings.region else {}),
                "kind": each.series.kind,
                "year": each.years,
                "season": np.array(stock.calendar.season_names())[each.seasons],
                "steps_covered": each.length,
                "observed": each.series.observed,
                "expected": each.expected,
                "predicted_q05": each.predicted[0],
                "predicted_q95": each.predicted[-1],
                "residual": each.residual,
            })
            for each in fitted_series(fit)
        ),
        "fitted_compositions": composition_table(draws, int(fit.attrs["seed"])),
        **regional_tables(draws),
    }  # fmt: skip
    if stock.steps.size:
        frames["data_by_year"] = _data_by_year(stock)
    if "convergence" in fit:
        frames["convergence"] = fit["convergence"].to_dataset().to_dataframe().reset_index()
    return frames


def _data_by_year(stock: Stock) -> pd.DataFrame:
    settings = stock.settings
    efforts = [f"effort_{fleet.slug}" if settings.fleet else "effort" for fleet in settings.fleets]
    indices = [f"index_{each.source.slug}" for each in stock.indices() if not each.region]
    names = ["year", "steps", "catch_t", *efforts, *indices]
    return yearly(stock).reset_index().set_axis(names, axis="columns")
