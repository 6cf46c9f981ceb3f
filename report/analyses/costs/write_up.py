"""What ``penaeus costs`` has to say."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....data.words import listed
from ...page.blocks import Paragraph, Picture, Section, Table
from ...page.wording import estimate, exact, number
from ...quantities import Quantity
from ..parts import frame, settings_of, with_interval
from ..write_up import WriteUp
from . import plots
from .names import INDICATORS, KEYS, PER
from .part import economics_part

_NOT_ZERO = ("price_per_kg", "fixed_cost_share", "days_per_vessel", "interest_rate")
_NOT_ZERO += ("opportunity_rate",)
_SCATTER = "A point far from the line sways the estimate, and is worth checking."
_METHOD = Paragraph(
    "Each item is estimated from the vessels that answered it, and a key is the sum of its items. "
    "Intervals are 90% intervals for the fleet's mean, from a jackknife over vessels, and are "
    "those of the priors. They leave out any difference between the owners who answered and those "
    "who did not. A day must be the stock's unit of effort."
)


def write_up(result: xr.DataTree) -> WriteUp:
    settings, vessels = settings_of(result), int(result.attrs["vessels"])
    economics, items, indicators, columns = (
        result[name].to_dataset() for name in ("economics", "items", "indicators", "columns")
    )
    currency, part = settings.get("currency", "$"), economics_part(economics, settings)
    estimates = dict(_estimates(economics, indicators, currency))
    missing = [key for key in KEYS if key not in part and key not in _NOT_ZERO]
    year = settings.get("year") or result.attrs["years"]
    pictures = [
        Picture(partial(draw, result, currency), title, caption)
        for draw, shown, title, caption in (
            (plots.bars, plots.cost_items, "The mean vessel's largest costs", ""),
            (plots.answers, plots.ratio_items, "The answers behind the largest ratios", _SCATTER),
        )
        if shown(items).sizes["item"]
    ]
    uses = Table("", ["Column", "Counted as"], frame(columns, "column").values.tolist(), words=2)
    keys = [_keys(economics, estimates, part), *_regions(economics, estimates), _METHOD]
    return WriteUp(
        about=f"Prices and costs from the accounts of {vessels} vessels"
        + (f", {year}" if year else ""),
        brief=[
            *_headlines(estimates, vessels, currency),
            *_money(settings, year),
            *_left_out(part, missing),
        ],
        sections=[
            Section("For the stock file", [*keys, *pictures]),
            Section("The mean vessel", _indicators(indicators, estimates)),
            Section("Items", [_items(items, vessels)]),
            Section("Columns", [uses]),
        ],
        estimates=estimates,
        summary={
            "vessels": vessels,
            "year": year or None,
            "price_index": settings["price_index"],
            "columns": columns["counted_as"].to_series().to_dict(),
            "answered": items["answered"].to_series().to_dict(),
            "blanks_as_zero": economics["blanks_as_zero"].to_series().to_dict()
            | indicators["blanks_as_zero"].to_series().to_dict(),
            "left_out": missing,
        },
        tables={
            "economics": _economics_table(economics),
            "items": frame(items, "item"),
            "indicators": frame(indicators, "indicator"),
            "columns": frame(columns, "column"),
        },
        includes={"economics": {"economics": part}},
    )


def _estimates(
    economics: xr.Dataset, indicators: xr.Dataset, currency: str
) -> Iterator[tuple[str, Quantity]]:
    for key, own in zip(
        economics["key"].values.tolist(), economics["quantiles"].values, strict=True
    ):
        label, unit = KEYS[key]
        for region, values in zip(economics["region"].values.tolist(), own, strict=True):
            name, said = (f"{key}[{region}]", f"{label}, {region}") if region else (key, label)
            yield name, Quantity(said, unit.format(currency), values)
    for name in indicators["indicator"].values.tolist():
        label, unit = INDICATORS[name]
        values = indicators["quantiles"].sel(indicator=name).values
        yield name, Quantity(label, unit.format(currency), values)


def _headlines(estimates: dict[str, Quantity], vessels: int, currency: str) -> Iterator[str]:
    daily = ("fuel_per_day", "repairs_per_day", "incidentals_per_day")
    shown = [key for key in daily if key in estimates] or list(estimates)[:2]
    own = [estimates[key] for key in shown]
    found = (f"{x.label.lower()} at {with_interval(x.values, x.unit)}" for x in own)
    yield f"The accounts of {vessels} vessels put {listed(found)}."
    if "profit" in estimates:
        profit = with_interval(estimates["profit"].values, f"{currency} a year")
        yield f"The mean vessel's profit, before the costs of capital, is {profit}."


def _money(settings: dict[str, Any], year: str) -> Iterator[str]:
    if isinstance(index := settings["price_index"], dict):
        yield "Each year's costs and income are multiplied by its own price_index."
    elif index != 1:
        yield f"Costs and income are those of {year or 'the survey'}, times {exact(index)}."
    else:
        yield f"Money is that of {year or 'the survey'}. To bring it to today's, give price_index."


def _left_out(part: dict[str, Any], missing: list[str]) -> Iterator[str]:
    if missing:
        yield (
            f"The survey does not give {listed(missing)}. What is left out counts as zero, unless "
            "the stock file gives it."
        )
    if "price_per_kg" in part:
        yield "A stock file's own price_per_kg or grades take the place of the survey's price."
    else:
        yield "The part has no price, so the stock file must give price_per_kg or grades."
    if part.get("vessel_cost_per_year") or part.get("vessel_capital"):
        if "days_per_vessel" not in part:
            yield "The stock file must give days_per_vessel, to spread the fixed costs."
        if "fixed_cost_share" not in part:
            yield (
                "This fishery bears all the fixed costs. If the vessels also work in others, add a "
                "column 'share', or give fixed_cost_share in the stock file."
            )


def _with_span(value: float, quantity: Quantity) -> tuple[str, str]:
    return number(value), estimate(quantity.values)[1]


def _keys(economics: xr.Dataset, estimates: dict[str, Quantity], part: dict[str, Any]) -> Table:
    rows = [
        [
            (
                estimates[row["key"]].label,
                row["key"] + ("" if row["key"] in part else ", not in the part"),
            ),
            estimates[row["key"]].unit,
            _with_span(row["estimate"], estimates[row["key"]]),
            number(row["blanks_as_zero"]),
            str(row["fewest_answers"]),
        ]
        for row in frame(economics.isel(region=0), "key").to_dict("records")
    ]
    head = ["Key", "Unit", "Estimate", "With blanks as zero", "Fewest answers to an item"]
    return Table("The keys of [economics]", head, rows, words=2)


def _regions(economics: xr.Dataset, estimates: dict[str, Quantity]) -> list[Table]:
    if not (regions := economics["region"].values.tolist()[1:]):
        return []
    rows = [
        [
            (estimates[key].label, estimates[key].unit),
            *(
                _with_span(x, estimates[f"{key}[{r}]"])
                for r, x in zip(regions, own[1:], strict=True)
            ),
        ]
        for key, own in zip(
            economics["key"].values.tolist(), economics["estimate"].values, strict=True
        )
    ]
    note = "The part has these. Each name must be a region of the stock, or a group of its regions."
    return [Table("By region", ["Key", *regions], rows, note)]


def _indicators(indicators: xr.Dataset, estimates: dict[str, Quantity]) -> list[Table]:
    rows = []
    for row in frame(indicators, "indicator").to_dict("records"):
        own = estimates[row["indicator"]]
        rows.append(
            [own.label, own.unit, _with_span(row["estimate"], own), number(row["blanks_as_zero"])]
        )
    note = (
        "Gross margin is GVP less variable costs, and operating surplus is that less fixed costs. "
        "The index is GVP over those two costs. Only total vessel cost and profit include labour."
    )
    if "fixed_cost_share" in estimates:
        note += " Costs that do not vary with fishing are this fishery's share. Capital is whole."
    head = ["Indicator", "Unit", "Estimate", "With blanks as zero"]
    return [Table("Accounts and indicators", head, rows, note, words=2)] if rows else []


def _items(items: xr.Dataset, vessels: int) -> Table:
    rows = [
        [
            row["item"],
            row["adds_to"] or "no key",
            PER[row["per"]],
            f"{row['answered']} of {vessels}",
            *(number(row[name]) for name in ("estimate", "se", "blanks_as_zero")),
        ]
        for row in frame(items, "item").to_dict("records")
    ]
    head = ["Item", "Adds to", "Measured", "Answered", "Estimate", "Standard error"]
    note = (
        "A vessel has answered if it gave both the item and what that is divided by. If owners "
        "left an item blank because they paid nothing, type 0 in those cells."
    )
    return Table("What each item adds", [*head, "With blanks as zero"], rows, note, words=3)


def _economics_table(economics: xr.Dataset) -> pd.DataFrame:
    low, high = np.quantile(economics["quantiles"].values, (0.05, 0.95), axis=-1)
    dims = ("key", "region")
    table = economics.drop_dims("level").assign(q05=(dims, low), q95=(dims, high))
    table["blanks_as_zero"] = table["blanks_as_zero"].where(table["region"] == "")
    return table.to_dataframe(dims).reset_index()
