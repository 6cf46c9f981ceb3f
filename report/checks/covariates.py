"""Each covariate's effect, and what it adds to forecasts that were left out of the fit."""

from collections.abc import Iterator

import pandas as pd
import xarray as xr

from ..page.blocks import Block, Cell, Table
from .display import Display
from .evidence import group, names, records
from .run_cautions import UNCONVERGED, refit_caption, refit_table

_NOTE = (
    "Each of the last {} years is forecast from those before it, with the covariate and without. "
    "A gain above 0 favours it. It is credited if it gains, and its effect's interval leaves out 0."
)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    found, rows = group(diagnosis, "covariates"), []
    for name in names(found["covariate"]):
        own = {key: each.item() for key, each in found.sel(covariate=name).items()}
        effect = f"{own['effect']:+.2f}", f"{own['effect_q05']:+.2f} to {own['effect_q95']:+.2f}"
        verdict = "yes" if own["credited"] else "no"
        verdict += "" if own["converged"] else f" ({UNCONVERGED})"
        gain = f"{own['gain']:+.1f} ± {own['gain_se']:.1f}"
        rows.append([name, own["on"].replace("natural_mortality", "M"), effect, gain, verdict])
    head: list[Cell] = ["Covariate", "Acts on", ("Effect of one sd", "90% interval")]
    head += [("Gain in log score", "± standard error"), "Credited"]
    note = refit_caption(diagnosis, _NOTE.format(found.attrs["years"]))
    yield Table("What each covariate adds to forecasts", head, rows, note, words=2)


def _table(diagnosis: xr.DataTree) -> pd.DataFrame:
    return refit_table(diagnosis, group(diagnosis, "covariates").to_dataframe().reset_index())


def _summary(diagnosis: xr.DataTree) -> dict[str, object]:
    found = group(diagnosis, "covariates")
    return {"covariates": records(found, "covariate", "gain", "gain_se", "credited", "converged")}


DISPLAY = Display(
    group="covariates",
    section="Retrospective and forecasts",
    blocks=_blocks,
    plotted_by={"covariates": "plot_priors"},
    tables={"covariate_skill": _table},
    summary=_summary,
)
