"""From a stock to its posterior."""

import json
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.limits import check_draws
from ..data.progress import say
from ..data.results.fits import join_fits, labels
from ..data.settings.schema import Sampling
from ..data.settings.sections import parse
from ..data.stock import Stock
from ..models.arrays import NUMPY
from ..models.draws import Draws, as_fit, fixed_fit
from ..models.fitted.two_stages import second_stage
from ..models.kernel.batch import Histories
from ..models.kernel.first_run import announced
from ..models.random_streams import stream
from ..models.stock_model import StockModel
from .balancing import is_held_close, made_exact
from .engine.callbacks import compile_shared
from .engine.compiled import Compiled
from .engine.mode import Mode
from .engine.sampling import Sampled, sample
from .engine.shortcut import Shortcut
from .model import assemble
from .recruitment_coordinates import can_be_steadier
from .stock_density import compile_stock, stock_mode

PRIOR_DRAWS = 1000
# The attribute that a refit starts from: the mode, and the target_accept of the last try, as JSON.
START = "start"
_MOST_CARRIED = 0.99
# Keeps the names of sources of data apart from those of the yearly series.
_OF = "of "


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
    if not isinstance(stock, Stock | Fishery):
        raise InputError("Give fit a stock, from data.load_stock or data.load_example.")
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
    if model is not None and getattr(model, "stock_fingerprint", "") not in (
        "",
        stock.fingerprint(),
    ):
        raise InputError(f"That model was not built for '{stock.name}'. Call build_model on it.")
    return fit_stock(stock, options, method, model, progress)


def fit_stock(
    stock: Stock,
    options: Sampling,
    method: str,
    model: Any,
    progress: bool,
    start: str | None = None,
) -> xr.DataTree:
    """As :func:`fit`, for one stock. The ``start`` is that of a fit of a similar one."""
    warm = json.loads(start or "{}")
    if (accept := warm.get("target_accept", 0)) > options.target_accept:
        options = options.model_copy(update={"target_accept": min(accept, _MOST_CARRIED)})
    like = {name: np.array(each) for name, each in warm["mode"].items()} if warm else None
    equations, extended = StockModel(stock), {} if model is None else {"extended": "yes"}
    say("Building the model", progress)
    with announced(progress, compile_shared):
        if method == "nuts":
            _check_size(equations, options)
        coarse = equations.coarser() if (plain := method == "nuts" and model is None) else None
        own = assemble(coarse or equations, probit=plain)
        compiled = compile_stock(
            own if model is None else model, partial(say, progress=progress), own
        )
    added = [name for name in compiled.names if name not in own.named_vars]
    say("Finding the mode", progress)
    mode = stock_mode(compiled, options.seed, like)
    ended = {"mode": {name: x.tolist() for name, x in compiled.by_name(mode.point).items()}}
    if method == "mode":
        point = unwrap(equations, compiled.expand(mode.point[None, None]))
        result = _gather(equations, point, added, options.seed, method)
        result.attrs.update(extended | {START: json.dumps(ended)})
        return result

    tested = [name for name in compiled.names if name in {*equations.estimated, *added}]
    tidy, thrifty = partial(unwrap, equations), bool(stock.settings.defaults.straightened)
    steadier = None
    if model is None and can_be_steadier(equations):
        steadier = partial(_steadier_mode, equations, options.seed)
    run = partial(
        sample, tested=tested, options=options, progress=progress, tidy=tidy, thrifty=thrifty,
        steadier=steadier,
    )  # fmt: skip
    sampled = _by_shortcut(equations, mode, run, progress) if coarse else run(mode)
    result = _gather(equations, sampled.posterior, added, options.seed, method)
    for name, group in sampled.groups().items():
        result[name] = group
    result.attrs.update(labels(stock.name, stock.settings.simulated, not sampled.verdict.faults()))
    result.attrs.update(extended)
    result.attrs[START] = json.dumps(ended | {"target_accept": sampled.target_accept})
    return result


def _by_shortcut(
    model: StockModel, coarse: Mode[Compiled], run: Callable[[Mode], Sampled], progress: bool
) -> Sampled:
    """Sample from the mode of a coarser model: on its classes, if they give the same posterior."""
    exact = compile_stock(assemble(model, probit=True), trusted=bool(coarse.target.taped))
    (shortcut := Shortcut(coarse.target, exact)).try_near(coarse)
    if shortcut.holds:
        sampled = run(Mode(shortcut, coarse.point, coarse.spread))
        if shortcut.holds:
            return sampled
    say("Coarser length classes do not give the same fit, so every class is used", progress)
    return run(Mode(exact, coarse.point, coarse.spread))


def _steadier_mode(model: StockModel, seed: int) -> Mode:
    return stock_mode(compile_stock(assemble(model, steadier=True, probit=True)), seed)


def _check_size(model: StockModel, options: Sampling) -> None:
    """A draw has its parameters and yearly series, and three numbers for each observation."""
    seen = sum(len(each.steps) for each in model.sources)
    numbers = 6 * seen + 30 * len(model.years) + 10 * len(model.parameters)
    draws = options.chains * ((options.draws or 1000) + options.tune)
    check_draws("The fit", draws, numbers, "Lower draws, tune or chains in [fit].")


def _fit_species(fishery: Fishery, options: dict[str, Any]) -> xr.DataTree:
    """Fit each species that has no fit yet, with a seed of its own so that they are independent."""
    seed, fits = options.pop("seed", fishery.settings.fit.seed), dict(fishery.fits)
    for name, stock in fishery.stocks.items():
        if name not in fits:
            say(f"Species '{name}'", options["progress"])
            own = int(stream(seed, name).integers(2**31))
            fits[name] = (
                fit(stock, seed=own, **options) if stock.needs_fit else fixed_fit(stock, own)
            )
    return join_fits(fishery, fits, seed)


def unwrap(model: StockModel, posterior: xr.Dataset) -> xr.Dataset:
    """Put each peak's draws within six months of their circular mean, so that quantiles work."""
    for name in (p.name for p in model.parameters.values() if p.circular):
        mean = np.angle(np.exp(1j * np.pi / 6 * posterior[name].values).mean()) * 6 / np.pi
        mean = (mean - 0.5) % 12 + 0.5
        posterior = posterior.assign({name: mean + (posterior[name] - mean + 6) % 12 - 6})
    return posterior


def _gather(
    model: StockModel, posterior: xr.Dataset, added: list[str], seed: int, method: str
) -> xr.DataTree:
    draws = Draws.from_dataset(model, second_stage(model, posterior, seed, method == "mode"))
    result = whole_fit(made_exact(draws) if is_held_close(model) else draws, seed, method)
    result["posterior"] = result["posterior"].to_dataset().assign(posterior[added].data_vars)
    return result


def whole_fit(draws: Draws, seed: int, method: str) -> xr.DataTree:
    """The posterior with its yearly series, predictive draws and pointwise log-likelihood."""
    model, prior = draws.model, Draws.from_prior(draws.model, stream(seed, "prior"), PRIOR_DRAWS)
    found = draws.from_histories(partial(_from_history, compositions=True))
    from_prior = prior.from_histories(_from_history)
    result = as_fit(draws, seed, method, found)
    result["prior"] = prior.dataset(from_prior)

    groups: dict[str, dict[str, Any]] = defaultdict(dict)
    for kind, source, own in (("posterior", draws, found), ("prior", prior, from_prior)):
        rng = stream(seed, f"{kind} predictive")
        for s in model.series:
            predicted = s.around(NUMPY, source.values, own.pop(_OF + s.name))
            groups[f"{kind}_predictive"][s.name] = source.label(predicted.draw(rng), s.dim)
            if source is draws:
                pointwise = predicted.log_likelihood(s.observed)
                groups["log_likelihood"][s.name] = source.label(pointwise, s.dim)
                groups["observed_data"][s.name] = (s.dim, s.observed)
    # A composition's predictive draws would dwarf the rest, so they are made when they are needed.
    for each in model.compositions:
        groups["log_likelihood"][each.name] = draws.label(found[_OF + each.name], each.dims[0])
        groups["observed_data"][each.name] = model.stock.data[each.name].drop_attrs()
    for name, variables in groups.items():
        result[name] = xr.Dataset(variables, {s.dim: s.steps for s in model.series})
    return result


def _from_history(
    draws: Draws, histories: Histories, compositions: bool = False
) -> dict[str, np.ndarray]:
    """The yearly series, ln of what each series expects, and the compositions' likelihoods."""
    model, values = draws.model, draws.values
    outputs, found = model.outputs(values, histories), draws.yearly(histories)
    for series in model.series:
        found[_OF + series.name] = series.log_expected(NUMPY, values, outputs)
    for each in model.compositions if compositions else ():
        found[_OF + each.name] = each.predict(NUMPY, values, outputs).log_likelihood(each.observed)
    return found
