"""Whether the advice holds without one source of data."""

from collections.abc import Mapping

import numpy as np

from ...data.subsets import without
from .refits import Refit, Refitter, doubted
from .run_estimates import ADVICE, LABELS, side_by_side
from .verdicts import PASS, Check, Checked, graded, not_run, p_in_words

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
