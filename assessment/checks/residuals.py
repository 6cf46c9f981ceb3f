"""Posterior predictive checks of each index and catch series."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import stats

from ...data.words import listed
from ...models.random_streams import stream
from . import noise_tests as tests
from .check import Check, Context, Needs, Requirement
from .noise_tests import Result
from .verdicts import NOT_RUN, PASS, Checked, Line, graded, p_in_words

_DRAWS = 500
_NOMINAL = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
_LAGS = np.arange(1, 25)
_FOUND = {
    "coverage": "{statistic:.0%} of residuals are within the 90% bounds",
    "spread": "the residuals' spread is {statistic:.2f} times that assumed",
    "autocorrelation": "each residual has a correlation of {statistic:.2f} with the next",
    "runs": "there are {statistic:.0f} runs of one sign, where chance gives {low:.0f} or more",
    "season": "the month explains {statistic:.0%} of the residuals' variance",
    "trend": "the residuals have a correlation of {statistic:+.2f} with time",
    "drift": "the residuals' running sum reaches {statistic:.2f}, where chance gives up to "
    "{high:.2f}",
}


def _run(context: Context) -> Checked:
    draws, rng = context.draws.thinned(_DRAWS), stream(context.seed, "residuals")
    model, predicted = draws.model, draws.predicted_series()
    if not model.series:
        return Checked()
    results, parts, points = {}, [], []
    for series in model.series:
        z = predicted[series.name].normal_scores(series.observed, rng)
        steps = model.calendar.steps_per_year
        months = series.steps % steps * min(steps, 12) // steps
        results[series.label] = {
            "coverage": tests.coverage(z),
            "spread": tests.spread(z),
            "autocorrelation": tests.autocorrelation(z),
            "runs": tests.runs(z),
            "season": tests.season(z, months),
            "trend": tests.trend(z, series.steps),
            "drift": tests.drift(z),
        }
        parts.append(_by_series(z, months).merge(tests.table(results[series.label])))
        times = draws.model.calendar.time(series.steps, series.length)
        points.append(_by_observation(z, series.label, times))
    found = xr.concat(parts, "series").assign_coords(series=list(results))
    months = [(model.calendar.first_month - 1 + m) % 12 + 1 for m in range(12)]
    found = found.assign_coords(month=months).merge(xr.concat(points, "observation"))
    lines = [_line(key, {name: own[key] for name, own in results.items()}) for key in _FOUND]
    return Checked(lines, {"residuals": found})


def _by_series(z: np.ndarray, months: np.ndarray) -> xr.Dataset:
    n, nominal = z.shape[1], np.array(_NOMINAL)
    inside = np.abs(z)[..., None] < stats.norm.isf((1 - nominal) / 2)
    lags, correlations = _LAGS[n // 3 >= _LAGS], np.full((2, len(_LAGS)), np.nan)
    for lag in lags:
        correlations[:, lag - 1] = (
            np.median(tests.correlation(z, lag)),
            tests.correlation_sd(n, lag),
        )
    counts = np.bincount(months, minlength=12).astype(float)
    counts[(counts == 0) | (counts == n)] = np.nan
    variables = {
        "observations": n,
        "covered": ("nominal", inside.mean(axis=(0, 1))),
        "covered_low": ("nominal", stats.binom.ppf(0.025, n, nominal) / n),
        "covered_high": ("nominal", stats.binom.ppf(0.975, n, nominal) / n),
        "correlation": ("lag", correlations[0]),
        "correlation_bound": ("lag", 1.96 * correlations[1]),
        "month_mean": ("month", np.bincount(months, z.mean(axis=0), 12) / counts),
        "month_bound": ("month", 1.96 / np.sqrt(counts)),
    }
    return xr.Dataset(variables, {"nominal": nominal, "lag": _LAGS})


def _by_observation(z: np.ndarray, label: str, times: np.ndarray) -> xr.Dataset:
    summed = np.median(tests.running_sum(z), axis=0) if len(times) > 1 else np.zeros(1)
    columns = {"of": [label] * len(times), "time": times, "residual": np.median(z, axis=0)}
    return xr.Dataset(
        {k: ("observation", v) for k, v in (columns | {"running_sum": summed}).items()}
    )


def _line(key: str, results: Mapping[str, Result]) -> Line:
    """One verdict on all the series, with Bonferroni's allowance for their number."""
    tested = {name: each for name, each in results.items() if np.isfinite(each.p)}
    if not tested:
        return Line(key, NOT_RUN, "No series has enough observations for it.")
    p = {name: min(each.p * len(tested), 1) for name, each in tested.items()}
    first, *others = sorted(p, key=lambda name: (p[name], tested[name].p))
    text = _FOUND[key].format(**tested[first]._asdict())
    worst_of = f", the worst of {len(p)} series" if others else ""
    text = f"In '{first}'{worst_of}, {text} ({p_in_words(p[first])})."
    if also := [f"'{name}'" for name in others if graded(p[name]) != PASS]:
        text += f" It shows in {listed(also, 4)} too."
    return Line(key, graded(p[first]), text)


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "coverage": Requirement(
            "Predictive intervals cover the data",
            'Look for outliers and errors of entry. Try error = "student-t", or estimate extra_sd.',
        ),
        "spread": Requirement(
            "Residuals have the spread assumed",
            "Check the series' cv, and let extra_sd be estimated.",
        ),
        "autocorrelation": Requirement(
            "Residuals are not autocorrelated",
            "The intervals are too narrow as they stand. Estimate the series' autocorrelation, as "
            "edition = 2 does, and look for a missing season, break or trend in catchability.",
        ),
        "runs": Requirement(
            "Residuals pass the runs test",
            "Find the long runs in the plot, and ask what changed then: gear, grounds or "
            "reporting. Try q_breaks there, or estimate autocorrelation and q_walk_sd.",
        ),
        "season": Requirement(
            "Residuals have no seasonal pattern",
            'Try catchability = "seasonal" or "monthly", and check the timing of recruitment.',
        ),
        "trend": Requirement(
            "Residuals have no trend",
            "A survey that falls against the catch rates points to effort creep. Try a prior "
            "on creep for the catch rates.",
        ),
        "drift": Requirement(
            "Residuals do not drift",
            "Try q_breaks where the running sum peaks, or q_walk_sd, and see whether the series "
            "conflict.",
        ),
    },
)
