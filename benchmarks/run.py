"""Speed, as ratios to baselines from the same run. Name some benchmarks to run only those."""

import json
import resource
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
from scan_model import build_scan_model

from penaeus import assessment, data
from penaeus.assessment.compat import nutpie
from penaeus.assessment.compiled import Compiled
from penaeus.assessment.mode import find_mode

RESULTS = Path(__file__).parents[1] / "build" / "bench.json"


def quickest(calls, repeats=15, seconds=0.1):
    """Each call's least time. The calls take turns, so that they meet the same machine."""
    counts = [max(1, int(seconds / timeit.timeit(call, number=1))) for call in calls]
    rounds = [
        [
            timeit.timeit(call, number=count) / count
            for call, count in zip(calls, counts, strict=True)
        ]
        for _ in range(repeats)
    ]
    return np.min(rounds, axis=0)


def delay_difference_gradient():
    stock = data.load_example("king-prawn")
    began = time.perf_counter()
    ours = Compiled(assessment.build_model(stock))
    middle = time.perf_counter()
    # The function that nutpie would call, without PyTensor's Python wrapper.
    scan = nutpie.compile_pymc_model(build_scan_model(stock), var_names=[]).logp_func.vm.jit_fn
    print(
        f"  ready to sample in {middle - began:.1f} s; scan in {time.perf_counter() - middle:.0f} s"
    )
    point = find_mode(ours, 1).near(1)
    for mine, theirs in zip(ours.log_density(point), scan(point), strict=True):
        np.testing.assert_allclose(mine, theirs, rtol=1e-6, atol=1e-5)
    fast, slow = quickest([lambda: ours.log_density(point), lambda: scan(point)])
    print(f"  53 years: {fast * 1e6:.0f} µs a gradient; scan {slow * 1e6:.0f} µs; equal results")
    return slow / fast, 15


def whole_run(example):
    """Print the time and memory of a second run, when caches are warm."""
    for _ in range(2):
        with tempfile.TemporaryDirectory() as folder:
            command = [sys.executable, "-m", "penaeus.cli", "run", example, "--out", folder]
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds = time.perf_counter() - began
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"  penaeus run {example}: {seconds:.0f} s, at most {gigabytes:.2f} GB")


def demo():
    whole_run("king-prawn")


# Whole runs come first, as a child process starts with its parent's peak memory.
BENCHMARKS = [demo, delay_difference_gradient]


def main(names):
    results = {}
    for benchmark in BENCHMARKS:
        if names and benchmark.__name__ not in names:
            continue
        print(benchmark.__name__, flush=True)
        if measured := benchmark():
            ratio, target = measured
            results[benchmark.__name__] = {"ratio": round(float(ratio), 2), "target": target}
            print(
                f"  {ratio:.1f} times faster; the target is {target}"
                + ": MISSED" * bool(ratio < target)
            )
    RESULTS.parent.mkdir(exist_ok=True)
    RESULTS.write_text(json.dumps(results, indent=2) + "\n")


if __name__ == "__main__":
    main(sys.argv[1:])
