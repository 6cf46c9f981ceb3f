"""The summary's ``diagnostics``."""

from typing import Any

import xarray as xr

from .checklist import lines
from .registry import with_evidence


def diagnosis_summary(diagnosis: xr.DataTree | None) -> dict[str, Any]:
    """For one stock or species. What was not run has no key."""
    if diagnosis is None:
        return {}
    found = {key: diagnosis.attrs[key] for key in ("verdict", "refit") if key in diagnosis.attrs}
    found["checklist"] = {
        each.check: {"verdict": each.verdict, "finding": each.finding} for each in lines(diagnosis)
    }
    for display in with_evidence(diagnosis):
        found |= display.summary(diagnosis)
    return found
