"""What the checks share: their rows, and where the real data are."""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path

import numpy as np

from penaeus import assessment

REAL_DATA = Path(os.environ.get("PENAEUS_DATA") or Path(__file__).parents[2] / "shared" / "data")


@dataclass(frozen=True)
class Row:
    """One comparison. ``passed`` is None where the result is only reported."""

    result: str
    published: str
    computed: str
    accept: str = "report"
    passed: bool | None = None


def within_share(result, published, computed, share, digits=0):
    gap = computed / published - 1
    shown = f"{computed:,.{digits}f} ({gap:+.1%})"
    if share is None:
        return Row(result, f"{published:,}", shown)
    return Row(result, f"{published:,}", shown, f"{share:.0%}", bool(abs(gap) <= share))


def within_gap(result, published, computed, gap):
    return Row(
        result, f"{published}", f"{computed:.3f}", f"{gap}", bool(abs(computed - published) <= gap)
    )


def in_processes(function, arguments):
    """``[function(*each) for each in arguments]``, on every core."""
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, *zip(*arguments, strict=True)))


def interval(draws, form=",.0f"):
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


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
