"""What a per-recruit analysis has to say. It gives no part of a stock file."""

import json
from dataclasses import replace

import xarray as xr

from ..write_up import WriteUp
from .closure_width import closure_write_up
from .first_capture import capture_write_up


def write_up(result: xr.DataTree) -> WriteUp:
    settings = json.loads(result.attrs["settings"])
    parts = [
        tell(result[group].to_dataset(), settings[group], result.attrs)
        for group, tell in (
            ("closure_width", closure_write_up),
            ("first_capture", capture_write_up),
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
