"""Data made from known parameters, as a stock file's ``[simulation]`` section describes."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...data.audit.auditing import audit_simulation
from ...data.errors import InputError, suggest
from ...data.loading.stock_files import load_settings
from ...data.loading.stocks import derived_stock
from ...data.results.formats import FORMAT
from ...data.settings.files import find_stock_file
from ...data.settings.observations import KG_PER_UNIT
from ...data.settings.schema import Settings
from ...data.settings.sections import parse
from ...data.settings.simulation import Simulation
from ...data.stock import Stock
from ..arrays import NUMPY
from ..draws import Draws
from ..kernel.batch import Histories
from ..kernel.history import LOG_UNFISHED_KG
from ..kernel.system import AVERAGE, CATCH
from ..random_streams import stream
from ..stock_model import StockModel
from .tables import Tables

_MOST_ROUNDS = 1000


def simulate(
    stock: Stock | Settings | Mapping[str, Any] | str | PathLike[str], seed: int | None = None
) -> tuple[dict[str, pd.DataFrame], xr.Dataset]:
    """Simulate the tables that a stock file names.

    Effort follows ``simulation.effort`` and the effort pattern, and drives the stock, whose
    parameters are ``simulation.truth`` or else are fixed in the file.

    Parameters
    ----------
    stock
        A stock, its file, or nested dictionaries with its keys. The tables need not exist.

    Returns
    -------
    tables, truth
        The tables by file name, as ``build_stock`` takes them; and the parameters and yearly
        series behind them, as a posterior of one draw.
    """
    if isinstance(stock, str | PathLike):
        stock = load_settings(find_stock_file(str(stock)))
    settings = stock.settings if isinstance(stock, Stock) else parse(Settings, stock, "settings")
    plan, catch = settings.simulation, settings.catch
    if plan is None or catch is None:
        raise InputError(
            f"'{settings.name}' needs [catch] and [simulation] sections to be simulated. "
            "`penaeus init king-prawn DIR` copies a stock file that has them."
        )
    if settings.covariate or settings.several_catches or catch.uncertain:
        raise InputError(
            "Covariates, uncertain catches and several [[catch]] tables cannot be simulated. "
            "Simulate the stock without them."
        )
    if not isinstance(stock, Stock):
        audit_simulation(settings)
    seed = plan.seed if seed is None else seed
    years = np.arange(min(plan.effort), max(plan.effort) + 1)
    effort = _effort(settings, plan, years, seed)
    # The tables start with ones in place of observations, which gives the model its shape.
    tables = Tables.blank(settings, plan, years, effort)
    model = StockModel(derived_stock(settings, tables.frames()))
    truth = _truth(model, plan, seed)

    histories = model.run(truth.values, 1) if settings.by_effort else _fished(truth, effort, plan)
    tables.put_all(catch, histories.trace[0, :, :, CATCH] / KG_PER_UNIT[catch.unit])
    outputs, values = model.outputs(truth.values, histories), truth.values
    for series in model.series:
        drawn = series.predict(NUMPY, values, outputs).draw(stream(seed, series.name))[0]
        scale = KG_PER_UNIT[catch.unit] if series.kind == "catch" else 1
        tables.put(series.source, series.steps, series.members, drawn / scale)
    for each in model.compositions:
        counts = each.predict(NUMPY, values, outputs).draw(stream(seed, each.name))[0]
        tables.put_counts(each.source, each.steps, each.regions, each.sexes, each.edges, counts)

    made = tables.frames()
    final = replace(truth, model=StockModel(derived_stock(settings, made)))
    dataset = final.dataset().assign_attrs(
        penaeus_format=FORMAT, stock=settings.name, data="simulated", seed=seed
    )
    return made, dataset


def _effort(settings: Settings, plan: Simulation, years: np.ndarray, seed: int) -> np.ndarray:
    """[step, region]. Regions share their group's effort as their patterns' totals do."""
    regions, anchors = settings.regions, sorted(plan.effort)
    given = plan.effort_pattern or settings.fishery.effort_pattern or 1.0
    pattern = regions.by_season(given, settings.time.calendar)
    multiples = np.zeros((len(anchors), len(regions)))
    for row, year in zip(multiples, anchors, strict=True):
        for name, members, level in regions.parts(plan.effort[year]):
            if not (weight := pattern[:, members].sum()):
                raise InputError(f"simulation.effort: the effort pattern has none in '{name}'.")
            row[list(members)] = level / weight
    yearly = np.column_stack([np.interp(years, anchors, column) for column in multiples.T])
    effort = (yearly[:, None] * pattern).reshape(-1, len(regions))
    sd = np.sqrt(np.log1p(plan.effort_cv**2))
    return np.round(effort * stream(seed, "effort").lognormal(-(sd**2) / 2, sd, effort.shape), 1)


def _fished(truth: Draws, effort: np.ndarray, plan: Simulation) -> Histories:
    """The history under this effort.

    With hyperstability, F depends on the biomass that it leaves, so it is found by repetition.
    """
    q, exponent = _catchability(truth, plan.truth)
    f = effort * q
    for _ in range(_MOST_ROUNDS):
        found = truth.model.run(truth.values, 1, fishing_mortality=f)
        left = found.trace[0, :, :, AVERAGE] / np.exp(found.annual[0, 0, LOG_UNFISHED_KG])
        before, f = f, effort * q * left.clip(1e-9) ** (exponent - 1)
        if np.allclose(f, before, 1e-8, 0):
            return found
    raise InputError("With this biomass_exponent, simulation.effort collapses the stock. Lower it.")


def _catchability(
    truth: Draws, given: Mapping[str, float | tuple[float, ...]]
) -> tuple[np.ndarray, np.ndarray]:
    """Effort's q as [step, region], and its power on biomass by region.

    q is as given, or else that of each region's catch rates. It has their unreported changes.
    """
    model, values = truth.model, truth.values
    q, exponent = np.zeros((model.places, len(model.regions))), np.ones(len(model.regions))
    changes = np.zeros((len(model.years), len(model.regions)))
    for series in reversed(model.series):
        if series.kind == "catch-rate" and (own := series.catchability):
            log = own.log_unreported(NUMPY, values).ravel()
            changes[:, series.members] = (log - log[-1])[:, None]
            exponent[series.members] = series.exponent(values)
            if len(series.members) == 1:
                by_season = own.latest(NUMPY, values).ravel()
                q[:, series.members[0]] = np.tile(by_season, len(model.years))
    if "q" in given:
        q[:] = given["q"]
    elif not q.all():
        raise InputError("simulation.truth needs a value for q, or catch rates in every region.")
    return q * np.exp(changes).repeat(model.form.seasons, axis=0), exponent


def _truth(model: StockModel, plan: Simulation, seed: int) -> Draws:
    needed = {name: p.shape for name, p in model.parameters.items() if p.prior}
    if "q" in plan.truth and not model.settings.by_effort:
        needed["q"] = (len(model.regions),) if len(model.regions) > 1 else ()
    for name in plan.truth.keys() - needed.keys():
        raise InputError(f"simulation.truth: '{name}' is not estimated. {suggest(name, needed)}")
    truth = model.absent_values() | plan.truth
    if missing := [name for name in needed if name not in truth]:
        raise InputError(f"simulation.truth needs a value for {', '.join(missing)}.")
    for name, shape in needed.items():
        if np.shape(truth[name]) != shape:
            wanted = f"a list of {shape[0]}" if shape else "one number"
            raise InputError(f"simulation.truth: give {name} as {wanted}.")
    given = {name: np.array([truth[name]], float) for name in needed if name in model.parameters}
    values = model.fixed_values() | given
    rng = stream(seed, "recruitment")
    values |= {each.name: each.draw(values, rng, 1) for each in model.processes}
    return Draws(model, values, (1, 1))
