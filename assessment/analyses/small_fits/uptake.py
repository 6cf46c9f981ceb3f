"""The share of allowed effort that is fished, against prices (Turnbull et al. 2009, 4.5.3)."""

import re
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.small_fits.records import Reader
from ....data.analyses.small_fits.settings import TERMS, UptakeSettings
from ....data.errors import InputError
from ....data.tables.cells import text
from ....data.tables.table import some_rows
from ....models.random_streams import stream
from .regression import explained, faults, has_full_rank, is_separated, logistic

_YEAR = re.compile(r"(?<!\d)(1[89]|2[01])\d\d(?!\d)")
_SPARE_YEARS = 2
_INFLATION = 10


def fit_uptake(source: Input = None, **options: Any) -> xr.DataTree:
    """Fit the regression of a stock file's ``[uptake]``, by quasi-likelihood.

    logit(effort / allowance) = intercept + per_prawn_price × prawn price + per_fuel_price × fuel
    price + per_allowance × allowance / reference_allowance. A share's variance is
    φ p (1 − p) / allowance. Nights are not independent trials, so φ is estimated.

    Parameters
    ----------
    source
        A table with ``year``, ``effort``, ``allowance``, ``prawn_price`` and ``fuel_price``, or
        settings that name one.
    options
        Keys of the settings, as in docs/reference/small-fits.md.

    Returns
    -------
    xarray.DataTree
        ``fit`` and ``draws`` by term, and the ``records`` that were used.
    """
    job = open_job(UptakeSettings, "uptake", source, options)
    settings, reader = job.settings, Reader.of(job, "year", "effort", *TERMS)
    name, notes = reader.table.name, reader.notes
    years, columns = _read(reader)
    allowance = columns["allowance"]
    effort = np.minimum(columns["effort"], allowance)
    reference = settings.reference_allowance or allowance[-1]
    values = columns | {"allowance": allowance / reference}

    terms = [term for term in TERMS if term in settings.terms]
    for term in [term for term in terms if np.ptp(values[term]) == 0]:
        terms.remove(term)
        notes.append(
            f"{term} is the same in every year, so its effect is unknown and left at zero."
        )
    if len(years) < (needed := len(terms) + 1 + _SPARE_YEARS):
        raise InputError(
            f"{name} has too few whole years: {len(years)}, where {len(terms) + 1} coefficients "
            f"and their errors need {needed}. Add years"
            + (', or fit fewer terms, as in terms = ["fuel_price"].' if terms else ".")
        )
    design = np.column_stack([np.ones(len(years)), *(values[term] for term in terms)])
    notes += _collinearity(design, terms, name)
    if is_separated(design, effort, allowance):
        raise InputError(
            f"{name}: too many years used all of the allowance, or none, for the coefficients to "
            "be finite. Fit fewer `terms`. A fleet that always fishes it all needs no [uptake]."
        )
    fit, null = logistic(design, effort, allowance), logistic(design[:, :1], effort, allowance)
    if fit.df < 5:
        notes.append(f"Only {fit.df} years are spare to measure the scatter, so `sd` is rough.")
    for place, term in enumerate(terms, start=1):
        if (fit.coefficients[place] > 0) != (term == "prawn_price"):
            way = "falls" if term == "prawn_price" else "rises"
            notes.append(f"Uptake {way} as {term} rises, which is not the expected direction.")

    coords = {"term": ["intercept", *(f"per_{term}" for term in terms)]}
    t = fit.coefficients / np.maximum(fit.errors, 1e-300)
    table = xr.Dataset(
        {
            "estimate": ("term", fit.coefficients),
            "se": ("term", fit.errors),
            "binomial_se": ("term", np.sqrt(np.diag(fit.unscaled))),
            "p": ("term", 2 * stats.t.sf(abs(t), fit.df)),
            "sd": np.sqrt(np.sum((effort / allowance - fit.fitted) ** 2) / fit.df),
            "reference_allowance": float(reference),
            "dispersion": fit.dispersion,
            "deviance": fit.deviance,
            "null_deviance": null.deviance,
            "df": fit.df,
            "explained": explained(fit.deviance, fit.df, null.deviance, null.df),
        },
        coords,
    )
    drawn = fit.draws(stream(settings.seed, "uptake"))
    records = columns | {"share": effort / allowance, "fitted": fit.fitted}
    result = xr.DataTree.from_dict(
        {
            "fit": table,
            "draws": xr.Dataset({"estimate": (("draw", "term"), drawn)}, coords),
            "records": xr.Dataset({k: ("year", v) for k, v in records.items()}, {"year": years}),
        }
    )
    result.attrs = job.attrs("quasi-likelihood", notes, faults(fit))
    return result


def _read(reader: Reader) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The whole years, in order. A year such as 1997/98 goes by its first part."""
    cells = reader.table.cells(reader.header("year"))
    found = (_YEAR.search(text(cell).replace(",", "")) for cell in cells)
    years = np.array([int(year[0]) if year else 0 for year in found])
    reader.leave_out(reader.table.blank(reader.header("year")), "for want of a year")
    reader.refuse(years == 0, "year", "is not a year. Write it as 1997, or as 1997/98.")
    repeats = np.array([year in years[:place] for place, year in enumerate(years)])
    reader.refuse(repeats, "year", "is there twice. Give one row a year, with its totals.")
    needed = {"effort", "allowance", *reader.settings.terms}
    roles = [role for role in ("effort", *TERMS) if role in needed or reader.has(role)]
    columns = {role: reader.numbers(role) for role in roles}
    reader.leave_out(columns["allowance"] == 0, "because no effort was allowed")
    reader.leave_out(np.isnan(np.sum([columns[role] for role in needed], axis=0)), "for a blank")
    effort, allowance = columns["effort"], columns["allowance"]
    fault = "is over twice the allowance. Give both in the same unit."
    reader.refuse(effort > 2 * allowance, "effort", fault)
    if (over := reader.table.rows[reader.kept & (effort > allowance)]).size:
        reader.notes.append(
            f"{reader.table.name}: effort above the allowance counts as all of it "
            f"({some_rows(over)})."
        )
    order = np.flatnonzero(reader.kept)[np.argsort(years[reader.kept])]
    return years[order], {role: values[order] for role, values in columns.items()}


def _collinearity(design: np.ndarray, terms: list[Any], name: str) -> list[str]:
    """Refuse terms that cannot be told apart, and note those that barely can."""
    for size in range(1, len(terms) + 1):
        for places in combinations(range(len(terms)), size):
            if not has_full_rank(design[:, [0, *(place + 1 for place in places)]]):
                rest = [term for term in terms if term != terms[places[-1]]]
                raise InputError(
                    f"{name}: {' and '.join(terms[place] for place in places)} move in step "
                    "(they are collinear), so their effects cannot be told apart. Leave one out, "
                    f"as in terms = {rest}.".replace("'", '"')
                )
    if len(terms) < 2:
        return []
    inflation = np.diag(np.linalg.inv(np.corrcoef(design[:, 1:].T)))
    tangled = [term for term, each in zip(terms, inflation, strict=True) if each > _INFLATION]
    if not tangled:
        return []
    return [
        f"Nearly collinear: {' and '.join(tangled)} (variance inflation {inflation.max():,.0f}). "
        "The separate effects are poorly known, so distrust a scenario in which the terms part "
        "ways, or leave one out of `terms`."
    ]
