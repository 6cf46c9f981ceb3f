"""The page's tables of a diagnosis's evidence."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from ..page.blocks import Cell, Table
from ..page.wording import MISSING, formatted, number, ratio
from .evidence import group, names, run_titles
from .prior_check_plots import by_gravity
from .run_plots import known_quantities

_COMPARED = ("steepness", "msy_t", "effort_msy", "b_over_bmsy", "b_over_b0", "f_over_fmsy")


def _figures(found: xr.Dataset, forms: dict[str, str]) -> list[list[Cell]]:
    """A row for each place along the dimension that these variables share."""
    rows = zip(*(found[name].values for name in forms), strict=True)
    return [list(map(formatted, row, forms.values())) for row in rows]


def reading_table(diagnosis: xr.DataTree) -> Table:
    found = by_gravity(group(diagnosis, "priors"))
    forms = {"contraction": "z.0%", "shift": "+z.1f"}
    forms |= {"prior_sensitivity": ".3f", "likelihood_sensitivity": ".3f"}
    every = zip(names(found["label"]), names(found["reading"]), _figures(found, forms), strict=True)
    head: list[Cell] = ["Parameter or result", "Reading", "Contraction", ("Shift", "prior's sds")]
    head += [("Sensitivity", "to the priors"), ("Sensitivity", "to the data")]
    note = (
        "A parameter is at odds with its prior if its shift is beyond ±{at_odds:g}, and mostly its "
        "prior if its contraction is under {mostly_prior:.0%}: it is then assumed, not estimated. "
        "It leans on the priors if its sensitivity to them is {sensitive:g} or more."
    ).format(**found.attrs)
    rows = [[label, reading, *figures] for label, reading, figures in every]
    return Table("What sets each parameter", head, rows, note, words=2)


def _interval(values: np.ndarray, show: Callable[[float], str]) -> Cell:
    low, middle, high = map(show, values)
    return middle, f"{low} to {high}" * (low != high)


def run_table(diagnosis: xr.DataTree, name: str, title: str) -> Table:
    """A row for each run of a group. Sensitivity runs have their changes, and LOO's comparison."""
    found = group(diagnosis, name)
    compared = group(diagnosis, "comparison") if name == "sensitivity" else xr.Dataset()
    columns = known_quantities(found, _COMPARED)
    head: list[Cell] = ["Run", *((one["label"].item(), one["unit"].item()) for one in columns)]
    note = "Medians, with 90% intervals beneath. Status is that of each run's last whole year."
    rows: list[list[Cell]] = []
    for i, (run, marked) in enumerate(zip(names(found["run"]), run_titles(found), strict=True)):
        change = str(found["change"].values[i]) if "change" in found else ""
        figures = [
            _interval(one["estimate"].values[i], number if one["unit"].item() else ratio)
            for one in columns
        ]
        rows.append([(marked, change), *figures, *(_loo(compared, run) if compared else [])])
    if compared:
        head += [("LOO elpd", "less the best"), ("Stacking", "weight")]
        note += (
            " A higher elpd predicts left-out observations better, but a gap under 4, or under two "
            "standard errors (se), means little, and a high Pareto k makes it rough. A run shows "
            f"{MISSING} if it cannot be compared, as when it is fitted to other observations."
        )
    return Table(title, head, rows, note)


def risk_table(found: xr.Dataset) -> Table:
    """A row for each risk, and a column for each sensitivity run."""
    about = zip(names(found["scenario"]), names(found["label"]), strict=True)
    rows: list[list[Cell]] = [
        [scenario or "Now", label[0].upper() + label[1:], *(formatted(p, ".0%") for p in row)]
        for (scenario, label), row in zip(about, found["probability"].values.T, strict=True)
    ]
    note = "A scenario's risks are those of its last year."
    return Table(
        "Risks in each run", ["Scenario", "Risk of", *run_titles(found)], rows, note, words=2
    )


def _loo(compared: xr.Dataset, run: str) -> list[Cell]:
    if run not in names(compared["run"]):
        return [MISSING, MISSING]
    own = {name: array.item() for name, array in compared.sel(run=run).data_vars.items()}
    se, high = own["elpd_difference_se"], own["high_pareto_k"]
    gap = (
        f"{own['elpd_difference']:z,.1f}",
        f"se {se:,.1f}" * bool(se),
        f"{high} high k" * bool(high),
    )
    return [gap, f"{own['weight']:.0%}"]
