"""The HTML report: which sections it has, and in what order."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..data.storage import stock_of, write_text
from . import advice_sections as advice
from . import fit_sections as evidence
from .blocks import Section
from .cautions import Caution, cautions
from .input_sections import input_section, subtitle


def write(
    path: str | PathLike[str],
    fit: xr.DataTree,
    points: xr.Dataset | None = None,
    future: xr.Dataset | None = None,
) -> None:
    """Write the report, as one HTML file that needs no network and no scripts.

    Parameters
    ----------
    points, future
        The results of ``projection.reference_points`` and ``projection.project`` for this fit.
        The sections that need one are left out without it.
    """
    stock = stock_of(fit)
    sections = [
        advice.status_section(fit, points),
        advice.scenario_section(future, stock.settings.fishery.effort_unit),
        advice.outlook_section(fit, points, future),
        advice.closure_section(future),
        *assessment_sections(fit, points),
        input_section(fit, points, future),
    ]
    page = render(stock.name, subtitle(stock), cautions(fit, points, future), sections)
    write_text(Path(path), page)


def assessment_sections(fit: xr.DataTree, points: xr.Dataset | None) -> list[Section]:
    """The evidence behind the advice for one stock."""
    return [
        evidence.history_section(fit, points),
        evidence.fit_section(fit),
        evidence.parameter_section(fit),
        evidence.recruitment_section(fit),
        advice.reference_section(fit, points),
        evidence.convergence_section(fit),
    ]


def render(title: str, about: str, notices: Sequence[Caution], sections: Sequence[Section]) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    shown = [section for section in sections if section.blocks or section.sections]
    page = templates.get_template("page.html")
    return page.render(title=title, about=about, cautions=notices, sections=shown)
