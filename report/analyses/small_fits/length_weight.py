"""What ``penaeus length-weight`` has to say."""

import math
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from ....models.arrays import evenly
from ...page import canvas
from ...page.blocks import Picture, Section, Table
from ...page.wording import estimate, number
from ...quantities import Quantity
from ..parts import COLOURS, SAMPLING, WHO, by_sex, frame, p_is, settings_of
from ..write_up import WriteUp

_MOST_POINTS = 2000


def write_up(result: xr.DataTree) -> WriteUp:
    fit, draws, records = (result[name].to_dataset() for name in ("fit", "draws", "records"))
    curves = frame(fit, "sex")
    rows: dict[str, Any] = {row["sex"]: row for row in curves.to_dict("records")}
    estimates = {
        by_sex(key, sex): Quantity(f"{label}, {WHO[sex]}", unit, draws[key].sel(sex=sex).values)
        for sex in rows
        for key, label, unit in (("weight_a", "a", "g at 1 mm"), ("weight_b", "b", ""))
    }
    own = [sex for sex in rows if sex != "both"]
    brief = [
        "Weight in grams, at a length in mm, is "
        + "; ".join(
            f"{rows[sex]['weight_a']:.5g} × length^{rows[sex]['weight_b']:.4f} for {WHO[sex]}"
            for sex in own or rows
        )
        + "."
    ]
    bias = f"{max(rows[sex]['bias_factor'] for sex in own or rows) - 1:.2%}"
    brief.append(
        f"A fit to logarithms gives the median weight, and the mean is up to {bias} more. "
        + (
            "So a is raised to give the mean, which biomass needs."
            if settings_of(result)["bias_correction"]
            else "As bias_correction is off, a gives the median."
        )
    )
    if not math.isnan(p := fit["p_sexes_alike"].item()):
        brief.append(f"The sexes' curves {'differ' if p < 0.05 else 'may be one'} ({p_is(p)}).")

    sources = {sex: sex for sex in own} or dict.fromkeys(("female", "male"), "both")
    part: dict[str, Any] = {
        "biology": {
            sex: {key: rows[source][key] for key in ("weight_a", "weight_b")}
            for sex, source in sources.items()
        }
    }
    if not own:
        part["assumed"] = ["Females and males share one length-weight curve."]
    table = Table(
        "Weight = a × length^b",
        ["Sex", "Animals", "Lengths (mm)", "a", "b", "sd of ln weight", "Mean / median"],
        [
            [
                sex,
                f"{row['animals']:,}",
                f"{number(row['shortest_mm'])} to {number(row['longest_mm'])}",
                *(estimate(estimates[by_sex(key, sex)].values) for key in ("weight_a", "weight_b")),
                number(row["log_sd"]),
                f"{row['bias_factor']:.4f}",
            ]
            for sex, row in rows.items()
        ],
        "The errors of a and b nearly cancel, so always use the two as a pair.",
    )
    caption = "A trend in the residuals means that one power of length does not fit all sizes."
    if records.sizes["row"] > _MOST_POINTS:
        caption += f" An even sample of {_MOST_POINTS:,} animals is drawn."
    picture = Picture(partial(_plot, result, rows, own or ["both"]), "Weight at length", caption)
    return WriteUp(
        about=f"Weight at length of {rows['both']['animals']:,} animals, fitted to logarithms",
        brief=brief,
        sections=[Section("Curves", [table, SAMPLING, picture])],
        estimates=estimates,
        summary={"animals": rows["both"]["animals"], "p_sexes_alike": p},
        tables={"curves": curves, "residuals": frame(records, "row")},
        includes={"weight": part},
    )


def _plot(result: xr.DataTree, rows: dict[str, Any], shown: list[str]) -> Figure:
    records = result["records"].to_dataset()
    records = records.isel(row=evenly(records.sizes["row"], _MOST_POINTS))
    figure, (left, right) = canvas.panels(2, 2, 3.0)
    key: canvas.Key = {}
    for sex, marker in zip(COLOURS, "o^s", strict=True):
        own = records.isel(row=records["sex"].values == sex)
        for ax, name in ((left, "weight_g"), (right, "log_residual")):
            if own.sizes["row"]:
                style = {"color": COLOURS[sex], "ms": 2.5, "alpha": 0.4, "mew": 0}
                (dots,) = ax.plot(own["length_mm"], own[name], marker, **style)
                key["Unsexed" if sex == "both" else WHO[sex].capitalize()] = dots
    for sex in shown:
        row = rows[sex]
        lengths = np.linspace(row["shortest_mm"], row["longest_mm"], 60)
        weights = row["weight_a"] * lengths ** row["weight_b"]
        (key[f"Curve, {WHO[sex]}"],) = left.plot(lengths, weights, color=COLOURS[sex], lw=1.4)
    canvas.level(right, 0)
    canvas.from_zero(left)
    canvas.name_axes(left, "Length (mm)", "Weight (g)")
    canvas.name_axes(right, "Length (mm)", "Residual of ln weight")
    return canvas.finish(figure, result.attrs, key)
