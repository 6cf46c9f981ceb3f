"""Short fits of a stock that has been changed a little, which start from the fit's own mode."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...data.stock import Stock
from ...data.subsets import peeled
from ...data.words import listed
from ...models.draws import Draws
from ...models.fitted.two_stages import second_stage
from ...models.parallel.workers import Workers
from ...models.random_streams import stream
from ...models.stock_model import StockModel
from ..engine.compiled import ONE_AT_A_TIME, Compiled
from ..engine.convergence import assess
from ..engine.mode import Mode
from ..engine.nuts import run_nuts
from ..fitting import unwrap
from ..model import assemble
from ..stock_density import compile_stock, stock_mode
from .run_estimates import ReferencePoints, measure_draws, side_by_side
from .verdicts import PASS, WARN, Line

# A refit gives only medians and 90% intervals, so it is held to less than a fit is.
MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE = 1.05, 100, 0.02
_CHAINS, _TUNE = 2, 250
# The multiple of the draws, and target_accept, in each try.
_TRIES = ((1, 0.9), (2, 0.99))
_LAPLACE_DRAWS = 200
# A model with more steps × regions × classes than this would take hours to refit by NUTS.
_LARGE = 50_000
# The shortest peel keeps this many years with observations.
_FEWEST_YEARS = 4


class Refit(NamedTuple):
    draws: Draws
    measured: xr.Dataset
    converged: bool


@dataclass(frozen=True, eq=False)
class Refitter:
    """The fit that is being checked, and the means to fit its like."""

    fitted: Refit
    reference_points: ReferencePoints
    fit_seed: int
    seed: int
    say: Callable[[str], None]
    client: Any

    @property
    def model(self) -> StockModel:
        return self.fitted.draws.model

    @property
    def method(self) -> str:
        return refit_method(self.model)

    @cached_property
    def mode(self) -> Mode[Compiled]:
        """The one that the fit started from."""
        return stock_mode(compile_stock(assemble(self.model)), self.fit_seed)

    @cached_property
    def base(self) -> Refit:
        """What refits are compared with: the whole data, fitted in the way that they are."""
        if self.method == "nuts":
            return self.fitted
        posterior, converged = _by_laplace(self.model, self.mode, stream(self.seed, "refit base"))
        draws = Draws.from_dataset(self.model, second_stage(self.model, posterior, self.seed))
        return Refit(draws, self.measure(draws), converged)

    @cached_property
    def peels(self) -> dict[str, Refit]:
        """The base, and then a refit that ends in each of ``last_years``."""
        stocks = {f"to {year}": peeled(self.model.stock, year) for year in last_years(self.model)}
        return {"all years": self.base} | dict(self.refits(stocks))

    def noted(self, line: Line) -> Line:
        """A line that rests on refits says so if they were not sampled."""
        if self.method == "nuts":
            return line
        return line._replace(finding=f"{line.finding} The refits are normal approximations.")

    def measure(self, draws: Draws) -> xr.Dataset:
        return measure_draws(draws, self.seed, self.reference_points)

    def refits(self, stocks: Mapping[str, Stock]) -> Iterator[tuple[str, Refit]]:
        """Each stock's fit, by its name."""
        like, trusted = self.mode.target.by_name(self.mode.point), bool(self.mode.target.taped)
        shared = _Shared(like, self.method, self.seed, self.reference_points, trusted)
        done = Workers(self.client, shared).map(_refit, stocks.items(), apart=True)
        for (name, stock), (posterior, measured, ok) in zip(stocks.items(), done, strict=True):
            self.say(f"Refitted: {name}")
            yield name, Refit(Draws.from_dataset(StockModel(stock), posterior), measured, ok)


def refit_method(model: StockModel) -> str:
    large = model.places * model.form.regions * model.form.classes > _LARGE
    return model.settings.diagnostics.refit_method or ("laplace" if large else "nuts")


def last_years(model: StockModel, peels: int | None = None) -> list[int]:
    """Where each peel ends. By default there are as many as the stock file asks for."""
    steps = np.concatenate([each.steps for each in (*model.series, *model.compositions)])
    seen, last = np.unique(steps // model.form.seasons), int(model.years[0]) + model.ended_years - 1
    years = range(last - 1, last - 1 - (peels or model.settings.diagnostics.peels), -1)
    return [year for year in years if (seen <= year).sum() >= _FEWEST_YEARS]


def why_no_peels(model: StockModel) -> str:
    """It is empty if there are some."""
    if not model.settings.diagnostics.peels:
        return "The stock file asks for no peels."
    if not last_years(model):
        return f"It needs more than {_FEWEST_YEARS} whole years with observations."
    return ""


def compared(refits: Mapping[str, Refit]) -> xr.Dataset:
    return side_by_side({name: (each.measured, each.converged) for name, each in refits.items()})


class _Shared(NamedTuple):
    like: Mapping[str, np.ndarray]
    method: str
    seed: int
    reference_points: ReferencePoints
    trusted: bool


def _refit(shared: _Shared, named: tuple[str, Stock]) -> tuple[xr.Dataset, xr.Dataset, bool]:
    name, model = named[0], StockModel(named[1])
    posterior, converged = short_fit(
        model, name, shared.method, shared.seed, shared.like, shared.trusted
    )
    draws = Draws.from_dataset(model, posterior)
    return posterior, measure_draws(draws, shared.seed, shared.reference_points), converged


def short_fit(
    model: StockModel,
    name: str,
    method: str,
    seed: int,
    like: Mapping[str, np.ndarray] | None,
    trusted: bool = False,
) -> tuple[xr.Dataset, bool]:
    """The posterior, and whether it converged. The search for its mode starts at ``like``."""
    with ONE_AT_A_TIME:
        compiled = compile_stock(assemble(model), trusted=trusted)
    draw = _by_nuts if method == "nuts" else _by_laplace
    sampled, converged = draw(
        model, stock_mode(compiled, seed, like), stream(seed, f"refit {name}")
    )
    return second_stage(model, sampled, seed), converged


def _by_nuts(model: StockModel, mode: Mode, rng: np.random.Generator) -> tuple[xr.Dataset, bool]:
    tested = [name for name in mode.target.names if name in model.estimated]
    posterior = xr.Dataset()
    for multiple, accept in _TRIES:
        posterior, statistics = run_nuts(
            mode,
            draws=multiple * model.settings.diagnostics.draws,
            tune=multiple * _TUNE,
            chains=_CHAINS,
            target_accept=accept,
            seed=int(rng.integers(1, 2**31)),
            progress_bar=False,
        )
        posterior = unwrap(model, posterior)
        verdict = assess(posterior[tested], statistics["diverging"])
        if (
            (verdict.table["rhat"] <= MAX_RHAT).all()
            and (verdict.table["ess_bulk"] >= MIN_ESS).all()
            and verdict.divergences < MAX_DIVERGENT_SHARE * verdict.draws
        ):
            return posterior, True
    return posterior, False


def _by_laplace(model: StockModel, mode: Mode, rng: np.random.Generator) -> tuple[xr.Dataset, bool]:
    """Draws from the normal curve about the mode, in opposite pairs so that medians are steady."""
    steps = rng.standard_normal((_LAPLACE_DRAWS // 2, len(mode.point))) @ mode.spread.T
    points = mode.point + np.concatenate([steps, -steps])
    return mode.target.expand(points[None]), mode.reached


def doubted(line: Line, runs: xr.Dataset) -> Line:
    """A check whose runs did not all converge says so, and cannot pass."""
    if not (names := [f"'{name}'" for name in runs["run"].values[~runs["converged"].values]]):
        return line
    finding = f"{line.finding} NOT CONVERGED, so this is in doubt: {listed(names, 4)}."
    return Line(line.key, WARN if line.verdict == PASS else line.verdict, finding)
