"""What a reader must know before trusting a result."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from ..data.results.ensembles import ensemble_fits
from ..projection.probabilities import harvest_capped, msy_at_bound
from .advice.best_path import paths
from .checks import registry
from .checks.checklist import lines
from .checks.sensitivity import outdated
from .findings import Findings, StockFindings
from .labels import Caution, labels
from .page.wording import in_draws, number, percent, year_spans
from .quantities import Outcome, count

# MSY at the bound is worth a warning in more than this share of draws.
_A_FEW = 0.01


def cautions(findings: Findings) -> list[Caution]:
    """The labels, then the warnings that the results call for. Grave ones come first."""
    fit, every = findings.fit, findings.stocks
    shared = [each for path in paths(findings.future) for each in path.cautions()]
    if not every[0].name:
        return sorted(_cautions(every[0], fit.attrs) + shared, key=lambda each: not each.grave)
    found = labels({"data": fit.attrs["data"]})
    for part in every:
        own = _cautions(part, {key: part.fit.attrs[key] for key in ("method", "converged")})
        found += [each._replace(text=f"Species '{part.name}'. {each.text}") for each in own]
    if findings.diagnosis is not None:
        found += outdated(fit, findings.diagnosis, findings.diagnoses.values())
    return sorted(found + shared, key=lambda each: (not each.grave, not each.tag.isupper()))


def failed_checks(findings: Findings) -> list[Caution]:
    """Each check that failed, and has no caution of its own to say so."""
    announced = {key for each in registry.DISPLAYS if each.announces_failure for key in each.keys}
    found = []
    for species, own in findings.diagnoses.items():
        whose = f"Species '{species}'. " if species else ""
        found += [
            Caution("FAILED CHECK", f"{whose}{line.check}: {line.finding}")
            for line in lines(own)
            if line.verdict == "fail" and line.check not in announced
        ]
    return found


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
            mean = number(outcome.quantities["shortfall_t"].values.mean())
            yield Caution(
                "Shortfall",
                f"Scenario '{outcome.name}' falls short of its catch in "
                f"{percent(share, outcome.draws)} of projected years. The mean shortfall over all "
                f"years and draws is {mean} t a year.",
            )
