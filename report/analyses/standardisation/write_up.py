"""What a standardisation has to say."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ....data.analyses.standardisation.settings import Standardisation
from ....data.calendar import Calendar
from ....data.words import slug
from ...page.blocks import Block, Paragraph, Picture, Section, Table
from ...page.wording import change, number, ratio
from ...quantities import Quantity, interval
from ..parts import with_interval
from ..write_up import WriteUp
from . import carried_power, effort_movement, influence, plots, size_grades

_MOST_ROWS = 60
_POWERS = {"total": "Fishing power", "gear": "From gear", "fleet": "From fleet make-up"}
# The groups that a result may have beside the index, each with its own part of the write-up.
_TOPICS = {
    "influence": influence.write_up,
    "carried_power": carried_power.write_up,
    "grades": size_grades.write_up,
    "effort_movement": effort_movement.write_up,
}
_METHODS = {
    "REML": "A log-scale model by REML",
    "two-part": "A two-part model, of presence and of the log of the catch",
    "quasi-Poisson": "An overdispersed Poisson model",
}


def write_up(result: xr.DataTree) -> WriteUp:
    attrs = result.attrs
    settings = Standardisation.model_validate(json.loads(attrs["settings"]))
    calendar = replace(settings.time.calendar, step=attrs["step"])
    tables, estimates = _tables(result, calendar), _estimates(result, settings)
    years: Any = tables["records_by_year"]
    reasons = result["left_out"]["records"].to_series() if "left_out" in result else {}
    records = {
        "read": int(years["records"].sum()),
        "used": int(years["used"].sum()),
        **{
            name: int(years[name].sum())
            for name in ("zero_catches", "gear_carried_forward", "gear_missing")
        },
        "left_out": {str(reason): int(count) for reason, count in reasons.items()},
    }
    cells = f"region and {attrs['step']}" if "regional_index" in result else str(attrs["step"])
    topics = [own(result, settings) for group, own in _TOPICS.items() if group in result]
    return WriteUp(
        about=f"{_METHODS[attrs['method']]}, with abundance by {cells}, from {records['used']:,} "
        f"of {records['read']:,} records.",
        brief=_brief(result, tables, estimates) + [line for own in topics for line in own.brief],
        sections=_sections(result, tables, [each for own in topics for each in own.sections]),
        estimates=estimates | _merged(own.estimates for own in topics),
        summary={
            "formula": attrs["formula"],
            "step": attrs["step"],
            "reference_year": int(attrs["reference_year"]),
            "records": records,
            **_merged(own.summary for own in topics),
        },
        tables=tables | _merged(own.tables for own in topics),
        includes=_includes(tables, settings, calendar) | _merged(own.includes for own in topics),
    )


def _merged(parts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    return {key: value for part in parts for key, value in part.items()}


def _tables(result: xr.DataTree, calendar: Calendar) -> dict[str, pd.DataFrame]:
    def rows(table: xr.Dataset) -> pd.DataFrame:
        dims = ["step", "region"] if "region" in table.dims else ["step"]
        frame = table.to_dataframe(dims).reset_index()
        times = calendar.columns(frame.pop("step").to_numpy())
        times = {"fishing_year": frame.pop("fishing_year")} | times
        return pd.concat([pd.DataFrame(times), frame.drop(columns="season")], axis=1)

    tables = {"records_by_year": result["years"].to_dataset().to_dataframe().reset_index()}
    if "index" in result:
        tables["index"] = rows(result["index"].to_dataset())
    if "regional_index" in result:
        # An imputed value has a column of its own, so that no stock takes it for an observation.
        frame = rows(result["regional_index"].to_dataset())
        imputed = frame.pop("imputed")
        frame["imputed_index"] = frame["index"].where(imputed)
        frame["index"] = frame["index"].mask(imputed)
        tables["regional_index"] = frame
    for name in ("coefficients", "terms", "variances", "random_effects"):
        if name in result:
            tables[name] = result[name].to_dataset().to_dataframe().reset_index(drop=True)
    if "fishing_power" in result:
        power = result["fishing_power"].to_dataset()
        columns = {"fishing_year": power["fishing_year"].values}
        for part in _POWERS:
            found = interval(power[part].values)
            columns |= {part: found.pop("median"), **{f"{part}_{k}": v for k, v in found.items()}}
        tables["fishing_power"] = pd.DataFrame(columns)
        if "regional" in power:
            keys = pd.MultiIndex.from_product(
                [power["fishing_year"].values.tolist(), power["region"].values.tolist()],
                names=["fishing_year", "region"],
            )
            found = {k: v.ravel() for k, v in interval(power["regional"].values).items()}
            frame = pd.DataFrame(found, keys).dropna().reset_index()
            names = {"median": "total", "q05": "total_q05", "q95": "total_q95"}
            tables["regional_fishing_power"] = frame.rename(columns=names)
    if "effort" in result:
        effort = result["effort"].to_dataset()
        names = [f"effort_{slug(name)}" for name in effort["species"].values]
        names = [f"{n}_{i}" if names.count(n) > 1 else n for i, n in enumerate(names, start=1)]
        for table, variable in {"effort": "effort", "regional_effort": "regional"}.items():
            if variable in effort:
                tables[table] = rows(
                    effort[variable].assign_coords(species=names).to_dataset("species")
                )
    return tables


def _includes(
    tables: dict[str, pd.DataFrame], settings: Standardisation, calendar: Calendar
) -> dict[str, Any]:
    headers, parts = calendar.columns(np.arange(0)), {}
    time = {"time_columns": {name.replace("fishing_week", "week"): name for name in headers}}
    for table in ("index", "regional_index"):
        if table in tables:
            index = {"name": settings.index_name, "file": f"../{table}.csv", "column": "index"}
            index |= {"cv": "cv"} | time | ({"kind": settings.kind} if settings.kind else {})
            parts[table.replace("_", "-")] = {"index": [index]}
    for table in ("effort", "regional_effort"):
        if table in tables:
            efforts = tables[table].filter(regex="^effort_")
            fleets = [
                {"name": str(c).removeprefix("effort_"), "file": f"../{table}.csv", "column": c}
                | time
                for c, effort in efforts.items()
                if effort.to_numpy().any()
            ]
            parts[table.replace("_", "-")] = {"fleet": fleets}
    return parts


def _estimates(result: xr.DataTree, settings: Standardisation) -> dict[str, Quantity]:
    found = {}
    if "fishing_power" in result and result["fishing_power"].sizes["fishing_year"] > 1:
        power = result["fishing_power"].to_dataset()
        years = power["fishing_year"].values
        for part, label in _POWERS.items():
            name = "fishing_power" if part == "total" else f"fishing_power_{part}"
            label = f"{label}, {years[-1]} relative to {years[0]}"
            found[name] = Quantity(label, "", power[part].values[:, -1])
        growth = power["growth"].values
        found["fishing_power_growth"] = Quantity("Trend in fishing power", "a year", growth)
    variances = result["variance_draws"].to_dataset()["variance"]
    terms = variances["term"].values.tolist()
    for term, draws in zip(terms, variances.values.T, strict=True):
        if term == "residual" and settings.family == "poisson":
            found["dispersion"] = Quantity("Dispersion", "", draws)
        else:
            found[f"{slug(term, terms)}_sd"] = Quantity(f"Log-scale sd: {term}", "", np.sqrt(draws))
    return found


def _brief(
    result: xr.DataTree, tables: dict[str, pd.DataFrame], estimates: dict[str, Quantity]
) -> list[str]:
    table: Any = tables["index" if "index" in tables else "regional_index"].dropna(subset="index")
    first, last = table["fishing_year"].min(), table["fishing_year"].max()
    conditions = str(result.attrs["reference_year"])
    if result.attrs["standard"]:
        conditions += f" with {result.attrs['standard']}"
    lines = [
        f"The index has {len(table):,} values from fishing year {first} to {last}, with a median "
        f"CV of {table['cv'].median():.0%}. It is the mean '{result.attrs['catch_column']}' of a "
        f"record, under the conditions of {conditions}."
    ]
    if "index" in tables and first < last:
        # Only the seasons that both years have are compared.
        index: Any = result["index"].to_dataset().to_dataframe().set_index("season")
        ends = [
            index[index["fishing_year"] == year][["index", "nominal"]] for year in (first, last)
        ]
        if (both := ends[0].index.intersection(ends[1].index)).size:
            gains = 100 * (ends[1].loc[both].sum() / ends[0].loc[both].sum() - 1)
            lines.append(
                f"From {first} to {last} it changes by {change(gains['index'])}, and the nominal "
                f"catch rate by {change(gains['nominal'])}."
            )
    if "fishing_power" in estimates:
        years = tables["fishing_power"]["fishing_year"]
        total, gear, fleet = (
            with_interval(estimates[f"fishing_power{part}"].values, show=ratio)
            for part in ("", "_gear", "_fleet")
        )
        lines.append(
            f"Fishing power in {years.iloc[-1]} is {total} times that of {years.iloc[0]}: {gear} "
            f"from gear, and {fleet} from the make-up of the fleet."
        )
    return lines


def _sections(
    result: xr.DataTree, tables: dict[str, pd.DataFrame], topics: list[Section]
) -> list[Section]:
    index: list[Block] = []
    caption = (
        "Intervals leave out the error that the whole series shares, which catchability takes up. "
        "Nominal is the plain mean catch of the records that are fitted."
    )
    several = "regional_index" in result and result["regional_index"].sizes["region"] > 1
    if "index" in result:
        title = "The whole fishery, weighted by area" if several else "The index"
        index.append(Picture(partial(plots.index_plot, result), title, caption))
    if several:
        note = "Imputed values go into the whole fishery's index, but not into a region's."
        index.append(Picture(partial(plots.regional_plot, result), "Each region", note))
    power: list[Block] = []
    if "fishing_power" in result:
        caption = (
            "The mean catch that each year's records would take at one abundance. Total is gear "
            "times fleet make-up. Intervals are from draws of the estimates' sampling distribution."
        )
        power.append(Picture(partial(plots.power_plot, result), "Fishing power by year", caption))
    effort: list[Block] = []
    if "effort" in result:
        effort.append(
            Picture(partial(plots.effort_plot, result), "Effort, split by the catch's value")
        )

    model: list[Block] = [
        Paragraph(f"Formula, beside abundance: {result.attrs['formula'] or 'none'}")
    ]
    shown = {
        "terms": (
            "Fixed terms",
            {"term": "Term", "df": "Degrees of freedom", "f": "Wald F", "p": "p"},
        ),
        "coefficients": (
            "Coefficients",
            {"level": "Effect", "estimate": "Estimate", "se": "Standard error"},
        ),
        "variances": (
            "Variances",
            {"term": "Term", "variance": "Variance", "se": "Standard error"},
        ),
    }
    for name, (title, heads) in shown.items():
        if name in tables:
            parts = {"part": "Part"} if result.attrs["method"] == "two-part" else {}
            model.append(_table(title, tables[name], parts | heads, name, 1 + len(parts)))
    caption = f"Of {result['residuals'].sizes['point']:,} records, from all through the table."
    if result.attrs["method"] == "quasi-Poisson":
        caption += " Pearson residuals of small counts are skewed, even when the model is right."
    model.append(Picture(partial(plots.residual_plot, result), "Residuals", caption))
    years: Any = tables["records_by_year"]
    heads = {str(c): str(c).replace("_", " ").capitalize() for c in years if years[c].any()}
    records = _table(
        "Records by year", years.astype({"fishing_year": str}), heads, "records_by_year", 1
    )
    return [
        Section("Index", index),
        Section("Fishing power", power),
        *topics,
        Section("Effort by species", effort),
        Section("Model", model),
        Section("Records", [records]),
    ]


def _table(title: str, frame: pd.DataFrame, heads: dict[str, str], name: str, words: int) -> Table:
    def cell(column: str, value: Any) -> str:
        if column == "p" and value < 0.001:
            return "<0.001"
        if isinstance(value, str):
            return value
        return f"{value:,}" if isinstance(value, int) else number(value)

    rows = [[cell(c, row[c]) for c in heads] for row in frame.head(_MOST_ROWS).to_dict("records")]
    note = f"{name}.csv has all {len(frame):,} rows." if len(frame) > _MOST_ROWS else ""
    return Table(title, list(heads.values()), rows, note, words)
