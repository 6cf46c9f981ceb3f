"""Simulation-based calibration of the length-spatial fit, on a small case, under edition 2.

The catches are made first, and take no notice of the catch rates, as under a quota.
"""

import warnings

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import in_processes
from scipy import stats

from penaeus import assessment, data, projection
from penaeus.models.draws import Draws, as_fit
from penaeus.models.random_streams import stream
from penaeus.models.simulation.replicates import feasible, observed_again
from penaeus.models.stock_model import StockModel

SETS, YEARS = 40, 8
SAMPLER = {"chains": 2, "draws": 300, "tune": 250}
SEX = {"k": 1.5, "growth_sd_mm": 3.0, "weight_a": 0.002, "weight_b": 2.65}
RANKED = {
    "steepness": "Steepness",
    "msy_t": "MSY",
    "b_over_bmsy": "B/BMSY",
    "unfished_recruitment": "R0",
    "movement_south_to_north": "Movement",
    "selectivity_l50_mm": "Length at 50% selection",
    "q_logbook_creep": "Creep",
    "autocorrelation_logbook": "Autocorrelation of errors",
}
SETTINGS = {
    "name": "Two regions",
    "model": "length-spatial",
    "edition": 2,
    "simulated": True,
    "region": [{"name": "south"}, {"name": "north"}],
    "catch": {"file": "monthly", "column": "catch", "unit": "kg"},
    "index": [
        {
            "name": "logbook", "file": "monthly", "column": "rate", "catchability": "constant",
            "q": {"prior": "lognormal", "median": 1e-4, "log_sd": 2.0},
        }
    ],
    "composition": [
        {
            "name": "lengths", "file": "lengths", "length_column": "mm", "column": "count",
            "error": "multinomial",
        }
    ],
    "biology": {
        "rates_per": "month",
        "natural_mortality": 0.2,
        "growth_per": "year",
        "lengths_mm": [12, 60],
        "length_step_mm": 4,
        "recruit_length_mm": 22,
        "recruit_length_log_sd": 0.25,
        "female": SEX | {"linf_mm": 54},
        "male": SEX | {"linf_mm": 44},
        "maturity": {"l50_mm": 39, "width_mm": 6},
        "selectivity": {"l50_mm": {"prior": "normal", "mean": 27, "sd": 2}, "width_mm": 6},
    },
    "recruitment": {"unfished": {"south": "estimate"}, "peak_month": 2, "concentration": 1.5},
    "movement": {
        "routes": [
            {
                "origin": "south", "to": "north",
                "share": {"prior": "beta", "mean": 0.15, "sd": 0.04, "upper": 1},
            }
        ]
    },
    "known": {"f_over_m": {"prior": "lognormal", "median": 0.4, "log_sd": 0.6}},
    "fishery": {"catch_response": 0},
}  # fmt: skip


def design(number):
    rng = stream(number, "spatial catch")
    cells = pd.MultiIndex.from_product(
        [2001 + np.arange(YEARS), np.arange(1, 13), ["south", "north"]],
        names=["year", "month", "region"],
    ).to_frame(index=False)
    yearly = np.interp(cells.year, [2001, 2005, 2008], [0.2, 1, 0.5])
    monthly = cells.assign(catch=2e4 * yearly * rng.lognormal(0, 0.1, len(cells)), rate=1.0)
    sampled = cells[(cells.year == 2005) & (cells.month % 6 == 3)]
    lengths = sampled.merge(pd.DataFrame({"mm": np.arange(20, 53, 4), "count": 20}), how="cross")
    with warnings.catch_warnings(action="ignore"):
        return data.build_stock(SETTINGS, {"monthly": monthly, "lengths": lengths})


def _last(fit):
    return projection.reference_points(fit).merge(fit["posterior"].to_dataset()).isel(year=-1)


def ranks(number):
    """The share of draws below the truth, by quantity."""
    rng = stream(number, "spatial truth")
    prior = Draws.from_prior(StockModel(design(number)), rng, 200)
    truth = prior.take(feasible(prior, rng)[:1])
    with warnings.catch_warnings(action="ignore", category=assessment.ConvergenceWarning):
        fit = assessment.fit(observed_again(truth, rng), seed=number, progress=False, **SAMPLER)
    ours, true = _last(fit), _last(as_fit(truth, number, "fixed"))
    found = {name: (ours[name] < true[name].item()).mean().item() for name in RANKED}
    return found | {"rhat": fit["convergence"]["rhat"].max().item()}


def spatial_calibration():
    """Simulation-based calibration of a small length-spatial model, over 40 data sets"""
    table = pd.DataFrame(in_processes(ranks, [(number,) for number in range(SETS)]))
    low, high = np.array(stats.binom.interval(0.99, SETS, 0.9)) / SETS
    yield Columns("Quantity", computed=("In its 90% interval", "p of uniform ranks"))
    for name, label in RANKED.items():
        covered = table[name].between(0.05, 0.95, "neither").mean()
        cells = f"{covered:.0%}", f"{stats.kstest(table[name], 'uniform').pvalue:.2f}"
        yield Row(label, "", cells, f"{low:.0%} to {high:.0%}", bool(low <= covered <= high))
    yield Row("Fits with R-hat under 1.05", "", (f"{(table.rhat < 1.05).mean():.0%}", ""))
