"""Whole commands against the first release, on that release's own example files.

Each side has a cache of its own. A run counts only if it converges, and gives the same answers.
"""

import io
import json
import math
import os
import shutil
import subprocess
import sys
import tarfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import tomli_w
from examples import MONTHLY, RECRUITMENT, MissingData, real_file
from timing import PENAEUS, Process, in_turns, process

RELEASE, ROOT = "a03ce42", Path(__file__).parents[1]
WORK = ROOT / "build" / "release"
EXAMPLES = WORK / "code" / "penaeus" / "data" / "examples"
SIDES = {
    "release": {"PYTHONPATH": str(WORK / "code"), "NUMBA_CACHE_DIR": str(WORK / "cache-release")},
    "main": {"NUMBA_CACHE_DIR": str(WORK / "cache-main")},
}
ANSWERS = ("msy_t", "b_over_bmsy")
# Two runs agree if their medians are within so many Monte Carlo errors.
ERRORS = 4
# Whether a fit needs a second try is luck, so short commands are timed on several seeds.
SEEDS = (1, 2, 3)
# Each side's seconds at a time, which have them end at about the same time.
TURNS = (2, 1)
FIT_ALONE = """
import gc, os, sys
gc.disable()
from penaeus import assessment, data
assessment.fit(data.load_stock(sys.argv[1]), progress=False)
os._exit(0)
"""
GRADIENT = """
import sys, timeit
from dataclasses import replace
from penaeus import assessment, data
plain = data.load_stock(sys.argv[1])
given = plain.settings.model_dump()
given["biology"]["selectivity"] = {"l50_mm": 24, "width_mm": 5}
stock = replace(plain, settings=type(plain.settings)(**given))
if sys.argv[2] == "release":
    from penaeus.assessment.compiled import Compiled
    every = [Compiled(assessment.build_model(stock))]
else:
    from penaeus.assessment.model import assemble
    from penaeus.assessment.stock_density import compile_stock
    from penaeus.models.stock_model import StockModel
    every = [compile_stock(assemble(x)) for x in (StockModel(stock).coarser(), StockModel(stock))]
for each in every:
    point = each.jittered(1)
    print(min(timeit.repeat(lambda: each.log_density(point), number=20, repeat=15)) / 20)
"""


class Figures(NamedTuple):
    seconds: float
    gigabytes: float
    megabytes: float  # written
    ess: float  # the least


class Run(NamedTuple):
    figures: Figures
    summary: dict

    def answers(self):
        """By species and name, a median and its Monte Carlo error, were the posterior normal."""
        for species, own in self.summary.get("species", {"": self.summary}).items():
            for name in ANSWERS:
                found, draws = own["estimates"][name], own["convergence"]["min_ess_bulk"]
                sd = (found["q95"] - found["q05"]) / 3.29
                yield (species, name), (found["median"], 1.25 * sd / math.sqrt(draws))


def _runs(*words):
    """The first release's, and then main's."""
    folders = [WORK / f"out-{side}" for side in SIDES]
    for out in folders:
        shutil.rmtree(out, ignore_errors=True)
    both = [
        Process(*PENAEUS, *words, "--out", out, **environment)
        for out, environment in zip(folders, SIDES.values(), strict=True)
    ]
    in_turns(both, TURNS)
    return [*map(_results, both, folders)]


def _results(done, out):
    size = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
    summary = json.loads((out / "summary.json").read_text("utf-8"))
    ess = summary["convergence"]["min_ess_bulk"]
    return Run(Figures(done.seconds, done.gigabytes, size, ess), summary)


def _unpack():
    if not EXAMPLES.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(WORK / "code" / "penaeus", filter="data")
    # A bundled example's name would give main its own, later, stock file.
    fishery = EXAMPLES / "torres-strait" / "stock.toml"
    own = 'stock = "../endeavour-prawn/stock.toml"'
    fishery.write_text(
        fishery.read_text("utf-8").replace('stock = "endeavour-prawn"', own), "utf-8"
    )


@cache
def _warm():
    """Compile each kind of kernel, once."""
    _unpack()
    for name in ("king-prawn", "endeavour-prawn"):
        _runs("run", EXAMPLES / name)


def _gap(old, new):
    """The widest between their medians, in Monte Carlo errors."""
    before = dict(old.answers())
    return max(
        abs(median - before[key][0]) / math.hypot(error, before[key][1])
        for key, (median, error) in new.answers()
    )


def _line(label, old, new, gap):
    print(
        f"  {label}: {old.seconds:.0f} s becomes {new.seconds:.0f} s; "
        f"{old.gigabytes:.2f} GB, {new.gigabytes:.2f} GB; "
        f"{old.megabytes:.0f} MB written, {new.megabytes:.0f} MB; "
        f"least ESS {old.ess:.0f}, {new.ess:.0f}; "
        f"medians {gap:.1f} Monte Carlo errors apart",
        flush=True,
    )


def _compare(label, *words, seeds=SEEDS):
    """Each side's mean figures."""
    figures, gaps = [], []
    for seed in seeds:
        pair = _runs(*words, "--seed", seed)
        figures.append([run.figures for run in pair])
        gaps.append(_gap(*pair))
        _line(f"{label}, seed {seed}", *figures[-1], gaps[-1])
    old, new = map(Figures._make, np.mean(figures, axis=0))
    if len(seeds) > 1:
        _line(f"{label}, mean", old, new, max(gaps))
    assert max(gaps) < ERRORS, "The answers differ"
    return old, new


def release_first_run():
    """What an empty cache adds to `run king-prawn`, whose warm runs take turns with the cold."""
    _warm()
    every = []
    for side, environment in SIDES.items():
        shutil.rmtree(first := WORK / f"first-{side}", ignore_errors=True)
        for kind, cache_ in (("cold", first / "cache"), ("warm", environment["NUMBA_CACHE_DIR"])):
            words = "run", EXAMPLES / "king-prawn", "--out", first / kind
            own = environment | {"NUMBA_CACHE_DIR": str(cache_)}
            every.append(Process(*PENAEUS, *words, **own))
    in_turns(every, (2, 1, 1.2, 0.6))
    old, new = (cold.seconds - warm.seconds for cold, warm in (every[:2], every[2:]))
    print(f"  the first run takes {old:.0f} s more, which becomes {new:.0f} s")
    return old / new, 2


def release_small_runs():
    """The ratio is the least of the three."""
    _warm()
    ratios = []
    for name in ("king-prawn", "endeavour-prawn", "torres-strait"):
        old, new = _compare(f"run {name}", "run", EXAMPLES / name)
        ratios.append(old.seconds / new.seconds)
        least = process("-c", FIT_ALONE, EXAMPLES / name / "stock.toml", **SIDES["main"])[0]
        print(
            f"    {ratios[-1]:.2f} times as fast, "
            f"in 1/{old.megabytes / new.megabytes:.2f} of the space; "
            f"importing and fitting alone take {least:.1f} s, of the {old.seconds / 3:.1f} allowed"
        )
    return min(ratios), 3


def release_spatial():
    _warm()
    folder = EXAMPLES / "king-prawn-spatial"
    old, new = _compare("run king-prawn-spatial", "run", folder, seeds=SEEDS[:1])
    return old.seconds / new.seconds, 2.5


def release_selectivity():
    """The gradient that the sampler uses, and that of the full model."""
    _unpack()
    old, quick, full = (
        float(line)
        for side, environment in SIDES.items()
        for line in subprocess.check_output(
            [
                sys.executable,
                "-P",
                "-c",
                GRADIENT,
                EXAMPLES / "endeavour-prawn" / "stock.toml",
                side,
            ],
            env=os.environ | environment,
        ).split()
    )
    print(f"  {1e3 * old:.2f} ms becomes {1e3 * quick:.2f} ms, or {1e3 * full:.2f} ms in full")
    return old / quick, 4


def release_diagnose():
    """Moreton Bay by month, from the fit to the report."""
    try:
        source = {"file": str(real_file(MONTHLY)), "column": "Total.Tiger.Catch"}
    except MissingData as reason:
        return print(f"  skipped: {reason}")
    _warm()
    effort, weights = (
        "Total.Tiger.Effort",
        {"recruit_weight_g": 19.04, "pre_recruit_weight_g": 11.031},
    )
    stock = {
        "name": "Moreton Bay",
        "model": "delay-difference",
        "time": {"year_starts": "July"},
        "catch": source | {"unit": "kg", "effort": effort},
        "index": [source | {"name": "logbook", "per": effort, "catchability": "seasonal"}],
        "biology": {"rates_per": "month", "natural_mortality": 0.195, "growth_rho": 0.85301}
        | weights,
        "recruitment": RECRUITMENT,
        "start": {"state": "fished"},
    }
    (path := WORK / "moreton-bay.toml").write_text(tomli_w.dumps(stock), "utf-8")
    old, new = _compare("diagnose", "diagnose", path)
    return old.seconds / new.seconds, 2.5
