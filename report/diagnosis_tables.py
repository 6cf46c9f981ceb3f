"""The CSV tables of a diagnosis."""

import pandas as pd
import xarray as xr

from .checklist import lines

DIAGNOSIS_TABLES = ("checklist",)


def diagnosis_tables(diagnosis: xr.DataTree) -> dict[str, pd.DataFrame]:
    """For one stock or species."""
    return {"checklist": pd.DataFrame(lines(diagnosis))}
