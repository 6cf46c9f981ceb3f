"""Growth from tags: Fabens' model, individual variation in k, and season and latitude."""

import json
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ....data.analyses.growth.settings import POOLED, GrowthSettings
from ....data.analyses.growth.tag_lengths import FEWEST, read_tags
from ....data.analyses.jobs import Input, open_job
from ....data.errors import InputError
from ....data.settings.biology import SEXES
from ....data.settings.priors import Prior
from ....data.settings.schema import Sampling
from ....data.tables.table import count_rows
from ....models.arrays import evenly
from ....models.biology.growth_transitions import at_medians, draws_of, prefix
from ....models.biology.tag_growth import MONTH, accrued, integral
from ....models.parameters import Parameter
from ....models.random_streams import stream
from ...engine.compat import pm, pt
from ...engine.sampling import sample_model
from ...variables import variable
from .estimating_equations import solve
from .likelihood import log_density, terms_of

Groups = dict[str, xr.Dataset]
# A residual of more sd than this is pointed out.
_FAR = 4


def fit_growth(source: Input = None, **options: Any) -> xr.DataTree:
    """Fit von Bertalanffy growth to tagged animals' lengths at release and recapture.

    L2 = L1 + (L∞ − L1)(1 − e^−z) + error, where z is the growth rate's integral over the time at
    liberty. The sexes are fitted pooled and, if the table has them, each alone.

    Parameters
    ----------
    source
        A table or DataFrame of tags, a settings file, or the name of a bundled example.
    **options
        Keys of the settings file, which take the place of its own.
        See ``docs/reference/growth.md``.

    Returns
    -------
    xarray.DataTree
        ``posterior`` has ``linf_mm``, ``k_per_year`` and the rest for the sexes pooled, and
        ``female_linf_mm`` and so on. ``tags`` has the data and residuals. With the estimating
        equations the draws are from the sampling distribution, and ``equations`` has the root.
    """
    job = open_job(GrowthSettings, "growth", source, options)
    settings = job.settings
    tags, notes = read_tags(job)
    groups = _groups(tags, settings, notes)
    nodes, faults = (_sample if settings.method == "bayesian" else _solve)(groups, settings)

    posterior, scores = nodes["posterior"], []
    for group, own in groups.items():
        draws = draws_of(posterior, group)
        if settings.k_variation == "none":
            monthly = _monthly_sd(draws, own["years"].values).reshape(posterior["linf_mm"].shape)
            posterior[f"{prefix(group)}growth_sd_mm"] = (("chain", "draw"), monthly)
        if settings.method == "bayesian":
            scores.append(_waic(draws, own, settings.k_variation))
        notes += _cautions(draws, own, group, len(groups) > 1)
    counts = {"tags": ("group", [own.sizes["row"] for own in groups.values()])}
    nodes["groups"] = xr.Dataset(
        counts | ({"waic": ("group", scores)} if scores else {}), {"group": list(groups)}
    )
    nodes["tags"] = tags = _with_residuals(tags, groups, posterior, settings.k_variation)
    far = tags["row"].values[abs(tags["residual"].values) > _FAR]
    notes += count_rows(
        settings.file, far, f"over {_FAR} sd from the fit, and kept: check for typos"
    )

    result = xr.DataTree.from_dict(nodes)
    result.attrs = job.attrs(settings.method, notes, faults)
    return result


def _groups(tags: xr.Dataset, settings: GrowthSettings, notes: list[str]) -> Groups:
    groups, sexes = {POOLED: tags}, tags["sex"].values
    sexed = (sexes != "unknown").any()
    for sex in SEXES:
        if (count := (sexes == sex).sum()) >= FEWEST:
            groups[sex] = tags.isel(row=sexes == sex)
        elif settings.priors and getattr(settings.priors, sex):
            raise InputError(
                f"priors.{sex} needs {FEWEST} {sex} tags, and {settings.file} has {count}. Remove "
                "it, or check sex_column and by_sex."
            )
        elif sexed:
            notes.append(f"Too few tags ({count}) are {sex} for a fit: {sex}s get the pooled one.")
    if len(groups) > 1:
        rows = tags["row"].values[sexes == "unknown"]
        notes += count_rows(settings.file, rows, "of unknown sex, and only in the pooled fit")
    return groups


def _rough(tags: xr.Dataset) -> tuple[float, float, float]:
    """L∞, k and the increments' sd, to within a few times, in any species."""
    start, end, years = (tags[name].values for name in ("release_mm", "recapture_mm", "years"))
    linf = 1.1 * float(np.quantile(np.maximum(start, end), 0.95))
    share = np.clip(np.mean(end - start) / max(linf - start.mean(), 0.05 * linf), 0.01, 0.95)
    spread = max(float(np.std(end - start)), linf / 1000)
    return linf, float(-np.log1p(-share) / years.mean()), spread


def _priors(tags: xr.Dataset, settings: GrowthSettings, group: str) -> dict[str, float | Prior]:
    """The user's priors, and for the rest wide ones on the scale of the data."""
    linf, k, sd = (float(f"{each:.3g}") for each in _rough(tags))
    span = max(float(np.ptp(tags["degrees"].values)), 5) if "degrees" in tags else 5
    seasonal = Prior(prior="normal", mean=0, sd=k)
    defaults = {
        "linf_mm": Prior(prior="lognormal", median=linf, log_sd=0.5),
        "k_per_year": Prior(prior="lognormal", median=k, log_sd=1.5),
        "k_cv": Prior(prior="lognormal", median=0.3, log_sd=0.7),
        "k_per_degree": Prior(prior="normal", mean=0, sd=k / span),
        "k_cos": seasonal,
        "k_sin": seasonal,
        "sd_mm": Prior(prior="lognormal", median=sd / 3, log_sd=1),
    }
    chosen = defaults | (settings.priors.of(group) if settings.priors else {})
    return {name: chosen[name] for name in settings.parameters}


def _sample(groups: Groups, settings: GrowthSettings) -> tuple[Groups, list[str]]:
    """The groups share no parameter, so one run samples each one's own posterior."""
    every: dict[str, float | Prior] = {}
    with pm.Model() as model:
        for group, tags in groups.items():
            values = {}
            for name, prior in _priors(tags, settings, group).items():
                every[full := prefix(group) + name] = prior
                values[name] = variable(Parameter(full, full, prior))
            density = log_density(values, tags, settings.k_variation, pt, pt.gammaln)
            pm.Potential(f"{group}_tags", density.sum())
    if not model.free_RVs:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Give one a prior.")
    options = Sampling(seed=settings.seed, draws=settings.draws, tune=300)
    sampled = sample_model(model, options, progress=False)
    drawn = sampled.posterior
    posterior = xr.Dataset(coords=drawn.coords)
    for name, prior in every.items():
        if isinstance(prior, Prior):
            posterior[name] = drawn[name]
        else:
            shape = drawn.sizes["chain"], drawn.sizes["draw"]
            posterior[name] = (("chain", "draw"), np.full(shape, prior))
    shown = {name: str(p) if isinstance(p, Prior) else "fixed" for name, p in every.items()}
    posterior.attrs["priors"] = json.dumps(shown)
    return {"posterior": posterior, **sampled.groups()}, sampled.verdict.faults()


def _solve(groups: Groups, settings: GrowthSettings) -> tuple[Groups, list[str]]:
    names, posterior, roots = ["linf_mm", *settings.rate_terms], xr.Dataset(), []
    for group, tags in groups.items():
        whose = settings.file if group == POOLED else f"the {group}s of {settings.file}"
        roots.append(root := solve(tags, settings.rate_terms, _rough(tags)[:2], whose))
        draws = root.draws(stream(settings.seed, f"{group} growth"), settings.draws or 4000)
        columns = (*draws.T, np.full(len(draws), root.sd))
        for name, column in zip((*names, "sd_mm"), columns, strict=True):
            posterior[prefix(group) + name] = (("chain", "draw"), column[None])
    covariance = np.array([root.covariance for root in roots])
    equations = xr.Dataset(
        {
            "estimate": (("group", "parameter"), [root.estimate for root in roots]),
            "standard_error": (("group", "parameter"), np.sqrt(covariance.diagonal(0, 1, 2))),
            "covariance": (("group", "parameter", "other"), covariance),
        },
        {"group": list(groups), "parameter": names, "other": names},
    )
    posterior = posterior.assign_coords(chain=[0], draw=np.arange(posterior.sizes["draw"]))
    return {"posterior": posterior, "equations": equations}, []


def _monthly_sd(draws: dict[str, np.ndarray], years: np.ndarray) -> np.ndarray:
    """The sd of a month's growth that, month upon month, builds up to the tags' scatter."""
    times, counts = np.unique(years, return_counts=True)
    k = draws["k_per_year"]
    observed = np.array([accrued(each, times) @ counts for each in k]) / len(years)
    return draws["sd_mm"] * np.sqrt(accrued(k, MONTH) / observed)


def _waic(draws: dict[str, np.ndarray], tags: xr.Dataset, variation: str) -> float:
    """−2 Σ (ln mean p − var ln p) over tags, from 400 of the draws."""
    picks = evenly(len(draws["linf_mm"]), 400)
    logs = np.array(
        [log_density({n: each[i] for n, each in draws.items()}, tags, variation) for i in picks]
    )
    return -2 * float(np.sum(logsumexp(logs, axis=0) - np.log(len(picks)) - logs.var(axis=0)))


def _cautions(draws: dict[str, np.ndarray], tags: xr.Dataset, group: str, named: bool) -> list[str]:
    growth, notes = at_medians(draws, "none"), []
    whose = f" ({group})" if named else ""
    low, high = np.quantile(draws["linf_mm"], (0.05, 0.95))
    if high > 1.5 * low:
        notes.append(
            f"The tags say little about L∞{whose}, which is {low:,.0f} to {high:,.0f} mm. Trust "
            "the growth only over the lengths and times that they cover."
        )
    degrees = tags["degrees"].values if "degrees" in tags else np.zeros(1)
    slowest = growth.k_per_year + (growth.k_per_degree * degrees).min()
    if slowest < np.hypot(growth.k_cos, growth.k_sin):
        notes.append(
            f"The fitted growth rate{whose} falls below zero at some season or latitude of the "
            "tags. Matrices floor it at zero."
        )
    if "k_cos" in draws and (covered := _months_covered(tags)) < 12 and group == POOLED:
        notes.append(
            f"Tags were at liberty in only {covered} calendar months. Growth in the others, and "
            "so the year's mean k, is extrapolated."
        )
    if "degrees" in tags and np.ptp(degrees) < 1:
        notes.append(f"The tags{whose} span under 1° of latitude: too little for k_per_degree.")
    return notes


def _months_covered(tags: xr.Dataset) -> int:
    wait = ((np.arange(12)[:, None] + 0.5) / 12 - tags["season"].values) % 1
    return int((wait <= tags["years"].values).any(axis=1).sum())


def _with_residuals(
    tags: xr.Dataset, groups: Groups, posterior: xr.Dataset, variation: str
) -> xr.Dataset:
    """Each tag's expected length, and its residual in sd, by its own sex's fit if there is one."""
    expected, spread = np.zeros((2, tags.sizes["row"]))
    for group, own in groups.items():
        draws, start = draws_of(posterior, group), own["release_mm"].values
        growth, mine = at_medians(draws, variation), np.isin(tags["row"], own["row"])
        mean, sd = growth.share_grown(integral(vars(growth), terms_of(own)))
        expected[mine] = start + (growth.linf_mm - start) * mean
        spread[mine] = np.hypot((growth.linf_mm - start) * sd, np.median(draws["sd_mm"]))
    residual = (tags["recapture_mm"].values - expected) / np.maximum(spread, 1e-9)
    return tags.assign(expected_mm=("row", expected), residual=("row", residual))
