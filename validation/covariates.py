"""Covariates, on the independent simulator."""

import warnings

import numpy as np
import pandas as pd
from figures import Columns, Row
from fits import in_processes
from independent_fits import SHORT, stock_of
from independent_stocks import HELD_OUT, autoregressive, made_up

from penaeus import assessment
from penaeus.assessment.checks.covariates import worth
from penaeus.models.draws import Draws

YEARS, EFFECT, RHO, STOCKS = 25, 0.2, 0.7, 40


def assessed(effect, number):
    """A flow with runs of wet and dry years acts on recruitment, or does nothing."""
    flow = autoregressive(np.random.default_rng([7, number]), YEARS, 1, RHO)
    flow = (flow - flow.mean()) / flow.std()
    made = made_up("contrast", number, effect * flow)
    tables = {"flow": pd.DataFrame({"year": 2001 + np.arange(YEARS), "flow": flow})}
    covariate = [{"name": "flow", "file": "flow", "column": "flow", "on": "recruitment"}]
    stock = stock_of(made, "Edition 2", tables, covariate=covariate)
    with warnings.catch_warnings(action="ignore"):
        draws = Draws.of(assessment.fit(stock, seed=number, progress=False, **SHORT))
        low, middle, high = np.quantile(draws.each("effect_flow"), [0.05, 0.5, 0.95])
        clear = low * high > 0
        # Only a clear effect can be credited, so the others need no forecasts.
        credited = not effect and clear and worth(draws, number)["credited"].item()
    found = {"covered": low < effect < high, "median": middle, "clear": clear}
    return found | {"effect": effect, "credited": credited}


def covariates_simulated():
    """A real and a useless covariate of recruitment, on the independent simulator's stocks"""
    stocks = [(effect, HELD_OUT + n) for effect in (EFFECT, 0.0) for n in range(STOCKS)]
    table = pd.DataFrame(in_processes(assessed, stocks))
    real, useless = table[table.effect > 0], table[table.effect == 0]

    def share(found):
        return (f"{found.mean():.0%} ({found.sum()} of {len(found)})",)

    yield Columns(computed=("Measured",))
    covered = bool(0.83 <= real.covered.mean() <= 0.96)
    yield Row("A real effect is in its 90% interval", "", share(real.covered), "83 to 96%", covered)
    yield Row(f"Its median estimate, against {EFFECT}", "", (f"{real['median'].median():.2f}",))
    yield Row("Its interval leaves out 0", "", share(real.clear))
    yield Row("A useless series' interval leaves out 0", "", share(useless.clear))
    rare = bool(useless.credited.mean() < 0.15)
    yield Row("A useless series is credited", "", share(useless.credited), "under 15%", rare)
