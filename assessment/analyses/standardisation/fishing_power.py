"""The fleet's fishing power by year, from its gear and from which vessels fish."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from .design import Design, held
from .reml import MixedFit

DRAWS = 1000
_BATCH = 20
_BOUNDLESS = 10.0


def fishing_power(
    design: Design,
    fit: MixedFit,
    frame: pd.DataFrame,
    gear: Sequence[str],
    years: np.ndarray,
    rng: np.random.Generator,
) -> xr.Dataset | None:
    """Draws of fishing power relative to the first year, or None if no term bears on it.

    ``total`` is the year's mean of ``exp(gear + vessel)`` over records, ``gear`` is that of
    ``exp(gear)``, and ``fleet`` is their ratio. A record's gear effect is measured against the
    fleet's typical gear in the same place and time, so an interaction with region brings no
    difference in abundance with it. Effects are drawn jointly from their normal approximation.
    Vessels' random effects are shrunk towards a line in time: see :func:`_free_of_time`.
    ``growth`` is the yearly rise of a line through the log of ``total``.
    """
    vessels = np.zeros(len(fit.effects))
    for block in design.blocks:
        vessels[block.place] = block.sources == {"vessel"}
    if not (gear or vessels.any()):
        return None
    typical = held(frame, {name: _typical(frame.loc[:, name]) for name in gear})
    by_gear = design.matrix - design.rows(typical)
    by_vessel = design.matrix @ sparse.diags_array(vessels)
    offset = (design.offset(frame) - design.offset(typical))[:, None]

    names, year = np.unique(years, return_inverse=True)
    regional = "region" in frame
    regions = frame["region"].cat.remove_unused_categories().cat if regional else None
    region = regions.codes.to_numpy().astype(int) if regions else np.zeros_like(year)
    shape = (len(names), region.max() + 1)
    places = (year * shape[1] + region, np.arange(len(year)))
    summing = sparse.csr_array((np.ones(len(year)), places), (shape[0] * shape[1], len(year)))
    sums = np.empty((2, DRAWS, *shape))
    # A level that never has a count has an error without bound, along which nothing is drawn.
    sizes = abs(design.matrix).max(axis=0).toarray().reshape(-1, 1)
    root = fit.root * ((np.abs(fit.root) * sizes).max(axis=0, initial=0) < _BOUNDLESS)
    centre, root = _free_of_time(design, fit, root, years)
    for first in range(0, DRAWS, _BATCH):
        effects = centre[:, None] + root @ rng.standard_normal((root.shape[1], _BATCH))
        power = np.exp(by_gear @ effects + offset)
        for part, values in enumerate((power, power * np.exp(by_vessel @ effects))):
            sums[part, first : first + _BATCH] = (summing @ values).T.reshape(-1, *shape)

    records = summing.sum(axis=1).reshape(shape)
    means = sums.sum(axis=-1) / records.sum(axis=-1)
    of_gear, total = means / means[..., :1]
    dims = ("draw", "fishing_year")
    found = xr.Dataset(
        {"total": (dims, total), "gear": (dims, of_gear), "fleet": (dims, total / of_gear)},
        {"fishing_year": names},
    )
    if len(names) > 1:
        found["growth"] = "draw", np.expm1(np.polyfit(names - names[0], np.log(total).T, 1)[0])
    if regions and shape[1] > 1:
        means = sums[1] / np.where(records > 0, records, np.nan)
        firsts = means[:, (records > 0).argmax(axis=0), np.arange(shape[1])]
        found["regional"] = ((*dims, "region"), means / firsts[:, None])
        found.coords["region"] = list(regions.categories)
    return found


def _free_of_time(
    design: Design, fit: MixedFit, root: np.ndarray, years: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The effects and the root of their covariance, were vessels' skill to go with when they fish.

    A random effect assumes that those who leave are as good as those who stay, and so shrinks the
    very change that is sought. Here the effects are about a line in each vessel's mean year
    (Mundlak 1978), whose slope has a wide prior. That is a change of rank one to their precision.
    """
    terms = zip((each for each in design.blocks if each.random), fit.variances, strict=False)
    own = [(block.place, x) for block, x in terms if block.sources == {"vessel"} and x > 0]
    if not own:
        return fit.effects, root
    place, variance = own[0]
    records, line = design.matrix[:, place], np.zeros(len(fit.effects))
    when = (records.T @ years) / np.maximum(records.sum(axis=0), 1)
    if np.ptp(when) < 1e-9:
        return fit.effects, root
    line[place] = (when - when.mean()) / np.linalg.norm(when - when.mean())
    along = line @ root
    shift, room = root @ along, variance * (1 + 1 / len(when)) - along @ along
    effects = fit.effects + shift * (line @ fit.effects) / room
    return effects, np.column_stack([root, shift / np.sqrt(room)])


def _typical(column: pd.Series) -> object:
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.mode()[0]
    return column.quantile(0.5, interpolation="lower")
