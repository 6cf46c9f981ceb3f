"""From a stock to its posterior."""

import json
import sys
import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.schema import Sampling
from ..data.sections import parse
from ..data.stock import Stock
from ..data.storage import join_fits, labels
from ..models.arrays import NUMPY
from ..models.batch import Histories
from ..models.draws import Draws, as_fit, fixed_fit
from ..models.parameters import stream
from ..models.stock_model import DEVIATION, StockModel
from .compiled import Compiled
from .convergence import Convergence, assess
from .mode import Mode, find_mode
from .model import assemble

PRIOR_DRAWS = 1000
# The draws a chain, and the factor on the gap from target_accept to 1, in each try.
_TRIES = ((1000, 1), (2000, 0.3), (4000, 0.1))
_SAMPLER_STATISTICS = ("diverging", "energy", "logp", "n_steps", "depth", "step_size")


class ConvergenceWarning(UserWarning):
    """The chains failed a test, so the fit should not be used for advice."""


def fit(
    stock: Stock | Fishery,
    *,
    seed: int | None = None,
    method: Literal["nuts", "mode"] = "nuts",
    chains: int | None = None,
    draws: int | None = None,
    tune: int | None = None,
    target_accept: float | None = None,
    model: Any = None,
    progress: bool = True,
) -> xr.DataTree:
    """Fit a stock to its data, or each species of a fishery to its own.

    Parameters
    ----------
    seed
        Seeds everything, here and in projections from this fit.
    method
        ``"mode"`` gives one draw, at the posterior's mode: a quick look, with no uncertainty.
    chains, draws, tune, target_accept
        Override the stock file's ``[fit]``. Unless ``draws`` is set in one or the other, a run
        that fails to converge is repeated, longer and more carefully, up to twice.
    model
        The result of :func:`build_model` for this stock, with your own additions.
    progress
        Show each stage, and the sampler's progress, on standard error.

    Returns
    -------
    xarray.DataTree
        The groups that ArviZ reads, a ``convergence`` table, and the stock itself. A fishery's
        has one such child a species.
    """
    if method not in ("nuts", "mode"):
        raise InputError(f"There is no method '{method}'. Choose from: nuts, mode.")
    given = {
        "seed": seed,
        "chains": chains,
        "draws": draws,
        "tune": tune,
        "target_accept": target_accept,
    }
    given = {key: value for key, value in given.items() if value is not None}
    if isinstance(stock, Fishery):
        if model is not None:
            raise InputError("Fit each extended model alone, and pass the fits to build_fishery.")
        return _fit_species(stock, given | {"method": method, "progress": progress})
    options = parse(Sampling, stock.settings.fit.model_dump() | given, "fit")

    def say(text: str) -> None:
        if progress:
            print(text, file=sys.stderr, flush=True)

    equations = StockModel(stock)
    say("Building the model")
    own = assemble(equations)
    compiled = Compiled(own if model is None else model, say)
    added = [name for name in compiled.names if name not in own.named_vars]
    say("Finding the mode")
    mode = find_mode(compiled, options.seed)
    if method == "mode":
        point = _unwrap(equations, compiled.expand(mode.point[None, None]))
        return _gather(equations, point, added, options.seed, method)

    tested = [name for name in compiled.names if name in {*equations.parameters, DEVIATION, *added}]
    posterior, statistics, verdict = _sample(equations, mode, tested, options, progress, say)
    result = _gather(equations, posterior, added, options.seed, method)
    result["sample_stats"] = statistics[
        [key for key in _SAMPLER_STATISTICS if key in statistics]
    ].drop_attrs()
    faults = verdict.faults()
    result["convergence"] = verdict.table.assign_attrs(faults=json.dumps(faults))
    result.attrs.update(labels(stock.name, stock.settings.simulated, not faults))
    if faults:
        text = f"The fit has not converged: {'; '.join(faults)}."
        warnings.warn(text, ConvergenceWarning, stacklevel=2)
    return result


def _fit_species(fishery: Fishery, options: dict[str, Any]) -> xr.DataTree:
    """Fit each species that has no fit yet, with a seed of its own so that they are independent."""
    seed, fits = options.pop("seed", fishery.settings.fit.seed), dict(fishery.fits)
    for name, stock in fishery.stocks.items():
        if name not in fits:
            if options["progress"]:
                print(f"Species '{name}'", file=sys.stderr, flush=True)
            own = int(stream(seed, name).integers(2**31))
            fits[name] = (
                fit(stock, seed=own, **options) if stock.needs_fit else fixed_fit(stock, own)
            )
    return join_fits(fishery, fits, seed)


def _sample(
    model: StockModel,
    mode: Mode,
    tested: list[str],
    options: Sampling,
    progress: bool,
    say: Callable[[str], None],
) -> tuple[xr.Dataset, xr.Dataset, Convergence]:
    tries = list(_TRIES if options.draws is None else [(options.draws, 1)])
    seeds = stream(options.seed, "sampler")
    while True:
        draws, care = tries.pop(0)
        say(f"Sampling {options.chains} chains of {draws} draws")
        posterior, statistics = mode.compiled.sample(
            mode.near,
            mode.point,
            mode.spread,
            draws=draws,
            tune=options.tune,
            chains=options.chains,
            target_accept=1 - (1 - options.target_accept) * care,
            seed=int(seeds.integers(1, 2**31)),
            progress_bar=progress,
        )
        posterior = _unwrap(model, posterior)
        verdict = assess(posterior[tested], statistics["diverging"])
        if not (tries and verdict.faults()):
            return posterior, statistics, verdict
        say(f"Not converged yet: {verdict.faults()[0]}")


def _unwrap(model: StockModel, posterior: xr.Dataset) -> xr.Dataset:
    """Put each peak's draws within six months of their circular mean, so that quantiles work."""
    for name in (p.name for p in model.parameters.values() if p.circular):
        mean = np.angle(np.exp(1j * np.pi / 6 * posterior[name].values).mean()) * 6 / np.pi
        mean = (mean - 0.5) % 12 + 0.5
        posterior = posterior.assign({name: mean + (posterior[name] - mean + 6) % 12 - 6})
    return posterior


def _gather(
    model: StockModel, posterior: xr.Dataset, added: list[str], seed: int, method: str
) -> xr.DataTree:
    """The posterior with its yearly series, predictive draws and pointwise log-likelihood."""
    draws = Draws.from_dataset(model, posterior)
    result = as_fit(draws, seed, method)
    result["posterior"] = result["posterior"].to_dataset().assign(posterior[added].data_vars)
    prior = Draws.from_prior(model, stream(seed, "prior"), PRIOR_DRAWS)
    result["prior"] = prior.dataset()

    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for kind, source in (("posterior", draws), ("prior", prior)):
        rng, expected = stream(seed, f"{kind} predictive"), source.expected()
        for s in model.series:
            arguments = expected.pop(s.name), s.sd(NUMPY, source.values), s.df(source.values)
            groups[f"{kind}_predictive"][s.name] = source.label(s.draw(rng, *arguments), s.dim)
            if source is draws:
                pointwise = s.log_likelihood(NUMPY, s.observed, *arguments)
                groups["log_likelihood"][s.name] = source.label(pointwise, s.dim)
                groups["observed_data"][s.name] = (s.dim, s.observed)
    # A composition's predictive draws would dwarf the rest, so they are made when they are needed.
    pointwise = draws.from_histories(_composition_likelihoods) if model.compositions else {}
    for each in model.compositions:
        groups["log_likelihood"][each.name] = draws.label(pointwise[each.name], each.dims[0])
        groups["observed_data"][each.name] = model.stock.data[each.name].drop_attrs()
    for name, variables in groups.items():
        result[name] = xr.Dataset(variables, {s.dim: s.steps for s in model.series})
    return result


def _composition_likelihoods(draws: Draws, histories: Histories) -> dict[str, np.ndarray]:
    values, outputs = draws.values, draws.model.outputs(draws.values, histories)
    return {
        each.name: each.log_likelihood(
            NUMPY, each.observed, each.expected(NUMPY, values, outputs), each.theta(values)
        )
        for each in draws.model.compositions
    }
