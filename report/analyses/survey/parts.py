"""What a survey gives a stock file: an index, a species' shares, and something to check against."""

from typing import Any

import numpy as np
import pandas as pd

from ....data.analyses.survey.settings import SurveySettings
from ....data.calendar import MONTHS, Calendar
from ...quantities import quantiles
from .shares import Shares


def calendar_of(found: Shares) -> Calendar | None:
    own: Any = found.result["surveys"].attrs
    return Calendar(own["step"], int(own["first_month"]), own["named_for"]) if own else None


def times(found: Shares) -> pd.DataFrame:
    """The columns that say when each survey was."""
    calendar, surveys = calendar_of(found), found.result["surveys"].to_dataset()
    when = calendar.columns(surveys["step"].values) if calendar else {}
    return pd.DataFrame({"survey": found.surveys} | when)


def gives_index(found: Shares) -> bool:
    """A stock takes one value a step, so the surveys must fall in different ones."""
    when = times(found).drop(columns="survey")
    return len(when) > 1 and not when.empty and not when.duplicated().any()


def parts(found: Shares, s: SurveySettings) -> dict[str, Any]:
    written: dict[str, Any] = {}
    several = len(found.regions) > 1
    if gives_index(found):
        columns = {x.replace("fishing_week", "week"): x for x in times(found).columns[1:]}
        for table in ("index", "regional_index")[: 1 + several]:
            index = {"name": s.index_name, "kind": "biomass", "file": f"../{table}.csv"}
            index |= {"column": "index", "cv": "cv", "time_columns": columns}
            part: dict[str, Any] = {"index": [index]}
            if s.catch_in == "numbers":
                part["assumed"] = [
                    f"The index '{s.index_name}' is of numbers, and follows biomass."
                ]
            written[table.replace("_", "-")] = part
    if not several:
        return written
    shares = found.shares(found.mean("catch_rate"))[:, -1]
    # The stock file's noise is on each region alike, before the shares are made to sum to 1.
    spread = np.var(shares, axis=0).sum() / _variance_for_unit_cv(shares.mean(axis=0))
    species = {
        "name": s.species or s.name,
        "abundance": dict(zip(found.regions, shares.mean(axis=0).tolist(), strict=True)),
        "abundance_cv": float(np.sqrt(spread)),
    }
    return written | {"abundance": {"species": [species]}, "check": {"survey": _seen(found, s)}}


def _variance_for_unit_cv(p: np.ndarray) -> float:
    """Σ var(share), to first order, if each region's amount has an independent error of sd 1."""
    return float((p**2 * (1 - 2 * p + (p**2).sum())).sum())


def _seen(found: Shares, s: SurveySettings) -> list[dict[str, Any]]:
    values = {"stock": found.shares(found.mean("catch_rate"))}
    values |= {"eggs": found.shares(found.mean("eggs"))} if found.has("eggs") else {}
    values |= {"length_mm": found.lengths} if found.has("length_mm") else {}
    ends = {name: quantiles(each, (0.05, 0.5, 0.95)) for name, each in values.items()}
    surveys, calendar, listed = found.result["surveys"].to_dataset(), calendar_of(found), []
    for place, name in enumerate(found.surveys):
        entry: dict[str, Any] = {"name": f"{s.species}, {name}" if s.species else name}
        if calendar and "month" in surveys:
            month, year = (int(surveys[x][place]) for x in ("month", "step"))
            year = year // calendar.steps_per_year - calendar.name_shift
            entry |= {"month": MONTHS[month - 1], "year": year + (month < calendar.first_month)}
        entry |= {"species": s.species} if s.species else {}
        entry |= {"stock_in": s.catch_in} if s.catch_in != "weight" else {}
        entry |= {"size_of": s.prawns.size_of} if s.prawns and s.prawns.size_of != "both" else {}
        for key, each in ends.items():
            if np.isfinite(own := each[:, place]).all():
                entry[key] = dict(zip(found.regions, own.T.tolist(), strict=True))
        listed.append(entry)
    return listed
