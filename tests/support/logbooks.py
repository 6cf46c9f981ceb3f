"""Simulated logbooks, and reading a standardisation of them."""

import importlib.util
import json
from unittest.mock import patch

import pandas as pd
from places import VALIDATION

from penaeus.report.analyses import write_analysis
from penaeus.report.page.blocks import Picture

_PATH = VALIDATION / "logbook_simulation.py"
_SPEC = importlib.util.spec_from_file_location("logbook_simulation", _PATH)
assert _SPEC and _SPEC.loader
simulation = importlib.util.module_from_spec(_SPEC)
_SPEC.loader.exec_module(simulation)

YEARLY = {"step": "year", "year_starts": "November"}
CROSSED = "log(engine_hp) + gps + log(hours) + (1|vessel) + (1|grid)"


def few_records():
    frame = simulation.logbooks(records=300, vessels=10, years=3, regions=2, grids=4)[0]
    dates = pd.to_datetime(frame["date"])
    frame = frame.astype({"engine_hp": float, "gps": float})
    return frame.assign(cell=(dates.dt.year + (dates.dt.month > 10)).astype(str) + frame["region"])


def write_parts(folder, result):
    """Every output but the page's pictures, which take most of the time."""
    with patch.object(Picture, "image", return_value=b""):
        write_analysis(folder, result)


def notes(result):
    return " ".join(json.loads(result.attrs["notes"]))


def values(result, group, name):
    return result[group][name].values
