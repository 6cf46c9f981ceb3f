"""Where a closed region's effort would go."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from ....data.analyses.standardisation.settings import Standardisation
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, proportion
from ...quantities import interval
from ..movement.plots import matrix_plot
from ..write_up import WriteUp


def write_up(result: xr.DataTree, _: Standardisation) -> WriteUp:
    found = result["effort_movement"].to_dataset()
    names, shares, draws = (
        found["origin"].values.tolist(),
        found["share"].values,
        found["draws"].values,
    )
    vessels, others = found["vessels"].values, ~np.eye(len(names), dtype=bool)
    stopped, stopped_draws = ((1 - each.sum(axis=-1)).round(12).clip(0) for each in (shares, draws))
    rows = [
        {"origin": origin, "to": to, "share": share}
        | {f"share_{k}": v for k, v in interval(own).items() if k != "median"}
        | {"vessels": vessels[i]}
        for i, origin in enumerate(names)
        for to, share, own in [
            *((to, shares[i, j], draws[:, i, j]) for j, to in enumerate(names) if others[i, j]),
            ("not fished", stopped[i], stopped_draws[:, i]),
        ]
    ]
    table = Table(
        "Shares of a closed region's effort",
        ["From", *(f"To {name}" for name in names), "Not fished", "Vessels"],
        [
            [
                origin,
                *(_cell(shares[i, j], draws[:, i, j]) if i != j else "" for j in range(len(names))),
                _cell(stopped[i], stopped_draws[:, i]),
                f"{vessels[i]:,}",
            ]
            for i, origin in enumerate(names)
        ],
        "With 90% intervals, from resampling the vessels. A stock takes the shares as exact.",
    )
    caption = (
        "In per cent. Each vessel is taken to go where else it has fished, and to stop if it has "
        "fished nowhere else. If such vessels would move, a closure saves less than this implies."
    )
    picture = Picture(
        partial(matrix_plot, shares, names, result.attrs),
        "Where a closed region's effort goes",
        caption,
    )
    # Rounded down, so that no row sums to more than 1.
    written = np.floor(shares * 1e5 + 1e-6) / 1e5
    by_name = {
        origin: {to: written[i, j] for j, to in enumerate(names) if others[i, j]}
        for i, origin in enumerate(names)
    }
    moved = 1 - stopped[vessels > 0]
    span = " to ".join(dict.fromkeys(map(proportion, (moved.min(), moved.max()))))
    return WriteUp(
        about="",
        brief=[f"If one region closed, {span} of its effort would move to others."],
        sections=[Section("Displaced effort", [picture, table])],
        summary={"effort_movement": {"regions": names, "matrix": shares}},
        tables={"effort_movement": pd.DataFrame(rows)},
        includes={
            "effort-movement": {
                "assumed": ["Effort from a closed region goes where else its vessels have fished."],
                "fishery": {"effort_movement": by_name},
            }
        },
    )


def _cell(share: float, draws: np.ndarray) -> tuple[str, str]:
    return proportion(share), estimate(draws, proportion)[1]
