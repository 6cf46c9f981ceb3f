"""What an ensemble's outputs say of the runs that it pools."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.results.ensembles import ensemble_fits, weights_of
from ...data.results.fits import single_stock
from ...data.settings.sensitivity_changes import in_words
from ..findings import StockFindings
from ..page.blocks import Cell, Paragraph, Section, Table
from ..page.wording import MISSING, estimate, number, ratio
from ..quantities import Quantity, convergence, interval

_SHOWN = ("msy_t", "effort_msy", "b_over_bmsy", "b_over_b0")


def _by_run(part: StockFindings) -> dict[str, dict[str, Quantity]]:
    whose, every = part.fit["posterior"]["run"].values, part.estimates
    return {
        run: {name: each._replace(values=each.values[whose == run]) for name, each in every.items()}
        for run in ensemble_fits(part.fit)
    }


def ensemble_summary(fit: xr.DataTree) -> dict[str, Any]:
    """A run whose weight is too small for one draw has none, and no verdict."""
    fits = ensemble_fits(fit)
    return {
        name: {
            "weight": weight,
            "draws": fits[name]["posterior"].sizes["draw"] if name in fits else 0,
            "converged": convergence(fits[name])["converged"] if name in fits else None,
        }
        for name, weight in weights_of(fit).items()
    }


def ensemble_table(part: StockFindings) -> pd.DataFrame:
    return pd.DataFrame(
        {"run": run, "weight": weights_of(part.fit)[run], "quantity": name, "unit": each.unit}
        | interval(each.values)
        for run, own in _by_run(part).items()
        for name, each in own.items()
    )


def ensemble_section(part: StockFindings) -> Section:
    if not (runs := ensemble_summary(part.fit)):
        return Section("Runs", [])
    changes = {run.name: in_words(run) for run in part.stock.settings.sensitivity}
    whole, by_run, fits = part.estimates, _by_run(part), ensemble_fits(part.fit)
    shown = [name for name in _SHOWN if name in whole]

    def figures(own: dict[str, Quantity]) -> list[Cell]:
        return [
            estimate(own[name].values, ratio if "_over_" in name else number) if own else MISSING
            for name in shown
        ]

    rows: list[list[Cell]] = [
        [
            (name, changes.get(name, "")),
            single_stock(fits[name]).settings.model if name in fits else MISSING,
            {True: "yes", False: "NO", None: MISSING}[run["converged"]],
            f"{run['weight']:.1%}",
            f"{run['draws']:,}",
            *figures(by_run.get(name, {})),
        ]
        for name, run in runs.items()
    ]
    total = np.sum([run["draws"] for run in runs.values()])
    rows.append([("The ensemble",), "", "", "100%", f"{total:,}", *figures(whole)])
    head: list[Cell] = ["Run", "Model", "Converged", "Weight", "Draws"]
    head += [(whole[name].label, whole[name].unit) for name in shown]
    text = (
        "Each run gives its share of the draws, and is projected by its own model. A level such as "
        "the effort at MSY is one number for all. Checks of fit belong to each run's own report."
    )
    note = "Medians of each run's share of the draws, with 90% intervals beneath."
    return Section("Runs", [Paragraph(text), Table("The runs pooled", head, rows, note, words=3)])
