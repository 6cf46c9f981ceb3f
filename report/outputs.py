"""The four outputs of an assessment, as users call them: from a fit and its results."""

from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ..data.disk import user_path
from ..data.results.stage import staged
from .files.csv_files import own_tables
from .files.export_folder import changes_summary, exported_files, retired, retiring
from .files.summarising import summarise
from .files.tables import TABLES, stage_tables
from .findings import Findings
from .page.html import write_page
from .terminal import terminal_text


def write(
    path: str | PathLike[str],
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
    advice: xr.Dataset | None = None,
) -> None:
    """Write the report, as one HTML file that needs no network and no scripts.

    Parameters
    ----------
    points, future, diagnosis, search, advice
        What ``reference_points``, ``project``, ``diagnose``, ``search`` and ``advise`` gave.
        The sections that need one are left out without it.
    """
    write_page(Path(path), Findings(fit, points, future, diagnosis, search, advice))


def write_tables(
    folder: str | PathLike[str],
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
    advice: xr.Dataset | None = None,
) -> None:
    """Write ``summary.json`` and the CSV tables, and delete the tables that no longer apply."""
    findings = Findings(fit, points, future, diagnosis, search, advice)
    with staged(user_path(folder)) as stage:
        stage_tables(stage, findings)
        stale = retiring(stage.out, exported_files(stage.out)) if changes_summary(stage) else {}
        stage.commit(own_tables(stage.out, TABLES), stale)
        retired(stage.out, stale)


def summary(
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
    advice: xr.Dataset | None = None,
) -> dict[str, Any]:
    """The contents of ``summary.json``, to six significant figures and with None for NaN.

    Parameters
    ----------
    points, future, diagnosis, search, advice
        What ``reference_points``, ``project``, ``diagnose``, ``search`` and ``advise`` gave.
    """
    return summarise(Findings(fit, points, future, diagnosis, search, advice))


def brief(
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
    advice: xr.Dataset | None = None,
) -> str:
    """The labels, checklist, status, reference points, scenarios and search, as plain text."""
    return terminal_text(Findings(fit, points, future, diagnosis, search, advice))
