"""Simulation-based calibration (Talts et al. 2018) of the delay-difference and age-length fits.

A catch series is made first. Parameters are drawn from the prior that the fit will use, given that
the stock can yield those catches, and catch rates are drawn from them. If the fit is right, the
truth's rank among its draws is uniform.
"""

import warnings

import numpy as np
import pages
import pandas as pd
from figures import Columns, Row
from fits import in_processes
from matplotlib.figure import Figure
from scipy import stats

from penaeus import assessment, data, projection
from penaeus.models.draws import Draws, as_fit
from penaeus.models.random_streams import stream
from penaeus.models.simulation.replicates import feasible, observed_again
from penaeus.models.stock_model import StockModel

SETS, BINS = 200, 10
EXAMPLES = {"delay-difference": "king-prawn", "age-length": "endeavour-prawn"}
JUDGED = {"steepness": "Steepness", "msy_t": "MSY", "b_over_bmsy": "B/BMSY"}
RANKED = JUDGED | {"unfished_recruitment": "R0", "recruitment_sigma": "σ", "q_logbook": "q"}
PICTURE = pages.FOLDER / "calibration.png"


def design(model, number):
    """Even numbers have 20 years that rise from no fishing and fall. Odd ones, 12 flat years."""
    rng, short = stream(number, f"catch {model}"), number % 2
    shape = np.ones(12) if short else np.interp(np.arange(20), [0, 11, 14, 19], [0.1, 1, 1, 0.4])
    yearly = 5e5 * shape * rng.lognormal(0, 0.1, len(shape))
    catch = np.outer(yearly / 12, 1 + 0.6 * np.sin(np.arange(12) * np.pi / 6)).ravel()
    years, months = np.divmod(np.arange(len(catch)), 12)
    table = pd.DataFrame({"year": 2001 + years, "month": 1 + months, "catch": catch, "rate": 1.0})
    q = {"prior": "lognormal", "median": 1e-4, "log_sd": 2.0}
    settings = {
        "name": f"{model} {number}",
        "model": model,
        "simulated": True,
        "biology": data.load_example(EXAMPLES[model]).settings.biology.model_dump(),
        "catch": {"file": "table", "column": "catch", "unit": "kg"},
        "index": [{"name": "logbook", "file": "table", "column": "rate", "q": q}],
        "start": {"state": "fished" if short else "unfished"},
    }
    return data.build_stock(settings, {"table": table})


def made(model, number):
    """A true draw, and the stock that is observed from it."""
    rng = stream(number, f"truth {model}")
    prior = Draws.from_prior(StockModel(design(model, number)), rng, 200)
    truth = prior.take(feasible(prior, rng)[:1])
    return truth, observed_again(truth, rng)


def _last(fit):
    return projection.reference_points(fit).merge(fit["posterior"].to_dataset()).isel(year=-1)


def ranks(model, number, **options):
    """The share of draws below the truth, by quantity, and how the fit went."""
    truth, stock = made(model, number)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", assessment.ConvergenceWarning)
        fit = assessment.fit(stock, seed=number, progress=False, **options)
    ours, true = _last(fit), _last(as_fit(truth, number, "fixed"))
    found = {name: (ours[name] < true[name].item()).mean().item() for name in RANKED}
    how = {"converged": fit.attrs["converged"] == "yes", "draws": ours.sizes["draw"]}
    return found | how | {"short": bool(number % 2), "faults": fit["convergence"].attrs["faults"]}


def _covered(shares):
    return ((shares > 0.05) & (shares < 0.95)).mean()


def _shares(tables, of):
    """For each model: over all its sets, the long ones and the short ones."""
    return tuple(
        f"{of(table):.1%} ({100 * of(table[~table.short]):.0f}, {100 * of(table[table.short]):.0f})"
        for table in tables.values()
    )


def _counts(shares):
    return np.histogram(shares, BINS, (0, 1))[0]


def _plot(tables):
    figure = Figure((11, 4), layout="constrained")
    grid = figure.subplots(len(tables), len(RANKED), sharex=True, sharey=True, squeeze=False)
    for row, (model, table) in zip(grid, tables.items(), strict=True):
        for axes, (name, label) in zip(row, RANKED.items(), strict=True):
            axes.axhspan(*stats.binom.interval(0.99, len(table), 1 / BINS), color="0.9")
            axes.bar((np.arange(BINS) + 0.5) / BINS, _counts(table[name]), 0.09, color="#0072b2")
            axes.set_title(label)
        row[0].set_ylabel(f"Data sets\n{model}")
    figure.supxlabel("Share of draws below the truth. Simulated data; grey holds 99% of fair bars")
    figure.savefig(PICTURE, dpi=80)


def _least_p(table):
    return min(stats.chisquare(_counts(table[name])).pvalue for name in RANKED)


def calibration():
    """Simulation-based calibration, over 200 simulated data sets for each model"""
    tables = {
        model: pd.DataFrame(in_processes(ranks, [(model, number) for number in range(SETS)]))
        for model in EXAMPLES
    }
    yield Columns("Share of sets (long, short)", computed=tuple(map(str.capitalize, tables)))
    enough = all(table.converged.mean() >= 0.95 for table in tables.values())
    yield Row("Converged", "", _shares(tables, lambda x: x.converged.mean()), "95%", enough)
    at_once = _shares(tables, lambda x: (x.converged & (x.draws == 1000)).mean())
    yield Row("Converged at the first try", "", at_once)
    for name, label in RANKED.items():
        result = f"{label} in its 90% interval"
        shares = _shares(tables, lambda x, name=name: _covered(x[name]))
        if name in JUDGED:
            near = all(0.85 <= _covered(table[name]) <= 0.95 for table in tables.values())
            yield Row(result, "", shares, "85 to 95%", near)
        else:
            yield Row(result, "", shares)
    least = tuple(f"{_least_p(table):.2f}" for table in tables.values())
    yield Row(f"The least p-value of {len(RANKED)} tests of uniform ranks", "", least)
    _plot(tables)
