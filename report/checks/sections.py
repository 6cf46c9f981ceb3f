"""The page's acceptance checklist, and the evidence behind it."""

import xarray as xr

from ..page.blocks import Block, Checklist, Section
from . import registry
from .checklist import VERDICTS, lines, tally

_OVERALL = {
    "fail": "The assessment fails {fail}. Mend or explain each failure before giving advice.",
    "warn": "The assessment fails no check, but leaves {warn} in doubt.",
    "pass": "The assessment passes every check that was run.",
    "not run": "The assessment has not been checked.",
}


def checklist_section(diagnoses: dict[str, xr.DataTree]) -> Section:
    """``diagnoses`` are by species. A single stock's name is empty."""
    return Section("Checklist", [_checklist(name, own) for name, own in diagnoses.items()])


def _checklist(species: str, diagnosis: xr.DataTree) -> Checklist:
    by = {word: [each for each in lines(diagnosis) if each.verdict == word] for word in VERDICTS}
    counts = {word: f"{len(own)} checks" if len(own) > 1 else "1 check" for word, own in by.items()}
    overall = _OVERALL[next((word for word in VERDICTS if by[word]), "not run")].format(**counts)
    skipped: dict[str, list[str]] = {}
    for each in by["not run"]:
        skipped.setdefault(each.finding, []).append(each.title)
    return Checklist(
        species, overall, tally(diagnosis), by["fail"] + by["warn"], by["pass"], skipped
    )


def evidence_sections(diagnosis: xr.DataTree | None) -> list[Section]:
    """For one stock or species. A section stands where the first of its checks is listed."""
    if diagnosis is None:
        return []
    sections: dict[str, list[Block]] = {each.section: [] for each in registry.DISPLAYS}
    for display in registry.with_evidence(diagnosis):
        sections[display.section] += display.blocks(diagnosis)
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]
