"""A survey of vessels' accounts, as the keys of ``[economics]`` (Courtney et al. 2014, 16)."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from ....data.analyses.costs.columns import Column
from ....data.analyses.costs.items import Item
from ....data.analyses.costs.kinds import KEYS, KINDS
from ....data.analyses.costs.settings import CostsSettings
from ....data.analyses.costs.survey import Survey, read_survey
from ....data.analyses.jobs import Input, open_job
from ....data.errors import InputError
from ....data.stock import WARNING
from ....data.words import listed
from .indicators import indicators, yearly, yearly_with_zeros
from .priors import LEVELS, SHARES, prior_for, quantiles, widened
from .ratios import FEWEST_IN_REGION, Ratios, blanks_as_zero, ratios, spread

_FEW = 5
_MAY_BE_NEGATIVE = ("gross_margin", "operating_surplus", "profit")


def fit_costs(source: Input = None, **options: Any) -> xr.DataTree:
    """Estimate a stock file's ``[economics]`` from a survey of vessels' accounts.

    Each item is a ratio, such as Σ fuel / Σ days, over the vessels that answered it. A key is the
    sum of its items, and its error is from a jackknife over vessels.

    Parameters
    ----------
    source
        A table with a row for each vessel, or settings that name one.
    options
        Keys of the settings, as in docs/reference/costs.md.

    Returns
    -------
    xarray.DataTree
        ``economics`` by key and region, of which the first is the whole survey and has no name;
        the ``items``; the ``indicators``; and what the ``columns`` were counted as.
    """
    job = open_job(CostsSettings, "costs", source, options)
    survey, fleet = read_survey(job), job.settings.fleet_size
    items = survey.items
    found = {"": ratios(items, survey.vessels, fleet)}
    for region in dict.fromkeys([] if survey.regions is None else survey.regions.tolist()):
        found[region] = ratios(items, survey.vessels, fleet, survey.regions == region)
    if not any(item.key and item.account for item in items):
        raise InputError(
            f"{survey.name} gives no price or cost for [economics]. Add columns of the days, "
            "the catch and the revenue, or give days_per_vessel."
        )
    result = xr.DataTree.from_dict(
        {
            "economics": _economics(survey, found),
            "items": _items(items, found[""]),
            "indicators": _indicators(items, found[""]),
            "columns": _columns(survey),
        }
    )
    notes = [*survey.notes, *_listing(result["columns"].to_dataset()), *_thin(items, found)]
    result.attrs = job.attrs("ratio estimates, with a jackknife", notes)
    result.attrs |= {"vessels": int(survey.vessels.max() + 1), "years": listed(survey.years)}
    return result


def _economics(survey: Survey, found: dict[str, Ratios]) -> xr.Dataset:
    items = survey.items
    places = {key: [i for i, x in enumerate(items) if x.key == key] for key in KEYS}
    places = {key: own for key, own in places.items() if own}
    rows = [[_key(survey, key, own, x) for x in found.values()] for key, own in places.items()]
    dims = ("key", "region", "level")
    arrays = {name: np.array([[x[name] for x in row] for row in rows]) for name in rows[0][0]}
    zeros = [sum(blanks_as_zero(items[i]) for i in own) for own in places.values()]
    return xr.Dataset(
        {name: (dims[: x.ndim], x) for name, x in arrays.items()}
        | {"blanks_as_zero": ("key", zeros)},
        {"key": list(places), "region": list(found), "level": LEVELS},
    )


def _key(survey: Survey, key: str, places: list[int], found: Ratios) -> dict[str, Any]:
    replicates = found.replicates[:, places].sum(axis=1)
    estimate, error, df = replicates[0], float(spread(replicates)), found.degrees_of_freedom(places)
    if key in SHARES and estimate > 1 + 1e-9:
        headers = listed(repr(survey.items[i].header) for i in places)
        raise InputError(
            f"{survey.name}: {headers} would make {key} {estimate:,.3g}, and it cannot be over 1. "
            f"Give it and the {survey.items[places[0]].base} in the same unit, and for the same "
            "fishing."
        )
    prior = prior_for(key, estimate, widened(error, df))
    return {
        "estimate": estimate,
        "se": error,
        "df": df,
        "fewest_answers": found.answers[places].min(),
        "prior": prior.prior if prior else "",
        "prior_sd": prior.arguments[1] if prior else 0.0,
        "quantiles": quantiles(prior, estimate),
    }


def _items(items: list[Item], found: Ratios) -> xr.Dataset:
    return xr.Dataset(
        {
            "counted_as": ("item", [x.kind for x in items]),
            "adds_to": ("item", [x.key for x in items]),
            "per": ("item", [x.base for x in items]),
            "account": ("item", [x.account for x in items]),
            "answered": ("item", found.answers),
            "estimate": ("item", found.replicates[0]),
            "se": ("item", spread(found.replicates)),
            "blanks_as_zero": ("item", list(map(blanks_as_zero, items))),
            "yearly": ("item", yearly(items, found.replicates[0])),
            "yearly_blanks_as_zero": ("item", yearly_with_zeros(items)),
            "amount": (("item", "record"), [x.amount for x in items]),
            "size": (("item", "record"), [x.size for x in items]),
        },
        {"item": [x.header for x in items]},
    )


def _indicators(items: list[Item], found: Ratios) -> xr.Dataset:
    amounts = yearly(items, found.replicates)
    every, zeros = indicators(items, amounts), indicators(items, yearly_with_zeros(items))
    counted = [i for i, x in enumerate(items) if x.account and x.yearly]
    df = Ratios(amounts, found.answers, found.pooled).degrees_of_freedom(counted) if counted else 1
    levels = []
    for name, replicates in every.items():
        estimate, sd = replicates[0], widened(float(spread(replicates)), df)
        if name in _MAY_BE_NEGATIVE:
            levels.append(estimate + sd * stats.norm.ppf(LEVELS))
        else:
            levels.append(quantiles(prior_for(name, estimate, sd), estimate))
    return xr.Dataset(
        {
            "estimate": ("indicator", [x[0] for x in every.values()]),
            "blanks_as_zero": ("indicator", [float(zeros.get(name, np.nan)) for name in every]),
            "quantiles": (("indicator", "level"), np.reshape(levels, (-1, len(LEVELS)))),
        },
        {"indicator": np.array(list(every), str), "level": LEVELS},
    )


def _columns(survey: Survey) -> xr.Dataset:
    keys = {item.header: item.key for item in survey.items}

    def use(column: Column) -> str:
        if not column.kind:
            return f"nothing ({column.why})"
        if key := keys.get(column.header):
            return f"{key} (already a rate)" if column.is_rate else key
        money = column.kind in KINDS and KINDS[column.kind].account
        return f"{column.kind} (in the indicators only)" if money else column.kind

    return xr.Dataset(
        {"counted_as": ("column", list(map(use, survey.columns)))},
        {"column": [x.header for x in survey.columns]},
    )


def _listing(columns: xr.Dataset) -> Iterator[str]:
    headers, uses = columns["column"].values, columns["counted_as"].values
    for use in sorted(dict.fromkeys(uses.tolist()), key=lambda use: use.startswith("nothing")):
        yield f"Counted as {use}: {listed(map(repr, headers[uses == use].tolist()))}."


def _thin(items: list[Item], found: dict[str, Ratios]) -> Iterator[str]:
    if few := [
        x.header for x, m in zip(items, found[""].answers, strict=True) if x.key and m < _FEW
    ]:
        yield (
            f"{WARNING}Fewer than {_FEW} vessels answered {listed(map(repr, few), most=8)}, so the "
            "sampling error is itself only a rough figure."
        )
    for region, own in found.items():
        if pooled := [
            x.header for x, is_so in zip(items, own.pooled, strict=True) if is_so and x.key
        ]:
            yield (
                f"Fewer than {FEWEST_IN_REGION} vessels in '{region}' answered "
                f"{listed(map(repr, pooled), most=8)}, so it takes the whole survey's estimate."
            )
