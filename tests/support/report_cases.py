"""The stocks and results that the tests of a single stock's report share."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from penaeus import data, projection

NAME = "<script>alert(1)</script> $x^$ prawn"
FORMULA, HIDDEN, QUOTA = "=cmd|' /C calc'!A0", "_from $5^ to $6", "-big quota"
BIOLOGY = {
    "rates_per": "month",
    "natural_mortality": 0.2,
    "growth_rho": 0.85,
    "recruit_weight_g": 19.0,
    "pre_recruit_weight_g": 11.0,
}
SCENARIOS = [
    {"name": "closed", "effort": 0},
    {"name": FORMULA, "effort": 4000, "closure": [{"months": [1], "effort_moved": 0.5}]},
    {"name": HIDDEN, "effort": 6000, "closure": [{"below_catch_rate_kg": 25}]},
    {"name": QUOTA, "catch_t": 900},
]
KNOWN = {"unfished": 3e7, "steepness": 0.6, "sigma": 0}
DRAWS = 200


def make_stock(step="month", steps=66, index=None, **changes):
    """Five and a half years of monthly data from 2001, with a survey seen only once."""
    seasons = {"week": 52, "month": 12, "quarter": 4, "year": 1}[step]
    rng = np.random.default_rng(0)
    year, season = np.divmod(np.arange(steps), seasons)
    effort = rng.uniform(3000, 5000, steps) / seasons
    rate = rng.lognormal(np.log(30), 0.15, steps)
    table = pd.DataFrame({"fishing_year": 2001 + year, "kg": effort * rate, "days": effort})
    table["rate"] = np.where(np.arange(steps) % 7 == 3, np.nan, rate)
    if seasons > 1:
        table[f"fishing_{step}"] = season + 1
    settings = {
        "name": NAME,
        "model": "delay-difference",
        "simulated": True,
        "assumed": ["<b>Prices</b> are guessed."],
        "time": {"step": step},
        "catch": {"file": "t", "column": "kg", "unit": "kg", "effort": "days"},
        "index": [
            {"name": "@logbook", "file": "t", "column": "rate", **(index or {})},
            {"name": "survey", "file": "s", "column": "b", "kind": "biomass", "extra_sd": 0.2},
        ],
        "biology": BIOLOGY,
        "recruitment": {"sigma": 0.3} | ({"pattern": [1] * 12} if seasons > 1 else {}),
        "economics": {"price_per_kg": 15, "fuel_per_day": 200},
        "projection": {"years": 4},
        "scenario": SCENARIOS,
    }
    survey = pd.DataFrame({"fishing_year": [2003], "b": [50.0]})
    return data.build_stock(settings | changes, {"t": table, "s": survey})


def no_data(**changes):
    recruitment = KNOWN | {"peak_month": 2, "concentration": 1} | changes
    model = "delay-difference"
    return {"name": "Given", "model": model, "biology": BIOLOGY, "recruitment": recruitment}


def make_fit(stock, recruits=3e7, count=DRAWS, **more):
    rng = np.random.default_rng(1)
    draws = {
        "unfished_recruitment": rng.lognormal(np.log(recruits), 0.35, count),
        "steepness": rng.uniform(0.3, 0.6, count),
        "recruitment_deviation": rng.normal(0, 0.3, (count, len(stock.years))),
    }
    return projection.import_draws(stock, draws | more)


def advised(fit):
    return fit, projection.reference_points(fit), projection.project(fit)


@cache
def imported_results():
    rng = np.random.default_rng(2)
    return advised(
        make_fit(
            make_stock(index={"q_breaks": [2004], "catchability": "monthly"}),
            recruits=1.7e7,
            q_logbook=rng.lognormal(np.log(6e-5), 0.1, (DRAWS, 2)),
            q_logbook_monthly=rng.normal(0, 0.1, (DRAWS, 12)),
            extra_sd_logbook=np.full(DRAWS, 0.25),
            q_survey=rng.lognormal(np.log(1e-4), 0.1, DRAWS),
        )
    )


@cache
def unconverged_results():
    from penaeus import assessment

    stock = make_stock("quarter", 24, fishery={"driven_by": "effort"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return advised(assessment.fit(stock, draws=30, tune=60, chains=2, progress=False))
