"""The lines of a diagnosis's checklist."""

from collections import Counter
from typing import NamedTuple

import xarray as xr

VERDICTS = ("fail", "warn", "pass", "not run")


class Line(NamedTuple):
    check: str
    title: str
    verdict: str
    finding: str
    advice: str


def lines(diagnosis: xr.DataTree) -> list[Line]:
    table = diagnosis["checklist"].to_dataset()
    columns = (table[name].values.tolist() for name in Line._fields)
    return [Line(*row) for row in zip(*columns, strict=True)]


def tally(diagnosis: xr.DataTree) -> str:
    """Such as "1 fail, 2 warn, 18 pass"."""
    counts = Counter(line.verdict for line in lines(diagnosis))
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
