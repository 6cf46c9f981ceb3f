"""The CSV tables as a workbook shows them: with a title, each column's unit, and plain names."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from ..findings import Findings
from ..quantities import interval
from .catalogue import titled_tables

_IN_ROW_UNIT = {"median", "q05", "q25", "q75", "q95", "estimate", "truth"}
_OF_SERIES = {"observed", "expected", "forecast", "naive"}
_UNITS = {
    "year": "fishing year",
    "time": "fishing year",
    "weight": "share",
    "share": "share",
    "spawner_ratio": "share of unfished",
    "residual": "sd",
    "p": "probability",
    "from_mm": "mm",
    "fishing_power": "times the latest",
    "level": "see level_unit",
    "expected_gain": "see gain_unit",
}


class Sheet(NamedTuple):
    name: str
    title: str
    frame: pd.DataFrame
    units: list[str]


def sheets(findings: Findings, frames: Mapping[str, pd.DataFrame]) -> Iterator[Sheet]:
    if findings.future is not None:
        yield _options(findings)
    meanings = _meanings(findings)
    for name, title in titled_tables(frames).items():
        frame = frames[name]
        keys = frame["quantity"].tolist() if "quantity" in frame else []
        if "description" not in frame and any(key in meanings for key in keys):
            frame, place = frame.copy(), list(frame).index("quantity") + 1
            frame.insert(place, "description", [meanings.get(x, "") for x in keys])
        units = [_unit(str(column), frame, findings.effort_unit) for column in frame]
        yield Sheet(name, title, frame, units)


def _options(findings: Findings) -> Sheet:
    rows, units = [], {"species": "", "scenario": ""}
    for part in findings.stocks:
        for each in part.outcomes:
            row = ({"species": part.name} if part.name else {}) | {"scenario": each.name}
            for key in ("catch_t", "effort", "profit", "b_over_bmsy"):
                if quantity := each.quantities.get(key):
                    row[key], units[key] = interval(quantity.values)["median"], quantity.unit
            risks = {x: each.probabilities[x] for x in ("risk_below_bmsy", "risk_below_limit")}
            rows.append(row | risks)
    frame = pd.DataFrame(rows)
    title = "The options: medians of yearly means, and status and risks in the last year"
    return Sheet("options", title, frame, [units.get(str(x), "probability") for x in frame])


def _meanings(findings: Findings) -> dict[str, str]:
    """What each quantity's key stands for."""
    found = {}
    for part in findings.stocks:
        for result in (part.future, part.points, part.fit["posterior"]):
            for key, array in ({} if result is None else result.data_vars).items():
                found[str(key)] = str(array.attrs.get("long_name", ""))
        for own in (part.estimates, *(each.quantities for each in part.outcomes)):
            found |= {key: each.label for key, each in own.items()}
    return found


def _unit(column: str, frame: pd.DataFrame, effort_unit: str) -> str:
    if not pd.api.types.is_numeric_dtype(frame[column]):
        return ""
    if column in _UNITS:
        return _UNITS[column]
    if column.startswith(("risk_", "probability")) or column.endswith("_probability"):
        return "probability"
    if column.startswith("percent_"):
        return "%"
    if column.endswith("_t"):
        return "t"
    if column.startswith("effort"):
        return effort_unit
    if column.startswith(("index_", "predicted_")) or ("series" in frame and column in _OF_SERIES):
        return "the series' own"
    by_row = column in _IN_ROW_UNIT or column.startswith(("difference_", "catch_rate"))
    if by_row and "unit" in frame:
        own = frame["unit"].unique()
        return str(own[0]) if len(own) == 1 else "see unit"
    return ""
