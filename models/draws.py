"""Draws of a stock's parameters, to and from xarray, and all that follows from them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.results.ensembles import is_ensemble
from ..data.results.fits import join_fits, provenance, single_stock
from ..data.stock import Stock
from .arrays import NUMPY, evenly, normalised, resampled
from .dynamics.free_start import LEVEL, RECRUITS, START
from .dynamics.interface import Stocks
from .kernel.batch import Histories, whole_stock
from .kernel.history import LOG_RECRUITS, LOG_SPAWNER_RATIO
from .kernel.system import (
    BIOMASS,
    CATCH,
    EXCESS,
    EXPLOITABLE,
    FISHING_MORTALITY,
    HARVEST_RATE,
    SPAWNERS,
)
from .observations.composition import PredictedShares
from .observations.prediction import PredictedSeries
from .parallel.threads import in_threads
from .stock_model import StockModel

SAMPLE = ("chain", "draw")
# Histories are run this many steps × regions at a time, which bounds their memory.
_BLOCK = 200_000
# The draws that are made for each one kept, where priors are met by resampling.
_PROPOSED = 4


def flat(array: xr.DataArray) -> np.ndarray:
    """The values, with chains and draws as one first axis."""
    values = array.transpose(*SAMPLE, ...).values
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameter values, each with a leading axis of chains × draws unless it is fixed."""

    model: StockModel
    values: dict[str, np.ndarray]
    shape: tuple[int, int]
    coords: dict[str, np.ndarray] | None = None

    @classmethod
    def of(cls, fit: xr.DataTree) -> Self:
        if is_ensemble(fit):
            raise InputError(
                "This is an ensemble, and one model is needed here. Give the fit of one of its "
                "runs; data.ensemble_fits(fit) has them."
            )
        return cls.from_dataset(StockModel(single_stock(fit)), fit["posterior"].to_dataset())

    @classmethod
    def from_dataset(cls, model: StockModel, posterior: xr.Dataset) -> Self:
        """Take the parameters that ``posterior`` holds, and those that the stock fixes."""
        values = model.fixed_values()
        shape = posterior.sizes["chain"], posterior.sizes["draw"]
        for name in {*model.parameters, *values} & set(posterior.data_vars):
            array = posterior[name].transpose(*SAMPLE, ...).values
            values[name] = array.reshape(shape[0] * shape[1], *array.shape[2:]).astype(float)
        if model.settings.in_two_stages and LEVEL in posterior:
            values |= {name: flat(posterior[name])[:, None] for name in START}
            values[RECRUITS] = flat(posterior[RECRUITS])
        return cls(model, values, shape, {dim: posterior[dim].values for dim in SAMPLE})

    @classmethod
    def from_prior(cls, model: StockModel, rng: np.random.Generator, count: int) -> Self:
        """Priors on what the history works out are met by resampling from more draws."""
        made = count * (_PROPOSED if model.known else 1)
        values = {
            p.name: p.draw(rng, made) if p.prior else p.centre for p in model.parameters.values()
        }
        values |= {each.name: each.draw(values, rng, made) for each in model.processes}
        draws = cls(model, values, (1, made))
        if not model.known:
            return draws
        found = draws.from_histories(cls._known)
        log = sum(-0.5 * x.score(NUMPY, found[x.parameter.name]) ** 2 for x in model.known)
        return draws.take(rng.permutation(resampled(normalised(log), count, rng)))

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    def varies(self, name: str) -> bool:
        parameter = self.model.parameters.get(name)
        return self.values[name].ndim > (len(parameter.shape) if parameter else 1)

    def each(self, name: str) -> np.ndarray:
        """A parameter with its axis of draws, even if it is fixed."""
        value = self.values[name]
        return value if self.varies(name) else np.repeat(value[None], self.count, axis=0)

    def take(self, rows: np.ndarray, chains: int = 1) -> Self:
        values = {k: v[rows] if self.varies(k) else v for k, v in self.values.items()}
        return type(self)(self.model, values, (chains, len(rows) // chains))

    def continued(self, model: StockModel, rng: np.random.Generator) -> Self:
        """In a model whose history goes on longer, with the new years' states from their priors."""
        values, known = dict(self.values), len(self.model.years)
        for before, after in zip(self.model.processes, model.processes, strict=True):
            states = self.each(before.name)
            new = before.continued(self.values, states, model.years[known:], rng)
            values[before.name] = np.column_stack([states, new.T * after.estimated[known:]])
        return type(self)(model, values, self.shape)

    def stocks(self) -> Stocks:
        return self.model.dynamics.stocks(self.values, self.count)

    def unfished(self) -> np.ndarray:
        """The whole stock's R0 in each draw."""
        return self.model.cohorts.arrival.unfished(self.values) * np.ones(self.count)

    def thinned(self, most: int) -> Self:
        """At most so many draws, evenly spaced."""
        return self.take(evenly(self.count, most))

    def from_histories(
        self,
        extract: Callable[[Self, Histories], Mapping[str, np.ndarray]],
        years: int | None = None,
        fishing_mortality: np.ndarray | None = None,
    ) -> dict[str, np.ndarray]:
        """Arrays by draw, which ``extract`` takes from each block of draws and its histories."""
        form = self.model.form
        size = self.model.places * form.regions + len(self.model.sampled) * form.classes // 2

        def run(rows: np.ndarray) -> Mapping[str, np.ndarray]:
            block = self.take(rows)
            return extract(
                block, self.model.run(block.values, block.count, years, fishing_mortality)
            )

        count = min(self.count, self.count * size // _BLOCK + 1)
        blocks = in_threads(run, np.array_split(np.arange(self.count), count))
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}

    def label(self, array: np.ndarray, *dims: str, **attrs: str) -> xr.DataArray:
        """Name the axes of an array that has one row a draw."""
        coords = self.coords or {
            dim: np.arange(n) for dim, n in zip(SAMPLE, self.shape, strict=True)
        }
        shaped = array.reshape(*self.shape, *array.shape[1:])
        return xr.DataArray(shaped, coords, (*SAMPLE, *dims), attrs=attrs)

    def dataset(self, yearly: Mapping[str, np.ndarray] | None = None) -> xr.Dataset:
        """The parameters that vary, and each year's biomass, spawners, recruits and fishing.

        It runs every history, unless it is given what :meth:`yearly` took from them.
        """
        model = self.model
        out = xr.Dataset(coords=self.label(np.zeros(self.count)).coords)
        for name, p in model.parameters.items():
            if name in self.values and self.varies(name):
                out[name] = self.label(self.values[name], *p.dims, long_name=p.label, units=p.unit)
                out.coords.update({dim: list(p.labels) for dim in p.dims})
        for p, value in model.dynamics.derived(self.values):
            out[p.name] = self.label(value * np.ones(self.count), long_name=p.label, units=p.unit)
        for name, (label, unit) in START.items() if LEVEL in self.values else ():
            out[name] = self.label(self.values[name][:, 0], long_name=label, units=unit)
        if not model.years.size:
            return out
        out.coords["year"] = model.years
        for process in model.processes:
            out[process.name] = self.label(self.each(process.name), "year", long_name=process.label)
        yearly = yearly or self.from_histories(Draws.yearly)
        for p in (each.parameter for each in model.known):
            out[p.name] = self.label(yearly[p.name], long_name=p.label, units=p.unit)
        for name, (long_name, units) in _YEARLY.items():
            if name == "recruitment" and model.settings.by_production:
                continue
            units = units or model.dynamics.spawner_unit
            out[name] = self.label(yearly[name], "year", long_name=long_name, units=units)
        return out

    def yearly(self, histories: Histories) -> dict[str, np.ndarray]:
        return _yearly(self.model, histories) | self._known(histories)

    def _known(self, histories: Histories) -> dict[str, np.ndarray]:
        known = self.model.known
        outputs = self.model.outputs(self.values, histories) if known else None
        return {x.parameter.name: x.value(NUMPY, self.values, outputs) for x in known if outputs}

    def expected(self) -> dict[str, np.ndarray]:
        """For each series whose parameters are known, ln of its expected values."""
        known = [series for series in self.model.series if series.known(self.values)]

        def extract(block: Self, histories: Histories) -> dict[str, np.ndarray]:
            outputs = self.model.outputs(block.values, histories)
            return {s.name: s.log_expected(NUMPY, block.values, outputs) for s in known}

        return self.from_histories(extract) if known else {}

    def expected_shares(self) -> dict[str, np.ndarray]:
        """For each composition, its shares as [draw, sample, bin]. Thin the draws first."""

        def extract(block: Self, histories: Histories) -> dict[str, np.ndarray]:
            outputs = self.model.outputs(block.values, histories)
            return {c.name: c.expected(NUMPY, block.values, outputs) for c in compositions}

        compositions = self.model.compositions
        return self.from_histories(extract) if compositions else {}

    def predicted_series(self) -> dict[str, PredictedSeries]:
        """Those expected values, with their errors."""
        named = {each.name: each for each in self.model.series}
        return {k: named[k].around(NUMPY, self.values, x) for k, x in self.expected().items()}

    def predicted_shares(self) -> dict[str, PredictedShares]:
        named, expected = (
            {each.name: each for each in self.model.compositions},
            self.expected_shares(),
        )
        return {k: named[k].around(NUMPY, self.values, x) for k, x in expected.items()}


_YEARLY = {
    "recruitment": ("Recruitment", "recruits"),
    "biomass_t": ("Biomass", "t"),
    "exploitable_t": ("Exploitable biomass", "t"),
    "spawners": ("Spawning output", ""),
    "spawner_ratio": ("Spawning output as a share of its unfished value", "1"),
    "fishing_mortality": ("Fishing mortality", "per year"),
    "harvest_rate": ("Harvest rate, as a mean over the year's steps", "per step"),
    "catch_t": ("Catch", "t"),
    "catch_excess": ("Largest ln(catch recorded / catch that the stock could give)", "1"),
}


def _yearly(model: StockModel, histories: Histories) -> dict[str, np.ndarray]:
    """Yearly series. Totals and means are NaN in a year that the data do not finish."""
    trace, seasons = whole_stock(histories.trace), model.form.seasons
    if gap := -model.places % seasons:
        trace = np.pad(trace, ((0, 0), (0, gap), (0, 0)), constant_values=np.nan)
    steps = trace.reshape(len(trace), len(model.years), seasons, -1)
    spawners = steps[..., SPAWNERS].sum(-1)
    return {
        "recruitment": np.exp(histories.annual[..., LOG_RECRUITS]),
        "biomass_t": model.annual_biomass(steps[..., BIOMASS]) / 1000,
        "exploitable_t": model.annual_biomass(steps[..., EXPLOITABLE]) / 1000,
        "spawners": spawners,
        "spawner_ratio": np.exp(histories.annual[..., LOG_SPAWNER_RATIO]) + 0 * spawners,
        "fishing_mortality": steps[..., FISHING_MORTALITY].sum(-1),
        "harvest_rate": steps[..., HARVEST_RATE].mean(-1),
        "catch_t": steps[..., CATCH].sum(-1) / 1000,
        "catch_excess": np.nanmax(steps[..., EXCESS], axis=-1),
    }


def replay(fit: xr.DataTree) -> xr.Dataset:
    """Each draw's history, step by step.

    Returns
    -------
    xarray.Dataset
        ``biomass_t``, ``exploitable_t``, ``spawners``, ``harvest_rate`` and ``catch_t``, by chain,
        draw and step, and by region if the stock has regions.
    """
    draws = Draws.of(fit)
    model, data = draws.model, draws.model.stock.data
    listed = {
        "biomass_t": (BIOMASS, 1000, "t"),
        "exploitable_t": (EXPLOITABLE, 1000, "t"),
        "spawners": (SPAWNERS, 1, model.dynamics.spawner_unit),
        "harvest_rate": (HARVEST_RATE, 1, "per step"),
        "catch_t": (CATCH, 1000, "t"),
    }
    arrays = draws.from_histories(
        lambda _, past: {
            k: past.trace[:, model.lead :, :, c] / per for k, (c, per, _) in listed.items()
        }
    )
    out = xr.Dataset(
        {k: draws.label(arrays[k], "step", "region", units=u) for k, (_, _, u) in listed.items()},
        data.get("catch_kg", xr.DataArray()).coords,
    )
    return out if model.settings.region else out.squeeze("region")


def as_fit(
    draws: Draws, seed: int, method: str, yearly: Mapping[str, np.ndarray] | None = None
) -> xr.DataTree:
    """Draws, with the stock that they belong to."""
    stock = draws.model.stock
    groups = {"posterior": draws.dataset(yearly), "constant_data": stock.data}
    fit = xr.DataTree.from_dict(groups)
    fit.attrs.update(provenance(stock, seed, method))
    return fit


def missing_parameters(draws: Draws) -> list[str]:
    """The parameters that a history or a projection needs, and that the draws lack."""
    model = draws.model
    observers = [series.parameters(1.0, 1.0) for series in model.series]
    unused = {
        p.name for each in (*observers, *(c.parameters() for c in model.compositions)) for p in each
    }
    return [name for name in model.parameters if name not in {*draws.values, *unused}]


def fit_of(given: xr.DataTree | Stock | Fishery) -> xr.DataTree:
    """A stock whose parameters are all fixed may stand for its fit."""
    return fixed_fit(given) if isinstance(given, Stock | Fishery) else given


def fixed_fit(stock: Stock | Fishery, seed: int | None = None) -> xr.DataTree:
    """The one draw of a stock whose file fixes every parameter of its population.

    In a fishery, a species that came with a fit keeps it.
    """
    seed = stock.settings.fit.seed if seed is None else seed
    if isinstance(stock, Fishery):
        fixed = {
            n: fixed_fit(each, seed) for n, each in stock.stocks.items() if n not in stock.fits
        }
        return join_fits(stock, stock.fits | fixed, seed)
    model = StockModel(stock)
    draws = Draws.from_dataset(model, xr.Dataset(coords={"chain": [0], "draw": [0]}))
    process = model.dynamics.deviations
    if stock.settings.deviations.sigma is None and not stock.needs_fit:
        draws.values[process.parameters()[0].name] = np.zeros(1)
    missing = missing_parameters(draws)
    if stock.needs_fit and process.estimated.any():
        missing.append(f"its {process.label.lower()}s")
    if missing:
        remedy = "fit the stock first" if stock.needs_fit else "add an [[index]] and fit the stock"
        raise InputError(
            f"'{stock.name}' leaves {', '.join(missing)} to be estimated. Fix each at a number "
            f"in the stock file, or {remedy}."
        )
    return as_fit(draws, seed, "fixed")
