"""Speed, as ratios to baselines from the same run. Name some benchmarks to run only those."""

import json
import sys
import timeit
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from commands import many_replicates, start_up, whole_runs
from examples import first_edition
from parallel import two_workers
from plain_projection import plain_projection
from plain_spatial import PlainSpatial
from release import (
    release_diagnose,
    release_first_run,
    release_selectivity,
    release_small_runs,
    release_spatial,
)
from sampling import delay_difference_ess, delay_difference_gradient
from scaling import scaling
from standardising import standardising
from tape import tape_against_pytensor
from timing import quickest

from penaeus import assessment, data, models, projection
from penaeus.assessment.stock_density import compile_stock, stock_mode
from penaeus.data.results.fits import stock_of
from penaeus.projection.simulator.setup import set_up

RESULTS = Path(__file__).parents[1] / "build" / "bench.json"


def torres_strait_projection(few=40):
    fit = assessment.fit(first_edition("torres-strait"), progress=False)
    fishery = stock_of(fit)
    options = fishery.settings.projection.model_copy(update={"risk_curve_effort": ()})
    fishery = replace(fishery, settings=fishery.settings.model_copy(update={"projection": options}))
    fit = data.update_settings(fit, fishery)

    small = projection.project(fit, replicates=few)
    setup = set_up(fit, fishery, options.model_copy(update={"replicates": few}), 1, None)
    plain = []

    def baseline():
        plain[:] = [plain_projection(fishery, setup, each) for each in fishery.scenarios]

    fast, slow = quickest([lambda: projection.project(fit), baseline], repeats=3)
    for place, name in enumerate(("catch_t", "biomass_t")):
        theirs = np.array([each[place] for each in plain])
        np.testing.assert_allclose(small[name].values.reshape(theirs.shape), theirs, rtol=1e-6)
    slow *= options.replicates / few
    print(
        f"  10 scenarios × 1,000 draws × 10 years: {fast:.1f} s; plain {slow:.0f} s; equal results"
    )
    return slow / fast, 20


def length_spatial_gradient():
    """One log density with its gradient, against the population's forward pass alone."""
    stock = first_edition("king-prawn-spatial")
    truth = models.simulate(stock)[1]
    values = {name: array.values[0, 0] for name, array in truth.items()}
    plain, deviations = PlainSpatial().set(values), values["recruitment_deviation"]
    ours = models.replay(projection.import_draws(stock, truth))["exploitable_t"].squeeze() * 1000
    theirs = [month[1] for month in plain.forward(stock.catch(), deviations)]
    np.testing.assert_allclose(ours, theirs, rtol=2e-6)
    compiled, catch = compile_stock(assessment.build_model(stock)), stock.catch()
    point = stock_mode(compiled, 1).near(1)
    fast, slow = quickest(
        [lambda: compiled.log_density(point), lambda: plain.forward(catch, deviations)]
    )
    print(
        f"  {fast * 1e3:.1f} ms a gradient; a NumPy forward pass {slow * 1e3:.1f} ms; equal results"
    )
    return slow / fast, 2


def length_spatial_advice(count=1000):
    """Draws scattered about the example's truth, which cost what a posterior's do."""
    stock, rng = first_edition("king-prawn-spatial"), np.random.default_rng(1)
    truth = models.simulate(stock)[1]
    draws = {
        name: truth[name].item() * rng.lognormal(0, 0.01, count)
        for name in stock.settings.simulation.truth
    }
    draws["recruitment_deviation"] = truth["recruitment_deviation"].values[0].repeat(count, axis=0)
    fit = projection.import_draws(stock, draws)
    points = stock.settings.reference_points.model_copy(update={"case": ()})
    plain = replace(stock, settings=stock.settings.model_copy(update={"reference_points": points}))
    for what, call in {
        "reference points": partial(projection.reference_points, data.update_settings(fit, plain)),
        "reference points with 11 other cases": partial(projection.reference_points, fit),
        "18 procedures over 10 years": partial(projection.project, fit),
    }.items():
        print(f"  {count:,} draws, {what}: {timeit.timeit(call, number=1):.0f} s", flush=True)


# Whole runs come first, as a child process starts with its parent's peak memory.
BENCHMARKS = [
    start_up,
    release_first_run,
    release_small_runs,
    release_diagnose,
    release_spatial,
    release_selectivity,
    whole_runs,
    many_replicates,
    tape_against_pytensor,
    standardising,
    scaling,
    torres_strait_projection,
    delay_difference_gradient,
    length_spatial_gradient,
    length_spatial_advice,
    two_workers,
    delay_difference_ess,
]


def main(names):
    results = json.loads(RESULTS.read_text()) if names and RESULTS.exists() else {}
    for benchmark in BENCHMARKS:
        if names and benchmark.__name__ not in names:
            continue
        print(benchmark.__name__, flush=True)
        if measured := benchmark():
            ratio, target = measured
            results[benchmark.__name__] = {"ratio": round(float(ratio), 2), "target": target}
            missed = ": MISSED" if ratio < target else ""
            print(f"  {ratio:.1f} times faster; the target is {target}{missed}")
            RESULTS.parent.mkdir(exist_ok=True)
            RESULTS.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
