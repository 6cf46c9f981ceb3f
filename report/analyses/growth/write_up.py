"""What a growth fit has to say, and its parts of stock files."""

import json
from datetime import date, timedelta
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....data.analyses.growth.settings import POOLED, GrowthSettings
from ....data.analyses.tags import DAYS_PER_YEAR
from ....data.settings.biology import SEXES
from ....data.words import listed
from ....models.biology.growth_transitions import (
    classes,
    draws_of,
    groups_of,
    growth_matrix,
    prefix,
    settings_of,
)
from ....models.fitted.growth import seasonal_peak
from ....models.parameters import as_lognormal
from ...files.summarising import intervals
from ...page.blocks import Block, Paragraph, Picture, Section, Table
from ...page.wording import estimate, number, with_unit
from ...quantities import Quantity
from ..parts import with_interval
from ..write_up import WriteUp
from . import plots
from .plots import group_name, shown_groups

_LABELS = {
    "linf_mm": ("L∞", "mm"),
    "k_per_year": ("Growth rate k", "per year"),
    "k_cv": ("CV of k among animals", ""),
    "k_per_degree": ("Change in k for each degree from the equator", "per year"),
    "k_cos": ("Seasonal cosine term of k", "per year"),
    "k_sin": ("Seasonal sine term of k", "per year"),
    "sd_mm": ("Residual sd", "mm"),
    "growth_sd_mm": ("Sd of a month's growth", "mm"),
}
_SCATTER = ("sd_mm", "growth_sd_mm")


def write_up(result: xr.DataTree) -> WriteUp:
    settings, groups, tags = settings_of(result), groups_of(result), result["tags"]
    estimates, scatter = {}, {}
    for group in groups:
        whose = f", {group}s"
        if group == POOLED:
            whose = ", sexes pooled" if len(groups) > 1 else ""
        draws = draws_of(result["posterior"], group)
        for name, (label, unit) in _LABELS.items():
            if name in draws:
                kind = scatter if name in _SCATTER else estimates
                kind[prefix(group) + name] = Quantity(label + whose, unit, draws[name])
    counts = {"read": tags.attrs["read"], "used": tags.sizes["row"]}
    summary = {
        "scatter": intervals(scatter),
        "tags": counts | {key: tags.attrs[key] for key in ("short", "negative")},
        "groups": {
            group: {str(name): each.values[i] for name, each in result["groups"].data_vars.items()}
            for i, group in enumerate(groups)
        },
    }
    if settings.latitudinal:
        summary["reference_latitude"] = tags.attrs["reference_latitude"]
    tables = {"tag_residuals": _tag_table(result), "growth_matrix": _matrix_table(result, settings)}
    if "equations" in result:
        equations = result["equations"].to_dataset()[["estimate", "standard_error"]]
        tables["equations"] = equations.to_dataframe(["group", "parameter"]).reset_index()
        summary["equations"] = {
            prefix(row["group"]) + row["parameter"]: {k: row[k] for k in equations.data_vars}
            for row in tables["equations"].to_dict("records")
        }
    return WriteUp(
        _about(settings, counts["used"]),
        _brief(result, settings),
        _sections(result, settings),
        estimates,
        summary,
        tables,
        _includes(result, settings),
    )


def _about(settings: GrowthSettings, count: int) -> str:
    fitted = {"season": settings.seasonal, "latitude": settings.latitudinal}
    effects = [name for name, wanted in fitted.items() if wanted]
    model = f"Growth by {listed(effects)}" if effects else "Fabens growth"
    if settings.k_variation != "none":
        model = f"Growth with {settings.k_variation.replace('w', 'W')} variation in k"
    method = "Bayesian" if settings.method == "bayesian" else "by estimating equations"
    return f"{model}, from {count:,} tags, {method}"


def _brief(result: xr.DataTree, settings: GrowthSettings) -> list[str]:
    groups, lines, varies = groups_of(result), [], settings.k_variation != "none"
    rate = "mean k" if varies else "k"
    for group in (*groups[1:], POOLED):
        draws = draws_of(result["posterior"], group)
        whose = "Sexes pooled" if group == POOLED and len(groups) > 1 else group_name(group)
        line = (
            f"{whose}: L∞ is {with_interval(draws['linf_mm'], 'mm')}, and {rate} is "
            f"{with_interval(draws['k_per_year'], 'a year')}."
        )
        if varies:
            line += f" Its CV among animals is {with_interval(draws['k_cv'])}."
        if settings.latitudinal:
            slope = with_interval(draws["k_per_degree"])
            line += f" It changes by {slope} for each degree further from the equator."
        if settings.seasonal:
            season, rise = seasonal_peak(draws)
            peak = date(2001, 1, 1) + timedelta(days=int(season * 365))
            height = with_interval(rise)
            line += f" It peaks about {peak.day} {peak:%B}, at {height} above its mean."
        lines.append(line)
    source = "from the posterior" if settings.method == "bayesian" else "from sandwich errors"
    last = f"Intervals are {source}."
    if settings.latitudinal:
        last += f" k is for latitude {result['tags'].attrs['reference_latitude']:g}."
    if varies:
        last += " Here L∞ is an upper limit, and so is not comparable with Fabens' mean L∞."
    if len(groups) == 3:
        last += (
            " The pooled fit (linf_mm and k_per_year) is one curve through all the tags. It is not"
            " the mean of the sexes, and can lie outside both if they differ."
        )
    return [*lines, last]


def _sections(result: xr.DataTree, settings: GrowthSettings) -> list[Section]:
    where = [" at the year's mean rate"] if settings.seasonal else []
    if settings.latitudinal:
        where.append(" at the reference latitude")
    rate = " and".join(where)
    curves = f"Medians and 90% intervals. Length grows from the shortest release{rate}."
    fit = "Each point is a tag, against its own sex's fit if it has one. A trend is a misfit."
    matrices = {g: growth_matrix(result, sex=g) for g in shown_groups(result)}
    steps = (
        f"The chance of growing from each length to each other in a {settings.step}{rate}, at the "
        "parameters' medians. The dashed line is no growth. The numbers are in growth_matrix.csv."
    )
    return [
        Section(
            "Growth",
            [
                *_parameters(result, settings),
                Picture(partial(plots.curves, result), "Growth", curves),
            ],
        ),
        Section("Fit", [Picture(partial(plots.residuals, result), "Fit to the tags", fit)]),
        Section(
            "Transition matrix",
            [Picture(partial(plots.transitions, result, matrices), f"One {settings.step}", steps)],
        ),
    ]


def _parameters(result: xr.DataTree, settings: GrowthSettings) -> list[Block]:
    groups, table = groups_of(result), result.children["groups"].to_dataset()
    draws = [draws_of(result["posterior"], group) for group in groups]
    titles = {name: with_unit(*each) for name, each in _LABELS.items()}
    head = ["Parameter", *map(group_name, groups)]
    rows: list[list[Any]] = [
        [title, *(tuple(filter(None, estimate(each[name]))) for each in draws)]
        for name, title in titles.items()
        if name in draws[0]
    ]
    rows.append(["Tags", *(f"{count:,}" for count in table["tags"].values)])
    note = "Medians, with 90% intervals."
    if "waic" in table:
        rows.append(["WAIC", *(f"{score:,.1f}" for score in table["waic"].values)])
        note += " Among models of the same tags, a lower WAIC is better."
        priors = json.loads(result["posterior"].attrs["priors"])
        lines = [[titles[n], *(priors[prefix(g) + n] for g in groups)] for n in settings.parameters]
        about = "Those not given under [priors] are wide defaults, scaled to the data."
        return [
            Table("Estimates", head, rows, note),
            Table("Priors", head, lines, about, len(head)),
        ]
    equations = result.children["equations"].to_dataset()
    lines = [
        [titles[name], *(f"{number(x)} ± {number(se)}" for x, se in zip(xs, errors, strict=True))]
        for name, xs, errors in zip(
            equations["parameter"].values,
            equations["estimate"].values.T,
            equations["standard_error"].values.T,
            strict=True,
        )
    ]
    return [
        Table("Estimates", head, rows, note),
        Table("Estimates and sandwich standard errors", head, lines),
        Paragraph(
            "This fit is not Bayesian. Its intervals are from draws of the estimates' large-sample "
            "distribution, which is taken as lognormal for L∞ and k."
        ),
    ]


def _tag_table(result: xr.DataTree) -> pd.DataFrame:
    tags = result["tags"].to_dataset()
    tags = tags.assign(days_at_liberty=tags["years"] * DAYS_PER_YEAR)
    names = ["sex", "release_mm", "recapture_mm", "days_at_liberty", "expected_mm", "residual"]
    return tags[names].to_dataframe().reset_index()


def _matrix_table(result: xr.DataTree, settings: GrowthSettings) -> pd.DataFrame:
    """A row for each group and starting class, and with seasons for each starting month."""
    frames = []
    for group in groups_of(result):
        for month in range(1, 13) if settings.seasonal else [None]:
            matrix = growth_matrix(result, sex=group, month=month)
            lengths = matrix["from_mm"].values
            keys = {"group": group, "step": settings.step} | ({"month": month} if month else {})
            shares = pd.DataFrame(matrix.values.round(6), columns=[f"to_{x:g}" for x in lengths])
            frames.append(pd.concat([pd.DataFrame(keys | {"from_mm": lengths}), shares], axis=1))
    return pd.concat(frames, ignore_index=True)


def _includes(result: xr.DataTree, settings: GrowthSettings) -> dict[str, Any]:
    """A sex with no fit of its own gets the pooled one."""
    group = {sex: sex if sex in groups_of(result) else POOLED for sex in SEXES}
    if settings.k_variation != "none":
        lengths, width = classes(result, None, None)
        biology: dict[str, Any] = {"lengths_mm": lengths[[0, -1]], "length_step_mm": width}
        for sex in SEXES:
            monthly = growth_matrix(result, "month", sex=group[sex])
            biology[sex] = {"growth_matrix": monthly.values.round(6)}
        return {"length-spatial": {"biology": biology}}

    uncertain: dict[str, Any] = {"growth_per": "year"}
    fixed = dict(uncertain)
    if settings.latitudinal:
        fixed["reference_latitude"] = result["tags"].attrs["reference_latitude"]
    for sex in SEXES:
        draws = draws_of(result["posterior"], group[sex])
        curve = {"linf_mm": draws.pop("linf_mm"), "k": draws.pop("k_per_year")}
        del draws["sd_mm"]
        uncertain[sex] = {key: as_lognormal(each) for key, each in curve.items()}
        fixed[sex] = {key: float(np.median(each)) for key, each in (curve | draws).items()}
    parts = {"delay-difference": uncertain, "age-length": uncertain, "length-spatial": fixed}
    return {name: {"biology": biology} for name, biology in parts.items()}
