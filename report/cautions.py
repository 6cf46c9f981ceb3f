"""What a reader must know before trusting a result."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from ..data.results.ensembles import ensemble_fits
from ..data.words import listed
from ..projection.probabilities import harvest_capped, msy_at_bound
from .advice.best_path import paths
from .checks import registry
from .checks.checklist import Line, lines
from .checks.sensitivity import outdated
from .findings import Findings, StockFindings
from .fit.curves_afterwards import curve_cautions
from .fit.surveys import survey_cautions
from .labels import Caution, labels, tags
from .page.wording import in_draws, number, percent, with_aside, year_spans
from .quantities import Outcome, count

# MSY at the bound is worth a warning in more than this share of draws, and a harvest cap matters.
_A_FEW = 0.01
# A shortfall matters if it is more than this share of the catch that is asked for.
_SHORT = 0.02
FAILED = "FAILED CHECK"
# These come after the grave cautions and the other labels, and before those of a single option.
_RANKED = (FAILED, "SIMULATED DATA", "MSY is poorly defined", "Check the inputs", "Harvest cap")


def cautions(findings: Findings) -> list[Caution]:
    """The labels, then the warnings that the results call for. Grave ones come first."""
    found = [
        each._replace(text=f"Species '{name}'. {each.text}") if name else each
        for name, each in _by_species(findings)
    ]
    return sorted(found, key=_rank)


def decisive_cautions(findings: Findings) -> list[Caution]:
    """Those that could change the advice, worst first, with one of each kind."""
    found = [(name, each) for name, each in _by_species(findings) if not each.minor]
    for part in findings.stocks:
        if failed := [f"“{x.title}”" for x in failed_lines(part) if x.check != "information"]:
            found.append((part.name, Caution(FAILED, f"Not met: {listed(failed, 3)}.")))
    kinds: dict[str, list[tuple[str, Caution]]] = {}
    for name, each in found:
        kinds.setdefault(each.tag, []).append((name, each))
    merged = []
    for own in kinds.values():
        first, names = own[0][1], list(dict.fromkeys(name for name, _ in own if name))
        tag = with_aside(first.tag, ", ".join(names))
        if others := len({each.text for _, each in own}) - 1:
            tag += f", 1 of {others + 1}"
        merged.append((_rank(first), first._replace(tag=tag)))
    return [each for _, each in sorted(merged, key=lambda pair: pair[0])]


def page_labels(findings: Findings) -> str:
    """What goes on every page of a document: the labels, and any grave caution of the checks'."""
    own, whose = tags(findings.fit.attrs), {}
    for name, each in _by_species(findings):
        if each.grave and each.tag not in own:
            whose.setdefault(each.tag, []).append(name)
    grave = [with_aside(tag, ", ".join(names)) for tag, names in whose.items()]
    return "; ".join(filter(None, [*grave, own]))


def stock_cautions(part: StockFindings) -> list[Caution]:
    """Those of one stock. A species leaves the label of its data to the fishery."""
    attrs = part.fit.attrs
    return _cautions(part, {x: attrs[x] for x in ("method", "converged")} if part.name else attrs)


def failed_lines(part: StockFindings) -> list[Line]:
    """Each check that failed, and has no caution of its own to say so."""
    announced = {key for each in registry.DISPLAYS if each.announces_failure for key in each.keys}
    every = [] if part.diagnosis is None else lines(part.diagnosis)
    return [line for line in every if line.verdict == "fail" and line.check not in announced]


def failed_checks(findings: Findings) -> list[Caution]:
    found = []
    for part in findings.stocks:
        whose = f"Species '{part.name}'. " if part.name else ""
        found += [Caution(FAILED, f"{whose}{x.check}: {x.finding}") for x in failed_lines(part)]
    return found


def _by_species(findings: Findings) -> list[tuple[str, Caution]]:
    """Each caution, after the name of its species. That is empty if it is of the whole."""
    fit, every = findings.fit, findings.stocks
    own = [(part.name, each) for part in every for each in stock_cautions(part)]
    first, last = [], [each for path in paths(findings.future) for each in path.cautions()]
    last += survey_cautions(findings.surveys)
    if every[0].name:
        first = labels({"data": fit.attrs["data"]})
        if findings.diagnosis is not None:
            last = [*outdated(fit, findings.diagnosis, findings.diagnoses.values()), *last]
    return [*(("", each) for each in first), *own, *(("", each) for each in last)]


def _rank(caution: Caution) -> tuple[bool, bool, int]:
    place = -1 if caution.tag.isupper() else len(_RANKED)
    place = _RANKED.index(caution.tag) if caution.tag in _RANKED else place
    return not caution.grave, caution.minor, place


def _cautions(part: StockFindings, attrs: Mapping[Any, Any]) -> list[Caution]:
    fit = part.fit
    faults = [
        f"in run '{name}', {fault}" if name else fault
        for name, own in (ensemble_fits(fit) or {"": fit}).items()
        if "convergence" in own
        for fault in json.loads(own["convergence"].attrs["faults"])
    ]
    reasons = f": {'; '.join(faults)}" if faults else ""
    doubts = [Caution("Check the inputs", text) for text in part.stock.warnings]
    return [
        *labels(attrs, reasons),
        *doubts,
        *_capped(fit),
        *curve_cautions(fit),
        *_at_bound(part.points),
        *_shortfalls(part.outcomes),
        *_from_checks(fit, part.diagnosis),
    ]


def _from_checks(fit: xr.DataTree, diagnosis: xr.DataTree | None) -> Iterator[Caution]:
    if diagnosis is not None:
        for display in registry.with_evidence(diagnosis):
            yield from display.cautions(fit, diagnosis)


def _capped(fit: xr.DataTree) -> Iterator[Caution]:
    share, capped = harvest_capped(fit)
    if not share:
        return
    years = year_spans(capped)
    if where := in_draws(share, count(fit["posterior"])):
        years += f",{where}"
    yield Caution(
        "Harvest cap",
        f"The modelled stock could not give all of the recorded catch in {years}. Check "
        "those catches and their unit, and whether a prior or a fixed value keeps the stock small.",
        minor=share <= _A_FEW,
    )


def _at_bound(points: xr.Dataset | None) -> Iterator[Caution]:
    if points is None or (share := msy_at_bound(points)) <= _A_FEW:
        return
    where = in_draws(share, count(points))
    yield Caution(
        "MSY is poorly defined",
        f"Yield still rises at the highest F searched{where}. There FMSY and effort at MSY are "
        "only that bound, and status against MSY may flatter the stock. Prefer shares of B0.",
    )


def _shortfalls(outcomes: list[Outcome]) -> Iterator[Caution]:
    for outcome in outcomes:
        if share := outcome.probabilities["shortfall_probability"]:
            short, taken = (outcome.quantities[x].values.mean() for x in ("shortfall_t", "catch_t"))
            yield Caution(
                "Shortfall",
                f"Scenario '{outcome.name}' falls short of its catch in "
                f"{percent(share, outcome.draws)} of projected years. The mean shortfall over all "
                f"years and draws is {number(short)} t a year.",
                minor=bool(short <= _SHORT * (short + taken)),
            )
