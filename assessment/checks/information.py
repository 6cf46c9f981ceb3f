"""Whether status comes from the data, or from the priors.

Move one prior by one of its own sds. The mean of ln status then moves by its covariance, over the
draws, with that parameter's normal score under the prior. The root of the sum of these squared is
how far status would move if every prior were off by about its own sd, as any may be.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ...data.stock import Stock, yearly
from ...data.words import listed
from .check import Check, Context, Needs, Requirement
from .run_estimates import LABELS
from .verdicts import FAIL, PASS, Checked, Line, not_run

# Status rests on the priors if they can move it by this share. It was set on simulated stocks, so
# that few with contrast fail, and few without it pass.
MOST_MOVED = 0.35
# Steady effort shows nothing of how the stock answers to fishing, so what the data seem to say of
# status comes from the model's form. Then less is allowed. Effort is steady if its greatest mean
# over three years is under this multiple of its least.
MOST_IF_STEADY, _STEADY = 0.2, 1.5
_STATUS = ("b_over_bmsy", "f_over_fmsy")
# Below this a stock is gone, or unfished, however much lower it is.
_LEAST = 1e-3
HELP = (
    "A survey of biomass would help, or a longer history that includes lighter or heavier fishing, "
    "or a prior in [known] on depletion in some year."
)


def _run(context: Context) -> Checked:
    model = context.draws.model
    circular = {name for name, each in model.parameters.items() if each.circular}
    priors = [each for each in context.scored if each.name not in circular]
    status = context.measured["estimate"].sel(quantity=list(_STATUS)).values.reshape(-1, 2)
    if not priors or np.isnan(status).any():
        return not_run("information", "It needs a status, and parameters that are estimated.")
    logs, scores = np.log(status.clip(_LEAST)), np.array([each.scores for each in priors])
    shifts = (scores - scores.mean(axis=1, keepdims=True)) @ (logs - logs.mean(axis=0)) / len(logs)
    variables = {
        "label": ("parameter", [each.label for each in priors]),
        "shift": (("parameter", "quantity"), np.expm1(shifts)),
        "moved": ("quantity", np.expm1(np.linalg.norm(shifts, axis=0))),
        "status": ("quantity", [LABELS[key][0] for key in _STATUS]),
    }
    coords = {"parameter": [each.name for each in priors], "quantity": list(_STATUS)}
    most = MOST_IF_STEADY if is_steady(model.stock) else MOST_MOVED
    found = xr.Dataset(variables, coords, {"most_moved": most, "help": HELP})
    return Checked([context.roughly(_line(found))], {"information": found})


def is_steady(stock: Stock) -> bool:
    """By the recorded effort of whole years, or else by the catch over the first catch rates."""
    table, seasons = yearly(stock), stock.calendar.steps_per_year
    effort = (
        pd.Series(stock.effort().sum(axis=(0, 2)))
        .groupby(stock.steps // seasons)
        .sum(min_count=seasons)
    )
    catch = table["catch (t)"].where(table["steps"] == seasons)
    rates = [each for each in stock.indices() if each.source.kind == "catch-rate"]
    if rates and not stock.settings.fleets:
        means = pd.Series(rates[0].values).groupby(rates[0].steps // seasons).mean()
        effort = catch / means
    # Where effort is unknown, a catch that is far from the rest still shows a change in fishing.
    catch = catch.rolling(3).mean()
    means = pd.Series(effort).rolling(3).mean()
    return bool(means.max() < _STEADY * means.min() and catch.max() < 2 * _STEADY * catch.min())


def _line(found: xr.Dataset) -> Line:
    (biomass, fishing), most = found["moved"].values, found.attrs["most_moved"]
    why = ", as effort has been steady" if most < MOST_MOVED else ""
    text = (
        f"Were the priors off by their own sds, B/BMSY would move by about {biomass:.0%} and "
        f"F/FMSY by {fishing:.0%}. The most allowed is {most:.0%}{why}."
    )
    if max(biomass, fishing) <= most:
        return Line("information", PASS, text)
    sizes = np.abs(np.log1p(found["shift"].values[:, found["moved"].values.argmax()]))
    chief = [i for i in np.argsort(-sizes)[:3] if sizes[i] > sizes.max() / 2]
    names = listed(f"'{label}'" for label in found["label"].values[chief])
    return Line("information", FAIL, f"{text} What counts most is the prior on {names}.")


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "information": Requirement(
            "The data can give status", f"Do not call the stock safe on these results. {HELP}"
        ),
    },
)
