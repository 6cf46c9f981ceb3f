"""How often each check of a diagnosis fires, on simulated data with a known fault and with none.

The stock has the king prawn's biology and 20 years of monthly catch rates, as effort rises and
falls. A yearly survey of biomass covers all 20.
"""

import warnings

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import in_processes

from penaeus import assessment, data, models, projection
from penaeus.assessment.checks.profiles import log_densities
from penaeus.data.settings.schema import Settings
from penaeus.models.draws import Draws, as_fit
from penaeus.models.stock_model import StockModel

SETS, CLEAN_SETS, FIRST, LAST = 10, 20, 1991, 2010
SURVEY = {"name": "survey", "kind": "biomass", "file": "survey.csv", "column": "kg", "cv": 0.15}
SETTINGS = {
    "name": "planted faults",
    "model": "delay-difference",
    "simulated": True,
    "biology": data.load_example("king-prawn").settings.biology.model_dump(),
    "catch": {"file": "monthly.csv", "column": "catch", "unit": "kg", "effort": "effort"},
    "index": [
        {"name": "logbook", "file": "monthly.csv", "column": "rate"},
        SURVEY | {"extra_sd": 0},
    ],
    "fit": {"chains": 2},
    "diagnostics": {"jitters": 0, "self_tests": 0},
    "simulation": {
        "effort": {FIRST: 5000, 2003: 70000, LAST: 40000},
        "effort_cv": 0.15,
        "index": [{"name": "survey", "years": [[FIRST, LAST]], "annual": True}],
        "truth": {
            "unfished_recruitment": 5e8,
            "steepness": 0.5,
            "recruitment_sigma": 0.2,
            "recruitment_peak_month": 1.0,
            "recruitment_concentration": 1.75,
            "q": 1.64e-5,
            "q_logbook": 1.64e-5,
            "extra_sd_logbook": 0.15,
            "q_survey": 1e-3,
        },
    },
}


def _creep(table):
    return 1.03 ** (table.year - FIRST)


def _season(table):
    return np.exp(0.3 * np.sin(table.month * np.pi / 6))


def _outliers(table):
    return np.where(np.arange(len(table)) % 25 == 7, 0.4, 1)


# A fault's multiples of the catch rate or the recorded catch, and how its data are fitted.
FAULTS = {
    "None": {},
    "Effort creep of 3% a year": {"rate": _creep},
    "That creep, with no survey": {"rate": _creep, "survey": False},
    "Catchability × 1.5 from 2005": {"rate": lambda x: np.where(x.year >= 2005, 1.5, 1)},
    "Half the catch unreported from 2003": {"catch": lambda x: np.where(x.year >= 2003, 0.5, 1)},
    "A season of ±30% in catchability": {"rate": _season, "refits": False},
    "4% outliers, with a fixed sd": {"rate": _outliers, "extra_sd": 0.15, "refits": False},
}
CHECKS = [
    "coverage", "spread", "autocorrelation", "runs", "season", "trend", "drift", "recruitment",
    "prior_conflict", "retrospective", "hindcast", "profiles", "leave_out",
]  # fmt: skip


def _made(number):
    tables, truth = models.simulate(Settings.model_validate(SETTINGS), number)
    return tables, Draws.from_dataset(StockModel(data.build_stock(SETTINGS, tables)), truth)


def _advice(fit):
    return projection.reference_points(fit)[["msy_t", "b_over_bmsy"]].isel(year=-1).median()


def verdicts(name, number):
    """Each check's verdict on one data set, and the errors in the advice."""
    fault, (tables, truth) = FAULTS[name], _made(number)
    monthly, (logbook, survey) = tables["monthly.csv"], SETTINGS["index"]
    for column in {"rate", "catch"} & set(fault):
        monthly[column] *= fault[column](monthly)
    indices = [logbook | {"extra_sd": fault.get("extra_sd")}]
    if fault.get("survey", True):
        indices.append(survey)
    stock = data.build_stock(SETTINGS | {"index": indices, "simulation": None}, tables)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", assessment.ConvergenceWarning)
        fit = assessment.fit(stock, seed=number, progress=False)
    refits = fault.get("refits", True)
    found = assessment.diagnose(fit, projection.reference_points, refits=refits, progress=False)
    errors = _advice(fit) / _advice(as_fit(truth, number, "fixed")) - 1
    return found["checklist"]["verdict"].to_series().to_dict() | errors.to_pandas().to_dict()


def _row(name, table):
    fired, failed = table[CHECKS].isin(["warn", "fail"]), table[CHECKS] == "fail"
    rates = fired.mean().sort_values(ascending=False, kind="stable")
    cells = (
        ", ".join(f"`{check}` {share:.0%}" for check, share in rates.items() if share) or "none",
        f"{fired.any(axis=1).mean():.0%}; {failed.any(axis=1).mean():.0%}",
        f"{table.msy_t.median():+.0%}; {table.b_over_bmsy.median():+.0%}",
    )
    if FAULTS[name]:
        return Row(name, "", cells)
    return Row(name, "", cells, "each at most 15%", bool(rates.max() <= 0.15))


def under_reported_catch():
    """A stock that is 30% smaller, with 30% less catch, explains the data exactly as well"""
    tables, truth = _made(0)
    tables["monthly.csv"]["catch"] *= 0.7
    multiples = {"unfished_recruitment": 0.7, "q_logbook": 1 / 0.7, "q_survey": 1 / 0.7}
    values = {name: value * multiples.get(name, 1) for name, value in truth.values.items()}
    smaller = Draws(StockModel(data.build_stock(SETTINGS, tables)), values, (1, 1))
    gap = abs(sum(log_densities(smaller).values()) - sum(log_densities(truth).values())).item()
    yield Columns("Fault", computed="Change in the log-likelihood")
    yield Row("30% of all catch unreported", "", f"{gap:.0e}", "under 1e-06", gap < 1e-6)


def planted_faults():
    """Checks that warn or fail, in simulated data sets with each fault"""
    heads = ("Checks that fire", "Any fires; any fails", "Median error in MSY; B/BMSY")
    yield Columns("Fault", computed=heads)
    for name, fault in FAULTS.items():
        sets = [(name, number) for number in range(SETS if fault else CLEAN_SETS)]
        yield _row(name, pd.DataFrame(in_processes(verdicts, sets)))
