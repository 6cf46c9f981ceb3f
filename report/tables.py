"""The output folder's summary and CSV tables."""

import json
from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..data.describe import yearly
from ..data.ensembles import is_ensemble
from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.stock import Stock
from ..data.storage import subject_of, write_text
from ..models.draws import Draws
from .cautions import tags
from .compositions import composition_table
from .diagnosis_tables import DIAGNOSIS_TABLES, diagnosis_tables
from .ensemble_parts import ensemble_table
from .fishery_inputs import input_tables
from .fitted import fitted_series
from .frames import along, stack
from .optima import optimum_tables
from .quantities import estimates, interval
from .regional import regional_tables
from .scenario_tables import fishing_tables, species_tables
from .search_results import SEARCH_TABLES, Searched
from .species import diagnoses, parts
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
_FORMULA = ("=", "+", "-", "@")


def write_tables(
    folder: str | PathLike[str],
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
) -> None:
    """Write ``summary.json`` and the CSV tables, and delete the tables that no longer apply."""
    folder = Path(folder)
    text = json.dumps(summary(fit, points, future, diagnosis, search), indent=2, allow_nan=False)
    frames = _frames(fit, points, future, diagnoses(fit, diagnosis))
    frames |= {} if search is None else Searched(search).tables()
    frames = {name: frame for name, frame in frames.items() if len(frame)}
    for name, frame in frames.items():
        write_csv(folder / f"{name}.csv", frame, fit.attrs)
    write_text(folder / "summary.json", text + "\n")
    remove(own_tables(folder, (name for name in TABLES if name not in frames)))


def write_csv(path: Path, frame: pd.DataFrame, attrs: Mapping[Any, Any]) -> None:
    """Write a table for a spreadsheet, with its result's labels on every row."""
    labels = {key: attrs[key] for key in ("stock", "data", "method", "converged")}
    labelled = frame.assign(**labels, caution=tags(attrs)).map(_cell).rename(columns=_cell)
    write_text(path, labelled.to_csv(index=False, lineterminator="\r\n"), "utf-8-sig")


def outputs(folder: Path) -> list[Path]:
    """The summary, the report and the tables, and nothing else."""
    return [folder / "summary.json", folder / "report.html", *own_tables(folder, TABLES)]


def foreign_tables(folder: Path) -> list[Path]:
    """The user's own files that have the name of a table."""
    own = own_tables(folder, TABLES)
    return [
        path for name in TABLES if (path := folder / f"{name}.csv").is_file() and path not in own
    ]


def own_tables(folder: Path, names: Iterable[str]) -> list[Path]:
    """A user's file that only shares a table's name lacks the columns of labels."""
    paths = [path for name in names if (path := folder / f"{name}.csv").is_file()]
    own = []
    for path in paths:
        try:
            with path.open("rb") as file:
                header = file.readline()
        except OSError as error:
            raise _stuck(path, error) from None
        if b"converged" in header and b"caution" in header:
            own.append(path)
    return own


def remove(paths: Iterable[Path]) -> None:
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            raise _stuck(path, error) from None


def _stuck(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} is out of date and cannot be removed: {error.strerror}. Close it if it is open "
        "in another program, or choose another folder."
    )


def _cell(value: Any) -> str:
    """A cell's text. An apostrophe stops a spreadsheet from running text as a formula."""
    if isinstance(value, str):
        return "'" * value.lstrip().startswith(_FORMULA) + value
    if isinstance(value, float):
        return f"{float(f'{value:.6g}') + 0.0:.12g}" if np.isfinite(value) else ""
    return str(value)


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
    if isinstance(subject := subject_of(fit), Fishery):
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
    efforts = ["effort" + f"_{fleet.slug}" * bool(settings.fleet) for fleet in settings.fleets]
    indices = [f"index_{each.source.slug}" for each in stock.indices() if not each.region]
    names = ["year", "steps", "catch_t", *efforts, *indices]
    return yearly(stock).reset_index().set_axis(names, axis="columns")
