"""Whether the advice holds without one source of data."""

from collections.abc import Mapping

import numpy as np

from ...data.subsets import without
from .check import Check, Context, Needs, Requirement
from .refits import Refit, compared, doubted
from .run_estimates import ADVICE, LABELS
from .verdicts import PASS, Checked, Line, graded, not_run, p_in_words

# A change smaller than this share is of no account, however sure.
_SMALL = 0.1


def _run(context: Context) -> Checked:
    refitter = context.refitter
    stock = refitter.model.stock
    sources = (*stock.settings.index, *stock.settings.composition)
    if not stock.settings.diagnostics.leave_out:
        return not_run("leave_out", "The stock file asks for none to be left out.")
    if len(sources) + stock.settings.by_effort < 2:
        return not_run("leave_out", "There is only one source, so none can confirm it.")
    stocks = {}
    for source in sources:
        name = f"without {source.name}"
        if name in stocks:
            name += " (sizes)"
        stocks[name] = without(stock, source)
    runs = {"all data": refitter.base} | dict(refitter.refits(stocks))
    found = compared(runs)
    return Checked([refitter.noted(doubted(_line(runs), found))], {"leave_out": found})


def _line(runs: Mapping[str, Refit]) -> Line:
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
        return Line("leave_out", PASS, f"{text}. That is small, or within that run's own doubt.")
    return Line(
        "leave_out", graded(p), f"{text}, which is more than chance allows ({p_in_words(p)})."
    )


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "leave_out": Requirement(
            "No one source of data decides the advice",
            "The sources disagree. Decide which to trust, or pool runs with each in an ensemble.",
        ),
    },
)
