"""The meeting's papers, from a folder of stored results."""

import re
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr

from ... import projection
from ...data.disk import user_path
from ...data.errors import InputError
from ...data.progress import say
from ...data.results.reuse import is_current
from ...data.results.stage import finish_moves, staged
from ...data.results.storage import open_fit, open_result
from ..cautions import cautions, failed_checks, page_labels
from ..findings import Findings
from ..page.blocks import pictures_in
from ..page.contents import about, report_sections, with_files
from ..page.images import image_of
from .export_folder import DOCUMENT, EXPORT, FIGURES, WORKBOOK, commit_export
from .tables import table_frames

# Windows allows a whole path 260 characters.
_LONGEST_NAME = 40


def export(folder: str | PathLike[str]) -> Path:
    """Write the report for Word, the tables for Excel and the figures, in ``folder/export``.

    Parameters
    ----------
    folder
        A folder of an assessment's results, from any release. Only its ``fit.nc`` must be there.

    Returns
    -------
    The folder that holds ``report.docx``, ``tables.xlsx`` and ``figures``.
    """
    finish_moves(out := user_path(folder))
    if not (out / "fit.nc").is_file():
        raise InputError(
            f"{out} holds no fit.nc, and only an assessment can be exported. Give a folder that "
            "`penaeus run` wrote."
        )
    with staged(out) as stage:
        commit_export(stage, _papers(_stored_findings(out)))
    return out / EXPORT


def _stored_findings(out: Path) -> Findings:
    fit = open_fit(out / "fit.nc")
    if (points := _current(out / "reference_points.nc", fit)) is None:
        say("Finding reference points")
        points = projection.reference_points(fit)
    diagnosis = open_result(path) if (path := out / "diagnosis.nc").is_file() else None
    future = _current(out / "projection.nc", fit)
    search = _current(out / "search.nc", fit)
    return Findings(fit, points, future, diagnosis, search, _current(out / "advice.nc", fit))


def _current(path: Path, fit: xr.DataTree) -> Any:
    """A stored result, unless the fit's settings have been edited since. The report does so too."""
    if not path.is_file():
        return None
    if is_current(path.name, result := open_result(path), fit):
        return result
    say(f"Note: {path} had other settings than the fit has now, and is left out.")
    return None


def _papers(findings: Findings) -> dict[str, bytes]:
    # Only an export needs these libraries, so no other command waits for them.
    from .word import word_document
    from .workbook import workbook
    from .workbook_tables import sheets

    frames, title, labels = table_frames(findings), findings.subject.name, page_labels(findings)
    sections, files, images = with_files(report_sections(findings), findings, list(frames)), {}, []
    say("Drawing the figures")
    for number, picture in enumerate(pictures_in(sections), 1):
        figure, stem = picture.draw(), f"{FIGURES}/{_file_name(number, picture.title)}"
        images.append(image_of(figure, "png"))
        files |= {f"{stem}.png": images[-1], f"{stem}.svg": image_of(figure, "svg")}
    say("Writing the document and the workbook")
    warnings = [*cautions(findings), *failed_checks(findings)]
    return files | {
        DOCUMENT: word_document(title, about(findings), labels, sections, images),
        WORKBOOK: workbook(title, labels, warnings, sheets(findings, frames)),
    }


def _file_name(number: int, title: str) -> str:
    """The number is the figure's in the document, so no two are alike, and none is Windows' own."""
    words = "-".join(re.findall("[a-z0-9]+", title.lower().replace("'", "")))
    return f"figure-{number:02d}-{words[:_LONGEST_NAME]}".rstrip("-")
