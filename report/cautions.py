"""What a reader must know before trusting a result."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import xarray as xr

from ..data.results.ensembles import ensemble_fits
from ..data.results.fits import settings_of
from ..data.words import listed
from ..projection.probabilities import harvest_capped, msy_at_bound
from .checks.checklist import lines
from .findings import Findings, StockFindings
from .page.wording import in_draws, number, percent, year_spans
from .quantities import Outcome, count

# MSY at the bound is worth a warning in more than this share of draws.
_A_FEW = 0.01
_SHAPE_RISKS = {"scenario", "closure", "projection", "reference_points", "sensitivity"}
_METHODS = {
    "mode": (
        "QUICK LOOK",
        "This is one draw, at the posterior's mode, with no parameter uncertainty. Intervals and "
        "risks in projections are too narrow. Run the full fit before giving advice.",
    ),
    "fixed": (
        "FIXED PARAMETERS",
        "The parameters were given, not estimated, so the results have no parameter uncertainty.",
    ),
    "imported": (
        "IMPORTED DRAWS",
        "The draws were made elsewhere, and their convergence has not been checked.",
    ),
}


class Caution(NamedTuple):
    tag: str
    text: str
    grave: bool = False

    def __str__(self) -> str:
        return f"{self.tag}: {self.text}"


def labels(attrs: Mapping[Any, Any], faults: str = "") -> list[Caution]:
    """The labels that go on every output, from the attributes that every result carries."""
    found = []
    if attrs.get("converged") == "no":
        text = (
            f"Do not use these results for advice. The fit has not converged{faults}. Try more "
            "draws in [fit], firmer priors, or fixing parameters that the data say little about."
        )
        found.append(Caution("NOT CONVERGED", text, grave=True))
    if attrs.get("data") == "simulated":
        found.append(Caution("SIMULATED DATA", "These results do not describe a real fishery."))
    if weights := json.loads(attrs.get("ensemble", "{}")):
        shares = ", ".join(f"'{name}' ({weight:.0%})" for name, weight in weights.items())
        found.append(Caution("ENSEMBLE", f"These results pool the runs {shares}."))
    methods = str(attrs.get("method")).split(" and ")
    return found + [Caution(*_METHODS[method]) for method in methods if method in _METHODS]


def tags(attrs: Mapping[Any, Any]) -> str:
    """The labels in brief. Where each species' or run's verdict is known, they name it."""
    if "verdicts" not in attrs:
        return "; ".join(label.tag for label in labels(attrs))
    whose: dict[str, list[str]] = {}
    for name, verdict in json.loads(attrs["verdicts"]).items():
        for label in labels(verdict):
            whose.setdefault(label.tag, []).append(name)
    found = [f"{tag} ({', '.join(names)})" for tag, names in whose.items()]
    shared = {key: attrs[key] for key in ("data", "ensemble") if key in attrs}
    return "; ".join(found + [label.tag for label in labels(shared)])


def cautions(findings: Findings) -> list[Caution]:
    """The labels, then the warnings that the results themselves call for."""
    fit, every = findings.fit, findings.stocks
    if not every[0].name:
        return [*_cautions(every[0], fit.attrs), *_outdated(fit, findings.diagnosis)]
    found = labels({"data": fit.attrs["data"]})
    for part in every:
        own = _cautions(part, {key: part.fit.attrs[key] for key in ("method", "converged")})
        found += [each._replace(text=f"Species '{part.name}'. {each.text}") for each in own]
    return sorted(found, key=lambda each: (not each.grave, not each.tag.isupper()))


def failed_checks(findings: Findings) -> list[Caution]:
    """Each check that failed. That of convergence has a label of its own."""
    found = []
    for species, own in findings.diagnoses.items():
        whose = f"Species '{species}'. " if species else ""
        found += [
            Caution("FAILED CHECK", f"{whose}{line.check}: {line.finding}")
            for line in lines(own)
            if line.verdict == "fail" and line.check != "convergence"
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
    ]


def _outdated(fit: xr.DataTree, diagnosis: xr.DataTree | None) -> Iterator[Caution]:
    if diagnosis is None or "sensitivity_risks" not in diagnosis.children:
        return
    now, then = (settings_of(each).model_dump(include=_SHAPE_RISKS) for each in (fit, diagnosis))
    if changed := [key for key in now if now[key] != then[key]]:
        yield Caution(
            "Sensitivity is out of date",
            f"The runs were compared before an edit to {listed(changed)}. Run `penaeus diagnose` "
            "again, to see whether today's advice holds in them.",
        )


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
