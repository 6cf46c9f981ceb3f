"""Reference points beyond the one set: other cases, and catch rates through the year."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...models.draws import flat
from ...projection.probabilities import zero_mey
from ..files.frames import long, over_draws, stack
from ..page.wording import in_draws, number
from ..quantities import Quantity, interval, reference_values
from .procedure_words import OPTIMA


@dataclass(frozen=True)
class Case:
    """The optima under other conditions, by the names that the usual ones have."""

    name: str
    definition: Mapping[str, Any]
    quantities: dict[str, Quantity]


def cases(points: xr.Dataset | None) -> list[Case]:
    if points is None or "case" not in points.dims:
        return []
    listed = json.loads(points.attrs["settings"])["reference_points"]["case"]
    defined = {each["name"]: each for each in listed}
    names = {name: str(name)[5:] for name in points.data_vars if str(name).startswith("case_")}
    own = points[list(names)].rename(names)
    return [
        Case(name, defined.get(name, {}), reference_values(own.isel(case=i)))
        for i, name in enumerate(map(str, points["case"].values))
    ]


def nothing_pays(values: Mapping[str, Quantity]) -> dict[str, float]:
    """For each kind of MEY that there is, the share of draws in which it is zero."""
    return {
        kind: zero_mey(values[f"{kind}_t"].values, values["msy_t"].values)
        for kind in OPTIMA
        if kind != "msy" and f"{kind}_t" in values
    }


def nothing_pays_in_words(values: Mapping[str, Quantity]) -> str:
    """Empty if some fishing pays in every draw."""
    shares, draws = nothing_pays(values), len(values["msy_t"].values)
    if not shares.get("mey"):
        return ""
    where = in_draws(shares["mey"], draws)
    text = f"MEY is zero{where}, as no lasting level of fishing covers its costs."
    if shares.get("mey_variable"):
        where = in_draws(shares["mey_variable"], draws) or " too"
        text += f" With variable costs only, it is zero{where}."
    if shares["mey"] > 0.5:
        text += " So MEY is to stop fishing."
        if shares.get("mey_variable", 1) <= 0.5:
            effort = values["effort_mey_variable"]
            best = f"{number(float(np.median(effort.values)))} {effort.unit}"
            text += f" Fishing pays only before fixed costs, and then best at {best}."
    return text


def catch_rate_points(points: xr.Dataset) -> dict[str, np.ndarray]:
    """For each optimum, its catch rates as [draw, season, region]."""
    every = {kind: points.get(f"step_catch_rate_{kind}_kg") for kind in OPTIMA}
    return {
        kind: np.atleast_3d(flat(array.transpose(..., "season", *{"region"} & set(array.dims))))
        for kind, array in every.items()
        if array is not None
    }


def catch_rate_points_unit(points: xr.Dataset) -> str:
    return points["step_catch_rate_msy_kg"].attrs["units"]


def region_names(result: xr.Dataset) -> list[str]:
    """A stock that lists no regions has one, with no name."""
    return [str(name) for name in result["region"].values] if "region" in result.dims else [""]


def optimum_tables(points: xr.Dataset) -> dict[str, pd.DataFrame]:
    rates = stack(
        over_draws(
            values,
            {"season": points["season"].values, "region": region_names(points)},
            optimum=kind,
            unit=catch_rate_points_unit(points),
        )
        for kind, values in catch_rate_points(points).items()
    )
    rows = []
    for case in cases(points):
        for name, each in case.quantities.items():
            about = {"quantity": name, "description": each.label, "unit": each.unit}
            rows.append({"case": case.name} | about | interval(each.values))
        for kind, share in nothing_pays(case.quantities).items():
            about = {"description": f"Share of draws with no {OPTIMA[kind]}", "unit": ""}
            first = {"case": case.name, "quantity": f"probability_{kind}_zero"}
            rows.append(first | about | {"probability": share})
    if "region" not in points.dims:
        rates = rates.drop(columns="region", errors="ignore")
    return {
        "catch_rate_points": rates,
        "cases": pd.DataFrame(rows),
        "case_effort_shares": long(points, {"case_effort_share": "share"}),
    }
