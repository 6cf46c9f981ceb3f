"""Whether the advice holds without one source of data, or in the stock file's other runs."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from ..data.changes import in_words
from ..data.diagnostics import BASE
from ..data.ensembles import naming
from ..data.fits import single_stock
from ..data.subsets import without
from ..data.words import listed
from .cross_validation import compare_fits, why_not_comparable
from .measures import ADVICE, LABELS, ReferencePoints, measure, side_by_side
from .refits import Refit, Refitter, doubted
from .verdicts import PASS, WARN, Check, Checked, graded, not_run, p_in_words

# A change smaller than this share is of no account, however sure.
_SMALL = 0.1


def leave_out(refitter: Refitter) -> Checked:
    stock = refitter.model.stock
    sources = (*stock.settings.index, *stock.settings.composition)
    if not stock.settings.diagnostics.leave_out:
        return not_run("leave_out", "The stock file asks for none to be left out.")
    if len(sources) + stock.settings.by_effort < 2:
        return not_run("leave_out", "There is only one source, so none can confirm it.")
    stocks = {}
    for source in sources:
        name = f"without {source.name}"
        name += " (sizes)" * (name in stocks)
        stocks[name] = without(stock, source)
    runs = {"all data": refitter.base} | dict(refitter.refits(stocks))
    found = side_by_side({name: (run.measured, run.converged) for name, run in runs.items()})
    return Checked([doubted(_left_out_check(runs), found)], {"leave_out": found})


def _left_out_check(runs: Mapping[str, Refit]) -> Check:
    """If the sources agree, the answer from all of them is a likely one given the rest."""
    (_, whole), *parts = runs.items()
    tests = []
    for key in ADVICE:
        middle = float(whole.measured["estimate"].sel(quantity=key).median())
        for name, run in parts:
            values = run.measured["estimate"].sel(quantity=key).values
            change, below = np.median(values) / middle - 1, (values < middle).mean()
            p = 2 * min(below, 1 - below) if abs(change) > _SMALL else 1
            tests.append((p, -abs(change), change, name, key))
    p, _, change, name, key = min(tests)
    p = min(p * len(tests), 1)
    text = f"The run that stands out most is {name}: its {LABELS[key][0]} differs by {change:+.0%}"
    if graded(p) == PASS:
        return Check("leave_out", PASS, f"{text}. That is small, or within that run's own doubt.")
    return Check(
        "leave_out", graded(p), f"{text}, which is more than chance allows ({p_in_words(p)})."
    )


def sensitivity(
    fit: xr.DataTree,
    measured: xr.Dataset,
    runs: Mapping[str, xr.DataTree],
    reference_points: ReferencePoints,
) -> Checked:
    changes = {run.name: in_words(run) for run in single_stock(fit).settings.sensitivity}
    if not runs:
        why = (
            "`penaeus diagnose` fits them." if changes else "The stock file has no [[sensitivity]]."
        )
        return not_run("sensitivity", why)
    fits, each = {BASE: fit, **runs}, {BASE: (measured, fit.attrs["converged"] != "no")}
    for name, run in runs.items():
        with naming(name):
            each[name] = measure(run, reference_points(run)), run.attrs["converged"] != "no"
    found = side_by_side(each)
    found["change"] = ("run", [changes.get(name, "") for name in fits])
    found["sampled"] = ("run", [run.attrs["converged"] != "not sampled" for run in fits.values()])
    groups = {"sensitivity": found}
    if len(alike := {n: run for n, run in fits.items() if not why_not_comparable(fit, run)}) > 1:
        groups["comparison"] = compare_fits(alike)
    return Checked([doubted(_sensitivity_check(found), found)], groups)


def _sensitivity_check(found: xr.Dataset) -> Check:
    outside, ranges = [], []
    for name in ADVICE:
        values, label = found["estimate"].sel(quantity=name), LABELS[name][0]
        (low, _, high), medians = values.sel(run=BASE).values, values.sel(quantile=0.5).values
        if np.isnan(medians).all():
            continue
        form = "{:,.0f} t" if name == "msy_t" and np.nanmin(medians) >= 10 else "{:.2f}"
        ends = (form.format(end(medians)) for end in (np.nanmin, np.nanmax))
        ranges.append(f"{label} from {' to '.join(ends)}")
        slack = 1e-6 * high
        apart = found["run"].values[(medians < low - slack) | (medians > high + slack)]
        outside += [f"{label} in '{run}'" for run in apart]
    text = f"The {found.sizes['run']} runs' medians put {listed(ranges)}. "
    if outside:
        return Check(
            "sensitivity", WARN, f"{text}Outside the base's 90% interval: {listed(outside, 4)}."
        )
    return Check("sensitivity", PASS, f"{text}All are within the base's 90% intervals.")
