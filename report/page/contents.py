"""What an assessment's report holds, and in what order. It is in no one format."""

from collections.abc import Collection, Sequence
from dataclasses import replace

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
from ..advice.next_year import next_year_section
from ..advice.performance import performance_section
from ..advice.search_sections import search_section
from ..cautions import cautions
from ..checks.sections import checklist_section, evidence_sections
from ..files.catalogue import file_section
from ..findings import Findings, StockFindings
from ..first_screen.section import first_screen
from ..fit import sections as evidence
from ..fit.catchability import catchability_section
from ..fit.composition_sections import composition_section
from ..fit.drivers import catch_error_section, environment_section
from ..fit.regional_sections import movement_section, selection_section, spatial_history_sections
from ..fit.surveys import survey_section
from ..inputs.fishery import fishery_input_section, fishery_subtitle
from ..inputs.sections import input_section, subtitle
from .blocks import Notices, Paragraph, Section, filled


def about(findings: Findings) -> str:
    """The line under the title."""
    if isinstance(subject := findings.subject, Fishery):
        return fishery_subtitle(subject)
    return subtitle(subject, len(ensemble_fits(findings.fit)))


def with_files(
    sections: Sequence[Section], findings: Findings, tables: Collection[str]
) -> list[Section]:
    """A report that is written with a folder's CSV ``tables`` says what each file there is."""
    *others, last = sections
    inner = [*last.sections, file_section(findings, tables)]
    return filled([*others, replace(last, sections=inner)])


def report_sections(findings: Findings) -> list[Section]:
    every = cautions(findings)
    grave = [each for each in every if each.grave]
    checks = [
        Section("Cautions", [Notices(every)] if every else []),
        checklist_section(findings.diagnoses),
        survey_section(findings.surveys, findings.subject.settings.survey, findings.fit.attrs),
    ]
    if is_fishery(findings.fit):
        advised, inputs = _fishery_advice(findings), fishery_input_section(findings)
        fitted = [
            Section(
                f"Assessment of {part.name}",
                [Paragraph(f"{part.stock.name}. {subtitle(part.stock)}")],
                fit_sections(part),
            )
            for part in findings.stocks
        ]
        checks += [Section(f"Checks of {x.name}", [], _check_sections(x)) for x in findings.stocks]
    else:
        (part,) = findings.stocks
        advised, fitted = _stock_advice(findings), fit_sections(part)
        inputs = input_section(part.fit, part.points, findings.future)
        checks += _check_sections(part)
    return filled([
        first_screen(findings),
        Section("Advice in detail", [Notices(grave)] if grave else [], advised),
        Section("The fit", [], fitted),
        Section("Checks", [], checks),
        Section("Methods and inputs", [], [inputs]),
    ])  # fmt: skip


def _stock_advice(findings: Findings) -> list[Section]:
    (part,), future = findings.stocks, findings.future
    return [
        advice.status_section(part),
        next_year_section(findings),
        search_section(findings.search, findings.effort_unit),
        ensemble_section(part),
        advice.scenario_section(part),
        path_section(future),
        comparison_section(findings),
        advice.outlook_section(part),
        Section("Strategy matrix", kobe_matrix_blocks(future)),
        performance_section(part),
        joint.region_section(findings),
        closure_section(future),
        advice.reference_section(part),
    ]


def _fishery_advice(findings: Findings) -> list[Section]:
    return [
        joint.status_section(findings),
        next_year_section(findings),
        search_section(findings.search, findings.effort_unit),
        joint_section(findings),
        joint.scenario_section(findings),
        path_section(findings.future),
        comparison_section(findings),
        joint.outlook_section(findings),
        Section("Strategy matrix", kobe_matrix_blocks(findings.future)),
        joint.region_section(findings),
        closure_section(findings.future),
        *(
            Section(
                f"Reference points of {part.name}",
                [*advice.status_section(part).blocks, *advice.reference_section(part).blocks],
            )
            for part in findings.stocks
            if part.points is not None
        ),
    ]


def fit_sections(part: StockFindings) -> list[Section]:
    """The evidence behind the advice for one stock."""
    fit = part.fit
    if is_ensemble(fit):
        return [evidence.history_section(fit, part.points)]
    return [
        evidence.history_section(fit, part.points),
        *spatial_history_sections(part),
        evidence.fit_section(part),
        catchability_section(fit, part.draws),
        environment_section(part),
        catch_error_section(part),
        composition_section(part),
        evidence.parameter_section(fit, part.draws),
        evidence.recruitment_section(fit, part.draws),
        evidence.afterwards_section(part),
        selection_section(fit, part.draws),
        movement_section(fit, part.draws),
    ]


def _check_sections(part: StockFindings) -> list[Section]:
    if is_ensemble(part.fit):
        return []
    return [evidence.convergence_section(part.fit), *evidence_sections(part.diagnosis)]
