"""The path of effort with the greatest NPV: its words, plot, table and summary."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from ...data.errors import InputError, suggest
from ...models.draws import SAMPLE, flat
from ...projection.searching.best_path import Transition, transition
from ..files.frames import stack
from ..labels import Caution
from ..page import canvas
from ..page.blocks import Block, Cell, Paragraph, Picture, Section, Table
from ..page.wording import estimate, money, number, percent, titled
from ..quantities import count, interval

_NOTE = (
    "The NPV counts the stock that is left: the last year's effort is kept up until the stock has "
    "settled, and for ever after. The path was chosen on other random numbers than these. The "
    "constant effort keeps to the same limits, and the recent effort to none."
)


@dataclass(frozen=True, eq=False)
class Path:
    """One scenario's, beside the other courses."""

    name: str
    found: xr.Dataset
    max_risk: float | None

    @cached_property
    def transition(self) -> Transition | None:
        return transition(self.found)

    @property
    def courses(self) -> list[str]:
        return [str(each) for each in self.found["course"].values]

    @property
    def npv(self) -> np.ndarray:
        """[course, draw]"""
        return flat(self.found["path_npv"].transpose(..., "course")).T

    @property
    def risks(self) -> np.ndarray:
        """[course] the highest of any year."""
        return self.found["path_risk"].max("path_year").values

    def in_words(self) -> str:
        effort, currency = self.found["path_effort"], self.found["path_npv"].attrs["units"]
        first, last = (f"{x:,.0f}" for x in effort.values[0, [0, -1]])
        years, npv = self.found["year"].values, self.npv.mean(axis=1)
        text = (
            f"The best path has {first} {effort.attrs['units']} in {years[0]}, and {last} in "
            f"{years[-1]}. Its expected NPV is {money(npv[0], currency)}, against "
            f"{money(npv[1], currency)} for the best constant effort"
        )
        if not effort.values[0].any():
            text = "The best path is to stop fishing, as no effort is expected to cover its costs"
        if (change := self.transition) is None:
            return f"{text}."
        text += f". The recent effort's is {money(npv[2], currency)}. "
        if not change.cost:
            return f"{text}The change costs nothing: the path is ahead from its first year."
        text += f"By {change.deepest} the change has cost {money(change.cost, currency)} of profit"
        if change.paid_in is None:
            return f"{text}, and it is not expected to pay that back."
        chance = percent(change.chance, count(self.found))
        return f"{text}. It is expected to have paid for itself in {change.paid_in} ({chance})."

    def cautions(self) -> Iterator[Caution]:
        if self.max_risk is not None and self.risks[0] > self.max_risk:
            year = self.found["path_year"].values[self.found["path_risk"].values[0].argmax()]
            text = (
                f"Scenario '{self.name}' has a risk of {percent(self.risks[0], count(self.found))} "
                f"in {year}, above its max_risk of {100 * self.max_risk:g}%. A path cannot keep to "
                "that where even the least effort that it is allowed does not."
            )
            yield Caution("Risk limit not met", text)
        if not self.found["path_settled"]:
            text = (
                f"The search for '{self.name}' did not settle. It is the best path that was tried, "
                "and there may be a better one."
            )
            yield Caution("Best path is rough", text, minor=True)


def paths(future: xr.Dataset | None) -> list[Path]:
    if future is None or "path" not in future.dims:
        return []
    own = future[[name for name in future.data_vars if str(name).startswith("path_")]]
    limits = {x["name"]: x.get("path", {}) for x in json.loads(future.attrs["scenarios"])}
    return [
        Path(name, own.isel(path=i), limits[name].get("max_risk"))
        for i, name in enumerate(map(str, future["path"].values))
    ]


def plot_best_path(future: xr.Dataset, scenario: str | None = None) -> Figure:
    """Effort and risk along a best path, and what it has gained so far over the recent effort."""
    if not (every := {each.name: each for each in paths(future)}):
        raise InputError('No scenario of this projection has effort = "best_npv".')
    if scenario is not None and scenario not in every:
        raise InputError(f"There is no best path '{scenario}'. {suggest(scenario, every)}")
    path = every[scenario or next(iter(every))]
    found, change, key = path.found, path.transition, {}
    figure, (efforts, risks, *gains) = canvas.panels(3 if change else 2, 3, 2.8)
    for i, course in enumerate(path.courses):
        style = canvas.series_style(i, marker="" if i else "o", zorder=3 - i / 10)
        (key[course],) = efforts.plot(found["year"], found["path_effort"][i], **style)
        style["marker"] = ""
        risks.plot(found["path_year"], found["path_risk"][i], **style)
    canvas.from_zero(efforts)
    canvas.probability_axis(risks)
    if path.max_risk:
        key["Limit on risk"] = canvas.level(risks, path.max_risk, "limit")
    canvas.name_axes(efforts, canvas.YEAR, titled(found["path_effort"].attrs))
    canvas.name_axes(risks, canvas.YEAR, "Risk of biomass below the limit")
    if change:
        (ax,), gain = gains, found["path_gain"]
        gain = gain.sel(path_year=slice(max(found["year"].values[-1], (change.paid_in or 0) + 3)))
        canvas.fan(ax, gain["path_year"].values, flat(gain))
        (key["Expected gain"],) = ax.plot(gain["path_year"], gain.mean(SAMPLE), c=canvas.INK, lw=1)
        ax.axhline(0, color=canvas.GREY, lw=0.6)
        if change.cost and change.paid_in:
            key["Paid for itself"] = canvas.level(ax, change.paid_in, "target", upright=True)
        label = f"Gain so far over the recent effort ({gain.attrs['units']})"
        canvas.name_axes(ax, canvas.YEAR, label)
    for ax in figure.axes:
        canvas.year_ticks(ax.xaxis, 4)
    return canvas.finish(figure, future.attrs, key)


def path_section(future: xr.Dataset | None) -> Section:
    blocks: list[Block] = []
    for path in (every := paths(future)):
        assert future is not None
        whose, currency = f"'{path.name}'", path.found["path_npv"].attrs["units"]
        effort, draws = path.found["path_effort"], count(path.found)
        rows: list[list[Cell]] = [
            [course.capitalize(), number(npv.mean()), estimate(npv), percent(risk, draws)]
            for course, npv, risk in zip(path.courses, path.npv, path.risks, strict=True)
        ]
        head = ["Course", ("Expected NPV", currency), ("NPV", "median"), ("Risk", "worst year")]
        by_year = [[str(y), f"{x:,.0f}"] for y, x in effort.isel(course=0).to_series().items()]
        caption = "Gains are discounted, with their median and its 50% and 90% intervals."
        blocks += [
            Paragraph((f"{path.name}: " if len(every) > 1 else "") + path.in_words(), lead=True),
            Picture(partial(plot_best_path, future, path.name), f"Scenario {whose}", caption),
            Table(f"What {whose} is worth", head, rows, _NOTE),
            Table(f"Effort in {whose}", ["Year", ("Effort", effort.attrs["units"])], by_year),
        ]
    return Section("The best path", blocks)


def path_summary(path: Path) -> dict[str, Any]:
    efforts = path.found["path_effort"]
    found: dict[str, Any] = {"settled": bool(path.found["path_settled"])}
    found["effort"] = {str(y): x for y, x in efforts.isel(course=0).to_series().items()}
    found["constant_effort"] = efforts.values[1, 0]
    found["courses"] = {
        course: {"expected_npv": npv.mean(), "npv": interval(npv), "risk_below_limit": risk}
        for course, npv, risk in zip(path.courses, path.npv, path.risks, strict=True)
    }
    if change := path.transition:
        found |= {"transition_cost": change.cost, "payback_year": change.paid_in}
    return found


def path_table(future: xr.Dataset) -> pd.DataFrame:
    """After the projection's last year its effort is kept up."""
    frames = []
    for path in paths(future):
        found, years = path.found, path.found["path_year"].values
        effort = found["path_effort"].reindex(year=years, method="ffill")
        for i, course in enumerate(path.courses):
            own = {"scenario": path.name, "course": course, "year": years}
            own |= {"effort": effort.values[i], "effort_unit": effort.attrs["units"]}
            own["risk_below_limit"] = found["path_risk"].values[i]
            if path.transition and not i:
                own["expected_gain"] = found["path_gain"].mean(SAMPLE).values
                own["gain_unit"] = found["path_gain"].attrs["units"]
            frames.append(pd.DataFrame(own))
    return stack(frames)
