"""How much the data add to the priors, and how far the advice leans on them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from ...data.words import listed
from ...models.biology.recruitment import UNFISHED
from ...models.draws import SAMPLE
from ...models.dynamics.production import SHAPE, K, R
from ..engine.compat import power_scaling
from .check import Check, Context, Needs, Requirement
from .prior_scores import Scored
from .run_estimates import ADVICE, LABELS
from .verdicts import PASS, WARN, Checked, Line

# Under this contraction a parameter is mostly its prior; beyond this shift, at odds with it.
MOSTLY_PRIOR, AT_ODDS = 0.3, 2.6
# The threshold of Kallioinen et al. (2024).
SENSITIVE = 0.05
_STOCK = (UNFISHED, "steepness", "natural_mortality", "start_depletion", K, R, SHAPE)


def _run(context: Context) -> Checked:
    fit, draws = context.fit, context.draws
    if not (elements := list(context.scored)):
        return Checked()
    log_prior, none = sum(each.log_prior for each in elements), np.full(1, np.nan)
    for key in ADVICE:
        values = context.measured["estimate"].sel(quantity=key).values.ravel()
        elements.append(Scored(key, LABELS[key][0], values, none, none))
    columns = [np.log(e.values) if (e.values > 0).all() else e.values for e in elements]
    values = draws.label(np.nan_to_num(np.stack(columns, axis=1)), "parameter")
    pointwise = fit["log_likelihood"].to_dataset().data_vars.values()
    log_likelihood = sum(x.transpose(*SAMPLE, ...).values.sum(axis=-1).ravel() for x in pointwise)

    def sensitivity(log: np.ndarray | int) -> np.ndarray:
        flat = np.ptp(log) < 1e-9
        return (
            np.zeros(len(elements)) if flat else power_scaling(values, draws.label(np.array(log)))
        )

    found = {
        "label": [each.label for each in elements],
        "contraction": [1 - each.scores.var() for each in elements],
        "shift": [each.scores.mean() for each in elements],
        "prior_sensitivity": sensitivity(log_prior),
        "likelihood_sensitivity": sensitivity(log_likelihood),
    }
    found["reading"] = [
        "at odds with its prior" if abs(shift) > AT_ODDS
        else "mostly its prior" if contraction < MOSTLY_PRIOR
        else "leans on the priors" if leans >= SENSITIVE
        else "set by the data"
        for shift, contraction, leans in zip(
            found["shift"], found["contraction"], found["prior_sensitivity"], strict=True
        )
    ]  # fmt: skip
    variables = {key: ("parameter", column) for key, column in found.items()}
    result = xr.Dataset(variables, {"parameter": [each.name for each in elements]})
    limits = {"mostly_prior": MOSTLY_PRIOR, "at_odds": AT_ODDS, "sensitive": SENSITIVE}
    *lines, leaning = _lines(result)
    return Checked([*lines, context.roughly(leaning)], {"priors": result.assign_attrs(limits)})


def _lines(result: xr.Dataset) -> Iterator[Line]:
    rows: Any = result.to_dataframe()

    def each(chosen: object, column: str, form: str) -> str:
        some = rows.loc[chosen]
        pairs = zip(some["label"], some[column], strict=True)
        return listed([f"{label} ({value:{form}})" for label, value in pairs], 4)

    odd, far = (
        rows["shift"].abs() > AT_ODDS,
        f"more than {AT_ODDS} of its prior's sds from its centre",
    )
    text = f"These lie {far.replace('its', 'their')}: {each(odd, 'shift', '+.1f')}."
    yield Line(
        "prior_conflict", *((WARN, text) if odd.any() else (PASS, f"No parameter lies {far}."))
    )

    if (own := rows.index.str.startswith(_STOCK)).any():
        rows["contraction"] = rows["contraction"].clip(lower=0)
        weak = own & (rows["contraction"] < MOSTLY_PRIOR) & ~odd
        lead = "These are mostly their priors. " if weak.any() else ""
        shares = each(weak if weak.any() else own, "contraction", ".0%")
        text = f"{lead}The share of the prior's variance that the data remove: {shares}."
        yield Line("contraction", WARN if weak.any() else PASS, text)

    leans = (rows.loc[list(ADVICE), "prior_sensitivity"] >= SENSITIVE).any()
    text = (
        f"Sensitivity to the priors' weight, of which {SENSITIVE} or more is of note: "
        f"{each(list(ADVICE), 'prior_sensitivity', '.3f')}."
    )
    yield Line("prior_sensitivity", WARN if leans else PASS, text)


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "prior_conflict": Requirement(
            "The priors agree with the data",
            "Check that prior's source and unit. If it stands, the model or the data are at fault.",
        ),
        "contraction": Requirement(
            "The data inform the stock's parameters",
            "Say in the advice that these are assumed, and try other priors as sensitivity runs.",
        ),
        "prior_sensitivity": Requirement(
            "The advice does not lean on the priors",
            "Give the source of each prior that matters, and try others as sensitivity runs.",
        ),
    },
)
