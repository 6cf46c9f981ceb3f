"""The share of females that are ripe, by length and month (Turnbull et al. 2009, 4.5.2)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from ....data.analyses.jobs import Input, open_job
from ....data.analyses.small_fits.records import Reader
from ....data.analyses.small_fits.settings import MaturitySettings
from ....data.analyses.tags import MALE
from ....data.calendar import MONTHS
from ....data.errors import InputError
from ....models.random_streams import stream
from .maturity_regions import FEW_FEMALES, by_region
from .regression import Regression, faults, has_full_rank, is_separated, logistic

_FILLS = {
    "linear": "interpolated between the sampled months on either side, round the year",
    "previous": "those of the sampled month before",
    "quadratic": "from a quadratic through the sampled months, or a line across the longest gap",
}


def fit_maturity(source: Input = None, **options: Any) -> xr.DataTree:
    """Fit logit(share ripe) = intercept + slope[month] × length, by maximum likelihood.

    One curve is also fitted to the spawning months together, and given as
    l50 = −intercept / slope and width = ln 19 / slope, from 50% to 95% ripe. With a column
    ``region``, each region has such a curve too.

    Parameters
    ----------
    source
        A table with ``length``, ``ripe`` and optionally ``examined``, and ``month`` or ``date``,
        or settings that name one.
    options
        Keys of the settings, as in docs/reference/small-fits.md.

    Returns
    -------
    xarray.DataTree
        ``fit`` and ``draws`` by month of the fishing year, and the ``records`` that were used.
        With regions, also ``regions``, ``region_draws`` and ``region_records``.
    """
    job = open_job(MaturitySettings, "maturity", source, options)
    settings, reader = job.settings, Reader.of(job, "length", "ripe")
    rows, dated = _read(reader)
    records, notes, grouped = rows, reader.notes, reader.has("examined")
    if not grouped:
        records = pd.DataFrame(rows.groupby(["month", "length_mm"]).sum()).reset_index()
    months = records["month"].to_numpy()
    sampled = np.unique(months)
    seasonal = settings.by_month != "none" and len(sampled) > 1
    if not seasonal and settings.by_month != "none":
        why = f"only {_named(sampled)}" if dated else "no column of months or dates"
        notes.append(f"{reader.table.name} has {why}, so one curve stands for the whole year.")

    def curve(own: np.ndarray, design: np.ndarray, name: str) -> tuple[Regression, bool]:
        ripe, examined = (records[key].to_numpy()[own] for key in ("ripe", "examined"))
        if not 0 < ripe.sum() < examined.sum():
            raise InputError(
                f"{reader.table.name}: {'every' if ripe.any() else 'no'} female{name} is ripe. "
                "A curve needs some that are, and some that are not."
            )
        if not has_full_rank(design):
            raise InputError(
                f"{reader.table.name} has too few different lengths{name} for a curve. Give more"
                + (', or set by_month = "none".' if design.shape[1] > 2 else ".")
            )
        separated = is_separated(design, ripe, examined)
        return logistic(design, ripe, examined, separated).for_counts(grouped), separated

    lengths, every = records["length_mm"].to_numpy(), np.ones(len(records), bool)
    line = np.column_stack([np.ones(len(lengths)), lengths])
    single, separated = curve(every, line, "")
    fit, pooled, pooled_separated = single, single, separated
    # Each month's intercept and slope, as sums of the coefficients: [month, coefficient].
    to_intercept, to_slope = np.tile([1.0, 0], (12, 1)), np.tile([0, 1.0], (12, 1))
    if seasonal:
        weights = fill_weights(sampled, settings.fill)
        first = weights if settings.by_month == "both" else np.ones((12, 1))
        to_intercept, to_slope = np.hstack([first, 0 * weights]), np.hstack([0 * first, weights])
        design = to_intercept[months - 1] + to_slope[months - 1] * lengths[:, None]
        fit, separated = curve(every, design, " in some month")
        females = np.bincount(months, records["examined"].to_numpy())[sampled]
        if (thin := sampled[females < FEW_FEMALES]).size:
            notes.append(
                f"Fewer than {FEW_FEMALES} females were examined in {_named(thin)}. The curves "
                "there are poorly known, and so are any that are filled in from them."
            )
        if (missing := np.setdiff1d(np.arange(1, 13), sampled)).size:
            notes.append(
                f"There are no data for {_named(missing)}. The curves there are "
                f"{_FILLS[settings.fill]}."
            )
    if settings.spawning_months:
        if not (spawning := np.isin(months, settings.spawning_months)).any():
            raise InputError(
                f"{reader.table.name} has no row dated in spawning_months. Change or remove them."
            )
        pooled, pooled_separated = curve(spawning, line[spawning], " in spawning_months")
    if separated or pooled_separated:
        notes.append(_separation(records, seasonal))

    order = (np.arange(12) + settings.time.year_starts - 1) % 12
    to_intercept, to_slope = to_intercept[order], to_slope[order]
    coords = {"month": [MONTHS[month][:3] for month in order]}

    def quantities(by_month: np.ndarray, together: np.ndarray, *dims: str) -> xr.Dataset:
        intercept, slope = together.T
        return xr.Dataset(
            {
                "intercept": ((*dims, "month"), by_month @ to_intercept.T),
                "slope": ((*dims, "month"), by_month @ to_slope.T),
                "l50_mm": (dims, -intercept / _rising(slope)),
                "width_mm": (dims, np.log(19) / _rising(slope)),
            },
            coords,
        )

    table = quantities(fit.coefficients, pooled.coefficients)
    for key, weights in (("intercept_se", to_intercept), ("slope_se", to_slope)):
        table[key] = "month", np.sqrt(fit.dispersion * np.diag(weights @ fit.unscaled @ weights.T))
    for key in ("examined", "ripe"):
        table[key] = "month", np.bincount(months, records[key].to_numpy(), 13)[1:][order]
    gain = (single.deviance - fit.deviance) / fit.dispersion
    table["p_months_alike"] = stats.chi2.sf(gain, single.df - fit.df) if seasonal else np.nan
    table["dispersion"], table["seasonal"] = fit.dispersion, seasonal
    table["penalised"] = separated or pooled_separated
    if not (l50 := table["l50_mm"].item()) > 0:
        notes.append(
            "The pooled curve does not rise through 50% at any length, so there is no part for a "
            "length-spatial stock. Check ripe_column."
        )
    elif not lengths.min() <= l50 <= lengths.max():
        notes.append("The length at 50% ripe is outside the lengths measured: it is extrapolated.")

    by_month, together = (each.draws(stream(settings.seed, "maturity")) for each in (fit, pooled))
    drawn = quantities(by_month, together, "draw")
    names = np.array(["all", *(month[:3] for month in MONTHS)])
    used = {str(key): ("record", records[key].to_numpy()) for key in records}
    used |= {"month": ("record", names[months]), "fitted": ("record", fit.fitted)}
    groups = {"fit": table, "draws": drawn, "records": xr.Dataset(used)}
    regional, others = by_region(reader, rows)
    result = xr.DataTree.from_dict(groups | regional)  # type: ignore
    if faults(*others):
        notes.append("The fits by region have not converged. Do not use them.")
        result["regions"]["complete"] = False
    method = "penalised likelihood" if table["penalised"] else "maximum likelihood"
    result.attrs = job.attrs(method, notes, faults(fit, pooled))
    return result


def fill_weights(sampled: np.ndarray, fill: str) -> np.ndarray:
    """Each calendar month's value as a sum of the sampled months': [month, sampled month].

    ``sampled`` is sorted, from 1 to 12. A sampled month always keeps its own value.
    """
    months, own = np.arange(1, 13), np.eye(len(sampled))
    if fill == "previous":
        return own[np.searchsorted(sampled, months, side="right") - 1]
    weights = np.column_stack([np.interp(months, sampled, each, period=12) for each in own])
    if fill == "quadratic":
        if len(sampled) < 3:
            raise InputError('fill = "quadratic" needs three sampled months. Use "linear".')
        opens = sampled[np.diff(sampled, prepend=sampled[-1] - 12).argmax()]
        times, known = (months - opens) % 12, (sampled - opens) % 12
        between = (times < known.max()) & ~np.isin(months, sampled)
        weights[between] = np.vander(times[between], 3) @ np.linalg.pinv(np.vander(known, 3))
    return weights


def _read(reader: Reader) -> tuple[pd.DataFrame, bool]:
    """The rows that are kept, and whether months are known. If not, each is 0."""
    reader.leave_out(reader.sexes() == MALE, "as males")
    lengths, ripe = reader.numbers("length", positive=True), reader.counts("ripe")
    if reader.has("examined"):
        examined = reader.counts("examined")
        reader.refuse(ripe > examined, "ripe", "is more than were examined. Mend one of them.")
    else:
        examined = np.ones(len(ripe))
        fault = "is not 1 or 0. Give ovary stages as 1 or 0; for counts, add a column 'examined'."
        reader.refuse(ripe > 1, "ripe", fault)
    reader.leave_out(examined == 0, "because none were examined")
    reader.leave_out(np.isnan(lengths + ripe + examined), "for a blank length or ripeness")
    dated = (months := reader.months()) is not None
    months = np.zeros(len(ripe)) if months is None else months
    reader.leave_out(np.isnan(months), "for want of a month")
    columns = {"month": months, "length_mm": lengths, "examined": examined, "ripe": ripe}
    records = pd.DataFrame({k: v[reader.kept] for k, v in columns.items()}).astype({"month": int})
    return records, dated


def _rising(slope: np.ndarray) -> np.ndarray:
    return np.where(slope > 1e-9, slope, np.nan)


def _named(months: np.ndarray) -> str:
    return ", ".join(MONTHS[month - 1][:3] for month in months)


def _separation(records: pd.DataFrame, seasonal: bool) -> str:
    lengths, months = records["length_mm"].to_numpy(), records["month"].to_numpy()
    ripe, examined = records["ripe"].to_numpy(), records["examined"].to_numpy()
    apart = [
        month
        for month in np.unique(months)
        if lengths[(months == month) & (ripe < examined)].max(initial=0)
        <= lengths[(months == month) & (ripe > 0)].min(initial=np.inf)
        or not ripe[months == month].any()
    ]
    where = f" in {_named(np.array(apart))}" if seasonal and apart else ""
    return (
        f"The lengths of ripe and unripe females do not overlap{where} (complete separation), so "
        "maximum likelihood has no finite answer. Firth's penalty is used. The curve there rests "
        "on that penalty as well as on the data, and its interval is rough."
    )
