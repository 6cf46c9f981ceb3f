"""The page's acceptance checklist, and the evidence behind it."""

import xarray as xr

from .blocks import Section, Table
from .checklist import lines


def checklist_section(diagnoses: dict[str, xr.DataTree]) -> Section:
    """``diagnoses`` are by species. A single stock's name is empty."""
    head = ["Check", "Verdict", "Finding", "What to try"]
    tables = [
        Table(name, head, [each[1:] for each in lines(own)], words=4)
        for name, own in diagnoses.items()
    ]
    return Section("Checklist", tables)


def evidence_sections(diagnosis: xr.DataTree | None) -> list[Section]:
    """For one stock or species."""
    return []
