"""DDUST's own runs (Fisheries Queensland), imported, replayed at its estimates, and fitted."""

import json
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from figures import Columns, Row, interval
from fits import converges
from real_data import real_file

from penaeus import data, models, projection
from penaeus.models.draws import Draws
from penaeus.models.fitted.series import fitted_series

RUNS = ("example_monthly", "moreton_bay")


def results(run):
    """DDUST's estimates, and its tables by step and by year."""
    estimates = json.loads(real_file(f"ddust/{run}/estimates.json").read_text("utf-8"))
    return estimates, *(pd.read_csv(real_file(f"ddust/{run}/{x}.csv")) for x in ("steps", "years"))


def inputs(run):
    return json.loads(real_file(f"ddust/{run}/inputs.json").read_text("utf-8"))


def imported(given, *edits):
    """The stock that the importer makes, after some replacements in its text."""
    with tempfile.TemporaryDirectory() as name, warnings.catch_warnings(action="ignore"):
        source, file = Path(name) / "inputs.json", Path(name) / "stock.toml"
        source.write_text(json.dumps(given), "utf-8")
        data.import_stock("ddust", source, name, name="DDUST")
        for old, new in edits:
            file.write_text(file.read_text("utf-8").replace(old, new), "utf-8")
        return data.load_stock(file)


def at_estimates(run, *edits):
    """One draw. DDUST's estimates go in as fixed parameters, so the importer converts them."""
    estimates, _, years = results(run)
    fixed = [key for key in estimates["parameters"] if key != "log_R_star"]
    stock = imported(inputs(run) | {"parameters": estimates["parameters"], "fixed": fixed}, *edits)
    draws = {"recruitment_deviation": years.RecDev.to_numpy()[None]}
    return projection.import_draws(stock, draws | {"q_cpue": [np.exp(estimates["log_q"])]})


def biomass_gaps(run, *edits):
    ours = models.replay(at_estimates(run, *edits)).biomass_t.values.ravel()
    return abs(1000 * ours / results(run)[1].B.to_numpy() - 1)


def ddust_biomass():
    """DDUST's biomass by step, at its own estimates (real data)"""
    runs = (*RUNS, "example_annual")
    yield Columns("Greatest relative difference", computed=tuple(f"`{run}`" for run in runs))
    gaps = [biomass_gaps(run).max() for run in runs]
    yield Row("As imported", "", tuple(f"{x:.0e}" for x in gaps), "1e-06", bool(max(gaps) < 1e-6))
    for key, theirs, ours in (
        ("catch_taken", "middle", "start"),
        ("timing", "integrated", "midpoint"),
    ):
        edit = f'{key} = "{theirs}"', f'{key} = "{ours}"'
        gaps = tuple(f"{biomass_gaps(run, edit).max():.2%}" for run in runs)
        yield Row(f"With `{edit[1]}`", "", gaps)


def _quantities(fit):
    """Each estimate's draws, and how to show it. Those that are fixed are left out."""
    posterior, points = fit["posterior"], projection.reference_points(fit)
    named = {
        "R0 (thousands)": ("unfished_recruitment", 1e-3, ",.0f"),
        "Steepness": ("steepness", 1, ".3f"),
        "Recruitment sd": ("recruitment_sigma", 1, ".3f"),
        "Recruitment peak (month)": ("recruitment_peak_month", 1, ".2f"),
        "Concentration": ("recruitment_concentration", 1, ".2f"),
        "Amplitude of ln q": ("q_cpue_amplitude", 1, ".3f"),
        "Peak of q (month)": ("q_cpue_peak_month", 1, ".2f"),
        "Catch rates' sd": ("extra_sd_cpue", 1, ".3f"),
    }
    values = Draws.of(fit).values
    found = {
        label: (np.asarray(values[name]) * by, form, name in posterior)
        for label, (name, by, form) in named.items()
    }
    found["B0 (t)"] = points.b0_t, ",.0f", "unfished_recruitment" in posterior
    found["Last year's B/B0"] = points.b_over_b0[..., -1], ".2f", True
    return found


def _first_months(fit):
    (fitted,) = fitted_series(fit)
    return f"{np.exp(np.log(fitted.series.observed / fitted.expected)[:5].mean()):.2f}"


def _least_penalty(run):
    """The R0 at which DDUST's penalty on every year is least, if recruits scale with it."""
    (estimates, steps, years), given = results(run), inputs(run)["data"]
    recruits_kg = years.Rec_BH.to_numpy() * given["weight_at_recruitment"][1]
    shares = steps.groupby("year").ctch.sum().to_numpy() / recruits_kg
    return estimates["R0"] * (shares @ shares) / shares.sum() / given["minimum_annual_harvest"]


def ddust_fits():
    """DDUST's estimates beside those of the imported files, untuned (real data)"""
    for run in RUNS:
        given, at = inputs(run), at_estimates(run)
        cases = {"As imported": given}
        if penalised := given["data"]["use_recruit_penalty"]:
            held = given["parameters"] | {"Rinit": results(run)[0]["parameters"]["Rinit"]}
            cases["At DDUST's R0"] = given | {
                "parameters": held,
                "fixed": [*given["fixed"], "Rinit"],
            }
        yield Columns(f"`{run}`", "DDUST", tuple(cases))
        fits, rows = zip(*(converges("Fit", imported(x)) for x in cases.values()), strict=True)
        yield Row(
            "Fit", "", tuple(x.computed for x in rows), "converged", all(x.passed for x in rows)
        )
        ours = [_quantities(fit) for fit in fits]
        for label, (theirs, form, _) in _quantities(at).items():
            if ours[0][label][2]:
                shown = (interval(x[label][0], form) if x[label][2] else "fixed" for x in ours)
                yield Row(label, f"{np.ravel(theirs)[0]:{form}}", tuple(shown))
        if penalised:
            least = f"{_least_penalty(run) / 1000:,.0f}"
            yield Row("R0 at which its penalty alone is least", least, ("", ""))
        else:
            label = "First five catch rates, over those expected"
            yield Row(label, _first_months(at), _first_months(fits[0]))
