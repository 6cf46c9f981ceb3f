"""What the page says of MSY and MEY in other cases, and through the year."""

from collections.abc import Iterator, Sequence
from functools import partial

import xarray as xr

from ..page.blocks import Block, Cell, Picture, Table
from ..page.wording import estimate, percent
from ..quantities import count, reference_values
from .optima import Case, cases, catch_rate_points, nothing_pays
from .optimum_plots import draw_effort_pattern, plot_catch_rate_points
from .procedure_words import OPTIMA
from .scenario_words import case_in_words


def optimum_blocks(points: xr.Dataset) -> Iterator[Block]:
    seasonal = points.sizes.get("season", 1) > 1
    if seasonal and catch_rate_points(points):
        caption = "The catch rates of a stock that has settled at each optimum"
        caption += ", with 50% and 90% intervals." if count(points) > 1 else "."
        caption += " A closure that names an optimum compares catch rates with these medians."
        if any(nothing_pays(reference_values(points)).values()):
            caption += " Where MEY is zero, its catch rates are those of the unfished stock."
        yield Picture(
            partial(plot_catch_rate_points, points), "Catch-rate reference points", caption
        )
    if not (every := cases(points)):
        return
    every = [Case("Base", {}, reference_values(points)), *every]
    described = [[each.name, case_in_words(each.definition)] for each in every]
    note = "Growth in fishing power or costs runs to the last year of the projection."
    yield Table("What the cases are", ["Case", "Conditions"], described, note, words=2)
    keys = [pattern.format(kind) for pattern in ("{}_t", "effort_{}") for kind in OPTIMA]
    note = "Medians, with 90% intervals beneath." if count(points) > 1 else ""
    yield _case_table("Yield and effort in each case", every, keys, note)
    if "mey_t" in points:
        keys = ["profit_mey", "npv_mey", "catch_rate_mey_kg", "vessels_msy", "vessels_mey"]
        yield _case_table("Economics in each case", every, keys, "", idle=True)
    for each in every:
        if seasonal and each.definition.get("effort_pattern") == "best":
            caption = (
                "The pattern that gives the most yield or profit, on average over draws. Each "
                "region keeps its share of the year's effort."
            )
            draw = partial(draw_effort_pattern, points, each.name)
            yield Picture(draw, f"Effort through the year in case '{each.name}'", caption)


def _case_table(
    title: str, every: Sequence[Case], keys: Sequence[str], note: str, idle: bool = False
) -> Table:
    first = every[0].quantities
    keys = [key for key in keys if key in first]
    head: list[Cell] = ["Case", *((first[key].label, first[key].unit) for key in keys)]
    rows: list[list[Cell]] = [
        [each.name, *(estimate(each.quantities[key].values) for key in keys)] for each in every
    ]
    shares, draws = (
        [nothing_pays(e.quantities).get("mey") for e in every],
        len(first["msy_t"].values),
    )
    if idle and draws > 1 and any(shares):
        head.append(("MEY is zero", "share of draws"))
        for row, share in zip(rows, shares, strict=True):
            row.append(percent(share, draws) if share else "–")
        note += "The catch rate at MEY is for the draws in which some fishing pays."
    return Table(title, head, rows, note)
