"""The best fit at each value of a parameter, and what each source of data makes of it.

Variances stay at their mode. The parameter's own prior is left out. The total integrates over
the other parameters, as the best fit alone can lie far from most of the posterior.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy import special, stats
from threadpoolctl import threadpool_limits

from ...models.arrays import NUMPY
from ...models.biology.recruitment import UNFISHED
from ...models.draws import Draws
from ...models.dynamics.production import K, R
from ...models.parallel.threads import in_threads
from ...models.stock_model import StockModel
from ..engine.mode import log_volume, summit
from ..model import HELD, assemble
from ..stock_density import compile_stock
from ..variables import holding
from .check import Check, Context, Needs, Requirement
from .refits import Refitter
from .run_estimates import LABELS
from .verdicts import PASS, WARN, Checked, Line, graded, not_run, p_in_words, worst

PROFILED = (UNFISHED, "steepness", "natural_mortality")
_POINTS = 11
# A rise of this much in the negative log-likelihood ends a 95% interval.
_INTERVAL = 1.92
_PENALTIES = ("recruitment deviations", "other priors", "room for the other parameters")
_CATCH = "the catch's own density"


def _run(context: Context) -> Checked:
    if context.draws.model.settings.in_two_stages:
        return not_run("profiles", "The curve is fitted afterwards, so there is no one likelihood.")
    refitter = context.refitter
    groups, faults, draws = {}, [], context.draws
    for name in (K, R) if draws.model.settings.by_production else PROFILED:
        values = draws.unfished() if name == UNFISHED else draws.each(name)
        given = getattr(refitter.model.settings.diagnostics.profile, name)
        if given == ():
            continue
        refitter.say(f"Profiling: {_in_words(name)}")
        fixed = not np.ptp(values)
        grid = np.unique(
            [*(given or _grid(refitter.model, name, values)), *(values[:1] if fixed else ())]
        )
        found = profile(refitter, name, grid, float(np.median(values)))
        found.attrs |= {"estimated": "no" if fixed else "yes", "interval": _INTERVAL}
        groups[f"profile_{name}"] = found
        faults += _faults(name, found, given is None)
    if not groups:
        return not_run("profiles", "The stock file asks for none.")
    verdict = worst([PASS, *(verdict for verdict, _ in faults)])
    fine = "No source of data is at odds with another, or with a fixed value."
    return Checked([Line("profiles", verdict, " ".join(t for _, t in faults) or fine)], groups)


def _in_words(name: str) -> str:
    return LABELS[name][0][0].lower() + LABELS[name][0][1:]


def _grid(model: StockModel, name: str, values: np.ndarray) -> np.ndarray:
    """Somewhat past the posterior's range, or about a fixed value."""
    bounded = name == "steepness" and model.settings.recruitment.steepest == 1
    if not np.ptp(values):
        if name == "steepness":
            return np.linspace(0.25, 0.95 if bounded else max(0.95, 2 * values[0]), _POINTS).round(
                3
            )
        return values[0] * 1.1 ** np.delete(np.arange(-5, 6), 5)
    if bounded:
        scaled = special.logit(((values - 0.2) / 0.8).clip(1e-3, 1 - 1e-3))
    else:
        scaled = np.log(np.maximum(values - 0.2 * (name == "steepness"), 1e-9))
    low, high = np.quantile(scaled, [0.005, 0.995])
    low, high = low - (high - low) / 5, high + (high - low) / 5
    if bounded:
        return 0.2 + 0.8 * np.linspace(special.expit(low), special.expit(high), _POINTS)
    return 0.2 * (name == "steepness") + np.exp(np.linspace(low, high, _POINTS))


@threadpool_limits.wrap(limits=1)
def profile(refitter: Refitter, name: str, grid: np.ndarray, centre: float) -> xr.Dataset:
    """``change`` is the rise in each component's negative log density, above its least."""
    model, mode = refitter.model, refitter.mode
    compiled = compile_stock(assemble(model, held=name), trusted=bool(mode.target.taped))
    start, free = compiled.carried(mode.target.by_name(mode.point)), compiled.all_but_variances
    free[compiled.place(HELD)] = False

    def walk(values: np.ndarray) -> list[tuple[np.ndarray, float, float]]:
        """Each value starts from the last one's best fit."""
        density, whole, ends = compiled.new_mode_density(), compiled.new_density(), []
        for value in values:
            point = (ends[-1][0] if ends else start).copy()
            point[compiled.place(HELD)] = np.log(value)
            point, height = summit(density, point, free)
            height = whole(point)[0] if height > -1e29 else height
            ends.append((point, height, log_volume(density, point, free)))
        return ends

    down, up = in_threads(walk, [grid[grid < centre][::-1], grid[grid >= centre]])
    points, height, volume = map(np.array, zip(*down[::-1], *up, strict=True))
    draws = Draws.from_dataset(model, compiled.expand(points[None]))
    draws = replace(draws, values=holding(model, draws.values, name, grid))
    parts = log_densities(draws)
    parts |= {_PENALTIES[1]: height - sum(parts.values()), _PENALTIES[2]: volume}
    log = np.where(height > -1e29, np.array([height + volume, *parts.values()]), np.nan)
    change = np.fmax.reduce(log, axis=1, keepdims=True) - log
    per = model.settings.biology.rates_per
    unit = f"per {per}" if name == "natural_mortality" else LABELS[name][1]
    coords = {
        "value": ("value", grid, {"long_name": LABELS[name][0], "units": unit or "1"}),
        "component": list(parts),
        "is_data": (
            "component",
            [key not in (*_PENALTIES, _CATCH, "process errors") for key in parts],
        ),
    }
    variables = {"total": ("value", change[0]), "change": (("component", "value"), change[1:])}
    return xr.Dataset(variables, coords, {"fitted": centre})


def log_densities(draws: Draws) -> dict[str, np.ndarray]:
    """By draw: each source's log-likelihood over all its regions, and the deviations' density."""
    model, values, parts = draws.model, draws.values, {}
    series, shares = draws.predicted_series(), draws.predicted_shares()
    for s in model.series:
        own = series[s.name].log_likelihood(s.observed).sum(-1)
        parts[s.source_name] = parts.get(s.source_name, 0) + own
    for c in model.compositions:
        name = f"{c.source.name} (sizes)" if c.source.name in parts else c.source.name
        parts[name] = shares[c.name].log_likelihood(c.observed).sum(-1)
    if (process := model.dynamics.deviations).estimated.any():
        parts[f"{process.label.lower()}s"] = process.log_density(
            NUMPY, values, draws.each(process.name)
        )
    if (response := model.catch_response) and response.weight:
        outputs = model.outputs(values, model.run(values, draws.count))
        parts[_CATCH] = response.log_density(NUMPY, values, outputs)
    return parts


def _faults(name: str, found: xr.Dataset, spanning: bool) -> Iterator[tuple[str, str]]:
    """Likelihood-ratio tests, with Bonferroni's allowance for the three parameters."""
    found, label = found.dropna("value"), _in_words(name)
    if not found.sizes["value"]:
        return
    grid, total = found["value"].values, found["total"].values

    def best(change: np.ndarray) -> str:
        place = int(change.argmin())
        return f"{grid[place]:.3g}" + {0: " or less", len(grid) - 1: " or more"}.get(place, "")

    if found.attrs["estimated"] == "no":
        # The volume jumps where the harvest cap bites, so the best fit alone must agree.
        joint = total - found["change"].sel(component=_PENALTIES[2]).values
        rise = min(np.interp(found.attrs["fitted"], grid, x - x.min()) for x in (total, joint))
        if graded(p := len(PROFILED) * float(stats.chi2.sf(2 * rise, 1))) != PASS:
            yield graded(p), (
                f"The data prefer {label} of {best(total)} to the fixed "
                f"{found.attrs['fitted']:.3g} ({p_in_words(p)})."
            )  # fmt: skip
    elif name in (UNFISHED, K) and spanning and total[-1] < _INTERVAL:
        yield WARN, f"Only its prior keeps {label}, and so MSY, from being larger."
    data = found["change"].sel(component=found["is_data"])
    if (sources := data.sizes["component"]) > 1:
        rise = float(data.sum("component").min())
        if graded(p := len(PROFILED) * float(stats.chi2.sf(2 * rise, sources - 1))) != PASS:
            preferred = {each["component"].item(): best(each.values) for each in data}
            strained = data.isel(value=int(data.sum("component").values.argmin())).values
            first, second = data["component"].values[np.argsort(-strained)[:2]]
            yield graded(p), (
                f"The sources disagree on {label}: '{first}' prefers {preferred[first]}, and "
                f"'{second}' {preferred[second]} ({p_in_words(p)})."
            )  # fmt: skip


CHECK = Check(
    _run,
    Needs.REFITS,
    {
        "profiles": Requirement(
            "Profiles agree with the settings and each other",
            "Try the values that the data prefer, or each source alone, as sensitivity runs.",
        ),
    },
)
