"""Fits for the runs: one with its convergence, or many on every core."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

from figures import Row

from penaeus import assessment, data


def in_processes(function, arguments):
    """``[function(*each) for each in arguments]``, on every core."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*arguments, strict=True)))


def converges(name, stock, **options):
    """Fit with the defaults, and return the fit with its row."""
    fit = assessment.fit(stock, progress=False, **options)
    table, diverging = fit["convergence"], fit["sample_stats"]["diverging"]
    ess = min(table["ess_bulk"].min().item(), table["ess_tail"].min().item())
    text = (
        f"R-hat {table['rhat'].max().item():.3f}, ESS {ess:,.0f}, "
        f"{diverging.sum().item()} of {diverging.size:,} diverged"
    )
    return fit, Row(name, "", text, "converged", fit.attrs["converged"] == "yes")


def first_edition(name):
    """An example under edition 1's defaults, whose model is that of the published sources."""

    def older(stock):
        own = stock.settings
        sampling = own.fit.model_copy(update={"tune": 500, "target_accept": 0.95})
        changes = {"edition": 1, "fit": sampling} if own.edition > 1 else {}
        return replace(stock, settings=own.model_copy(update=changes))

    found = data.load_example(name)
    if isinstance(found, data.Stock):
        return older(found)
    stocks = {key: older(each) for key, each in found.stocks.items()}
    return replace(found, settings=found.settings.model_copy(update={"edition": 1}), stocks=stocks)
