"""The page's acceptance checklist, and the evidence behind it."""

import numpy as np
import xarray as xr

from ...data.words import listed
from ..page.blocks import Block, Checklist, Paragraph, Picture, Section
from ..page.wording import ratio
from .checklist import VERDICTS, lines, tally
from .evidence import UNCONVERGED, approximate, group, names
from .page_tables import reading_table, risk_table, run_table
from .plots import PLOTS, RESIDUAL_TESTS, has_evidence
from .prior_check_plots import plot_prior_influence
from .residual_check_plots import plot_series, plot_tests, tested

_OVERALL = {
    "fail": "The assessment fails {fail}. Mend or explain each failure before giving advice.",
    "warn": "The assessment fails no check, but leaves {warn} in doubt.",
    "pass": "The assessment passes every check that was run.",
    "not run": "The assessment has not been checked.",
}
# The most series whose residuals the page shows in detail.
_DETAILED = 4
_DETAILS = {
    ("coverage", "autocorrelation", "season"): (
        "Points should lie within their grey bars. Coverage is the share inside an interval less "
        "the share expected, so below zero the intervals are too narrow. A high correlation at "
        "short lags means that the data say less than their number suggests. A month that stands "
        "out is a season that the model lacks."
    ),
    ("runs", "drift"): (
        "Long blocks of one colour are runs that the model misses. A running sum that leaves the "
        "grey band shows a trend or a step, near the year of its peak. It is the median over "
        "draws, so it can peak lower than the tested draws."
    ),
}
# The title and caption of each check that has a picture of its own.
_PICTURES = {
    "recruitment": (
        "Pattern in recruitment",
        "Deviations should scatter about zero, and their running sum should stay in the grey "
        "band. They take up what the model lacks, so a change in catchability may show only here.",
    ),
    "compositions": (
        "Tests of the size compositions",
        "Spread and drift are of the errors in each sample's mean size. Observed shares should lie "
        "in their intervals, and errors in mean size should be mostly within ±2, with no trend.",
    ),
    "influence": (
        "Influence of single observations",
        "An observation whose Pareto k is above the line moves the fit much by itself. A few such "
        "are usual in a short series.",
    ),
    "prior_predictive": (
        "Data that the priors allow",
        "Each series is divided by its own geometric mean, so this shows its trend and variation, "
        "but not its level. Points far outside their bars mean that the priors rule it out.",
    ),
    "retrospective": (
        "Retrospective peels",
        "Each peel is a refit without the last years. Ends that keep to one side of the black line "
        "show a bias. Mohn's rho is their mean relative gap, and the verdict rests on biomass.",
    ),
    "hindcast": (
        "Forecasts against a naive one",
        "Each peel forecasts its next year, given that year's catch or effort. The naive forecast "
        "repeats the last observation of the same season. A mean absolute scaled error (MASE) "
        "under 1 beats it.",
    ),
    "profiles": (
        "Profiles by source of data",
        "Each line is lowest at the value that it prefers. A flat line says nothing, and steep "
        "lines with lows far apart are in conflict. The total leaves out the parameter's own "
        "prior. High values are cut off.",
    ),
    "jitter": (
        "Jittered starts",
        "Each point is the end of a search from a scattered start. One far below the mode's "
        "density is harmless. One near or above it, with other advice, is a rival to the fit.",
    ),
    "leave_out": (
        "Leaving out each source",
        "Each run drops one source of data. Bars are 90% intervals. A bar that only widens has "
        "lost information; one that moves clear of the grey band shows that the sources disagree.",
    ),
    "sensitivity": (
        "Sensitivity runs",
        "Bars are 90% intervals. A median outside the grey band is a doubt that the base run's "
        "interval leaves out.",
    ),
    "self_test": (
        "Recovery of a known truth",
        "These data are simulated from the fit, and the model is fitted to each set. Errors should "
        "centre on zero, and about nine in ten intervals should hold the truth. With few sets, "
        "both are rough. A pass does not show that the model suits the real stock.",
    ),
}
_RUN_TABLES = {
    "leave_out": "Results without each source",
    "sensitivity": "Results of the sensitivity runs",
}


def checklist_section(diagnoses: dict[str, xr.DataTree]) -> Section:
    """``diagnoses`` are by species. A single stock's name is empty."""
    return Section("Checklist", [_checklist(name, own) for name, own in diagnoses.items()])


def _checklist(species: str, diagnosis: xr.DataTree) -> Checklist:
    by = {word: [each for each in lines(diagnosis) if each.verdict == word] for word in VERDICTS}
    counts = {word: f"{len(own)} check{'s' * (len(own) > 1)}" for word, own in by.items()}
    overall = _OVERALL[next((word for word in VERDICTS if by[word]), "not run")].format(**counts)
    skipped: dict[str, list[str]] = {}
    for each in by["not run"]:
        skipped.setdefault(each.finding, []).append(each.title)
    return Checklist(
        species, overall, tally(diagnosis), by["fail"] + by["warn"], by["pass"], skipped
    )


def evidence_sections(diagnosis: xr.DataTree | None) -> list[Section]:
    """For one stock or species."""
    if diagnosis is None:
        return []

    def shown(*checks: str) -> list[Block]:
        known = (check for check in checks if has_evidence(diagnosis, check))
        return [block for check in known for block in _blocks(diagnosis, check)]

    sections = {
        "Residual checks": _residuals(diagnosis)
        + shown("recruitment", "compositions", "influence"),
        "Checks of the priors": shown("prior_predictive") + _priors(diagnosis),
        "Retrospective and forecasts": shown("retrospective", "hindcast"),
        "Profiles and starts": shown("profiles", "jitter"),
        "Leaving out and sensitivity": shown("leave_out", "sensitivity"),
        "Self-test": shown("self_test"),
    }
    return [Section(title, blocks) for title, blocks in sections.items() if blocks]


def _blocks(diagnosis: xr.DataTree, check: str) -> list[Block]:
    (name, plot), (title, caption) = PLOTS[check], _PICTURES[check]
    found = group(diagnosis, name)
    if check == "hindcast":
        caption += f" Over all series it is {ratio(found.attrs['mase'])}."
    if approximate(diagnosis, name):
        caption += " The refits are normal approximations, so their intervals are rough."
    blocks: list[Block] = [Picture.of(plot(diagnosis), title, caption)]
    if "converged" in found and (doubted := names(found["run"][~found["converged"].values])):
        quoted = listed(f"'{run}'" for run in doubted)
        blocks.append(Paragraph(f"{UNCONVERGED}: {quoted}. Do not rely on what is shown of these."))
    if check in _RUN_TABLES:
        blocks.append(run_table(diagnosis, name, _RUN_TABLES[check]))
    if check == "sensitivity" and (risks := group(diagnosis, "sensitivity_risks")):
        blocks.append(risk_table(risks))
    return blocks


def _residuals(diagnosis: xr.DataTree) -> list[Block]:
    found = group(diagnosis, "residuals")
    if not found or not (tests := names(tested(found, RESIDUAL_TESTS)["test"])):
        return []
    caption = (
        "Each point should lie on its grey bar. About one in twenty lies off it by chance, and the "
        "checklist allows for that. A spread above 1 means that the errors are larger than assumed."
    )
    blocks: list[Block] = [
        Picture.of(plot_tests(diagnosis, tests), "Tests of each series", caption)
    ]
    for wanted, caption in _DETAILS.items():
        if not (p := tested(found, wanted)).size:
            continue
        series, tests = _worst(p), names(p["test"])
        if len(series) < p.sizes["series"]:
            caption += (
                f" These are the {len(series)} of {p.sizes['series']} series that do worst; "
                "report.plot_check draws them all."
            )
        figure = plot_series(diagnosis, series, tests)
        blocks.append(Picture.of(figure, listed(tests).capitalize(), caption))
    return blocks


def _worst(p: xr.DataArray) -> list[str]:
    """Each test's worst series, then those with the least p, in their own order."""
    values = np.nan_to_num(p.transpose("series", "test").values, nan=2)
    ranked = dict.fromkeys([*values.argmin(axis=0), *np.argsort(values.min(axis=1))])
    return names(p["series"][sorted(list(ranked)[:_DETAILED])])


def _priors(diagnosis: xr.DataTree) -> list[Block]:
    if not group(diagnosis, "priors"):
        return []
    caption = (
        "In the first panel, a parameter left of the upright line is mostly its prior, and one "
        "beyond the level lines is at odds with it. In the second, one above the level line moves "
        "when the priors are given a little more or less weight; if it is also left of the upright "
        "line, the data hardly move it."
    )
    figure = plot_prior_influence(diagnosis, ["contraction", "power"])
    return [Picture.of(figure, "Priors against data", caption), reading_table(diagnosis)]
