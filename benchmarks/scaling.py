"""How time and memory grow, at ten times the usual years, draws and records."""

import tempfile
import timeit
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from examples import first_edition
from logbook_simulation import FORMULA, logbooks

from penaeus import assessment, data, models, projection
from penaeus.assessment.engine.compiled import Compiled
from penaeus.data.settings.schema import Settings
from penaeus.models.draws import Draws

# Ten times the work may take this many times as much, and still count as linear.
LINEAR = 13


def simulated(years, **changes):
    keys = first_edition("king-prawn").settings.model_dump(exclude_none=True)
    keys["index"], last = keys["index"][:1], 1800 + years
    effort = {year: 8000 + 12000 * (year // 10 % 2) for year in (*range(1801, last, 10), last)}
    truth = {k: v for k, v in keys["simulation"]["truth"].items() if k != "q_survey"}
    keys["simulation"] = {"effort": effort, "truth": truth | {"steepness": 0.5} | changes}
    keys |= {
        "sensitivity": (),
        "ensemble": None,
        "advice": None,
        "search": None,
        "scenario": [{"name": "x", "effort": 20000}],
    }
    return (keys, *models.simulate(Settings.model_validate(keys)))


def drawn(years, draws):
    keys, tables, truth = simulated(years)
    stock = data.build_stock(keys, tables)
    values = Draws.from_dataset(models.stock_model.StockModel(stock), truth).take(
        np.zeros(draws, int)
    )
    return stock, {name: each for name, each in values.values.items() if values.varies(name)}


def reading(years):
    keys, tables, _ = simulated(years)
    return lambda: data.build_stock(keys, tables)


def gradients(years):
    keys, tables, _ = simulated(years)
    stock = data.build_stock(keys, tables)

    def work():
        compiled = Compiled(assessment.build_model(stock))
        point = compiled.jittered(0)
        for _ in range(5000):
            compiled.log_density(point)

    return work


def fitting(years):
    keys, tables, _ = simulated(years)
    stock = data.build_stock(keys, tables)
    return lambda: assessment.fit(stock, chains=2, tune=150, draws=150, progress=False)


def advice(years, draws):
    stock, values = drawn(years, draws)

    def work():
        fit = projection.import_draws(stock, values)
        return projection.reference_points(fit), projection.project(fit)

    return work


def standardising(records, folder):
    path = Path(folder) / f"{records}.csv"
    logbooks(records=records, vessels=100, years=10)[0].to_csv(path, index=False)
    return lambda: assessment.standardise(path, formula=FORMULA, time={"year_starts": "November"})


def cost(work):
    """Time, and then the most memory that was allocated, as tracing it is slow."""
    seconds = timeit.timeit(work, number=1)
    if seconds < 2:
        seconds = min(seconds, *timeit.repeat(work, number=1, repeat=2))
    tracemalloc.start()
    work()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return np.array([seconds, most / 1e6])


def scaling():
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", assessment.ConvergenceWarning)
        for name, make, usual in (
            ("years, reading", reading, 40),
            ("years, 5,000 gradients", gradients, 40),
            ("years, a short fit", fitting, 40),
            ("years, advice from 1,000 draws", lambda years: advice(years, 1000), 40),
            ("draws, advice", lambda draws: advice(40, draws), 4000),
            ("records, standardising", lambda records: standardising(records, folder), 20_000),
        ):
            (work := make(usual))()
            small, large = cost(work), cost(make(10 * usual))
            times = large / small
            missed = ": NOT LINEAR" if times.max() > LINEAR else ""
            print(
                f"  {usual:,} to {10 * usual:,} {name}: {small[0]:.2f} s × {times[0]:.1f}, "
                f"{small[1]:.1f} MB × {times[1]:.1f}{missed}",
                flush=True,
            )
