"""The sensitivity runs: their results, their risks, and how well each predicts the data."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...data.results.fits import settings_of
from ...data.words import listed
from ..labels import Caution
from ..page.blocks import Block, Cell, Picture, Table
from ..page.wording import MISSING, percent
from .display import Display
from .evidence import group, long_table, names
from .run_cautions import run_titles, run_verdicts, unconverged_runs, with_cautions
from .run_plots import plot_runs
from .run_tables import run_estimates, run_histories, run_summary, run_table

_CAPTION = (
    "Bars are 90% intervals. A median outside the grey band is a doubt that the base run's "
    "interval leaves out."
)
_LOO_NOTE = (
    "A higher elpd predicts left-out observations better, but a gap under 4, or under two "
    "standard errors (se), means little, and a high Pareto k makes it rough. A run shows "
    f"{MISSING} if it cannot be compared, as when it is fitted to other observations."
)
_FUTURE_NOTE = (
    "Errors here carry over in time, so the future is left out (LFO): each observation of the last "
    "years is predicted from those before it. "
)
# The sections of the stock file that the runs' risks depend on.
_SHAPE_RISKS = {"scenario", "closure", "projection", "reference_points", "sensitivity"}


def _plot(diagnosis: xr.DataTree) -> Figure:
    return plot_runs(group(diagnosis, "sensitivity"), diagnosis.attrs)


def _blocks(diagnosis: xr.DataTree) -> Iterator[Block]:
    found = group(diagnosis, "sensitivity")
    yield Picture(partial(_plot, diagnosis), "Sensitivity runs", _CAPTION)
    yield from unconverged_runs(found)
    yield _results(found, group(diagnosis, "comparison"))
    if optima := group(diagnosis, "sensitivity_optima"):
        title = "The whole fishery's optima" if optima.attrs["of"] == "fishery" else "MEY"
        table = run_table(optima, f"{title} in each run", tuple(names(optima["quantity"])))
        yield replace(table, note="Medians, with 90% intervals beneath.")
    if risks := group(diagnosis, "sensitivity_risks"):
        yield _risks(risks)


def _results(found: xr.Dataset, compared: xr.Dataset) -> Table:
    """With the comparison by cross-validation, if some runs can be compared."""
    table = run_table(found, "Results of the sensitivity runs")
    if not compared:
        return table
    future = compared.attrs.get("left_out") == "future"
    runs = zip(table.rows, names(found["run"]), strict=True)
    return replace(
        table,
        head=[
            *table.head,
            (f"{'LFO' if future else 'LOO'} elpd", "less the best"),
            ("Stacking", "weight"),
        ],
        rows=[[*row, *_loo(compared, run)] for row, run in runs],
        note=f"{table.note} {_FUTURE_NOTE * future}{_LOO_NOTE}",
    )


def _loo(compared: xr.Dataset, run: str) -> list[Cell]:
    if run not in names(compared["run"]):
        return [MISSING, MISSING]
    own = {name: array.item() for name, array in compared.sel(run=run).data_vars.items()}
    se, high = own["elpd_difference_se"], own["high_pareto_k"]
    gap = (
        f"{own['elpd_difference']:z,.1f}",
        f"se {se:,.1f}" if se else "",
        f"{high} high k" if high else "",
    )
    return [gap, f"{own['weight']:.0%}"]


def _risks(found: xr.Dataset) -> Table:
    """A row for each risk, and a column for each sensitivity run."""
    about = zip(names(found["scenario"]), names(found["label"]), strict=True)
    rows: list[list[Cell]] = [
        [
            scenario or "Now",
            label[0].upper() + label[1:],
            *(MISSING if pd.isna(p) else percent(p, 100) for p in row),
        ]
        for (scenario, label), row in zip(about, found["probability"].values.T, strict=True)
    ]
    note = "A scenario's risks are those of its last year."
    return Table(
        "Risks in each run", ["Scenario", "Risk of", *run_titles(found)], rows, note, words=2
    )


def _with_verdicts(frame: pd.DataFrame, found: xr.Dataset) -> pd.DataFrame:
    """Unlike a refit, a sensitivity run may not have been sampled at all."""
    if frame.empty:
        return frame
    return with_cautions(frame).assign(run_converged=frame["run"].replace(run_verdicts(found)))


def _estimate_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "sensitivity")
    return _with_verdicts(run_estimates(found, "change"), found)


def _optimum_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    if not (found := group(diagnosis, "sensitivity_optima")):
        return pd.DataFrame()
    return _with_verdicts(run_estimates(found), found).assign(of=found.attrs["of"])


def _history_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    found = group(diagnosis, "sensitivity")
    return _with_verdicts(run_histories(found), found)


def _risk_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    if not (found := group(diagnosis, "sensitivity_risks")):
        return pd.DataFrame()
    columns = ("scenario", "event", "label", "probability", "converged")
    frame = long_table(found, ("run", "risk"), *columns).dropna(subset="probability")
    return _with_verdicts(frame.drop(columns="risk"), found)


def _comparison_table(diagnosis: xr.DataTree) -> pd.DataFrame:
    if not (found := group(diagnosis, "comparison")):
        return pd.DataFrame()
    return with_cautions(long_table(found, ("run",), *map(str, found)))


def _summary(diagnosis: xr.DataTree) -> dict[str, Any]:
    groups = {name: group(diagnosis, name) for name in ("sensitivity", "sensitivity_optima")}
    return {name: run_summary(found) for name, found in groups.items() if found}


def outdated(
    fit: xr.DataTree, diagnosis: xr.DataTree, species: Iterable[xr.DataTree] = ()
) -> Iterator[Caution]:
    """For a whole fishery's settings, give each species' diagnosis too."""
    groups = {name for each in (diagnosis, *species) for name in each.children}
    if "sensitivity_risks" not in groups:
        return
    keys = _SHAPE_RISKS | ({"economics"} if "sensitivity_optima" in groups else set())
    now, then = (settings_of(each).model_dump(include=keys) for each in (fit, diagnosis))
    if changed := [key for key in now if now[key] != then[key]]:
        yield Caution(
            "Sensitivity is out of date",
            f"The runs were compared before an edit to {listed(changed)}. Run `penaeus diagnose` "
            "again, to see whether today's advice holds in them.",
        )


DISPLAY = Display(
    group="sensitivity",
    section="Leaving out and sensitivity",
    blocks=_blocks,
    plots={"sensitivity": _plot},
    tables={
        "sensitivity": _estimate_table,
        "sensitivity_risks": _risk_table,
        "sensitivity_optima": _optimum_table,
        "sensitivity_history": _history_table,
        "model_comparison": _comparison_table,
    },
    summary=_summary,
    cautions=outdated,
)
