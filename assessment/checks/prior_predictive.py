"""Whether the priors allow data like those observed."""

import numpy as np
import xarray as xr

from ...data.words import listed
from ...models.draws import Draws
from ...models.random_streams import stream
from ...models.simulation.replicates import feasible
from .check import Check, Context, Needs, Requirement
from .verdicts import PASS, QUANTILES, WARN, Checked, Line, not_run

_FEWEST_DRAWS = 20
_FEATURES = ("level", "trend", "variation")


def _run(context: Context) -> Checked:
    """Compare yearly means with those from the priors, in the draws that can give the catches."""
    fit, model = context.fit, context.draws.model
    if model.settings.in_two_stages:
        why = "The curve is fitted afterwards, so its priors do not predict the data."
        return not_run("prior_predictive", why)
    prior = Draws.from_dataset(model, fit["prior"].to_dataset())
    rows = feasible(prior, stream(context.seed, "feasible"))
    kept = f"{len(rows) / prior.count:.0%} of the priors' draws can give the recorded catches"
    if len(rows) < _FEWEST_DRAWS:
        text = f"Only {kept}, which is too few to check."
        return Checked([Line("prior_predictive", WARN, text)])
    if not model.series:
        return Checked([Line("prior_predictive", PASS, f"{kept}.")])
    parts = []
    for series in model.series:
        made = fit["prior_predictive"].to_dataset()[series.name].values[0, rows]
        years = series.steps // model.calendar.steps_per_year
        parts.append(_features(np.vstack([series.observed, made]), years))
    found = xr.concat(parts, "series", join="outer")
    found = found.assign_coords(series=[series.label for series in model.series])
    odd = [
        f"the {feature} of '{series.label}'"
        for series, own in zip(model.series, found["p"].values, strict=True)
        for feature, p in zip(_FEATURES, own, strict=True)
        if p * len(parts) < 0.01
    ]
    text = f"The priors hardly allow {listed(odd, 4)}" if odd else (
        "The level, trend and variation of each series are within what the priors allow"
    )  # fmt: skip
    line = Line("prior_predictive", WARN if odd else PASS, f"{text}. {kept}.")
    return Checked([line], {"prior_predictive": found.assign_attrs(draws=len(rows))})


def _features(values: np.ndarray, years: np.ndarray) -> xr.Dataset:
    """The first row is what was observed."""
    members = np.equal.outer(years, each := np.unique(years))
    log = np.log((values.clip(max=1e300) @ (members / members.sum(axis=0))).clip(1e-300))
    shape, time = log - log.mean(axis=1, keepdims=True), each - each.mean()
    features = np.full((len(log), len(_FEATURES)), np.nan)
    features[:, 0] = log.mean(axis=1)
    if len(each) > 2:
        features[:, 1] = shape @ time / (time @ time)
        features[:, 2] = (shape - features[:, 1:2] * time).std(axis=1)
    below = np.where(np.isnan(features[0]), np.nan, (features[1:] < features[0]).mean(axis=0))
    variables = {
        "p": ("feature", 2 * np.minimum(below, 1 - below)),
        "observed": ("year", np.exp(shape[0])),
        "predicted": (("quantile", "year"), np.exp(np.quantile(shape[1:], QUANTILES, axis=0))),
    }
    coords = {"feature": list(_FEATURES), "quantile": list(QUANTILES), "year": each}
    return xr.Dataset(variables, coords)


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "prior_predictive": Requirement(
            "The priors allow data like these",
            "Check the units of the priors on catchability and unfished recruitment, and widen "
            "them.",
        ),
    },
)
