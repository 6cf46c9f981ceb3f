"""Posterior predictive checks of size compositions, against samples drawn from the fit."""

import numpy as np
import xarray as xr
from scipy import stats

from ...models.observations.composition import Frequencies
from ...models.random_streams import stream
from .check import Check, Context, Needs, Requirement
from .noise_tests import FEWEST, UNTESTED, Result, running_sum, table
from .verdicts import QUANTILES, Checked, Line, graded, p_in_words

_DRAWS = 200
_FOUND = {
    "spread": "mean sizes lie {statistic:.2f} standard errors from those expected, where chance "
    "gives {low:.2f} to {high:.2f}",
    "drift": "the running sum of the errors in mean size reaches {statistic:.2f}, where chance "
    "gives up to {high:.2f}",
    "shape": "the pooled sizes stray by {statistic:.1%} of the sample, where chance gives up to "
    "{high:.1%}",
}


def _run(context: Context) -> Checked:
    draws, rng = context.draws.thinned(_DRAWS), stream(context.seed, "composition checks")
    if not (predictions := draws.predicted_shares()):
        return Checked()
    results, samples, bins = {}, [], []
    for each in draws.model.compositions:
        name, predicted = each.source.name, predictions[each.name]
        expected, sizes = predicted.shares, predicted.effective_sizes()
        order = np.argsort(each.steps, kind="stable")
        seen, made = (
            counts / each.sizes[:, None] for counts in (each.observed, predicted.draw(rng))
        )
        z, z_made = (_mean_size_error(each, x, expected, sizes)[:, order] for x in (seen, made))
        weights = np.median(sizes, axis=0) / np.median(sizes, axis=0).sum()
        pooled, pooled_made, pooled_expected = (weights @ x for x in (seen, made, expected))
        spread = (np.sqrt((x**2).mean(axis=1)) for x in (z, z_made))
        drift = (np.abs(running_sum(x)).max(axis=1) for x in (z, z_made))
        shape = (np.abs((x - pooled_expected).cumsum(-1)).max(-1) for x in (pooled, pooled_made))
        results[name] = {
            "spread": _against(*spread, sides=2),
            "drift": _against(*drift) if len(order) >= FEWEST else UNTESTED,
            "shape": _against(*shape),
        }
        times = draws.model.calendar.time(each.steps[order], each.length)
        columns = {
            "sample_of": [name] * len(order),
            "time": times,
            "residual": np.median(z, axis=0),
        }
        samples.append(xr.Dataset({key: ("sample", value) for key, value in columns.items()}))
        columns = {"bin_of": [name] * len(pooled), "from_mm": each.edges, "observed": pooled}
        bins.append(
            xr.Dataset({key: ("bin", value) for key, value in columns.items()}).assign(
                predicted=(("quantile", "bin"), np.quantile(pooled_made, QUANTILES, axis=0))
            )
        )
    found = xr.concat(map(table, results.values()), "composition")
    found = found.merge(xr.concat(samples, "sample")).merge(xr.concat(bins, "bin"))
    found = found.assign_coords(composition=list(results), quantile=list(QUANTILES))
    return Checked([_line(results)], {"compositions": found})


def _mean_size_error(
    each: Frequencies, shares: np.ndarray, expected: np.ndarray, sizes: np.ndarray
) -> np.ndarray:
    """[draw, sample] the error in mean size, in standard errors (Francis 2011)."""
    mean = expected @ each.edges
    variance = (expected * (each.edges - mean[..., None]) ** 2).sum(-1)
    return (shares @ each.edges - mean) / np.sqrt(variance / sizes)


def _against(seen: np.ndarray, made: np.ndarray, sides: int = 1) -> Result:
    """The chance that a drawn sample is as far off. A normal curve gives it beyond the draws."""
    gap = np.cbrt(seen) - np.cbrt(made)
    score = gap.mean() / gap.std()
    p = sides * stats.norm.sf(abs(score) if sides == 2 else score)
    usual = np.quantile(made, [0.025, 0.975] if sides == 2 else [0, 0.95])
    return Result(float(np.median(seen)), float(p), *map(float, usual))


def _line(results: dict[str, dict[str, Result]]) -> Line:
    tested = [
        (r.p, name, key) for name, own in results.items() for key, r in own.items() if r.p >= 0
    ]
    p, name, key = min(tested)
    p, text = min(p * len(tested), 1), _FOUND[key].format(**results[name][key]._asdict())
    text = f"In '{name}', the worst of {len(tested)} tests is that {text} ({p_in_words(p)})."
    return Line("compositions", graded(p), text)


CHECK = Check(
    _run,
    Needs.ENOUGH_DRAWS,
    {
        "compositions": Requirement(
            "Size compositions fit",
            'Check growth and selectivity, and try error = "dirichlet-multinomial".',
        ),
    },
)
