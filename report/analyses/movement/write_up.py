"""What `penaeus movement` reports, and its parts of stock files."""

import json
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....models.arrays import evenly
from ....models.draws import flat
from ....models.parameters import as_beta
from ...page.blocks import Block, Paragraph, Picture, Section, Table
from ...page.wording import estimate, number, plural, proportion
from ...quantities import Quantity, convergence, interval
from ..parts import with_interval
from ..write_up import WriteUp
from .plots import fit_plot, matrix_plot, track_plot

KEPT_DRAWS = 200
LEAST_ROUTE = 1e-4


def write_up(result: xr.DataTree) -> WriteUp:
    posterior, tags = result["posterior"].to_dataset(), result["tags"].to_dataset()
    names = [str(name) for name in posterior["origin"].values]
    settings = json.loads(result.attrs["settings"])
    step, grid = settings["step"], result.attrs["method"] == "grid"
    span = f"a {step}" if isinstance(step, str) else f"{step:g} {plural('day', step)}"
    draws = flat(posterior["movement"])
    mean = draws.mean(axis=0)
    tally = tags["recaptured"].values.reshape(-1, *mean.shape).sum(axis=0)
    used = float(tags["released"].sum() if grid else tally.sum())

    pairs = list(np.ndindex(mean.shape))
    estimates = {
        f"movement[{names[i]}, {names[j]}]": Quantity(
            f"Staying in {names[i]}" if i == j else f"Moving from {names[i]} to {names[j]}",
            f"share in {span}",
            draws[:, i, j],
        )
        for i, j in pairs
    }
    rows = [
        {"from_region": names[i], "to_region": names[j], "mean": mean[i, j]}
        | interval(draws[:, i, j])
        | {"recaptured": tally[i, j]}
        for i, j in pairs
    ]
    matrix = pd.DataFrame(mean, columns=pd.Index([f"to {name}" for name in names]))
    matrix.insert(0, "from_region", names)

    includes: dict[str, Any] = {}
    if isinstance(step, str):
        kept = draws[evenly(len(draws), KEPT_DRAWS)]
        includes["fishery"] = {
            "region": [{"name": name} for name in names],
            "fishery": {
                "movement": mean.round(6),
                "movement_draws": kept.round(6),
                "movement_per": step,
            },
        }
    if routes := _routes(flat(posterior["monthly_movement"]), names):
        includes["length-spatial"] = {"movement": {"routes": routes}}

    blocks: list[Block] = [
        Picture(partial(matrix_plot, mean, names, result.attrs), f"Where animals are {span} later",
                   "The mean of the draws, in per cent. Each row sums to 100."),
        Table(
            f"Shares after {span}", ["From", *(f"To {name}" for name in names)],
            [[a, *(estimate(draws[:, i, j], proportion) for j in range(len(names)))]
             for i, a in enumerate(names)],
            "Medians, with 90% intervals.",
        ),
    ]  # fmt: skip
    if "fishery" in includes:
        order = ", ".join(names)
        text = f"fishery.toml is for a fishery whose step is {span}, with its regions in this order"
        blocks.append(Paragraph(f"{text}: {order}."))
    how = "positions on a grid" if grid else "region labels"
    weighted = "weighted by effort" if "effort" in settings else "with no effort data"
    return WriteUp(
        about=f"Movement from {used:,.0f} recaptured tags, by {how}, {weighted}.",
        brief=_brief(draws, names, span),
        sections=[
            Section("Movement", blocks),
            Section("Tags", (_tracks if grid else _fit)(result, names, tally)),
        ],
        estimates=estimates,
        summary={"step": step, "regions": names, "tags": used, "movement": mean},
        tables={"movement": pd.DataFrame(rows), "movement_matrix": matrix},
        includes=includes,
    )


def _brief(draws: np.ndarray, names: list[str], span: str) -> list[str]:
    mean = draws.mean(axis=0)
    staying = np.diag(mean)
    i, j = np.unravel_index((mean - np.diag(staying + 1)).argmax(), mean.shape)
    largest = with_interval(draws[:, i, j], f"in {span}", proportion)
    return [
        f"The largest movement is from {names[i]} to {names[j]}: {largest}.",
        f"On average, the share that stays runs from {proportion(staying.min())} in "
        f"{names[staying.argmin()]} to {proportion(staying.max())} in {names[staying.argmax()]}.",
    ]


def _routes(monthly: np.ndarray, names: list[str]) -> list[dict[str, Any]]:
    return [
        {"origin": names[i], "to": names[j], "share": as_beta(monthly[:, i, j])}
        for i, j in np.argwhere(monthly.mean(axis=0) >= LEAST_ROUTE)
        if i != j
    ]


def _tally(names: list[str], tally: np.ndarray, expected: np.ndarray | None = None) -> Table:
    def cell(i: int, j: int) -> tuple[str, ...]:
        return (f"{tally[i, j]:,.0f}", *(() if expected is None else (f"{expected[i, j]:,.1f}",)))

    return Table(
        "Recaptures",
        ["Released in", *(f"Caught in {name}" for name in names)],
        [[name, *(cell(i, j) for j in range(len(names)))] for i, name in enumerate(names)],
        "" if expected is None else "Observed, with the expected number beneath.",
    )


def _fit(result: xr.DataTree, names: list[str], tally: np.ndarray) -> list[Block]:
    tags, run = result["tags"].to_dataset(), convergence(result)
    return [
        Picture(
            partial(fit_plot, tags, result.attrs),
            "Tags caught outside the region of their release",
            "By time at liberty. Bars are 90% binomial ranges about the expected share.",
        ),
        _tally(names, tally, tags["expected"].sum("liberty").values),
        Paragraph(
            f"The intervals are from the posterior. The worst R-hat is {run['max_rhat']:.3f}, the "
            f"least effective sample size is {min(run['min_ess_bulk'], run['min_ess_tail']):,.0f}, "
            f"and {run['divergences']} draws diverged."
        ),
    ]


def _tracks(result: xr.DataTree, names: list[str], tally: np.ndarray) -> list[Block]:
    posterior, grid = result["posterior"].to_dataset(), result["grid"].to_dataset()
    east, north = flat(posterior["eastward"]), flat(posterior["northward"])
    tags, speed = result["tags"].to_dataset(), "{:z.2f}".format
    rows = [
        [names[i], f"{count:,.0f}", estimate(east[:, i], speed), estimate(north[:, i], speed)]
        for i, count in enumerate(tags["released"].values)
    ]
    return [
        Picture(
            partial(track_plot, tags, grid, result.attrs),
            "Regions and tags",
            "Each line runs from a release, at its dot, to the recapture. At most 400 are drawn.",
        ),
        Table(
            "Mean velocity",
            ["Released in", "Tags", ("Eastward", "km a day"), ("Northward", "km a day")],
            rows,
            "Weighted as in the fit. Medians, with 90% intervals.",
        ),
        _tally(names, tally),
        Paragraph(
            f"The grid's own step is {number(grid.attrs['step_days'])} days. The intervals are "
            "from a bootstrap of the tags. Animals take a new direction in each grid step, so the "
            "method measures a common drift well, and understates movement that scatters."
        ),
    ]
