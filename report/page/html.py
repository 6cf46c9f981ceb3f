"""The HTML report: which sections it has, and in what order."""

from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...data.disk import write_text
from ...data.fishery import Fishery
from ...data.results.ensembles import ensemble_fits, is_ensemble
from ...data.results.fits import is_fishery
from ..advice import fishery_sections as joint
from ..advice import sections as advice
from ..advice.best_path import path_section
from ..advice.comparison_sections import closure_section, comparison_section
from ..advice.ensemble import ensemble_section
from ..advice.joint_optima import joint_section
from ..advice.kobe_matrix import kobe_matrix_blocks
from ..advice.performance import performance_section
from ..advice.search_sections import search_section
from ..cautions import cautions
from ..checks.sections import checklist_section, evidence_sections
from ..findings import Findings, StockFindings
from ..fit import sections as evidence
from ..fit.catchability import catchability_section
from ..fit.composition_sections import composition_section
from ..fit.regional_sections import movement_section, selection_section, spatial_history_sections
from ..inputs.fishery import fishery_input_section, fishery_subtitle
from ..inputs.sections import input_section, subtitle
from ..labels import Caution
from .blocks import Paragraph, Section


def write_page(path: Path, findings: Findings) -> None:
    subject = findings.subject
    if isinstance(subject, Fishery):
        about = fishery_subtitle(subject)
    else:
        about = subtitle(subject, len(ensemble_fits(findings.fit)))
    write_text(path, render(subject.name, about, cautions(findings), report_sections(findings)))


def report_sections(findings: Findings) -> list[Section]:
    """The report's contents, in no one format. The status leads, after the checklist."""
    status, *rest = _fishery(findings) if is_fishery(findings.fit) else _single_stock(findings)
    searched = search_section(findings.search, findings.effort_unit)
    return [checklist_section(findings.diagnoses), status, searched, *rest]


def _single_stock(findings: Findings) -> list[Section]:
    (part,), future = findings.stocks, findings.future
    return [
        advice.status_section(part),
        ensemble_section(part),
        advice.scenario_section(part),
        path_section(future),
        comparison_section(findings),
        advice.outlook_section(part),
        Section("Strategy matrix", kobe_matrix_blocks(future)),
        performance_section(part),
        joint.region_section(findings),
        closure_section(future),
        *assessment_sections(part),
        input_section(part.fit, part.points, future),
    ]


def _fishery(findings: Findings) -> list[Section]:
    assessments = [
        Section(
            f"Assessment of {part.name}",
            [Paragraph(f"{part.stock.name}. {subtitle(part.stock)}")],
            [advice.status_section(part), *assessment_sections(part)],
        )
        for part in findings.stocks
    ]
    return [
        joint.status_section(findings),
        joint_section(findings),
        joint.scenario_section(findings),
        path_section(findings.future),
        comparison_section(findings),
        joint.outlook_section(findings),
        Section("Strategy matrix", kobe_matrix_blocks(findings.future)),
        joint.region_section(findings),
        closure_section(findings.future),
        *assessments,
        fishery_input_section(findings),
    ]


def assessment_sections(part: StockFindings) -> list[Section]:
    """The evidence behind the advice for one stock."""
    fit = part.fit
    if is_ensemble(fit):
        return [evidence.history_section(fit, part.points), advice.reference_section(part)]
    return [
        evidence.history_section(fit, part.points),
        *spatial_history_sections(part),
        evidence.fit_section(part),
        catchability_section(fit, part.draws),
        composition_section(part),
        evidence.parameter_section(fit, part.draws),
        evidence.recruitment_section(fit, part.draws),
        selection_section(fit, part.draws),
        movement_section(fit, part.draws),
        advice.reference_section(part),
        evidence.convergence_section(fit),
        *evidence_sections(part.diagnosis),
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
