"""Sections as a page of HTML."""

from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ...data.disk import write_text
from ..cautions import page_labels
from ..findings import Findings
from ..labels import Caution
from .blocks import Section, filled
from .contents import about, report_sections, with_files


def write_page(
    path: Path,
    findings: Findings,
    tables: Collection[str] = (),
    sections: Sequence[Section] = (),
    drawn: Iterator[str] | None = None,
) -> None:
    """An assessment's report. ``tables`` are the CSV tables that are written beside it.

    If its pictures were begun beforehand, ``drawn`` gives those of its ``sections`` in order.
    """
    page = _fill(
        "assessment.html",
        drawn,
        title=findings.subject.name,
        about=about(findings),
        labels=page_labels(findings),
        sections=with_files(sections or report_sections(findings), findings, tables),
        kind="Stock assessment",
    )
    write_text(path, page)


def render(
    title: str,
    about: str,
    notices: Sequence[Caution],
    sections: Sequence[Section],
    kind: str = "Stock assessment",
) -> str:
    """A plain page, such as a forecast's, with all its cautions at the head."""
    shown = filled(sections)
    return _fill("page.html", title=title, about=about, cautions=notices, sections=shown, kind=kind)


def _fill(template: str, drawn: Iterator[str] | None = None, **values: Any) -> str:
    templates = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["url"] = lambda picture: next(drawn) if drawn else picture.data_url()
    return templates.get_template(template).render(values)
