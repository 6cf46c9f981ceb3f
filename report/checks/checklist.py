"""A diagnosis in brief: its checklist, and its figures for the summary."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from .evidence import run_verdicts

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


def _by(array: xr.DataArray) -> dict[str, Any]:
    return dict(zip(array[array.dims[0]].values.tolist(), array.values.tolist(), strict=True))


def _runs(group: xr.Dataset) -> dict[str, Any]:
    levels = ("q05", "median", "q95")
    return {
        run: {"converged": {"yes": True, "no": False}.get(verdict)}
        | {
            name: dict(zip(levels, values, strict=True))
            for name, values in _by(
                group["estimate"].sel(run=run).transpose("quantity", ...)
            ).items()
            if np.isfinite(values).all()
        }
        for run, verdict in run_verdicts(group).items()
    }


def _rows(group: xr.Dataset, dim: str, *names: str) -> dict[str, Any]:
    columns = {name: _by(group[name]) for name in names}
    return {key: {name: columns[name][key] for name in names} for key in group[dim].values.tolist()}


def diagnosis_summary(diagnosis: xr.DataTree | None) -> dict[str, Any]:
    """One stock's or species' ``diagnostics``. What was not run has no key."""
    if diagnosis is None:
        return {}
    groups = {name: child.to_dataset() for name, child in diagnosis.children.items()}
    found: dict[str, Any] = {"verdict": diagnosis.attrs["verdict"]}
    if (group := groups.get("retrospective")) is not None:
        rho = _by(group["mohns_rho"])
        found["mohns_rho"] = rho["biomass_t"]
        found["retrospective"] = {
            "peels": group.sizes["run"] - 1,
            "converged": bool(group["converged"].all()),
            "mohns_rho": rho,
        }
    if (group := groups.get("hindcast")) is not None:
        found["hindcast_mase"] = group.attrs["mase"]
        found["hindcast"] = {"observations": group.sizes["observation"], "mase": _by(group["mase"])}
    if "refit" in diagnosis.attrs:
        found["refit"] = diagnosis.attrs["refit"]
    found["checklist"] = {
        each.check: {"verdict": each.verdict, "finding": each.finding} for each in lines(diagnosis)
    }
    if (group := groups.get("loo")) is not None:
        found["loo"] = {k: group.attrs[k] for k in ("elpd", "elpd_se", "effective_parameters")}
    if (group := groups.get("priors")) is not None:
        columns = ("contraction", "shift", "prior_sensitivity", "likelihood_sensitivity")
        found["priors"] = _rows(group, "parameter", *columns)
    if (group := groups.get("self_test")) is not None:
        found["self_test"] = _rows(group, "quantity", "bias", "coverage")
    return found | {
        key: _runs(groups[key]) for key in ("leave_out", "sensitivity") if key in groups
    }
