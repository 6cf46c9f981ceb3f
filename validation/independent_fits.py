"""The independent simulator's fisheries, each assessed from a short stock file."""

import time
import warnings

import numpy as np
from independent_stocks import FEMALE, MALE, RECRUIT_AGE, made_up

from penaeus import assessment, data, projection
from penaeus.assessment.checks import information, profiles
from penaeus.assessment.checks.check import Context

JUDGED = {"b_over_bmsy": "B/BMSY", "f_over_fmsy": "F/FMSY", "msy_t": "MSY"}
# Each way to assess a stock: its edition, and keys for [fishery] and for the index.
WAYS = {
    "Edition 2": (2, {}, {}),
    "Edition 1": (1, {}, {}),
    "Edition 2, no creep": (2, {}, {"standardised_for_creep": True}),
    "Edition 1, catch's density": (1, {"catch_response": "measured"}, {}),
}
# This is enough for a median and a 90% interval, in a quarter of the time.
SHORT = {"chains": 2, "draws": 250, "tune": 200, "target_accept": 0.9}


def stock_of(made, way, tables=(), **sections):
    """It says what a user would know: the growth, M, and whether fishing had begun."""
    edition, fishery, index = WAYS[way]
    source = {"file": "table", "column": "catch_kg"}
    biology = {"rates_per": "month", "natural_mortality": made.mortality}
    biology |= {"recruit_age_months": RECRUIT_AGE, "female": FEMALE, "male": MALE}
    settings = {
        "name": "Made-up prawn",
        "model": "delay-difference",
        "edition": edition,
        "simulated": True,
        "time": {"step": "year" if made.by_year else "month"},
        "catch": source | {"effort": "days", "unit": "kg"},
        "index": [source | {"name": "logbook", "per": "days"} | index],
        "biology": biology,
        "start": {"state": "fished" if made.fished_start else "unfished"},
        "fishery": fishery,
    }
    with warnings.catch_warnings(action="ignore"):
        return data.build_stock(settings | sections, {"table": made.table, **dict(tables)})


def assessed(kind, number, way, untuned):
    """How one fit did against the truth. An ``untuned`` fit has the default sampler."""
    made = made_up(kind, number)
    stock, began = stock_of(made, way), time.process_time()
    with warnings.catch_warnings(action="ignore", category=assessment.ConvergenceWarning):
        fit = assessment.fit(stock, seed=number, progress=False, **({} if untuned else SHORT))
    found = {"seconds": time.process_time() - began, "converged": fit.attrs["converged"] == "yes"}
    context = Context(fit, projection.reference_points, number)
    for name in JUDGED:
        draws = context.measured["estimate"].sel(quantity=name).values
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
        found[f"{name} covered"] = low < made.truth[name] < high
        found[f"{name} error"] = middle / made.truth[name] - 1
        if name == "b_over_bmsy":
            found |= {"width": high / low, "risk": (draws < 1).mean()}
    found["uninformed"] = information.CHECK.run(context).lines[0].verdict == "fail"
    found["overfished"] = made.truth["b_over_bmsy"] < 1
    about = {"kind": kind, "way": way, "untuned": untuned}
    return found | about | {"regime": made.regime, "by_year": made.by_year}


def preferred_mortality(number, way):
    """The best M in a clean stock's profile, over the true M, which the fit holds fixed."""
    made = made_up("clean", number)
    fit = assessment.fit(stock_of(made, way), seed=number, method="mode", progress=False)
    refitter = Context(fit, projection.reference_points, number).refitter
    multiples = 1.1 ** np.arange(-5, 6)
    found = profiles.profile(
        refitter, "natural_mortality", made.mortality * multiples, made.mortality
    )
    return multiples[np.nanargmin(found["total"].values)]
