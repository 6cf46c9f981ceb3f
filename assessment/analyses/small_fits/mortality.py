"""Total mortality from the decline in recaptures (Courtney et al. 2014, section 18.4.2)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax, xlogy

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.small_fits.recaptures import read_recaptures
from ....data.analyses.small_fits.settings import MortalitySettings
from ....data.analyses.tags import DAYS_PER_YEAR
from ....data.calendar import STEPS_PER_YEAR
from ....data.errors import InputError
from ....data.settings.biology import SEX_GROUPS
from ....models.random_streams import stream
from .regression import Regression, least_squares

_FEWEST = 5
_MOST_Z = 2000.0


def fit_mortality(source: Input = None, **options: Any) -> xr.DataTree:
    """Estimate Z, the rate at which recaptures for each unit of effort decline.

    The recaptures from release r in an interval are Poisson, with mean effort × exp(α_r − Z t),
    where t is the interval's middle in years at liberty. Empty intervals count. The least-squares
    line through ln(recaptures / effort), which has to drop them, is given for comparison.

    Parameters
    ----------
    source
        A table with ``days_at_liberty``, or ``release_date`` and ``recapture_date``, and
        optionally ``sex`` and ``count``, or settings that name one.
    options
        Keys of the settings, as in docs/reference/small-fits.md.

    Returns
    -------
    xarray.DataTree
        ``fit``, ``draws`` and ``intervals``, by sex.
    """
    job = open_job(MortalitySettings, "mortality", source, options)
    settings, recaptures = job.settings, read_recaptures(job)
    cells, notes = recaptures.cells, recaptures.notes
    rows, intervals, draws = {}, [], []
    for sex in SEX_GROUPS:
        if found := _decline(cells, sex):
            fit, pooled = found
            rows[sex] = {
                "z_per_year": fit.coefficients[0],
                "z_se": fit.errors[0],
                "dispersion": fit.dispersion,
                "recaptures": cells[sex].sum(),
                **_log_regression(pooled),
            }
            intervals.append(pooled.assign(sex=sex))
            draws.append(fit.draws(stream(settings.seed, f"mortality {sex}"))[:, 0])
        elif sex == "both":
            raise InputError(
                f"{settings.file}: the {cells[sex].sum():.0f} recaptures that can be used show no "
                f"rate of decline, which needs {_FEWEST} or more, spread over intervals. Shorten "
                "mixing_days or interval_days, or add recaptures."
            )
        elif cells[sex].to_numpy().any():
            notes.append(f"There are too few {sex} recaptures, or intervals, for a Z of their own.")

    frame = pd.DataFrame(list(rows.values()))
    table = xr.Dataset({k: ("sex", frame[k].to_numpy()) for k in frame}, {"sex": list(rows)})
    table["by_effort"], table["releases"] = recaptures.by_effort, cells["release"].nunique()
    drawn = xr.Dataset({"z_per_year": (("draw", "sex"), np.transpose(draws))}, table.coords)
    z = rows["both"]["z_per_year"]
    if not recaptures.by_effort:
        notes.append("With no effort given, it is taken as steady. Falling effort would inflate Z.")
    if not settings.mixing_days:
        notes.append("No early recapture is left out. If tags take time to mix, set mixing_days.")
    if z <= 0:
        notes.append("Recaptures do not decline, so this Z is no rate of mortality.")
    if settings.natural_mortality and settings.rates_per:
        table["m_per_year"] = m = settings.natural_mortality * STEPS_PER_YEAR[settings.rates_per]
        for each in (table, drawn):
            each["f_per_year"] = each["z_per_year"] - m
        if 0 < z < m:
            notes.append("Z is below M, so F is negative: M is too high, or Z is too low.")
    every = pd.concat(intervals)
    by_interval = xr.Dataset({k: ("interval", np.array(every[k].tolist())) for k in every})
    result = xr.DataTree.from_dict({"fit": table, "draws": drawn, "intervals": by_interval})
    result.attrs = job.attrs("Poisson regression", notes)
    return result


def _decline(cells: pd.DataFrame, sex: str) -> tuple[Regression, pd.DataFrame] | None:
    """The fit, and the intervals summed over releases. None if Z has no finite estimate.

    Given Z, each release's α makes its fitted total its observed one. So Z is the one root of
    Σ t (fitted − observed), and its information is Σ fitted × (t − the release's mean t)².
    """
    if cells[sex].to_numpy().sum() < _FEWEST:
        return None
    cells = cells.loc[np.asarray(cells.groupby("release")[sex].transform("sum")) > 0]
    release, interval = (
        np.unique(cells[k], return_inverse=True)[1] for k in ("release", "interval")
    )

    def grid(values: Any, empty: float = 0.0) -> np.ndarray:
        laid = np.full((release.max() + 1, interval.max() + 1), empty)
        laid[release, interval] = values
        return laid

    counts, offset = grid(cells[sex]), grid(np.log(cells["effort"]), -np.inf)
    times = grid(cells["start"] + cells["end"]) / 2 / DAYS_PER_YEAR
    totals = counts.sum(axis=1, keepdims=True)

    def expected(z: float) -> np.ndarray:
        return totals * softmax(offset - z * times, axis=1)

    def score(z: float) -> float:
        return float(np.sum(times * (expected(z) - counts)))

    if not score(_MOST_Z) < -1e-9 < 1e-9 < score(-_MOST_Z):
        return None
    z: Any = brentq(score, -_MOST_Z, _MOST_Z, xtol=1e-12)
    fitted = expected(z)
    means = np.sum(fitted * times, axis=1, keepdims=True) / totals
    information = np.sum(fitted * (times - means) ** 2)

    # Releases are weighted by their size, so that fitted / effort is one curve for them all.
    alpha = np.log(totals[:, 0]) - logsumexp(offset - z * times, axis=1)
    sizes = softmax(offset + alpha[:, None], axis=0)
    middle = np.sum(sizes * times, axis=0)
    weighted = logsumexp(offset + alpha[:, None] - z * (times - middle), axis=0)
    pooled = pd.DataFrame(
        {
            "middle_day": middle * DAYS_PER_YEAR,
            "recaptures": counts.sum(axis=0),
            "fitted": fitted.sum(axis=0),
            "effort": np.exp(weighted - logsumexp(alpha)),  # type: ignore
        }
    )
    dispersion, df = _dispersion(counts.sum(axis=0), fitted.sum(axis=0))
    deviance = 2 * float(np.sum(xlogy(counts, counts) - xlogy(counts, fitted)))
    fit = Regression(np.array([z]), np.array([[1 / information]]), fitted, deviance, df, dispersion)
    return fit.for_counts(), pooled


def _dispersion(counts: np.ndarray, fitted: np.ndarray) -> tuple[float, int]:
    """Pearson's χ² / df, and df. Intervals are joined until each expects five recaptures.

    Otherwise one late tag, where a hundredth of one is expected, would decide it.
    """
    starts, held = [0], 0.0
    for place, (own, rest) in enumerate(zip(fitted, np.cumsum(fitted[::-1])[::-1], strict=True)):
        if min(held, rest) >= _FEWEST:
            starts.append(place)
            held = 0.0
        held += own
    seen, expected = np.add.reduceat(counts, starts), np.add.reduceat(fitted, starts)
    df = max(len(starts) - 2, 0)
    return float(np.sum((seen - expected) ** 2 / expected)) / df if df else 0.0, df


def _log_regression(pooled: pd.DataFrame) -> dict[str, Any]:
    days, counts, effort = pooled[["middle_day", "recaptures", "effort"]].to_numpy().T
    found: dict[str, Any] = {"log_regression_z": np.nan, "log_regression_se": np.nan}
    if (seen := counts > 0).sum() > 2:
        design = np.column_stack([np.ones(seen.sum()), -days[seen] / DAYS_PER_YEAR])
        line = least_squares(design, np.log(counts[seen] / effort[seen]))
        found = dict(zip(found, (line.coefficients[1], line.errors[1]), strict=True))
    return found | {"intervals": len(seen), "empty_intervals": int(np.sum(~seen))}
