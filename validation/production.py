"""Surplus production: on real stocks beside SPiCT, and on the independent simulator."""

import warnings

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import in_processes
from independent_fits import JUDGED, SHORT
from independent_stocks import HELD_OUT, made_up

from penaeus import assessment, data, projection
from penaeus.assessment.checks import information
from penaeus.assessment.checks.check import Context


def assessed(kind, number):
    """The stock file has no biology, and no priors of its own."""
    made, source = made_up(kind, number), {"file": "table", "column": "catch_kg"}
    settings = {
        "name": "Made-up prawn",
        "model": "surplus-production",
        "edition": 2,
        "simulated": True,
        "time": {"step": "year" if made.by_year else "month"},
        "catch": source | {"effort": "days", "unit": "kg"},
        "index": [source | {"name": "logbook", "per": "days"}],
        "start": {"state": "fished" if made.fished_start else "unfished"},
    }
    with warnings.catch_warnings(action="ignore"):
        stock = data.build_stock(settings, {"table": made.table})
        fit = assessment.fit(stock, seed=number, progress=False, **SHORT)
    context, found = Context(fit, projection.reference_points, number), {"kind": kind}
    for name in JUDGED:
        draws = context.measured["estimate"].sel(quantity=name).values
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
        found[f"{name} covered"] = low < made.truth[name] < high
        found[f"{name} error"] = middle / made.truth[name] - 1
        if name == "b_over_bmsy":
            found["safe"] = (draws < 1).mean() < 0.1
    found["informed"] = information.CHECK.run(context).lines[0].verdict != "fail"
    return found | {"overfished": made.truth["b_over_bmsy"] < 1}


def production_simulated():
    """Surplus production with default priors, on the independent simulator's held-out stocks"""
    counts = {"contrast": 30, "flat": 12}
    stocks = [(kind, HELD_OUT + n) for kind, count in counts.items() for n in range(count)]
    table = pd.DataFrame(in_processes(assessed, stocks))
    each = [table[table.kind == kind] for kind in counts]
    yield Columns(computed=tuple(f"{kind.capitalize()} ({n} stocks)" for kind, n in counts.items()))
    for name, label in JUDGED.items():
        covered = [own[f"{name} covered"].mean() for own in each]
        yield Row(f"{label} in its 90% interval", "", tuple(f"{x:.0%}" for x in covered))
        errors = (own[f"{name} error"].median() for own in each)
        yield Row(f"{label}, median error", "", tuple(f"{x:+z.0%}" for x in errors))
    yield Row("`information` fails", "", tuple(f"{1 - own.informed.mean():.0%}" for own in each))
    low = [own[own.overfished] for own in each]
    cells = tuple(f"{(own.safe & own.informed).sum()} of {len(own)}" for own in low)
    every = pd.concat(low)
    result = "Below BMSY, but given under a 10% risk of it, and `information` passes"
    yield Row(result, "", cells, "under 10%", bool((every.safe & every.informed).mean() < 0.1))
