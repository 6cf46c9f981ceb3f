"""A regional model beside the surveys that it was not fitted to."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...data.settings.surveys import Survey
from ...data.words import listed
from ...models.fitted.surveys import Compared
from ..files.frames import stack
from ..labels import Caution
from ..page import canvas
from ..page.blocks import Block, Paragraph, Picture, Section, Table
from ..page.wording import counted
from ..quantities import interval

_TITLES = {"stock": "Share of the stock", "eggs": "Share of the eggs", "length_mm": "Mean length"}
# A gap counts if it is three standard errors, and at least the first of these. Where a survey gives
# no interval, it must be the second.
_SHARES, _LENGTHS = (0.03, 0.10), (1.0, 3.0)
_MOST_ROWS = 12


def survey_table(every: Sequence[Compared]) -> pd.DataFrame:
    return stack(map(_rows, every))


def _rows(own: Compared) -> pd.DataFrame:
    (low, seen, high), model = own.observed, interval(own.modelled)
    error = np.hypot(high - low, model["q95"] - model["q05"]) / 3.29
    least = np.where(high > low, *(_LENGTHS if own.kind == "length_mm" else _SHARES))
    return pd.DataFrame(
        ({"species": own.survey.species} if own.survey.species else {})
        | {"survey": own.survey.name, "quantity": own.kind, "region": own.regions}
        | {"observed": seen, "observed_q05": low, "observed_q95": high, "model_time": own.when}
        | {f"model_{key}": values for key, values in model.items()}
        | {"differs": abs(model["median"] - seen) > np.maximum(3 * error, least)}
    )


def _shown(row: Any, column: str) -> str:
    return f"{row[column]:.1f} mm" if row["quantity"] == "length_mm" else f"{row[column]:.0%}"


def _worst_first(table: pd.DataFrame) -> list[Any]:
    apart: Any = table[table["differs"]]
    gaps: Any = abs(apart["model_median"] - apart["observed"])
    gaps /= np.where(apart["quantity"] == "length_mm", _LENGTHS[1], _SHARES[1])
    return apart.loc[gaps.sort_values(ascending=False).index].to_dict("records")


def survey_cautions(every: Sequence[Compared]) -> Iterator[Caution]:
    if every and (apart := _worst_first(table := survey_table(every))):
        row = apart[0]
        yield Caution(
            "The regions differ from the surveys",
            f"{len(apart)} of {len(table)} values differ by more than chance allows. The worst is "
            f"the {_TITLES[row['quantity']].lower()} in {row['region']}: "
            f"{_shown(row, 'model_median')} in the model, and {_shown(row, 'observed')} in "
            f"'{row['survey']}'. Check movement, "
            "recruitment and selectivity by region before trusting a regional closure.",
        )


def survey_summary(every: Sequence[Compared]) -> dict[str, int]:
    table = survey_table(every)
    return {"compared": len(table), "differ": int(table["differs"].to_numpy().sum())}


def survey_section(
    every: Sequence[Compared], surveys: Sequence[Survey], attrs: Mapping[Any, Any]
) -> Section:
    if not every:
        return Section("Against the surveys", [])
    apart, names = _worst_first(table := survey_table(every)), table["survey"].unique()
    times = listed(dict.fromkeys(each.when for each in every), 6)
    blocks: list[Block] = [
        Paragraph(
            f"Of {counted(len(table), 'value')} from {counted(len(names), 'survey')}, "
            f"{len(apart) or 'none'} differ from the model's by more than chance allows. The model "
            f"is taken in {times}, and is not fitted to these values. A survey's gear is taken to "
            "select as the fleet's does."
        )
    ]
    done = {(each.survey.name, each.kind) for each in every}
    missed = [
        f"{kind} of '{x.name}'" for x in surveys for kind in x.seen if (x.name, kind) not in done
    ]
    if missed:
        blocks.append(Paragraph(f"The model has nothing to set beside the {listed(missed, 6)}."))
    for species, kind in dict.fromkeys((each.survey.species, each.kind) for each in every):
        own = survey_table([x for x in every if (x.survey.species, x.kind) == (species, kind)])
        title = f"{_TITLES[kind]}, by region" + (f": {species}" if species else "")
        blocks.append(Picture(partial(_plot, own, attrs), title, "With 90% intervals."))
    if apart:
        rows = [
            [
                x["survey"],
                x["region"],
                _TITLES[x["quantity"]],
                _shown(x, "observed"),
                _shown(x, "model_median"),
            ]
            for x in apart[:_MOST_ROWS]
        ]
        head, note = (
            ["Survey", "Region", "Of", "Seen", "Model"],
            "survey_check.csv has every value.",
        )
        blocks.append(Table("Where they differ most", head, rows, note, words=3))
    return Section("Against the surveys", blocks)


def _plot(table: pd.DataFrame, attrs: Mapping[Any, Any]) -> Figure:
    surveys, regions = (list(table[name].unique()) for name in ("survey", "region"))
    kind, key = table["quantity"].iloc[0], {}
    columns = canvas.scenario_columns(len(regions))
    figure, axes = canvas.panels(len(regions), columns, 2.4, sharey=True)
    prefix = f"{table['species'].iloc[0]}, " if "species" in table else ""
    for place, (ax, region) in enumerate(zip(axes, regions, strict=True)):
        own = table[table["region"] == region]
        x = pd.Index(surveys).get_indexer(pd.Index(own["survey"]))
        for label, name, middle, shift, style in (
            ("Survey", "observed", "observed", -0.12, {"color": canvas.INK, "marker": "s"}),
            ("Model", "model", "model_median", 0.12, {"color": canvas.BLUE, "marker": "o"}),
        ):
            ax.vlines(x + shift, own[f"{name}_q05"], own[f"{name}_q95"], color=style["color"])
            (key[label],) = ax.plot(
                x + shift, own[middle], style["marker"], ms=4, color=style["color"]
            )
        canvas.name_places(ax, [name.removeprefix(prefix) for name in surveys], 100 // columns)
        label = _TITLES[kind] + (" (mm)" if kind == "length_mm" else "")
        canvas.name_axes(ax, y="" if place % columns else label, title=region, wrap=30)
    if kind != "length_mm":
        axes[0].yaxis.set_major_formatter(canvas.percent)
        axes[0].set_ylim(bottom=0)
    return canvas.finish(figure, attrs, key)
