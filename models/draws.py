"""Draws of a stock's parameters, to and from xarray, and all that follows from them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from ..data.errors import InputError
from ..data.fishery import Fishery
from ..data.stock import Stock
from ..data.storage import join_fits, provenance, stock_of
from .arrays import NUMPY
from .batch import Histories
from .history import LOG_RECRUITS, LOG_SPAWNER_RATIO
from .stock_model import DEVIATION, StockModel
from .system import BIOMASS, CATCH, EXCESS, FISHING_MORTALITY, HARVEST_RATE, SPAWNERS

SAMPLE = ("chain", "draw")
# Histories are run this many steps at a time, which bounds their memory.
_BLOCK = 200_000


@dataclass(frozen=True, eq=False)
class Draws:
    """Parameter values, each with a leading axis of chains × draws unless it is fixed."""

    model: StockModel
    values: dict[str, np.ndarray]
    shape: tuple[int, int]
    coords: dict[str, np.ndarray] | None = None

    @classmethod
    def of(cls, fit: xr.DataTree) -> Self:
        return cls.from_dataset(StockModel(stock_of(fit)), fit["posterior"].to_dataset())

    @classmethod
    def from_dataset(cls, model: StockModel, posterior: xr.Dataset) -> Self:
        """Take the parameters that ``posterior`` holds, and those that the stock fixes."""
        values = model.fixed_values()
        shape = posterior.sizes["chain"], posterior.sizes["draw"]
        for name in {*model.parameters, DEVIATION} & set(posterior.data_vars):
            array = posterior[name].transpose(*SAMPLE, ...).values
            values[name] = array.reshape(shape[0] * shape[1], *array.shape[2:]).astype(float)
        return cls(model, values, shape, {dim: posterior[dim].values for dim in SAMPLE})

    @classmethod
    def from_prior(cls, model: StockModel, rng: np.random.Generator, count: int) -> Self:
        values = {
            p.name: p.draw(rng, count) if p.prior else p.centre for p in model.parameters.values()
        }
        values[DEVIATION] = model.draw_deviations(values, rng, count)
        return cls(model, values, (1, count))

    @property
    def count(self) -> int:
        return self.shape[0] * self.shape[1]

    def varies(self, name: str) -> bool:
        axes = 1 if name == DEVIATION else len(self.model.parameters[name].shape)
        return self.values[name].ndim > axes

    def each(self, name: str) -> np.ndarray:
        """A parameter with its axis of draws, even if it is fixed."""
        value = self.values[name]
        return value if self.varies(name) else np.repeat(value[None], self.count, axis=0)

    def take(self, rows: np.ndarray, chains: int = 1) -> Self:
        values = {k: v[rows] if self.varies(k) else v for k, v in self.values.items()}
        return type(self)(self.model, values, (chains, len(rows) // chains))

    def histories(self, years: int | None = None) -> Iterator[tuple[Self, Histories]]:
        """The draws in blocks, each with its histories."""
        blocks = min(self.count, self.count * self.model.places // _BLOCK + 1)
        for rows in np.array_split(np.arange(self.count), blocks):
            block = self.take(rows)
            yield block, self.model.run(block.values, block.count, years)

    def label(self, array: np.ndarray, *dims: str, **attrs: str) -> xr.DataArray:
        """Name the axes of an array that has one row a draw."""
        coords = self.coords or {
            dim: np.arange(n) for dim, n in zip(SAMPLE, self.shape, strict=True)
        }
        shaped = array.reshape(*self.shape, *array.shape[1:])
        return xr.DataArray(shaped, coords, (*SAMPLE, *dims), attrs=attrs)

    def dataset(self) -> xr.Dataset:
        """The parameters that vary, and each year's biomass, spawners, recruits and fishing."""
        model = self.model
        out = xr.Dataset(coords=self.label(np.zeros(self.count)).coords)
        for name, p in model.parameters.items():
            if name in self.values and self.varies(name):
                out[name] = self.label(self.values[name], *p.dims, long_name=p.label, units=p.unit)
                out.coords.update({dim: list(p.labels) for dim in p.dims})
        if not model.years.size:
            return out
        out.coords["year"] = model.years
        out[DEVIATION] = self.label(self.each(DEVIATION), "year", long_name="Recruitment deviation")
        blocks = [_yearly(model, histories) for _, histories in self.histories()]
        for name, (long_name, units) in _YEARLY.items():
            array = np.concatenate([block[name] for block in blocks])
            units = units or model.structure.spawner_unit
            out[name] = self.label(array, "year", long_name=long_name, units=units)
        return out

    def predictions(self) -> dict[str, tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each series: ln of its expected values, their sd, and the degrees of freedom."""
        model = self.model
        blocks: dict[str, list[np.ndarray]] = {series.name: [] for series in model.series}
        for block, histories in self.histories():
            outputs = model.outputs(block.values, histories)
            for series in model.series:
                blocks[series.name].append(series.log_expected(NUMPY, block.values, outputs))
        return {
            s.name: (np.concatenate(blocks[s.name]), s.sd(NUMPY, self.values), s.df(self.values))
            for s in model.series
        }


_YEARLY = {
    "recruitment": ("Recruitment", "recruits"),
    "biomass_t": ("Biomass", "t"),
    "spawners": ("Spawning output", ""),
    "spawner_ratio": ("Spawning output as a share of its unfished value", "1"),
    "fishing_mortality": ("Fishing mortality", "per year"),
    "harvest_rate": ("Harvest rate, as a mean over the year's steps", "per step"),
    "catch_t": ("Catch", "t"),
    "catch_excess": ("Largest ln(catch recorded / catch that the stock could give)", "1"),
}


def _yearly(model: StockModel, histories: Histories) -> dict[str, np.ndarray]:
    """Yearly series. Totals and means are NaN in a year that the data do not finish."""
    trace, seasons = histories.trace[:, :, 0], model.form.seasons
    gap = ((0, 0), (0, -model.places % seasons), (0, 0))
    steps = np.pad(trace, gap, constant_values=np.nan).reshape(
        len(trace), len(model.years), seasons, -1
    )
    spawners = steps[..., SPAWNERS].sum(-1)
    return {
        "recruitment": np.exp(histories.annual[..., LOG_RECRUITS]),
        "biomass_t": model.annual_biomass(steps[..., BIOMASS]) / 1000,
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
        ``biomass_t``, ``spawners``, ``harvest_rate`` and ``catch_t``, by chain, draw and step.
    """
    draws = Draws.of(fit)
    model = draws.model
    columns = [BIOMASS, SPAWNERS, HARVEST_RATE, CATCH]
    blocks = [histories.trace[:, model.lead :, 0, columns] for _, histories in draws.histories()]
    biomass, spawners, harvest_rate, catch = np.moveaxis(np.concatenate(blocks), -1, 0)
    variables = {
        "biomass_t": draws.label(biomass / 1000, "step", units="t"),
        "spawners": draws.label(spawners, "step", units=model.structure.spawner_unit),
        "harvest_rate": draws.label(harvest_rate, "step", units="per step"),
        "catch_t": draws.label(catch / 1000, "step", units="t"),
    }
    return xr.Dataset(variables, model.stock.data.get("catch_kg", xr.DataArray()).coords)


def as_fit(draws: Draws, seed: int, method: str) -> xr.DataTree:
    """Draws, with the stock that they belong to."""
    stock = draws.model.stock
    groups = {"posterior": draws.dataset(), "constant_data": stock.data}
    fit = xr.DataTree.from_dict(groups)
    fit.attrs.update(provenance(stock, seed, method))
    return fit


def missing_parameters(draws: Draws) -> list[str]:
    """The parameters that a history or a projection needs, and that the draws lack."""
    model = draws.model
    unused = {p.name for series in model.series for p in series.parameters(1, 1)}
    return [name for name in model.parameters if name not in {*draws.values, *unused}]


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
    if stock.settings.recruitment.sigma is None and not stock.needs_fit:
        draws.values["recruitment_sigma"] = np.zeros(1)
    missing = missing_parameters(draws)
    if stock.needs_fit and model.deviating.any():
        missing.append("its recruitment deviations")
    if missing:
        remedy = "fit the stock first" if model.series else "add an [[index]] and fit the stock"
        raise InputError(
            f"'{stock.name}' leaves {', '.join(missing)} to be estimated. Fix each at a number "
            f"in the stock file, or {remedy}."
        )
    return as_fit(draws, seed, "fixed")
