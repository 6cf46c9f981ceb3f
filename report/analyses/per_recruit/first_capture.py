"""The words, plots and tables on age at first capture."""

import itertools
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ....data.words import listed
from ....projection.analyses.first_capture import share_gaining
from ...page import canvas
from ...page.blocks import Block, Cell, Picture, Section, Table
from ...page.wording import MISSING, change, estimate, exact, percent
from ...quantities import Quantity, interval
from ..parts import COLOURS, WHO, with_interval
from ..write_up import WriteUp

RATE, AGE = "fishing_mortality", "age_months"
AGE_LABEL = "Age at first capture (months)"
BEST = ("best_age_months", "best_length_mm", "best_weight_g", "best_per_recruit")
Attrs = Mapping[Any, Any]


def capture_write_up(found: xr.Dataset, settings: Mapping[str, Any], attrs: Attrs) -> WriteUp:
    draws, young = found.sizes["draw"], _young(found)
    at_medians = " Priors are at their medians." if draws > 1 else ""
    intervals = "Medians, with 90% intervals over the draws from the priors." if draws > 1 else ""
    curves = f"Dots mark the best age. Each sex is for one recruit of that sex.{at_medians}"
    surface = f"For both sexes. The line is the best age at each F.{at_medians}"
    best: list[Block] = [_best_table(found, intervals)]
    if draws > 1:
        title = f"The best age at {_rate(found, found[RATE].values[-1])}"
        best.append(Picture(partial(_spread, found, attrs), title, f"Over {draws:,} draws."))
    sections = [
        Section(
            "Age at first capture",
            [
                Picture(partial(_curves, young, attrs), "Against age at first capture", curves),
                Picture(
                    partial(_surface, young, attrs), "Against age and fishing mortality", surface
                ),
            ],
        ),
        Section("The best age", best),
    ]
    brief = [_best_words(found.sel(measure=measure)) for measure in found["measure"].values]
    if "proposed_change_percent" in found:
        now, then = (exact(settings[f"{key}_age_months"]) for key in ("current", "proposed"))
        move = f"Moving first capture from {now} to {then} months"
        sections.append(Section(move, [_change_table(found, intervals)]))
        brief += [
            f"At {_rate(found, rate)}, {move.lower()} changes {_change_words(found, rate)}."
            for rate in _ends(found)
        ]
    rows = list(_rows(found))
    # Every half month is enough for a table.
    halves = found.isel({AGE: np.flatnonzero(found[AGE].values % 0.5 == 0)})
    surfaces = (
        halves[["surface"]].rename_vars(surface="per_recruit").drop_vars(RATE, errors="ignore")
    )
    return WriteUp(
        f"{listed(found['measure'].values.tolist()).capitalize()} per recruit against fishing "
        "mortality and age at first capture.",
        brief,
        sections,
        estimates={
            f"best_age_months_{measure}_{sex}[{rate:g}]": Quantity(
                f"Best age for {measure}, {WHO[sex]}, at {_rate(found, rate)}",
                "months",
                each["best_age_months"].values,
            )
            for measure, sex, rate, each in _cases(found)
        },
        summary={"first_capture": {"draws": draws, "best": rows}},
        tables={
            "first_capture_best": pd.json_normalize(rows, sep="_"),
            "first_capture_curves": _frame(halves[["per_recruit", "length_mm", "weight_g"]]),
            "first_capture_surface": _frame(surfaces.rename(surface_f=RATE)),
        },
    )


def _frame(values: xr.Dataset) -> pd.DataFrame:
    return values.to_dataframe(["measure", "sex", RATE, AGE]).reset_index()


def _cases(found: xr.Dataset) -> Iterator[tuple[str, str, float, xr.Dataset]]:
    names = ("measure", "sex", RATE)
    for measure, sex, rate in itertools.product(*(found[name].values.tolist() for name in names)):
        yield measure, sex, rate, found.sel({"measure": measure, "sex": sex, RATE: rate})


def _rows(found: xr.Dataset) -> Iterator[dict[str, Any]]:
    for measure, sex, rate, each in _cases(found):
        row = {"measure": measure, "sex": sex, RATE: rate, "unit": each["unit"].item()}
        row |= {name: interval(each[name].values) for name in BEST}
        if "proposed_change_percent" in each:
            changes = each["proposed_change_percent"].values
            row |= {
                "proposed_change_percent": interval(changes),
                "share_gaining": share_gaining(changes),
            }
        yield row


def _rate(found: xr.Dataset, rate: float) -> str:
    return f"F = {exact(rate)} {found[RATE].attrs['units']}"


def _ends(found: xr.Dataset) -> list[float]:
    """The lowest and the highest F."""
    return sorted({found[RATE].values[0], found[RATE].values[-1]})


def _months(age: float) -> str:
    return f"{age:.1f}"


def _best_words(found: xr.Dataset) -> str:
    """For both sexes together."""
    ages = []
    for rate in _ends(found):
        best = found["best_age_months"].sel({"sex": "both", RATE: rate})
        ages.append(f"{with_interval(best.values, 'months', _months)} at {_rate(found, rate)}")
    return f"The best age at first capture for {found['measure'].item()} is {listed(ages)}."


def _change_words(found: xr.Dataset, rate: float) -> str:
    """The medians, for both sexes."""
    changes = found["proposed_change_percent"].sel({"sex": "both", RATE: rate}).values
    pairs = zip(found["measure"].values, changes, strict=True)
    return listed(f"{measure} by {estimate(each, change)[0]}" for measure, each in pairs)


def _start(measure: str, sex: str, rate: float) -> list[Cell]:
    return [measure.capitalize(), WHO[sex].capitalize(), exact(rate)]


def _head(found: xr.Dataset) -> list[Cell]:
    return ["Measure", "Sex", f"F ({found[RATE].attrs['units']})"]


def _best_table(found: xr.Dataset, note: str) -> Table:
    rows = []
    for measure, sex, rate, each in _cases(found):
        cells = [estimate(each[name].values) for name in BEST]
        cells[-1] = (f"{cells[-1][0]} {each['unit'].item()}", cells[-1][1])
        rows.append([*_start(measure, sex, rate), *cells])
    head = [*_head(found), "Age (months)", "Length (mm)", "Weight (g)", "Per recruit"]
    return Table("The best age at first capture, and the size at that age", head, rows, note, 2)


def _change_table(found: xr.Dataset, note: str) -> Table:
    rows, draws = [], found.sizes["draw"]
    for measure, sex, rate, each in _cases(found.sel(sex=["both"])):
        changes = each["proposed_change_percent"].values
        rows.append([*_start(measure, sex, rate), estimate(changes, change)])
        if draws > 1:
            share = share_gaining(changes)
            rows[-1].append(percent(share, draws) if np.isfinite(share) else MISSING)
    head = [*_head(found), "Change"]
    if draws > 1:
        head.append("Chance of a gain")
    return Table("Change per recruit", head, rows, note, 2)


def _young(found: xr.Dataset) -> xr.Dataset:
    """The ages up to that at which every curve has fallen to a tenth of its peak."""
    curves = found["per_recruit"]
    worth = (curves > 0.1 * curves.max(AGE)).any(("measure", "sex", RATE)).values
    return found.isel({AGE: slice(0, np.flatnonzero(worth)[-1] + 2)})


def _amount(found: xr.Dataset) -> str:
    return f"{found['measure'].item().capitalize()} per recruit ({found['unit'].item()})"


def _curves(found: xr.Dataset, attrs: Attrs) -> Figure:
    count, ages, key = found.sizes["measure"], found[AGE].values, {}
    figure, axes = canvas.panels(3 * count, 3, 2.0, sharex=True)
    for place, ax in enumerate(axes):
        m, x = divmod(place, 3)
        each = found.isel(measure=m, sex=x)
        for i, curve in enumerate(each["per_recruit"].values):
            style = canvas.series_style(i, markevery=[int(curve.argmax())], ms=5)
            (key[_rate(found, found[RATE].values[i])],) = ax.plot(ages, curve, **style)
        canvas.from_zero(ax)
        title = WHO[each["sex"].item()].capitalize() if m == 0 else ""
        x_label = AGE_LABEL if m == count - 1 else ""
        canvas.name_axes(ax, x_label, _amount(each) if x == 0 else "", title)
    return canvas.finish(figure, attrs, key, 4)


def _surface(found: xr.Dataset, attrs: Attrs) -> Figure:
    count, ages, rates = found.sizes["measure"], found[AGE].values, found["surface_f"].values
    figure, axes = canvas.panels(count, count, 2.7)
    key, every = {}, max(len(ages) // 100, 1)
    for m, ax in enumerate(axes):
        each = found.isel(measure=m).sel(sex="both")
        surface = each["surface"].values
        filled = ax.contourf(rates, ages[::every], surface.T[::every], 10, cmap="Blues")
        figure.colorbar(filled, ax=ax, pad=0.02).ax.tick_params(labelsize=canvas.FONT - 0.5)
        (key["Best age"],) = ax.plot(rates, ages[surface.argmax(axis=1)], color=canvas.ORANGE, lw=2)
        x = f"Fishing mortality ({found[RATE].attrs['units']})"
        canvas.name_axes(ax, x, AGE_LABEL if m == 0 else "", _amount(each))
    return canvas.finish(figure, attrs, key)


def _spread(found: xr.Dataset, attrs: Attrs) -> Figure:
    count, key = found.sizes["measure"], {}
    figure, axes = canvas.panels(count, count, 2.1, sharex=True)
    best = found["best_age_months"].isel({RATE: -1, "sex": [0, 1]})
    # Ages lie on a grid of twentieths of a month, so each bar spans a whole number of those.
    low, high = np.floor(np.nanmin(best)), np.nanmax(best)
    width = 0.05 * max(np.ceil((high - low) / 1.5), 1)
    edges = np.arange(low - 0.025, high + width, width)
    for m, ax in enumerate(axes):
        for x, ages in enumerate(best.values[m]):
            shares = 100 * np.histogram(ages[np.isfinite(ages)], edges)[0] / len(ages)
            sex = str(best["sex"].values[x])
            ax.stairs(shares, edges, color=COLOURS[sex], fill=True, alpha=0.15)
            key[WHO[sex].capitalize()] = ax.stairs(shares, edges, color=COLOURS[sex], lw=1.3)
        title = f"For {found['measure'].values[m]}"
        canvas.name_axes(ax, AGE_LABEL, "Share of draws (%)" if m == 0 else "", title)
    return canvas.finish(figure, attrs, key)
