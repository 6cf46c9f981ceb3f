"""What the priors allow, how much the data add to them, and how far the advice leans on them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from ...data.words import listed
from ...models.biology.recruitment import UNFISHED
from ...models.draws import SAMPLE, Draws
from ...models.parameters import Parameter, cumulative, density
from ...models.random_streams import stream
from ...models.simulation.replicates import feasible
from ..engine.compat import power_scaling
from .run_estimates import ADVICE, LABELS
from .verdicts import PASS, QUANTILES, WARN, Check, Checked

# Under this contraction a parameter is mostly its prior; beyond this shift, at odds with it.
MOSTLY_PRIOR, AT_ODDS = 0.3, 2.6
# The threshold of Kallioinen et al. (2024).
SENSITIVE = 0.05
_FEWEST_DRAWS = 20
_STOCK = (UNFISHED, "steepness", "natural_mortality", "start_depletion")
_FEATURES = ("level", "trend", "variation")


def prior_predictive(fit: xr.DataTree, draws: Draws, seed: int) -> Checked:
    """Compare yearly means with those from the priors, in the draws that can give the catches."""
    model = draws.model
    prior = Draws.from_dataset(model, fit["prior"].to_dataset())
    rows = feasible(prior, stream(seed, "feasible"))
    kept = f"{len(rows) / prior.count:.0%} of the priors' draws can give the recorded catches"
    if len(rows) < _FEWEST_DRAWS:
        text = f"Only {kept}, which is too few to check."
        return Checked([Check("prior_predictive", WARN, text)])
    if not model.series:
        return Checked([Check("prior_predictive", PASS, f"{kept}.")])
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
    check = Check("prior_predictive", WARN if odd else PASS, f"{text}. {kept}.")
    return Checked([check], {"prior_predictive": found.assign_attrs(draws=len(rows))})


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


class _Element(NamedTuple):
    name: str
    label: str
    values: np.ndarray
    scores: np.ndarray  # standard normal under the prior


def _elements(draws: Draws, p: Parameter) -> Iterator[_Element]:
    assert p.prior
    values = draws.each(p.name).reshape(draws.count, -1)
    if p.zero_sum:
        scores = values / (p.prior.arguments[1] * np.sqrt(1 - 1 / len(p.labels)))
    else:
        shares = 0.5 + (values - values.mean()) / 12 if p.circular else cumulative(p.prior, values)
        scores = special.ndtri(shares.clip(1e-15, 1 - 1e-15))
    for i, level in enumerate(p.labels or [""]):
        name, label = (f"{p.name}[{level}]", f"{p.label}, {level}") if level else (p.name, p.label)
        yield _Element(name, label, values[:, i], scores[:, i])


def _log_prior(draws: Draws, p: Parameter) -> np.ndarray:
    """A lognormal is taken on the log scale, so that a power widens it and does not move it."""
    assert p.prior
    values = draws.each(p.name).reshape(draws.count, -1)
    height = density(p.prior, values) * (values if p.prior.prior == "lognormal" else 1)
    return np.log(height.clip(1e-300, 1e300)).sum(axis=1) * (not p.circular)


def prior_influence(fit: xr.DataTree, draws: Draws, measured: xr.Dataset) -> Checked:
    estimated = [p for p in draws.model.parameters.values() if p.prior]
    if not estimated:
        return Checked()
    elements = [each for p in estimated for each in _elements(draws, p)]
    for key in ADVICE:
        values = measured["estimate"].sel(quantity=key).values.ravel()
        elements.append(_Element(key, LABELS[key][0], values, np.full(1, np.nan)))
    columns = [np.log(e.values) if (e.values > 0).all() else e.values for e in elements]
    values = draws.label(np.nan_to_num(np.stack(columns, axis=1)), "parameter")
    pointwise = fit["log_likelihood"].to_dataset().data_vars.values()
    log_likelihood = sum(x.transpose(*SAMPLE, ...).values.sum(axis=-1).ravel() for x in pointwise)
    log_prior = sum(_log_prior(draws, p) for p in estimated)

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
    return Checked(list(_checks(result)), {"priors": result.assign_attrs(limits)})


def _checks(result: xr.Dataset) -> Iterator[Check]:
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
    yield Check(
        "prior_conflict", *((WARN, text) if odd.any() else (PASS, f"No parameter lies {far}."))
    )

    if (own := rows.index.str.startswith(_STOCK)).any():
        rows["contraction"] = rows["contraction"].clip(lower=0)
        weak = own & (rows["contraction"] < MOSTLY_PRIOR) & ~odd
        lead = "These are mostly their priors. " * bool(weak.any())
        shares = each(weak if weak.any() else own, "contraction", ".0%")
        text = f"{lead}The share of the prior's variance that the data remove: {shares}."
        yield Check("contraction", WARN if weak.any() else PASS, text)

    leans = (rows.loc[list(ADVICE), "prior_sensitivity"] >= SENSITIVE).any()
    text = (
        f"Sensitivity to the priors' weight, of which {SENSITIVE} or more is of note: "
        f"{each(list(ADVICE), 'prior_sensitivity', '.3f')}."
    )
    yield Check("prior_sensitivity", WARN if leans else PASS, text)
