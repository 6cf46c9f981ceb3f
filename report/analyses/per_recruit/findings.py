"""What a per-recruit analysis has to say. It gives no part of a stock file."""

import json
from dataclasses import replace

import xarray as xr

from ..findings import Findings
from .closure_width import closure_findings
from .first_capture import capture_findings


def findings(result: xr.DataTree) -> Findings:
    settings = json.loads(result.attrs["settings"])
    parts = [
        tell(result[group].to_dataset(), settings[group], result.attrs)
        for group, tell in (
            ("closure_width", closure_findings),
            ("first_capture", capture_findings),
        )
        if group in result.children
    ]
    whole = parts[0]
    for part in parts[1:]:
        whole = replace(
            whole,
            about=f"{whole.about} {part.about}",
            brief=[*whole.brief, *part.brief],
            sections=[*whole.sections, *part.sections],
            estimates={**whole.estimates, **part.estimates},
            summary={**whole.summary, **part.summary},
            tables={**whole.tables, **part.tables},
        )
    return whole
