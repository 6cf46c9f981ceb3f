"""Data made from known parameters, as a stock file's ``[simulation]`` section describes."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from ..data.calendar import Calendar
from ..data.errors import InputError, suggest
from ..data.loading import build_stock
from ..data.observations import KG_PER_UNIT, Source
from ..data.schema import Settings, SimulatedIndex, Simulation
from ..data.stock import Stock
from ..data.storage import FORMAT
from .arrays import NUMPY
from .draws import Draws
from .parameters import stream
from .stock_model import DEVIATION, StockModel
from .system import CATCH


def simulate(
    stock: Stock | Settings, seed: int | None = None
) -> tuple[dict[str, pd.DataFrame], xr.Dataset]:
    """Simulate the tables that a stock file names.

    Effort follows ``simulation.effort`` and the effort pattern, and drives the stock, whose
    parameters are ``simulation.truth`` or else are fixed in the file.

    Returns
    -------
    tables, truth
        The tables by file name, as ``build_stock`` takes them; and the parameters and yearly
        series behind them, as a posterior of one draw.
    """
    settings = stock.settings if isinstance(stock, Stock) else stock
    plan, catch = settings.simulation, settings.catch
    if plan is None or catch is None:
        raise InputError(
            f"'{settings.name}' needs [catch] and [simulation] sections to be simulated. "
            "`penaeus init king-prawn DIR` copies a stock file that has them."
        )
    seed = plan.seed if seed is None else seed
    calendar = settings.time.calendar
    years = np.arange(min(plan.effort), max(plan.effort) + 1)
    steps = np.arange(years[0] * calendar.steps_per_year, (years[-1] + 1) * calendar.steps_per_year)
    effort = _effort(settings, plan, years, seed)

    # The tables start with ones in place of observations, which gives the model its shape.
    columns: dict[str, dict[str, pd.Series]] = {}
    annual: dict[str, bool] = {}

    def put(
        source: Source, at: np.ndarray, values: np.ndarray | float, yearly: bool = False
    ) -> None:
        if annual.setdefault(source.file, yearly) != yearly:
            raise InputError(f"{source.file} would mix annual rows with others. Use two files.")
        columns.setdefault(source.file, {})[source.column] = pd.Series(values, index=at)

    def tables() -> dict[str, pd.DataFrame]:
        return {file: _table(calendar, named, annual[file]) for file, named in columns.items()}

    _refuse_columns(settings)
    put(catch, steps, 1.0 * (effort > 0))
    for fleet in settings.fleets:
        put(fleet, steps, effort / len(settings.fleets))
    designs = {design.name: design for design in plan.index}
    for name in designs.keys() - (names := [index.name for index in settings.index]):
        raise InputError(f"simulation.index: there is no index '{name}'. {suggest(name, names)}")
    for index in settings.index:
        design = designs.get(index.name, SimulatedIndex(name=index.name))
        fished = effort > 0 if index.kind == "catch-rate" else True
        put(index, _observed(design, calendar, steps, fished), 1.0, design.annual)
    model = StockModel(build_stock(settings, tables()))
    truth = _truth(model, plan, seed)

    given = None if settings.by_effort else effort * plan.truth["q"]
    histories = model.run(truth.values, 1, fishing_mortality=given)
    caught = histories.trace[0, :, 0, CATCH]
    put(catch, steps, caught / KG_PER_UNIT[catch.unit])
    outputs = model.outputs(truth.values, histories)
    for series in model.series:
        expected = series.log_expected(NUMPY, truth.values, outputs)[0]
        spread = series.sd(NUMPY, truth.values), series.df(truth.values)
        drawn = series.draw(stream(seed, series.name), expected, *spread).ravel()
        scale = KG_PER_UNIT[catch.unit] if series.kind == "catch" else 1
        columns[series.source.file][series.source.column].loc[series.steps] = drawn / scale

    made = tables()
    final = replace(truth, model=StockModel(build_stock(settings, made)))
    dataset = final.dataset().assign_attrs(
        penaeus_format=FORMAT, stock=settings.name, data="simulated", seed=seed
    )
    return made, dataset


def _effort(settings: Settings, plan: Simulation, years: np.ndarray, seed: int) -> np.ndarray:
    calendar, anchors = settings.time.calendar, sorted(plan.effort)
    yearly = np.interp(years, anchors, [plan.effort[year] for year in anchors])
    pattern = calendar.by_season(settings.fishery.effort_pattern or [1.0] * 12)
    effort = np.outer(yearly, pattern / pattern.sum()).ravel()
    sd = np.sqrt(np.log1p(plan.effort_cv**2))
    return np.round(effort * stream(seed, "effort").lognormal(-(sd**2) / 2, sd, len(effort)), 1)


def _refuse_columns(settings: Settings) -> None:
    for source in (settings.catch, *settings.fleet, *settings.index):
        for key in ("per", "cv", "fishing_power", "time", "sheet"):
            if source and isinstance(getattr(source, key, None), str | dict):
                raise InputError(f"{source.file} cannot be simulated with its `{key}`. Remove it.")
        if source and not source.file.lower().endswith(".csv"):
            raise InputError(f"{source.file} cannot be simulated. Name a .csv file.")


def _observed(
    design: SimulatedIndex, calendar: Calendar, steps: np.ndarray, fished: np.ndarray | bool
) -> np.ndarray:
    years, seasons = np.divmod(steps, calendar.steps_per_year)
    spans = [(first <= years) & (years <= last) for first, last in design.years]
    wanted = np.any(spans, axis=0) if spans else np.ones(len(steps), dtype=bool)
    return steps[wanted & (seasons == 0 if design.annual else fished)]


def _truth(model: StockModel, plan: Simulation, seed: int) -> Draws:
    needed = {name: p.shape for name, p in model.parameters.items() if p.prior}
    if not model.settings.by_effort:
        needed["q"] = ()
    for name in plan.truth.keys() - needed.keys():
        raise InputError(f"simulation.truth: '{name}' is not estimated. {suggest(name, needed)}")
    if missing := [name for name in needed if name not in plan.truth]:
        raise InputError(f"simulation.truth needs a value for {', '.join(missing)}.")
    for name, shape in needed.items():
        if np.shape(plan.truth[name]) != shape:
            wanted = f"a list of {shape[0]}" if shape else "one number"
            raise InputError(f"simulation.truth: give {name} as {wanted}.")
    given = {name: np.array([plan.truth[name]]) for name in needed if name in model.parameters}
    values = model.fixed_values() | given
    values[DEVIATION] = model.draw_deviations(values, stream(seed, "recruitment"), 1)
    return Draws(model, values, (1, 1))


def _table(calendar: Calendar, columns: Mapping[str, pd.Series], annual: bool) -> pd.DataFrame:
    frame = pd.DataFrame(columns).sort_index().map(lambda value: float(f"{value:.6g}"))
    years, seasons = np.divmod(frame.index.to_numpy(), calendar.steps_per_year)
    time = {"fishing_year": years}
    if not annual and calendar.step == "month":
        later, months = np.divmod(calendar.first_month - 1 + seasons, 12)
        time = {"year": years - calendar.name_shift + later, "month": months + 1}
    elif not annual and calendar.step != "year":
        time[f"fishing_{calendar.step}"] = seasons + 1
    return pd.concat([pd.DataFrame(time), frame.reset_index(drop=True)], axis=1).assign(
        source="simulated"
    )
