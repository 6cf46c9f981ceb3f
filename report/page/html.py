"""The HTML report: which sections it has, and in what order."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...data.fishery import Fishery
from ...data.results.disk import write_text
from ...data.results.ensembles import ensemble_fits, is_ensemble
from ...data.results.fits import single_stock, stock_of
from ...models.draws import Draws
from ..advice import fishery_sections as joint
from ..advice import sections as advice
from ..advice.comparison_sections import closure_section, comparison_section
from ..advice.ensemble import ensemble_section
from ..advice.kobe_matrix import kobe_matrix_blocks
from ..advice.performance import performance_section
from ..advice.search_sections import search_section
from ..cautions import Caution, cautions
from ..checks.sections import checklist_section, evidence_sections
from ..fit import sections as evidence
from ..fit.composition_sections import composition_section
from ..fit.regional_sections import movement_section, selection_section, spatial_history_sections
from ..inputs.fishery import fishery_input_section, fishery_subtitle
from ..inputs.sections import input_section, subtitle
from ..species import check_together, diagnoses, parts
from .blocks import Paragraph, Section


def write(
    path: str | PathLike[str],
    fit: xr.DataTree,
    points: Any = None,
    future: xr.Dataset | None = None,
    diagnosis: xr.DataTree | None = None,
    search: xr.DataTree | None = None,
) -> None:
    """Write the report, as one HTML file that needs no network and no scripts.

    Parameters
    ----------
    points, future, diagnosis, search
        The results of ``reference_points``, ``project``, ``diagnose`` and ``search`` for this fit.
        The sections that need one are left out without it.
    """
    subject = stock_of(fit)
    check_together(fit=fit, points=points, future=future, diagnosis=diagnosis, search=search)
    notices, checked = cautions(fit, points, future, diagnosis), diagnoses(fit, diagnosis)
    if isinstance(subject, Fishery):
        about, sections = fishery_subtitle(subject), _fishery(subject, fit, points, future, checked)
    else:
        about = subtitle(subject, len(ensemble_fits(fit)))
        sections = [
            advice.status_section(fit, points),
            ensemble_section(fit, points),
            advice.scenario_section(future, subject.settings.fishery.effort_unit),
            comparison_section(future),
            advice.outlook_section(fit, points, future),
            Section("Strategy matrix", kobe_matrix_blocks(future)),
            performance_section(future),
            joint.region_section(parts(fit, points, future), future),
            closure_section(future),
            *assessment_sections(fit, points, checked.get("")),
            input_section(fit, points, future),
        ]
    searched = search_section(search, subject.settings.fishery.effort_unit)
    sections = [checklist_section(checked), sections[0], searched, *sections[1:]]
    write_text(Path(path), render(subject.name, about, notices, sections))


def _fishery(
    fishery: Fishery,
    fit: xr.DataTree,
    points: Any,
    future: xr.Dataset | None,
    checked: dict[str, xr.DataTree],
) -> list[Section]:
    every = parts(fit, points, future)
    assessments = [
        Section(
            f"Assessment of {name}",
            [Paragraph(f"{single_stock(own).name}. {subtitle(single_stock(own))}")],
            [
                advice.status_section(own, levels),
                *assessment_sections(own, levels, checked.get(name)),
            ],
        )
        for name, own, levels, _ in every
    ]
    return [
        joint.status_section(every),
        joint.scenario_section(every, future, fishery.settings.fishery.effort_unit),
        comparison_section(future),
        joint.outlook_section(every, future),
        Section("Strategy matrix", kobe_matrix_blocks(future)),
        joint.region_section(every, future),
        closure_section(future),
        *assessments,
        fishery_input_section(fishery, fit, every, future),
    ]


def assessment_sections(
    fit: xr.DataTree, points: xr.Dataset | None, diagnosis: xr.DataTree | None
) -> list[Section]:
    """The evidence behind the advice for one stock."""
    if is_ensemble(fit):
        return [evidence.history_section(fit, points), advice.reference_section(fit, points)]
    draws = Draws.of(fit)
    return [
        evidence.history_section(fit, points),
        *spatial_history_sections(fit, draws),
        evidence.fit_section(fit),
        composition_section(fit, draws),
        evidence.parameter_section(fit, draws),
        evidence.recruitment_section(fit, draws),
        selection_section(fit, draws),
        movement_section(fit, draws),
        advice.reference_section(fit, points),
        evidence.convergence_section(fit),
        *evidence_sections(diagnosis),
    ]


def render(
    title: str,
    about: str,
    notices: Sequence[Caution],
    sections: Sequence[Section],
    kind: str = "Stock assessment",
) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = [section for section in sections if section.blocks or section.sections]
    page = templates.get_template("page.html")
    return page.render(title=title, about=about, cautions=notices, sections=shown, kind=kind)
