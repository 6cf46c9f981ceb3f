"""Whether the stock file's other runs give the same status, and the same risks by scenario."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...data.errors import InputError
from ...data.results.ensembles import naming
from ...data.settings.diagnostics import BASE
from ...data.settings.sensitivity_changes import in_words
from ...data.words import listed
from ...models.status import status_events
from .check import Check, Context, Needs, Requirement
from .cross_validation import compare_fits, why_not_comparable
from .leave_future_out import need_refits
from .refits import doubted
from .run_estimates import ADVICE, LABELS, measure, side_by_side
from .verdicts import FAIL, PASS, QUANTILES, WARN, Checked, Line, not_run, worst

_EVENTS = {
    "risk_below_bmsy": "biomass below BMSY",
    "risk_below_limit": "biomass below the limit",
    "risk_above_fmsy": "F above FMSY",
}
_COMPARED = (*ADVICE, "f_over_fmsy", "effort_msy")
_OPTIMA = ("msy_t", "effort_msy", "mey_t", "effort_mey", "profit_mey")
# A risk that moves this far has changed. If it also crosses one half, the advice is reversed.
_MATERIAL = 0.2
# Harvest strategies accept about this risk of the limit. Crossing it counts, by as much again.
_ACCEPTED = 0.1
# An interval may have no width, so a median must be outside it by this share to count.
_SLIGHT = 0.02


class _Change(NamedTuple):
    verdict: str
    size: float
    run: str
    text: str


def _run(context: Context) -> Checked:
    fit, runs, (settings, points, future) = context.fit, context.runs, context.whole
    changes = {run.name: in_words(run) for run in settings.sensitivity}
    if not runs:
        why = (
            "`penaeus diagnose` fits them." if changes else "The stock file has no [[sensitivity]]."
        )
        return not_run("sensitivity", why)
    fits, measured, risks, gaps = {BASE: fit, **runs}, {}, {}, []
    for name, run in fits.items():
        with naming(name):
            own = points(name)
            measured[name] = measure(run, own), run.attrs["converged"] != "no"
        events = status_events(run, own)
        risks[name] = {("", key): float(events[key].mean()) for key in _EVENTS if key in events}
        try:
            risks[name] |= _scenario_risks(future(name)) if future else {}
        except InputError as error:
            gaps.append(f"The scenarios of '{name}' were not compared. {error}")
    if settings.scenario and not future:
        gaps.append("The scenarios were not compared: give diagnose project=projection.project.")
    found = side_by_side(measured)
    found["change"] = ("run", [changes.get(name, "") for name in fits])
    found["sampled"] = ("run", [run.attrs["converged"] != "not sampled" for run in fits.values()])
    groups = {"sensitivity": found}
    if risks[BASE]:
        groups["sensitivity_risks"] = _risk_table(risks).assign(found[["converged", "sampled"]])
    alike = {name: run for name, run in fits.items() if not why_not_comparable(fit, run)}
    if len(alike) > 1 and (context.refits or not need_refits(alike.values())):
        groups["comparison"] = compare_fits(alike)
    if optima := _optima({name: points(name) for name in fits}, bool(settings.species_names)):
        groups["sensitivity_optima"] = optima.assign(found[["converged", "sampled"]])
    line = _line(found, groups.get("sensitivity_risks"), optima, gaps)
    return Checked([doubted(line, found)], groups)


def _optima(every: Mapping[str, xr.Dataset], fishery: bool) -> xr.Dataset:
    """Quantiles of the optima that prices and costs move, or that a fishery's species share."""
    prefix, base = "fishery_" if fishery else "", every[BASE]
    names = [name for name in _OPTIMA[0 if fishery else 2 :] if prefix + name in base]
    values = [
        [np.quantile(own.get(prefix + name, np.nan), QUANTILES) for name in names]
        for own in every.values()
    ]
    attrs = [base[prefix + name].attrs for name in names]
    coords = {"run": list(every), "quantity": names, "quantile": list(QUANTILES)}
    labels = {"label": [x["long_name"] for x in attrs], "unit": [x["units"] for x in attrs]}
    coords |= {key: ("quantity", each) for key, each in labels.items()}
    estimate = {"estimate": (("run", "quantity", "quantile"), values)}
    whose = {"of": "fishery" if fishery else "stock"}
    return xr.Dataset(estimate, coords, whose) if names else xr.Dataset()


def _scenario_risks(future: xr.Dataset) -> dict[tuple[str, str], float]:
    """In the last year."""
    last = future.isel(year=-1)
    return {
        (str(name), key): float(last[key].sel(scenario=name))
        for name in last["scenario"].values
        for key in _EVENTS
        if key in last
    }


def _risk_table(risks: Mapping[str, Mapping[tuple[str, str], float]]) -> xr.Dataset:
    """Each run's ``probability`` of the base's risks. Those of no scenario are of status."""
    keys = list(risks[BASE])
    values = [[own.get(key, np.nan) for key in keys] for own in risks.values()]
    coords = {
        "run": list(risks),
        "scenario": ("risk", [scenario for scenario, _ in keys]),
        "event": ("risk", [event for _, event in keys]),
        "label": ("risk", [_EVENTS[event] for _, event in keys]),
    }
    return xr.Dataset({"probability": (("run", "risk"), values)}, coords)


def _changes(risks: xr.Dataset) -> Iterator[_Change]:
    (before, *others), sampled = risks["probability"].values, risks["sampled"].values
    about = list(zip(*(risks[key].values for key in ("scenario", "event", "label")), strict=True))
    for run, row, drawn in zip(risks["run"].values[1:], others, sampled[1:], strict=True):
        for (scenario, event, label), old, new in zip(about, before, row, strict=True):
            low, high = sorted((old, new))
            reverses = low < 0.5 <= high and high - low >= _MATERIAL
            moves = high - low >= _MATERIAL
            moves |= event == "risk_below_limit" and low < _ACCEPTED <= high - low
            # One draw's risk is 0 or 1, which can be compared with a probability only by its side.
            if reverses or (moves and drawn == sampled[0]):
                when = f"under '{scenario}'" if scenario else "now"
                text = f"'{run}' moves the risk of {label} {when} from {old:.0%} to {new:.0%}"
                yield _Change(FAIL if reverses else WARN, high - low, str(run), text)


def _outside(values: xr.DataArray, label: str) -> list[str]:
    """The runs whose medians are outside the base's interval."""
    (low, middle, high), medians = values.sel(run=BASE).values, values.sel(quantile=0.5).values
    slack = _SLIGHT * middle
    apart = values["run"].values[(medians < low - slack) | (medians > high + slack)]
    return [f"{label} in '{run}'" for run in apart]


def _line(found: xr.Dataset, risks: xr.Dataset | None, optima: xr.Dataset, gaps: list[str]) -> Line:
    changes = list(_changes(risks)) if risks else []
    changes.sort(key=lambda each: (each.verdict != FAIL, -each.size))
    gravest = {each.run: next(x for x in changes if x.run == each.run) for each in changes}
    sentences = [f"Run {each.text}." for each in gravest.values()]
    outside, ranges = [], []
    for name in _COMPARED:
        values, label = found["estimate"].sel(quantity=name), LABELS[name][0]
        medians = values.sel(quantile=0.5).values
        if name in ADVICE and not np.isnan(medians).all():
            form = "{:,.0f} t" if name == "msy_t" and np.nanmin(medians) >= 10 else "{:.2f}"
            ends = (form.format(end(medians)) for end in (np.nanmin, np.nanmax))
            ranges.append(f"{label} from {' to '.join(ends)}")
        outside += _outside(values, label)
    if optima and "effort_mey" in optima["quantity"]:
        outside += _outside(optima["estimate"].sel(quantity="effort_mey"), "Effort at MEY")
    sentences.append(f"The {found.sizes['run']} runs' medians put {listed(ranges)}.")
    if outside:
        sentences.append(f"Outside the base's 90% interval: {listed(outside, 4)}.")
    elif not changes:
        sentences.append("All are within the base's 90% intervals, and no risk moves far.")
    verdict = worst([WARN if outside or gaps else PASS, *(each.verdict for each in changes)])
    return Line("sensitivity", verdict, " ".join(sentences + gaps))


CHECK = Check(
    _run,
    Needs.ANY_FIT,
    {
        "sensitivity": Requirement(
            "Sensitivity runs give the same advice",
            "One run's intervals understate the doubt. Pool the plausible runs in an [ensemble].",
        ),
    },
)
