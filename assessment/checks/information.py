"""Whether status comes from the data, or from the priors.

Move one prior by one of its own sds. The mean of ln status then moves by its covariance, over the
draws, with that parameter's normal score under the prior. The root of the sum of these squared is
how far status would move if every prior were off by about its own sd, as any may be.
"""

import numpy as np
import xarray as xr

from ...data.words import listed
from .check import Check, Context, Needs, Requirement
from .run_estimates import LABELS
from .verdicts import FAIL, PASS, Checked, Line, not_run

# Status rests on the priors if they can move it by this share. It was set on simulated stocks, so
# that few with contrast fail, and few without it pass.
MOST_MOVED = 0.35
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
    found = xr.Dataset(variables, coords, {"most_moved": MOST_MOVED, "help": HELP})
    return Checked([_line(found)], {"information": found})


def _line(found: xr.Dataset) -> Line:
    biomass, fishing = found["moved"].values
    text = (
        f"Were the priors off by their own sds, B/BMSY would move by about {biomass:.0%} and "
        f"F/FMSY by {fishing:.0%}. The most allowed is {MOST_MOVED:.0%}."
    )
    if max(biomass, fishing) <= MOST_MOVED:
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
