"""The output folder's summary and CSV tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from ...data.disk import write_text
from ...data.fishery import Fishery
from ...data.results.ensembles import is_ensemble
from ...data.results.stage import Stage
from ...data.stock import Stock, yearly
from ..advice.best_path import path_table
from ..advice.economics import economic_tables
from ..advice.ensemble import ensemble_table
from ..advice.joint_optima import whole_tables
from ..advice.next_year import NextYear
from ..advice.optima import optimum_tables
from ..advice.scenario_tables import fishing_tables, species_tables
from ..advice.search_results import SEARCH_TABLES, Searched
from ..checks.csv_tables import DIAGNOSIS_TABLES, diagnosis_tables
from ..findings import Findings, StockFindings
from ..fit.composition_tables import composition_table
from ..fit.correlations import Correlations
from ..fit.regional_tables import regional_tables
from ..fit.surveys import survey_table
from ..inputs.fishery import input_tables
from .catalogue import READ_ME
from .csv_files import own_tables, write_csv
from .frames import along, estimate_table, stack
from .summarising import summarise

SUMMARY = "summary.json"
TABLES = (
    "estimates", "history", "data_by_year", "fitted_series", "convergence", "yield_curve",
    "scenario_outcomes", "projection", "risk_by_year", "closure_by_season", "scenario_comparison",
    "risk_by_effort", "trigger_by_season", "effort_by_fleet", "effort_by_region",
    "spawners_by_region", "region_shares", "region_movement", "performance", "catch_by_region",
    "history_by_region", "recruitment_by_region", "movement_by_season", "fitted_compositions",
    "cases", "case_effort_shares", "catch_rate_points", "kobe_matrix", "ensemble_runs",
    "best_path", "mey_by_fishing_power", "past_catch_rates", "fishery_estimates",
    "fishery_outcomes", "fishery_yield_curve", "advice", "catch_by_fleet",
    "correlations", "stock_recruit_curves", "survey_check",
    *DIAGNOSIS_TABLES, *SEARCH_TABLES,
)  # fmt: skip


def stage_tables(stage: Stage, findings: Findings) -> list[str]:
    """Add ``summary.json`` and the CSV tables to what is staged. Return the tables' names."""
    text = json.dumps(summarise(findings), indent=2, allow_nan=False)
    frames = table_frames(findings)
    for name, frame in frames.items():
        write_csv(stage.folder / f"{name}.csv", frame, findings.fit.attrs)
    write_text(stage.folder / SUMMARY, text + "\n")
    return list(frames)


def outputs(folder: Path) -> list[Path]:
    """The summary, the report, the note on them and the tables, and nothing else."""
    return [folder / SUMMARY, folder / "report.html", folder / READ_ME, *own_tables(folder, TABLES)]


def foreign_tables(folder: Path) -> list[Path]:
    """The user's own files that have the name of a table."""
    own = own_tables(folder, TABLES)
    return [
        path for name in TABLES if (path := folder / f"{name}.csv").is_file() and path not in own
    ]


def table_frames(findings: Findings) -> dict[str, pd.DataFrame]:
    """Every table that has rows, by name."""
    pieces: dict[str, list[pd.DataFrame]] = {}
    for part in findings.stocks:
        own = _stock_tables(part) | species_tables(part)
        if part.diagnosis is not None:
            own |= diagnosis_tables(part.diagnosis)
        for name, frame in own.items():
            if part.name:
                frame.insert(0, "species", part.name)
            pieces.setdefault(name, []).append(frame)
    frames = {name: stack(each) for name, each in pieces.items()}
    if isinstance(findings.subject, Fishery):
        frames |= input_tables(findings.subject) | whole_tables(findings)
    if findings.future is not None:
        frames |= fishing_tables(findings.future) | {"best_path": path_table(findings.future)}
    if findings.search is not None:
        frames |= Searched(findings.search).tables()
    frames["survey_check"] = survey_table(findings.surveys)
    if advised := NextYear.of(findings):
        frames["advice"] = advised.table()
    return {name: frame for name, frame in frames.items() if len(frame)}


def _stock_tables(part: StockFindings) -> dict[str, pd.DataFrame]:
    fit, points = part.fit, part.points
    results = [fit["posterior"].to_dataset(), *([] if points is None else [points])]
    frames = {
        "estimates": estimate_table(part.estimates),
        "history": stack(along(result, "year") for result in results),
    }
    frames |= {"ensemble_runs": ensemble_table(part)} if is_ensemble(fit) else _fit_tables(part)
    if points is not None:
        frames |= optimum_tables(points) | economic_tables(points)
        level = points["level"].attrs
        frames["yield_curve"] = along(
            points, "level", level_of=level["long_name"], level_unit=level["units"]
        )
    return frames


def _fit_tables(part: StockFindings) -> dict[str, pd.DataFrame]:
    fit, stock = part.fit, part.stock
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
            for each in part.series
        ),
        "fitted_compositions": composition_table(part.compositions),
        **regional_tables(part.draws, part.regional_history),
    }  # fmt: skip
    if stock.steps.size:
        frames["data_by_year"] = _data_by_year(stock)
    if correlations := Correlations.of(part.draws):
        frames["correlations"] = correlations.table()
    if part.afterwards:
        frames["stock_recruit_curves"] = part.afterwards.table()
    if "convergence" in fit:
        frames["convergence"] = fit["convergence"].to_dataset().to_dataframe().reset_index()
    return frames


def _data_by_year(stock: Stock) -> pd.DataFrame:
    settings = stock.settings
    catches = [f"catch_t_{each.slug}" for each in settings.catches if settings.several_catches]
    efforts = [
        f"effort_{fleet.slug}" if settings.names_fleets else "effort" for fleet in settings.fleets
    ]
    indices = [f"index_{each.source.slug}" for each in stock.indices() if not each.region]
    names = ["year", "steps", "catch_t", *catches, *efforts, *indices]
    return yearly(stock).reset_index().set_axis(names, axis="columns")
