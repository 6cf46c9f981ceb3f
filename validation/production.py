"""Surplus production: on real stocks beside SPiCT, and on the independent simulator."""

import json
import tempfile
import warnings

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import converges, in_processes
from independent_fits import JUDGED, SHORT
from independent_stocks import HELD_OUT, made_up
from real_data import real_file

from penaeus import assessment, data, projection
from penaeus.assessment.checks import information
from penaeus.assessment.checks.check import Context

SWORDFISH = [f"jabba_swordfish/{table}SWO_SA.csv" for table in ("Catch", "cpue", "se")]
# Each real stock's program, its files, and the unit of its catch.
REAL = {
    "albacore": ("spict", ["spict/pol.rda"], "kt"),
    "hake": ("spict", ["spict/pol.rda"], "kt"),
    "lobster": ("spict", ["spict/pol.rda"], "t"),
    "swordfish": ("jabba", SWORDFISH, "t"),
}
# Each quantity's name in SPiCT's results, and its scale from ours to theirs.
IN_SPICT = {"msy_t": ("MSYs", 1e-3), "b_over_bmsy": ("BlBmsy", 1), "f_over_fmsy": ("FlFmsy", 1)}


def imported(name):
    program, files, unit = REAL[name]
    paths = [real_file(file) for file in files]
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        return data.import_stock(program, paths, folder, name=name, unit=unit)


def _shown(low, middle, high):
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def production_real():
    """SPiCT's and JABBA's example stocks, imported and fitted untuned (real data)"""
    theirs = json.loads(real_file("spict/albacore_results.json").read_text("utf-8"))["estimates"]
    stocks = {name: imported(name) for name in REAL}
    headings = ("Fit", "MSY (kt)", "B/BMSY", "F/FMSY", "`information`")
    yield Columns("Stock, with 95% intervals", computed=headings)
    ends = ("lower95", "estimate", "upper95")
    cells = (_shown(*(theirs[key][end] for end in ends)) for key, _ in IN_SPICT.values())
    yield Row("Albacore, by SPiCT", "", ("", *cells, ""))
    for name, stock in stocks.items():
        fit, row = converges(name, stock)
        context = Context(fit, projection.reference_points, 1)
        draws = context.measured["estimate"]
        cells = (
            _shown(*np.quantile(draws.sel(quantity=key) * by, [0.025, 0.5, 0.975]))
            for key, (_, by) in IN_SPICT.items()
        )
        verdict = information.CHECK.run(context).lines[0].verdict
        label = f"{name.capitalize()}, {stock.years[0]} to {stock.years[-1]}"
        yield Row(label, "", (row.computed, *cells, verdict), row.accept, row.passed)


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
