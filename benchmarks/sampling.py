"""The delay-difference fit, against the same model written with ``pytensor.scan``."""

import time

import numpy as np
from examples import first_edition
from scaling import simulated
from scan_model import build_scan_model
from timing import quickest

from penaeus import assessment, data
from penaeus.assessment.engine.compat import group, nutpie, pm
from penaeus.assessment.engine.convergence import assess
from penaeus.assessment.fitting import unwrap
from penaeus.assessment.stock_density import compile_stock, stock_mode
from penaeus.models.processes.recruitment_deviations import DEVIATION
from penaeus.models.stock_model import StockModel


def delay_difference_gradient():
    stock = first_edition("king-prawn")
    began = time.perf_counter()
    ours = compile_stock(assessment.build_model(stock))
    middle = time.perf_counter()
    # The function that nutpie would call, without PyTensor's Python wrapper.
    scan = nutpie.compile_pymc_model(build_scan_model(stock), var_names=[]).logp_func.vm.jit_fn
    print(
        f"  ready to sample in {middle - began:.1f} s; scan in {time.perf_counter() - middle:.0f} s"
    )
    point = stock_mode(ours, 1).near(1)
    for mine, theirs in zip(ours.log_density(point), scan(point), strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=1e-6, atol=1e-5)
    fast, slow = quickest([lambda: ours.log_density(point), lambda: scan(point)])
    print(f"  53 years: {fast * 1e6:.0f} µs a gradient; scan {slow * 1e6:.0f} µs; equal results")
    return slow / fast, 25


def delay_difference_ess(years=10):
    """The least bulk ESS a second. The series is short, or the baseline would take many hours.

    Our time is the whole of ``fit``. The baseline's is only its tuning and drawing. It has
    the sampler's defaults, but is compiled by Numba, under which a scan is faster than under C.
    """
    # A peak in mid-year keeps the baseline clear of the ends of its uniform prior.
    keys, tables, _ = simulated(years, recruitment_peak_month=6.0)
    stock = data.build_stock(keys, tables)
    assessment.fit(stock, method="mode", progress=False)
    began = time.perf_counter()
    fit = assessment.fit(stock, progress=False)
    fast = time.perf_counter() - began
    with build_scan_model(stock, generative=True):
        trace = pm.sample(
            random_seed=1, cores=1, progressbar=False, compile_kwargs={"mode": "NUMBA"}
        )
    # Its chains take turns, and are credited with having run at once.
    slow = trace["posterior"].attrs["sampling_time"] / trace["posterior"].sizes["chain"]
    model = StockModel(stock)
    names = [name for name in (*model.parameters, DEVIATION) if name in trace["posterior"]]

    def summary(result):
        draws = unwrap(model, group(result, "posterior"))[names]
        verdict = assess(draws, result["sample_stats"]["diverging"])
        flat = np.column_stack([draws[n].values.reshape(verdict.draws, -1) for n in names])
        ess = verdict.table["ess_bulk"].values
        print(f"  ESS {ess.min():,.0f}, {verdict.divergences} of {verdict.draws:,} diverged")
        return flat.mean(axis=0), flat.var(axis=0) / ess, ess.min()

    (mine, my_error, ours), (other, its_error, theirs) = summary(fit), summary(trace)
    gap = np.abs((mine - other) / np.sqrt(my_error + its_error)).max()
    print(
        f"  {years} years: {ours / fast:.0f} a second, in {fast:.1f} s; scan {theirs / slow:.2f}, "
        f"in {slow:.0f} s; {len(mine)} means agree within {gap:.1f} Monte Carlo errors"
    )
    assert gap < 4
    return (ours / fast) / (theirs / slow), 50
