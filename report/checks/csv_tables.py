"""The CSV tables of a diagnosis."""

import pandas as pd
import xarray as xr

from .checklist import lines
from .registry import DISPLAYS, with_evidence

DIAGNOSIS_TABLES = ("checklist", *(name for each in DISPLAYS for name in each.tables))


def diagnosis_tables(diagnosis: xr.DataTree) -> dict[str, pd.DataFrame]:
    """For one stock or species. A check that was not run has no table."""
    frames = {"checklist": pd.DataFrame(lines(diagnosis))}
    for display in with_evidence(diagnosis):
        frames |= {name: make(diagnosis) for name, make in display.tables.items()}
    return {name: frame.reset_index(drop=True) for name, frame in frames.items() if len(frame)}
