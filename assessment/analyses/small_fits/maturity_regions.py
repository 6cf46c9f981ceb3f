"""A maturity curve for each region, and whether they differ (Courtney et al. 2014, Table 22-4)."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from ....data.analyses.small_fits.records import Reader
from ....data.words import listed
from ....models.random_streams import stream
from .regression import Regression, has_full_rank, is_separated, logistic

FEW_FEMALES = 20


def by_region(reader: Reader, rows: pd.DataFrame) -> tuple[dict[str, xr.Dataset], list[Regression]]:
    """The result's groups on regions, and their fits. What a region lacks is only noted.

    ``rows`` are those that the reader has kept.
    """
    if (names := reader.regions()) is None:
        return {}, []
    settings, notes, grouped = reader.settings, reader.notes, reader.has("examined")
    rows = rows.assign(region=names[reader.kept])
    every = [name for name in dict.fromkeys(rows["region"]) if name]
    if blank := int((names[reader.kept] == "").sum()):
        notes.append(f"Rows with no region ({blank:,}) count only in the curves for all regions.")
    used = rows.loc[rows["region"] != ""]
    if settings.spawning_months:
        used = used.loc[used["month"].isin(settings.spawning_months)]
    if not grouped:
        used = pd.DataFrame(used.groupby(["region", "month", "length_mm"]).sum()).reset_index()
    own = {name: used.loc[used["region"] == name] for name in every}
    lacking = [name for name in every if not _gives_curve(own[name])]
    if len(own := {name: x for name, x in own.items() if name not in lacking}) < 2:
        notes.append("Fewer than two regions have data for a curve, so none are compared.")
        return {}, []
    if lacking:
        notes.append(
            f"There is no curve for {listed(lacking, 6)}. A region needs ripe and unripe females, "
            "of more than one length, in the months that are pooled."
        )
    used = used.loc[~used["region"].isin(lacking)]
    separated = [name for name, x in own.items() if is_separated(_line(x), *_counts(x))]
    fits = {
        name: logistic(_line(x), *_counts(x), name in separated).for_counts(grouped)
        for name, x in own.items()
    }
    table = _curves(np.array([fit.coefficients for fit in fits.values()]), list(fits))
    for key in ("examined", "ripe"):
        table[key] = "region", [x[key].to_numpy().sum() for x in own.values()]
    table["dispersion"] = "region", [fit.dispersion for fit in fits.values()]
    table["p_regions_alike"], tested = _alike(used, settings.by_month, grouped)
    table["complete"] = not lacking and bool((table["l50_mm"] > 0).all())
    notes += _doubts(table, own, separated)
    drawn = [fit.draws(stream(settings.seed, f"maturity in {name}")) for name, fit in fits.items()]
    columns = {str(key): ("record", np.array(used[key].tolist())) for key in used}
    groups = {
        "regions": table,
        "region_draws": _curves(np.stack(drawn, axis=1), list(fits), "draw"),
        "region_records": xr.Dataset(columns),
    }
    return groups, [*fits.values(), *tested]


def _line(rows: pd.DataFrame) -> np.ndarray:
    return np.column_stack([np.ones(len(rows)), rows["length_mm"].to_numpy()])


def _counts(rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    return rows["ripe"].to_numpy(), rows["examined"].to_numpy()


def _gives_curve(rows: pd.DataFrame) -> bool:
    ripe, examined = _counts(rows)
    return 0 < ripe.sum() < examined.sum() and has_full_rank(_line(rows))


def _curves(coefficients: np.ndarray, names: list[str], *dims: str) -> xr.Dataset:
    intercept, slope = np.moveaxis(coefficients, -1, 0)
    rising = np.where(slope > 1e-9, slope, np.nan)
    found = {"intercept": intercept, "slope": slope}
    found |= {"l50_mm": -intercept / rising, "width_mm": np.log(19) / rising}
    return xr.Dataset({key: ((*dims, "region"), x) for key, x in found.items()}, {"region": names})


def _alike(rows: pd.DataFrame, by_month: str, grouped: bool) -> tuple[float, list[Regression]]:
    """The likelihood-ratio test of a line for each region, over and above the months' effects."""
    line = _line(rows)
    months, regions = (pd.get_dummies(rows[key]).to_numpy(float) for key in ("month", "region"))
    seasons = {"none": [], "slope": [months * line[:, 1:]], "both": [months * line[:, 1:], months]}
    without = _independent(np.hstack([line, *seasons[by_month]]))
    apart = _independent(np.hstack([without, regions, regions * line[:, 1:]]))
    if apart.shape[1] == without.shape[1]:
        return np.nan, []
    firth = is_separated(apart, *_counts(rows))
    null, full = (logistic(x, *_counts(rows), firth).for_counts(grouped) for x in (without, apart))
    gain = (null.deviance - full.deviance) / full.dispersion
    return float(stats.chi2.sf(gain, null.df - full.df)), [null, full]


def _independent(design: np.ndarray) -> np.ndarray:
    """Without each column that those before it can make."""
    kept: list[int] = []
    for column in range(design.shape[1]):
        kept += [column] * has_full_rank(design[:, [*kept, column]])
    return design[:, kept]


def _doubts(table: xr.Dataset, own: dict[str, pd.DataFrame], separated: list[str]) -> list[str]:
    l50 = dict(zip(own, table["l50_mm"].values, strict=True))
    lengths = {name: x["length_mm"].to_numpy() for name, x in own.items() if l50[name] > 0}
    faults = {
        f"Fewer than {FEW_FEMALES} females were examined in {{}}, so little is known there.": [
            name for name, x in own.items() if _counts(x)[1].sum() < FEW_FEMALES
        ],
        "Ripe and unripe lengths do not overlap in {}, so Firth's penalty is used.": separated,
        "The curve does not rise through 50% in {}.": [x for x in own if x not in lengths],
        "The length at 50% ripe is extrapolated in {}.": [
            name for name, x in lengths.items() if not x.min() <= l50[name] <= x.max()
        ],
    }
    notes = [text.format(listed(names, 6)) for text, names in faults.items() if names]
    if len({frozenset(x["month"]) for x in own.values()}) > 1:
        notes.append(
            "The regions were sampled in different months, so their curves may differ by season "
            "alone. Set spawning_months to months that they share."
        )
    if not table["complete"]:
        notes.append(
            "There is no part by region for a stock file, as it needs every region's curve."
        )
    return notes
