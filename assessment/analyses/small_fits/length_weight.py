"""Weight at length, by sex."""

from typing import Any

import numpy as np
import xarray as xr
from scipy import stats

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.small_fits.records import Reader
from ....data.analyses.small_fits.settings import LengthWeightSettings
from ....data.analyses.tags import UNSEXED
from ....data.errors import InputError
from ....data.settings.biology import SEX_GROUPS
from ....data.tables.table import some_rows
from ....models.random_streams import stream
from .regression import Regression, has_full_rank, least_squares

_FEWEST = 5
_OUTLYING = 5


def fit_length_weight(source: Input = None, **options: Any) -> xr.DataTree:
    """Fit weight = a × length^b, in grams and mm, to each sex and to all animals together.

    The fit is ln W = α + b ln L + ε by least squares, with ε ~ N(0, σ²). Then exp(α) L^b is the
    median weight. Biomass needs the mean, so a = exp(α + σ²/2) unless ``bias_correction`` is off.

    Parameters
    ----------
    source
        A table with ``length``, ``weight`` and optionally ``sex``, or settings that name one.
    options
        Keys of the settings, as in docs/reference/small-fits.md.

    Returns
    -------
    xarray.DataTree
        ``fit`` and ``draws`` by sex, and the ``records`` that were used.
    """
    job = open_job(LengthWeightSettings, "length-weight", source, options)
    reader = Reader.of(job, "length", "weight")
    lengths, weights = (reader.numbers(role, positive=True) for role in ("length", "weight"))
    sexes = reader.sexes()
    reader.leave_out(np.isnan(lengths * weights), "for want of a length or a weight")
    rows, lengths, weights, sexes = (
        each[reader.kept] for each in (reader.table.rows, lengths, weights, sexes)
    )
    design, logs = np.column_stack([np.ones(len(rows)), np.log(lengths)]), np.log(weights)
    notes, fits, members, expected = reader.notes, {}, {}, np.empty(len(rows))
    # All animals go first, so that a sex's own curve then takes over for its records.
    for code, sex in reversed(list(enumerate(SEX_GROUPS))):
        own = (sexes == code) | (code == UNSEXED)
        if own.sum() >= _FEWEST and has_full_rank(design[own]):
            fits[sex], members[sex] = least_squares(design[own], logs[own]), own
            expected[own] = fits[sex].fitted
        elif code == UNSEXED:
            raise InputError(
                f"{reader.table.name} has too few animals for a curve. Give at least {_FEWEST}, "
                "of more than one length."
            )
        elif (sexes != UNSEXED).any():
            notes.append(
                f"There is no curve for {sex}s, which needs {_FEWEST} of more than one length. The "
                f"table has {own.sum()}."
            )
    if 0 < (unsexed := np.sum(sexes == UNSEXED)) < len(sexes):
        notes.append(f"Animals of unknown sex ({unsexed:,}) count only in the curve for both.")
    residuals = logs - expected
    spread = max(float(stats.median_abs_deviation(residuals, scale="normal")), 0.01)  # type: ignore
    if (outlying := abs(residuals - np.median(residuals)) > _OUTLYING * spread).any():
        notes.append(
            f"Weights more than {_OUTLYING} sd from the curve are kept in the fit, but may be "
            f"mistyped: {some_rows(rows[outlying])} of {reader.table.name}."
        )

    names = [sex for sex in SEX_GROUPS if sex in fits]
    ordered = [fits[sex] for sex in names]
    (alpha, b), variance = (
        np.transpose([f.coefficients for f in ordered]),
        np.array([f.dispersion for f in ordered]),
    )
    if (b <= 0).any():
        raise InputError(
            f"{reader.table.name}: weight does not rise with length (sex: {names[b.argmin()]}). "
            "Check length_column and weight_column, and look for mistyped values."
        )
    if ((b < 2) | (b > 4)).any():
        notes.append("An exponent is outside 2 to 4, which is unusual. Check the columns.")
    shift = variance / 2 * job.settings.bias_correction
    drawn = np.stack([fits[s].draws(stream(job.settings.seed, f"weight {s}")) for s in names], 1)
    table = {
        "weight_a": np.exp(alpha + shift),
        "weight_b": b,
        "weight_a_median": np.exp(alpha),
        "bias_factor": np.exp(variance / 2),
        "log_a_se": [f.errors[0] for f in ordered],
        "weight_b_se": [f.errors[1] for f in ordered],
        "log_sd": np.sqrt(variance),
        "animals": [members[sex].sum() for sex in names],
        "shortest_mm": [lengths[members[sex]].min() for sex in names],
        "longest_mm": [lengths[members[sex]].max() for sex in names],
    }
    fit = xr.Dataset({key: ("sex", value) for key, value in table.items()}, {"sex": names})
    fit["p_sexes_alike"] = _sexes_alike(fits, design[sexes != UNSEXED], logs[sexes != UNSEXED])
    draws = {"weight_a": np.exp(drawn[..., 0] + shift), "weight_b": drawn[..., 1]}
    records = {"sex": np.array(SEX_GROUPS)[sexes], "length_mm": lengths, "weight_g": weights}
    records |= {"log_residual": residuals}
    result = xr.DataTree.from_dict(
        {
            "fit": fit,
            "draws": xr.Dataset({k: (("draw", "sex"), v) for k, v in draws.items()}, fit.coords),
            "records": xr.Dataset({k: ("row", v) for k, v in records.items()}, {"row": rows}),
        }
    )
    result.attrs = job.attrs("least squares", notes)
    return result


def _sexes_alike(fits: dict[str, Regression], design: np.ndarray, logs: np.ndarray) -> float:
    """The p-value of the F test of one line for the sexed animals, against one for each sex."""
    if len(fits) < len(SEX_GROUPS):
        return np.nan
    apart, df = fits["female"].deviance + fits["male"].deviance, len(logs) - 4
    gain = least_squares(design, logs).deviance - apart
    return float(stats.f.sf(gain / 2 / max(apart / df, 1e-20), 2, df))
